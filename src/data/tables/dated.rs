//! Tables whose rows are named by dates, which may stand across the top or beside each series.

use std::collections::HashSet;

use jiff::ToSpan;

use super::dates::{self, Stamp, is_date};
use super::numbers::{is_missing, is_number};
use super::table::{DATE_WORDS, MOST_COLUMNS, SEARCHED, Table, has_values, searched_rows};
use super::words::mentions;
use crate::data::cells::{Grid, quoted};
use crate::data::headers::labels::{Label, Maturity};
use crate::data::options::Role;
use crate::data::{Date, DateOrder, ReadOptions};
use crate::error::{Error, Result};

/// Whether a header names the days on which instruments end, or at which forecasts aim.
pub(crate) fn names_ends(header: &str) -> bool {
    mentions(header, "end maturity maturities mat matures pillar pillars pay payment termination node target")
        && !mentions(header, "month period week quarter year day")
}

/// The column with the most distinct dates, and their number. The days on which instruments end come last.
fn date_column(grid: &Grid) -> Option<(usize, usize)> {
    let distinct = |column, parse: fn(&str) -> Option<Stamp>| {
        let stamp = |row| parse(grid.cell(row, column)).filter(|_| has_values(grid, row, column));
        searched_rows(grid).filter_map(stamp).collect::<HashSet<_>>().len()
    };
    let is_named = |column| (0..grid.height().min(20)).any(|row| mentions(grid.cell(row, column), DATE_WORDS));
    let first = (0..30).find(|&column| searched_rows(grid).any(|row| !grid.cell(row, column).is_empty()))?;
    let last = grid.width(grid.height() - 1) - 1;
    let count = |column| {
        distinct(column, if column == first || is_named(column) { Stamp::parse_loosely } else { Stamp::parse })
    };
    let mut counts: Vec<_> = (first..30).chain([last]).map(|column| (column, count(column))).collect();
    let is_end = |column| {
        (0..grid.height().min(20)).any(|row| grid.cell(row, column).len() < 20 && names_ends(grid.cell(row, column)))
    };
    if counts.iter().any(|&(column, count)| count > 0 && is_named(column) && !is_end(column)) {
        counts.retain(|&(column, _)| !is_end(column));
    }
    let most = counts.iter().map(|c| c.1).max().filter(|&most| most > 0)?;
    counts.into_iter().find(|c| c.1 == most)
}

/// The row that holds dates across the page, above rows that start with a maturity, or with any name if no dates go down.
fn date_row(grid: &Grid, dates_down: usize) -> Option<usize> {
    (0..grid.height().saturating_sub(1).min(20)).find(|&row| {
        let is_year =
            |cell: &&str| cell.len() == 4 && dates_down == 0 && grid.row(row).filter(|own| own.len() == 4).count() > 2;
        let years = grid.row(row).filter(is_year).filter_map(Stamp::parse_loosely);
        let across = grid.row(row).filter_map(Stamp::parse).chain(years).collect::<HashSet<_>>().len();
        let below = grid.row(row + 1).enumerate().find(|cell| !cell.1.is_empty());
        below.is_some_and(|(j, name)| {
            let is_name = Label::parse(name).is_some() || dates_down == 0 && across > 1 && has_values(grid, row + 1, j);
            across > dates_down && is_name && !is_date(grid.cell(row, j))
        })
    })
}

/// Of the rows above `first`, the one that names the most maturities, or else the most different things.
fn header_row(grid: &Grid, first: usize, key_column: usize) -> Option<usize> {
    let others = |row| grid.row(row).enumerate().filter(move |&(j, c)| j != key_column && !c.is_empty()).map(|c| c.1);
    let is_wide = |row| grid.is_sheet || 2 * grid.width(row) > grid.width(first);
    let rows = || (first.saturating_sub(SEARCHED)..first).filter(|&row| grid.width(row) <= MOST_COLUMNS);
    let names_a_maturity = |row| others(row).filter_map(Label::parse).any(|label| label.has_unit());
    let score = |row: usize| {
        let corner = grid.cell(row, key_column);
        let under_header = row > 0 && grid.width(row - 1) == grid.width(row) && names_a_maturity(row - 1);
        let may_be_bare = !corner.contains(|c: char| c.is_ascii_digit()) && !under_header;
        let key = |cell: &str| match Label::parse(cell).map(|label| label.maturity) {
            Some(Maturity::Bare(count, _)) if may_be_bare => Some(count.to_bits()),
            other => other?.roughly().map(f64::to_bits),
        };
        let maturities = others(row).filter_map(key).collect::<HashSet<_>>().len();
        let names = others(row).filter(|cell| !is_number(cell)).collect::<HashSet<_>>().len();
        let is_dated = corner.len() < 20 && mentions(corner, DATE_WORDS) && names > 0;
        (is_wide(row) && maturities > 1, is_dated, maturities, names_a_maturity(row), names)
    };
    rows().map(|row| (score(row), row)).filter(|(score, _)| score.2 + score.4 > 0).max().map(|best| best.1)
}

