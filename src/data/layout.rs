//! The yield series of a table, whether each has a column (wide) or each row names its maturity (long).

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::codes::by_variation;
use super::dates::is_date;
use super::grid::{MOST_CELLS, quoted, some_of, too_large};
use super::headers::{self, VALUE_WORDS};
use super::hints::{Hints, REAL_YIELDS};
use super::labels::Label;
use super::numbers::{Numbers, is_missing, is_number};
use super::table::Table;
use super::words::mentions;
use super::{Quote, ReadOptions, svensson};
use crate::error::{Error, Result};

pub(super) const MOST_MATURITIES: usize = 2000;
pub(super) const MATURITY_WORDS: &str = "maturity maturities mat tenor term ttm tau laufzeit restlaufzeit months years \
    échéance maturité plazo vencimiento scadenza prazo looptijd 期限 年限 残存期間 만기";
/// Numbers that statistical packages write in place of a missing value.
pub(super) const SENTINELS: [f64; 6] = [-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0];

/// The series of one maturity.
pub(super) struct Column {
    pub name: String,
    pub label: Label,
    /// The column of the table that holds its numbers, unless they are computed.
    pub source: Option<usize>,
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
    /// The columns of the table that give no date, maturity or yield.
    pub unread: Vec<usize>,
    pub doubts: Vec<String>,
    pub is_long: bool,
    pub numbers: Numbers,
    /// What the headers that name no maturity say.
    pub hints: Hints,
}

impl Layout {
    /// The `settled` columns have served to choose the rows.
    pub fn of(table: &Table, options: &ReadOptions, settled: &[usize]) -> Result<Layout> {
        let pattern = options.yield_columns.as_deref().unwrap_or_default().to_lowercase();
        let is_wanted = |name: &str| name.to_lowercase().contains(&pattern);
        let mut layout = Layout { hints: Hints::of(&table.headers[table.date_column]), ..Layout::default() };
        let is_wide = table.columns().iter().filter(|&&j| Label::parse(&table.headers[j]).is_some()).count() > 1;
        let key = maturity_column(table, options).filter(|_| !is_wide && svensson::in_header(table).is_none());
        let mut columns = table.columns();
        columns.retain(|j| !settled.contains(j) && Some(*j) != key);
        match key {
            Some(key) => layout.read_long(table, key, columns, &is_wanted, options)?,
            None => layout.read_wide(table, columns, &is_wanted, options)?,
        }
        // The numbers of beta1 and tau2 are no maturities.
        if options.columns.is_none()
            && !layout.columns.iter().any(|column| column.label.has_unit())
            && let Some(computed) = svensson::read(table, options)?
        {
            let unread = layout.unread.into_iter().filter(|&j| !table.mostly(j, is_number)).collect();
            return Ok(Layout { unread, ..computed });
        }
        if layout.columns.is_empty() {
            let problem = format!(
                "no column is a yield with a maturity; found {}. Name the columns like 3m, 1y or 10y, or list their \
                 maturities in order, as in --columns 3m,1y,10y{}.",
                some_of(&layout.left_out),
                if pattern.is_empty() { "" } else { ", and check --yield-columns" }
            );
            return Err(Error::input(table.grid.place(table.header_row), problem));
        }
        Ok(layout)
    }

    pub fn add(&mut self, table: &Table, name: &str, label: Label, source: Option<usize>) -> Result<()> {
        if self.columns.len() == MOST_MATURITIES {
            let name = &table.grid.name;
            return Err(Error::Limit(format!(
                "{name}: the limit is {MOST_MATURITIES} maturities, and no flag raises it. Keep fewer with --yield-columns."
            )));
        }
        self.columns.push(Column { name: name.into(), label, source });
        Ok(())
    }

    /// Makes numbers such as -999 missing, and counts them.
    pub fn clear_sentinels(&mut self) -> usize {
        let clear = |cell: &mut Option<f64>| cell.take_if(|value| *value < -99.0 && SENTINELS.contains(value));
        self.rows.par_iter_mut().map(|row| row.cells.iter_mut().filter_map(clear).count()).sum()
    }

