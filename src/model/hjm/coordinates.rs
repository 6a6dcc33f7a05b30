//! The parts of a point of the search of an HJM model.

use crate::numeric::{Mat, Var};

#[derive(Clone)]
pub(crate) struct Coordinates<T = Mat> {
    /// The coordinates of ordered roots, or those of a typed model's parameters.
    pub shape: T,
    /// The drift under Q, as its distance from the one that fits the mean curve best.
    pub level: T,
    /// For a free Ω: the lower-triangular volatility of the components.
    pub volatility: T,
    /// For a free Ω: how each other state moves with the shocks to the components.
    pub spillover: T,
    /// The rows of the components, and then those of hidden factors and macro series, in the historical matrix and drift.
    pub reversion: T,
    pub drift: T,
    /// One for all the errors, or one a maturity.
    pub noise: T,
    /// The logarithm of the speed at which each unspanned history state forgets.
    pub forgetting: T,
    /// The loadings of hidden factors and macro series on the shocks of the yields, and on their own.
    pub macro_shared: T,
    pub macro_own: T,
}

impl Coordinates<Var> {
    pub(super) fn numbers(&self) -> Coordinates {
        Coordinates {
            shape: self.shape.to_mat(),
            level: self.level.to_mat(),
            volatility: self.volatility.to_mat(),
            spillover: self.spillover.to_mat(),
            reversion: self.reversion.to_mat(),
            drift: self.drift.to_mat(),
            noise: self.noise.to_mat(),
            forgetting: self.forgetting.to_mat(),
            macro_shared: self.macro_shared.to_mat(),
            macro_own: self.macro_own.to_mat(),
        }
    }
}
