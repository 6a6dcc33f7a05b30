//! Option volatilities as desks keep them: a grid or a long table. Their units are settled later, against a curve.

use std::path::Path;

use crate::data::cells::quoted;
use crate::data::headers::labels::Label;
use crate::data::tables::{is_missing, normalized, numbers};
use crate::data::{Date, Sheet};
use crate::error::{Error, Result};

const MOST_QUOTES: usize = 20_000;

/// A strike as it is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Strike {
    /// A decimal above the forward rate.
    Offset(f64),
    Decimal(f64),
    /// In percent or a decimal.
    Bare(f64),
}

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
    pub has_percent_sign: bool,
    pub shift: Option<f64>,
    pub weight: f64,
}

/// The swaption and cap volatilities of one file, as it has them.
///
/// A long table has the columns `expiry` and `tenor`, or for caps `maturity`, and one of volatilities. It may add
/// `strike`, `offset`, `shift`, `weight`, `type` and `date`. A grid has expiries down and tenors across, or strikes
/// across.
#[derive(Clone, Debug)]
pub struct Quotes {
    pub(crate) name: String,
    /// The words of the headers and the titles, and then those of the name of the file.
    pub(crate) words: [Vec<String>; 2],
    pub(crate) quotes: Vec<WrittenQuote>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Date,
    Expiry,
    Tenor,
    Maturity,
    /// An expiry and a tenor, as in `1Yx5Y`, or whatever the other headers leave open.
    Label,
    Strike,
    /// In basis points.
    Offset,
    Shift,
    Weight,
    Kind,
    Volatility,
    /// Volatilities of one tenor, or of one strike.
    OfTenor(f64),
    OfStrike(Strike),
    Other,
}

fn words(text: &str) -> Vec<String> {
    let spaced = normalized(text).replace('%', " percent ");
    spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(String::from).collect()
}

fn years(text: &str) -> Option<f64> {
    Label::years_of(text).filter(|&years| years > 0.0)
}

/// `1Yx5Y`, `1y5y` or `3m 10y`.
fn expiry_and_tenor(text: &str) -> Option<(f64, f64)> {
    let text = normalized(text);
    let joined = || {
        text.find(char::is_alphabetic).and_then(|unit| Some(unit + text[unit..].find(|c: char| c.is_ascii_digit())?))
    };
    let (expiry, tenor) = text.split_once(['x', '×', '*']).or_else(|| Some(text.split_at(joined()?)))?;
    years(expiry.trim_end_matches([' ', '-', '_', '/'])).zip(years(tenor.trim()))
}

/// `ATM`, `ATM+50`, `-25bp`, `4.5%` or a bare number, which with `is_offset` is in basis points.
fn strike(text: &str, is_offset: bool) -> Option<Strike> {
    let text = normalized(text).replace(' ', "").replace(',', ".").replace('−', "-");
    let rest = text.strip_prefix("atmf").or(text.strip_prefix("atm"));
    let number = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
    let (text, is_offset) = (rest.unwrap_or(&text), is_offset || rest.is_some());
    let decimal = if is_offset { Strike::Offset } else { Strike::Decimal };
    match (
        text.strip_suffix("bp").or(text.strip_suffix("bps")),
        text.strip_suffix('%'),
        text.strip_suffix(numbers::PERCENT_FORMAT),
    ) {
        _ if text.is_empty() => Some(Strike::Offset(0.0)),
        (Some(text), ..) => Some(Strike::Offset(number(text)? / 1e4)),
        (_, Some(text), _) => Some(decimal(number(text)? / 100.0)),
        (.., Some(text)) => Some(decimal(number(text)?)),
        _ if is_offset => Some(Strike::Offset(number(text)? / 1e4)),
        _ => Some(Strike::Bare(number(text)?)),
    }
}

