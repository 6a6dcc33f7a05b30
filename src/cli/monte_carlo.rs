//! `hjmkit monte-carlo`.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::estimate::Fit;
use hjmkit::study::MonteCarlo;

use super::input::years;
use super::output::OutputArgs;
use super::study::RunArgs;

/// Compare the forecasts of the Kalman filter, observed factors and the random walk on panels drawn from a fit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit monte-carlo fit.json --panels 300 --horizon 1m,1y,5y")]
pub struct Args {
    /// A file from `hjmkit fit -o`
    fit: PathBuf,
    /// The number of panels
    #[arg(long, value_name = "N", default_value_t = 300)]
    panels: usize,
    /// The dates of each on which the model is estimated [default: as many as the fit had]
    #[arg(long, value_name = "N")]
    dates: Option<usize>,
    /// How far ahead [default: 1m,3m,6m,1y,2y,3y,4y,5y]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years)]
    horizon: Vec<f64>,
    /// The seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (fit, mut study) = (Fit::load(&args.fit)?, MonteCarlo::default());
    (study.panels, study.dates, study.horizons, study.seed) = (args.panels, args.dates, args.horizon, args.seed);
    let errors = args.run.run(|runner| study.run(&fit, runner))?;
    args.output.emit_with(&errors, &errors.warnings)
}
