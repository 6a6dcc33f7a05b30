//! All the real solutions of a system of equations, case by case.
//!
//! The other names are generic. A product is zero where one of its factors is. An equation that is linear in an unknown
//! gives it, or else has a zero coefficient. A quadratic gives two roots, which are real under a condition. Where none of
//! these applies, values are guessed, and the search no longer proves that there are no further solutions.

use super::poly::Monomial;
use super::{Bindings, Expr, Symbol, Univariate, is_inconsistent};
use crate::sorting::Sort;

const BRANCHES: usize = 5_000;

/// One case of the search.
#[derive(Clone, Default)]
struct Case {
    /// Each equation as its factors.
    open: Vec<Vec<Expr>>,
    /// Factors that are not zero in this case.
    nonzero: Vec<Expr>,
    known: Bindings,
    /// How many groups of equations have been taken up.
    groups: usize,
}

struct Cases<'a> {
    unknowns: &'a [Symbol],
    groups: &'a [Vec<Expr>],
    branches_left: usize,
    is_complete: bool,
    /// It returns whether to stop.
    visit: &'a mut dyn FnMut(&Bindings) -> bool,
}

/// Shows `visit` the solutions at which no `nonzero` expression is zero, until it returns true. The `groups` of equations
/// are taken up in turn. The result is whether no real solution was passed over; some that are shown may be false.
pub(crate) fn all_solutions(
    groups: &[Vec<Expr>],
    nonzero: &[Expr],
    unknowns: &[Symbol],
    visit: &mut dyn FnMut(&Bindings) -> bool,
) -> bool {
    // A root of unknowns is removed before any of them has a value, since its sign would be lost afterwards.
    let hides = |root: Symbol| unknowns.iter().any(|&name| Expr::symbol(root).contains(name));
    let rational = |own: &Expr| if own.has_roots() { own.norm(&hides) } else { Some(own.clone()) };
    let groups: &Vec<Vec<Expr>> = &groups.iter().map(|group| group.iter().filter_map(rational).collect()).collect();
    let mut cases = Cases { unknowns, groups, branches_left: BRANCHES, is_complete: true, visit };
    cases.descend(Case { nonzero: nonzero.iter().flat_map(|own| cases.factors(own)).collect(), ..Case::default() });
    cases.is_complete
}

