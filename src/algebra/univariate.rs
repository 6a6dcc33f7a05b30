//! Polynomials in one variable whose coefficients are rational functions.

use super::{Expr, Symbol};

/// Coefficients, lowest power first; the last is not zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Univariate(Vec<Expr>);

/// The variable, under a name that no user can type.
fn variable() -> Symbol {
    Symbol::new("#s")
}

impl Univariate {
    pub fn new(mut coefficients: Vec<Expr>) -> Univariate {
        while coefficients.last().is_some_and(Expr::is_zero) {
            coefficients.pop();
        }
        Univariate(coefficients)
    }

    /// The polynomial `s + constant`.
    pub fn linear(constant: &Expr) -> Univariate {
        Univariate(vec![constant.clone(), Expr::ONE])
    }

    /// Reads `expr` as a polynomial in `symbol`, which its denominator must not contain.
    pub fn of(expr: &Expr, symbol: Symbol) -> Univariate {
        let below = expr.denominator().reciprocal().unwrap_or(Expr::ONE);
        Univariate::new(
            expr.expanded().coefficients(symbol).into_iter().map(|c| &Expr::from_poly(c) * &below).collect(),
        )
    }

    pub fn product<'a>(factors: impl IntoIterator<Item = &'a Univariate>) -> Univariate {
        factors.into_iter().fold(Univariate(vec![Expr::ONE]), |a, b| {
            let coefficient = |k: usize| Expr::sum((0..=k).map(|i| &a.coefficient(i) * &b.coefficient(k - i)));
            Univariate::new((0..=a.degree() + b.degree()).map(coefficient).collect())
        })
    }

    pub fn coefficients(&self) -> &[Expr] {
        &self.0
    }

    pub fn coefficient(&self, power: usize) -> Expr {
        self.0.get(power).cloned().unwrap_or(Expr::ZERO)
    }

    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn monic(&self) -> Univariate {
        let scale = self.coefficient(self.degree()).reciprocal().unwrap_or(Expr::ONE);
        Univariate(self.0.iter().map(|c| c * &scale).collect())
    }

    pub fn at(&self, value: &Expr) -> Expr {
        Expr::sum(self.0.iter().enumerate().map(|(power, c)| c * &value.pow(power)))
    }

    /// The quotient and the remainder by a monic divisor.
    pub fn divided(&self, divisor: &Univariate) -> (Univariate, Univariate) {
        let (mut rest, d) = (self.0.clone(), divisor.degree());
        for top in (d..rest.len()).rev() {
            (0..d).for_each(|i| rest[top - d + i] = &rest[top - d + i] - &(&rest[top] * &divisor.0[i]));
        }
        let quotient = rest.split_off(d.min(rest.len()));
        (Univariate::new(quotient), Univariate::new(rest))
    }

    /// The monic factors, each as often as it divides, that this one does not share with all of `others`.
    pub fn factors_beyond(&self, others: &[Univariate]) -> Vec<Univariate> {
        let s = Expr::symbol(variable());
        let whole = self.at(&s);
        // The least common denominator of the fractions is what is left of this polynomial.
        let below = others.iter().filter_map(|other| other.at(&s).over(&whole)).map(|ratio| ratio.denominator());
        let common =
            below.fold(Expr::ONE, |common, next| &common * &common.over(&next).unwrap_or(Expr::ONE).denominator());
        let common = common.factored(usize::MAX);
        let each = common.factors().iter().filter(|f| f.poly.degree(variable()) > 0).flat_map(|factor| {
            let monic = Univariate::of(&factor.base(), variable()).monic();
            std::iter::repeat_n(monic, factor.exponent as usize)
        });
        each.collect()
    }

    /// The monic factors, each as often as it divides.
    pub fn factors(&self) -> Vec<Univariate> {
        self.factors_beyond(&[Univariate(vec![Expr::ONE])])
    }

    /// For an irreducible polynomial, how many pairs of roots are proven not to be real at generic real values of
    /// the names.
    pub fn complex_pairs(&self) -> usize {
        if self.degree() > 1 && self.0.iter().all(Expr::is_constant) {
            let numbers: Vec<_> = self.0.iter().map(|c| c.number().clone()).collect();
            return (self.degree() - super::factor::count_real_roots(&numbers)) / 2;
        }
        usize::from(self.degree() == 2 && self.discriminant().is_some_and(|own| own.is_nonpositive()))
    }

    /// That of a quadratic or a cubic, which is positive just where the roots are real and distinct.
    pub fn discriminant(&self) -> Option<Expr> {
        let term = |number: i64, powers: &[usize]| {
            Expr::product(powers.iter().map(|&i| self.0[i].clone()).chain([Expr::integer(number)]))
        };
        match self.degree() {
            2 => Some(&term(1, &[1, 1]) - &term(4, &[0, 2])),
            3 => Some(Expr::sum([
                term(1, &[1, 1, 2, 2]),
                term(-4, &[1, 1, 1, 3]),
                term(-4, &[0, 2, 2, 2]),
                term(18, &[0, 1, 2, 3]),
                term(-27, &[0, 0, 3, 3]),
            ])),
            _ => None,
        }
    }

    pub fn has_complex_roots(&self) -> bool {
        self.complex_pairs() > 0
    }
}
