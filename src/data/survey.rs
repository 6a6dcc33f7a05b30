//! The forecasts of one question of a survey.

use jiff::ToSpan;
use serde::{Deserialize, Serialize};

use super::cells::grid::quoted;
use super::{Frequency, same_time};
use crate::data::Date;
use crate::error::{Error, Result};

/// A forecast that is older than this at the next date of the yields is left out.
const MOST_DAYS: i64 = 62;

/// The forecasts of one yield at one horizon, of its mean over a span of horizons, or of inflation over such a span.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Survey {
    /// The name of its column.
    pub name: String,
    /// Whether it is of inflation.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub of_inflation: bool,
    /// The maturity of the yield, or the length of the span of inflation, in years.
    pub maturity: f64,
    /// The first horizon, in years.
    pub start: f64,
    /// The last horizon, which is the first unless the forecast is of a mean.
    pub end: f64,
    /// Each date of publication with its forecast, as a continuously compounded decimal.
    pub forecasts: Vec<(Date, f64)>,
}

pub(super) fn last_weekday(date: Date) -> Date {
    date.saturating_sub((date.weekday().to_monday_zero_offset() - 4).max(0).days())
}

impl Survey {
    /// Whether both ask the same, under whatever name.
    pub(crate) fn is_like(&self, other: &Survey) -> bool {
        self.of_inflation == other.of_inflation
            && same_time(self.maturity, other.maturity)
            && same_time(self.start, other.start)
            && same_time(self.end, other.end)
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

    /// Moves each forecast of a month's end to the last trading day among `dates`, where a holiday comes between them.
    pub(crate) fn before_holidays(mut self, dates: &[Date], frequency: Frequency) -> Survey {
        let mut before = Date::MIN;
        for (date, _) in self.forecasts.iter_mut().filter(|_| frequency.step() >= Frequency::Monthly.step()) {
            let last = dates[..dates.partition_point(|own| own <= date)].last().filter(|&&own| own > before);
            let is_eve = |own: &&Date| (date.saturating_sub(4.days())..last_weekday(*date)).contains(own);
            *date = *last.filter(is_eve).filter(|_| *date == date.last_of_month()).unwrap_or(date);
            before = *date;
        }
        self
    }

    /// For each of `dates`, the latest forecast that has come out since the date before. The first date has none.
    pub(crate) fn cells(&self, dates: &[Date], frequency: Frequency) -> Vec<Option<f64>> {
        let mut cells = vec![None; dates.len()];
        for &(mut date, value) in &self.forecasts {
            // The end of a month stands for its last trading day.
            if date == date.last_of_month() && frequency.step() >= Frequency::Monthly.step() {
                date = last_weekday(date);
            }
            let t = dates.partition_point(|&own| own < date);
            if t > 0 && dates.get(t).is_some_and(|own| own.duration_since(date).as_hours() <= 24 * MOST_DAYS) {
                cells[t] = Some(value);
            }
        }
        cells
    }
}
