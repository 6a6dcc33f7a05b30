//! The exact likelihood of a run of dates under one fixed gain, and its adjoint.
//!
//! Write the prior covariance as `P + D`, with `P` the covariance of the gain. Given the part `δ ~ N(mean, D)` of the
//! first state, the filter keeps the one gain throughout, and its innovations are linear in `δ`. Integrating `δ` out
//! corrects that filter's likelihood exactly. So no covariance is updated date by date, however slowly it would
//! converge, and the work for each date is a few products of a matrix and a vector.

use super::dynamics::Powers;
use super::observations::Run;
use super::{Dynamics, Gain};
use crate::numeric::{Mat, Products, add_scaled, block, column, eye, inverse, recurse, size, symmetric};

/// `Lᵏ` and `S = Σ L'ʲ G Lʲ` over `j < k`, for each `k` on the binary path to the length of a run.
struct Gramian {
    /// Each stage, and whether it doubled the one before; otherwise it added one step.
    stages: Vec<(Mat, Mat, bool)>,
}

impl Gramian {
    fn new(gain: &Gain, length: usize) -> Gramian {
        let mut stages = Vec::with_capacity(16);
        stages.push((gain.closed_loop.clone(), gain.information.clone(), false));
        let moves = (0..length.ilog2()).rev().flat_map(|bit| [true, false].into_iter().take(1 + (length >> bit & 1)));
        for doubles in moves {
            let (last, head) = (&stages[stages.len() - 1], &stages[if doubles { stages.len() - 1 } else { 0 }]);
            if size(&last.0) < Powers::NEGLIGIBLE * Powers::NEGLIGIBLE {
                break;
            }
            let mut sum = head.0.t().times(&last.1).times(&head.0);
            add_scaled(&mut sum, 1.0, &head.1);
            stages.push((last.0.times(&head.0), sum, doubles));
        }
        Gramian { stages }
    }

    fn result(&self) -> (&Mat, &Mat) {
        let last = &self.stages[self.stages.len() - 1];
        (&last.0, &last.1)
    }

    /// Adds the adjoints of `L` and `G`.
    fn backward(&self, mut power_bar: Mat, mut sum_bar: Mat, adjoint: &mut GainAdjoint) {
        for pair in self.stages.windows(2).rev() {
            let (last, doubles) = (&pair[0], pair[1].2);
            let head = if doubles { last } else { &self.stages[0] };
            let (pushed, mut head_bar) = (head.0.times(&sum_bar), last.0.t_times(&power_bar));
            add_scaled(&mut head_bar, 2.0, &last.1.times(&pushed));
            power_bar = power_bar.times_t(&head.0);
            let head_sum_bar = std::mem::replace(&mut sum_bar, pushed.times_t(&head.0));
            add_scaled(if doubles { &mut power_bar } else { &mut adjoint.closed_loop }, 1.0, &head_bar);
            add_scaled(if doubles { &mut sum_bar } else { &mut adjoint.information }, 1.0, &head_sum_bar);
        }
        add_scaled(&mut adjoint.closed_loop, 1.0, &power_bar);
        add_scaled(&mut adjoint.information, 1.0, &sum_bar);
    }
}

/// What the runs under one gain owe to its parts, through the log-determinant alone.
pub(super) struct GainAdjoint {
    pub dates: usize,
    pub closed_loop: Mat,
    pub information: Mat,
    pub covariance: Mat,
    /// Of the covariance that the Riccati step gives.
    pub next_covariance: Mat,
}

impl GainAdjoint {
    pub fn new(states: usize) -> GainAdjoint {
        let zero = || Mat::zeros(states, states);
        GainAdjoint { dates: 0, closed_loop: zero(), information: zero(), covariance: zero(), next_covariance: zero() }
    }
}

