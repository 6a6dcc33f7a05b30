//! Linear recursions, compiled for every row count up to twelve so that the state lives in registers.

use super::kernels::accumulated;
use super::{Factor, Mat, Wide, add_product, under, wide};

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

fn recursion<const R: usize>(simd: Wide, matrix: &[f64], series: &mut [f64], backward: bool) {
    under!(simd, {
        let (matrix, series) = (&matrix.as_chunks::<R>().0[..R], series.as_chunks_mut::<R>().0);
        let (mut state, last) = ([0.0; R], series.len() - 1);
        for t in 0..series.len() {
            let slot = &mut series[if backward { last - t } else { t }];
            let mut next = *slot;
            for k in 0..R {
                next = accumulated(next, &matrix[k], state[k]);
            }
            (state, *slot) = (next, next);
        }
    })
}

/// Adds to each column of `series` the product of `matrix` and the finished column before it, or after it.
pub(crate) fn recurse(matrix: &Mat, series: &mut Mat, backward: bool) {
    let (rows, length) = series.shape();
    if let Some(simd) = wide().filter(|_| rows <= WIDEST && !series.is_empty()) {
        return for_rows!(rows, recursion(simd, matrix.as_slice(), series.as_mut_slice(), backward));
    }
    for t in 1..length {
        let (early, late) = series.as_mut_slice().split_at_mut(rows * if backward { length - t } else { t });
        let (start, matrix) = (early.len() - rows, (matrix.as_slice(), rows));
        match backward {
            true => add_product(&mut early[start..], rows, matrix, Factor::of(late, rows, 1)),
            false => add_product(late, rows, matrix, Factor::of(&early[start..], rows, 1)),
        }
    }
}
