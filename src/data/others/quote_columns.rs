//! What each column of a table of option quotes holds, and which way a grid goes.

use std::collections::HashSet;

use super::strikes::{Strikes, is_strike};
use crate::data::ReadOptions;
use crate::data::headers::labels::{Label, in_years};
use crate::data::tables::{Table, is_number, mentions, normalized, number};
use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    Date,
    Expiry,
    Tenor,
    Maturity,
    /// An expiry and a tenor, as in `1Yx5Y`, or whatever the other headers leave open.
    Label,
    Strike,
    Shift,
    Weight,
    Kind,
    Volatility,
    /// Volatilities of one tenor, or of one strike.
    OfTenor(f64),
    OfStrike,
    Other,
}

pub(super) fn words(text: &str) -> Vec<String> {
    let spaced = normalized(text).replace('%', " percent ");
    spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(String::from).collect()
}

fn years(text: &str) -> Option<f64> {
    Label::years_of(text).filter(|&years| years > 0.0)
}

/// `1Yx5Y`, `1y5y` or `3m 10y`.
pub(super) fn expiry_and_tenor(text: &str) -> Option<(f64, f64)> {
    let text = normalized(text);
    let joined = || {
        text.find(char::is_alphabetic).and_then(|unit| Some(unit + text[unit..].find(|c: char| c.is_ascii_digit())?))
    };
    let (expiry, tenor) = text.split_once(['x', '×', '*']).or_else(|| Some(text.split_at(joined()?)))?;
    years(expiry.trim_end_matches([' ', '-', '_', '/'])).zip(years(tenor.trim()))
}

fn column(header: &str) -> Column {
    let own = words(header);
    let has = |list: &str| own.iter().any(|word| list.split(' ').any(|known| word == known));
    let first = own.iter().find_map(|word| match word.as_str() {
        "expiry" | "expiries" | "expiration" | "exp" | "option" | "exercise" => Some(Column::Expiry),
        "tenor" | "tenors" | "swap" | "underlying" | "tail" => Some(Column::Tenor),
        "maturity" | "maturities" | "term" | "cap" => Some(Column::Maturity),
        _ => None,
    });
    match years(header) {
        _ if header.is_empty() || header == "-" => Column::Other,
        _ if is_strike(header) => Column::OfStrike,
        Some(tenor) if !has("vol vols volatility") || tenor >= 1.0 => Column::OfTenor(tenor),
        _ if has("strike strikes") && first.is_none() || has("offset moneyness spread") => Column::Strike,
        _ if has("shift displacement") && !has("black lognormal vol volatility") => Column::Shift,
        _ if has("weight weights") => Column::Weight,
        _ if has("type instrument product kind") => Column::Kind,
        _ if has(
            "vol vols volatility volatilities nvol bpvol normalvol blackvol normal black lognormal quote mid value iv",
        ) && first.is_none() =>
        {
            Column::Volatility
        }
        _ if has("date asof") && first.is_none() => Column::Date,
        _ if has("date") => Column::Other,
        _ => first.unwrap_or(Column::Other),
    }
}

impl Column {
    pub fn has_quotes(self) -> bool {
        matches!(self, Column::Volatility | Column::OfTenor(_) | Column::OfStrike)
    }
}

/// The meaning of each column by its header, or else by another row of that.
pub(super) fn by_headers(table: &Table) -> Vec<Column> {
    let of = |j: usize| {
        let labels = table.labels(j).take(if table.headers[j] == "-" { 1 } else { usize::MAX });
        let own = labels.map(column).find(|&own| own != Column::Other).unwrap_or(Column::Other);
        let is_text = table.filled(j).next().is_some() && !table.filled(j).any(is_number);
        match own {
            // The corner of a grid may be empty, or hold its title.
            Column::Expiry | Column::Tenor | Column::Maturity => own,
            _ if j == table.key => Column::Label,
            Column::Volatility if is_text && !table.headers[j].contains("vol") => Column::Other,
            _ if table.settled.iter().any(|settled| settled.0 == j)
                && !matches!(own, Column::Kind | Column::Date | Column::Strike) =>
            {
                Column::Other
            }
            _ => own,
        }
    };
    (0..table.headers.len()).map(of).collect()
}

