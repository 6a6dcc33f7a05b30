//! Option volatilities as desks keep them: a grid or a long table. Their units are settled later, against a curve.

use std::path::Path;

use super::quote_columns::{Column, Columns, by_headers, expiry_and_tenor, words};
use super::strikes::{Strike, is_strike};
use super::volatilities::yearly_scale;
use crate::data::cells::{File, Grid};
use crate::data::headers::hints::counts_points;
use crate::data::tables::{Account, Numbers, Table, is_missing, mentions, spikes, without_unit};
use crate::data::{Date, ReadOptions, Unit};
use crate::error::{Error, Result};
use crate::numeric::median;
use crate::sorting::Sort;

const MOST_QUOTES: usize = 20_000;

/// One number of a file, and what stands beside it.
#[derive(Clone, Debug)]
pub(crate) struct WrittenQuote {
    pub place: String,
    pub date: Option<Date>,
    /// A cap has none.
    pub expiry: Option<f64>,
    /// The length of the swap, or the maturity of the cap.
    pub tenor: f64,
    pub strike: Strike,
    pub value: f64,
    /// That which the cell shows.
    pub unit: Option<Unit>,
    pub shift: Option<f64>,
    pub weight: f64,
    /// What is wrong with it, which matters only if it is chosen.
    pub fault: Option<String>,
    pub is_outlier: bool,
}

/// The swaption and cap volatilities of one file, as it has them.
///
/// A long table has the columns `expiry` and `tenor`, or for caps `maturity`, and one of volatilities. It may add
/// `strike`, `offset`, `shift`, `weight`, `type` and `date`. A grid has expiries down and tenors across, or strikes
/// across.
#[derive(Clone, Debug)]
pub struct Quotes {
    pub(crate) name: String,
    /// The words of the headers and the titles, and then those of the footers and the name of the file.
    pub(crate) words: [Vec<String>; 2],
    pub(crate) quotes: Vec<WrittenQuote>,
    pub(crate) account: Account,
}

struct Reader<'a> {
    table: &'a Table,
    options: &'a ReadOptions,
    columns: Columns,
    numbers: Numbers,
    /// Whether an expiry stands once for all its rows.
    is_merged: bool,
}

