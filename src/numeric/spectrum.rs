//! The eigenvalues of a small matrix, by Francis's double-shift QR iteration.
//!
//! The bounds of a search need them at every evaluation. nalgebra either builds the Schur vectors too, or iterates
//! without a limit.

use std::ops::Range;

use super::{Complex, Mat, size};

/// A square matrix by columns, which is changed only by similarities.
struct Similar {
    values: Vec<f64>,
    n: usize,
}

impl Similar {
    fn at(&self, i: usize, j: usize) -> f64 {
        self.values[j * self.n + i]
    }

    /// Applies the reflection that takes `v` to its first axis, on the coordinates from `first` on. From the left it
    /// changes only `columns`, and from the right only `rows`.
    #[inline(always)]
    fn reflect(&mut self, first: usize, v: &mut [f64], columns: Range<usize>, rows: Range<usize>) {
        let (n, length) = (self.n, v.iter().map(|x| x * x).sum::<f64>().sqrt().copysign(v[0]));
        if length.abs() < 1e-150 {
            return;
        }
        v[0] += length;
        let scale = 1.0 / (length * v[0]);
        for j in columns {
            let column = &mut self.values[j * n + first..][..v.len()];
            let share = scale * column.iter().zip(&*v).map(|(h, x)| h * x).sum::<f64>();
            column.iter_mut().zip(&*v).for_each(|(h, x)| *h -= share * x);
        }
        let touched = &mut self.values[first * n..][..v.len() * n];
        for i in rows {
            let share = scale * v.iter().enumerate().map(|(k, x)| touched[k * n + i] * x).sum::<f64>();
            v.iter().enumerate().for_each(|(k, x)| touched[k * n + i] -= share * x);
        }
    }

    /// Clears what is below the subdiagonal.
    fn reduce(&mut self) {
        let n = self.n;
        for j in 0..n.saturating_sub(2) {
            let below = j * n + j + 1..(j + 1) * n;
            let mut v = smallvec::SmallVec::<[f64; 16]>::from_slice(&self.values[below.clone()]);
            self.reflect(j + 1, &mut v, j..n, 0..n);
            self.values[below][1..].fill(0.0);
        }
    }

    /// One step on a diagonal block of three rows or more, with two shifts of this sum and product.
    fn sweep(&mut self, Range { start, end }: Range<usize>, sum: f64, product: f64) {
        let (corner, below) = (self.at(start, start), self.at(start + 1, start));
        let mut v = [
            corner * (corner - sum) + self.at(start, start + 1) * below + product,
            below * (corner + self.at(start + 1, start + 1) - sum),
            below * self.at(start + 2, start + 1),
        ];
        for k in start..end - 2 {
            self.reflect(k, &mut v, k.max(start + 1) - 1..end, start..end.min(k + 4));
            v = [self.at(k + 1, k), self.at(k + 2, k), if k + 3 < end { self.at(k + 3, k) } else { 0.0 }];
        }
        self.reflect(end - 2, &mut v[..2], end - 3..end, start..end);
    }

    /// The eigenvalues of the diagonal block of two rows from `i`.
    fn pair(&self, i: usize) -> [Complex; 2] {
        let (last, cross) = (self.at(i + 1, i + 1), self.at(i, i + 1) * self.at(i + 1, i));
        let half = 0.5 * (self.at(i, i) - last);
        let square = half * half + cross;
        if square <= 0.0 {
            return [1.0, -1.0].map(|sign| Complex::new(last + half, sign * square.abs().sqrt() + 0.0));
        }
        let far = half + square.sqrt().copysign(half);
        [(last + far).into(), (last - cross / far).into()]
    }

