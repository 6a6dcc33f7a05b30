//! Numbers of any unit that are far from those beside them.

use crate::data::cells::some_of;

/// How many times the usual change a spike must be. At an end, where it may be a lasting step, twice that.
const SHARPNESS: f64 = 6.0;

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    values.get((share * values.len().saturating_sub(1) as f64) as usize).copied().unwrap_or(0.0)
}

/// The values of a path that leave it and come back: by more than its own range, or as by a misplaced decimal point.
pub(crate) fn spikes(path: &[f64]) -> Vec<usize> {
    let changes = path.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&change| change > 0.0);
    let usual = quantile(changes, if path.len() < 6 { 0.0 } else { 0.5 });
    let range = quantile(path.iter().copied(), 0.9) - quantile(path.iter().copied(), 0.1);
    let is_spike = |&i: &usize| {
        let (is_first, is_last) = (i == 0, i + 1 == path.len());
        let [a, b] = [if is_first { 2 } else { i - 1 }, if is_last { i - 2 } else { i + 1 }].map(|k| path[k]);
        let distance = (a.min(b) - path[i]).max(path[i] - a.max(b)) / if is_first || is_last { 2.0 } else { 1.0 };
        let is_rescaled = (0.7..1.4).contains(&(a / b)) && !(0.2..5.0).contains(&(path[i] / a));
        distance > SHARPNESS * usual && (distance > 2.0 * range || is_rescaled)
    };
    (0..path.len()).filter(|_| path.len() > 3).filter(is_spike).collect()
}

/// The warning for suspects, each of which is given by its place.
pub(crate) fn doubt(suspects: &[String]) -> Option<String> {
    let message =
        || format!("probable typos or outliers, kept as they are: {}. Check them in the file.", some_of(suspects));
    (!suspects.is_empty()).then(message)
}
