//! The closures of a model's derived realization.

use crate::algebra::{Expr, Matrix, Symbol, bounded};
use crate::compile::Closure;
use crate::error::{Error, Result};
use crate::realization::{Form, Model, regular_chain};

/// A model compiled for numbers.
pub(crate) struct Hjm {
    pub model: Model,
    /// The sizes of the blocks, if the roots and Ω are free. Then `names` are the roots alone.
    pub blocks: Option<Vec<usize>>,
    pub factors: usize,
    /// Whether a root is zero at all values of the parameters.
    pub has_zero_root: bool,
    /// Whether it is a block model with some parameters held, whose roots have room to increase with their numbers.
    pub keeps_order: bool,
    pub names: Vec<Symbol>,
    /// For each parameter, the value at which it is held because the others can do its work, or `None`.
    pub held: Vec<Option<f64>>,
    /// `A`, `C₀`, a direction of the drift that no shift of the state can absorb, and `B` unless it is free.
    pub regular: Closure<4>,
    /// Of the base state, from the names and then the named roots: `A`, `C₀`, the direction of the drift, the `M` to
    /// the regular state, the roots and their frequencies.
    pub base: Option<Closure<6>>,
}

impl Hjm {
    pub fn new(model: &Model) -> Result<Hjm> {
        bounded("the compiled model", || {
            let (n, blocks) = (model.own.states(), model.free_shape().map(|shape| shape.0));
            let last = Matrix::identity(n).select_columns(&[n - 1]);
            let (names, regular, m) = match model.base.as_ref().filter(|_| blocks.is_some()) {
                Some(base) => {
                    let names = base.blocks.iter().flat_map(|block| block.mode.rate.symbols()).collect::<Vec<_>>();
                    let (own, m) = regular_chain(base);
                    let regular = Closure::new(&names, [&own.a, &own.c0, &Matrix::eye(n, 1), &Matrix::zeros(n, 0)]);
                    (names, regular, m)
                }
                None => {
                    let drift = match model.base.as_ref().filter(|_| model.is_volatility()) {
                        Some(base) => base.observability_inverse().map(|inverse| &inverse * &last),
                        None => model.own.observability(n).solve(&last),
                    };
                    let drift = drift
                        .ok_or_else(|| Error::Impossible("some state of the model does not reach the yields".into()))?;
                    let regular = Closure::new(&model.parameters, [&model.own.a, &model.own.c0, &drift, &model.own.b]);
                    (model.parameters.clone(), regular, model.change(&Form::Own)?.m)
                }
            };
            let base = model.base.as_ref().map(|base| {
                let names: Vec<Symbol> =
                    names.iter().chain(model.named_roots.iter().flat_map(|roots| &roots.names)).copied().collect();
                let part = |of: fn(&crate::algebra::Mode) -> &Expr| {
                    Matrix::from_fn(base.blocks.len(), 1, |i, _| of(&base.blocks[i].mode).clone())
                };
                let (own, roots, frequencies) =
                    (base.realization(), part(|mode| &mode.rate), part(|mode| &mode.frequency));
                Closure::new(&names, [&own.a, &own.c0, &model.drift_direction(), &m, &roots, &frequencies])
            });
            let identified = if blocks.is_some() { names.clone() } else { model.identified_parameters() };
            let held = names
                .iter()
                .map(|name| {
                    (!identified.contains(name)).then(|| model.values().get(name.name()).copied().unwrap_or(1.0))
                })
                .collect();
            let has_zero_root = model.factors.iter().any(|factor| factor.coefficient(0).is_zero());
            Ok(Hjm {
                model: model.clone(),
                has_zero_root,
                keeps_order: blocks.is_none() && model.holds_parameters_of_blocks(),
                held,
                blocks,
                factors: model.own.factors(),
                names,
                regular,
                base,
            })
        })
    }

    pub fn states(&self) -> usize {
        self.model.own.states()
    }
}