impl Cases<'_> {
    fn unknowns_in(&self, expr: &Expr) -> Vec<Symbol> {
        expr.symbols().into_iter().filter(|name| self.unknowns.contains(name)).collect()
    }

    fn factors(&self, expr: &Expr) -> Vec<Expr> {
        expr.numerator_factors().into_iter().filter(|factor| !self.unknowns_in(factor).is_empty()).collect()
    }

    /// Adds `equation = 0`. `None` if it cannot hold.
    fn add(&mut self, case: &mut Case, equation: &Expr) -> Option<()> {
        if equation.is_zero() {
            return Some(());
        }
        // Related roots can hide a zero.
        let is_doubtful = |own: &Expr| own.has_roots() && own.norm(&|_| true).is_none_or(|norm| norm.is_zero());
        let (factors, given): (Vec<_>, Vec<_>) =
            equation.numerator_factors().into_iter().partition(|own| !self.unknowns_in(own).is_empty());
        self.is_complete &= !given.iter().any(is_doubtful);
        let factors: Vec<Expr> = factors.into_iter().filter(|own| !case.nonzero.contains(own)).collect();
        (!factors.is_empty()).then(|| (!case.open.contains(&factors)).then(|| case.open.push(factors))).map(|_| ())
    }

    /// Goes on with these equations besides.
    fn with(&mut self, mut case: Case, equations: &[Expr]) -> bool {
        equations.iter().try_for_each(|own| self.add(&mut case, own)).is_some() && self.descend(case)
    }

    /// Goes on with a value for `unknown`.
    fn at(&mut self, case: &Case, unknown: Symbol, value: Expr) -> bool {
        let step = Bindings::from([(unknown, value)]);
        let changed = || {
            let (mut nonzero, mut known) = (Vec::new(), step.clone());
            for own in &case.nonzero {
                nonzero.extend(self.factors(&own.substitute(&step).filter(|value| !value.is_zero())?));
            }
            for (&name, value) in &case.known {
                known.insert(name, value.substitute(&step)?);
            }
            let open = case.open.iter().map(|factors| Expr::product(factors.iter().cloned()).substitute(&step));
            Some((Case { open: Vec::new(), nonzero, known, groups: case.groups }, open.collect::<Option<Vec<_>>>()?))
        };
        changed().is_some_and(|(case, equations)| self.with(case, &equations))
    }

    /// Each equation that is one factor, as a polynomial in each of its unknowns.
    fn polynomials(&self, case: &Case) -> Vec<(usize, Symbol, Univariate)> {
        let single = case.open.iter().enumerate().filter(|(_, factors)| factors.len() == 1);
        let each = |(i, own): (usize, &Vec<Expr>)| {
            self.unknowns_in(&own[0]).into_iter().map(|u| (i, u, Univariate::of(&own[0], u))).collect::<Vec<_>>()
        };
        single.flat_map(each).collect()
    }

    /// The products of unknowns that must all be zero, if `equation` adds up their squares.
    fn squares(&self, equation: &Expr) -> Option<Vec<Expr>> {
        let parts = Some(equation.collected(self.unknowns)).filter(|parts| parts.keys().all(Monomial::is_square))?;
        let signs = parts.values().map(Expr::sign).collect::<Option<Vec<_>>>()?;
        let product = |own: &Monomial| Expr::product(own.powers().iter().map(|power| Expr::symbol(power.0)));
        (parts.len() > 1 && signs.iter().all(|&sign| sign == signs[0])).then(|| parts.keys().map(product).collect())
    }

    /// Returns whether to stop.
    fn descend(&mut self, mut case: Case) -> bool {
        if self.branches_left == 0 {
            self.is_complete = false;
            return true;
        }
        self.branches_left -= 1;
        case.open.sort_on(&|factors| (factors.len(), factors.iter().map(Expr::size).sum::<usize>()));
        let polynomials = self.polynomials(&case);
        let is_regular = |poly: &Univariate| {
            let lead = poly.coefficient(poly.degree());
            !lead.is_zero() && self.factors(&lead).iter().all(|own| case.nonzero.contains(own))
        };
        if let Some((_, u, poly)) = polynomials.iter().find(|own| own.2.degree() == 1 && is_regular(&own.2)) {
            return self.at(&case, *u, -&poly.monic().coefficient(0));
        }
        if let Some((i, squares)) =
            polynomials.iter().find_map(|own| Some((own.0, self.squares(&case.open[own.0][0])?)))
        {
            case.open.remove(i);
            return self.with(case, &squares);
        }
        if let Some(i) = case.open.iter().position(|factors| factors.len() > 1) {
            let factors = case.open.remove(i);
            return (0..factors.len()).any(|k| {
                self.with(
                    Case { nonzero: [&case.nonzero[..], &factors[..k]].concat(), ..case.clone() },
                    &factors[k..=k],
                )
            });
        }
        let is_alone = |i: usize| self.unknowns_in(&case.open[i][0]).len() == 1;
        if let Some((_, u, poly)) = polynomials.iter().find(|own| own.2.degree() == 2 && is_alone(own.0)) {
            let (poly, half) = (poly.monic(), Expr::ratio(1, 2));
            let discriminant = poly.discriminant().filter(|own| !own.is_nonpositive());
            let Some(root) = discriminant.and_then(|own| own.either_root()) else { return false };
            return [root.clone(), -&root]
                .iter()
                .any(|root| self.at(&case, *u, &(root - &poly.coefficient(1)) * &half));
        }
        let linear = polynomials.iter().filter(|own| own.2.degree() == 1);
        if let Some((i, u, poly)) = linear.min_by_key(|own| own.2.coefficient(1).size()) {
            let nonzero = [case.nonzero.clone(), self.factors(&poly.coefficient(1))].concat();
            if self.at(&Case { nonzero, ..case.clone() }, *u, -&poly.monic().coefficient(0)) {
                return true;
            }
            case.open.remove(*i);
            return self.with(case, poly.coefficients());
        }
        if let Some(group) = self.groups.get(case.groups) {
            case.groups += 1;
            let equations: Option<Vec<Expr>> = group.iter().map(|own| own.substitute(&case.known)).collect();
            return equations.is_some_and(|equations| self.with(case, &equations));
        }
        let Some((first, u, _)) = polynomials.first() else { return (self.visit)(&case.known) };
        if is_inconsistent(&case.open.concat(), self.unknowns) {
            return false;
        }
        // One equation may lower the degree of another, if that brings no further unknown into it.
        for (i, u, divisor) in polynomials.iter().filter(|own| is_regular(&own.2)) {
            let within =
                |j: usize| self.unknowns_in(&case.open[*i][0]).iter().all(|&name| case.open[j][0].contains(name));
            let is_higher = |(j, v, own): &&(usize, Symbol, Univariate)| {
                j != i && v == u && own.degree() >= divisor.degree() && within(*j)
            };
            if let Some((j, _, own)) = polynomials.iter().find(is_higher).filter(|_| self.branches_left > BRANCHES / 2)
            {
                let (mut rest, remainder) = (case.clone(), own.divided(&divisor.monic()).1.at(&Expr::symbol(*u)));
                if remainder.size() <= case.open[*j][0].size() {
                    rest.open.remove(*j);
                    return self.with(rest, &[remainder]);
                }
            }
        }
        self.is_complete = false;
        let last = self.unknowns_in(&case.open[*first][0]).pop().filter(|last| last != u);
        last.is_some_and(|last| [0, 1].into_iter().any(|guess| self.at(&case, last, Expr::integer(guess))))
    }
}
