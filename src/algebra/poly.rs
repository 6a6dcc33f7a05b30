//! Sparse polynomials in any names, in one fixed lexicographic order.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::{Add, Mul, Sub};

use smallvec::SmallVec;

use super::budget::{LARGEST_PRODUCT, charge, charge_names, require};
use super::rational::Rational;
use super::{Residue, Symbol};

type Powers = SmallVec<[(Symbol, u32); 5]>;

/// Names in increasing order, each with a positive exponent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Monomial(Powers);

impl Monomial {
    pub fn is_square(&self) -> bool {
        self.powers().iter().all(|power| power.1 % 2 == 0)
    }

    pub(super) fn new(powers: impl IntoIterator<Item = (Symbol, u32)>) -> Monomial {
        let powers: Powers = powers.into_iter().filter(|&(_, exponent)| exponent > 0).collect();
        charge_names(powers.len());
        Monomial(powers)
    }

    pub fn powers(&self) -> &[(Symbol, u32)] {
        &self.0
    }

    pub(super) fn degree(&self, symbol: Symbol) -> u32 {
        charge_names(self.0.len() / 8);
        self.0.iter().find(|power| power.0 == symbol).map_or(0, |power| power.1)
    }

    fn times(&self, other: &Monomial) -> Monomial {
        charge_names(self.0.len().max(other.0.len()));
        let mut product = Powers::from_slice(&self.0);
        let mut at = 0;
        for &(symbol, exponent) in other.powers() {
            at += product[at..].iter().take_while(|power| power.0 < symbol).count();
            match product.get_mut(at) {
                Some(power) if power.0 == symbol => power.1 += exponent,
                _ => product.insert(at, (symbol, exponent)),
            }
        }
        Monomial(product)
    }

    fn over(&self, divisor: &Monomial) -> Option<Monomial> {
        let divides = divisor.0.iter().all(|&(symbol, exponent)| self.degree(symbol) >= exponent);
        divides.then(|| Monomial::new(self.0.iter().map(|&(s, exponent)| (s, exponent - divisor.degree(s)))))
    }
}

