//! A realization: `dZ = A Z dt + B dW` and `σ(x) = C₀ e^{Ax} B` (Björk and Gombani 1999).

use serde::Serialize;

use crate::algebra::{Bindings, Expr, Matrix, Relations, Symbol, Univariate};

/// The matrices of `dZ = a Z dt + b dW` and `r = constant + c0 Z`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Realization {
    /// The mean reversion, states by states.
    pub a: Matrix,
    /// The loadings on the shocks, states by factors.
    pub b: Matrix,
    /// The loadings of the short rate, as one row. In JSON it is a plain list.
    #[serde(serialize_with = "serialize_flat")]
    pub c0: Matrix,
}

pub(super) fn serialize_flat<S: serde::Serializer>(vector: &Matrix, serializer: S) -> Result<S::Ok, S::Error> {
    vector.entries().serialize(serializer)
}

impl Realization {
    pub(crate) fn states(&self) -> usize {
        self.a.rows()
    }

    pub(crate) fn factors(&self) -> usize {
        self.b.columns()
    }

    pub(crate) fn symbols(&self) -> Vec<Symbol> {
        Expr::symbols_of([&self.a, &self.b, &self.c0].into_iter().flat_map(Matrix::entries))
    }

    pub(super) fn relations(&self) -> Relations {
        Relations::among([&self.a, &self.b, &self.c0].into_iter().flat_map(Matrix::entries))
    }

    pub(crate) fn substitute(&self, bindings: &Bindings) -> Option<Realization> {
        Some(Realization {
            a: self.a.substitute(bindings)?,
            b: self.b.substitute(bindings)?,
            c0: self.c0.substitute(bindings)?,
        })
    }

    /// The rows `C₀ Aⁱ` for `i < count`.
    pub(crate) fn observability(&self, count: usize) -> Matrix {
        Matrix::stack(&self.c0.iterate(count, |_, row| row * &self.a))
    }

    /// The rows `C₀ Aⁱ B`: the derivatives of σ at zero, and the coefficients of its Laplace transform in `1/s`.
    pub(crate) fn markov_parameters(&self, count: usize) -> Matrix {
        &self.observability(count) * &self.b
    }

    /// The same model in the state `m · Z`.
    pub(crate) fn transform(&self, m: &Matrix, inverse: &Matrix) -> Realization {
        Realization { a: &(m * &self.a) * inverse, b: m * &self.b, c0: &self.c0 * inverse }
    }

    /// The companion realization of the volatility with this characteristic polynomial and these Markov parameters.
    pub(crate) fn companion(polynomial: &Univariate, markov_parameters: Matrix) -> Realization {
        let n = polynomial.degree();
        let entry = |i, j| if i + 1 == n { -&polynomial.coefficient(j) } else { Expr::integer((j == i + 1).into()) };
        Realization { a: Matrix::from_fn(n, n, entry), b: markov_parameters, c0: Matrix::eye(1, n) }
    }

    /// For each factor, the numerator of the Laplace transform `C₀ (sI − A)⁻¹ B` over `polynomial`.
    pub(crate) fn laplace_numerators(&self, polynomial: &Univariate) -> Vec<Univariate> {
        let n = polynomial.degree();
        let markov = self.markov_parameters(n);
        let coefficient = |factor: usize, power: usize| {
            Expr::sum((0..n - power).map(|i| &polynomial.coefficient(power + i + 1) * &markov[(i, factor)]))
        };
        (0..self.factors())
            .map(|factor| Univariate::new((0..n).map(|power| coefficient(factor, power)).collect()))
            .collect()
    }
}

/// Each distinct factor of a denominator among `exprs`, as a condition that it is not zero.
pub(super) fn regularity_conditions<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<String> {
    let mut distinct = std::collections::BTreeMap::new();
    for expr in exprs {
        for factor in expr.factors().iter().filter(|f| f.exponent < 0) {
            distinct.entry((factor.poly.terms().len(), std::cmp::Reverse(&factor.poly))).or_insert(factor);
        }
    }
    distinct.into_values().map(|factor| format!("{} != 0", factor.base())).collect()
}
