//! Estimating a discrete-time model.

use std::sync::Arc;

use super::{bounded, discrete_starts};
use crate::error::{Result, Warning, WarningKind};
use crate::estimate::fitted::draws::Drawn;
use crate::estimate::maximise::{Estimable, Problem, Starts, Task, driver, no_maximum};
use crate::estimate::specify::method::Settings;
use crate::estimate::{Engine, Estimate, Fit, FitRecord, Memory, Parameters};
use crate::model::discrete::DiscreteFamily;
use crate::model::{DiscreteModel, DiscreteParameters, Family, Loadings, Parameterisation};
use crate::numeric::{Mat, symmetric_eigen};
use crate::search::{CoordinateBound, Outcome};

fn has_idle_shock(parameters: &DiscreteParameters) -> bool {
    let (rows, d) = (&parameters.covariance, parameters.covariance.len());
    let correlation = Mat::from_fn(d, d, |i, j| rows[i][j] / (rows[i][i] * rows[j][j]).sqrt());
    symmetric_eigen(&correlation).is_none_or(|(values, _)| values[d - 1] < 1e-8)
}

impl Estimable for DiscreteFamily {
    fn name(&self) -> String {
        self.model.name()
    }

    fn first_step(&self, task: &Task) -> Vec<usize> {
        let is_least_squares =
            self.model.is_concentrated(&task.panel) && !task.method().restricts_dynamics(&Self::HISTORICAL);
        match self.model.loadings {
            Loadings::TwoStep => self.known(task),
            _ => self.autoregression().filter(|_| is_least_squares).collect(),
        }
    }

    /// The first step is a fit of zero yields, so its errors are not those of forward rates.
    fn known(&self, task: &Task) -> Vec<usize> {
        let end = if task.method().forward_rates { self.noise().start } else { self.dimension() };
        (self.autoregression().start..end).filter(|_| self.model.loadings == Loadings::TwoStep).collect()
    }

    fn redundant(&self, point: &[f64]) -> Vec<usize> {
        self.spare(point)
    }

    fn starts(&self, problem: &Problem, earlier: Option<Vec<f64>>) -> Result<Starts> {
        discrete_starts::starts(self, problem, earlier)
    }

    /// The portfolios of the fit may be those of other data, so its factors are mapped to the new ones first.
    fn coordinates_of(&self, fit: &Fit) -> Option<Vec<f64>> {
        let model = fit.settings.discrete.as_ref().filter(|model| **model == self.model)?;
        let written = if model.family == Family::Companion { Family::Companion } else { Family::Jsz };
        let old = if fit.family == model.family { fit.clone() } else { fit.convert(written).ok()? };
        let Parameters::Discrete(parameters) = &old.parameters else { return None };
        let factors = self.design.factors() + self.design.macros;
        (parameters.maturities == self.moments.maturities && parameters.drift.len() == factors).then_some(())?;
        self.coordinates(&parameters.in_portfolios(&self.design.weights, &old.system().ok()?.model)?)
    }

    fn move_off_bounds(&self, point: &mut [f64]) {
        self.ordered.inspect(|ordered| ordered.move_off_bounds(point));
    }

    fn bounds(&self, task: &Task, point: &[f64]) -> Vec<CoordinateBound> {
        let name = |at: &mut usize, times: usize| Some(format!("lambda[{}]", std::mem::replace(at, *at + times)));
        let names: Vec<String> = self.model.multiplicities().into_iter().scan(1, name).collect();
        bounded::of_roots(self.ordered, &names, point)
            .into_iter()
            .chain(bounded::of_noise(task, self.noise()))
            .collect()
    }

    fn constraint_messages(&self) -> Vec<(usize, String)> {
        let bound = if self.restrictions.short_memory { "short memory" } else { "invertibility" };
        vec![(usize::MAX, format!("a root of the moving average is at the bound of {bound}."))]
    }

    fn fit_at(&self, problem: &Problem, outcome: &Outcome) -> Result<Fit> {
        let shown = self.parameters(&outcome.best.point).ok_or_else(no_maximum)?;
        let message = "the covariance of the shocks is singular: one combination of the factors has no shock of its own. \
                       Fewer factors may do.";
        let warnings = Vec::from_iter(has_idle_shock(&shown).then(|| Warning::new(WarningKind::Bound, message)));
        let engine = Engine::Discrete(shown.compile()?.map(Arc::new));
        let settings = Settings { discrete: Some(self.model.clone()), ..Settings::default() };
        let bare = FitRecord::bare(
            self.model.family,
            self.name(),
            Parameters::Discrete(shown).holding(&problem.held),
            settings,
        );
        Ok(Fit { record: FitRecord { warnings, ..bare }, engine, later_bounds: Vec::new(), memory: Memory::default() })
    }

    fn drawn(&self, point: &[f64]) -> Option<Drawn> {
        let (weights, error_weights) = Default::default();
        Some(Drawn::Discrete(DiscreteParameters { weights, error_weights, ..self.parameters(point)? }))
    }

    fn amend(&self, task: &Task, fit: &mut Fit) -> Result<()> {
        fit.record.representation = fit.conditional_mean(&fit.system()?);
        if self.model.loadings == Loadings::TwoStep && task.method().lower_bound.is_some() {
            let message = "the dynamics come from a first step with free loadings, which has no short rate and so no lower bound. `--loadings joint` estimates them with the bound.";
            fit.record.warnings.push(Warning::new(WarningKind::Precision, message));
        }
        if task.estimator.wants_errors && self.model.loadings == Loadings::TwoStep {
            let model = DiscreteModel { loadings: Loadings::Free, ..self.model.clone() };
            let relaxed = discrete_starts::task_of(task, &model);
            let free = driver::fit(&relaxed, Arc::new(discrete_starts::family(&relaxed, &model)?))?;
            for estimate in fit.record.estimates.iter_mut().filter(|estimate| estimate.standard_error.is_none()) {
                if let Some(first) = free.estimates.iter().find(|first| first.name == estimate.name) {
                    *estimate = Estimate { value: estimate.value, ..first.clone() };
                }
            }
            let message =
                "the standard errors of the second step take the dynamics and the errors of the first as known.";
            fit.record.warnings.push(Warning::new(WarningKind::Precision, message));
        }
        if let Some(modulus) =
            fit.risk_neutral_roots.iter().map(|root| root.re.hypot(root.im)).find(|&modulus| modulus > 1.1)
        {
            let message = format!(
                "a risk-neutral eigenvalue has the modulus {modulus:.2}, so yields past the longest maturity of the data explode. Do not extrapolate with this fit."
            );
            fit.record.warnings.push(Warning::new(WarningKind::Persistence, message));
        }
        Ok(())
    }
}
