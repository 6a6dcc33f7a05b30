//! The cells of a text file or of a sheet, before any has a meaning.

use super::range::{Range, cell_name};
use crate::error::{Error, Result};

/// The most bytes that a file, or an unpacked workbook, may hold.
pub(crate) const MOST_BYTES: u64 = 512 << 20;
/// The most cells that a file, or the panel made from several, may hold.
pub(crate) const MOST_CELLS: usize = 50_000_000;

pub(crate) fn too_large(name: &str) -> Error {
    Error::Limit(format!(
        "{name}: this is past the limit of {} MiB (unpacked, for a workbook) or {} million cells, which no flag \
         raises. Save the dates and maturities that you need as a smaller file.",
        MOST_BYTES >> 20,
        MOST_CELLS / 1_000_000
    ))
}

/// A user's text for a message: in quotes, with control characters escaped, and cut if it is long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(70) {
        Some((end, _)) => format!("{:?}", format!("{}...", &text[..end])),
        None => format!("{text:?}"),
    }
}

/// The first few of `items`, and how many more there are.
pub(crate) fn some_of(items: &[String]) -> String {
    match items.split_at(items.len().min(5)) {
        (shown, []) => shown.join(", "),
        (shown, rest) => format!("{} and {} more", shown.join(", "), rest.len()),
    }
}

/// `1 price`, or `2 prices`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Names among which the user must choose, in quotes: more of them than [`some_of`] shows.
pub(crate) fn choices<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(30).map(quoted).collect::<Vec<_>>().join(", ");
    if names.next().is_some() { format!("{shown} and more") } else { shown }
}

#[inline]
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')),
    }
}

