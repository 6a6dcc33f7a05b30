//! Systems of rational equations: solutions by elimination, and proofs that there are none.

use std::collections::BTreeMap;

use super::poly::Monomial;
use super::{Bindings, Expr, Symbol, Univariate};
use crate::sorting::Sort;

/// The most branches that one search for solutions visits.
const BRANCHES: usize = 400;

/// Solutions of `equations = 0` for `unknowns`, as rational functions of the other names and of the unknowns that
/// stay free. The search eliminates one unknown at a time, through a factor in which it is linear, so it may miss
/// solutions. It stops at the first one for which `accept` gives a value.
pub(crate) fn solutions<T>(
    equations: &[Expr],
    unknowns: &[Symbol],
    accept: &mut dyn FnMut(&Bindings) -> Option<T>,
) -> Option<T> {
    Search { unknowns, branches_left: BRANCHES, accept }.descend(equations, &Bindings::new())
}

struct Search<'a, T> {
    unknowns: &'a [Symbol],
    branches_left: usize,
    accept: &'a mut dyn FnMut(&Bindings) -> Option<T>,
}

impl<T> Search<'_, T> {
    fn unknowns_in(&self, expr: &Expr) -> Vec<Symbol> {
        self.unknowns.iter().copied().filter(|&u| expr.contains(u)).collect()
    }

    /// The ways to make `equation` zero by fixing one unknown, the simplest first.
    fn choices(&self, equation: &Expr) -> Vec<(Symbol, Expr)> {
        let solved = |factor: &Expr| {
            let plain = self.unknowns_in(factor).into_iter().filter(|&u| !factor.has_under_a_root(u));
            let linear = plain.map(|u| (u, Univariate::of(factor, u)));
            let linear = linear.filter(|(_, poly)| poly.degree() == 1);
            let (unknown, poly) = linear.min_by_key(|(_, poly)| self.unknowns_in(&poly.coefficient(1)).len())?;
            Some((unknown, -&poly.monic().coefficient(0)))
        };
        let mut choices: Vec<_> = equation.numerator_factors().iter().filter_map(solved).collect();
        choices.sort_on(&|(_, value)| (value.is_zero(), value.looks_negative()));
        choices
    }

    fn descend(&mut self, equations: &[Expr], known: &Bindings) -> Option<T> {
        let mut open: Vec<Expr> = equations.iter().filter(|e| !e.is_zero()).map(Expr::numerator).collect();
        open.sort_on(&|equation| (self.unknowns_in(equation).len(), equation.size()));
        match open.first() {
            None => return (self.accept)(known),
            Some(first) if self.unknowns_in(first).is_empty() => return None,
            Some(_) => {}
        }
        let choices = open.iter().map(|equation| self.choices(equation)).find(|choices| !choices.is_empty())?;
        choices.into_iter().find_map(|(unknown, value)| {
            self.branches_left = self.branches_left.checked_sub(1)?;
            let step = Bindings::from([(unknown, value)]);
            let rest: Vec<Expr> = open.iter().map(|e| e.substitute(&step)).collect::<Option<_>>()?;
            let mut known: Bindings =
                known.iter().map(|(&s, e)| Some((s, e.substitute(&step)?))).collect::<Option<_>>()?;
            known.extend(step);
            self.descend(&rest, &known)
        })
    }
}

/// Whether `equations = 0` is proven to have no real solution for generic values of the other names.
///
/// Each product of unknowns is taken as an unknown of its own. That makes the system linear, and can only add
/// solutions. The proof is a combination of the equations that reads `1 = 0`, or a sum of squares that is negative.
pub(crate) fn is_inconsistent(equations: &[Expr], unknowns: &[Symbol]) -> bool {
    type Row = BTreeMap<Monomial, Expr>;
    let mut pivots: BTreeMap<Monomial, Row> = BTreeMap::new();
    for equation in equations.iter().filter(|equation| !equation.has_roots()) {
        let mut row = equation.collected(unknowns);
        while let Some((lead, value)) = row.pop_last() {
            if value.is_zero() {
                continue;
            }
            if lead.powers().is_empty() {
                return true;
            }
            let Some(pivot) = pivots.get(&lead) else {
                let scale = value.reciprocal().unwrap_or(Expr::ONE);
                let row: Row =
                    row.into_iter().filter(|(_, e)| !e.is_zero()).map(|(key, e)| (key, &e * &scale)).collect();

                let is_positive = |(m, e): (&Monomial, &Expr)| m.is_square() && (-e).is_nonpositive();
                if lead.is_square() && row.contains_key(&Monomial::default()) && row.iter().all(is_positive) {
                    return true;
                }
                pivots.insert(lead, row);
                break;
            };
            for (key, entry) in pivot {
                let slot = row.entry(key.clone()).or_insert(Expr::ZERO);
                *slot = &*slot - &(entry * &value);
            }
        }
    }
    false
}
