//! Files to a panel, with an account of how they were read.

use std::path::Path;

use serde::Serialize;

use super::bootstrap::bootstrap;
use super::grid::Grid;
use super::merge::merge;
use super::selection::{choose, drop_empty_dates, drop_empty_maturities, period, thin};
use super::source::{Rates, Source};
use super::table::Table;
use super::units::Sample;
use super::{Date, Frequency, Panel, Quote, ReadOptions, Tenor, Unit, outliers, table};
use crate::error::{Error, Result, Warning, WarningKind};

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
}

impl Panel {
    /// Reads a yield file with the default [`ReadOptions`], which also give the warnings that this drops.
    pub fn read(path: impl AsRef<Path>) -> Result<Panel> {
        Ok(ReadOptions::default().read(&[path])?.panel)
    }
}

impl ReadOptions {
    /// Reads the files and merges them by date and maturity. The path `-` is standard input.
    pub fn read(&self, paths: &[impl AsRef<Path>]) -> Result<Reading> {
        let read = |path: &Path| table::load(path).and_then(|(name, bytes)| Rates::read(&name, &bytes, self));
        self.assemble(paths.iter().map(|path| read(path.as_ref())).collect::<Result<_>>()?)
    }

    /// Reads the contents of one file, which messages call `name`.
    pub fn read_bytes(&self, name: &str, bytes: &[u8]) -> Result<Reading> {
        self.assemble(vec![Rates::read(name, bytes, self)?])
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
        self.assemble(vec![Rates::of(Table::find(grid, self)?.ok_or_else(empty)?, self)?])
    }

    pub(super) fn assemble(&self, mut files: Vec<Rates>) -> Result<Reading> {
        let mut panel = merge(&mut files)?;
        let (sources, doubts): (Vec<Source>, Vec<_>) = files.into_iter().map(|file| (file.source, file.doubts)).unzip();
        let mut doubts = doubts.concat();
        panel = drop_empty_dates(panel)?;
        let (from, to) = (period("--from", self.from.as_deref())?, period("--to", self.to.as_deref())?);
        if from.or(to).is_some() {
            panel = panel.between(from.map(|from| from.0), to.map(|to| to.1))?;
        }
        if let Some(frequency) = self.frequency {
            panel = thin(panel, frequency, &mut doubts)?;
        }
        // Every par yield or forward rate bears on the longer zero yields, so the maturities are chosen afterwards.
        let Source { quote, compounding, .. } = &sources[0];
        let coupons = compounding.value.per_year().filter(|_| quote.value == Quote::Par);
        if let Some(coupons) = coupons {
            doubts.extend(outliers::zeros(&panel));
            panel = bootstrap(&panel, coupons)?;
            doubts.extend(self.quote.is_none().then(|| {
                format!(
                    "these are par yields ({}), so zero yields were bootstrapped from them, with {} coupons. \
                 If they are zero yields already, give --quote zero.",
                    quote.basis, compounding.value
                )
            }));
        }
        let is_forward = quote.value == Quote::Forward;
        if is_forward {
            doubts.extend(outliers::zeros(&panel));
            panel = panel.integrated();
        }
        let whole = is_forward.then(|| panel.clone());
        if let Some(list) = &self.maturities {
            panel = drop_empty_dates(choose(&panel, list)?)?;
        }
        panel = drop_empty_maturities(panel, &mut doubts)?.with_forward_rates_of(whole.as_ref());
        doubts.extend(uneven_dates(&panel));
        doubts.extend(outliers::suspects(&panel));
        doubts.extend(outliers::stretches(&panel));
        doubts.extend(outliers::change_of_unit(&panel));
        doubts.extend((coupons.is_none() && !is_forward).then(|| outliers::zeros(&panel)).flatten());
        let warnings = doubts.into_iter().map(|doubt| Warning::new(WarningKind::Data, doubt)).collect();
        Ok(Reading { panel, warnings, sources })
    }
}

/// A stray date turns a monthly sample into a daily one that is mostly gaps; a mistyped year does much the same.
fn uneven_dates(panel: &Panel) -> Option<String> {
    let (count, steps) = (panel.dates().len(), panel.ticks().last()? + 1);
    let remedy =
        if panel.frequency().step() < Frequency::Monthly.step() { ", or give --frequency monthly" } else { "" };
    (steps > 2 * count).then(|| {
        format!(
            "the dates are uneven: as {} data they fill {count} of {steps} steps. Check them{remedy}.",
            panel.frequency()
        )
    })
}

impl Reading {
    /// One line: the dates, their frequency, the maturities, and what the numbers were taken to be.
    pub fn summary(&self) -> String {
        let (dates, maturities) = (self.panel.dates(), self.panel.maturities());
        let span = |count: usize, one: &str, many: &str, first: String, last: String| match count {
            1 => format!("1 {one}, {first}"),
            _ => format!("{count} {many} from {first} to {last}"),
        };
        let tenor = |j: usize| Tenor::from_years(maturities[j]).to_string();
        let mut readings: Vec<String> = self.sources.iter().map(describe).collect();
        readings.sort();
        readings.dedup();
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

fn describe(source: &Source) -> String {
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
        Quote::Par => format!("par yields in {unit} with {compounding} coupons, bootstrapped to zero yields"),
        Quote::Forward => format!("forward rates in {unit} with {compounding} compounding"),
    }
}
