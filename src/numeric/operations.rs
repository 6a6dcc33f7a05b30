//! The differentiable operations on matrices.

use std::ops::{Add, Mul, Range, Sub};

use super::{
    Complex, Mat, Products, Var, add_scaled, block, column, copy_short, eigenvalues, from_columns, inverse, padded,
    row_products, weighted,
};

/// Stands for the adjoint of a constant, which the tape drops.
fn unused() -> Mat {
    Mat::zeros(0, 0)
}

impl Add for &Var {
    type Output = Var;
    fn add(self, other: &Var) -> Var {
        self.plus(1.0, other)
    }
}

impl Sub for &Var {
    type Output = Var;
    fn sub(self, other: &Var) -> Var {
        self.plus(-1.0, other)
    }
}

impl Mul for &Var {
    type Output = Var;
    fn mul(self, other: &Var) -> Var {
        let (left, right) = (self.is_tracked(), other.is_tracked());
        let (a, b) = (self.saved(), other.saved());
        Var::derived([self, other], a.times(&b), move |g| {
            [if left { g.times_t(&b) } else { unused() }, if right { a.t_times(&g) } else { unused() }]
        })
    }
}

impl Var {
    /// `self + scale · other`.
    pub fn plus(&self, scale: f64, other: &Var) -> Var {
        let mut sum = self.to_mat();
        add_scaled(&mut sum, scale, other);
        let tracked = (self.is_tracked(), other.is_tracked());
        Var::derived([self, other], sum, move |g| match tracked {
            (true, true) => [g.clone(), g * scale],
            (true, false) => [g, unused()],
            (false, _) => [unused(), g * scale],
        })
    }

    pub fn scaled(&self, scale: f64) -> Var {
        Var::derived([self], self.to_mat() * scale, move |g| [g * scale])
    }

    /// A constant matrix times this 1 × 1 one.
    pub fn spread(&self, matrix: Mat) -> Var {
        Var::derived([self], &matrix * self[0], move |g| [column([g.dot(&matrix)])])
    }

    pub fn transposed(&self) -> Var {
        Var::derived([self], self.t(), |g| [g.t()])
    }

    /// `self · self'`.
    pub fn gram(&self) -> Var {
        let a = self.saved();
        Var::derived([self], a.times_t(&a), move |g| [super::plus_transpose(g, 1.0).times(&a)])
    }

    /// `self · inner · self'`.
    pub fn around(&self, inner: &Var) -> Var {
        &(self * inner) * &self.transposed()
    }

    pub fn total(&self) -> Var {
        let (rows, columns) = self.shape();
        Var::derived([self], column([self.sum()]), move |g| [Mat::from_element(rows, columns, g[0])])
    }

    /// Applies to each entry a function of its index and value, which returns its own value and slope.
    pub fn each(&self, function: impl Fn(usize, f64) -> (f64, f64)) -> Var {
        let (mut values, mut slopes) = (self.to_mat(), self.to_mat());
        for (k, (value, slope)) in values.as_mut_slice().iter_mut().zip(slopes.as_mut_slice()).enumerate() {
            (*value, *slope) = function(k, *value);
        }
        Var::derived([self], values, move |mut g| {
            g.component_mul_assign(&slopes);
            [g]
        })
    }

    pub fn squared(&self) -> Var {
        self.each(|_, v| (v * v, 2.0 * v))
    }

    /// The rows, each times its weight.
    pub fn weighted(&self, weights: impl Iterator<Item = f64>) -> Var {
        let weights = column(weights);
        Var::derived([self], weighted(&weights, self), move |g| [weighted(&weights, &g)])
    }

    /// The inner product of each row with the same row of `other`.
    pub fn row_products(&self, other: &Var) -> Var {
        let (a, b) = (self.saved(), other.saved());
        Var::derived([self, other], row_products(&a, &b), move |g| [weighted(&g, &b), weighted(&g, &a)])
    }

    pub fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Var {
        let (at, shape) = ((rows.start, columns.start), self.shape());
        if (rows.len(), columns.len()) == shape {
            return self.clone();
        }
        Var::derived([self], block(self, rows, columns), move |g| [padded(&g, at, shape)])
    }

    pub fn top(&self, rows: usize) -> Var {
        self.part(0..rows, 0..self.ncols())
    }

