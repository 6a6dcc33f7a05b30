//! One draw as a fit file stores it, and the fit that it gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::estimate::estimable::Estimable;
use crate::estimate::problem::Problem;
use crate::estimate::{Engine, Fit, Parameters};
use crate::model::DiscreteParameters;
use crate::model::hjm::RegularParameters;
use crate::numeric::{Var, to_vec};

/// The parameters of a family. Those of discrete time lack their portfolios, which are the fit's.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Drawn {
    Regular(RegularParameters),
    Discrete(DiscreteParameters),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Draw {
    model: Drawn,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    persistent_errors: Option<[Vec<f64>; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    lower_bound: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    survey_sigma: Vec<f64>,
}

fn damaged() -> Error {
    Error::input("posterior", "its draws are not those of this model. Leave them out with --draws 0, or draw again.")
}

impl Draw {
    pub fn new(family: &dyn Estimable, problem: &Problem, point: &Var) -> Option<Draw> {
        Some(Draw {
            model: family.drawn(point.as_slice())?,
            persistent_errors: problem.persistence(point).map(|errors| errors.named().map(|own| to_vec(&own.value))),
            lower_bound: problem.bound_level(point).map(|level| level[0]),
            survey_sigma: problem.survey_deviations(point).map_or(Vec::new(), |deviations| to_vec(&deviations)),
        })
    }

    /// `fit` with what all its draws share. One that was converted goes back to the family in which it was drawn.
    pub fn template(&self, fit: &Fit) -> Result<Fit> {
        let mut template = fit.without_draws();
        let record = &mut template.record;
        (record.estimates, record.implied, record.maxima, record.representation) = Default::default();
        (record.warnings, record.pricing_errors) = Default::default();
        if let (Drawn::Discrete(_), Parameters::Discrete(first)) = (&self.model, &self.fit(&template)?.parameters) {
            template.engine = Engine::Discrete(first.compile()?.map(Arc::new));
        }
        Ok(template)
    }

    pub fn fit(&self, template: &Fit) -> Result<Fit> {
        let mut fit = template.clone();
        let record = &mut fit.record;
        match (&self.model, &mut fit.engine, &mut record.parameters) {
            (Drawn::Regular(drawn), Engine::Hjm(_, own), _) => **own = drawn.clone(),
            (Drawn::Discrete(drawn), _, Parameters::Discrete(own)) => {
                let (weights, error_weights) =
                    (std::mem::take(&mut own.weights), std::mem::take(&mut own.error_weights));
                *own = DiscreteParameters { weights, error_weights, ..drawn.clone() };
            }
            _ => return Err(damaged()),
        }
        if let Some((own, [rho, sigma])) = record.persistent_errors.as_mut().zip(self.persistent_errors.clone()) {
            (own.rho, own.sigma) = (rho, sigma);
        }
        (record.lower_bound, record.survey_sigma) = (self.lower_bound, self.survey_sigma.clone());
        Ok(fit)
    }
}
