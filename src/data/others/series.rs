//! Dated series that are not yields, such as growth and inflation.

use std::collections::BTreeMap;
use std::path::Path;

use crate::data::cells::{quoted, some_of};
use crate::data::tables::{Numbers, Table, is_number, load};
use crate::data::{Date, ReadOptions};
use crate::error::{Error, Result, refuse};

/// Named columns of numbers by date, exactly as their file has them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// The dates, oldest first. A month, a quarter or a year is its last day.
    pub dates: Vec<Date>,
    /// The headers of the columns.
    pub names: Vec<String>,
    /// One row a date, with `None` for a missing cell.
    pub values: Vec<Vec<Option<f64>>>,
}

impl Series {
    /// Checks series that are in memory, with one row of `values` a date. `None` and NaN are missing values.
    ///
    /// ```
    /// use hjmkit::data::{Date, Series};
    /// let dates = vec![Date::constant(2024, 1, 31), Date::constant(2024, 2, 29)];
    /// let series = Series::new(dates, vec!["inflation".into()], vec![vec![Some(3.1)], vec![Some(f64::NAN)]])?;
    /// assert_eq!(series.values, [[Some(3.1)], [None]]);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn new(dates: Vec<Date>, names: Vec<String>, mut values: Vec<Vec<Option<f64>>>) -> Result<Series> {
        if dates.is_empty() || names.is_empty() {
            refuse!("macro series need at least one date and one name");
        }
        if let Some(pair) = dates.windows(2).find(|pair| pair[0] >= pair[1]) {
            refuse!("dates must increase, but {} is followed by {}. Sort the rows, one a date.", pair[0], pair[1]);
        }
        if let Some(j) = (0..names.len()).find(|&j| names[j].trim().is_empty() || names[..j].contains(&names[j])) {
            refuse!("the name {} of series {} is empty or repeated. Give each its own.", quoted(&names[j]), j + 1);
        }
        if values.len() != dates.len() || values.iter().any(|row| row.len() != names.len()) {
            refuse!("the values must be {} rows of {} cells. Give one row a date.", dates.len(), names.len());
        }
        for (date, row) in dates.iter().zip(&mut values) {
            for (name, cell) in names.iter().zip(row) {
                *cell = cell.filter(|value| !value.is_nan());
                if cell.is_some_and(f64::is_infinite) {
                    refuse!("{} is infinite on {date}. Correct it, or make it a missing value.", quoted(name));
                }
            }
        }
        Ok(Series { dates, names, values })
    }

    /// Reads these `columns`, named in any letter case, or every named column of numbers if there are none.
    pub fn read(path: impl AsRef<Path>, columns: &[String]) -> Result<Series> {
        let (name, bytes) = load(path.as_ref())?;
        Series::of_bytes(&name, &bytes, None, columns)
    }

    pub(crate) fn of_bytes(name: &str, bytes: &[u8], sheet: Option<String>, columns: &[String]) -> Result<Series> {
        let table =
            Table::read(name, bytes, &ReadOptions { sheet, ..ReadOptions::default() }).map_err(without_flags)?;
        let columns = find_columns(&table, columns)?;
        let (mut rows, mut numbers) = (BTreeMap::new(), Numbers::default());
        for (date, &row) in table.dates(None).map_err(without_flags)?.0.into_iter().zip(&table.body) {
            let values: Vec<_> = columns.iter().map(|&j| table.number(&mut numbers, row, j)).collect::<Result<_>>()?;
            let (first_row, first) = rows.entry(date).or_insert_with(|| (row, values.clone()));
            if *first != values {
                let problem =
                    format!("{date} is also on {}, with other values. Remove one.", table.grid.line(*first_row));
                return Err(Error::input(table.grid.place(row), problem));
            }
        }
        if numbers.decimal_comma {
            check_commas(&table, &columns)?;
        }
        let names = columns.iter().map(|&j| table.headers[j].clone()).collect();
        let (dates, values) = rows.into_iter().map(|(date, (_, values))| (date, values)).unzip();
        Ok(Series { dates, names, values })
    }
}

/// A series may be of any size, so nothing tells 1,234 from 1.234 if every comma has three digits after it.
fn check_commas(table: &Table, columns: &[usize]) -> Result<()> {
    let cells = || columns.iter().flat_map(|&j| table.filled(j)).filter(|cell| cell.contains(','));
    let may_be_thousands = |cell: &str| {
        cell.split_once(',')
            .is_some_and(|(high, low)| low.len() == 3 && !high.contains('.') && high.trim_start_matches('-') != "0")
    };
    match cells().next().filter(|_| cells().all(may_be_thousands)) {
        Some(cell) => Err(Error::input(
            &table.grid.name,
            format!(
                "the comma in {} may mark decimals or thousands. Save the file with decimal points and no other marks.",
                quoted(cell)
            ),
        )),
        None => Ok(()),
    }
}

fn find_columns(table: &Table, wanted: &[String]) -> Result<Vec<usize>> {
    let mut named = table.columns();
    named.retain(|&j| !table.headers[j].is_empty());
    let refusal = |problem: String| {
        let names: Vec<String> = named.iter().map(|&j| quoted(&table.headers[j])).collect();
        Error::input(table.grid.place(table.header_row), format!("{problem}. The columns are {}.", some_of(&names)))
    };
    if wanted.is_empty() {
        let numeric: Vec<usize> = named.iter().copied().filter(|&j| table.mostly(j, is_number)).collect();
        return if numeric.is_empty() { Err(refusal("no named column holds numbers".into())) } else { Ok(numeric) };
    }
    let find = |name: &String| {
        let exact = named.iter().any(|&j| table.headers[j] == *name);
        let is_it = |&j: &usize| {
            if exact { table.headers[j] == *name } else { table.headers[j].eq_ignore_ascii_case(name.trim()) }
        };
        match named.iter().copied().filter(is_it).collect::<Vec<_>>()[..] {
            [column] => Ok(column),
            [] => Err(refusal(format!("there is no column {}", quoted(name)))),
            _ => Err(refusal(format!("several columns are called {}; rename one", quoted(name)))),
        }
    };
    wanted.iter().map(find).collect()
}

/// The options that settle a yield file do not reach this one, so a remedy that names any gives way to another.
fn without_flags(error: Error) -> Error {
    match &error {
        Error::Input { place, problem } if !error.options().is_empty() => {
            let cause = problem.rsplit_once(". ").map_or(&**problem, |(cause, _)| cause);
            Error::input(place, format!("{cause}. Save the series as a CSV file with dates like 2024-01-31."))
        }
        _ => error,
    }
}
