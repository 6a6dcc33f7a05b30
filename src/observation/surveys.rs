//! Survey forecasts as observations (Kim and Orphanides 2012).
//!
//! A forecast is the yield or the inflation that the model expects under P, given the state of its date, plus an independent error.

use serde::{Deserialize, Serialize};

use super::block::{Cells, Rows};
use super::parameter::{Parameter, Scale};
use super::{Block, Stored, System};
use crate::data::{Date, Panel, Survey, same_time};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::filter::{Affine, Rates, Term};
use crate::model::{GAUSS, RealCurves, TermStructure, overflow};
use crate::numeric::{Mat, Var, column, to_vec};

/// The least standard deviation of an error, and that from which its estimate starts.
const LEAST_ERROR: f64 = 1e-4;
const FIRST_ERROR: f64 = 0.0075;

/// A miss has lasted if it has one sign for so many years, and matters from this size on.
const RECENT_YEARS: i16 = 3;
const LASTING_MISS: f64 = 0.005;

/// The forecasts of one survey, less what the model expects at the filtered state of their dates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SurveyResiduals {
    /// The name of the survey.
    pub name: String,
    /// Each date with its residual.
    pub residuals: Vec<(Date, f64)>,
    /// Their mean.
    pub mean: f64,
    /// Their root mean square.
    pub rmse: f64,
    /// The mean of those in the last three years of the survey.
    pub recent_mean: f64,
}

impl SurveyResiduals {
    fn recent(residuals: &[(Date, f64)]) -> &[(Date, f64)] {
        let start = residuals.last().map(|last| last.0.saturating_sub(jiff::Span::new().years(RECENT_YEARS)));
        &residuals[residuals.partition_point(|own| Some(own.0) <= start)..]
    }

    fn new(name: &str, residuals: Vec<(Date, f64)>) -> SurveyResiduals {
        let mean = |all: &[(Date, f64)], power: i32| {
            all.iter().map(|own| own.1.powi(power)).sum::<f64>() / all.len().max(1) as f64
        };
        let (rmse, recent_mean) = (mean(&residuals, 2).sqrt(), mean(SurveyResiduals::recent(&residuals), 1));
        SurveyResiduals { name: name.into(), mean: mean(&residuals, 1), rmse, recent_mean, residuals }
    }

    pub(crate) fn doubt(&self) -> Option<Warning> {
        let recent = SurveyResiduals::recent(&self.residuals);
        let is_lasting = recent.len() > 2 && recent.iter().all(|own| own.1 * self.recent_mean > 0.0);
        (is_lasting && self.recent_mean.abs() > LASTING_MISS).then(|| {
            let message = format!(
                "from {} to {} the model's expectation is {:.0} basis points {} the survey {} on average, and never on its other side. So the premia of those years are not those of the survey. A smaller --survey-errors binds the model more closely.",
                recent[0].0,
                recent[recent.len() - 1].0,
                1e4 * self.recent_mean.abs(),
                if self.recent_mean < 0.0 { "above" } else { "below" },
                self.name
            );
            Warning::new(WarningKind::Forecast, message)
        })
    }
}

pub(crate) struct Surveys {
    all: Vec<Survey>,
    deviations: Vec<f64>,
    is_estimated: bool,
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
    fn of_yields(&self) -> impl Iterator<Item = &Survey> {
        self.all.iter().filter(|own| !own.of_inflation)
    }

    /// The error of each survey, from those of the yields and those of inflation. The latter share one if it is estimated. Left
    /// to itself, the likelihood discounts the nearest horizon, though that says most about how inflation moves with the curve.
    fn each_error(&self, values: &[Var]) -> Var {
        if values[1].is_empty() {
            return values[0].clone();
        }
        let place = |j: usize| {
            let before = self.all[..j].iter().filter(|own| own.of_inflation == self.all[j].of_inflation).count();
            if self.all[j].of_inflation { values[0].len() + before.min(values[1].len() - 1) } else { before }
        };
        let places = Vec::from_iter((0..self.all.len()).map(place));
        values[0].above(&values[1]).gather(places.len(), 1, move |j, _| Some(places[j]))
    }

