//! Ending exactly on a bound that is built into the coordinates.

use super::{LocalSearch, ObjectiveFunction, TUNING};

/// A value at which a coordinate puts a parameter on a bound, and what that would mean.
pub(crate) struct CoordinateBound {
    pub index: usize,
    pub value: f64,
    pub parameter: String,
    pub message: Option<String>,
}

/// Moves onto its bound each coordinate that ends next to one, where that costs nothing. `bounds` gives coordinates,
/// each with the nearest value at which it is on a bound. Returns those that now are.
pub(crate) fn settle_on_bounds(
    function: &dyn ObjectiveFunction,
    best: &mut LocalSearch,
    bounds: &[(usize, f64)],
) -> Vec<usize> {
    let (tolerance, mut settled) = (TUNING.final_tolerance, Vec::new());
    let bounds: Vec<(usize, f64)> = bounds.iter().copied().filter(|bound| !best.fixed.contains(&bound.0)).collect();
    let moved = |from: &LocalSearch, index: usize, value: f64| {
        let mut moved = from.clone();
        moved.point[index] = value;
        moved.measure(function).map(|_| moved)
    };
    // A bound is a stationary point of its coordinate, so a search that starts on one stays there even where it should not.
    for &(index, bound) in &bounds {
        let inside = ((best.point[index] - bound).abs() < 0.005).then(|| moved(best, index, bound + 0.01)).flatten();
        if let Some(mut freed) = inside.filter(|inside| inside.merit > best.merit + tolerance) {
            freed.inverse_hessian = None;
            freed.advance(function, 20 * freed.point.len(), tolerance, true);
            freed.enforce(function);
            if freed.is_feasible && freed.value > best.value {
                *best = freed;
            }
        }
    }
    for (index, bound) in bounds {
        let near = ((best.point[index] - bound).abs() < 0.1).then(|| moved(best, index, bound)).flatten();
        let Some(mut trial) = near.filter(|trial| trial.merit > best.merit - 1.0) else { continue };
        let is_no_worse = |trial: &LocalSearch| trial.is_feasible && trial.value > best.value - 10.0 * tolerance;
        trial.fix(index);
        if !is_no_worse(&trial) {
            trial.advance(function, 60, tolerance, false);
        }
        trial.project(function);
        if is_no_worse(&trial) {
            // A later search of other data may leave the bound, so it gets the curvature with this coordinate free.
            *best = LocalSearch { converged: best.converged, inverse_hessian: best.inverse_hessian.take(), ..trial };
            settled.push(index);
        }
    }
    settled
}
