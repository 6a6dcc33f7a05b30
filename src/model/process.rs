//! The historical side of a model.

use std::sync::Arc;

use super::{Components, Portfolios, Pricing, is_multiple, overflow};
use crate::data::Tenor;
use crate::error::{Result, refuse};
use crate::filter::{Affine, Dynamics, ErrorCovariance, Prior};
use crate::numeric::{Mat, Var};

/// The measurement errors of yields that are independent over time.
#[derive(Clone)]
pub(crate) enum Noise {
    /// One variance for every maturity.
    Common(Var),
    /// A covariance for the maturities of the fit. Each observed yield adds its entry of `jacobian` to the
    /// log-likelihood, which makes that a density of log prices or forward rates.
    Full { covariance: ErrorCovariance, jacobian: Vec<f64> },
}

impl Noise {
    /// The variance at the first maturity. Bonds have one for all.
    pub fn first(&self) -> Var {
        match self {
            Noise::Common(variance) => variance.clone(),
            Noise::Full { covariance, .. } => covariance.dense().part(0..1, 0..1),
        }
    }
}

/// How the filter starts.
#[derive(Clone)]
pub(crate) enum Start {
    Stationary,
    Given(Prior),
    /// With the history states at rest and these components unknown. The likelihood conditions on the first date.
    Diffuse(Components),
    /// The steady-state filter, from the state that fits the shortest yields of the first date.
    Steady,
    /// The first `lags` dates reveal the factors through `weights` on the series, and the likelihood conditions on
    /// them. With `counts_errors`, their pricing errors still enter it.
    Revealed {
        weights: Mat,
        lags: usize,
        counts_errors: bool,
    },
    /// No filter runs, since every date reveals the state.
    Observed(Arc<Portfolios>),
}

/// The historical side of a model.
#[derive(Clone)]
pub(crate) struct Process {
    pub dynamics: Dynamics,
    /// The length of a period in years, or `None` in continuous time.
    pub period: Option<f64>,
    pub noise: Noise,
    /// The states that are macro series, which are observed without error.
    pub macros: std::ops::Range<usize>,
    pub start: Start,
}

impl Process {
    /// The dynamics over `time` years.
    pub fn over(&self, time: f64) -> Result<Dynamics> {
        match self.period {
            None => self.dynamics.discretised(time).ok_or_else(|| overflow("the state")),
            Some(period) if is_multiple(time, period) => Ok(self.dynamics.repeated((time / period).round() as usize)),
            Some(period) => refuse!(
                "this fit is in discrete time, with a step of {}, and {} is not a whole number of steps. Choose a multiple, \
                 or fit a continuous-time model.",
                Tenor::from_years(period),
                Tenor::from_years(time)
            ),
        }
    }

    /// The expected value of `rate` between two horizons. In discrete time it is constant within a period.
    pub fn mean_ahead(&self, rate: &Affine, start: f64, end: f64) -> Option<Affine> {
        let n = self.dynamics.states();
        let dynamics = Dynamics { covariance: Var::zeros(n, n), ..self.dynamics.clone() };
        let end = end.max(start + self.period.unwrap_or(0.0));
        if end - start < 1e-6 {
            let step = dynamics.discretised(start)?;
            return Some(rate.after(&Affine { constant: step.drift, matrix: step.matrix }));
        }
        let ends = &[start, end][usize::from(start == 0.0)..];
        let terms = Pricing { dynamics, rate: rate.matrix.clone(), period: self.period }.yield_terms(ends)?;
        let weights = Mat::from_row_slice(1, ends.len(), &[-start, end][2 - ends.len()..]) / (end - start);
        let mean = Affine::linear(weights).after(&Affine { constant: terms.expected, matrix: terms.loadings });
        Some(Affine { constant: &mean.constant + &rate.constant, ..mean })
    }

    /// How many dates are kept out of the filter.
    pub fn head(&self) -> usize {
        if let Start::Revealed { lags, .. } = self.start { lags } else { 0 }
    }
}
