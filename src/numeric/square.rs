//! Square matrices for the inner loops: of fixed size and free of allocation where they are small.

use super::{Mat, Products};

/// What the doubling algorithms need of a square matrix. Write them once against this, and call them through
/// [`by_size`].
pub(crate) trait Square: Clone + Products + 'static {
    fn load(matrix: &Mat) -> Self;
    fn store(&self, size: usize) -> Mat;
    /// `self += scale · term`.
    fn add(&mut self, scale: f64, term: &Self);
    fn scaled(self, scale: f64) -> Self;
    fn plus_identity(self) -> Self;
    /// `self + self'`, times `scale`.
    fn plus_transpose(self, scale: f64) -> Self;
    /// The sum of the absolute entries.
    fn size(&self) -> f64;
    fn inverse(&self) -> Option<Self>;
}

/// Evaluates an expression with `$square` standing for the best type for matrices of `$size` rows.
macro_rules! by_size {
    ($size:expr, $square:ident => $body:expr) => {
        match $size {
            0..=4 => {
                type $square = $crate::numeric::Padded<4>;
                $body
            }
            5..=6 => {
                type $square = $crate::numeric::Padded<6>;
                $body
            }
            7..=8 => {
                type $square = $crate::numeric::Padded<8>;
                $body
            }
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

/// `sum += weight · column`. No lane depends on another, so the result is
/// the same to the bit at every vector width.
#[inline(always)]
fn accumulate<S: pulp::Simd>(simd: S, sum: &mut [f64; 8], column: &[f64; 8], weight: f64) {
    // Unrolled without vector instructions, the products would take the compiler minutes.
    #[inline(never)]
    fn one_by_one(sum: &mut [f64; 8], column: &[f64; 8], weight: f64) {
        sum.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * weight);
    }
    if S::F64_LANES == 1 {
        return one_by_one(sum, column, weight);
    }
    let weight = simd.splat_f64s(weight);
    for (sum, column) in S::as_mut_simd_f64s(sum).0.iter_mut().zip(S::as_simd_f64s(column).0) {
        *sum = simd.mul_add_e_f64s(*column, weight, *sum);
    }
}

/// The `N` columns of a matrix, each of eight entries, with zeros after its last row and column.
#[derive(Clone)]
#[repr(align(64))]
pub(crate) struct Padded<const N: usize>([[f64; 8]; N]);

impl<const N: usize> Padded<N> {
    const ZERO: Self = Padded([[0.0; 8]; N]);

    #[inline(always)]
    fn combine(&self, simd: impl pulp::Simd, other: &Self, transposed: bool) -> Self {
        let mut result = Self::ZERO;
        for j in 0..N {
            let mut column = [0.0; 8];
            for k in 0..N {
                accumulate(simd, &mut column, &self.0[k], if transposed { other.0[k][j] } else { other.0[j][k] });
            }
            result.0[j] = column;
        }
        result
    }
}

impl<const N: usize> Products for Padded<N> {
    fn times(&self, other: &Self) -> Self {
        let this = self;
        vectorized!(const N: usize, |simd, this: &'a Padded<N>, other: &'a Padded<N>| -> Padded<N> {
            this.combine(simd, other, false)
        })
    }

    fn times_t(&self, other: &Self) -> Self {
        let this = self;
        vectorized!(const N: usize, |simd, this: &'a Padded<N>, other: &'a Padded<N>| -> Padded<N> {
            this.combine(simd, other, true)
        })
    }

    fn t(&self) -> Self {
        // As a product it is done in whole vectors, which the next product can load at once.
        const { Self::IDENTITY }.times_t(self)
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
        Mat::from_vec(size, size, values)
    }

    fn add(&mut self, scale: f64, term: &Self) {
        let this = self;
        vectorized!(const N: usize, |simd, this: &'a mut Padded<N>, scale: f64, term: &'a Padded<N>| -> () {
            for j in 0..N {
                accumulate(simd, &mut this.0[j], &term.0[j], scale);
            }
        })
    }

    fn scaled(self, scale: f64) -> Self {
        let mut result = Self::ZERO;
        result.add(scale, &self);
        result
    }

    fn plus_identity(mut self) -> Self {
        self.add(1.0, &Self::IDENTITY);
        self
    }

    fn plus_transpose(self, scale: f64) -> Self {
        let mut sum = self.t();
        sum.add(1.0, &self);
        sum.scaled(scale)
    }

    fn size(&self) -> f64 {
        self.0.iter().fold([0.0; 8], |sum, column| std::array::from_fn(|i| sum[i] + column[i].abs())).iter().sum()
    }

    /// Column operations take the matrix to the identity, and the identity to the inverse.
    fn inverse(&self) -> Option<Self> {
        let this = self;
        let result = vectorized!(const N: usize, |simd, this: &'a Padded<N>| -> Padded<N> {
            let (mut left, mut right) = (this.0, Padded::<N>::IDENTITY.0);
            for k in 0..N {
                let best = (k + 1..N).fold(k, |best, j| if left[j][k].abs() > left[best][k].abs() { j } else { best });
                let (reciprocal, mut pivot, mut partner) = (1.0 / left[best][k], [0.0; 8], [0.0; 8]);
                accumulate(simd, &mut pivot, &left[best], reciprocal);
                accumulate(simd, &mut partner, &right[best], reciprocal);
                (left[best], right[best]) = (left[k], right[k]);
                for j in 0..N {
                    let ratio = -left[j][k];
                    accumulate(simd, &mut left[j], &pivot, ratio);
                    accumulate(simd, &mut right[j], &partner, ratio);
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

    fn scaled(self, scale: f64) -> Mat {
        self * scale
    }

    fn plus_identity(self) -> Mat {
        super::eye(self.nrows()) + self
    }

    fn plus_transpose(self, scale: f64) -> Mat {
        super::plus_transpose(self, scale)
    }

    fn size(&self) -> f64 {
        super::size(self)
    }

    fn inverse(&self) -> Option<Mat> {
        super::inverse(self).map(|(inverse, _)| inverse)
    }
}
