//! The exact check of a proposed nesting.

use std::collections::BTreeMap;

use serde::Serialize;

use super::conditions;
use super::inner::Inner;
use super::outer::{Outer, unprimed};
use crate::algebra::{Bindings, Expr, Matrix, Symbol, Univariate};
use crate::realization::Realization;
use crate::realization::triplet::regularity_conditions;
use crate::sorting::Sort;

/// Names, each with the sum of squares whose root it is.
pub(super) type SquareRoots = Vec<(Symbol, Expr)>;

/// The proof that a model is a special case of another.
///
/// With the outer parameters at `parameter_map`, `A_outer M = M A`, `C_outer M = C` and
/// `B_outer B_outer' = M B B' M'` hold exactly, in the minimal realizations of the two models.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Certificate {
    /// Each outer parameter in terms of the inner ones. A free outer parameter appears with the suffix `_outer`.
    pub parameter_map: BTreeMap<String, Expr>,
    /// The square of each name that stands for a square root.
    pub square_roots: BTreeMap<String, Expr>,
    /// Equations among the outer parameters that hold in the special case.
    pub restrictions: Vec<String>,
    /// Outer parameters that may take any value, and so are not identified under the restrictions.
    pub free: Vec<String>,
    /// The outer state is `m` times the inner one.
    pub m: Matrix,
    /// Whether it is the other way round, because some outer states then do not reach the yields.
    pub m_is_reversed: bool,
    /// Whether the outer state is the short rate and its expected derivatives. That is so where the restrictions leave
    /// the written state singular, or with states to spare.
    pub m_is_to_companion: bool,
    /// What the map and `m` need in order to exist.
    pub conditions: Vec<String>,
    /// The functions of the inner parameters that must not be negative for the map to be real.
    #[serde(skip)]
    pub(super) nonnegative: Vec<Expr>,
}

/// Whether `expr` is zero once each square root's square is replaced.
fn vanishes(expr: &Expr, square_roots: &SquareRoots) -> bool {
    let reduce = |expr: Expr, (name, square): &(Symbol, Expr)| match expr.contains(*name) {
        true => Univariate::of(&expr, *name)
            .divided(&Univariate::new(vec![-square, Expr::ZERO, Expr::ONE]))
            .1
            .at(&Expr::symbol(*name)),
        false => expr,
    };
    square_roots.iter().fold(expr.numerator(), reduce).is_zero()
}

/// The `M` that takes the state of `from` to that of `to`, if it proves that they have one volatility.
fn embedding(from: &Realization, to: &Realization, square_roots: &SquareRoots) -> Option<Matrix> {
    checked(to.observability(to.states()).solve(&from.observability(to.states()))?, from, to, square_roots)
}

fn checked(m: Matrix, from: &Realization, to: &Realization, square_roots: &SquareRoots) -> Option<Matrix> {
    let mut gaps = covariance_gaps(&to.b, &(&m * &from.b));
    gaps.extend_from_slice((&(&to.a * &m) - &(&m * &from.a)).entries());
    gaps.extend_from_slice((&(&to.c0 * &m) - &from.c0).entries());
    gaps.iter().all(|gap| vanishes(gap, square_roots)).then_some(m)
}

/// Eliminates the inner parameters from the map. What is left ties the outer ones.
fn restrictions(map: &Bindings, square_roots: &SquareRoots, outer: &[Symbol]) -> Vec<String> {
    let relations = square_roots.iter().map(|(name, square)| (Expr::symbol(*name).pow(2), square.clone()));
    let mut open: Vec<(Expr, Expr)> =
        map.iter().map(|(&name, value)| (Expr::symbol(name), value.clone())).chain(relations).collect();
    loop {
        open.sort_on(&|(_, value)| value.size());
        let solved = open.iter().enumerate().find_map(|(i, (left, right))| {
            let gap = (left - right).numerator();
            let mut inner = gap
                .symbols()
                .into_iter()
                .filter(|&s| !outer.contains(&s) && !gap.has_under_a_root(s))
                .map(|s| (s, Univariate::of(&gap, s)));
            inner
                .find(|(_, poly)| poly.degree() == 1)
                .map(|(s, poly)| (i, Bindings::from([(s, -&poly.monic().coefficient(0))])))
        });
        let Some((i, step)) = solved else { break };
        open.remove(i);
        open = open.iter().filter_map(|(left, right)| left.substitute(&step).zip(right.substitute(&step))).collect();
    }
    open.retain(|(left, right)| left != right && Expr::symbols_of([left, right]).iter().all(|s| outer.contains(s)));
    open.sort_on(&|(left, _)| left.symbols());
    open.iter().map(|(left, right)| format!("{left} = {right}").replace('\'', "")).collect()
}

/// The companion realization of the outer volatility at `map`, if it has the inner characteristic polynomial.
fn reduced(inner: &Inner, outer: &Outer, map: &Bindings, square_roots: &SquareRoots) -> Option<Realization> {
    let (polynomial, more) = (Univariate::product(&inner.factors), outer.realization.states());
    let (n, markov) =
        (polynomial.degree(), outer.realization.markov_parameters(polynomial.degree() + more).substitute(map)?);
    let recursion =
        Matrix::from_fn(more, n + more, |i, j| if j < i { Expr::ZERO } else { polynomial.coefficient(j - i) });
    let holds = (&recursion * &markov).entries().iter().all(|gap| vanishes(gap, square_roots));
    holds.then(|| Realization::companion(&polynomial, markov.block(0..n, 0..markov.columns())))
}

