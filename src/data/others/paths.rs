//! The paths of a scenario: horizons or dates down, and yields, spreads or macro series across.

use crate::data::cells::{File, Grid};
use crate::data::headers::hints::Hints;
use crate::data::headers::labels::Label;
use crate::data::tables::{
    Account, Numbers, Table, among, is_date, is_number, mentions, normalized, spikes, without_unit, years_of,
};
use crate::data::{Date, ReadOptions, Tenor, Unit};
use crate::error::{Error, Result};
use crate::sorting::Sort;

const SHIFT_WORDS: &str = "shift shifts shock shocks change deviation deviations";

/// One number of a path.
pub(crate) struct PathCell {
    pub place: String,
    /// A date, or else a horizon or a range of them as `--given` takes it.
    pub when: Result<Date, String>,
    /// As `--given` takes it.
    pub subject: String,
    /// A rate as a decimal, or a macro series as it stands.
    pub value: f64,
    pub is_shift: bool,
}

pub(crate) struct Paths {
    pub cells: Vec<PathCell>,
    pub account: Account,
}

fn is_when(cell: &str) -> bool {
    is_date(cell) || cell.split_once("..").is_some_and(|(first, _)| years_of(first).is_some())
}

/// A header without its word for a shift, and the yield or the spread that it then names.
fn subject(header: &str) -> (String, Option<String>) {
    let is_shift = |word: &str| among(&normalized(word.trim_matches(['(', ')'])), SHIFT_WORDS);
    let rest = String::from_iter(
        header.split_inclusive([' ', '_']).filter(|word| !is_shift(word.trim_end_matches([' ', '_']))),
    );
    let name = rest.trim_matches([' ', '_']);
    let one = |text: &str| {
        let labelled = || {
            Label::parse(text).filter(|own| own.is_plain || mentions(text, "yield rate treasury"))?.maturity.roughly()
        };
        text.parse().ok().map(Tenor::years).or_else(labelled).map(|years| format!("{years:.15}y"))
    };
    let bare = without_unit(name).replace(['−', '–'], "-").replace(" spread", "");
    let spread = || bare.split_once('-').and_then(|(long, short)| Some(format!("{}-{}", one(long)?, one(short)?)));
    // A forward rate such as 5y:10y, or a part of a rate such as premium:10y.
    let with_colon = || bare.rsplit_once(':').filter(|own| own.1.parse::<Tenor>().is_ok()).map(|_| bare.clone());
    let rates = spread().or_else(with_colon).or_else(|| one(&bare));
    // A macro series may be called oil_shock.
    (if rates.is_some() || mentions(header, "shift") { name } else { header }.into(), rates)
}

impl Paths {
    fn find(grid: Grid, options: &ReadOptions) -> Result<Option<Table>> {
        match Table::timed(grid.clone(), is_when) {
            // Dates may stand across the top, above rows that start with a maturity.
            Ok(Some(table)) if !table.headers.iter().any(|own| is_date(own)) => {
                match mentions(&table.headers[table.key], "tenor maturity") {
                    true => Table::timed(grid.transpose(table.header_row, "horizons")?, is_when),
                    false => Ok(Some(table)),
                }
            }
            timed => match Table::dated(grid.clone(), options)? {
                None => timed?.map_or_else(|| Table::loosely_timed(grid, is_when), |own| Ok(Some(own))),
                dated => Ok(dated),
            },
        }
    }

