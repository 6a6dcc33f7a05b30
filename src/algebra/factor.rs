//! Greatest common divisors and factors of polynomials. The only file that calls the polynomial crates.

use num_rational::BigRational;
use num_traits::Signed;

use super::Symbol;
use super::budget::charge;
use super::modular::are_coprime;
use super::poly::{Monomial, Poly};
use super::rational::Rational;
use crate::sorting::Sort;

const HIGHEST_FACTORED_DEGREE: usize = 24;

/// The greatest common divisor of two polynomials that are not zero, leaving out numbers and monomials.
pub(super) fn gcd(a: &Poly, b: &Poly) -> Poly {
    if a.terms().len() == 1 || b.terms().len() == 1 {
        return Poly::constant(Rational::ONE);
    }
    let (a, b) = (a.clone().normalized().2, b.clone().normalized().2);
    let (a, b) = if a.terms().len() <= b.terms().len() { (a, b) } else { (b, a) };
    if b.exactly_over(&a).is_some() {
        return a;
    }
    let mut symbols: Vec<Symbol> = a.degrees().into_iter().chain(b.degrees()).map(|(s, _)| s).collect();
    symbols.sort_unstable();
    symbols.dedup();
    // Where the divisor is free of a name, it divides each coefficient of that name, and those are smaller.
    let absent = symbols.iter().find(|&&s| are_coprime(a.residues(Some(s)), b.residues(Some(s))));
    match absent {
        Some(&symbol) => gcd_of_all([a.coefficients(symbol), b.coefficients(symbol)].concat()),
        None => zippel(&a, &b, &symbols),
    }
}

fn gcd_of_all(mut polys: Vec<Poly>) -> Poly {
    polys.retain(|p| !p.terms().is_empty());
    polys.sort_on(&|p| p.terms().len());
    polys.into_iter().reduce(|divisor, p| gcd(&divisor, &p)).unwrap_or_default().normalized().2
}

fn zippel(a: &Poly, b: &Poly, symbols: &[Symbol]) -> Poly {
    let degree = a.degrees().iter().chain(&b.degrees()).map(|d| d.1 as usize).max().unwrap_or(1);
    charge(a.terms().len() * b.terms().len() * symbols.len() * degree);
    let export = |p: &Poly| {
        let exponents =
            |m: &Monomial| polycore::Monomial::new(symbols.iter().map(|&s| m.degree(s)).collect::<Vec<_>>());
        let terms = p.terms().iter().map(|(monomial, value)| (exponents(monomial), value.big()));
        polycore::Poly::new(terms.collect(), symbols.len(), polycore::Order::Lex)
    };
    let terms = zippel_gcd::zippel(&export(a), &export(b)).terms.into_iter().map(|(monomial, value)| {
        (Monomial::new(symbols.iter().copied().zip(monomial.exps().iter().copied())), value.into())
    });
    Poly::new(terms.collect()).normalized().2
}

/// The factors of a normalized polynomial, repeated as often as they divide it, and whether each is proven
/// irreducible. Factors in several names, of degree three or more in each, may stay joined.
pub(super) fn split(poly: Poly) -> Vec<(Poly, bool)> {
    match proper_divisor(&poly) {
        Ok(divisor) => match poly.exactly_over(&divisor) {
            Some(quotient) => [split(divisor), split(quotient)].concat(),
            None => vec![(poly, false)],
        },
        Err(irreducible) => vec![(poly, irreducible)],
    }
}

