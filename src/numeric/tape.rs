//! Reverse-mode differentiation of matrix computations.
//!
//! A computation on [`Var`]s is written once. On constants it only computes values; on a tracked input it also
//! records how to pass adjoints back, and one backward pass then gives the whole gradient.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::{Mat, add_scaled};

type Backward = Box<dyn FnOnce(&mut [Option<Mat>])>;

#[derive(Default)]
struct Tape {
    nodes: Cell<usize>,
    steps: RefCell<Vec<Backward>>,
}

impl Tape {
    fn push(&self, step: Backward) {
        self.steps.borrow_mut().push(step);
    }

    fn output(self: &Rc<Tape>, value: Mat) -> Var {
        Var { value: Rc::new(value), node: Some((self.clone(), self.nodes.replace(self.nodes.get() + 1))) }
    }
}

/// Adds to the adjoints of the inputs of an operation.
#[inline(never)]
fn pass_back<const I: usize>(sources: [Option<usize>; I], own: [Mat; I], adjoints: &mut [Option<Mat>]) {
    for (source, adjoint) in sources.into_iter().zip(own) {
        match source.map(|node| &mut adjoints[node]) {
            Some(Some(sum)) => add_scaled(sum, 1.0, &adjoint),
            Some(empty) => *empty = Some(adjoint),
            None => {}
        }
    }
}

/// A matrix whose derivative may be tracked. It dereferences to its value.
#[derive(Clone)]
pub(crate) struct Var {
    value: Rc<Mat>,
    node: Option<(Rc<Tape>, usize)>,
}

impl From<Mat> for Var {
    fn from(value: Mat) -> Var {
        Var { value: Rc::new(value), node: None }
    }
}

impl From<&Mat> for Var {
    fn from(value: &Mat) -> Var {
        value.clone().into()
    }
}

impl std::ops::Deref for Var {
    type Target = Mat;
    fn deref(&self) -> &Mat {
        &self.value
    }
}

impl Var {
    /// The value and the gradient at `point` of a function with one output.
    pub fn differentiate(point: &[f64], function: impl FnOnce(&Var) -> Option<Var>) -> Option<(f64, Vec<f64>)> {
        let tape = Rc::new(Tape { nodes: Cell::new(1), steps: RefCell::new(Vec::with_capacity(256)) });
        let output = function(&Var { node: Some((tape.clone(), 0)), ..Var::vector(point) })?;
        let mut adjoints = vec![None; tape.nodes.get()];
        if let Some((_, node)) = output.node {
            adjoints[node] = Some(Mat::from_element(1, 1, 1.0));
        }
        tape.steps.take().into_iter().rev().for_each(|step| step(&mut adjoints));
        Some((output[0], adjoints[0].take().map_or_else(|| vec![0.0; point.len()], |gradient| gradient.data.into())))
    }

    pub fn vector(values: &[f64]) -> Var {
        Mat::from_column_slice(values.len(), 1, values).into()
    }

    pub fn scalar(value: f64) -> Var {
        Var::vector(&[value])
    }

    pub fn zeros(rows: usize, columns: usize) -> Var {
        Mat::zeros(rows, columns).into()
    }

    pub fn is_tracked(&self) -> bool {
        self.node.is_some()
    }

    /// The value without its tracking, for a backward step to keep.
    pub fn saved(&self) -> Rc<Mat> {
        self.value.clone()
    }

    pub fn to_mat(&self) -> Mat {
        (*self.value).clone()
    }

    /// The tape of any of `inputs`, and the node of each that has one.
    fn sources<const I: usize>(inputs: [&Var; I]) -> Option<(&Rc<Tape>, [Option<usize>; I])> {
        let (mut tape, mut sources) = (None, [None; I]);
        for (input, source) in inputs.iter().zip(&mut sources) {
            if let Some((own, node)) = &input.node {
                (tape, *source) = (Some(own), Some(*node));
            }
        }
        Some((tape?, sources))
    }

    /// Records an operation. `backward` turns the adjoints of the outputs into those of the inputs.
    pub fn record<const I: usize, const O: usize>(
        inputs: [&Var; I],
        outputs: [Mat; O],
        backward: impl FnOnce([Mat; O]) -> [Mat; I] + 'static,
    ) -> [Var; O] {
        let Some((tape, sources)) = Var::sources(inputs) else { return outputs.map(Var::from) };
        let (shapes, first) = (outputs.each_ref().map(Mat::shape), tape.nodes.get());
        tape.push(Box::new(move |adjoints| {
            if adjoints[first..first + O].iter().any(Option::is_some) {
                let seed =
                    |k: usize| adjoints[first + k].take().unwrap_or_else(|| Mat::zeros(shapes[k].0, shapes[k].1));
                pass_back(sources, backward(std::array::from_fn(seed)), adjoints);
            }
        }));
        outputs.map(|value| tape.output(value))
    }

    /// Records an operation with one output.
    pub fn derived<const I: usize>(
        inputs: [&Var; I],
        output: Mat,
        backward: impl FnOnce(Mat) -> [Mat; I] + 'static,
    ) -> Var {
        let Some((tape, sources)) = Var::sources(inputs) else { return output.into() };
        let node = tape.nodes.get();
        tape.push(Box::new(move |adjoints| {
            if let Some(seed) = adjoints[node].take() {
                pass_back(sources, backward(seed), adjoints);
            }
        }));
        tape.output(output)
    }
}
