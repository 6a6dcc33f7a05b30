//! The conditions of a scenario, as users write them.

use std::path::Path;
use std::str::FromStr;

use crate::analysis::forecast::horizon::When;
use crate::analysis::forecast::target::Subject;
use crate::data::{Account, File, Panel, PathCell, Paths, ReadOptions, file_of};
use crate::error::{Error, Result};
use crate::spelling::Spelling;

/// One value that a scenario takes as given.
///
/// As text it is a subject, a horizon and a value: `10y@12m=5%`. The subject is anything that a [`Target`](crate::analysis::Target) is,
/// and a macro series has its own unit. With `+=` or `-=` the value is a shift from the baseline.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub(crate) subject: Subject,
    pub(crate) when: When,
    pub(crate) value: f64,
    pub(crate) is_shift: bool,
}

/// A horizon or a date, or each step of a range such as `1m..12m/1m`.
fn horizons(text: &str) -> Result<Vec<When>, &'static str> {
    if text.contains("..") && !text.contains('/') {
        return Err("a range of horizons needs its step, as in 1m..12m/1m.");
    }
    When::parse_all(text)
}

fn value(text: &str, subject: &Subject) -> Result<f64, &'static str> {
    let units = [("%", 100.0), ("bp", 1e4), ("", 1.0)];
    let read = |(unit, size): &(&str, f64)| Some((text.strip_suffix(unit)?.trim().parse::<f64>().ok()?, *size));
    match (units.iter().find_map(read).filter(|own| own.0.is_finite()), subject) {
        (None, _) => Err("write its value like 5%, 50bp or 0.05."),
        (Some((value, 1.0)), Subject::Macro(_)) => Ok(value),
        (Some(_), Subject::Macro(_)) => Err(
            "this names no yield or spread, such as 10y or 10y-2y. A macro series takes a bare number, in the unit of its file.",
        ),
        (Some((value, 1.0)), _) if value.abs() >= 0.25 => {
            Err("a bare number is a decimal. Write a percentage with its sign, as in 5%.")
        }
        (Some((value, size)), _) if (value / size).abs() > 2.0 => Err("the value is past 200%. Check its unit."),
        (Some((value, size)), _) => Ok(value / size),
    }
}

fn parse(text: &str) -> Result<Vec<Condition>, &'static str> {
    let form =
        "write a yield, a horizon and a value, as in 10y@12m=5%, or 10y@12m+=50bp for a shift from the baseline.";
    let (left, right) = text.split_once('=').ok_or(form)?;
    let (subject, when) = left.rsplit_once('@').ok_or(form)?;
    let (mut subject, when) = (Subject::parse(subject), when.trim_end());
    // No macro series has such a unit.
    if subject.names_short_rate() && ["%", "bp"].iter().any(|unit| right.trim_end().ends_with(unit)) {
        subject = Subject::of_yield(0.0);
    }
    let bare = when.strip_suffix(['+', '-']);
    if right.trim_start().starts_with('+') {
        return Err("write += for a shift from the baseline, or leave the plus sign out for a level.");
    }
    let value = value(right.trim(), &subject)? * if when.ends_with('-') { -1.0 } else { 1.0 };
    let condition = |when| Condition { subject: subject.clone(), when, value, is_shift: bare.is_some() };
    Ok(horizons(bare.unwrap_or(when))?.into_iter().map(condition).collect())
}

impl Condition {
    /// The years from the last date of `panel`.
    pub(crate) fn horizon(&self, panel: &Panel) -> f64 {
        self.when.years(panel)
    }

    /// The conditions of a text such as `10y@12m=5%` or `3m@1m..12m/1m+=50bp`, or else of the file that it names.
    pub fn parse_all(text: impl AsRef<Path>) -> Result<Vec<Condition>> {
        Condition::given(text.as_ref(), &ReadOptions::default().beside()).map(|own| own.0)
    }

    /// The same, with the account of any file.
    pub(crate) fn given(path: &Path, options: &ReadOptions) -> Result<(Vec<Condition>, Account)> {
        let text = path.to_string_lossy();
        match file_of(path).exists() || !text.contains(['@', '=']) && path.extension().is_some() {
            true => Condition::of_file(&File::open(path)?, options),
            false => Ok((
                parse(&text).map_err(|problem| Error::input(format!("--given {text}"), problem))?,
                Account::default(),
            )),
        }
    }

    /// Reads a path: horizons or dates down, and subjects across. Rates are in percent unless their cells or labels say
    /// otherwise, a cell may be empty, and a header with the word `shift` holds shifts from the baseline.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Condition>> {
        Condition::of_file(&File::open(path.as_ref())?, &ReadOptions::default().beside()).map(|own| own.0)
    }

    pub(crate) fn of_file(file: &File, options: &ReadOptions) -> Result<(Vec<Condition>, Account)> {
        let (Paths { cells, account }, mut all) = (Paths::of_file(file, options)?, Vec::new());
        for PathCell { place, when, subject, value, is_shift } in cells {
            let times = when.map_or_else(|text| horizons(&text), |date| Ok(vec![When::Date(date)]));
            let condition = |when| Condition { subject: Subject::parse(&subject), when, value, is_shift };
            all.extend(times.map_err(|problem| Error::input(place, problem))?.into_iter().map(condition));
        }
        Ok((all, account))
    }
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Condition> {
        let one =
            |mut all: Vec<Condition>| all.pop().filter(|_| all.is_empty()).ok_or("a range needs Condition::parse_all.");
        parse(text).and_then(one).map_err(|problem| Error::input(format!("--given {text}"), problem))
    }
}

/// Reads a list of texts, each as [`Condition::parse_all`] does.
pub(crate) fn from_texts<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<Condition>, D::Error> {
    let texts: Vec<String> = serde::Deserialize::deserialize(deserializer)?;
    let all: Result<Vec<_>> = texts.iter().map(Condition::parse_all).collect();
    all.map(|all| all.concat()).map_err(|error| serde::de::Error::custom(error.spelled(Spelling::Rust)))
}
