//! The posterior density, in variables that range over the whole line.

use crate::estimate::maximise::Problem;
use crate::model::CoordinatePrior;
use crate::numeric::{Var, eigenvalues};
use crate::search::ObjectiveFunction;

/// The log prior falls by this times the square of a violated constraint of the family.
const STIFFNESS: f64 = 200.0;

pub(super) struct Density {
    pub problem: Problem,
    pub priors: Vec<CoordinatePrior>,
}

impl Density {
    pub fn new(problem: Problem) -> Density {
        Density { priors: problem.priors(), problem }
    }

    /// The point of the problem at these variables.
    pub fn point(&self, variables: &Var) -> Var {
        variables.each(|i, v| self.priors[i].coordinate(v))
    }

    pub fn variables(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.priors).map(|(&u, prior)| prior.variable(u)).collect()
    }

    /// What the constraints of the family take off the log prior.
    pub fn penalty(constraints: &Var) -> Var {
        constraints.each(|_, g| (STIFFNESS * g.max(0.0).powi(2), 2.0 * STIFFNESS * g.max(0.0))).total()
    }

    /// Whether no historical root is explosive. The prior has no mass elsewhere. The density goes on smoothly there, so
    /// that a path can cross and come back, and the draws that fall there are dropped.
    pub fn is_stable(&self, variables: &[f64]) -> bool {
        let roots = || {
            let process = self.problem.family.evaluate(&self.point(&Var::vector(variables)), false, false)?.process;
            eigenvalues(&process.over(self.problem.sample.step).ok()?.matrix)
        };
        roots().is_some_and(|roots| roots.iter().all(|root| root.re.hypot(root.im) < 1.0 + 1e-8))
    }
}

impl ObjectiveFunction for Density {
    fn evaluate(&self, variables: &Var) -> Option<(Var, Var)> {
        let (objective, constraints) = self.problem.evaluate(&self.point(variables))?;
        let prior = variables.each(|i, v| self.priors[i].log_density(v)).total();
        let value = &(&objective + &prior) - &Density::penalty(&constraints);
        value[0].is_finite().then(|| (value, Var::scalar(-1.0)))
    }

    fn restriction_count(&self) -> usize {
        self.problem.restriction_count()
    }

    fn restrictions(&self, variables: &Var) -> Option<Var> {
        self.problem.restrictions(&self.point(variables))
    }

    fn fixed(&self, _: &[f64]) -> Vec<usize> {
        self.problem.fixed.clone()
    }
}
