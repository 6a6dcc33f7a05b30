//! The search for a map of the parameters. Nothing that it finds counts until the certificate has checked it.
//!
//! First the roots are matched. Then both models are written in one state, where the outer `B` must equal the inner
//! one times a rotation. Several such states are tried, since the equations are triangular in only some of them.

use super::certificate::{Certificate, SquareRoots, covariance_gaps};
use super::inner::Inner;
use super::outer::{Outer, attempt, unprimed};
use super::roots;
use crate::algebra::{Bindings, Expr, Matrix, Symbol, Univariate, solutions, within};
use crate::realization::Realization;

/// How the shocks are matched, the simplest first.
#[derive(Clone, Copy)]
enum Shocks {
    AsTheyAre,
    /// Rotated to the triangle that the outer model has, from the top or from the bottom.
    Triangular {
        reversed: bool,
    },
    ByCovariance,
    /// As they are, and the outer parameters that the roots have left free may be used too.
    WithSpareRoots,
}

/// Each way to match the shocks may take `work` term operations.
pub(super) fn certificate(inner: &Inner, outer: &Outer, work: usize) -> Option<Certificate> {
    let same_names: Bindings = outer.unknowns.iter().map(|&s| (s, Expr::symbol(unprimed(s)))).collect();
    let own = inner.realization.symbols();
    let shares_names = outer.unknowns.iter().all(|&s| own.contains(&unprimed(s)));
    if let Some(found) =
        attempt(|| shares_names.then(|| Certificate::check(inner, outer, &same_names, &Vec::new(), None))?)
    {
        return Some(found);
    }
    let root_equations = attempt(|| {
        let mut all = roots::assignments(inner, outer, outer.has_fixed_blocks);
        all.truncate(24);
        all.extend(outer.factors.iter().any(|factor| factor.degree() > 1).then(|| roots::divisibility(inner, outer)));
        Some(all)
    })?;
    let ways = [
        Shocks::AsTheyAre,
        Shocks::Triangular { reversed: false },
        Shocks::Triangular { reversed: true },
        Shocks::ByCovariance,
        Shocks::WithSpareRoots,
    ];
    ways.into_iter().find_map(|shocks| {
        within(work, || {
            let mut with_roots = |roots: &Bindings| match_shocks(inner, outer, roots, shocks);
            root_equations.iter().find_map(|equations| solutions(equations, &outer.unknowns, &mut with_roots))
        })?
    })
}

fn match_shocks(inner: &Inner, outer: &Outer, roots: &Bindings, shocks: Shocks) -> Option<Certificate> {
    let current = outer.substitute(roots)?;
    // Outer roots that the inner model lacks stay free: their states get no shock.
    let spare = Expr::symbols_of(current.factors.iter().flat_map(Univariate::coefficients));
    let is_usable = |s: &Symbol| matches!(shocks, Shocks::WithSpareRoots) || !spare.contains(s);
    let unknowns: Vec<Symbol> = current.unknowns.iter().copied().filter(is_usable).collect();
    (0..4).filter_map(|view| common_state(view, &current, &inner.realization, &unknowns)).find_map(|(theirs, ours)| {
        let (equations, square_roots) = match shocks {
            Shocks::AsTheyAre | Shocks::WithSpareRoots if ours.columns() > theirs.columns() => return None,
            Shocks::AsTheyAre | Shocks::WithSpareRoots => {
                ((&theirs - &(&ours * &Matrix::eye(ours.columns(), theirs.columns()))).entries().to_vec(), Vec::new())
            }
            Shocks::Triangular { reversed } => {
                let (target, square_roots) = triangular(&theirs, &ours, reversed, &inner.realization.symbols())?;
                ((&theirs - &target).entries().to_vec(), square_roots)
            }
            Shocks::ByCovariance => (covariance_gaps(&theirs, &ours), Vec::new()),
        };
        solutions(&equations, &unknowns, &mut |found| {
            let mut map: Bindings =
                roots.iter().map(|(&s, value)| Some((s, value.substitute(found)?))).collect::<Option<_>>()?;
            map.extend(found.clone());
            Certificate::check(inner, outer, &map, &square_roots, None)
        })
    })
}

/// The `B` of both models in one state: the outer model's own, a bidiagonal one in either order, or the companion one.
fn common_state(view: usize, outer: &Outer, inner: &Realization, unknowns: &[Symbol]) -> Option<(Matrix, Matrix)> {
    let n = outer.realization.states();
    if view == 0 {
        let observed = outer.realization.observability(n);
        (!observed.symbols().iter().any(|s| unknowns.contains(s))).then_some(())?;
        let mut ours = inner.observability(n);
        ours = &observed.solve(&ours)? * &inner.b;
        return Some((outer.realization.b.clone(), ours));
    }
    let mut shifts: Vec<Expr> =
        outer.factors.iter().filter(|f| f.degree() == 1 && view < 3).map(|f| f.coefficient(0)).collect();
    (view == 3 || shifts.len() > 1).then_some(())?;
    if view == 1 {
        shifts.reverse();
    }
    shifts.resize(n, Expr::ZERO);
    let b = |model: &Realization| {
        &Matrix::stack(&model.c0.iterate(n, |i, row| row * &model.a.shifted(&shifts[i - 1]))) * &model.b
    };
    Some((b(&outer.realization), b(inner)))
}

/// Rotates `ours` to echelon form by Gram-Schmidt on its rows, with each column where `theirs` has room for it. The
/// length of a row gets a name where it is not rational.
pub(super) fn triangular(
    theirs: &Matrix,
    ours: &Matrix,
    reversed: bool,
    taken: &[Symbol],
) -> Option<(Matrix, SquareRoots)> {
    let (n, m) = theirs.shape();
    let order: Vec<usize> = (0..n).map(|i| if reversed { n - 1 - i } else { i }).collect();
    let start = |j: usize| order.iter().position(|&i| !theirs[(i, j)].is_zero()).unwrap_or(n);
    let (mut target, mut rest, mut square_roots) = (Matrix::zeros(n, m), ours.clone(), SquareRoots::new());
    let mut free: Vec<usize> = (0..m).collect();
    for (place, &i) in order.iter().enumerate() {
        let row = rest.row(i);
        if row.is_zero() {
            continue;
        }
        let column = free.iter().rev().copied().filter(|&j| start(j) <= place).max_by_key(|&j| start(j))?;
        free.retain(|&j| j != column);
        let overlaps = &rest * &row.transpose();
        let (square, ratios) = (&overlaps[(i, 0)], overlaps.scaled(&overlaps[(i, 0)].reciprocal()?));
        let length = square.sqrt().unwrap_or_else(|| {
            let name = Symbol::fresh(&format!("r{}", square_roots.len() + 1), taken);
            square_roots.push((name, square.clone()));
            Expr::symbol(name)
        });
        (0..n).for_each(|k| target[(k, column)] = &ratios[(k, 0)] * &length);
        rest = &rest - &(&ratios * &row);
    }
    Some((target, square_roots))
}
