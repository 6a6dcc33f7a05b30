//! The kernel ridge estimate of the discount function (Filipović, Pelger and Ye), and the prices that it finds bad.
//!
//! With cash flows `C` and prices `P`, both over price times duration, and `m = min(s, t)`:
//!
//! ```text
//! k(s, t) = 2 (1 − e^(−αm))/α³ − m (e^(−αs) + e^(−αt))/α²
//! d(x)    = 1 + k(x, t) C' (C K C' + ridge · I)⁻¹ (P − C·1)
//! ```
//!
//! The penalty draws `d` towards 1, which is far from any market with high yields. There the same is done to `d(x) e^(rx)`,
//! with `r` the [`level`].
//!
//! The ridge is the smoothing, times the number of bonds, over the days to the last payment. A year has 365 days here.

use super::prices::CrossSection;
use crate::numeric::{Mat, Products, cholesky, column, median};

const ALPHA: f64 = 0.05;

/// A price is bad if the other bonds miss it by so many robust standard deviations, which are a basis point at least. It
/// must also be so far from them in yield and as a share of the price, which spares short bonds.
const DEVIATIONS: f64 = 8.0;
const LEAST_YIELD: f64 = 0.001;
const LEAST_PRICE: f64 = 0.0025;

pub(super) struct Kernel {
    level: f64,
    times: Vec<f64>,
    weights: Vec<f64>,
}

/// The linear system of one date, solved.
pub(super) struct Ridge {
    level: f64,
    times: Vec<f64>,
    /// The payments of each bond, over its price times its duration.
    flows: Vec<Vec<(usize, f64)>>,
    ridge: f64,
    /// The inverse of the Cholesky factor, and the solution.
    whitener: Mat,
    solution: Mat,
    /// The squared errors over the ridge, plus the roughness of the curve.
    pub cost: f64,
}

/// For `s ≤ t`, `k(s, t) = near(s) − s · far(t)`.
fn near(s: f64) -> f64 {
    -2.0 * (-ALPHA * s).exp_m1() / ALPHA.powi(3) - s * far(s)
}

fn far(t: f64) -> f64 {
    (-ALPHA * t).exp() / (ALPHA * ALPHA)
}

/// Zero up to a median yield of 5%, and that yield from 10% on.
fn level(section: &CrossSection) -> f64 {
    let usual = median(section.bonds.iter().map(|bond| bond.rate));
    (2.0 * (usual - 0.05)).min(usual).max(0.0)
}

impl Kernel {
    pub fn discount(&self, x: f64) -> f64 {
        self.relative(x) * (-self.level * x).exp()
    }

    /// The discount factor over that of the level.
    fn relative(&self, x: f64) -> f64 {
        1.0 + self
            .times
            .iter()
            .zip(&self.weights)
            .map(|(&t, weight)| weight * (near(x.min(t)) - x.min(t) * far(x.max(t))))
            .sum::<f64>()
    }

    pub fn forward(&self, x: f64) -> f64 {
        let slope = |t: f64| ALPHA * x.min(t) * far(x) + (far(x) - far(t)).max(0.0);
        self.level
            - self.times.iter().zip(&self.weights).map(|(&t, weight)| weight * slope(t)).sum::<f64>() / self.relative(x)
    }

    /// The discount factors of many times, for the cost of a few.
    pub fn discounts(&self, at: &[f64]) -> Vec<f64> {
        let mut all = vec![1.0; at.len()];
        add_products(&Points::new(&self.times), &self.weights, &Points::new(at), &mut all);
        all.iter_mut().zip(at).for_each(|(own, x)| *own *= (-self.level * x).exp());
        all
    }
}

/// Increasing times, each with its `near` and its `far`.
struct Points(Vec<[f64; 3]>);

impl Points {
    fn new(times: &[f64]) -> Points {
        Points(times.iter().map(|&t| [t, near(t), far(t)]).collect())
    }
}

/// Adds `K(at, from) · weights` by running sums.
fn add_products(from: &Points, weights: &[f64], at: &Points, sums: &mut [f64]) {
    let terms = || from.0.iter().zip(weights);
    let (mut before, mut rest) = ([0.0; 2], terms().peekable());
    let mut after = terms().fold([0.0; 2], |sums, (point, weight)| [sums[0] + weight, sums[1] + weight * point[2]]);
    for (sum, &[x, near, far]) in sums.iter_mut().zip(&at.0) {
        while let Some((point, weight)) = rest.next_if(|own| own.0[0] < x) {
            before = [before[0] + weight * point[1], before[1] + weight * point[0]];
            after = [after[0] - weight, after[1] - weight * point[2]];
        }
        *sum += before[0] - far * before[1] + near * after[0] - x * after[1];
    }
}

/// The inverse of a lower triangle.
fn inverted(factor: &Mat) -> Mat {
    let n = factor.nrows();
    let mut inverse = Mat::identity(n, n);
    for (j, own) in inverse.as_mut_slice().chunks_exact_mut(n).enumerate() {
        for (k, known) in factor.as_slice().chunks_exact(n).enumerate().skip(j) {
            own[k] /= known[k];
            let pivot = own[k];
            own[k + 1..].iter_mut().zip(&known[k + 1..]).for_each(|(own, known)| *own -= pivot * known);
        }
    }
    inverse
}

