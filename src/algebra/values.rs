//! The constants π and e, and the value of an expression in floating point.
//!
//! A constant is a name that takes no value. No polynomial is zero at either, so the algebra treats it like any other.

use super::expr::Factor;
use super::{Expr, Symbol};

struct Constant(f64);

/// How π is written in a file, where a bare `pi` is a parameter.
pub(super) const PI: &str = "pi()";
pub(super) const E: &str = "exp(1)";

impl Symbol {
    /// Its value, if it is π or e.
    pub fn constant(self) -> Option<f64> {
        self.meaning::<Constant>().map(|own| own.0)
    }
}

impl Expr {
    pub(crate) fn pi() -> Expr {
        Expr::symbol(Symbol::defined(PI, Constant(std::f64::consts::PI)))
    }

    pub(super) fn e() -> Expr {
        Expr::symbol(Symbol::defined(E, Constant(std::f64::consts::E)))
    }

    /// The value with the numbers that `of` gives to the parameters, if it gives them all.
    pub(crate) fn value(&self, of: &dyn Fn(Symbol) -> Option<f64>) -> Option<f64> {
        let power = |&(name, exponent): &(Symbol, u32)| {
            let base =
                name.square().map_or_else(|| name.constant().or_else(|| of(name)), |own| own.value(of).map(f64::sqrt));
            Some(base?.powi(exponent as i32))
        };
        let factor = |f: &Factor| {
            let terms = f.poly.terms().iter();
            let terms = terms.map(|(m, c)| Some(c.to_f64() * m.powers().iter().map(power).product::<Option<f64>>()?));
            Some(terms.sum::<Option<f64>>()?.powi(f.exponent))
        };
        Some(self.number().to_f64() * self.factors().iter().map(factor).product::<Option<f64>>()?)
    }

    /// Whether one of its numbers has so many digits that floating point could miss a difference in the last.
    pub(crate) fn has_long_numbers(&self) -> bool {
        let numbers = self.factors().iter().flat_map(|f| f.poly.terms()).map(|term| &term.1).chain([self.number()]);
        numbers.map(|own| own.big()).any(|own| own.numer().bits().max(own.denom().bits()) > 27)
    }

    /// The value of an expression without parameters.
    pub(crate) fn approximation(&self) -> Option<f64> {
        self.value(&|_| None)
    }
}
