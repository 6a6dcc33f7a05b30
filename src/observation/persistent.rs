//! Measurement errors that persist.
//!
//! What a few factors leave of a published curve is a few shapes, which change slowly. So the error of a date is
//!
//! ```text
//! e(t) = Σ shapeᵢ · fᵢ(t) + independent errors,        fᵢ(t) = ρᵢ fᵢ(t−1) + uᵢ(t)
//! ```
//!
//! The `fᵢ` are more states of the filter, after those of the model. So missing cells, other frequencies and forecasts
//! need nothing special, and the cost stays linear in the maturities.

use std::sync::Arc;

use super::error_states::ErrorStates;
use super::parameter::{Parameter, Scale};
use super::{Block, Stored};
use crate::error::{Error, Result};
use crate::model::{MOST_GROWTH, MOST_PERSISTENT, PersistentErrors, listed, shaped};
use crate::numeric::{Mat, Products, Var, to_vec};

pub(crate) struct Persistent {
    errors: PersistentErrors,
    shapes: Arc<(Vec<f64>, Mat)>,
}

impl Persistent {
    pub fn new(errors: &PersistentErrors) -> Result<Persistent> {
        let (PersistentErrors { maturities, shapes, rho, sigma, .. }, key) = (errors, "persistent_errors");
        let is_increasing = maturities.windows(2).all(|pair| pair[0] < pair[1]);
        if !(is_increasing && (1e-3..=1.0).contains(&errors.time_step) && (1..=32).contains(&shapes.len())) {
            let problem = "maturities must increase, the time step be from a day to a year, and the shapes be 1 to 32";
            return Err(Error::input(key, problem));
        }
        let both = [
            listed(rho, shapes.len(), "persistent_errors.rho")?,
            listed(sigma, shapes.len(), "persistent_errors.sigma")?,
        ];
        if !both.iter().flatten().all(|value| (0.0..1.0).contains(value)) {
            return Err(Error::input(key, "each rho and each sigma must be at least 0 and below 1"));
        }
        // A file that was typed in need not give the bounds.
        let most = |(i, &own): (usize, &f64)| errors.most_sigma.get(i).map_or(MOST_GROWTH * own, |most| most.max(own));
        let shapes = shaped(shapes, (shapes.len(), maturities.len()), "persistent_errors.shapes")?.t();
        Ok(Persistent {
            errors: PersistentErrors { most_sigma: sigma.iter().enumerate().map(most).collect(), ..errors.clone() },
            shapes: Arc::new((maturities.clone(), shapes)),
        })
    }
}

impl Block for Persistent {
    fn parameters(&self) -> Vec<Parameter> {
        let PersistentErrors { rho, sigma, most_sigma, time_step, .. } = &self.errors;
        let shares = vec![Scale::Share { most: MOST_PERSISTENT.powf(*time_step) }; rho.len()];
        let sizes = most_sigma.iter().map(|&most| Scale::Below { most }).collect();
        let both = [("error_rho", rho.clone(), shares), ("error_sigma", sigma.clone(), sizes)];
        both.map(|(key, values, scales)| Parameter { key, rank: 1, values, scales, on_bound: None }).into()
    }

    fn store(&self, values: &[Var], stored: &mut Stored) {
        // The sine of a multiple of π is zero but for rounding.
        let (rho, sigma) = (to_vec(&values[0].map(|rho| if rho < 1e-25 { 0.0 } else { rho })), to_vec(&values[1]));
        stored.persistent_errors = Some(PersistentErrors { rho, sigma, ..self.errors.clone() });
    }

    fn states(&self, values: &[Var]) -> Option<ErrorStates> {
        let (rho, sigma) = (values[0].clone(), values[1].clone());
        Some(ErrorStates { shapes: self.shapes.clone(), rho, sigma, step: self.errors.time_step })
    }
}