/// A divisor, or else whether it is proven that there is none.
fn proper_divisor(poly: &Poly) -> Result<Poly, bool> {
    let mut degrees = poly.degrees();
    degrees.sort_on(&|&(_, degree)| degree);
    let proper = |divisor: Poly| Some(divisor).filter(|d| !d.is_constant());
    for &(symbol, degree) in &degrees {
        if let Some(content) = proper(gcd_of_all(poly.coefficients(symbol))) {
            return Ok(content);
        }
        if degree == 1 {
            return Err(true);
        }
    }
    let &(symbol, degree) = degrees.first().ok_or(true)?;
    if let Some(repeated) = proper(gcd(poly, &poly.derivative(symbol))) {
        return Ok(repeated);
    }
    if degree > 2 && degrees.len() == 1 {
        let numbers: Vec<Rational> = poly.coefficients(symbol).iter().map(Poly::constant_term).collect();
        let [first, _, ..] = &numeric_factors(&numbers).ok_or(false)?[..] else { return Err(true) };
        let terms = (0..).zip(first).map(|(power, c)| (Monomial::new([(symbol, power)]), c.clone()));
        return Ok(Poly::new(terms.collect()).normalized().2);
    }
    if degree > 2 {
        return affine_divisor(poly, symbol).ok_or(false);
    }
    let c = poly.coefficients(symbol);
    let root = (&(&c[1] * &c[1]) - &(&c[2] * &c[0]).scaled(&Rational::Small(4))).sqrt().ok_or(true)?;
    proper(gcd(poly, &(&poly.derivative(symbol) - &root))).ok_or(false)
}

/// Looks for a divisor of total degree one: the tangent plane at a rational point of the zero set.
fn affine_divisor(poly: &Poly, symbol: Symbol) -> Option<Poly> {
    let sample = |s: Symbol| Rational::Small(2 + (s.scrambled() % 251) as i64);
    let evaluate = |p: &Poly, at: &dyn Fn(Symbol) -> Rational| {
        let term = |(m, value): &(Monomial, Rational)| {
            m.powers().iter().fold(value.clone(), |product, &(s, exponent)| &product * &at(s).pow(exponent as i32))
        };
        p.terms().iter().fold(Rational::ZERO, |sum, t| &sum + &term(t))
    };
    let image: Vec<Rational> = poly.coefficients(symbol).iter().map(|c| evaluate(c, &sample)).collect();
    numeric_factors(&image)?.into_iter().filter(|factor| factor.len() == 2).find_map(|linear| {
        let root = -&linear[0].over(&linear[1]);
        let at = |s: Symbol| if s == symbol { root.clone() } else { sample(s) };
        let plane = poly.degrees().into_iter().fold(Poly::default(), |plane, (s, _)| {
            &plane + &(&Poly::symbol(s) - &Poly::constant(at(s))).scaled(&evaluate(&poly.derivative(s), &at))
        });
        let plane = (plane.terms().len() > 1).then(|| plane.normalized().2)?;
        poly.exactly_over(&plane).map(|_| plane)
    })
}

/// The number of distinct real roots of a polynomial, lowest power first, by Sturm's theorem.
pub(super) fn count_real_roots(coefficients: &[Rational]) -> usize {
    let poly = exported(coefficients).primitive();
    let mut sequence = vec![poly.clone(), poly.derivative()];
    while let [.., before, last] = sequence.as_slice()
        && last.deg() > 0
    {
        let rest = -&(before % last);
        if rest.0.is_empty() {
            break;
        }
        sequence.push(rest.scale(&rest.content().abs().recip()));
    }
    // The changes of sign at minus or at plus infinity.
    let changes = |is_minus: bool| {
        let is_negative = |p: &polycore::Uni<BigRational>| p.lc().is_negative() != (is_minus && p.deg() % 2 == 1);
        sequence.windows(2).filter(|pair| is_negative(&pair[0]) != is_negative(&pair[1])).count()
    };
    changes(true) - changes(false)
}

/// The irreducible factors of a polynomial in numbers, all lowest power first. `None` past a degree at which the
/// search can take exponential time.
fn numeric_factors(coefficients: &[Rational]) -> Option<Vec<Vec<Rational>>> {
    (coefficients.len() <= HIGHEST_FACTORED_DEGREE + 1).then_some(())?;
    let factors = polyfactor::factor(&exported(coefficients));
    Some(factors.into_iter().map(|(factor, _)| factor.0.into_iter().map(Rational::from).collect()).collect())
}

/// The polynomial in the type of the crates, with a charge for what they then do with it.
fn exported(coefficients: &[Rational]) -> polycore::Uni<BigRational> {
    let bits = coefficients.iter().map(|c| c.big().numer().bits() as usize).max().unwrap_or(0);
    charge(coefficients.len().pow(3) * (16 + bits) * (1 + bits / 64) / 4);
    polycore::Uni::new(coefficients.iter().map(Rational::big).collect())
}
