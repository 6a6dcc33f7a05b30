//! `hjmkit compare`.

use std::path::PathBuf;

use hjmkit::estimate::Fit;
use hjmkit::{Result, WarningKind};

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
    let fits = [Fit::load(&args.fit)?, Fit::load(&args.other)?];
    let mut test = fits[0].likelihood_ratio(&fits[1])?;
    // The test has warnings of its own about bounds, and makes no forecast.
    let unrelated = [WarningKind::Bound, WarningKind::Persistence, WarningKind::Forecast];
    for fit in &fits {
        let bearing = fit.warnings.iter().filter(|warning| !unrelated.contains(&warning.kind));
        test.warnings.extend(bearing.map(|warning| warning.about(&fit.model)));
    }
    args.output.emit_with(&test, &test.warnings)
}