/// The columns of a table of quotes, with what its labels leave open settled.
pub(super) struct Columns {
    pub all: Vec<Column>,
    pub strikes: Strikes,
    pub layout: &'static str,
    /// Whether the tenors of a grid go down, and its expiries across.
    pub is_turned: bool,
    pub doubts: Vec<String>,
}

impl Columns {
    pub fn place(&self, wanted: Column) -> Option<usize> {
        self.all.iter().position(|&own| own == wanted)
    }

    pub fn of(table: &Table, options: &ReadOptions) -> Result<Columns> {
        let mut own = Columns {
            all: by_headers(table),
            strikes: Strikes::default(),
            layout: "long",
            is_turned: false,
            doubts: Vec::new(),
        };
        own.refuse_doubles(table)?;
        own.settle_numbers(table, options)?;
        if own.all.iter().any(|own| matches!(own, Column::OfTenor(_))) {
            own.orient(table, options);
        }
        let across = Vec::from_iter(
            (0..own.all.len())
                .filter(|&j| own.all[j] == Column::OfStrike)
                .map(|j| table.labels(j).find(|own| is_strike(own)).unwrap_or_default()),
        );
        own.strikes = match own.place(Column::Strike) {
            Some(j) if across.is_empty() => {
                let mut seen = HashSet::new();
                Strikes::of(&Vec::from_iter(table.filled(j).filter(|&cell| seen.insert(cell))), &table.label(j), false)
            }
            _ => {
                let mut titles = table.titles();
                titles.retain(|own| mentions(own, "strike strikes moneyness offset offsets atm"));
                Strikes::of(&across, &titles.join(" "), true)
            }
        };
        own.layout = if across.is_empty() { own.layout } else { "strikes across" };
        if own.strikes.are_in_doubt {
            own.doubts.push("the strikes were read as rates. If they are distances from the money, put a plus sign before the positive ones, in the file or in --columns.".into());
        }
        Ok(own)
    }

    fn refuse_doubles(&self, table: &Table) -> Result<()> {
        let is_double = |j: usize| {
            let same = |k: usize| {
                self.all[k] == self.all[j] && (self.all[j] != Column::OfStrike || table.headers[k] == table.headers[j])
            };
            self.all[j].has_quotes()
                && (0..j).any(|k| same(k) || self.all[j] == Column::Volatility && self.all[k].has_quotes())
        };
        let Some(j) = (0..self.all.len().min(2000)).find(|&j| is_double(j)) else { return Ok(()) };
        let is_filled = |&k: &usize| !table.headers[k].is_empty() || table.filled(k).next().is_some();
        let mid =
            (0..self.all.len()).find(|&k| self.all[k] == Column::Volatility && mentions(&table.headers[k], "mid"));
        let name = |k: usize| match table.headers[k].replace(',', " ") {
            _ if mid.map_or(is_double(k), |mid| self.all[k] == Column::Volatility && k != mid)
                || self.all[k] == Column::Other =>
            {
                "-".into()
            }
            own if own.is_empty() || self.all[k] == Column::Label => "label".into(),
            own => own,
        };
        let list = Vec::from_iter((0..self.all.len().min(2000)).filter(is_filled).map(name)).join(",");
        Err(table.error(
            table.header_row,
            j,
            format!("this is a second column of the same volatilities. Keep one, as with `--columns {list:?}`."),
        ))
    }

