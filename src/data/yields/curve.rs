//! One yield curve, from a file with or without dates.

use std::path::Path;

use super::source::Rates;
use crate::data::cells::Grid;
use crate::data::tables::{Table, load, undated_header};
use crate::data::{Date, ReadOptions};
use crate::error::{Error, Result, Warning};

/// The date under which an undated curve goes through the checks of a panel.
const PLACEHOLDER: &str = "1601-01-01";

/// The zero yields of one date.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// The date, if the file has one.
    pub date: Option<Date>,
    /// The maturities in years, shortest first.
    pub maturities: Vec<f64>,
    /// Continuously compounded zero yields, as decimals.
    pub yields: Vec<f64>,
    /// One line that says how the file was read.
    pub summary: String,
    /// What was left out, guessed or found odd.
    pub warnings: Vec<Warning>,
}

impl ReadOptions {
    /// Reads the last curve of a yield file, or the only one of a file without dates.
    ///
    /// An undated curve has a row for each maturity, or a row of maturities above a row of yields. The options that
    /// choose dates do not apply to it.
    pub fn read_curve(&self, path: impl AsRef<Path>) -> Result<Curve> {
        let (name, bytes) = load(path.as_ref())?;
        let find = |grid: Grid| match undated_header(&grid) {
            Some((header, is_named)) => Table::find(grid.with_date(header, is_named, PLACEHOLDER)?, self),
            None => Table::find(grid, self),
        };
        let table = Table::search(&name, &bytes, self, &find)?;
        let is_dated = table.grid.cell(table.body[0], table.date_column) != PLACEHOLDER;
        let undated = ReadOptions { from: None, to: None, frequency: None, ..self.clone() };
        let options = if is_dated { self } else { &undated };
        let without_date = |text: &str| {
            let text = text.replace(&format!("1 date, {PLACEHOLDER}"), "an undated curve");
            text.replace(&format!(" of {PLACEHOLDER}"), "").replace(&format!(" on {PLACEHOLDER}"), "")
        };
        let mut reading = options.assemble(vec![Rates::of(table, options)?]).map_err(|error| match error {
            Error::Input { place, problem } => Error::input(place, without_date(&problem)),
            Error::Impossible(problem) => Error::Impossible(without_date(&problem)),
            other => other,
        })?;
        reading.warnings.iter_mut().for_each(|warning| warning.message = without_date(&warning.message));
        let (panel, last) = (&reading.panel, reading.panel.dates().len() - 1);
        if panel.maturities().len() > 1 && panel.yields().iter().all(|row| row.iter().flatten().count() == 1) {
            let problem = "each date has one yield, so these may be the dates of maturity. Remove the column of dates.";
            return Err(Error::input(name, problem));
        }
        let quoted = panel.maturities().iter().zip(&panel.yields()[last]).filter_map(|(&m, y)| Some((m, (*y)?)));
        let (maturities, yields) = quoted.unzip();
        let (date, summary) = (is_dated.then(|| panel.dates()[last]), without_date(&reading.summary()));
        Ok(Curve { date, maturities, yields, summary, warnings: reading.warnings })
    }
}
