//! The cells of a text file or of a sheet, before any has a meaning.

use crate::error::{Error, Result};

/// The most bytes that a file, or an unpacked workbook, may hold.
pub(super) const MOST_BYTES: u64 = 512 << 20;
/// The most cells that a file, or the panel made from several, may hold.
pub(super) const MOST_CELLS: usize = 50_000_000;

pub(super) fn too_large(name: &str) -> Error {
    Error::Limit(format!(
        "{name}: this is past the limit of {} MiB (unpacked, for a workbook) or {} million cells. \
         Save the dates and maturities that you need as a smaller file.",
        MOST_BYTES >> 20,
        MOST_CELLS / 1_000_000
    ))
}

/// A user's text for a message: in quotes, with control characters escaped, and cut if it is long.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(70) {
        Some((end, _)) => format!("{:?}", format!("{}...", &text[..end])),
        None => format!("{text:?}"),
    }
}

/// The first few of `items`, and how many more there are.
pub(super) fn some_of(items: &[String]) -> String {
    match items.split_at(items.len().min(5)) {
        (shown, []) => shown.join(", "),
        (shown, rest) => format!("{} and {} more", shown.join(", "), rest.len()),
    }
}

#[inline]
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')),
    }
}

/// Rows of cells, all held in one string. Empty rows are not kept.
pub(super) struct Grid {
    /// The file and sheet, for messages.
    pub name: String,
    /// The kind of file, for people.
    pub container: String,
    /// Whether cells have addresses, so that a short row cannot be a shifted one.
    pub is_sheet: bool,
    text: String,
    /// Where each cell starts in `text`, one separator after the end of the last. `row_bounds` divides the cells.
    cell_bounds: Vec<u32>,
    row_bounds: Vec<u32>,
    /// The line of the file that holds each row or, after a transposition, each column.
    lines: Vec<u32>,
    transposed: bool,
}

impl Grid {
    pub fn new(name: String, container: String, is_sheet: bool) -> Grid {
        let (cell_bounds, row_bounds, lines) = (vec![0], vec![0], Vec::new());
        Grid { name, container, is_sheet, text: String::new(), cell_bounds, row_bounds, lines, transposed: false }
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

    /// Adds a line that has no quotation marks. Nearly all of a large file comes this way, so it is split in one pass.
    pub fn push_line(&mut self, line: usize, text: &str, delimiter: u8) -> Result<()> {
        let mut offset = self.text.len() as u32 + 1;
        for block in text.as_bytes().chunks(64) {
            let mut marks =
                block.iter().enumerate().fold(0, |marks, (i, &byte)| marks | u64::from(byte == delimiter) << i);
            while marks != 0 {
                self.cell_bounds.push(offset + marks.trailing_zeros());
                marks &= marks - 1;
            }
            offset += 64;
            self.check_size()?;
        }
        self.push_row(line, [text])
    }

    fn check_size(&self) -> Result<()> {
        let fits = self.cell_bounds.len() <= MOST_CELLS && self.text.len() as u64 <= MOST_BYTES;
        if fits { Ok(()) } else { Err(too_large(&self.name)) }
    }

    fn end_row(&mut self, line: usize) {
        let row = self.height();
        self.row_bounds.push(self.cell_bounds.len() as u32 - 1);
        if self.row(row).all(str::is_empty) {
            let first = self.row_bounds[row] as usize;
            self.text.truncate(self.cell_bounds[first] as usize);
            self.cell_bounds.truncate(first + 1);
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
        (self.row_bounds[row + 1] - self.row_bounds[row]) as usize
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

    /// The row as the user knows it: `line 7`.
    pub fn line(&self, row: usize) -> String {
        match (self.transposed, self.is_sheet) {
            (true, _) => format!("column {}", row + 1),
            (false, true) => format!("row {}", self.lines[row]),
            (false, false) => format!("line {}", self.lines[row]),
        }
    }

    /// The file and the line.
    pub fn place(&self, row: usize) -> String {
        format!("{}, {}", self.name, self.line(row))
    }

    /// The file, the line and the column, which goes by its header if it has one.
    pub fn cell_place(&self, row: usize, column: usize, header: &str) -> String {
        match self.lines.get(column) {
            Some(line) if self.transposed => format!("{}, line {line}, {}", self.name, self.line(row)),
            _ if header.is_empty() => format!("{}, column {}", self.place(row), column + 1),
            _ => format!("{}, column {}", self.place(row), quoted(header)),
        }
    }

    /// Turns the rows from `top` on into columns. The rows above come back as notes.
    pub fn transpose(&self, top: usize) -> Result<(Grid, String)> {
        let rows: Vec<usize> = (top..self.height()).filter(|&r| self.row(r).skip(1).any(|c| !c.is_empty())).collect();
        let width = self.width(top);
        if let Some(&row) = rows.iter().find(|&&r| !self.is_sheet && self.width(r) != width) {
            let problem = format!("this row has {} cells, but the row of dates has {width}. Mend it.", self.width(row));
            return Err(Error::input(self.place(row), problem));
        }
        let mut grid = Grid::new(self.name.clone(), format!("{}, dates across", self.container), self.is_sheet);
        for column in 0..width {
            grid.push_row(0, rows.iter().map(|&row| self.cell(row, column)))?;
        }
        grid.lines = rows.iter().map(|&row| self.lines[row]).collect();
        grid.transposed = true;
        Ok((grid, (0..top).flat_map(|row| self.row(row)).collect::<Vec<_>>().join(" ")))
    }
}
