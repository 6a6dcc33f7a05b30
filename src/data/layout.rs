//! The yield series of a table, whether each has a column (wide) or each row names its maturity (long).

use std::collections::{HashMap, HashSet};
use std::path::Path;

use rayon::prelude::*;

use super::dates::is_date;
use super::grid::{MOST_CELLS, quoted, some_of, too_large};
use super::labels::{Hints, Label, mentions, rules_out};
use super::numbers::{Numbers, is_missing, is_number};
use super::table::Table;
use super::{Quote, ReadOptions};
use crate::error::{Error, Result};

pub(super) const MOST_MATURITIES: usize = 2000;
const MATURITY_WORDS: &str = "maturity maturities mat tenor term ttm tau laufzeit months years";
const VALUE_WORDS: &str = "value yield yields yld rate zero spot par price discount wert";
/// Numbers that statistical packages write in place of a missing value.
const SENTINELS: [f64; 6] = [-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0];

/// The series of one maturity.
pub(super) struct Column {
    pub name: String,
    pub label: Label,
}

/// The numbers in one row of the table's body, which belong to the series from `first` on.
pub(super) struct Row {
    pub first: usize,
    pub cells: Vec<Option<f64>>,
}

/// The yield series of one table.
#[derive(Default)]
pub(super) struct Layout {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub left_out: Vec<String>,
    pub is_long: bool,
    pub numbers: Numbers,
    /// What the headers that name no maturity say.
    pub hints: Hints,
}

impl Layout {
    pub fn of(table: &Table, options: &ReadOptions) -> Result<Layout> {
        let pattern = options.yield_columns.as_deref().unwrap_or_default().to_lowercase();
        let wants_par = options.quote == Some(Quote::Par);
        let is_wanted = |name: &str| name.to_lowercase().contains(&pattern);
        let mut layout = Layout { hints: Hints::of(&table.headers[table.date_column]), ..Layout::default() };
        let is_wide = table.columns().iter().filter(|&&j| Label::parse(&table.headers[j]).is_some()).count() > 1;
        match maturity_column(table).filter(|_| !is_wide) {
            Some(key) => layout.read_long(table, key, &is_wanted, wants_par)?,
            None => layout.read_wide(table, &is_wanted, wants_par)?,
        }
        if layout.columns.is_empty() {
            let problem = format!(
                "no column is a yield with a maturity; found {}. Name the columns like 3m, 1y or 10y{}.",
                some_of(&layout.left_out),
                if pattern.is_empty() { "" } else { ", and check --yield-columns" }
            );
            return Err(Error::input(table.grid.place(table.header_row), problem));
        }
        Ok(layout)
    }

    fn add(&mut self, table: &Table, name: &str, label: Label) -> Result<()> {
        if self.columns.len() == MOST_MATURITIES {
            let name = &table.grid.name;
            return Err(Error::Limit(format!("{name}: the limit is {MOST_MATURITIES} maturities. Keep fewer.")));
        }
        self.columns.push(Column { name: name.into(), label });
        Ok(())
    }

    /// Makes numbers such as -999 missing, and counts them.
    pub fn clear_sentinels(&mut self) -> usize {
        let clear = |cell: &mut Option<f64>| cell.take_if(|value| *value < -99.0 && SENTINELS.contains(value));
        self.rows.par_iter_mut().map(|row| row.cells.iter_mut().filter_map(clear).count()).sum()
    }

