//! The sheets of an xlsx or xls workbook to cells.

use std::fmt::Display;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader, SheetType, Xls, Xlsx};

use super::grid::{Grid, MOST_BYTES, quoted, some_of, too_large};
use super::table::Table;
use crate::error::{Error, Result};

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";
/// The columns of a sheet in Excel.
const WIDEST: u32 = 16_384;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The table on the sheet that `wanted` names or numbers, or else on the only sheet that has one.
pub(super) fn read(name: &str, bytes: &[u8], wanted: Option<&str>) -> Result<Option<Table>> {
    if bytes.starts_with(ZIP) && unpacked_size(bytes) > MOST_BYTES {
        return Err(too_large(name));
    }
    let mut book = guarded(name, || Book::open(name, bytes))?;
    let sheets = book.sheets();
    let list = |sheets: &[String]| some_of(&sheets.iter().map(|sheet| quoted(sheet)).collect::<Vec<_>>());
    let mut table = |sheet: &str| Table::find(guarded(name, || book.grid(name, sheet))?);
    if let Some(wanted) = wanted {
        let by_name = sheets.iter().find(|sheet| sheet.trim().to_lowercase() == wanted.trim().to_lowercase());
        let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let problem = || format!("there is no sheet {}. Give --sheet one of {}.", quoted(wanted), list(&sheets));
        return table(by_name.or_else(by_number).ok_or_else(|| Error::input(name, problem()))?);
    }
    let (mut first, mut with_table) = (None, Vec::new());
    for sheet in &sheets {
        // A sheet whose table has a fault counts too: passing over it would read another in its place.
        match table(sheet) {
            Ok(None) => continue,
            Err(limit @ Error::Limit(_)) => return Err(limit),
            found => first.get_or_insert(found),
        };
        with_table.push(sheet.clone());
    }
    if with_table.len() > 1 {
        return Err(Error::input(
            name,
            format!("the sheets {} all hold data. Choose one with --sheet.", list(&with_table)),
        ));
    }
    first.unwrap_or(Ok(None))
}

/// The sum of the sizes that the directory of a zip archive declares. The unpacker holds each entry to its own.
fn unpacked_size(bytes: &[u8]) -> u64 {
    // An entry has its mark, two versions, the flags and the method (stored or deflated), and its size at byte 24.
    let entries = bytes.windows(28).filter(|e| e.starts_with(b"PK\x01\x02") && matches!(e[10..12], [0 | 8, 0]));
    entries.map(|e| u64::from(u32::from_le_bytes([e[24], e[25], e[26], e[27]]))).sum()
}

fn damaged(name: &str, cause: impl Display) -> Error {
    let cause = quoted(&cause.to_string());
    Error::input(name, format!("this cannot be read as an xlsx or xls workbook ({cause}). Save the sheet as CSV."))
}

/// Turns a panic of the workbook parser into an error.
fn guarded<T>(name: &str, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(parse)).unwrap_or_else(|_| Err(damaged(name, "it is damaged")))
}

enum Book<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Xls(Box<Xls<Cursor<&'a [u8]>>>),
}

impl<'a> Book<'a> {
    fn open(name: &str, bytes: &'a [u8]) -> Result<Self> {
        Ok(match bytes.starts_with(ZIP) {
            true => Book::Xlsx(Box::new(Xlsx::new(Cursor::new(bytes)).map_err(|e| damaged(name, e))?)),
            false => Book::Xls(Box::new(Xls::new(Cursor::new(bytes)).map_err(|e| damaged(name, e))?)),
        })
    }

    fn sheets(&self) -> Vec<String> {
        let sheets = match self {
            Book::Xlsx(book) => book.sheets_metadata(),
            Book::Xls(book) => book.sheets_metadata(),
        };
        sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).map(|sheet| sheet.name.clone()).collect()
    }

    fn grid(&mut self, name: &str, sheet: &str) -> Result<Grid> {
        let grid = Grid::new(format!("{name}, sheet {}", quoted(sheet)), "workbook".into(), true);
        let mut rows = Rows { grid, index: 0, cells: Vec::new() };
        match self {
            // Cell by cell, since one stray cell far from the table would make the whole range huge.
            Book::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(|e| damaged(name, e))?;
                while let Some(cell) = cells.next_cell().map_err(|e| damaged(name, e))? {
                    rows.put(cell.get_position(), &cell.get_value().clone().into())?;
                }
            }
            Book::Xls(book) => {
                let range = book.worksheet_range(sheet).map_err(|e| damaged(name, e))?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    rows.put((top + row as u32, left + column as u32), value)?;
                }
            }
        }
        rows.end_row()?;
        Ok(rows.grid)
    }
}

/// Gathers addressed cells, which come row by row.
struct Rows {
    grid: Grid,
    index: u32,
    cells: Vec<String>,
}

impl Rows {
    fn put(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        let text = match value {
            Data::Empty => return Ok(()),
            Data::DateTime(time) if time.is_datetime() && (0.0..3e6).contains(&time.as_f64()) => {
                let (year, month, day, ..) = time.to_ymd_hms_milli();
                format!("{year:04}-{month:02}-{day:02}")
            }
            other => other.to_string(),
        };
        if row < self.index || column >= WIDEST {
            return Err(damaged(&self.grid.name, "a cell is out of place"));
        }
        if row > self.index {
            self.end_row()?;
            self.index = row;
        }
        self.cells.resize(self.cells.len().max(column as usize + 1), String::new());
        self.cells[column as usize] = text;
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        self.grid.push_row(self.index as usize + 1, std::mem::take(&mut self.cells).iter().map(String::as_str))
    }
}
