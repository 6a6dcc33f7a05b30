//! The answer to whether one model is nested in another.

use serde::Serialize;

use super::certificate::Certificate;
use crate::realization::{Model, ModelReading};

/// The answer to whether one model is nested in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Proven, by a certificate.
    Nested,
    /// Disproven, by an invariant.
    NotNested,
    /// Neither was found.
    Undecided,
    /// Proven where the parameters meet the conditions, which are inequalities.
    Conditional,
}

/// The result of [`Model::nest_in`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Nesting {
    /// The name of the outer model.
    pub outer: String,
    /// That model as it was understood.
    pub outer_reading: ModelReading,
    /// The answer.
    pub verdict: Verdict,
    /// The grounds for it.
    pub reason: String,
    /// Whether a model that is not nested is shown to be a limit of the outer one, as when roots merge.
    pub limit: bool,
    /// What the inner parameters must meet for a conditional nesting, or for the limit.
    pub conditions: Vec<String>,
    /// The proof of a nesting.
    pub certificate: Option<Certificate>,
}

impl Nesting {
    pub(super) fn new(outer: &Model, verdict: Verdict, reason: impl Into<String>) -> Nesting {
        let (outer, reason) = (outer.name().into(), reason.into());
        Nesting {
            outer,
            outer_reading: ModelReading::default(),
            verdict,
            reason,
            limit: false,
            conditions: Vec::new(),
            certificate: None,
        }
    }
}
