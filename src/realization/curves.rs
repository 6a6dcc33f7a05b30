//! Further curves on the shocks of the nominal one.

use crate::algebra::{ExpPoly, Expr, Matrix, Symbol};

pub(super) const NOMINAL: &str = "nominal";
pub(super) const REAL: &str = "real";
pub(super) const INFLATION: &str = "inflation";

/// In a file it holds the loadings of the log price level on the shocks, and in equations it names that level.
pub(super) const PRICE_LEVEL: &str = "price_level";

/// Each list has one entry a shock. The shocks of the nominal curve come first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curves {
    /// The name of each curve, and the volatility of its forward rates. Inflation stands here as the real curve.
    pub(super) volatilities: Vec<(String, Vec<ExpPoly>)>,
    /// The loadings of the log price level.
    pub(super) price_level: Vec<Expr>,
}

impl Curves {
    pub fn is_empty(&self) -> bool {
        self.volatilities.is_empty()
    }

    pub(super) fn symbols(&self) -> Vec<Symbol> {
        let of_curves = self.volatilities.iter().flat_map(|own| &own.1).flat_map(ExpPoly::symbols);
        Expr::symbols_of(&Vec::from_iter(of_curves.map(Expr::symbol).chain(self.price_level.iter().cloned())))
    }

    pub(super) fn price_row(&self) -> Matrix {
        Matrix::from_fn(1, self.price_level.len(), |_, j| self.price_level[j].clone())
    }
}