    fn read_wide(&mut self, table: &Table, is_wanted: &dyn Fn(&str) -> bool, wants_par: bool) -> Result<()> {
        let label = |j: usize| {
            let label = Label::parse(&table.headers[j]).filter(|_| !rules_out(&table.descriptions[j]))?;
            Some(Label { hints: label.hints.or(Hints::of(&table.descriptions[j])), ..label })
        };
        let mut labelled: Vec<(usize, Label)> = table
            .columns()
            .into_iter()
            .filter(|&j| is_wanted(&table.headers[j]))
            .filter_map(|j| Some((j, label(j)?)))
            .collect();
        // Beside 1y and 10y, "sales 3m" and "M2" are something else.
        if labelled.iter().filter(|(_, label)| label.is_plain && label.has_unit()).count() > 1 {
            labelled.retain(|(j, label)| {
                let is_yield = label.is_plain
                    || label.hints.quote.is_some()
                    || mentions(&table.headers[*j], "yield bill bond note treasury gilt bund");
                is_yield && (label.has_unit() || is_number(&table.headers[*j]))
            });
        }
        if labelled.is_empty() {
            labelled.extend(named_elsewhere(table).filter(|(j, _)| is_wanted(&table.headers[*j])));
        }
        keep_one_kind(&mut labelled, wants_par);
        for j in table.columns() {
            let header = &table.headers[j];
            if let Some(&(_, label)) = labelled.iter().find(|(column, _)| *column == j) {
                self.add(table, header, label)?;
            } else if !header.is_empty() {
                self.left_out.push(quoted(header));
            } else if table.filled(j).next().is_some() {
                self.left_out.push(format!("column {}", j + 1));
            }
        }
        check_one_calendar(table, labelled.last().map_or(0, |last| last.0))?;
        self.read_columns(table, &labelled.iter().map(|&(column, _)| column).collect::<Vec<_>>())
    }

    fn read_columns(&mut self, table: &Table, columns: &[usize]) -> Result<()> {
        if table.body.len() * columns.len() > MOST_CELLS {
            return Err(too_large(&table.grid.name));
        }
        let fill = |rows: &mut [Row], body: &[usize]| -> Result<Numbers> {
            let mut numbers = Numbers::default();
            for (Row { cells, .. }, &row) in rows.iter_mut().zip(body) {
                cells.clear();
                for (cell, &column) in table.grid.raw_cells(row, columns).zip(columns) {
                    cells.push(match numbers.read_plain(cell) {
                        None => table.number(&mut numbers, row, column)?,
                        plain => plain,
                    });
                }
            }
            Ok(numbers)
        };
        // Threads that allocate their own rows spend more time waiting for memory than reading.
        self.rows = table.body.iter().map(|_| Row { first: 0, cells: Vec::with_capacity(columns.len()) }).collect();
        let parts = self.rows.par_chunks_mut(512).zip(table.body.par_chunks(512));
        let numbers = parts.map(|(rows, body)| fill(rows, body).ok()).try_reduce(Numbers::default, Numbers::and);
        // After a failure, one pass in order finds the first cell at fault.
        self.numbers = numbers.map_or_else(|| fill(&mut self.rows, &table.body), Ok)?;
        Ok(())
    }

