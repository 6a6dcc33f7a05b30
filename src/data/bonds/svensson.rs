//! The curves of Nelson and Siegel (1987) and of Svensson (1994) that price bonds best.
//!
//! The squared errors have many minima in the decay times τ, but given those they are all but quadratic in the weights β.
//! So each bond's price is linearised at its own yield, which gives the best β on a whole grid of τ by least squares. Every
//! valley of that grid is then followed down with exact prices. Nothing is random, and there is no start to choose.

use serde::Serialize;

use super::prices::CrossSection;
use crate::numeric::{Mat, Products, column, inverse};

/// The decay times on the grid, and the most valleys that are followed.
const GRID: usize = 40;
const VALLEYS: usize = 8;
/// A weight of one on a hump costs as much as an error of this size on each bond. That keeps two humps from cancelling.
const RIDGE: f64 = 2e-6;

/// The parameters of a curve, as the Federal Reserve Board names them. Rates are decimals, and times are years.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SvenssonParameters {
    /// The level, the slope, and the weight of each hump.
    pub beta: Vec<f64>,
    /// The decay time of the slope and the first hump, and that of any second hump.
    pub tau: Vec<f64>,
}

/// What the slope and a hump add to a zero yield, and the derivative of the hump's part in `ln τ`.
fn shapes(time: f64, tau: f64) -> [f64; 3] {
    let (x, less_one) = (time / tau, (-time / tau).exp_m1());
    let (slope, decay) = (-less_one / x, 1.0 + less_one);
    [slope, slope - decay, slope - decay - x * decay]
}

impl SvenssonParameters {
    pub(super) fn discount(&self, time: f64) -> f64 {
        let humps = self.tau.iter().zip(&self.beta[2..]).map(|(&tau, beta)| beta * shapes(time, tau)[1]);
        (-time * (self.beta[0] + self.beta[1] * shapes(time, self.tau[0])[0] + humps.sum::<f64>())).exp()
    }

    pub(super) fn forward(&self, time: f64) -> f64 {
        let humps = self.tau.iter().zip(&self.beta[2..]).map(|(&tau, beta)| beta * time / tau * (-time / tau).exp());
        self.beta[0] + self.beta[1] * (-time / self.tau[0]).exp() + humps.sum::<f64>()
    }
}

/// A point holds β, and then `ln τ`.
struct Problem<'a> {
    section: &'a CrossSection,
    humps: usize,
    /// Those of `ln τ`. A shorter decay would act only before the first bond, and a longer one only after the last.
    bounds: (f64, f64),
    ridge: f64,
}

/// The sum of the squared errors at a point, half its gradient, and Gauss and Newton's half Hessian.
struct Moments {
    cost: f64,
    gradient: Mat,
    hessian: Mat,
}

