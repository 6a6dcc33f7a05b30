//! The objective of an estimation, as a sum of terms.
//!
//! A point holds the coordinates of the family, and then those of the observation blocks. Nothing here depends on either,
//! so a prior or a kind of restriction that is added here serves them all.

use std::sync::Arc;

use super::task::Task;
use crate::error::{Error, Result};
use crate::estimate::specify::held::Held;
use crate::filter::Affine;
use crate::model::{Components, CoordinatePrior, Evaluated, Named, Parameterisation, Shrinkage, Start, TermStructure};
use crate::numeric::{Complex, Mat, Var, eigenvalues};
use crate::observation::{Blocks, Likelihood, Sample, System, Values};
use crate::search::ObjectiveFunction;

#[derive(Clone)]
pub(crate) struct Problem {
    pub task: Task,
    pub family: Arc<dyn Parameterisation>,
    /// The weights of the principal components.
    pub weights: Mat,
    /// The coordinates that are not searched: those that an earlier step has estimated, and those without effect.
    pub fixed: Vec<usize>,
    pub held: Vec<Held>,
    pub blocks: Arc<Blocks>,
    pub sample: Arc<Sample>,
    shrinkage: Option<Arc<Shrinkage>>,
    /// What an evaluation adds to the progress of the search.
    cost: u64,
}

/// The terms of the objective at a point.
pub(crate) struct Terms {
    pub likelihood: Likelihood,
    /// What the prior takes off the log-likelihood.
    pub penalty: Option<Var>,
    pub constraints: Var,
}

impl Problem {
    pub fn new(task: &Task, family: Arc<dyn Parameterisation>, first_step: Vec<usize>) -> Result<Problem> {
        let g = task.method().shrink;
        let shrinkage = (g > 0.0).then(|| Shrinkage::new(family.moments(), family.factors(), g).map(Arc::new));
        let singular = || Error::input("--shrink", "the principal components do not all change. Lower --factors.");
        let blocks = task.blocks()?;
        let mut fixed = [first_step, family.inert()].concat();
        fixed.sort_unstable();
        fixed.dedup();
        Ok(Problem {
            sample: Arc::new(Sample::new(&blocks, &*blocks.quoted(&task.panel)?, family.head())?),
            blocks,
            task: task.clone(),
            weights: family.moments().weights(family.factors()),
            fixed,
            held: Vec::new(),
            cost: task.estimator.evaluation_cost(&task.panel) as u64,
            shrinkage: shrinkage.map(|shrinkage| shrinkage.ok_or_else(singular)).transpose()?,
            family,
        })
    }

    /// Finds the held parameters among those of any of `points`.
    pub fn hold(&mut self, points: &[Vec<f64>]) -> Result<()> {
        let patterns = &self.task.method().held;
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
            point.extend(self.blocks.start());
        }
        point
    }

    /// The values of the parameters of the blocks.
    pub fn of_blocks(&self, point: &Var) -> Values {
        self.blocks.values_at(point, self.family.dimension())
    }

    /// The prior of each coordinate.
    pub fn priors(&self) -> Vec<CoordinatePrior> {
        self.family.priors().into_iter().chain(self.blocks.priors()).collect()
    }

    /// `model` with the blocks at a point. If `is_conditional`, the likelihood conditions on the first date.
    pub fn observing(&self, model: TermStructure, point: &Var, is_conditional: bool) -> Option<System> {
        let model = model.conditioned(is_conditional.then_some(&self.weights), &self.sample.maturities).ok()?;
        System::new(model, &self.blocks, self.of_blocks(point)).ok()
    }

    pub fn terms(&self, point: &Var, bounded: bool) -> Option<Terms> {
        let (maturities, is_conditional) = (&self.sample.maturities, self.task.restrictions().is_conditional);
        let Evaluated { process, curve, constraints } =
            self.family.evaluate(point, bounded, self.blocks.need_prices(maturities))?;
        let reported = Affine::linear(Mat::zeros(0, 0));
        let system = self.observing(TermStructure { process, curve, reported }, point, is_conditional)?;
        let (likelihood, mut penalty) = (system.likelihood(&self.sample).ok()?, None);
        if let Some(shrinkage) = &self.shrinkage {
            let components = match &system.process.start {
                Start::Diffuse(components) => Components(components.0.widened(system.states())),
                _ => Components::new(&self.weights, &system.yields(maturities).ok()?, system.process.macros.clone()),
            };
            penalty = Some(shrinkage.penalty(&components, &likelihood.step)?);
        }
        Some(Terms { likelihood, penalty, constraints })
    }

    /// The log-likelihood, the objective, and the constraints.
    pub fn values(&self, point: &Var, bounded: bool) -> Option<[Var; 3]> {
        let Terms { likelihood, penalty, constraints } = self.terms(point, bounded)?;
        let value = likelihood.value(&self.sample)?;
        let objective = penalty.map_or(value.clone(), |penalty| &value - &penalty);
        (objective[0].is_finite() && !constraints.iter().any(|g| g.is_nan())).then_some([value, objective, constraints])
    }

    pub fn named(&self, point: &Var) -> Option<Vec<Named>> {
        Some(self.family.named(point)?.into_iter().chain(self.blocks.named(self.of_blocks(point))).collect())
    }

    /// The model that a fit at this point would hold.
    pub fn system(&self, point: &[f64]) -> Option<System> {
        self.observing(self.family.system(point)?, &Var::vector(point), self.task.method().unit_root)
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
        self.task.estimator.monitor.advance(self.cost).ok()?;
        self.values(point, true).map(|[_, objective, constraints]| (objective, constraints))
    }

    fn restriction_count(&self) -> usize {
        self.held.len()
    }

    fn restrictions(&self, point: &Var) -> Option<Var> {
        Held::gaps(&self.held, &self.named(point)?)
    }

    fn fixed(&self, start: &[f64]) -> Vec<usize> {
        [self.fixed.clone(), self.family.spare(start)].concat()
    }

    fn confirms(&self, point: &[f64], value: f64) -> bool {
        let again = || {
            let likelihood = self.system(point)?.likelihood(&self.sample).ok()?;
            let densities = likelihood.space.filter(&self.sample.observations)?.log_densities();
            let penalty = self.terms(&Var::vector(point), false)?.penalty.map_or(0.0, |penalty| penalty[0]);
            Some(densities.iter().sum::<f64>() + likelihood.offset[0] - penalty)
        };
        again().is_some_and(|again| (again - value).abs() < 0.1)
    }

    fn signature(&self, point: &[f64]) -> Option<Vec<Complex>> {
        eigenvalues(&self.family.evaluate(&Var::vector(point), false, false)?.process.dynamics.matrix)
    }
}
