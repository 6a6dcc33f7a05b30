//! The Kalman filter date by date, for its states, and the smoother.

use std::rc::Rc;

use super::{Gain, Observations, StateSpace};
use crate::numeric::{Mat, Products, column, is_finite, symmetric};

struct Step {
    gain: Rc<Gain>,
    predicted: Mat,
    /// `Z' F⁻¹` times the prediction error.
    surprise: Mat,
    log_density: f64,
}

/// A pass of the filter, with one entry for each step of the time grid.
pub(crate) struct Filtered(Vec<Step>);

impl StateSpace {
    pub fn filter(&self, data: &Observations) -> Option<Filtered> {
        let (dynamics, measurement) = (&self.dynamics, &self.measurement);
        let mut predicted = self.prior.mean.to_mat();
        let mut covariance = match &self.prior.covariance {
            Some(covariance) => covariance.to_mat(),
            None => Gain::steady(dynamics, measurement, &data.patterns[0])?.covariance,
        };
        let mut steps = Vec::new();
        for run in data.steps.chunk_by(|a, b| a.0 == b.0) {
            let observed = &data.patterns[run[0].0];
            let intercept = column(observed.iter().map(|&j| measurement.intercept[j]));
            let mut converged: Option<Rc<Gain>> = None;
            for (_, values) in run {
                let gain = match &converged {
                    Some(gain) => gain.clone(),
                    None => {
                        let gain = Rc::new(Gain::new(dynamics, measurement, observed, covariance)?);
                        covariance = gain.next_covariance(dynamics);
                        let scale = |i: usize, j: usize| (covariance[(i, i)] * covariance[(j, j)]).sqrt();
                        let change = (&covariance - &gain.covariance)
                            .map_with_location(|i, j, v| v.abs() <= 1e-14 * scale(i, j));
                        converged = change.iter().all(|&small| small).then(|| gain.clone());
                        gain
                    }
                };
                let error = values - &intercept - gain.loadings.times(&predicted);
                let constant = observed.len() as f64 * std::f64::consts::TAU.ln();
                let log_density = -0.5 * (constant + gain.log_determinant + gain.whitener.times(&error).norm_squared());
                let surprise = gain.weights.times(&error);
                let next = dynamics.matrix.times(&predicted) + gain.pushed.times(&surprise) + &*dynamics.drift;
                (log_density.is_finite() && is_finite(&next)).then_some(())?;
                steps.push(Step { gain, predicted: std::mem::replace(&mut predicted, next), surprise, log_density });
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
        &step.predicted + step.gain.covariance.times(&step.surprise)
    }

    /// The mean and the covariance of the state at a tick, before its observations.
    pub fn prediction(&self, tick: usize) -> (&Mat, &Mat) {
        (&self.0[tick].predicted, &self.0[tick].gain.covariance)
    }

    pub fn covariance(&self, tick: usize) -> Mat {
        let gain = &self.0[tick].gain;
        symmetric(&gain.covariance - gain.covariance.sandwich(&gain.information))
    }

    /// The mean of the state at each tick, given all the observations.
    pub fn smoothed(&self) -> Vec<Mat> {
        let mut pull = Mat::zeros(self.0.first().map_or(0, |step| step.predicted.len()), 1);
        let smooth = |step: &Step| {
            pull = &step.surprise + step.gain.closed_loop.t_times(&pull);
            &step.predicted + step.gain.covariance.times(&pull)
        };
        let mut states: Vec<Mat> = self.0.iter().rev().map(smooth).collect();
        states.reverse();
        states
    }
}
