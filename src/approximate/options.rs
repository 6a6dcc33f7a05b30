//! What to approximate with.

use serde::{Deserialize, Serialize};

use crate::calibrate::VolatilityUnit;
use crate::choice::choice;

/// All that `hjmkit approximate` takes, but for the volatility. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct ApproximationOptions {
    /// The most states. The default is the degree if there is one, or else the fewest with an error of 1%.
    pub states: Option<usize>,
    /// The error is measured up to this maturity in years: by default 30, or the last of a table.
    pub max_maturity: Option<f64>,
    /// A number for each parameter.
    pub set: Vec<(String, f64)>,
    /// The unit of a table, where its labels and its size do not show it.
    pub vol_unit: Option<VolatilityUnit>,
    /// What the volatilities are of. The default is forward rates, unless the labels of a table name yields.
    pub vol_of: Option<VolatilityOf>,
    /// For a panel, the number of principal components. The default is three, or fewer with few maturities.
    pub factors: Option<usize>,
}

choice! {
    /// The rates whose volatility is given.
    VolatilityOf {
        /// Instantaneous forward rates
        Forwards,
        /// Zero yields, which average those over the maturity
        Yields,
    }
}
