//! Local optimisation from one start, within constraints.
//!
//! BFGS starts, and restarts, from a measured Hessian whose eigenvalues are made positive. Constraints and
//! restrictions enter by an augmented Lagrangian.

use argmin::core::Executor;

use super::bfgs::Bfgs;
use super::{ObjectiveFunction, Restricted, TUNING};
use crate::numeric::{Complex, Mat, Products, Var, column, symmetric, symmetric_eigen};

/// A local optimisation that can be paused and resumed.
#[derive(Clone)]
pub(crate) struct LocalSearch {
    pub point: Vec<f64>,
    /// The coordinates that do not move.
    pub fixed: Vec<usize>,
    pub value: f64,
    /// The value less what it owes to violated constraints. Unfinished searches are compared by it.
    pub merit: f64,
    pub is_feasible: bool,
    /// Whether it ended at its tolerance, and whether it can go no further.
    pub converged: bool,
    pub is_finished: bool,
    pub evaluations: usize,
    /// How much more it might gain, to judge by its last batch of iterations, and the basin in which that ended.
    pub expected_gain: f64,
    pub signature: Option<Vec<Complex>>,
    pub multipliers: Vec<f64>,
    pub restricted: Restricted,
    /// Its rows and columns of fixed coordinates are zero.
    pub inverse_hessian: Option<Mat>,
    /// A direction of unit curvature in which the last measured Hessian bends the wrong way.
    pub(super) saddle: Option<Mat>,
}

/// Directions in which a Hessian has the curvature one, with its eigenvalues made positive and kept from zero. They
/// leave the `fixed` coordinates alone. Also whether the last eigenvalue was negative.
pub(crate) fn scaled_directions(hessian: &Mat, fixed: &[usize]) -> Option<(Mat, bool)> {
    let moving: Vec<usize> = (0..hessian.nrows()).filter(|i| !fixed.contains(i)).collect();
    let scale: Vec<f64> = moving.iter().map(|&i| hessian[(i, i)].abs().max(1e-2).sqrt().recip()).collect();
    let scaled = Mat::from_fn(moving.len(), moving.len(), |i, j| hessian[(moving[i], moving[j])] * scale[i] * scale[j]);
    let ((values, vectors), mut directions) = (symmetric_eigen(&scaled)?, Mat::zeros(hessian.nrows(), moving.len()));
    for (j, value) in values.iter().enumerate() {
        let length = value.abs().max(1e-6).sqrt();
        moving.iter().enumerate().for_each(|(i, &row)| directions[(row, j)] = vectors[(i, j)] * scale[i] / length);
    }
    Some((directions, *values.last()? < 0.0))
}

impl LocalSearch {
    pub fn new(function: &dyn ObjectiveFunction, point: Vec<f64>) -> Option<LocalSearch> {
        let mut search = LocalSearch {
            fixed: function.fixed(&point),
            point,
            value: 0.0,
            merit: 0.0,
            is_feasible: false,
            converged: false,
            is_finished: false,
            evaluations: 0,
            expected_gain: f64::INFINITY,
            signature: None,
            multipliers: Vec::new(),
            restricted: Restricted::new(function.restriction_count()),
            inverse_hessian: None,
            saddle: None,
        };
        search.measure(function).map(|_| search)
    }

    /// The same search at the same model in other coordinates.
    pub fn restarted(&self, point: Vec<f64>) -> LocalSearch {
        LocalSearch { point, inverse_hessian: None, saddle: None, converged: false, ..self.clone() }
    }

    /// The same search at `point`, which gives the same model but for rounding. `None` if it does not.
    pub fn moved(&self, function: &dyn ObjectiveFunction, point: Vec<f64>) -> Option<LocalSearch> {
        let mut moved = LocalSearch { fixed: function.fixed(&point), ..self.restarted(point) };
        moved.measure(function).filter(|_| moved.merit > self.merit - TUNING.same_maximum)?;
        moved.conclude(function, TUNING.batch * moved.point.len().max(20));
        moved.converged |= self.converged;
        Some(moved).filter(|own| own.is_feasible && own.merit > self.merit - 10.0 * TUNING.tolerance)
    }

    /// Stops a coordinate from moving.
    pub fn fix(&mut self, index: usize) {
        self.fixed.push(index);
        if let Some(inverse) = &mut self.inverse_hessian {
            (0..self.point.len()).for_each(|i| (inverse[(i, index)], inverse[(index, i)]) = (0.0, 0.0));
        }
    }

