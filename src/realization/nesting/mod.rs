//! Whether one model is a special case of another, up to a change of state and a rotation of the shocks.
//!
//! A search proposes a map of the parameters, and an independent exact check makes it a certificate. A refusal rests
//! on an invariant, or on equations that are proven to have no solution. No floating point is used.

mod certificate;
mod roots;
mod search;

use std::collections::BTreeMap;

use serde::Serialize;

pub use certificate::Certificate;

use super::minimal::counted;
use super::{Form, Model, NamedRoots, Realization, Volatility};
use crate::algebra::{Bindings, Expr, Symbol, Univariate, bounded, is_inconsistent, solutions};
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
    /// Whether a model that is not nested is a limit of the outer one as roots merge.
    pub limit: bool,
    /// The proof of a nesting.
    pub certificate: Option<Certificate>,
}

/// The inner model, with the factors of its characteristic polynomial.
struct Inner {
    realization: Realization,
    factors: Vec<Univariate>,
    conditions: Vec<String>,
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
        let answer = |verdict, reason: String| Nesting {
            outer: outer.name().into(),
            verdict,
            reason,
            limit: false,
            certificate: None,
        };
        let general = bounded("the outer model", || {
            Outer::new(outer).ok_or_else(|| Error::Impossible("the outer model is singular".into()))
        })?;
        let mut inners =
            vec![Inner { realization: self.own.clone(), factors: self.factors.clone(), conditions: Vec::new() }];
        if let Some(base) = self.base.as_ref().filter(|_| !self.named_roots.is_empty()) {
            let named = attempt(|| self.own.substitute(&self.substitution));
            inners.extend(named.map(|realization| Inner {
                realization,
                factors: Volatility::factors(base),
                conditions: self.root_conditions(),
            }));
        }
        // The model with named roots is a part of the whole, so what rules it out rules out the whole.
        let inner = &inners[inners.len() - 1];
        if let Some((reason, limit)) = bounded("the invariants", || Ok(self.obstruction(inner, outer, &general)))? {
            return Ok(Nesting { limit, ..answer(Verdict::NotNested, reason) });
        }
        let renamed = [Model::with_named_roots, Model::with_named_zeros];
        let found = (inners.iter().find_map(|inner| search::certificate(inner, &general))).or_else(|| {
            renamed.iter().find_map(|rename| search::certificate(&attempt(|| rename(self, outer))?, &general))
        });
        if let Some(certificate) = found {
            let mut reason =
                "a map of the parameters and a change of state give the same volatility, checked exactly".to_string();
            if certificate.conditions.iter().any(|condition| !condition.contains('=')) {
                reason += "; this holds only where the roots that the conditions name are real and distinct";
            }
            return Ok(Nesting { certificate: Some(certificate), ..answer(Verdict::Nested, reason) });
        }
        Ok(match attempt(|| contradiction(inner, &general)) {
            Some(reason) => answer(Verdict::NotNested, reason.into()),
            None => answer(
                Verdict::Undecided,
                "no map of the parameters was found within the limits, and no invariant rules one out".into(),
            ),
        })
    }

    /// A model with no parameters to trade for its irrational roots, such as one in numbers, with its `A` written in
    /// names for them.
    fn with_named_roots(&self, outer: &Model) -> Option<Inner> {
        (self.base.is_none() && !self.factors.iter().any(Univariate::has_complex_roots)).then_some(())?;
        let (mut factors, mut conditions) = (Vec::new(), Vec::new());
        let mut taken = [&self.parameters[..], &outer.parameters].concat();
        for (factor, count) in counted(&self.factors) {
            let roots = (factor.degree() > 1).then(|| NamedRoots::new(factor.clone(), "k", &mut taken));
            factors
                .extend(std::iter::repeat_n(roots.as_ref().map_or(vec![factor], NamedRoots::factors), count).flatten());
            conditions.extend(roots.map(|roots| roots.condition()));
        }
        let observed = self.own.observability(self.own.states());
        let companion = Realization::companion(&Univariate::product(&factors), &observed * &self.own.b);
        let a = observed.solve(&(&companion.a * &observed))?;
        Some(Inner { realization: Realization { a, ..self.own.clone() }, factors, conditions })
    }

    /// A one-factor model with its `B` written in names for the zeros of its Laplace transform. An outer model may
    /// have those zeros as parameters, as that of Cox, Ingersoll and Ross (1981) does.
    fn with_named_zeros(&self, outer: &Model) -> Option<Inner> {
        let named = Model { parameters: [&self.parameters[..], &outer.parameters].concat(), ..self.clone() };
        let zeros = named.change(&Form::RegressionExtrapolation).ok().filter(|form| !form.named_roots.is_empty())?;
        let b = &self.change(&Form::Own).ok()?.m * &(&zeros.inverse * &zeros.realization.b);
        Some(Inner {
            realization: Realization { b, ..self.own.substitute(&self.substitution)? },
            factors: self.base.as_ref()?.factors(),
            conditions: self
                .root_conditions()
                .into_iter()
                .chain(zeros.named_roots.iter().map(NamedRoots::condition))
                .collect(),
        })
    }

    /// An invariant that forbids the nesting, and whether this model is still a limit of the outer one.
    fn obstruction(&self, inner: &Inner, outer: &Model, general: &Outer) -> Option<(String, bool)> {
        let (states, most_states) = (self.own.states(), outer.own.states());
        if states > most_states {
            return Some((
                format!("the McMillan degree is {states}, and that of the outer model is at most {most_states}"),
                false,
            ));
        }
        let (factors, most_factors) = (self.own.b.rank(), outer.own.b.rank());
        if factors > most_factors {
            return Some((
                format!("there are {factors} independent factors, and the outer model has at most {most_factors}"),
                false,
            ));
        }
        // A reduction to a minimal realization never adds a state without a shock of its own.
        if outer.own.b.symbols().is_empty() && states - factors > most_states - most_factors {
            let reason = format!(
                "the states exceed the factors by {}, and in the outer model, whose B is fixed, by at most {}",
                states - factors,
                most_states - most_factors
            );
            return Some((reason, false));
        }
        if general.factors.iter().all(|factor| factor.degree() == 1) {
            if inner.factors.iter().any(Univariate::has_complex_roots) {
                return Some(("the model has complex roots, and every root of the outer model is real".into(), false));
            }
            if inner.factors.iter().all(|f| f.degree() == 1)
                && roots::assignments(inner, general, general.has_fixed_blocks).is_empty()
            {
                let limit = outer.free_shape().is_some() && !roots::assignments(inner, general, false).is_empty();
                let sizes = |factors| counted(factors).iter().map(|f| f.1).collect::<Vec<_>>();
                let mut reason = format!(
                    "the multiplicities of the roots, {:?}, do not fit into the blocks of the outer model, {:?}",
                    sizes(&inner.factors),
                    sizes(&general.factors)
                );
                if limit {
                    reason += "; the model is only a limit of the outer one, as its roots merge and its Omega grows without bound";
                }
                return Some((reason, limit));
            }
        }
        let (dimension, room) = (self.identified_parameters().len(), general.unknowns.len());
        (dimension > room).then(|| {
            (format!("there are {dimension} identified parameters, and the outer model has only {room}"), false)
        })
    }
}

