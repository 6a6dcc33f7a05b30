//! The timetables of trades on real dates.

use jiff::ToSpan;
use serde::{Deserialize, Serialize};

use super::timetable::{Opening, Period, Timetable};
use super::trade::Kind;
use crate::choice::choice;
use crate::data::{Attachment, BondOptions, Date, PlainBond, ReadOptions, Tenor};
use crate::dates::{BusinessDays, Calendar, Cycle, DayCount, Market, Roll, YEARS, days};
use crate::error::{Error, Result, refuse};
use crate::model::is_multiple;

/// The days of a year, for the curve and the model.
const YEAR: f64 = 365.0;

choice! {
    /// Where a swap has its odd period, if its length is no whole number of periods.
    Stub {
        /// A short period at the start
        ShortFirst,
        /// A long one there
        LongFirst,
        /// A short period at the end
        ShortLast,
        /// A long one there
        LongLast,
    }
}

/// Today's date, and the conventions by which trades get theirs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct TradeDates {
    /// The day from which the curve and the model count, in years of 365 days.
    pub today: Date,
    /// The market, and any convention that differs from its own. `settlement` is the lag of a swap's start too.
    #[serde(default)]
    pub conventions: BondOptions,
    /// The business days from the end of a swap's period to its payment. The default is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub payment_lag: Option<u8>,
    /// Those from an exercise to its effect. The default is the lag of the start for swaps, and none for bonds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub notice: Option<u8>,
    /// The default is a short first period.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stub: Option<Stub>,
}

/// A start or an end.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum TradeTime {
    /// Years from today.
    Years(f64),
    /// A day.
    Date(Date),
}

/// [`TradeDates`] with their calendar.
pub(crate) struct Clock {
    dates: TradeDates,
    holidays: Vec<Date>,
    open: BusinessDays,
    day_count: DayCount,
    lag: i32,
}

fn within_calendars(date: Option<Date>) -> Result<Date> {
    match date.filter(|own| YEARS.contains(&own.year())) {
        Some(date) => Ok(date),
        None => {
            refuse!("the calendars run from {} to {}. Choose dates within those years.", YEARS.start(), YEARS.end())
        }
    }
}

/// By whole months where it can be, and else by days.
fn later(date: Date, years: f64) -> Result<Date> {
    let years = years.clamp(-500.0, 500.0);
    let span = if is_multiple(years, 1.0 / 12.0) {
        ((12.0 * years).round() as i32).months()
    } else {
        ((YEAR * years).round() as i32).days()
    };
    within_calendars(date.checked_add(span).ok())
}

impl TradeDates {
    /// With the conventions of a market, or else with none: Act/365, no lags, and no holidays but weekends.
    pub fn new(today: Date, market: Option<Market>) -> TradeDates {
        TradeDates {
            today,
            conventions: BondOptions { market, ..BondOptions::default() },
            payment_lag: None,
            notice: None,
            stub: None,
        }
    }

    /// The usual time between the payments of a swap, a cap or a bond, if the market is known.
    pub(crate) fn usual_period(&self, kind: Kind) -> Option<f64> {
        match (kind, self.conventions.market) {
            _ if kind.is_bond() => self.conventions.coupons_a_year().map(|count| f64::from(count).recip()),
            (Kind::Cap(_), market) => market.map(|_| 0.25),
            (_, market) => market.map(|_| 1.0),
        }
    }

    pub(crate) fn clock(&self) -> Result<Clock> {
        within_calendars(Some(self.today)).map_err(|error| Error::input("--today", error.text()))?;
        let own = &self.conventions;
        let (calendar, day_count, lag) = match own.market {
            Some(Market::Us) => (Calendar::Sofr, DayCount::Act360, 2),
            Some(Market::Uk) => (Calendar::Uk, DayCount::Act365, 0),
            Some(Market::De | Market::Euro) => (Calendar::Target, DayCount::Act360, 2),
            None => (Calendar::Weekends, DayCount::Act365, 0),
        };
        let lags = [(own.settlement, "--settlement"), (self.payment_lag, "--payment-lag"), (self.notice, "--notice")];
        if let Some((_, flag)) = lags.into_iter().find(|own| own.0 > Some(130)) {
            return Err(Error::input(flag, "this is a number of business days. Give one from 0 to 130."));
        }
        let holidays = own.closed_days(&ReadOptions::default())?;
        // What is stored does not depend on any file.
        let conventions =
            BondOptions { holidays: own.holidays.as_ref().map(|_| Attachment::of_days(&holidays)), ..own.clone() };
        Ok(Clock {
            open: BusinessDays::new(own.calendar.unwrap_or(calendar), &holidays),
            day_count: own.day_count.unwrap_or(day_count),
            lag: own.settlement.unwrap_or(lag).into(),
            dates: TradeDates { conventions, ..self.clone() },
            holidays,
        })
    }
}

