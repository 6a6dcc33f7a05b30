//! Settles what the numbers of one file are: their maturities, unit, compounding, and whether they are par yields.

use rayon::prelude::*;
use serde::Serialize;

use super::grid::{Grid, quoted, some_of};
use super::labels::{Hints, LONGEST, Maturity, guess_per_year, in_years};
use super::layout::{Layout, Row};
use super::table::Table;
use super::units::{Sample, to_rate};
use super::{Compounding, Date, DateOrder, Quote, ReadOptions, Tenor, Unit, same_time};
use crate::error::{Error, Result};

const TREASURY: [f64; 14] =
    [1.0 / 12.0, 0.125, 1.0 / 6.0, 0.25, 1.0 / 3.0, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0];
const JAPAN: [f64; 15] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0];

/// A choice and its ground.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Settled<T> {
    pub value: T,
    pub basis: &'static str,
}

/// The option if there is one, else what the file says.
fn stated<T>(option: Option<T>, in_file: Option<T>) -> Option<Settled<T>> {
    let given = option.map(|value| Settled { value, basis: "given" });
    given.or(in_file.map(|value| Settled { value, basis: "from the file's labels" }))
}

/// How one file was read.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Source {
    pub name: String,
    pub container: String,
    pub layout: &'static str,
    pub header: String,
    pub date_order: Option<DateOrder>,
    pub decimal_comma: bool,
    pub quote: Settled<Quote>,
    pub unit: Settled<Unit>,
    pub compounding: Settled<Compounding>,
    /// Each header with its maturity in years.
    pub columns: Vec<(String, f64)>,
    pub left_out: Vec<String>,
}

/// The rates of one file as decimals: continuously compounded zero yields, or par yields as quoted.
pub(super) struct Rates {
    pub source: Source,
    /// One for each of `dates`, which may repeat. The series are those of `source.columns`.
    pub rows: Vec<Row>,
    pub dates: Vec<Date>,
    pub doubts: Vec<String>,
    grid: Grid,
    body: Vec<usize>,
}

impl Rates {
    pub fn read(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Rates> {
        let table = Table::read(name, bytes, options.sheet.as_deref())?;
        let (dates, date_order) = table.dates(options.date_order)?;
        let mut layout = Layout::of(&table, options)?;
        let sentinels = layout.clear_sentinels();
        let hints = layout.hints.or(Hints::of(&table.notes));
        let mut file = File { doubts: table.doubts.clone(), table: &table, options, layout, hints };

        let maturities = file.maturities()?;
        let quote = file.quote(&maturities)?;
        let unit = file.unit(&maturities)?;
        let compounding = file.compounding(quote.value, unit.value)?;
        file.convert(&maturities, unit.value, (quote.value == Quote::Zero).then_some(compounding.value))?;
        let File { layout, mut doubts, .. } = file;
        let name = table.grid.name.clone();
        if !layout.left_out.is_empty() {
            doubts.push(format!(
                "{name}: left out, as they are not among the {} yields: {}",
                quote.value,
                some_of(&layout.left_out)
            ));
        }
        if sentinels > 0 {
            doubts.push(format!("{name}: {sentinels} numbers such as -999 were taken as missing"));
        }
        let source = Source {
            name,
            container: table.grid.container.clone(),
            layout: if layout.is_long { "long" } else { "wide" },
            header: table.grid.line(table.header_row),
            date_order,
            decimal_comma: layout.numbers.decimal_comma,
            quote,
            unit,
            compounding,
            columns: layout.columns.iter().map(|column| column.name.clone()).zip(maturities).collect(),
            left_out: layout.left_out,
        };
        Ok(Rates { source, rows: layout.rows, dates, doubts, grid: table.grid, body: table.body })
    }

    /// Where the value of a series for the `i`-th date stands.
    pub fn place(&self, i: usize, series: usize) -> String {
        format!("{}, {}", self.grid.place(self.body[i]), quoted(&self.source.columns[series].0))
    }
}

struct File<'a> {
    table: &'a Table,
    options: &'a ReadOptions,
    layout: Layout,
    /// What the titles and the footers say.
    hints: Hints,
    doubts: Vec<String>,
}

