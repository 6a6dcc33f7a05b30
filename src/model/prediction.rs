//! The distribution of future yields, as they will be observed.

use super::{Affine, Noise, System, overflow};
use crate::data::same_time;
use crate::error::Result;
use crate::numeric::{Mat, Products, to_vec};

/// Yields at one horizon, as a function of today's state and persistent errors.
pub(crate) struct Predictive {
    mean: Affine,
    /// What the shocks until then add to each variance, and what the independent errors add.
    of_shocks: Vec<f64>,
    of_errors: Vec<f64>,
}

/// The diagonal of `matrix · inner · matrix'`.
fn variances(matrix: &Mat, inner: &Mat) -> Vec<f64> {
    let spread = matrix.times(inner);
    (0..matrix.nrows()).map(|i| (0..matrix.ncols()).map(|k| spread[(i, k)] * matrix[(i, k)]).sum()).collect()
}

impl System {
    /// The covariance of the independent errors of these yields, in a fit of the maturities `own`. Without one variance
    /// for all, other maturities have none.
    pub fn error_covariance(&self, own: &[f64], maturities: &[f64]) -> Mat {
        let count = maturities.len();
        match &self.process.noise {
            Noise::Common(variance) => Mat::from_fn(count, count, |i, j| variance[0] * f64::from(i == j)),
            Noise::Full { covariance, .. } => {
                let place = |&maturity: &f64| own.iter().position(|&m| same_time(m, maturity));
                let (places, covariance): (Vec<_>, _) = (maturities.iter().map(place).collect(), covariance.dense());
                Mat::from_fn(count, count, |i, j| places[i].zip(places[j]).map_or(0.0, |at| covariance[at]))
            }
        }
    }

    pub fn predictive(&self, own: &[f64], maturities: &[f64], horizon: f64) -> Result<Predictive> {
        let (yields, ahead) = (self.observed_yields(maturities)?, self.process.with_errors_over(horizon)?);
        let errors = self.error_covariance(own, maturities);
        Ok(Predictive {
            of_shocks: variances(&yields.matrix, &ahead.covariance),
            of_errors: (0..maturities.len()).map(|j| errors[(j, j)]).collect(),
            mean: yields.after(&Affine { constant: ahead.drift, matrix: ahead.matrix }),
        })
    }
}

impl Predictive {
    /// The means and the standard deviations, from a state with this covariance. The variance of future shocks is
    /// `scale` times the model's.
    pub fn at(&self, state: &Mat, covariance: &Mat, scale: f64) -> Result<[Vec<f64>; 2]> {
        let parts = variances(&self.mean.matrix, covariance).into_iter().zip(&self.of_shocks).zip(&self.of_errors);
        let total = parts.map(|((of_state, of_shocks), of_errors)| of_state + scale * of_shocks + of_errors);
        let both = [to_vec(&self.mean.at(state)), total.map(|v| if v < 0.0 { 0.0 } else { v.sqrt() }).collect()];
        both.iter().flatten().all(|v| v.is_finite()).then_some(both).ok_or_else(|| overflow("the forecast"))
    }
}
