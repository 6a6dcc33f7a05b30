//! The regressions of each holding period, and the factor that they share.

use serde::Serialize;

use super::{FiniteLags, ModelCheck, Recursive, SingleFactor};
use crate::analysis::Regression;
use crate::numeric::{Mat, principal_components, to_rows};

/// The regressions of one holding period.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HorizonRegressions {
    /// The holding period in years.
    pub horizon: f64,
    /// The number of returns of each bond.
    pub observations: usize,
    /// The lags of the Newey-West standard errors.
    pub newey_west_lags: usize,
    /// Each bond on a constant and the forward rates.
    pub unrestricted: Vec<Regression>,
    /// All bonds on one combination of them.
    pub single_factor: SingleFactor,
    /// That combination with some of its lags.
    pub finite_lags: FiniteLags,
    /// That combination with all its lags, geometrically weighted.
    pub recursive: Recursive,
    /// What each fit implies.
    pub models: Vec<ModelCheck>,
}

/// The principal components of the recursive factors of the holding periods.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CommonFactor {
    /// The share of the variance of each component.
    pub shares: Vec<f64>,
    /// The weights, one row a component.
    pub weights: Vec<Vec<f64>>,
}

impl CommonFactor {
    pub(super) fn new(horizons: &[HorizonRegressions]) -> Option<CommonFactor> {
        let dates = horizons.get(1)?.recursive.factor.len();
        let (variances, weights) =
            principal_components(&Mat::from_fn(horizons.len(), dates, |h, t| horizons[h].recursive.factor[t]))?;
        Some(CommonFactor {
            shares: variances.iter().map(|v| v / variances.iter().sum::<f64>()).collect(),
            weights: to_rows(&weights),
        })
    }
}
