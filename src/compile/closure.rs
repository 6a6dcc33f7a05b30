//! Matrices of expressions as one differentiable function of their names.

use std::sync::Arc;

use super::program::Program;
use crate::algebra::{Matrix, Symbol};
use crate::numeric::{Mat, Var, column};

/// A function from the values of some names to `N` matrices.
#[derive(Clone, Debug)]
pub(crate) struct Closure<const N: usize>(Arc<Compiled<N>>);

#[derive(Debug)]
struct Compiled<const N: usize> {
    program: Program,
    /// For each matrix, its shape and the step of each entry, down the columns.
    outputs: [((usize, usize), Vec<usize>); N],
}

impl<const N: usize> Closure<N> {
    /// `inputs` must hold every name of the matrices.
    pub fn new(inputs: &[Symbol], matrices: [&Matrix; N]) -> Self {
        let mut program = Program::new(inputs);
        let outputs = matrices
            .map(|matrix| (matrix.shape(), matrix.transpose().entries().iter().map(|e| program.expr(e)).collect()));
        Closure(Arc::new(Compiled { program, outputs }))
    }

    /// `None` where a denominator is zero or a value overflows.
    pub fn call(&self, inputs: &Var) -> Option<[Var; N]> {
        let values = self.0.program.run(inputs.as_slice());
        values.iter().all(|v| v.is_finite()).then_some(())?;
        let matrix = |((rows, columns), steps): &(_, Vec<usize>)| {
            Mat::from_vec(*rows, *columns, steps.iter().map(|&k| values[k]).collect())
        };
        let (outputs, compiled) = (self.0.outputs.each_ref().map(matrix), self.0.clone());
        Some(Var::record([inputs], outputs, move |seeds| {
            let mut adjoints = vec![0.0; values.len()];
            for (seed, (_, steps)) in seeds.iter().zip(&compiled.outputs) {
                steps.iter().zip(seed.as_slice()).for_each(|(&k, weight)| adjoints[k] += weight);
            }
            [column(compiled.program.run_backward(&values, adjoints))]
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_subexpressions_and_has_the_symbolic_derivatives() {
        let matrix: Matrix = "[[a*(k1 - k2)^2/k1, -b/(k1 - k2)], [0.25, (k1 - k2)^2*(a^3 - 2*b)]]".parse().unwrap();
        let (names, point) = (matrix.symbols(), [0.3, -0.7, 1.1, 0.4]);
        let closure = Closure::new(&names, [&matrix]);
        let differences =
            closure.0.program.steps.iter().filter(|step| matches!(step, super::super::program::Step::Subtract(..)));
        assert_eq!(differences.count(), 2);

        let (_, gradient) = Var::differentiate(&point, |p| Some(closure.call(p)?[0].total())).unwrap();
        for (&name, value) in names.iter().zip(gradient) {
            let exact = Closure::new(&names, [&matrix.map(|e| e.derivative(name))]).call(&Var::vector(&point)).unwrap()
                [0]
            .sum();
            assert!((value - exact).abs() < 1e-13, "{name}: {value} against {exact}");
        }
    }
}
