//! Bounds by simulation, for any number of states.
//!
//! Going backwards, the value of waiting is regressed on splines of the state. That gives a rule of exercise, whose value is a
//! lower bound (Longstaff and Schwartz 2001). The fitted values less their conditional means are the steps of a martingale, which
//! gives an upper bound (Rogers 2002; Haugh and Kogan 2004) and takes most of the noise out of the lower. Those means are estimated
//! without bias, so both bounds hold however poor the regression is.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::chain::{Chain, Stop, unit};
use crate::Monitor;
use crate::error::Result;
use crate::model::overflow;
use crate::numeric::{Mat, Products, cholesky, column, dot, generator, normal};
use crate::price::claim::Right;

/// The splines have so many pieces, up to so many standard deviations on either side.
const PIECES: usize = 16;
const REACH: f64 = 5.0;
/// The states of each regression.
const STATES: usize = 2048;
/// The trapezoid rule of a conditional mean has so many nodes on either side, this far apart.
const NODES: i32 = 8;
const GAP: f64 = 0.6;
/// The draws of one task, which has a generator of its own.
const BATCH: usize = 128;
/// The bounds are widened by so many standard errors.
const ERRORS: f64 = 3.0;
/// The plain pairs of paths, for chances and Greeks, to each path of the bounds.
const PLAIN: usize = 16;

/// The value of waiting at one date: cubic splines along one direction, each times a polynomial in the rest of the state.
struct Waiting {
    main: Mat,
    /// The direction whose square is a term.
    second: Mat,
    coefficients: Vec<f64>,
}

pub(super) struct Rule<'a> {
    chain: &'a Chain,
    rights: &'a [Right],
    /// For each date, the direction of its shocks that crosses the boundary fastest.
    across: Vec<Mat>,
    waiting: Vec<Option<Waiting>>,
    pub draws: Draws,
}

/// The number of paths of the bounds, and their seed.
#[derive(Clone, Copy)]
pub(in crate::price) struct Draws {
    pub paths: usize,
    pub seed: u64,
}

/// Draws a standard normal vector whose part along the unit vector `direction` is `along`.
fn draw_with(direction: &[f64], along: f64, generator: &mut ChaCha8Rng, z: &mut [f64]) {
    z.fill_with(|| normal(generator));
    let change = along - dot(direction, z);
    z.iter_mut().zip(direction).for_each(|(z, own)| *z += change * own);
}

impl Stop {
    fn advance(&self, before: &[f64], shock: impl Fn(usize) -> f64, z: &mut [f64]) {
        for (i, z) in z.iter_mut().enumerate() {
            *z = self.noise[i] * shock(i)
                + before.iter().enumerate().map(|(j, own)| self.carry[(i, j)] * own).sum::<f64>();
        }
    }

    fn payoff(&self, right: &Right, z: &[f64]) -> f64 {
        right.flows.iter().enumerate().map(|(i, flow)| flow.1 * self.factor(i, z)).sum()
    }
}

impl Waiting {
    fn terms(&self) -> usize {
        self.main.len() + 2
    }

    /// Calls `term` with the place and the value of each regressor that is not zero.
    #[inline]
    fn regressors(&self, z: &[f64], mut term: impl FnMut(usize, f64)) {
        let along = dot(self.main.as_slice(), z);
        let place = (0.5 + 0.5 * along / REACH).clamp(0.0, 1.0 - 1e-12) * PIECES as f64;
        let (u, v) = (place.fract(), 1.0 - place.fract());
        let splines = [v * v * v, 4.0 + u * u * (3.0 * u - 6.0), 4.0 + v * v * (3.0 * v - 6.0), u * u * u];
        let rest = z.iter().zip(self.main.iter()).map(|(z, own)| z - along * own);
        for (j, value) in rest.chain([1.0, dot(self.second.as_slice(), z).powi(2) - 1.0]).enumerate() {
            (0..4).for_each(|i| term((place as usize + i) * self.terms() + j, splines[i] * value));
        }
    }

    fn value(&self, z: &[f64]) -> f64 {
        let mut sum = 0.0;
        self.regressors(z, |i, value| sum += self.coefficients[i] * value);
        sum.max(0.0)
    }

