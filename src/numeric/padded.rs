//! Square matrices of fixed size, in whole vector registers.

// The compiler unrolls a loop over a range of constant length, and often not one over an iterator.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::square::Determinant;
use super::{Mat, Products, Square, Vector, Wide, copy_short, from_columns, under, unrolled, wide};

const LANES: usize = Wide::F64_LANES;
/// A pivot is changed only for one that is so many times as large.
const PIVOT_RATIO: f64 = 4.0;
type Register = <Wide as Simd>::f64s;

/// The `N` columns of a matrix, each of `H` entries, a multiple of four, with zeros after its last row and column.
#[derive(Clone)]
#[repr(align(32))]
pub(crate) struct Padded<const N: usize, const H: usize> {
    columns: [[f64; H]; N],
    simd: Wide,
}

/// Evaluates an expression with `$square` standing for the best type for matrices of `$size` rows.
macro_rules! by_size {
    ($size:expr, $square:ident => $body:expr) => {
        by_size!($size, $square => $body, 0..=4 => 4 4, 5..=6 => 6 8, 7..=8 => 8 8, 9..=10 => 10 12, 11..=12 => 12 12)
    };
    ($size:expr, $square:ident => $body:expr, $($sizes:pat => $n:literal $height:literal),*) => {
        match $crate::numeric::wide().map(|_| $size) {
            $(Some($sizes) => {
                type $square = $crate::numeric::Padded<$n, $height>;
                $body
            })*
            _ => {
                type $square = $crate::numeric::Mat;
                $body
            }
        }
    };
}
pub(crate) use by_size;

/// A column of a [`Padded`].
#[derive(Clone)]
#[repr(align(32))]
pub(crate) struct Column<const H: usize>([f64; H], Wide);

impl<const H: usize> AsRef<[f64]> for Column<H> {
    #[inline(always)]
    fn as_ref(&self) -> &[f64] {
        &self.0
    }
}

impl<const H: usize> AsMut<[f64]> for Column<H> {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl<const H: usize> Vector for Column<H> {
    #[inline(always)]
    fn add(&mut self, scale: f64, term: &Self) {
        under!(self.1, accumulate(self.1, &mut self.0, scale, &term.0))
    }

