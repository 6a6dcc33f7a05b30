//! The exact likelihood of a run of dates under one fixed gain, and its adjoint.
//!
//! Write the prior covariance as `P + D`, with `P` the covariance of the gain. Given the part `δ ~ N(mean, D)` of the
//! first state, the filter keeps the one gain throughout, and its innovations are linear in `δ`. Integrating `δ` out
//! corrects that filter's likelihood exactly. So no covariance is updated date by date, however slowly it would
//! converge, and the work for each date is a few products of a matrix and a vector.

use super::doubling::{Backward, repeat};
use super::observations::Run;
use super::series::{Moments, Pass};
use super::{Dynamics, Gain};
use crate::numeric::{Mat, Products, add_scaled, eye, inverse, plus_transpose, symmetric};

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
    pass: Pass,
    length: usize,
    /// `L'` to the length of the run, `S = Σ L'ᵗ G Lᵗ`, and the way back from both.
    power: Mat,
    information: Mat,
    gramian_backward: Option<Backward>,
    /// `(I + S D)⁻¹`, and the mean and covariance of `δ` given this run.
    damping: Mat,
    posterior_mean: Mat,
    posterior_covariance: Mat,
}

impl Stretch {
    /// Filters a run from the prior `N(mean, P + excess)`. `gap` is the centre less the intercept.
    pub fn new(dynamics: &Dynamics, gain: &Gain, run: &Run, gap: Mat, mean: &Mat, excess: &Mat) -> Option<Stretch> {
        let (n, length) = (dynamics.states(), run.values.ncols());
        let (power, information, gramian_backward) = repeat(&gain.closed_loop.t(), &gain.information, length);

        let pass = Pass::new(gain, &dynamics.drift, &run.segments, &gap);
        let mean_gap = &run.mean + &gap;
        let (scatter, level) = (gain.whitener.times(&run.root), gain.whitener.times(&mean_gap));
        let mut quadratic = scatter.norm_squared() + length as f64 * level.norm_squared() - pass.explained;

        let (damping, log_determinant) = inverse(&(eye(n) + information.times(excess)))?;
        let pull = damping.times(&(&pass.evidence - information.times(mean)));
        let shift = excess.times(&pull);
        let (posterior_mean, posterior_covariance) = (mean + &shift, symmetric(excess.times(&damping)));
        quadratic +=
            posterior_mean.dot(&(information.times(&posterior_mean) - &pass.evidence * 2.0)) + pull.dot(&shift);
        let constant = run.values.nrows() as f64 * std::f64::consts::TAU.ln();
        let log_likelihood = -0.5 * (length as f64 * (constant + gain.log_determinant) + log_determinant + quadratic);
        let carried = power.t();
        log_likelihood.is_finite().then(|| Stretch {
            log_likelihood,
            next_mean: &pass.next + carried.times(&posterior_mean),
            next_excess: carried.sandwich(&posterior_covariance),
            mean_gap,
            gap,
            pass,
            length,
            power,
            information,
            gramian_backward: Some(gramian_backward),
            damping,
            posterior_mean,
            posterior_covariance,
        })
    }

    /// Passes back the adjoint of the next prediction covariance, and returns that of `excess`.
    pub fn determinant_backward(&mut self, next_bar: &Mat, adjoint: &mut GainAdjoint) -> Mat {
        let (spread, pushed) = (&self.posterior_covariance, self.power.times(next_bar));
        let spread_bar = pushed.times_t(&self.power);
        let excess_bar = symmetric(self.damping.sandwich(&spread_bar) - self.damping.times(&self.information) * 0.5);
        if let Some(backward) = self.gramian_backward.take() {
            let (loop_bar, information_bar) =
                backward(&(spread.times(&pushed) * 2.0), &-(spread * 0.5 + spread.sandwich(&spread_bar)));
            add_scaled(&mut adjoint.closed_loop, 1.0, &loop_bar.t());
            add_scaled(&mut adjoint.information, 1.0, &information_bar);
        }
        adjoint.dates += self.length;
        add_scaled(&mut adjoint.covariance, -1.0, &excess_bar);
        add_scaled(&mut adjoint.next_covariance, 1.0, next_bar);
        excess_bar
    }

    /// Smooths the run, given the adjoint of the next prediction.
    pub fn score(self, gain: &Gain, run: &Run, next_bar: &Mat) -> Score {
        let start = self.posterior_mean + self.posterior_covariance.times(&self.power.times(next_bar));
        let Moments { first, r, w, rr, rw, ww, ry, wy } = self.pass.smooth(gain, &run.segments, &start, next_bar);
        // With e = y − intercept − Z w, the smoothed measurement score is F⁻¹ e and the smoothed state is w + P Z' F⁻¹ e.
        let (loadings, count) = (&gain.loadings, self.length as f64);
        let (precision, update) = (gain.whitener.t_times(&gain.whitener), gain.covariance.times(&gain.weights));
        let (wy, spread) = (wy + w.times_t(&self.gap), ww.times_t(loadings));
        let (we, re) = (&wy - &spread, ry + r.times_t(&self.gap) - rw.times_t(loadings));
        let mut ee = plus_transpose(loadings.times(&(spread * 0.5 - wy)), 1.0);
        add_scaled(&mut ee, 1.0, &run.root.times_t(&run.root));
        add_scaled(&mut ee, count, &self.mean_gap.times_t(&self.mean_gap));
        Score {
            transition: rw + re.times_t(&update),
            covariance: rr * 0.5,
            intercept: precision.times(&(&self.mean_gap * count - loadings.times(&w))),
            loadings: precision.times_t(&(we + update.times(&ee))),
            noise: precision.sandwich(&ee) * 0.5,
            drift: r,
            mean: first,
        }
    }
}