impl Reader<'_> {
    fn text(&self, row: usize, wanted: Column) -> &str {
        self.columns.place(wanted).map_or("", |j| self.table.grid.cell(row, j))
    }

    fn is_titled(&self, words: &str) -> bool {
        self.table.notes.len() < 1 << 10 && mentions(&self.table.notes, words)
    }

    fn time(&self, row: usize, wanted: Column) -> Result<Option<f64>> {
        let is_filled = |&row: &usize| !is_missing(self.text(row, wanted));
        let row =
            if self.is_merged && wanted == Column::Expiry { (0..=row).rfind(is_filled).unwrap_or(row) } else { row };
        let place = self.columns.place(wanted).filter(|_| is_filled(&row));
        let time = |j: usize| match self.table.time(row, j, self.options, None)? {
            0.0 => Err(self.table.error(
                row,
                j,
                "an option and its swap must last some time. Correct it, or remove the row.",
            )),
            years => Ok(years),
        };
        place.map(time).transpose()
    }

    /// The expiry and the tenor of the volatility in column `j`.
    fn times(&self, row: usize, j: usize) -> Result<(Option<f64>, f64)> {
        let (own, key) = (self.columns.all[j], self.table.grid.cell(row, self.table.key));
        if let Some((expiry, tenor)) = expiry_and_tenor(key).filter(|_| !matches!(own, Column::OfTenor(_))) {
            return Ok((Some(expiry), tenor));
        }
        let [expiry, tenor, maturity, label] =
            [Column::Expiry, Column::Tenor, Column::Maturity, Column::Label].map(|own| self.time(row, own));
        let (expiry, tenor, other) = (expiry?, tenor?, maturity?.or(label?));
        let is_cap = mentions(self.text(row, Column::Kind), "cap caps floor floors capfloor");
        // A surface of caps often calls their maturity the expiry.
        let is_surface = self.columns.place(Column::Tenor).is_none()
            && (self.is_titled("cap caps")
                || own == Column::OfStrike
                    && !self.columns.strikes.are_offsets
                    && !self.is_titled("swaption swaptions"));
        match (own, expiry, tenor, other) {
            (Column::OfTenor(across), ..) if let Some(down) = expiry.or(tenor).or(other) => {
                Ok(if self.columns.is_turned { (Some(across), down) } else { (Some(down), across) })
            }
            (_, Some(expiry), Some(tenor), _) | (_, None, Some(tenor), Some(expiry)) if !is_cap => Ok((Some(expiry), tenor)),
            (_, None, Some(length), None) | (_, None, None, Some(length)) => Ok((None, length)),
            (_, Some(length), None, None) if is_cap || is_surface => Ok((None, length)),
            _ => Err(self.table.error(row, j, "a swaption needs an expiry and a tenor, and a cap a maturity alone. Name the columns so, in the file or with --columns.")),
        }
    }

    /// Fills in the numbers of a quote. The error is a column, and a cause with a remedy.
    fn fill(&mut self, quote: &mut WrittenQuote, row: usize, j: usize) -> Result<(), (usize, String)> {
        let (table, columns, numbers) = (self.table, &self.columns, &mut self.numbers);
        let mut number =
            |k: Option<usize>| k.map_or(Ok(None), |k| table.value(numbers, row, k).map_err(|problem| (k, problem)));
        let in_percent = |(value, unit): (f64, Option<Unit>)| {
            if unit == Some(Unit::Decimal) { (100.0 * value, Some(Unit::Percent)) } else { (value, unit) }
        };
        quote.weight = number(columns.place(Column::Weight))?.map_or(1.0, |own| in_percent(own).0);
        let Some((value, unit)) = number(Some(j))?.map(in_percent) else {
            quote.weight = 0.0;
            return Ok(());
        };
        if value <= 0.0 || quote.weight < 0.0 {
            return Err((
                j,
                "a volatility must be positive, and a weight not negative. Leave the cell empty if there is no quote."
                    .into(),
            ));
        }
        // Shifts are a few percent at most.
        let size = |shift: f64| {
            if shift >= 20.0 {
                1e4
            } else if shift >= 0.2 {
                100.0
            } else {
                1.0
            }
        };
        quote.shift =
            number(columns.place(Column::Shift))?.map(|(shift, unit)| shift / unit.map_or(size(shift), Unit::size));
        let (k, strike) = match columns.place(Column::Strike) {
            _ if columns.all[j] == Column::OfStrike => {
                (j, table.labels(j).find(|own| is_strike(own)).unwrap_or_default())
            }
            place => (place.unwrap_or(j), place.map_or("", |k| table.grid.cell(row, k))),
        };
        let strike = columns
            .strikes
            .read(strike)
            .ok_or_else(|| (k, "this is no strike. Write it like 4.5%, ATM or +50bp.".into()))?;
        (quote.value, quote.unit, quote.strike) = (value, unit, strike);
        Ok(())
    }

    fn quote(&mut self, row: usize, j: usize, date: Option<Date>) -> Result<Option<WrittenQuote>> {
        if is_missing(self.table.grid.cell(row, j)) {
            return Ok(None);
        }
        let ((expiry, tenor), place, strike) = (self.times(row, j)?, self.table.place(row, j), Strike::Offset(0.0));
        let (unit, shift, fault, is_outlier) = Default::default();
        let mut quote = WrittenQuote {
            place,
            date,
            expiry,
            tenor,
            strike,
            value: 0.0,
            unit,
            shift,
            weight: 1.0,
            fault,
            is_outlier,
        };
        if let Err((k, problem)) = self.fill(&mut quote, row, j) {
            (quote.place, quote.fault) = (self.table.place(row, k), Some(problem));
        }
        Ok(Some(quote).filter(|own| own.weight != 0.0))
    }
}