    /// Bare numbers above a single column of times are the strikes of caps, or the tenors of swaptions.
    fn settle_numbers(&mut self, table: &Table, options: &ReadOptions) -> Result<()> {
        let count =
            |j: usize| number(&table.headers[j]).filter(|&count| count > 0.0 && !table.headers[j].starts_with('+'));
        let across = Vec::from_iter((0..self.all.len()).filter(|&j| self.all[j] == Column::OfStrike));
        let times = Vec::from_iter(
            self.all
                .iter()
                .filter(|own| matches!(own, Column::Expiry | Column::Tenor | Column::Maturity | Column::Label)),
        );
        let is_said = mentions(
            &format!("{} {}", table.titles().join(" "), table.headers[table.key]),
            "cap caps floor floors strike strikes",
        );
        let is_pair = expiry_and_tenor(table.grid.cell(table.body[0], table.key)).is_some();
        if across.is_empty()
            || across.iter().any(|&j| count(j).is_none())
            || times.len() > 1
            || is_said
            || is_pair
            || *times[0] == Column::Maturity
        {
            return Ok(());
        }
        let both = "the numbers of the header may be the strikes of caps or the tenors of swaptions";
        let tenors = String::from_iter(across.iter().map(|&j| format!(",{}y", table.headers[j].replace(',', "."))));
        let flags = format!("`--columns maturity` for caps, or `--columns expiry{tenors}` for swaptions");
        // The option may be meant for the curve, unless these times need it too.
        match options.maturity_unit.filter(|_| *times[0] == Column::Expiry || table.mostly(table.key, is_number)) {
            Some(unit) => across
                .iter()
                .for_each(|&j| self.all[j] = Column::OfTenor(in_years(count(j).unwrap_or(0.0), unit.per_year()))),
            None if *times[0] == Column::Expiry => {
                return Err(Error::input(table.grid.place(table.header_row), format!("{both}. Give {flags}.")));
            }
            None => self.doubts.push(format!("{both}, and were read as strikes. Give {flags}.")),
        }
        Ok(())
    }

    /// Desks call both axes of a grid "tenor", so that word alone settles nothing.
    fn orient(&mut self, table: &Table, options: &ReadOptions) {
        let (corner, titles) = (&table.headers[table.key], table.titles());
        let is_plain = options.columns.is_none()
            && !mentions(corner, "swap underlying tail expiry expiries expiration exp option exercise");
        let named = |words: &str| {
            titles
                .iter()
                .any(|own| own.len() < 20 && mentions(own, words) && !mentions(own, "vol vols volatility x by vs"))
        };
        // pandas names the columns in the corner, and the rows below it.
        let below = table.body[0]
            .checked_sub(1)
            .filter(|&row| row > table.header_row)
            .map(|row| column(table.grid.cell(row, table.key)));
        let by_labels = match self.all[table.key] {
            _ if options.columns.is_none() && matches!(below, Some(Column::Expiry | Column::Tenor)) => {
                Some(below == Some(Column::Tenor))
            }
            Column::Expiry => Some(false),
            Column::Tenor if !is_plain => Some(true),
            _ if named("expiry expiries option") != named("swap underlying") => Some(named("expiry expiries option")),
            _ => None,
        };
        // Few swaps are shorter than a year, and most grids have such expiries.
        let is_short = |years: f64| years < 0.9;
        let across = self.all.iter().any(|own| matches!(*own, Column::OfTenor(years) if is_short(years)));
        let down = table.filled(table.key).filter_map(years).any(is_short);
        let by_times = (across != down).then_some(across);
        self.is_turned = by_labels.or(by_times).unwrap_or(false);
        self.layout =
            if self.is_turned { "tenors down and expiries across" } else { "expiries down and tenors across" };
        let is_sure = options.columns.is_some()
            || by_labels.map_or(by_times == Some(false), |own| by_times.is_none_or(|other| own == other));
        if !is_sure {
            let [down, across] = if self.is_turned { ["tenors", "expiries"] } else { ["expiries", "tenors"] };
            self.doubts.push(format!(
                "the grid was read with {down} down and {across} across, which its labels leave in doubt. Give `--columns expiry` if \
                 its first column has the expiries, or `--columns tenor` if it has the tenors of the swaps."
            ));
        }
    }
}
