//! Reading matrices off a vector of coordinates, or off the lists of a stored fit.

use crate::error::{Error, Result};
use crate::numeric::{Mat, Var, column, from_columns, from_rows, is_finite, padded};

/// Takes consecutive parts of a vector.
pub(super) struct Reader<'a> {
    vector: &'a Var,
    at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(vector: &'a Var) -> Self {
        Reader { vector, at: 0 }
    }

    /// The next entries as a matrix, down its columns.
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Var {
        let start = self.at;
        self.at += rows * columns;
        if rows * columns == 0 {
            Var::zeros(rows, columns)
        } else {
            let (own, length) = (self.vector.as_slice()[start..self.at].to_vec(), self.vector.len());
            Var::derived([self.vector], from_columns(rows, columns, own), move |g| {
                [padded(&from_columns(rows * columns, 1, g.data.into()), (start, 0), (length, 1))]
            })
        }
    }

    /// The next entries as a lower triangle, row after row.
    pub fn triangle(&mut self, size: usize) -> Var {
        let start = self.at;
        self.at += size * (size + 1) / 2;
        self.vector.gather(size, size, move |i, j| (j <= i).then(|| start + i * (i + 1) / 2 + j))
    }
}

/// The entries that [`Reader::triangle`] reads.
pub(super) fn triangle_entries(triangle: &Mat) -> impl Iterator<Item = f64> {
    (0..triangle.nrows()).flat_map(move |i| (0..=i).map(move |j| triangle[(i, j)]))
}

/// The unit in which rates are coordinates: one percent.
pub(crate) const PERCENT: f64 = 0.01;

/// The matrix under `key`, checked for its shape.
pub(crate) fn shaped(rows: &[Vec<f64>], shape: (usize, usize), key: &str) -> Result<Mat> {
    from_rows(rows, shape)
        .filter(is_finite)
        .ok_or_else(|| Error::input(key, format!("{} rows of {} numbers are needed", shape.0, shape.1)))
}

pub(crate) fn listed(values: &[f64], count: usize, key: &str) -> Result<Mat> {
    Some(column(values.iter().copied()))
        .filter(|v| v.len() == count && is_finite(v))
        .ok_or_else(|| Error::input(key, format!("{count} numbers are needed")))
}
