//! The forecasts that a fit would have made on each past date, from what was known then. Their errors settle how far
//! today's is pooled with the random walk, and how wide its calibrated interval is.

use super::past::{Fading, HALF_LIFE, Past};
use super::rule::Rule;
use super::target::{self, Subject};
use crate::analysis::inflation::RealRate;
use crate::data::{Panel, same_time};
use crate::error::Result;
use crate::estimate::{Centre, Fit, Intervals, Method};
use crate::filter::Rates;
use crate::numeric::{Mat, Products, row_products};
use crate::observation::{FilterOutput, System};

/// Before any error is seen, the forecast is trusted in full, as firmly as if signals of this summed square had come true.
const TRUST: f64 = 5.0;

/// The variance of a random walk has the weight of so many independent errors.
const WALK_ERRORS: f64 = 2.0;

/// No rate is taken to move by less than this variance a year, which is a basis point a month.
const LEAST_VARIANCE: f64 = 12e-8;

/// A longer panel has its origins further apart, up to a month.
const MOST_ORIGINS: usize = 600;

/// One subject by date.
pub(super) struct Series {
    pub subject: Subject,
    /// What came true. For a maturity that the data lack, it is the curve through those that they have. For a
    /// part of a rate, it is what the model made of that date.
    pub observed: Vec<Option<f64>>,
    /// The same without gaps, which is the forecast of the random walk.
    pub levels: Vec<f64>,
    /// The recent variance of its changes, per year.
    variances: Vec<f64>,
}

pub(crate) struct History<'a> {
    pub(super) past: Past<'a>,
    pub(super) method: Method,
    /// The subjects that were asked for, and then the yields of `maturities`.
    pub(super) series: Vec<Series>,
    pub(super) maturities: Vec<f64>,
    /// The rows from which forecasts are made. The last date is the last of them.
    pub(super) origins: Vec<usize>,
    /// The series as functions of the state, and the variances of their independent errors.
    pub(super) rates: (Rates, Vec<f64>),
    rule: Option<Rule>,
}

/// The forecasts of one horizon, with one row a series and one column an origin.
pub(crate) struct Track {
    pub means: Mat,
    /// Their calibrated standard deviations, if those are wanted.
    pub deviations: Option<Mat>,
    /// The steps to the date on which each is judged.
    pub(super) steps: usize,
}

