//! Square matrices for the inner loops: of fixed size and free of allocation where they are small.

use pulp::Simd;

use super::{Mat, Products, from_columns};

/// What the doubling algorithms need of a square matrix. Write them once against this, and call them through
/// [`by_size`].
pub(crate) trait Square: Clone + Products + 'static {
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
    fn inverse(&self) -> Option<Self>;
}

/// Evaluates an expression with `$square` standing for the best type for matrices of `$size` rows.
macro_rules! by_size {
    ($size:expr, $square:ident => $body:expr) => {
        by_size!($size, $square => $body, 4 5 6 7 8)
    };
    ($size:expr, $square:ident => $body:expr, $($n:literal)*) => {
        match $size.max(4) {
            $($n => {
                type $square = $crate::numeric::Padded<$n>;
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

/// Runs a block under the best vector instructions that the processor has. The block sees only the listed arguments,
/// and everything that it calls must be inlined.
macro_rules! vectorized {
    ($(const $n:ident: usize,)? |$simd:pat_param, $($argument:ident: $type:ty),*| -> $output:ty $body:block) => {{
        struct Job<'a $(, const $n: usize)?>(($($type,)*), std::marker::PhantomData<&'a ()>);

        impl<'a $(, const $n: usize)?> pulp::WithSimd for Job<'a $(, $n)?> {
            type Output = $output;

            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, $simd: S) -> $output {
                let ($($argument,)*) = self.0;
                $body
            }
        }

        pulp::Arch::new().dispatch(Job$(::<$n>)?(($($argument,)*), std::marker::PhantomData))
    }};
}
pub(crate) use vectorized;

/// Register `r` of a column.
#[inline(always)]
fn part<S: Simd>(column: &[f64; 8], r: usize) -> S::f64s {
    S::as_simd_f64s(column).0[r]
}

/// `sum += weight · column` in the first `N` entries. No lane depends on another, so the result is the same to the bit
/// at every vector width.
#[inline(always)]
fn accumulate<S: Simd, const N: usize>(simd: S, sum: &mut [f64; 8], column: &[f64; 8], weight: f64) {
    for r in 0..N.div_ceil(S::F64_LANES) {
        let next = simd.mul_add_e_f64s(part::<S>(column, r), simd.splat_f64s(weight), part::<S>(sum, r));
        S::as_mut_simd_f64s(sum).0[r] = next;
    }
}

/// The `N` columns of a matrix, each of eight entries, with zeros after its last row and column.
#[derive(Clone)]
#[repr(align(64))]
pub(crate) struct Padded<const N: usize>([[f64; 8]; N]);

impl<const N: usize> Padded<N> {
    const ZERO: Self = Padded([[0.0; 8]; N]);

    /// Unrolled without vector instructions, the products would take the compiler minutes.
    #[inline(never)]
    fn one_by_one(&self, weight: &dyn Fn(usize, usize) -> f64) -> Self {
        let mut result = Self::ZERO;
        for (j, k) in (0..N * N).map(|both| (both / N, both % N)) {
            accumulate::<_, N>(pulp::Scalar, &mut result.0[j], &self.0[k], weight(k, j));
        }
        result
    }

    /// Four columns of a product, from `first` on. Their sums stay in registers, and none waits for another.
    #[inline(always)]
    fn panel<S: Simd>(&self, simd: S, weight: impl Fn(usize, usize) -> f64, first: usize, result: &mut Self) {
        let (registers, mut sums) = (N.div_ceil(S::F64_LANES), [[simd.splat_f64s(0.0); 4]; 4]);
        for k in 0..N {
            for (j, sums) in sums.iter_mut().enumerate() {
                for (r, sum) in sums.iter_mut().enumerate() {
                    if first + j < N && r < registers {
                        *sum =
                            simd.mul_add_e_f64s(part::<S>(&self.0[k], r), simd.splat_f64s(weight(k, first + j)), *sum);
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
        result
    }

    #[inline(always)]
    fn map(entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut result = Self::ZERO;
        for j in 0..N {
            for i in 0..N.next_multiple_of(4) {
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

impl<const N: usize> Products for Padded<N> {
    fn times(&self, other: &Self) -> Self {
        let this = self;
        vectorized!(const N: usize, |simd, this: &'a Padded<N>, other: &'a Padded<N>| -> Padded<N> {
            this.combine(simd, |k, j| other.0[j][k])
        })
    }

    fn times_t(&self, other: &Self) -> Self {
        let this = self;
        vectorized!(const N: usize, |simd, this: &'a Padded<N>, other: &'a Padded<N>| -> Padded<N> {
            this.combine(simd, |k, j| other.0[k][j])
        })
    }

    fn t(&self) -> Self {
        let this = self;
        vectorized!(const N: usize, |_, this: &'a Padded<N>| -> Padded<N> { Padded::map(|i, j| this.mirrored(i, j)) })
    }
}

impl<const N: usize> Padded<N> {
    const IDENTITY: Self = {
        let (mut identity, mut i) = (Self::ZERO, 0);
        while i < N {
            identity.0[i][i] = 1.0;
            i += 1;
        }
        identity
    };
}

impl<const N: usize> Square for Padded<N> {
    fn load(matrix: &Mat) -> Self {
        let (n, mut result) = (matrix.nrows(), Self::ZERO);
        for (to, from) in result.0.iter_mut().zip(matrix.as_slice().chunks_exact(n.max(1))) {
            *to = std::array::from_fn(|i| from.get(i).copied().unwrap_or(0.0));
        }
        result
    }

    fn store(&self, size: usize) -> Mat {
        let mut values = Vec::with_capacity(size * size + 8);
        for (j, column) in self.0[..size].iter().enumerate() {
            values.extend_from_slice(column);
            values.truncate((j + 1) * size);
        }
        from_columns(size, size, values)
    }

    fn add(&mut self, scale: f64, term: &Self) {
        let this = self;
        vectorized!(const N: usize, |simd, this: &'a mut Padded<N>, scale: f64, term: &'a Padded<N>| -> () {
            for j in 0..N {
                accumulate::<_, N>(simd, &mut this.0[j], &term.0[j], scale);
            }
        })
    }

    fn scaled(&self, scale: f64) -> Self {
        let this = self;
        vectorized!(const N: usize, |_, this: &'a Padded<N>, scale: f64| -> Padded<N> {
            Padded::map(|i, j| scale * this.0[j][i])
        })
    }

    fn plus_identity(mut self) -> Self {
        self.add(1.0, &Self::IDENTITY);
        self
    }

    fn plus_transpose(&self, scale: f64) -> Self {
        let this = self;
        vectorized!(const N: usize, |_, this: &'a Padded<N>, scale: f64| -> Padded<N> {
            Padded::map(|i, j| scale * (this.0[j][i] + this.mirrored(i, j)))
        })
    }

    fn size(&self) -> f64 {
        let this = self;
        vectorized!(const N: usize, |_, this: &'a Padded<N>| -> f64 {
            let mut sums = [0.0; 4];
            for quarter in this.0.as_flattened().as_chunks::<4>().0 {
                sums.iter_mut().zip(quarter).for_each(|(sum, entry)| *sum += entry.abs());
            }
            (sums[0] + sums[2]) + (sums[1] + sums[3])
        })
    }

    /// Column operations take the matrix to the identity, and the identity to the inverse.
    fn inverse(&self) -> Option<Self> {
        let this = self;
        let result = vectorized!(const N: usize, |simd, this: &'a Padded<N>| -> Padded<N> {
            let (mut left, mut right) = (this.0, Padded::<N>::IDENTITY.0);
            for k in 0..N {
                let best = (k + 1..N).fold(k, |best, j| if left[j][k].abs() > left[best][k].abs() { j } else { best });
                let (reciprocal, mut pivot, mut partner) = (1.0 / left[best][k], [0.0; 8], [0.0; 8]);
                accumulate::<_, N>(simd, &mut pivot, &left[best], reciprocal);
                accumulate::<_, N>(simd, &mut partner, &right[best], reciprocal);
                (left[best], right[best]) = (left[k], right[k]);
                for j in 0..N {
                    let ratio = -left[j][k];
                    accumulate::<_, N>(simd, &mut left[j], &pivot, ratio);
                    accumulate::<_, N>(simd, &mut right[j], &partner, ratio);
                }
                (left[k], right[k]) = (pivot, partner);
            }
            Padded(right)
        });
        result.size().is_finite().then_some(result)
    }
}

impl Square for Mat {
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

    fn inverse(&self) -> Option<Mat> {
        super::inverse(self).map(|(inverse, _)| inverse)
    }
}
