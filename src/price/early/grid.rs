//! Backward induction on a grid, for up to three states.
//!
//! The shocks of a date are independent along its axes, so an expectation is one sum along each. That gives the value of waiting
//! on a grid of conditional means, which is smooth and is interpolated. The kink at the boundary of exercise is found on each line
//! of the first axis, and the weights around it are corrected. So the error falls as a high power of the spacing, and the price is
//! smooth in its inputs. The same steps, transposed, carry probability forwards.

use std::ops::Range;

use super::axis::{Axis, Band, SIDE, corrections, root};
use super::chain::{Bearings, Chain, Stop};
use crate::Monitor;
use crate::error::Result;
use crate::price::claim::Right;

/// For one, two and three states: the spacing over the length on which a function changes, the radius of the ball of nodes, and
/// the nodes of an interpolation.
const SPACING: [f64; 3] = [0.22, 0.4, 0.55];
const RADIUS: [f64; 3] = [7.0, 6.6, 6.0];
const WIDTH: [usize; 3] = [8, 8, 6];
/// The range of those lengths, in standard deviations.
const LENGTHS: [f64; 2] = [0.01, 1.2];
/// The most nodes of all dates together.
const MOST_NODES: f64 = 1e7;

type Shape = [Axis; 3];

/// The nodes of one date.
struct Level {
    /// The state along each axis. The first varies fastest.
    order: [usize; 3],
    axes: Shape,
    /// The grid of standardised conditional means. Along each axis, the deviation of those and that of the shock.
    means: Shape,
    memory: [f64; 3],
    noise: [f64; 3],
}

pub(super) struct Grid<'a> {
    chain: &'a Chain,
    rights: &'a [Right],
    levels: Vec<Level>,
    radius: f64,
    /// For each date, the share of each node on which the right is used.
    shares: Vec<Vec<f64>>,
    pub value: f64,
}

fn count(shape: &Shape) -> usize {
    shape.iter().map(|axis| axis.count()).product()
}

/// The expectations along one axis, or with `is_forward` their transpose. `counts` are those of `values`, and become the result's.
fn along(
    values: &[f64],
    counts: &mut [usize; 3],
    axis: usize,
    bands: &[Band],
    (to, is_forward): (usize, bool),
) -> Vec<f64> {
    let (inner, from) = (counts[..axis].iter().product::<usize>(), std::mem::replace(&mut counts[axis], to));
    let mut result = vec![0.0; values.len() / from * to];
    for (given, own) in values.chunks_exact(inner * from).zip(result.chunks_exact_mut(inner * to)) {
        if given.iter().all(|&value| value == 0.0) {
            continue;
        }
        for (i, (first, weights)) in bands.iter().enumerate() {
            match (inner, is_forward) {
                (1, false) => own[i] = weights.iter().zip(&given[*first..]).map(|(weight, value)| weight * value).sum(),
                (1, true) => own[*first..].iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * given[i]),
                _ => {
                    for (k, weight) in (*first..).zip(weights) {
                        let (from, to) = if is_forward { (i, k) } else { (k, i) };
                        own[to * inner..][..inner]
                            .iter_mut()
                            .zip(&given[from * inner..])
                            .for_each(|(sum, value)| *sum += weight * value);
                    }
                }
            }
        }
    }
    result
}

