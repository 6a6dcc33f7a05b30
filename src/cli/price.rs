//! `hjmkit price`.

use std::path::PathBuf;

use hjmkit::analysis::{InstrumentKind, PriceOptions, ZeroCurve};
use hjmkit::calibrate::Calibration;
use hjmkit::estimate::Fit;
use hjmkit::{Error, Result};

use super::input::{PanelArgs, decimal, years};
use super::model::ModelArgs;
use super::output::OutputArgs;

/// Price bonds, swaps, caps, floors, bond options and swaptions
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hjmkit price payer fit.json yields.csv --start 1y,5y --end 10y\n  \
                        hjmkit price caplet --volatility \"0.01*exp(-0.1*x)\" --flat 4% --start 1y --end 15m --strike 4%")]
pub struct Args {
    /// What to price
    #[arg(value_enum)]
    instrument: InstrumentKind,
    /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`, unless a model is given
    fit: Option<PathBuf>,
    /// Yield files, whose last date gives today's state and so the model's own curve
    data: Vec<PathBuf>,
    /// The start or the expiry; a list prices each
    #[arg(long, alias = "expiry", value_name = "LIST", value_delimiter = ',', value_parser = years, default_value = "0y")]
    start: Vec<f64>,
    /// The maturity, counted from today; a list prices each
    #[arg(long, alias = "maturity", value_name = "LIST", value_delimiter = ',', value_parser = years, required = true)]
    end: Vec<f64>,
    /// The time between payments
    #[arg(long, value_name = "TIME", value_parser = years, default_value = "6m")]
    period: f64,
    /// A rate such as 4%, or for a bond option a price such as 95% [default: at the money]
    #[arg(long, value_parser = decimal, allow_hyphen_values = true)]
    strike: Option<f64>,
    /// The coupon of a bond, per year, such as 5%
    #[arg(long, value_parser = decimal, allow_hyphen_values = true)]
    coupon: Option<f64>,
    /// Price exactly on the last curve of this yield file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["data", "flat", "state"])]
    curve: Option<PathBuf>,
    /// Price exactly on a flat curve of this continuously compounded rate
    #[arg(long, value_name = "RATE", value_parser = decimal, allow_hyphen_values = true, conflicts_with_all = ["data", "state"])]
    flat: Option<f64>,
    /// Price on the model's own curve, at this value of its state
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = decimal, allow_hyphen_values = true, conflicts_with = "fit")]
    state: Vec<f64>,
    /// The risk-neutral drift that goes with --state
    #[arg(long, default_value = "0", value_parser = decimal, allow_hyphen_values = true, requires = "state")]
    kinf: f64,
    /// In place of a fit: a name from `hjmkit models` or a TOML file, with numbers for its parameters
    #[arg(long)]
    model: Option<PathBuf>,
    #[command(flatten)]
    shape: ModelArgs,
    #[command(flatten)]
    panel: PanelArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = PriceOptions::new(args.instrument, args.end);
    (options.start, options.period, options.strike, options.coupon) =
        (args.start, args.period, args.strike, args.coupon);
    let given = args.curve.as_ref().map(|file| args.panel.read.curve(file));
    (options.curve, options.state, options.kinf) =
        (given.or(args.flat.map(ZeroCurve::flat)).transpose()?, args.state, args.kinf);
    let named = args.shape.options(args.model.as_deref());
    let prices = match args.fit.iter().chain(&args.model).find(|file| Calibration::is_file(file)) {
        Some(file) => {
            if args.shape.options(None) != Default::default()
                || (args.fit.is_some() && args.model.is_some())
                || !args.data.is_empty()
            {
                return Err(Error::Impossible("a calibration has its own model and curve. Give another curve with --curve, and no other model or data.".into()));
            }
            Calibration::load(file)?.price(&options)?
        }
        None => {
            let (model, fit) = (named.optional_model()?, args.fit.as_ref().map(Fit::load).transpose()?);
            let panel = fit
                .as_ref()
                .filter(|_| !args.data.is_empty())
                .map(|fit| args.panel.load(&args.data, fit))
                .transpose()?;
            options.run(fit.as_ref(), panel.as_ref(), model.as_ref())?
        }
    };
    let mut warnings = Vec::new();
    for warning in prices.iter().flat_map(|price| &price.warnings) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    args.output.emit_with(&prices, &warnings)
}