/// The first row of data, if the dates are in this column.
fn first_row(grid: &Grid, key: usize) -> Option<usize> {
    let is_dated = |row: usize| Stamp::parse_loosely(grid.cell(row, key)).is_some();
    let first = (0..grid.height()).find(|&row| is_dated(row) && has_values(grid, row, key))?;
    (0..=first).rev().take_while(|&row| is_dated(row)).last()
}

/// Puts series that stand side by side, each with its own dates, on one column of dates. Each cell keeps its place.
fn on_one_calendar(grid: &Grid, first: usize) -> Result<Option<(Grid, usize)>> {
    let is_value = |cell: &str| is_missing(cell) || is_number(cell) && !is_date(cell);
    let starts = |&j: &usize| is_date(grid.cell(first, j)) && is_value(grid.cell(first, j + 1));
    let width = grid.width(first).min(MOST_COLUMNS);
    let calendars = Vec::from_iter((0..width).filter(starts));
    // Dates under other words, such as those of a trade and of its settlement, are of another kind.
    let header = |j: usize| grid.cell(first.saturating_sub(1), j);
    let kind =
        |&j: &usize| Label::parse(header(j)).is_none().then(|| header(j).replace(|c: char| !c.is_alphabetic(), ""));
    if first == 0 || calendars.len() < 2 || calendars.iter().any(|j| kind(j) != kind(&calendars[0])) {
        return Ok(None);
    }
    let (mut joined, key) = (grid.emptied(), calendars[0]);
    let width = (first..grid.height()).map(|row| grid.width(row)).fold(width, usize::max);
    let padded = |row: usize| Vec::from_iter((0..width).map(|j| grid.cell(row, j)));
    for row in 0..first {
        let mut cells = padded(row);
        let is_title = calendars[1..].iter().all(|&j| cells[j].is_empty());
        for &j in calendars.iter().filter(|&&j| !is_title && j + 1 < width) {
            // The name of a series often stands above its dates.
            let is_name =
                cells[j + 1].is_empty() || Label::parse(cells[j]).is_some() && Label::parse(cells[j + 1]).is_none();
            if is_name {
                cells[j + 1] = std::mem::take(&mut cells[j]);
            }
            cells[j] = if j == key { cells[j] } else { "" };
        }
        joined.push_row(grid.number(row), cells)?;
    }
    let owners = Vec::from_iter(
        (0..width).map(|j| calendars.partition_point(|&start| start <= j).checked_sub(1).map(|k| calendars[k])),
    );
    for row in first..grid.height() {
        // The series that have the same date on a line stay together.
        let mut seen = HashSet::new();
        for date in calendars.iter().map(|&j| grid.cell(row, j)).filter(|&date| seen.insert(date)) {
            let cell = |j: usize| match owners[j] {
                _ if j == key => date,
                None if !date.is_empty() => grid.cell(row, j),
                Some(start) if start != j && grid.cell(row, start) == date => grid.cell(row, j),
                _ => "",
            };
            joined.push_row(grid.number(row), (0..width).map(cell))?;
        }
    }
    Ok(Some((joined, key)))
}

impl Table {
    /// `None` if the grid has no dated numbers.
    pub fn dated(mut grid: Grid, options: &ReadOptions) -> Result<Option<Table>> {
        let mut found = date_column(&grid);
        if let Some(row) = date_row(&grid, found.map_or(0, |found| found.1)) {
            grid = grid.transpose(row, "dates")?;
            found = date_column(&grid);
        }
        let Some((mut key, first)) = found.and_then(|(key, _)| Some((key, first_row(&grid, key)?))) else {
            return Ok(None);
        };
        if let Some(joined) = on_one_calendar(&grid, first)? {
            (grid, key) = joined;
        }
        let Some(first) = first_row(&grid, key) else { return Ok(None) };
        let Some(header_row) = header_row(&grid, first, key).or(options.columns.as_ref().map(|_| first)) else {
            let problem = match options.role {
                Role::Beside => "no header stands above this first row of data. Add one that names the columns.",
                _ => {
                    "no header stands above this first row of data. Add one that names the columns, such as \
                      date,3m,1y, or list their maturities with --columns."
                }
            };
            return Err(Error::input(grid.place(first), problem));
        };
        let parts = std::cell::OnceCell::new();
        let is_data = |table: &Table, row: usize| {
            Stamp::parse_loosely(&table.key_of(row, parts.get_or_init(|| table.date_parts()))).is_some()
        };
        Table::new(grid, (key, true), [header_row, first], &is_data)
    }

