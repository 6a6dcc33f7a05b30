//! Forecasts that take some future yields, spreads or macro series as given.

mod condition;
mod conditioning;

use statrs::distribution::{ChiSquared, ContinuousCDF};

pub use self::condition::Condition;
pub(super) use self::condition::from_texts;
pub(crate) use self::condition::{Subject, When};
use self::conditioning::{Conditioned, Given};
use super::mixture::{Marginals, Pooled, moments};
use super::outlook::Outlook;
use super::statistics::mean;
use super::{Baseline, Forecast, ScenarioSummary, Span, StatedCondition, premia};
use crate::data::without_unit;
use crate::data::{Date, Panel, Tenor, same_time};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::Fit;
use crate::filter::{Affine, Rates};
use crate::model::Family;
use crate::numeric::{Mat, block};
use crate::observation::System;

const MOST_CONDITIONS: usize = 600;

/// The conditions of a scenario for one fit and origin.
pub(super) struct Request<'a> {
    conditions: &'a [Condition],
    horizons: Vec<f64>,
    labels: Vec<String>,
    /// The maturities of the forecast, and then the others of the conditions.
    maturities: Vec<f64>,
}

/// A scenario under one set of parameters.
struct Outcome {
    marginals: Vec<Marginals>,
    /// In the baseline and in the scenario.
    premia: Option<[Vec<Vec<f64>>; 2]>,
    squared_distance: f64,
    degrees_of_freedom: usize,
}

impl<'a> Request<'a> {
    pub fn new(conditions: &'a [Condition], maturities: &[f64], panel: &Panel) -> Result<Request<'a>> {
        if conditions.len() > MOST_CONDITIONS {
            return Err(Error::Limit(format!("a scenario takes up to {MOST_CONDITIONS} conditions. Thin its path.")));
        }
        let mut request =
            Request { conditions, horizons: Vec::new(), labels: Vec::new(), maturities: maturities.to_vec() };
        for condition in conditions {
            let (subject, horizon, origin) =
                (&condition.subject, condition.horizon(panel), panel.dates()[panel.dates().len() - 1]);
            if horizon < 1e-6 {
                refuse!(
                    "a condition on {subject} does not lie after {origin}, the last date of the data. Move it later."
                );
            }
            request.horizons.push(horizon);
            request.labels.push(format!("{subject}@{}", Tenor::from_years(horizon)));
            for &(maturity, _) in if let Subject::Rates(all) = subject { &all[..] } else { &[] } {
                let is_new = !request.maturities.iter().any(|&own| same_time(own, maturity));
                request.maturities.extend(is_new.then_some(maturity));
            }
        }
        Ok(request)
    }

    /// Each condition as a function of the state, with these values.
    fn given(&self, fit: &Fit, system: &System, values: &[f64]) -> Result<Vec<Given<'_>>> {
        let (rates, count) = (system.observed_rates(&self.maturities)?, self.maturities.len());
        let given = |(c, condition): (usize, &Condition)| {
            let mut weights = Mat::zeros(1, count);
            let rate = match &condition.subject {
                Subject::Rates(all) => {
                    for &(maturity, sign) in all {
                        let place = self.maturities.iter().position(|&own| same_time(own, maturity));
                        place.into_iter().for_each(|j| weights[j] += sign);
                    }
                    rates.mixed(&weights)
                }
                Subject::Macro(name) => {
                    let known = fit.sample.as_ref().map_or(&[][..], |sample| &sample.macros);
                    let is_like = |own: &String| without_unit(own).eq_ignore_ascii_case(&without_unit(name));
                    let Some(j) = known
                        .iter()
                        .position(|own| own.eq_ignore_ascii_case(name))
                        .or_else(|| known.iter().position(is_like))
                    else {
                        let listed = if known.is_empty() { "none".into() } else { known.join(", ") };
                        refuse!(
                            "--given: {name:?} is no yield such as 10y, no spread such as 10y-2y, and no macro series of the fit, which has {listed}."
                        )
                    };
                    let place = system.process.macros.start + j;
                    Affine::linear(Mat::from_fn(1, rates.linear.matrix.ncols(), |_, k| f64::from(k == place))).into()
                }
            };
            Ok(Given {
                label: &self.labels[c],
                horizon: self.horizons[c],
                value: values.get(c).map_or(0.0, |&own| own),
                rate,
                weights,
            })
        };
        self.conditions.iter().enumerate().map(given).collect()
    }

    /// What the baseline expects of each condition.
    pub fn expected(&self, fit: &Fit, system: &System, outlook: &Outlook) -> Result<Vec<Marginals>> {
        let errors = system.error_covariance(&fit.maturities(), &self.maturities);
        let expected = |own: Given| {
            let of_errors = vec![(&own.weights * &errors).dot(&own.weights)];
            outlook.marginals(system.predictive_of(own.rate, of_errors, own.horizon)?, None)
        };
        self.given(fit, system, &[])?.into_iter().map(expected).collect()
    }

