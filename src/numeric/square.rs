//! Square matrices for the inner loops: of fixed size and free of allocation where they are small.

use super::kernels::dot;
use super::{Mat, Products, from_columns};

/// A column that goes with a [`Square`].
pub(crate) trait Vector: Clone + AsRef<[f64]> + AsMut<[f64]> {
    /// `self += scale · term`.
    fn add(&mut self, scale: f64, term: &Self);
    fn dot(&self, other: &Self) -> f64;

    /// `self + scale · term`.
    #[inline(always)]
    fn plus(&self, scale: f64, term: &Self) -> Self {
        let mut sum = self.clone();
        sum.add(scale, term);
        sum
    }
}

impl Vector for Vec<f64> {
    fn add(&mut self, scale: f64, term: &Self) {
        self.iter_mut().zip(term).for_each(|(sum, term)| *sum += scale * term);
    }

    fn dot(&self, other: &Self) -> f64 {
        dot(self, other)
    }
}

/// What the filters and the doubling algorithms need of a square matrix. Write them once against this, and call them
/// through `by_size`.
pub(crate) trait Square: Clone + Products + 'static {
    /// A column, which may end in zeros.
    type Vector: Vector;

    /// Runs `pass` under the vector instructions of this type, so that nothing inside it chooses them again. It must be
    /// marked `#[inline(always)]`.
    fn vectorized<T>(&self, pass: impl FnOnce() -> T) -> T;
    fn vector(values: &[f64]) -> Self::Vector;
    fn vector_of(&self, j: usize) -> Self::Vector;
    fn apply(&self, vector: &Self::Vector) -> Self::Vector;
    /// `self += scale · a b'`.
    fn add_outer(&mut self, scale: f64, a: &Self::Vector, b: &Self::Vector);
    /// Sets this to `a · b`, or adds that if it `keeps` its value. In place, it saves a copy of the result.
    fn multiply(&mut self, keeps: bool, a: &Self, b: &Self);
    /// The same with `a · b'`.
    fn multiply_t(&mut self, keeps: bool, a: &Self, b: &Self);
    /// So many zero matrices of this size.
    fn blanks(&self, count: usize) -> Vec<Self>;
    fn load(matrix: &Mat) -> Self;
    fn store(&self, size: usize) -> Mat;
    /// The entries column by column, and the distance between two columns.
    fn entries(&self) -> (&[f64], usize);
    fn entries_mut(&mut self) -> (&mut [f64], usize);
    /// `self += scale · term`.
    fn add(&mut self, scale: f64, term: &Self);
    fn scaled(&self, scale: f64) -> Self;
    fn add_identity(&mut self, scale: f64);
    /// `self + self'`, times `scale`.
    fn plus_transpose(&self, scale: f64) -> Self;
    /// The sum of the absolute entries.
    fn size(&self) -> f64;
    /// Inverts the first `size` rows and columns, and returns their determinant. Nothing is
    /// checked, so neither need be finite.
    fn invert(&mut self, size: usize) -> Determinant;

    /// The same with the logarithm of the absolute determinant, unless they are not.
    #[inline(always)]
    fn inverse(mut self, size: usize) -> Option<(Self, f64)> {
        let logarithm = self.invert(size).logarithm();
        (logarithm + self.size()).is_finite().then_some((self, logarithm))
    }

    #[inline(always)]
    fn plus_identity(mut self) -> Self {
        self.add_identity(1.0);
        self
    }
}

/// A product of pivots that neither overflows nor takes a logarithm of each.
pub(crate) struct Determinant(f64, f64);

#[cold]
#[inline(never)]
fn rescued(product: f64) -> f64 {
    product.ln()
}

impl Determinant {
    pub const ONE: Determinant = Determinant(1.0, 0.0);

    #[inline(always)]
    pub fn include(&mut self, pivot: f64) {
        self.0 *= pivot.abs();
        if !(self.0 > 1e-100 && self.0 < 1e100) {
            *self = Determinant(1.0, self.1 + rescued(self.0));
        }
    }

