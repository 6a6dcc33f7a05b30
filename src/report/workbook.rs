//! Tables as an Excel workbook, with numbers and dates that formulas can use.

use rust_xlsxwriter::{ExcelDateTime, Format, FormatAlign, Workbook, Worksheet, XlsxError};

use super::{Cell, Table};
use crate::data::Date;
use crate::error::{Error, Result};

/// The title stands in the first row, and the header in the second.
fn fill(sheet: &mut Worksheet, Table { title, header, rows }: &Table) -> Result<(), XlsxError> {
    let (bold, day) =
        (Format::new().set_bold(), Format::new().set_num_format("yyyy-mm-dd").set_align(FormatAlign::Left));
    sheet.write_string_with_format(0, 0, title, &bold)?.set_freeze_panes(2, 0)?;
    for (j, name) in (0..).zip(header) {
        let cells = || rows.iter().map(|row| &row[usize::from(j)]);
        let length = |cell: &Cell| if let Cell::Text(text) = cell { text.chars().count() } else { 0 };
        sheet.set_column_width(
            j,
            cells().map(length).fold(name.chars().count(), usize::max).clamp(10, 90) as f64 + 2.0,
        )?;
        let decimals =
            cells().find_map(|cell| if let Cell::Fixed(_, decimals) = cell { Some(*decimals) } else { None });
        if let Some(decimals) = decimals {
            sheet.set_column_format(j, &Format::new().set_num_format(format!("{:.decimals$}", 0.0)))?;
        }
        let align = if decimals.is_some() { FormatAlign::Right } else { FormatAlign::Left };
        sheet.write_string_with_format(1, j, name, &bold.clone().set_align(align))?;
    }
    for (i, row) in (2..).zip(rows) {
        for (j, cell) in (0..).zip(row) {
            match cell {
                Cell::Fixed(value, _) | Cell::General(value) => sheet.write_number(i, j, *value)?,
                Cell::Text(text) | Cell::Figure(text) => {
                    // Excel has no dates before 1900.
                    let date = Some(text).filter(|own| own.len() == 10).and_then(|own| own.parse::<Date>().ok());
                    match date.and_then(|own| {
                        ExcelDateTime::from_ymd(own.year() as u16, own.month() as u8, own.day() as u8).ok()
                    }) {
                        Some(date) => sheet.write_datetime_with_format(i, j, date, &day)?,
                        None => sheet.write_string(i, j, text)?,
                    }
                }
                Cell::Empty => continue,
            };
        }
    }
    Ok(())
}

/// The bytes of an xlsx file with one sheet for each named table.
pub(super) fn workbook(sheets: &[(&str, Table)]) -> Result<Vec<u8>> {
    let mut book = Workbook::new();
    let filled = sheets.iter().try_for_each(|(name, table)| fill(book.add_worksheet().set_name(*name)?, table));
    filled
        .and_then(|()| book.save_to_buffer())
        .map_err(|error| Error::Limit(format!("the workbook cannot be made: {error}. Write JSON in its place.")))
}
