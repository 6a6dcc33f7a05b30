//! Decompositions that answer `None`, and never hang or panic, on a matrix that is singular or not finite.

use super::square::Determinant;
use super::{
    Factor, Mat, Products, Square, add_product, by_size, copy_short, eigenvalues, eye, is_finite, size, symmetric,
};

/// The inverse and the logarithm of the absolute determinant.
pub(crate) fn inverse(matrix: &Mat) -> Option<(Mat, f64)> {
    let n = matrix.nrows();
    if (2..=12).contains(&n) {
        return by_size!(n, M => M::load(matrix).inverse(n).map(|(inverse, logarithm)| (inverse.store(n), logarithm)));
    }
    matrix.clone().inverse(n)
}

/// The lower-triangular factor of a positive definite matrix.
pub(crate) fn cholesky(matrix: &Mat) -> Option<Mat> {
    is_finite(matrix).then(|| matrix.clone().cholesky())?.map(|factor| factor.unpack())
}

/// The inverse of that factor, and the logarithm of the determinant of the matrix.
pub(crate) fn whitener(matrix: &Mat) -> Option<(Mat, f64)> {
    by_size!(matrix.nrows(), M => eliminated(M::load(matrix), matrix.nrows()))
}

/// The row operations that take a symmetric matrix to a diagonal take the identity to the inverse of its factor.
fn eliminated<M: Square>(mut rest: M, n: usize) -> Option<(Mat, f64)> {
    let (mut transposed, mut determinant, mut scales) = (rest.scaled(0.0), Determinant::ONE, Vec::with_capacity(n));
    transposed.add_identity(1.0);
    for k in 0..n {
        let (own, known) = (rest.vector_of(k), transposed.vector_of(k));
        let (pivot, mut later) = (Some(own.as_ref()[k]).filter(|&pivot| pivot > 0.0)?, own.clone());
        later.as_mut()[..=k].fill(0.0);
        rest.add_outer(-1.0 / pivot, &own, &later);
        transposed.add_outer(-1.0 / pivot, &known, &later);
        determinant.include(pivot);
        scales.push(pivot.sqrt().recip());
    }
    let mut inverse = transposed.t();
    let (entries, stride) = inverse.entries_mut();
    entries
        .chunks_exact_mut(stride.max(1))
        .for_each(|own| own.iter_mut().zip(&scales).for_each(|(own, scale)| *own *= scale));
    Some((inverse.store(n), determinant.logarithm())).filter(|own| (own.1 + inverse.size()).is_finite())
}

/// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors as columns.
pub(crate) fn symmetric_eigen(matrix: &Mat) -> Option<(Vec<f64>, Mat)> {
    let eigen = (is_finite(matrix) && !matrix.is_empty())
        .then(|| symmetric(matrix.clone()).try_symmetric_eigen(1e-15, 100_000))??;
    let mut order: Vec<usize> = (0..matrix.nrows()).collect();
    order.sort_by(|&i, &j| eigen.eigenvalues[j].total_cmp(&eigen.eigenvalues[i]));
    Some((order.iter().map(|&i| eigen.eigenvalues[i]).collect(), eigen.eigenvectors.select_columns(&order)))
}

/// An `s` with `s s'` equal to a covariance matrix that may be singular. Columns come by falling share of the
/// correlation matrix, and those of the null space are left out.
pub(crate) fn square_root(covariance: &Mat) -> Option<Mat> {
    let scale: Vec<f64> = covariance.diagonal().iter().map(|v| v.max(1e-300).sqrt()).collect();
    let (values, vectors) = symmetric_eigen(&covariance.map_with_location(|i, j, v| v / scale[i] / scale[j]))?;
    let rank = values.iter().take_while(|&&v| v > 1e-15 * values[0]).count();
    Some(Mat::from_fn(scale.len(), rank, |i, j| scale[i] * vectors[(i, j)] * values[j].sqrt()))
}

/// The variances of the principal components of a series with one column a date, and their weights as rows. The
/// last weight of each is positive.
pub(crate) fn principal_components(series: &Mat) -> Option<(Vec<f64>, Mat)> {
    let (variances, vectors) = symmetric_eigen(&covariance(series))?;
    Some((variances, as_weights(&vectors, series.nrows())))
}

fn as_weights(vectors: &Mat, count: usize) -> Mat {
    let n = vectors.nrows();
    Mat::from_fn(count, n, |i, j| vectors[(j, i)] * vectors[(n - 1, i)].signum())
}

