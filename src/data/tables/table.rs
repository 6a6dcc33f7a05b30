//! A table within a grid: the column that names its rows, its header and its rows, among titles and footers.

use std::borrow::Cow;

use super::dates::is_date;
use super::numbers::{Numbers, is_missing, is_number};
use crate::data::cells::{Grid, quoted, some_of};
use crate::data::headers::labels::Label;
use crate::error::{Error, Result};

/// How many rows at each end of a file are searched for the dates and the header.
pub(crate) const SEARCHED: usize = 150;
pub(super) const MOST_COLUMNS: usize = 20_000;
pub(crate) const DATE_WORDS: &str = "date dates datum time period month year quarter day obs observation yyyymm yyyymmdd \
    fecha 日期 日付 基準日 날짜 일자";

/// A grid whose rows are named by dates or by lengths of time.
pub(crate) struct Table {
    pub grid: Grid,
    /// The column that names the rows.
    pub key: usize,
    pub is_dated: bool,
    pub headers: Vec<String>,
    /// The first row of the body, if there is no header.
    pub header_row: usize,
    /// The rows of data.
    pub body: Vec<usize>,
    /// Titles and footers, one cell a line.
    pub notes: String,
    /// Where the footers start in `notes`.
    pub footers: usize,
    /// The other rows of a header that has several.
    pub description_rows: Vec<usize>,
    /// The columns that have served to choose the rows, each with its condition.
    pub settled: Vec<(usize, String)>,
    pub doubts: Vec<String>,
}

pub(super) fn searched_rows(grid: &Grid) -> impl Iterator<Item = usize> {
    (0..grid.height().min(SEARCHED)).chain(grid.height().saturating_sub(SEARCHED).max(SEARCHED)..grid.height())
}

pub(crate) fn has_values(grid: &Grid, row: usize, key: usize) -> bool {
    grid.row(row).enumerate().any(|(column, cell)| column != key && is_number(cell))
}

/// Looks for a table in the cells of a text file or of one sheet.
pub(crate) type Finder<'a> = &'a dyn Fn(Grid) -> Result<Option<Table>>;

impl Table {
    /// The table whose body starts at the row `first`, and has the rows that pass the test. `None` if none does.
    pub fn new(
        grid: Grid,
        (key, is_dated): (usize, bool),
        [header_row, first]: [usize; 2],
        is_data: &dyn Fn(&Table, usize) -> bool,
    ) -> Result<Option<Table>> {
        let name = |cell: &str| if header_row == first { String::new() } else { cell.to_string() };
        let mut headers: Vec<String> = grid.row(header_row).map(name).collect();
        // R and pandas leave out the header of the first column.
        let is_shifted = Label::parse(grid.cell(header_row, key)).is_some();
        if is_shifted && !grid.is_sheet && grid.width(first) == headers.len() + 1 {
            headers.insert(0, String::new());
        }
        // In a sheet, numbers may stand to the right of the last header.
        let widths = searched_rows(&grid).filter(|&row| grid.is_sheet && row >= first).map(|row| grid.width(row));
        headers.resize(widths.fold(headers.len().max(key + 1), usize::max), String::new());
        let (notes, (body, footers, description_rows, settled, doubts)) = (grid.title.clone(), Default::default());
        let mut table =
            Table { grid, key, is_dated, headers, header_row, body, notes, footers, description_rows, settled, doubts };
        table.sort_rows(first, is_data)?;
        table.check_widths()?;
        Ok((!table.body.is_empty()).then_some(table))
    }

    /// The columns that complete a column of years: the month and the day, or the quarter.
    pub fn date_parts(&self) -> Vec<(usize, &'static str)> {
        let find = |name: &str| self.headers.iter().position(|header| header.eq_ignore_ascii_case(name));
        let parts = [("quarter", "-Q"), ("month", "-"), ("day", "-"), ("period", " ")]
            .into_iter()
            .skip(find("month").iter().len());
        parts
            .filter_map(|(name, mark)| Some((find(name)?, mark)))
            .filter(|&(j, mark)| mark != " " || self.grid.cell(self.header_row + 1, j).starts_with(['M', 'Q']))
            .filter(|_| self.is_dated && find("year") == Some(self.key))
            .collect()
    }

