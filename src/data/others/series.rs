//! Dated series that are not yields, such as growth and inflation.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;
use std::path::Path;

use crate::data::cells::{File, MOST_CELLS, quoted, some_of, too_large};
use crate::data::headers::hints::Hints;
use crate::data::tables::{
    Account, Numbers, Table, is_date, is_number, is_sentinel, mentions, month_number, spikes, stacked, warnings,
};
use crate::data::{Date, ReadOptions, Unit};
use crate::error::{Error, Result, Warning, refuse};

const MOST_FAULTS: usize = 100_000;

/// A cell that is faulty or suspect, which matters only if its series and its date are used.
#[derive(Clone, Debug)]
struct Doubt {
    name: String,
    date: Date,
    place: String,
    fault: Option<String>,
}

/// Named columns of numbers by date, exactly as their file has them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// The dates, oldest first. A month, a quarter or a year is its last day.
    pub dates: Vec<Date>,
    /// The headers of the columns.
    pub names: Vec<String>,
    /// One row a date, with `None` for a missing cell.
    pub values: Vec<Vec<Option<f64>>>,
    pub(crate) account: Account,
    /// The series whose cells or labels show a unit.
    units: Vec<(String, Unit)>,
    doubts: Vec<Doubt>,
}

/// Series are equal if their numbers are, wherever they were read.
impl PartialEq for Series {
    fn eq(&self, other: &Series) -> bool {
        (&self.dates, &self.names, &self.values) == (&other.dates, &other.names, &other.values)
    }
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
        Ok(Series { dates, names, values, account: Account::default(), units: Vec::new(), doubts: Vec::new() })
    }

    /// Reads these `columns`, named in any letter case, or every named column of numbers if there are none.
    ///
    /// The series may also stand one below the other, with a column for their names.
    pub fn read(path: impl AsRef<Path>, columns: &[String]) -> Result<Series> {
        let series = Series::of_file(&File::open(path.as_ref())?, columns, &ReadOptions::default().beside());
        let series = series.map_err(without_flags)?;
        series.checked(&|_| true, Date::MIN..=Date::MAX).map(|_| series)
    }

    /// What was left out of its file, or looks like a typo there.
    pub fn warnings(&self) -> Vec<Warning> {
        self.checked(&|_| true, Date::MIN..=Date::MAX).unwrap_or_else(|fault| warnings([fault.text()]))
    }

    /// The warnings for the series that are used between two dates, or the first fault among their cells.
    pub(crate) fn checked(&self, is_used: &dyn Fn(&str) -> bool, dates: RangeInclusive<Date>) -> Result<Vec<Warning>> {
        let used = || self.doubts.iter().filter(|own| is_used(&own.name) && dates.contains(&own.date));
        if let Some(fault) = used().find_map(|own| Some(Error::input(&own.place, own.fault.as_ref()?))) {
            return Err(fault);
        }
        let suspects = spikes::doubt(&Vec::from_iter(used().map(|own| own.place.clone())));
        Ok(warnings(self.account.doubts.iter().cloned().chain(suspects)))
    }

    pub(crate) fn unit(&self, name: &str) -> Option<Unit> {
        self.units.iter().find(|own| own.0 == name).map(|own| own.1)
    }

    /// Notes the outliers, each by the place of its row and column.
    fn with_suspects(mut self, place: &dyn Fn(&Series, usize, usize) -> String) -> Series {
        for j in 0..self.names.len() {
            let (rows, path): (Vec<usize>, Vec<f64>) =
                self.values.iter().enumerate().filter_map(|(t, row)| Some((t, row[j]?))).unzip();
            for i in spikes::spikes(&path) {
                let place = format!("{} ({})", place(&self, rows[i], j), path[i]);
                self.doubts.push(Doubt { name: self.names[j].clone(), date: self.dates[rows[i]], place, fault: None });
            }
        }
        self
    }

    /// Series from memory with the checks of a file, which messages call `name`.
    pub(crate) fn screened(mut self, name: &str) -> Series {
        let cells = self.values.iter_mut().flatten();
        self.account.name = name.into();
        self.account.count_missing(cells.filter_map(|cell| cell.take_if(|value| is_sentinel(*value))).count());
        self.with_suspects(&|own, t, j| format!("{name}, {} on {}", quoted(&own.names[j]), own.dates[t]))
    }

    /// Faulty cells are missing until [`Series::checked`] finds them to be used.
    pub(crate) fn of_file(file: &File, wanted: &[String], options: &ReadOptions) -> Result<Series> {
        let mut table = Table::read(file, options)?;
        name_columns(&mut table)?;
        table.rename(options)?;
        let (dates, date_order) = table.dates(options)?;
        let (key, all) = series_of(&table, &dates);
        let chosen = choose(&table, &all, wanted)?;
        let mut days = dates.clone();
        days.sort_unstable();
        days.dedup();
        if days.len().saturating_mul(chosen.len()) > MOST_CELLS {
            return Err(too_large(&table.grid.name));
        }
        let (mut cells, mut numbers) = (vec![vec![None::<(f64, usize)>; chosen.len()]; days.len()], Numbers::default());
        let (mut units, mut doubts) = (vec![None; chosen.len()], Vec::new());
        let places: BTreeMap<String, usize> =
            chosen.iter().enumerate().map(|(k, own)| (own.0.to_lowercase(), k)).collect();
        for (&date, &row) in dates.iter().zip(&table.body) {
            let named =
                key.map(|key| places.get(&table.grid.cell(row, key).to_lowercase()).map_or(0..0, |&k| k..k + 1));
            for k in named.unwrap_or(0..chosen.len()) {
                let ((name, column), cell) = (chosen[k], &mut cells[days.partition_point(|&day| day < date)][k]);
                let fault = match (table.value(&mut numbers, row, column), *cell) {
                    (Err(problem), _) => problem,
                    (Ok(Some((value, _))), Some((earlier, line))) if earlier != value => {
                        let advice = stacked::how_to_choose(&table, &table.columns(), [line, row]);
                        format!(
                            "{date} is also on {}, with other values{}",
                            table.grid.line(line),
                            advice.map_or(". Remove one.".into(), |own| format!("; {own}"))
                        )
                    }
                    (Ok(value), _) => {
                        units[k] = units[k].or(value.and_then(|own| own.1));
                        let in_one_unit = |(value, unit): (f64, Option<Unit>)| {
                            unit.zip(units[k])
                                .filter(|own| own.0 != own.1)
                                .map_or(value, |(own, first)| value / own.size() * first.size())
                        };
                        *cell = cell.or(value.map(|own| (in_one_unit(own), row)));
                        continue;
                    }
                };
                if doubts.len() == MOST_FAULTS {
                    return Err(table.error(row, column, fault));
                }
                doubts.push(Doubt { name: name.into(), date, place: table.place(row, column), fault: Some(fault) });
            }
        }
        let columns = Vec::from_iter(chosen.iter().map(|own| own.1).chain(key));
        if numbers.decimal_comma {
            check_commas(&table, &columns)?;
        }
        let left_out = if wanted.is_empty() { table.unused(&columns) } else { Vec::new() };
        let layout = if key.is_some() { "long" } else { "wide" };
        let labelled =
            |column: usize| Hints::of(&table.label(column)).or(Hints::of_notes(&table.notes[..table.footers])).unit;
        let series = Series {
            dates: days,
            names: chosen.iter().map(|own| own.0.into()).collect(),
            values: cells.iter().map(|row| row.iter().map(|cell| cell.map(|own| own.0)).collect()).collect(),
            account: Account { date_order, ..Account::new(&table, layout, numbers, left_out, "series") },
            units: chosen
                .iter()
                .zip(units)
                .filter_map(|(own, unit)| Some((own.0.into(), unit.or_else(|| labelled(own.1))?)))
                .collect(),
            doubts,
        };
        Ok(series.with_suspects(&|_, t, k| table.place(cells[t][k].map_or(0, |own| own.1), chosen[k].1)))
    }
}

