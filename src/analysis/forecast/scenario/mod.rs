//! Forecasts that take some future yields, spreads or macro series as given.

mod condition;
mod conditioning;
mod outcome;
mod sampler;
mod shown;

use statrs::distribution::{ChiSquared, ContinuousCDF};

pub use self::condition::Condition;

pub(super) use self::condition::from_texts;
use self::outcome::Outcome;
pub(super) use self::outcome::Question;
use self::shown::Adjustments;
use super::baseline::Expected;
use super::forecasted::{Baseline, Forecast, Interval, ScenarioSummary, StatedCondition};
use super::history::History;
use super::lift_off::LiftOff;
use super::mixture::{Marginals, Pooled};
use super::target::{Subject, maturities_of};
use crate::Monitor;
use crate::analysis::inflation::RealRate;
use crate::analysis::statistics::mean;
use crate::data::{Panel, Tenor, same_time};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::Fit;

const MOST_CONDITIONS: usize = 600;

/// One condition has a chance of 0.1% at this many standard deviations.
const FAR: f64 = 3.29;

/// A sampled scenario is rough if less than this share of its paths count.
const LEAST_EFFECTIVE: f64 = 0.02;

impl<'a> Question<'a> {
    pub fn new(
        conditions: &'a [Condition],
        subjects: &'a [Subject],
        horizons: &'a [f64],
        panel: &Panel,
    ) -> Result<Question<'a>> {
        if conditions.len() > MOST_CONDITIONS {
            return Err(Error::Limit(format!("a scenario takes up to {MOST_CONDITIONS} conditions. Thin its path.")));
        }
        let (times, origin) =
            (Vec::from_iter(conditions.iter().map(|own| own.horizon(panel))), panel.dates()[panel.dates().len() - 1]);
        if let Some(c) = times.iter().position(|&horizon| horizon < 1e-6) {
            let subject = &conditions[c].subject;
            refuse!("a condition on {subject} does not lie after {origin}, the last date of the data. Move it later.");
        }
        if let Some(own) = conditions.iter().find(|own| matches!(own.subject, Subject::Real(RealRate::Inflation, _))) {
            refuse!(
                "{0} is not known at its horizon, since the prices after that have shocks of their own. Give a condition on expected-{0}.",
                own.subject
            );
        }
        let labels = conditions
            .iter()
            .zip(&times)
            .map(|(own, &horizon)| format!("{}@{}", own.subject, Tenor::from_years(horizon)))
            .collect();
        let mut maturities = maturities_of(subjects.iter().chain(conditions.iter().map(|own| &own.subject)));
        maturities.extend(maturities.is_empty().then(|| panel.maturities()[0]));
        let (values, adjustments) = Default::default();
        Ok(Question { conditions, times, labels, values, subjects, horizons, maturities, adjustments, origin })
    }

    pub fn yields(&self) -> Vec<Subject> {
        self.maturities.iter().copied().map(Subject::of_yield).collect()
    }

    /// What the model must forecast for it: each condition, and then any yields that are to be adjusted.
    pub fn wanted(&self, is_adjusted: bool) -> Vec<(f64, Vec<Subject>)> {
        let Question { conditions, times, horizons, .. } = self;
        let mut dates = if is_adjusted { [horizons, &times[..]].concat() } else { Vec::new() };
        dates.sort_by(f64::total_cmp);
        dates.dedup_by(|a, b| same_time(*a, *b));
        let own = conditions.iter().zip(times).map(|(own, &horizon)| (horizon, vec![own.subject.clone()]));
        own.chain(dates.into_iter().filter(|&own| own > 0.0).map(|horizon| (horizon, self.yields()))).collect()
    }

    fn adjustments(&self, expected: &Expected, history: &History, monitor: &Monitor) -> Result<Adjustments> {
        let Question { conditions, horizons, maturities, .. } = self;
        let wanted = self.wanted(history.method.adjusts_forecasts());
        let stage = monitor.stage("the record of each condition", (wanted.len() - conditions.len()) as u64);
        let of_date = |(place, &(horizon, _)): (usize, &(f64, _))| {
            stage.advance(1)?;
            let track = history.track(horizon)?;
            let own = |(j, &maturity): (usize, &f64)| {
                (
                    maturity,
                    expected.adjustment(
                        (horizons.len() + place, j),
                        history,
                        history.of_maturity(maturity),
                        Some(&track),
                    ),
                )
            };
            Ok((horizon, maturities.iter().enumerate().map(own).collect()))
        };
        wanted.iter().enumerate().skip(conditions.len()).map(of_date).collect()
    }

    /// The conditions as levels, beside the baseline of the model with its adjustments.
    fn stated(&self, expected: &Expected) -> Result<Vec<StatedCondition>> {
        let Question { conditions, times, horizons, adjustments, .. } = self;
        let pooled = expected.pooled(horizons.len()..horizons.len() + conditions.len(), &[])?;
        let stated = |(c, own): (usize, &Condition)| {
            let of_date = adjustments.iter().filter(|date| same_time(date.0, times[c])).flat_map(|date| &date.1);
            let parts = Vec::from_iter(of_date.flat_map(|date| {
                own.subject.parts().iter().filter(|part| same_time(part.0, date.0)).map(|part| (part.1, date.1))
            }));
            let baseline = pooled.mean[c][0] + parts.iter().map(|(weight, own)| weight * own.shift).sum::<f64>();
            StatedCondition {
                subject: own.subject.to_string(),
                is_rate: own.subject.is_decimal(),
                horizon: times[c],
                value: own.value + if own.is_shift { baseline } else { 0.0 },
                miss: 0.0,
                baseline,
                standard_deviation: pooled.deviation[c][0] * if let [(_, own)] = parts[..] { own.scale } else { 1.0 },
            }
        };
        Ok(conditions.iter().enumerate().map(stated).collect())
    }

    /// The scenario in place of `baseline`. Every draw meets the same conditions, and stays as likely as the others.
    pub fn run(
        mut self,
        fit: &Fit,
        expected: &Expected,
        history: &History,
        baseline: Forecast,
        monitor: &Monitor,
    ) -> Result<Forecast> {
        self.adjustments = self.adjustments(expected, history, monitor)?;
        let (mut conditions, system, outlook) = (self.stated(expected)?, history.past.system, &expected.of_estimates);
        self.values = conditions.iter().map(|own| own.value).collect();
        let (question, floor) = (&self, system.floor(baseline.origin));
        // A calibrated rate can sit on the bound. One of the model only nears it.
        let slack = if question.is_calibrated() { 1e-9 } else { 0.0 };
        let is_below =
            |&c: &usize| question.conditions[c].subject.is_level() && Some(conditions[c].value + slack) <= floor;
        if let Some((c, floor)) = (0..conditions.len()).find(is_below).zip(floor) {
            refuse!(
                "the condition on {} is not above the lower bound of {:.2}%. Raise it.",
                question.labels[c],
                100.0 * floor
            );
        }
        let of_draw = if fit.posterior.is_some() { monitor.silent() } else { monitor.clone() };
        let mut all = fit.for_each_draw((monitor, "scenarios of the draws"), &|k, fit| {
            question.outcome(fit, &expected.outlooks[k], &of_draw)
        })?;
        // The date of lift-off is that of the model's own rates, at the estimates. They may have no path to such conditions.
        let started = match LiftOff::step(system, &outlook.origin()) {
            Some(_) if question.is_calibrated() || fit.posterior.is_some() => {
                let mut own = Question { horizons: &[], ..question.clone() };
                own.adjustments.retain(|_| !question.is_calibrated());
                let own = own.outcome(fit, outlook, monitor).ok().filter(|own| own.effective_share >= LEAST_EFFECTIVE);
                monitor.check()?;
                own.map(|own| own.started)
            }
            _ => Some(all[0].started.take()),
        };
        let averaged = |of: &dyn Fn(&Outcome) -> f64| mean(&all.iter().map(of).collect::<Vec<_>>());
        for (c, own) in conditions.iter_mut().enumerate() {
            own.miss = averaged(&|own| own.misses[c]);
            if question.conditions[c].subject.parts().len() > 1 && !question.adjustments.is_empty() {
                own.standard_deviation = averaged(&|own| own.variances[c]).sqrt();
            }
        }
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
        let levels =
            Vec::from_iter([baseline.level].into_iter().chain(baseline.more_levels.iter().map(|own| own.level)));
        let draws: Vec<&[Marginals]> = all.iter().map(|own| &own.marginals[..]).collect();
        let mut pooled = Pooled::new(&draws, &levels)?.floored(floor, |j| question.subjects[j].is_level());
        let (before, term_premium, effective) = (premia(0), premia(1), averaged(&|own| own.effective_share));
        let worst = conditions
            .iter()
            .zip(&question.labels)
            .filter(|own| own.0.is_rate)
            .max_by(|a, b| a.0.miss.abs().total_cmp(&b.0.miss.abs()));
        let apart = |own: &StatedCondition| (own.value - own.baseline).abs() / own.standard_deviation;
        let furthest = conditions.iter().map(apart).zip(&question.labels).max_by(|a, b| a.0.total_cmp(&b.0));
        let doubts = [
            started.is_none().then(|| {
                Warning::new(WarningKind::Precision, "no date of lift-off is given, since too few paths of the model's own rates meet these conditions. Give fewer, or move them further from the bound.")
            }),
            furthest.filter(|own| own.0 > FAR && probability >= 1e-3).map(|(apart, label)| {
                Warning::new(WarningKind::Forecast, format!("the condition on {label} alone lies {apart:.1} standard deviations from the baseline, so it is far less likely than the chance of the whole scenario suggests."))
            }),

            (probability < 1e-3).then(|| {
                Warning::new(WarningKind::Forecast, format!("the conditions lie {distance:.1} standard deviations from the baseline. The sample holds nothing like them, so the rest of the curve is an extrapolation."))
            }),
            (effective < LEAST_EFFECTIVE).then(|| {
                Warning::new(WarningKind::Precision, "few of the sampled paths carry this scenario. They meet its conditions, but its other numbers are rough. Give fewer conditions, or move them further from the bound.")
            }),
            worst.filter(|own| own.0.miss.abs() > 5e-5).map(|(own, label)| {
                Warning::new(WarningKind::Precision, format!("the scenario misses its condition on {label} by {:.1} basis points.", 1e4 * own.miss))
            }),
        ];
        let [own_lower, own_upper] = pooled.ends.remove(0);
        let Forecast { mean, standard_deviation, lower, upper, mut warnings, more_levels, .. } = baseline;
        warnings.extend(doubts.into_iter().flatten());
        Ok(Forecast {
            mean: pooled.mean,
            standard_deviation: pooled.deviation,
            lower: own_lower,
            upper: own_upper,
            more_levels: more_levels
                .into_iter()
                .zip(pooled.ends)
                .map(|(own, [lower, upper])| Interval { lower, upper, ..own })
                .collect(),
            lift_off: started
                .map(|own| LiftOff::new(system, &outlook.origin(), (baseline.origin, baseline.level), own))
                .transpose()?
                .flatten(),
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
