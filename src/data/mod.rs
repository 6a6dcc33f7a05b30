//! Files to a checked yield panel.

mod calendar;
mod cells;
mod headers;
mod options;
mod others;
mod panel;
mod quotation;
mod spline;
mod survey;
mod tables;
mod tenor;
mod yields;

pub use calendar::Frequency;
pub(crate) use cells::workbook::is_workbook;
pub use jiff::civil::Date;
pub use options::{Compounding, DateOrder, MaturityUnit, Quote, ReadOptions, Unit};
pub use others::quotes::Quotes;
pub(crate) use others::quotes::{Strike, WrittenQuote};
pub use others::series::Series;
pub use others::volatilities::Volatilities;
pub use panel::Panel;
pub(crate) use panel::{interpolation, list_tenors};
pub(crate) use quotation::{Quotation, coupon_dates};
pub(crate) use spline::Spline;
pub use survey::Survey;
pub(crate) use tables::sheet::Sheet;
pub use tenor::Tenor;
pub(crate) use tenor::same_time;
pub use yields::curve::Curve;
pub use yields::reading::Reading;
pub(crate) use yields::selection::{period, thin};
pub(crate) use yields::source::{Settled, Source};
