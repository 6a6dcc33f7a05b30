//! Files to a panel, with an account of how they were read.

use std::path::Path;

use serde::Serialize;

use super::merge::merge;
use super::outliers;
use super::selection::{choose, drop_empty_dates, drop_empty_maturities, holds, period, thin};
use super::source::{Rates, Source};
use super::units::Sample;
use crate::data::cells::{File, Grid};
use crate::data::tables::{Account, Table, warnings};
use crate::data::{Date, Frequency, Panel, Quotation, Quote, ReadOptions, Tenor, Unit};
use crate::error::{Error, Result, Warning};

/// A panel, how it was read, and what deserves doubt.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// Continuously compounded zero yields, as decimals.
    #[serde(flatten)]
    pub panel: Panel,
    /// What was left out, guessed or found odd.
    pub warnings: Vec<Warning>,
    pub(crate) sources: Vec<Source>,
    /// Whether par yields will be used as they are.
    #[serde(skip)]
    keeps_par: bool,
    /// What the numbers were, if they were bond prices.
    #[serde(skip)]
    of_bonds: Option<String>,
}

impl Panel {
    /// Reads a yield file with the default [`ReadOptions`], which also give the warnings that this drops.
    pub fn read(path: impl AsRef<Path>) -> Result<Panel> {
        Ok(ReadOptions::default().read(&[path])?.panel)
    }
}

impl ReadOptions {
    /// Reads the files and merges them by date and maturity. The path `-` is standard input, and
    /// `FILE#SHEET!RANGE` names a part of a file. Bond prices give the panel of their [`curves`](Self::curves).
    pub fn read(&self, paths: &[impl AsRef<Path>]) -> Result<Reading> {
        let read = |path: &Path| Table::of_rates(&File::open(path)?, self);
        self.of_tables(paths.iter().map(|path| read(path.as_ref())).collect::<Result<_>>()?)
    }

    /// Tables of rates, or of the bond prices to which curves are then fitted.
    pub(crate) fn of_tables(&self, tables: Vec<Table>) -> Result<Reading> {
        match tables.iter().partition::<Vec<_>, _>(|own| own.has_bonds(self)) {
            (bonds, _) if bonds.is_empty() => {
                self.assemble(tables.into_iter().map(|own| Rates::of(own, self)).collect::<Result<_>>()?)
            }
            (_, rates) if rates.is_empty() => self.curves_of(tables, &crate::Monitor::default()).map(|own| own.reading),
            (bonds, rates) => Err(Error::input(
                &bonds[0].grid.name,
                format!(
                    "these bond prices cannot be merged with the rates of {}. Make rates of them with `hjmkit curve`.",
                    rates[0].grid.name
                ),
            )),
        }
    }

    /// Reads the contents of one file, which messages call `name`.
    pub fn read_bytes(&self, name: &str, bytes: &[u8]) -> Result<Reading> {
        self.of_tables(vec![Table::of_rates(&File::of_bytes(name, bytes), self)?])
    }

    /// Reads a table that is in memory by the same rules as a file. Messages call it `name`, and count its rows from 1.
    ///
    /// There is one row of `values` a date, with one number a label. `None` and NaN are missing values.
    ///
    /// ```
    /// use hjmkit::data::{Date, ReadOptions};
    /// let dates = [Date::constant(2024, 1, 31)];
    /// let reading = ReadOptions::default().read_table("yields", &["3m", "10y"], &dates, &[[Some(5.2), Some(4.0)]])?;
    /// assert_eq!(reading.panel.maturities(), [0.25, 10.0]);
    /// assert_eq!(reading.panel.yields()[0][1], Some(0.04));
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn read_table(
        &self,
        name: &str,
        labels: &[impl AsRef<str>],
        dates: &[Date],
        values: &[impl AsRef<[Option<f64>]>],
    ) -> Result<Reading> {
        if values.len() != dates.len() || values.iter().any(|row| row.as_ref().len() != labels.len()) {
            let (rows, cells) = (dates.len(), labels.len());
            return Err(Error::input(
                name,
                format!("the values must be {rows} rows of {cells} cells. Give one row a date."),
            ));
        }
        let mut grid = Grid::new(name.into(), "table in memory".into(), true);
        grid.push_row(0, std::iter::once("date").chain(labels.iter().map(AsRef::as_ref)))?;
        for (i, (date, row)) in dates.iter().zip(values).enumerate() {
            let numbers = row.as_ref().iter().map(|cell| cell.map_or(String::new(), |value| value.to_string()));
            let cells: Vec<String> = std::iter::once(date.to_string()).chain(numbers).collect();
            grid.push_row(i + 1, cells.iter().map(String::as_str))?;
        }
        let empty = || Error::input(name, "no row has a date and a number. Give at least one yield.");
        let find = |grid| Table::of_bonds_or(grid, self, &|grid| Table::dated(grid, self));
        self.of_tables(vec![Table::within(grid, self, &find)?.ok_or_else(empty)?])
    }

