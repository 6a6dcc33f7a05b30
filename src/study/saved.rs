//! A fit as a study's folder keeps it.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::estimate::{Fit, FitRecord, Memory};

/// A fit file, with what later fits take from its search.
#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    #[serde(flatten)]
    record: FitRecord,
    search: Memory,
}

impl Saved {
    pub fn of(fit: &Fit) -> Saved {
        Saved { record: FitRecord::clone(fit), search: fit.memory.clone() }
    }

    pub fn restored(self) -> Result<Fit> {
        let mut fit = Fit::compile(self.record)?;
        fit.memory = self.search;
        Ok(fit)
    }
}
