//! The objective of an estimation, as a sum of terms.
//!
//! A point holds the coordinates of the family, then those of any persistent errors, and then any lower bound that
//! is estimated. Nothing here depends on the
//! family, so an error model, a prior or a kind of restriction that is added here serves them all.

use std::ops::Range;
use std::sync::Arc;

use super::LowerBound;
use super::held::Held;
use super::request::Request;
use super::search::{CoordinateBound, ObjectiveFunction};
use crate::error::{Error, Result};
use crate::model::{
    Components, Evaluated, Layout, Likelihood, Named, PERCENT, Parameterisation, Persistence, PersistentErrors,
    Process, Shrinkage, System, entry_name,
};
use crate::numeric::{Complex, Mat, Var, eigenvalues};

#[derive(Clone)]
pub(super) struct Problem {
    pub request: Request,
    pub family: Arc<dyn Parameterisation>,
    /// The weights of the principal components.
    pub weights: Mat,
    /// The coordinates that are not searched: those that an earlier step has estimated, and those without effect.
    pub fixed: Vec<usize>,
    pub held: Vec<Held>,
    errors: Option<Arc<Layout>>,
    shrinkage: Option<Arc<Shrinkage>>,
    /// The level of the lower bound, or where its estimate starts.
    level: Option<f64>,
}

/// The terms of the objective at a point.
pub(super) struct Terms {
    pub likelihood: Likelihood,
    /// What the prior takes off the log-likelihood.
    pub penalty: Option<Var>,
    pub constraints: Var,
}

impl Problem {
    pub fn new(request: &Request, family: Arc<dyn Parameterisation>, first_step: Vec<usize>) -> Result<Problem> {
        let g = request.method().shrink;
        let shrinkage = (g > 0.0).then(|| Shrinkage::new(family.moments(), family.factors(), g).map(Arc::new));
        let singular = || Error::input("--shrink", "the principal components do not all change. Lower --factors.");
        let errors = request.errors.as_ref().map(|errors| errors.layout()).transpose()?;
        let mut fixed = [first_step, family.inert()].concat();
        fixed.sort_unstable();
        fixed.dedup();
        let (bound, earlier) =
            (&request.method().lower_bound, request.estimator.earlier.as_ref().and_then(|fit| fit.lower_bound));
        let level =
            earlier.filter(|_| *bound == Some(LowerBound::Estimated)).or_else(|| bound.as_ref()?.level(&request.panel));
        Ok(Problem {
            level,
            request: request.clone(),
            weights: family.moments().weights(family.factors()),
            fixed,
            held: Vec::new(),
            errors,
            shrinkage: shrinkage.map(|shrinkage| shrinkage.ok_or_else(singular)).transpose()?,
            family,
        })
    }

    /// Finds the held parameters among those of any of `points`.
    pub fn hold(&mut self, points: &[Vec<f64>]) -> Result<()> {
        let patterns = &self.request.method().held;
        let all = points.iter().filter(|_| !patterns.is_empty()).filter_map(|point| self.named(&Var::vector(point)));
        let Some(named) = all.max_by_key(Vec::len) else { return Ok(()) };
        self.held = Held::resolve(patterns, &named)?;
        Ok(())
    }

    /// The same objective in other coordinates of the same family.
    pub fn in_coordinates(&self, family: Arc<dyn Parameterisation>) -> Problem {
        Problem { family, ..self.clone() }
    }

    /// A point of the family with the starts of the other coordinates, unless it has them.
    pub fn completed(&self, mut point: Vec<f64>) -> Vec<f64> {
        if point.len() == self.family.dimension() {
            point.extend(self.request.errors.iter().flat_map(PersistentErrors::coordinates));
            point.extend(self.level.filter(|_| self.estimates_bound()).map(|level| level / PERCENT));
        }
        point
    }

    fn estimates_bound(&self) -> bool {
        self.request.method().lower_bound == Some(LowerBound::Estimated)
    }

    /// Where the coordinates of the persistent errors are.
    fn of_errors(&self) -> Range<usize> {
        let first = self.family.dimension();
        first..first + self.request.errors.as_ref().map_or(0, |errors| 2 * errors.rho.len())
    }

    pub fn persistence(&self, point: &Var) -> Option<Persistence> {
        Some(Persistence::at(self.errors.as_ref()?, &point.part(self.of_errors(), 0..1)))
    }

    /// The level of the lower bound, unless there is none or it moves.
    pub fn bound_level(&self, point: &Var) -> Option<Var> {
        let place = self.of_errors().end;
        match self.estimates_bound() {
            true => Some(point.part(place..place + 1, 0..1).scaled(PERCENT)),
            false => self.level.map(Var::scalar),
        }
    }

    fn observe(&self, process: &mut Process, point: &Var) {
        let method = self.request.method();
        (process.bound, process.observes_forwards) = (method.bound(self.bound_level(point)), method.forward_rates);
    }

