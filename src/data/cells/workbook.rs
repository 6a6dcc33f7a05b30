//! The sheets of an xlsx or xls workbook to cells.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, DataRef, Reader, SheetType, Xls, XlsError, XlsOptions, Xlsx};

use super::grid::{Grid, MOST_BYTES, MOST_CELLS, choices, quoted, too_large};
use super::range::cell_name;
use crate::data::headers::labels::is_another_series;
use crate::data::options::Role;
use crate::data::tables::{Finder, PERCENT_FORMAT, Table, number, tokens};
use crate::error::{Error, Result};

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";
/// The columns of a sheet in Excel.
const WIDEST: u32 = 16_384;
/// The cells, empty ones included, that the sheets of any xls file may span. The parser gives each 32 bytes.
const XLS_CELLS: usize = 2_000_000;
/// Stands, with the cell's address, for a formula that was saved without its value. It is a private-use character.
const NO_VALUE: char = '\u{e001}';

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

fn open<'a>(name: &str, bytes: &'a [u8]) -> Result<Book<'a>> {
    if bytes.starts_with(ZIP) && unpacked_size(bytes) > MOST_BYTES {
        return Err(too_large(name));
    }
    guarded(name, || Book::open(name, bytes))
}

/// The names of the sheets. A file that is no workbook has none.
pub(crate) fn sheets(name: &str, bytes: &[u8]) -> Result<Vec<String>> {
    if is_workbook(bytes) { Ok(open(name, bytes)?.sheets()) } else { Ok(Vec::new()) }
}

/// The table on the sheet that `wanted` names or numbers, or else on the only sheet that has one.
pub(crate) fn read(name: &str, bytes: &[u8], wanted: Option<&str>, role: Role, find: Finder) -> Result<Option<Table>> {
    let way_in = |sheet: &str| match role {
        Role::Beside => format!("the name '{name}#{sheet}'"),
        Role::Quotes => format!("`--vol-sheet {}`", quoted(sheet)),
        _ => format!("`--sheet {}`", quoted(sheet)),
    };
    let mut book = open(name, bytes)?;
    let sheets = book.sheets();
    let mut table = |sheet: &str| {
        let (mut grid, formulas) = guarded(name, || book.grid(name, sheet))?;
        let place = grid.name.clone();
        grid.address = Some(format!("{name}#{sheet}"));
        match find(grid) {
            found if formulas.is_empty() => found,
            Ok(Some(table)) => match needed_formulas(&table) {
                needed if needed.is_empty() => Ok(Some(table)),
                needed => Err(without_values(&place, &needed)),
            },
            _ => Err(without_values(&place, &formulas)),
        }
    };
    if let Some(wanted) = wanted {
        let refusal =
            |(cause, example): (String, &str)| Error::input(name, format!("{cause}, as with {}.", way_in(example)));
        return table(choose(&sheets, wanted).map_err(refusal)?);
    }
    let (mut first, mut with_table) = (None, Vec::new());
    for sheet in &sheets {
        // A sheet whose table has a fault counts too: passing over it would read another in its place.
        match table(sheet) {
            Ok(None) => continue,
            Err(limit @ Error::Limit(_)) => return Err(limit),
            found => first.get_or_insert(found),
        };
        with_table.push(sheet.as_str());
    }
    if with_table.len() > 1 {
        let (all, first) = (choices(with_table.iter().copied()), way_in(with_table[0]));
        return Err(Error::input(name, format!("the sheets {all} all hold data. Choose one, as with {first}.")));
    }
    first.unwrap_or(Ok(None))
}

/// The sheet with this name or, unless another sheet's name has the same number, in this position. An error
/// comes with a sheet that might be chosen.
fn choose<'a>(sheets: &'a [String], wanted: &str) -> Result<&'a String, (String, &'a str)> {
    if let Some(sheet) = sheets.iter().find(|sheet| sheet.trim().to_lowercase() == wanted.trim().to_lowercase()) {
        return Ok(sheet);
    }
    let position = wanted.trim().parse::<usize>().ok();
    let Some((position, sheet)) = position.and_then(|n| Some((n, sheets.get(n.checked_sub(1)?)?))) else {
        let all = choices(sheets.iter().map(String::as_str));
        return Err((
            format!("there is no sheet {}. Choose one of {all}", quoted(wanted)),
            sheets.first().map_or("", String::as_str),
        ));
    };
    let is_numbered = |sheet: &&String| tokens(sheet).into_iter().find_map(number) == Some(position as f64);
    match sheets.iter().find(is_numbered).filter(|_| !is_numbered(&sheet)) {
        Some(other) => {
            let (first, second) = (quoted(sheet), quoted(other));
            Err((
                format!(
                    "sheet {position} may be {first}, by its position, or {second}, by its name. Give the whole name"
                ),
                other,
            ))
        }
        None => Ok(sheet),
    }
}

