//! Finds the table in a file: its column of dates, its header and its rows, among titles and footers.

use std::collections::HashSet;
use std::io::Read;
use std::path::Path;

use jiff::ToSpan;

use super::dates::{self, Stamp, is_date};
use super::numbers::{Numbers, is_missing, is_number};
use super::words::mentions;
use crate::data::cells::{Grid, MOST_BYTES, quoted, too_large};
use crate::data::headers::labels::{Label, Maturity};
use crate::data::{Date, DateOrder, ReadOptions};
use crate::error::{Error, Result};

/// How many rows at each end of a file are searched for the dates and the header.
pub(crate) const SEARCHED: usize = 150;
const MOST_COLUMNS: usize = 20_000;
pub(crate) const DATE_WORDS: &str = "date dates datum time period month year quarter day obs observation yyyymm yyyymmdd \
    fecha 日期 日付 基準日 날짜 일자";

/// The name for messages and the bytes of a file, or of standard input for `-`.
pub(crate) fn load(path: &Path) -> Result<(String, Vec<u8>)> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin { "standard input".into() } else { path.display().to_string() };
    let size = if is_stdin { 0 } else { std::fs::metadata(path).map_err(|e| Error::io(path, e))?.len() };
    if size > MOST_BYTES {
        return Err(too_large(&name));
    }
    let source: Box<dyn Read> = match is_stdin {
        true => Box::new(std::io::stdin()),
        false => Box::new(std::fs::File::open(path).map_err(|e| Error::io(path, e))?),
    };
    let mut bytes = Vec::with_capacity(size as usize);
    source.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|e| Error::io(path, e))?;
    Ok((name, bytes))
}

/// A grid with one date a row.
pub(crate) struct Table {
    pub grid: Grid,
    pub date_column: usize,
    pub headers: Vec<String>,
    pub header_row: usize,
    /// The rows that have a date.
    pub body: Vec<usize>,
    /// Titles and footers.
    pub notes: String,
    /// The other rows of a header that has several.
    pub description_rows: Vec<usize>,
    pub doubts: Vec<String>,
    stamps: Vec<Stamp>,
}

fn searched_rows(grid: &Grid) -> impl Iterator<Item = usize> {
    (0..grid.height().min(SEARCHED)).chain(grid.height().saturating_sub(SEARCHED).max(SEARCHED)..grid.height())
}

/// The column with the most distinct dates, and their number.
fn date_column(grid: &Grid) -> Option<(usize, usize)> {
    let distinct = |column, parse: fn(&str) -> Option<Stamp>| {
        let stamp = |row| parse(grid.cell(row, column)).filter(|_| has_values(grid, row, column));
        searched_rows(grid).filter_map(stamp).collect::<HashSet<_>>().len()
    };
    let is_named = |column| (0..grid.height().min(20)).any(|row| mentions(grid.cell(row, column), DATE_WORDS));
    let first = (0..30).find(|&column| searched_rows(grid).any(|row| !grid.cell(row, column).is_empty()))?;
    let last = grid.width(grid.height() - 1) - 1;
    let count = |column| {
        distinct(column, if column == first || is_named(column) { Stamp::parse_loosely } else { Stamp::parse })
    };
    let counts: Vec<_> = (first..30).chain([last]).map(|column| (column, count(column))).collect();
    let most = counts.iter().map(|c| c.1).max().filter(|&most| most > 0)?;
    counts.into_iter().find(|c| c.1 == most)
}

pub(crate) fn has_values(grid: &Grid, row: usize, date_column: usize) -> bool {
    grid.row(row).enumerate().any(|(column, cell)| column != date_column && is_number(cell))
}

/// The row that holds dates across the page, above rows that start with a maturity.
fn date_row(grid: &Grid, dates_down: usize) -> Option<usize> {
    (0..grid.height().saturating_sub(1).min(20)).find(|&row| {
        let across = grid.row(row).skip(1).filter_map(Stamp::parse).collect::<HashSet<_>>().len();
        across > dates_down && Label::parse(grid.cell(row + 1, 0)).is_some()
    })
}

