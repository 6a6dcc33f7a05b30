//! A sum of exponential terms, and the least squares that fit one.
//!
//! The coefficients are linear given the roots, so only the roots are searched (Golub and Pereyra 1973), by the method of
//! Levenberg and Marquardt.

use super::target::Target;
use crate::algebra::join_terms;
use crate::numeric::{Complex, Mat, Products, column, least_squares};
use crate::sorting::Sort;

const MOST_STEPS: usize = 150;
/// No term may be more than this many times the volatility, since others would have to cancel it.
const LARGEST_TERM: f64 = 300.0;

/// A real root or a complex pair, and how often it is repeated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Root {
    pub rate: f64,
    pub frequency: Option<f64>,
    pub count: usize,
}

impl Root {
    pub fn real(rate: f64) -> Root {
        Root { rate, frequency: None, count: 1 }
    }

    pub fn states(&self) -> usize {
        self.count * if self.frequency.is_some() { 2 } else { 1 }
    }
}

/// Each function `xᵖ e^{-kx}` of the roots, with its power, and whether a wave in it is the sine.
fn basis(roots: &[Root]) -> impl Iterator<Item = (&Root, usize, bool)> {
    roots.iter().flat_map(|root| (0..root.states()).map(move |i| (root, i % root.count, i >= root.count)))
}

/// The mean of `uᵖ e^{zu}` for `u` from 0 to 1.
fn mean(power: usize, z: Complex) -> Complex {
    if z.re.hypot(z.im) < 1.0 + 0.5 * power as f64 {
        let terms = (1..60).scan(Complex::ONE, |term, k| Some(std::mem::replace(term, *term * z / f64::from(k))));
        return terms.enumerate().map(|(k, term)| term / (power + k + 1) as f64).sum();
    }
    let end = Complex::new(z.im.cos(), z.im.sin()) * z.re.exp();
    (1..=power).fold((end - 1.0) / z, |lower, p| (end - lower * p as f64) / z)
}

/// Each function at `x`, or for yields its mean up to there.
fn values(roots: &[Root], x: f64, is_of_yields: bool) -> impl Iterator<Item = f64> {
    basis(roots).map(move |(root, power, is_sine)| {
        if is_of_yields {
            let mean = mean(power, Complex::new(-root.rate, root.frequency.unwrap_or(0.0)) * x);
            return x.powi(power as i32) * if is_sine { mean.im } else { mean.re };
        }
        let wave = root.frequency.map_or(1.0, |w| if is_sine { (w * x).sin() } else { (w * x).cos() });
        x.powi(power as i32) * (-root.rate * x).exp() * wave
    })
}

fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}

#[derive(Clone, Debug)]
pub(super) struct Terms {
    pub roots: Vec<Root>,
    /// One row a state, and one column a factor.
    coefficients: Mat,
    /// Scaled so that their norm is the relative error.
    residuals: Mat,
    pub error: f64,
}

