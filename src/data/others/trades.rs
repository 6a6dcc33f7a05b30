//! A table of trades: a row for each, under the names of options.

use crate::data::cells::{File, Grid};
use crate::data::tables::table::SEARCHED;
use crate::data::tables::{Numbers, Stamp, Table, is_missing, normalized, split_unit};
use crate::data::{ReadOptions, Unit};
use crate::error::{Error, Result};

/// One trade.
pub(crate) struct TradeRow {
    pub place: String,
    /// Its filled cells after their names, as they would be typed after a flag.
    pub cells: Vec<(String, String)>,
}

/// A header as the name of an option.
fn name_of(header: &str) -> String {
    let name = normalized(header).trim().trim_start_matches('-').replace(['_', ' '], "-");
    match &*name {
        "expiry" | "start-date" => "start".into(),
        "maturity" | "end-date" | "maturity-date" => "end".into(),
        "type" | "kind" => "instrument".into(),
        "trade" | "trade-id" | "name" => "id".into(),
        "amortize" => "amortise".into(),
        _ => name,
    }
}

impl TradeRow {
    pub fn all_of(file: &File, options: &ReadOptions) -> Result<Vec<TradeRow>> {
        let find = |grid: Grid| {
            let place = |row: usize| Some((row, grid.row(row).position(|own| name_of(own) == "instrument")?));
            let Some((header, key)) = (0..grid.height().min(SEARCHED)).find_map(place) else { return Ok(None) };
            let is_data = |table: &Table, row: usize| {
                let is_comment =
                    table.grid.cell(row, 0).starts_with('#') && (key == 0 || table.grid.cell(row, key).is_empty());
                table.grid.row(row).any(|own| !own.is_empty()) && !is_comment
            };
            Table::new(grid, (key, false), [header, header + 1], &is_data)
        };
        let problem = "no table of trades was found. It needs a header such as id,instrument,start,end,strike, and a row for each trade.";
        let table = Table::search(file, options, &find)?.ok_or_else(|| Error::input(&file.name, problem))?;
        let mut all =
            Vec::from_iter(table.body.iter().map(|&row| TradeRow { place: table.grid.place(row), cells: Vec::new() }));
        for (j, header) in table.headers.iter().enumerate() {
            let (name, cell) = (name_of(header), |row: usize| table.grid.cell(row, j));
            if let Some(other) = table.headers[..j].iter().find(|own| !name.is_empty() && name_of(own) == name) {
                return Err(Error::input(
                    &file.name,
                    format!("the columns {other:?} and {header:?} give the same term. Keep one."),
                ));
            }
            let is_day = |&row: &usize| {
                matches!(&*name, "start" | "end") && Stamp::parse_loosely(cell(row)).is_some_and(|own| own.is_day())
            };
            let dated = Vec::from_iter(table.body.iter().copied().filter(is_day));
            let dates = if dated.is_empty() { Vec::new() } else { table.dates_in(j, &dated, options)?.0 };
            if let Some(&row) = dated.first().filter(|_| normalized(header).trim() == "expiry") {
                return Err(table.error(row, j, "a date here would be that of the swap's start, which comes after the expiry. Give that date, and call the column start."));
            }
            // The error of a formula is no empty cell.
            let is_filled = |row: usize| !is_missing(cell(row)) || cell(row).starts_with('#');
            for (own, &row) in all.iter_mut().zip(&table.body).filter(|own| is_filled(*own.1)) {
                if name == "notional"
                    && cell(row)
                        .split_once('.')
                        .is_some_and(|own| own.0.len() < 5 && own.1.len() == 3 && own.1.parse::<u16>().is_ok())
                {
                    return Err(table.error(
                        row,
                        j,
                        "this point may part the thousands. Write the amount without it, or with other decimals.",
                    ));
                }
                let is_grouped = name == "notional"
                    && cell(row).split(',').skip(1).all(|own| own.len() == 3)
                    && !cell(row).contains('.');
                let plain = if is_grouped { cell(row).replace(',', "") } else { cell(row).into() };
                let number =
                    Numbers::default().read(&plain).ok().flatten().filter(|_| name != "id" && !plain.contains(' '));
                let text = match (dated.binary_search(&row), number, split_unit(cell(row)).1) {
                    (Ok(k), ..) => dates[k].to_string(),
                    (_, Some(number), Some(Unit::Percent)) => format!("{number}%"),
                    (_, Some(number), unit) => (number / unit.map_or(1.0, Unit::size)).to_string(),
                    _ if name == "id" => cell(row).into(),
                    // Commas may part the columns, so a list may have spaces or semicolons.
                    _ => Vec::from_iter(cell(row).to_lowercase().split([' ', ';']).filter(|own| !own.is_empty()))
                        .join(","),
                };
                own.cells.push((name.clone(), text));
            }
        }
        Ok(all)
    }
}
