//! Looks for yields that are probably typos or in another unit. Nothing is changed.

use rayon::prelude::*;

use super::grid::some_of;
use super::{Panel, Tenor};

/// How far, as a decimal, a yield must leave both its own path and the curve. US yields moved less even in 1980.
const JUMP: f64 = 0.02;
/// A change of level by this factor is more likely a change of unit.
const FACTOR: f64 = 20.0;

/// How far `value` lies beyond both of its neighbours, or beyond the only one.
fn beyond(value: f64, neighbours: [Option<f64>; 2]) -> Option<f64> {
    let (low, high) = match neighbours {
        [Some(a), Some(b)] => (a.min(b), a.max(b)),
        [Some(a), None] | [None, Some(a)] => (a, a),
        [None, None] => return None,
    };
    Some((low - value).max(value - high))
}

fn differ_in_unit(a: f64, b: f64) -> bool {
    a.max(b) > JUMP && a.max(b) > FACTOR * a.min(b)
}

fn mean_size(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value.abs(), count + 1.0));
    sum / f64::max(count, 1.0)
}

/// At most one message, which lists the first suspects.
pub(super) fn suspects(panel: &Panel) -> Option<String> {
    let (yields, dates) = (panel.yields(), panel.dates());
    let tenor = |j: usize| Tenor::from_years(panel.maturities()[j]);
    let at = |t: usize, j: usize| *yields.get(t)?.get(j)?;
    let mut found = Vec::new();
    let step = yields.len().div_ceil(100);
    let size =
        |j: usize| Some(mean_size(yields.iter().step_by(step).filter_map(|row| row[j]))).filter(|&size| size > 0.0);
    for j in 1..panel.maturities().len() {
        if size(j - 1).zip(size(j)).is_some_and(|(a, b)| differ_in_unit(a, b) && a.max(b) > 2.5 * FACTOR * a.min(b)) {
            found.push(format!("the whole {} column against the {}", tenor(j), tenor(j - 1)));
        }
    }
    let level = |t: usize| mean_size(yields[t].iter().flatten().copied());
    // Nearly every row is close to the one before it, which clears all of its yields at once.
    let is_calm = |t: usize| {
        let is_near = |pair: (&Option<f64>, &Option<f64>)| {
            pair.0.is_none_or(|now| pair.1.is_some_and(|before| (now - before).abs() <= JUMP))
        };
        t > 0 && yields[t].iter().zip(&yields[t - 1]).all(is_near)
    };
    for t in (0..yields.len()).into_par_iter().filter(|&t| !is_calm(t)).collect::<Vec<_>>() {
        let row = &yields[t];
        for (j, value) in row.iter().enumerate().filter_map(|(j, value)| Some((j, (*value)?))) {
            let in_time = beyond(value, [at(t.wrapping_sub(1), j), at(t + 1, j)]);
            if in_time.is_some_and(|distance| distance <= JUMP) {
                continue;
            }
            let is_odd = match (in_time, beyond(value, [at(t, j.wrapping_sub(1)), at(t, j + 1)])) {
                (Some(in_time), Some(on_curve)) => on_curve > 0.5 * in_time || in_time > 5.0 * JUMP,
                (Some(distance), None) | (None, Some(distance)) => distance > 3.0 * JUMP,
                (None, None) => false,
            };
            if is_odd {
                found.push(format!("{} on {} ({:.2}%)", tenor(j), dates[t], 100.0 * value));
            }
        }
        if t > 0 && differ_in_unit(level(t - 1), level(t)) {
            found.push(format!("the level from {} to {}", dates[t - 1], dates[t]));
        }
    }
    (!found.is_empty())
        .then(|| format!("probable typos or outliers, kept as they are: {}. Check them in the file.", some_of(&found)))
}
