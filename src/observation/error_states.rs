//! Errors of the quotes that are states of the filter, after those of the model.

use std::sync::Arc;

use crate::data::same_time;
use crate::filter::Dynamics;
use crate::numeric::{Mat, Var};

/// A few shapes, each times an AR(1) of its own.
#[derive(Clone)]
pub(crate) struct ErrorStates {
    /// Their maturities, and one column a shape.
    pub(super) shapes: Arc<(Vec<f64>, Mat)>,
    /// The autocorrelation over `step` years, and the standard deviation.
    pub(super) rho: Var,
    pub(super) sigma: Var,
    pub(super) step: f64,
}

impl ErrorStates {
    /// Their stationary covariance.
    pub fn covariance(&self) -> Var {
        self.sigma.squared().diagonal_matrix()
    }

    /// Their dynamics over `time` years.
    pub fn over(&self, time: f64) -> Dynamics {
        let power = time / self.step;
        let matrix =
            self.rho.each(|_, rho| (rho.powf(power), if rho > 0.0 { power * rho.powf(power - 1.0) } else { 0.0 }));
        let renewed = matrix.each(|_, kept| (1.0 - kept * kept, -2.0 * kept)).diagonal_matrix();
        Dynamics {
            drift: Var::zeros(self.rho.len(), 1),
            matrix: matrix.diagonal_matrix(),
            covariance: &renewed * &self.covariance(),
        }
    }

    /// The loadings of rates on them: linear between the maturities of the fit, and zero outside those.
    pub fn loadings(&self, maturities: &[f64]) -> Mat {
        let (known, shapes) = &*self.shapes;
        if maturities == known {
            return shapes.clone();
        }
        Mat::from_fn(maturities.len(), shapes.ncols(), |i, k| {
            match known.iter().position(|&m| m > maturities[i] || same_time(m, maturities[i])) {
                Some(j) if same_time(known[j], maturities[i]) => shapes[(j, k)],
                Some(j) if j > 0 => {
                    let share = (maturities[i] - known[j - 1]) / (known[j] - known[j - 1]);
                    shapes[(j - 1, k)] * (1.0 - share) + shapes[(j, k)] * share
                }
                _ => 0.0,
            }
        })
    }
}
