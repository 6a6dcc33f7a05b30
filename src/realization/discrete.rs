//! The discrete-time companion form (Radwański, Propositions 1 and 2).
//!
//! Under Q, `Y' = drift + A Y + B ε`, where `Y` holds the first one-period forward rates. Rates are per period.

use serde::Serialize;

use super::triplet::{regularity_conditions, serialize_flat};
use super::{Form, Model, Realization};
use crate::algebra::{Bindings, Expr, Matrix, Symbol, Univariate, bounded};
use crate::error::{Result, refuse};

/// A discrete-time model with its shortest forward rates as the state.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DiscreteCompanion {
    /// The transition: a companion matrix.
    pub a: Matrix,
    /// A square root of the covariance of the shocks.
    pub b: Matrix,
    /// The loadings of the one-period rate, as one row.
    #[serde(serialize_with = "serialize_flat")]
    pub c0: Matrix,
    /// The risk-neutral drift, as one column. `mu` is its one free parameter.
    #[serde(serialize_with = "serialize_flat")]
    pub drift: Matrix,
    /// The change from the state of `base` to the forward rates, up to a constant.
    pub m: Matrix,
    /// What must hold for `m` to be invertible.
    pub conditions: Vec<String>,
    /// The realization from which it was derived: the Jordan form, the given state space, or else the companion
    /// form itself.
    pub base: Realization,
}

impl DiscreteCompanion {
    /// The form with free coefficients `c0`, `c1`, … and a free lower-triangular `B` with entries `Sigma1`, ….
    pub fn free(factors: usize) -> Result<DiscreteCompanion> {
        let b = Model::from_blocks(&[factors.max(1)], factors)?.own.b;
        bounded("the companion form", || {
            let coefficients = (0..factors).map(|i| -&Expr::named(&format!("c{i}"))).chain([Expr::ONE]).collect();
            let b = b.substitute(&renaming(&b, "Omega", |index| Expr::named(&format!("Sigma{index}")))).unwrap_or(b);
            let companion = Realization::companion(&Univariate::new(coefficients), b);
            DiscreteCompanion::with_drift(companion.clone(), Matrix::identity(factors), Vec::new(), companion)
        })
    }

    /// The form of the Jordan model with blocks of these sizes and the eigenvalues `lambda1`, `lambda2`, ….
    ///
    /// ```
    /// use hjmkit::realization::DiscreteCompanion;
    /// let form = DiscreteCompanion::from_jordan(&[1, 1], 2)?;
    /// assert_eq!(form.a, "[[0, 1], [-lambda1*lambda2, lambda1 + lambda2]]".parse()?);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn from_jordan(blocks: &[usize], factors: usize) -> Result<DiscreteCompanion> {
        let model = Model::from_blocks(blocks, factors)?;
        bounded("the companion form", || {
            let jordan = model.change(&Form::Jordan)?.realization;
            let names = renaming(&jordan.a, "k", |index| -&Expr::named(&format!("lambda{index}")));
            let base = Realization { b: model.own.b.clone(), ..jordan };
            DiscreteCompanion::of(base.substitute(&names).unwrap_or(base))
        })
    }

    /// The form of a model that was written as a state space, whose `a` is read as the transition over one period.
    pub fn from_state_space(model: &Model) -> Result<DiscreteCompanion> {
        if model.is_volatility() {
            refuse!(
                "a volatility is in continuous time. For the discrete form give --factors, --blocks, or a \
                 [state_space] file whose a is the transition over one period."
            );
        }
        bounded("the companion form", || DiscreteCompanion::of(model.own.clone()))
    }

    /// Proposition 1: row `j` of `M` is the loading `C₀ Aʲ` of the forward rate that starts in `j` periods.
    fn of(base: Realization) -> Result<DiscreteCompanion> {
        let (m, factors) = (base.observability(base.states()), base.a.characteristic_factors());
        let new = Realization::companion(&Univariate::product(&factors), &m * &base.b);
        if &m * &base.a != &new.a * &m {
            refuse!("the discrete companion form failed its exact check. This is a bug in hjmkit; please report it.");
        }
        let conditions = regularity_conditions(m.determinant().reciprocal().iter().chain(m.entries()));
        DiscreteCompanion::with_drift(new, m, conditions, base)
    }

    /// Solves the bond recursion for the drift at which the first forward rates have no intercept, and the next has `mu`.
    fn with_drift(
        new: Realization,
        m: Matrix,
        conditions: Vec<String>,
        base: Realization,
    ) -> Result<DiscreteCompanion> {
        let n = new.states();
        // Row j is minus the loading of the log price of j + 1 periods.
        let loadings = Matrix::stack(&new.c0.iterate(n, |_, row| &(row * &new.a) + &new.c0));
        let exposure = &loadings * &new.b;
        let intercepts = Matrix::from_fn(n, 1, |j, _| {
            let convexity = &Expr::sum(exposure.row(j).entries().iter().map(|e| e.pow(2))) * &Expr::ratio(1, 2);
            if j + 1 == n { &convexity + &Expr::symbol(Symbol::fresh("mu", &base.symbols())) } else { convexity }
        });
        let Some(drift) = loadings.solve(&intercepts) else { refuse!("the forward rates do not span the state") };
        Ok(DiscreteCompanion { a: new.a, b: new.b, c0: new.c0, drift, m, conditions, base })
    }
}

/// Maps each name `stem<index>` of `matrix` to `new(index)`.
fn renaming(matrix: &Matrix, stem: &str, new: impl Fn(&str) -> Expr) -> Bindings {
    matrix.symbols().into_iter().filter_map(|old: Symbol| Some((old, new(old.name().strip_prefix(stem)?)))).collect()
}
