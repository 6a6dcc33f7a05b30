//! Rational functions, kept as a number times powers of polynomials.
//!
//! Products stay factored, and a sum expands only what its terms do not share. Denominators are split into their
//! factors, so cancelling is mostly a trial division and seldom a greatest common divisor.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::BTreeSet;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use smallvec::SmallVec;

use super::budget::{HIGHEST_DEGREE, charge, require};
use super::factor::{gcd, split};
use super::poly::Monomial;
use super::rational::Rational;
use super::{Poly, Residue, Symbol};
use crate::sorting::Sort;

/// A power of a single name, or of a normalized polynomial with several terms.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    pub poly: Arc<Poly>,
    pub exponent: i32,
    irreducible: bool,
    /// The first name of the first term, which settles most comparisons.
    lead: Symbol,
    has_roots: bool,
}

impl Factor {
    /// `None` for a number.
    fn new(poly: Poly, exponent: i32, irreducible: bool) -> Option<Factor> {
        let lead = poly.terms().first()?.0.powers().first()?.0;
        Some(Factor { has_roots: poly.highest_root().is_some(), poly: Arc::new(poly), exponent, irreducible, lead })
    }

    fn of_symbol(symbol: Symbol, exponent: u32) -> Factor {
        let has_roots = symbol.square().is_some();
        Factor {
            poly: symbol.shared(Poly::symbol),
            exponent: exponent as i32,
            irreducible: true,
            lead: symbol,
            has_roots,
        }
    }

    fn is_symbol(&self) -> bool {
        self.poly.terms().len() == 1
    }

    /// The order of the factors of an expression, which is the falling order of their polynomials.
    fn order(&self, other: &Factor) -> Ordering {
        match self.lead.cmp(&other.lead) {
            Ordering::Equal if !Arc::ptr_eq(&self.poly, &other.poly) => other.poly.cmp(&self.poly),
            by_name => by_name,
        }
    }

    /// The polynomial without its exponent.
    pub fn base(&self) -> Expr {
        Expr { number: Rational::ONE, factors: vec![Factor { exponent: 1, ..self.clone() }] }
    }
}

/// An exact rational function of named parameters and their square roots.
///
/// It is parsed from text, printed as ASCII with `^`, and compared by value.
///
/// ```
/// use hjmkit::algebra::Expr;
/// let ratio: Expr = "(k1^2 - k2^2)/(k1 + k2)".parse()?;
/// assert_eq!(ratio.to_string(), "k1 - k2");
/// assert_eq!(ratio, "-(k2 - k1)".parse()?);
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone)]
pub struct Expr {
    number: Rational,
    /// Distinct, the greatest polynomial first.
    factors: Vec<Factor>,
}

impl Expr {
    pub(crate) const ZERO: Expr = Expr { number: Rational::ZERO, factors: Vec::new() };
    pub(crate) const ONE: Expr = Expr { number: Rational::ONE, factors: Vec::new() };

    pub(crate) fn integer(value: i64) -> Expr {
        Expr::constant(Rational::Small(value))
    }

    /// The number `numerator / denominator`, for a denominator that is not zero.
    pub(crate) fn ratio(numerator: i64, denominator: i64) -> Expr {
        Expr::constant(Rational::Small(numerator).over(&Rational::Small(denominator)))
    }

    /// The shortest decimal that reads back as `value`, which is what a person who wrote it meant.
    pub(crate) fn decimal(value: f64) -> crate::Result<Expr> {
        match value.is_finite() {
            true => format!("{value:e}").parse(),
            false => Err(crate::Error::Impossible(format!("{value} is not a finite number"))),
        }
    }

    pub(super) fn constant(number: Rational) -> Expr {
        Expr { number, factors: Vec::new() }
    }

    pub(crate) fn symbol(symbol: Symbol) -> Expr {
        Expr { number: Rational::ONE, factors: vec![Factor::of_symbol(symbol, 1)] }
    }

    pub(crate) fn named(name: &str) -> Expr {
        Expr::symbol(Symbol::new(name))
    }