    /// Splits eigenvalues off the end of a reduced matrix whose entries sum to about one.
    fn deflate(&mut self) -> Option<Vec<Complex>> {
        let (mut found, mut sweeps) = (Vec::with_capacity(self.n), 0);
        while found.len() < self.n {
            let end = self.n - found.len();
            // A root that is repeated or zero may never get small beside its neighbours, only beside the whole.
            let least = if sweeps < 20 { 1e-20 } else { 4.0 * f64::EPSILON };
            let is_split = |&i: &usize| {
                self.at(i, i - 1).abs() <= least + f64::EPSILON * (self.at(i - 1, i - 1).abs() + self.at(i, i).abs())
            };
            let start = (1..end).rev().find(is_split).unwrap_or(0);
            if start > 0 {
                self.values[(start - 1) * self.n + start] = 0.0;
            }
            sweeps = if end - start > 2 { sweeps + 1 } else { 0 };
            match end - start {
                1 => found.push(self.at(start, start).into()),
                2 => found.extend(self.pair(start)),
                _ if sweeps > 300 => return None,
                // The usual shifts make no progress on a permutation, so now and then others take their place.
                _ if sweeps % 10 == 0 => {
                    let reach = self.at(end - 1, end - 2).abs() + self.at(end - 2, end - 3).abs();
                    let centre = self.at(end - 1, end - 1) + 0.7 * reach;
                    self.sweep(start..end, 2.0 * centre, centre * centre + 0.4 * reach * reach);
                }
                _ => {
                    let (i, j) = (end - 2, end - 1);
                    let product = self.at(i, i) * self.at(j, j) - self.at(i, j) * self.at(j, i);
                    self.sweep(start..end, self.at(i, i) + self.at(j, j), product);
                }
            }
        }
        Some(found)
    }
}

/// The eigenvalues by falling real part, each pair with its positive imaginary part first. `None` unless the matrix is
/// finite.
pub(crate) fn eigenvalues(matrix: &Mat) -> Option<Vec<Complex>> {
    let (n, total) = (matrix.nrows(), Some(size(matrix)).filter(|total| *total <= 1e100)?);
    let is_triangular = [true, false]
        .iter()
        .any(|&upper| (0..n).all(|i| (0..i).all(|j| matrix[if upper { (i, j) } else { (j, i) }] == 0.0)));
    let mut values: Vec<Complex> = if is_triangular {
        matrix.diagonal().iter().map(|&v| v.into()).collect()
    } else {
        let mut scaled = Similar { values: matrix.as_slice().iter().map(|v| v / total).collect(), n };
        scaled.reduce();
        scaled.deflate()?.into_iter().map(|value| value * total).collect()
    };
    values.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    Some(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Products, eye, generator, normals};

    /// The greatest distance from one of `expected` to the nearest eigenvalue.
    fn error(matrix: &Mat, expected: &[Complex]) -> f64 {
        let found = eigenvalues(matrix).unwrap();
        assert_eq!(found.len(), expected.len());
        let nearest = |want: &Complex| found.iter().map(|v| (v - want).norm_sqr().sqrt()).fold(f64::MAX, f64::min);
        expected.iter().map(nearest).fold(0.0, f64::max)
    }

    #[test]
    fn random_matrices_agree_with_nalgebra() {
        let generator = &mut generator(1, 0);
        for k in 0..2000 {
            let (n, scale) = (1 + k % 14, 10f64.powi(k as i32 % 61 - 30));
            let matrix = normals(generator, n, n);
            let expected: Vec<Complex> = matrix.complex_eigenvalues().iter().map(|v| v * scale).collect();
            assert!(error(&(matrix * scale), &expected) < 1e-10 * scale, "matrix {k}");
        }
    }

    #[test]
    fn a_cycle_has_the_roots_of_unity() {
        for n in 2..13 {
            let angles = (0..n).map(|k| std::f64::consts::TAU * k as f64 / n as f64);
            let expected: Vec<Complex> = angles.map(|angle| Complex::new(angle.cos(), angle.sin())).collect();
            assert!(error(&Mat::from_fn(n, n, |i, j| f64::from(i == (j + 1) % n)), &expected) < 1e-13, "{n} rows");
        }
    }

    #[test]
    fn a_repeated_root_is_found_as_well_as_rounding_allows() {
        let generator = &mut generator(2, 0);
        for k in 0..600 {
            let (n, root) = (2 + k % 6, (k % 5) as f64);
            let jordan = eye(n) * root + Mat::from_fn(n, n, |i, j| f64::from(j == i + 1));
            let turned = normals(generator, n, n).qr().q().sandwich(&jordan);
            assert!(error(&turned, &vec![root.into(); n]) < 1e-14f64.powf(1.0 / n as f64), "matrix {k}");
        }
    }
}