    fn read_long(
        &mut self,
        table: &Table,
        key: usize,
        is_wanted: &dyn Fn(&str) -> bool,
        wants_par: bool,
    ) -> Result<()> {
        let names = |columns: &[usize]| columns.iter().map(|&j| quoted(&table.headers[j])).collect::<Vec<_>>();
        let mut others = table.columns();
        others.retain(|&j| j != key);
        let mut values: Vec<usize> = others.iter().copied().filter(|&j| table.mostly(j, is_number)).collect();
        let by_name = values.iter().any(|&j| is_wanted(&table.headers[j]));
        values.retain(|&j| !by_name || is_wanted(&table.headers[j]));
        if values.iter().any(|&j| mentions(&table.headers[j], VALUE_WORDS)) {
            values.retain(|&j| mentions(&table.headers[j], VALUE_WORDS));
        }
        let [value] = values[..] else {
            let problem =
                format!("which of {} holds the yields? Name it with --yield-columns.", some_of(&names(&others)));
            return Err(Error::input(table.grid.place(table.header_row), problem));
        };
        others.retain(|&j| j != value);
        (self.is_long, self.left_out) = (true, names(&others));
        self.hints = Hints::of(&format!("{} {}", table.headers[key], table.headers[value]));
        let is_maturity = mentions(&table.headers[key], MATURITY_WORDS);
        let (mut seen, mut labelled) = (HashSet::new(), Vec::new());
        for &row in &table.body {
            let name = table.grid.cell(row, key);
            if !seen.insert(name) {
                continue;
            }
            match Label::parse(name) {
                Some(label) if by_name || is_wanted(name) => labelled.push((name, label)),
                None if is_missing(name) || is_maturity && is_number(name) && name != "0" => {
                    let problem = format!("{} is not a maturity. Write it like 3m or 10y.", quoted(name));
                    return Err(Error::input(table.place(row, key), problem));
                }
                _ => self.left_out.push(quoted(name)),
            }
        }
        self.left_out.extend(keep_one_kind(&mut labelled, wants_par).into_iter().map(quoted));
        labelled.iter().try_for_each(|&(name, label)| self.add(table, name, label))?;
        let series: HashMap<&str, usize> = labelled.iter().enumerate().map(|(i, &(name, _))| (name, i)).collect();
        for &row in &table.body {
            self.rows.push(match series.get(table.grid.cell(row, key)) {
                Some(&first) => Row { first, cells: vec![table.number(&mut self.numbers, row, value)?] },
                None => Row { first: 0, cells: Vec::new() },
            });
        }
        Ok(())
    }
}

/// Of par and other yields side by side, keeps those that were asked for, and returns the rest.
fn keep_one_kind<T>(series: &mut Vec<(T, Label)>, wants_par: bool) -> Vec<T> {
    let is_wanted = |label: &Label| (label.hints.quote == Some(Quote::Par)) == wants_par;
    let has_choice = series.iter().any(|(_, label)| is_wanted(label));
    series.extract_if(.., |(_, label)| has_choice && !is_wanted(label)).map(|(key, _)| key).collect()
}

/// The column of a long table whose cells are maturities or series codes.
fn maturity_column(table: &Table) -> Option<usize> {
    let columns = table.columns();
    let named = |&j: &usize| mentions(&table.headers[j], MATURITY_WORDS) && Label::parse(&table.headers[j]).is_none();
    let is_key = |&j: &usize| match named(&j) && columns.len() > 1 {
        true => table.mostly(j, |cell| Label::parse(cell).is_some()),
        false => table.filled(j).take(200).any(|cell| Label::parse(cell).is_some_and(|l| l.is_plain && l.has_unit())),
    };
    columns.iter().copied().filter(|&j| Label::parse(&table.headers[j]).is_none()).find(is_key)
}

/// A lone column of numbers takes its maturity from the title or from the name of the file.
fn named_elsewhere(table: &Table) -> Option<(usize, Label)> {
    let numeric: Vec<usize> = table.columns().into_iter().filter(|&j| table.mostly(j, is_number)).collect();
    let [column] = numeric[..] else { return None };
    let stem = Path::new(&table.grid.name).file_stem()?.to_str()?;
    let header = &table.headers[column];
    let label = [&table.notes, stem].into_iter().find_map(|text| Label::parse(text).filter(Label::has_unit))?;
    (mentions(header, VALUE_WORDS) && !rules_out(header))
        .then_some((column, Label { hints: Hints::of(header).or(label.hints), ..label }))
}

/// Refuses series that stand side by side, each with dates of its own.
fn check_one_calendar(table: &Table, last_yield: usize) -> Result<()> {
    for column in (table.date_column + 2..last_yield).filter(|&j| table.grid.cell(table.body[0], j).len() > 5) {
        let differs = |&&row: &&usize| table.grid.cell(row, column) != table.grid.cell(row, table.date_column);
        let is_calendar = is_date(table.grid.cell(table.body[0], column));
        if let Some(&row) = table.body.iter().take_while(|_| is_calendar).find(differs) {
            let problem = "this second column of dates differs from the first. Save each series as a file of its own.";
            return Err(Error::input(table.place(row, column), problem));
        }
    }
    Ok(())
}