    #[inline(always)]
    pub fn join(&mut self, other: &Determinant) {
        self.1 += other.1;
        self.include(other.0);
    }

    #[inline(always)]
    pub fn logarithm(&self) -> f64 {
        self.1 + self.0.ln()
    }
}

impl Square for Mat {
    type Vector = Vec<f64>;

    #[inline(always)]
    fn vectorized<T>(&self, pass: impl FnOnce() -> T) -> T {
        pass()
    }

    fn vector(values: &[f64]) -> Vec<f64> {
        values.to_vec()
    }

    fn vector_of(&self, j: usize) -> Vec<f64> {
        self.as_slice()[j * self.nrows()..][..self.nrows()].to_vec()
    }

    fn apply(&self, vector: &Vec<f64>) -> Vec<f64> {
        self.times(&from_columns(vector.len(), 1, vector.clone())).data.into()
    }

    fn add_outer(&mut self, scale: f64, a: &Vec<f64>, b: &Vec<f64>) {
        for (column, weight) in self.as_mut_slice().chunks_exact_mut(a.len()).zip(b) {
            column.iter_mut().zip(a).for_each(|(sum, entry)| *sum += scale * weight * entry);
        }
    }

    fn multiply(&mut self, keeps: bool, a: &Mat, b: &Mat) {
        if keeps { self.add(1.0, &a.times(b)) } else { *self = a.times(b) }
    }

    fn multiply_t(&mut self, keeps: bool, a: &Mat, b: &Mat) {
        self.multiply(keeps, a, &b.t());
    }

    fn blanks(&self, count: usize) -> Vec<Mat> {
        vec![Mat::zeros(self.nrows(), self.ncols()); count]
    }

    fn load(matrix: &Mat) -> Mat {
        matrix.clone()
    }

    fn store(&self, _: usize) -> Mat {
        self.clone()
    }

    fn entries(&self) -> (&[f64], usize) {
        (self.as_slice(), self.nrows())
    }

    fn entries_mut(&mut self) -> (&mut [f64], usize) {
        let rows = self.nrows();
        (self.as_mut_slice(), rows)
    }

    fn add(&mut self, scale: f64, term: &Mat) {
        super::add_scaled(self, scale, term);
    }

    fn scaled(&self, scale: f64) -> Mat {
        self * scale
    }

    fn add_identity(&mut self, scale: f64) {
        let step = self.nrows() + 1;
        self.as_mut_slice().iter_mut().step_by(step).for_each(|entry| *entry += scale);
    }

    fn plus_transpose(&self, scale: f64) -> Mat {
        super::plus_transpose(self.clone(), scale)
    }

    fn size(&self) -> f64 {
        super::size(self)
    }

    /// Gauss-Jordan elimination with column pivots.
    fn invert(&mut self, n: usize) -> Determinant {
        let (values, mut determinant) = (self.as_mut_slice(), Determinant::ONE);
        let (mut pivots, mut swaps) = (vec![0.0; n], vec![0; n]);
        for k in 0..n {
            let larger =
                |best: usize, j: usize| if values[j * n + k].abs() > values[best * n + k].abs() { j } else { best };
            swaps[k] = (k + 1..n).fold(k, larger);
            pivots.copy_from_slice(&values[swaps[k] * n..][..n]);
            let pivot = std::mem::replace(&mut pivots[k], 1.0);
            determinant.include(pivot);
            pivots.iter_mut().for_each(|entry| *entry *= 1.0 / pivot);
            values.copy_within(k * n..(k + 1) * n, swaps[k] * n);
            for column in values.chunks_exact_mut(n) {
                let ratio = std::mem::take(&mut column[k]);
                column.iter_mut().zip(&pivots).for_each(|(value, entry)| *value -= ratio * entry);
            }
            values[k * n..][..n].copy_from_slice(&pivots);
        }
        for (k, &best) in swaps.iter().enumerate().rev().filter(|(k, best)| k != *best) {
            values.chunks_exact_mut(n).for_each(|column| column.swap(k, best));
        }
        determinant
    }
}
