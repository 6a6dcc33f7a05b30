//! `hjmkit forecast`.

use hjmkit::Result;

use super::input::{FitAndData, decimal, or_else, years};
use super::output::OutputArgs;

/// Forecast yields from the last date of the data, with intervals
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit forecast fit.json yields.csv --horizon 3m,12m --at 2y,10y,30y")]
pub struct Args {
    /// How far ahead, such as 3m,12m
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years, default_value = "12m", allow_hyphen_values = true)]
    horizon: Vec<f64>,
    /// The maturities to forecast [default: those of the data]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years)]
    at: Vec<f64>,
    /// The probability that an interval covers
    #[arg(long, value_parser = decimal, default_value = "0.9")]
    level: f64,
    #[command(flatten)]
    input: FitAndData,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (fit, panel) = args.input.load()?;
    let forecast = fit.forecast(&panel, &args.horizon, &or_else(&args.at, panel.maturities()), args.level)?;
    args.output.emit_with(&forecast, &forecast.warnings)
}
