//! Business days, day counts and payment schedules. No other folder names the crate that supplies them.

mod calendar;
mod schedule;

pub(crate) use calendar::{BusinessDays, YEARS, days};
pub use calendar::{Calendar, Market, Roll};
pub(crate) use schedule::Cycle;
pub use schedule::DayCount;