/// A proof that no values of the outer parameters match both the roots and the covariance of the Markov parameters.
fn contradiction(inner: &Inner, outer: &Outer) -> Option<&'static str> {
    let mut reason = "the roots cannot be matched: the outer model fixes or ties roots that differ in this one";
    for equations in roots::exhaustive_equations(inner, outer)? {
        if is_inconsistent(&equations, &outer.unknowns) {
            continue;
        }
        reason = "the covariance of the forward rates cannot be matched: the outer model fixes or ties entries that differ in this one";
        // Linear root equations have one solution, so nothing is lost by using it.
        let is_affine =
            |e: &Expr| outer.unknowns.iter().all(|&u| !outer.unknowns.iter().any(|&v| e.derivative(u).contains(v)));
        let solved = equations
            .iter()
            .all(is_affine)
            .then(|| solutions(&equations, &outer.unknowns, &mut |found| outer.substitute(found)));
        let solved = solved.flatten();
        let current = solved.as_ref().unwrap_or(outer);
        let count = outer.realization.states() + 1;
        let (theirs, ours) = (current.realization.markov_parameters(count), inner.realization.markov_parameters(count));
        let mut gaps = certificate::covariance_gaps(&theirs, &ours);
        gaps.extend(equations.into_iter().filter(|_| solved.is_none()));
        is_inconsistent(&gaps, &current.unknowns).then_some(())?;
    }
    Some(reason)
}
