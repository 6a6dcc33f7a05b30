//! Linear Gaussian state spaces: discretisation, the Kalman filter and its gradient, the smoother, the steady state.
//!
//! ```text
//! x(t+1) = drift + transition · x(t) + w,     w ~ N(0, covariance)
//! y(t)   = intercept + loadings · x(t) + e,   e ~ N(0, noise)
//! ```
//!
//! Neither `covariance` nor `noise` is ever inverted, so both may be singular.

mod doubling;
mod dynamics;
mod gain;
mod likelihood;
mod observations;
mod series;
mod smoother;
mod stretch;
#[cfg(test)]
mod tests;

pub(crate) use dynamics::Dynamics;
pub(crate) use gain::Gain;
pub(crate) use observations::Observations;

pub(crate) use smoother::Filtered;

use crate::numeric::Var;

/// How the state is observed.
#[derive(Clone)]
pub(crate) struct Measurement {
    pub intercept: Var,
    pub loadings: Var,
    pub noise: Var,
}

/// The distribution of the state at the first date, before its observation.
#[derive(Clone)]
pub(crate) struct Prior {
    pub mean: Var,
    /// `None` takes the covariance to which the filter converges, which makes it the steady-state filter.
    pub covariance: Option<Var>,
}

#[derive(Clone)]
pub(crate) struct StateSpace {
    /// One step of time.
    pub dynamics: Dynamics,
    pub measurement: Measurement,
    pub prior: Prior,
}
