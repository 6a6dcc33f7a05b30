//! How a rate compounds.

use serde::{Deserialize, Serialize};

use crate::choice::choice;

choice! {
    /// How the rates of a file compound. For par yields, how often the bonds pay coupons.
    Compounding {
        /// A price is exp(-y T)
        Continuous,
        /// A price is (1 + y)^-T
        Annual,
        /// A price is (1 + y/2)^-2T
        SemiAnnual,
    }
}

impl Compounding {
    pub(super) fn per_year(self) -> Option<f64> {
        match self {
            Compounding::Continuous => None,
            Compounding::Annual => Some(1.0),
            Compounding::SemiAnnual => Some(2.0),
        }
    }
}
