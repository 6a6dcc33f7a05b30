//! Square matrices for the inner loops: of fixed size and free of allocation where they are small.

use pulp::Simd;

use super::elimination::invert;
use super::{Mat, Products, from_columns, vectorized};

/// What the doubling algorithms need of a square matrix. Write them once against this, and call them through
/// [`by_size`].
pub(crate) trait Square: Clone + Products + 'static {
    /// A column, which may end in zeros.
    type Vector: Clone + AsRef<[f64]> + AsMut<[f64]>;

    fn vector(values: &[f64]) -> Self::Vector;
    fn apply(&self, vector: &Self::Vector) -> Self::Vector;
    /// `self += scale · a b'`.
    fn add_outer(&mut self, scale: f64, a: &Self::Vector, b: &Self::Vector);
    fn load(matrix: &Mat) -> Self;
    fn store(&self, size: usize) -> Mat;
    /// `self += scale · term`.
    fn add(&mut self, scale: f64, term: &Self);
    fn scaled(&self, scale: f64) -> Self;
    fn plus_identity(self) -> Self;
    /// `self + self'`, times `scale`.
    fn plus_transpose(&self, scale: f64) -> Self;
    /// The sum of the absolute entries.
    fn size(&self) -> f64;
    /// The inverse of the first `size` rows and columns, and the logarithm of their absolute determinant.
    fn inverse(&self, size: usize) -> Option<(Self, f64)>;
}

