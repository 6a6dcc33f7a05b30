//! A lower bound on interest rates as users state it.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::choice::choice;
use crate::data::{Date, File, Panel, ReadOptions, Series, Unit, file_of};
use crate::error::{Error, Result, Warning};

/// A lower bound on the short rate, as a decimal. As text it is `0.25%`, `0.0025`, `estimate` or the name of a file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Written", into = "Written")]
#[non_exhaustive]
pub enum LowerBound {
    /// One value throughout.
    Fixed(f64),
    /// One value, which is estimated.
    Estimated,
    /// A value from each of these dates on. At any date, the bound is expected to stay where it is.
    Path(Vec<(Date, f64)>),
    /// The same from a file of dates and one column in percent.
    File(PathBuf),
}

#[derive(Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "a lower bound is a rate such as \"0.25%\", \"estimate\", a file, or pairs of a date and a rate"
)]
enum Written {
    Number(f64),
    Text(PathBuf),
    Path(Vec<(Date, f64)>),
}

choice! {
    /// The Kalman filter of a model with a lower bound.
    BoundFilter {
        /// Linearised at the updated state, as by Krippner (2015)
        Iterated,
        /// Linearised once, at the predicted state, as by Wu and Xia (2016)
        Extended,
    }
}

impl From<&Path> for LowerBound {
    fn from(text: &Path) -> LowerBound {
        let words = text.to_str().unwrap_or_default().trim();
        let (number, scale) = words.strip_suffix('%').map_or((words, 1.0), |number| (number.trim(), 100.0));
        match number.parse::<f64>() {
            Ok(number) => LowerBound::Fixed(number / scale),
            Err(_) if words.eq_ignore_ascii_case("estimate") => LowerBound::Estimated,
            Err(_) => LowerBound::File(text.into()),
        }
    }
}

impl From<Written> for LowerBound {
    fn from(written: Written) -> LowerBound {
        match written {
            Written::Number(value) => LowerBound::Fixed(value),
            Written::Text(text) => text.as_path().into(),
            Written::Path(path) => LowerBound::Path(path),
        }
    }
}

impl From<LowerBound> for Written {
    fn from(bound: LowerBound) -> Written {
        match bound {
            LowerBound::Fixed(value) => Written::Number(value),
            LowerBound::Estimated => Written::Text("estimate".into()),
            LowerBound::Path(path) => Written::Path(path),
            LowerBound::File(file) => Written::Text(file),
        }
    }
}

pub(super) fn percent(rate: f64) -> String {
    format!("{}%", (1e6 * rate).round() / 1e4)
}

pub(super) fn refusal(problem: impl std::fmt::Display) -> Error {
    Error::input("--lower-bound", problem)
}

fn read(file: &Path, options: &ReadOptions) -> Result<(LowerBound, Vec<Warning>)> {
    if !file_of(file).exists() {
        return Err(refusal(format!(
            "{} is no rate and no file. Give a rate such as 0.25%, the word estimate, or a file of dates and rates.",
            file.display()
        )));
    }
    let series = Series::of_file(&File::open(file)?, &[], &options.beside())?;
    let (doubts, unit) = (series.checked(&|_| true, Date::MIN..=Date::MAX)?, series.unit(&series.names[0]));
    let Series { dates, names, values, .. } = series;
    let size = unit.unwrap_or(Unit::Percent).size();
    let path: Vec<(Date, f64)> =
        dates.into_iter().zip(values).filter_map(|(date, row)| Some((date, row[0]? / size))).collect();
    let largest = path.iter().map(|step| step.1.abs()).fold(0.0, f64::max);
    let problem = match () {
        () if names.len() != 1 => {
            "a lower bound needs dates and one column of rates in percent. Choose two columns, as in FILE!A:B."
        }
        () if unit.is_none() && largest > 0.0 && largest < 2e-4 => {
            "these look like decimals, and a lower bound is in percent, where -0.5 is half a percent below zero. End the header with (decimal), or with (%) if they are not."
        }
        () => return Ok((LowerBound::Path(path), doubts)),
    };
    Err(Error::input(file.display(), problem))
}

impl LowerBound {
    /// With any file read, from `folder` if it is there, and the doubts about that file.
    pub(crate) fn read(&self, folder: &Path, options: &ReadOptions) -> Result<(LowerBound, Vec<Warning>)> {
        let LowerBound::File(file) = self else { return Ok((self.clone(), Vec::new())) };
        read(Some(&folder.join(file)).filter(|beside| file_of(beside).exists()).unwrap_or(file), options)
    }

    /// The same, checked.
    pub(crate) fn settled(&self, folder: &Path) -> Result<LowerBound> {
        let mut path = match self {
            LowerBound::Fixed(value) if value.abs() > 1.0 || value.is_nan() => {
                return Err(refusal(format!("{value} is no rate as a decimal. Write 0.25% or 0.0025.")));
            }
            LowerBound::Fixed(_) | LowerBound::Estimated => return Ok(self.clone()),
            LowerBound::File(_) => return self.read(folder, &ReadOptions::default())?.0.settled(folder),
            LowerBound::Path(path) => path.clone(),
        };
        if path.is_empty() || !path.is_sorted_by(|a, b| a.0 < b.0) || !path.iter().all(|step| step.1.abs() < 0.05) {
            return Err(refusal(
                "a bound that moves needs increasing dates, each with a rate between -5% and 5%. Check their unit.",
            ));
        }
        path.dedup_by_key(|step| step.1);
        Ok(LowerBound::Path(path))
    }

    /// The level of the bound, unless it moves. For one that is estimated, where the search starts.
    pub(crate) fn level(&self, panel: &Panel) -> Option<f64> {
        match self {
            LowerBound::Fixed(value) => Some(*value),
            LowerBound::Estimated => panel.yields().iter().flatten().flatten().copied().reduce(f64::min),
            LowerBound::Path(_) | LowerBound::File(_) => None,
        }
    }

    /// The least distance of a rate from a bound that moves, where the search for its spread starts.
    pub(crate) fn least_spread(&self, panel: &Panel) -> Option<f64> {
        let LowerBound::Path(path) = self else { return None };
        let at = |date: Date| path[path.partition_point(|step| step.0 <= date).saturating_sub(1)].1;
        let rows = panel.dates().iter().zip(panel.yields());
        rows.flat_map(|(&date, row)| row.iter().flatten().map(move |rate| rate - at(date))).reduce(f64::min)
    }

    /// Whether all rates are three percentage points above it, so that they are all but linear in the state.
    pub(crate) fn is_far(&self, panel: &Panel) -> bool {
        let level = if let LowerBound::Path(path) = self {
            path.iter().map(|own| own.1).reduce(f64::max)
        } else {
            self.level(panel)
        };
        panel.yields().iter().flatten().flatten().all(|&rate| level.is_some_and(|level| rate >= level + 0.03))
    }

    pub(crate) fn described(&self) -> String {
        match self {
            LowerBound::Fixed(value) => format!("a lower bound of {}", percent(*value)),
            LowerBound::Estimated => "an estimated lower bound".into(),
            LowerBound::Path(_) | LowerBound::File(_) => "a lower bound that moves".into(),
        }
    }
}
