//! The VARMA(p, p − 1) process that a CVAR(p) follows at unit steps (Bergstrom 1983; Li, Ye and Yu 2016, III.F).

use std::collections::BTreeMap;

use serde::Serialize;

use super::forms::Change;
use super::{Block, Realization, Volatility};
use crate::algebra::{ExpPoly, Expr, Matrix, Symbol, bounded};
use crate::error::{Error, Result, refuse};
use crate::numeric::{Mat, Products, block, eye, inverse, size, symmetric, to_rows};

/// `y(t) = Σ ar[i] y(t − 1 − i) + Σ ∫₀¹ kernels[j](x) B₂ dW(t − j − x)`, with `B₂` the last rows of `B` (Bergstrom 1983).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Varma {
    /// Each name `z` of the other fields, and the `exp(-k)` that it stands for.
    pub definitions: Vec<String>,
    /// The autoregressive matrices `F₁`, `F₂`, ….
    pub ar: Vec<Matrix>,
    /// The weights of the shocks of each lag, as rows. For order two they are the paper's `Q` and `P`.
    pub kernels: Vec<Vec<Vec<ExpPoly>>>,
}

impl Varma {
    pub(super) fn size(&self) -> usize {
        let kernels = self.kernels.iter().flatten().flatten().map(ExpPoly::size);
        self.ar.iter().flat_map(Matrix::entries).map(Expr::size).chain(kernels).sum()
    }

    pub(super) fn new(volatility: &Volatility, change: &Change, taken: &[Symbol]) -> Option<Varma> {
        let (n, m) = change.realization.b.shape();
        let names: Vec<Symbol> =
            (1..=volatility.blocks.len()).map(|i| Symbol::fresh(&format!("z{i}"), taken)).collect();
        // Entry (i, j) of e^{Ax} in a block is (j choose i) x^(j-i) e^{-kx}.
        let choose =
            |j: usize, i: usize| Expr::integer(if i <= j { num_integer::binomial(j as i64, i as i64) } else { 0 });
        let unit_step = |(block, &z): (&Block, &Symbol)| {
            Matrix::from_fn(block.states(), block.states(), |i, j| &choose(j, i) * &Expr::symbol(z))
        };
        let step = Matrix::block_diagonal(&volatility.blocks.iter().zip(&names).map(unit_step).collect::<Vec<_>>());
        let mut ahead = change.m.block(0..m, 0..n).iterate(n / m + 1, |_, rows| rows * &step);
        ahead.reverse();
        let all = Matrix::stack(&ahead[1..]).transpose().solve(&ahead[0].transpose())?.transpose();
        let ar: Vec<Matrix> = (0..n / m).map(|i| all.block(0..m, i * m..(i + 1) * m)).collect();
        ahead.reverse();
        let shocks = change.inverse.block(0..n, n - m..n);
        let kernel = |lag: usize| {
            let rows = (0..lag).fold(ahead[lag].clone(), |rows, i| &rows - &(&ar[i] * &ahead[lag - 1 - i]));
            let function = |row: usize| {
                let weights = volatility
                    .spans()
                    .flat_map(|(block, span)| (0..block.states()).map(move |power| (span.clone(), power)));
                let weights = weights.map(|(span, power)| {
                    let term = |i: usize, column| {
                        &(&rows[(row, span.start + i)] * &choose(i + power, i))
                            * &shocks[(span.start + i + power, column)]
                    };
                    Matrix::from_fn(1, m, |_, column| Expr::sum((0..span.len() - power).map(|i| term(i, column))))
                });
                volatility.combine(&Matrix::stack(&weights.collect::<Vec<_>>()))
            };
            (0..m).map(function).collect()
        };
        let definitions = names
            .iter()
            .zip(&volatility.blocks)
            .map(|(z, block)| format!("{z} = exp({})", -&block.mode.rate))
            .collect();
        Some(Varma { definitions, kernels: (0..n / m).map(kernel).collect(), ar })
    }
}

/// `y(t) = Σ ar[i] y(t − 1 − i) + ε(t) + Σ g[j] ε(t − 1 − j)` in numbers, with an invertible moving average.
///
/// Every matrix is a list of rows.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct VarmaValues {
    /// The autoregressive matrices `F₁`, `F₂`, ….
    pub ar: Vec<Vec<Vec<f64>>>,
    /// The autocovariances `Γ₀`, `Γ₁`, … of the moving-average part.
    pub gamma: Vec<Vec<Vec<f64>>>,
    /// The covariance `K` of `ε`.
    pub k: Vec<Vec<f64>>,
    /// The moving-average matrices `G₁`, `G₂`, ….
    pub g: Vec<Vec<Vec<f64>>>,
}

