//! The combinations of parameters that the quotes leave open.

use serde::{Deserialize, Serialize};

use super::CalibratedParameters;
use super::family::{Family, LEAST_COUNT, LEAST_ERROR};
use crate::algebra::{Expr, Symbol};
use crate::numeric::{Mat, Products, column, symmetric_eigen};
use crate::search::{LocalSearch, scaled_directions};

/// No quote is taken as known to better than a tenth of a basis point.
const LEAST_NOISE: f64 = 1e-5;

/// The size of a root counts as at least this, per year, and that of another parameter as this share of the largest.
const LEAST_ROOT: f64 = 0.05;
const LEAST_SHARE: f64 = 0.3;

/// A way to move the parameters by their own size that changes the fit by less than one squared error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Direction {
    /// The parameters that move, each with its change. The largest is as large as its parameter.
    pub changes: Vec<(String, f64)>,
}

/// By the curvature of the sum of squares. A parameter on a bound does not move.
pub(super) fn directions(family: &Family, best: &LocalSearch) -> Option<Vec<Direction>> {
    let named = |point: &Mat| Some(CalibratedParameters::of(family.hjm, &family.model(&point.into())?.0)?.named);
    let (point, count, rmse) = (column(best.point.iter().copied()), family.misfit.count(), family.rmse(best.value));
    let (names, values): (Vec<String>, Vec<f64>) = named(&point)?.into_iter().unzip();
    let in_roots = Expr::symbols_of(family.hjm.model.own.a.entries());
    let is_root = |j: usize| in_roots.contains(&Symbol::new(&names[j]));
    let largest = (0..names.len()).filter(|&j| !is_root(j)).map(|j| values[j].abs()).fold(1e-8, f64::max);
    let size = |j: usize| values[j].abs().max(if is_root(j) { LEAST_ROOT } else { LEAST_SHARE * largest });
    let steepness =
        count as f64 / count.max(LEAST_COUNT) as f64 * (rmse.hypot(LEAST_ERROR) / rmse.max(LEAST_NOISE)).powi(2);
    let errors = scaled_directions(&(best.clone().hessian(family)? * steepness), &best.fixed)?.0;
    let mut slopes = Mat::zeros(names.len(), point.len());
    for k in 0..point.len() {
        let step = column((0..point.len()).map(|i| f64::from(i == k) * 1e-7 * point[k].abs().max(0.01)));
        let (ahead, behind) = (named(&(&point + &step))?, named(&(&point - &step))?);
        for (j, name) in names.iter().enumerate() {
            // The sign of a shock is a convention, which may turn between the two.
            let change = [-1.0, 1.0]
                .map(|sign| ahead[name] + sign * behind[name])
                .into_iter()
                .min_by(|a, b| a.abs().total_cmp(&b.abs()))?;
            slopes[(j, k)] = change / (2.0 * step[k] * size(j));
        }
    }
    let spread = slopes.times(&errors);
    let (variances, vectors) = symmetric_eigen(&spread.times_t(&spread))?;
    let direction = |k: usize| {
        let most = vectors[(vectors.column(k).iamax(), k)];
        let moved = (0..names.len()).filter(|&j| (vectors[(j, k)] / most).abs() > 0.1);
        Direction { changes: moved.map(|j| (names[j].clone(), vectors[(j, k)] / most * size(j))).collect() }
    };
    Some((0..variances.len()).filter(|&k| variances[k] > 1.0).map(direction).collect())
}