/// The addresses of the formulas without a value that may be dates, headers or yields. Those of notes do no harm.
fn needed_formulas(table: &Table) -> Vec<String> {
    let is_note = |row: usize| {
        let date = table.grid.cell(row, table.key);
        let is_text = !date.is_empty() && !date.starts_with(NO_VALUE) && table.body.binary_search(&row).is_err();
        is_text && row != table.header_row
    };
    let is_other = |column: usize| table.headers.get(column).is_some_and(|header| is_another_series(header));
    let rows = (table.header_row..table.grid.height()).filter(|&row| !is_note(row));
    let cells = rows.flat_map(|row| table.grid.row(row).enumerate());
    cells.filter_map(|(j, cell)| cell.strip_prefix(NO_VALUE).filter(|_| !is_other(j))).map(String::from).collect()
}

fn without_values(place: &str, addresses: &[String]) -> Error {
    let cells = match addresses {
        [first, .., last] => format!("{} cells from {first} to {last} hold formulas", addresses.len()),
        _ => format!("the cell {} holds a formula", addresses.concat()),
    };
    Error::input(place, format!("{cells} with no saved value. Open the book in a spreadsheet program and save it."))
}

/// The name of a cell, such as `B50`.
fn address((row, column): (u32, u32)) -> String {
    cell_name(row as usize + 1, column as usize + 1)
}

/// The unit that a number format shows.
fn sign(format: &calamine::NumberFormat) -> Option<String> {
    let is_in_points =
        format.format_code.split('"').skip(1).step_by(2).any(|text| ["bp", "bps"].contains(&text.trim()));
    is_percent_format(format).then(|| PERCENT_FORMAT.into()).or(is_in_points.then(|| "bp".into()))
}

/// Whether a number format multiplies by 100. A percent sign is only text in quotes, and after a mark that escapes a
/// character, pads by its width or repeats it.
fn is_percent_format(format: &calamine::NumberFormat) -> bool {
    let mut code = format.format_code.chars();
    while let Some(mark) = code.next() {
        match mark {
            '%' => return true,
            '\\' | '_' | '*' => code.next(),
            '"' => code.find(|&own| own == '"'),
            '[' => code.find(|&own| own == ']'),
            _ => None,
        };
    }
    matches!(format.format_id, Some(9 | 10))
}

/// An xls workbook is loaded whole, so the cells that it may span are held in proportion to its size.
fn open_xls<'a>(name: &str, bytes: &'a [u8]) -> Result<Xls<Cursor<&'a [u8]>>> {
    let mut options = XlsOptions::default();
    options.max_cells = (2 * bytes.len()).clamp(XLS_CELLS, MOST_CELLS);
    Xls::new_with_options(Cursor::new(bytes), options).map_err(|error| match error {
        XlsError::CellLimitExceeded { requested, max } => Error::Limit(format!(
            "{name}: its sheets span {requested} cells, so it is damaged or has a stray cell far from the table. The \
             limit for an xls file of this size is {max} cells, and no flag raises it. Save the sheet as xlsx or CSV."
        )),
        other => damaged(name, other),
    })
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
            false => Book::Xls(Box::new(open_xls(name, bytes)?)),
        })
    }

    fn sheets(&self) -> Vec<String> {
        let sheets = match self {
            Book::Xlsx(book) => book.sheets_metadata(),
            Book::Xls(book) => book.sheets_metadata(),
        };
        sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).map(|sheet| sheet.name.clone()).collect()
    }

    /// The cells of a sheet, and the addresses of its formulas that have no value.
    fn grid(&mut self, name: &str, sheet: &str) -> Result<(Grid, Vec<String>)> {
        let grid = Grid::new(format!("{name}, sheet {}", quoted(sheet)), "workbook".into(), true);
        let mut rows = Rows { grid, index: 0, cells: Vec::new() };
        let mut formulas = BTreeSet::new();
        match self {
            // Cell by cell, since one stray cell far from the table would make the whole range huge.
            Book::Xlsx(book) => {
                rows.grid.counts_from_1904 = book.has_1904_epoch();
                // One pass gives either formulas or formats.
                let mut cells = book.worksheet_cells_reader(sheet).map_err(|e| damaged(name, e))?;
                while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(|e| damaged(name, e))? {
                    formulas.extend((cell.value == DataRef::Empty && cell.formula.is_some()).then_some(cell.pos));
                }
                drop(cells);
                let mut cells = book.worksheet_cells_reader(sheet).map_err(|e| damaged(name, e))?;
                let formats = cells.styles().iter().map(|style| style.number_format.as_ref());
                let signs = Vec::from_iter(formats.map(|format| format.and_then(sign)));
                while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(|e| damaged(name, e))? {
                    let position = cell.get_position();
                    let value = match cell.get_value().clone().into() {
                        Data::Empty if formulas.contains(&position) => {
                            Data::String(format!("{NO_VALUE}{}", address(position)))
                        }
                        value @ (Data::Float(_) | Data::Int(_)) if let Some(Some(sign)) = signs.get(style) => {
                            Data::String(format!("{value}{sign}"))
                        }
                        value => value,
                    };
                    rows.put(position, &value)?;
                }
            }
            Book::Xls(book) => {
                rows.grid.counts_from_1904 = book.has_1904_epoch();
                let range = book.worksheet_range(sheet).map_err(|e| damaged(name, e))?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    rows.put((top + row as u32, left + column as u32), value)?;
                }
            }
        }
        rows.end_row()?;
        Ok((rows.grid, formulas.into_iter().map(address).collect()))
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
