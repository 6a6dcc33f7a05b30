//! The discrete-time families: Joslin, Singleton and Zhu; the companion form; conditional-mean models.
//!
//! ```text
//! P:  f(t) = drift + Φ₁ f(t−1) + … + Φₚ f(t−p) + e(t) − θ e(t−1),     e ~ N(0, Σ)
//! Q:  X' = X + Δ (κ d + K X) + noise,   r = C₀ X,   over one maturity step Δ
//! ```
//!
//! The factors `f` are portfolios of the model's yields, and then any macro series. The families differ only in how
//! they write the risk-neutral side, in what carries the errors, and in their defaults.

mod chart;
mod parameters;
mod representation;
mod risk_neutral;
mod specification;

pub(crate) use chart::Chart;
pub use parameters::{DiscreteParameters, FilterStart};
pub use representation::{ConditionalMean, PricesOfRisk};
pub(crate) use risk_neutral::{RiskNeutral, characteristic_coefficients};
pub use specification::{DiscreteModel, Errors, Family, Loadings, Observable, Roots, Sign};

use super::{Noise, Process, Start};
use crate::filter::Dynamics;
use crate::numeric::{Mat, Var, block, eye, padded};

/// The historical dynamics of the factors.
struct History {
    drift: Var,
    /// The matrices of the lags, side by side.
    lags: Var,
    theta: Option<Var>,
    covariance: Var,
}

impl History {
    /// The same for the state: the factors, their lags, and then `−θ e`.
    fn dynamics(&self) -> Dynamics {
        let (d, lagged) = self.lags.shape();
        let n = lagged + if self.theta.is_some() { d } else { 0 };
        let mut matrix = self.lags.placed((0, 0), (n, n));
        if n > d {
            matrix = &matrix
                + &(padded(&eye(lagged - d), (d, 0), (n, n)) + padded(&eye(n - lagged), (0, lagged), (n, n))).into();
        }
        let covariance = match &self.theta {
            Some(theta) => Var::from(Mat::identity(lagged, d)).above(&theta.scaled(-1.0)).around(&self.covariance),
            None => self.covariance.placed((0, 0), (n, n)),
        };
        Dynamics { drift: self.drift.placed((0, 0), (n, 1)), matrix, covariance }
    }
}

/// What is observed, and how.
#[derive(Clone)]
pub(crate) struct Design {
    pub time_step: f64,
    /// From yields to the observable.
    pub observable: Mat,
    /// The factors as portfolios of yields.
    pub weights: Mat,
    /// The combinations of the observable that carry errors, as orthonormal rows.
    pub error_weights: Mat,
    pub macros: usize,
    pub lags: usize,
    pub start: FilterStart,
}

impl Design {
    pub fn factors(&self) -> usize {
        self.weights.nrows()
    }

    /// The factors as combinations of the yields and the macro series.
    pub fn factor_weights(&self) -> Mat {
        let shape = (self.factors() + self.macros, self.weights.ncols() + self.macros);
        padded(&self.weights, (0, 0), shape) + padded(&eye(self.macros), self.weights.shape(), shape)
    }

    /// `deviations` holds one value for all errors, or one for each.
    fn process(&self, dynamics: Dynamics, deviations: &Var) -> Option<Process> {
        let (count, given) = (self.error_weights.nrows(), deviations.len());
        let spread = Var::from(self.observable.solve_lower_triangular(&self.error_weights.transpose())?);
        let covariance =
            (&spread * &deviations.gather(count, count, move |i, j| (i == j).then(|| i.min(given - 1)))).gram();
        let revealed =
            |counts_errors| Start::Revealed { weights: self.factor_weights(), lags: self.lags, counts_errors };
        Some(Process {
            dynamics,
            period: Some(self.time_step),
            noise: Noise::Full {
                covariance,
                jacobian: self.observable.diagonal().iter().map(|h| -h.abs().ln()).collect(),
            },
            macros: self.factors()..self.factors() + self.macros,
            start: match self.start {
                FilterStart::Stationary => Start::Stationary,
                FilterStart::Steady => Start::Steady,
                FilterStart::Conditional => revealed(false),
                FilterStart::ConditionalFactors => revealed(true),
            },
        })
    }

    /// The covariance of the yield factors over one maturity step, which is a whole number of time steps.
    fn step_covariance(&self, dynamics: &Dynamics, maturity_step: f64) -> Var {
        let n = self.factors();
        dynamics.repeated((maturity_step / self.time_step).round() as usize).covariance.part(0..n, 0..n)
    }

    /// A right inverse of the weights, and an orthonormal basis of the yield curves that they do not see.
    fn complement(&self) -> Option<(Mat, Mat)> {
        let (n, count) = self.weights.shape();
        let basis = crate::numeric::symmetric_eigen(&(self.weights.transpose() * &self.weights))?.1;
        let seen = block(&basis, 0..count, 0..n);
        Some((&seen * crate::numeric::inverse(&(&self.weights * &seen))?.0, block(&basis, 0..count, n..count)))
    }
}
