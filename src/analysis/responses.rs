//! Impulse responses and variance decompositions.

use serde::Serialize;

use super::forecast::target::Part;
use super::shocks::Ordering;
use super::statistics::{quantiles, two_sided_quantile};
use super::warnings::{Basis, maturity_warnings};
use super::{Span, Subject, premia};
use crate::Monitor;
use crate::data::{Panel, Tenor};
use crate::error::{Error, Result, Warning, refuse};
use crate::estimate::Fit;
use crate::filter::Dynamics;
use crate::model::{Process, check_maturities, overflow};
use crate::numeric::{Mat, Products, row_products};
use crate::observation::System;

/// The steps of a chart.
const CHART_STEPS: f64 = 40.0;

/// By shock, horizon and series.
type Cube = Vec<Vec<Vec<f64>>>;

/// How rates, their parts and macro series answer to each shock under the historical measure. Results are indexed by
/// shock, horizon and series.
///
/// Each shock is the innovation of one variable that the shocks before it do not explain. By default the variables are
/// the principal components of the innovations to the yields of the fit, the largest first, and then the macro series.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Responses {
    /// The names of the shocks, in their order.
    pub shocks: Vec<String>,
    /// The horizons in years.
    pub horizons: Vec<f64>,
    /// The maturities in years. A forward rate has its end.
    pub maturities: Vec<f64>,
    /// The yields and forward rates.
    pub spans: Vec<Span>,
    /// The change of a rate after a shock of one standard deviation over one time step.
    pub responses: Vec<Vec<Vec<f64>>>,
    /// The share of each shock in the variance of the forecast error. At horizon zero it is the share on impact.
    pub variance_shares: Vec<Vec<Vec<f64>>>,
    /// The lower bands of the responses, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<Cube>,
    /// Their upper bands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<Cube>,
    /// The same for the expected short rates of each span, unless the fit has no short rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<SeriesResponses>,
    /// The same for its term premium. With the last, it adds up to the response of the rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub term_premium: Option<SeriesResponses>,
    /// The same for the macro series of the fit, each in its own unit.
    #[serde(rename = "macro", skip_serializing_if = "Option::is_none")]
    pub macros: Option<SeriesResponses>,
    /// Where any bands come from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bands: Option<ResponseBands>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
    /// The same at the many horizons of a chart.
    #[serde(skip)]
    pub(crate) drawn: Option<Box<Responses>>,
}

/// The responses of some series. The fields are as in [`Responses`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SeriesResponses {
    /// The names of the series.
    pub names: Vec<String>,
    /// Their changes.
    pub responses: Cube,
    /// The share of each shock in their variances.
    pub variance_shares: Cube,
    /// The lower bands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<Cube>,
    /// The upper bands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<Cube>,
}

/// The source of the percentile bands of [`Responses`]. Each band is of one response by itself.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ResponseBands {
    /// `bootstrap` or `posterior`.
    pub method: &'static str,
    /// The probability between the bands.
    pub level: f64,
    /// The number of draws.
    pub draws: usize,
}

impl Responses {
    /// The usual horizons, in years.
    pub const HORIZONS: [f64; 5] = [0.0, 1.0, 2.0, 5.0, 10.0];

    /// The rates themselves, in the form of the other series.
    pub(crate) fn rates(&self) -> SeriesResponses {
        let Responses { responses, variance_shares, lower, upper, .. } = Responses { drawn: None, ..self.clone() };
        SeriesResponses {
            names: self.spans.iter().map(Span::to_string).collect(),
            responses,
            variance_shares,
            lower,
            upper,
        }
    }
}

/// Which responses are wanted. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ResponseOptions {
    /// The horizons in years. The default is [`Responses::HORIZONS`].
    pub horizons: Vec<f64>,
    /// The yields and forward rates. The default, an empty list, is the longest maturity of the data.
    pub spans: Vec<Span>,
    /// The first shocks in their order: macro series, `level`, `slope`, `curvature`, or rates such as `3m` and `10y-2y`.
    /// `policy=3m` gives one a name.
    pub shocks: Vec<String>,
    /// The number of samples of a bootstrap, if its bands are wanted. Otherwise any draws of the fit give bands.
    pub bootstrap: Option<usize>,
    /// The probability between the bands. The default is 0.9.
    pub level: f64,
    /// The seed of the bootstrap.
    pub seed: u64,
}

impl Default for ResponseOptions {
    fn default() -> Self {
        ResponseOptions {
            horizons: Responses::HORIZONS.into(),
            spans: Vec::new(),
            shocks: Vec::new(),
            bootstrap: None,
            level: 0.9,
            seed: 0,
        }
    }
}