impl Ord for Monomial {
    fn cmp(&self, other: &Self) -> Ordering {
        match self.0.iter().zip(other.powers()).find(|(a, b)| a != b) {
            Some((a, b)) => b.0.cmp(&a.0).then(a.1.cmp(&b.1)),
            None => self.0.len().cmp(&other.0.len()),
        }
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Terms that are not zero, the greatest monomial first.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Poly(Vec<(Monomial, Rational)>);

impl Poly {
    pub(super) fn new(mut terms: Vec<(Monomial, Rational)>) -> Poly {
        charge(terms.len());
        terms.iter().for_each(|term| charge_names(term.0.0.len()));
        terms.sort_by(|a, b| b.0.cmp(&a.0));
        terms.dedup_by(|later, kept| {
            let alike = later.0 == kept.0;
            if alike {
                kept.1 = &kept.1 + &later.1;
            }
            alike
        });
        terms.retain(|term| !term.1.is_zero());
        Poly(terms)
    }

    pub(super) fn constant(value: Rational) -> Poly {
        Poly::term(Monomial::default(), value)
    }

    pub(super) fn term(monomial: Monomial, value: Rational) -> Poly {
        Poly(if value.is_zero() { Vec::new() } else { vec![(monomial, value)] })
    }

    pub(super) fn symbol(symbol: Symbol) -> Poly {
        Poly(vec![(Monomial::new([(symbol, 1)]), Rational::ONE)])
    }

    pub fn terms(&self) -> &[(Monomial, Rational)] {
        &self.0
    }

    pub(super) fn into_terms(self) -> Vec<(Monomial, Rational)> {
        self.0
    }

    pub(super) fn is_constant(&self) -> bool {
        self.0.first().is_none_or(|lead| lead.0.0.is_empty())
    }

    pub(super) fn constant_term(&self) -> Rational {
        self.0.last().filter(|term| term.0.0.is_empty()).map_or(Rational::ZERO, |term| term.1.clone())
    }

    pub(super) fn degree(&self, symbol: Symbol) -> u32 {
        self.0.iter().map(|term| term.0.degree(symbol)).max().unwrap_or(0)
    }

    /// Each name, in order, with its degree.
    pub(super) fn degrees(&self) -> Vec<(Symbol, u32)> {
        let mut degrees: Vec<(Symbol, u32)> = Vec::new();
        for &(symbol, exponent) in self.0.iter().flat_map(|term| term.0.powers()) {
            match degrees.binary_search_by(|known| known.0.cmp(&symbol)) {
                Ok(at) => degrees[at].1 = degrees[at].1.max(exponent),
                Err(at) => degrees.insert(at, (symbol, exponent)),
            }
        }
        charge_names(degrees.len());
        degrees
    }

    /// The coefficients of the powers of `symbol`, lowest first.
    pub(super) fn coefficients(&self, symbol: Symbol) -> Vec<Poly> {
        charge(self.0.len());
        let mut coefficients = vec![Poly::default(); self.degree(symbol) as usize + 1];
        for (monomial, value) in &self.0 {
            let rest = Monomial::new(monomial.0.iter().copied().filter(|power| power.0 != symbol));
            coefficients[monomial.degree(symbol) as usize].0.push((rest, value.clone()));
        }
        coefficients
    }

    pub(super) fn derivative(&self, symbol: Symbol) -> Poly {
        let unit = Monomial::new([(symbol, 1)]);
        let terms = self.0.iter().filter_map(|(monomial, value)| {
            Some((monomial.over(&unit)?, value * &Rational::Small(monomial.degree(symbol).into())))
        });
        Poly(terms.collect())
    }

    pub(super) fn scaled(&self, factor: &Rational) -> Poly {
        self * &Poly::constant(factor.clone())
    }

    /// Splits a polynomial that is not zero into a number, a monomial, and a rest that has coprime integer
    /// coefficients, the first of them positive.
    pub(super) fn normalized(mut self) -> (Rational, Monomial, Poly) {
        let size = self.0.iter().fold(Rational::ZERO, |size, term| size.gcd(&term.1));
        let number = if self.0[0].1.is_negative() { -&size } else { size };
        let mut common = self.0[self.0.len() - 1].0.clone();
        for (monomial, _) in &self.0 {
            common.0.retain(|power| {
                power.1 = power.1.min(monomial.degree(power.0));
                power.1 > 0
            });
        }
        for (monomial, value) in &mut self.0 {
            *value = value.over(&number);
            if !common.0.is_empty() {
                *monomial = monomial.over(&common).unwrap_or_default();
            }
        }
        (number, common, self)
    }

    /// The coefficients of the powers of `kept`, with every other name at its fixed residue.
    pub(super) fn residues(&self, kept: Option<Symbol>) -> Vec<Residue> {
        charge(self.0.len() / 4);
        let mut residues = vec![Residue::ZERO; kept.map_or(0, |s| self.degree(s) as usize) + 1];
        for (monomial, value) in &self.0 {
            charge_names(monomial.0.len());
            let (mut product, mut slot) = (Residue::of_rational(value), 0);
            for &(symbol, exponent) in monomial.powers() {
                match Some(symbol) == kept {
                    true => slot = exponent as usize,
                    false => product = product * symbol.residue().pow(exponent.into()),
                }
            }
            residues[slot] = residues[slot] + product;
        }
        residues
    }

    /// The quotient, if `divisor`, which is not zero, leaves no remainder.
    pub(super) fn exactly_over(&self, divisor: &Poly) -> Option<Poly> {
        let (lead, tail) = divisor.0.split_first()?;
        if let Some(last) = self.0.last() {
            last.0.over(&tail.last().unwrap_or(lead).0)?;
        }
        if let Some(&(symbol, _)) = lead.0.0.first().filter(|_| self.0.len() > 4)
            && super::modular::are_coprime(self.residues(Some(symbol)), divisor.residues(Some(symbol)))
        {
            return None;
        }
        let mut remainder: BTreeMap<Monomial, Rational> = self.0.iter().cloned().collect();
        let mut quotient = Vec::new();
        while let Some((monomial, value)) = remainder.pop_last() {
            if value.is_zero() {
                continue;
            }
            charge(2 * divisor.0.len());
            let step = (monomial.over(&lead.0)?, value.over(&lead.1));
            for (monomial, value) in tail {
                let slot = remainder.entry(monomial.times(&step.0)).or_insert(Rational::ZERO);
                *slot = &*slot + &-&(value * &step.1);
            }
            quotient.push(step);
        }
        Some(Poly(quotient))
    }

    /// The square root with a positive first term, if there is one.
    pub(super) fn sqrt(&self) -> Option<Poly> {
        let (monomial, value) = self.0.first()?;
        let lead = (Monomial::new(monomial.0.iter().map(|&(s, exponent)| (s, exponent / 2))), value.sqrt()?);
        let mut root = Poly(vec![lead.clone()]);
        let mut rest = self - &(&root * &root);
        while let Some((monomial, value)) = rest.0.first() {
            let next = (monomial.over(&lead.0)?, value.over(&(&lead.1 + &lead.1)));
            if next.0 >= lead.0 || next.0.0.iter().any(|&(s, exponent)| 2 * exponent > self.degree(s)) {
                return None;
            }
            let next = Poly(vec![next]);
            let larger = &root + &next;
            rest = &rest - &(&next * &(&root + &larger));
            root = larger;
        }
        Some(root)
    }
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: &Poly) -> Poly {
        Poly::new(self.0.iter().chain(&other.0).cloned().collect())
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: &Poly) -> Poly {
        Poly::new(self.0.iter().cloned().chain(other.0.iter().map(|(m, value)| (m.clone(), -value))).collect())
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: &Poly) -> Poly {
        let (short, long) = if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        let count = short.0.len() * long.0.len();
        require(count <= LARGEST_PRODUCT);
        charge(count);
        let mut terms = Vec::with_capacity(count);
        for (a, x) in &short.0 {
            terms.extend(long.0.iter().map(|(b, y)| (b.times(a), x * y)));
        }
        if short.0.len() == 1 { Poly(terms) } else { Poly::new(terms) }
    }
}
