//! `hjmkit premia`.

use hjmkit::Result;
use hjmkit::analysis::{PremiaOptions, Responses, Span};

use super::input::{FitAndData, decimal, or_else, years};
use super::output::OutputArgs;
use super::progress::Progress;

/// Split yields into expected short rates, term premium and convexity; or give expected returns or impulse responses
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hjmkit premia fit.json yields.csv --at 10y,5y:10y --bootstrap 200 -o premia.csv\n  \
                        hjmkit premia fit.json yields.csv --holding 12m --at 2y,5y\n  \
                        hjmkit premia fit.json yields.csv --responses --horizon 0m,1y,5y"
)]
pub struct Args {
    /// Yields such as 10y, and forward rates such as 5y:10y [default: the longest maturity of the data]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    at: Vec<Span>,
    /// Add confidence bands from this many simulated samples, each fitted again
    #[arg(long, value_name = "DRAWS", conflicts_with_all = ["holding", "responses"])]
    bootstrap: Option<usize>,
    /// The probability between the bands
    #[arg(long, value_parser = decimal, default_value = "0.9", requires = "bootstrap")]
    level: f64,
    /// The seed of the bootstrap
    #[arg(long, value_name = "N", default_value_t = 0, requires = "bootstrap")]
    seed: u64,
    /// Give the expected excess returns of bonds that are held this long
    #[arg(long, value_name = "TIME", value_parser = years, conflicts_with = "responses")]
    holding: Option<f64>,
    /// Give impulse responses and variance decompositions
    #[arg(long)]
    responses: bool,
    /// The horizons of the responses [default: 0y,1y,2y,5y,10y]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years, requires = "responses")]
    horizon: Vec<f64>,
    #[command(flatten)]
    input: FitAndData,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let ((fit, panel), mut options) = (args.input.load()?, PremiaOptions::default());
    (options.spans, options.bootstrap, options.level, options.seed) = (args.at, args.bootstrap, args.level, args.seed);
    if args.responses {
        let responses = fit.responses(&or_else(&args.horizon, &Responses::HORIZONS), &options.bonds(&panel)?)?;
        return args.output.emit_with(&responses, &responses.warnings);
    }
    if let Some(holding) = args.holding {
        let returns = fit.excess_returns(&panel, &options.bonds(&panel)?, holding)?;
        return args.output.emit_with(&returns, &returns.warnings);
    }
    let premia = Progress::monitoring(|monitor| options.run(&fit, &panel, &monitor))?;
    args.output.emit_with(&premia, &premia.warnings)
}