    /// This matrix with its corner at `at`, among zeros of the given shape.
    pub fn placed(&self, at: (usize, usize), shape: (usize, usize)) -> Var {
        let (rows, columns) = self.shape();
        if (rows, columns) == shape {
            return self.clone();
        }
        Var::derived([self], padded(self, at, shape), move |g| [block(&g, at.0..at.0 + rows, at.1..at.1 + columns)])
    }

    pub fn above(&self, other: &Var) -> Var {
        let (split, rows, columns) = (self.nrows(), self.nrows() + other.nrows(), self.ncols());
        let mut whole = padded(self, (0, 0), (rows, columns));
        for (j, lower) in other.as_slice().chunks_exact(other.nrows().max(1)).enumerate() {
            copy_short(&mut whole.as_mut_slice()[j * rows + split..], lower);
        }
        Var::derived([self, other], whole, move |g| {
            [block(&g, 0..split, 0..columns), block(&g, split..rows, 0..columns)]
        })
    }

    pub fn beside(&self, other: &Var) -> Var {
        let (rows, split, columns) = (self.nrows(), self.ncols(), self.ncols() + other.ncols());
        let whole = from_columns(rows, columns, [self.as_slice(), other.as_slice()].concat());
        Var::derived([self, other], whole, move |g| [block(&g, 0..rows, 0..split), block(&g, 0..rows, split..columns)])
    }

    /// A matrix whose entries are zero or entries of this one, which `source` gives by their index down the columns.
    pub fn gather(&self, rows: usize, columns: usize, source: impl Fn(usize, usize) -> Option<usize> + 'static) -> Var {
        let shape = self.shape();
        let values = Mat::from_fn(rows, columns, |i, j| source(i, j).map_or(0.0, |k| self.as_slice()[k]));
        Var::derived([self], values, move |g| {
            let mut adjoint = Mat::zeros(shape.0, shape.1);
            for j in 0..columns {
                (0..rows).for_each(|i| source(i, j).into_iter().for_each(|k| adjoint.as_mut_slice()[k] += g[(i, j)]));
            }
            [adjoint]
        })
    }

    /// The diagonal matrix of this vector.
    pub fn diagonal_matrix(&self) -> Var {
        self.gather(self.len(), self.len(), |i, j| (i == j).then_some(i))
    }

    /// The diagonal matrix of the lengths of the columns, times `scale`.
    pub fn column_norms(&self, scale: f64) -> Var {
        let (a, n) = (self.saved(), self.ncols());
        let norms: Vec<f64> = a.column_iter().map(|column| column.norm()).collect();
        Var::derived([self], Mat::from_fn(n, n, |i, j| if i == j { scale * norms[i] } else { 0.0 }), move |g| {
            [a.map_with_location(|_, j, v| v * scale * g[(j, j)] / norms[j])]
        })
    }

    pub fn inverted(&self) -> Option<Var> {
        let result = inverse(self)?.0;
        let transposed = result.t();
        Some(Var::derived([self], result, move |g| [-transposed.times(&g).times(&transposed)]))
    }

    /// The logarithm of the absolute determinant.
    pub fn log_determinant(&self) -> Option<Var> {
        let (result, value) = inverse(self)?;
        Some(Var::derived([self], column([value]), move |g| [result.t() * g[0]]))
    }

    /// The lower-triangular factor of this positive definite matrix.
    pub fn cholesky_factor(&self) -> Option<Var> {
        let factor = super::cholesky(self)?;
        let (kept, reciprocal) = (factor.clone(), inverse(&factor)?.0.t());
        Some(Var::derived([self], factor, move |g| {
            let mut middle = kept.t_times(&g.lower_triangle());
            middle.fill_upper_triangle_with_lower_triangle();
            [reciprocal.sandwich(&middle) * 0.5]
        }))
    }

    /// The path of `x(t) = matrix · x(t−1) + input(t)` from zero, where this matrix holds one input a column.
    pub fn accumulated(&self, matrix: &Var) -> Var {
        let (mut path, transposed) = (self.to_mat(), matrix.t());
        super::recurse(matrix, &mut path, false);
        let (rows, length) = path.shape();
        let earlier = block(&path, 0..rows, 0..length - 1);
        Var::derived([self, matrix], path, move |mut g| {
            super::recurse(&transposed, &mut g, true);
            let matrix_bar = block(&g, 0..rows, 1..length).times_t(&earlier);
            [g, matrix_bar]
        })
    }

