//! The days of events, such as the meetings of a central bank. Any other columns are not read.

use std::path::Path;

use super::series::without_flags;
use crate::data::cells::{File, quoted};
use crate::data::tables::{Account, Numbers, Stamp, Table, is_date};
use crate::data::{Date, ReadOptions};
use crate::error::{Error, Result};

/// The dates of a table of events.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Events {
    /// One for each row, in the order of the file.
    pub dates: Vec<Date>,
    pub(crate) account: Account,
}

impl Events {
    /// Reads the first column of dates, or the one whose header says so.
    pub fn read(path: impl AsRef<Path>) -> Result<Events> {
        Events::of_file(&File::open(path.as_ref())?, &ReadOptions::default().beside()).map_err(without_flags)
    }

    pub(crate) fn of_file(file: &File, options: &ReadOptions) -> Result<Events> {
        let Some(table) = Table::search(file, options, &Table::of_dates)? else {
            return Err(Error::input(
                &file.name,
                "it holds no dates of events. Give each event a row, with its day written like 2024-01-31.",
            ));
        };
        let (dates, date_order) = table.dates(options)?;
        let is_period =
            |&row: &usize| Stamp::parse_loosely(table.grid.cell(row, table.key)).is_some_and(|own| !own.is_day());
        if let Some(row) = table.body.iter().copied().find(is_period) {
            let problem = format!(
                "{} is no single day. Write the day of the event like 2024-01-31.",
                quoted(table.grid.cell(row, table.key))
            );
            return Err(table.error(row, table.key, problem));
        }
        let mut account = Account::new(&table, "a row for each event", Numbers::default(), Vec::new(), "events");
        (account.date_order, account.left_out) = (date_order, table.unused(&[]));
        let differs = |&j: &usize| {
            table.mostly(j, is_date) && table.dates_in(j, &table.body, options).is_ok_and(|own| own.0 != dates)
        };
        if let Some(other) = table.columns().into_iter().find(differs) {
            let (own, other) = (table.name(table.key), table.name(other));
            account.doubt(format!(
                "the events were dated by {own}, and {other} has other dates. To use those, call that column date."
            ));
        }
        Ok(Events { dates, account })
    }
}