impl Clock {
    pub fn dates(&self) -> &TradeDates {
        &self.dates
    }

    fn time(&self, date: Date) -> f64 {
        f64::from(days(self.dates.today, date)) / YEAR
    }

    pub(super) fn timetable(
        &self,
        kind: Kind,
        [start, end]: [TradeTime; 2],
        period: Option<f64>,
        coupon: f64,
    ) -> Result<Timetable> {
        let months = match period.map(|own| (own, (12.0 * own).round())) {
            Some((own, months)) if !(is_multiple(own, 1.0 / 12.0) && (1.0..=1200.0).contains(&months)) => {
                refuse!(
                    "on real dates a period is a whole number of months, and {} is none. Change --period.",
                    Tenor::from_years(own)
                )
            }
            own => own.map(|own| own.1 as i32),
        };
        if kind.is_bond() {
            self.of_bond(kind, [start, end], months.unwrap_or(12), coupon)
        } else {
            self.of_swap(kind, [start, end], months)
        }
    }

    /// The starts of the periods and the last end, none moved off a holiday. Without `months` there is one period.
    fn boundaries(&self, start: Date, end: Date, months: Option<i32>) -> Vec<Date> {
        let (stub, end_of_month) =
            (self.dates.stub.unwrap_or(Stub::ShortFirst), self.dates.conventions.end_of_month == Some(true));
        let Some(months) = months else { return vec![start, end] };
        let is_first = matches!(stub, Stub::ShortFirst | Stub::LongFirst);
        let (cycle, far, way) = if is_first { (end, start, 1) } else { (start, end, -1) };
        let cycle = Cycle { last: cycle, months, end_of_month };
        // An end that was written as a business day is no reason for a stub of a few days.
        let is_inside = |date: &Date| way * days(far, *date) > 7;
        let mut all = Vec::from_iter((1..).map_while(|k| cycle.back(way * k)).take_while(is_inside));
        let is_whole = cycle.back(way * (all.len() as i32 + 1)).is_some_and(|own| days(far, own).abs() <= 7);
        if !is_whole && matches!(stub, Stub::LongFirst | Stub::LongLast) {
            all.pop();
        }
        all.extend([start, end]);
        all.sort();
        all
    }

