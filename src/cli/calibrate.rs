//! `hjmkit calibrate`.

use std::path::PathBuf;

use hjmkit::analysis::ZeroCurve;
use hjmkit::calibrate::{CalibrationOptions, VolatilityType, VolatilityUnit};
use hjmkit::data::Quotes;
use hjmkit::{Error, Result};

use super::data::ReadArgs;
use super::input::{decimal, years};
use super::model::ModelArgs;
use super::output::{self, Format};
use super::progress::Progress;
use super::search::StartArgs;

#[derive(clap::Args)]
#[command(next_help_heading = "Quotes")]
struct QuoteArgs {
    /// The expiries to use, such as 1y,5y or 1m..10y [default: all]
    #[arg(long, value_name = "LIST")]
    expiries: Option<String>,
    /// The tenors of swaptions and the maturities of caps to use [default: all]
    #[arg(long, value_name = "LIST")]
    tenors: Option<String>,
    /// Leave out the quotes whose last payment is later than this
    #[arg(long, value_name = "TIME", value_parser = years)]
    max_maturity: Option<f64>,
    /// The time between payments
    #[arg(long, value_name = "TIME", value_parser = years, default_value = "6m")]
    period: f64,
    /// That of caps [default: --period]
    #[arg(long, value_name = "TIME", value_parser = years)]
    cap_period: Option<f64>,
    /// What the volatilities are [default: from their labels or their size]
    #[arg(long, value_enum, value_name = "TYPE")]
    vol_type: Option<VolatilityType>,
    /// Their unit [default: likewise]
    #[arg(long, value_enum, value_name = "UNIT")]
    vol_unit: Option<VolatilityUnit>,
    /// The sheet of a workbook of quotes
    #[arg(long, value_name = "SHEET")]
    vol_sheet: Option<String>,
    /// The shift of Black volatilities, such as 2%
    #[arg(long, value_name = "RATE", value_parser = decimal)]
    shift: Option<f64>,
}

/// Fit a volatility to swaption and cap quotes, without starting values
#[derive(clap::Args)]
#[command(
    override_usage = "hjmkit calibrate [OPTIONS] <QUOTES>... --curve <FILE> [MODEL]",
    after_help = "Examples:\n  hjmkit calibrate swaptions.csv --curve curve.csv g2 --period 1y -o g2.json --charts charts\n  \
    hjmkit calibrate swaptions.csv caps.csv --curve curve.csv --blocks 1,2 --factors 3\n  \
    hjmkit calibrate swaptions.csv --curve curve.csv hull-white --set a=0.03 --coterminal 10y"
)]
pub struct Args {
    /// Files of quotes, and then a name from `hjmkit models` or a TOML file, unless flags give the model
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Today's curve: the last of this yield file
    #[arg(long, value_name = "FILE", required_unless_present = "flat")]
    curve: Option<PathBuf>,
    /// In place of that, a flat curve of this continuously compounded rate
    #[arg(long, value_name = "RATE", value_parser = decimal, allow_hyphen_values = true, conflicts_with = "curve")]
    flat: Option<f64>,
    /// Add a scale in calendar time that fits exactly the swaptions at the money which end at this time
    #[arg(long, value_name = "TIME", value_parser = years)]
    coterminal: Option<f64>,
    /// Save the calibration in this file, for price, derive, simulate and show
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write an HTML report to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Also save heat maps of the errors in this folder
    #[arg(long, value_name = "FOLDER")]
    charts: Option<PathBuf>,
    /// How to print the summary
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// The model, if it does not follow the quotes
    #[arg(long, help_heading = "Model")]
    model: Option<PathBuf>,
    #[command(flatten)]
    shape: ModelArgs,
    #[command(flatten)]
    quotes: QuoteArgs,
    #[command(flatten)]
    search: StartArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    fn options(&self) -> CalibrationOptions {
        let (own, mut options) = (&self.quotes, CalibrationOptions::default());
        (options.expiries, options.tenors, options.max_maturity) =
            (own.expiries.clone(), own.tenors.clone(), own.max_maturity);
        (options.period, options.cap_period, options.coterminal) = (own.period, own.cap_period, self.coterminal);
        (options.vol_type, options.vol_unit, options.shift) = (own.vol_type, own.vol_unit, own.shift);
        (options.bounds, options.seed, options.starts) =
            (self.search.bounds(), self.search.seed.unwrap_or(0), self.search.starts);
        options
    }
}

pub fn run(mut args: Args) -> Result<()> {
    let is_flagged = args.model.is_some()
        || args.shape.factors.is_some()
        || args.shape.blocks.len() + args.shape.volatility.len() > 0;
    let named = if is_flagged || args.files.len() == 1 { args.model.take() } else { args.files.pop() };
    let model = args.shape.options(named.as_deref()).fixed_model()?;
    let curve = args.curve.as_ref().map(|file| args.read.curve(file)).or(args.flat.map(ZeroCurve::flat));
    let curve = curve.unwrap_or_else(|| Err(Error::Impossible("give today's curve with --curve or --flat".into())))?;
    let quotes = args
        .files
        .iter()
        .map(|file| Quotes::read(file, args.quotes.vol_sheet.as_deref()))
        .collect::<Result<Vec<_>>>()?;
    let calibration = Progress::monitoring(|monitor| args.options().run(&model, &quotes, &curve, &monitor))?;
    output::warn(&calibration.warnings);
    let (file, report) = (args.output.as_deref(), args.report.as_deref());
    let printed = output::print_beside(&[file, report], &args.format.render(&calibration)?);
    let saved = file.iter().try_for_each(|file| output::write(Some(file), &calibration.to_json()));
    output::all([printed, super::report::save_page(&calibration.page(), report, args.charts.as_deref()), saved])
}
