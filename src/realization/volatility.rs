//! Quasi-exponential volatilities and their base realization (Li, Ye and Yu 2016, Theorem 1).
//!
//! `σ(x) = C(x) Ω`, where `C(x)` lists `xᵖ e^{-kx}` block by block. An oscillating block lists the cosine and then the
//! sine of each power.

use std::ops::Range;

use super::{MOST_STATES, Realization};
use crate::algebra::{ExpPoly, Expr, Matrix, Mode, Univariate, Wave};
use crate::error::{Error, Result, refuse};

/// A root, or a complex pair, and how often it is repeated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub mode: Mode,
    pub multiplicity: usize,
}

impl Block {
    /// Real blocks of these sizes, with the roots `k1`, `k2`, ….
    pub fn numbered(sizes: &[usize]) -> Vec<Block> {
        let block = |(i, &multiplicity)| Block { mode: Mode::real(Expr::named(&format!("k{i}"))), multiplicity };
        (1..).zip(sizes).map(block).collect()
    }

    /// The states of each power: one, or two for a complex pair.
    pub fn width(&self) -> usize {
        if self.mode.is_real() { 1 } else { 2 }
    }

    pub fn states(&self) -> usize {
        self.width() * self.multiplicity
    }

    pub fn waves(&self) -> impl Iterator<Item = Wave> {
        (0..self.states()).map(|i| Wave {
            mode: self.mode.clone(),
            power: i / self.width(),
            sine: i % self.width() == 1,
        })
    }

    /// `s + k`, or `(s + k)² + w²`.
    pub fn factor(&self) -> Univariate {
        let Mode { rate, frequency } = &self.mode;
        match self.mode.is_real() {
            true => Univariate::linear(rate),
            false => Univariate::new(vec![&rate.pow(2) + &frequency.pow(2), rate + rate, Expr::ONE]),
        }
    }

    /// The matrix with `C'(x) = C(x) A`: column `j` is the derivative of basis function `j`.
    pub fn matrix(&self) -> Matrix {
        let (width, Mode { rate, frequency }) = (self.width(), &self.mode);
        Matrix::from_fn(self.states(), self.states(), |i, j| match (i / width == j / width, i.cmp(&j)) {
            (true, std::cmp::Ordering::Equal) => -rate,
            (true, std::cmp::Ordering::Less) => frequency.clone(),
            (true, std::cmp::Ordering::Greater) => -frequency,
            _ => Expr::integer(if j == i + width { (j / width) as i64 } else { 0 }),
        })
    }

    fn realization(&self) -> Realization {
        Realization { a: self.matrix(), b: Matrix::zeros(self.states(), 0), c0: Matrix::eye(1, self.states()) }
    }
}

/// Distinct blocks, and one row of `omega` for each of their basis functions.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Volatility {
    pub blocks: Vec<Block>,
    pub omega: Matrix,
}

pub(super) fn check_size(states: usize, factors: usize) -> Result<()> {
    match states.max(factors) <= MOST_STATES {
        true => Ok(()),
        false => Err(Error::Limit(format!(
            "the limit is {MOST_STATES} states and {MOST_STATES} factors, and this model needs {}. No flag raises it. \
             Use fewer roots or lower powers of x.",
            states.max(factors)
        ))),
    }
}

impl Volatility {
    /// A lower-trapezoidal Ω, numbered down the columns as in the papers.
    pub fn numbered_omega(states: usize, factors: usize) -> Matrix {
        Matrix::from_fn(states, factors, |i, j| match i >= j {
            true => Expr::named(&format!("Omega{}", j * states + i + 1 - j * (j + 1) / 2)),
            false => Expr::ZERO,
        })
    }

    /// The volatility with one function a factor. Blocks come in the order of `modes`, then of first use.
    pub fn of_functions(functions: &[ExpPoly], modes: &[Mode]) -> Result<Volatility> {
        let mut blocks: Vec<Block> = modes.iter().map(|mode| Block { mode: mode.clone(), multiplicity: 0 }).collect();
        for (wave, _) in functions.iter().flat_map(ExpPoly::terms) {
            match blocks.iter_mut().find(|block| block.mode == wave.mode) {
                Some(block) => block.multiplicity = block.multiplicity.max(wave.power + 1),
                None => blocks.push(Block { mode: wave.mode.clone(), multiplicity: wave.power + 1 }),
            }
        }
        blocks.retain(|block| block.multiplicity > 0);
        let waves: Vec<Wave> = blocks.iter().flat_map(Block::waves).collect();
        if waves.is_empty() {
            refuse!(
                "the volatility is zero for every maturity, so there is no model. Give it a term that is not zero."
            );
        }
        check_size(waves.len(), functions.len())?;
        Ok(Volatility {
            blocks,
            omega: Matrix::from_fn(waves.len(), functions.len(), |i, j| functions[j].coefficient(&waves[i])),
        })
    }

    pub fn states(&self) -> usize {
        self.omega.rows()
    }

    pub fn is_real(&self) -> bool {
        self.blocks.iter().all(|block| block.mode.is_real())
    }

    /// Each block with its rows.
    pub fn spans(&self) -> impl Iterator<Item = (&Block, Range<usize>)> {
        self.blocks.iter().scan(0, |top, block| {
            *top += block.states();
            Some((block, *top - block.states()..*top))
        })
    }

    pub fn realization(&self) -> Realization {
        let parts: Vec<Realization> = self.blocks.iter().map(Block::realization).collect();
        let (a, c0): (Vec<_>, Vec<_>) = parts.into_iter().map(|part| (part.a, part.c0)).unzip();
        Realization { a: Matrix::block_diagonal(&a), b: self.omega.clone(), c0: Matrix::join(&c0) }
    }

    /// The row `C(x) · weights`.
    pub fn combine(&self, weights: &Matrix) -> Vec<ExpPoly> {
        let waves: Vec<Wave> = self.blocks.iter().flat_map(Block::waves).collect();
        let function =
            |j| ExpPoly::new(waves.iter().enumerate().map(|(i, wave)| (wave.clone(), weights[(i, j)].clone())));
        (0..weights.columns()).map(function).collect()
    }

    /// The factors of the characteristic polynomial, each as often as it is repeated.
    pub fn factors(&self) -> Vec<Univariate> {
        self.blocks.iter().flat_map(|block| std::iter::repeat_n(block.factor(), block.multiplicity)).collect()
    }

    /// The inverse of the observability matrix, by partial fractions. Elimination would expand a Vandermonde determinant.
    pub fn observability_inverse(&self) -> Option<Matrix> {
        // Its last column d has C₀ (sI − A)⁻¹ d = 1/p(s), and Horner's rule on p gives the others.
        let residues = |block: &Block| {
            let (own, n) = (block.realization(), block.states());
            let last = Matrix::identity(n).select_columns(&[n - 1]);
            let others = self.blocks.iter().filter(|other| other.mode != block.mode);
            let mut column = own.observability(n).solve(&last)?;
            for other in others {
                let inverse = other.factor().applied(&Matrix::identity(n), &own.a).inverse()?;
                column = (0..other.multiplicity).fold(column, |column, _| &inverse * &column);
            }
            Some(column)
        };
        let last = Matrix::stack(&self.blocks.iter().map(residues).collect::<Option<Vec<_>>>()?);
        let (a, n, polynomial) = (self.realization().a, self.states(), Univariate::product(&self.factors()));
        let mut columns = last.iterate(n, |i, column| &(&a * column) + &last.scaled(&polynomial.coefficient(n - i)));
        columns.reverse();
        Some(Matrix::join(&columns))
    }
}
