//! Linear Gaussian state spaces: discretisation, the Kalman filter and its gradient, the smoother, the steady state.
//!
//! ```text
//! x(t+1) = drift + transition · x(t) + w,     w ~ N(0, covariance)
//! y(t)   = intercept + loadings · x(t) + e,   e ~ N(0, noise)
//! ```
//!
//! Both `covariance` and `noise` may be singular. Two algorithms give the same exact likelihood, and
//! [`StateSpace::log_likelihood`] takes the cheaper. An observation that is not linear needs a third.

mod affine;
mod collapsed;
mod correction;
mod doubling;
mod dynamics;
mod extended;
mod flow;
mod gain;
mod jet;
mod misfit;
mod observations;
mod projection;
mod puts;
mod rates;
mod runs;
mod series;
mod smoother;
mod state_space;
mod stretch;
mod tangent;
#[cfg(test)]
mod tests;

pub(crate) use affine::Affine;
pub(crate) use dynamics::{Dynamics, Prior};
pub(crate) use gain::Gain;
pub(crate) use jet::Jet;
pub(crate) use observations::Observations;
pub(crate) use projection::Projection;
pub(crate) use puts::Puts;
pub(crate) use rates::{Function, Local, Rates, Term};
pub(crate) use smoother::{Filtered, Means};
pub(crate) use state_space::{DenseMeasurement, ErrorCovariance, Measurement, Nonlinear, StateSpace};
pub(crate) use tangent::Tangent;

use crate::numeric::Var;

impl StateSpace {
    /// Whether the collapsed filter applies and is the cheaper. A run costs as much as some sixty of its dates, and a
    /// dense covariance of two dozen series as much as all of them.
    fn collapses(&self, data: &Observations) -> bool {
        let is_cheaper = 60 * (data.run_count - 1) > data.steps.len() || data.centre.len() > 24;
        is_cheaper && self.can_collapse()
    }

    /// `None` where an innovation has a singular covariance, or a number overflows.
    pub fn log_likelihood(&self, data: &Observations) -> Option<Var> {
        if let Some(nonlinear) = &self.nonlinear {
            return self.extended_likelihood(nonlinear, data);
        }
        match self.collapses(data) || (data.steps.len() == 1 && self.can_collapse()) {
            true => self.collapsed_likelihood(data),
            false => self.likelihood_by_runs(data),
        }
    }

    /// The filter date by date. Its algorithm does not depend on the dates, so no state holds a trace of a later one.
    pub fn filter(&self, data: &Observations) -> Option<Filtered> {
        if let Some(nonlinear) = &self.nonlinear {
            return self.filter_extended(nonlinear, data);
        }
        match self.can_collapse() && data.centre.len() > 24 {
            true => self.filter_collapsed(data),
            false => self.filter_densely(data),
        }
    }

    /// The same to rounding error, but for little more than the cost of a likelihood.
    pub fn means(&self, data: &Observations) -> Option<Means> {
        match &self.nonlinear {
            Some(nonlinear) => self.extended_means(nonlinear, data),
            None if self.can_collapse() => self.collapsed_means(data),
            None => Some(self.filter_densely(data)?.means()),
        }
    }
}
