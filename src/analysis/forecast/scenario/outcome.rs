//! A scenario under one set of parameters.

use super::condition::Condition;
use super::conditioning::{Conditioned, Given, Step};
use super::sampler::{Watch, sample};
use super::shown::{Adjustments, Shown};
use crate::Monitor;
use crate::analysis::forecast::lift_off::{LiftOff, Started};
use crate::analysis::forecast::mixture::Marginals;
use crate::analysis::forecast::outlook::Outlook;
use crate::analysis::forecast::target::{Subject, weights};
use crate::analysis::statistics::mean;
use crate::analysis::{Span, premia};
use crate::data::Date;
use crate::error::Result;
use crate::estimate::Fit;
use crate::filter::{Affine, Rates};
use crate::model::Family;
use crate::numeric::{Mat, Products, block, row_products, to_rows, to_vec};
use crate::observation::System;

/// The paths of a bounded scenario, over all draws. One with many dates has fewer, down to an eighth.
const PATHS: usize = 16_384;
const PATH_STEPS: usize = 400_000;

/// So many of them give the mean of a term premium.
const FOR_PREMIA: usize = 1024;

/// The conditions of a scenario for one origin.
#[derive(Clone)]
pub(crate) struct Question<'a> {
    pub(super) conditions: &'a [Condition],
    /// For each of those, its horizon, its name and its level.
    pub(super) times: Vec<f64>,
    pub(super) labels: Vec<String>,
    pub(super) values: Vec<f64>,
    /// What is forecast, and when.
    pub(super) subjects: &'a [Subject],
    pub(super) horizons: &'a [f64],
    /// Those of the subjects, and then the others of the conditions.
    pub(super) maturities: Vec<f64>,
    pub(super) adjustments: Adjustments,
    pub(super) origin: Date,
}

pub(super) struct Outcome {
    pub marginals: Vec<Marginals>,
    /// In the baseline and in the scenario.
    pub premia: Option<[Vec<Vec<f64>>; 2]>,
    pub squared_distance: f64,
    pub degrees_of_freedom: usize,
    /// For each condition, its mean less its value, and its variance in the baseline.
    pub misses: Vec<f64>,
    pub variances: Vec<f64>,
    /// With a bound, the paths up to the last condition, and the share of them that counts.
    pub started: Option<Started>,
    pub effective_share: f64,
}

/// Rates that are all but linear, with these `weights` on the errors. Returns their variances in the baseline too.
fn normal(path: &Conditioned, step: &Step, (rates, weights): (&Rates, &Mat), shift: f64) -> (Marginals, Mat) {
    let linear = rates.linearised(&path.mean(path.place(step.horizon)), shift);
    let variances = row_products(&linear.matrix.times(&step.covariance), &linear.matrix)
        + row_products(&weights.times(path.errors), weights);
    let [moved, left] = path.effects(step.horizon, &linear.matrix, weights);
    let deviations = left
        .iter()
        .zip(variances.iter())
        .map(|(&left, whole)| if left > 1e-12 * whole { left.sqrt() } else { 0.0 })
        .collect();
    let means = to_vec(&(linear.at(&step.mean) + moved));
    (Marginals { means, deviations, outcomes: None }, variances)
}

/// Rates on sampled `paths`, which hold the state and then the errors.
fn sampled(paths: &Mat, (rates, weights): (&Rates, &Mat), shift: f64) -> Marginals {
    let (n, all) = (paths.nrows() - weights.ncols(), 0..paths.ncols());
    let errors = weights.times(&block(paths, n..paths.nrows(), all.clone()));
    let outcomes = to_rows(&(rates.along(&block(paths, 0..n, all), &|_| shift) + errors));
    let means = Vec::from_iter(outcomes.iter().map(|own| mean(own)));
    let deviation =
        |(all, centre): (&Vec<f64>, &f64)| mean(&Vec::from_iter(all.iter().map(|own| (own - centre).powi(2)))).sqrt();
    Marginals { deviations: outcomes.iter().zip(&means).map(deviation).collect(), means, outcomes: Some(outcomes) }
}