    pub fn of_file(file: &File, options: &ReadOptions) -> Result<Paths> {
        let none = || {
            Error::input(
                &file.name,
                "it holds no path. Write a header such as horizon,3m,10y above rows such as 12m,4.5,5.",
            )
        };
        let mut table = Table::search(file, options, &|grid| Paths::find(grid, options))?.ok_or_else(none)?;
        table.rename(options)?;
        let dated = Vec::from_iter(
            table.body.iter().copied().filter(|&row| table.is_dated || is_date(table.grid.cell(row, table.key))),
        );
        let (dates, date_order) = table.dates_in(table.key, &dated, options)?;
        let when = |row: usize| match (dated.binary_search(&row), table.grid.cell(row, table.key)) {
            (Ok(i), _) => Ok(Ok(dates[i])),
            (_, typed) if typed.contains("..") || typed.parse::<Tenor>().is_ok() => Ok(Err(typed.into())),
            _ => table.time(row, table.key, options, None).map(|years| Err(format!("{years:.15}y"))),
        };
        let columns = Vec::from_iter(table.columns().into_iter().filter(|&j| {
            table.headers[j] != "-" && (table.filled(j).any(is_number) || subject(&table.headers[j]).1.is_some())
        }));
        // A title that speaks of shifts is for all the rates, unless their headers tell which it means.
        let says_shift = |j: usize| {
            mentions(&table.label(j), if subject(&table.headers[j]).1.is_some() { SHIFT_WORDS } else { "shift" })
        };
        let titles = table.notes[..table.footers].to_string();
        let is_titled = mentions(&titles, SHIFT_WORDS) && !columns.iter().any(|&j| says_shift(j));
        let (mut cells, mut numbers, mut doubts, mut suspects) =
            (Vec::new(), Numbers::default(), Vec::new(), Vec::new());
        for &j in &columns {
            let (name, rates) = subject(&table.headers[j]);
            let in_title = Hints::of(&titles).unit.filter(|&unit| {
                says_shift(j) || unit != Unit::BasisPoints || !mentions(&titles, SHIFT_WORDS) || is_titled
            });
            let unit = options.unit.or(Hints::of(&table.label(j)).unit).or(in_title);
            let is_signed = rates.is_some() && !says_shift(j) && table.filled(j).any(|cell| cell.starts_with('+'));
            let is_meant =
                is_titled && (unit == Some(Unit::BasisPoints) || mentions(&titles, "shifts deviation deviations"));
            let (is_shift, start) = (says_shift(j) || is_signed || is_meant && rates.is_some(), cells.len());
            let mut is_bare = rates.is_some() && unit.is_none();
            for &row in &table.body {
                let Some((value, shown)) =
                    table.value(&mut numbers, row, j).map_err(|problem| table.error(row, j, problem))?
                else {
                    continue;
                };
                let value = match rates {
                    Some(_) => value / shown.or(unit).unwrap_or(Unit::Percent).size(),
                    None => value * if shown == Some(Unit::Decimal) { 100.0 } else { 1.0 },
                };
                if name.is_empty() {
                    return Err(table.error(row, j, "this column has no header. Name it, as in 10y."));
                }
                if rates.is_some() && value.abs() > if is_shift && is_bare && shown.is_none() { 0.2 } else { 2.0 } {
                    return Err(table.error(
                        row,
                        j,
                        format!("as {} this is too large for a rate. Give its unit in the header, as in 10y (bp) or 10y (%).", shown.or(unit).unwrap_or(Unit::Percent)),
                    ));
                }
                is_bare &= shown.is_none();
                let subject = rates.clone().unwrap_or_else(|| name.clone());
                cells.push((
                    row,
                    PathCell { place: table.place(row, table.key), when: when(row)?, subject, value, is_shift },
                ));
            }
            let (own, name) = (&cells[start..], table.name(j));
            let path = Vec::from_iter(own.iter().map(|own| own.1.value));
            suspects.extend(
                spikes::spikes(&path)
                    .into_iter()
                    .map(|i| format!("{} ({})", table.place(own[i].0, j), table.grid.cell(own[i].0, j))),
            );
            if is_bare
                && !path.is_empty()
                && path.iter().all(|own| own.abs() < if is_shift { 0.0003 } else { 0.001 })
                && path.iter().any(|&own| own != 0.0)
            {
                doubts.push(format!(
                    "the numbers of {name} were taken as percent. If they are decimals, end its header with (decimal)."
                ));
            }
            if is_signed {
                doubts.push(format!(
                    "{name} was read as shifts, since it has a plus sign. If it holds levels, leave that out."
                ));
            } else if is_titled && rates.is_some() {
                let (taken, other) =
                    if is_shift { ("shifts", "remove that word") } else { ("levels", "end its header with shift") };
                doubts.push(format!(
                    "the title speaks of shifts, and {name} was read as {taken}. If that is wrong, {other}."
                ));
            }
        }
        let mut account =
            Account::new(&table, "a row for each horizon or date", numbers, table.unused(&columns), "paths");
        account.date_order = date_order;
        doubts.iter().for_each(|doubt| account.doubt(doubt));
        account.doubts.extend(spikes::doubt(&suspects));
        cells.sort_on(&|own| own.0);
        if cells.is_empty() {
            Err(none())
        } else {
            Ok(Paths { cells: cells.into_iter().map(|own| own.1).collect(), account })
        }
    }
}