    /// Records the value at the point, and returns the constraints there.
    pub(super) fn measure(&mut self, function: &dyn ObjectiveFunction) -> Option<Vec<f64>> {
        let (value, constraints) = function.evaluate(&Var::vector(&self.point))?;
        self.multipliers.resize(constraints.len(), 0.0);
        let owed = constraints
            .iter()
            .zip(&self.multipliers)
            .map(|(g, nu)| g.max(0.0) * (nu + 2.0 * function.stiffness() * g.max(0.0)));
        (self.value, self.merit, self.is_feasible) =
            (value[0], value[0] - owed.sum::<f64>(), constraints.iter().all(|&g| g <= 1e-12));
        if !self.restricted.is_empty() {
            self.merit -= self.restricted.cost(function, &Var::vector(&self.point))?[0];
        }
        Some(constraints.as_slice().to_vec())
    }

    /// The augmented cost and its gradient.
    fn cost(&self, function: &dyn ObjectiveFunction, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let result = Var::differentiate(point, |point| {
            let (mut value, constraints) = function.evaluate(point)?;
            if !self.restricted.is_empty() {
                value = &value - &self.restricted.cost(function, point)?;
            }
            let force =
                |i: usize, g: f64| (self.multipliers[i] + 2.0 * function.stiffness() * (g + TUNING.margin)).max(0.0);
            if constraints.iter().enumerate().all(|(i, &g)| force(i, g) == 0.0) {
                return Some(value.scaled(-1.0));
            }
            Some(
                &constraints.each(|i, g| (force(i, g).powi(2) / (4.0 * function.stiffness()), force(i, g))).total()
                    - &value,
            )
        });
        result.filter(|(cost, gradient)| (cost + gradient.iter().sum::<f64>()).is_finite())
    }

    /// The Hessian of the cost by forward differences of its gradient, each over a small part of a standard error.
    pub fn hessian(&mut self, function: &dyn ObjectiveFunction) -> Option<Mat> {
        let (n, gradient) = (self.point.len(), self.cost(function, &self.point)?.1);
        let mut hessian = Mat::zeros(n, n);
        for j in (0..n).filter(|j| !self.fixed.contains(j)).collect::<Vec<_>>() {
            let mut step = 1e-6 * self.point[j].abs().max(0.1);
            for _ in 0..4 {
                let mut moved = self.point.clone();
                moved[j] += step;
                self.evaluations += 1;
                let Some((_, other)) = self.cost(function, &moved) else {
                    step *= -0.1;
                    continue;
                };
                (0..n).for_each(|i| hessian[(i, j)] = (other[i] - gradient[i]) / step);
                let standard_error = hessian[(j, j)].abs().sqrt().recip();
                if step.abs() < 0.03 * standard_error {
                    break;
                }
                step = 0.003 * standard_error;
            }
        }
        Some(symmetric(hessian))
    }

    fn measured_inverse(&mut self, function: &dyn ObjectiveFunction) -> Option<Mat> {
        let (root, is_saddle) = scaled_directions(&self.hessian(function)?, &self.fixed)?;
        self.saddle = is_saddle.then(|| column(root.column(root.ncols() - 1).iter().copied()));
        Some(root.times_t(&root))
    }

    /// Brings a start to its restrictions, which are made stiffer by stages. So it follows the best points on its way.
    fn approach_restrictions(&mut self, function: &dyn ObjectiveFunction) -> Option<()> {
        for stage in 0..10 {
            let covariance = self.measured_inverse(function)?;
            self.restricted.tighten(function, &self.point, &covariance)?;
            self.inverse_hessian = None;
            self.descend(function, self.evaluations + 5 * self.point.len().max(20), 1e-2)?;
            if self.restricted.update(function, &self.point)? < 0.5 && stage > 0 {
                break;
            }
        }
        Some(())
    }

    /// Meets the restrictions exactly, from a point that nearly does.
    pub(super) fn project(&mut self, function: &dyn ObjectiveFunction) {
        if !self.restricted.is_empty() {
            let metric = self.inverse_hessian.clone().or_else(|| self.measured_inverse(function));
            let point = metric.and_then(|metric| self.restricted.projected(function, &self.point, &metric));
            let is_met = point.map(|point| self.point = point).is_some();
            self.is_feasible = is_met && self.measure(function).is_some() && self.is_feasible;
        }
    }

    /// Runs BFGS until it is calm, stuck or out of evaluations. Returns whether it is calm, and what it gained.
    fn descend(
        &mut self,
        function: &dyn ObjectiveFunction,
        most_evaluations: usize,
        tolerance: f64,
    ) -> Option<(bool, f64)> {
        let inverse_hessian = self.inverse_hessian.take().or_else(|| self.measured_inverse(function))?;
        let cost = |point: &[f64]| self.cost(function, point);
        let (first, gradient) = cost(&self.point)?;
        let solver = Bfgs {
            point: column(self.point.iter().copied()),
            cost: first,
            gradient: column(gradient),
            inverse_hessian,
            tolerance,
            evaluations: self.evaluations + 1,
            most_evaluations,
            calm_steps: 0,
            is_stuck: false,
        };
        let solver = Executor::new(&cost as super::bfgs::Cost, solver).ctrlc(false).timer(false).run().ok()?.solver;
        let outcome = (solver.is_calm(), first - solver.cost);
        (self.point, self.evaluations) = (solver.point.as_slice().to_vec(), solver.evaluations);
        self.inverse_hessian = Some(solver.inverse_hessian).filter(|_| outcome.0 || !solver.is_stuck);
        Some(outcome)
    }

