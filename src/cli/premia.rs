//! `hjmkit premia`.

use hjmkit::analysis::Span;
use hjmkit::{Error, Result};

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
    let (fit, panel) = args.input.load()?;
    let spans = or_else(&args.at, &[Span::new(0.0, panel.maturities()[panel.maturities().len() - 1])?]);
    let maturities: Vec<f64> = spans.iter().map(|span| span.end).collect();
    if (args.responses || args.holding.is_some()) && spans.iter().any(|span| span.start > 0.0) {
        return Err(Error::Impossible(
            "--at: returns and responses are those of bonds. Give maturities such as 10y.".into(),
        ));
    }
    if args.responses {
        let responses = fit.responses(&or_else(&args.horizon, &[0.0, 1.0, 2.0, 5.0, 10.0]), &maturities)?;
        return args.output.emit_with(&responses, &responses.warnings);
    }
    if let Some(holding) = args.holding {
        let returns = fit.excess_returns(&panel, &maturities, holding)?;
        return args.output.emit_with(&returns, &returns.warnings);
    }
    let premia = match args.bootstrap {
        None => fit.premia(&panel, &spans)?,
        Some(draws) => Progress::during(|progress| {
            progress.say(&format!("fitting {draws} bootstrap samples"));
            fit.premia_with_bands(&panel, &spans, draws, args.level, args.seed)
        })?,
    };
    args.output.emit_with(&premia, &premia.warnings)
}
