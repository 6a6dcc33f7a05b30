//! Models that the outer one approaches and does not reach.
//!
//! The proof is a nested family that comes as close to the inner model as one likes.

use super::outer::{Outer, attempt};
use super::{Verdict, roots};
use crate::algebra::{Expr, Matrix, Symbol, Univariate};
use crate::realization::minimal::counted;
use crate::realization::{Model, Realization};

const MERGING: &str = "as its roots merge and its Omega grows without bound";
const TENDING: &str = "as its parameters tend to values at which it is not defined";

impl Model {
    /// The model with a small free shift of each root that is repeated or fixed. It keeps the numerators of its Laplace
    /// transform, or else its first derivatives at zero.
    fn with_shifted_roots(&self, keeps_numerators: bool) -> Option<Model> {
        let is_shifted =
            |i: usize| self.factors[i].coefficient(0).is_constant() || self.factors[..i].contains(&self.factors[i]);
        let n = self.factors.len();
        (n == self.own.states() && (0..n).any(is_shifted)).then_some(())?;
        let shift = |i| {
            if is_shifted(i) {
                Expr::symbol(Symbol::fresh(&format!("epsilon{i}"), &self.parameters))
            } else {
                Expr::ZERO
            }
        };
        let factors: Vec<_> =
            (0..n).map(|i| Univariate::linear(&(&self.factors[i].coefficient(0) + &shift(i)))).collect();
        let (polynomial, mut markov) = (Univariate::product(&factors), self.own.markov_parameters(n));
        if keeps_numerators {
            let to_numerators = |p: &Univariate| Matrix::from_fn(n, n, |i, j| p.coefficient(i + j + 1));
            markov =
                to_numerators(&polynomial).solve(&(&to_numerators(&Univariate::product(&self.factors)) * &markov))?;
        }
        Model::of_state_space(&Realization::companion(&polynomial, markov), &Default::default()).ok()
    }

    /// How `outer` approaches this model and under which conditions, if that can be shown.
    pub(super) fn as_a_limit(&self, outer: &Model) -> Option<(&'static str, Vec<String>)> {
        let (blocks, factors, most, conditions) = attempt(|| {
            let (factors, most) = (self.own.b.rank(), outer.own.b.rank());
            let fits = self.own.states() <= outer.own.states() && factors <= most;
            (fits && self.identified_parameters().len() <= outer.identified_parameters().len()).then_some(())?;
            Some((self.real_blocks()?, factors, most, self.conditions_for_real_roots()))
        })?;
        let free = |blocks: &[usize], factors| Model::from_blocks(blocks, factors).ok();
        let of_outer = || {
            let theirs = free(&counted(&outer.factors).iter().map(|own| own.1).collect::<Vec<_>>(), most)?;
            let ways = roots::assignments(&free(&blocks, factors)?.as_written(), &Outer::new(&theirs)?, false);
            ways.iter().any(|equations| !equations.is_empty()).then_some(theirs)
        };
        let families: [&dyn Fn() -> Option<Model>; 5] = [
            &|| free(&blocks, factors),
            &of_outer,
            &|| free(&vec![1; self.own.states()], factors),
            &|| self.with_shifted_roots(true),
            &|| self.with_shifted_roots(false),
        ];
        // A free model that this one fills has its verdict.
        let mut tried = Vec::from_iter(attempt(|| self.filled_blocks()?.free_shape()));
        let is_nested = |family: &Model| {
            let is_new = family.free_shape().is_none_or(|shape| !tried.contains(&shape));
            tried.extend(family.free_shape());
            is_new && family.decide(outer).is_ok_and(|own| own.0.verdict == Verdict::Nested)
        };
        let family = families.into_iter().filter_map(attempt).find(is_nested)?;
        let largest = |blocks: Vec<usize>| blocks.into_iter().max();
        Some((if largest(family.real_blocks()?) < largest(blocks) { MERGING } else { TENDING }, conditions))
    }
}