impl Question<'_> {
    /// Calibrated rates are normal, so they need no sampler even with a bound.
    pub fn is_calibrated(&self) -> bool {
        self.adjustments.iter().flat_map(|date| &date.1).any(|own| own.1.calibrated.is_some())
    }

    /// The term premia of the subjects, if all are rates and the fit has a short rate.
    fn premium(&self, fit: &Fit, system: &System) -> Result<Option<Rates>> {
        // The short rate has none.
        let maturities = Vec::from_iter(self.maturities.iter().copied().filter(|&own| own > 0.0));
        let spans = Vec::from_iter(maturities.iter().copied().map(Span::of_yield));
        let is_priced = system.pricing("").is_ok() && self.subjects.iter().all(Subject::is_rate) && !spans.is_empty();
        let parts = is_priced.then(|| premia::parts(system, &spans, fit.family == Family::Acm)).transpose()?;
        Ok(parts.map(|[_, expected, neutral]| neutral.minus(&expected).mixed(&weights(self.subjects, &maturities))))
    }

    pub(super) fn outcome(&self, fit: &Fit, outlook: &Outlook, monitor: &Monitor) -> Result<Outcome> {
        let (system, origin, (draw, draws)) = (fit.system()?, outlook.origin(), outlook.draw);
        let (n, shift, floor) =
            (system.states(), origin.shift, system.floor(self.origin).filter(|_| !self.is_calibrated()));
        let mut times = [self.horizons, &self.times[..]].concat();
        let mut watch = None;
        if let Some((step, floor)) = LiftOff::step(&system, &origin).zip(floor).filter(|_| draws == 1) {
            let (rate, last) =
                (system.short_rate()?, self.times.iter().fold(0.0, |last: f64, &own| last.max(own)).min(30.0));
            times.extend((1..=(last / step - 1e-6).ceil() as u32).map(|k| step * f64::from(k)));
            watch = Some(Watch { gap: Affine { constant: rate.constant.add_scalar(-floor).into(), ..rate }, step });
        }
        let steps = Step::all(&system, &origin, times)?;
        let shown = Shown::new(fit, &system, &self.maturities, &self.adjustments, (shift, floor))?;
        let at = |horizon: f64| &steps[Step::place(&steps, horizon)];
        let given = |(c, own): (usize, &Condition)| {
            monitor.check()?;
            let (rate, weights) = shown.at(std::slice::from_ref(&own.subject), at(self.times[c]))?;
            Ok(Given { label: &self.labels[c], horizon: self.times[c], value: self.values[c], rate, weights })
        };
        let given = self.conditions.iter().enumerate().map(given).collect::<Result<Vec<_>>>()?;
        let path = Conditioned::new(&steps, &origin, &given, &shown.errors)?;
        let kept = Vec::from_iter(self.horizons.iter().map(|&horizon| path.place(horizon)));
        let count = 2 * ((PATH_STEPS / steps.len()).clamp(PATHS / 8, PATHS) / draws / 2).max(32);
        let paths =
            floor.map(|_| sample(&path, &kept, shift, (count, draw as u64), watch.as_ref(), monitor)).transpose()?;
        let paths_at = |horizon: f64| paths.as_ref()?.states[path.place(horizon)].as_ref();
        let marginals = |&horizon: &f64| {
            let (rates, weights) = shown.at(self.subjects, at(horizon))?;
            let mut all = paths_at(horizon).map_or_else(
                || normal(&path, at(horizon), (&rates, &weights), shift).0,
                |own| sampled(own, (&rates, &weights), shift),
            );
            for (deviation, subject) in all.deviations.iter_mut().zip(self.subjects) {
                *deviation = deviation.hypot(subject.unforeseen(&system)?.sqrt());
            }
            Ok(all)
        };
        // A sampled path that misses a condition has no weight.
        let checked = |own: &Given| {
            let (marginals, variances) = normal(&path, at(own.horizon), (&own.rate, &own.weights), shift);
            let marginals =
                paths_at(own.horizon).map_or(marginals, |paths| sampled(paths, (&own.rate, &own.weights), shift));
            (
                if paths.is_some() && paths_at(own.horizon).is_none() { 0.0 } else { marginals.means[0] - own.value },
                variances[0],
            )
        };
        let premia = |premium: &Rates, side: usize| {
            let of = |&horizon: &f64| match paths_at(horizon).filter(|_| side == 1) {
                Some(all) => {
                    let places =
                        Vec::from_iter((0..count).step_by((count * draws / FOR_PREMIA).clamp(1, count / 2) | 1));
                    let some = Mat::from_fn(n, places.len(), |i, k| all[(i, places[k])]);
                    sampled(&some, (premium, &Mat::zeros(premium.count(), 0)), shift).means
                }
                None => {
                    let (mean, covariance) = &path.states(horizon)[side];
                    to_vec(&premium.mean_at(&block(mean, 0..n, 0..1), &block(covariance, 0..n, 0..n), shift))
                }
            };
            self.horizons.iter().map(of).collect()
        };
        let ((misses, variances), (squared_distance, degrees_of_freedom)) =
            (given.iter().map(checked).unzip(), path.distance());
        Ok(Outcome {
            marginals: self.horizons.iter().map(marginals).collect::<Result<_>>()?,
            premia: self.premium(fit, &system)?.map(|premium| [0, 1].map(|side| premia(&premium, side))),
            squared_distance,
            degrees_of_freedom,
            misses,
            variances,
            effective_share: paths.as_ref().map_or(1.0, |own| own.effective / count as f64),
            started: paths.and_then(|own| own.started),
        })
    }
}
