//! The ways in which the roots of the outer model can take the values of the inner ones.

use super::inner::Inner;
use super::outer::Outer;
use crate::algebra::{Expr, Univariate};
use crate::realization::minimal::counted;

const MOST_ASSIGNMENTS: usize = 720;

type Counted = [(Univariate, usize)];

/// For each way to cover the inner factors with outer ones of the same degree, the equations that it takes. With
/// `singly`, one outer factor must supply the whole multiplicity of an inner one.
pub(super) fn assignments(inner: &Inner, outer: &Outer, singly: bool) -> Vec<Vec<Expr>> {
    let mut search =
        Cover { outer: &counted(&outer.factors), singly, steps_left: 200_000, pairs: Vec::new(), found: Vec::new() };
    search.extend(&counted(&inner.factors), 0, 0);
    if search.found.is_empty() && search.steps_left == 0 {
        // An unfinished search must not read as a proof that there is no way.
        return vec![Vec::new()];
    }
    search.found
}

struct Cover<'a> {
    outer: &'a Counted,
    singly: bool,
    steps_left: usize,
    /// The outer factors in use, by index, with the inner factor that each equals.
    pairs: Vec<(usize, Univariate)>,
    found: Vec<Vec<Expr>>,
}

impl Cover<'_> {
    /// Covers the first of `inner`, of which `covered` is done, with outer factors from `from` on.
    fn extend(&mut self, inner: &Counted, covered: usize, from: usize) {
        let Some(((factor, needed), rest)) = inner.split_first() else {
            let equations = self.pairs.iter().flat_map(|(j, factor)| {
                self.outer[*j]
                    .0
                    .coefficients()
                    .iter()
                    .zip(factor.coefficients())
                    .map(|(a, b)| a - b)
                    .collect::<Vec<_>>()
            });
            return self.found.push(equations.collect());
        };
        for (j, (candidate, count)) in self.outer.iter().enumerate().skip(from) {
            let is_enough = covered + count >= *needed;
            let fits = candidate.degree() == factor.degree() && (is_enough || !self.singly);
            if !fits
                || self.pairs.iter().any(|pair| pair.0 == j)
                || self.found.len() > MOST_ASSIGNMENTS
                || self.steps_left == 0
            {
                continue;
            }
            self.steps_left -= 1;
            self.pairs.push((j, factor.clone()));
            if is_enough {
                self.extend(rest, 0, 0)
            } else {
                self.extend(inner, covered + count, j + 1)
            }
            self.pairs.pop();
        }
    }
}

/// The equations by which the inner characteristic polynomial divides the outer one.
pub(super) fn divisibility(inner: &Inner, outer: &Outer) -> Vec<Expr> {
    Univariate::product(&outer.factors).divided(&Univariate::product(&inner.factors)).1.coefficients().to_vec()
}

/// Sets of equations, one of which holds in any nesting. `None` if there are too many.
pub(super) fn exhaustive_equations(inner: &Inner, outer: &Outer) -> Option<Vec<Vec<Expr>>> {
    if inner.factors.iter().chain(&outer.factors).any(|factor| factor.degree() > 1) {
        return Some(vec![divisibility(inner, outer)]);
    }
    Some(assignments(inner, outer, outer.has_fixed_blocks)).filter(|all| all.len() <= MOST_ASSIGNMENTS)
}