/// The top bit of each byte of `word` that equals `byte`.
fn matching_bytes(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_ne_bytes([0x7f; 8]);
    let differences = word ^ u64::from_ne_bytes([byte; 8]);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

/// Rows of cells, all held in one string. Empty rows are not kept.
#[derive(Clone, Default)]
pub(crate) struct Grid {
    /// The file and sheet, for messages.
    pub name: String,
    /// The kind of file, for people.
    pub container: String,
    /// Whether cells have addresses, so that a short row cannot be a shifted one.
    pub is_sheet: bool,
    /// Whether a spreadsheet counts its days from 1904, not from 1900.
    pub counts_from_1904: bool,
    /// `FILE` or `FILE#SHEET`, if `--range` does not reach this file.
    pub address: Option<String>,
    /// The text that a range or a transposition has left outside the rows, one cell a line.
    pub title: String,
    text: String,
    /// For each row, where in `text` each cell starts and where one more would. A separator follows every cell.
    cell_bounds: Vec<u32>,
    /// Where each row starts in `cell_bounds`.
    row_bounds: Vec<u32>,
    /// The line of the file that holds each row or, after a transposition, its column.
    lines: Vec<u32>,
    /// The columns of the file that lie to the left of the first.
    left: usize,
    /// After a transposition, the line of the file that holds each column.
    turned: Vec<u32>,
}

impl Grid {
    pub fn new(name: String, container: String, is_sheet: bool) -> Grid {
        Grid { name, container, is_sheet, cell_bounds: vec![0], row_bounds: vec![0], ..Grid::default() }
    }

    /// A grid of the same file, as yet without cells.
    pub fn emptied(&self) -> Grid {
        let Grid { is_sheet, counts_from_1904, left, .. } = *self;
        let (address, title, turned) = (self.address.clone(), self.title.clone(), self.turned.clone());
        let new = Grid::new(self.name.clone(), self.container.clone(), is_sheet);
        Grid { counts_from_1904, address, title, left, turned, ..new }
    }

    pub fn push_row<'a>(&mut self, line: usize, cells: impl IntoIterator<Item = &'a str>) -> Result<()> {
        for cell in cells {
            self.text.push_str(cell);
            self.text.push('\n');
            self.cell_bounds.push(self.text.len() as u32);
            self.check_size()?;
        }
        self.end_row(line);
        Ok(())
    }

    /// Adds lines that have no quotation marks. Nearly all of a large file comes this way, eight bytes at a time.
    pub fn push_lines(&mut self, mut line: usize, text: &str, delimiter: u8) -> Result<()> {
        let start = self.text.len();
        self.text.reserve_exact(text.len() + 9);
        self.text.push_str(text);
        self.text.push('\n');
        let end = self.text.len();
        self.text.push_str("\0\0\0\0\0\0\0");
        for offset in (start..end).step_by(8) {
            let word = self.text.as_bytes()[offset..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
            let line_ends = matching_bytes(word, b'\n');
            let mut marks = matching_bytes(word, delimiter) | line_ends;
            while marks != 0 {
                let bit = marks.trailing_zeros();
                self.cell_bounds.push(offset as u32 + bit / 8 + 1);
                if line_ends >> bit & 1 == 1 {
                    self.end_row(line);
                    line += 1;
                }
                marks &= marks - 1;
            }
            self.check_size()?;
        }
        Ok(())
    }

    fn check_size(&self) -> Result<()> {
        let fits = self.cell_bounds.len() <= MOST_CELLS && self.text.len() as u64 <= MOST_BYTES;
        if fits { Ok(()) } else { Err(too_large(&self.name)) }
    }

    fn end_row(&mut self, line: usize) {
        let row = self.height();
        let next = self.cell_bounds[self.cell_bounds.len() - 1];
        self.cell_bounds.push(next);
        self.row_bounds.push(self.cell_bounds.len() as u32 - 1);
        if self.row(row).all(str::is_empty) {
            self.cell_bounds.truncate(self.row_bounds[row] as usize);
            self.cell_bounds.push(next);
            self.row_bounds.pop();
        } else {
            self.lines.push(line as u32);
        }
    }

    pub fn height(&self) -> usize {
        self.row_bounds.len() - 1
    }

    #[inline]
    pub fn width(&self, row: usize) -> usize {
        (self.row_bounds[row + 1] - self.row_bounds[row]) as usize - 1
    }

    /// The trimmed cell, which is empty past the end of its row.
    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        if column >= self.width(row) {
            return "";
        }
        let i = self.row_bounds[row] as usize + column;
        trim(&self.text[self.cell_bounds[i] as usize..self.cell_bounds[i + 1] as usize - 1])
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// The untrimmed cells of a row in these columns, as bytes: the quick way through a large file.
    #[inline]
    pub fn raw_cells(&self, row: usize, columns: &[usize]) -> impl Iterator<Item = &[u8]> {
        let bounds = &self.cell_bounds[self.row_bounds[row] as usize..self.row_bounds[row + 1] as usize];
        let text = self.text.as_bytes();
        columns
            .iter()
            .map(move |&j| bounds.get(j + 1).map_or(&[][..], |&end| &text[bounds[j] as usize..end as usize - 1]))
    }

    /// The number by which the user knows a row.
    pub fn number(&self, row: usize) -> usize {
        self.lines[row] as usize
    }

    fn line_word(&self) -> &str {
        if self.is_sheet { "row" } else { "line" }
    }

    pub fn is_turned(&self) -> bool {
        !self.turned.is_empty()
    }

    /// The row as the user knows it: `line 7`.
    pub fn line(&self, row: usize) -> String {
        format!("{} {}", if self.is_turned() { "column" } else { self.line_word() }, self.lines[row])
    }

    /// A column without a header, likewise.
    pub fn column(&self, column: usize) -> String {
        match self.turned.get(column) {
            Some(line) => format!("{} {line}", self.line_word()),
            None => format!("column {}", self.left + column + 1),
        }
    }

    /// The file and the line.
    pub fn place(&self, row: usize) -> String {
        format!("{}, {}", self.name, self.line(row))
    }

    /// The file, the line and the column, which goes by its header if it has one.
    pub fn cell_place(&self, row: usize, column: usize, header: &str) -> String {
        match header {
            _ if self.is_turned() => format!("{}, {}, {}", self.name, self.column(column), self.line(row)),
            "" => format!("{}, {}", self.place(row), self.column(column)),
            _ => format!("{}, column {}", self.place(row), quoted(header)),
        }
    }

    /// The range between two cells, each of which is a row and a column: `B5:K400`.
    pub fn range(&self, corners: [(usize, usize); 2]) -> String {
        let name = |(row, column): (usize, usize)| match self.turned.get(column).or(self.turned.last()) {
            Some(&line) => cell_name(line as usize, self.number(row)),
            None => cell_name(self.number(row), self.left + column + 1),
        };
        corners.map(name).join(":")
    }

    /// What to type in order to read only that range.
    pub fn way_in(&self, corners: [(usize, usize); 2]) -> String {
        match (&self.address, self.range(corners)) {
            (Some(address), range) => format!("the name '{address}!{range}'"),
            (None, range) => format!("`--range {range}`"),
        }
    }

    /// The cells within a range.
    pub fn cut(&self, range: &Range) -> Result<Grid> {
        let mut grid = Grid { left: range.columns.start() - 1, ..self.emptied() };
        // The lone cells just above a table are its title, which may give its unit.
        let above = (0..self.height()).rev().skip_while(|&row| self.number(row) >= *range.rows.start()).take(2);
        let cells = |row: usize| Vec::from_iter(self.row(row).filter(|cell| !cell.is_empty()));
        grid.title = above.map(cells).take_while(|own| own.len() == 1).flat_map(|own| ["\n", own[0]]).collect();
        for row in (0..self.height()).filter(|&row| range.rows.contains(&self.number(row))) {
            grid.push_row(self.number(row), self.row(row).take(*range.columns.end()).skip(grid.left))?;
        }
        Ok(grid)
    }

    /// Turns the rows from `top` on into columns. Those above, and those of a single cell, become the title.
    pub fn transpose(&self, top: usize, across: &str) -> Result<Grid> {
        let is_kept = |&row: &usize| row == top || row > top && self.row(row).skip(1).any(|cell| !cell.is_empty());
        let (rows, others): (Vec<usize>, Vec<usize>) = (0..self.height()).partition(is_kept);
        let width = rows.iter().map(|&row| self.width(row)).max().unwrap_or(0);
        if let Some(&row) = rows.iter().find(|&&row| !self.is_sheet && self.width(row) != self.width(top)) {
            let (own, wanted) = (self.width(row), self.width(top));
            let problem = format!("this row has {own} cells, but the row of {across} has {wanted}. Mend it.");
            return Err(Error::input(self.place(row), problem));
        }
        let mut grid = Grid { container: format!("{}, {across} across", self.container), ..self.emptied() };
        for column in 0..width {
            grid.push_row(self.left + column + 1, rows.iter().map(|&row| self.cell(row, column)))?;
        }
        grid.turned = rows.iter().map(|&row| self.lines[row]).collect();
        grid.title.extend(others.iter().flat_map(|&row| self.row(row)).flat_map(|cell| ["\n", cell]));
        Ok(grid)
    }
}