/// For each date the order of its axes, and the lengths on which its values change along them: at its nodes, and at its means.
fn lengths(chain: &Chain, rights: &[Right]) -> Vec<([usize; 3], [[f64; 3]; 2])> {
    let (bearings, mut all, mut later) = (chain.bearings(rights), Vec::new(), f64::MAX);
    for (stop, Bearings { payoff, boundary }) in chain.stops.iter().zip(&bearings).rev() {
        let (n, smoothing) = (chain.states, |j: usize| stop.noise[j] * payoff[j].abs().min(boundary[j].abs()));
        let mut order = [0, 1, 2];
        order.swap(0, (0..n).max_by(|&i, &j| smoothing(i).total_cmp(&smoothing(j))).unwrap_or(0));
        let width = |normal: &[f64]| normal.iter().zip(&stop.noise).map(|(a, b)| (a * b).powi(2)).sum::<f64>().sqrt();
        let (own, whole) =
            (smoothing(order[0]).min(later).min(0.5), width(payoff.as_slice()).min(width(boundary.as_slice())));
        let along = |length: &dyn Fn(usize) -> f64| {
            order.map(|j| {
                if j < n {
                    (length(j) / payoff[j].abs().max(boundary[j].abs()).max(1e-9)).clamp(LENGTHS[0], LENGTHS[1])
                } else {
                    0.0
                }
            })
        };
        all.push((order, [along(&|_| own), along(&|j| whole / stop.carry.row(j).norm().max(1e-9))]));
        later = whole;
    }
    all.reverse();
    all
}

impl Level {
    fn new(stop: &Stop, order: [usize; 3], spacings: [[f64; 3]; 2], radius: f64) -> Level {
        let memory = order.map(|j| if j < stop.noise.len() { stop.carry.row(j).norm() } else { 0.0 });
        let axis = |spacing: f64| if spacing > 0.0 { Axis::new(radius, spacing) } else { Axis::POINT };
        let axes = spacings[0].map(axis);
        let means = [0, 1, 2].map(|a| if memory[a] > 1e-10 { axis(spacings[1][a]) } else { Axis::POINT });
        Level { order, axes, means, memory, noise: order.map(|j| stop.noise.get(j).copied().unwrap_or(0.0)) }
    }

    /// The weights of the expectation at each mean of an axis.
    fn bands(&self, a: usize) -> Vec<Band> {
        (0..self.means[a].count())
            .map(|i| self.axes[a].expectation(self.memory[a] * self.means[a].node(i), self.noise[a]))
            .collect()
    }

    /// From values at the nodes to expectations at the means, or from weights of the means to weights of the nodes.
    fn step(&self, values: Vec<f64>, is_forward: bool) -> Vec<f64> {
        let (from, to) = if is_forward { (self.means, self.axes) } else { (self.axes, self.means) };
        let mut counts = from.map(Axis::count);
        let axes = (0..3).filter(|&a| self.axes[a].half > 0);
        axes.fold(values, |values, a| along(&values, &mut counts, a, &self.bands(a), (to[a].count(), is_forward)))
    }

    /// Each line along the first axis, as its places on the other two, with its nodes within the ball.
    fn lines(&self, radius: f64) -> impl Iterator<Item = ([usize; 2], Range<usize>)> {
        let [first, second, third] = self.axes;
        (0..third.count()).flat_map(move |k| (0..second.count()).map(move |j| [j, k])).filter_map(move |[j, k]| {
            let room = radius * radius - second.node(j).powi(2) - third.node(k).powi(2);
            let reach = ((room.max(0.0).sqrt() / first.spacing) as usize).min(first.half);
            (room > 0.0).then_some(([j, k], first.half - reach..first.half + reach + 1))
        })
    }

    fn start_of(&self, [j, k]: [usize; 2]) -> usize {
        (k * self.axes[1].count() + j) * self.axes[0].count()
    }
}

/// The factors of a date's payments, and last of its discount, as products of one table for each axis.
struct Factors(Vec<[Vec<f64>; 3]>);

impl Factors {
    fn new(stop: &Stop, level: &Level) -> Factors {
        let table = |i: usize, a: usize| {
            let (axis, exposure) = (level.axes[a], stop.exposures.get((i, level.order[a])).copied().unwrap_or(0.0));
            let (first, ratio) =
                (f64::from(a == 0) * stop.shifts[i] - exposure * axis.node(0), (-exposure * axis.spacing).exp());
            std::iter::successors(Some(first.exp()), |own| Some(own * ratio)).take(axis.count()).collect()
        };
        Factors((0..stop.shifts.len()).map(|i| [0, 1, 2].map(|a| table(i, a))).collect())
    }

