//! The likelihood by runs of dates with the same missing cells, each under its steady-state gain, and its gradient.
//!
//! It costs almost nothing a date, but much for each run, and its cost is cubic in the number of series.

use super::doubling::lyapunov;
use super::observations::Run;
use super::state_space::DenseMeasurement;
use super::stretch::{GainAdjoint, Score, Stretch};
use super::{Gain, Observations, StateSpace};
use crate::numeric::{Mat, Products, Var, add_scaled, column, symmetric};

/// A gain, the series that it updates on, and whether it is a steady state or serves one date.
struct Stage<'a> {
    gain: Gain,
    observed: &'a [usize],
    is_steady: bool,
}

/// The gradient with respect to each matrix of a state space.
struct Gradient(Score);

impl Gradient {
    fn add(&mut self, observed: &[usize], part: &Score) {
        let sum = &mut self.0;
        add_scaled(&mut sum.drift, 1.0, &part.drift);
        add_scaled(&mut sum.transition, 1.0, &part.transition);
        add_scaled(&mut sum.covariance, 1.0, &part.covariance);
        if observed.len() == sum.intercept.len() {
            add_scaled(&mut sum.intercept, 1.0, &part.intercept);
            add_scaled(&mut sum.loadings, 1.0, &part.loadings);
            return add_scaled(&mut sum.noise, 1.0, &part.noise);
        }
        for (i, &row) in observed.iter().enumerate() {
            sum.intercept[row] += part.intercept[i];
            (0..part.loadings.ncols()).for_each(|j| sum.loadings[(row, j)] += part.loadings[(i, j)]);
            observed.iter().enumerate().for_each(|(j, &column)| sum.noise[(row, column)] += part.noise[(i, j)]);
        }
    }

    /// Passes the adjoint of a gain on to the state space. Returns the adjoint of its covariance, which for a steady
    /// state has been passed on too.
    fn add_gain(&mut self, stage: &Stage, transition: &Mat, adjoint: GainAdjoint) -> Option<Mat> {
        let Gain { covariance, weights, information, pushed, closed_loop, whitener, .. } = &stage.gain;
        let half_dates = 0.5 * adjoint.dates as f64;
        let loop_information = adjoint.closed_loop.times(information);
        let information_bar = symmetric(adjoint.information - pushed.t_times(&adjoint.closed_loop));
        let mut covariance_bar = adjoint.covariance - transition.t_times(&loop_information);
        add_scaled(&mut covariance_bar, -1.0, &information.sandwich(&information_bar));
        add_scaled(&mut covariance_bar, -half_dates, information);
        let covariance_bar = symmetric(covariance_bar);
        let riccati_bar = match stage.is_steady {
            true => lyapunov(&closed_loop.t(), &(&covariance_bar + adjoint.next_covariance))?,
            false => adjoint.next_covariance,
        };
        // At the optimal gain K, the Riccati step L P L' + K R K' + Q does not change with K to first order.
        let (weights, kalman) = (weights.t(), weights.t().times_t(pushed));
        let (weighted_bar, carried) = (weights.times(&information_bar), riccati_bar.times(closed_loop));
        let spread = carried.times(covariance);
        let innovation_bar = -(weighted_bar.times_t(&weights) + whitener.t_times(whitener) * half_dates);
        let loadings =
            weighted_bar + innovation_bar.times(&stage.gain.loadings.times(covariance)) - kalman.times(&spread);
        let n = transition.nrows();
        let part = Score {
            drift: Mat::zeros(n, 1),
            transition: adjoint.closed_loop - loop_information.times(covariance) + spread * 2.0,
            intercept: Mat::zeros(stage.observed.len(), 1),
            loadings: loadings * 2.0,
            noise: innovation_bar + kalman.sandwich(&riccati_bar),
            covariance: riccati_bar,
            mean: Mat::zeros(0, 0),
        };
        self.add(stage.observed, &part);
        Some(symmetric(covariance_bar + closed_loop.t_times(&carried)))
    }
}

/// A finished forward pass.
#[derive(Default)]
struct Pass<'a> {
    stages: Vec<Stage<'a>>,
    /// Each stretch, the index of its stage, and its data.
    stretches: Vec<(Stretch, usize, std::borrow::Cow<'a, Run>)>,
}

impl StateSpace {
    pub(super) fn likelihood_by_runs(&self, data: &Observations) -> Option<Var> {
        let measurement = self.measurement.dense();
        let pass = self.forward(&measurement, data)?;
        let value = column([pass.stretches.iter().map(|part| part.0.log_likelihood).sum()]);
        let (dynamics, unused) = (&self.dynamics, Var::zeros(0, 0));
        let inputs = [
            &dynamics.drift,
            &dynamics.matrix,
            &dynamics.covariance,
            &measurement.intercept,
            &measurement.loadings,
            &measurement.noise,
            &self.prior.mean,
            self.prior.covariance.as_ref().unwrap_or(&unused),
        ];
        if !inputs.iter().any(|input| input.is_tracked()) {
            return Some(value.into());
        }
        let (Gradient(g), prior) = self.backward(pass)?;
        let gradient = [g.drift, g.transition, g.covariance, g.intercept, g.loadings, g.noise, g.mean, prior];
        Some(Var::derived(inputs, value, |weight| gradient.map(|part| part * weight[0])))
    }