/// What is worked out under each set of parameters.
struct Question {
    ordering: Ordering,
    /// The rates, any expected rates and premia, and then the macro series.
    subjects: Vec<Subject>,
    /// Those that were asked for, and then those of a chart.
    horizons: Vec<f64>,
}

impl Question {
    /// The responses as one list, by shock, horizon and subject.
    fn responses(&self, fit: &Fit) -> Result<Vec<f64>> {
        let system = fit.system()?;
        let step = fit.sample.as_ref().map_or(1.0 / 12.0, |sample| sample.frequency.step());
        let loadings =
            fit.loadings(&system, &self.subjects)? * if system.process.period.is_some() { 1.0 } else { step.sqrt() };
        let ahead = self.horizons.iter().map(|&horizon| Ok(loadings.times(&system.process.over(horizon)?.matrix)));
        let (ahead, shocks) = (ahead.collect::<Result<Vec<Mat>>>()?, self.ordering.shocks(fit, &system)?);
        finite(
            shocks.iter().flat_map(|shock| ahead.iter().flat_map(|own| Vec::from(own.times(&shock.1).data))).collect(),
        )
    }

    /// The variance shares, likewise.
    fn shares(&self, fit: &Fit, system: &System) -> Result<Vec<f64>> {
        let (loadings, process, mut all) = (fit.loadings(system, &self.subjects)?, &system.process, Vec::new());
        for (_, shock) in self.ordering.shocks(fit, system)? {
            let dynamics = Dynamics { covariance: shock.times_t(&shock).into(), ..process.dynamics.clone() };
            let alone = Process { dynamics, ..process.clone() };
            for &horizon in &self.horizons {
                let covariance =
                    if horizon > 0.0 { alone.over(horizon)?.covariance } else { alone.dynamics.covariance.clone() };
                all.extend(row_products(&loadings.times(&covariance), &loadings).iter());
            }
        }
        let count = self.horizons.len() * self.subjects.len();
        let total = |cell: usize| all.iter().skip(cell % count).step_by(count).sum::<f64>() + 1e-300;
        finite((0..all.len()).map(|cell| all[cell] / total(cell)).collect())
    }
}

fn finite(all: Vec<f64>) -> Result<Vec<f64>> {
    all.iter().all(|own| own.is_finite()).then_some(all).ok_or_else(|| overflow("a response"))
}