    /// Factor `i` on a line, as one number times one for each node.
    fn on(&self, i: usize, [j, k]: [usize; 2], nodes: &Range<usize>) -> (f64, &[f64]) {
        let [first, second, third] = &self.0[i];
        (second[j] * third[k], &first[nodes.clone()])
    }
}

/// From the nodes of a date to the means of the next.
struct Onward {
    from: Shape,
    to: Shape,
    map: [[f64; 3]; 3],
    width: usize,
}

impl Onward {
    /// Calls `row` with each run of the means around a node: its place, its common weight, and the weights within it.
    #[inline]
    fn around(&self, node: [usize; 3], mut row: impl FnMut(usize, f64, &[f64])) {
        let z = [0, 1, 2].map(|a| self.from[a].node(node[a]));
        let [x, y, w] =
            [0, 1, 2].map(|a| self.to[a].stencil(self.map[a].iter().zip(z).map(|(a, b)| a * b).sum(), self.width));
        for (k, outer) in (w.0..).zip(&w.2[..w.1]) {
            for (j, inner) in (y.0..).zip(&y.2[..y.1]) {
                row((k * self.to[1].count() + j) * self.to[0].count() + x.0, outer * inner, &x.2[..x.1]);
            }
        }
    }
}

/// The share of each node of a line on which exercise gains, so that sums over the nodes are integrals over that region.
fn share_out(gains: &[f64], shares: &mut [f64]) {
    shares.iter_mut().zip(gains).for_each(|(share, &gain)| *share = f64::from(gain > 0.0));
    for cell in (0..gains.len() - 1).filter(|&i| (gains[i] > 0.0) != (gains[i + 1] > 0.0)) {
        let (sign, skipped) = (if gains[cell] > 0.0 { -1.0 } else { 1.0 }, (SIDE - 1).saturating_sub(cell));
        let around = shares[cell + 1 + skipped - SIDE..].iter_mut();
        around.zip(&corrections(root(gains, cell))[skipped..]).for_each(|(share, change)| *share += sign * change);
    }
}

impl<'a> Grid<'a> {
    /// The factor on the usual spacing at which the nodes are as many as they may be.
    pub fn finest(chain: &Chain, rights: &[Right]) -> f64 {
        let n = chain.states;
        let nodes = |own: &[f64; 3]| {
            own[..n].iter().map(|length| 2.0 * RADIUS[n - 1] / (SPACING[n - 1] * length)).product::<f64>()
        };
        (lengths(chain, rights).iter().map(|own| nodes(&own.1[0])).sum::<f64>() / MOST_NODES).powf(1.0 / n as f64)
    }

