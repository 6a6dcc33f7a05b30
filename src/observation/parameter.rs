//! The parameters of a block, and the free coordinates in which they are searched.

use std::f64::consts::FRAC_PI_2;

use crate::model::{CoordinatePrior, PERCENT, noise_coordinate};

/// How a value follows from its coordinate `u`. Each bound is a stationary point of it.
#[derive(Clone, Copy)]
pub(crate) enum Scale {
    /// `u` percent.
    Percent,
    /// `most · sin² u`.
    Share { most: f64 },
    /// From `least` to `most`, by the share `sin² u`.
    Between { least: f64, most: f64 },
    /// `most · exp(−u²)`.
    Below { most: f64 },
    /// `least · cosh u`.
    Above { least: f64 },
}

impl Scale {
    /// The value and its slope.
    pub fn value(self, u: f64) -> (f64, f64) {
        match self {
            Scale::Percent => (PERCENT * u, PERCENT),
            Scale::Share { most } => (most * u.sin().powi(2), most * (2.0 * u).sin()),
            Scale::Between { least, most } => {
                let (above, slope) = Scale::Share { most: most - least }.value(u);
                (least + above, slope)
            }
            Scale::Below { most } => (most * (-u * u).exp(), -2.0 * u * most * (-u * u).exp()),
            Scale::Above { least } => (least * u.cosh(), least * u.sinh()),
        }
    }

    pub fn coordinate(self, value: f64) -> f64 {
        match self {
            Scale::Percent => value / PERCENT,
            Scale::Share { most } => (value / most).min(1.0).sqrt().asin(),
            Scale::Between { least, most } => Scale::Share { most: most - least }.coordinate((value - least).max(0.0)),
            Scale::Below { most } => (most / value).ln().sqrt(),
            Scale::Above { least } => noise_coordinate(value, least),
        }
    }

    pub fn prior(self) -> CoordinatePrior {
        match self {
            Scale::Percent => CoordinatePrior::Wide,
            Scale::Share { .. } | Scale::Between { .. } => CoordinatePrior::SquaredSine,
            Scale::Below { .. } => CoordinatePrior::Bell,
            Scale::Above { least } => CoordinatePrior::Deviation { least },
        }
    }

    /// The coordinate nearest to `u` that is on a bound.
    pub fn nearest_bound(self, u: f64) -> Option<f64> {
        match self {
            Scale::Percent => None,
            Scale::Share { .. } | Scale::Between { .. } => Some((u / FRAC_PI_2).round() * FRAC_PI_2),
            Scale::Below { .. } | Scale::Above { .. } => Some(0.0),
        }
    }
}

/// A number or a vector.
#[derive(Default)]
pub(crate) struct Parameter {
    /// Its name in the summary, and how many indices an entry has.
    pub key: &'static str,
    pub rank: usize,
    /// Those of a fit, or those from which a search starts.
    pub values: Vec<f64>,
    /// One for each value, or none if they are given.
    pub scales: Vec<Scale>,
    /// What to say of an entry that ends on a bound.
    pub on_bound: Option<&'static str>,
}
