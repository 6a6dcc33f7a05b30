//! Which kind of table a file holds, by its labels.

use serde::{Deserialize, Serialize};

use super::quote_columns::{Column, by_headers};
use super::quotes::Quotes;
use crate::choice::choice;
use crate::data::cells::File;
use crate::data::headers::labels::Label;
use crate::data::tables::{Table, mentions};
use crate::data::yields::pillars;
use crate::data::yields::source::Rates;
use crate::data::{ReadOptions, Reading, Survey};
use crate::error::Result;

choice! {
    /// What a table holds.
    TableKind {
        /// Yields by date and maturity
        Yields,
        /// One curve, for prices and calibrations
        Curve,
        /// The volatilities of swaptions and caps
        Quotes,
        /// Volatilities by maturity, for an approximation
        Volatilities,
        /// The paths of a scenario
        Scenario,
        /// Survey forecasts
        Surveys,
        /// Any other numbers by date, such as macro series or a lower bound
        Series,
        /// The days of events, such as the meetings of a central bank
        Events,
        /// The prices of bonds, with their terms or cash flows
        Bonds,
    }
}

/// Yields that have been read, or else the kind of a table.
#[allow(clippy::large_enum_variant)]
pub(crate) enum Found {
    Yields(Reading),
    Other(TableKind),
}

fn says(table: &Table, words: &str) -> bool {
    table.headers.iter().any(|own| mentions(own, words))
}

/// The kind of a table with times down, unless it may be a curve.
fn of_times(table: &Table, file: &File) -> Option<TableKind> {
    let titled = |words: &str| says(table, words) || mentions(&table.notes[..table.footers], words);
    let columns = by_headers(table);
    let is_grid = columns.iter().filter(|own| matches!(own, Column::OfTenor(_) | Column::OfStrike)).count() > 1;
    let is_of_options = titled("normal black lognormal bachelier nvol cap caps swaption swaptions strike atm")
        || columns.contains(&Column::Expiry);
    match () {
        () if says(table, "horizon horizons") || titled("scenario") => Some(TableKind::Scenario),
        () if columns.iter().any(|own| own.has_quotes())
            && (is_grid || is_of_options || columns.contains(&Column::Label) && says(table, "vol"))
            && (is_grid
                || titled("vol vols volatility volatilities nvol bpvol normalvol blackvol normal black atm")) =>
        {
            Some(TableKind::Quotes)
        }
        () if titled("vol vols volatility volatilities sigma pc")
            || table.columns().len() > 1 && says(table, "factor") && !says(table, "discount")
            || mentions(&file.name, "vol vols") =>
        {
            Some(TableKind::Volatilities)
        }
        () => None,
    }
}

impl Found {
    pub fn in_file(file: &File, options: &ReadOptions) -> Result<Found> {
        let timed = || Table::search(file, options, &pillars::find_loosely);
        let is_quoted = |own: &Table| of_times(own, file) == Some(TableKind::Quotes);
        let has_quotes = || matches!(Table::search(file, options, &|grid| Quotes::find(grid, options)), Ok(Some(own)) if is_quoted(&own));
        // Maturities in days, and the dates among horizons, may pass for a column of dates.
        let is_timed = |table: &Table| mentions(&table.headers[table.key], "horizon horizons days tenor");
        let has_yields = |table: &Table| {
            table.headers.iter().any(|own| Label::parse(own).is_some_and(|own| own.is_plain && own.has_unit()))
        };
        let names_shifts = |table: &Table| {
            table.headers.iter().any(|own| mentions(own, "shift") && Label::parse(own).is_some())
                || table.key == 0 && mentions(&table.headers[0], "horizon")
        };
        let names_options = |table: &Table| {
            says(table, "expiry option")
                || !has_yields(table)
                    && !says(table, "yield rate high")
                    && table.headers.iter().any(|own| own.to_lowercase().contains("vol"))
        };
        let kind = match Table::search(file, options, &|grid| {
            Table::of_bonds_or(grid, options, &|grid| Table::dated(grid, options))
        }) {
            Ok(Some(table)) if table.has_bonds(options) => TableKind::Bonds,
            Ok(Some(table))
                if !has_yields(&table) && table.headers.iter().any(|own| Survey::question(own).is_some()) =>
            {
                TableKind::Surveys
            }
            Ok(Some(table)) if names_shifts(&table) => TableKind::Scenario,
            Ok(Some(table)) if table.body.len() < 100_000 && names_options(&table) && has_quotes() => TableKind::Quotes,
            Ok(Some(table)) if pillars::has_end_dates(&table, options) => TableKind::Curve,
            Ok(Some(table)) => return options.assemble(vec![Rates::of(table, options)?]).map(Found::Yields),
            Ok(None) if has_quotes() => TableKind::Quotes,
            Ok(None) => match timed() {
                Ok(Some(table)) if !mentions(&table.headers[table.key], "date") => {
                    of_times(&table, file).unwrap_or(TableKind::Curve)
                }
                Err(error) => return Err(error),
                _ => return Err(Table::none(file, options)),
            },
            Err(error) => {
                of_times(&timed().ok().flatten().filter(is_timed).ok_or(error)?, file).unwrap_or(TableKind::Curve)
            }
        };
        Ok(Found::Other(kind))
    }
}
