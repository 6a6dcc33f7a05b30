//! Survey forecasts as observations (Kim and Orphanides 2012).
//!
//! A forecast is the yield that the model expects under P, given the state of its date, plus an independent error.

use super::block::{Cells, Rows};
use super::parameter::{Parameter, Scale};
use super::{Block, Stored};
use crate::data::{Panel, Survey, same_time};
use crate::error::{Error, Result, refuse};
use crate::filter::{Affine, Dynamics, Rates, Term};
use crate::model::{GAUSS, Pricing, Process, TermStructure, overflow};
use crate::numeric::{Mat, Var, column, to_vec};

/// The least standard deviation of an error, and that from which its estimate starts.
const LEAST_ERROR: f64 = 1e-4;
const FIRST_ERROR: f64 = 0.0075;

pub(crate) struct Surveys {
    all: Vec<Survey>,
    deviations: Vec<f64>,
    is_estimated: bool,
}

/// The expected value of `rate` over the horizons of `survey`. In discrete time it is constant within a period.
fn mean_ahead(rate: &Affine, process: &Process, survey: &Survey) -> Option<Affine> {
    let (n, start) = (process.dynamics.states(), survey.start);
    let dynamics = Dynamics { covariance: Var::zeros(n, n), ..process.dynamics.clone() };
    let end = survey.end.max(start + process.period.unwrap_or(0.0));
    if end - start < 1e-6 {
        let step = dynamics.discretised(start)?;
        return Some(rate.after(&Affine { constant: step.drift, matrix: step.matrix }));
    }
    let ends = &[start, end][usize::from(start == 0.0)..];
    let terms = Pricing { dynamics, rate: rate.matrix.clone(), period: process.period }.yield_terms(ends)?;
    let weights = Mat::from_row_slice(1, ends.len(), &[-start, end][2 - ends.len()..]) / (end - start);
    let mean = Affine::linear(weights).after(&Affine { constant: terms.expected, matrix: terms.loadings });
    Some(Affine { constant: &mean.constant + &rate.constant, ..mean })
}

/// What a lower bound adds to that. The mean over a long span is by Gauss-Legendre, in the root of the horizon.
fn puts_ahead(model: &TermStructure, survey: &Survey) -> Result<Vec<Term>> {
    let (process, today, length) =
        (&model.process, model.curve.zero_rates(&[survey.maturity])?, survey.end - survey.start);
    let spread = GAUSS.map(|(root, weight)| (root * root, 2.0 * root * weight));
    let mut all: Option<Term> = None;
    for &(share, weight) in if length > 0.5 { &spread[..] } else { &[(0.5, 1.0)] } {
        let horizon = survey.start + share * length;
        let step = process.over(process.period.map_or(horizon, |period| period * (horizon / period + 1e-6).floor()))?;
        for next in today.expected(&step).mixed(&column([weight])).terms {
            all = Some(all.map_or(next.clone(), |own| Term {
                inner: own.inner.above(&next.inner),
                widths: own.widths.above(&next.widths),
                weights: Var::from(own.weights).beside(&next.weights.into()).to_mat(),
                function: own.function,
            }));
        }
    }
    Ok(Vec::from_iter(all))
}

impl Surveys {
    /// The errors from which an estimation starts. They are `given`, one for all or one for each, or else `earlier` ones.
    pub fn first_errors(all: &[Survey], given: &[f64], earlier: &[f64]) -> Result<Vec<f64>> {
        if all.is_empty() && !given.is_empty() {
            refuse!("--survey-errors are those of surveys. Add --survey, or drop it.");
        }
        if (given.len() > 1 && given.len() != all.len()) || !given.iter().all(|size| (1e-6..0.1).contains(size)) {
            let names: Vec<&str> = all.iter().map(|survey| survey.name.as_str()).collect();
            let problem = format!("give one size up to 10%, such as 0.75%, or one for each of {}", names.join(", "));
            return Err(Error::input("--survey-errors", problem));
        }
        let start = |j: usize| earlier.get(j).map_or(FIRST_ERROR, |own| own.max(1.01 * LEAST_ERROR));
        Ok((0..all.len()).map(|j| given.get(j).or(given.first()).copied().unwrap_or_else(|| start(j))).collect())
    }

