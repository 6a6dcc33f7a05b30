//! Small dense matrices in floating point, and reverse-mode derivatives through them. Knows no finance.

mod decompose;
mod dispatch;
mod kernels;
mod marquardt;
mod normal;
mod operations;
mod padded;
mod recursion;
mod spectrum;
mod square;
mod tape;

pub(crate) use decompose::{
    cholesky, inverse, leading_components, least_squares, logarithm, principal_components, square_root,
    symmetric_eigen, whitener,
};
pub(crate) use dispatch::{Wide, run_under, under, unrolled, vectorized, wide};
pub(crate) use kernels::{
    Factor, Products, add_inner_products, add_product, add_row_products, add_scaled, dot, row_products, set_weighted,
    weighted,
};
pub(crate) use marquardt::Squares;
pub(crate) use normal::normal_law;
pub(crate) use padded::{Padded, by_size};
pub(crate) use recursion::recurse;
pub(crate) use spectrum::eigenvalues;
pub(crate) use square::{Determinant, Square, Vector};
use statrs::distribution::{ContinuousCDF, Normal};
pub(crate) use tape::Var;

/// A matrix. A vector is a matrix with one column.
pub(crate) type Mat = nalgebra::DMatrix<f64>;

pub(crate) type Complex = nalgebra::Complex<f64>;

/// The matrix with these entries, column by column. `Mat::from_vec` would pass them through an iterator.
#[inline]
pub(crate) fn from_columns(rows: usize, columns: usize, values: Vec<f64>) -> Mat {
    Mat::from_data(nalgebra::VecStorage::new(nalgebra::Dyn(rows), nalgebra::Dyn(columns), values))
}

/// Copies to the start of `to`. For a few numbers, a call of the system's copy would cost more than the copy.
#[inline(always)]
pub(crate) fn copy_short(to: &mut [f64], from: &[f64]) {
    let (count, to) = (from.len(), &mut to[..from.len()]);
    #[inline(always)]
    fn ends<const SIZE: usize>(to: &mut [f64], from: &[f64]) {
        let last = from.len() - SIZE;
        to[..SIZE].copy_from_slice(&from[..SIZE]);
        to[last..][..SIZE].copy_from_slice(&from[last..][..SIZE]);
    }
    match count {
        1 => to[0] = from[0],
        2..4 => ends::<2>(to, from),
        4..8 => ends::<4>(to, from),
        8..=16 => ends::<8>(to, from),
        _ => to.copy_from_slice(from),
    }
}

pub(crate) fn column(values: impl IntoIterator<Item = f64>) -> Mat {
    let values: Vec<f64> = values.into_iter().collect();
    from_columns(values.len(), 1, values)
}

pub(crate) fn eye(size: usize) -> Mat {
    let mut values = vec![0.0; size * size];
    values.iter_mut().step_by(size + 1).for_each(|entry| *entry = 1.0);
    from_columns(size, size, values)
}

pub(crate) fn block(matrix: &Mat, rows: std::ops::Range<usize>, columns: std::ops::Range<usize>) -> Mat {
    let (height, from) = (matrix.nrows(), matrix.as_slice());
    if rows.len() == height || columns.len() == 1 {
        let values = &from[columns.start * height + rows.start..][..rows.len() * columns.len()];
        return from_columns(rows.len(), columns.len(), values.to_vec());
    }
    let mut values = vec![0.0; rows.len() * columns.len()];
    for (k, j) in columns.clone().enumerate() {
        copy_short(&mut values[k * rows.len()..], &from[j * height..][rows.clone()]);
    }
    from_columns(rows.len(), columns.len(), values)
}

/// `matrix` with its corner at `at`, among zeros of the given shape.
pub(crate) fn padded(matrix: &Mat, at: (usize, usize), (rows, columns): (usize, usize)) -> Mat {
    let mut values = vec![0.0; rows * columns];
    for (j, column) in matrix.as_slice().chunks_exact(matrix.nrows().max(1)).enumerate() {
        copy_short(&mut values[(at.1 + j) * rows..][at.0..rows], column);
    }
    from_columns(rows, columns, values)
}

/// `matrix` with an identity of `extra` rows after it on the diagonal.
pub(crate) fn extended(matrix: &Mat, extra: usize) -> Mat {
    let shape = (matrix.nrows() + extra, matrix.ncols() + extra);
    padded(matrix, (0, 0), shape) + padded(&eye(extra), matrix.shape(), shape)
}

/// `matrix + matrix'`, times `scale`.
pub(crate) fn plus_transpose(mut matrix: Mat, scale: f64) -> Mat {
    let n = matrix.nrows();
    let values = matrix.as_mut_slice();
    for j in 0..n {
        for i in 0..=j {
            let sum = scale * (values[j * n + i] + values[i * n + j]);
            (values[j * n + i], values[i * n + j]) = (sum, sum);
        }
    }
    matrix
}

pub(crate) fn symmetric(matrix: Mat) -> Mat {
    plus_transpose(matrix, 0.5)
}

pub(crate) fn is_finite(matrix: &Mat) -> bool {
    matrix.as_slice().iter().all(|v| v.is_finite())
}

/// The sum of the absolute entries, which is not finite if any entry is not.
pub(crate) fn size(matrix: &Mat) -> f64 {
    matrix.as_slice().iter().map(|v| v.abs()).sum()
}

/// The upper median, or zero without any values.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

pub(crate) fn to_rows(matrix: &Mat) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().map(|v| v + 0.0).collect()).collect()
}

pub(crate) fn to_vec(matrix: &Mat) -> Vec<f64> {
    matrix.iter().map(|v| v + 0.0).collect()
}

/// The matrix with these rows, if they have this shape.
pub(crate) fn from_rows(rows: &[Vec<f64>], shape: (usize, usize)) -> Option<Mat> {
    let fits = rows.len() == shape.0 && rows.iter().all(|row| row.len() == shape.1);
    fits.then(|| Mat::from_fn(shape.0, shape.1, |i, j| rows[i][j]))
}

/// A generator whose numbers depend on `seed` and `stream` alone, and not on the thread that draws them.
pub(crate) fn generator(seed: u64, stream: u64) -> rand::rngs::ChaCha8Rng {
    let mut generator = <rand::rngs::ChaCha8Rng as rand::SeedableRng>::seed_from_u64(seed);
    generator.set_stream(stream);
    generator
}

pub(crate) fn normal(generator: &mut impl rand::Rng) -> f64 {
    rand::RngExt::sample(generator, rand_distr::StandardNormal)
}

pub(crate) fn normals(generator: &mut impl rand::Rng, rows: usize, columns: usize) -> Mat {
    Mat::from_fn(rows, columns, |_, _| normal(generator))
}

/// A draw whose logarithm is uniform.
pub(crate) fn log_uniform(generator: &mut impl rand::Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rand::RngExt::random::<f64>(generator))
}

pub(crate) fn normal_cdf(z: f64) -> f64 {
    Normal::standard().cdf(z)
}

/// The Lagrange polynomials through `points`, at `x`.
pub(crate) fn lagrange(points: &[f64], x: f64) -> impl Iterator<Item = f64> {
    let factor =
        move |k: usize, (i, other): (usize, &f64)| if i == k { 1.0 } else { (x - other) / (points[k] - other) };
    (0..points.len()).map(move |k| points.iter().enumerate().map(|other| factor(k, other)).product())
}
