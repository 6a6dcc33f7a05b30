//! Square matrices of fixed size, in whole vector registers.

use pulp::Simd;

use super::square::Determinant;
use super::{Mat, Products, Square, Wide, from_columns, under, wide};

const LANES: usize = Wide::F64_LANES;
type Register = <Wide as Simd>::f64s;

/// The `N` columns of a matrix, each of `H` entries, a multiple of four, with zeros after its last row and column.
#[derive(Clone)]
#[repr(align(32))]
pub(crate) struct Padded<const N: usize, const H: usize> {
    columns: [[f64; H]; N],
    simd: Wide,
}

/// Register `r` of a column.
#[inline(always)]
fn part(column: &[f64], r: usize) -> Register {
    Wide::as_simd_f64s(column).0[r]
}

#[inline(always)]
fn set(column: &mut [f64], r: usize, value: Register) {
    Wide::as_mut_simd_f64s(column).0[r] = value;
}

/// `sum += weight · column`.
#[inline(always)]
fn accumulate<const H: usize>(simd: Wide, sum: &mut [f64; H], weight: f64, column: &[f64; H]) {
    let (weight, mut r) = (simd.splat_f64s(weight), 0);
    while r < H / LANES {
        let next = simd.mul_add_e_f64s(part(column, r), weight, part(sum, r));
        set(sum, r, next);
        r += 1;
    }
}

impl<const N: usize, const H: usize> Padded<N, H> {
    const IDENTITY: [[f64; H]; N] = {
        let (mut identity, mut i) = ([[0.0; H]; N], 0);
        while i < N {
            identity[i][i] = 1.0;
            i += 1;
        }
        identity
    };

    #[inline(always)]
    fn zero(&self) -> Self {
        Padded { columns: [[0.0; H]; N], simd: self.simd }
    }

    /// Some columns of the product with `other` or its transpose. Their sums stay in registers, and none waits for another.
    #[inline(always)]
    fn panel<const TRANSPOSED: bool>(&self, other: &Self, first: usize, result: &mut Self) {
        let (simd, width) = (self.simd, if N == 6 { 6 } else { 4 });
        let mut sums = [[simd.splat_f64s(0.0); 6]; 6];
        for k in 0..N {
            for (j, sums) in sums.iter_mut().enumerate() {
                if j < width && first + j < N {
                    let weight = if TRANSPOSED { other.columns[k][first + j] } else { other.columns[first + j][k] };
                    for (r, sum) in sums.iter_mut().enumerate() {
                        if r < H / LANES {
                            *sum = simd.mul_add_e_f64s(part(&self.columns[k], r), simd.splat_f64s(weight), *sum);
                        }
                    }
                }
            }
        }
        for (j, sums) in sums.iter().enumerate() {
            for (r, &sum) in sums.iter().enumerate() {
                if j < width && first + j < N && r < H / LANES {
                    set(&mut result.columns[first + j], r, sum);
                }
            }
        }
    }

    #[inline(always)]
    fn combine<const TRANSPOSED: bool>(&self, other: &Self) -> Self {
        let mut result = self.zero();
        self.panel::<TRANSPOSED>(other, 0, &mut result);
        if N > 6 {
            self.panel::<TRANSPOSED>(other, 4, &mut result);
        }
        if N > 8 {
            self.panel::<TRANSPOSED>(other, 8, &mut result);
        }
        result
    }

    /// The transpose, or with a scale, that times the sum of both.
    #[inline(always)]
    fn mirrored(&self, own: Option<f64>) -> Self {
        let mut result = self.zero();
        for j in 0..N {
            for i in 0..H {
                let mirrored = if i < N { self.columns[i][j] } else { 0.0 };
                result.columns[j][i] = own.map_or(mirrored, |scale| scale * (self.columns[j][i] + mirrored));
            }
        }
        result
    }

