//! `hjmkit approximate`.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::approximate::ApproximationOptions;
use hjmkit::calibrate::VolatilityUnit;
use hjmkit::data::Volatilities;
use hjmkit::estimate::parse_held;

use super::input::years;
use super::output::{self, Format};
use super::progress::Progress;

type Assignments = Vec<(String, f64)>;

/// Find the best realization with few states of any volatility, or of a table
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hjmkit approximate --volatility \"0.01*(x + 0.25)^(-0.3)\" --states 3 -o power_law.toml --charts charts
  hjmkit approximate --volatility \"s*(1 - exp(-k*x))/(k*x)\" --set s=0.01,k=0.5
  hjmkit approximate volatilities.csv --states 4")]
pub struct Args {
    /// A table with maturities in its first column, and one column of volatilities for each factor
    #[arg(value_name = "TABLE", required_unless_present = "volatility", conflicts_with = "volatility")]
    table: Option<PathBuf>,
    /// One factor's volatility in the maturity x; repeat it for each factor
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    volatility: Vec<String>,
    /// A number for each of its parameters, such as k=0.5
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_held)]
    set: Vec<Assignments>,
    /// The most states [default: the degree, or else the fewest with an error of 1%]
    #[arg(long, value_name = "N")]
    states: Option<usize>,
    /// The error is measured up to this maturity [default: 30y, or the last of the table]
    #[arg(long, value_name = "TIME", value_parser = years)]
    max_maturity: Option<f64>,
    /// The unit of the table [default: from its labels or its size]
    #[arg(long, value_enum, value_name = "UNIT")]
    vol_unit: Option<VolatilityUnit>,
    /// The sheet of a workbook
    #[arg(long, conflicts_with = "volatility")]
    sheet: Option<String>,
    /// Write a model file, for every other command
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Write an HTML report to this file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
    /// Save the charts in this folder
    #[arg(long, value_name = "FOLDER", help_heading = "Output")]
    charts: Option<PathBuf>,
    /// How to print the summary
    #[arg(long, value_enum, default_value = "text", help_heading = "Output")]
    format: Format,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = ApproximationOptions::default();
    (options.states, options.max_maturity, options.set, options.vol_unit) =
        (args.states, args.max_maturity, args.set.concat(), args.vol_unit);
    let found = Progress::monitoring(|monitor| match &args.table {
        Some(file) => options.of_table(&Volatilities::read(file, args.sheet.as_deref())?, &monitor),
        None => options.of_volatility(&args.volatility, &monitor),
    })?;
    output::warn(&found.warnings);
    let (file, report) = (args.output.as_deref(), args.report.as_deref());
    let printed = output::print_beside(&[file, report], &args.format.render(&found)?);
    let saved = file.iter().try_for_each(|file| output::write(Some(file), &found.to_toml()));
    output::all([printed, super::report::save_page(&found.page(), report, args.charts.as_deref()), saved])
}