    fn fit(&mut self, points: &[(Vec<f64>, f64)]) -> Option<()> {
        let count = (PIECES + 3) * self.terms();
        // The rest of the state has a direction too many, which the ridge settles.
        let (mut squares, mut sums, mut row) = (Mat::identity(count, count) * 1e-6, Mat::zeros(count, 1), Vec::new());
        for (z, value) in points {
            row.clear();
            self.regressors(z, |i, own| row.push((i, own)));
            for &(j, b) in &row {
                sums[j] += b * value;
                row.iter().for_each(|&(i, a)| squares[(i, j)] += a * b);
            }
        }
        let factor = cholesky(&squares)?;
        self.coefficients = factor.tr_solve_lower_triangular(&factor.solve_lower_triangular(&sums)?)?.data.into();
        Some(())
    }
}

impl Draws {
    /// Runs `task` for each of about `count` draws. Each `purpose` has other numbers, which do not depend on the threads.
    fn each<T: Send>(
        self,
        purpose: usize,
        count: usize,
        monitor: &Monitor,
        task: &(dyn Fn(usize, &mut ChaCha8Rng) -> T + Sync),
    ) -> Result<Vec<T>> {
        let batch = |k: usize| {
            let generator = &mut generator(self.seed, ((purpose as u64) << 32) + k as u64);
            monitor.check().map(|()| Vec::from_iter((k * BATCH..(k + 1) * BATCH).map(|i| task(i, generator))))
        };
        Ok(crate::parallel::try_map(count.div_ceil(BATCH), &batch)?.into_iter().flatten().collect())
    }

    /// Follows plain paths in opposite pairs. Each ends at the first date at which `ends`, from the path's number, the date and
    /// the state, is true. `result` is then given that date, the state and the discount.
    fn follow<T: Send>(
        self,
        chain: &Chain,
        monitor: &Monitor,
        ends: &(dyn Fn(usize, usize, &[f64]) -> bool + Sync),
        result: &(dyn Fn(usize, &[f64], f64) -> T + Sync),
    ) -> Result<Vec<Option<T>>> {
        let n = chain.states;
        let pair = |i: usize, generator: &mut ChaCha8Rng| {
            let shocks = Vec::from_iter((0..n * chain.stops.len()).map(|_| normal(generator)));
            [(2 * i, 1.0), (2 * i + 1, -1.0)].map(|(path, sign)| {
                let (mut before, mut z, mut discount) = (vec![0.0; n], vec![0.0; n], 1.0);
                for (k, stop) in chain.stops.iter().enumerate() {
                    stop.advance(&before, |j| sign * shocks[k * n + j], &mut z);
                    if ends(path, k, &z) {
                        return Some(result(k, &z, discount));
                    }
                    discount *= stop.factor(stop.payments(), &z);
                    std::mem::swap(&mut before, &mut z);
                }
                None
            })
        };
        Ok(self.each(0, PLAIN * self.paths, monitor, &pair)?.into_iter().flatten().collect())
    }

    /// The value of each payment of each date, if the plain paths end on the dates `ends`. Its change with the model, at the
    /// same ends, is that of the price to first order, since the ends are the best ones.
    pub(super) fn payments(
        self,
        chain: &Chain,
        rights: &[Right],
        ends: &[Option<usize>],
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        let ended = self
            .follow(chain, monitor, &|path, k, _| ends[path] == Some(k), &|k, z, discount| (k, z.to_vec(), discount))?;
        let mut sums = Vec::from_iter(rights.iter().map(|own| vec![0.0; own.flows.len()]));
        for (k, z, discount) in ended.into_iter().flatten() {
            let each = sums[k].iter_mut().zip(&rights[k].flows).enumerate();
            each.for_each(|(i, (sum, flow))| {
                *sum += discount * flow.1 * chain.stops[k].factor(i, &z) / ends.len() as f64
            });
        }
        Ok(sums)
    }
}

