//! Lengths of time, such as maturities and horizons, as people write them.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// A length of time, read and printed as `3m`, `10y`, `2w`, `5d` or `1q`.
///
/// ```
/// use hjmkit::data::Tenor;
/// assert_eq!("18m".parse::<Tenor>()?.years(), 1.5);
/// assert_eq!(Tenor::from_years(0.25).to_string(), "3m");
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Tenor(f64);

impl Tenor {
    /// The longest maturity or horizon that is accepted, in years.
    pub(crate) const LONGEST: f64 = 1000.0;

    /// The tenor of this many years.
    pub fn from_years(years: f64) -> Self {
        Tenor(years)
    }

    /// The length in years. A month is 1/12, a week 1/52 and a trading day 1/252.
    pub fn years(self) -> f64 {
        self.0
    }
}

/// Whether two lengths of time in years are the same but for rounding.
pub(crate) fn same_time(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-6
}

impl FromStr for Tenor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
        let per_year = match unit {
            "y" | "yr" | "yrs" | "year" | "years" => Some(1.0),
            "q" | "quarter" | "quarters" => Some(4.0),
            "m" | "mo" | "mos" | "month" | "months" => Some(12.0),
            "w" | "wk" | "week" | "weeks" => Some(52.0),
            "d" | "day" | "days" => Some(252.0),
            _ => None,
        };
        match number.trim().parse::<f64>().ok().zip(per_year).map(|(count, per_year)| count / per_year) {
            Some(years) if (0.0..=Self::LONGEST).contains(&years) => Ok(Tenor(years)),
            _ => Err(Error::input(
                format!("{text:?}"),
                "this is not a length of time from 0 to 1000 years. Write a number and a unit, such as 6m or 10y.",
            )),
        }
    }
}

impl fmt::Display for Tenor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (per_year, unit) in [(1.0, 'y'), (12.0, 'm'), (52.0, 'w'), (252.0, 'd')] {
            let count = (self.0 * per_year).round();
            if same_time(count / per_year, self.0) && (per_year < 50.0 || self.0 < 1.0) {
                return write!(f, "{count}{unit}");
            }
        }
        write!(f, "{}y", (self.0 * 1e8).round() / 1e8)
    }
}
