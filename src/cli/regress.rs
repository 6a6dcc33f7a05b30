//! `hjmkit regress`.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::analysis::RegressionOptions;
use hjmkit::data::ReadOptions;
use hjmkit::estimate::Fit;

use super::data::ReadArgs;
use super::input::{or_else, years};
use super::output::OutputArgs;

/// Regress bond returns on forward rates and their lags (Cochrane and Piazzesi; Feunou and Fontaine)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit regress yields.csv --holding 3m,12m --bonds 2y,5y --fit fit.json")]
pub struct Args {
    /// Yield files, which give the forward rates
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The holding periods
    #[arg(long, alias = "horizon", value_name = "LIST", value_delimiter = ',', value_parser = years, default_value = "12m")]
    holding: Vec<f64>,
    /// The bonds [default: those of 2y,3y,4y,5y,7y,10y that the data have]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years)]
    bonds: Vec<f64>,
    /// The maturities at which the forward rates end [default: 1y,2y,3y,4y,5y]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years)]
    forwards: Vec<f64>,
    /// The number of finite lags of the factor
    #[arg(long, value_name = "P", default_value_t = 3)]
    lags: usize,
    /// Take the returns from this yield file, over the same dates
    #[arg(long, value_name = "FILE")]
    returns: Option<PathBuf>,
    /// Check this fit's expected returns against the data; repeat the flag for more
    #[arg(long, value_name = "FILE")]
    fit: Vec<PathBuf>,
    /// Also fit and check a VAR(1), a VAR(12) and a VARMA(1,1) of the yields
    #[arg(long)]
    benchmarks: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (panel, mut options) = (args.read.load(&args.data)?, RegressionOptions::default());
    options.forwards = or_else(&args.forwards, &options.forwards);
    (options.horizons, options.bonds, options.lags, options.benchmarks) =
        (args.holding, args.bonds, args.lags, args.benchmarks);
    options.fits = args.fit.iter().map(Fit::load).collect::<Result<_>>()?;
    if let Some(file) = args.returns {
        let (own, mut other) = (args.read.options(), ReadOptions::default());
        (other.from, other.to, other.frequency) = (own.from, own.to, own.frequency);
        options.returns = Some(super::data::load(&other, &[file])?);
    }
    let regressions = options.run(&panel)?;
    args.output.emit_with(&regressions, &regressions.warnings)
}
