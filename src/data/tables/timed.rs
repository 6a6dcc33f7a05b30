//! Tables whose rows are named by lengths of time: one curve, option quotes, volatilities or a scenario.

use std::collections::HashSet;

use super::dates::{Stamp, is_date};
use super::numbers::{Numbers, is_missing, is_number};
use super::table::{MOST_COLUMNS, SEARCHED, Table, has_values, searched_rows};
use super::words::{MATURITY_WORDS, among, mentions, normalized, periods_a_year, tokens, without_unit};
use crate::data::cells::{Grid, quoted};
use crate::data::headers::labels::{Label, in_years};
use crate::data::options::Role;
use crate::data::{ReadOptions, Tenor};
use crate::error::{Error, Result};

const TIME_WORDS: &str = "expiry expiries expiration exp exercise option tenors horizon horizons days";

/// What names the rows of one kind of table, beside a length of time such as `6m`.
pub(crate) type Keys = fn(&str) -> bool;

/// The years of a cell that gives a time with its unit, which may be zero.
pub(crate) fn years_of(cell: &str) -> Option<f64> {
    Label::years_of(cell).or_else(|| cell.parse().ok().map(Tenor::years).filter(|&years| years == 0.0))
}

/// A number that may count days, months or years.
fn bare(cell: &str) -> Option<f64> {
    let mut numbers = Numbers::default();
    numbers.read(cell).ok()?.filter(|count| !numbers.shows_units && (0.0..=36_525.0).contains(count))
}

fn names_times(cell: &str) -> bool {
    cell.len() < 40
        && years_of(cell).is_none()
        && (mentions(cell, MATURITY_WORDS) || mentions(cell, TIME_WORDS) || among(&normalized(cell), "t time yearfrac"))
}

/// The column with the most times, or else the first whose header says that its numbers are times.
fn time_column(grid: &Grid, is_time: &dyn Fn(&str) -> bool) -> Option<usize> {
    let holds = |j: usize, test: &dyn Fn(&str) -> bool, from: usize| {
        searched_rows(grid).filter(|&row| row >= from && test(grid.cell(row, j)) && has_values(grid, row, j)).count()
    };
    let named = |j: usize| {
        (0..grid.height().min(30))
            .find(|&row| names_times(grid.cell(row, j)) && grid.row(row).filter(|cell| !cell.is_empty()).count() > 1)
    };
    let is_start = |j: usize| (0..grid.height().min(30)).any(|row| among(&normalized(grid.cell(row, j)), "start lag"));
    let counts = (0..30).rev().filter(|&j| !is_start(j)).map(|j| (holds(j, is_time, 0), j));
    let by_name = || (0..30).find(|&j| named(j).is_some_and(|row| holds(j, &|cell| bare(cell).is_some(), row) > 0));
    let has_units = |&j: &usize| holds(j + 1, &|cell| periods_a_year(&normalized(cell)).is_some(), 0) > 1;
    if let Some(j) = by_name().filter(has_units) {
        return Some(j);
    }
    match counts.max_by_key(|own| own.0)? {
        (0, _) => by_name(),
        (1, j) => by_name().or(Some(j)),
        (_, j) => Some(j),
    }
}

/// The row that holds times across the page, above rows of numbers without dates.
fn time_row(grid: &Grid, is_time: &dyn Fn(&str) -> bool) -> Option<usize> {
    (0..grid.height().saturating_sub(1).min(30)).find(|&row| {
        let is_named = grid.row(row).find(|cell| !cell.is_empty()).is_some_and(names_times);
        let times = grid.row(row).filter(|cell| is_time(cell) || is_named && bare(cell).is_some());
        let below = || (row + 1..grid.height().min(row + 4)).filter(|&row| grid.row(row).any(is_number));
        let is_dated = |row: usize| grid.row(row).any(is_date) || Stamp::parse_loosely(grid.cell(row, 0)).is_some();
        times.count() > 1 && below().count() > 0 && !below().any(is_dated)
    })
}

