//! The data of inflation: a curve of real yields or of what stands for them, and a price index.

mod kept;
mod prices;
mod real;

pub use kept::RealQuote;
pub(crate) use kept::{InflationData, PriceChanges, RealCurve};
