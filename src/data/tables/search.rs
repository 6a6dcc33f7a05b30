//! Finding the table in a file, and saying why there is none.

use super::dates::{Stamp, is_date};
use super::numbers::is_number;
use super::table::{DATE_WORDS, Finder, SEARCHED, Table, has_values};
use super::words::{MATURITY_WORDS, mentions};
use crate::data::ReadOptions;
use crate::data::cells::{Grid, MOST_BYTES, quoted, text, too_large, workbook};
use crate::data::headers::labels::Label;
use crate::error::{Error, Result};

/// The first row of a curve that has no dates, and whether that row is a header.
pub(crate) fn undated_header(grid: &Grid) -> Option<(usize, bool)> {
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

/// Why a grid that looks like a table of yields has no dated row.
fn why_undated(grid: &Grid) -> Option<Error> {
    if undated_header(grid).is_some() {
        let problem = "this curve has no date. Add a column of dates; only the --curve of a price needs none.";
        return Some(Error::input(&grid.name, problem));
    }
    let is_header = |row: usize| {
        mentions(grid.cell(row, 0), DATE_WORDS) || grid.row(row).filter_map(Label::parse).any(|l| l.has_unit())
    };
    let row = (1..grid.height().min(SEARCHED)).find(|&row| has_values(grid, row, 0) && is_header(row - 1))?;
    let problem =
        format!("{} is not a date that can be read. Write the dates like 2024-01-31.", quoted(grid.cell(row, 0)));
    Some(Error::input(grid.cell_place(row, 0, grid.cell(row - 1, 0)), problem))
}

impl Table {
    pub fn read(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Table> {
        Table::search(name, bytes, options, &|grid| Table::find(grid, options))
    }

    /// The table that `find` finds in a file.
    pub fn search(name: &str, bytes: &[u8], options: &ReadOptions, find: Finder) -> Result<Table> {
        if bytes.len() as u64 > MOST_BYTES {
            return Err(too_large(name));
        }
        let search = |find: Finder| match workbook::is_workbook(bytes) {
            true => workbook::read(name, bytes, options.sheet.as_deref(), find),
            false => find(text::read(name, bytes)?),
        };
        if let Some(table) = search(find)? {
            return Ok(table);
        }
        search(&|grid| why_undated(&grid).map_or(Ok(None), Err))?;
        let problem = "no row has a date and a number. The file needs a header such as date,3m,1y \
                       above rows such as 2024-01-31,5.2,4.7.";
        Err(Error::input(name, problem))
    }
}
