//! Greatest common divisors and factors of polynomials. The only file that calls the polynomial crates.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::Symbol;
use super::budget::charge;
use super::modular::are_coprime;
use super::poly::{Monomial, Poly};
use super::rational::Rational;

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
    polys.sort_by_key(|p| p.terms().len());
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
/// irreducible. Factors of degree three or more in every name may stay joined.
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
    degrees.sort_by_key(|&(_, degree)| degree);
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
    rational_roots(&image).into_iter().find_map(|root| {
        let at = |s: Symbol| if s == symbol { root.clone() } else { sample(s) };
        let plane = poly.degrees().into_iter().fold(Poly::default(), |plane, (s, _)| {
            &plane + &(&Poly::symbol(s) - &Poly::constant(at(s))).scaled(&evaluate(&poly.derivative(s), &at))
        });
        let plane = (plane.terms().len() > 1).then(|| plane.normalized().2)?;
        poly.exactly_over(&plane).map(|_| plane)
    })
}

/// The Sturm sequence of the square-free part of a polynomial, lowest power first. Each member has coprime integer
/// coefficients.
struct Sturm(Vec<polycore::Uni<BigRational>>);

impl Sturm {
    fn new(coefficients: &[Rational]) -> Option<Sturm> {
        let bits = coefficients.iter().map(|c| c.big().numer().bits() as usize).max().unwrap_or(0);
        charge(coefficients.len().pow(3) * (16 + bits) * (1 + bits / 64));
        let poly = polycore::Uni::new(coefficients.iter().map(Rational::big).collect());
        let poly = (poly.deg() > 0).then(|| poly.exact(&poly.gcd(&poly.derivative())))??.primitive();
        let mut members = vec![poly.clone(), poly.derivative()];
        while let [.., before, last] = members.as_slice()
            && last.deg() > 0
        {
            let rest = -&(before % last);
            members.push(rest.scale(&rest.content().abs().recip()));
        }
        Some(Sturm(members))
    }

    /// The sign changes at `numerator / denominator`. Between two points, they fall by the number of roots.
    fn changes(&self, numerator: &BigInt, denominator: &BigInt) -> usize {
        let sign = |poly: &polycore::Uni<BigRational>| {
            let horner = |(sum, scale): (BigInt, BigInt), c: &BigRational| {
                (sum * numerator + c.numer() * &scale, scale * denominator)
            };
            poly.0.iter().rev().fold((BigInt::ZERO, BigInt::one()), horner).0.sign()
        };
        let signs: Vec<_> = self.0.iter().map(sign).filter(|&s| s != num_bigint::Sign::NoSign).collect();
        signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }
}

/// The number of distinct real roots of a polynomial, lowest power first.
pub(super) fn count_real_roots(coefficients: &[Rational]) -> usize {
    let at = |sturm: &Sturm, infinity: i32| sturm.changes(&infinity.into(), &BigInt::ZERO);
    Sturm::new(coefficients).map_or(0, |sturm| at(&sturm, -1) - at(&sturm, 1))
}

/// Every rational root is a whole number over the leading coefficient, so a bisection on whole numbers finds it.
fn rational_roots(coefficients: &[Rational]) -> Vec<Rational> {
    let Some(sturm) = Sturm::new(coefficients) else { return Vec::new() };
    let (poly, mut roots) = (&sturm.0[0], Vec::new());
    let lead = poly.lc().numer().abs();
    let bound: BigInt = poly.0.iter().map(|c| c.numer().abs()).sum();
    let point = |at: BigInt| (sturm.changes(&at, &lead), at);
    let mut intervals = vec![(point(-&bound), point(bound))];
    while let Some((low, high)) = intervals.pop() {
        if low.0 > high.0 && (&high.1 - &low.1).is_one() {
            let candidate = BigRational::new(high.1, lead.clone());
            roots.extend(poly.eval(&candidate).is_zero().then(|| candidate.into()));
        } else if low.0 > high.0 {
            let middle = point((&low.1 + &high.1) >> 1);
            intervals.extend([(low, middle.clone()), (middle, high)]);
        }
    }
    roots
}
