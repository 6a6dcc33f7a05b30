//! The value of an exact expression at given numbers.

use super::program::Program;
use crate::algebra::{ExpPoly, Expr, Matrix, Symbol};
use crate::error::{Error, Result, refuse};

/// Compiles with `build`, which returns the step of the result, and runs the program once.
fn run(names: &[Symbol], values: &[(&str, f64)], build: impl FnOnce(&mut Program) -> usize) -> Result<f64> {
    let value_of = |name: &Symbol| match values.iter().find(|known| known.0 == name.name()) {
        Some(known) => Ok(known.1),
        None => Err(Error::input("values", format!("{name} has no number. Give one to each of {names:?}."))),
    };
    let (inputs, mut program) = (names.iter().map(value_of).collect::<Result<Vec<_>>>()?, Program::new(names));
    let step = build(&mut program);
    let value = program.run(&inputs)[step];
    if !value.is_finite() {
        refuse!("the expression divides by zero, overflows or takes the root of a negative number at these values");
    }
    Ok(value)
}

impl Expr {
    /// The value at these numbers for the names. Names that the expression lacks are ignored.
    pub fn evaluate(&self, values: &[(&str, f64)]) -> Result<f64> {
        run(&self.symbols(), values, |program| program.expr(self))
    }
}

impl Matrix {
    /// The rows at these numbers for the names.
    pub fn evaluate(&self, values: &[(&str, f64)]) -> Result<Vec<Vec<f64>>> {
        self.to_rows().iter().map(|row| row.iter().map(|entry| entry.evaluate(values)).collect()).collect()
    }
}

impl ExpPoly {
    /// The value at `x`, term by term as printed. Closed forms lose digits near a zero or repeated root, which
    /// `CompiledModel` does not.
    ///
    /// ```
    /// let hump: hjmkit::algebra::ExpPoly = "(a + x)*exp(-k*x)".parse()?;
    /// assert_eq!(hump.evaluate(2.0, &[("a", 1.0), ("k", 0.0)])?, 3.0);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn evaluate(&self, x: f64, values: &[(&str, f64)]) -> Result<f64> {
        let names = [self.symbols(), vec![Symbol::new("x")]].concat();
        run(&names, &[&[("x", x)], values].concat(), |program| program.exp_poly(self))
    }
}
