//! The states that a pass of the filter gives, and the smoother.

use std::rc::Rc;

use super::{Gain, Observations, StateSpace};
use crate::numeric::{Mat, Products, column, from_columns, is_finite, symmetric};

/// What an update does to the covariance. The letters are those of [`Gain`].
pub(super) struct Update {
    pub covariance: Mat,
    pub information: Mat,
    pub closed_loop: Mat,
}

pub(super) struct Step {
    pub update: Rc<Update>,
    pub predicted: Mat,
    /// `Z' F⁻¹` times the prediction error.
    pub surprise: Mat,
    pub log_density: f64,
}

/// A pass of the filter, with one entry for each step of the time grid.
pub(crate) struct Filtered(pub(super) Vec<Step>);

/// The least that a pass gives.
pub(crate) struct Means {
    /// The mean of the state given the data up to each step, with one column a step.
    pub all: Mat,
    /// The covariance of the last.
    pub last: Mat,
}

impl StateSpace {
    /// The ordinary Kalman filter, which takes any covariance of the errors.
    pub(super) fn filter_densely(&self, data: &Observations) -> Option<Filtered> {
        let (dynamics, measurement) = (&self.dynamics, &self.measurement.dense());
        let mut predicted = self.prior.mean.to_mat();
        let mut covariance = match &self.prior.covariance {
            Some(covariance) => covariance.to_mat(),
            None => Gain::steady(dynamics, measurement, &data.patterns[0])?.covariance,
        };
        let mut steps = Vec::new();
        for run in data.steps.chunk_by(|a, b| a == b) {
            let observed = &data.patterns[run[0]];

            let mut converged: Option<(Gain, Rc<Update>)> = None;
            for _ in run {
                let (gain, update, has_converged) = match converged.take() {
                    Some((gain, update)) => (gain, update, true),
                    None => {
                        let gain = Gain::new(dynamics, measurement, observed, covariance)?;
                        covariance = gain.next_covariance(dynamics);
                        let scale = |i: usize, j: usize| (covariance[(i, i)] * covariance[(j, j)]).sqrt();
                        let is_small = |i, j, change: f64| change.abs() <= 1e-14 * scale(i, j);
                        let changes = (&covariance - &gain.covariance).map_with_location(is_small);
                        let [covariance, information, closed_loop] =
                            [&gain.covariance, &gain.information, &gain.closed_loop].map(Mat::clone);
                        (gain, Rc::new(Update { covariance, information, closed_loop }), changes.iter().all(|&is| is))
                    }
                };
                let values = data.values(steps.len());
                let error = column(observed.iter().map(|&j| values[j] - measurement.intercept[j]))
                    - gain.loadings.times(&predicted);
                let constant = observed.len() as f64 * std::f64::consts::TAU.ln();
                let log_density = -0.5 * (constant + gain.log_determinant + gain.whitener.times(&error).norm_squared());
                let surprise = gain.weights.times(&error);
                let next = dynamics.matrix.times(&predicted) + gain.pushed.times(&surprise) + &*dynamics.drift;
                (log_density.is_finite() && is_finite(&next)).then_some(())?;
                converged = has_converged.then(|| (gain, update.clone()));
                steps.push(Step { update, predicted: std::mem::replace(&mut predicted, next), surprise, log_density });
            }
        }
        Some(Filtered(steps))
    }
}

impl Filtered {
    /// The log density of each step's observations given the earlier ones.
    pub fn log_densities(&self) -> Vec<f64> {
        self.0.iter().map(|step| step.log_density).collect()
    }

    /// The mean of the state at a tick, given the observations up to it.
    pub fn mean(&self, tick: usize) -> Mat {
        let step = &self.0[tick];
        &step.predicted + step.update.covariance.times(&step.surprise)
    }

    pub(super) fn means(&self) -> Means {
        let (count, last) = (self.0.len(), self.covariance(self.0.len() - 1));
        let all = (0..count).flat_map(|tick| Vec::from(self.mean(tick).data)).collect();
        Means { all: from_columns(last.nrows(), count, all), last }
    }

    /// The mean and the covariance of the state at a tick, before its observations.
    pub fn prediction(&self, tick: usize) -> (&Mat, &Mat) {
        (&self.0[tick].predicted, &self.0[tick].update.covariance)
    }

    pub fn covariance(&self, tick: usize) -> Mat {
        let Update { covariance, information, .. } = &*self.0[tick].update;
        symmetric(covariance - covariance.sandwich(information))
    }

    /// The mean of the state at each tick, given all the observations.
    pub fn smoothed(&self) -> Vec<Mat> {
        let mut pull = Mat::zeros(self.0.first().map_or(0, |step| step.predicted.len()), 1);
        let smooth = |step: &Step| {
            pull = &step.surprise + step.update.closed_loop.t_times(&pull);
            &step.predicted + step.update.covariance.times(&pull)
        };
        let mut states: Vec<Mat> = self.0.iter().rev().map(smooth).collect();
        states.reverse();
        states
    }
}
