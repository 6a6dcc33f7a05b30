//! The closures of a model's derived realization.

use super::roles::Role;
use crate::algebra::{Expr, Matrix, Symbol, bounded};
use crate::compile::Closure;
use crate::error::{Error, Result};
use crate::realization::{Form, Level, Model, regular_chain};

/// The constants of a model that is given as equations.
pub(super) struct Constants {
    /// The one that is estimated. From the names: the slope of the level in it, and the intercept.
    pub estimated: Option<(Symbol, Closure<2>)>,
    /// From the names and then that constant: the drift of the states, and the constant of the short rate.
    pub written: Closure<2>,
}

/// The two matrices of [`Constants::written`], with numbers for the constants that are not estimated.
fn written_constants(model: &Model, level: &Level) -> Option<[Matrix; 2]> {
    let equations = model.own_equations()?;
    let offset = Matrix::identity(1).scaled(&equations.offset);
    Some([
        equations.drift.select_rows(&equations.priced()).substitute(&level.others)?,
        offset.substitute(&level.others)?,
    ])
}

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
    /// How many combinations of them yields identify.
    pub identified: usize,
    pub(super) roles: Vec<Role>,
    pub(super) constants: Option<Constants>,
    /// `A`, `C₀`, a direction of the drift that no shift of the state can absorb, and `B` unless it is free.
    pub regular: Closure<4>,
    /// Of the base state, from the names and then the named roots: `A`, `C₀`, the direction of the drift, the `M` to
    /// the regular state, the roots and their frequencies.
    pub base: Option<Closure<6>>,
}

/// The model's own `B`, with no more columns than it has factors.
fn independent_shocks(model: &Model) -> Matrix {
    let b = &model.own.b;
    let moving = b.select_columns(&Vec::from_iter((0..b.columns()).filter(|&j| !b.select_columns(&[j]).is_zero())));
    match model.shocks() {
        all if all == b.columns() => b.clone(),
        count if count == moving.columns() => moving,
        _ => (b * &b.transpose()).cholesky().unwrap_or(moving),
    }
}

impl Hjm {
    pub fn new(model: &Model) -> Result<Hjm> {
        model.check_gaussian()?;
        let model = &*model.within_limits();
        bounded("the compiled model", || {
            let level = model.level().and_then(|own| Some((written_constants(model, &own)?, own.estimated)));
            let used =
                [model.own.symbols(), level.iter().flat_map(|own| &own.0).flat_map(Matrix::symbols).collect()].concat();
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
                    // Fit files of other models have a number for every name that was written.
                    let is_kept =
                        |name: &Symbol| used.contains(name) || (model.hidden == 0 && model.equations.is_none());
                    let names = Vec::from_iter(model.parameters.iter().copied().filter(is_kept));
                    let regular =
                        Closure::new(&names, [&model.own.a, &model.own.c0, &drift, &independent_shocks(model)]);
                    (names, regular, model.change(&Form::Own)?.m)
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
            let constants = level.map(|([drift, offset], estimated)| {
                let all = Vec::from_iter(names.iter().copied().chain(estimated.iter().map(|own| own.0)));
                let linear = |parts: [Expr; 2]| {
                    Closure::new(&names, parts.map(|own| Matrix::identity(1).scaled(&own)).each_ref())
                };
                Constants {
                    written: Closure::new(&all, [&drift, &offset]),
                    estimated: estimated.map(|(name, parts)| (name, linear(parts))),
                }
            });
            let has_zero_root = model.factors.iter().any(|factor| factor.coefficient(0).is_zero());
            Ok(Hjm {
                model: model.clone(),
                has_zero_root,
                keeps_order: blocks.is_none() && model.holds_parameters_of_blocks(),
                roles: Role::all(model, &names, &identified),
                identified: identified.len(),
                constants,
                blocks,
                factors: model.shocks(),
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