/// The first column of numbers that rise or fall, or stand under an empty corner. One that counts the rows comes last.
fn first_numbers(grid: &Grid) -> Option<usize> {
    let counts = |j: usize| {
        let rows = (0..grid.height().min(SEARCHED)).filter(|&row| has_values(grid, row, j));
        Vec::from_iter(rows.filter_map(|row| bare(grid.cell(row, j))))
    };
    let is_ordered = |j: usize| counts(j).is_sorted() || counts(j).iter().rev().is_sorted();
    let first = (0..30).find(|&j| counts(j).len() > 1)?;
    let is_index = counts(first).into_iter().eq((0..counts(first).len() as u32).map(f64::from));
    let next = Some(first + 1)
        .filter(|&j| is_index && counts(j).len() > 1 && counts(j).is_sorted() && counts(j + 1).len() > 1);
    next.or((is_ordered(first) || grid.cell(0, first).is_empty()).then_some(first))
}

/// Of the rows above `first`, the one that best names its numbers.
fn header_row(grid: &Grid, first: usize, key: usize) -> Option<usize> {
    let numeric = Vec::from_iter((0..grid.width(first)).filter(|&j| j != key && is_number(grid.cell(first, j))));
    let is_name = |cell: &&str| {
        let name = normalized(&without_unit(cell));
        !name.is_empty() && !is_number(cell) && !is_date(cell) && periods_a_year(&name).is_none()
    };
    let score = |row: usize| {
        let corner = grid.cell(row, key);
        let shift =
            usize::from(!grid.is_sheet && grid.width(row) + 1 == grid.width(first) && Label::parse(corner).is_some());
        let covered = numeric.iter().filter(|&&j| !grid.cell(row, j.saturating_sub(shift)).is_empty()).count();
        let names = grid.row(row).filter(is_name).collect::<HashSet<_>>().len();
        let is_faulty =
            has_values(grid, row, key) && corner.len() < 24 && corner.contains(|c: char| c.is_ascii_digit());
        let is_label = !is_faulty && (covered > 0 || numeric.is_empty());
        is_label.then_some((2 * covered > numeric.len(), names_times(corner), covered, names, row))
    };
    let rows = (first.saturating_sub(SEARCHED)..first).filter(|&row| grid.width(row) <= MOST_COLUMNS);
    rows.filter_map(score).max().map(|best| best.4)
}

impl Table {
    /// The table with times down a column that shows them to be such, by their units or by its header.
    pub fn timed(grid: Grid, keys: Keys) -> Result<Option<Table>> {
        let key = time_column(&grid, &|cell| keys(cell) || years_of(cell).is_some());
        key.map_or(Ok(None), |key| Table::by_column(grid, key, keys))
    }

    /// The same, or else with times across the top, or else with bare numbers down the first column.
    pub fn loosely_timed(mut grid: Grid, keys: Keys) -> Result<Option<Table>> {
        let is_time = |cell: &str| keys(cell) || years_of(cell).is_some();
        let is_grid = |grid: &Grid, row: usize| {
            row + 2 < grid.height() && grid.cell(row, 0).is_empty() && bare(grid.cell(row + 1, 0)).is_some()
        };
        if time_column(&grid, &is_time).is_none()
            && let Some(row) = time_row(&grid, &is_time).filter(|&row| !is_grid(&grid, row))
        {
            grid = grid.transpose(row, "times")?;
        }
        let key = time_column(&grid, &is_time).or_else(|| first_numbers(&grid));
        key.map_or(Ok(None), |key| Table::by_column(grid, key, keys))
    }