impl File<'_> {
    fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::input(&self.table.grid.name, problem)
    }

    fn doubt(&mut self, doubt: impl std::fmt::Display) {
        self.doubts.push(format!("{}: {doubt}", self.table.grid.name));
    }

    /// What the columns' own headers agree on.
    fn agreed<T: PartialEq + std::fmt::Display>(&self, hint: impl Fn(&Hints) -> Option<T>) -> Result<Option<T>> {
        let mut said = self.layout.columns.iter().filter_map(|c| Some((hint(&c.label.hints)?, &c.name)));
        let Some((first, name)) = said.next() else { return Ok(None) };
        match said.find(|(other, _)| *other != first) {
            None => Ok(Some(first)),
            Some((other, other_name)) => Err(self.error(format!(
                "{} is marked {first} and {} {other}. Keep one kind with --yield-columns, or split the file.",
                quoted(name),
                quoted(other_name)
            ))),
        }
    }

    fn maturities(&mut self) -> Result<Vec<f64>> {
        let written: Vec<Maturity> = self.layout.columns.iter().map(|column| column.label.maturity).collect();
        let bare: Vec<f64> =
            written.iter().filter_map(|m| if let Maturity::Bare(n) = m { Some(*n) } else { None }).collect();
        let list = some_of(&bare.iter().map(f64::to_string).collect::<Vec<_>>());
        let remedy = "Give --maturity-unit months, years or days";
        let mut per_year = self.options.maturity_unit.map(|unit| unit.per_year()).or(self.layout.hints.per_year);
        if per_year.is_none() && !bare.is_empty() {
            // A title may speak of months or years for another reason, so it counts only if the numbers allow it.
            let guess = guess_per_year(&bare).filter(|_| bare.len() == written.len());
            per_year = match (guess, self.hints.per_year) {
                (Some(guess), Some(title)) if guess != title => None,
                (guess, title) => guess.or(title),
            };
            let unit = per_year.ok_or_else(|| self.error(format!("the maturities {list} have no unit. {remedy}.")))?;
            if self.hints.per_year.is_none() {
                let unit = if unit == 1.0 { "years" } else { "months" };
                self.doubt(format!(
                    "the maturities {list} were taken as {unit}. If they are not, give --maturity-unit."
                ));
            }
        }
        let years = written.iter().map(|&maturity| match maturity {
            Maturity::Years(years) => years,
            Maturity::Bare(count) => in_years(count, per_year.unwrap_or(1.0)),
        });
        let years: Vec<f64> = years.collect();
        match years.iter().find(|years| !(1e-3..=LONGEST).contains(*years)) {
            Some(years) => {
                Err(self
                    .error(format!("a maturity of {years} years is not between a day and {LONGEST} years. {remedy}.")))
            }
            None => Ok(years),
        }
    }

    fn quote(&mut self, maturities: &[f64]) -> Result<Settled<Quote>> {
        let in_headers = self.agreed(|hints| hints.quote).ok().flatten();
        if let Some(quote) = stated(self.options.quote, in_headers.or(self.hints.quote)) {
            return Ok(quote);
        }
        if self.hints.both_quotes {
            return Err(self.error("the notes name both zero and par yields. Give --quote zero or --quote par."));
        }
        if self.hints.other_rates {
            return Err(self.error(
                "the notes name forward rates or term premia. If these are yields, give --quote zero or --quote par.",
            ));
        }
        // Two publishers' files say nothing about par yields, but each has a header of its own.
        let names = || self.layout.columns.iter().map(|column| &column.name);
        let is_ours = self.table.headers[self.table.date_column] == "date"
            && self.table.filled(self.table.date_column).all(|cell| cell.as_bytes().get(4) == Some(&b'-'))
            && names().zip(maturities).all(|(name, &years)| *name == Tenor::from_years(years).to_string());
        let has = |years: &f64| maturities.iter().any(|m| same_time(*m, *years));
        let within = maturities.iter().all(|m| TREASURY.iter().any(|years| same_time(*m, *years)));
        let whole = TREASURY[5..12].iter().all(has) && (has(&20.0) || has(&30.0));
        let spelled = names().all(|name| ["mo", "yr", "month"].iter().any(|end| name.to_lowercase().ends_with(end)));
        if within && whole && spelled {
            return Ok(Settled { value: Quote::Par, basis: "the header is the US Treasury's" });
        }
        if !is_ours && maturities.len() == JAPAN.len() && JAPAN.iter().all(has) {
            return Ok(Settled { value: Quote::Par, basis: "the header is that of Japan's Ministry of Finance" });
        }
        if !is_ours && within && (whole || spelled) {
            self.doubt("these were taken as zero yields, but the header resembles the US Treasury's. If they are par yields, give --quote par.");
        }
        Ok(Settled { value: Quote::Zero, basis: "assumed" })
    }

    fn unit(&mut self, maturities: &[f64]) -> Result<Settled<Unit>> {
        if let Some(unit) = stated(self.options.unit, None) {
            return Ok(unit);
        }
        if self.layout.numbers.percent_sign {
            return Ok(Settled { value: Unit::Percent, basis: "from the percent signs" });
        }
        let sample = Sample::new(maturities, self.layout.rows.iter().map(|row| (row.first, &row.cells[..])), 1.0);
        let labelled = stated(None, self.agreed(|hints| hints.unit)?.or(self.hints.unit));
        let size = format!("the numbers, of size up to about {:.3},", sample.high());
        let ask = |[one, other]: [Unit; 2]| format!("Give --unit {one} or --unit {other}.");
        match (labelled, sample.unit()) {
            // A spreadsheet shows 0.05 as 5% under a header that says percent.
            (Some(unit), Ok(by_size)) if by_size != unit.value && by_size != Unit::Percent => Err(self.error(format!(
                "the labels say {}, but {size} look like {by_size}. {}",
                unit.value,
                ask([unit.value, by_size])
            ))),
            (Some(unit), _) => {
                if self.table.grid.is_sheet && unit.value == Unit::Percent && sample.is_near_zero() {
                    self.doubt(format!(
                        "{size} were taken as percent. If the cells are formatted as percentages, give --unit decimal."
                    ));
                }
                Ok(unit)
            }
            (None, Ok(value)) => {
                if value == Unit::Percent && sample.is_under_one() {
                    self.doubt(format!("{size} were taken as percent. If they are decimals, give --unit decimal."));
                }
                Ok(Settled { value, basis: "from the size of the numbers" })
            }
            (None, Err(both)) => {
                Err(self.error(format!("the unit cannot be told: {size} could be either. {}", ask(both))))
            }
        }
    }

    fn compounding(&self, quote: Quote, unit: Unit) -> Result<Settled<Compounding>> {
        let in_file = match self.options.compounding {
            Some(_) => None,
            None => self.agreed(|hints| hints.compounding)?.or(self.hints.compounding),
        };
        let value = if quote == Quote::Par { Compounding::SemiAnnual } else { Compounding::Continuous };
        let compounding = stated(self.options.compounding, in_file).unwrap_or(Settled { value, basis: "assumed" });
        if quote == Quote::Par && unit.is_price() {
            return Err(self.error("prices are read as those of zero-coupon bonds, not of par bonds. Give --quote zero, or another --unit."));
        }
        if quote == Quote::Par && compounding.value == Compounding::Continuous {
            return Err(self.error("par yields need the frequency of their coupons. Give --compounding semi-annual or annual, or --quote zero."));
        }
        Ok(compounding)
    }

    fn convert(&mut self, maturities: &[f64], unit: Unit, compounding: Option<Compounding>) -> Result<()> {
        let convert = |(i, row): (usize, &mut Row)| {
            for (series, cell) in (row.first..).zip(&mut row.cells) {
                let Some(value) = cell else { continue };
                match to_rate(*value, maturities[series], unit, compounding) {
                    Some(rate) => *value = rate,
                    None => return Some((i, series, *value)),
                }
            }
            None
        };
        let Some((i, series, value)) = self.layout.rows.par_iter_mut().enumerate().find_map_first(convert) else {
            return Ok(());
        };
        Err(Error::input(
            format!("{}, {}", self.table.grid.place(self.table.body[i]), quoted(&self.layout.columns[series].name)),
            format!("{value:?} read as {unit} is no yield from -100% to 1000%. Correct it, or give --unit."),
        ))
    }
}