/// Of the rows above `first`, the one that names the most maturities, or else the most different things.
fn header_row(grid: &Grid, first: usize, date_column: usize) -> Option<usize> {
    let others = |row| grid.row(row).enumerate().filter(move |&(j, c)| j != date_column && !c.is_empty()).map(|c| c.1);
    let is_wide = |row| grid.is_sheet || 2 * grid.width(row) > grid.width(first);
    let rows = || (first.saturating_sub(SEARCHED)..first).filter(|&row| grid.width(row) <= MOST_COLUMNS);
    let names_a_maturity = |row| others(row).filter_map(Label::parse).any(|label| label.has_unit());
    let score = |row: usize| {
        let corner = grid.cell(row, date_column);
        let under_header = row > 0 && grid.width(row - 1) == grid.width(row) && names_a_maturity(row - 1);
        let may_be_bare = !corner.contains(|c: char| c.is_ascii_digit()) && !under_header;
        let key = |cell: &str| match Label::parse(cell).map(|label| label.maturity) {
            Some(Maturity::Bare(count, _)) if may_be_bare => Some(count.to_bits()),
            other => other?.roughly().map(f64::to_bits),
        };
        let maturities = others(row).filter_map(key).collect::<HashSet<_>>().len();
        let names = others(row).filter(|cell| !is_number(cell)).collect::<HashSet<_>>().len();
        let is_dated = corner.len() < 20 && mentions(corner, DATE_WORDS) && names > 0;
        (is_wide(row) && maturities > 1, is_dated, maturities, names_a_maturity(row), names)
    };
    rows().map(|row| (score(row), row)).filter(|(score, _)| score.2 + score.4 > 0).max().map(|best| best.1)
}

/// Looks for a table in the cells of a text file or of one sheet.
pub(crate) type Finder<'a> = &'a dyn Fn(Grid) -> Result<Option<Table>>;

impl Table {
    /// `None` if the grid has no dated numbers.
    pub fn find(mut grid: Grid, options: &ReadOptions) -> Result<Option<Table>> {
        let (mut found, mut notes) = (date_column(&grid), String::new());
        if let Some(row) = date_row(&grid, found.map_or(0, |found| found.1)) {
            (grid, notes) = grid.transpose(row)?;
            found = date_column(&grid);
        }
        let Some((date_column, _)) = found else { return Ok(None) };
        let is_dated = |row: usize| Stamp::parse_loosely(grid.cell(row, date_column)).is_some();
        let Some(mut first) = (0..grid.height()).find(|&row| is_dated(row) && has_values(&grid, row, date_column))
        else {
            return Ok(None);
        };
        while first > 0 && is_dated(first - 1) {
            first -= 1;
        }
        let Some(header_row) = header_row(&grid, first, date_column).or(options.columns.as_ref().map(|_| first)) else {
            let problem = "no header stands above this first row of data. Add one that names the columns, such as \
                           date,3m,1y, or list their maturities with --columns.";
            return Err(Error::input(grid.place(first), problem));
        };
        let name = |cell: &str| if header_row == first { String::new() } else { cell.to_string() };
        let mut headers: Vec<String> = grid.row(header_row).map(name).collect();
        // R and pandas leave out the header of the first column.
        let is_shifted = Label::parse(grid.cell(header_row, date_column)).is_some();
        if is_shifted && !grid.is_sheet && grid.width(first) == headers.len() + 1 {
            headers.insert(0, String::new());
        }
        headers.resize(headers.len().max(date_column + 1), String::new());
        let (body, stamps, doubts, description_rows) = Default::default();
        let mut table = Table { grid, date_column, headers, header_row, body, notes, description_rows, doubts, stamps };
        table.sort_rows(first)?;
        table.check_widths()?;
        Ok((!table.body.is_empty()).then_some(table))
    }

    /// The columns that complete a column of years: the month and the day, or the quarter.
    pub fn date_parts(&self) -> Vec<(usize, &'static str)> {
        let find = |name: &str| self.headers.iter().position(|header| header.eq_ignore_ascii_case(name));
        let parts = [("quarter", "-Q"), ("month", "-"), ("day", "-")].into_iter().skip(find("month").iter().len());
        parts
            .filter_map(|(name, mark)| Some((find(name)?, mark)))
            .filter(|_| find("year") == Some(self.date_column))
            .collect()
    }

