//! The bounds that families build into their coordinates, and what it means to end on one.

use std::ops::Range;

use crate::estimate::maximise::Task;
use crate::model::OrderedRoots;
use crate::search::CoordinateBound;

pub(super) const MERGE: &str = "the two roots merge, and their volatilities are huge and cancel";

/// The bounds of ordered roots, which are the first coordinates.
pub(super) fn of_roots(ordered: Option<OrderedRoots>, names: &[String], point: &[f64]) -> Vec<CoordinateBound> {
    let Some(ordered) = ordered else { return Vec::new() };
    let bound = |(index, (value, is_upper)): (usize, (f64, bool))| {
        let name = &names[index];
        let message = match index {
            _ if is_upper => format!(
                "{name} is at its upper bound, a root of {:.4} a year: that state moves only the very short end. It has no standard error; --max-root moves the bound.",
                ordered.high
            ),
            0 => format!(
                "{name} is at its lower bound, a root of {}{}. It has no standard error; --min-root moves the bound.",
                ordered.low,
                if ordered.low < 1e-5 {
                    ": the level of yields does not revert under Q, so there is no long-run yield"
                } else {
                    ""
                }
            ),
            _ => format!(
                "{name} is at its bound next to {}: {MERGE}. It has no standard error; a model that repeats the root fits as well.",
                names[index - 1]
            ),
        };
        CoordinateBound { index, value, parameter: name.clone(), message: Some(message) }
    };
    ordered.nearest_bounds(point).into_iter().enumerate().map(bound).collect()
}

/// The bounds of the standard deviations of the errors.
pub(super) fn of_noise(task: &Task, places: Range<usize>) -> Vec<CoordinateBound> {
    let bound = |(k, index): (usize, usize)| {
        let name = if places.len() == 1 { "sigma".into() } else { format!("sigmas[{}]", k + 1) };
        let message = match task.estimator.bounds.min_noise {
            Some(least) => Some(format!(
                "{name} is at its lower bound of {least} basis points. It has no standard error; --min-noise moves the bound."
            )),
            // Beside persistent errors, that is where any smoothed curve puts it.
            None if task.errors.is_some() => None,
            None => Some(format!(
                "{name} is at its lower bound of 0.01 basis points: those observations are fitted almost exactly. It has no standard error."
            )),
        };
        CoordinateBound { index, value: 0.0, parameter: name, message }
    };
    places.clone().enumerate().map(bound).collect()
}
