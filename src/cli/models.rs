//! `hjmkit models`.

use hjmkit::realization::Catalogue;
use hjmkit::{Error, Result};

use super::output::{self, Format, OutputArgs};

/// List the known models, show one's file, or verify Table 1 of Li, Ye and Yu
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hjmkit models
  hjmkit models nelson-siegel -o my_model.toml
  hjmkit models --verify")]
pub struct Args {
    /// Show this model's file
    #[arg(value_name = "NAME")]
    name: Option<String>,
    /// Prove that each model of Table 1 is a form of its HJM volatility
    #[arg(long, conflicts_with = "name")]
    verify: bool,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let catalogue = if args.verify { Catalogue::verified()? } else { Catalogue::list()? };
    if let Some(name) = &args.name {
        let entry = catalogue.entry(name)?;
        let text = match args.output.format() {
            Format::Text => entry.file.clone(),
            Format::Json => output::json(entry)?,
            _ => return Err(Error::Impossible("a model's file is no table. Choose --format text or json.".into())),
        };
        return output::write(args.output.output.as_deref(), &text);
    }
    args.output.emit(&catalogue)?;
    match catalogue.models.iter().find(|model| model.verification.as_ref().is_some_and(|check| !check.holds())) {
        Some(model) => Err(Error::Impossible(format!(
            "{} failed its verification. This is a bug in hjmkit; please report it.",
            model.name
        ))),
        None => Ok(()),
    }
}
