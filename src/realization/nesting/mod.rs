//! Whether one model is a special case of another, up to a change of state and a rotation of the shocks.
//!
//! A search proposes a map of the parameters, and an independent exact check makes it a certificate. A refusal rests
//! on an invariant, or on equations that are proven to have no solution, and is withdrawn if the numbers contradict it. In
//! a proof, floating point gives only the sign of a number such as `1 - sqrt(2)`.

mod certificate;
mod conditions;
mod decision;
mod exhaustive;
mod graph;
mod inner;
mod invariants;
mod limits;
mod numbers;
mod outer;
mod roots;
mod search;
mod substitution;
mod verdict;

use std::collections::BTreeMap;

pub use certificate::Certificate;
pub use graph::{NestingEdge, NestingGraph};
pub use verdict::{Nesting, Verdict};

use self::outer::{Outer, attempt, unprimed};
use super::{Model, Realization};
use crate::algebra::{Expr, solutions};
use crate::error::Result;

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
        self.check_gaussian().and(outer.check_gaussian())?;
        let mut nesting = Nesting { outer_reading: outer.reading(), ..self.decide(outer)?.0 };
        if nesting.verdict == Verdict::NotNested
            && let Some((how, conditions)) = self.as_a_limit(outer)
        {
            nesting.reason += &format!("; the model is only a limit of the outer one, {how}");
            (nesting.limit, nesting.conditions) = (true, conditions);
        }
        let is_doubtful =
            || attempt(|| Some(self.own.relations().has_open_sign || self.is_matched(&Outer::new(outer)?)));
        if nesting.verdict == Verdict::NotNested && !nesting.limit && is_doubtful() == Some(true) {
            nesting.verdict = Verdict::Undecided;
            nesting.reason = format!(
                "by the algebra {}, but the numbers or a relation between square roots put that in doubt; write the model with fewer roots",
                nesting.reason
            );
        }
        Ok(nesting)
    }
}
