//! The likelihood that the search climbs, for other optimisers and samplers.

use super::checks::frame;
use super::climb::Landscape;
use super::hjm_fit::Context;
use super::{Engine, Fit, Parameters, Specification};
use crate::data::Panel;
use crate::error::{Result, refuse};
use crate::model::discrete::Chart;
use crate::numeric::Var;

/// The log-likelihood of a model on a panel, as a function of free coordinates. See [`Fit::with_objective`].
///
/// The coordinates are those of the search: well scaled, and without bounds but for the stability of the dynamics.
/// Their meaning depends on the panel and may change between releases.
pub struct Objective<'a> {
    landscape: &'a dyn Landscape,
    point: Vec<f64>,
}

impl Objective<'_> {
    /// The coordinates of the fit.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    fn at(&self, point: &Var) -> Option<Var> {
        (point.len() == self.point.len())
            .then(|| self.landscape.likelihood(point, false))??
            .0
            .value(self.landscape.sample())
    }

    /// The log-likelihood. `None` where there is none, as with unstable dynamics, or if `point` has another length.
    pub fn value(&self, point: &[f64]) -> Option<f64> {
        self.at(&Var::vector(point)).map(|value| value[0])
    }

    /// The log-likelihood and its exact gradient.
    pub fn value_and_gradient(&self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        Var::differentiate(point, |point| self.at(point))
    }
}

impl Fit {
    /// Lends `work` the likelihood of this fit's model on `panel`.
    pub fn with_objective<T>(&self, panel: &Panel, work: impl FnOnce(&Objective) -> T) -> Result<T> {
        let estimator = self.estimator()?;
        super::checks::check_request(&estimator, panel)?;
        let lend = |landscape: &dyn Landscape, point: Option<Vec<f64>>| match point {
            Some(point) => Ok(work(&Objective { landscape, point })),
            None => refuse!(
                "the fit has no coordinates on this panel. Use one with the maturities and macro series of the fit."
            ),
        };
        match (&self.engine, &self.parameters, &estimator.specification) {
            (Engine::Hjm(hjm, point), ..) => {
                let context = Context::new(&estimator, panel, hjm.factors, estimator.history)?;
                let chart = context.chart(hjm);
                lend(
                    &chart,
                    (point.lambda2.ncols() == chart.all_states())
                        .then(|| chart.coordinates(point))
                        .flatten()
                        .map(|parts| parts.to_vec()),
                )
            }
            (_, Parameters::Discrete(_), Specification::Discrete(model)) => {
                let frame = frame(panel, model.factors.min(panel.maturities().len()))?;
                let chart = Chart::new(model, panel, &frame, &estimator.bounds)?;
                lend(&chart, super::discrete_fit::carried_over(&chart, self))
            }
            _ => refuse!("the settings of this fit do not belong to its parameters"),
        }
    }
}
