//! The model that may nest another, with primed names for its unknowns.

use std::sync::OnceLock;

use crate::algebra::{Bindings, Expr, Symbol, Univariate, bounded};
use crate::error::{Error, Result};
use crate::realization::{Model, Realization};

/// The outer model, whose parameters are the unknowns. They carry a prime, to keep them apart from the inner ones.
pub(super) struct Outer {
    pub realization: Realization,
    pub factors: Vec<Univariate>,
    pub unknowns: Vec<Symbol>,
    /// Whether its blocks stay apart when their roots meet, as those of a written volatility do.
    pub has_fixed_blocks: bool,
    defining_parts: OnceLock<Vec<Expr>>,
}

pub(super) fn unprimed(symbol: Symbol) -> Symbol {
    Symbol::new(symbol.name().trim_end_matches('\''))
}

impl Outer {
    pub(super) fn new(model: &Model) -> Option<Outer> {
        let unknowns: Vec<Symbol> = model.own.symbols().iter().map(|s| Symbol::new(&format!("{s}'"))).collect();
        let primed: Bindings = unknowns.iter().map(|&s| (unprimed(s), Expr::symbol(s))).collect();
        let plain = Outer {
            realization: model.own.clone(),
            factors: model.factors.clone(),
            unknowns,
            has_fixed_blocks: model.is_volatility(),
            defining_parts: OnceLock::new(),
        };
        plain.substitute(&primed)
    }

    pub(super) fn of(model: &Model) -> Result<Outer> {
        bounded("the outer model", || {
            Outer::new(model).ok_or_else(|| Error::Impossible("the outer model is singular".into()))
        })
    }

    pub(super) fn has_real_roots(&self) -> bool {
        self.factors.iter().all(|factor| factor.degree() == 1)
    }

    /// What must not divide by zero. A written volatility exists where all its terms do. A state space also counts
    /// where only its volatility does, since the choice of a state is no part of the model.
    pub(super) fn defining_parts(&self) -> &[Expr] {
        self.defining_parts.get_or_init(|| {
            let own = &self.realization;
            let loadings = if self.has_fixed_blocks { own.b.clone() } else { own.markov_parameters(own.states()) };
            self.factors.iter().flat_map(Univariate::coefficients).chain(loadings.entries()).cloned().collect()
        })
    }

    pub(super) fn substitute(&self, bindings: &Bindings) -> Option<Outer> {
        let factor = |f: &Univariate| {
            f.coefficients().iter().map(|c| c.substitute(bindings)).collect::<Option<_>>().map(Univariate::new)
        };
        Some(Outer {
            realization: self.realization.substitute(bindings)?,
            factors: self.factors.iter().map(factor).collect::<Option<_>>()?,
            unknowns: self.unknowns.iter().copied().filter(|s| !bindings.contains_key(s)).collect(),
            has_fixed_blocks: self.has_fixed_blocks,
            defining_parts: OnceLock::new(),
        })
    }
}

/// Runs one attempt within a budget of its own. Being past the limits is no more than a failed attempt.
pub(super) fn attempt<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    bounded("the search", || Ok(work())).ok().flatten()
}
