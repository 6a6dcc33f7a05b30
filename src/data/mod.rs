//! Files to a checked yield panel.

mod bootstrap;
mod calendar;
mod dates;
mod grid;
mod labels;
mod layout;
mod merge;
mod numbers;
mod options;
mod outliers;
mod panel;
mod reading;
mod selection;
mod series;
mod source;
mod table;
mod tenor;
mod text;
mod units;
mod workbook;

pub use calendar::Frequency;
pub use jiff::civil::Date;
pub use options::{Compounding, DateOrder, MaturityUnit, Quote, ReadOptions, Unit};
pub use panel::Panel;
pub(crate) use panel::{interpolation, list_tenors};
pub use reading::Reading;
pub(crate) use selection::period;
pub use series::Series;
pub(crate) use source::{Settled, Source};
pub use tenor::Tenor;
pub(crate) use tenor::same_time;
