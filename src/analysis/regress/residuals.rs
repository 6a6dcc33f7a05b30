//! The autocorrelation that a VAR(1) of yields leaves in its residuals (Feunou and Fontaine, Table 4).

use serde::Serialize;

use crate::analysis::statistics::{Regression, row};
use crate::model::Autoregression;
use crate::numeric::{Mat, Products, block};

/// Regressions among the residuals, without constants and with White's standard errors.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ResidualDiagnostics {
    /// Each residual on one of its own lags: one row for each lag from 1 to 6, and one entry a yield.
    pub own_lags: Vec<Vec<Regression>>,
    /// Each residual on the first lag of each: one row a lagged yield.
    pub cross: Vec<Vec<Regression>>,
    /// The average residual on the first lags of all.
    pub average: Regression,
    /// Each residual on the fit of `average`.
    pub loadings: Vec<Regression>,
}

impl ResidualDiagnostics {
    pub(super) fn new(yields: &Mat) -> Option<ResidualDiagnostics> {
        let residuals = Autoregression::fit(yields, 1)?.residuals;
        let (count, dates) = Some(residuals.shape()).filter(|shape| shape.1 > 8)?;
        let each_on = |lag: usize, regressor: &dyn Fn(usize) -> Mat| {
            (0..count)
                .map(|j| Regression::new(&regressor(j), &block(&residuals, j..j + 1, lag..dates), 0))
                .collect::<Option<Vec<_>>>()
        };
        let lagged = |i: usize, lag: usize| block(&residuals, i..i + 1, 0..dates - lag);
        let all_lagged = block(&residuals, 0..count, 0..dates - 1);
        let average =
            Regression::new(&all_lagged, &row(block(&residuals, 0..count, 1..dates).row_mean().as_slice()), 0)?;
        Some(ResidualDiagnostics {
            own_lags: (1..=6).map(|lag| each_on(lag, &|j| lagged(j, lag))).collect::<Option<_>>()?,
            cross: (0..count).map(|i| each_on(1, &|_| lagged(i, 1))).collect::<Option<_>>()?,
            loadings: each_on(1, &|_| row(&average.coefficients).times(&all_lagged))?,
            average,
        })
    }
}