/// Marks the quotes that differ from the four nearest by more than a factor of two and a half.
fn mark_outliers(quotes: &mut [WrittenQuote]) {
    let typical = median(quotes.iter().map(|own| own.value));
    let position = |own: &WrittenQuote| {
        let strike = match own.strike {
            Strike::Offset(rate) | Strike::Decimal(rate) => 100.0 * rate,
            Strike::Bare(rate) => rate,
        };
        [own.expiry.map_or(9.0, f64::ln), own.tenor.ln(), strike]
    };
    let far =
        Vec::from_iter((0..quotes.len()).filter(|&i| !(0.5..2.0).contains(&(quotes[i].value / typical))).take(500));
    for i in far {
        let (here, date) = (position(&quotes[i]), quotes[i].date);
        let distance = |own: &WrittenQuote| position(own).iter().zip(here).map(|(a, b)| (a - b).abs()).sum::<f64>();
        let others = quotes.iter().enumerate().filter(|&(k, own)| k != i && own.date == date && own.fault.is_none());
        let mut others = Vec::from_iter(others.map(|(_, own)| (distance(own), own.value)));
        others.sort_with(&|a, b| a.0.total_cmp(&b.0));
        let is_far = |other: &&(f64, f64)| !(0.4..2.5).contains(&(quotes[i].value / other.1));
        quotes[i].is_outlier =
            others.len() > 1 && 2 * others.iter().take(4).filter(is_far).count() > others.len().min(4);
    }
}

impl WrittenQuote {
    /// The warning for the outliers among `chosen`, or the first of their faults.
    pub fn check(chosen: &[&WrittenQuote]) -> Result<Option<String>> {
        if let Some(fault) = chosen.iter().find_map(|own| Some(Error::input(&own.place, own.fault.as_ref()?))) {
            return Err(fault);
        }
        Ok(spikes::doubt(&Vec::from_iter(
            chosen.iter().filter(|own| own.is_outlier).map(|own| format!("{} ({})", own.place, own.value)),
        )))
    }
}

impl Quotes {
    /// Reads a CSV file or a workbook. `sheet` chooses among several that hold quotes.
    pub fn read(path: impl AsRef<Path>, sheet: Option<&str>) -> Result<Quotes> {
        ReadOptions { sheet: sheet.map(String::from), ..ReadOptions::default() }.read_quotes(path)
    }

