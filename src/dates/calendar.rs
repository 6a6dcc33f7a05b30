//! Markets, and the days on which they are open.

use fasti::calendars::{NULL_CALENDAR, TARGET, WEEKENDS_ONLY, uk, us};
use fasti::{BusinessDayConvention, CalendarBuilder, OneOff, Rule, Weekend};
use jiff::ToSpan;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::choice::choice;

/// The years in which a bond or a trade may have dates. The calendars reach a little further, so that no step leaves them.
pub(crate) const YEARS: std::ops::RangeInclusive<i16> = 1905..=2195;

choice! {
    /// A market whose conventions are known.
    Market {
        /// US Treasuries, and SOFR swaps
        Us,
        /// Gilts, and SONIA swaps
        Uk,
        /// German federal bonds, and euro swaps
        De,
        /// The same
        Euro,
    }
}

choice! {
    /// The days on which a market is closed.
    Calendar {
        /// Those of the US government bond market
        Us,
        /// The same, and every Good Friday
        Sofr,
        /// Those of England and Wales
        Uk,
        /// Those of the euro's payment system
        Target,
        /// Saturdays and Sundays
        Weekends,
        /// Fridays and Saturdays
        FridaySaturday,
        /// Every day counts
        None,
    }
}

choice! {
    /// Where a payment goes that falls on a closed day.
    Roll {
        /// It stays there
        None,
        /// To the next business day
        Following,
        /// The same, or to the business day before if the next is in another month
        ModifiedFollowing,
        /// To the business day before
        Preceding,
    }
}

/// The days from one date to another.
pub(crate) fn days(from: Date, to: Date) -> i32 {
    (to.duration_since(from).as_hours() / 24) as i32
}

pub(super) fn serial(date: Date) -> Option<fasti::Date> {
    let month = fasti::Month::try_from_u8(date.month() as u8).ok()?;
    fasti::Date::from_ymd(date.year().try_into().ok()?, month, date.day() as u8).ok()
}

pub(super) fn civil(date: fasti::Date) -> Date {
    let (year, month, day) = date.to_ymd();
    Date::constant(year.get() as i16, month.get() as i8, day as i8)
}

/// A calendar with any further holidays.
#[derive(Clone, Debug)]
pub(crate) struct BusinessDays(CalendarBuilder);

impl BusinessDays {
    pub fn new(calendar: Calendar, holidays: &[Date]) -> BusinessDays {
        // The crate lacks the holiday of the royal wedding.
        let (known, lacking): (_, &[Date]) = match calendar {
            Calendar::Us => (us::GOVERNMENT_BOND, &[]),
            Calendar::Sofr => (us::SOFR, &[]),
            Calendar::Uk => (uk::SETTLEMENT, &[const { Date::constant(2011, 4, 29) }]),
            Calendar::Target => (TARGET, &[]),
            Calendar::Weekends => (WEEKENDS_ONLY, &[]),
            Calendar::FridaySaturday => (fasti::Calendar { weekend: Weekend::FRI_SAT, ..WEEKENDS_ONLY }, &[]),
            Calendar::None => (NULL_CALENDAR, &[]),
        };
        let more = lacking.iter().chain(holidays).filter_map(|&day| Some(Rule::OneOff(OneOff::new(serial(day)?))));
        BusinessDays(more.fold(CalendarBuilder::from_calendar(known), CalendarBuilder::with_rule))
    }

    /// So many business days later, or earlier. Zero leaves even a closed day where it is.
    pub fn advanced(&self, date: Date, count: i32) -> Date {
        let roll = if count > 0 { Roll::Following } else { Roll::Preceding };
        (0..count.abs()).fold(date, |date, _| self.rolled(date.saturating_add(count.signum().days()), roll))
    }

    pub fn rolled(&self, date: Date, roll: Roll) -> Date {
        let convention = match roll {
            Roll::None => return date,
            Roll::Following => BusinessDayConvention::Following,
            Roll::ModifiedFollowing => BusinessDayConvention::ModifiedFollowing,
            Roll::Preceding => BusinessDayConvention::Preceding,
        };
        serial(date).and_then(|own| self.0.view().adjust(own, convention).ok()).map_or(date, civil)
    }
}