    /// Sorts the rows into data and notes. A row with numbers is never passed over in silence.
    fn sort_rows(&mut self, first: usize) -> Result<()> {
        let (parts, header_row, mut summaries) = (self.date_parts(), self.header_row, Vec::new());
        let mut has_new_title = false;
        for row in (0..self.grid.height()).filter(|&row| row != header_row || row == first) {
            let mut cell = self.grid.cell(row, self.date_column).to_string();
            for &(column, mark) in &parts {
                cell = format!("{cell}{mark}{}", self.grid.cell(row, column).trim_start_matches(['Q', 'q']));
            }
            if let Some(stamp) = Stamp::parse_loosely(&cell).filter(|_| row >= first) {
                if let Some(&summary) = summaries.first() {
                    return Err(self.no_date(summary));
                }
                self.body.push(row);
                self.stamps.push(self.in_calendar_of_file(stamp, &cell));
                continue;
            }
            let grid = &self.grid;
            if row > self.header_row && !grid.cell(row, 0).starts_with('#') {
                if grid.row(row).eq(grid.row(self.header_row)) {
                    if !has_new_title && let Some(title) = self.new_title(row) {
                        has_new_title = true;
                        self.doubts.push(format!(
                            "{}: the table under {title} was read as more dates of the first. If it is another curve, \
                             save it as a file of its own.",
                            grid.place(row - 1)
                        ));
                    }
                    continue;
                }
                let has_values = has_values(grid, row, self.date_column);
                let start = cell.split([' ', ',', ';', '\t']).next().unwrap_or_default();
                let like_data = is_missing(&cell) || (cell.len() < 24 && cell.contains(|c: char| c.is_ascii_digit()));
                let is_packed = is_date(start) && cell[start.len()..].split([' ', ',', ';', '\t']).any(is_number);
                let is_note = grid.row(row).filter(|c| c.contains(char::is_alphabetic)).count() > 2;
                if (has_values && like_data && !is_note) || is_packed {
                    return Err(self.no_date(row));
                }
                let is_header = || {
                    let labels = || grid.row(row).map(|cell| Label::parse(cell).filter(|label| label.is_plain));
                    labels().flatten().count() > 1 || labels().skip(1).flatten().any(|label| label.has_unit())
                };
                if row > first && (has_values || is_header()) {
                    summaries.push(row);
                }
            }
            self.keep_note(row, row < first);
        }
        if let Some(&row) = summaries.first() {
            let (place, cell) = (self.grid.place(row), quoted(self.grid.cell(row, self.date_column)));
            self.doubts.push(format!("{place}: the rows from {cell} on have no date, and were left out"));
        }
        Ok(())
    }

    /// The title above a repeated header, if its words are not those above the first header.
    fn new_title(&self, header: usize) -> Option<String> {
        let title = |header: usize| self.grid.row(header.checked_sub(1)?).find(|cell| !cell.is_empty());
        let letters = |text: &str| text.replace(|c: char| !c.is_alphabetic(), "");
        let (first, this) = (title(self.header_row)?, title(header)?);
        (self.body.last() != Some(&(header - 1)) && letters(first) != letters(this)).then(|| quoted(this))
    }

    /// A workbook may count its days from 1904.
    fn in_calendar_of_file(&self, stamp: Stamp, cell: &str) -> Stamp {
        match stamp {
            Stamp::Period(day, last) if self.grid.counts_from_1904 && day == last && !is_date(cell) => {
                let day = day.saturating_add(1462.days());
                Stamp::Period(day, day)
            }
            other => other,
        }
    }

    fn keep_note(&mut self, row: usize, is_above: bool) {
        let filled = || self.grid.row(row).skip(self.date_column + 1).filter(|cell| !cell.is_empty());
        let fits = self.grid.is_sheet || self.grid.width(row) == self.headers.len();
        let has_names = filled().count() > 1 || filled().filter_map(Label::parse).any(|label| label.has_unit());
        let by_column = is_above && fits && has_names && 2 * filled().count() + 1 >= self.headers.len();
        let is_description = by_column && self.description_rows.len() < SEARCHED;
        self.description_rows.extend(is_description.then_some(row));
        for (column, cell) in self.grid.row(row).enumerate().filter(|(_, cell)| !cell.is_empty()) {
            if (!is_description || column == self.date_column) && self.notes.len() < 1 << 16 {
                self.notes.extend([" ", cell]);
            }
        }
    }