impl Certificate {
    /// The certificate of `map`, if it is one. `m` is the change of state, if that is known.
    pub(super) fn check(
        inner: &Inner,
        outer: &Outer,
        map: &Bindings,
        square_roots: &SquareRoots,
        m: Option<&Matrix>,
    ) -> Option<Certificate> {
        // An outer root whose square becomes that of `w` is left as it is, or else is `w` or `−w`, whichever is positive.
        let own = &outer.realization;
        let roots = Expr::roots_of([&own.a, &own.b, &own.c0].into_iter().flat_map(Matrix::entries));
        let rational = roots.into_iter().filter_map(|root| Some((root, root.square()?.substitute(map)?.sqrt()?)));
        let ways = rational.take(4).fold(vec![Bindings::new()], |ways, (root, w)| {
            let with = |value: Expr| {
                ways.iter().cloned().map(move |way| way.into_iter().chain([(root, value.clone())]).collect())
            };
            ways.iter().cloned().chain(with(w.clone())).chain(with(-&w)).collect()
        });
        ways.iter().find_map(|roots| Certificate::check_with(inner, outer, map, roots, square_roots, m))
    }

    fn check_with(
        inner: &Inner,
        outer: &Outer,
        map: &Bindings,
        roots: &Bindings,
        square_roots: &SquareRoots,
        m: Option<&Matrix>,
    ) -> Option<Certificate> {
        let whole: Bindings = map.clone().into_iter().chain(roots.clone()).collect();
        let written = outer.realization.substitute(&whole).and_then(|special| {
            let given = m.and_then(|m| checked(m.clone(), &inner.realization, &special, square_roots));
            let forward = given.or_else(|| embedding(&inner.realization, &special, square_roots)).map(|m| (m, false));
            forward.or_else(|| Some((embedding(&special, &inner.realization, square_roots)?, true)))
        });
        let m_is_to_companion = written.is_none();
        let (m, m_is_reversed) = written.or_else(|| {
            Some((embedding(&inner.realization, &reduced(inner, outer, &whole, square_roots)?, square_roots)?, false))
        })?;
        let defining: Vec<Expr> =
            outer.defining_parts().iter().map(|part| part.substitute(&whole)).collect::<Option<_>>()?;
        let free: Vec<Symbol> = outer.unknowns.iter().copied().filter(|s| !map.contains_key(s)).collect();
        let shown: Bindings = free.iter().map(|&s| (s, Expr::named(&format!("{}_outer", unprimed(s))))).collect();
        let parameter_map: BTreeMap<String, Expr> = map
            .iter()
            .map(|(&name, value)| Some((unprimed(name).to_string(), value.substitute(&shown)?)))
            .collect::<Option<_>>()?;
        let m = m.substitute(&shown)?;
        let squares =
            Expr::roots_of(map.values().chain(&defining)).into_iter().filter_map(|root| root.square().cloned());
        let (of_free, given): (Vec<Expr>, Vec<Expr>) =
            squares.chain(roots.values().cloned()).partition(|own| free.iter().any(|&name| own.contains(name)));
        let (of_free, nonnegative) =
            (conditions::undecided_signs(inner, of_free)?, conditions::undecided_signs(inner, given)?);
        let bounds =
            of_free.iter().chain(&nonnegative).filter_map(|own| Some(format!("{} >= 0", own.substitute(&shown)?)));
        let spare: Vec<Expr> =
            defining.iter().filter(|_| m_is_to_companion).filter_map(|own| own.substitute(&shown)).collect();
        let parts =
            || parameter_map.values().chain(m.entries()).chain(square_roots.iter().map(|root| &root.1)).chain(&spare);
        parts().all(|part| !vanishes(&part.denominator(), square_roots)).then_some(())?;
        Some(Certificate {
            conditions: [inner.conditions.clone(), bounds.collect(), regularity_conditions(parts())].concat(),
            square_roots: square_roots
                .iter()
                .map(|(name, square)| Some((name.to_string(), square.substitute(&shown)?)))
                .collect::<Option<_>>()?,
            restrictions: super::outer::attempt(|| Some(restrictions(map, square_roots, &outer.unknowns)))
                .unwrap_or_default(),
            free: free.into_iter().map(|s| unprimed(s).to_string()).collect(),
            parameter_map,
            m,
            m_is_reversed,
            m_is_to_companion,
            nonnegative,
        })
    }
}

/// The lower triangle of `theirs · theirs' − ours · ours'`.
pub(super) fn covariance_gaps(theirs: &Matrix, ours: &Matrix) -> Vec<Expr> {
    let gap = &(theirs * &theirs.transpose()) - &(ours * &ours.transpose());
    (0..gap.rows()).flat_map(|i| gap.row(i).entries()[..=i].to_vec()).collect()
}
