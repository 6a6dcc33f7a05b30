//! The steady-state representation of a conditional-mean model (Feunou and Fontaine, Theorem 1 and Proposition 2).
//!
//! It is derived from the state space, since the printed equations disagree among themselves.

use serde::{Deserialize, Serialize};

use super::DiscreteParameters;
use crate::data::same_time;
use crate::filter::{Affine, DenseMeasurement, Gain};
use crate::model::{Noise, TermStructure};
use crate::numeric::{Mat, Products, Var, block, cholesky, eye, inverse, to_rows, to_vec};

/// The observables `P` and their conditional mean `E`, once the filter has converged:
///
/// ```text
/// P(t) = E(t−1) + sigma ε(t)
/// E(t) − E(t−1) = k0 + k1 E(t−1) + sigma_mean ε(t)
/// ```
///
/// They are Markov only if `theta = I + k1 − sigma_mean sigma⁻¹` is zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConditionalMean {
    /// The constant.
    pub k0: Vec<f64>,
    /// The mean reversion.
    pub k1: Vec<Vec<f64>>,
    /// The Cholesky factor of the covariance of the innovations.
    pub sigma: Vec<Vec<f64>>,
    /// The response of the conditional mean to them.
    pub sigma_mean: Vec<Vec<f64>>,
    /// The moving-average matrix of the observables: the sum of the next two.
    pub theta: Vec<Vec<f64>>,
    /// The part that comes from filtering the measurement errors.
    pub theta_errors: Vec<Vec<f64>>,
    /// The part that comes from the moving average in the factors.
    pub theta_factors: Vec<Vec<f64>>,
    /// The prices of risk, if the loadings are free of arbitrage and the maturity step is the time step.
    pub prices_of_risk: Option<PricesOfRisk>,
}

/// The historical less the risk-neutral mean of the next factors: `constant + factors · Z(t) + mean · E(t−1)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PricesOfRisk {
    /// Λ₀.
    pub constant: Vec<f64>,
    /// The loadings on the factors.
    pub factors: Vec<Vec<f64>>,
    /// The loadings on their last conditional mean, which are θ.
    pub mean: Vec<Vec<f64>>,
}

impl ConditionalMean {
    /// `None` with several lags or macro series, for which the theorem is not stated.
    pub(crate) fn of(parameters: &DiscreteParameters, system: &TermStructure) -> Option<ConditionalMean> {
        let (design, history) = (parameters.design().ok()?, parameters.history().ok()?);
        let (n, count, yields) =
            (design.factors(), parameters.maturities.len(), system.yields(&parameters.maturities).ok()?);
        let Noise::Full { covariance: noise, .. } = &system.process.noise else { return None };
        (design.lags == 1 && design.macros == 0).then_some(())?;
        let to_observable = Var::from(&design.observable);
        let measurement = DenseMeasurement {
            intercept: &to_observable * &yields.constant,
            loadings: &to_observable * &yields.matrix,
            noise: to_observable.around(&noise.dense()),
        };
        let gain = Gain::steady(&system.process.dynamics, &measurement, &(0..count).collect::<Vec<_>>())?;
        let (loadings, precision) =
            (block(&measurement.loadings, 0..count, 0..n), gain.whitener.t_times(&gain.whitener));
        let theta = history.theta.as_ref().map_or(Mat::zeros(n, n), Var::to_mat);
        let persistence = loadings.times(&history.lags).times(&design.weights.times(&inverse(&design.observable)?.0));
        let of_errors = persistence.times(&measurement.noise).times(&precision);
        let of_factors = loadings.sandwich(&theta.times(&history.covariance)).times(&precision);
        let (sigma, k1) = (cholesky(&inverse(&precision)?.0)?, &persistence - eye(count));
        let has_one_step = parameters.maturity_step.is_some_and(|step| same_time(step, parameters.time_step));
        let prices_of_risk = system.pricing("").ok().filter(|_| has_one_step).and_then(|(pricing, state)| {
            let to_factors =
                Affine { constant: state.constant.clone(), matrix: state.matrix.part(0..n, 0..n) }.inverted()?;
            let neutral = pricing.dynamics.transformed(
                &to_factors.matrix,
                &state.matrix.part(0..n, 0..n),
                &to_factors.constant,
                false,
            );
            let factors = to_rows(&(&*history.lags - &theta - &*neutral.matrix));
            Some(PricesOfRisk { constant: to_vec(&(&history.drift - &neutral.drift)), factors, mean: to_rows(&theta) })
        });
        Some(ConditionalMean {
            k0: to_vec(&(loadings.times(&history.drift) - k1.times(&measurement.intercept))),
            sigma_mean: to_rows(&(persistence - &of_errors - &of_factors).times(&sigma)),
            k1: to_rows(&k1),
            sigma: to_rows(&sigma),
            theta: to_rows(&(&of_errors + &of_factors)),
            theta_errors: to_rows(&of_errors),
            theta_factors: to_rows(&of_factors),
            prices_of_risk,
        })
    }
}
