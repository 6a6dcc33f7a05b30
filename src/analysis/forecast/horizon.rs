//! How far ahead a forecast or a condition lies: a length of time, a date, or a range of either.

use crate::data::{Date, Frequency, Panel, Tenor, period};
use crate::error::{Error, Result, refuse};

const MOST_HORIZONS: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum When {
    /// In years.
    Horizon(f64),
    Date(Date),
}

impl When {
    /// A month, a quarter or a year stands for its last day. A bare number is no year unless it is near ours.
    fn parse(text: &str) -> Result<When, &'static str> {
        let text = text.trim();
        let is_dated = !text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
            || text.parse().is_ok_and(|year: u32| (1900..2300).contains(&year));
        let date = || {
            text.parse().ok().or_else(|| period("", Some(text).filter(|_| is_dated)).ok().flatten().map(|own| own.1))
        };
        let horizon = text.parse().ok().map(|own: Tenor| When::Horizon(own.years()));
        horizon.or_else(|| date().map(When::Date)).ok_or("write its horizon like 12m or 2027-06-30.")
    }

    /// One, or each step of a range such as `1m..12m/1m`. Without a step, that is one of the first end's unit, or a month.
    pub fn parse_all(text: &str) -> Result<Vec<When>, &'static str> {
        let Some((first, rest)) = text.split_once("..") else { return Ok(vec![When::parse(text)?]) };
        let unit = format!("1{}", first.trim_start_matches(|c: char| !c.is_alphabetic()));
        let (last, step) = rest.split_once('/').map_or((rest, None), |(last, step)| (last, Some(step)));
        let step = match step {
            Some(step) => step.parse().map(Tenor::years).map_err(|_| "write the step of a range like 1m.")?,
            None if first.trim().len() == 4 && unit == "1" => 1.0,
            None => unit.parse().map_or(if unit.starts_with("1Q") { 0.25 } else { 1.0 / 12.0 }, Tenor::years),
        };
        let steps = 0..=MOST_HORIZONS as u32;
        let all = match (When::parse(first)?, When::parse(last)?) {
            (When::Horizon(first), When::Horizon(last)) => {
                let all = steps.map(|k| first + f64::from(k) * step).take_while(|&own| own < last + 1e-6 * step);
                Vec::from_iter(all.map(When::Horizon))
            }
            (When::Date(first), When::Date(last)) if (12.0 * step - (12.0 * step).round()).abs() < 1e-6 => {
                let after = |k: u32| {
                    let date = first
                        .checked_add(jiff::Span::new().try_months(i64::from(k) * (12.0 * step).round() as i64).ok()?)
                        .ok()?;
                    Some(if first == first.last_of_month() { date.last_of_month() } else { date })
                };
                Vec::from_iter(steps.map_while(after).take_while(|&own| own <= last).map(When::Date))
            }
            _ => {
                return Err("a range runs between two lengths of time, or between two dates in steps of whole months.");
            }
        };
        Some(all)
            .filter(|all| (1..=MOST_HORIZONS).contains(&all.len()))
            .ok_or("a range of horizons must increase, in 600 steps at most.")
    }

    /// The years from the last date of `panel`. A date counts in whole months, or in steps of more frequent data.
    pub fn years(self, panel: &Panel) -> f64 {
        self.in_steps(panel, panel.frequency())
    }

    fn in_steps(self, panel: &Panel, frequency: Frequency) -> f64 {
        let (origin, step) = (panel.dates()[panel.dates().len() - 1], frequency.step());
        match self {
            When::Horizon(years) => years,
            When::Date(date) if step >= Frequency::Monthly.step() => {
                f64::from(date.year() - origin.year()) + f64::from(date.month() - origin.month()) / 12.0
            }
            When::Date(date) => (date.duration_since(origin).as_hours() as f64 / 24.0 / 365.25 / step).round() * step,
        }
    }
}

/// A length of time or a date, to which a forecast looks ahead.
///
/// ```
/// use hjmkit::{analysis::Horizon, data::Panel};
/// let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?; // It ends in February 1991.
/// assert_eq!(Horizon::parse_all("1992-08")?[0].years(&panel)?, 1.5);
/// assert_eq!(Horizon::parse_all("3m..2y/3m")?.len(), 8);
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Horizon(pub(crate) When);

impl From<f64> for Horizon {
    /// From years.
    fn from(years: f64) -> Horizon {
        Horizon(When::Horizon(years))
    }
}

impl Horizon {
    /// Reads a length of time such as `12m`, a date such as `2027-12-31`, `2027-12` or `2027Q4`, or a range of either
    /// such as `1m..24m` or `2027Q1..2028Q4/6m`.
    pub fn parse_all(text: &str) -> Result<Vec<Horizon>> {
        let refusal = |problem| {
            Error::input(
                format!("{text:?}"),
                format!("this is not a length of time, a date or a range of those: {problem}"),
            )
        };
        Ok(When::parse_all(text).map_err(refusal)?.into_iter().map(Horizon).collect())
    }

    /// The years from the last date of `panel`. In monthly or slower data a date counts by its month.
    pub fn years(self, panel: &Panel) -> Result<f64> {
        self.in_steps(panel, panel.frequency())
    }

    /// The same for a model that knows only steps of this `frequency`.
    pub(crate) fn in_steps(self, panel: &Panel, frequency: Frequency) -> Result<f64> {
        match (self.0, self.0.in_steps(panel, frequency), panel.dates()[panel.dates().len() - 1]) {
            (When::Date(date), ..1e-6, last) => refuse!(
                "--horizon: {date} is not a {frequency} step or more after {last}, the last date of the data. Give a later date, or end the data earlier with --to."
            ),
            (_, years, _) => Ok(years),
        }
    }
}