/// A row of numbers or dates under the names, such as codes of transformations, is no header of series.
fn name_columns(table: &mut Table) -> Result<()> {
    let columns = table.columns();
    let is_name = |cell: &str| !cell.is_empty() && !is_number(cell) && !is_date(cell);
    if columns.iter().filter(|&&j| month_number(&table.headers[j].to_lowercase()).is_some()).count() >= 12 {
        let problem = "years down and months across are not read. Give each month a row, with its date.";
        return Err(Error::input(table.grid.place(table.header_row), problem));
    }
    let names = (0..table.header_row).find(|&row| columns.iter().all(|&j| is_name(table.grid.cell(row, j))));
    if let Some(row) = names.filter(|_| !columns.iter().any(|&j| is_name(&table.headers[j]))) {
        columns.into_iter().for_each(|j| table.headers[j] = table.grid.cell(row, j).into());
        table.header_row = row;
    }
    Ok(())
}

/// The column that names the series of a long table, and the name and the column of each series.
fn series_of<'a>(table: &'a Table, dates: &[Date]) -> (Option<usize>, Vec<(&'a str, usize)>) {
    let mut named = table.columns();
    named.retain(|&j| !table.headers[j].is_empty() && table.headers[j] != "-");
    let (numeric, texts): (Vec<usize>, Vec<usize>) = named.iter().partition(|&&j| table.mostly(j, is_number));
    let tells_apart = |&key: &usize| {
        let pairs = HashSet::<_>::from_iter(dates.iter().zip(table.body.iter().map(|&row| table.grid.cell(row, key))));
        pairs.len() == dates.len() && !mentions(&table.headers[key], stacked::CURVE_WORDS)
    };
    let is_stacked = numeric.len() == 1 && HashSet::<_>::from_iter(dates).len() < dates.len();
    match texts.into_iter().filter(|_| is_stacked).find(tells_apart) {
        Some(key) => {
            let mut seen = HashSet::new();
            (
                Some(key),
                table
                    .filled(key)
                    .filter(|&name| seen.insert(name.to_lowercase()))
                    .map(|name| (name, numeric[0]))
                    .collect(),
            )
        }
        None => (None, named.into_iter().map(|j| (table.headers[j].as_str(), j)).collect()),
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

/// The series that are `wanted`, or else all that hold numbers.
fn choose<'a>(table: &Table, all: &[(&'a str, usize)], wanted: &[String]) -> Result<Vec<(&'a str, usize)>> {
    let refusal = |problem: String| {
        let names: Vec<String> = all.iter().map(|own| quoted(own.0)).collect();
        Error::input(table.grid.place(table.header_row), format!("{problem}. The columns are {}.", some_of(&names)))
    };
    if wanted.is_empty() {
        let numeric = Vec::from_iter(all.iter().copied().filter(|own| table.mostly(own.1, is_number)));
        return if numeric.is_empty() { Err(refusal("no named column holds numbers".into())) } else { Ok(numeric) };
    }
    let find = |name: &String| {
        let exact = all.iter().any(|own| own.0 == name);
        let is_it = |own: &&(&str, usize)| if exact { own.0 == name } else { own.0.eq_ignore_ascii_case(name.trim()) };
        match Vec::from_iter(all.iter().filter(is_it))[..] {
            [&series] => Ok(series),
            [] => Err(refusal(format!("there is no column {}", quoted(name)))),
            _ => Err(refusal(format!("several columns are called {}; rename one", quoted(name)))),
        }
    };
    wanted.iter().map(find).collect()
}

/// A caller that can pass no options gets another remedy for one that names any.
pub(crate) fn without_flags(error: Error) -> Error {
    match &error {
        Error::Input { place, problem } if !error.options().is_empty() => {
            let cause = problem.rsplit_once(". ").map_or(&**problem, |(cause, _)| cause);
            Error::input(place, format!("{cause}. Save the series as a CSV file with dates like 2024-01-31."))
        }
        _ => error,
    }
}