    /// Gauss-Jordan elimination with column pivots.
    #[inline(always)]
    fn invert(&mut self, size: usize) -> f64 {
        let (simd, columns, mut determinant, mut swaps) = (self.simd, &mut self.columns, Determinant::ONE, [0; N]);
        for k in 0..size.min(N) {
            let (mut best, mut pivot) = (k, columns[k][k]);
            for (j, column) in columns.iter().enumerate() {
                if j > k && column[k].abs() > pivot.abs() {
                    // As a branch, the choice is foreseen from the date before, and the division need not wait for it.
                    (best, pivot) = (std::hint::black_box(j), column[k]);
                }
            }
            if best != k {
                columns.swap(k, best);
            }
            swaps[k] = best;
            determinant.include(pivot);
            let (unit, reciprocal) = (&Self::IDENTITY[k], simd.splat_f64s(1.0 / pivot));
            let (mut others, mut pivots, mut ratios) = ([simd.splat_f64s(0.0); 6], [simd.splat_f64s(0.0); 6], [0.0; N]);
            for r in 0..H / LANES {
                others[r] = simd.sub_f64s(simd.splat_f64s(1.0), part(unit, r));
                pivots[r] =
                    simd.mul_f64s(simd.mul_add_e_f64s(part(&columns[k], r), others[r], part(unit, r)), reciprocal);
            }
            for (column, ratio) in columns.iter_mut().zip(&mut ratios) {
                *ratio = column[k];
                for r in 0..H / LANES {
                    let kept = simd.mul_f64s(part(column, r), others[r]);
                    set(column, r, simd.negate_mul_add_e_f64s(simd.splat_f64s(*ratio), pivots[r], kept));
                }
            }
            (0..H / LANES).for_each(
                #[inline(always)]
                |r| set(&mut columns[k], r, pivots[r]),
            );
        }
        for k in (0..size.min(N)).rev() {
            if swaps[k] != k {
                columns.iter_mut().for_each(|column| column.swap(k, swaps[k]));
            }
        }
        determinant.logarithm()
    }
}

impl<const N: usize, const H: usize> Products for Padded<N, H> {
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        under!(self.simd, self.combine::<false>(other))
    }

    #[inline(always)]
    fn times_t(&self, other: &Self) -> Self {
        under!(self.simd, self.combine::<true>(other))
    }

    #[inline(always)]
    fn t(&self) -> Self {
        under!(self.simd, self.mirrored(None))
    }
}

impl<const N: usize, const H: usize> Square for Padded<N, H> {
    type Vector = [f64; H];

    #[inline(always)]
    fn vectorized<T>(&self, pass: impl FnOnce() -> T) -> T {
        Simd::vectorize(self.simd, pass)
    }

    #[inline]
    fn vector(values: &[f64]) -> [f64; H] {
        std::array::from_fn(|i| values.get(i).copied().unwrap_or(0.0))
    }

    #[inline(always)]
    fn apply(&self, vector: &[f64; H]) -> [f64; H] {
        under!(self.simd, {
            let mut sum = [0.0; H];
            for k in 0..N {
                accumulate(self.simd, &mut sum, vector[k], &self.columns[k]);
            }
            sum
        })
    }

    #[inline(always)]
    fn add_outer(&mut self, scale: f64, a: &[f64; H], b: &[f64; H]) {
        under!(self.simd, {
            for k in 0..N {
                accumulate(self.simd, &mut self.columns[k], scale * b[k], a);
            }
        })
    }

    fn load(matrix: &Mat) -> Self {
        let mut columns = [[0.0; H]; N];
        for (to, from) in columns.iter_mut().zip(matrix.as_slice().chunks_exact(matrix.nrows().max(1))) {
            *to = Self::vector(from);
        }
        Padded { columns, simd: wide().expect("by_size has found the instructions") }
    }

    fn store(&self, size: usize) -> Mat {
        let mut values = Vec::with_capacity(size * size + H);
        for (j, column) in self.columns[..size].iter().enumerate() {
            values.extend_from_slice(column);
            values.truncate((j + 1) * size);
        }
        from_columns(size, size, values)
    }

    #[inline(always)]
    fn entries(&self) -> (&[f64], usize) {
        (self.columns.as_flattened(), H)
    }

    #[inline(always)]
    fn entries_mut(&mut self) -> (&mut [f64], usize) {
        (self.columns.as_flattened_mut(), H)
    }

    #[inline(always)]
    fn add(&mut self, scale: f64, term: &Self) {
        under!(self.simd, {
            for k in 0..N {
                accumulate(self.simd, &mut self.columns[k], scale, &term.columns[k]);
            }
        })
    }

    #[inline(always)]
    fn scaled(&self, scale: f64) -> Self {
        under!(self.simd, {
            let mut result = self.clone();
            for entry in result.columns.as_flattened_mut() {
                *entry *= scale;
            }
            result
        })
    }

    #[inline(always)]
    fn plus_identity(mut self) -> Self {
        self.add(1.0, &Padded { columns: Self::IDENTITY, simd: self.simd });
        self
    }

    #[inline(always)]
    fn plus_transpose(&self, scale: f64) -> Self {
        under!(self.simd, self.mirrored(Some(scale)))
    }

    #[inline(always)]
    fn size(&self) -> f64 {
        under!(self.simd, {
            let mut sums = [0.0; 4];
            for quarter in self.columns.as_flattened().as_chunks::<4>().0 {
                for i in 0..4 {
                    sums[i] += quarter[i].abs();
                }
            }
            (sums[0] + sums[2]) + (sums[1] + sums[3])
        })
    }

    #[inline(always)]
    fn inverse_unchecked(mut self, size: usize) -> (Self, f64) {
        let logarithm = under!(self.simd, self.invert(size));
        (self, logarithm)
    }
}
