//! A small table that need have no dates: the path of a scenario, option quotes, or volatilities by maturity.

use std::path::Path;

use super::dates::Stamp;
use super::numbers::{Numbers, PERCENT_FORMAT, is_number};
use super::table;
use crate::data::cells::{Grid, text, workbook};
use crate::data::{Date, DateOrder};
use crate::error::{Error, Result};

/// The cells of a text file or of one sheet. Empty rows are left out.
pub(crate) struct Sheet {
    grid: Grid,
    numbers: Numbers,
}

impl Sheet {
    /// Of a workbook, the sheet that is named, or else the only one with numbers.
    pub fn read(path: &Path, sheet: Option<&str>) -> Result<Sheet> {
        let (name, bytes) = table::load(path)?;
        Sheet::of_bytes(&name, &bytes, sheet)
    }

    pub fn of_bytes(name: &str, bytes: &[u8], sheet: Option<&str>) -> Result<Sheet> {
        let has_numbers = |grid: &Grid| (0..grid.height()).any(|row| grid.row(row).any(is_number));
        let grid = match workbook::is_workbook(bytes) {
            true => workbook::cells(name, bytes, sheet, &has_numbers)?,
            false => Some(text::read(name, bytes)?).filter(has_numbers),
        };
        let grid = grid.ok_or_else(|| Error::input(name, "it holds no numbers. Give a table with a header row."))?;
        Ok(Sheet { grid, numbers: Numbers::default() })
    }

    pub fn name(&self) -> &str {
        &self.grid.name
    }

    pub fn height(&self) -> usize {
        self.grid.height()
    }

    pub fn row(&self, row: usize) -> Vec<String> {
        self.grid.row(row).map(String::from).collect()
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        if row < self.height() { self.grid.cell(row, column) } else { "" }
    }

    /// The first row with a number after its first cell.
    pub fn first_with_numbers(&self) -> usize {
        (0..self.height()).find(|&row| self.grid.row(row).skip(1).any(is_number)).unwrap_or(0)
    }

    pub fn place(&self, row: usize, column: usize) -> String {
        self.grid.cell_place(row, column, "")
    }

    pub fn error(&self, row: usize, column: usize, problem: impl std::fmt::Display) -> Error {
        Error::input(self.place(row, column), problem)
    }

    /// The number in a cell, and whether the cell itself says that it is a percentage. The number is then in percent.
    pub fn number(&mut self, row: usize, column: usize) -> Result<Option<(f64, bool)>> {
        let cell = self.grid.cell(row, column);
        let value = self.numbers.read(cell).map_err(|problem| self.error(row, column, problem))?;
        let scale = if cell.ends_with(PERCENT_FORMAT) { 100.0 } else { 1.0 };
        Ok(value.map(|value| (value * scale, cell.ends_with(['%', PERCENT_FORMAT]))))
    }

    /// The date in a cell, unless its order is in doubt. A month or a quarter is its last day.
    pub fn date(&self, row: usize, column: usize) -> Option<Date> {
        let stamp = Stamp::parse(self.cell(row, column)).filter(|stamp| matches!(stamp, Stamp::Period(..)))?;
        stamp.date(DateOrder::YearFirst)
    }
}
