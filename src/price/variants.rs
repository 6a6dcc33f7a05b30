//! A model with each of its parameters moved a little.

use std::collections::BTreeMap;

use super::motion::{Matrices, matrices_of};
use crate::error::Result;
use crate::model::Pricing;
use crate::model::hjm::Hjm;

/// A parameter moves by this share of its size, which counts as a hundredth at least.
pub(super) const STEP: f64 = 1e-6;

/// How the model moves with its parameters.
#[derive(Clone, Debug, Default)]
pub(crate) struct Variants {
    /// The model, in the form that the others have.
    pub(super) base: Option<Matrices>,
    /// Each parameter, its change, and the model after that.
    pub(super) moved: Vec<(String, f64, Matrices)>,
    /// Each quote, with the derivatives in it of the parameters and then of the pieces of the scale.
    pub quotes: Vec<(String, Vec<f64>)>,
}

impl Variants {
    /// Of a fit or a calibration.
    pub fn of_hjm(hjm: &Hjm, named: &BTreeMap<String, f64>) -> Variants {
        let (names, values) = hjm.named_values(named);
        Variants::new(&names, &values, &|values| hjm.pricing_at(&names, values))
    }

    /// None if `model` fails at these values. Each moves towards zero, so that a correlation of one can.
    pub fn new(names: &[&str], values: &[f64], model: &dyn Fn(&[f64]) -> Result<Pricing>) -> Variants {
        let moved = |(i, name): (usize, &&str)| {
            let (mut own, step) = (values.to_vec(), STEP * values[i].abs().max(0.01));
            let mut tries = [-step.copysign(values[i]), step.copysign(values[i])].into_iter();
            tries.find_map(|change| {
                own[i] = values[i] + change;
                Some((name.to_string(), change, matrices_of(&model(&own).ok()?)))
            })
        };
        let both = model(values).ok().zip(names.iter().enumerate().map(moved).collect());
        both.map_or_else(Variants::default, |(base, moved)| Variants {
            base: Some(matrices_of(&base)),
            moved,
            quotes: Vec::new(),
        })
    }
}
