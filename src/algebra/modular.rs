//! Exact arithmetic modulo the prime 2⁶¹ − 1, at one fixed pseudo-random value for each name.
//!
//! A value that is not zero here proves that the expression is not zero. A rank found here is a lower bound on the
//! generic rank, and equals it except with a probability of about (degree)/2⁶¹.

use std::ops::{Add, Mul, Sub};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;

use super::rational::Rational;

const PRIME: u64 = (1 << 61) - 1;

/// `a + b i`. Every number has a square root among these, and `b` is zero in an expression without one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Residue(u64, u64);

fn times(a: u64, b: u64) -> u64 {
    let wide = u128::from(a) * u128::from(b);
    ((wide as u64 & PRIME) + (wide >> 61) as u64) % PRIME
}

impl Residue {
    pub const ZERO: Residue = Residue(0, 0);
    pub const ONE: Residue = Residue(1, 0);

    pub(super) fn of_hash(hash: u64) -> Residue {
        Residue(hash % PRIME, 0)
    }

    pub(super) fn of_rational(value: &Rational) -> Residue {
        let reduce = |n: &BigInt| Residue(n.mod_floor(&PRIME.into()).to_u64().unwrap_or(0), 0);
        match value {
            Rational::Small(n) => Residue(n.rem_euclid(PRIME as i64) as u64, 0),
            Rational::Big(value) => reduce(value.numer()) * reduce(value.denom()).inverse(),
        }
    }

    pub(super) fn pow(self, mut exponent: u64) -> Residue {
        let (mut square, mut power) = (self, Residue::ONE);
        while exponent > 1 {
            if exponent & 1 == 1 {
                power = power * square;
            }
            (square, exponent) = (square * square, exponent >> 1);
        }
        if exponent == 1 { power * square } else { power }
    }

    /// The reciprocal, and zero for zero.
    pub(super) fn inverse(self) -> Residue {
        let conjugate = Residue(self.0, (PRIME - self.1) % PRIME);
        if self == Residue::ONE { self } else { conjugate * (self * conjugate).pow(PRIME - 2) }
    }

    /// A square root, unless this is itself an imaginary one.
    pub(super) fn sqrt(self) -> Option<Residue> {
        let root = self.pow((PRIME + 1) / 4);
        (self.1 == 0).then(|| if root * root == self { root } else { Residue(0, root.0) })
    }
}

impl Add for Residue {
    type Output = Residue;
    fn add(self, other: Residue) -> Residue {
        Residue((self.0 + other.0) % PRIME, (self.1 + other.1) % PRIME)
    }
}

impl Sub for Residue {
    type Output = Residue;
    fn sub(self, other: Residue) -> Residue {
        Residue((self.0 + PRIME - other.0) % PRIME, (self.1 + PRIME - other.1) % PRIME)
    }
}

impl Mul for Residue {
    type Output = Residue;
    #[inline]
    fn mul(self, Residue(c, d): Residue) -> Residue {
        match self {
            Residue(a, 0) if d == 0 => Residue(times(a, c), 0),
            Residue(a, b) => Residue(times(a, c), times(a, d)) - Residue(times(b, d), (PRIME - times(b, c)) % PRIME),
        }
    }
}

/// The earliest columns that span all the columns of a matrix given by its rows. Their number is its rank.
pub(crate) fn independent_columns(mut rows: Vec<Vec<Residue>>) -> Vec<usize> {
    let mut pivots = Vec::new();
    for column in 0..rows.first().map_or(0, Vec::len) {
        let Some(found) = rows.iter().position(|row| row[column] != Residue::ZERO) else { continue };
        let pivot = rows.swap_remove(found);
        let reciprocal = pivot[column].inverse();
        for row in &mut rows {
            let ratio = row[column] * reciprocal;
            row.iter_mut().zip(&pivot).for_each(|(entry, &p)| *entry = *entry - ratio * p);
        }
        pivots.push(column);
    }
    pivots
}

/// Whether two univariate polynomials, lowest power first, keep their degrees here and share no factor.
pub(super) fn are_coprime(mut a: Vec<Residue>, mut b: Vec<Residue>) -> bool {
    if a.last() == Some(&Residue::ZERO) || b.last() == Some(&Residue::ZERO) {
        return false;
    }
    while let Some(&lead) = b.last() {
        while a.len() >= b.len() {
            let (top, shift) = (a[a.len() - 1], a.len() - b.len());
            a.iter_mut().for_each(|c| *c = *c * lead);
            a[shift..].iter_mut().zip(&b).for_each(|(c, &d)| *c = *c - top * d);
            a.pop();
        }
        while a.last() == Some(&Residue::ZERO) {
            a.pop();
        }
        std::mem::swap(&mut a, &mut b);
    }
    a.len() == 1
}