    /// Keeps the rows of the body that are marked.
    pub fn keep_rows(&mut self, kept: &[bool]) {
        let rows = self.body.iter().zip(&self.stamps).zip(kept).filter(|(_, kept)| **kept);
        (self.body, self.stamps) = rows.map(|((&row, &stamp), _)| (row, stamp)).unzip();
    }

    fn no_date(&self, row: usize) -> Error {
        let cell = quoted(self.grid.cell(row, self.date_column));
        let problem = format!("{cell} is not a date. Write it like 2024-01-31, or remove the row.");
        Error::input(self.place(row, self.date_column), problem)
    }

    /// Refuses rows whose cells may have slid under the wrong headers.
    fn check_widths(&mut self) -> Result<()> {
        let grid = &self.grid;
        let named = self.headers.iter().rposition(|header| !header.is_empty()).unwrap_or(0).max(self.date_column) + 1;
        let mut short = Vec::new();
        for (i, &row) in self.body.iter().enumerate() {
            let width = grid.width(row);
            let ends_alike = |other: Option<&usize>| other.is_some_and(|&other| grid.width(other) <= width);
            let is_short = !grid.is_sheet && width < named && has_values(grid, row, self.date_column);
            // A run of short rows is a long end that is not quoted yet; a single one has lost a cell.
            let is_alone =
                is_short && !ends_alike(self.body.get(i + 1)) && !ends_alike(self.body.get(i.wrapping_sub(1)));
            if is_alone || (self.headers.len()..width).any(|j| is_number(grid.cell(row, j)) && !grid.is_sheet) {
                return Err(Error::input(
                    grid.place(row),
                    format!(
                        "this row has {width} cells and the header has {named}, so its values may be in the wrong columns. \
                         Give it one cell a column, with NA for a gap and with quotes around a decimal comma."
                    ),
                ));
            }
            short.extend(is_short.then_some(row));
        }
        if let Some(&row) = short.first() {
            let (place, count) = (grid.place(row), short.len());
            self.doubts.push(format!(
                "{place}: {count} rows are shorter than the header; their last columns were taken as missing"
            ));
        }
        Ok(())
    }

    pub fn place(&self, row: usize, column: usize) -> String {
        self.grid.cell_place(row, column, &self.headers[column])
    }

    /// The date of each row of the body, and the order of day and month if that had to be settled.
    pub fn dates(&self, order: Option<DateOrder>) -> Result<(Vec<Date>, Option<DateOrder>)> {
        let cell = |i: usize| self.grid.cell(self.body[i], self.date_column);
        let fault = |(i, problem): (usize, String)| Error::input(self.place(self.body[i], self.date_column), problem);
        let is_packed = |&i: &usize| matches!(self.stamps[i], Stamp::Unordered(..)) && Stamp::packed(cell(i)).is_some();
        let mut stamps = self.stamps.clone();
        // One date such as 991029 shows that 200103 in the same column is a day too, unless it is a typo.
        if let Some(i) = (0..stamps.len()).find(is_packed) {
            if order.is_none() {
                let problem = format!(
                    "{} does not show the order of its year, month and day. Give `--date-order year-first`, day-first \
                     or month-first, or correct it.",
                    quoted(cell(i))
                );
                return Err(fault((i, problem)));
            }
            stamps.iter_mut().enumerate().for_each(|(i, stamp)| *stamp = Stamp::packed(cell(i)).unwrap_or(*stamp));
        }
        dates::resolve(&stamps, order, |i| cell(i).into()).map_err(fault)
    }

    /// The columns that are no part of the date.
    pub fn columns(&self) -> Vec<usize> {
        let parts = self.date_parts();
        (0..self.headers.len()).filter(|&j| j != self.date_column && parts.iter().all(|part| part.0 != j)).collect()
    }

    /// The cells of a column that are not missing, from the top.
    pub fn filled(&self, column: usize) -> impl Iterator<Item = &str> {
        self.body.iter().map(move |&row| self.grid.cell(row, column)).filter(|cell| !is_missing(cell))
    }

    /// Whether most of the first cells that the column has pass the test.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        self.filled(column).take(50).map(|cell| if test(cell) { 1 } else { -1 }).sum::<i32>() > 0
    }

    pub fn number(&self, numbers: &mut Numbers, row: usize, column: usize) -> Result<Option<f64>> {
        numbers.read(self.grid.cell(row, column)).map_err(|problem| Error::input(self.place(row, column), problem))
    }
}
