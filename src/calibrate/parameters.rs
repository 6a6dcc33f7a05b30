//! The parameters of a calibration.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::HjmParameters;
use crate::model::hjm::{Hjm, Point};

/// A volatility with numbers. The fields are as in [`HjmParameters`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CalibratedParameters {
    /// The states of each root.
    pub blocks: Vec<usize>,
    /// The roots, per year.
    pub k: Vec<f64>,
    /// The frequency of each root, if any oscillates.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frequencies: Vec<f64>,
    /// Ω, states by factors.
    pub omega: Vec<Vec<f64>>,
    /// The values of the model's own parameters.
    pub named: BTreeMap<String, f64>,
}

impl CalibratedParameters {
    pub(super) fn of(hjm: &Hjm, point: &Point) -> Option<CalibratedParameters> {
        let HjmParameters { blocks, k, frequencies, omega, mut named, .. } = hjm.parameters(&hjm.normalized(point))?;
        // Today's curve takes the place of any constant of the drift.
        named.retain(|name, _| hjm.model.parameters.iter().any(|own| own.name() == name));
        Some(CalibratedParameters { blocks, k, frequencies, omega, named })
    }
}
