//! Finding the yield series in a table that is wide or long.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::layout::{Layout, Row};
use super::long::{is_discount, long_key, prefer, unit_column, value_column};
use super::svensson;
use crate::data::cells::{MOST_CELLS, quoted, some_of, too_large};
use crate::data::headers::forwards::as_yield;
use crate::data::headers::guesses::by_variation;
use crate::data::headers::hints::{Hints, REAL_YIELDS};
use crate::data::headers::labels::{Label, is_another_series};

use crate::data::headers::{forwards, wide};
use crate::data::tables::{MATURITY_WORDS, Numbers, Table, is_date, is_missing, is_number, mentions};
use crate::data::{Quote, ReadOptions, Unit};
use crate::error::{Error, Result};

impl Layout {
    pub fn of(table: &Table, options: &ReadOptions) -> Result<Layout> {
        let key = long_key(table, options).filter(|_| svensson::in_header(table).is_none());
        Layout::arranged(table, key.map(|key| (key, Vec::new())), options)
    }

    /// A long table has the column of its maturities, and the texts that stand for its cells, if others do.
    pub fn arranged(table: &Table, long: Option<(usize, Vec<String>)>, options: &ReadOptions) -> Result<Layout> {
        let pattern = options.yield_columns.as_deref().unwrap_or_default().to_lowercase();
        let is_wanted = |name: &str| name.to_lowercase().contains(&pattern);
        let is_narrowed = options.maturities.as_ref().or(options.from.as_ref()).or(options.to.as_ref()).is_some()
            || options.frequency.is_some();
        let mut layout = Layout { hints: Hints::of(&table.headers[table.key]), is_narrowed, ..Layout::default() };
        match long {
            Some(long) => layout.read_long(table, long, &is_wanted, options)?,
            None => layout.read_wide(table, table.columns(), &is_wanted, options)?,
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
            let names_forwards =
                |j: usize| wide::names_forward_rates(table, j) || table.filled(j).next().and_then(as_yield).is_some();
            let may_be_forwards =
                options.quote != Some(Quote::Forward) && table.columns().into_iter().any(names_forwards);
            let problem = format!(
                "no column is a yield with a maturity; found {}. Name the columns like 3m, 1y or 10y, or list their \
                 maturities in order, as in `--columns 3m,1y,10y`{}.{}",
                some_of(&layout.left_out),
                if pattern.is_empty() { "" } else { ", and check --yield-columns" },
                if may_be_forwards { format!(" {}", forwards::ADVICE) } else { String::new() }
            );
            return Err(Error::input(table.grid.place(table.header_row), problem));
        }
        Ok(layout)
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
            Some(list) => wide::listed(table, &wanted, list)?,
            None => {
                let forwards = options.quote == Some(Quote::Forward);
                prefer(&mut wanted, |&j| forwards && wide::names_forward_rates(table, j));
                let mut labelled = wide::labelled(table, &wanted, forwards, &mut self.doubts)?;
                if labelled.is_empty() {
                    labelled.extend(wide::named_elsewhere(table, &wanted, &mut self.doubts));
                }
                let kept = Vec::from_iter(labelled.iter().map(|own| table.headers[own.0].as_str()));
                let others =
                    wanted.iter().filter(|&&j| labelled.iter().all(|own| own.0 != j) && table.mostly(j, is_number));
                if svensson::in_header(table).is_none() && !forwards {
                    wide::check_alike(table, &kept, others.map(|&j| table.headers[j].as_str()))?;
                }
                keep_one_kind(&mut labelled, options);
                labelled
            }
        };
        for j in columns {
            let header = &table.headers[j];
            let name = if header.is_empty() { table.grid.column(j) } else { header.clone() };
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
        let read: Vec<usize> = labelled.iter().map(|&(column, _)| column).collect();
        self.doubts.extend(wide::mixed_markets(table, &read));
        self.read_columns(table, &read)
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
        self.numbers = numbers.unwrap_or_default();
        // After a failure, one pass in order finds the cells at fault.
        for i in (0..table.body.len()).filter(|_| numbers.is_none()) {
            let cells = columns.iter().enumerate().map(|(series, &column)| self.number(table, i, column, series));
            self.rows[i].cells = cells.collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn read_long(
        &mut self,
        table: &Table,
        (key, texts): (usize, Vec<String>),
        is_wanted: &dyn Fn(&str) -> bool,
        options: &ReadOptions,
    ) -> Result<()> {
        let mut others = table.columns();
        others.retain(|&j| j != key);
        let (value, by_name) = value_column(table, (&others, !texts.is_empty()), is_wanted, options)?;
        let (forwards, unit) = (options.quote == Some(Quote::Forward), unit_column(table, key, &others));
        others.retain(|&j| {
            j != value && Some(j) != unit && (!table.headers[j].is_empty() || table.filled(j).next().is_some())
        });
        (self.is_long, self.left_out, self.unread) = (true, others.iter().map(|&j| table.name(j)).collect(), others);
        self.hints = Hints::of(&format!("{} {}", table.label(key), table.label(value)));
        if is_discount(table, value) {
            self.hints = Hints { unit: Some(Unit::Discount), quote: Some(Quote::Zero), ..self.hints };
        }
        if is_another_series(&table.headers[value]) && self.hints.other_curve.is_none() {
            let (file, header) = (&table.grid.name, quoted(&table.headers[value]));
            self.doubts.push(format!("{file}: {header} was read as yields, but its name suggests another series"));
        }

        let with_unit = |j| {
            table.body.iter().map(|&row| format!("{} {}", table.grid.cell(row, key), table.grid.cell(row, j))).collect()
        };
        let joined: Vec<String> = unit.map_or(texts, with_unit);
        let key_of = |i: usize| joined.get(i).map_or_else(|| table.grid.cell(table.body[i], key), String::as_str);
        let mut seen = HashSet::new();
        let keys = table.body.iter().enumerate().map(|(i, &row)| (row, key_of(i)));
        let (rows, keys): (Vec<usize>, Vec<&str>) = keys.filter(|&(_, name)| seen.insert(name)).unzip();
        let by_forwards = forwards && keys.iter().any(|name| as_yield(name).is_some());
        let label = |name: &&str| if by_forwards { Label::parse(&as_yield(name)?) } else { Label::parse(name) };
        let mut labels: Vec<Option<Label>> = keys.iter().map(label).collect();
        if labels.iter().all(Option::is_none) {
            labels = by_variation(&keys).unwrap_or(labels);
        }
        let wanted = keys.iter().copied().zip(&labels).filter(|(name, _)| by_name || is_wanted(name));
        let mut labelled: Vec<(&str, Label)> = match &options.columns {
            Some(list) => {
                let series = wanted.map(|(name, label)| (name, name, label.map_or(Hints::default(), |l| l.hints)));
                wide::pair(table, list, series.collect())?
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
            let others = keys
                .iter()
                .zip(&labels)
                .filter(|(name, label)| label.is_none() && (by_name || is_wanted(name)) && !by_forwards);
            wide::check_alike(table, &Vec::from_iter(labelled.iter().map(|own| own.0)), others.map(|own| *own.0))?;
            keep_one_kind(&mut labelled, options);
        }
        labelled.iter().try_for_each(|&(name, label)| self.add(table, name, label, Some(value)))?;
        let series: HashMap<&str, usize> = labelled.iter().enumerate().map(|(i, &(name, _))| (name, i)).collect();
        self.left_out.extend(keys.iter().filter(|name| !series.contains_key(*name)).map(|name| quoted(name)));
        for i in 0..table.body.len() {
            let row = match series.get(key_of(i)) {
                Some(&first) => Row { first, cells: vec![self.number(table, i, value, first)?] },
                None => Row { first: 0, cells: Vec::new() },
            };
            self.rows.push(row);
        }
        Ok(())
    }
}

/// Of real and nominal yields side by side, and of par and other yields, keeps those asked for.
fn keep_one_kind<T>(series: &mut Vec<(T, Label)>, options: &ReadOptions) {
    prefer(series, |(_, label)| (label.hints.other_curve == Some(REAL_YIELDS)) == options.is_of_inflation);
    prefer(series, |(_, label)| (label.hints.quote == Some(Quote::Par)) == (options.quote == Some(Quote::Par)));
}

/// Refuses series that stand side by side, each with dates of its own.
fn check_one_calendar(table: &Table, last_yield: usize) -> Result<()> {
    for column in (table.key + 2..last_yield).filter(|&j| table.grid.cell(table.body[0], j).len() > 5) {
        let differs = |&&row: &&usize| table.grid.cell(row, column) != table.grid.cell(row, table.key);
        let is_calendar = is_date(table.grid.cell(table.body[0], column));
        if let Some(&row) = table.body.iter().take_while(|_| is_calendar).find(differs) {
            let way = table.grid.way_in([(0, 0), (table.grid.height() - 1, column - 1)]);
            let problem = format!(
                "this second column of dates differs from the first. Give both the same header, or read the columns before it with {way}."
            );
            return Err(Error::input(table.place(row, column), problem));
        }
    }
    Ok(())
}