    pub(super) fn from_poly(poly: Poly) -> Expr {
        if poly.terms().is_empty() {
            return Expr::ZERO;
        }
        if let Some((root, 2..)) = poly.highest_root() {
            let root = (poly.coefficients(root), Expr::symbol(root));
            return Expr::sum(root.0.into_iter().enumerate().map(|(i, c)| &Expr::from_poly(c) * &root.1.pow(i)));
        }
        let (number, monomial, rest) = poly.normalized();
        require(rest.terms().iter().flat_map(|term| term.0.powers()).all(|power| power.1 <= HIGHEST_DEGREE));
        let factors = monomial.powers().iter().map(|&(symbol, exponent)| Factor::of_symbol(symbol, exponent)).collect();
        let mut expr = Expr { number, factors };
        expr.include_poly(rest, 1, false);
        expr
    }

    fn include_poly(&mut self, poly: Poly, exponent: i32, irreducible: bool) {
        if let Some(factor) = Factor::new(poly, exponent, irreducible) {
            self.include(factor);
        }
    }

    /// Multiplies by a factor, and cancels it against an equal one only.
    fn include(&mut self, factor: Factor) {
        if factor.exponent == 0 {
            return;
        }
        match self.factors.binary_search_by(|known| known.order(&factor)) {
            Ok(at) if self.factors[at].exponent + factor.exponent == 0 => drop(self.factors.remove(at)),
            Ok(at) => {
                self.factors[at].exponent += factor.exponent;
                self.factors[at].irreducible |= factor.irreducible;
            }
            Err(at) => self.factors.insert(at, factor),
        }
    }

    /// Cancels what the numerator and the denominator share.
    fn reduced(mut self) -> Expr {
        let shared = |above: &Factor, below: &Factor| match (above.irreducible, below.irreducible) {
            (true, true) => None,
            (false, true) => Some((above.poly.exactly_over(&below.poly)?, Poly::default(), (*below.poly).clone())),
            _ => {
                let common = Some(gcd(&above.poly, &below.poly)).filter(|common| !common.is_constant())?;
                Some((above.poly.exactly_over(&common)?, below.poly.exactly_over(&common)?, common))
            }
        };
        loop {
            let sums = |sign: i32| self.factors.iter().filter(move |f| f.exponent * sign > 0 && !f.is_symbol());
            let mut pairs = sums(-1).flat_map(|below| sums(1).map(move |above| (above, below)));
            let found = pairs.find_map(|(above, below)| Some((above.clone(), below.clone(), shared(above, below)?)));
            let Some((above, below, (above_rest, below_rest, common))) = found else { return self };
            for (old, rest) in [(above, above_rest), (below, below_rest)] {
                self.include_poly(rest, old.exponent, false);
                self.include_poly(common.clone(), old.exponent, old.irreducible);
                self.include(Factor { exponent: -old.exponent, ..old });
            }
        }
    }

    /// Replaces the square of each root that is a factor.
    fn without_squared_roots(mut self) -> Expr {
        let squared = |f: &Factor| f.has_roots && f.is_symbol() && f.exponent.abs() > 1;
        let Some(at) = self.factors.iter().position(squared) else { return self };
        let factor = self.factors.remove(at);
        let square = factor.lead.square().map_or(Expr::ONE, |square| square.signed_power(factor.exponent / 2));
        self.include(Factor { exponent: factor.exponent % 2, ..factor });
        &self * &square
    }

    /// The same value, with each factor of at most `largest` terms split as far as possible.
    pub(crate) fn factored(&self, largest: usize) -> Expr {
        let mut expr = Expr::constant(self.number.clone());
        for factor in &self.factors {
            if factor.irreducible || factor.poly.terms().len() > largest {
                expr.include(factor.clone());
                continue;
            }
            for (poly, irreducible) in split((*factor.poly).clone()) {
                expr.include_poly(poly, factor.exponent, irreducible);
            }
        }
        expr
    }

    pub(crate) fn number(&self) -> &Rational {
        &self.number
    }