    pub(crate) fn of_dates(&self, mut panel: Panel, doubts: &mut Vec<String>) -> Result<Panel> {
        let (from, to) = (period("--from", self.from.as_deref())?, period("--to", self.to.as_deref())?);
        if from.or(to).is_some() {
            panel = panel.between(from.map(|from| from.0), to.map(|to| to.1))?;
        }
        self.frequency.into_iter().try_fold(panel, |panel, frequency| thin(panel, frequency, doubts))
    }

    fn of_maturities(&self, panel: Panel, doubts: &mut Vec<String>) -> Result<Panel> {
        let panel = self.maturities.iter().try_fold(panel, |panel, list| drop_empty_dates(choose(&panel, list)?))?;
        drop_empty_maturities(panel, doubts)
    }

    /// The dates and maturities that these options choose from a panel that has been read.
    pub(crate) fn narrow(&self, panel: Panel) -> Result<Reading> {
        let mut doubts = Vec::new();
        let panel = self.of_maturities(self.of_dates(panel, &mut doubts)?, &mut doubts)?;
        Ok(Reading { panel, warnings: warnings(doubts), sources: Vec::new(), keeps_par: false, of_bonds: None })
    }

    pub(crate) fn assemble(&self, mut files: Vec<Rates>) -> Result<Reading> {
        let whole = drop_empty_dates(merge(&mut files)?)?;
        let mut faults = Vec::new();
        for Rates { source, dates, faults: own, .. } in &mut files {
            faults.extend(own.drain(..).map(|(i, series, fault)| (dates[i], source.columns[series].1, fault)));
        }
        let sources: Vec<Source> = files.into_iter().map(|file| file.source).collect();
        let mut doubts = Vec::from_iter(sources.iter().flat_map(|own| own.account.doubts.clone()));
        let all_dates = if faults.is_empty() { Vec::new() } else { whole.dates().to_vec() };
        let mut panel = self.of_dates(whole, &mut doubts)?;
        let (from, to) = (period("--from", self.from.as_deref())?, period("--to", self.to.as_deref())?);
        let bears_on_longer = sources[0].quote.value != Quote::Zero && !self.expects_par;
        let is_wanted = |&(date, years, _): &(Date, f64, Error)| {
            let is_thinned = all_dates.binary_search(&date).is_ok() && panel.dates().binary_search(&date).is_err();
            let is_within = from.is_none_or(|from| from.0 <= date) && to.is_none_or(|to| date <= to.1);
            is_within && !is_thinned && self.maturities.as_ref().is_none_or(|list| holds(list, years, bears_on_longer))
        };
        if let Some(k) = faults.iter().position(is_wanted) {
            return Err(faults.swap_remove(k).2);
        }
        if let Some(Error::Input { place, .. }) = faults.first().map(|own| &own.2) {
            doubts.push(format!(
                "{place}: left out, as it is faulty and is not among those chosen: {} in all",
                faults.len()
            ));
        }

        // Every par yield or forward rate bears on the longer zero yields, so the maturities are chosen afterwards,
        // unless par yields are fitted as they are.
        let Source { quote, compounding, .. } = &sources[0];
        let quotation = match (quote.value, compounding.value.per_year()) {
            (Quote::Par, Some(coupons)) => Quotation::Par(coupons as u8),
            (Quote::Forward, _) => Quotation::Forward,
            _ => Quotation::Zero,
        };
        if self.expects_par {
            panel = self.of_maturities(panel, &mut doubts)?;
        }
        doubts.extend((quotation != Quotation::Zero).then(|| outliers::zeros(&panel)).flatten());
        panel = panel.read_as(quotation)?;
        if quote.value == Quote::Par && self.quote.is_none() && !self.expects_par {
            doubts.push(format!(
                "these are par yields ({}), so zero yields were bootstrapped from them, with {} coupons. \
                 If they are zero yields already, give `--quote zero`.",
                quote.basis, compounding.value
            ));
        }
        panel = self.of_maturities(panel, &mut doubts)?;
        doubts.extend(uneven_dates(&panel));
        if let Some(quoted) = panel.quoted_as(if self.expects_par { quotation } else { Quotation::Zero }) {
            doubts.extend(outliers::suspects(&quoted));
            doubts.extend(outliers::stretches(&quoted));
            doubts.extend(outliers::change_of_unit(&quoted));
        }
        doubts.extend((quotation == Quotation::Zero).then(|| outliers::zeros(&panel)).flatten());
        Ok(Reading { panel, warnings: warnings(doubts), sources, keeps_par: self.expects_par, of_bonds: None })
    }
}

