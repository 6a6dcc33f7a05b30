//! One yield curve, from a file with or without dates.

use std::path::Path;

use super::pillars::{self, PLACEHOLDER};
use super::source::{Rates, Source};
use crate::data::cells::File;
use crate::data::tables::Table;
use crate::data::{Date, ReadOptions, Reading};
use crate::error::{Error, Result, Warning};

/// The zero yields of one date.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// The date, if the file has one.
    pub date: Option<Date>,
    /// The maturities in years, shortest first.
    pub maturities: Vec<f64>,
    /// Continuously compounded zero yields, as decimals.
    pub yields: Vec<f64>,
    /// One line that says how the file was read.
    pub summary: String,
    /// What was left out, guessed or found odd.
    pub warnings: Vec<Warning>,
    pub(crate) sources: Vec<Source>,
    pub(crate) is_of_bonds: bool,
}

impl Curve {
    fn last_of(summary: String, Reading { panel, warnings, sources, .. }: Reading, is_dated: bool) -> Curve {
        let last = panel.dates().len() - 1;
        let quoted = panel.maturities().iter().zip(&panel.yields()[last]).filter_map(|(&m, y)| Some((m, (*y)?)));
        let (maturities, yields) = quoted.unzip();
        let (date, is_of_bonds) = (is_dated.then(|| panel.dates()[last]), panel.bond_prices().is_some());
        Curve { date, maturities, yields, summary, warnings, sources, is_of_bonds }
    }
}

impl ReadOptions {
    /// Reads the last curve of a yield file, or the only one of a file without dates.
    ///
    /// A single curve has a row for each tenor or date of maturity, or a row of maturities above a row of yields. Dates
    /// of maturity count from the day that the file gives, or else from `to`.
    pub fn read_curve(&self, path: impl AsRef<Path>) -> Result<Curve> {
        self.curve_of(&File::open(path.as_ref())?)
    }

    pub(crate) fn curve_of(&self, file: &File) -> Result<Curve> {
        let table =
            match Table::search(file, self, &|grid| Table::of_bonds_or(grid, self, &|grid| pillars::find(grid, self)))?
            {
                Some(table) => table,
                None => Table::search(file, self, &pillars::find_loosely)?.ok_or_else(|| Table::none(file, self))?,
            };
        if table.has_bonds(self) {
            return self.of_tables(vec![table]).map(|own| Curve::last_of(own.summary(), own, true));
        }
        let end = pillars::maturity_dates(&table, self);
        let rates =
            if table.is_dated && end.is_none() { Rates::of(table, self)? } else { pillars::rates(table, end, self)? };
        let (is_dated, name) = (rates.dates[0] != PLACEHOLDER, &file.name);
        let undated = ReadOptions { from: None, to: None, frequency: None, ..self.clone() };
        let options = if is_dated && end.is_none() { self } else { &undated };
        let without_date = |text: &str| {
            let text = text.replace(&format!("1 date, {PLACEHOLDER}"), "an undated curve");
            text.replace(&format!(" of {PLACEHOLDER}"), "").replace(&format!(" on {PLACEHOLDER}"), "")
        };
        let mut reading = options.assemble(vec![rates]).map_err(|error| match error {
            Error::Input { place, problem } => Error::input(place, without_date(&problem)),
            Error::Impossible(problem) => Error::Impossible(without_date(&problem)),
            other => other,
        })?;
        reading.warnings.iter_mut().for_each(|warning| warning.message = without_date(&warning.message));
        let panel = &reading.panel;
        if panel.maturities().len() > 1 && panel.yields().iter().all(|row| row.iter().flatten().count() == 1) {
            let problem =
                "each date has one yield, so these may be the dates of maturity. If so, call their column `end date`.";
            return Err(Error::input(name, problem));
        }
        Ok(Curve::last_of(without_date(&reading.summary()), reading, is_dated))
    }
}
