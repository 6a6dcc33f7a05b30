//! Nestings in which the outer matrices, entry by entry, become those of the inner model.
//!
//! The inner model is taken as it is written, and then in the states that papers normalise to.

use super::certificate::Certificate;
use super::inner::Inner;
use super::outer::Outer;
use super::search::triangular;
use crate::algebra::{Expr, Matrix, Univariate, solutions, within};
use crate::realization::Realization;

/// The term operations that one state may take, and the most ways to place it among the outer states.
const WORK: usize = 400_000;
const MOST_PLACES: usize = 60;

/// A state of the inner model.
#[derive(Clone, Copy)]
pub(super) enum View {
    AsWritten,
    /// Each shock moves one state by one unit. The other states are their integrals.
    UnitShocks,
    Companion,
}

impl View {
    /// The model in this state, and the `M` that leads there.
    fn of(self, inner: &Inner) -> Option<(Realization, Matrix)> {
        let (own, n, polynomial) =
            (&inner.realization, inner.realization.states(), Univariate::product(&inner.factors));
        match self {
            View::AsWritten => Some((own.clone(), Matrix::identity(n))),
            View::Companion => {
                Some((Realization::companion(&polynomial, own.markov_parameters(n)), own.observability(n)))
            }
            View::UnitShocks => {
                let reached = Matrix::join(
                    &own.b.iterate(n, |i, last| &(&own.a * last) + &own.b.scaled(&polynomial.coefficient(n - i))),
                );
                let back = reached.select_columns(&reached.independent_columns());
                let m = (back.columns() == n).then(|| back.inverse())??;
                Some((own.transform(&m, &back), m))
            }
        }
    }
}

/// The ways to choose `count` of `all` states in order, the first states first.
fn places(count: usize, all: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |ways, _| {
        let longer = ways
            .iter()
            .flat_map(|way: &Vec<usize>| (0..all).filter(|i| !way.contains(i)).map(|i| [&way[..], &[i]].concat()));
        longer.take(MOST_PLACES).collect()
    })
}

/// `None` if a number would have to equal something else.
fn gaps(theirs: &Matrix, ours: &Matrix) -> Option<Vec<Expr>> {
    let gap = |(theirs, ours): (&Expr, &Expr)| (!theirs.is_constant() || theirs == ours).then(|| theirs - ours);
    theirs.entries().iter().zip(ours.entries()).map(gap).collect()
}

pub(super) fn certificate(inner: &Inner, outer: &Outer, view: View) -> Option<Certificate> {
    let theirs = &outer.realization;
    within(WORK, || {
        let (ours, m) = view.of(inner)?;
        places(ours.states(), theirs.states()).into_iter().find_map(|place| {
            let placed = Matrix::identity(theirs.states()).select_columns(&place);
            let of_drift = [
                gaps(&theirs.a.select_columns(&place), &(&placed * &ours.a))?,
                gaps(&theirs.c0.select_columns(&place), &ours.c0)?,
            ];
            let (b, m) = (&placed * &ours.b, &placed * &m);
            let solved = |(b, square_roots): (Matrix, _)| {
                let equations = [of_drift.concat(), gaps(&theirs.b, &b)?].concat();
                solutions(&equations, &outer.unknowns, &mut |map| {
                    Certificate::check(inner, outer, map, &square_roots, Some(&m))
                })
            };
            let as_they_are = (b.columns() <= theirs.factors())
                .then(|| (&b * &Matrix::eye(b.columns(), theirs.factors()), Vec::new()));
            as_they_are
                .and_then(solved)
                .or_else(|| triangular(&theirs.b, &b, false, &inner.realization.symbols()).and_then(solved))
        })
    })?
}
