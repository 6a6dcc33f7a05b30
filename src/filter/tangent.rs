//! Rates near one state: their slopes, and their means where the state is normal.

use super::{Affine, Jet, Rates};
use crate::numeric::{Mat, Products, block, column};

/// Rates and their slopes at a state.
pub(crate) struct Tangent {
    pub values: Mat,
    pub slopes: Mat,
}

impl From<&Jet<'_>> for Tangent {
    fn from(jet: &Jet) -> Tangent {
        let (count, width) = jet.matrix.shape();
        Tangent { values: block(&jet.matrix, 0..count, 0..1), slopes: block(&jet.matrix, 0..count, 1..width) }
    }
}

impl Rates {
    /// Their means, where the state is normal. Those of options are exact, and the others right to the second order.
    pub fn mean_at(&self, mean: &Mat, covariance: &Mat, shift: f64) -> Mat {
        if self.is_linear() {
            return self.linear.at(mean);
        }
        let averaged = self.averaged_over(&covariance.into());
        let mut values = averaged.at(mean, shift);
        for own in averaged.terms.iter().filter(|own| own.widths.is_empty()) {
            let (mut inner, mut local, weights) = (Jet::new(&own.inner), own.function.local(&[]), own.weights.t());
            inner.move_to(mean.as_slice(), shift);
            local.move_to(&inner.matrix, shift, &mut vec![0.0; weights.nrows() * inner.matrix.ncols()]);
            let slopes = Tangent::from(&inner).slopes;
            let (spread, mut bent) = (slopes.times(covariance), slopes.clone());
            values += column(weights.as_slice().chunks_exact(weights.nrows()).map(|weights| {
                local.curvature(weights, slopes.as_slice(), bent.as_mut_slice());
                0.5 * bent.dot(&spread)
            }));
        }
        values
    }

    pub fn tangent(&self, state: &Mat, shift: f64) -> Tangent {
        let mut jet = Jet::new(self);
        jet.move_to(state.as_slice(), shift);
        Tangent::from(&jet)
    }

    /// The affine map that touches them at a state. It is off the gradient tape.
    pub fn linearised(&self, state: &Mat, shift: f64) -> Affine {
        let Tangent { values, slopes } = self.tangent(state, shift);
        Affine { constant: (values - slopes.times(state)).into(), matrix: slopes.into() }
    }
}
