//! Matrix products and linear recursions for few rows.
//!
//! Each kernel is compiled for every row count up to twelve, so that a column lives in registers.

use pulp::Simd;

use super::{Mat, from_columns, vectorized};

const WIDEST: usize = 12;

/// Calls `$kernel::<rows>`, for a row count from 1 to [`WIDEST`].
macro_rules! for_rows {
    ($rows:expr, $kernel:ident $arguments:tt) => {
        for_rows!($rows, $kernel $arguments, 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($rows:expr, $kernel:ident $arguments:tt, $($size:literal)*) => {
        match $rows {
            $($size => $kernel::<$size> $arguments,)*
            _ => $kernel::<WIDEST> $arguments,
        }
    };
}

/// `sum + weight · column`, in one rounding where the processor has vector instructions.
#[inline(always)]
fn accumulated<S: Simd, const R: usize>(_: S, mut sum: [f64; R], column: &[f64; R], weight: f64) -> [f64; R] {
    for i in 0..R {
        sum[i] = if S::F64_LANES > 1 { column[i].mul_add(weight, sum[i]) } else { column[i] * weight + sum[i] };
    }
    sum
}

/// Copies entry by entry. A copy of the whole would make the compiler keep a sum in memory rather than in registers.
#[inline(always)]
#[allow(clippy::manual_memcpy)]
fn store<const R: usize>(to: &mut [f64; R], from: [f64; R]) {
    for i in 0..R {
        to[i] = from[i];
    }
}

/// The `columns` columns of `a · b`, where entry `(k, j)` of `b` is at `k · steps.0 + j · steps.1`.
fn product<const R: usize>(a: &[f64], b: &[f64], steps: (usize, usize), columns: usize) -> Vec<f64> {
    vectorized!(const R, |simd, a: &'a [f64], b: &'a [f64], steps: (usize, usize), columns: usize| -> Vec<f64> {
        let (a, mut out) = (a.as_chunks::<R>().0, Vec::<[f64; R]>::with_capacity(columns));
        out.resize(columns, [0.0; R]);
        // Three columns at a time, so that their additions overlap.
        for j in (0..columns).step_by(3) {
            let places = [j, (j + 1).min(columns - 1), (j + 2).min(columns - 1)];
            let (mut x, mut y, mut z) = ([0.0; R], [0.0; R], [0.0; R]);
            for (k, column) in a.iter().enumerate() {
                x = accumulated(simd, x, column, b[k * steps.0 + places[0] * steps.1]);
                y = accumulated(simd, y, column, b[k * steps.0 + places[1] * steps.1]);
                z = accumulated(simd, z, column, b[k * steps.0 + places[2] * steps.1]);
            }
            store(&mut out[places[0]], x);
            store(&mut out[places[1]], y);
            store(&mut out[places[2]], z);
        }
        out.into_flattened()
    })
}

/// Products. `t` in a name marks the transposed side.
pub(crate) trait Products: Sized {
    fn times(&self, other: &Self) -> Self;
    fn times_t(&self, other: &Self) -> Self;
    fn t(&self) -> Self;

    fn t_times(&self, other: &Self) -> Self {
        self.t().times(other)
    }

    /// `self · inner · self'`.
    fn sandwich(&self, inner: &Self) -> Self {
        self.times(inner).times_t(self)
    }
}

/// The same as [`product`] for many rows. Each pass over a column of the result adds up to four columns of `a`.
fn tall_product(a: &[f64], rows: usize, b: &[f64], steps: (usize, usize), columns: usize) -> Vec<f64> {
    vectorized!(|simd, a: &'a [f64], rows: usize, b: &'a [f64], steps: (usize, usize), columns: usize| -> Vec<f64> {
        let (inner, mut out) = (a.len() / rows, vec![0.0; rows * columns]);
        for j in 0..columns {
            let sum = &mut out[j * rows..][..rows];
            for k in (0..inner - inner % 4).step_by(4) {
                let (first, second) = (&a[k * rows..][..rows], &a[(k + 1) * rows..][..rows]);
                let (third, fourth) = (&a[(k + 2) * rows..][..rows], &a[(k + 3) * rows..][..rows]);
                let at = k * steps.0 + j * steps.1;
                let weights = [b[at], b[at + steps.0], b[at + 2 * steps.0], b[at + 3 * steps.0]];
                for i in 0..rows {
                    let half = accumulated(
                        simd,
                        accumulated(simd, [sum[i]], &[first[i]], weights[0]),
                        &[second[i]],
                        weights[1],
                    );
                    [sum[i]] =
                        accumulated(simd, accumulated(simd, half, &[third[i]], weights[2]), &[fourth[i]], weights[3]);
                }
            }
            for k in inner - inner % 4..inner {
                let (column, weight) = (&a[k * rows..][..rows], b[k * steps.0 + j * steps.1]);
                for i in 0..rows {
                    [sum[i]] = accumulated(simd, [sum[i]], &[column[i]], weight);
                }
            }
        }
        out
    })
}

fn by_rows(a: &Mat, b: &[f64], steps: (usize, usize), columns: usize) -> Mat {
    let values = match a.nrows() {
        0 => Vec::new(),
        rows @ 1..=WIDEST => for_rows!(rows, product(a.as_slice(), b, steps, columns)),
        rows => tall_product(a.as_slice(), rows, b, steps, columns),
    };
    from_columns(a.nrows(), columns, values)
}

impl Products for Mat {
    fn times(&self, other: &Mat) -> Mat {
        assert_eq!(self.ncols(), other.nrows(), "matrices of a product must conform");
        by_rows(self, other.as_slice(), (1, other.nrows()), other.ncols())
    }

    fn times_t(&self, other: &Mat) -> Mat {
        assert_eq!(self.ncols(), other.ncols(), "matrices of a product must conform");
        by_rows(self, other.as_slice(), (other.nrows(), 1), other.nrows())
    }

    fn t(&self) -> Mat {
        let ((rows, columns), from) = (self.shape(), self.as_slice());
        let mut values = from.to_vec();
        if rows > 1 && columns > 1 {
            for (i, row) in values.chunks_exact_mut(columns).enumerate() {
                row.iter_mut().enumerate().for_each(|(j, entry)| *entry = from[j * rows + i]);
            }
        }
        from_columns(columns, rows, values)
    }
}

/// `sum += scale · term`.
pub(crate) fn add_scaled(sum: &mut Mat, scale: f64, term: &Mat) {
    assert_eq!(sum.shape(), term.shape(), "matrices of a sum must have one shape");
    sum.as_mut_slice().iter_mut().zip(term.as_slice()).for_each(|(s, t)| *s += scale * t);
}

fn recursion<const R: usize>(matrix: &[f64], series: &mut [f64], backward: bool) {
    vectorized!(const R, |simd, matrix: &'a [f64], series: &'a mut [f64], backward: bool| -> () {
        let (matrix, series) = (&matrix.as_chunks::<R>().0[..R], series.as_chunks_mut::<R>().0);
        let (mut state, last) = ([0.0; R], series.len() - 1);
        for t in 0..=last {
            let slot = &mut series[if backward { last - t } else { t }];
            let mut next = *slot;
            for k in 0..R {
                next = accumulated(simd, next, &matrix[k], state[k]);
            }
            (state, *slot) = (next, next);
        }
    })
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
