//! The Hankel matrix of a volatility: its singular values, and the roots of its leading part (Kung 1978).

use super::target::Target;
use super::terms::Root;
use crate::numeric::{Mat, Products, block, eigenvalues, least_squares, symmetric_eigen};

const ROWS: usize = 48;

pub(super) struct Hankel {
    step: f64,
    /// Largest first. Those below a hundred-millionth of the first are rounding errors.
    pub singular_values: Vec<f64>,
    vectors: Mat,
}

impl Hankel {
    /// That of `σ(u + v)`, for `u` and `v` up to half of `span`.
    pub fn new(target: &Target, span: f64) -> Option<Hankel> {
        let step = span / (2 * ROWS) as f64;
        let matrix = Mat::from_fn(ROWS, ROWS * target.values.ncols(), |i, j| {
            step * target.at(step * (i + j % ROWS + 1) as f64, j / ROWS)
        });
        let (squares, vectors) = symmetric_eigen(&matrix.times_t(&matrix))?;
        Some(Hankel { step, singular_values: squares.iter().map(|square| square.max(0.0).sqrt()).collect(), vectors })
    }

    /// The roots of the matrix that moves the leading singular vectors on by one step.
    pub fn roots(&self, states: usize) -> Option<Vec<Root>> {
        let part = |from: usize| block(&self.vectors, from..from + ROWS - 1, 0..states).t();
        let values = eigenvalues(&least_squares(&part(0), &part(1))?)?;
        let root = |value: &crate::numeric::Complex| Root {
            rate: -value.re.hypot(value.im).max(1e-12).ln() / self.step,
            frequency: (value.im > 0.0).then(|| value.im.atan2(value.re) / self.step),
            count: 1,
        };
        Some(values.iter().filter(|value| value.im >= 0.0).map(root).collect())
    }
}
