//! The data of inflation: a curve of real yields or of what stands for them, and a price index.

mod prices;
mod real;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use self::prices::PriceChanges;
pub(crate) use self::real::RealCurve;
pub use self::real::RealQuote;

/// Each is on its own dates, so it serves any part of a panel.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct InflationData {
    pub real: Option<Arc<RealCurve>>,
    pub prices: Option<Arc<PriceChanges>>,
}

impl InflationData {
    pub fn is_empty(&self) -> bool {
        self.real.is_none() && self.prices.is_none()
    }
}