    /// A start in years is the expiry, and the swap starts the market's lag after that. A date is the start of the swap.
    fn of_swap(&self, kind: Kind, [start, end]: [TradeTime; 2], months: Option<i32>) -> Result<Timetable> {
        let (today, roll) = (self.dates.today, self.dates.conventions.roll.unwrap_or(Roll::ModifiedFollowing));
        let spot = self.open.advanced(self.open.rolled(today, Roll::Following), self.lag);
        let (first, anchor, offset) = match (start, kind) {
            (TradeTime::Years(years), Kind::Swaption(_)) => {
                let expiry = self
                    .open
                    .rolled(later(today, years)?, if years < 0.08 { Roll::Following } else { Roll::ModifiedFollowing });
                let first = self.open.advanced(expiry, self.dates.notice.map_or(self.lag, i32::from));
                (first, first, years)
            }
            (TradeTime::Years(years), _) => (later(spot, years)?, spot, 0.0),
            (TradeTime::Date(date), _) => (within_calendars(Some(date))?, spot, 0.0),
        };
        let last = match end {
            TradeTime::Years(years) => later(anchor, years - offset)?,
            TradeTime::Date(date) => within_calendars(Some(date))?,
        };
        let mut dates =
            Vec::from_iter(self.boundaries(first, last, months).into_iter().map(|own| self.open.rolled(own, roll)));
        dates.dedup();
        if last <= first || dates.len() < 2 {
            refuse!("the maturity, {last}, must come after the start, {first}. Change --end.");
        }
        let (notice, delay) =
            (self.dates.notice.map_or(self.lag, i32::from), self.dates.payment_lag.unwrap_or(0).into());
        let period = |pair: &[Date]| {
            let cycle = months.filter(|&own| {
                self.day_count == DayCount::ActAct && (days(pair[0], pair[1]) - own * 365 / 12).abs() < 7
            });
            let accrual =
                cycle.map(|own| f64::from(own) / 12.0).or(self.day_count.years(pair[0], pair[1])).unwrap_or(0.0);
            Period {
                start: self.time(pair[0]),
                end: self.time(pair[1]),
                paid: self.time(self.open.advanced(pair[1], delay)),
                accrual,
            }
        };
        let opening = |(first, pair): (usize, &[Date])| {
            let date = self.open.advanced(pair[0], -notice);
            Opening { time: self.time(date), date: Some(date), effect: self.time(pair[0]), accrued: 0.0, first }
        };
        Ok(Timetable {
            periods: dates.windows(2).map(period).collect(),
            openings: dates.windows(2).enumerate().map(opening).collect(),
            accrued: 0.0,
            dates: Some([dates[0], dates[dates.len() - 1]]),
        })
    }

    /// The bond has the conventions of the market's government. It may be called at `start`, and with each later coupon.
    fn of_bond(&self, kind: Kind, [start, end]: [TradeTime; 2], months: i32, coupon: f64) -> Result<Timetable> {
        let day = |when: TradeTime| match when {
            TradeTime::Years(years) => later(self.dates.today, years),
            TradeTime::Date(date) => within_calendars(Some(date)),
        };
        let (first, maturity) = (day(start)?, day(end)?);
        let bond = PlainBond::new(&self.dates.conventions, &self.holidays, maturity, months)?;
        let settlement = bond.settlement(self.dates.today);
        if maturity <= settlement.max(first) {
            refuse!(
                "the maturity, {maturity}, must come after the settlement and any --start, {}. Change --end.",
                settlement.max(first)
            );
        }
        let failure = || Error::input("--end", "this bond has no schedule. Check its dates.");
        let (accrued, mut coupons) = bond.coupons(settlement, None).ok_or_else(failure)?;
        // Past dates count too, so that each call keeps its place in the schedule.
        let since =
            if kind == Kind::Bond { Vec::new() } else { bond.coupons(first, Some(false)).ok_or_else(failure)?.1 };
        let later = since.iter().take(since.len().saturating_sub(1)).map(|own| own.0);
        let calls = Vec::from_iter(std::iter::once(first).chain(later));
        if coupon == 0.0 && !matches!(kind, Kind::Callable(_)) {
            coupons.drain(..coupons.len() - 1);
        }
        let starts = std::iter::once(settlement).chain(coupons.iter().map(|own| own.0));
        let period = |(start, &(end, accrual)): (Date, &(Date, f64))| Period {
            start: self.time(start),
            end: self.time(end),
            paid: self.time(end),
            accrual,
        };
        let opening = |&effect: &Date| {
            let date = bond.before(effect, self.dates.notice.unwrap_or(0).into());
            let is_coupon = since.iter().any(|own| own.0 == effect);
            let accrued = if is_coupon { 0.0 } else { bond.coupons(effect, Some(false)).ok_or_else(failure)?.0 };
            let first = coupons.partition_point(|own| own.0 <= effect).min(coupons.len() - 1);
            let time = if effect > settlement { self.time(date) } else { 0.0 };
            Ok(Opening { time, date: Some(date), effect: self.time(effect), accrued, first })
        };
        if matches!(kind, Kind::BondOption(_)) && first <= settlement {
            refuse!("the expiry, {first}, must come after the settlement of the bond, {settlement}. Change --start.");
        }
        Ok(Timetable {
            periods: starts.zip(&coupons).map(period).collect(),
            openings: calls.iter().map(opening).collect::<Result<_>>()?,
            accrued,
            dates: Some([settlement, maturity]),
        })
    }
}