/// The gradient of the quadratic form of one run, from the smoothed disturbances (Durbin and Koopman's score).
pub(super) struct Score {
    pub drift: Mat,
    pub transition: Mat,
    pub covariance: Mat,
    pub intercept: Mat,
    pub loadings: Mat,
    pub noise: Mat,
    /// Of the prior mean.
    pub mean: Mat,
}

pub(super) struct Stretch {
    pub log_likelihood: f64,
    /// The prediction for the date after the run.
    pub next_mean: Mat,
    /// What `δ` adds to the covariance of that prediction.
    pub next_excess: Mat,
    /// The mean of the observations less the intercept, and the centre less the intercept.
    mean_gap: Mat,
    gap: Mat,
    /// The predictions from `δ = 0`, and `Z' F⁻¹` times their errors, one column a date.
    predictions: Mat,
    surprises: Mat,
    gramian: Gramian,
    /// `(I + S D)⁻¹`, and the mean and covariance of `δ` given this run.
    damping: Mat,
    posterior_mean: Mat,
    posterior_covariance: Mat,
}

fn add_to_columns(series: &mut Mat, vector: &Mat) {
    for column in series.as_mut_slice().chunks_exact_mut(vector.len().max(1)) {
        column.iter_mut().zip(vector.as_slice()).for_each(|(c, v)| *c += v);
    }
}

fn dot(a: &Mat, b: &Mat) -> f64 {
    nalgebra::DVectorView::from(a.as_slice()).dot(&nalgebra::DVectorView::from(b.as_slice()))
}

/// Takes the last column off a series, and puts `first` before it.
fn delay(series: &mut Mat, first: &Mat) -> Mat {
    let (n, values) = (series.nrows(), series.as_mut_slice());
    let last = column(values[values.len() - n..].iter().copied());
    values.copy_within(..values.len() - n, n);
    values[..n].copy_from_slice(first.as_slice());
    last
}

impl Stretch {
    /// Filters a run from the prior `N(mean, P + excess)`. `gap` is the centre less the intercept.
    pub fn new(dynamics: &Dynamics, gain: &Gain, run: &Run, gap: Mat, mean: &Mat, excess: &Mat) -> Option<Stretch> {
        let (n, length) = (dynamics.states(), run.values.ncols());
        let mut surprises = gain.weights.times(&run.values);
        add_to_columns(&mut surprises, &gain.weights.times(&gap));
        let mut predictions = gain.pushed.times(&surprises);
        add_to_columns(&mut predictions, &dynamics.drift);
        recurse(&gain.closed_loop, &mut predictions, false);
        let mut next_mean = delay(&mut predictions, &Mat::zeros(n, 1));

        let mean_gap = &run.mean + &gap;
        let (scatter, level) = (gain.whitener.times(&run.root), gain.whitener.times(&mean_gap));
        let mut quadratic =
            dot(&scatter, &scatter) + length as f64 * dot(&level, &level) - dot(&predictions, &surprises);
        add_scaled(&mut surprises, -1.0, &gain.information.times(&predictions));
        quadratic -= dot(&predictions, &surprises);
        let mut sums = surprises.clone();
        recurse(&gain.closed_loop.t(), &mut sums, true);
        let evidence = block(&sums, 0..n, 0..1);

        let gramian = Gramian::new(gain, length);
        let (power, information) = gramian.result();
        let (damping, log_determinant) = inverse(&(eye(n) + information.times(excess)))?;
        let pull = damping.times(&(&evidence - information.times(mean)));
        let shift = excess.times(&pull);
        let (posterior_mean, posterior_covariance) = (mean + &shift, symmetric(excess.times(&damping)));
        quadratic += dot(&posterior_mean, &(information.times(&posterior_mean) - evidence * 2.0)) + dot(&pull, &shift);
        let constant = run.values.nrows() as f64 * std::f64::consts::TAU.ln();
        let log_likelihood = -0.5 * (length as f64 * (constant + gain.log_determinant) + log_determinant + quadratic);
        next_mean += power.times(&posterior_mean);
        let next_excess = power.sandwich(&posterior_covariance);
        log_likelihood.is_finite().then_some(Stretch {
            log_likelihood,
            next_mean,
            next_excess,
            mean_gap,
            gap,
            predictions,
            surprises,
            gramian,
            damping,
            posterior_mean,
            posterior_covariance,
        })
    }

