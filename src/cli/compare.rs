//! `hjmkit compare`.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::estimate::Fit;

use super::output::OutputArgs;

/// Test one fit against another that nests it, by their likelihood ratio
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit compare markov.json non-markov.json")]
pub struct Args {
    /// A file from `hjmkit fit -o`
    fit: PathBuf,
    /// Another, of the same data
    other: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let test = Fit::load(&args.fit)?.likelihood_ratio(&Fit::load(&args.other)?)?;
    args.output.emit_with(&test, &test.warnings)
}