    /// Values the rights, with the usual spacing times `coarseness`.
    pub fn new(chain: &'a Chain, rights: &'a [Right], coarseness: f64, monitor: &Monitor) -> Result<Grid<'a>> {
        let (radius, spacing) = (RADIUS[chain.states - 1] + chain.tilt(), coarseness * SPACING[chain.states - 1]);
        let level = |(stop, (order, lengths)): (&Stop, (_, [[f64; 3]; 2]))| {
            Level::new(stop, order, lengths.map(|own| own.map(|length| spacing * length)), radius)
        };
        let levels = chain.stops.iter().zip(lengths(chain, rights)).map(level).collect();
        let (mut grid, mut expected) =
            (Grid { chain, rights, levels, radius, shares: Vec::new(), value: 0.0 }, Vec::new());
        for k in (0..rights.len()).rev() {
            monitor.check()?;
            let (values, shares) = grid.values(k, &expected);
            expected = grid.levels[k].step(values, false);
            grid.shares.push(shares);
        }
        grid.shares.reverse();
        Ok(Grid { value: expected[0], ..grid })
    }

    fn onward(&self, k: usize) -> Option<Onward> {
        let (own, next, carry) = (&self.levels[k], self.levels.get(k + 1)?, &self.chain.stops[k + 1].carry);
        let entry = |i: usize, j: usize| carry.get((i, j)).map_or(0.0, |own| own / carry.row(i).norm().max(1e-10));
        let map = next.order.map(|i| own.order.map(|j| entry(i, j)));
        Some(Onward { from: own.axes, to: next.means, map, width: WIDTH[self.chain.states - 1] })
    }

    /// The values and the shares of exercise at the nodes of a date, from the `expected` values of the next.
    fn values(&self, k: usize, expected: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (level, stop, onward) = (&self.levels[k], &self.chain.stops[k], self.onward(k));
        let (factors, mut gains) = (Factors::new(stop, level), Vec::new());
        let [mut values, mut shares] = [(); 2].map(|()| vec![0.0; count(&level.axes)]);
        for (line, nodes) in level.lines(self.radius) {
            let places = level.start_of(line) + nodes.start..level.start_of(line) + nodes.end;
            let (waiting, shares) = (&mut values[places.clone()], &mut shares[places]);
            if let Some(onward) = &onward {
                let (common, discounts) = factors.on(stop.payments(), line, &nodes);
                for ((value, discount), i) in waiting.iter_mut().zip(discounts).zip(nodes.clone()) {
                    onward.around([i, line[0], line[1]], |first, weight, own| {
                        *value += weight * own.iter().zip(&expected[first..]).map(|(a, b)| a * b).sum::<f64>();
                    });
                    *value *= common * discount;
                }
            }
            gains.clear();
            gains.extend(waiting.iter().map(|own| -own));
            for (i, flow) in self.rights[k].flows.iter().enumerate() {
                let (common, own) = factors.on(i, line, &nodes);
                gains.iter_mut().zip(own).for_each(|(gain, own)| *gain += flow.1 * common * own);
            }
            share_out(&gains, shares);
            waiting.iter_mut().zip(&gains).zip(shares).for_each(|((value, gain), share)| *value += *share * gain);
        }
        (values, shares)
    }

    /// For each date the chance of exercise, or if `is_discounted` the value of each of its payments.
    pub fn forwards(&self, is_discounted: bool) -> Vec<Vec<f64>> {
        let mut weights = vec![1.0];
        let of_date = |(k, (level, stop)): (usize, (&Level, &Stop))| {
            let (here, onward, factors) =
                (level.step(std::mem::take(&mut weights), true), self.onward(k), Factors::new(stop, level));
            let mut sums = vec![0.0; if is_discounted { stop.payments() } else { 1 }];
            weights = vec![0.0; onward.as_ref().map_or(0, |own| count(&own.to))];
            for (line, nodes) in level.lines(self.radius) {
                let start = level.start_of(line) + nodes.start;
                let both = || here[start..].iter().zip(&self.shares[k][start..]).take(nodes.len());
                for (i, sum) in sums.iter_mut().enumerate() {
                    let (common, own) = factors.on(i, line, &nodes);
                    *sum += match is_discounted {
                        true => {
                            self.rights[k].flows[i].1
                                * common
                                * both().zip(own).map(|((a, b), c)| a * b * c).sum::<f64>()
                        }
                        false => both().map(|(weight, share)| weight * share).sum(),
                    };
                }
                let (Some(onward), (common, discounts)) = (&onward, factors.on(stop.payments(), line, &nodes)) else {
                    continue;
                };
                for (((weight, share), discount), i) in
                    both().zip(discounts).zip(nodes.clone()).filter(|own| *own.0.0.1 != 1.0)
                {
                    let left = weight * (1.0 - share) * if is_discounted { common * discount } else { 1.0 };
                    onward.around([i, line[0], line[1]], |first, weight, own| {
                        weights[first..].iter_mut().zip(own).for_each(|(sum, own)| *sum += left * weight * own);
                    });
                }
            }
            sums
        };
        self.levels.iter().zip(&self.chain.stops).enumerate().map(of_date).collect()
    }
}
