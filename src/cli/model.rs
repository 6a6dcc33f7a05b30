//! The flags of every command that takes a model.

use std::path::Path;

use hjmkit::realization::Model;
use hjmkit::{Error, Result};

// The ways to give a model other than by name. A doc comment would become the command's description.
#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// The number of states of each root, such as 2,1,1
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub blocks: Vec<usize>,
    /// The number of shocks [default: one for each block]
    #[arg(long, value_name = "N")]
    pub factors: Option<usize>,
    /// One factor's volatility in the maturity x, such as "(a + b*x)*exp(-k*x)"; repeat it for each factor
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub volatility: Vec<String>,
    /// Hold a parameter at a number, such as k1=0.05; repeat the flag, or separate with commas
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = assignment)]
    pub set: Vec<(String, f64)>,
}

fn assignment(text: &str) -> std::result::Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("write a name, an equals sign and a number, as in k1=0.05")?;
    match value.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok((name.trim().into(), number)),
        _ => Err(format!("{value:?} is not a finite number. Write a decimal, as in {name}=0.05")),
    }
}

impl ModelArgs {
    /// The model that `named` (a catalogue name or a file) or the flags give. It is an error to give none.
    pub fn model(&self, named: Option<&Path>) -> Result<Model> {
        self.optional_model(named)?.ok_or_else(|| {
            Error::Impossible(
                "no model is given. Name one from `hjmkit models` or a TOML file, or give --blocks 1,1,1, or \
                 --volatility \"sigma*exp(-k*x)\"."
                    .into(),
            )
        })
    }

    /// Like [`ModelArgs::model`], for exact work: a name that is set becomes that decimal.
    pub fn fixed_model(&self, named: Option<&Path>) -> Result<Model> {
        self.model(named)?.with_fixed(self.set.iter().cloned())
    }

    /// Like [`ModelArgs::model`], for a command with a default. `--factors 2` alone means `--blocks 1,1`.
    pub fn optional_model(&self, named: Option<&Path>) -> Result<Option<Model>> {
        let has_shape = !self.blocks.is_empty() || self.factors.is_some();
        let model = match (named, has_shape, !self.volatility.is_empty()) {
            (Some(name), false, false) => Model::open(name)?,
            (None, true, false) => from_shape(&self.blocks, self.factors)?,
            (None, false, true) => Model::from_volatility(&self.volatility)?,
            (None, false, false) if self.set.is_empty() => return Ok(None),
            (None, false, false) => {
                return Err(Error::Impossible(
                    "--set needs a model. Name one, or give --blocks or --volatility.".into(),
                ));
            }
            _ => {
                return Err(Error::Impossible(
                    "the model is given in two ways. Keep one: its name or file, --blocks with --factors, or \
                     --volatility."
                        .into(),
                ));
            }
        };
        model.with_values(self.set.iter().cloned()).map(Some)
    }
}

/// The model with these blocks, by default with one factor a block, or else with one block a factor.
pub fn from_shape(blocks: &[usize], factors: Option<usize>) -> Result<Model> {
    match (blocks, factors) {
        ([], Some(factors @ 1..=1000)) => Model::from_blocks(&vec![1; factors], factors),
        // The library refuses any other count, and needs no long list to do so.
        ([], Some(factors)) => Model::from_blocks(&[factors.max(1)], factors),
        _ => Model::from_blocks(blocks, factors.unwrap_or(blocks.len())),
    }
}