/// `has_offsets` says that bare numbers in the header are basis points from the money.
fn column(header: &str, has_offsets: bool) -> Column {
    let own = words(header);
    let has = |list: &str| own.iter().any(|word| list.split(' ').any(|known| word == known));
    let first = own.iter().find_map(|word| match word.as_str() {
        "expiry" | "expiries" | "expiration" | "exp" | "option" | "exercise" => Some(Column::Expiry),
        "tenor" | "tenors" | "swap" | "underlying" | "tail" => Some(Column::Tenor),
        "maturity" | "maturities" | "term" | "cap" => Some(Column::Maturity),
        _ => None,
    });
    match (years(header), strike(header, has_offsets)) {
        _ if header.is_empty() => Column::Other,
        (_, Some(strike)) => Column::OfStrike(strike),
        (Some(tenor), _) => Column::OfTenor(tenor),
        _ if has("strike") && first.is_none() => {
            if has("bp bps offset spread") {
                Column::Offset
            } else {
                Column::Strike
            }
        }
        _ if has("offset moneyness spread") => Column::Offset,
        _ if has("shift displacement") && !has("black lognormal vol volatility") => Column::Shift,
        _ if has("weight weights") => Column::Weight,
        _ if has("type instrument product kind") => Column::Kind,
        _ if has("vol vols volatility volatilities nvol bpvol normal black lognormal quote mid value iv")
            && first.is_none() =>
        {
            Column::Volatility
        }
        _ if has("date asof") && first.is_none() => Column::Date,
        _ => first.unwrap_or(Column::Other),
    }
}

struct Reader {
    sheet: Sheet,
    columns: Vec<Column>,
    /// Whether the tenors of a grid go down, and its expiries across.
    is_turned: bool,
}

impl Reader {
    /// The row of the header, if `row` is one.
    fn header(sheet: &Sheet, row: usize) -> Option<Vec<Column>> {
        let cells = sheet.row(row);
        let has_offsets =
            cells.iter().any(|cell| matches!(strike(cell, false), Some(Strike::Bare(number)) if number.abs() >= 20.0));
        let mut columns: Vec<Column> = cells.iter().map(|cell| column(cell, has_offsets)).collect();
        let first =
            columns.iter().position(|own| matches!(own, Column::Volatility | Column::OfTenor(_) | Column::OfStrike(_)));
        let is_named = |own: &Column| matches!(own, Column::Expiry | Column::Tenor | Column::Maturity);
        // The corner of a grid may be empty, or hold its title.
        if !columns.iter().any(is_named) {
            let grid = columns.iter().position(|own| matches!(own, Column::OfTenor(_) | Column::OfStrike(_)));
            let label = (0..grid.or(first)?).find(|&j| {
                expiry_and_tenor(sheet.cell(row + 1, j)).is_some() || years(sheet.cell(row + 1, j)).is_some()
            });
            columns[label?] = Column::Label;
        }
        first.map(|_| columns)
    }

    fn place(&self, wanted: Column) -> Option<usize> {
        self.columns.iter().position(|&own| own == wanted)
    }

    fn time(&self, row: usize, wanted: Column) -> Result<Option<f64>> {
        let Some(j) = self.place(wanted).filter(|&j| !is_missing(self.sheet.cell(row, j))) else { return Ok(None) };
        let cell = self.sheet.cell(row, j);
        let problem = || format!("{} is no length of time. Write it with its unit, as in 6m or 10y.", quoted(cell));
        years(cell).map(Some).ok_or_else(|| self.sheet.error(row, j, problem()))
    }

    fn number(&mut self, row: usize, wanted: Column) -> Result<Option<(f64, bool)>> {
        self.place(wanted).map_or(Ok(None), |j| self.sheet.number(row, j))
    }

    /// The expiry and the tenor of the volatility in column `j`.
    fn times(&self, row: usize, j: usize) -> Result<(Option<f64>, f64)> {
        let text = |wanted: Column| self.place(wanted).map_or("", |j| self.sheet.cell(row, j));
        let is_cap = words(text(Column::Kind))
            .iter()
            .any(|word| ["cap", "caps", "floor", "floors", "capfloor"].contains(&word.as_str()));
        if let Some((expiry, tenor)) =
            expiry_and_tenor(text(Column::Label)).filter(|_| !matches!(self.columns[j], Column::OfTenor(_)))
        {
            return Ok((Some(expiry), tenor));
        }
        let [expiry, tenor, maturity, label] =
            [Column::Expiry, Column::Tenor, Column::Maturity, Column::Label].map(|own| self.time(row, own));
        let (expiry, tenor, other) = (expiry?, tenor?, maturity?.or(label?));
        match (self.columns[j], expiry, tenor, other) {
            (Column::OfTenor(across), _, Some(down), _) if self.is_turned => Ok((Some(across), down)),
            (Column::OfTenor(across), Some(down), ..) | (Column::OfTenor(across), _, _, Some(down)) => {
                Ok((Some(down), across))
            }
            (_, Some(expiry), Some(tenor), _) | (_, None, Some(tenor), Some(expiry)) if !is_cap => {
                Ok((Some(expiry), tenor))
            }
            (_, None, Some(length), None) | (_, None, None, Some(length)) => Ok((None, length)),
            (_, Some(length), None, None) if is_cap => Ok((None, length)),
            _ => Err(self.sheet.error(
                row,
                j,
                "a swaption needs an expiry and a tenor, and a cap a maturity alone. Name the columns so.",
            )),
        }
    }

