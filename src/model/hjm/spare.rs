//! The parameters of a typed model that yields do not identify: which to hold, and at what values.
//!
//! No one choice reaches every volatility. So each local search holds those that suit its start, and the estimate is
//! then moved to the plainest values that give the same model.

use super::Hjm;
use super::likeness::Likeness;
use super::roles::Role;
use crate::numeric::{Mat, Products, Var, block};

/// A coordinate must move at least this much with an idle direction to be held in its place.
const LEAST_PIVOT: f64 = 1e-4;
/// Plain values may make the matrices up to this many times as large.
const MOST_GROWTH: f64 = 10.0;

/// The idle directions that leave coordinate `i` alone.
fn without(directions: &Mat, i: usize) -> Mat {
    let row = block(directions, i..i + 1, 0..directions.ncols());
    directions - directions.times_t(&row).times(&row) / row.norm_squared().max(1e-300)
}

impl Hjm {
    /// The values at which a name may be held, in the order in which they are tried: the user's own, one for the
    /// weights of the short rate, zero, and one for any other scale.
    fn plain_values(&self) -> Vec<(usize, f64)> {
        let those = |wanted: fn(&Role) -> bool, value: f64| {
            Vec::from_iter((0..self.names.len()).rev().filter(|&i| wanted(&self.roles[i])).map(|i| (i, value)))
        };
        let given =
            (0..self.names.len()).rev().filter_map(|i| Some((i, *self.model.values().get(self.names[i].name())?)));
        let others = [
            those(|own| own.is_weight, 1.0),
            those(|own| own.above_diagonal_of_b, 0.0),
            those(|own| own.in_a && !own.in_b && !own.on_diagonal_of_a, 0.0),
            those(|own| !own.is_weight, 0.0),
            those(|own| !own.is_weight, 1.0),
        ];
        given.chain(others.concat()).collect()
    }

    /// The coordinates that a search from `shape` holds. Those at plain values go first.
    pub fn spare(&self, shape: &[f64]) -> Vec<usize> {
        let chosen = || {
            let (mut directions, mut held) = (Likeness::to_shape(self, shape)?.idle_directions(shape)?, Vec::new());
            let (values, plain) = (self.values(&Var::vector(shape)), self.plain_values());
            while held.len() + self.identified < shape.len() {
                let pivot = |i: usize| directions.row(i).norm();
                let is_plain =
                    |&&(i, value): &&(usize, f64)| (values[i] - value).abs() < 1e-14 && pivot(i) > LEAST_PIVOT;
                let largest = || (0..shape.len()).max_by(|&i, &j| pivot(i).total_cmp(&pivot(j)));
                let next = plain.iter().find(is_plain).map(|own| own.0).or_else(largest)?;
                directions = without(&directions, next);
                held.push(next);
            }
            held.sort_unstable();
            Some(held)
        };
        self.has_spare()
            .then(chosen)
            .flatten()
            .unwrap_or_else(|| (0..self.names.len()).filter(|&i| self.roles[i].is_spare).collect())
    }

    /// The shape of the same volatility that has as many plain values as it can. A value is passed over if the
    /// volatility cannot be had with it, or only by terms that cancel.
    pub fn plainest(&self, shape: &[f64]) -> Option<Vec<f64>> {
        let likeness = self.has_spare().then(|| Likeness::to_shape(self, shape))??;
        let sizes = |shape: &[f64]| {
            let [a, c0, _, b] = self.regular.call(&self.values(&Var::vector(shape)))?;
            Some([a.amax().max(1.0), b.amax() * c0.amax()])
        };
        let is_movable = |shape: &[f64], held: &[usize]| {
            let next =
                |directions: Mat, &i: &usize| (directions.row(i).norm() > LEAST_PIVOT).then(|| without(&directions, i));
            likeness.idle_directions(shape).is_some_and(|all| held.iter().try_fold(all, next).is_some())
        };
        let (most, mut shape, mut held) = (sizes(shape)?.map(|own| MOST_GROWTH * own), shape.to_vec(), Vec::new());
        for (i, value) in self.plain_values() {
            let more = [&held[..], &[i]].concat();
            if held.len() + self.identified == shape.len() || !is_movable(&shape, &more) {
                continue;
            }
            let mut start = shape.clone();
            start[i] = self.shape(&vec![value; shape.len()])[i];
            let is_given = self.model.values().get(self.names[i].name()) == Some(&value);
            let is_moderate = |own: &[f64]| is_given || sizes(own).is_some_and(|[a, b]| a <= most[0] && b <= most[1]);
            let found = likeness.nearest_in(start, &Vec::from_iter((0..shape.len()).filter(|i| !more.contains(i))));
            if let Some((found, _)) =
                found.filter(|(own, gap)| *gap < 0.1 * Likeness::EXACT && is_moderate(own) && is_movable(own, &more))
            {
                (shape, held) = (found, more);
            }
        }
        Some(shape)
    }

    /// The names that are held at these values of all, as in `a = 1 and b = 0`.
    pub fn held_values(&self, values: &[f64]) -> String {
        let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value) + 0.0;
        let spare = if self.has_spare() { self.spare(&self.shape(values)) } else { Vec::new() };
        let mut all = Vec::from_iter(spare.into_iter().map(|i| format!("{} = {}", self.names[i], short(values[i]))));
        let last = all.pop().unwrap_or_default();
        if all.is_empty() { last } else { format!("{} and {last}", all.join(", ")) }
    }
}
