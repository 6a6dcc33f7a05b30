//! The conditions of a scenario, as users write them.

use std::path::Path;
use std::str::FromStr;

use crate::data::{Date, Frequency, Panel, Sheet, Tenor};
use crate::error::{Error, Result};
use crate::spelling::Spelling;

const MOST_HORIZONS: f64 = 600.0;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Subject {
    /// Maturities with their signs: one for a yield, and two for a spread.
    Rates(Vec<(f64, f64)>),
    Macro(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum When {
    /// In years.
    Horizon(f64),
    Date(Date),
}

/// One value that a scenario takes as given.
///
/// As text it is a subject, a horizon and a value: `10y@12m=5%`. The subject is a yield, a spread such as `10y-2y`, or
/// a macro series in its own unit. With `+=` or `-=` the value is a shift from the baseline.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub(super) subject: Subject,
    when: When,
    pub(super) value: f64,
    pub(super) is_shift: bool,
}

impl Subject {
    fn parse(text: &str) -> Subject {
        let years = |text: &str| text.parse().ok().map(Tenor::years);
        let spread =
            || text.split_once('-').and_then(|(long, short)| Some(vec![(years(long)?, 1.0), (years(short)?, -1.0)]));
        years(text)
            .map(|own| vec![(own, 1.0)])
            .or_else(spread)
            .map_or(Subject::Macro(text.trim().into()), Subject::Rates)
    }
}

impl std::fmt::Display for Subject {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Subject::Rates(all) => {
                f.write_str(&all.iter().map(|own| Tenor::from_years(own.0).to_string()).collect::<Vec<_>>().join("-"))
            }
            Subject::Macro(name) => f.write_str(name),
        }
    }
}

/// A horizon or a date, or each step of a range such as `1m..12m/1m`.
fn horizons(text: &str) -> Result<Vec<When>, &'static str> {
    let years = |text: &str| text.parse().map(Tenor::years).map_err(|_| "write its horizon like 12m or 2027-06-30.");
    let Some((first, rest)) = text.split_once("..") else {
        return Ok(vec![text.trim().parse().map(When::Date).or_else(|_| years(text).map(When::Horizon))?]);
    };
    let (last, step) = rest.split_once('/').ok_or("a range of horizons needs its step, as in 1m..12m/1m.")?;
    let (first, step) = (years(first)?, years(step)?);
    match (years(last)? - first) / step + 1e-6 {
        count @ 0.0..MOST_HORIZONS => {
            Ok((0..=count as u32).map(|k| When::Horizon(first + f64::from(k) * step)).collect())
        }
        _ => Err("a range of horizons must increase, in 600 steps at most."),
    }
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
    let (subject, when) = (Subject::parse(subject), when.trim_end());
    let bare = when.strip_suffix(['+', '-']);
    if right.trim_start().starts_with('+') {
        return Err("write += for a shift from the baseline, or leave the plus sign out for a level.");
    }
    let value = value(right.trim(), &subject)? * if when.ends_with('-') { -1.0 } else { 1.0 };
    let condition = |when| Condition { subject: subject.clone(), when, value, is_shift: bare.is_some() };
    Ok(horizons(bare.unwrap_or(when))?.into_iter().map(condition).collect())
}

impl Condition {
    /// The years from the last date of `panel`. A date counts in whole months, or in steps of more frequent data.
    pub(crate) fn horizon(&self, panel: &Panel) -> f64 {
        let (origin, step) = (panel.dates()[panel.dates().len() - 1], panel.frequency().step());
        match self.when {
            When::Horizon(years) => years,
            When::Date(date) if step >= Frequency::Monthly.step() => {
                f64::from(date.year() - origin.year()) + f64::from(date.month() - origin.month()) / 12.0
            }
            When::Date(date) => (date.duration_since(origin).as_hours() as f64 / 24.0 / 365.25 / step).round() * step,
        }
    }

    /// The conditions of a text such as `10y@12m=5%` or `3m@1m..12m/1m+=50bp`, or else of the file that it names.
    pub fn parse_all(text: impl AsRef<Path>) -> Result<Vec<Condition>> {
        let (path, text) = (text.as_ref(), text.as_ref().to_string_lossy());
        match path.exists() || !text.contains(['@', '=']) && path.extension().is_some() {
            true => Condition::read(path),
            false => parse(&text).map_err(|problem| Error::input(format!("--given {text}"), problem)),
        }
    }

    /// Reads a path: horizons or dates down, and subjects across. Rates are in percent, a cell may be empty, and a
    /// header that ends in `shift` holds shifts from the baseline.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Condition>> {
        let (mut sheet, mut all) = (Sheet::read(path.as_ref(), None)?, Vec::new());
        let first = sheet.first_with_numbers();
        let header = first.checked_sub(1).map(|row| sheet.row(row));
        let header = header.ok_or_else(|| sheet.error(0, 0, "a path needs a header, such as horizon,3m,10y."))?;
        for row in first..sheet.height() {
            let when =
                sheet.date(row, 0).map_or_else(|| horizons(sheet.cell(row, 0)), |date| Ok(vec![When::Date(date)]));
            let when = when.map_err(|problem| sheet.error(row, 0, problem))?;
            for column in 1..sheet.row(row).len() {
                let Some((value, _)) = sheet.number(row, column)? else { continue };
                let name = header.get(column).filter(|name| !name.is_empty());
                let name =
                    name.ok_or_else(|| sheet.error(row, column, "this column has no header. Name it, as in 10y."))?;
                let bare = name.strip_suffix("shift").map(|bare| bare.trim_end_matches([' ', '_']));
                let subject = Subject::parse(bare.unwrap_or(name));
                let value = if matches!(subject, Subject::Rates(_)) { value / 100.0 } else { value };
                all.extend(when.iter().map(|&when| Condition {
                    subject: subject.clone(),
                    when,
                    value,
                    is_shift: bare.is_some(),
                }));
            }
        }
        Ok(all)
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
