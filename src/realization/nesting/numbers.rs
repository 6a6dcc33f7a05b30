//! A refusal against the numbers: a search for outer parameters that give the inner volatility at a random point.

use super::outer::Outer;
use crate::algebra::{Expr, Matrix, Symbol, Univariate};
use crate::numeric::{Mat, Products, Squares, column, eigenvalues, generator, is_finite, log_uniform, normal};
use crate::realization::{Model, Realization};

const POINTS: u64 = 2;
const STARTS: usize = 2;
/// A match is this close, and no nearer than `REGULAR` to where the outer model divides by zero or has no end.
const MATCH: f64 = 1e-11;
const REGULAR: f64 = 1e-3;
/// With more outer parameters, the search would take longer than any proof.
const MOST_UNKNOWNS: usize = 60;

type Values<'a> = &'a dyn Fn(Symbol) -> Option<f64>;

fn numbers(matrix: &Matrix, of: Values) -> Option<Mat> {
    let entries = matrix.entries().iter().map(|own| own.value(of)).collect::<Option<Vec<_>>>()?;
    Some(Mat::from_row_slice(matrix.rows(), matrix.columns(), &entries)).filter(is_finite)
}

/// The covariance of the first `count` derivatives of the volatility at zero, with time in units of `1/speed`.
fn covariance(own: &Realization, of: Values, count: usize, speed: f64) -> Option<Mat> {
    let (a, b, mut row) = (numbers(&own.a, of)? / speed, numbers(&own.b, of)?, numbers(&own.c0, of)?);
    let mut rows = Mat::zeros(count, b.ncols());
    for i in 0..count {
        rows.set_row(i, &row.times(&b).row(0));
        row = row.times(&a);
    }
    Some(rows.times_t(&rows))
}

/// The characteristic polynomial, lowest power first, in the same unit.
fn polynomial(factors: &[Univariate], of: Values, speed: f64) -> Option<Vec<f64>> {
    factors.iter().try_fold(vec![1.0], |product, factor| {
        let mut next = vec![0.0; product.len() + factor.degree()];
        for (i, own) in factor.coefficients().iter().enumerate() {
            let own = own.value(of)? / speed.powi((factor.degree() - i) as i32);
            product.iter().zip(&mut next[i..]).for_each(|(known, sum)| *sum += own * known);
        }
        Some(next)
    })
}

fn remainder(mut above: Vec<f64>, below: &[f64]) -> Vec<f64> {
    while above.len() >= below.len() {
        let (lead, shift) = (above.pop().unwrap_or(0.0), above.len() + 1 - below.len());
        above[shift..].iter_mut().zip(below).for_each(|(own, other)| *own -= lead * other);
    }
    above
}

fn draw(count: usize, largest: f64, generator: &mut impl rand::Rng) -> Vec<f64> {
    (0..count).map(|_| log_uniform(generator, 0.25, largest) * normal(generator).signum()).collect()
}

impl Model {
    /// Whether the numbers contradict a refusal to nest this model in `outer`, or cannot be had to check it.
    ///
    /// Without square roots, its states and factors were counted at a random point already, modulo a prime. With them, a
    /// relation that the algebra does not know may hide that there are fewer. Rational numbers with many digits are left to
    /// the algebra, which can tell them apart.
    pub(super) fn is_matched(&self, outer: &Outer) -> bool {
        let (own, other) = (&self.own, &outer.realization);
        let any = |own: &Realization, test: fn(&Expr) -> bool| {
            [&own.a, &own.b, &own.c0].into_iter().flat_map(Matrix::entries).any(test)
        };
        let (has_roots, is_fine) =
            (any(own, Expr::has_roots), any(own, Expr::has_long_numbers) || any(other, Expr::has_long_numbers));
        let is_larger = own.states() > other.states() || own.b.rank() > other.b.rank();
        if ((is_larger || is_fine) && !has_roots) || outer.unknowns.len() > MOST_UNKNOWNS {
            return false;
        }
        let (count, unknowns) = (own.states() + other.states(), &outer.unknowns);
        // The draws spread ever wider until the model is real at one.
        let real_point = |generator: &mut _, least: i32| {
            (least..400).find_map(|attempt| {
                let values = draw(self.parameters.len(), 0.95 * 1.015f64.powi(attempt), generator);
                let of = |name: Symbol| Some(values[self.parameters.iter().position(|&own| own == name)?]);
                let a = covariance(own, &of, 1, 1.0).and(numbers(&own.a, &of))?;
                Some((values, a))
            })
        };
        if has_roots && real_point(&mut generator(0, 0), 0).is_none() {
            return true;
        }
        let at_point = |seed: u64| {
            let generator = &mut generator(0, seed);
            let (values, a) = real_point(generator, if has_roots { 100 * seed as i32 } else { 0 })?;
            let of = |name: Symbol| Some(values[self.parameters.iter().position(|&own| own == name)?]);
            let speed = eigenvalues(&a)?.iter().map(|root| root.re.hypot(root.im)).fold(0.1, f64::max);
            let (wanted, divisor) = (covariance(own, &of, count, speed)?, polynomial(&self.factors, &of, speed)?);
            let residuals = |point: &[f64]| {
                let of = |name: Symbol| Some(point[unknowns.iter().position(|&own| own == name)?]);
                let gaps = (covariance(other, &of, count, speed)? - &wanted) / wanted.amax();
                let of_roots =
                    if has_roots { Vec::new() } else { remainder(polynomial(&outer.factors, &of, speed)?, &divisor) };
                Some(column(gaps.iter().copied().chain(of_roots))).filter(is_finite)
            };
            let is_regular = |point: &[f64]| {
                let of = |name: Symbol| Some(point[unknowns.iter().position(|&own| own == name)?]);
                let divisors = outer.defining_parts().iter().filter_map(|own| own.denominator().value(&of));
                divisors.map(f64::abs).chain(point.iter().map(|own| own.abs().recip())).all(|own| own > REGULAR)
            };
            let squares = Squares { residuals: &residuals, least_sizes: &vec![0.3; unknowns.len()] };
            let all = Vec::from_iter(0..unknowns.len());
            let mut ends = (0..STARTS)
                .filter_map(|_| squares.minimum(draw(unknowns.len(), 0.95, generator), &all, 0.1 * MATCH, 40));
            ends.any(|(point, gap)| gap < MATCH && is_regular(&point)).then_some(())
        };
        (0..POINTS).any(|seed| at_point(seed).is_some())
    }
}
