//! The matrices of a state space.

use super::{Dynamics, Prior, Rates};
use crate::numeric::Var;

/// The covariance of the measurement errors of the first series. Any later series has none.
#[derive(Clone)]
pub(crate) enum ErrorCovariance {
    Dense(Var),
    /// `diag(variances) − exact · exact'`, where the columns of `exact` free some portfolios of their errors.
    Diagonal {
        variances: Var,
        exact: Option<Var>,
    },
}

impl ErrorCovariance {
    /// How many series have errors.
    pub fn series(&self) -> usize {
        let (ErrorCovariance::Dense(own) | ErrorCovariance::Diagonal { variances: own, .. }) = self;
        own.nrows()
    }

    /// With more series, whose errors are independent and have these variances.
    pub fn followed_by(&self, added: &Var) -> ErrorCovariance {
        match self {
            ErrorCovariance::Dense(own) => ErrorCovariance::Dense(own.followed_by(&added.diagonal_matrix())),
            ErrorCovariance::Diagonal { variances, exact } => ErrorCovariance::Diagonal {
                variances: variances.above(added),
                exact: exact.as_ref().map(|own| own.placed((0, 0), (self.series() + added.len(), own.ncols()))),
            },
        }
    }

    pub fn dense(&self) -> Var {
        match self {
            ErrorCovariance::Dense(covariance) => covariance.clone(),
            ErrorCovariance::Diagonal { variances, exact: None } => variances.diagonal_matrix(),
            ErrorCovariance::Diagonal { variances, exact: Some(exact) } => &variances.diagonal_matrix() - &exact.gram(),
        }
    }
}

/// How the state is observed. The loadings and intercepts of series without errors must be constants.
#[derive(Clone)]
pub(crate) struct Measurement {
    pub intercept: Var,
    pub loadings: Var,
    pub noise: ErrorCovariance,
}

/// The same with the whole covariance written out.
pub(crate) struct DenseMeasurement {
    pub intercept: Var,
    pub loadings: Var,
    pub noise: Var,
}

impl Measurement {
    pub fn dense(&self) -> DenseMeasurement {
        let noise = self.noise.dense().placed((0, 0), (self.intercept.len(), self.intercept.len()));
        DenseMeasurement { intercept: self.intercept.clone(), loadings: self.loadings.clone(), noise }
    }
}

#[derive(Clone)]
pub(crate) struct StateSpace {
    /// One step of time.
    pub dynamics: Dynamics,
    pub measurement: Measurement,
    pub prior: Prior,
    pub nonlinear: Option<Nonlinear>,
}

/// The series with errors, where they are not linear in the state. They take the place of those rows of [`Measurement`].
#[derive(Clone)]
pub(crate) struct Nonlinear {
    pub rates: Rates,
    /// The date of each step of the time grid.
    pub dates: Vec<jiff::civil::Date>,
    /// What is added to a lower bound at each.
    pub shifts: Vec<f64>,
    pub is_iterated: bool,
}