/// Evaluates an expression with `$square` standing for the best type for matrices of `$size` rows.
macro_rules! by_size {
    ($size:expr, $square:ident => $body:expr) => {
        by_size!($size, $square => $body, 0..=4 => 4 4, 5..=6 => 6 8, 7..=8 => 8 8, 9..=10 => 10 12, 11..=12 => 12 12)
    };
    ($size:expr, $square:ident => $body:expr, $($sizes:pat => $n:literal $height:literal),*) => {
        match $size {
            $($sizes => {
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

/// Register `r` of a column.
#[inline(always)]
fn part<S: Simd, const H: usize>(column: &[f64; H], r: usize) -> S::f64s {
    S::as_simd_f64s(column).0[r]
}

/// `sum += weight · column` in the first `N` entries. No lane depends on another, so the result is the same to the bit
/// at every vector width.
#[inline(always)]
fn accumulate<S: Simd, const N: usize, const H: usize>(simd: S, sum: &mut [f64; H], column: &[f64; H], weight: f64) {
    for r in 0..N.div_ceil(S::F64_LANES) {
        let next = simd.mul_add_e_f64s(part::<S, H>(column, r), simd.splat_f64s(weight), part::<S, H>(sum, r));
        S::as_mut_simd_f64s(sum).0[r] = next;
    }
}

/// The `N` columns of a matrix, each of `H` entries, a multiple of four, with zeros after its last row and column.
#[derive(Clone)]
#[repr(align(32))]
pub(crate) struct Padded<const N: usize, const H: usize>([[f64; H]; N]);

impl<const N: usize, const H: usize> Padded<N, H> {
    const ZERO: Self = Padded([[0.0; H]; N]);

    /// Unrolled without vector instructions, the products would take the compiler minutes.
    #[inline(never)]
    fn one_by_one(&self, weight: &dyn Fn(usize, usize) -> f64) -> Self {
        let mut result = Self::ZERO;
        for (j, k) in (0..N * N).map(|both| (both / N, both % N)) {
            accumulate::<_, N, H>(pulp::Scalar, &mut result.0[j], &self.0[k], weight(k, j));
        }
        result
    }

    /// Four columns of a product, from `first` on. Their sums stay in registers, and none waits for another.
    #[inline(always)]
    fn panel<S: Simd>(&self, simd: S, weight: impl Fn(usize, usize) -> f64, first: usize, result: &mut Self) {
        let (registers, mut sums) = (N.div_ceil(S::F64_LANES), [[simd.splat_f64s(0.0); 6]; 4]);
        for k in 0..N {
            for (j, sums) in sums.iter_mut().enumerate() {
                for (r, sum) in sums.iter_mut().enumerate() {
                    if first + j < N && r < registers {
                        *sum = simd.mul_add_e_f64s(
                            part::<S, H>(&self.0[k], r),
                            simd.splat_f64s(weight(k, first + j)),
                            *sum,
                        );
                    }
                }
            }
        }
        for (j, sums) in sums.iter().enumerate() {
            for (r, &sum) in sums.iter().enumerate() {
                if first + j < N && r < registers {
                    S::as_mut_simd_f64s(&mut result.0[first + j]).0[r] = sum;
                }
            }
        }
    }

    /// The product with the matrix whose entries `weight` gives.
    #[inline(always)]
    fn combine<S: Simd>(&self, simd: S, weight: impl Fn(usize, usize) -> f64 + Copy) -> Self {
        if S::F64_LANES == 1 {
            return self.one_by_one(&weight);
        }
        let mut result = Self::ZERO;
        self.panel(simd, weight, 0, &mut result);
        self.panel(simd, weight, 4, &mut result);
        self.panel(simd, weight, 8, &mut result);
        result
    }

    #[inline(always)]
    fn map(entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut result = Self::ZERO;
        for j in 0..N {
            for i in 0..H {
                result.0[j][i] = entry(i, j);
            }
        }
        result
    }

    /// Entry `(i, j)` of the transpose.
    #[inline(always)]
    fn mirrored(&self, i: usize, j: usize) -> f64 {
        if i < N { self.0[i][j] } else { 0.0 }
    }
}

impl<const N: usize, const H: usize> Products for Padded<N, H> {
    fn times(&self, other: &Self) -> Self {
        let this = self;
        vectorized!(const N, const H, |simd, this: &'a Padded<N, H>, other: &'a Padded<N, H>| -> Padded<N, H> {
            this.combine(simd, |k, j| other.0[j][k])
        })
    }

    fn times_t(&self, other: &Self) -> Self {
        let this = self;
        vectorized!(const N, const H, |simd, this: &'a Padded<N, H>, other: &'a Padded<N, H>| -> Padded<N, H> {
            this.combine(simd, |k, j| other.0[k][j])
        })
    }

    fn t(&self) -> Self {
        let this = self;
        vectorized!(const N, const H, |_, this: &'a Padded<N, H>| -> Padded<N, H> { Padded::map(|i, j| this.mirrored(i, j)) })
    }
}

impl<const N: usize, const H: usize> Padded<N, H> {
    const IDENTITY: Self = {
        let (mut identity, mut i) = (Self::ZERO, 0);
        while i < N {
            identity.0[i][i] = 1.0;
            i += 1;
        }
        identity
    };
}

impl<const N: usize, const H: usize> Square for Padded<N, H> {
    type Vector = [f64; H];

    #[inline]
    fn vector(values: &[f64]) -> [f64; H] {
        std::array::from_fn(|i| values.get(i).copied().unwrap_or(0.0))
    }

    #[inline]
    fn apply(&self, vector: &[f64; H]) -> [f64; H] {
        let mut sum = [0.0; H];
        self.0.iter().zip(vector).for_each(|(column, &weight)| add_multiple(&mut sum, weight, column));
        sum
    }

    #[inline]
    fn add_outer(&mut self, scale: f64, a: &[f64; H], b: &[f64; H]) {
        self.0.iter_mut().zip(b).for_each(|(column, weight)| add_multiple(column, scale * weight, a));
    }

    fn load(matrix: &Mat) -> Self {
        let (n, mut result) = (matrix.nrows(), Self::ZERO);
        for (to, from) in result.0.iter_mut().zip(matrix.as_slice().chunks_exact(n.max(1))) {
            *to = Self::vector(from);
        }
        result
    }

    fn store(&self, size: usize) -> Mat {
        let mut values = Vec::with_capacity(size * size + H);
        for (j, column) in self.0[..size].iter().enumerate() {
            values.extend_from_slice(column);
            values.truncate((j + 1) * size);
        }
        from_columns(size, size, values)
    }

    fn add(&mut self, scale: f64, term: &Self) {
        let this = self;
        vectorized!(const N, const H, |simd, this: &'a mut Padded<N, H>, scale: f64, term: &'a Padded<N, H>| -> () {
            for j in 0..N {
                accumulate::<_, N, H>(simd, &mut this.0[j], &term.0[j], scale);
            }
        })
    }

    fn scaled(&self, scale: f64) -> Self {
        let this = self;
        vectorized!(const N, const H, |_, this: &'a Padded<N, H>, scale: f64| -> Padded<N, H> {
            Padded::map(|i, j| scale * this.0[j][i])
        })
    }

    fn plus_identity(mut self) -> Self {
        self.add(1.0, &Self::IDENTITY);
        self
    }

    fn plus_transpose(&self, scale: f64) -> Self {
        let this = self;
        vectorized!(const N, const H, |_, this: &'a Padded<N, H>, scale: f64| -> Padded<N, H> {
            Padded::map(|i, j| scale * (this.0[j][i] + this.mirrored(i, j)))
        })
    }

    fn size(&self) -> f64 {
        let this = self;
        vectorized!(const N, const H, |_, this: &'a Padded<N, H>| -> f64 {
            let mut sums = [0.0; 4];
            for quarter in this.0.as_flattened().as_chunks::<4>().0 {
                sums.iter_mut().zip(quarter).for_each(|(sum, entry)| *sum += entry.abs());
            }
            (sums[0] + sums[2]) + (sums[1] + sums[3])
        })
    }

    fn inverse(&self, size: usize) -> Option<(Self, f64)> {
        let mut result = self.clone();
        let this = &mut result;
        let logarithm = vectorized!(const N, const H, |_, this: &'a mut Padded<N, H>, size: usize| -> f64 {
            invert(this.0.as_flattened_mut(), size.min(N), &mut [0.0; H], &mut [0; N])
        });
        (logarithm + result.size()).is_finite().then_some((result, logarithm))
    }
}

/// `sum += scale · term`.
#[inline(always)]
pub(crate) fn add_multiple<V: AsRef<[f64]> + AsMut<[f64]>>(sum: &mut V, scale: f64, term: &V) {
    sum.as_mut().iter_mut().zip(term.as_ref()).for_each(|(sum, term)| *sum += scale * term);
}

#[inline(always)]
pub(crate) fn dot<V: AsRef<[f64]>>(a: &V, b: &V) -> f64 {
    a.as_ref().iter().zip(b.as_ref()).map(|(a, b)| a * b).sum()
}

impl Square for Mat {
    type Vector = Vec<f64>;

    fn vector(values: &[f64]) -> Vec<f64> {
        values.to_vec()
    }

    fn apply(&self, vector: &Vec<f64>) -> Vec<f64> {
        self.times(&from_columns(vector.len(), 1, vector.clone())).data.into()
    }

    fn add_outer(&mut self, scale: f64, a: &Vec<f64>, b: &Vec<f64>) {
        for (column, weight) in self.as_mut_slice().chunks_exact_mut(a.len()).zip(b) {
            column.iter_mut().zip(a).for_each(|(sum, entry)| *sum += scale * weight * entry);
        }
    }

    fn load(matrix: &Mat) -> Mat {
        matrix.clone()
    }

    fn store(&self, _: usize) -> Mat {
        self.clone()
    }

    fn add(&mut self, scale: f64, term: &Mat) {
        super::add_scaled(self, scale, term);
    }

    fn scaled(&self, scale: f64) -> Mat {
        self * scale
    }

    fn plus_identity(self) -> Mat {
        super::eye(self.nrows()) + self
    }

    fn plus_transpose(&self, scale: f64) -> Mat {
        super::plus_transpose(self.clone(), scale)
    }

    fn size(&self) -> f64 {
        super::size(self)
    }

    fn inverse(&self, size: usize) -> Option<(Mat, f64)> {
        let mut result = self.clone();
        let logarithm = invert(result.as_mut_slice(), size, &mut vec![0.0; size], &mut vec![0; size]);
        (logarithm + super::size(&result)).is_finite().then_some((result, logarithm))
    }
}
