//! Exact rational numbers, with a fast path for the small integers that most coefficients are.

use std::ops::{Add, Mul, Neg};

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::budget::{charge, require};

/// `Big` never holds a value that `Small` can. The derived order is for sorting only; it is not by size.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rational {
    Small(i64),
    Big(Box<BigRational>),
}

use Rational::{Big, Small};

impl From<BigRational> for Rational {
    fn from(value: BigRational) -> Self {
        let bits = (value.numer().bits() + value.denom().bits()) as usize;
        require(bits < 1 << 15);
        charge(4 + bits * bits / 8192);
        match value.numer().to_i64().filter(|&n| value.is_integer() && n != i64::MIN) {
            Some(small) => Small(small),
            None => Big(Box::new(value)),
        }
    }
}

impl Rational {
    pub const ZERO: Rational = Small(0);
    pub const ONE: Rational = Small(1);

    pub fn big(&self) -> BigRational {
        match self {
            Small(n) => BigRational::from_integer((*n).into()),
            Big(value) => (**value).clone(),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Small(0))
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Small(n) => *n < 0,
            Big(value) => value.is_negative(),
        }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Small(n) => *n as f64,
            Big(value) => value.to_f64().unwrap_or(f64::NAN),
        }
    }

    /// The quotient by a divisor that is not zero.
    pub fn over(&self, divisor: &Rational) -> Rational {
        match (self, divisor) {
            (Small(a), Small(b)) if a % b == 0 => Small(a / b),
            _ => (self.big() / divisor.big()).into(),
        }
    }

    pub fn pow(&self, exponent: i32) -> Rational {
        let power = (0..exponent.unsigned_abs()).fold(Rational::ONE, |power, _| &power * self);
        if exponent < 0 { Rational::ONE.over(&power) } else { power }
    }

    /// The largest rational of which both are whole multiples.
    pub fn gcd(&self, other: &Rational) -> Rational {
        if let (Small(a), Small(b)) = (self, other) {
            return Small(a.gcd(b));
        }
        let (a, b) = (self.big(), other.big());
        BigRational::new(a.numer().gcd(b.numer()), a.denom().lcm(b.denom())).into()
    }

    pub fn sqrt(&self) -> Option<Rational> {
        let root = |n: &BigInt| (!n.is_negative()).then(|| n.sqrt()).filter(|root| root * root == *n);
        let value = self.big();
        Some(BigRational::new(root(value.numer())?, root(value.denom())?).into())
    }

    #[inline]
    fn combine(
        &self,
        other: &Rational,
        small: impl Fn(i64, i64) -> Option<i64>,
        big: impl Fn(BigRational, BigRational) -> BigRational,
    ) -> Rational {
        if let (Small(a), Small(b)) = (self, other)
            && let Some(result) = small(*a, *b).filter(|&n| n != i64::MIN)
        {
            return Small(result);
        }
        big(self.big(), other.big()).into()
    }
}

impl Add for &Rational {
    type Output = Rational;
    fn add(self, other: &Rational) -> Rational {
        self.combine(other, i64::checked_add, |a, b| a + b)
    }
}

impl Mul for &Rational {
    type Output = Rational;
    fn mul(self, other: &Rational) -> Rational {
        self.combine(other, i64::checked_mul, |a, b| a * b)
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        match self {
            Small(n) => Small(-n),
            Big(value) => Big(Box::new(-(**value).clone())),
        }
    }
}

impl Rational {
    /// For a positive number, the largest `w` that leaves a whole number after a division by `w²`. Only squares of small
    /// primes are sought, and a square of all the rest.
    pub fn square_part(&self) -> Rational {
        let (mut rest, mut outside) = (self.big().numer() * self.big().denom(), BigInt::from(1));
        for prime in 2..1000u32 {
            let mut count = 0;
            while rest > BigInt::from(1) && &rest % prime == BigInt::from(0) {
                (rest, count) = (rest / prime, count + 1);
            }
            outside *= BigInt::from(prime).pow(count / 2);
        }
        let root = Some(rest.sqrt()).filter(|root| root * root == rest);
        BigRational::new(outside * root.unwrap_or(1.into()), self.big().denom().clone()).into()
    }
}
