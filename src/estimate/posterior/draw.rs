//! One draw as a fit file stores it, and the fit that it gives.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::estimate::fitted::draws::{Draw, Drawn};
use crate::estimate::maximise::{Estimable, Problem};
use crate::estimate::{Engine, Fit, Parameters};
use crate::model::DiscreteParameters;
use crate::numeric::Var;

fn damaged() -> Error {
    Error::input("posterior", "its draws are not those of this model. Leave them out with `--draws 0`, or draw again.")
}

impl Draw {
    pub fn new(family: &dyn Estimable, problem: &Problem, point: &Var) -> Option<Draw> {
        Some(Draw::of(family.drawn(point.as_slice())?, problem.blocks.stored(&problem.of_blocks(point))))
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
        self.store_in(record).ok_or_else(damaged)?;
        Ok(fit)
    }
}
