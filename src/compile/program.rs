//! Straight-line programs in which every common subexpression is computed once.

use std::collections::HashMap;

use crate::algebra::{ExpPoly, Expr, Poly, Symbol};

/// One step. Its operands are the indices of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Step {
    Input(usize),
    /// The bits of an `f64`.
    Number(u64),
    Negate(usize),
    Add(usize, usize),
    Subtract(usize, usize),
    Multiply(usize, usize),
    Divide(usize, usize),
    Sqrt(usize),
    Exp(usize),
    Sin(usize),
    Cos(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Program {
    pub inputs: Vec<Symbol>,
    pub steps: Vec<Step>,
    known: HashMap<Step, usize>,
}

impl Program {
    /// Every name of an expression that is added must be among `inputs`.
    pub fn new(inputs: &[Symbol]) -> Program {
        Program { inputs: inputs.to_vec(), steps: Vec::new(), known: HashMap::new() }
    }

    fn push(&mut self, step: Step) -> usize {
        *self.known.entry(step).or_insert_with(|| {
            self.steps.push(step);
            self.steps.len() - 1
        })
    }

    fn input(&mut self, symbol: Symbol) -> usize {
        if let Some(square) = symbol.square() {
            let square = self.expr(square);
            return self.push(Step::Sqrt(square));
        }
        if let Some(value) = symbol.constant() {
            return self.push(Step::Number(value.to_bits()));
        }
        let index = self.inputs.iter().position(|&input| input == symbol).expect("every name is an input");
        self.push(Step::Input(index))
    }

    fn power(&mut self, base: usize, exponent: u32) -> usize {
        match exponent {
            1 => base,
            _ if exponent % 2 == 1 => {
                let even = self.power(base, exponent - 1);
                self.push(Step::Multiply(base, even))
            }
            _ => {
                let half = self.power(base, exponent / 2);
                self.push(Step::Multiply(half, half))
            }
        }
    }

    /// The product of `factors` and `scale`. The number comes last, so that like monomials share their steps.
    fn product(&mut self, mut factors: Vec<usize>, scale: f64) -> usize {
        if scale != 1.0 || factors.is_empty() {
            factors.push(self.push(Step::Number(scale.to_bits())));
        }
        factors.into_iter().reduce(|a, b| self.push(Step::Multiply(a.min(b), a.max(b)))).unwrap_or_default()
    }

    fn poly(&mut self, poly: &Poly) -> usize {
        let mut sum = None;
        for (monomial, coefficient) in poly.terms() {
            let power = |&(symbol, exponent): &(Symbol, u32)| {
                let base = self.input(symbol);
                self.power(base, exponent)
            };
            let factors = monomial.powers().iter().map(power).collect();
            let term = self.product(factors, coefficient.to_f64().abs());
            // The first coefficient of a factor is positive.
            sum = Some(match sum {
                None => term,
                Some(sum) if coefficient.is_negative() => self.push(Step::Subtract(sum, term)),
                Some(sum) => self.push(Step::Add(sum, term)),
            });
        }
        sum.unwrap_or_default()
    }

    /// Adds the steps of `expr` in its factored form, which keeps differences of roots exact. Returns its index.
    pub fn expr(&mut self, expr: &Expr) -> usize {
        let (mut above, mut below) = (Vec::new(), Vec::new());
        for factor in expr.factors() {
            let base = self.poly(&factor.poly);
            let side = if factor.exponent > 0 { &mut above } else { &mut below };
            side.push(self.power(base, factor.exponent.unsigned_abs()));
        }
        let number = expr.number().to_f64();
        let is_negated = number == -1.0 && !above.is_empty();
        let mut value = self.product(above, if is_negated { 1.0 } else { number });
        if !below.is_empty() {
            let divisor = self.product(below, 1.0);
            value = self.push(Step::Divide(value, divisor));
        }
        if is_negated { self.push(Step::Negate(value)) } else { value }
    }

    /// Adds the steps of a function of the input `x`.
    pub fn exp_poly(&mut self, function: &ExpPoly) -> usize {
        let (x, mut terms) = (Expr::named("x"), Vec::new());
        for (wave, coefficient) in function.terms() {
            let mut factors = vec![self.expr(&(coefficient * &x.pow(wave.power)))];
            if !wave.mode.rate.is_zero() {
                let argument = self.expr(&-&(&wave.mode.rate * &x));
                factors.push(self.push(Step::Exp(argument)));
            }
            if !wave.mode.is_real() {
                let argument = self.expr(&(&wave.mode.frequency * &x));
                factors.push(self.push(if wave.sine { Step::Sin(argument) } else { Step::Cos(argument) }));
            }
            terms.push(self.product(factors, 1.0));
        }
        terms.into_iter().reduce(|a, b| self.push(Step::Add(a, b))).unwrap_or_else(|| self.expr(&Expr::ZERO))
    }

    /// The value of every step.
    pub fn run(&self, inputs: &[f64]) -> Vec<f64> {
        let mut v: Vec<f64> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            v.push(match step {
                Step::Input(i) => inputs[i],
                Step::Number(bits) => f64::from_bits(bits),
                Step::Negate(a) => -v[a],
                Step::Add(a, b) => v[a] + v[b],
                Step::Subtract(a, b) => v[a] - v[b],
                Step::Multiply(a, b) => v[a] * v[b],
                Step::Divide(a, b) => v[a] / v[b],
                Step::Sqrt(a) => v[a].sqrt(),
                Step::Exp(a) => v[a].exp(),
                Step::Sin(a) => v[a].sin(),
                Step::Cos(a) => v[a].cos(),
            });
        }
        v
    }

    /// The adjoints of the inputs, from the values and the seeded adjoints of the steps.
    pub fn run_backward(&self, v: &[f64], mut adjoints: Vec<f64>) -> Vec<f64> {
        let mut inputs = vec![0.0; self.inputs.len()];
        for (k, &step) in self.steps.iter().enumerate().rev() {
            let seed = adjoints[k];
            let mut pass =
                |slopes: &[(usize, f64)]| slopes.iter().for_each(|&(operand, slope)| adjoints[operand] += seed * slope);
            match step {
                Step::Input(i) => inputs[i] = seed,
                Step::Number(_) => {}
                Step::Negate(a) => pass(&[(a, -1.0)]),
                Step::Add(a, b) => pass(&[(a, 1.0), (b, 1.0)]),
                Step::Subtract(a, b) => pass(&[(a, 1.0), (b, -1.0)]),
                Step::Multiply(a, b) => pass(&[(a, v[b]), (b, v[a])]),
                Step::Divide(a, b) => pass(&[(a, 1.0 / v[b]), (b, -v[k] / v[b])]),
                Step::Sqrt(a) => pass(&[(a, 0.5 / v[k])]),
                Step::Exp(a) => pass(&[(a, v[k])]),
                Step::Sin(a) => pass(&[(a, v[a].cos())]),
                Step::Cos(a) => pass(&[(a, -v[a].sin())]),
            }
        }
        inputs
    }
}