    /// A table of which only the dates matter, so that it needs neither numbers nor a header.
    pub fn of_dates(grid: Grid) -> Result<Option<Table>> {
        let rows = || 0..grid.height().min(SEARCHED);
        let is_named = |j: usize| {
            rows()
                .take(20)
                .any(|row| grid.cell(row, j).len() < 20 && mentions(grid.cell(row, j), "date dates datum fecha"))
        };
        let is_day = |row: usize, j: usize| {
            let cell = grid.cell(row, j);
            is_date(cell) || is_named(j) && Stamp::parse_loosely(cell).is_some()
        };
        let Some(key) = (0..30).filter(|&j| rows().any(|row| is_day(row, j))).min_by_key(|&j| {
            (!rows().take(20).any(|row| grid.cell(row, j).eq_ignore_ascii_case("date")), !is_named(j))
        }) else {
            return Ok(None);
        };
        let first = rows().find(|&row| is_day(row, key)).unwrap_or(0);
        // A faulty date is taken for one, so that it is named and not passed over.
        let is_data = |grid: &Grid, row: usize| {
            let cell = grid.cell(row, key);
            is_date(cell)
                || cell.len() < 30 && !cell.starts_with('#') && cell.chars().filter(char::is_ascii_digit).count() > 3
        };
        let first = (0..=first)
            .rev()
            .take_while(|&row| {
                is_data(&grid, row) && (row == first || grid.cell(row, key).starts_with(char::is_numeric))
            })
            .last()
            .unwrap_or(first);
        Table::new(grid, (key, true), [first.saturating_sub(1), first], &|table, row| is_data(&table.grid, row))
    }

    /// A workbook may count its days from 1904.
    pub fn in_calendar_of_file(&self, stamp: Stamp, cell: &str) -> Stamp {
        match stamp {
            Stamp::Period(day, last) if self.grid.counts_from_1904 && day == last && !is_date(cell) => {
                let day = day.saturating_add(1462.days());
                Stamp::Period(day, day)
            }
            other => other,
        }
    }

    /// The date of each row of the body, and the order of day and month if that had to be settled.
    pub fn dates(&self, options: &ReadOptions) -> Result<(Vec<Date>, Option<DateOrder>)> {
        self.dates_in(self.key, &self.body, options)
    }

    /// The same for some rows of any column. Beside the main file, the order that is given is only a last resort.
    pub fn dates_in(
        &self,
        column: usize,
        rows: &[usize],
        options: &ReadOptions,
    ) -> Result<(Vec<Date>, Option<DateOrder>)> {
        let parts = if column == self.key { self.date_parts() } else { Vec::new() };
        let cell = |i: usize| {
            if column == self.key { self.key_of(rows[i], &parts) } else { self.grid.cell(rows[i], column).into() }
        };
        let fault = |(i, problem): (usize, String)| self.error(rows[i], column, problem);
        let no_date = |i: usize| fault((i, format!("{} is not a date. Write it like 2024-01-31.", quoted(&cell(i)))));
        let stamp = |i: usize| {
            let cell = cell(i);
            Stamp::parse_loosely(&cell).map(|own| self.in_calendar_of_file(own, &cell)).ok_or_else(|| no_date(i))
        };
        let (all, mut stamps) = (0..rows.len(), (0..rows.len()).map(stamp).collect::<Result<Vec<_>>>()?);
        let months = |i: usize| {
            if let Stamp::Period(first, last) = stamps[i] {
                (last.duration_since(first).as_hours() + 100) / 720
            } else {
                0
            }
        };
        if let Some(i) = all.clone().find(|&i| months(i) != months(0) && months(i).min(months(0)) > 0) {
            let way = self.grid.way_in([(0, 0), (rows[i - 1], self.headers.len() - 1)]);
            let problem = format!(
                "{} is a period of another length than {}. Keep one frequency, as with {way}.",
                quoted(&cell(i)),
                quoted(&cell(0))
            );
            return Err(fault((i, problem)));
        }
        // 730517 may be 17 May 1973 or a day of MATLAB. Most of its days can be nothing else.
        let counted = Vec::from_iter(
            all.clone().filter(|&i| Stamp::of_matlab(self.grid.cell(rows[i], column)) == Some(stamps[i])),
        );
        if let Some(&first) = counted.first() {
            let days = all.clone().map(|i| Stamp::of_matlab(&cell(i))).collect::<Option<_>>();
            stamps = days.filter(|_| 3 * counted.len() > rows.len()).ok_or_else(|| no_date(first))?;
        }
        // One date such as 991029 shows that 200103 in the same column is a day too, unless it is a typo.
        let packed =
            all.clone().find(|&i| matches!(stamps[i], Stamp::Unordered(..)) && Stamp::packed(&cell(i)).is_some());
        if let Some(i) = packed {
            if options.date_order.is_none() {
                let problem = format!(
                    "{} does not show the order of its year, month and day. Give `--date-order year-first`, day-first \
                     or month-first, or correct it.",
                    quoted(&cell(i))
                );
                return Err(fault((i, problem)));
            }
            all.for_each(|i| stamps[i] = Stamp::packed(&cell(i)).unwrap_or(stamps[i]));
        }
        let resolved = |order| dates::resolve(&stamps, order, |i| cell(i).into());
        let unaided = (options.role != Role::Main && options.role != Role::Curve && packed.is_none())
            .then(|| resolved(None).ok())
            .flatten();
        unaided.map_or_else(|| resolved(options.date_order), Ok).map_err(fault)
    }
}