/// `e^A` and the covariance of one unit step, by a series on a short step and doubling.
fn unit_step(a: &Mat, b: &Mat) -> (Mat, Mat) {
    let halvings = (16.0 * a.iter().map(|entry| entry.abs()).sum::<f64>()).clamp(1.0, 1e300).log2().ceil();
    let (a, source) = (a / halvings.exp2(), b.times_t(b) / halvings.exp2());
    let (mut step, mut covariance) = (eye(a.nrows()), source.clone());
    for k in (1..=2 * a.nrows() + 10).rev().map(|k| k as f64) {
        step = eye(a.nrows()) + a.times(&step) / k;
        covariance = &source + (a.times(&covariance) + covariance.times_t(&a)) / (k + 1.0);
    }
    (0..halvings as usize).fold((step, covariance), |(step, q), _| (step.times(&step), &q + step.sandwich(&q)))
}

impl VarmaValues {
    /// The error is a sentence that says why there are no numbers.
    pub(super) fn new(cvar: &Realization, values: &BTreeMap<String, f64>) -> Result<VarmaValues> {
        let missing: Vec<&str> =
            cvar.symbols().iter().map(|s| s.name()).filter(|&name| !values.contains_key(name)).collect();
        if !missing.is_empty() {
            refuse!(
                "K and G have no closed form. To solve for them, give numbers to {} with --set.",
                missing.join(", ")
            );
        }
        let Some(cvar) = bounded("the cvar form", || Ok(cvar.substitute(&super::model_file::exact(values.iter())?)))?
        else {
            refuse!("K and G are left out: the cvar form divides by zero at the given values.");
        };
        let numbers = |m: &Matrix| Mat::from_fn(m.rows(), m.columns(), |i, j| m[(i, j)].number().to_f64());
        VarmaValues::solve(&numbers(&cvar.a), &numbers(&cvar.b)).ok_or_else(|| {
            Error::Numerical(
                "K and G are left out: at these values, unit steps do not determine them to 8 digits.".into(),
            )
        })
    }

    /// `ε` is the innovation of the first states, so the converged Kalman filter of the whole state gives `K` and `G`.
    fn solve(a: &Mat, b: &Mat) -> Option<VarmaValues> {
        let ((n, m), (step, shocks)) = (b.shape(), unit_step(a, b));
        let (order, observed) = (n / m, block(&eye(n), 0..m, 0..n));
        let ahead: Vec<Mat> =
            std::iter::successors(Some(observed.clone()), |rows| Some(rows.times(&step))).take(order + 1).collect();
        let all = ahead[order].times(&inverse(&Mat::from_fn(n, n, |i, j| ahead[order - 1 - i / m][(i % m, j)]))?.0);
        let ar: Vec<Mat> = (0..order).map(|i| block(&all, 0..m, i * m..(i + 1) * m)).collect();
        let filtered = |series: &[Mat]| -> Vec<Mat> {
            let at = |lag: usize| (0..lag).fold(series[lag].clone(), |sum, i| sum - ar[i].times(&series[lag - 1 - i]));
            (0..order).map(at).collect()
        };
        let autocovariances = |weights: &[Mat], covariance: &Mat| -> Vec<Mat> {
            let term = |lag: usize, j: usize| weights[j + lag].times(covariance).times_t(&weights[j]);
            (0..order).map(|lag| (0..order - lag).fold(Mat::zeros(m, m), |sum, j| sum + term(lag, j))).collect()
        };

        let gain_of = |p: &Mat| Some(step.times(p).times_t(&observed).times(&inverse(&observed.sandwich(p))?.0));
        let mut predicted = shocks.clone();
        for _ in 0..2000 {
            predicted = symmetric((&step - gain_of(&predicted)?.times(&observed)).sandwich(&predicted) + &shocks);
        }
        let (gain, k) = (gain_of(&predicted)?, observed.sandwich(&predicted));
        let responses: Vec<Mat> = std::iter::once(eye(m)).chain(ahead.iter().map(|rows| rows.times(&gain))).collect();
        let (g, gamma) = (filtered(&responses), autocovariances(&filtered(&ahead), &shocks));
        let agrees = |(ours, wanted): (&Mat, &Mat)| size(&(ours - wanted)) <= 1e-8 * size(&gamma[0]);
        let rows = |matrices: &[Mat]| matrices.iter().map(to_rows).collect();
        (autocovariances(&g, &k).iter().zip(&gamma).all(agrees)).then(|| VarmaValues {
            ar: rows(&ar),
            gamma: rows(&gamma),
            k: to_rows(&k),
            g: rows(&g[1..]),
        })
    }
}
