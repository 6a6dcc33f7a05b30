//! Quick proofs that a model is not nested.

use super::inner::Inner;
use super::outer::Outer;
use super::{certificate, roots};
use crate::algebra::{Expr, Univariate, is_inconsistent, solutions};
use crate::realization::Model;
use crate::realization::minimal::counted;

impl Model {
    /// An invariant that forbids the nesting.
    pub(super) fn obstruction(&self, inner: &Inner, outer: &Model, general: &Outer) -> Option<String> {
        let (states, most_states) = (self.own.states(), outer.own.states());
        if states > most_states {
            return Some(format!(
                "the McMillan degree is {states}, and that of the outer model is at most {most_states}"
            ));
        }
        let (factors, most_factors) = (self.own.b.rank(), outer.own.b.rank());
        if factors > most_factors {
            return Some(format!(
                "there are {factors} independent factors, and the outer model has at most {most_factors}"
            ));
        }
        // A reduction to a minimal realization never adds a state without a shock of its own.
        if outer.own.b.symbols().is_empty() && states - factors > most_states - most_factors {
            let reason = format!(
                "the states exceed the factors by {}, and in the outer model, whose B is fixed, by at most {}",
                states - factors,
                most_states - most_factors
            );
            return Some(reason);
        }
        if general.has_real_roots() {
            if inner.factors.iter().any(Univariate::has_complex_roots) {
                return Some("the model has complex roots, and every root of the outer model is real".into());
            }
            if inner.factors.iter().all(|f| f.degree() == 1)
                && roots::assignments(inner, general, general.has_fixed_blocks).is_empty()
            {
                let sizes = |factors| counted(factors).iter().map(|f| f.1).collect::<Vec<_>>();
                let reason = format!(
                    "the multiplicities of the roots, {:?}, do not fit into the blocks of the outer model, {:?}",
                    sizes(&inner.factors),
                    sizes(&general.factors)
                );
                return Some(reason);
            }
        }
        let (dimension, room) = (self.identified_parameters().len(), general.unknowns.len());
        (dimension > room)
            .then(|| format!("there are {dimension} identified parameters, and the outer model has only {room}"))
    }
}

/// A proof that no values of the outer parameters match both the roots and the covariance of the Markov parameters.
pub(super) fn contradiction(inner: &Inner, outer: &Outer) -> Option<&'static str> {
    let mut reason = "the roots cannot be matched: the outer model fixes or ties roots that differ in this one";
    for equations in roots::exhaustive_equations(inner, outer)? {
        if is_inconsistent(&equations, &outer.unknowns) {
            continue;
        }
        reason = "the covariance of the forward rates cannot be matched: the outer model fixes or ties entries that differ in this one";
        // Linear root equations have one solution, so nothing is lost by using it.
        let is_affine = |e: &Expr| {
            !e.has_roots()
                && outer.unknowns.iter().all(|&u| !outer.unknowns.iter().any(|&v| e.derivative(u).contains(v)))
        };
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
