//! The objective of an estimation, as a sum of terms.
//!
//! A point holds the coordinates of the family, then those of any persistent errors, any lower bound that is
//! estimated, and any errors of surveys that are. Nothing here depends on the family, so an error model, a prior or a
//! kind of restriction that is added here serves them all.

use std::ops::Range;
use std::sync::Arc;

use super::LowerBound;
use super::held::Held;
use super::request::Request;
use super::search::{CoordinateBound, ObjectiveFunction};
use crate::error::{Error, Result};
use crate::model::{
    Components, CoordinatePrior, Curve, Evaluated, Layout, Likelihood, Named, PERCENT, Parameterisation, Persistence,
    PersistentErrors, Process, Shrinkage, System, entry_name, noise_coordinate, noise_from,
};
use crate::numeric::{Complex, Mat, Var, eigenvalues};

/// The least standard deviation of the error of a survey, and that from which its estimate starts.
const LEAST_SURVEY_ERROR: f64 = 1e-4;
const FIRST_SURVEY_ERROR: f64 = 0.0075;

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
            let earlier = self.request.estimator.earlier.as_ref().map_or(&[][..], |fit| &fit.survey_sigma);
            let start = |j: usize| earlier.get(j).map_or(FIRST_SURVEY_ERROR, |own| own.max(1.01 * LEAST_SURVEY_ERROR));
            point.extend((0..self.of_surveys().len()).map(|j| noise_coordinate(start(j), LEAST_SURVEY_ERROR)));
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

    /// Where the coordinates of the errors of the surveys are.
    fn of_surveys(&self) -> Range<usize> {
        let (first, method) = (self.of_errors().end + usize::from(self.estimates_bound()), self.request.method());
        first
            ..first
                + if method.surveys && method.survey_errors.is_empty() { self.request.panel.surveys().len() } else { 0 }
    }

    pub fn survey_deviations(&self, point: &Var) -> Option<Var> {
        self.request.method().surveys.then(|| match &self.request.method().survey_errors[..] {
            [] => noise_from(&point.part(self.of_surveys(), 0..1), LEAST_SURVEY_ERROR),
            &[all] => Var::vector(&vec![all; self.request.panel.surveys().len()]),
            each => Var::vector(each),
        })
    }

    /// The prior of each coordinate.
    pub fn priors(&self) -> Vec<CoordinatePrior> {
        let (shapes, mut priors) = (self.of_errors().len() / 2, self.family.priors());
        priors.extend(
            [CoordinatePrior::SquaredSine, CoordinatePrior::Bell].into_iter().flat_map(|own| vec![own; shapes]),
        );
        priors.extend(self.estimates_bound().then_some(CoordinatePrior::Wide));
        priors.extend(self.of_surveys().map(|_| CoordinatePrior::Deviation { least: LEAST_SURVEY_ERROR }));
        priors
    }

    fn observe(&self, process: &mut Process, point: &Var) {
        let method = self.request.method();
        (process.bound, process.observes_forwards) = (method.bound(self.bound_level(point)), method.forward_rates);
        process.survey_deviations = self.survey_deviations(point);
    }

    /// The nearest bound of each coordinate of the persistent errors and of the surveys.
    pub fn error_bounds(&self, point: &[f64]) -> Vec<CoordinateBound> {
        let (first, quarter) = (self.family.dimension(), std::f64::consts::FRAC_PI_2);
        let count = self.of_errors().len() / 2;
        let bound = |k: usize| CoordinateBound {
            index: first + k,
            value: if k < count { (point[first + k] / quarter).round() * quarter } else { 0.0 },
            parameter: entry_name(if k < count { "error_rho" } else { "error_sigma" }, &[k % count + 1]),
            message: None,
        };
        let of_survey = |(k, index): (usize, usize)| {
            let parameter = entry_name("survey_sigma", &[k + 1]);
            let message = format!(
                "{parameter} is at its lower bound of a basis point: a state follows that survey alone. Give --survey-errors."
            );
            CoordinateBound { index, value: 0.0, parameter, message: Some(message) }
        };
        (0..2 * count).map(bound).chain(self.of_surveys().enumerate().map(of_survey)).collect()
    }

    pub fn terms(&self, point: &Var, bounded: bool) -> Option<Terms> {
        let Evaluated { mut process, yields, constraints } = self.family.evaluate(point, bounded)?;
        let (sample, is_conditional) = (self.family.sample(), self.request.restrictions().is_conditional);
        let step = process.over(sample.step).ok()?;
        let mut penalty = None;
        if is_conditional || self.shrinkage.is_some() {
            let components = Components::new(&self.weights, &yields, process.macros.clone());
            if let Some(shrinkage) = &self.shrinkage {
                penalty = Some(shrinkage.penalty(&components, &step)?);
            }
            if is_conditional {
                process.condition_on_first_date(components);
            }
        }
        process.persistence = self.persistence(point);
        self.observe(&mut process, point);
        let is_linear = process.bound.is_none() && !process.observes_forwards;
        let rates = match is_linear {
            true => yields.clone().into(),
            false => self.family.curve(point)?.rates(&sample.maturities, &process).ok()?,
        };
        // The loadings of the sample serve surveys of its own maturities, and are all that free loadings have.
        let curve = || {
            let panel = &self.request.panel;
            let is_known = is_linear && panel.surveys().iter().all(|survey| panel.column(survey.maturity).is_some());
            let priced = (!is_known).then(|| self.family.curve(point)).flatten();
            priced.or_else(|| Some(Curve::Free { maturities: sample.maturities.clone(), yields: yields.clone() }))
        };
        let likelihood = process.likelihood_by(step, &rates, sample)?.with_surveys(&process, sample, &curve)?;
        Some(Terms { likelihood, penalty, constraints })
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
        let surveys = self.survey_deviations(point).filter(|_| !self.of_surveys().is_empty());
        named.extend(surveys.map(|deviations| Named::new("survey_sigma", 1, deviations)));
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
            let densities = likelihood.space.filter(likelihood.observations(sample))?.log_densities();
            let penalty = self.terms(&Var::vector(point), false)?.penalty.map_or(0.0, |penalty| penalty[0]);
            Some(densities.iter().sum::<f64>() + likelihood.offset[0] - penalty)
        };
        again().is_some_and(|again| (again - value).abs() < 0.1)
    }

    fn signature(&self, point: &[f64]) -> Option<Vec<Complex>> {
        eigenvalues(&self.family.evaluate(&Var::vector(point), false)?.process.dynamics.matrix)
    }
}
