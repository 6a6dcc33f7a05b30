//! A checked panel of zero-coupon yields.

use std::ops::Range;

use jiff::civil::Date;
use serde::ser::SerializeStruct;

use super::{Frequency, Tenor, same_time};
use crate::error::{Result, refuse};

/// Continuously compounded zero-coupon yields, as decimals, by date and maturity.
///
/// Dates and maturities increase, and cells may be missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Panel {
    dates: Vec<Date>,
    maturities: Vec<f64>,
    yields: Vec<Vec<Option<f64>>>,
    frequency: Frequency,
    ticks: Vec<usize>,
}

impl Panel {
    /// Checks a panel with one row of `yields` a date, and infers its time step. Maturities are in years.
    pub fn new(dates: Vec<Date>, maturities: Vec<f64>, yields: Vec<Vec<Option<f64>>>) -> Result<Panel> {
        if dates.is_empty() || maturities.is_empty() {
            refuse!("a panel needs at least one date and one maturity");
        }
        if let Some(pair) = dates.windows(2).find(|w| w[0] >= w[1]) {
            refuse!("dates must increase, but {} is followed by {}", pair[0], pair[1]);
        }
        let in_range = maturities.iter().all(|&m| m > 0.0 && m <= Tenor::LONGEST);
        if !in_range || maturities.windows(2).any(|w| w[0] > w[1] || same_time(w[0], w[1])) {
            refuse!("maturities must be positive, increasing and at most 1000 years, but are {maturities:?}");
        }
        if yields.len() != dates.len() || yields.iter().any(|row| row.len() != maturities.len()) {
            refuse!("the yields must have {} rows of {} cells: one row a date", dates.len(), maturities.len());
        }
        if let Some(t) = yields.iter().position(|row| row.iter().flatten().any(|y| !y.is_finite())) {
            refuse!("a yield of {} is not finite; use None for a missing cell", dates[t]);
        }
        let frequency = Frequency::of(&dates);
        Ok(Panel { ticks: frequency.ticks(&dates), dates, maturities, yields, frequency })
    }

    /// The dates, oldest first.
    pub fn dates(&self) -> &[Date] {
        &self.dates
    }

    /// The maturities in years, shortest first.
    pub fn maturities(&self) -> &[f64] {
        &self.maturities
    }

    /// One row a date, with `None` for a missing cell.
    pub fn yields(&self) -> &[Vec<Option<f64>>] {
        &self.yields
    }

    /// The time step, inferred from the dates.
    pub fn frequency(&self) -> Frequency {
        self.frequency
    }

    /// The rows from `from` to `to`, both included.
    pub fn between(&self, from: Option<Date>, to: Option<Date>) -> Result<Panel> {
        let start = self.dates.partition_point(|&d| from.is_some_and(|from| d < from));
        let end = self.dates.partition_point(|&d| to.is_none_or(|to| d <= to));
        if start >= end {
            let (first, last) = (self.dates[0], self.dates[self.dates.len() - 1]);
            refuse!("no date lies between --from and --to; the data run from {first} to {last}");
        }
        Panel::new(self.dates[start..end].to_vec(), self.maturities.clone(), self.yields[start..end].to_vec())
    }

    /// The columns with these maturities, in years.
    pub fn select(&self, maturities: &[f64]) -> Result<Panel> {
        let mut columns = Vec::new();
        for &maturity in maturities {
            match self.column(maturity) {
                Some(column) => columns.push(column),
                None => refuse!(
                    "the data have no {} yield; they have {}. Choose among these with --maturities.",
                    Tenor::from_years(maturity),
                    list_tenors(&self.maturities)
                ),
            }
        }
        columns.sort_unstable();
        columns.dedup();
        let yields = self.yields.iter().map(|row| columns.iter().map(|&j| row[j]).collect()).collect();
        Panel::new(self.dates.clone(), columns.iter().map(|&j| self.maturities[j]).collect(), yields)
    }

    /// A range of rows, which must not be empty, on the same time grid.
    pub(crate) fn rows(&self, rows: Range<usize>) -> Panel {
        Panel {
            dates: self.dates[rows.clone()].to_vec(),
            maturities: self.maturities.clone(),
            ticks: self.ticks[rows.clone()].iter().map(|tick| tick - self.ticks[rows.start]).collect(),
            yields: self.yields[rows].to_vec(),
            frequency: self.frequency,
        }
    }

    /// The number of time steps from the first date to each date.
    pub(crate) fn ticks(&self) -> &[usize] {
        &self.ticks
    }

    pub(crate) fn column(&self, maturity: f64) -> Option<usize> {
        self.maturities.iter().position(|&m| same_time(m, maturity))
    }
}

/// Maturities as `3m, 1y, 10y`.
pub(crate) fn list_tenors(maturities: &[f64]) -> String {
    maturities.iter().map(|&m| Tenor::from_years(m).to_string()).collect::<Vec<_>>().join(", ")
}

impl serde::Serialize for Panel {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut panel = serializer.serialize_struct("Panel", 4)?;
        panel.serialize_field("frequency", &self.frequency)?;
        panel.serialize_field("dates", &self.dates)?;
        panel.serialize_field("maturities", &self.maturities)?;
        panel.serialize_field("yields", &self.yields)?;
        panel.end()
    }
}
