//! Looks for yields that are probably typos, in another unit, or zeros in place of gaps. Nothing is changed.

use rayon::prelude::*;

use crate::data::cells::some_of;
use crate::data::tables::spikes;
use crate::data::{Panel, Tenor};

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
pub(crate) fn suspects(panel: &Panel) -> Option<String> {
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
                // A lone curve has only its own shape to go by.
                (None, Some(distance)) if yields.len() == 1 && j > 0 && j + 1 < row.len() => distance > 0.5 * JUMP,
                (None, Some(distance)) if yields.len() == 1 && j > 0 && panel.maturities()[j - 1] >= 2.0 => {
                    distance > JUMP
                }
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
    spikes::doubt(&found)
}

/// The most dates in a stretch, and how many times the usual change its two jumps must be.
const LONGEST_STRETCH: usize = 60;
const SHARPNESS: f64 = 8.0;
/// No yield goes from this far, as a decimal, to exactly zero and back.
const CLEAR_OF_ZERO: f64 = 0.005;

/// The rows and the yields of one maturity, without its gaps.
fn column(panel: &Panel, j: usize) -> Vec<(usize, f64)> {
    panel.yields().iter().enumerate().filter_map(|(t, row)| Some((t, row[j]?))).collect()
}

/// The maturities in which some yield and the one before it pass the test. One pass by rows spares copying the others.
fn columns_with(panel: &Panel, test: impl Fn(Option<f64>, f64) -> bool) -> Vec<usize> {
    let mut columns = vec![(None, false); panel.maturities().len()];
    for row in panel.yields() {
        for (cell, (before, found)) in row.iter().zip(&mut columns) {
            if let Some(now) = *cell {
                *found |= test(before.replace(now), now);
            }
        }
    }
    (0..columns.len()).filter(|&j| columns[j].1).collect()
}

/// Runs of dates that a maturity enters with a jump and leaves with a jump back, both far larger than its usual changes.
pub(crate) fn stretches(panel: &Panel) -> Option<String> {
    let mut found = Vec::new();
    for j in columns_with(panel, |before, now| before.is_some_and(|before| (now - before).abs() > JUMP)) {
        let path = column(panel, j);
        let changes: Vec<f64> = path.windows(2).map(|pair| pair[1].1 - pair[0].1).collect();
        let jumps: Vec<usize> = (0..changes.len()).filter(|&i| changes[i].abs() > JUMP).collect();
        for (start, end) in jumps.iter().copied().zip(jumps.iter().copied().skip(1)) {
            let size = changes[start].abs().min(changes[end].abs());
            if !(2..=LONGEST_STRETCH).contains(&(end - start)) || (changes[start] + changes[end]).abs() > size {
                continue;
            }
            let around = (start.saturating_sub(6)..changes.len().min(end + 7)).filter(|&i| i != start && i != end);
            let mut usual: Vec<f64> = around.map(|i| changes[i].abs()).collect();
            usual.sort_unstable_by(f64::total_cmp);
            if size > SHARPNESS * usual[usual.len() / 2] {
                found.push((path[start + 1].0, path[end].0));
            }
        }
    }
    found.sort_unstable();
    found.dedup();
    let spans: Vec<String> =
        found.iter().map(|&(first, last)| format!("{} to {}", panel.dates()[first], panel.dates()[last])).collect();
    (!spans.is_empty()).then(|| {
        format!(
            "yields jump away and back again, and were kept as they are: {}. Check them in the file.",
            some_of(&spans)
        )
    })
}

/// Exact zeros that probably stand for missing values, since the yields before and after them are far from zero.
pub(crate) fn zeros(panel: &Panel) -> Option<String> {
    let (mut found, dates) = (Vec::new(), panel.dates());
    for j in columns_with(panel, |_, now| now == 0.0) {
        let (path, mut start) = (column(panel, j), 0usize);
        for run in path.chunk_by(|a, b| (a.1 == 0.0) == (b.1 == 0.0)) {
            let (first, last) = (run[0].0, run[run.len() - 1].0);
            let mut beside: Vec<f64> =
                [start.wrapping_sub(1), start + run.len()].iter().filter_map(|&i| Some(path.get(i)?.1)).collect();
            start += run.len();
            let row = &panel.yields()[first];
            if beside.is_empty() {
                beside.extend([j.wrapping_sub(1), j + 1].iter().filter_map(|&j| *row.get(j)?));
            }
            let is_blank_row = row.len() > 2 && row.iter().all(|&cell| cell == Some(0.0));
            if run[0].1 == 0.0 && (is_blank_row || !beside.is_empty() && beside.iter().all(|y| y.abs() > CLEAR_OF_ZERO))
            {
                let tenor = Tenor::from_years(panel.maturities()[j]);
                found.push(match first == last {
                    true => format!("{tenor} on {}", dates[first]),
                    false => format!("{tenor} from {} to {}", dates[first], dates[last]),
                });
            }
        }
    }
    (!found.is_empty()).then(|| {
        format!(
            "zeros that may stand for missing values were kept as yields: {}. If so, empty those cells.",
            some_of(&found)
        )
    })
}

/// A whole curve that moves about a hundredfold between two dates joins two sources with different units.
pub(crate) fn change_of_unit(panel: &Panel) -> Option<String> {
    let is_rescaled = |rows: &[Vec<Option<f64>>]| {
        let pairs =
            || rows[0].iter().zip(&rows[1]).zip(panel.maturities()).filter_map(|((a, b), m)| Some(((*a)?, (*b)?, *m)));
        let all_within = |low: f64, high: f64| pairs().all(|(a, b, _)| (low..high).contains(&(a / b)));
        // Bills alone do fall from 1% to a basis point.
        (all_within(50.0, 200.0) || all_within(0.005, 0.02))
            && pairs().any(|(a, b, maturity)| maturity >= 1.0 && a.abs().max(b.abs()) > 0.003)
    };
    let t = panel.yields().windows(2).position(is_rescaled)?;
    Some(format!(
        "every yield changes about a hundredfold from {} to {}, so the unit may change there. Put all rows in one \
         unit, or keep one part with --from or --to, and give its --unit.",
        panel.dates()[t],
        panel.dates()[t + 1]
    ))
}
