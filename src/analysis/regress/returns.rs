//! The returns of one holding period, and their regressions.

use crate::error::Error;
use crate::numeric::{Mat, Products, block};

/// The data of one holding period.
pub(super) struct Returns<'a> {
    /// A constant and the forward rates, at every date.
    pub predictors: &'a Mat,
    /// The dates that have every return, and those returns with one row a bond.
    pub dates: Vec<usize>,
    pub values: Mat,
    pub lags: usize,
}

impl Returns<'_> {
    pub(super) fn bond(&self, i: usize) -> Mat {
        block(&self.values, i..i + 1, 0..self.dates.len())
    }

    pub(super) fn average(&self) -> Mat {
        Mat::from_element(1, self.values.nrows(), 1.0 / self.values.nrows() as f64).times(&self.values)
    }
}

pub(super) fn degenerate() -> Error {
    Error::Impossible("the regressions are degenerate: there are too few returns, or the forward rates are collinear. Use a longer sample, or fewer --forwards or --lags.".into())
}