    #[inline(always)]
    fn dot(&self, other: &Self) -> f64 {
        under!(self.1, {
            let mut sum = self.1.mul_f64s(part(&self.0, 0), part(&other.0, 0));
            for r in 1..H / LANES {
                sum = self.1.mul_add_e_f64s(part(&self.0, r), part(&other.0, r), sum);
            }
            self.1.reduce_sum_f64s(sum)
        })
    }
}

fn instructions() -> Wide {
    wide().expect("by_size has found them")
}

fn filled_up<const H: usize>(values: &[f64]) -> [f64; H] {
    let mut all = [0.0; H];
    copy_short(&mut all, values);
    all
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

#[inline(always)]
fn registers<const H: usize>(simd: Wide, column: &[f64; H]) -> [Register; 6] {
    let mut all = [simd.splat_f64s(0.0); 6];
    for r in 0..H / LANES {
        all[r] = part(column, r);
    }
    all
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
    fn panel<const TRANSPOSED: bool>(&self, other: &Self, first: usize, keeps: bool, result: &mut Self) {
        let (simd, width) = (self.simd, if N == 6 { 6 } else { 4.min(N - first) });
        let mut sums = [[simd.splat_f64s(0.0); 6]; 6];
        if keeps {
            unrolled!(j < width => sums[j] = registers(simd, &result.columns[first + j]));
        }
        for k in 0..N {
            let column = registers(simd, &self.columns[k]);
            unrolled!(j < width => {
                let weight = simd.splat_f64s(if TRANSPOSED { other.columns[k][first + j] } else { other.columns[first + j][k] });
                for r in 0..H / LANES {
                    sums[j][r] = simd.mul_add_e_f64s(column[r], weight, sums[j][r]);
                }
            });
        }
        unrolled!(j < width => for r in 0..H / LANES {
            set(&mut result.columns[first + j], r, sums[j][r]);
        });
    }

    #[inline(always)]
    fn combine<const TRANSPOSED: bool>(&self, other: &Self, keeps: bool, result: &mut Self) {
        self.panel::<TRANSPOSED>(other, 0, keeps, result);
        if N > 6 {
            self.panel::<TRANSPOSED>(other, 4, keeps, result);
        }
        if N > 8 {
            self.panel::<TRANSPOSED>(other, 8, keeps, result);
        }
    }

    /// The transpose, or with a scale, that times the sum of both.
    #[inline(always)]
    fn mirrored(&self, own: Option<f64>) -> Self {
        let mut result = self.zero();
        for j in 0..N {
            for r in 0..H / LANES {
                let entry = |i: usize| if r * LANES + i < N { self.columns[r * LANES + i][j] } else { 0.0 };
                let mirrored = part(&[entry(0), entry(1), entry(2), entry(3)], 0);
                let both = self.simd.add_f64s(part(&self.columns[j], r), mirrored);
                set(
                    &mut result.columns[j],
                    r,
                    match own {
                        Some(scale) => self.simd.mul_f64s(both, self.simd.splat_f64s(scale)),
                        None => mirrored,
                    },
                );
            }
        }
        result
    }

    /// Moves the column with the largest entry in row `k` to that place, and returns where it was.
    #[cold]
    #[inline(never)]
    fn choose_pivot(&mut self, k: usize) -> usize {
        let best =
            (k + 1..N).fold(k, |best, j| if self.columns[j][k].abs() > self.columns[best][k].abs() { j } else { best });
        self.columns.swap(k, best);
        best
    }

    /// Step `k` of Gauss-Jordan elimination with column pivots. Returns the column that it took.
    #[inline(always)]
    fn eliminate(&mut self, k: usize, determinant: &mut Determinant) -> usize {
        // The usual case costs no search, and its division need not wait for one.
        let (simd, unit, mut has_rival) = (self.simd, &Self::IDENTITY[k], false);
        for j in k + 1..N {
            has_rival |= self.columns[j][k].abs() > PIVOT_RATIO * self.columns[k][k].abs();
        }
        let (taken, columns) = (if has_rival { self.choose_pivot(k) } else { k }, &mut self.columns);
        determinant.include(columns[k][k]);
        let (reciprocal, mut others, mut pivots) =
            (simd.splat_f64s(1.0 / columns[k][k]), registers(simd, unit), registers(simd, &columns[k]));
        for r in 0..H / LANES {
            others[r] = simd.sub_f64s(simd.splat_f64s(1.0), others[r]);
            pivots[r] = simd.mul_f64s(simd.mul_add_e_f64s(pivots[r], others[r], part(unit, r)), reciprocal);
        }
        for column in columns.iter_mut() {
            let ratio = simd.splat_f64s(column[k]);
            for r in 0..H / LANES {
                let kept = simd.mul_f64s(part(column, r), others[r]);
                set(column, r, simd.negate_mul_add_e_f64s(ratio, pivots[r], kept));
            }
        }
        for r in 0..H / LANES {
            set(&mut columns[k], r, pivots[r]);
        }
        taken
    }

    /// Undoes the choice of the pivots.
    #[cold]
    #[inline(never)]
    fn swap_rows(&mut self, swaps: &[usize]) {
        for (k, &taken) in swaps.iter().enumerate().rev().filter(|(k, taken)| k != *taken) {
            self.columns.iter_mut().for_each(|column| column.swap(k, taken));
        }
    }
}

impl<const N: usize, const H: usize> Products for Padded<N, H> {
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let mut result = self.zero();
        result.multiply(false, self, other);
        result
    }

    #[inline(always)]
    fn times_t(&self, other: &Self) -> Self {
        let mut result = self.zero();
        result.multiply_t(false, self, other);
        result
    }

    #[inline(always)]
    fn t(&self) -> Self {
        under!(self.simd, self.mirrored(None))
    }
}

impl<const N: usize, const H: usize> Square for Padded<N, H> {
    type Vector = Column<H>;

