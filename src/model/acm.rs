//! The model of Adrian, Crump and Moench (2013), in monthly steps, with rates as decimals per year.
//!
//! ```text
//! X = weights · (yields − mean)           r = delta0 + delta1 · X
//! P:  X' = transition · X + v             Q:  X' = −lambda0 + (transition − lambda1) · X + v
//! ```

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::layout::{listed, shaped};
use super::{Curve, Noise, Portfolios, Pricing, Process, Start, TermStructure};
use crate::error::{Error, Result};
use crate::filter::{Affine, Dynamics};
use crate::numeric::{Products, Var, cholesky, eye};

/// The estimates of Adrian, Crump and Moench's regressions, for a step of one month. Rates are decimals per year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AcmParameters {
    /// The short rate where the factors are zero.
    pub delta0: f64,
    /// Its loadings on the factors.
    pub delta1: Vec<f64>,
    /// The constant of the prices of risk, which the risk-neutral drift loses.
    pub lambda0: Vec<f64>,
    /// Their slopes, which the risk-neutral transition loses.
    pub lambda1: Vec<Vec<f64>>,
    /// The historical transition of the factors. Their drift is zero.
    pub transition: Vec<Vec<f64>>,
    /// The covariance of their shocks.
    pub covariance: Vec<Vec<f64>>,
    /// The standard deviation of what the factors leave of monthly excess returns.
    pub return_sigma: f64,
    /// That of the errors of the fitted yields.
    pub sigma: f64,
    /// The maturities of the next two, in years.
    pub maturities: Vec<f64>,
    /// The mean of each yield.
    pub mean: Vec<f64>,
    /// The factors, as portfolios of the yields less their means.
    pub weights: Vec<Vec<f64>>,
}

impl AcmParameters {
    pub(crate) const STEP: f64 = 1.0 / 12.0;

    /// The paper's bond prices also hold half the variance of the errors of returns. That leaves the term premium as it
    /// is and moves a yield by about a thousandth of a basis point, so it is left out.
    pub(crate) fn system(&self) -> Result<TermStructure> {
        let (n, count) = (self.delta1.len(), self.maturities.len());
        let square = |rows, key| shaped(rows, (n, n), key);
        let (transition, covariance) =
            (square(&self.transition, "transition")?, square(&self.covariance, "covariance")?);
        let (rate, weights) = (listed(&self.delta1, n, "delta1")?.t(), shaped(&self.weights, (n, count), "weights")?);
        let is_ordered = self.maturities.first().is_some_and(|&m| m > 0.0) && self.maturities.is_sorted();
        if !((1..=10).contains(&n) && is_ordered && rate.norm() > 0.0 && cholesky(&covariance).is_some()) {
            let problem = "they need 1 to 10 factors, a delta1 that is not zero, a positive definite covariance and increasing maturities";
            return Err(Error::input("parameters", problem));
        }
        // In the state that prices, the short rate has no constant.
        let (shift, matrix) =
            (rate.t() * (self.delta0 / rate.norm_squared()), &transition - square(&self.lambda1, "lambda1")?);
        let drift = &shift - matrix.times(&shift) - listed(&self.lambda0, n, "lambda0")?;
        let neutral = Dynamics { drift: drift.into(), matrix: matrix.into(), covariance: (&covariance).into() };
        let map = (-weights.times(&listed(&self.mean, count, "mean")?), weights);
        let start = Start::Observed(Arc::new(Portfolios { maturities: self.maturities.clone(), map }));
        let historical = Dynamics { drift: Var::zeros(n, 1), matrix: transition.into(), covariance: covariance.into() };
        let noise = Noise::Common(Var::scalar(self.sigma.powi(2)));
        Ok(TermStructure {
            process: Process { dynamics: historical, period: Some(Self::STEP), noise, macros: n..n, start },
            curve: Curve::priced(
                Pricing { dynamics: neutral, rate: rate.into(), period: Some(Self::STEP) },
                Affine { constant: shift.into(), matrix: eye(n).into() },
            ),
            reported: Affine::linear(eye(n)),
        })
    }
}
