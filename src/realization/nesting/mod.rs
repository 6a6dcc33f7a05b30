//! Whether one model is a special case of another, up to a change of state and a rotation of the shocks.
//!
//! A search proposes a map of the parameters, and an independent exact check makes it a certificate. A refusal rests
//! on an invariant, or on equations that are proven to have no solution. Floating point gives only the sign of a number
//! such as `1 - sqrt(2)`.

mod certificate;
mod conditions;
mod decision;
mod exhaustive;
mod graph;
mod inner;
mod invariants;
mod limits;
mod roots;
mod search;

use std::collections::BTreeMap;

use serde::Serialize;

pub use certificate::Certificate;
pub use graph::{NestingEdge, NestingGraph};

use self::inner::Inner;
use super::{Model, Realization};
use crate::algebra::{Bindings, Expr, Symbol, Univariate, bounded, solutions};
use crate::error::{Error, Result};

/// The answer to whether one model is nested in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Proven, by a certificate.
    Nested,
    /// Disproven, by an invariant.
    NotNested,
    /// Neither was found.
    Undecided,
    /// Proven where the parameters meet the conditions, which are inequalities.
    Conditional,
}

/// The result of [`Model::nest_in`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Nesting {
    /// The name of the outer model.
    pub outer: String,
    /// The answer.
    pub verdict: Verdict,
    /// The grounds for it.
    pub reason: String,
    /// Whether a model that is not nested is shown to be a limit of the outer one, as when roots merge.
    pub limit: bool,
    /// What the inner parameters must meet for a conditional nesting, or for the limit.
    pub conditions: Vec<String>,
    /// The proof of a nesting.
    pub certificate: Option<Certificate>,
}

impl Nesting {
    fn new(outer: &Model, verdict: Verdict, reason: impl Into<String>) -> Nesting {
        let (outer, reason) = (outer.name().into(), reason.into());
        Nesting { outer, verdict, reason, limit: false, conditions: Vec::new(), certificate: None }
    }
}

/// The outer model, whose parameters are the unknowns. They carry a prime, to keep them apart from the inner ones.
struct Outer {
    realization: Realization,
    factors: Vec<Univariate>,
    unknowns: Vec<Symbol>,
    /// Whether its blocks stay apart when their roots meet, as those of a written volatility do.
    has_fixed_blocks: bool,
}

fn unprimed(symbol: Symbol) -> Symbol {
    Symbol::new(symbol.name().trim_end_matches('\''))
}

impl Outer {
    fn new(model: &Model) -> Option<Outer> {
        let unknowns: Vec<Symbol> = model.own.symbols().iter().map(|s| Symbol::new(&format!("{s}'"))).collect();
        let primed: Bindings = unknowns.iter().map(|&s| (unprimed(s), Expr::symbol(s))).collect();
        let plain = Outer {
            realization: model.own.clone(),
            factors: model.factors.clone(),
            unknowns,
            has_fixed_blocks: model.is_volatility(),
        };
        plain.substitute(&primed)
    }

    fn of(model: &Model) -> Result<Outer> {
        bounded("the outer model", || {
            Outer::new(model).ok_or_else(|| Error::Impossible("the outer model is singular".into()))
        })
    }

    fn has_real_roots(&self) -> bool {
        self.factors.iter().all(|factor| factor.degree() == 1)
    }

    /// What must not divide by zero. A written volatility exists where all its terms do. A state space also counts
    /// where only its volatility does, since the choice of a state is no part of the model.
    fn defining_parts(&self) -> Vec<Expr> {
        let own = &self.realization;
        let loadings = if self.has_fixed_blocks { own.b.clone() } else { own.markov_parameters(own.states()) };
        self.factors.iter().flat_map(Univariate::coefficients).chain(loadings.entries()).cloned().collect()
    }

    fn substitute(&self, bindings: &Bindings) -> Option<Outer> {
        let factor = |f: &Univariate| {
            f.coefficients().iter().map(|c| c.substitute(bindings)).collect::<Option<_>>().map(Univariate::new)
        };
        Some(Outer {
            realization: self.realization.substitute(bindings)?,
            factors: self.factors.iter().map(factor).collect::<Option<_>>()?,
            unknowns: self.unknowns.iter().copied().filter(|s| !bindings.contains_key(s)).collect(),
            has_fixed_blocks: self.has_fixed_blocks,
        })
    }
}

/// Runs one attempt within a budget of its own. Being past the limits is no more than a failed attempt.
fn attempt<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    bounded("the search", || Ok(work())).ok().flatten()
}

/// The values of the names of `model` at which it is `target` entry by entry, or else in `A` and `C₀` alone.
pub(super) fn notation(model: &Model, target: &Realization) -> BTreeMap<String, Expr> {
    let found = attempt(|| {
        let Outer { realization: own, unknowns, .. } = Outer::new(model)?;
        let gaps = [&own.a - &target.a, &own.c0 - &target.c0, &own.b - &target.b];
        [&gaps[..], &gaps[..2]].into_iter().find_map(|gaps| {
            let equations: Vec<Expr> = gaps.iter().flat_map(|gap| gap.entries().to_vec()).collect();
            solutions(&equations, &unknowns, &mut |found| Some(found.clone()))
        })
    });
    found.into_iter().flatten().map(|(name, value)| (unprimed(name).to_string(), value)).collect()
}

impl Model {
    /// Whether this model is a special case of `outer`, for generic values of its own parameters.
    ///
    /// ```
    /// use hjmkit::realization::{Model, Verdict};
    /// let nesting = Model::open("nelson-siegel")?.nest_in(&Model::from_blocks(&[1, 1, 1], 3)?)?;
    /// assert_eq!((nesting.verdict, nesting.limit), (Verdict::NotNested, true));
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn nest_in(&self, outer: &Model) -> Result<Nesting> {
        let mut nesting = self.decide(outer)?;
        if nesting.verdict == Verdict::NotNested
            && let Some((how, conditions)) = self.as_a_limit(outer)
        {
            nesting.reason += &format!("; the model is only a limit of the outer one, {how}");
            (nesting.limit, nesting.conditions) = (true, conditions);
        }
        Ok(nesting)
    }
}