/// If at most one of the `others` is shorter than bond `i`, the range of the yields of their three shortest. A curve may bend by as much.
fn bend(section: &CrossSection, i: usize, others: &[usize]) -> f64 {
    let point = |&k: &usize| (section.maturity(&section.bonds[k]), section.bonds[k].rate);
    let mut points = Vec::from_iter(others.iter().map(point));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let next = || points.iter().take(3).map(|own| own.1);
    if point(&i).0 < points[1].0 { next().fold(f64::MIN, f64::max) - next().fold(f64::MAX, f64::min) } else { 0.0 }
}

impl Ridge {
    /// `stretch` is the kernel's years in one of those of `section`.
    pub fn new(section: &CrossSection, stretch: f64, smoothing: f64) -> Option<Ridge> {
        let (bonds, times) = (&section.bonds, Vec::from_iter(section.times.iter().map(|time| time * stretch)));
        let level = level(section);
        let base = Vec::from_iter(times.iter().map(|time| (-level * time).exp() / stretch));
        let scaled = |i: usize| {
            let base = &base;
            bonds[i].flows.iter().map(move |&(k, amount)| (k as usize, amount * base[k as usize] / bonds[i].scale()))
        };
        let flows = Vec::from_iter((0..bonds.len()).map(|i| Vec::from_iter(scaled(i))));
        let (count, points) = (bonds.len(), Points::new(&times));
        let (ridge, mut matrix) = (smoothing * count as f64 / (365.0 * times.last()?), Mat::zeros(count, count));
        for (j, own) in flows.iter().enumerate() {
            let [mut dense, mut products] = [(); 2].map(|()| vec![0.0; times.len()]);
            own.iter().for_each(|&(k, amount)| dense[k] += amount);
            add_products(&points, &dense, &points, &mut products);
            (j..count).for_each(|i| matrix[(i, j)] = flows[i].iter().map(|&(k, amount)| amount * products[k]).sum());
            matrix[(j, j)] += ridge;
        }
        let gaps = bonds
            .iter()
            .zip(&flows)
            .map(|(bond, own)| (bond.duration * stretch).recip() - own.iter().map(|own| own.1).sum::<f64>());
        let whitener = inverted(&cholesky(&matrix)?);
        let whitened = whitener.times(&column(gaps));
        let (solution, cost) = (whitener.t_times(&whitened), whitened.norm_squared());
        Some(Ridge { level, times, flows, ridge, whitener, solution, cost })
    }

    pub fn curve(&self) -> Kernel {
        let mut weights = vec![0.0; self.times.len()];
        for (own, weight) in self.flows.iter().zip(self.solution.iter()) {
            own.iter().for_each(|&(k, amount)| weights[k] += weight * amount);
        }
        Kernel { level: self.level, times: self.times.clone(), weights }
    }

    /// The places of the bad prices. The worst are taken out one by one, up to a fifth of all, so that none hides another.
    /// Each is then judged by the errors of those that remain.
    pub fn outliers(&self, section: &CrossSection) -> Vec<usize> {
        let count = self.flows.len();
        let (mut solution, mut left) = (self.solution.clone(), Vec::from_iter(0..count));
        let mut diagonal = Vec::from_iter(self.whitener.column_iter().map(|own| own.norm_squared()));
        // An error over the root of one less its leverage. Under one variance for all, each has that variance.
        let size = |i: usize, solution: &Mat, diagonal: &[f64]| solution[i].abs() * (self.ridge / diagonal[i]).sqrt();
        let (mut taken, mut limit, mut bad) = (Vec::<(usize, f64, Mat)>::new(), f64::MAX, 0);
        while taken.len() < (count - 1) / 5 {
            let sizes = left.iter().map(|&i| size(i, &solution, &diagonal)).enumerate();
            let Some((place, worst)) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|own| own.1 > DEVIATIONS * 1e-4)
            else {
                break;
            };
            let i = left.swap_remove(place);
            let mut own = self.whitener.t_times(&column(self.whitener.column(i).iter().copied()));
            taken.iter().for_each(|(k, _, earlier)| own -= earlier * (earlier[i] / earlier[*k]));
            let miss = solution[i] / own[i];
            solution -= &own * miss;
            diagonal.iter_mut().zip(own.iter()).for_each(|(entry, cross)| *entry -= cross * cross / own[i]);
            let is_far = miss.abs() > LEAST_YIELD.max(bend(section, i, &left))
                && miss.abs() * section.bonds[i].duration > LEAST_PRICE;
            taken.push((i, if is_far { worst } else { 0.0 }, own));
            let usual = DEVIATIONS * 1.4826 * median(left.iter().map(|&i| size(i, &solution, &diagonal)));
            if is_far && worst > usual {
                (limit, bad) = (usual, taken.len());
            }
        }
        taken[..bad].iter().filter(|own| own.1 > limit).map(|own| own.0).collect()
    }
}
