//! The inequalities under which a nesting holds.

use super::inner::Inner;
use crate::algebra::{Bindings, Expr, Matrix};
use crate::realization::NamedRoots;

/// The points at which a set of inequalities is tried.
const POINTS: usize = 300;

/// What is not negative in any such model: what it takes roots of, and the principal minors of its covariances.
fn known_positives(inner: &Inner) -> Vec<Expr> {
    let own = &inner.realization;
    let roots = Expr::roots_of([&own.a, &own.b, &own.c0].into_iter().flat_map(Matrix::entries));
    let minors = [own.b.clone(), own.markov_parameters(own.states())].into_iter().flat_map(|rows| {
        let (covariance, n) = (&rows * &rows.transpose(), rows.rows());
        let sizes = 1..=rows.columns().min(n).min(3);
        let places = sizes.flat_map(move |size| (0..=n - size).map(move |top| top..top + size));
        places.map(move |place| covariance.block(place.clone(), place).determinant())
    });
    let all = roots.iter().filter_map(|root| root.square().cloned()).chain(minors);
    all.filter(|own| !own.is_zero()).map(|own| own.deciding_the_sign()).collect()
}

/// Those of `exprs` that can be negative, each without its factors that cannot. `None` if one is never positive.
pub(super) fn undecided_signs(inner: &Inner, exprs: Vec<Expr>) -> Option<Vec<Expr>> {
    let (mut positives, mut open) = (None, Vec::new());
    for mut own in exprs.iter().map(Expr::deciding_the_sign) {
        if !own.is_constant() {
            for positive in positives.get_or_insert_with(|| known_positives(inner)).iter() {
                own =
                    Some((&own * positive).deciding_the_sign()).filter(|less| less.size() < own.size()).unwrap_or(own);
            }
        }
        match own.is_constant() {
            true if own.looks_negative() => return None,
            false if !open.contains(&own) => open.push(own),
            _ => {}
        }
    }
    Some(open)
}

/// Whether a point is found at which all of `exprs` are positive.
pub(super) fn can_hold(exprs: &[Expr]) -> bool {
    const SIZES: [(i64, i64); 7] = [(1, 50), (1, 7), (2, 5), (9, 10), (3, 2), (4, 1), (30, 1)];
    let (names, mut state) = (Expr::symbols_of(exprs), 1u64);
    let mut draw = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let (above, below) = SIZES[(state >> 40) as usize % SIZES.len()];
        Expr::ratio(if state >> 63 == 0 { above } else { -above }, below)
    };
    (0..POINTS).any(|_| {
        let point: Bindings = names.iter().map(|&name| (name, draw())).collect();
        exprs
            .iter()
            .all(|own| own.substitute(&point).and_then(|value| value.approximation()).is_some_and(|value| value > 0.0))
    })
}

/// That the named roots are real and distinct, unless they always are.
pub(super) fn for_real_roots<'a>(named: impl IntoIterator<Item = &'a NamedRoots>) -> Vec<String> {
    let condition = |roots: &NamedRoots| match roots.polynomial.discriminant().map(|own| own.deciding_the_sign()) {
        _ if roots.polynomial.coefficients().iter().all(Expr::is_constant) => None,
        Some(sign) => (sign != Expr::ONE).then(|| format!("{sign} > 0")),
        None => Some(roots.condition()),
    };
    named.into_iter().filter_map(condition).collect()
}

/// Whether, whatever the signs of their factors, all the expressions of one of the `alternatives` are positive.
pub(super) fn cover_everything(alternatives: &[&[Expr]]) -> bool {
    const MOST_FACTORS: usize = 12;
    let mut factors: Vec<Expr> = Vec::new();
    for factor in alternatives.iter().copied().flatten().flat_map(Expr::factors).map(|own| own.base()) {
        factors.extend((!factors.contains(&factor)).then_some(factor));
    }
    let is_positive = |own: &Expr, negatives: usize| {
        let is_negative =
            |base: Expr| factors.iter().position(|known| *known == base).is_some_and(|k| negatives >> k & 1 == 1);
        let count = own.factors().iter().filter(|f| f.exponent % 2 != 0 && is_negative(f.base())).count();
        (count % 2 == 1) == own.looks_negative()
    };
    factors.len() <= MOST_FACTORS
        && (0..1 << factors.len())
            .all(|signs| alternatives.iter().any(|all| all.iter().all(|own| is_positive(own, signs))))
}
