//! A table of volatilities by maturity, with one column a factor.

use std::path::Path;

use crate::data::Sheet;
use crate::data::headers::labels::Label;
use crate::data::tables::normalized;
use crate::error::{Error, Result};

const MOST_ROWS: usize = 5_000;

/// Estimated volatilities of forward rates, for [`approximate`](crate::approximate).
#[derive(Clone, Debug)]
pub struct Volatilities {
    pub(crate) name: String,
    /// In years, increasing.
    pub(crate) maturities: Vec<f64>,
    /// One row a maturity, in the unit in which they are written.
    pub(crate) values: Vec<Vec<f64>>,
    /// The cells above the numbers, in lower case, and a percent sign if the numbers have one.
    pub(crate) labels: String,
}

impl Volatilities {
    /// Reads a CSV file or a workbook. The maturities go down the first column, as `3m` or in years.
    pub fn read(path: impl AsRef<Path>, sheet: Option<&str>) -> Result<Volatilities> {
        Volatilities::of(Sheet::read(path.as_ref(), sheet)?)
    }

    /// The same from the bytes of a file. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Volatilities> {
        Volatilities::of(Sheet::of_bytes(name, bytes, None)?)
    }

    fn of(mut sheet: Sheet) -> Result<Volatilities> {
        let name = sheet.name().to_string();
        let is_maturity = |sheet: &mut Sheet, row| {
            Label::years_of(sheet.cell(row, 0)).is_some() || matches!(sheet.number(row, 0), Ok(Some(_)))
        };
        let Some(top) = (0..sheet.height()).find(|&row| is_maturity(&mut sheet, row)) else {
            return Err(Error::input(
                name,
                "its first column holds no maturities. Write them there, as 3m or in years, with one column of volatilities for each factor.",
            ));
        };
        let width = (top..sheet.height())
            .filter_map(|row| sheet.row(row).iter().rposition(|cell| !cell.is_empty()))
            .max()
            .unwrap_or(0);
        if width == 0 || !(2..=MOST_ROWS).contains(&(sheet.height() - top)) {
            return Err(Error::input(
                name,
                format!("give from 2 to {MOST_ROWS} maturities, each with a volatility beside it."),
            ));
        }
        let mut labels = normalized(&(0..top).flat_map(|row| sheet.row(row)).collect::<Vec<_>>().join(" "));
        let in_a_year = if normalized(sheet.cell(top.saturating_sub(1), 0)).contains("month") { 12.0 } else { 1.0 };
        let mut rows: Vec<(f64, Vec<f64>)> = Vec::new();
        for row in top..sheet.height() {
            let years = match Label::years_of(sheet.cell(row, 0)) {
                Some(years) => Some(years),
                None => sheet.number(row, 0)?.map(|number| number.0 / in_a_year),
            };
            let years = years.filter(|years| (0.0..=100.0).contains(years));
            let years = years
                .ok_or_else(|| sheet.error(row, 0, "this is no maturity from 0 to 100 years. Write months as 120m."))?;
            if rows.iter().any(|own| own.0 == years) {
                return Err(sheet.error(row, 0, "this maturity is given twice. Keep one row."));
            }
            let mut values = Vec::new();
            for j in 1..=width {
                let (value, is_percent) = sheet
                    .number(row, j)?
                    .ok_or_else(|| sheet.error(row, j, "a volatility is missing. Fill it in, or drop the row."))?;
                labels += if is_percent && !labels.contains('%') { " %" } else { "" };
                values.push(value);
            }
            rows.push((years, values));
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (maturities, values) = rows.into_iter().unzip();
        Ok(Volatilities { name, maturities, values, labels })
    }
}
