//! `hjmkit data`, and the flags of every command that reads yields.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::data::{Compounding, DateOrder, Frequency, MaturityUnit, Panel, Quote, ReadOptions, Reading, Unit};

use super::output::{self, Format, OutputArgs};

// The flags of a command that reads yields. A doc comment would become that command's description.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading data")]
pub struct ReadArgs {
    /// The maturities to keep, such as 3m,1y,5y, or all in 1y..10y, or its whole years 1y..10y/1y [default: all]
    #[arg(long, value_name = "LIST")]
    maturities: Option<String>,
    /// The first day, month, quarter or year to keep, such as 1971-11
    #[arg(long, value_name = "DATE")]
    from: Option<String>,
    /// The last day, month, quarter or year to keep, all of it included
    #[arg(long, value_name = "DATE")]
    to: Option<String>,
    /// Keep the last date of each such period [default: every date]
    #[arg(long, value_enum)]
    frequency: Option<Frequency>,
    /// What the numbers are [default: by the file's labels, else by their size]
    #[arg(long, value_enum)]
    unit: Option<Unit>,
    /// How the rates compound [default: by the file's labels, else continuous; semi-annual for par yields]
    #[arg(long, value_enum)]
    compounding: Option<Compounding>,
    /// The kind of rate [default: by the file's labels, else zero]
    #[arg(long, value_enum)]
    quote: Option<Quote>,
    /// The sheet of a workbook, by name or number [default: the only one with data]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// How to read a date such as 01/02/03 [default: from the whole column]
    #[arg(long, value_enum, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The unit of maturities that are bare numbers, and of a Nelson-Siegel tau or lambda
    #[arg(long, value_enum, value_name = "UNIT")]
    maturity_unit: Option<MaturityUnit>,
    /// Read only the columns whose header holds this text
    #[arg(long, value_name = "TEXT")]
    yield_columns: Option<String>,
    /// The maturities of the yield columns in order, such as 3m,2y,10y; - leaves one out [default: by the header]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    columns: Option<String>,
    /// Read only the rows with this value in this column, such as country=DE; may be repeated
    #[arg(long = "where", value_name = "NAME=VALUE")]
    conditions: Vec<String>,
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.maturities = self.maturities.clone();
        options.from = self.from.clone();
        options.to = self.to.clone();
        options.frequency = self.frequency;
        options.unit = self.unit;
        options.compounding = self.compounding;
        options.quote = self.quote;
        options.sheet = self.sheet.clone();
        options.date_order = self.date_order;
        options.maturity_unit = self.maturity_unit;
        options.yield_columns = self.yield_columns.clone();
        options.columns = self.columns.clone();
        options.conditions = self.conditions.clone();
        options
    }

    /// The last curve of a file, or the only one of a file without dates.
    pub fn curve(&self, file: &std::path::Path) -> Result<hjmkit::analysis::ZeroCurve> {
        let curve = self.options().read_curve(file)?;
        super::output::note(format_args!("data: {}", curve.summary));
        super::output::warn(&curve.warnings);
        Ok(curve.into())
    }

    /// Reads the files, and says on standard error how.
    pub fn load(&self, paths: &[PathBuf]) -> Result<Panel> {
        load(&self.options(), paths)
    }
}

pub fn load(options: &ReadOptions, paths: &[PathBuf]) -> Result<Panel> {
    let reading = options.read(paths)?;
    announce(&reading);
    Ok(reading.panel)
}

fn announce(reading: &Reading) {
    output::note(format_args!("data: {}", reading.summary()));
    output::warn(&reading.warnings);
}

/// Show how yield files are read, or write the clean panel
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit data treasury.csv --frequency monthly --maturities 1y..10y -o clean.csv")]
pub struct Args {
    /// CSV, text, xlsx or xls files, which are merged; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let reading = args.read.options().read(&args.files)?;
    // The text opens with the summary.
    if args.output.format() == Format::Text && args.output.output.is_none() {
        output::warn(&reading.warnings);
        return output::write(None, &reading.overview().to_string());
    }
    announce(&reading);
    args.output.emit(&reading)
}
