//! `hjmkit convert`.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::estimate::Fit;
use hjmkit::model::Family;

use super::output::Format;

/// Rewrite a jsz fit in the companion form, or the other way round
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit convert companion.json --model jsz -o jsz.json")]
pub struct Args {
    /// A file from `hjmkit fit -o`
    fit: PathBuf,
    /// jsz or companion
    #[arg(long, value_enum, hide_possible_values = true)]
    model: Family,
    /// Save the fit in this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How to print the summary
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

pub fn run(args: Args) -> Result<()> {
    let fit = Fit::load(&args.fit)?.convert(args.model)?;
    super::show::deliver(&fit, (None, args.format), args.output.as_deref(), None)
}