    pub(crate) fn factors(&self) -> &[Factor] {
        &self.factors
    }

    /// The distinct factors of the numerator, each as an expression.
    pub(crate) fn numerator_factors(&self) -> Vec<Expr> {
        self.numerator().factored(usize::MAX).factors.iter().map(Factor::base).collect()
    }

    /// The polynomials above the line, without the number.
    pub(crate) fn numerator(&self) -> Expr {
        let number = if self.is_zero() { Rational::ZERO } else { Rational::ONE };
        Expr { number, factors: self.factors.iter().filter(|f| f.exponent > 0).cloned().collect() }
    }

    /// The polynomials below the line.
    pub(crate) fn denominator(&self) -> Expr {
        let below = self.factors.iter().filter(|f| f.exponent < 0);
        Expr { number: Rational::ONE, factors: below.map(|f| Factor { exponent: -f.exponent, ..f.clone() }).collect() }
    }

    /// The numerator as a polynomial in `unknowns`: the coefficient of each product of them.
    pub(super) fn collected(&self, unknowns: &[Symbol]) -> BTreeMap<Monomial, Expr> {
        let mut parts = BTreeMap::<Monomial, Vec<_>>::new();
        for (monomial, value) in self.expanded().into_terms() {
            let part =
                |is_own| Monomial::new(monomial.powers().iter().copied().filter(|p| unknowns.contains(&p.0) == is_own));
            parts.entry(part(true)).or_default().push((part(false), value));
        }
        parts.into_iter().map(|(key, terms)| (key, Expr::from_poly(Poly::new(terms)))).collect()
    }

    /// The number times the numerator, multiplied out.
    pub(super) fn expanded(&self) -> Poly {
        let above = || self.factors.iter().filter(|f| f.exponent > 0);
        let names = Monomial::new(above().filter(|f| f.is_symbol()).map(|f| (f.lead, f.exponent as u32)));
        let mut sums: SmallVec<[&Factor; 8]> = above().filter(|f| !f.is_symbol()).collect();
        sums.sort_on(&|f| f.poly.terms().len());
        let powers = sums.into_iter().flat_map(|f| std::iter::repeat_n(&*f.poly, f.exponent as usize));
        powers.fold(Poly::term(names, self.number.clone()), |product, poly| &product * poly)
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.number.is_zero()
    }

    /// Whether the value involves no name.
    pub(crate) fn is_constant(&self) -> bool {
        self.factors.is_empty()
    }

    /// Whether the expression is printed with a leading minus sign.
    pub(crate) fn looks_negative(&self) -> bool {
        self.number.is_negative()
    }

    /// A count of terms, for choosing the simpler of two expressions.
    pub(crate) fn size(&self) -> usize {
        self.factors.iter().map(|f| f.poly.terms().len()).sum()
    }

    pub(crate) fn symbols(&self) -> Vec<Symbol> {
        Expr::symbols_of([self])
    }

    /// The parameters, also those under a square root.
    pub(crate) fn symbols_of<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Symbol> {
        fn parameters(atoms: BTreeSet<Symbol>) -> Vec<Symbol> {
            atoms.into_iter().filter(|symbol| symbol.square().is_none() && symbol.constant().is_none()).collect()
        }
        parameters(Expr::atoms_of(exprs))
    }

    /// The parameters and the square roots, at any depth.
    pub(super) fn atoms_of<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> BTreeSet<Symbol> {
        let mut atoms = BTreeSet::new();
        for expr in exprs {
            expr.add_atoms(&mut atoms);
        }
        atoms
    }

    fn add_atoms(&self, atoms: &mut BTreeSet<Symbol>) {
        for (atom, _) in self.factors.iter().flat_map(|factor| factor.poly.degrees()) {
            if let Some(square) = atoms.insert(atom).then(|| atom.square()).flatten() {
                square.add_atoms(atoms);
            }
        }
    }

    pub(crate) fn has_roots(&self) -> bool {
        self.factors.iter().any(|f| f.has_roots)
    }