    /// Sorts the rows into data and notes. A row with numbers is never passed over in silence.
    fn sort_rows(&mut self, first: usize, is_data: &dyn Fn(&Table, usize) -> bool) -> Result<()> {
        let (header_row, mut summaries, mut above) = (self.header_row, Vec::new(), Vec::new());
        let mut has_new_title = false;
        for row in (0..self.grid.height()).filter(|&row| row != header_row || row == first) {
            self.footers = if row == first { self.notes.len() } else { self.footers };
            if row >= first && is_data(self, row) {
                if let Some(&summary) = summaries.first() {
                    return Err(self.no_key(summary));
                }
                self.body.push(row);
                continue;
            }
            let cell = self.key_of(row, &self.date_parts()).into_owned();
            let grid = &self.grid;
            if (row > header_row || header_row == first && !self.is_dated) && !grid.cell(row, 0).starts_with('#') {
                if grid.row(row).eq(grid.row(self.header_row)) {
                    if !has_new_title && let Some(title) = self.new_title(row) {
                        has_new_title = true;
                        self.doubts.push(format!(
                            "{}: the table under {title} was read as more rows of the first. If it is another curve, \
                                 read the first alone with {}.",
                            grid.place(row - 1),
                            self.way_above().unwrap_or_default()
                        ));
                    }
                    continue;
                }
                let has_values = has_values(grid, row, self.key);
                let start = cell.split([' ', ',', ';', '\t']).next().unwrap_or_default();
                let like_data = is_missing(&cell) || (cell.len() < 24 && cell.contains(|c: char| c.is_ascii_digit()));
                let is_packed = is_date(start) && cell[start.len()..].split([' ', ',', ';', '\t']).any(is_number);
                let is_note = grid.row(row).filter(|c| c.contains(char::is_alphabetic)).count() > 2;
                if (has_values && like_data && !is_note) || is_packed {
                    return Err(self.no_key(row));
                }
                let is_header = || {
                    let labels = || grid.row(row).map(|cell| Label::parse(cell).filter(|label| label.is_plain));
                    labels().flatten().count() > 1 || labels().skip(1).flatten().any(|label| label.has_unit())
                };
                if row > first && (has_values || is_header()) {
                    summaries.push(row);
                } else if has_values && !self.is_dated {
                    above.push(quoted(&cell));
                    continue;
                }
            }
            self.keep_note(row, row < first);
        }
        if let Some(&row) = summaries.first() {
            let (place, cell) = (self.grid.place(row), quoted(self.grid.cell(row, self.key)));
            let lacking = if self.is_dated { "date" } else { "length of time" };
            self.doubts.push(format!("{place}: the rows from {cell} on have no {lacking}, and were left out"));
        }
        if !above.is_empty() {
            self.doubts.push(format!("{}: left out, as rows above the data: {}", self.grid.name, some_of(&above)));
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

    fn keep_note(&mut self, row: usize, is_above: bool) {
        let filled = || self.grid.row(row).skip(self.key + 1).filter(|cell| !cell.is_empty());
        let fits = self.grid.is_sheet || self.grid.width(row) == self.headers.len();
        let is_under_header = row > self.header_row && !self.is_dated;
        let has_names =
            is_under_header || filled().count() > 1 || filled().filter_map(Label::parse).any(|label| label.has_unit());
        let by_column = is_above && fits && has_names && 2 * filled().count() + 1 >= self.headers.len();
        let is_description = by_column && self.description_rows.len() < SEARCHED;
        self.description_rows.extend(is_description.then_some(row));
        for (column, cell) in self.grid.row(row).enumerate().filter(|(_, cell)| !cell.is_empty()) {
            if (!is_description || column == self.key) && self.notes.len() < 1 << 16 {
                self.notes.extend(["\n", cell]);
            }
        }
    }

    /// The text that names a row, with the `parts` that complete a year.
    pub(super) fn key_of(&self, row: usize, parts: &[(usize, &str)]) -> Cow<'_, str> {
        let joined = |cell: Cow<str>, &(column, mark): &(usize, &str)| {
            format!(
                "{cell}{mark}{}",
                self.grid.cell(row, column).trim_start_matches(|c| mark == "-Q" && matches!(c, 'Q' | 'q'))
            )
            .into()
        };
        parts.iter().fold(self.grid.cell(row, self.key).into(), joined)
    }

    /// How to read only the rows that are in the body so far.
    fn way_above(&self) -> Option<String> {
        Some(self.grid.way_in([(0, 0), (*self.body.last()?, self.headers.len() - 1)]))
    }

    fn no_key(&self, row: usize) -> Error {
        let cause = match self.is_dated {
            true => "a date. Write it like 2024-01-31",
            false => "a length of time. Write it with its unit, as in 6m or 10y",
        };
        let other =
            self.way_above().map_or("remove the row".into(), |way| format!("read the rows above it with {way}"));
        self.error(row, self.key, format!("{} is not {cause}, or {other}.", quoted(self.grid.cell(row, self.key))))
    }

    /// Refuses rows whose cells may have slid under the wrong headers.
    fn check_widths(&mut self) -> Result<()> {
        let grid = &self.grid;
        let named = self.headers.iter().rposition(|header| !header.is_empty()).unwrap_or(0).max(self.key) + 1;
        let mut short = Vec::new();
        for (i, &row) in self.body.iter().enumerate() {
            let width = grid.width(row);
            let ends_alike = |other: Option<&usize>| other.is_some_and(|&other| grid.width(other) <= width);
            let is_short = !grid.is_sheet && width < named && has_values(grid, row, self.key);
            // A run of short rows is a long end that is not quoted yet; a single one has lost a cell.
            let is_alone = self.is_dated
                && is_short
                && !ends_alike(self.body.get(i + 1))
                && !ends_alike(self.body.get(i.wrapping_sub(1)));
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
        self.grid.cell_place(row, column, if self.is_dated { &self.headers[column] } else { "" })
    }

    pub fn error(&self, row: usize, column: usize, problem: impl std::fmt::Display) -> Error {
        Error::input(self.place(row, column), problem)
    }

    /// What messages call a column.
    pub fn name(&self, column: usize) -> String {
        if self.headers[column].is_empty() { self.grid.column(column) } else { quoted(&self.headers[column]) }
    }

    /// The cells of a column in every row of the header.
    pub fn labels(&self, column: usize) -> impl Iterator<Item = &str> {
        let others = self.description_rows.iter().map(move |&row| self.grid.cell(row, column));
        std::iter::once(self.headers[column].as_str()).chain(others)
    }

    /// The cells above the data that are not in the row of the header.
    pub fn titles(&self) -> Vec<&str> {
        let above =
            self.description_rows.iter().filter(|&&row| row != self.header_row).flat_map(|&row| self.grid.row(row));
        self.notes[..self.footers].lines().chain(above).filter(|own| !own.is_empty()).collect()
    }

    /// The labels of a column as one text.
    pub fn label(&self, column: usize) -> String {
        self.labels(column).collect::<Vec<_>>().join(" ")
    }

    /// The columns that neither name the rows nor have chosen them.
    pub fn columns(&self) -> Vec<usize> {
        let parts = self.date_parts();
        let is_other = |j: usize| parts.iter().all(|own| own.0 != j) && self.settled.iter().all(|own| own.0 != j);
        (0..self.headers.len()).filter(|&j| j != self.key && is_other(j)).collect()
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
        numbers.read(self.grid.cell(row, column)).map_err(|problem| self.error(row, column, problem))
    }
}
