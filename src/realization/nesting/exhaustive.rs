//! Every way in which the outer parameters can give the inner volatility.

use super::certificate::{Certificate, covariance_gaps};
use super::inner::Inner;
use super::outer::Outer;
use super::{conditions, roots};
use crate::algebra::{Expr, Matrix, Univariate, all_solutions};

/// The certificates under the weakest conditions, and whether it is proven that there are no other ways.
pub(super) struct Ways {
    pub certificates: Vec<Certificate>,
    pub is_complete: bool,
}

/// The rows `row · q(A)`, with `q` running through the partial products of `factors`, and that of the whole product.
/// They span what the powers of `A` do, and are triangular in the roots.
fn partial_products(row: &Matrix, a: &Matrix, factors: &[Univariate]) -> (Matrix, Matrix) {
    let (mut rows, mut last) = (Vec::new(), row.clone());
    for factor in factors {
        rows.extend(last.iterate(factor.degree(), |_, row| row * a));
        last = factor.applied(&last, a);
    }
    (Matrix::stack(&rows), last)
}

/// The equations that are linear in the outer `B`, and then the quadratic ones. Together they say that the two
/// volatilities have one covariance.
fn equations(inner: &Inner, outer: &Outer) -> Option<[Vec<Expr>; 2]> {
    let (own, other) = (&inner.realization, &outer.realization);
    let (rows, beyond) = partial_products(&other.c0, &other.a, &inner.factors);
    let (theirs, ours) = (&rows * &other.b, &partial_products(&own.c0, &own.a, &inner.factors).0 * &own.b);
    let spanning = ours.transpose().independent_columns();
    let (their_part, our_part) = (theirs.select_rows(&spanning), ours.select_rows(&spanning));
    // A combination of the rows that no inner shock moves is moved by no outer one.
    let unmoved = &theirs - &(&our_part.transpose().solve(&ours.transpose())?.transpose() * &their_part);
    let further = &partial_products(&beyond, &other.a, &outer.factors).0 * &other.b;
    Some([[further.entries(), unmoved.entries()].concat(), covariance_gaps(&their_part, &our_part)])
}

pub(super) fn ways(inner: &Inner, outer: &Outer) -> Option<Ways> {
    let ([linear, quadratic], mut found) =
        (equations(inner, outer)?, Ways { certificates: Vec::new(), is_complete: true });
    let nonzero: Vec<Expr> = outer.defining_parts().iter().map(Expr::denominator).collect();
    let is_weaker = |a: &Certificate, b: &Certificate| a.nonnegative.iter().all(|own| b.nonnegative.contains(own));
    let always_holds = |found: &Ways| found.certificates.iter().any(|own| own.nonnegative.is_empty());
    for of_roots in roots::exhaustive_equations(inner, outer)? {
        let groups = [of_roots, linear.clone(), quadratic.clone()];
        let is_complete = all_solutions(&groups, &nonzero, &outer.unknowns, &mut |map| {
            match Certificate::check(inner, outer, map, &Vec::new(), None)
                .filter(|own| conditions::can_hold(&own.nonnegative))
            {
                Some(new) if found.certificates.iter().any(|known| is_weaker(known, &new)) => {}
                Some(new) => {
                    found.certificates.retain(|known| !is_weaker(&new, known));
                    found.certificates.push(new);
                }
                None => found.is_complete = false,
            }
            always_holds(&found)
        });
        found.is_complete &= is_complete;
        if always_holds(&found) {
            found.is_complete = true;
            break;
        }
    }
    Some(found)
}
