//! The likelihood of a fit's model, for other optimisers and samplers.

use std::marker::PhantomData;

use super::problem::Problem;
use crate::data::Panel;
use crate::error::{Result, refuse};
use crate::estimate::{Fit, families};
use crate::model::Named;
use crate::numeric::Var;

/// The log-likelihood of a model on a panel, as a function of free coordinates. See [`Fit::objective_on`].
///
/// The coordinates are those of the search: well scaled, and without bounds but for the stability of the dynamics.
/// Their meaning depends on the panel and may change between releases. A unit root and short memory are built into
/// them. Held parameters are not, and the value leaves out any shrinkage.
pub struct Objective<'a> {
    problem: Problem,
    point: Vec<f64>,
    lifetime: PhantomData<&'a ()>,
}

impl Objective<'_> {
    /// The coordinates of the fit.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    fn at(&self, point: &Var) -> Option<Var> {
        let terms = (point.len() == self.point.len()).then(|| self.problem.terms(point, false))??;
        terms.likelihood.value(&self.problem.sample)
    }

    /// The log-likelihood. `None` where there is none, as with unstable dynamics, or if `point` has another length.
    pub fn value(&self, point: &[f64]) -> Option<f64> {
        self.at(&Var::vector(point)).map(|value| value[0])
    }

    /// The log-likelihood and its exact gradient.
    pub fn value_and_gradient(&self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        Var::differentiate(point, |point| self.at(point))
    }

    /// The log-likelihood less the penalty of [`Estimator::shrink`](crate::estimate::Estimator::shrink), and its exact
    /// gradient.
    pub fn penalised_value_and_gradient(&self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        (point.len() == self.point.len()).then_some(())?;
        Var::differentiate(point, |point| self.problem.values(point, false).map(|[_, objective, _]| objective))
    }

    /// The names and values of the parameters at a point.
    pub fn parameters(&self, point: &[f64]) -> Option<Vec<(String, f64)>> {
        let named = (point.len() == self.point.len()).then(|| self.problem.named(&Var::vector(point)))??;
        Some(named.iter().flat_map(Named::values).collect())
    }
}

impl Fit {
    /// The likelihood of this fit's model on `panel`.
    pub fn objective_on(&self, panel: &Panel) -> Result<Objective<'static>> {
        if self.first_state.is_some() {
            refuse!(
                "the objective starts from the stationary distribution, and this fit file states a first_state. Remove that key."
            );
        }
        let (task, family) = families::prepare(&self.estimator()?.starts(0), panel, &Default::default())?;
        let Some(point) = family.coordinates_of(self) else {
            refuse!(
                "the fit has no coordinates on this panel. Use one with the maturities and macro series of the fit."
            )
        };
        let problem = Problem::new(&task, family, Vec::new())?;
        Ok(Objective { point: problem.completed(point), problem, lifetime: PhantomData })
    }

    /// Lends `work` the likelihood of this fit's model on `panel`.
    pub fn with_objective<T>(&self, panel: &Panel, work: impl FnOnce(&Objective) -> T) -> Result<T> {
        Ok(work(&self.objective_on(panel)?))
    }
}
