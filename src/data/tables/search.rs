//! Finding the table in a file, and saying why there is none.

use super::stacked::choose_rows;
use super::table::{DATE_WORDS, Finder, SEARCHED, Table, has_values};
use super::timed::years_of;
use super::words::mentions;
use crate::data::ReadOptions;
use crate::data::cells::range::Range;
use crate::data::cells::{File, Grid, MOST_BYTES, quoted, text, too_large, workbook};
use crate::data::options::Role;
use crate::error::{Error, Result};

/// Why a grid that looks like a table of dated numbers has no dated row.
fn why_undated(grid: Grid) -> Option<Error> {
    let is_header = |row: usize| {
        mentions(grid.cell(row, 0), DATE_WORDS) || grid.row(row).skip(1).any(|cell| years_of(cell).is_some())
    };
    let is_faulty = |&row: &usize| {
        let cell = grid.cell(row, 0);
        has_values(&grid, row, 0) && is_header(row - 1) && years_of(cell).is_none() && cell.contains(char::is_numeric)
    };
    if let Some(row) =
        (1..grid.height().min(SEARCHED)).find(is_faulty).filter(|&row| years_of(grid.cell(row - 1, 0)).is_none())
    {
        let problem =
            format!("{} is not a date that can be read. Write the dates like 2024-01-31.", quoted(grid.cell(row, 0)));
        return Some(Error::input(grid.cell_place(row, 0, grid.cell(row - 1, 0)), problem));
    }
    let problem = "this table has no date. Add a column of dates; only the --curve of a price needs none.";
    Table::loosely_timed(grid, |_| false).ok()?.map(|table| Error::input(table.grid.name, problem))
}

impl Table {
    /// The dated table of a file.
    pub fn read(file: &File, options: &ReadOptions) -> Result<Table> {
        Table::search(file, options, &|grid| Table::dated(grid, options))?.ok_or_else(|| Table::none(file, options))
    }

    /// The error for a file without a dated table.
    pub fn none(file: &File, options: &ReadOptions) -> Error {
        let problem = "no row has a date and a number. The file needs a header such as date,3m,1y \
                       above rows such as 2024-01-31,5.2,4.7.";
        let cause = Table::search(file, options, &|grid| why_undated(grid).map_or(Ok(None), Err));
        cause.err().unwrap_or_else(|| Error::input(&file.name, problem))
    }

    /// The table that `find` finds in the chosen cells of a file, with the rows that meet the conditions.
    pub fn search(file: &File, options: &ReadOptions, find: Finder) -> Result<Option<Table>> {
        let File { name, bytes, .. } = file;
        if bytes.len() as u64 > MOST_BYTES {
            return Err(too_large(name));
        }
        let options = &ReadOptions { range: file.range.clone().or(options.range.clone()), ..options.clone() };
        let has_flag = matches!(options.role, Role::Main | Role::Quotes) && file.range.is_none();
        let within = |mut grid: Grid| {
            grid.address = (!has_flag).then(|| grid.address.take().unwrap_or_else(|| name.clone()));
            Table::cut(grid, options, find)
        };
        let (sheet, is_workbook) = (file.sheet.as_ref().or(options.sheet.as_ref()), workbook::is_workbook(bytes));
        let role = if file.sheet.is_some() { Role::Beside } else { options.role };
        let found = match is_workbook {
            true => workbook::read(name, bytes, sheet.map(String::as_str), role, &within)?,
            false => within(text::read(name, bytes)?)?,
        };
        let Some(mut table) = found else { return Ok(None) };
        if sheet.is_some() && !is_workbook && role != Role::Quotes {
            let given = if file.sheet.is_some() { "the name of a sheet" } else { "--sheet" };
            table.doubts.push(format!("{given} has no effect on {name}, which is no workbook. Drop it."));
        }
        choose_rows(&mut table, options)?;
        Ok(Some(table))
    }

    fn cut(grid: Grid, options: &ReadOptions, find: Finder) -> Result<Option<Table>> {
        let Some(text) = &options.range else { return find(grid) };
        let problem =
            || format!("{} is no range of cells. Write its first and its last cell, as in B5:K400.", quoted(text));
        find(grid.cut(&Range::parse(text).ok_or_else(|| Error::input(&grid.name, problem()))?)?)
    }

    /// The same for cells that are in memory.
    pub fn within(grid: Grid, options: &ReadOptions, find: Finder) -> Result<Option<Table>> {
        let chosen = |mut table: Table| choose_rows(&mut table, options).map(|()| table);
        Table::cut(grid, options, find)?.map(chosen).transpose()
    }
}
