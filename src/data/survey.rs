//! The forecasts of one question of a survey.

use jiff::ToSpan;
use serde::{Deserialize, Serialize};

use super::cells::grid::quoted;
use super::{Frequency, same_time};
use crate::data::Date;
use crate::error::{Error, Result};

/// A forecast that is older than this at the next date of the yields is left out.
const MOST_DAYS: i64 = 62;

/// The forecasts of one yield at one horizon, or of its mean over a span of horizons.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Survey {
    /// The name of its column.
    pub name: String,
    /// The maturity of the yield, in years.
    pub maturity: f64,
    /// The first horizon, in years.
    pub start: f64,
    /// The last horizon, which is the first unless the forecast is of a mean.
    pub end: f64,
    /// Each date of publication with its forecast, as a continuously compounded decimal.
    pub forecasts: Vec<(Date, f64)>,
}

impl Survey {
    /// Whether both ask the same, under whatever name.
    pub(crate) fn is_like(&self, other: &Survey) -> bool {
        same_time(self.maturity, other.maturity) && same_time(self.start, other.start) && same_time(self.end, other.end)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let is_ordered = self.forecasts.is_sorted_by(|a, b| a.0 < b.0);
        match self.maturity > 1e-4 && 0.0 <= self.start && self.start <= self.end && self.end <= 100.0 && is_ordered {
            true => Ok(()),
            false => Err(Error::input(
                format!("the survey {}", quoted(&self.name)),
                "it needs a positive maturity, horizons that increase up to 100 years, and one forecast a date.",
            )),
        }
    }

    /// For each of `dates`, the latest forecast that has come out since the date before. The first date has none.
    pub(crate) fn cells(&self, dates: &[Date], frequency: Frequency) -> Vec<Option<f64>> {
        let mut cells = vec![None; dates.len()];
        for &(mut date, value) in &self.forecasts {
            // The end of a month stands for its last trading day, which a weekend and holidays may precede.
            if date == date.last_of_month() && frequency.step() >= Frequency::Monthly.step() {
                date = date.saturating_sub(5.days());
            }
            let t = dates.partition_point(|&own| own < date);
            if t > 0 && dates.get(t).is_some_and(|own| own.duration_since(date).as_hours() <= 24 * MOST_DAYS) {
                cells[t] = Some(value);
            }
        }
        cells
    }
}