    pub fn new(stored: &Stored, is_estimated: bool) -> Result<Surveys> {
        stored.surveys.iter().try_for_each(Survey::check)?;
        if stored.survey_sigma.len() != stored.surveys.len() || !stored.survey_sigma.iter().all(|&sigma| sigma > 0.0) {
            return Err(Error::input("survey_sigma", "each survey needs one positive number"));
        }
        Ok(Surveys { all: stored.surveys.clone(), deviations: stored.survey_sigma.clone(), is_estimated })
    }
}

impl Block for Surveys {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter {
            key: "survey_sigma",
            rank: 1,
            values: self.deviations.clone(),
            scales: vec![Scale::Above { least: LEAST_ERROR }; if self.is_estimated { self.all.len() } else { 0 }],
            on_bound: Some(
                "is at its lower bound of a basis point: a state follows that survey alone. Give --survey-errors.",
            ),
        }]
    }

    fn store(&self, values: &[Var], stored: &mut Stored) {
        (stored.surveys, stored.survey_sigma) = (self.all.clone(), to_vec(&values[0]));
    }

    fn needs_prices(&self, maturities: &[f64]) -> bool {
        !self.all.iter().all(|survey| maturities.iter().any(|&own| same_time(own, survey.maturity)))
    }

    /// They come from among the panel's own if it has any, and else from the fit.
    fn adopt(&self, panel: Panel) -> Result<Panel> {
        if self.all.is_empty() && !panel.surveys().is_empty() {
            refuse!(
                "this fit was estimated without surveys, so it has no errors for them. Give --survey to `hjmkit fit`."
            );
        }
        let given = if panel.surveys().is_empty() { &self.all } else { panel.surveys() };
        let find = |own: &Survey| match given.iter().find(|survey| survey.is_like(own)) {
            Some(survey) => Ok(survey.clone()),
            None => {
                refuse!("this fit observes the survey {}, which --survey lacks. Add it, or drop --survey.", own.name)
            }
        };
        let found = self.all.iter().map(find).collect::<Result<_>>()?;
        Ok(panel.observing(found))
    }

    fn cells(&self, panel: &Panel) -> Vec<Cells> {
        let all = if panel.surveys().len() == self.all.len() { panel.surveys() } else { &self.all };
        all.iter().map(|survey| panel.cells_of(survey)).collect()
    }

    fn with_cells(&self, panel: Panel, cells: &[Cells]) -> Panel {
        let dated =
            |cells: &Cells| panel.dates().iter().zip(cells).filter_map(|(&date, &cell)| Some((date, cell?))).collect();
        let all =
            self.all.iter().zip(cells).map(|(own, cells)| Survey { forecasts: dated(cells), ..own.clone() }).collect();
        panel.observing(all)
    }

    fn rows(&self, values: &[Var], model: &TermStructure) -> Result<Option<Rows>> {
        if self.all.is_empty() {
            return Ok(None);
        }
        let yields = model.yields(&Vec::from_iter(self.all.iter().map(|survey| survey.maturity)))?;
        let mut rates = Rates::from(yields.part(0..0));
        for (j, survey) in self.all.iter().enumerate() {
            let linear = mean_ahead(&yields.part(j..j + 1), &model.process, survey)
                .ok_or_else(|| overflow("an expected yield"))?;
            let terms = if model.curve.bound.is_some() { puts_ahead(model, survey)? } else { Vec::new() };
            rates = rates.above(&Rates { linear, terms });
        }
        Ok(Some(Rows { rates, deviations: Some(values[0].clone()) }))
    }

    fn check(&self, panel: &Panel) -> Result<()> {
        match self.all.iter().find(|survey| self.is_estimated && panel.cells_of(survey).iter().flatten().count() < 5) {
            Some(survey) => refuse!(
                "the survey {} has too few forecasts in this sample to estimate its error. Give --survey-errors, or leave it out with --survey-columns.",
                survey.name
            ),
            None => Ok(()),
        }
    }
}