    /// The nearest bound of each coordinate of the persistent errors.
    pub fn error_bounds(&self, point: &[f64]) -> Vec<CoordinateBound> {
        let (first, quarter) = (self.family.dimension(), std::f64::consts::FRAC_PI_2);
        let count = self.of_errors().len() / 2;
        let bound = |k: usize| CoordinateBound {
            index: first + k,
            value: if k < count { (point[first + k] / quarter).round() * quarter } else { 0.0 },
            parameter: entry_name(if k < count { "error_rho" } else { "error_sigma" }, &[k % count + 1]),
            message: None,
        };
        (0..2 * count).map(bound).collect()
    }

    pub fn terms(&self, point: &Var, bounded: bool) -> Option<Terms> {
        let Evaluated { mut process, yields, constraints } = self.family.evaluate(point, bounded)?;
        let (sample, has_unit_root) = (self.family.sample(), self.request.method().unit_root);
        let step = process.over(sample.step).ok()?;
        let mut penalty = None;
        if has_unit_root || self.shrinkage.is_some() {
            let components = Components::new(&self.weights, &yields, process.macros.clone());
            if let Some(shrinkage) = &self.shrinkage {
                penalty = Some(shrinkage.penalty(&components, &step)?);
            }
            if has_unit_root {
                process.condition_on_first_date(components);
            }
        }
        process.persistence = self.persistence(point);
        self.observe(&mut process, point);
        let rates = match process.bound.is_some() || process.observes_forwards {
            true => self.family.curve(point)?.rates(&sample.maturities, &process).ok()?,
            false => yields.into(),
        };
        Some(Terms { likelihood: process.likelihood_by(step, &rates, sample)?, penalty, constraints })
    }

    /// The log-likelihood, the objective, and the constraints.
    pub fn values(&self, point: &Var, bounded: bool) -> Option<[Var; 3]> {
        let Terms { likelihood, penalty, constraints } = self.terms(point, bounded)?;
        let value = likelihood.value(self.family.sample())?;
        let objective = penalty.map_or(value.clone(), |penalty| &value - &penalty);
        (objective[0].is_finite() && !constraints.iter().any(|g| g.is_nan())).then_some([value, objective, constraints])
    }

    pub fn named(&self, point: &Var) -> Option<Vec<Named>> {
        let mut named = self.family.named(point)?;
        named.extend(self.persistence(point).iter().flat_map(Persistence::named));
        named.extend(
            self.bound_level(point).filter(|_| self.estimates_bound()).map(|level| Named::new("lower_bound", 0, level)),
        );
        Some(named)
    }

    /// The model that a fit at this point would hold.
    pub fn system(&self, point: &[f64]) -> Option<System> {
        let weights = Some(&self.weights).filter(|_| self.request.method().unit_root);
        let (system, maturities) = (self.family.system(point)?, &self.family.sample().maturities);
        let mut system = system.with(self.persistence(&Var::vector(point)), weights, maturities).ok()?;
        self.observe(&mut system.process, &Var::vector(point));
        Some(system)
    }

    pub fn has_objective(&self, start: &[f64]) -> bool {
        self.evaluate(&Var::vector(&self.completed(start.to_vec()))).is_some()
    }

    /// Whether a start of the family has an objective, and is near enough to the bounds.
    pub fn admits(&self, start: &[f64]) -> bool {
        self.starting_value(&self.completed(start.to_vec())).is_some()
    }
}

impl ObjectiveFunction for Problem {
    fn evaluate(&self, point: &Var) -> Option<(Var, Var)> {
        // Without an objective every local search ends at once.
        self.request.estimator.monitor.check().ok()?;
        self.values(point, true).map(|[_, objective, constraints]| (objective, constraints))
    }

    fn restriction_count(&self) -> usize {
        self.held.len()
    }

    fn restrictions(&self, point: &Var) -> Option<Var> {
        Held::gaps(&self.held, &self.named(point)?)
    }

    fn fixed(&self) -> Vec<usize> {
        self.fixed.clone()
    }

    fn confirms(&self, point: &[f64], value: f64) -> bool {
        let again = || {
            let sample = self.family.sample();
            let likelihood = self.system(point)?.likelihood(sample).ok()?;
            let densities = likelihood.space.filter(&sample.observations)?.log_densities();
            let penalty = self.terms(&Var::vector(point), false)?.penalty.map_or(0.0, |penalty| penalty[0]);
            Some(densities.iter().sum::<f64>() + likelihood.offset[0] - penalty)
        };
        again().is_some_and(|again| (again - value).abs() < 0.1)
    }

    fn signature(&self, point: &[f64]) -> Option<Vec<Complex>> {
        eigenvalues(&self.family.evaluate(&Var::vector(point), false)?.process.dynamics.matrix)
    }
}