/// A stray date turns a monthly sample into a daily one that is mostly gaps; a mistyped year does much the same.
fn uneven_dates(panel: &Panel) -> Option<String> {
    let (count, steps) = (panel.dates().len(), panel.ticks().last()? + 1);
    let remedy =
        if panel.frequency().step() < Frequency::Monthly.step() { ", or give `--frequency monthly`" } else { "" };
    (steps > 2 * count).then(|| {
        format!(
            "the dates are uneven: as {} data they fill {count} of {steps} steps. Check them{remedy}.",
            panel.frequency()
        )
    })
}

impl Table {
    /// The dated table of a file, which may hold bond prices.
    pub fn of_rates(file: &File, options: &ReadOptions) -> Result<Table> {
        let find = |grid| Table::of_bonds_or(grid, options, &|grid| Table::dated(grid, options));
        Table::search(file, options, &find)?.ok_or_else(|| Table::none(file, options))
    }
}

impl Reading {
    /// The curves that were fitted to the bonds of some tables. `summary` says to what, and how.
    pub(crate) fn of_bonds(panel: Panel, accounts: Vec<Account>, doubts: Vec<String>, summary: String) -> Reading {
        let all = accounts.iter().flat_map(|own| own.doubts.clone()).chain(doubts).chain(uneven_dates(&panel));
        let (warnings, sources) = (warnings(all), accounts.into_iter().map(Source::of_bonds).collect());
        Reading { panel, warnings, sources, keeps_par: false, of_bonds: Some(summary) }
    }

    /// One line: the dates, their frequency, the maturities, and what the numbers were taken to be.
    pub fn summary(&self) -> String {
        let (dates, maturities) = (self.panel.dates(), self.panel.maturities());
        let span = |count: usize, one: &str, many: &str, first: String, last: String| match count {
            1 => format!("1 {one}, {first}"),
            _ => format!("{count} {many} from {first} to {last}"),
        };
        let tenor = |j: usize| Tenor::from_years(maturities[j]).to_string();
        let mut readings: Vec<String> = self.sources.iter().map(|source| describe(source, self.keeps_par)).collect();
        readings.sort();
        readings.dedup();
        readings = self.of_bonds.clone().map_or(readings, |own| vec![own]);
        readings.extend(readings.is_empty().then(|| "given".into()));
        let many = format!("{} dates", self.panel.frequency());
        format!(
            "{}; {}; read as {}",
            span(dates.len(), "date", &many, dates[0].to_string(), dates[dates.len() - 1].to_string()),
            span(maturities.len(), "maturity", "maturities", tenor(0), tenor(maturities.len() - 1)),
            readings.join(" and as ")
        )
    }

    /// Whether the panel, written as bare numbers in percent, would be read as percent again.
    pub(crate) fn is_plainly_percent(&self) -> bool {
        let rows = self.panel.yields().iter().map(|row| (0, &row[..]));
        // A value on a threshold may cross it when it is written with twelve digits.
        [100.0 - 1e-7, 100.0 + 1e-7]
            .iter()
            .all(|&scale| Sample::new(self.panel.maturities(), rows.clone(), scale).unit() == Ok(Unit::Percent))
    }
}

fn describe(source: &Source, keeps_par: bool) -> String {
    let unit = match source.unit.value {
        Unit::Discount => return "discount factors".into(),
        Unit::Price => return "zero-coupon prices per 100".into(),
        Unit::Percent => "percent",
        Unit::Decimal => "decimals",
        Unit::BasisPoints => "basis points",
    };
    let compounding = source.compounding.value;
    match source.quote.value {
        Quote::Zero => format!("zero yields in {unit} with {compounding} compounding"),
        Quote::Par if keeps_par => format!("par yields in {unit} with {compounding} coupons"),
        Quote::Par => format!("par yields in {unit} with {compounding} coupons, bootstrapped to zero yields"),
        Quote::Forward => format!("forward rates in {unit} with {compounding} compounding"),
    }
}