    fn outcome(&self, fit: &Fit, outlook: &Outlook, values: &[f64], forecast: &Forecast) -> Result<Outcome> {
        let (system, origin, maturities) = (fit.system()?, outlook.origin(), &forecast.maturities);
        let (given, errors) =
            (self.given(fit, &system, values)?, system.error_covariance(&fit.maturities(), &self.maturities));
        let path = Conditioned::new(&system, &origin, &forecast.horizons, &given, &errors)?;
        let rates = system.observed_rates(maturities)?;
        let marginals = |&horizon: &f64| {
            let (predictive, [_, state]) =
                (system.predictive(&fit.maturities(), maturities, horizon)?, path.states(horizon));
            if rates.has_options() {
                return outlook.marginals(predictive, Some(&state));
            }
            let linear = rates.linearised(&state.0, origin.shift);
            let effects =
                path.effects(horizon, &linear.matrix, &Mat::identity(maturities.len(), self.maturities.len()));
            let mut own = outlook.marginals(predictive.of(linear.into()), None)?;
            for ((mean, deviation), (shift, explained)) in own.means.iter_mut().zip(&mut own.deviations).zip(effects) {
                let left = *deviation * *deviation - explained;
                (*mean, *deviation) = (*mean + shift, if left > 1e-12 * explained { left.sqrt() } else { 0.0 });
            }
            Ok(own)
        };
        let spans: Vec<Span> = maturities.iter().map(|&end| Span { start: 0.0, end }).collect();
        let parts = system.pricing("").is_ok().then(|| premia::parts(&system, &spans, fit.family == Family::Acm));
        let premium: Option<Rates> = parts.transpose()?.map(|[_, expected, neutral]| neutral.minus(&expected));
        let n = system.states();
        let premia = |premium: &Rates, side: usize| {
            let at = |(mean, covariance): &(Mat, Mat)| {
                premium
                    .mean_at(&block(mean, 0..n, 0..1), &block(covariance, 0..n, 0..n), origin.shift)
                    .as_slice()
                    .to_vec()
            };
            forecast.horizons.iter().map(|&horizon| at(&path.states(horizon)[side])).collect()
        };
        Ok(Outcome {
            marginals: forecast.horizons.iter().map(marginals).collect::<Result<_>>()?,
            premia: premium.map(|premium| [0, 1].map(|side| premia(&premium, side))),
            squared_distance: path.surprises.norm_squared(),
            degrees_of_freedom: path.surprises.len(),
        })
    }

    /// The conditions as levels. `expected` holds what each draw expects of each.
    fn stated(&self, expected: &[&[Marginals]]) -> Vec<StatedCondition> {
        let stated = |(c, own): (usize, &Condition)| {
            let (baseline, standard_deviation) = moments(expected.iter().map(|all| &all[c]), 0);
            StatedCondition {
                subject: own.subject.to_string(),
                is_rate: matches!(own.subject, Subject::Rates(_)),
                horizon: self.horizons[c],
                value: own.value + if own.is_shift { baseline } else { 0.0 },
                baseline,
                standard_deviation,
            }
        };
        self.conditions.iter().enumerate().map(stated).collect()
    }

    /// Refuses a yield that no shadow rate can give.
    fn check_bound(&self, fit: &Fit, origin: Date, values: &[f64]) -> Result<()> {
        let Some(floor) = fit.system()?.model.curve.bound.map(|bound| bound.level[0] + bound.shift(origin)) else {
            return Ok(());
        };
        let is_below = |&c: &usize| {
            matches!(&self.conditions[c].subject, Subject::Rates(all) if all.len() == 1) && values[c] <= floor
        };
        match (0..values.len()).find(is_below) {
            Some(c) => refuse!(
                "the condition on {} is not above the lower bound of {:.2}%. Raise it.",
                self.labels[c],
                100.0 * floor
            ),
            None => Ok(()),
        }
    }

    /// The scenario in place of `baseline`. Every draw meets the same conditions, and stays as likely as the others.
    pub fn run(
        &self,
        fit: &Fit,
        outlooks: &[&Outlook],
        expected: &[&[Marginals]],
        baseline: Forecast,
    ) -> Result<Forecast> {
        let conditions = self.stated(expected);
        let values: Vec<f64> = conditions.iter().map(|own| own.value).collect();
        self.check_bound(fit, baseline.origin, &values)?;
        let all = fit.for_each_draw(|k, fit| self.outcome(fit, outlooks[k], &values, &baseline))?;
        let averaged = |of: &dyn Fn(&Outcome) -> f64| mean(&all.iter().map(of).collect::<Vec<_>>());
        let premia = |side: usize| {
            let cell =
                |h: usize, j: usize| averaged(&|own| own.premia.as_ref().map_or(0.0, |premia| premia[side][h][j]));
            let row = |h: usize| (0..baseline.maturities.len()).map(|j| cell(h, j)).collect();
            all[0].premia.as_ref().map(|_| (0..baseline.horizons.len()).map(row).collect())
        };
        let tail = |own: &Outcome| {
            ChiSquared::new(own.degrees_of_freedom as f64).map_or(1.0, |law| law.sf(own.squared_distance))
        };
        let (probability, distance) = (averaged(&tail), averaged(&|own| own.squared_distance).sqrt());
        let pooled = Pooled::new(&all.iter().map(|own| &own.marginals[..]).collect::<Vec<_>>(), baseline.level)?;
        let (before, term_premium) = (premia(0), premia(1));
        let Forecast { mean, standard_deviation, lower, upper, mut warnings, .. } = baseline;
        let doubts = [
            (probability < 1e-3).then(|| {
                Warning::new(WarningKind::Forecast, format!("the conditions lie {distance:.1} standard deviations from the baseline. The sample holds nothing like them, so the rest of the curve is an extrapolation."))
            }),
            fit.method.lower_bound.as_ref().map(|_| {
                Warning::new(WarningKind::Precision, "with a lower bound a scenario is approximate: the rates are taken as linear around the likeliest path that meets the conditions.")
            }),
        ];
        warnings.extend(doubts.into_iter().flatten());
        Ok(Forecast {
            mean: pooled.mean,
            standard_deviation: pooled.deviation,
            lower: pooled.lower,
            upper: pooled.upper,
            lift_off: None,
            scenario: Some(ScenarioSummary {
                conditions,
                distance,
                degrees_of_freedom: all[0].degrees_of_freedom,
                probability,
                term_premium,
                baseline: Baseline { mean, standard_deviation, lower, upper, term_premium: before },
            }),
            warnings,
            ..baseline
        })
    }
}