    pub(crate) fn contains(&self, symbol: Symbol) -> bool {
        self.factors.iter().any(|f| f.poly.degree(symbol) > 0) || self.has_under_a_root(symbol)
    }

    pub(crate) fn reciprocal(&self) -> Option<Expr> {
        (!self.is_zero()).then(|| self.factored(usize::MAX).signed_power(-1))
    }

    /// The quotient, unless `divisor` is zero.
    pub(crate) fn over(&self, divisor: &Expr) -> Option<Expr> {
        Some(self * &divisor.reciprocal()?)
    }

    pub(crate) fn pow(&self, exponent: usize) -> Expr {
        if exponent == 0 { Expr::ONE } else { self.signed_power(exponent as i32) }
    }

    fn signed_power(&self, power: i32) -> Expr {
        let factors: Vec<_> =
            self.factors.iter().map(|f| Factor { exponent: f.exponent.saturating_mul(power), ..f.clone() }).collect();
        require(factors.iter().all(|f| f.exponent.unsigned_abs() <= HIGHEST_DEGREE));
        Expr { number: self.number.pow(power), factors }.without_squared_roots()
    }

    /// A rational function whose square this is, if there is one.
    pub(crate) fn sqrt(&self) -> Option<Expr> {
        let mut root = Expr::constant(self.number.sqrt()?);
        for factor in self.factored(usize::MAX).factors {
            root.include(Factor { exponent: (factor.exponent % 2 == 0).then_some(factor.exponent / 2)?, ..factor });
        }
        Some(root)
    }

    fn has_factors_of(&self, other: &Expr) -> bool {
        let same = |(a, b): (&Factor, &Factor)| a.exponent == b.exponent && a.lead == b.lead && a.poly == b.poly;
        self.factors.len() == other.factors.len() && self.factors.iter().zip(&other.factors).all(same)
    }

    pub(crate) fn sum(terms: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::sum_of(&mut terms.into_iter())
    }

    fn sum_of(terms: &mut dyn Iterator<Item = Expr>) -> Expr {
        let mut terms: SmallVec<[Expr; 4]> = terms.filter(|term| !term.is_zero()).collect();
        if terms.windows(2).all(|pair| pair[0].has_factors_of(&pair[1])) {
            let number = terms.iter().fold(Rational::ZERO, |sum, term| &sum + &term.number);
            return terms.pop().filter(|_| !number.is_zero()).map_or(Expr::ZERO, |term| Expr { number, ..term });
        }
        let exponent_in = |term: &Expr, of: &Factor| {
            term.factors.iter().find(|f| f.lead == of.lead && f.poly == of.poly).map_or(0, |f| f.exponent)
        };
        let mut common = Expr::ONE;
        for (i, term) in terms.iter().enumerate() {
            charge(terms.len() * term.factors.len() / 8);
            for factor in term.factors.iter().filter(|f| i == 0 || f.exponent < 0) {
                if exponent_in(&common, factor) == 0 {
                    let exponent = terms.iter().map(|term| exponent_in(term, factor)).min().unwrap_or(0);
                    common.include(Factor { exponent, ..factor.clone() });
                }
            }
        }
        let mut expanded = Vec::new();
        for mut term in terms {
            common.factors.iter().for_each(|f| term.include(Factor { exponent: -f.exponent, ..f.clone() }));
            expanded.extend(term.expanded().into_terms());
            require(expanded.len() <= 2 * super::budget::LARGEST_PRODUCT);
        }
        &Expr::from_poly(Poly::new(expanded)) * &common
    }

    pub(crate) fn product(factors: impl IntoIterator<Item = Expr>) -> Expr {
        factors.into_iter().fold(Expr::ONE, |product, factor| &product * &factor)
    }

    /// The derivative with every square root held fixed.
    pub(super) fn partial_derivative(&self, symbol: Symbol) -> Expr {
        Expr::sum(self.factors.iter().filter(|f| f.poly.degree(symbol) > 0).map(|factor| {
            let mut rest = self * &Expr::integer(factor.exponent.into());
            rest.include(Factor { exponent: -1, ..factor.clone() });
            &rest * &Expr::from_poly(factor.poly.derivative(symbol))
        }))
    }

