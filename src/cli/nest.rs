//! `hjmkit nest`.

use std::path::PathBuf;

use hjmkit::realization::{Model, Nesting, Structure};
use hjmkit::report::Report;
use hjmkit::{Error, Result};

use super::endings::format_by_ending;
use super::model::ModelArgs;
use super::output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Outer model")]
struct OuterArgs {
    /// The model that may nest this one: a name from `hjmkit models`, or a TOML file
    #[arg(long = "in", value_name = "MODEL", conflicts_with_all = ["in_blocks", "in_factors", "in_volatility"])]
    outer: Option<PathBuf>,
    /// That model as blocks, such as 2,1,1
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    in_blocks: Vec<usize>,
    /// Its number of shocks [default: one for each block]
    #[arg(long, value_name = "N")]
    in_factors: Option<usize>,
    /// That model as typed volatilities, one flag a factor
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with_all = ["in_blocks", "in_factors"])]
    in_volatility: Vec<String>,
}

impl OuterArgs {
    fn model(&self) -> Result<Option<Model>> {
        let model = match self {
            OuterArgs { outer: Some(name), .. } => Model::open(name),
            _ if !self.in_volatility.is_empty() => Model::from_volatility(&self.in_volatility),
            _ if !self.in_blocks.is_empty() || self.in_factors.is_some() => {
                let mut options = hjmkit::realization::ModelOptions::default();
                (options.blocks, options.factors) = (self.in_blocks.clone(), self.in_factors);
                options.model()
            }
            _ => return Ok(None),
        };
        model.map(Some).map_err(|error| Error::Impossible(format!("the outer model: {error}")))
    }
}

/// Find a model's minimal states and unidentified parameters, and prove whether another model nests it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hjmkit nest my_model.toml
  hjmkit nest fisher --in g2
  hjmkit nest nelson-siegel --in-blocks 1,1,1")]
pub struct Args {
    /// A name from `hjmkit models`, or a TOML file
    #[arg(value_name = "MODEL")]
    name: Option<PathBuf>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    outer: OuterArgs,
    /// How to write the result [default: by the ending of --output, else text]
    #[arg(long, value_enum, help_heading = "Output")]
    format: Option<Format>,
    /// Write the result to this file in place of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
}

#[derive(serde::Serialize)]
struct Answer {
    #[serde(flatten)]
    structure: Structure,
    #[serde(flatten)]
    nesting: Option<Nesting>,
}

pub fn run(args: Args) -> Result<()> {
    let (model, outer) = (args.model.options(args.name.as_deref()).fixed_model()?, args.outer.model()?);
    let answer =
        Answer { structure: model.structure()?, nesting: outer.map(|outer| model.nest_in(&outer)).transpose()? };
    let format = args.format.or_else(|| format_by_ending(args.output.as_deref()));
    let text = match (format == Some(Format::Json), &answer.nesting) {
        (true, _) => output::json(&answer)?,
        (false, Some(nesting)) => format!("{}\n{}", answer.structure.document(), nesting.document()),
        (false, None) => answer.structure.document().to_string(),
    };
    output::write(args.output.as_deref(), &text)
}