impl<'a> History<'a> {
    /// The yields of a panel from each of its dates, as `fit` forecasts them.
    pub fn of_yields(fit: &Fit, applied: (&'a System, &'a Panel, &'a FilterOutput)) -> Result<History<'a>> {
        let subjects = Vec::from_iter(applied.1.maturities().iter().copied().map(Subject::of_yield));
        let own = History::new(fit, fit.method.clone(), applied, &subjects)?;
        Ok(History { origins: (0..own.past.count()).collect(), ..own })
    }

    pub(super) fn new(
        fit: &Fit,
        method: Method,
        (system, panel, output): (&'a System, &'a Panel, &'a FilterOutput),
        asked: &[Subject],
    ) -> Result<History<'a>> {
        let (past, maturities) = (Past::new(system, panel, output)?, target::maturities_of(asked));
        let subjects = Vec::from_iter(asked.iter().cloned().chain(maturities.iter().copied().map(Subject::of_yield)));
        let (rates, rows) = (target::observed(&subjects, fit, system)?, Vec::from_iter(0..past.count()));
        let curve = if maturities.is_empty() { Mat::zeros(0, rows.len()) } else { past.curve(&maturities, &rows)? };
        let mut levels = target::weights(&subjects, &maturities) * curve;
        let of_model = Vec::from_iter(
            (0..subjects.len()).filter(|&i| matches!(subjects[i], Subject::Part(..) | Subject::Real(..))),
        );
        if !of_model.is_empty() {
            let states = Mat::from_fn(output.with_errors[0].len(), rows.len(), |i, t| output.with_errors[t][i]);
            let all = system.along(&rates.0, &states, panel.dates());
            of_model.into_iter().for_each(|i| levels.set_row(i, &all.row(i)));
        }
        let month = system.process.period.unwrap_or(0.0).max(past.lag as f64 * past.step());
        let slopes = rates.0.without_options().tangent(&output.with_errors[past.count() - 1], 0.0).slopes;
        let of_model = row_products(&slopes.times(&system.with_errors_over(month)?.covariance), &slopes) / month;
        let series = |(i, subject): (usize, Subject)| {
            let place = subject.macro_place(fit)?;
            let level = |t: usize| place.map_or(levels[(i, t)], |j| output.states[t][system.process.macros.start + j]);
            let is_seen = |t: usize| match place {
                Some(j) => panel.macros()[j].1[t].is_some(),
                None => {
                    subject.parts().iter().all(|own| panel.column(own.0).is_none_or(|j| panel.yields()[t][j].is_some()))
                }
            };
            let outcome = |t: usize| match subject {
                Subject::Real(RealRate::Inflation, span) => {
                    panel.inflation().prices.as_ref()?.realized(panel.dates()[t], span.start, span.end)
                }
                _ => is_seen(t).then(|| level(t)),
            };
            let observed = Vec::from_iter(rows.iter().map(|&t| outcome(t)));
            // The variance of the model stands in for three months before the first date.
            let (lag, years) = (past.lag as f64, past.lag as f64 * past.step());
            let first = Fading { sum: 3.0 * lag * of_model[i], weight: 3.0 * lag };
            let variances =
                past.recent(first, HALF_LIFE, |t| past.change(&observed, t).map(|own| (own * own / years, 1.0)));
            let variances = variances.into_iter().map(|own| own.max(LEAST_VARIANCE)).collect();
            Ok(Series { levels: rows.iter().map(|&t| level(t)).collect(), subject, observed, variances })
        };
        let series = subjects.into_iter().enumerate().map(series).collect::<Result<_>>()?;
        let is_shrunk = method.centre == Some(Centre::Pooled) && method.shrink > 0.0 && !maturities.is_empty();
        let rule = is_shrunk.then(|| Rule::new(&past, &maturities, method.momentum)).transpose()?;
        let stride = (past.count() / MOST_ORIGINS).clamp(1, past.lag);
        let origins = ((past.count() - 1) % stride..past.count()).step_by(stride).collect();
        Ok(History { past, method, series, maturities, origins, rates, rule })
    }

    pub(super) fn has_momentum(&self) -> bool {
        self.rule.as_ref().is_some_and(|rule| rule.has_momentum)
    }

    /// The series of the yield with this maturity.
    pub(super) fn of_maturity(&self, maturity: f64) -> usize {
        let place = self.maturities.iter().position(|&own| same_time(own, maturity));
        self.series.len() - self.maturities.len() + place.unwrap_or(0)
    }

    /// The outcome of series `i` so many steps after the `k`-th origin.
    pub(super) fn outcome(&self, i: usize, k: usize, steps: usize) -> Option<f64> {
        self.series[i].observed[self.past.moved(self.origins[k], steps as isize)?]
    }

    /// The first origin whose forecasts are judged. Those before it knew too little.
    pub(super) fn first_judged(&self) -> usize {
        let years = (0.25 * self.past.years(0, self.past.count() - 1)).min(1.0);
        self.origins.partition_point(|&t| self.past.years(0, t) < years)
    }

    /// How many origins one independent error is worth.
    pub(super) fn overlap(&self, steps: usize) -> f64 {
        (steps as f64 / self.origins.get(1).map_or(1, |second| second - self.origins[0]) as f64).max(1.0)
    }

    /// For each origin, the sums over the forecasts of series `i` that have come true by then. `of` gives two terms from an
    /// origin, its outcome, and the variance that a random walk was expected to have.
    fn learned(
        &self,
        i: usize,
        steps: usize,
        half_life: f64,
        of: impl Fn(usize, f64, f64) -> (f64, f64),
    ) -> Vec<Fading> {
        let (ticks, overlap, years) = (self.past.panel.ticks(), self.overlap(steps), steps as f64 * self.past.step());
        let (mut sums, mut next, mut before) = (Fading::default(), self.first_judged(), 0);
        let at = |&t: &usize| {
            sums.keep(0.5f64.powf(self.past.years(std::mem::replace(&mut before, t), t) / half_life));
            while self.origins.get(next).is_some_and(|&origin| ticks[origin] + steps <= ticks[t]) {
                if let Some(outcome) = self.outcome(i, next, steps) {
                    let (first, second) = of(next, outcome, years * self.series[i].variances[self.origins[next]]);
                    sums.add(first / overlap, second / overlap);
                }
                next += 1;
            }
            sums
        };
        self.origins.iter().map(at).collect()
    }

    /// Takes the means of the yields to their pooled centres, and the other rates with them.
    fn pool(&self, means: &mut Mat, horizon: f64, steps: usize) -> Result<()> {
        let (Past { system, panel, .. }, first) = (&self.past, self.series.len() - self.maturities.len());
        let rule = self.rule.as_ref().map(|rule| rule.changes(&self.past, horizon, &self.origins)).transpose()?;
        // The model counts for one part in 1 + G. With held parameters, its drift and the decay of its errors soon mislead.
        let of_prior = self.method.shrink / (1.0 + self.method.shrink);
        let lowest = panel.yields().iter().scan(0.0, |lowest: &mut f64, row| {
            *lowest = row.iter().flatten().copied().fold(*lowest, f64::min);
            Some(*lowest)
        });
        let floors =
            Vec::from_iter(lowest.zip(panel.dates()).map(|(lowest, &date)| system.floor(date).unwrap_or(lowest)));
        for i in first..self.series.len() {
            let level = |k: usize| self.series[i].levels[self.origins[k]];
            let signal = |k: usize| {
                let prior = level(k) + rule.as_ref().map_or(0.0, |rule| rule[(i - first, k)]);
                let own = (1.0 - of_prior) * means[(i, k)] + of_prior * prior;
                own.max(floors[self.origins[k]].min(level(k))) - level(k)
            };
            let signals = Vec::from_iter((0..self.origins.len()).map(signal));
            let products = |k: usize, outcome: f64, variance: f64| {
                (signals[k] * (outcome - level(k)) / variance, signals[k].powi(2) / variance)
            };
            for (k, own) in self.learned(i, steps, HALF_LIFE, products).into_iter().enumerate() {
                let weight = ((own.sum + TRUST) / (own.weight + TRUST)).clamp(0.0, 1.0);
                let floor = system.floor(panel.dates()[self.origins[k]]).unwrap_or(f64::MIN);
                means[(i, k)] = (level(k) + weight * signals[k]).max(floor);
            }
        }
        for (i, own) in self.series[..first].iter().enumerate().filter(|own| own.1.subject.is_rate()) {
            for k in 0..self.origins.len() {
                means[(i, k)] =
                    own.subject.parts().iter().map(|part| part.1 * means[(self.of_maturity(part.0), k)]).sum();
            }
        }
        Ok(())
    }

    /// The calibrated standard deviations of forecasts with these `means`.
    fn deviations(&self, means: &Mat, horizon: f64, steps: usize) -> Mat {
        let mut all = Mat::zeros(means.nrows(), means.ncols());
        for (i, series) in self.series.iter().enumerate() {
            let squares = |k: usize, outcome: f64, variance: f64| ((outcome - means[(i, k)]).powi(2) / variance, 1.0);
            for (k, own) in self.learned(i, steps, f64::INFINITY, squares).into_iter().enumerate() {
                let ratio = ((own.sum + WALK_ERRORS) / (own.weight + WALK_ERRORS)).max(1.0);
                all[(i, k)] = (horizon * series.variances[self.origins[k]] * ratio).sqrt();
            }
        }
        all
    }

    /// The forecasts of one horizon above zero.
    pub fn track(&self, horizon: f64) -> Result<Track> {
        let Past { system, panel, output, .. } = self.past;
        let (ahead, steps) = (
            self.rates.0.expected(&system.with_errors_over(horizon)?),
            (horizon / self.past.step()).round().max(1.0) as usize,
        );
        let states = Mat::from_fn(output.with_errors[0].len(), self.origins.len(), |i, k| {
            output.with_errors[self.origins[k]][i]
        });
        let mut means = ahead.along(&states, &|k| system.shift(panel.dates()[self.origins[k]]));
        if self.method.centre == Some(Centre::Pooled) {
            self.pool(&mut means, horizon, steps)?;
        }
        let is_calibrated = self.method.intervals == Some(Intervals::Calibrated);
        let deviations = is_calibrated.then(|| self.deviations(&means, horizon, steps));
        Ok(Track { means, deviations, steps })
    }
}
