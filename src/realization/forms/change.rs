//! A change of state, with the realization that it gives.

use crate::algebra::{Expr, Matrix, Univariate};
use crate::error::Error;
use crate::realization::triplet::regularity_conditions;
use crate::realization::{NamedRoots, Realization};

/// A realization with the state `m · Z`, for the base state `Z`.
pub(crate) struct Change {
    pub realization: Realization,
    pub m: Matrix,
    pub inverse: Matrix,
    /// Roots that this form had to name.
    pub named_roots: Vec<NamedRoots>,
}

impl Change {
    pub(super) fn new(realization: Realization, m: Matrix, inverse: Matrix) -> Change {
        Change { realization, m, inverse, named_roots: Vec::new() }
    }

    pub(super) fn between(base: &Realization, m: Matrix, inverse: Matrix) -> Change {
        Change::new(base.transform(&m, &inverse), m, inverse)
    }

    /// Checks `M A = A' M`, `M B = B'`, `C₀' M = C₀` and `M⁻¹ M = I`, which together prove the same volatility.
    pub(super) fn holds(&self, base: &Realization) -> bool {
        let new = &self.realization;
        // With named roots, M B − B' vanishes modulo their defining polynomial.
        let vanishes = |gap: &Expr| {
            let is_multiple = |roots: &NamedRoots| {
                roots.names.iter().any(|&name| {
                    let defining = Univariate::of(&roots.polynomial.at(&-&Expr::symbol(name)), name).monic();
                    Univariate::of(&gap.numerator(), name).divided(&defining).1.is_zero()
                })
            };
            gap.is_zero() || self.named_roots.iter().any(is_multiple)
        };
        &self.m * &base.a == &new.a * &self.m
            && (&(&self.m * &base.b) - &new.b).entries().iter().all(vanishes)
            && &new.c0 * &self.m == base.c0
            && &self.inverse * &self.m == Matrix::identity(base.states())
    }

    pub(crate) fn conditions(&self) -> Vec<String> {
        let Realization { a, b, c0 } = &self.realization;
        let entries = [&self.m, &self.inverse, a, b, c0].into_iter().flat_map(Matrix::entries);
        self.named_roots.iter().map(NamedRoots::condition).chain(regularity_conditions(entries)).collect()
    }
}

/// The error for a step that the theory guarantees for a minimal realization.
pub(super) fn singular() -> Error {
    Error::Impossible("this form is singular for the model as written. Try `--form base` or `--form companion`.".into())
}