    /// Steps off a saddle point, where the gradient is zero as at a maximum. Returns whether that gained anything.
    fn leave_saddle(&mut self, function: &dyn ObjectiveFunction, tolerance: f64) -> bool {
        let Some((direction, (here, _))) = self.saddle.take().zip(self.cost(function, &self.point)) else {
            return false;
        };
        let steps = [1.0, 0.3, 0.1, 0.03, 0.01].into_iter().flat_map(|step| [step, -step]);
        let mut trials =
            steps.map(|step| self.point.iter().zip(direction.iter()).map(|(x, d)| x + step * d).collect::<Vec<_>>());
        let Some(better) =
            trials.find(|trial| self.cost(function, trial).is_some_and(|(cost, _)| cost < here - 3.0 * tolerance))
        else {
            return false;
        };
        (self.point, self.inverse_hessian, self.evaluations) = (better, None, self.evaluations + 10);
        self.measure(function).is_some()
    }

    /// Pushes a search that was cut short back within the constraints.
    pub fn enforce(&mut self, function: &dyn ObjectiveFunction) {
        for _ in 0..12 {
            let Some(constraints) = self.measure(function).filter(|_| !self.is_feasible) else { break };
            self.multipliers
                .iter_mut()
                .zip(constraints)
                .filter(|(_, g)| *g > 0.0)
                .for_each(|(nu, g)| *nu = 1.2 * *nu + 4.0 * function.stiffness() * (g + TUNING.margin));
            self.advance(function, 30, TUNING.final_tolerance, true);
        }
        self.project(function);
    }

    /// Runs to the end for about `budget` more evaluations at most, and ends within the constraints if it can.
    pub fn conclude(&mut self, function: &dyn ObjectiveFunction, budget: usize) {
        if !self.converged {
            self.advance(function, budget, TUNING.tolerance, true);
            self.enforce(function);
        }
        let mut polished = self.clone();
        polished.advance(function, budget / 10, TUNING.final_tolerance, true);
        polished.enforce(function);
        polished.converged |= self.converged && polished.merit < self.merit + 100.0 * TUNING.tolerance;
        if polished.is_feasible && polished.merit > self.merit - TUNING.final_tolerance {
            *self = polished;
        }
    }

    /// Runs for about `budget` more evaluations, or until no more than `tolerance` is left to gain. With `confirm`,
    /// that must hold under a newly measured Hessian, and within the constraints.
    pub fn advance(&mut self, function: &dyn ObjectiveFunction, budget: usize, tolerance: f64, confirm: bool) {
        let is_new = self.evaluations == 0 && !self.restricted.is_empty();
        (self.converged, self.is_finished) = (false, is_new && self.approach_restrictions(function).is_none());
        if self.is_finished {
            self.merit = f64::NEG_INFINITY;
        }
        let limit = self.evaluations + budget;
        while self.evaluations < limit && !self.is_finished {
            let is_fresh = self.inverse_hessian.is_none();
            let outcome = self.descend(function, limit, tolerance);
            let Some(((is_calm, gain), constraints)) = outcome.zip(self.measure(function)) else {
                self.is_finished = true;
                return;
            };
            let is_stuck = self.inverse_hessian.is_none();

            let is_restricted = !self.restricted.is_empty() && (is_calm || is_stuck);
            let mut owed =
                if is_restricted { self.restricted.update(function, &self.point).unwrap_or(0.0) } else { 0.0 };
            for (nu, g) in self.multipliers.iter_mut().zip(constraints) {
                let next = (*nu + 2.0 * function.stiffness() * (g + TUNING.margin)).max(0.0);
                owed += ((g + TUNING.margin) * next.max(*nu)).abs();
                *nu = next;
            }
            let is_settled = owed < (10.0 * tolerance).max(1e-3) && (self.is_feasible || !confirm);
            if !is_calm && !is_stuck {
                return;
            } else if is_settled && is_calm && (!confirm || (is_fresh && gain < 100.0 * tolerance)) {
                self.converged = !(confirm && self.leave_saddle(function, tolerance));
                self.is_finished = self.converged;
            } else if is_stuck
                && is_fresh
                && gain < tolerance
                && (is_settled || self.multipliers.iter().any(|&nu| nu > 1e7))
            {
                self.is_finished = true;
            } else if is_settled {
                self.inverse_hessian = None;
            }
        }
    }
}