    /// This matrix with an identity of `extra` rows after it on the diagonal.
    pub fn extended(&self, extra: usize) -> Var {
        if extra == 0 { self.clone() } else { self.followed_by(&super::eye(extra).into()) }
    }

    /// The block-diagonal matrix of this one and `other`.
    pub fn followed_by(&self, other: &Var) -> Var {
        let shape = (self.nrows() + other.nrows(), self.ncols() + other.ncols());
        &self.placed((0, 0), shape) + &other.placed(self.shape(), shape)
    }

    /// `ln det self + trace(self⁻¹ scatter)`, for a covariance matrix: minus twice a mean Gaussian log density.
    pub fn gaussian_misfit(&self, scatter: &Var) -> Option<Var> {
        super::cholesky(self)?;
        let (precision, log_determinant) = inverse(self)?;
        let (value, slope) =
            (column([log_determinant + precision.dot(scatter)]), &precision - precision.sandwich(scatter));
        Some(Var::derived([self, scatter], value, move |g| [slope * g[0], precision * g[0]]))
    }

    /// The triangle `r` of `self = q r`, with a positive diagonal, by modified Gram-Schmidt.
    pub fn triangle(&self) -> Option<Var> {
        let (rows, n) = self.shape();
        let (mut q, mut r) = (self.to_mat(), Mat::zeros(n, n));
        for j in 0..n {
            let (done, rest) = q.as_mut_slice().split_at_mut((j + 1) * rows);
            let unit = &mut done[j * rows..];
            let norm = unit.iter().map(|v| v * v).sum::<f64>().sqrt();
            unit.iter_mut().for_each(|v| *v /= norm);
            r[(j, j)] = norm;
            for (k, later) in rest.chunks_exact_mut(rows).enumerate() {
                let overlap: f64 = unit.iter().zip(&*later).map(|(u, v)| u * v).sum();
                later.iter_mut().zip(&*unit).for_each(|(v, u)| *v -= overlap * u);
                r[(j, j + 1 + k)] = overlap;
            }
        }
        let kept = super::is_finite(&q).then(|| r.clone())?;
        Some(Var::derived([self], r, move |g| {
            let mut middle = g.upper_triangle().times_t(&kept);
            middle.fill_lower_triangle_with_upper_triangle();
            kept.solve_upper_triangular_unchecked_mut(&mut middle);
            [q.times_t(&middle)]
        }))
    }

    /// For each measure, its `each` largest values over the eigenvalues. A measure returns its value and its slopes in
    /// the real and the imaginary part.
    pub fn spectral(&self, each: usize, measures: &[&dyn Fn(Complex) -> (f64, Complex)]) -> Option<Var> {
        let (roots, matrix) = (eigenvalues(self)?, self.saved());
        let mut chosen = Vec::with_capacity(each * measures.len());
        for measure in measures {
            let mut all: Vec<_> = roots.iter().map(|&root| (measure(root), root)).collect();
            all.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
            all.resize(each, ((-1.0, Complex::ZERO), all[0].1));
            chosen.extend(all);
        }
        Some(Var::derived([self], column(chosen.iter().map(|c| c.0.0)), move |g| {
            let n = matrix.nrows();
            let mut adjoint = Mat::zeros(n, n);
            for (&((_, slope), root), &weight) in chosen.iter().zip(g.iter()).filter(|(_, weight)| **weight != 0.0) {
                // Next to an eigenvalue, the resolvent is a multiple of its projector.
                let near = root + 1e-9 * (1e-3 + root.re.hypot(root.im));
                // A complex matrix a + i b is inverted as the real one [a, −b; b, a].
                let (real, imaginary) = (&*matrix - super::eye(n) * near.re, super::eye(n) * near.im);
                let blocks = [(&real, 0, 0), (&imaginary, 0, n), (&-&imaginary, n, 0), (&real, n, n)];
                let shifted: Mat = blocks.map(|(part, i, j)| padded(part, (i, j), (2 * n, 2 * n))).into_iter().sum();
                if let Some((both, _)) = inverse(&shifted) {
                    let resolvent = |i: usize, j: usize| Complex::new(both[(i, j)], both[(n + i, j)]);
                    let scale = slope.conj() * weight / (0..n).map(|i| resolvent(i, i)).sum::<Complex>();
                    adjoint += Mat::from_fn(n, n, |i, j| (scale * resolvent(j, i)).re);
                }
            }
            [adjoint]
        }))
    }
}