impl Terms {
    /// With the best coefficients, by Gram-Schmidt applied twice. `None` if the functions are nearly dependent or cancel.
    fn new(target: &Target, roots: Vec<Root>) -> Option<Terms> {
        let (design, wanted) = (Terms::design(target, &roots), target.scaled());
        let (n, dot) = (design.len(), |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
        let (mut units, mut triangle) = (Vec::<Vec<f64>>::new(), Mat::zeros(n, n + wanted.ncols()));
        let (mut residuals, mut sizes) = (Vec::new(), Vec::new());
        for (j, mut rest) in
            design.into_iter().chain(wanted.as_slice().chunks(wanted.nrows()).map(Vec::from)).enumerate()
        {
            let size = dot(&rest, &rest).sqrt();
            for (i, unit) in units.iter().enumerate().chain(units.iter().enumerate()) {
                let share = dot(unit, &rest);
                triangle[(i, j)] += share;
                rest.iter_mut().zip(unit).for_each(|(own, unit)| *own -= share * unit);
            }
            if j >= n {
                residuals.extend(rest);
                continue;
            }
            triangle[(j, j)] = Some(dot(&rest, &rest).sqrt()).filter(|left| *left > 1e-7 * size)?;
            sizes.push(size);
            units.push(rest.iter().map(|own| own / triangle[(j, j)]).collect());
        }
        let mut coefficients = Mat::zeros(n, wanted.ncols());
        for (j, i) in (0..wanted.ncols()).flat_map(|j| (0..n).rev().map(move |i| (j, i))) {
            let later: f64 = (i + 1..n).map(|k| triangle[(i, k)] * coefficients[(k, j)]).sum();
            coefficients[(i, j)] = (triangle[(i, n + j)] - later) / triangle[(i, i)];
        }
        let size = dot(wanted.as_slice(), wanted.as_slice()).sqrt();
        let error = dot(&residuals, &residuals).sqrt() / size;
        let is_moderate =
            coefficients.iter().zip(sizes.iter().cycle()).all(|(own, norm)| own.abs() * norm <= LARGEST_TERM * size);
        (error.is_finite() && is_moderate).then(|| Terms {
            roots,
            coefficients,
            residuals: column(residuals.iter().map(|own| own / size)),
            error,
        })
    }

    /// Each function at the points of the target, times their scales.
    fn design(target: &Target, roots: &[Root]) -> Vec<Vec<f64>> {
        let mut columns = vec![Vec::with_capacity(target.scales.len()); basis(roots).count()];
        for (&x, scale) in target.maturities.iter().zip(&target.scales) {
            columns
                .iter_mut()
                .zip(values(roots, x, target.is_of_yields))
                .for_each(|(own, value)| own.push(scale * value));
        }
        columns
    }

    /// The nearest minimum, with the roots from zero to the most that the target resolves.
    pub fn fitted(target: &Target, roots: &[Root]) -> Option<Terms> {
        // On this scale a root of zero is a point like any other, and large ones move in proportion.
        let scale = |value: f64| (value * target.end).asinh();
        let highest: Vec<f64> = roots
            .iter()
            .flat_map(|root| &target.most[..1 + usize::from(root.frequency.is_some())])
            .map(|&most| scale(most))
            .collect();
        let within =
            |point: Vec<f64>| point.iter().zip(&highest).map(|(own, &most)| own.clamp(0.0, most)).collect::<Vec<_>>();
        let at = |point: &[f64]| {
            let mut next = point.iter().map(|own| own.sinh() / target.end);
            let moved = |root: &Root| {
                Some(Root { rate: next.next()?, frequency: root.frequency.and_then(|_| next.next()), ..*root })
            };
            Terms::new(target, roots.iter().map(moved).collect::<Option<_>>()?)
        };
        let mut point =
            within(roots.iter().flat_map(|root| [Some(root.rate), root.frequency]).flatten().map(scale).collect());
        let (mut best, mut damping) = (at(&point)?, 1e-2);
        for _ in 0..MOST_STEPS {
            let slope = |i: usize| {
                let moved = |by: f64| at(&[&point[..i], &[point[i] + by], &point[i + 1..]].concat());
                let slope = (moved(1e-5)?.residuals - moved(-1e-5)?.residuals) / 2e-5;
                let pull = slope.dot(&best.residuals);
                (!((point[i] <= 0.0 && pull > 0.0) || (point[i] >= highest[i] && pull < 0.0))).then_some((i, slope))
            };
            let (free, slopes): (Vec<usize>, Vec<Mat>) = (0..point.len()).filter_map(slope).unzip();
            let (n, before) = (free.len(), best.error);
            let curvature = Mat::from_fn(n, n, |i, j| slopes[i].dot(&slopes[j]));
            let pulls = column(slopes.iter().map(|own| -own.dot(&best.residuals))).t();
            while n > 0 && damping < 1e8 && best.error == before {
                let damped =
                    Mat::from_fn(n, n, |i, j| curvature[(i, j)] + if i == j { damping * before * before } else { 0.0 });
                let next = least_squares(&damped, &pulls).map(|step| {
                    let mut next = point.clone();
                    free.iter().zip(step.iter()).for_each(|(&i, by)| next[i] += by.clamp(-1.0, 1.0));
                    within(next)
                });
                match next.and_then(|next| Some((at(&next).filter(|own| own.error < before)?, next))) {
                    Some(better) => ((best, point), damping) = (better, (damping / 5.0).max(1e-9)),
                    None => damping *= 6.0,
                }
            }
            if best.error > before * (1.0 - 1e-8) {
                break;
            }
        }
        Some(best)
    }

    /// The same with the fewest digits that cost no more than a hundred-thousandth of the error, the slowest root first.
    pub fn shortened(&self, target: &Target) -> Terms {
        let (wanted, mut roots) = (target.scaled(), self.roots.clone());
        roots.sort_with(&|a, b| a.rate.total_cmp(&b.rate));
        let with_digits = |digits: usize| {
            let short = |value: f64, size: f64| {
                if value.abs() < size * 0.1f64.powi(digits as i32 + 2) { 0.0 } else { rounded(value, digits) }
            };
            let root = |root: &Root| Root {
                rate: short(root.rate, 1.0),
                frequency: root.frequency.map(|w| rounded(w, digits)),
                ..*root
            };
            let mut own = Terms::new(target, roots.iter().map(root).collect())?;
            let design = Terms::design(target, &own.roots);
            let size = |i: usize| wanted.norm() / column(design[i].iter().copied()).norm();
            own.coefficients = own.coefficients.map_with_location(|i, _, value| short(value, size(i)));
            let fitted = Mat::from_fn(wanted.nrows(), design.len(), |i, j| design[j][i]).times(&own.coefficients);
            own.error = (&wanted - fitted).norm() / wanted.norm();
            Some(own)
        };
        (3..=17)
            .filter_map(with_digits)
            .find(|own| own.error <= 1.00001 * self.error + 1e-13)
            .unwrap_or_else(|| self.clone())
    }

    pub fn value(&self, target: &Target, x: f64, factor: usize) -> f64 {
        values(&self.roots, x, target.is_of_yields)
            .enumerate()
            .map(|(i, value)| value * self.coefficients[(i, factor)])
            .sum()
    }

    /// One expression a factor.
    pub fn functions(&self) -> Vec<String> {
        let number = |value: f64| if value.abs() < 1e-5 { format!("{value:e}") } else { value.to_string() };
        let term = |((root, power, is_sine), &coefficient): ((&Root, usize, bool), &f64)| {
            let parts = [
                Some(number(coefficient)),
                (power > 0).then(|| if power == 1 { "x".into() } else { format!("x^{power}") }),
                (root.rate != 0.0).then(|| format!("exp(-{}*x)", number(root.rate))),
                root.frequency.map(|w| format!("{}({}*x)", if is_sine { "sin" } else { "cos" }, number(w))),
            ];
            (coefficient != 0.0).then(|| parts.into_iter().flatten().collect::<Vec<_>>().join("*"))
        };
        let columns = self.coefficients.as_slice().chunks(self.coefficients.nrows());
        columns.map(|own| join_terms(basis(&self.roots).zip(own).filter_map(term))).collect()
    }
}
