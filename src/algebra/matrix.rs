//! Matrices of rational functions.

use std::ops::{Add, Index, IndexMut, Mul, Range, Sub};

use super::{Bindings, Expr, Symbol, Univariate, independent_columns};
use crate::error::{Error, Result};

/// A matrix of exact expressions, indexed by `(row, column)` from zero. In JSON it is an array of rows.
///
/// ```
/// use hjmkit::algebra::Matrix;
/// let m: Matrix = "[[1, 1], [-k1, -k2]]".parse()?;
/// assert_eq!(m[(1, 0)].to_string(), "-k1");
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<Expr>,
}

impl Matrix {
    pub(crate) fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Expr) -> Matrix {
        Matrix { rows, columns, entries: (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect() }
    }

    /// Checks that `rows` are equally long and not empty. `place` names them in the error.
    pub(crate) fn from_rows(rows: Vec<Vec<Expr>>, place: &str) -> Result<Matrix> {
        let columns = rows.first().map_or(0, Vec::len);
        if columns == 0 {
            return Err(Error::input(
                place,
                "the matrix is empty. Write it as a list of rows, such as [[1, 0], [0, 1]].",
            ));
        }
        if let Some(i) = rows.iter().position(|row| row.len() != columns) {
            let problem =
                format!("row {} has {} entries, but row 1 has {columns}. Write the zeros too.", i + 1, rows[i].len());
            return Err(Error::input(place, problem));
        }
        Ok(Matrix { rows: rows.len(), columns, entries: rows.concat() })
    }

    pub(crate) fn zeros(rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| Expr::ZERO)
    }

    /// Ones on the diagonal of a matrix that need not be square.
    pub(crate) fn eye(rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |i, j| Expr::integer((i == j).into()))
    }

    pub(crate) fn identity(size: usize) -> Matrix {
        Matrix::eye(size, size)
    }

    /// The number of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    /// The entries, row after row.
    pub(crate) fn entries(&self) -> &[Expr] {
        &self.entries
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.entries.iter().all(Expr::is_zero)
    }

    pub(crate) fn is_lower_triangular(&self) -> bool {
        (0..self.rows).all(|i| (i + 1..self.columns).all(|j| self[(i, j)].is_zero()))
    }

    pub(crate) fn map(&self, f: impl FnMut(&Expr) -> Expr) -> Matrix {
        Matrix { entries: self.entries.iter().map(f).collect(), ..*self }
    }

    pub(crate) fn scaled(&self, factor: &Expr) -> Matrix {
        self.map(|entry| entry * factor)
    }

    /// This square matrix plus `shift` times the identity.
    pub(crate) fn shifted(&self, shift: &Expr) -> Matrix {
        self + &Matrix::identity(self.rows).scaled(shift)
    }

    pub(crate) fn substitute(&self, bindings: &Bindings) -> Option<Matrix> {
        Some(Matrix { entries: self.entries.iter().map(|e| e.substitute(bindings)).collect::<Option<_>>()?, ..*self })
    }

    pub(crate) fn symbols(&self) -> Vec<Symbol> {
        Expr::symbols_of(&self.entries)
    }

    pub(crate) fn transpose(&self) -> Matrix {
        Matrix::from_fn(self.columns, self.rows, |i, j| self[(j, i)].clone())
    }

    pub(crate) fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Matrix {
        Matrix::from_fn(rows.len(), columns.len(), |i, j| self[(rows.start + i, columns.start + j)].clone())
    }

    pub(crate) fn row(&self, i: usize) -> Matrix {
        self.select_rows(&[i])
    }

    pub(crate) fn select_rows(&self, rows: &[usize]) -> Matrix {
        Matrix::from_fn(rows.len(), self.columns, |i, j| self[(rows[i], j)].clone())
    }

    pub(crate) fn select_columns(&self, columns: &[usize]) -> Matrix {
        Matrix::from_fn(self.rows, columns.len(), |i, j| self[(i, columns[j])].clone())
    }

    /// The matrices one below the other.
    pub(crate) fn stack(parts: &[Matrix]) -> Matrix {
        let entries = parts.iter().flat_map(|part| part.entries.iter().cloned()).collect();
        Matrix { rows: parts.iter().map(|p| p.rows).sum(), columns: parts.first().map_or(0, |p| p.columns), entries }
    }

    /// The matrices side by side.
    pub(crate) fn join(parts: &[Matrix]) -> Matrix {
        Matrix::stack(&parts.iter().map(Matrix::transpose).collect::<Vec<_>>()).transpose()
    }

    pub(crate) fn block_diagonal(parts: &[Matrix]) -> Matrix {
        let mut whole = Matrix::zeros(parts.iter().map(|p| p.rows).sum(), parts.iter().map(|p| p.columns).sum());
        let (mut top, mut left) = (0, 0);
        for part in parts {
            for (k, entry) in part.entries.iter().enumerate() {
                whole[(top + k / part.columns, left + k % part.columns)] = entry.clone();
            }
            (top, left) = (top + part.rows, left + part.columns);
        }
        whole
    }

    /// This matrix followed by `count - 1` more, each made from the last by `next`.
    pub(crate) fn iterate(&self, count: usize, mut next: impl FnMut(usize, &Matrix) -> Matrix) -> Vec<Matrix> {
        let mut all = vec![self.clone()];
        for i in 1..count {
            all.push(next(i, &all[i - 1]));
        }
        all
    }

    /// The earliest columns that span the rest, for generic values of the names.
    pub(crate) fn independent_columns(&self) -> Vec<usize> {
        let rows = self.entries.chunks(self.columns.max(1));
        independent_columns(rows.map(|row| row.iter().map(Expr::residue).collect()).collect())
    }

    pub(crate) fn rank(&self) -> usize {
        self.independent_columns().len()
    }

    /// Eliminates below the simplest pivot of each column of the left square. Returns its determinant.
    fn triangularize(&mut self) -> Expr {
        let mut determinant = Expr::ONE;
        for j in 0..self.rows {
            let weight = |i: &usize| {
                (j..self.rows).map(|k| self[(*i, k)].size() + usize::from(!self[(*i, k)].is_zero())).sum::<usize>()
            };
            let Some(pivot) = (j..self.rows).filter(|&i| !self[(i, j)].is_zero()).min_by_key(weight) else {
                return Expr::ZERO;
            };
            if pivot != j {
                (0..self.columns).for_each(|k| self.entries.swap(j * self.columns + k, pivot * self.columns + k));
                determinant = -&determinant;
            }
            let pivot = self[(j, j)].factored(usize::MAX);
            let reciprocal = pivot.reciprocal().unwrap_or(Expr::ZERO);
            determinant = &determinant * &pivot;
            (j..self.columns).for_each(|k| self[(j, k)] = &self[(j, k)] * &reciprocal);
            for i in j + 1..self.rows {
                let ratio = std::mem::replace(&mut self[(i, j)], Expr::ZERO);
                if !ratio.is_zero() {
                    (j + 1..self.columns).for_each(|k| self[(i, k)] = &self[(i, k)] - &(&ratio * &self[(j, k)]));
                }
            }
        }
        determinant
    }

    pub(crate) fn determinant(&self) -> Expr {
        self.clone().triangularize()
    }

    /// The `x` with `self · x = right`, for a square matrix that is not singular.
    pub(crate) fn solve(&self, right: &Matrix) -> Option<Matrix> {
        let n = self.rows;
        let mut both = Matrix::join(&[self.clone(), right.clone()]);
        if both.triangularize().is_zero() {
            return None;
        }
        for i in (0..n).rev() {
            for j in n..both.columns {
                let known = (i + 1..n).map(|k| -&(&both[(i, k)] * &both[(k, j)]));
                both[(i, j)] = Expr::sum(known.chain([both[(i, j)].clone()]));
            }
        }
        Some(both.block(0..n, n..both.columns))
    }

    pub(crate) fn inverse(&self) -> Option<Matrix> {
        self.solve(&Matrix::identity(self.rows))
    }

    /// Factors whose product is `det(s I - self)`: one for each group of states that feed one another, in the order
    /// of the states, by the Faddeev-LeVerrier recursion.
    pub(crate) fn characteristic_factors(&self) -> Vec<Univariate> {
        let n = self.rows;
        let mut reach: Vec<Vec<bool>> =
            (0..n).map(|i| (0..n).map(|j| i == j || !self[(i, j)].is_zero()).collect()).collect();
        for (k, i, j) in (0..n * n * n).map(|t| (t / (n * n), t / n % n, t % n)) {
            reach[i][j] |= reach[i][k] && reach[k][j];
        }
        let groups = (0..n).map(|i| (i, (0..n).filter(|&j| reach[i][j] && reach[j][i]).collect::<Vec<_>>()));
        let polynomial = |(_, group): (usize, Vec<usize>)| {
            let a = self.select_rows(&group).select_columns(&group);
            let (mut coefficients, mut product) = (vec![Expr::ONE], Matrix::zeros(a.rows, a.rows));
            for k in 1..=a.rows {
                product = &a * &product.shifted(&coefficients[0]);
                let trace = Expr::sum((0..a.rows).map(|i| product[(i, i)].clone()));
                coefficients.insert(0, &trace * &Expr::ratio(-1, k as i64));
            }
            Univariate::new(coefficients)
        };
        groups.filter(|(i, group)| group[0] == *i).map(polynomial).collect()
    }

    /// The rows as lists, for printing.
    pub(crate) fn to_rows(&self) -> Vec<&[Expr]> {
        self.entries.chunks(self.columns.max(1)).collect()
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Expr;
    fn index(&self, (row, column): (usize, usize)) -> &Expr {
        &self.entries[row * self.columns..][..self.columns][column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Expr {
        &mut self.entries[row * self.columns..][..self.columns][column]
    }
}

impl Add for &Matrix {
    type Output = Matrix;
    fn add(self, other: &Matrix) -> Matrix {
        assert_eq!(self.shape(), other.shape(), "matrices of a sum must have one shape");
        Matrix::from_fn(self.rows, self.columns, |i, j| &self[(i, j)] + &other[(i, j)])
    }
}

impl Sub for &Matrix {
    type Output = Matrix;
    fn sub(self, other: &Matrix) -> Matrix {
        self.add(&other.map(|entry| -entry))
    }
}

impl Mul for &Matrix {
    type Output = Matrix;
    fn mul(self, other: &Matrix) -> Matrix {
        assert_eq!(self.columns, other.rows, "matrices of a product must conform");
        Matrix::from_fn(self.rows, other.columns, |i, j| {
            let pairs = self.entries[i * self.columns..][..self.columns]
                .iter()
                .zip(other.entries.iter().skip(j).step_by(other.columns));
            Expr::sum(pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b))
        })
    }
}

impl serde::Serialize for Matrix {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_rows().serialize(serializer)
    }
}

impl Univariate {
    /// The product `rows · p(a)`, by Horner's rule.
    pub fn applied(&self, rows: &Matrix, a: &Matrix) -> Matrix {
        self.coefficients()
            .iter()
            .rev()
            .fold(Matrix::zeros(rows.rows(), rows.columns()), |sum, c| &(&sum * a) + &rows.scaled(c))
    }
}
