//! `hjmkit premia`.

use std::path::PathBuf;

use hjmkit::analysis::{PremiaOptions, Responses, Span};
use hjmkit::{Error, Result};

use super::draws::DrawArgs;
use super::input::{FitAndData, decimal, or_else, years};
use super::output::OutputArgs;
use super::progress::Progress;

/// Split yields into expected short rates, term premium and convexity; or give expected returns or impulse responses
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hjmkit premia fit.json yields.csv --at 10y,5y:10y --draws 2000 -o premia.csv\n  \
                        hjmkit premia fit.json yields.csv --holding 12m --at 2y,5y\n  \
                        hjmkit premia fit.json yields.csv --responses --horizon 0m,1y,5y")]
pub struct Args {
    /// Yields such as 10y, and forward rates such as 5y:10y [default: the longest maturity of the data]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    at: Vec<Span>,
    /// Add confidence bands from this many simulated samples, each fitted again
    #[arg(long, value_name = "DRAWS", conflicts_with_all = ["holding", "responses", "draws"])]
    bootstrap: Option<usize>,
    /// The probability between the bands [default: 0.9]
    #[arg(long, value_parser = decimal)]
    level: Option<f64>,
    /// The seed of the bootstrap or of the draws [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Also save a chart, term-premium.svg, in this folder
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["holding", "responses"])]
    charts: Option<PathBuf>,
    /// Give the expected excess returns of bonds that are held this long
    #[arg(long, value_name = "TIME", value_parser = years, conflicts_with_all = ["responses", "draws"])]
    holding: Option<f64>,
    /// Give impulse responses and variance decompositions
    #[arg(long, conflicts_with = "draws")]
    responses: bool,
    /// The horizons of the responses [default: 0y,1y,2y,5y,10y]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years, requires = "responses")]
    horizon: Vec<f64>,
    #[command(flatten)]
    input: FitAndData,
    #[command(flatten)]
    draws: DrawArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let ((fit, panel), mut options) = (args.input.load()?, PremiaOptions::default());
    let is_drawn = args.bootstrap.or(args.draws.draws).is_some();
    if !is_drawn && (args.seed.is_some() || args.level.is_some() && fit.posterior.is_none()) {
        return Err(Error::Impossible("--level and --seed are those of bands. Add --draws or --bootstrap.".into()));
    }
    (options.spans, options.bootstrap) = (args.at, args.bootstrap);
    (options.level, options.seed) = (args.level.unwrap_or(options.level), args.seed.unwrap_or(0));
    if args.responses {
        let responses = fit.responses(&or_else(&args.horizon, &Responses::HORIZONS), &options.bonds(&panel)?)?;
        return args.output.emit_with(&responses, &responses.warnings);
    }
    if let Some(holding) = args.holding {
        let returns = fit.excess_returns(&panel, &options.bonds(&panel)?, holding)?;
        return args.output.emit_with(&returns, &returns.warnings);
    }
    let (fit, saved) = args.draws.apply(fit, &panel, options.seed)?;
    let premia = Progress::monitoring(|monitor| options.run(&fit, &panel, &monitor))?;
    let chart = args.charts.iter().try_for_each(|folder| super::report::save_charts(&[premia.chart()], folder));
    super::output::all([saved, chart, args.output.emit_with(&premia, &premia.warnings)])
}