    fn forward<'a>(&self, measurement: &DenseMeasurement, data: &'a Observations) -> Option<Pass<'a>> {
        let dynamics = &self.dynamics;
        let mut pass = Pass::default();
        let mut steady_stages: Vec<Option<Option<usize>>> = vec![None; data.patterns.len()];
        let mut steady_stage = |pattern: usize, stages: &mut Vec<Stage<'a>>| {
            *steady_stages[pattern].get_or_insert_with(|| {
                let observed = &data.patterns[pattern];
                stages.push(Stage { gain: Gain::steady(dynamics, measurement, observed)?, observed, is_steady: true });
                Some(stages.len() - 1)
            })
        };
        let mut mean = self.prior.mean.to_mat();
        let mut covariance = match &self.prior.covariance {
            Some(covariance) => covariance.to_mat(),
            None => steady_stage(0, &mut pass.stages).map(|stage| pass.stages[stage].gain.covariance.clone())?,
        };
        for run in data.runs() {
            let (observed, length) = (&data.patterns[run.pattern], run.values.ncols());
            let steady = (length > 1).then(|| steady_stage(run.pattern, &mut pass.stages)).flatten();
            // Without a steady state, each date is a stretch of its own: the ordinary Kalman filter.
            for date in 0..if steady.is_some() { 1 } else { length } {
                let run = match steady.is_some() || length == 1 {
                    true => std::borrow::Cow::Borrowed(run),
                    false => std::borrow::Cow::Owned(Run::new(run.pattern, run.values.columns(date, 1).into_owned())),
                };
                if steady.is_none() {
                    let gain = Gain::new(dynamics, measurement, observed, covariance.clone())?;
                    pass.stages.push(Stage { gain, observed, is_steady: false });
                }
                let stage = steady.unwrap_or(pass.stages.len() - 1);
                let gain = &pass.stages[stage].gain;
                let gap = column(observed.iter().map(|&j| data.centre[j] - measurement.intercept[j]));
                let stretch = Stretch::new(dynamics, gain, &run, gap, &mean, &(covariance - &gain.covariance))?;
                covariance = if steady.is_some() {
                    &gain.covariance + &stretch.next_excess
                } else {
                    gain.next_covariance(dynamics)
                };
                mean.copy_from(&stretch.next_mean);
                pass.stretches.push((stretch, stage, run));
            }
        }
        Some(pass)
    }

    /// The gradient, and apart from it that of the prior covariance.
    fn backward(&self, pass: Pass) -> Option<(Gradient, Mat)> {
        let ((series, n), transition) = (self.measurement.loadings.shape(), &*self.dynamics.matrix);
        let mut gradient = Gradient(Score {
            drift: Mat::zeros(n, 1),
            transition: Mat::zeros(n, n),
            covariance: Mat::zeros(n, n),
            intercept: Mat::zeros(series, 1),
            loadings: Mat::zeros(series, n),
            noise: Mat::zeros(series, series),
            mean: Mat::zeros(n, 1),
        });
        let mut adjoints: Vec<Option<GainAdjoint>> = pass.stages.iter().map(|_| None).collect();
        let mut covariance_bar = Mat::zeros(n, n);
        for (mut stretch, index, run) in pass.stretches.into_iter().rev() {
            let (stage, mut adjoint) =
                (&pass.stages[index], adjoints[index].take().unwrap_or_else(|| GainAdjoint::new(n)));
            covariance_bar = stretch.determinant_backward(&covariance_bar, &mut adjoint);
            match stage.is_steady {
                true => adjoints[index] = Some(adjoint),
                false => covariance_bar += gradient.add_gain(stage, transition, adjoint)?,
            }
            let score = stretch.score(&stage.gain, &run, &gradient.0.mean);
            gradient.add(stage.observed, &score);
            gradient.0.mean = score.mean;
        }
        add_scaled(&mut covariance_bar, 0.5, &gradient.0.mean.times_t(&gradient.0.mean));
        if self.prior.covariance.is_none() {
            adjoints[0].get_or_insert_with(|| GainAdjoint::new(n)).covariance += &covariance_bar;
        }
        for (stage, adjoint) in pass.stages.iter().zip(adjoints) {
            if let Some(adjoint) = adjoint {
                gradient.add_gain(stage, transition, adjoint)?;
            }
        }
        Some((gradient, covariance_bar))
    }
}
