//! Matrix products and linear recursions for few rows.
//!
//! Each kernel is compiled for every row count up to twelve, so that a column lives in registers, and for the
//! vector instructions that the processor turns out to have. Multiplications and additions are never fused, which
//! keeps results the same to the bit on every processor.

use super::Mat;

const WIDEST: usize = 12;

/// Calls `$kernel::<rows>` under the best instruction set, for a row count from 1 to [`WIDEST`].
macro_rules! for_rows {
    ($rows:expr, $kernel:ident $arguments:tt) => {
        for_rows!($rows, $kernel $arguments, 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($rows:expr, $kernel:ident $arguments:tt, $($size:literal)*) => {
        match $rows {
            $($size => pulp::Arch::new().dispatch(#[inline(always)] || $kernel::<$size> $arguments),)*
            _ => pulp::Arch::new().dispatch(#[inline(always)] || $kernel::<WIDEST> $arguments),
        }
    };
}

#[inline(always)]
fn accumulate<const R: usize>(sum: &mut [f64; R], column: &[f64; R], weight: f64) {
    for i in 0..R {
        sum[i] += column[i] * weight;
    }
}

/// Appends `a · b`, three columns at a time so that the additions overlap.
#[inline(always)]
fn product<const R: usize>(a: &[f64], b: &[f64], out: &mut Vec<f64>) {
    let a = a.as_chunks::<R>().0;
    let mut groups = b.chunks_exact(3 * a.len());
    for group in &mut groups {
        let (first, rest) = group.split_at(a.len());
        let (second, third) = rest.split_at(a.len());
        let (mut x, mut y, mut z) = ([0.0; R], [0.0; R], [0.0; R]);
        for (((column, &u), &v), &w) in a.iter().zip(first).zip(second).zip(third) {
            accumulate(&mut x, column, u);
            accumulate(&mut y, column, v);
            accumulate(&mut z, column, w);
        }
        out.extend_from_slice(&x);
        out.extend_from_slice(&y);
        out.extend_from_slice(&z);
    }
    for weights in groups.remainder().chunks_exact(a.len()) {
        let mut sum = [0.0; R];
        a.iter().zip(weights).for_each(|(column, &weight)| accumulate(&mut sum, column, weight));
        out.extend_from_slice(&sum);
    }
}

/// Appends `a · b'`, where `b` has `columns` rows.
#[inline(always)]
fn product_with_transpose<const R: usize>(a: &[f64], b: &[f64], columns: usize, out: &mut Vec<f64>) {
    let a = a.as_chunks::<R>().0;
    for j in (0..columns / 3).map(|group| 3 * group) {
        let (mut x, mut y, mut z) = ([0.0; R], [0.0; R], [0.0; R]);
        for (column, weights) in a.iter().zip(b.chunks_exact(columns)) {
            let weights = &weights[j..j + 3];
            accumulate(&mut x, column, weights[0]);
            accumulate(&mut y, column, weights[1]);
            accumulate(&mut z, column, weights[2]);
        }
        out.extend_from_slice(&x);
        out.extend_from_slice(&y);
        out.extend_from_slice(&z);
    }
    for j in columns - columns % 3..columns {
        let mut sum = [0.0; R];
        a.iter().zip(b.chunks_exact(columns)).for_each(|(column, weights)| accumulate(&mut sum, column, weights[j]));
        out.extend_from_slice(&sum);
    }
}

/// Fast products. `t` in a name marks the transposed side.
pub(crate) trait Products {
    fn times(&self, other: &Mat) -> Mat;
    fn times_t(&self, other: &Mat) -> Mat;
    fn t_times(&self, other: &Mat) -> Mat;
    /// `self · inner · self'`.
    fn sandwich(&self, inner: &Mat) -> Mat;
    fn t(&self) -> Mat;
}

/// Builds a product of `columns` columns from the rows of `a`, at most [`WIDEST`] at a time.
#[inline]
fn by_rows(a: &Mat, columns: usize, kernel: impl Fn(&Mat, &mut Vec<f64>)) -> Mat {
    let part = |a: &Mat| {
        let mut values = Vec::with_capacity(a.nrows() * columns);
        kernel(a, &mut values);
        Mat::from_vec(a.nrows(), columns, values)
    };
    if !a.is_empty() && columns > 0 && a.nrows() <= WIDEST {
        return part(a);
    }
    let mut whole = Mat::zeros(a.nrows(), columns);
    for top in (0..a.nrows()).step_by(8).filter(|_| a.ncols() > 0 && columns > 0) {
        let rows = top..a.nrows().min(top + 8);
        whole.rows_range_mut(rows.clone()).copy_from(&part(&super::block(a, rows, 0..a.ncols())));
    }
    whole
}

impl Products for Mat {
    fn times(&self, other: &Mat) -> Mat {
        assert_eq!(self.ncols(), other.nrows(), "matrices of a product must conform");
        by_rows(self, other.ncols(), |a, out| for_rows!(a.nrows(), product(a.as_slice(), other.as_slice(), out)))
    }

    fn times_t(&self, other: &Mat) -> Mat {
        assert_eq!(self.ncols(), other.ncols(), "matrices of a product must conform");
        let (b, columns) = (other.as_slice(), other.nrows());
        by_rows(self, columns, |a, out| for_rows!(a.nrows(), product_with_transpose(a.as_slice(), b, columns, out)))
    }

    fn t_times(&self, other: &Mat) -> Mat {
        self.t().times(other)
    }

    fn sandwich(&self, inner: &Mat) -> Mat {
        self.times(inner).times_t(self)
    }

    fn t(&self) -> Mat {
        let (rows, mut values) = (self.nrows(), Vec::with_capacity(self.len()));
        (0..rows).for_each(|i| values.extend(self.as_slice().chunks_exact(rows).map(|column| column[i])));
        Mat::from_vec(self.ncols(), rows, values)
    }
}

/// `sum += scale · term`.
pub(crate) fn add_scaled(sum: &mut Mat, scale: f64, term: &Mat) {
    assert_eq!(sum.shape(), term.shape(), "matrices of a sum must have one shape");
    sum.as_mut_slice().iter_mut().zip(term.as_slice()).for_each(|(s, t)| *s += scale * t);
}

#[inline(always)]
fn recursion<const R: usize>(matrix: &[f64], series: &mut [f64], backward: bool) {
    let (matrix, series) = (&matrix.as_chunks::<R>().0[..R], series.as_chunks_mut::<R>().0);
    let (mut state, last) = ([0.0; R], series.len() - 1);
    for t in 0..=last {
        let slot = &mut series[if backward { last - t } else { t }];
        // Two partial sums halve the chain of additions that each step waits for.
        let (mut even, mut odd) = (*slot, [0.0; R]);
        for k in 0..R {
            accumulate(if k % 2 == 0 { &mut even } else { &mut odd }, &matrix[k], state[k]);
        }
        accumulate(&mut even, &odd, 1.0);
        (state, *slot) = (even, even);
    }
}

/// Adds to each column of `series` the product of `matrix` and the finished column before it, or after it.
pub(crate) fn recurse(matrix: &Mat, series: &mut Mat, backward: bool) {
    let (rows, length) = series.shape();
    if rows <= WIDEST && !series.is_empty() {
        return for_rows!(rows, recursion(matrix.as_slice(), series.as_mut_slice(), backward));
    }
    for t in 1..length {
        let (from, to) = if backward { (length - t, length - t - 1) } else { (t - 1, t) };
        let (done, mut next) = series.columns_range_pair_mut(from, to);
        next.gemv(1.0, matrix, &done, 1.0);
    }
}