    #[inline(always)]
    fn vectorized<T>(&self, pass: impl FnOnce() -> T) -> T {
        Simd::vectorize(self.simd, pass)
    }

    #[inline]
    fn vector(values: &[f64]) -> Column<H> {
        Column(filled_up(values), instructions())
    }

    #[inline]
    fn vector_of(&self, j: usize) -> Column<H> {
        Column(self.columns[j], self.simd)
    }

    #[inline(always)]
    fn apply(&self, Column(vector, _): &Column<H>) -> Column<H> {
        under!(self.simd, {
            let mut sum = [0.0; H];
            for k in 0..N {
                accumulate(self.simd, &mut sum, vector[k], &self.columns[k]);
            }
            Column(sum, self.simd)
        })
    }

    #[inline(always)]
    fn add_outer(&mut self, scale: f64, Column(a, _): &Column<H>, Column(b, _): &Column<H>) {
        under!(self.simd, {
            for k in 0..N {
                accumulate(self.simd, &mut self.columns[k], scale * b[k], a);
            }
        })
    }

    #[inline(always)]
    fn multiply(&mut self, keeps: bool, a: &Self, b: &Self) {
        under!(a.simd, a.combine::<false>(b, keeps, self))
    }

    #[inline(always)]
    fn multiply_t(&mut self, keeps: bool, a: &Self, b: &Self) {
        under!(a.simd, a.combine::<true>(b, keeps, self))
    }

    fn blanks(&self, count: usize) -> Vec<Self> {
        (0..count).map(|_| self.zero()).collect()
    }

    fn load(matrix: &Mat) -> Self {
        let (n, mut own) = (matrix.nrows(), Padded { columns: [[0.0; H]; N], simd: instructions() });
        for (j, to) in own.columns.iter_mut().enumerate().take(n) {
            copy_short(to, &matrix.as_slice()[j * n..][..n]);
        }
        own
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
            let mut result = self.zero();
            for k in 0..N {
                accumulate(self.simd, &mut result.columns[k], scale, &self.columns[k]);
            }
            result
        })
    }

    #[inline(always)]
    fn add_identity(&mut self, scale: f64) {
        under!(self.simd, {
            for k in 0..N {
                accumulate(self.simd, &mut self.columns[k], scale, &Self::IDENTITY[k]);
            }
        })
    }

    #[inline(always)]
    fn plus_transpose(&self, scale: f64) -> Self {
        under!(self.simd, self.mirrored(Some(scale)))
    }

    #[inline(always)]
    fn size(&self) -> f64 {
        under!(self.simd, {
            let mut sums = [self.simd.splat_f64s(0.0); 6];
            for column in &self.columns {
                for (r, sum) in sums.iter_mut().enumerate().take(H / LANES) {
                    *sum = self.simd.add_f64s(*sum, self.simd.abs_f64s(part(column, r)));
                }
            }
            for r in 1..H / LANES {
                sums[0] = self.simd.add_f64s(sums[0], sums[r]);
            }
            self.simd.reduce_sum_f64s(sums[0])
        })
    }

    #[inline(always)]
    fn invert(&mut self, size: usize) -> Determinant {
        under!(self.simd, {
            let (mut determinant, mut swaps, mut has_swapped) = (Determinant::ONE, [0; N], false);
            if N <= 6 {
                unrolled!(k < size.min(N) => {
                    swaps[k] = self.eliminate(k, &mut determinant);
                    has_swapped |= swaps[k] != k;
                });
            } else {
                for k in 0..size.min(N) {
                    swaps[k] = self.eliminate(k, &mut determinant);
                    has_swapped |= swaps[k] != k;
                }
            }
            if has_swapped {
                self.swap_rows(&swaps[..size.min(N)]);
            }
            determinant
        })
    }
}
