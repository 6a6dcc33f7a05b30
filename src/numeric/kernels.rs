//! Products of small matrices, into memory that the caller owns or into new matrices.

// The compiler unrolls a loop over a range of constant length, and often not one over an iterator.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::{Mat, Wide, from_columns, under, unrolled, vectorized, wide};

/// `sum + weight · column`, in one rounding.
#[inline(always)]
pub(super) fn accumulated<const R: usize>(mut sum: [f64; R], column: &[f64; R], weight: f64) -> [f64; R] {
    for i in 0..R {
        sum[i] = column[i].mul_add(weight, sum[i]);
    }
    sum
}

/// Some columns of a matrix, or of its transpose: entry `(k, j)` is at `k · steps.0 + j · steps.1`.
#[derive(Clone, Copy)]
pub(crate) struct Factor<'a> {
    pub values: &'a [f64],
    pub steps: (usize, usize),
    pub columns: usize,
}

impl<'a> Factor<'a> {
    /// Columns that start `stride` entries apart.
    #[inline]
    pub fn of(values: &'a [f64], stride: usize, columns: usize) -> Factor<'a> {
        Factor { values, steps: (1, stride), columns }
    }

    /// The transpose of a matrix with so many rows.
    #[inline]
    pub fn transposed(values: &'a [f64], rows: usize) -> Factor<'a> {
        Factor { values, steps: (rows, 1), columns: rows }
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

const LANES: usize = Wide::F64_LANES;

#[inline(always)]
fn loaded(values: &[f64]) -> <Wide as Simd>::f64s {
    Wide::as_simd_f64s(&values[..LANES]).0[0]
}

/// A column that fills `R` registers, of which the last may overlap the one before.
#[inline(always)]
fn registers<const R: usize>(column: &[f64]) -> [<Wide as Simd>::f64s; R] {
    let mut all = [loaded(&column[column.len() - LANES..]); R];
    for r in 0..R - 1 {
        all[r] = loaded(&column[r * LANES..]);
    }
    all
}

#[inline(always)]
fn add_registers<const R: usize>(simd: Wide, column: &mut [f64], terms: [<Wide as Simd>::f64s; R]) {
    let (before, last) = (registers::<R>(column), column.len() - LANES);
    for r in 0..R - 1 {
        Wide::as_mut_simd_f64s(&mut column[r * LANES..][..LANES]).0[0] = simd.add_f64s(before[r], terms[r]);
    }
    Wide::as_mut_simd_f64s(&mut column[last..]).0[0] = simd.add_f64s(before[R - 1], terms[R - 1]);
}

/// Adds some `rows` of `a · b` to those of `sum`. They fill `R` registers.
/// The strides are the distances between the columns of `sum` and of `a`.
fn panel<const R: usize, const C: usize>(
    simd: Wide,
    sum: &mut [f64],
    (a, rows): (&[f64], usize),
    strides: (usize, usize),
    b: &Factor,
) {
    let &Factor { values: b, steps, columns } = b;
    under!(simd, {
        assert!(rows >= LANES && rows > (R - 1) * LANES && rows <= R * LANES);
        // `C` columns at a time, so that their additions overlap.
        let mut j = 0;
        while j < columns {
            let (mut places, mut totals) = ([0; C], [[simd.splat_f64s(0.0); R]; C]);
            for c in 0..C {
                places[c] = (j + c).min(columns - 1) * steps.1;
            }
            // Then the compiler checks one bound for each `k`, and not one for each column.
            let last = places[C - 1].min(usize::MAX - 1);

            let (mut rest, mut later) = (a, b);
            while let Some((column, row)) = rest.get(..rows).zip(later.get(..last + 1)) {
                (rest, later) = (rest.get(strides.1..).unwrap_or(&[]), later.get(steps.0..).unwrap_or(&[]));
                let parts = registers::<R>(column);
                unrolled!(c < C => {
                    let weight = simd.splat_f64s(row[places[c].min(last)]);
                    for r in 0..R {
                        totals[c][r] = simd.mul_add_e_f64s(parts[r], weight, totals[c][r]);
                    }
                });
            }
            unrolled!(c < C => if j + c < columns {
                add_registers(simd, &mut sum[(j + c) * strides.0..][..rows], totals[c]);
            });
            j += C;
        }
    })
}

/// The same for `R` rows that fill no register.
#[inline(never)]
fn narrow<const R: usize>(simd: Wide, sum: &mut [f64], stride: usize, a: &[f64], b: &Factor) {
    let &Factor { values: b, steps, columns } = b;
    under!(simd, {
        for j in 0..columns {
            let mut total = [0.0; R];
            for (k, column) in a.as_chunks::<R>().0.iter().enumerate() {
                total = accumulated(total, column, b[k * steps.0 + j * steps.1]);
            }
            for (to, own) in sum[j * stride..][..R].iter_mut().zip(total) {
                *to += own;
            }
        }
    })
}

/// `sum += a · b`, where `a` has so many `rows`, and the columns of `sum` start `stride` entries apart.
pub(crate) fn add_product(sum: &mut [f64], stride: usize, (a, rows): (&[f64], usize), b: Factor) {
    match (wide(), rows) {
        _ if a.is_empty() => {}
        (Some(simd), 1) => narrow::<1>(simd, sum, stride, a, &b),
        (Some(simd), 2) if LANES > 2 => narrow::<2>(simd, sum, stride, a, &b),
        (Some(simd), 3) if LANES > 3 => narrow::<3>(simd, sum, stride, a, &b),
        (Some(simd), _) if b.columns == 1 && rows > 3 * LANES => under!(simd, add_image(simd, &mut sum[..rows], a, &b)),
        (Some(simd), _) => {
            let mut first = 0;
            while first < rows && b.columns > 0 {
                let count = if (3 * LANES + 1..4 * LANES).contains(&(rows - first)) {
                    2 * LANES
                } else {
                    (rows - first).min(3 * LANES)
                };
                let panel = match b.columns {
                    1 => [panel::<1, 1>, panel::<2, 1>, panel::<3, 1>],
                    2..=4 | 7..=8 => [panel::<1, 4>, panel::<2, 4>, panel::<3, 4>],
                    _ => [panel::<1, 4>, panel::<2, 6>, panel::<3, 4>],
                }[(count - 1) / LANES];
                panel(simd, &mut sum[first..], (&a[first..], count), (stride, rows), &b);
                first += count;
            }
        }
        (None, _) => {
            for j in 0..b.columns {
                for (k, column) in a.chunks_exact(rows).enumerate() {
                    let weight = b.values[k * b.steps.0 + j * b.steps.1];
                    sum[j * stride..].iter_mut().zip(column).for_each(|(sum, entry)| *sum += weight * entry);
                }
            }
        }
    }
}

/// `sum += a · b` for one long column.
#[inline(always)]
fn add_image(simd: Wide, sum: &mut [f64], a: &[f64], b: &Factor) {
    let (rows, mut rest, mut place) = (sum.len(), a, 0);
    let mut last = loaded(&sum[rows - LANES..]);
    while let Some((column, later)) = rest.split_at_checked(rows) {
        let weight = simd.splat_f64s(b.values[place]);
        for (sum, &part) in Wide::as_mut_simd_f64s(sum).0.iter_mut().zip(Wide::as_simd_f64s(column).0) {
            *sum = simd.mul_add_e_f64s(part, weight, *sum);
        }
        last = simd.mul_add_e_f64s(loaded(&column[rows - LANES..]), weight, last);
        (rest, place) = (later, place + b.steps.0);
    }
    Wide::as_mut_simd_f64s(&mut sum[rows - LANES..]).0[0] = last;
}

/// `sum += a' · b`, for columns of so many `rows`. Those of `sum` start `stride` entries apart.
pub(crate) fn add_inner_products(sum: &mut [f64], stride: usize, a: &[f64], b: &[f64], rows: usize) {
    let (left, right) = (a.len() / rows.max(1), b.len() / rows.max(1));
    let Some(simd) = wide().filter(|_| rows >= LANES) else {
        for k in 0..left * right {
            sum[k / left * stride + k % left] += dot(&a[k % left * rows..][..rows], &b[k / left * rows..][..rows]);
        }
        return;
    };
    under!(simd, {
        // The last register overlaps the one before, and counts only its new entries.
        let (whole, mask) =
            ((rows - 1) / LANES, loaded(&[0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0][4 - LANES + (rows - 1) % LANES..]));
        for j in 0..right {
            let own = &b[j * rows..][..rows];
            let (last, own) = (simd.mul_f64s(loaded(&own[rows - LANES..]), mask), &Wide::as_simd_f64s(own).0[..whole]);
            let mut i = 0;
            while i < left {
                let column = |c: usize| &a[(i + c).min(left - 1) * rows..][..rows];
                let (columns, mut totals) = ([column(0), column(1), column(2), column(3)], [last; 4]);
                for c in 0..4 {
                    totals[c] = simd.mul_f64s(loaded(&columns[c][rows - LANES..]), last);
                }
                for r in 0..whole {
                    for c in 0..4 {
                        totals[c] = simd.mul_add_e_f64s(Wide::as_simd_f64s(columns[c]).0[r], own[r], totals[c]);
                    }
                }
                unrolled!(c < 4 => if i + c < left { sum[j * stride + i + c] += simd.reduce_sum_f64s(totals[c]) });
                i += 4;
            }
        }
    })
}

/// Sets each column of `out` to that of `matrix`, with each row times its weight.
pub(crate) fn set_weighted(out: &mut [f64], weights: &[f64], matrix: &[f64]) {
    let rows = weights.len();
    let Some(simd) = wide().filter(|_| rows >= LANES) else {
        return out
            .iter_mut()
            .zip(matrix)
            .zip(weights.iter().cycle())
            .for_each(|((to, from), weight)| *to = from * weight);
    };
    under!(simd, {
        let (mut out, mut matrix) = (out, matrix);
        while let Some(((to, later), (from, rest))) = out.split_at_mut_checked(rows).zip(matrix.split_at_checked(rows))
        {
            let parts = Wide::as_simd_f64s(from).0.iter().zip(Wide::as_simd_f64s(weights).0);
            for (to, (&from, &weight)) in Wide::as_mut_simd_f64s(to).0.iter_mut().zip(parts) {
                *to = simd.mul_f64s(from, weight);
            }
            let last = simd.mul_f64s(loaded(&from[rows - LANES..]), loaded(&weights[rows - LANES..]));
            Wide::as_mut_simd_f64s(&mut to[rows - LANES..]).0[0] = last;
            (out, matrix) = (later, rest);
        }
    })
}

/// Adds to each entry of `sum` the inner product of that row of `a` with the same row of `b`, times `scale`.
pub(crate) fn add_row_products(sum: &mut [f64], scale: f64, a: &[f64], b: &[f64]) {
    vectorized!(|_, sum: &'a mut [f64], scale: f64, a: &'a [f64], b: &'a [f64]| -> () {
        let rows = sum.len();
        for (a, b) in a.chunks_exact(rows.max(1)).zip(b.chunks_exact(rows.max(1))) {
            for i in 0..rows {
                sum[i] += scale * a[i] * b[i];
            }
        }
    })
}

/// The rows of `matrix`, each times its weight.
pub(crate) fn weighted(weights: &Mat, matrix: &Mat) -> Mat {
    let mut result = matrix.clone();
    set_weighted(result.as_mut_slice(), weights.as_slice(), matrix.as_slice());
    result
}

/// The inner product of each row of `a` with the same row of `b`.
pub(crate) fn row_products(a: &Mat, b: &Mat) -> Mat {
    let mut sums = Mat::zeros(a.nrows(), 1);
    add_row_products(sums.as_mut_slice(), 1.0, a.as_slice(), b.as_slice());
    sums
}

/// Products. `t` in a name marks the transposed side.
pub(crate) trait Products: Sized {
    fn times(&self, other: &Self) -> Self;
    fn times_t(&self, other: &Self) -> Self;
    fn t(&self) -> Self;

    #[inline]
    fn t_times(&self, other: &Self) -> Self {
        self.t().times(other)
    }

    /// `self · inner · self'`.
    #[inline]
    fn sandwich(&self, inner: &Self) -> Self {
        self.times(inner).times_t(self)
    }
}

fn product(a: &Mat, b: Factor) -> Mat {
    let mut values = vec![0.0; a.nrows() * b.columns];
    add_product(&mut values, a.nrows(), (a.as_slice(), a.nrows()), b);
    from_columns(a.nrows(), b.columns, values)
}

impl Products for Mat {
    fn times(&self, other: &Mat) -> Mat {
        assert_eq!(self.ncols(), other.nrows(), "matrices of a product must conform");
        product(self, Factor::of(other.as_slice(), other.nrows(), other.ncols()))
    }

    fn times_t(&self, other: &Mat) -> Mat {
        assert_eq!(self.ncols(), other.ncols(), "matrices of a product must conform");
        product(self, Factor::transposed(other.as_slice(), other.nrows()))
    }

    fn t(&self) -> Mat {
        let ((rows, columns), from) = (self.shape(), self.as_slice());
        let mut values = Vec::with_capacity(from.len());
        if rows == 1 || columns == 1 {
            values.extend_from_slice(from);
        } else {
            (0..rows).for_each(|i| values.extend((0..columns).map(|j| from[j * rows + i])));
        }
        from_columns(columns, rows, values)
    }
}

/// `sum += scale · term`.
pub(crate) fn add_scaled(sum: &mut Mat, scale: f64, term: &Mat) {
    assert_eq!(sum.shape(), term.shape(), "matrices of a sum must have one shape");
    sum.as_mut_slice().iter_mut().zip(term.as_slice()).for_each(|(s, t)| *s += scale * t);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{eye, generator, inverse, normals, whitener};

    #[test]
    fn every_shape_of_product_equals_that_of_nalgebra() {
        let generator = &mut generator(0, 0);
        for (rows, inner, columns) in
            (0..30).flat_map(|rows| (0..10).map(move |columns| (rows, (rows + columns) % 11, columns)))
        {
            let (a, b) = (normals(generator, rows, inner), normals(generator, inner, columns));
            let (expected, mut by_columns, weights) = (&a * &b, Mat::zeros(rows, columns), normals(generator, rows, 1));
            add_inner_products(by_columns.as_mut_slice(), rows, a.t().as_slice(), b.as_slice(), inner);
            let diagonal = Mat::from_diagonal(&weights.column(0));
            let errors = [
                a.times(&b) - &expected,
                a.times_t(&b.transpose()) - &expected,
                by_columns - expected,
                weighted(&weights, &a) - diagonal * &a,
            ];
            assert!(errors.iter().all(|error| error.norm() < 1e-13), "{rows} by {inner} by {columns}: {errors:?}");
        }
    }

    #[test]
    fn inverses_of_every_size_survive_zeros_on_the_diagonal() {
        for n in 1..16 {
            let a = normals(&mut generator(1, n as u64), n, n)
                .map_with_location(|i, j, own| own * f64::from(i != j || n == 1));
            let ((own, logarithm), covariance) = (inverse(&a).unwrap(), &a * a.transpose() + eye(n));
            let (root, of_covariance) = whitener(&covariance).unwrap();
            let errors = [
                (own * &a - eye(n)).norm(),
                logarithm - a.determinant().abs().ln(),
                (root * covariance.clone().cholesky().unwrap().l() - eye(n)).norm(),
                of_covariance - covariance.determinant().ln(),
            ];
            assert!(errors.iter().all(|error| error.abs() < 1e-10), "{n} rows: {errors:?}");
            assert!(inverse(&(&a * 0.0)).is_none() && whitener(&-covariance).is_none());
        }
    }
}
