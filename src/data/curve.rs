//! One yield curve, from a file with or without dates.

use std::path::Path;

use super::dates::{Stamp, is_date};
use super::grid::Grid;
use super::labels::Label;
use super::layout::MATURITY_WORDS;
use super::numbers::is_number;
use super::source::Rates;
use super::table::{Table, load};
use super::words::mentions;
use super::{Date, ReadOptions};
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

/// The first row of a curve that has no dates, and whether that row is a header.
pub(super) fn undated_header(grid: &Grid) -> Option<(usize, bool)> {
    let has_unit = |cell: &str| Label::parse(cell).is_some_and(|label| label.has_unit());
    let has_number = |row: usize| grid.row(row).any(is_number);
    let starts = |row: usize| {
        let names_maturities = grid.row(row).any(|cell| mentions(cell, MATURITY_WORDS) || cell == "days");
        let (first, below) = (grid.cell(row, 0), grid.cell(row + 1, 0));
        if has_unit(first) && has_unit(below) && has_number(row) {
            return Some((row, false));
        }
        let is_labelled = |cell: &str| Label::parse(cell).is_some();
        let is_wide = grid.row(row).filter(|cell| is_labelled(cell)).count() > 1;
        let is_curve = match is_wide {
            true => Stamp::parse_loosely(below).is_none() && (row + 2..grid.height()).all(|row| !has_number(row)),
            false => grid.row(row + 1).any(has_unit) || names_maturities && is_labelled(below),
        };
        (is_curve && has_number(row + 1)).then_some((row, true))
    };
    let found = (0..grid.height().saturating_sub(1).min(30)).find_map(starts)?;
    let is_dated = |row: usize| grid.row(row).any(is_date) && (has_number(row) || row == found.0);
    // The row above a list of maturities may hold their dates.
    let dates_above = !found.1 && found.0 > 0 && grid.row(found.0 - 1).skip(1).any(is_date);
    let names_dates = grid.row(found.0).any(|cell| mentions(cell, "date dates datum"));
    (!dates_above && !names_dates && !(found.0..grid.height()).any(is_dated)).then_some(found)
}
