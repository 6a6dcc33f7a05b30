//! `hjmkit price`.

use std::path::PathBuf;

use hjmkit::analysis::{Instrument, Price, Pricer, Side, ZeroCurve};
use hjmkit::estimate::Fit;
use hjmkit::{Error, Result};

use super::input::{PanelArgs, decimal, years};
use super::model::ModelArgs;
use super::output::OutputArgs;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// A zero-coupon bond, or with --coupon a coupon bond
    Bond,
    /// The forward rate from --start to --end
    Forward,
    /// The swap rate, and the value of paying --strike
    Swap,
    /// The option to buy a bond at --start
    Call,
    /// The option to sell it
    Put,
    /// One period, from --start to --end
    Caplet,
    /// One period, from --start to --end
    Floorlet,
    /// A caplet every --period
    Cap,
    /// A floorlet every --period
    Floor,
    /// The option to pay the fixed rate from --start to --end
    #[value(alias = "swaption")]
    Payer,
    /// The option to receive it
    Receiver,
}

/// Price bonds, swaps, caps, floors, bond options and swaptions
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hjmkit price payer fit.json yields.csv --start 1y,5y --end 10y\n  \
                        hjmkit price caplet --volatility \"0.01*exp(-0.1*x)\" --flat 4% --start 1y --end 15m --strike 4%")]
pub struct Args {
    /// What to price
    #[arg(value_enum)]
    instrument: Kind,
    /// A file from `hjmkit fit -o`, unless a model is given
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

fn refuse<T>(message: &str) -> Result<T> {
    Err(Error::Impossible(message.into()))
}

impl Args {
    fn pricer(&self) -> Result<Pricer> {
        let given =
            self.curve.as_ref().map(|file| ZeroCurve::of_last_date(&self.panel.read.load(std::slice::from_ref(file))?));
        let curve = given.or(self.flat.map(ZeroCurve::flat)).transpose()?;
        match (self.fit.as_ref(), self.shape.optional_model(self.model.as_deref())?, curve) {
            (Some(_), Some(_), _) | (None, None, _) => {
                refuse("give either a fit file or a model, with --model, --blocks or --volatility")
            }
            (Some(file), _, Some(curve)) => Fit::load(file)?.pricer_on_curve(curve),
            (Some(file), _, None) if !self.data.is_empty() => {
                Fit::load(file).and_then(|fit| fit.pricer(&self.panel.load(&self.data, &fit)?))
            }
            (None, Some(model), Some(curve)) => Pricer::on_curve(&model, curve),
            (None, Some(model), None) if !self.state.is_empty() => Pricer::at_state(&model, self.kinf, &self.state),
            _ => refuse(
                "a price needs today's curve. Give --curve or --flat, or else a yield file after a fit, or --state with a model.",
            ),
        }
    }

    fn instrument(&self, start: f64, end: f64) -> Result<Instrument> {
        let (kind, strike, coupon) = (self.instrument, self.strike, self.coupon.unwrap_or(0.0));
        let side = if [Kind::Put, Kind::Floorlet, Kind::Floor, Kind::Receiver].contains(&kind) {
            Side::Put
        } else {
            Side::Call
        };
        let period =
            if [Kind::Forward, Kind::Caplet, Kind::Floorlet].contains(&kind) { end - start } else { self.period };
        Ok(match kind {
            Kind::Bond if start > 0.0 || strike.is_some() => {
                return refuse("a bond has no --start and no --strike. For an option on it, price a call or a put.");
            }
            Kind::Call | Kind::Put | Kind::Payer | Kind::Receiver if start == 0.0 => {
                return refuse("an option needs an expiry after today. Give it with --start, such as --start 1y.");
            }
            Kind::Bond => Instrument::bond(end, coupon, period),
            Kind::Call | Kind::Put => Instrument::bond_option(start, end, coupon, period, strike, side),
            _ if self.coupon.is_some() => {
                return refuse("only a bond has a --coupon. The fixed rate of this instrument is its --strike.");
            }
            Kind::Forward | Kind::Swap => Instrument::swap(start, end, period, strike),
            Kind::Caplet | Kind::Floorlet | Kind::Cap | Kind::Floor => {
                Instrument::cap(start, end, period, strike, side)
            }
            Kind::Payer | Kind::Receiver => Instrument::swaption(start, end, period, strike, side),
        })
    }
}

pub fn run(args: Args) -> Result<()> {
    let pricer = args.pricer()?;
    let pairs = args.start.iter().flat_map(|&start| args.end.iter().map(move |&end| (start, end)));
    let prices: Vec<Price> =
        pairs.map(|(start, end)| pricer.price(&args.instrument(start, end)?)).collect::<Result<_>>()?;
    let mut warnings = Vec::new();
    for warning in prices.iter().flat_map(|price| &price.warnings) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    args.output.emit_with(&prices, &warnings)
}
