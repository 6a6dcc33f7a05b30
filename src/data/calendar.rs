//! The time step of a sample, and the place of each date on that grid.

use jiff::ToSpan;
use jiff::civil::{Date, Weekday};
use serde::{Deserialize, Serialize};

/// How often a panel is observed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Frequency {
    /// Every day, weekends included: 365 steps a year.
    #[serde(alias = "calendar-daily")]
    CalendarDaily,
    /// Trading days: 252 steps a year. Weekends and holidays take no time.
    Daily,
    /// 52 steps a year.
    Weekly,
    /// 12 steps a year.
    Monthly,
    /// 4 steps a year.
    Quarterly,
    /// 2 steps a year.
    #[serde(alias = "half-yearly")]
    HalfYearly,
    /// 1 step a year.
    Annual,
}

fn days(from: Date, to: Date) -> i64 {
    to.duration_since(from).as_hours() / 24
}

fn months(from: Date, to: Date) -> i64 {
    12 * i64::from(to.year() - from.year()) + i64::from(to.month() - from.month())
}

fn weekdays(from: Date, to: Date) -> i64 {
    let (span, start) = (days(from, to), i64::from(from.weekday().to_monday_zero_offset()));
    span / 7 * 5 + (1..=span % 7).filter(|d| (start + d) % 7 < 5).count() as i64
}

fn median(mut values: Vec<i64>) -> i64 {
    values.sort_unstable();
    values.get(values.len().saturating_sub(1) / 2).copied().unwrap_or(0)
}

impl Frequency {
    /// One step in years.
    pub fn step(self) -> f64 {
        1.0 / match self {
            Frequency::CalendarDaily => 365.0,
            Frequency::Daily => 252.0,
            Frequency::Weekly => 52.0,
            Frequency::Monthly => 12.0,
            Frequency::Quarterly => 4.0,
            Frequency::HalfYearly => 2.0,
            Frequency::Annual => 1.0,
        }
    }

    /// The coarsest grid that gives each of the increasing `dates` a place of its own.
    pub(crate) fn of(dates: &[Date]) -> Frequency {
        let gaps = |measure: fn(Date, Date) -> i64| dates.windows(2).map(|w| measure(w[0], w[1])).collect::<Vec<_>>();
        let (in_days, in_months) = (gaps(days), gaps(months));
        let typical = median(in_days.clone());
        if dates.len() < 2 || (typical >= 26 && in_months.iter().all(|&m| m > 0)) {
            return match in_months.iter().fold(0, |g, &m| num_integer::gcd(g, m)) {
                0 => Frequency::Monthly,
                g if g % 12 == 0 => Frequency::Annual,
                g if g % 6 == 0 => Frequency::HalfYearly,
                g if g % 3 == 0 => Frequency::Quarterly,
                _ => Frequency::Monthly,
            };
        }
        // A holiday moves a weekly date by a day or two, and the last week may be unfinished.
        if typical >= 6 && in_days.iter().filter(|&&d| d < 4).count() <= 1 + dates.len() / 50 {
            return Frequency::Weekly;
        }
        let sundays = dates.iter().filter(|d| d.weekday() == Weekday::Sunday).count();
        let saturdays = dates.iter().filter(|d| d.weekday() == Weekday::Saturday).count();
        if sundays.min(saturdays) * 10 > dates.len() { Frequency::CalendarDaily } else { Frequency::Daily }
    }

    /// The number of steps from the first date to each date.
    pub(crate) fn ticks(self, dates: &[Date]) -> Vec<usize> {
        let every_day = median(dates.windows(2).map(|w| weekdays(w[0], w[1])).collect()) <= 1;
        let steps = |from, to| match self {
            Frequency::CalendarDaily => days(from, to),
            // Up to two closed weekdays in a row are holidays; a longer gap is missing data.
            Frequency::Daily if every_day && weekdays(from, to) <= 3 => 1,
            Frequency::Daily => weekdays(from, to),
            Frequency::Weekly => (days(from, to) + 3) / 7,
            _ => months(from, to) / (self.step() * 12.0).round() as i64,
        };
        let mut ticks = vec![0; dates.len()];
        for t in 1..dates.len() {
            ticks[t] = ticks[t - 1] + steps(dates[t - 1], dates[t]).max(1) as usize;
        }
        ticks
    }

    /// The date `years` after `date`, which are whole steps. Trading days leave out holidays, so from a month on they go
    /// by the calendar.
    pub(crate) fn after(self, date: Date, years: f64) -> Option<Date> {
        let (whole_months, steps) = match self {
            Frequency::Daily => ((12.0 * years + 1e-6).floor(), (years / self.step()).round() % 21.0),
            _ => (0.0, (years / self.step()).round()),
        };
        let start = date.checked_add((whole_months as i64).months()).ok()?;
        (0..steps as usize).try_fold(start, |date, _| self.next(date))
    }

    /// The date of a horizon that is a whole number of steps, or of weeks or months that are longer than one.
    pub(crate) fn date_of(self, date: Date, years: f64) -> Option<Date> {
        let whole =
            |per_year: f64| Some((years * per_year).round()).filter(|count| (count / per_year - years).abs() < 1e-6);
        match (whole(1.0 / self.step()), whole(12.0), whole(52.0)) {
            (Some(_), ..) => self.after(date, years),
            _ if years < self.step() => None,
            (_, Some(months), _) => date.checked_add((months as i64).months()).ok(),
            (.., weeks) => date.checked_add((weeks? as i64).weeks()).ok(),
        }
    }

    /// The date one step after `date`; month ends stay month ends. `None` past the year 9999.
    pub(crate) fn next(self, date: Date) -> Option<Date> {
        match self {
            Frequency::CalendarDaily => date.tomorrow().ok(),
            Frequency::Daily => date.series(1.day()).skip(1).find(|d| d.weekday().to_monday_zero_offset() < 5),
            Frequency::Weekly => date.checked_add(7.days()).ok(),
            _ => {
                let next = date.checked_add(((self.step() * 12.0).round() as i64).months()).ok()?;
                Some(if date.day() >= 28 { next.last_of_month() } else { next })
            }
        }
    }
}

impl std::fmt::Display for Frequency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Frequency::CalendarDaily => "calendar-daily",
            Frequency::Daily => "daily",
            Frequency::Weekly => "weekly",
            Frequency::Monthly => "monthly",
            Frequency::Quarterly => "quarterly",
            Frequency::HalfYearly => "half-yearly",
            Frequency::Annual => "annual",
        })
    }
}