    fn by_column(grid: Grid, key: usize, keys: Keys) -> Result<Option<Table>> {
        let is_time = |cell: &str| keys(cell) || years_of(cell).is_some();
        let is_data = |grid: &Grid, row: usize| match (grid.cell(row, key), has_values(grid, row, key)) {
            (cell, has_values) if is_time(cell) || bare(cell).is_some() => {
                has_values
                    || cell.len() < 12 && !grid.row(row).enumerate().all(|(j, own)| j == key || is_time(own))
                    || grid.row(row).filter(|own| !own.is_empty()).count() == 1 && cell.len() < 12
            }
            // A cap has no expiry, and a vendor's grid has a second row for each.
            (cell, has_values) => {
                has_values
                    && is_missing(cell)
                    && grid.row(row).any(|own| is_time(own) || own.eq_ignore_ascii_case("strike"))
            }
        };
        // A title may hold a number too, but no header stands above it.
        let named = (0..grid.height().min(30)).find(|&row| {
            names_times(grid.cell(row, key))
                && !is_data(&grid, row)
                && grid.row(row).filter(|cell| !cell.is_empty()).count() > 1
        });
        let starts = |&row: &usize| is_data(&grid, row) && has_values(&grid, row, key);
        let below = named.and_then(|named| (named..grid.height()).find(starts));
        let any = (0..grid.height()).find(starts);
        let Some(first) = any
            .filter(|&row| is_time(grid.cell(row, key)) && starts(&(row + 1).min(grid.height() - 1)))
            .or(below)
            .or(any)
        else {
            return Ok(None);
        };
        let is_faulty = |row: usize| is_data(&grid, row) && grid.row(row).filter(|cell| !cell.is_empty()).count() > 1;
        let first = (0..first).rev().take_while(|&row| is_faulty(row) && row > 0).last().unwrap_or(first);
        let header_row = header_row(&grid, first, key).unwrap_or(first);
        let mut table = Table::new(grid, (key, false), [header_row, first], &|table, row| is_data(&table.grid, row))?;
        if let Some(own) = table.as_mut().filter(|own| {
            !own.headers[key].is_empty() && !names_times(&own.label(key)) && !own.filled(key).any(is_time)
        }) {
            own.doubts.push(format!(
                "{}: the numbers under {} were taken as the maturities",
                own.grid.name,
                own.name(key)
            ));
        }
        Ok(table)
    }

    /// Gives the columns the headers in the list of `--columns`, from the left. One that starts with a time passes over
    /// the column of times. A column that is to be left out gets the header `-`.
    pub fn rename(&mut self, options: &ReadOptions) -> Result<()> {
        let Some(list) = &options.columns else { return Ok(()) };
        let names = Vec::from_iter(list.split(',').map(str::trim));
        let is_filled = |&j: &usize| !self.headers[j].is_empty() || self.filled(j).next().is_some();
        let mut columns = Vec::from_iter((0..self.headers.len()).filter(is_filled));
        let is_of_key = |name: &&str| names_times(name) || mentions(name, "date label");
        if names.len() < columns.len() && !names.iter().any(is_of_key) {
            columns.retain(|&j| j != self.key);
        }
        if names.len() > columns.len() {
            let problem = format!(
                "--columns lists {} headers, but there are {} columns. Give one for each, with - for a column to leave out.",
                names.len(),
                columns.len()
            );
            return Err(Error::input(self.grid.place(self.header_row), problem));
        }
        // The old headers may still name the units.
        self.description_rows
            .extend(self.body.first().filter(|&&first| first != self.header_row).map(|_| self.header_row));
        names.into_iter().zip(columns).for_each(|(name, j)| self.headers[j] = name.into());
        Ok(())
    }

    /// The periods a year of the bare numbers in a column, by the options or by its header.
    fn time_unit(&self, column: usize, options: &ReadOptions) -> Option<f64> {
        let label = normalized(&self.label(column));
        // Alone, the letter m stands for "maturity".
        let named = tokens(&label).into_iter().rev().find_map(periods_a_year).filter(|_| label.trim().len() > 1);
        let given = options.maturity_unit.map(|unit| unit.per_year());
        // Beside a curve, the option may be meant for that.
        if options.role == Role::Main { given.or(named) } else { named.or(given) }
    }

    /// The length of time in a cell, in years. `usual` is the periods a year of a bare number that nothing explains.
    pub fn time(&self, row: usize, column: usize, options: &ReadOptions, usual: Option<f64>) -> Result<f64> {
        let cell = self.grid.cell(row, column);
        let per_year = bare(cell).and_then(|_| self.time_unit(column, options)).or(usual);
        let problem = match (years_of(cell), bare(cell), per_year) {
            (Some(years), ..) => return Ok(years),
            (_, Some(count), Some(per_year)) => return Ok(in_years(count, per_year)),
            (_, Some(_), None) if options.role != Role::Beside => {
                "has no unit. Write it with its unit, as in 6m or 10y, or give `--maturity-unit years` or `--maturity-unit months`"
            }
            _ => "is no length of time. Write it with its unit, as in 6m or 10y",
        };
        Err(self.error(row, column, format!("{} {problem}.", quoted(cell))))
    }
}