    /// Replaces names all at once. `None` if a denominator becomes zero, or a number under a root negative.
    pub(crate) fn substitute(&self, bindings: &Bindings) -> Option<Expr> {
        let mut result = Expr::constant(self.number.clone());
        for factor in &self.factors {
            let roots = if factor.has_roots { factor.poly.changed_roots(bindings)? } else { Bindings::new() };
            if roots.is_empty() && !factor.poly.degrees().iter().any(|(symbol, _)| bindings.contains_key(symbol)) {
                result = &result * &Expr { number: Rational::ONE, factors: vec![factor.clone()] };
                continue;
            }
            let value_of =
                |s: Symbol| bindings.get(&s).or_else(|| roots.get(&s)).cloned().unwrap_or_else(|| Expr::symbol(s));
            let value = Expr::sum(factor.poly.terms().iter().map(|(monomial, number)| {
                let powers = monomial.powers().iter().map(|&(s, exponent)| value_of(s).pow(exponent as usize));
                &Expr::product(powers) * &Expr::constant(number.clone())
            }));
            let value = if factor.exponent < 0 { value.reciprocal()? } else { value };
            result = &result * &value.pow(factor.exponent.unsigned_abs() as usize);
        }
        Some(result)
    }

    /// The numerator and the denominator at the fixed point of [`Residue`].
    fn residues(&self) -> (Residue, Residue) {
        self.factors.iter().fold((Residue::of_rational(&self.number), Residue::ONE), |(above, below), factor| {
            let power = factor.poly.residues(None)[0].pow(factor.exponent.unsigned_abs().into());
            if factor.exponent > 0 { (above * power, below) } else { (above, below * power) }
        })
    }

    pub(crate) fn residue(&self) -> Residue {
        let (above, below) = self.residues();
        above * below.inverse()
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        if self.has_roots() || other.has_roots() {
            return (self - other).is_zero();
        }
        let agree_modulo_a_prime = || {
            let ((a, b), (c, d)) = (self.residues(), other.residues());
            a * d == b * c
        };
        // Factors are primitive with a positive first term, so equal values have equal numbers.
        self.number == other.number
            && (self.has_factors_of(other) || agree_modulo_a_prime() && (self - other).is_zero())
    }
}

impl Add for &Expr {
    type Output = Expr;
    fn add(self, other: &Expr) -> Expr {
        Expr::sum([self.clone(), other.clone()])
    }
}

impl Sub for &Expr {
    type Output = Expr;
    fn sub(self, other: &Expr) -> Expr {
        Expr::sum([self.clone(), -other])
    }
}

impl Neg for &Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        Expr { number: -&self.number, factors: self.factors.clone() }
    }
}

impl Mul for &Expr {
    type Output = Expr;
    fn mul(self, other: &Expr) -> Expr {
        if self.is_zero() || other.is_zero() {
            return Expr::ZERO;
        }
        charge(1 + self.factors.len() + other.factors.len());
        let mut factors = Vec::with_capacity(self.factors.len() + other.factors.len());
        let mut rest = other.factors.iter().peekable();
        for factor in &self.factors {
            let mut factor = factor.clone();
            while let Some(next) = rest.peek() {
                match next.order(&factor) {
                    Ordering::Less => factors.push((*next).clone()),
                    Ordering::Equal => {
                        factor.exponent += next.exponent;
                        factor.irreducible |= next.irreducible;
                    }
                    Ordering::Greater => break,
                }
                rest.next();
            }
            factors.extend((factor.exponent != 0).then_some(factor));
        }
        factors.extend(rest.cloned());
        let product = Expr { number: &self.number * &other.number, factors };
        if self.is_constant() || other.is_constant() { product } else { product.reduced() }.without_squared_roots()
    }
}

/// Values for names.
pub(crate) type Bindings = std::collections::BTreeMap<Symbol, Expr>;