impl ResponseOptions {
    /// The responses under `fit`. The data give the default maturity, and the dates of a bootstrap.
    ///
    /// ```
    /// use hjmkit::{Monitor, analysis::ResponseOptions, data::Panel, estimate::Estimator, model::DiscreteModel};
    /// let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
    /// let fit = Estimator::discrete(&DiscreteModel::jsz(3)).fit(&panel)?;
    /// let mut options = ResponseOptions::default();
    /// options.shocks = vec!["policy=3m".into(), "10y".into()];
    /// assert_eq!(options.run(&fit, &panel, &Monitor::default())?.shocks[..2], ["policy", "10y"]);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn run(&self, fit: &Fit, panel: &Panel, monitor: &Monitor) -> Result<Responses> {
        let longest = Span::of_yield(panel.maturities()[panel.maturities().len() - 1]);
        let spans = if self.spans.is_empty() { vec![longest] } else { self.spans.clone() };
        self.of_spans(fit, spans, Some(panel), monitor)
    }

    fn question(&self, fit: &Fit, system: &System, spans: &[Span]) -> Result<Question> {
        if !self.horizons.iter().all(|horizon| (0.0..=Tenor::LONGEST).contains(horizon)) {
            refuse!("horizons must be from 0 to 1000 years");
        }
        system.check_gaussian("an impulse response that is the same at every date")?;
        let mut subjects = Vec::from_iter(spans.iter().copied().map(Subject::of_span));
        if premia::parts(system, spans, false).is_ok() {
            subjects.extend(
                [Part::Expected, Part::Premium]
                    .iter()
                    .flat_map(|&part| spans.iter().map(move |&own| Subject::Part(part, own))),
            );
        }
        subjects.extend(fit.sample.iter().flat_map(|sample| &sample.macros).cloned().map(Subject::Macro));
        let longest = self.horizons.iter().copied().fold(0.0, f64::max);
        let step = system
            .process
            .period
            .map_or(longest / CHART_STEPS, |period| period * (longest / period / CHART_STEPS).ceil());
        let drawn = (0..).map(|k| f64::from(k) * step).take_while(|&own| own < longest - 1e-6).chain([longest]);
        let horizons = self.horizons.iter().copied().chain(drawn).collect();
        Ok(Question { ordering: Ordering::new(fit, system, &self.shocks)?, subjects, horizons })
    }

    fn of_spans(&self, fit: &Fit, spans: Vec<Span>, panel: Option<&Panel>, monitor: &Monitor) -> Result<Responses> {
        let system = fit.system()?;
        let question = self.question(fit, &system, &spans)?;
        let (responses, shares) = (question.responses(fit)?, question.shares(fit, &system)?);
        let mut warnings = fit.inherited_warnings(&system, Basis::Dynamics);
        warnings.extend(maturity_warnings(&system, &fit.maturities(), &Span::maturities(&spans)));
        two_sided_quantile(self.level)?;
        let of_draw = |fit: &Fit| {
            let lacking =
                || Error::Numerical("one set of parameters has fewer shocks than the fit. Try fewer factors.".into());
            Some(question.responses(fit)?).filter(|own| own.len() == responses.len()).ok_or_else(lacking)
        };
        let (method, draws) = match (self.bootstrap.zip(panel), fit.posterior.as_ref().filter(|_| panel.is_some())) {
            (Some((draws, panel)), _) => {
                let (all, failed) = fit.bootstrapped(panel, (draws, self.seed), &of_draw, monitor)?;
                warnings.extend(failed);
                ("bootstrap", all)
            }
            (_, Some(posterior)) => {
                warnings.extend(fit.repeated(&posterior.warnings));
                ("posterior", fit.for_each_draw((monitor, "responses of the draws"), &|_, fit| of_draw(fit))?)
            }
            _ => ("", Vec::new()),
        };
        let bands = (!draws.is_empty()).then_some(ResponseBands { method, level: self.level, draws: draws.len() });
        let ends_of = |cell: usize| {
            quantiles(
                &mut Vec::from_iter(draws.iter().map(|own| own[cell])),
                [0.5 - 0.5 * self.level, 0.5 + 0.5 * self.level],
            )
        };
        let ends = bands.as_ref().map(|_| Vec::from_iter((0..responses.len()).map(ends_of)));
        let shocks = Vec::from_iter(question.ordering.shocks(fit, &system)?.into_iter().map(|own| own.0));
        let Question { subjects, horizons, .. } = &question;
        let at = |rows: std::ops::Range<usize>| {
            let series = |is_one: &dyn Fn(&Subject) -> bool| {
                let places = Vec::from_iter((0..subjects.len()).filter(|&j| is_one(&subjects[j])));
                let cube = |of: &dyn Fn(usize) -> f64| {
                    let row = |k: usize, h: usize| {
                        places.iter().map(|j| of((k * horizons.len() + h) * subjects.len() + j)).collect()
                    };
                    Cube::from_iter((0..shocks.len()).map(|k| rows.clone().map(|h| row(k, h)).collect()))
                };
                let [lower, upper] = [0, 1].map(|side| ends.as_ref().map(|ends| cube(&|cell| ends[cell][side])));
                let names = places.iter().map(|&j| subjects[j].to_string()).collect();
                SeriesResponses {
                    names,
                    responses: cube(&|cell| responses[cell]),
                    variance_shares: cube(&|cell| shares[cell]),
                    lower,
                    upper,
                }
            };
            let any = |is_one: &dyn Fn(&Subject) -> bool| subjects.iter().any(is_one).then(|| series(is_one));
            let SeriesResponses { responses, variance_shares, lower, upper, .. } = series(&Subject::is_rate);
            Responses {
                shocks: shocks.clone(),
                horizons: horizons[rows.clone()].to_vec(),
                maturities: spans.iter().map(|span| span.end).collect(),
                spans: spans.clone(),
                responses,
                variance_shares,
                lower,
                upper,
                expected: any(&|own| matches!(own, Subject::Part(Part::Expected, _))),
                term_premium: any(&|own| matches!(own, Subject::Part(Part::Premium, _))),
                macros: any(&|own| !own.is_decimal()),
                bands: bands.clone(),
                warnings: Vec::new(),
                drawn: None,
            }
        };
        Ok(Responses {
            warnings,
            drawn: Some(at(self.horizons.len()..horizons.len()).into()),
            ..at(0..self.horizons.len())
        })
    }
}

impl Fit {
    /// The responses of the yields of `maturities` at `horizons`, both in years. [`ResponseOptions`] orders the shocks,
    /// and adds bands.
    pub fn responses(&self, horizons: &[f64], maturities: &[f64]) -> Result<Responses> {
        check_maturities(maturities)?;
        let options = ResponseOptions { horizons: horizons.to_vec(), ..ResponseOptions::default() };
        options.of_spans(self, maturities.iter().copied().map(Span::of_yield).collect(), None, &Monitor::default())
    }
}