    fn quote(&mut self, row: usize, j: usize) -> Result<Option<WrittenQuote>> {
        let Some((value, has_percent_sign)) = self.sheet.number(row, j)? else { return Ok(None) };
        let weight = self.number(row, Column::Weight)?.map_or(1.0, |own| own.0);
        if value <= 0.0 || weight < 0.0 {
            return Err(self.sheet.error(
                row,
                j,
                "a volatility must be positive, and a weight not negative. Leave the cell empty if there is no quote.",
            ));
        }
        let written = self.place(Column::Offset).map(|k| (k, true)).or(self.place(Column::Strike).map(|k| (k, false)));
        let strike = match (self.columns[j], written) {
            (Column::OfStrike(strike), _) => strike,
            (_, None) => Strike::Offset(0.0),
            (_, Some((k, is_offset))) => strike(self.sheet.cell(row, k), is_offset)
                .ok_or_else(|| self.sheet.error(row, k, "this is no strike. Write it like 4.5%, ATM or +50bp."))?,
        };
        // Shifts are a few percent at most.
        let decimal = |(shift, is_percent): (f64, bool)| {
            shift
                / if shift >= 20.0 {
                    1e4
                } else if is_percent || shift >= 0.2 {
                    100.0
                } else {
                    1.0
                }
        };
        let ((expiry, tenor), shift) = (self.times(row, j)?, self.number(row, Column::Shift)?.map(decimal));
        let (place, date) = (self.sheet.place(row, j), self.place(Column::Date).and_then(|k| self.sheet.date(row, k)));
        Ok((weight > 0.0).then_some(WrittenQuote {
            place,
            date,
            expiry,
            tenor,
            strike,
            value,
            has_percent_sign,
            shift,
            weight,
        }))
    }
}

impl Quotes {
    /// Reads a CSV file or a workbook. `sheet` chooses among several that hold numbers.
    pub fn read(path: impl AsRef<Path>, sheet: Option<&str>) -> Result<Quotes> {
        Quotes::of(Sheet::read(path.as_ref(), sheet)?)
    }

    /// The same from the bytes of a file. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Quotes> {
        Quotes::of(Sheet::of_bytes(name, bytes, None)?)
    }

    fn of(sheet: Sheet) -> Result<Quotes> {
        let name = sheet.name().to_string();
        let Some((top, columns)) =
            (0..sheet.height().min(50)).find_map(|row| Some((row, Reader::header(&sheet, row)?)))
        else {
            return Err(Error::input(
                name,
                "no header of quotes was found. Write expiry,tenor,normal_vol_bp above a list, or tenors such as 1y,5y above rows that start with an expiry.",
            ));
        };
        let is_value = |own: &Column| matches!(own, Column::Volatility | Column::OfTenor(_) | Column::OfStrike(_));
        let values: Vec<usize> = (0..columns.len()).filter(|&j| is_value(&columns[j])).collect();
        if let Some(&j) =
            values.iter().skip(1).find(|&&j| columns[j] == Column::Volatility || columns[..j].contains(&columns[j]))
        {
            return Err(sheet.error(top, j, "this is a second column of the same volatilities. Keep one."));
        }
        let is_described =
            |&j: &usize| matches!(columns[j], Column::Volatility | Column::Label | Column::Other) || j == 0;
        let headers = (0..columns.len()).filter(is_described).map(|j| sheet.cell(top, j).to_string());
        let titles = (0..top).flat_map(|row| sheet.row(row)).chain(headers).collect::<Vec<_>>().join(" ");
        let file = Path::new(&name).file_name().unwrap_or_default().to_string_lossy().into_owned();
        let is_turned = columns.contains(&Column::Tenor) && !columns.contains(&Column::Expiry);
        let (mut reader, mut quotes) = (Reader { sheet, columns, is_turned }, Vec::new());
        for row in top + 1..reader.sheet.height() {
            for &j in &values {
                quotes.extend(reader.quote(row, j)?);
            }
            if quotes.len() > MOST_QUOTES {
                return Err(Error::Limit(format!(
                    "{name}: the limit is {MOST_QUOTES} quotes. Keep those of one date."
                )));
            }
        }
        match quotes.is_empty() {
            true => Err(Error::input(name, "there is no quote under its header. Check the file.")),
            false => Ok(Quotes { name, words: [words(&titles), words(&file)], quotes }),
        }
    }
}
