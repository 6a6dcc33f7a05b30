//! Affine maps on the gradient tape.

use std::ops::Range;

use crate::numeric::{Mat, Products, Var};

/// The map `constant + matrix · x`.
#[derive(Clone)]
pub(crate) struct Affine {
    pub constant: Var,
    pub matrix: Var,
}

impl Affine {
    pub fn linear(matrix: impl Into<Var>) -> Affine {
        let matrix = matrix.into();
        Affine { constant: Var::zeros(matrix.nrows(), 1), matrix }
    }

    /// This map applied to the result of `inner`.
    pub fn after(&self, inner: &Affine) -> Affine {
        Affine { constant: &self.constant + &(&self.matrix * &inner.constant), matrix: &self.matrix * &inner.matrix }
    }

    /// The results of this map, and then those of `other`.
    pub fn above(&self, other: &Affine) -> Affine {
        Affine { constant: self.constant.above(&other.constant), matrix: self.matrix.above(&other.matrix) }
    }

    /// Some of its results.
    pub fn part(&self, rows: Range<usize>) -> Affine {
        Affine {
            constant: self.constant.part(rows.clone(), 0..1),
            matrix: self.matrix.part(rows, 0..self.matrix.ncols()),
        }
    }

    pub fn minus(&self, other: &Affine) -> Affine {
        Affine { constant: &self.constant - &other.constant, matrix: &self.matrix - &other.matrix }
    }

    /// The same map of a longer state.
    pub fn widened(&self, states: usize) -> Affine {
        Affine { constant: self.constant.clone(), matrix: self.matrix.placed((0, 0), (self.matrix.nrows(), states)) }
    }

    /// The same map with one more state, which is its last result.
    pub fn extended(&self) -> Affine {
        Affine { constant: self.constant.above(&Var::zeros(1, 1)), matrix: self.matrix.followed_by(&Var::scalar(1.0)) }
    }

    pub fn inverted(&self) -> Option<Affine> {
        let matrix = self.matrix.inverted()?;
        Some(Affine { constant: (&matrix * &self.constant).scaled(-1.0), matrix })
    }

    pub fn at(&self, state: &Mat) -> Mat {
        self.matrix.times(state) + &*self.constant
    }
}