impl Problem<'_> {
    fn parameters(&self, point: &Mat) -> SvenssonParameters {
        let (beta, tau) = point.as_slice().split_at(2 + self.humps);
        SvenssonParameters { beta: beta.to_vec(), tau: tau.iter().map(|own| own.exp()).collect() }
    }

    fn moments(&self, point: &Mat) -> Moments {
        let (SvenssonParameters { beta, tau }, n) = (self.parameters(point), point.len());
        // Each discount factor, and then its derivatives.
        let of_time = |&time: &f64| {
            let (first, last) = (shapes(time, tau[0]), shapes(time, tau[self.humps - 1]));
            let mut slopes = [0.0, 1.0, first[0], first[1], last[1], 0.0, 0.0, 0.0];
            let discount = (-time * beta.iter().zip(&slopes[1..]).map(|(beta, own)| beta * own).sum::<f64>()).exp();
            slopes[n] = beta[self.humps + 1] * last[2];
            slopes[3 + self.humps] = beta[1] * first[1] + beta[2] * first[2];
            slopes = slopes.map(|own| -time * discount * own);
            slopes[0] = discount;
            slopes
        };
        let (by_time, mut sums) = (Vec::from_iter(self.section.times.iter().map(of_time)), [[0.0; 8]; 7]);
        for bond in &self.section.bonds {
            let mut row = [0.0; 8];
            for &(k, amount) in &bond.flows {
                row.iter_mut().zip(&by_time[k as usize]).for_each(|(sum, own)| *sum += amount * own);
            }
            row[0] -= bond.price;
            let weight = bond.scale().powi(-2);
            for (sums, own) in sums.iter_mut().zip(row) {
                sums.iter_mut().zip(&row).for_each(|(sum, other)| *sum += weight * own * other);
            }
        }
        let ridge = |i: usize| if (2..2 + self.humps).contains(&i) { self.ridge } else { 0.0 };
        Moments {
            cost: sums[0][0] + (0..n).map(|i| ridge(i) * point[i] * point[i]).sum::<f64>(),
            gradient: column((0..n).map(|i| sums[0][i + 1] + ridge(i) * point[i])),
            hessian: Mat::from_fn(n, n, |i, j| sums[i + 1][j + 1] + if i == j { ridge(i) } else { 0.0 }),
        }
    }

    /// Newton's step in the `free` coordinates, with `damping` on those of τ.
    fn step(&self, at: &Moments, free: &[usize], damping: f64) -> Option<Mat> {
        let mut hessian = at.hessian.select_rows(free).select_columns(free);
        (2 + self.humps..free.len()).for_each(|i| hessian[(i, i)] += damping * at.cost);
        let (own, mut step) = (inverse(&hessian)?.0.times(&at.gradient.select_rows(free)), &at.gradient * 0.0);
        free.iter().zip(own.iter()).for_each(|(&i, by)| step[i] = -by);
        Some(step)
    }

    /// The same τ with the β that are best for them. That straightens the valleys.
    fn projected(&self, mut point: Mat) -> Option<(Mat, Moments)> {
        let (weights, mut at) = (Vec::from_iter(0..2 + self.humps), self.moments(&point));
        for _ in 0..8 {
            let step = self.step(&at, &weights, 0.0)?;
            if -step.dot(&at.gradient) < 1e-9 * at.cost {
                break;
            }
            point += step;
            at = self.moments(&point);
        }
        at.cost.is_finite().then_some((point, at))
    }

    /// The bottom of the valley, by the method of Levenberg and Marquardt.
    fn descend(&self, start: Mat) -> Option<(f64, Mat)> {
        let ((mut point, mut at), mut damping, (low, high)) = (self.projected(start)?, 1e-2, self.bounds);
        for _ in 0..60 {
            let is_pressed =
                |i: usize| point[i] <= low && at.gradient[i] > 0.0 || point[i] >= high && at.gradient[i] < 0.0;
            let free = Vec::from_iter((0..point.len()).filter(|&i| i < 2 + self.humps || !is_pressed(i)));
            let Some(step) = self.step(&at, &free, damping).filter(|own| -own.dot(&at.gradient) > 1e-8 * at.cost)
            else {
                break;
            };
            let next = (&point + step)
                .map_with_location(|i, _, own| if i < 2 + self.humps { own } else { own.clamp(low, high) });
            match self.projected(next).filter(|own| own.1.cost < at.cost) {
                Some(better) => ((point, at), damping) = (better, damping / 5.0),
                None => damping *= 10.0,
            }
        }
        Some((at.cost, point))
    }

    /// The lowest points of the grid among their neighbours, the lowest first.
    fn valleys(&self) -> Vec<Mat> {
        let (CrossSection { times, bonds, .. }, (low, high)) = (self.section, self.bounds);
        let logarithm = |g: usize| low + (high - low) * g as f64 / (GRID - 1) as f64;
        // A bond's yield is nearly the mean of the zero yields, weighted by the shares of its payments in its duration.
        let of_time = |&time: &f64| (0..GRID).flat_map(move |g| shapes(time, logarithm(g).exp()).into_iter().take(2));
        let (by_time, width) = (Vec::from_iter(times.iter().flat_map(of_time)), 2 * GRID + 2);
        let mut design = Mat::zeros(width, bonds.len());
        for (row, bond) in design.as_mut_slice().chunks_exact_mut(width).zip(bonds) {
            (row[0], row[1]) = (bond.rate, 1.0);
            for &(k, amount) in &bond.flows {
                let (time, own) = (times[k as usize], &by_time[k as usize * 2 * GRID..]);
                let share = amount * time * (-bond.rate * time).exp() / bond.scale();
                row[2..].iter_mut().zip(own).for_each(|(sum, own)| *sum += share * own);
            }
        }
        let (products, seconds) = (design.times_t(&design), if self.humps == 2 { GRID } else { 1 });
        let fitted = |cell: usize| {
            let (g, h) = (cell / seconds, cell % seconds);
            let columns = &[1, 2 + 2 * g, 3 + 2 * g, 3 + 2 * h][..2 + self.humps];
            let ridge = |i: usize, j: usize| if i == j && i > 1 { self.ridge } else { 0.0 };
            let normal =
                Mat::from_fn(columns.len(), columns.len(), |i, j| products[(columns[i], columns[j])] + ridge(i, j));
            let targets = column(columns.iter().map(|&i| products[(i, 0)]));
            let beta = normal.cholesky()?.solve(&targets);
            let point = column(beta.iter().copied().chain([g, h].into_iter().take(self.humps).map(logarithm)));
            Some((products[(0, 0)] - beta.dot(&targets), point))
        };
        let all = Vec::from_iter((0..GRID * seconds).map(fitted));
        let cost = |cell: usize| all[cell].as_ref().map_or(f64::MAX, |own| own.0);
        let around = |at: usize, count: usize| at.saturating_sub(1)..count.min(at + 2);
        let is_lowest = |&cell: &usize| {
            around(cell / seconds, GRID)
                .all(|g| around(cell % seconds, seconds).all(|h| cost(cell) <= cost(g * seconds + h)))
        };
        let mut lowest = Vec::from_iter((0..all.len()).filter(is_lowest));
        lowest.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        lowest.into_iter().take(VALLEYS).filter_map(|cell| Some(all[cell].clone()?.1)).collect()
    }
}

/// The curve with one or two humps that has the least squared errors.
pub(super) fn fit(section: &CrossSection, humps: usize) -> Option<SvenssonParameters> {
    let (shortest, longest) = section.span();
    let bounds = ((0.5 * shortest).max(0.1).ln(), longest.max(1.0).ln());
    let problem = Problem { section, humps, bounds, ridge: RIDGE * RIDGE * section.bonds.len() as f64 };
    let ends = problem.valleys().into_iter().filter_map(|start| problem.descend(start));
    ends.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| problem.parameters(&best.1))
}