    /// The same from the bytes of a file. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Quotes> {
        Quotes::of_file(&File::of_bytes(name, bytes), &ReadOptions::default())
    }

    /// The table of a grid, if its header names quotes.
    pub(super) fn find(grid: Grid, options: &ReadOptions) -> Result<Option<Table>> {
        let Some(mut table) = Table::loosely_timed(grid, |cell| expiry_and_tenor(cell).is_some())? else {
            return Ok(None);
        };
        table.rename(options)?;
        let count = table.body.len();
        table.body.retain(|&row| !table.grid.row(row).any(|cell| cell.eq_ignore_ascii_case("strike")));
        if table.body.len() < count {
            table.doubts.push(format!(
                "{}: the rows of strikes were left out, and the quotes taken to be at the money",
                table.grid.name
            ));
        }
        Ok((!table.body.is_empty() && by_headers(&table).into_iter().any(Column::has_quotes)).then_some(table))
    }

    pub(crate) fn of_file(file: &File, options: &ReadOptions) -> Result<Quotes> {
        let problem = "no header of quotes was found. Write expiry,tenor,normal_vol_bp above a list, or tenors such as 1y,5y above \
                       rows that start with an expiry. --columns can stand in for such a header.";
        let table = &Table::search(file, options, &|grid| Quotes::find(grid, options))?
            .ok_or_else(|| Error::input(&file.name, problem))?;
        let columns = Columns::of(table, options)?;
        let all = || (0..table.headers.len()).zip(columns.all.clone());
        let values = Vec::from_iter(all().filter(|own| own.1.has_quotes()).map(|own| own.0));
        // A second column of one meaning is not read.
        let used = Vec::from_iter(
            all()
                .filter(|&(j, own)| own.has_quotes() || own != Column::Other && columns.place(own) == Some(j))
                .map(|own| own.0),
        );
        let described =
            all().filter(|&(j, own)| own == Column::Volatility || j == table.key).map(|own| table.label(own.0));
        // A title such as "strikes in basis points" says nothing of the volatilities.
        let of_quotes = |own: String| {
            let is_of_strikes =
                mentions(&own, "strike strikes offset offsets") && !mentions(&own, "vol vols volatility volatilities");
            if is_of_strikes || counts_points(&own.to_lowercase()) { without_unit(&own) } else { own }
        };
        let titles =
            Vec::from_iter(table.titles().into_iter().map(String::from).chain(described).map(of_quotes)).join(" ");
        // The day of a single set of quotes only checks that of the curve, so its order need not be known.
        let dated = |j: usize| match table.dates_in(j, &table.body, options) {
            Err(_) if table.filled(j).all(|cell| cell == table.grid.cell(table.body[0], j)) => None,
            found => Some(found),
        };
        let (dates, date_order) = columns.place(Column::Date).and_then(dated).transpose()?.unzip();
        // As caps, the rows without an expiry would repeat each other.
        let is_merged =
            columns.place(Column::Expiry).zip(columns.place(Column::Tenor)).is_some_and(|(expiry, tenor)| {
                let (blank, mut seen) = (
                    table.body.iter().filter(|&&row| table.grid.cell(row, expiry).is_empty()),
                    std::collections::HashSet::new(),
                );
                let strike = |row: usize| columns.place(Column::Strike).map(|j| table.grid.cell(row, j));
                columns.place(Column::Kind).is_none()
                    && !is_missing(table.grid.cell(table.body[0], expiry))
                    && !blank.into_iter().all(|&row| seen.insert((table.grid.cell(row, tenor), strike(row))))
            });
        let (mut reader, mut quotes) =
            (Reader { table, options, columns, numbers: Numbers::default(), is_merged }, Vec::new());
        for (i, &row) in table.body.iter().enumerate() {
            for &j in &values {
                quotes.extend(reader.quote(row, j, dates.as_ref().map(|all| all[i]))?);
            }
            if quotes.len() > MOST_QUOTES {
                return Err(Error::Limit(format!(
                    "{}: the limit is {MOST_QUOTES} quotes. Keep those of one date, as with --where.",
                    table.grid.name
                )));
            }
        }
        let Reader { columns, numbers, .. } = reader;
        let mut account = Account::new(table, columns.layout, numbers, table.unused(&used), "quotes");
        account.date_order = date_order.flatten();
        columns.doubts.iter().for_each(|doubt| account.doubt(doubt));
        let is_unsaid = columns.place(Column::Expiry).and(columns.place(Column::Tenor)).is_some()
            && columns.place(Column::Kind).is_none();
        if let Some(cap) = quotes.iter().find(|own| own.expiry.is_none() && is_unsaid) {
            account.doubts.push(format!(
                "{}: this quote has no expiry, and was read as a cap. If it is a swaption, fill in its expiry.",
                cap.place
            ));
        }
        if quotes.iter().any(|own| own.strike != Strike::Offset(0.0)) {
            let are_offsets = quotes.iter().all(|own| matches!(own.strike, Strike::Offset(_)));
            account.assume("strikes", if are_offsets { "distances from the money" } else { "rates" });
        }
        mark_outliers(&mut quotes);
        let are_small = (2.0..20.0).contains(&median(quotes.iter().map(|own| own.value)));
        let scale = yearly_scale(&mut account, &titles, are_small);
        quotes.iter_mut().for_each(|own| own.value *= scale);
        if mentions(&titles, "caplet caplets floorlet floorlets") && quotes.iter().any(|own| own.expiry.is_none()) {
            account.doubt("a label speaks of caplets, but each quote was read as the flat volatility of a whole cap. Give those of caps.");
        }
        let (name, footers) = (account.name.clone(), &table.notes[table.footers..]);
        let file = Path::new(&name).file_name().unwrap_or_default().to_string_lossy();
        let words = [words(&titles), words(&format!("{footers} {file}"))];
        match quotes.is_empty() {
            true => Err(Error::input(name, "there is no quote under its header. Check the file.")),
            false => Ok(Quotes { name, words, quotes, account }),
        }
    }
}

impl ReadOptions {
    /// Reads option quotes. The options that choose cells, rows and columns apply, as do the order of dates and
    /// the unit of maturities.
    pub fn read_quotes(&self, path: impl AsRef<Path>) -> Result<Quotes> {
        Quotes::of_file(&File::open(path.as_ref())?, self)
    }
}