    /// Passes back the adjoint of the next prediction covariance, and returns that of `excess`.
    pub fn determinant_backward(&self, next_bar: &Mat, adjoint: &mut GainAdjoint) -> Mat {
        let ((power, information), spread) = (self.gramian.result(), &self.posterior_covariance);
        let pushed = next_bar.times(power);
        let spread_bar = power.t_times(&pushed);
        let excess_bar = symmetric(self.damping.sandwich(&spread_bar) - self.damping.times(information) * 0.5);
        self.gramian.backward(pushed.times(spread) * 2.0, -(spread * 0.5 + spread.sandwich(&spread_bar)), adjoint);
        adjoint.dates += self.predictions.ncols();
        add_scaled(&mut adjoint.covariance, -1.0, &excess_bar);
        add_scaled(&mut adjoint.next_covariance, 1.0, next_bar);
        excess_bar
    }

    /// Smooths the run, given the adjoint of the next prediction.
    pub fn score(self, gain: &Gain, run: &Run, next_bar: &Mat) -> Score {
        let Stretch { mut predictions, mut surprises, .. } = self;
        let (n, length) = predictions.shape();
        let smoothed_start =
            self.posterior_mean + self.posterior_covariance.times(&self.gramian.result().0.t_times(next_bar));
        let mut correction = crate::numeric::padded(&smoothed_start, (0, 0), (n, length));
        recurse(&gain.closed_loop, &mut correction, false);
        add_scaled(&mut predictions, 1.0, &correction);
        add_scaled(&mut surprises, -1.0, &gain.information.times(&correction));

        // Column t of `pulls` becomes the adjoint of prediction t, and then that of prediction t + 1.
        let (transposed, mut pulls) = (gain.closed_loop.t(), surprises);
        let mut last = pulls.column_mut(length - 1);
        last += transposed.times(next_bar).column(0);
        recurse(&transposed, &mut pulls, true);
        let mut states = gain.covariance.times(&pulls);
        add_scaled(&mut states, 1.0, &predictions);
        let mean = block(&pulls, 0..n, 0..1);
        pulls.as_mut_slice().copy_within(n.., 0);
        pulls.column_mut(length - 1).copy_from(next_bar);

        // The smoothed measurement score is u = F⁻¹ (y − intercept) − weights' · explained. Only its moments are formed.
        let mut explained = predictions;
        add_scaled(&mut explained, 1.0, &gain.pushed.t().times(&pulls));
        let (ones, count) = (Mat::from_element(length, 1, 1.0), length as f64);
        let with_data = |series: &Mat| {
            let total = series.times(&ones);
            (series.times_t(&run.values) + total.times_t(&self.gap), total)
        };
        let ((states_data, _), (explained_data, explained_total)) = (with_data(&states), with_data(&explained));
        let (precision, loadings) = (gain.whitener.t_times(&gain.whitener), &gain.loadings);
        let mut errors = run.root.times_t(&run.root) + self.mean_gap.times_t(&self.mean_gap) * count;
        let half = explained.times_t(&explained).times_t(loadings) * 0.5 - explained_data;
        add_scaled(&mut errors, 1.0, &crate::numeric::plus_transpose(loadings.times(&half), 1.0));
        Score {
            drift: pulls.times(&ones),
            transition: pulls.times_t(&states),
            covariance: pulls.times_t(&pulls) * 0.5,
            intercept: precision.times(&(&self.mean_gap * count - loadings.times(&explained_total))),
            loadings: precision.times_t(&(states_data - states.times_t(&explained).times_t(loadings))),
            noise: precision.sandwich(&errors) * 0.5,
            mean,
        }
    }
}
