//! The ways in which a front end names a model.

use std::path::PathBuf;

use super::{DiscreteCompanion, Form, Model};
use crate::error::{Result, refuse};

/// A model as the flags of a command give it: by name, by blocks, by typed volatilities or by equations.
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ModelOptions {
    /// A name in the catalogue, or a model file.
    pub name: Option<PathBuf>,
    /// The number of states of each root.
    pub blocks: Vec<usize>,
    /// The number of shocks. The default is one a block. Without blocks, it means one state for each.
    pub factors: Option<usize>,
    /// One volatility a factor.
    pub volatility: Vec<String>,
    /// Stochastic differential equations. See [`Model::from_sde`].
    pub sde: Vec<String>,
    /// The text of a model file.
    pub definition: Option<String>,
    /// Further curves, each with its name and one volatility a shock. See [`Model::with_curve`].
    pub curves: Vec<(String, Vec<String>)>,
    /// Values of parameters.
    pub set: Vec<(String, f64)>,
}

impl ModelOptions {
    /// Whether the options themselves hold the model's formulas.
    pub(crate) fn is_typed(&self) -> bool {
        !self.volatility.is_empty() || !self.sde.is_empty() || self.definition.is_some()
    }

    /// The model with the values of `set`, as a price needs it. It is an error to give none.
    pub fn model(&self) -> Result<Model> {
        let Some(model) = self.optional_model()? else {
            refuse!(
                "no model is given. Name one from `hjmkit models` or a TOML file, or give `--blocks 1,1,1`, \
                 `--volatility \"sigma*exp(-k*x)\"` or `--sde \"dr = -k*r*dt + sigma*dW\"`."
            )
        };
        Ok(model)
    }

    /// The model for exact work: a parameter that is set becomes that decimal.
    pub fn fixed_model(&self) -> Result<Model> {
        self.model()?.with_fixed(self.set.iter().cloned())
    }

    /// The discrete-time companion form: with free coefficients for a number of factors, from Jordan blocks, or from a
    /// state space whose `a` is the transition over one period.
    pub fn discrete_companion(&self, form: Option<&Form>) -> Result<DiscreteCompanion> {
        if form.is_some_and(|form| *form != Form::Companion) || self.is_typed() {
            refuse!("--discrete derives the companion form only. Leave out --form, --volatility and --sde.");
        }
        if !self.curves.is_empty() || self.name.is_some() && !self.model()?.curves.is_empty() {
            refuse!("further curves are derived in continuous time. Drop --discrete.");
        }
        let states = self.blocks.iter().fold(0usize, |sum, &size| sum.saturating_add(size));
        match (&self.name, self.blocks.as_slice(), self.factors) {
            (Some(_), ..) if self.model()?.equations.is_some() => {
                refuse!("stochastic differential equations are in continuous time. Drop --discrete.")
            }
            (Some(_), ..) => DiscreteCompanion::from_state_space(&self.fixed_model()?),
            _ if !self.set.is_empty() => {
                refuse!("with --discrete, --set needs a model file. Leave it out, or give one.")
            }
            (None, [], None) => {
                refuse!("--discrete needs a model. Give `--factors 3`, `--blocks 1,2` or a model file.")
            }
            (None, [], Some(factors)) => DiscreteCompanion::free(factors),
            (None, blocks, factors) => DiscreteCompanion::from_jordan(blocks, factors.unwrap_or(states)),
        }
    }

    /// Like [`model`](Self::model), for a use that has a default.
    pub fn optional_model(&self) -> Result<Option<Model>> {
        let has_shape = !self.blocks.is_empty() || self.factors.is_some();
        let model = match (&self.name, has_shape, self.is_typed()) {
            (Some(name), false, false) => Model::open(name)?,
            (None, true, false) => match (self.blocks.as_slice(), self.factors) {
                ([], Some(factors @ 1..=1000)) => Model::from_blocks(&vec![1; factors], factors)?,
                // Any other count is refused, and needs no long list for that.
                ([], Some(factors)) => Model::from_blocks(&[factors.max(1)], factors)?,
                (blocks, factors) => Model::from_blocks(blocks, factors.unwrap_or(blocks.len()))?,
            },
            (None, false, true) => match (&self.volatility[..], &self.sde[..], &self.definition) {
                (functions, [], None) => Model::from_volatility(functions)?,
                ([], equations, None) => Model::from_sde(equations)?,
                ([], [], Some(text)) => Model::from_toml(text)?,
                _ => refuse!("the model is given in two ways. Keep one of --volatility, --sde and --definition."),
            },
            (None, false, false) if self.set.is_empty() => return Ok(None),
            (None, false, false) => refuse!("--set needs a model. Name one, or give --blocks, --volatility or --sde."),
            _ => refuse!(
                "the model is given in two ways. Keep one: its name or file, --blocks with --factors, --volatility or --sde."
            ),
        };
        model.with_curves(&self.curves)?.with_values(self.set.iter().cloned()).map(Some)
    }
}