    fn read_wide(
        &mut self,
        table: &Table,
        columns: Vec<usize>,
        is_wanted: &dyn Fn(&str) -> bool,
        options: &ReadOptions,
    ) -> Result<()> {
        let is_named = |j: usize| table.description_rows.iter().any(|&row| is_wanted(table.grid.cell(row, j)));
        let mut wanted: Vec<usize> = columns.iter().copied().filter(|&j| is_wanted(&table.headers[j])).collect();
        if wanted.is_empty() {
            wanted.extend(columns.iter().filter(|&&j| is_named(j)));
        }
        let labelled = match &options.columns {
            Some(list) => headers::listed(table, &wanted, list)?,
            None => {
                let mut labelled = headers::labelled(table, &wanted, &mut self.doubts)?;
                if labelled.is_empty() {
                    labelled.extend(headers::named_elsewhere(table, &wanted, &mut self.doubts));
                }
                keep_one_kind(&mut labelled, options);
                labelled
            }
        };
        for j in columns {
            let header = &table.headers[j];
            let name = if header.is_empty() { format!("column {}", j + 1) } else { header.clone() };
            if let Some(&(_, label)) = labelled.iter().find(|(column, _)| *column == j) {
                self.add(table, &name, label, Some(j))?;
            } else if !header.is_empty() {
                self.left_out.push(quoted(header));
                self.unread.push(j);
            } else if table.filled(j).next().is_some() {
                self.left_out.push(name);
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
        mut others: Vec<usize>,
        is_wanted: &dyn Fn(&str) -> bool,
        options: &ReadOptions,
    ) -> Result<()> {
        let names = |columns: &[usize]| columns.iter().map(|&j| quoted(&table.headers[j])).collect::<Vec<_>>();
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
        (self.is_long, self.left_out, self.unread) = (true, names(&others), others);
        self.hints = Hints::of(&format!("{} {}", table.headers[key], table.headers[value]));
        let mut seen = HashSet::new();
        let keys = table.body.iter().map(|&row| (row, table.grid.cell(row, key)));
        let (rows, keys): (Vec<usize>, Vec<&str>) = keys.filter(|&(_, name)| seen.insert(name)).unzip();
        let mut labels: Vec<Option<Label>> = keys.iter().map(|name| Label::parse(name)).collect();
        if labels.iter().all(Option::is_none) {
            labels = by_variation(&keys).unwrap_or(labels);
        }
        let wanted = keys.iter().copied().zip(&labels).filter(|(name, _)| by_name || is_wanted(name));
        let mut labelled: Vec<(&str, Label)> = match &options.columns {
            Some(list) => {
                let series = wanted.map(|(name, label)| (name, name, label.map_or(Hints::default(), |l| l.hints)));
                headers::pair(table, list, series.collect())?
            }
            None => wanted.filter_map(|(name, label)| Some((name, (*label)?))).collect(),
        };
        if options.columns.is_none() {
            let is_maturity = mentions(&table.headers[key], MATURITY_WORDS);
            let is_faulty = |name| is_missing(name) || is_maturity && is_number(name) && name != "0";
            if let Some(i) = (0..keys.len()).find(|&i| labels[i].is_none() && is_faulty(keys[i])) {
                let problem = format!("{} is not a maturity. Write it like 3m or 10y.", quoted(keys[i]));
                return Err(Error::input(table.place(rows[i], key), problem));
            }
            keep_one_kind(&mut labelled, options);
        }
        labelled.iter().try_for_each(|&(name, label)| self.add(table, name, label, Some(value)))?;
        let series: HashMap<&str, usize> = labelled.iter().enumerate().map(|(i, &(name, _))| (name, i)).collect();
        self.left_out.extend(keys.iter().filter(|name| !series.contains_key(*name)).map(|name| quoted(name)));
        for &row in &table.body {
            self.rows.push(match series.get(table.grid.cell(row, key)) {
                Some(&first) => Row { first, cells: vec![table.number(&mut self.numbers, row, value)?] },
                None => Row { first: 0, cells: Vec::new() },
            });
        }
        Ok(())
    }
}

/// Of real and nominal yields side by side keeps the nominal ones, and of par and other yields those asked for.
fn keep_one_kind<T>(series: &mut Vec<(T, Label)>, options: &ReadOptions) {
    let mut prefer = |test: &dyn Fn(&Hints) -> bool| {
        if series.iter().any(|(_, label)| test(&label.hints)) {
            series.retain(|(_, label)| test(&label.hints));
        }
    };
    prefer(&|hints| hints.other_curve != Some(REAL_YIELDS));
    prefer(&|hints| (hints.quote == Some(Quote::Par)) == (options.quote == Some(Quote::Par)));
}

/// The column of a long table whose cells are maturities or series codes.
fn maturity_column(table: &Table, options: &ReadOptions) -> Option<usize> {
    let mut columns = table.columns();
    let has_choice = columns.len() > 1;
    columns.retain(|&j| Label::parse(&table.headers[j]).is_none());
    let named = |j: usize, words: &str| has_choice && mentions(&table.headers[j], words);
    let is_key = |&j: &usize| match named(j, MATURITY_WORDS)
        || has_choice && table.headers[j].eq_ignore_ascii_case("days")
    {
        true => table.mostly(j, |cell| Label::parse(cell).is_some()),
        false => table.filled(j).take(200).any(|cell| Label::parse(cell).is_some_and(|l| l.is_plain && l.has_unit())),
    };
    let holds_codes = |&j: &usize| {
        let cells: Vec<&str> = table.filled(j).take(2000).collect();
        let is_named = named(j, MATURITY_WORDS) || named(j, "series ticker code ric security symbol");
        is_named && !table.mostly(j, is_number) && (options.columns.is_some() || by_variation(&cells).is_some())
    };
    let has_one_value = || table.columns().iter().filter(|&&j| table.mostly(j, is_number)).count() == 1;
    let by_codes = || columns.iter().copied().filter(|_| columns.len() < 30 && has_one_value()).find(holds_codes);
    columns.iter().copied().find(is_key).or_else(by_codes)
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