/// That of a series with one column a date. Only the blocks of its upper triangle are multiplied out.
fn covariance(series: &Mat) -> Mat {
    let ((n, dates), mean) = (series.shape(), series.column_mean());
    let (mut some, mut sums) = (Vec::with_capacity(32 * n), Mat::zeros(n, n));
    for dates in series.as_slice().chunks(32 * n.max(1)) {
        some.clear();
        dates
            .chunks_exact(n)
            .for_each(|own| some.extend(own.iter().zip(mean.as_slice()).map(|(value, mean)| value - mean)));
        for first in (0..n).step_by(12) {
            let (rows, mut part) = (12.min(n - first), [0.0; 32 * 12]);
            some.chunks_exact(n)
                .zip(part.chunks_exact_mut(rows))
                .for_each(|(own, to)| copy_short(to, &own[first..first + rows]));
            let later = Factor { values: &some[first..], steps: (n, 1), columns: n - first };
            add_product(&mut sums.as_mut_slice()[first * (n + 1)..], n, (&part[..some.len() / n * rows], rows), later);
        }
    }
    sums.fill_lower_triangle_with_upper_triangle();
    sums / dates as f64
}

/// The first `count` of those. A few of many come from a subspace iteration, unless that is slow to converge.
pub(crate) fn leading_components(series: &Mat, count: usize) -> Option<(Vec<f64>, Mat)> {
    let (n, width, covariance) = (series.nrows(), count + 4, covariance(series));
    let mut basis = Mat::from_fn(n, width, |i, j| covariance[(i, j * j * (n - 1) / (width - 1).pow(2))]);
    for _ in 0..if n > width * width && is_finite(&covariance) { 10 } else { 0 } {
        let unit = basis.qr().q();
        let image = covariance.times(&unit);
        let (variances, rotation) = symmetric_eigen(&unit.t_times(&image))?;
        let vectors = unit.times(&rotation);
        basis = image.times(&rotation);
        let is_found = |j: usize| (basis.column(j) - vectors.column(j) * variances[j]).amax() <= 2e-15 * variances[0];
        if (0..count).all(is_found) {
            return Some((variances[..count].to_vec(), as_weights(&vectors, count)));
        }
    }
    symmetric_eigen(&covariance).map(|(variances, vectors)| (variances[..count].to_vec(), as_weights(&vectors, count)))
}

/// The coefficients `b` that minimise `‖targets − b · regressors‖`, with one column an observation. `None` if the
/// regressors are collinear.
pub(crate) fn least_squares(regressors: &Mat, targets: &Mat) -> Option<Mat> {
    if regressors.ncols() < regressors.nrows() || !is_finite(regressors) {
        return None;
    }
    let (q, r) = regressors.t().qr().unpack();
    let is_regular = (0..r.nrows()).all(|i| r[(i, i)].abs() > 1e-12 * r.column(i).norm());
    is_regular.then(|| r.solve_upper_triangular(&targets.times(&q).t()))?.map(|b| b.t()).filter(is_finite)
}

/// The principal logarithm, by square roots and a series. `None` with an eigenvalue on the negative real axis.
pub(crate) fn logarithm(matrix: &Mat) -> Option<Mat> {
    if eigenvalues(matrix)?.iter().any(|v| v.re <= 0.0 && v.im.abs() < 1e-9) {
        return None;
    }
    let (n, mut root, mut scale) = (matrix.nrows(), matrix.clone(), 2.0);
    while size(&(&root - eye(n))) > 0.25 && scale < 1e12 {
        // The product form of the Denman-Beavers iteration.
        let mut product = root.clone();
        for _ in 0..50 {
            let reciprocal = inverse(&product)?.0;
            root = root.times(&(eye(n) + &reciprocal)) * 0.5;
            let was_done = size(&(&product - eye(n))) < 1e-8;
            product = eye(n) * 0.5 + (product + reciprocal) * 0.25;
            if was_done {
                break;
            }
        }
        scale *= 2.0;
    }
    let ratio = (&root - eye(n)).times(&inverse(&(&root + eye(n)))?.0);
    let square = ratio.times(&ratio);
    let series = (0..9).rev().fold(Mat::zeros(n, n), |sum, k| square.times(&sum) + eye(n) / f64::from(2 * k + 1));
    Some(ratio.times(&series) * scale)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{block, generator, normals};

    #[test]
    fn leading_components_equal_those_of_a_whole_decomposition_with_and_without_noise() {
        let generator = &mut generator(0, 0);
        let smooth = Mat::from_fn(70, 9, |i, j| (i as f64 * j as f64 / 25.0).cos() * 0.2f64.powi(j as i32))
            * normals(generator, 9, 101);
        for series in [&smooth + normals(generator, 70, 101) * 0.1, smooth] {
            let centred = series.map_with_location(|i, _, own| own - series.row(i).mean());
            let (variances, vectors) = symmetric_eigen(&(&centred * centred.transpose() / 101.0)).unwrap();
            let (own, weights) = leading_components(&series, 3).unwrap();
            assert!((0..3).all(|k| (own[k] / variances[k] - 1.0).abs() < 1e-10), "{own:?}");
            assert!(((weights * block(&vectors, 0..70, 0..3)).abs() - eye(3)).amax() < 1e-9);
        }
    }
}
