//! Files to a checked yield panel.

mod calendar;
mod panel;
mod tenor;

pub use calendar::Frequency;
pub use jiff::civil::Date;
pub use panel::Panel;
pub(crate) use panel::list_tenors;
pub use tenor::Tenor;
pub(crate) use tenor::same_time;