impl<'a> Rule<'a> {
    pub fn new(chain: &'a Chain, rights: &'a [Right], draws: Draws, monitor: &Monitor) -> Result<Rule<'a>> {
        let (bearings, stops) = (chain.bearings(rights), &chain.stops);
        let across = stops
            .iter()
            .zip(&bearings)
            .map(|(stop, own)| unit(column(stop.noise.iter().zip(own.boundary.iter()).map(|(a, b)| a * b))));
        let mut rule =
            Rule { chain, rights, across: across.collect(), waiting: stops.iter().map(|_| None).collect(), draws };
        for k in (0..stops.len() - 1).rev() {
            let main = unit(stops[k + 1].carry.t_times(&bearings[k + 1].payoff));
            let second = unit(&bearings[k].boundary - &main * main.dot(&bearings[k].boundary));
            let point = |i: usize, generator: &mut ChaCha8Rng| {
                let mut z = vec![0.0; chain.states];
                draw_with(main.as_slice(), REACH * ((2 * i + 1) as f64 / STATES as f64 - 1.0), generator, &mut z);
                let value = stops[k].factor(stops[k].payments(), &z) * rule.expected(k + 1, &z, generator);
                (z, value)
            };
            let points = draws.each(2 + k, STATES, monitor, &point)?;
            let mut own = Waiting { main, second, coefficients: Vec::new() };
            own.fit(&points).ok_or_else(|| overflow("the value of waiting"))?;
            rule.waiting[k] = Some(own);
        }
        Ok(rule)
    }

    /// The value of exercise, and the fitted one of waiting.
    fn values(&self, k: usize, z: &[f64]) -> (f64, f64) {
        (self.chain.stops[k].payoff(&self.rights[k], z), self.waiting[k].as_ref().map_or(0.0, |own| own.value(z)))
    }

    /// The mean of the larger of those, given the state of the date before. Across the boundary it is a trapezoid rule at a
    /// random offset, and in the other directions opposite draws.
    fn expected(&self, k: usize, before: &[f64], generator: &mut ChaCha8Rng) -> f64 {
        let (across, offset) = (self.across[k].as_slice(), generator.random::<f64>() - 0.5);
        let (mut rest, mut z, mut sum) = (before.to_vec(), before.to_vec(), 0.0);
        for along in (-NODES..=NODES).map(|i| GAP * (f64::from(i) + offset)) {
            draw_with(across, 0.0, generator, &mut rest);
            for sign in [1.0, -1.0] {
                self.chain.stops[k].advance(before, |j| along * across[j] + sign * rest[j], &mut z);
                let (exercise, waiting) = self.values(k, &z);
                sum += (-0.5 * along * along).exp() * exercise.max(waiting);
            }
        }
        0.5 * GAP * sum / std::f64::consts::TAU.sqrt()
    }

    /// The estimates of the lower and the upper bound, each with its widening.
    pub fn bounds(&self, monitor: &Monitor) -> Result<[(f64, f64); 2]> {
        let path = |_, generator: &mut ChaCha8Rng| {
            let (mut z, mut discount, mut martingale) = (vec![0.0; self.chain.states], 1.0, 0.0);
            let (mut lower, mut upper) = (None, f64::MIN);
            for (k, stop) in self.chain.stops.iter().enumerate() {
                let (before, shocks) = (z.clone(), Vec::from_iter(z.iter().map(|_| normal(generator))));
                stop.advance(&before, |j| shocks[j], &mut z);
                let (exercise, waiting) = self.values(k, &z);
                martingale += discount * (exercise.max(waiting) - self.expected(k, &before, generator));
                let hedged = discount * exercise - martingale;
                lower = lower.or((exercise > waiting).then_some(hedged));
                upper = if exercise > 0.0 { upper.max(hedged) } else { upper };
                discount *= stop.factor(stop.payments(), &z);
            }
            [lower.unwrap_or(-martingale), upper.max(-martingale)]
        };
        let all = self.draws.each(1, self.draws.paths, monitor, &path)?;
        Ok([0, 1].map(|side| {
            let (count, values) = (all.len() as f64, || all.iter().map(|own| own[side]));
            let mean = values().sum::<f64>() / count;
            (mean, ERRORS * (values().map(|own| (own - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt())
        }))
    }

    /// The date on which each plain path ends in exercise.
    pub fn ends(&self, monitor: &Monitor) -> Result<Vec<Option<usize>>> {
        let gains = |_, k: usize, z: &[f64]| {
            let (exercise, waiting) = self.values(k, z);
            exercise > waiting
        };
        self.draws.follow(self.chain, monitor, &gains, &|k, _, _| k)
    }
}
