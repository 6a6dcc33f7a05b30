//! The data of inflation, as a panel and a fit keep them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::choice::choice;
use crate::data::Date;

choice! {
    /// What the market for inflation quotes.
    RealQuote {
        /// The zero yields of indexed bonds
        Yields,
        /// Nominal zero yields less those
        Breakevens,
        /// The rates of zero-coupon inflation swaps
        Swaps,
    }
}

/// Continuously compounded decimals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RealCurve {
    pub quote: RealQuote,
    pub maturities: Vec<f64>,
    pub dates: Vec<Date>,
    pub rates: Vec<Vec<Option<f64>>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PriceChanges {
    pub name: String,
    /// The years over which each is taken.
    pub period: f64,
    /// The years from the end of a period to its publication.
    pub lag: f64,
    /// Each date of publication with its log change per year.
    pub changes: Vec<(Date, f64)>,
}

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
