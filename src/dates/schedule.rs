//! Payment dates, counted back from the last, and the interest that accrues between two dates.

use fasti::calendars::NULL_CALENDAR;
use fasti::{Frequency, Generation, Period, ScheduleBuilder};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::calendar::{civil, serial};
use crate::choice::choice;

choice! {
    /// How the days between two dates become years of interest.
    DayCount {
        /// Actual days, over those of the coupon period (ICMA)
        ActAct,
        /// Actual days, over those of their calendar year
        ActActIsda,
        /// Actual days over 365
        #[serde(rename = "act-365")]
        #[cfg_attr(feature = "cli", value(name = "act-365"))]
        Act365,
        /// Actual days over 360
        #[serde(rename = "act-360")]
        #[cfg_attr(feature = "cli", value(name = "act-360"))]
        Act360,
        /// Months of 30 days, on the bond basis
        #[serde(rename = "30-360")]
        #[cfg_attr(feature = "cli", value(name = "30-360"))]
        Thirty360,
        /// The same, with every 31st taken as the 30th
        #[serde(rename = "30e-360")]
        #[cfg_attr(feature = "cli", value(name = "30e-360"))]
        ThirtyE360,
    }
}

fn ratio(fraction: fasti::Fraction) -> f64 {
    fraction.numerator() as f64 / fraction.denominator() as f64
}

impl DayCount {
    pub(crate) const ALL: [DayCount; 6] = [
        DayCount::ActAct,
        DayCount::Act365,
        DayCount::ThirtyE360,
        DayCount::Thirty360,
        DayCount::Act360,
        DayCount::ActActIsda,
    ];

    /// Without a schedule, both kinds of actual over actual go by calendar years.
    pub(crate) fn years(self, from: Date, to: Date) -> Option<f64> {
        let count: &dyn fasti::DayCount = match self {
            DayCount::ActAct | DayCount::ActActIsda => &fasti::ActActISDA,
            DayCount::Act365 => &fasti::Act365Fixed,
            DayCount::Act360 => &fasti::Act360,
            DayCount::Thirty360 => &fasti::Thirty360Bond,
            DayCount::ThirtyE360 => &fasti::Thirty360European,
        };
        Some(ratio(count.year_fraction(serial(from)?, serial(to)?)))
    }
}

/// Dates that recur every so many months up to a last one.
#[derive(Clone, Copy)]
pub(crate) struct Cycle {
    pub last: Date,
    pub months: i32,
    /// Whether all are month ends if the last is one.
    pub end_of_month: bool,
}

/// The first day of interest, and then the end of each period. None is moved off a closed day.
pub(crate) struct Schedule {
    pub dates: Vec<Date>,
    inner: fasti::Schedule,
    months: i32,
}

impl Cycle {
    /// The date so many periods before the last.
    pub fn back(self, periods: i32) -> Option<Date> {
        let steps = Generation { tenor: Period::Months(self.months), end_of_month: self.end_of_month };
        steps.step(serial(self.last)?, -periods).ok().map(civil)
    }

    /// Its latest date that is not after `date`.
    pub fn at_or_before(self, date: Date) -> Option<Date> {
        let months = 12 * i32::from(self.last.year() - date.year()) + i32::from(self.last.month() - date.month());
        (months / self.months..).map_while(|periods| self.back(periods)).find(|&own| own <= date)
    }

    /// The periods from `start` on. The first is short, unless it ends on a later `first` date.
    pub fn schedule(self, start: Date, first: Option<Date>) -> Option<Schedule> {
        let mut builder =
            ScheduleBuilder::new(serial(start)?, serial(self.last)?, Period::Months(self.months), NULL_CALENDAR)
                .with_end_of_month(self.end_of_month && self.last == self.last.last_of_month());
        if let Some(first) = first.filter(|&first| first < self.last) {
            builder = builder.with_first_date(serial(first)?);
        }
        let inner = builder.build().ok()?;
        Some(Schedule { dates: inner.iter().copied().map(civil).collect(), inner, months: self.months })
    }
}

impl Schedule {
    /// The years of interest between two of its days.
    pub fn years(&self, day_count: DayCount, from: Date, to: Date) -> Option<f64> {
        let frequency = match (day_count, self.months) {
            (DayCount::ActAct, 12) => Frequency::Annual,
            (DayCount::ActAct, 6) => Frequency::Semiannual,
            (DayCount::ActAct, 3) => Frequency::Quarterly,
            (DayCount::ActAct, 1) => Frequency::Monthly,
            _ => return day_count.years(from, to),
        };
        let count = fasti::ActActICMA::new(frequency).bind(&self.inner).ok()?;
        Some(ratio(fasti::DayCount::year_fraction(&count, serial(from)?, serial(to)?)))
    }
}