    /// The residuals of each survey at the filtered `states`.
    pub fn residuals(&self, model: &System, panel: &Panel, states: &[Mat]) -> Result<Vec<SurveyResiduals>> {
        let Some(Rows { rates, .. }) = self.rows(
            &Vec::from_iter(self.parameters().iter().map(|own| Var::vector(&own.values))),
            model,
            model.real.as_ref(),
        )?
        else {
            return Ok(Vec::new());
        };
        let of_survey = |(j, cells): (usize, Cells)| {
            let dated = panel.dates().iter().zip(states).zip(cells);
            let residuals =
                dated.filter_map(|((&date, state), cell)| Some((date, cell? - rates.at(state, model.shift(date))[j])));
            SurveyResiduals::new(&self.all[j].name, residuals.collect())
        };
        Ok(self.cells(panel).into_iter().enumerate().map(of_survey).collect())
    }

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
        let of_kind = |key: &'static str, of_inflation: bool| {
            let all = self.all.iter().zip(&self.deviations).filter(|own| own.0.of_inflation == of_inflation);
            let values = Vec::from_iter(all.map(|own| *own.1).take(if of_inflation && self.is_estimated {
                1
            } else {
                usize::MAX
            }));
            Parameter {
                key,
                rank: usize::from(!of_inflation),
                scales: vec![Scale::Above { least: LEAST_ERROR }; if self.is_estimated { values.len() } else { 0 }],
                values,
                on_bound: Some(
                    "is at its lower bound of a basis point: a state follows that survey alone. Give --survey-errors.",
                ),
            }
        };
        vec![of_kind("survey_sigma", false), of_kind("inflation_survey_sigma", true)]
    }

    fn store(&self, values: &[Var], stored: &mut Stored) {
        (stored.surveys, stored.survey_sigma) = (self.all.clone(), to_vec(&self.each_error(values)));
    }

    fn needs_prices(&self, maturities: &[f64]) -> bool {
        !self.of_yields().all(|survey| maturities.iter().any(|&own| same_time(own, survey.maturity)))
    }

    /// They come from among the panel's own if it has any, and else from the fit.
    fn adopt(&self, panel: Panel) -> Result<Panel> {
        if self.all.is_empty() && !panel.surveys().is_empty() {
            refuse!(
                "this fit was estimated without surveys, so it has no errors for them. Give --survey to `hjmkit fit`."
            );
        }
        let given = if panel.surveys().is_empty() { &self.all } else { panel.surveys() };
        // Files of one kind of survey leave those of the other as they are.
        let is_given = |own: &Survey| given.iter().any(|survey| survey.of_inflation == own.of_inflation);
        let find = |own: &Survey| match given
            .iter()
            .find(|survey| survey.is_like(own))
            .or((!is_given(own)).then_some(own))
        {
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

    fn rows(&self, values: &[Var], model: &TermStructure, real: Option<&RealCurves>) -> Result<Option<Rows>> {
        if self.all.is_empty() {
            return Ok(None);
        }
        let (of_yields, mut next) = (Vec::from_iter(self.of_yields().map(|survey| survey.maturity)), 0..);
        let yields = if of_yields.is_empty() {
            Affine::linear(Mat::zeros(0, model.states()))
        } else {
            model.yields(&of_yields)?
        };
        let mut rates = Rates::from(yields.part(0..0));
        for survey in &self.all {
            let rate = match (survey.of_inflation, real) {
                (false, _) => next.next().map(|j| yields.part(j..j + 1)),
                (true, Some(real)) => Some(real.inflation.clone()),
                (true, None) => refuse!(
                    "the survey {} is of inflation, which needs a real curve. Add --real and --price-index, or leave it out with --survey-columns.",
                    survey.name
                ),
            };
            let linear = rate
                .and_then(|rate| model.process.mean_ahead(&rate, survey.start, survey.end))
                .ok_or_else(|| overflow("an expected yield"))?;
            let terms = if model.curve.bound.is_some() { puts_ahead(model, survey)? } else { Vec::new() };
            rates = rates.above(&Rates { linear, terms });
        }
        Ok(Some(Rows { rates, deviations: Some(self.each_error(values)) }))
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
