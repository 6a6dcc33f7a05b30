//! The climb from one start to a maximum, within inequality constraints.
//!
//! BFGS starts, and restarts, from a measured Hessian whose eigenvalues are made positive. Constraints enter by an
//! augmented Lagrangian.

use argmin::core::Executor;

use super::bfgs::Bfgs;
use super::lap::Footprint;
use crate::model::{Likelihood, Sample, System};
use crate::numeric::{Mat, Products, Var, column, symmetric, symmetric_eigen};

/// Something to climb.
pub(super) trait Surface {
    /// The height, and values that are at most zero within the bounds. `None` where there is no height.
    fn evaluate(&self, point: &Var) -> Option<(Var, Var)>;

    /// The height of a point that is near enough to the bounds to start a climb from.
    fn starting_height(&self, point: &[f64]) -> Option<f64> {
        self.evaluate(&Var::vector(point)).filter(|(_, constraints)| constraints.max() < 0.5).map(|(value, _)| value[0])
    }

    /// The weight of a squared violation, in log-likelihood points.
    fn stiffness(&self) -> f64 {
        2000.0
    }
}

/// A surface that is the log-likelihood of a state space.
pub(super) trait Landscape: Surface + Sync {
    fn sample(&self) -> &Sample;

    /// The likelihood, and if `bounded` values that are at most zero within the bounds. `None` where there is none.
    fn likelihood(&self, point: &Var, bounded: bool) -> Option<(Likelihood, Var)>;

    /// The model that a fit at this point would hold.
    fn system(&self, point: &[f64]) -> Option<System>;

    /// Whether the parameters of a point give `height` again. Far out on a ridge, rounding error can pass for a gain.
    fn confirms(&self, point: &[f64], height: f64) -> bool {
        let again = || {
            let likelihood = self.system(point)?.likelihood(self.sample()).ok()?;
            let densities = likelihood.space.filter(&self.sample().observations)?.log_densities();
            Some(densities.iter().sum::<f64>() + likelihood.offset[0])
        };
        again().is_some_and(|value| (value - height).abs() < 0.1)
    }
}

impl<T: Landscape> Surface for T {
    fn evaluate(&self, point: &Var) -> Option<(Var, Var)> {
        let (likelihood, constraints) = self.likelihood(point, true)?;
        Some((likelihood.value(self.sample())?, constraints))
            .filter(|(value, constraints)| !(value[0] + constraints.max()).is_nan())
    }
}

/// A landscape in which only some coordinates move.
pub(super) struct Slice<'a> {
    pub whole: &'a dyn Landscape,
    pub origin: &'a [f64],
    pub moving: Vec<usize>,
}

impl Slice<'_> {
    pub fn start(&self) -> Vec<f64> {
        self.moving.iter().map(|&i| self.origin[i]).collect()
    }

    fn embed(&self, point: &Var) -> Var {
        if self.moving.len() == self.origin.len() {
            return point.clone();
        }
        let places: Vec<Option<usize>> =
            (0..self.origin.len()).map(|i| self.moving.iter().position(|&j| j == i)).collect();
        let held =
            column(self.origin.iter().zip(&places).map(|(&value, place)| if place.is_none() { value } else { 0.0 }));
        &point.gather(places.len(), 1, move |i, _| places[i]) + &held.into()
    }

    pub fn whole_point(&self, point: &[f64]) -> Vec<f64> {
        self.embed(&Var::vector(point)).as_slice().to_vec()
    }
}

impl Landscape for Slice<'_> {
    fn sample(&self) -> &Sample {
        self.whole.sample()
    }

    fn likelihood(&self, point: &Var, bounded: bool) -> Option<(Likelihood, Var)> {
        self.whole.likelihood(&self.embed(point), bounded)
    }

    fn system(&self, point: &[f64]) -> Option<System> {
        self.whole.system(&self.whole_point(point))
    }
}

/// The climb aims this far inside each constraint, so that it ends on the allowed side.
const MARGIN: f64 = 1e-5;
/// Climbs that end within this many log-likelihood points of the maximum have converged.
pub(super) const ROUGH: f64 = 1e-4;
/// The best is then taken this near, unless the rounding error of the likelihood is larger.
pub(super) const TOLERANCE: f64 = 1e-6;

/// A climb that can be paused and resumed.
#[derive(Clone)]
pub(super) struct Climb {
    pub point: Vec<f64>,
    pub log_likelihood: f64,
    /// The log-likelihood less what it owes to violated constraints. Unfinished climbs are compared by it.
    pub merit: f64,
    pub is_feasible: bool,
    /// Whether it ended at its tolerance, and whether it can go no further.
    pub converged: bool,
    pub is_finished: bool,
    pub evaluations: usize,
    /// How much more it might gain, to judge by its last lap.
    pub hope: f64,
    /// Where its last lap ended.
    pub footprint: Option<Footprint>,
    pub multipliers: Vec<f64>,
    pub inverse_hessian: Option<Mat>,
    /// A direction of unit curvature in which the last measured Hessian bends the wrong way.
    pub saddle: Option<Mat>,
}

/// Directions in which a Hessian has the curvature one, with its eigenvalues made positive and kept from zero.
/// Also whether the last eigenvalue was negative.
pub(super) fn scaled_directions(hessian: &Mat) -> Option<(Mat, bool)> {
    let scale: Vec<f64> = hessian.diagonal().iter().map(|h| h.abs().max(1e-2).sqrt().recip()).collect();
    let (values, vectors) = symmetric_eigen(&hessian.map_with_location(|i, j, h| h * scale[i] * scale[j]))?;
    Some((vectors.map_with_location(|i, j, v| v * scale[i] / values[j].abs().max(1e-6).sqrt()), *values.last()? < 0.0))
}

impl Climb {
    pub fn new(landscape: &dyn Surface, point: Vec<f64>) -> Option<Climb> {
        let mut climb = Climb {
            hope: f64::INFINITY,
            point,
            log_likelihood: 0.0,
            merit: 0.0,
            is_feasible: false,
            converged: false,
            is_finished: false,
            evaluations: 0,
            footprint: None,
            multipliers: Vec::new(),
            inverse_hessian: None,
            saddle: None,
        };
        climb.measure(landscape).map(|_| climb)
    }

    /// Records the value at the point, and returns the constraints there.
    fn measure(&mut self, landscape: &dyn Surface) -> Option<Vec<f64>> {
        let (value, constraints) = landscape.evaluate(&Var::vector(&self.point))?;
        self.multipliers.resize(constraints.len(), 0.0);
        let owed = constraints
            .iter()
            .zip(&self.multipliers)
            .map(|(g, nu)| g.max(0.0) * (nu + 2.0 * landscape.stiffness() * g.max(0.0)));
        (self.log_likelihood, self.merit, self.is_feasible) =
            (value[0], value[0] - owed.sum::<f64>(), constraints.iter().all(|&g| g <= 1e-12));
        Some(constraints.as_slice().to_vec())
    }

    /// The augmented cost and its gradient.
    fn cost(&self, landscape: &dyn Surface, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let result = Var::differentiate(point, |point| {
            let (value, constraints) = landscape.evaluate(point)?;
            let force = |i: usize, g: f64| (self.multipliers[i] + 2.0 * landscape.stiffness() * (g + MARGIN)).max(0.0);
            if constraints.iter().enumerate().all(|(i, &g)| force(i, g) == 0.0) {
                return Some(value.scaled(-1.0));
            }
            Some(
                &constraints.each(|i, g| (force(i, g).powi(2) / (4.0 * landscape.stiffness()), force(i, g))).total()
                    - &value,
            )
        });
        result.filter(|(cost, gradient)| (cost + gradient.iter().sum::<f64>()).is_finite())
    }

    /// The Hessian of the cost by forward differences of its gradient, each over a small part of a standard error.
    pub fn hessian(&mut self, landscape: &dyn Surface) -> Option<Mat> {
        let (n, gradient) = (self.point.len(), self.cost(landscape, &self.point)?.1);
        let mut hessian = Mat::zeros(n, n);
        for j in 0..n {
            let mut step = 1e-6 * self.point[j].abs().max(0.1);
            for _ in 0..4 {
                let mut moved = self.point.clone();
                moved[j] += step;
                self.evaluations += 1;
                let Some((_, other)) = self.cost(landscape, &moved) else {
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

    /// Runs BFGS until it is calm, stuck or out of evaluations. Returns whether it is calm, and what it gained.
    fn descend(&mut self, landscape: &dyn Surface, most_evaluations: usize, tolerance: f64) -> Option<(bool, f64)> {
        let inverse_hessian = match self.inverse_hessian.take() {
            Some(known) => known,
            None => {
                let (root, is_saddle) = scaled_directions(&self.hessian(landscape)?)?;
                self.saddle = is_saddle.then(|| column(root.column(root.ncols() - 1).iter().copied()));
                root.times_t(&root)
            }
        };
        let cost = |point: &[f64]| self.cost(landscape, point);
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
    fn leave_saddle(&mut self, landscape: &dyn Surface, tolerance: f64) -> bool {
        let Some((direction, (here, _))) = self.saddle.take().zip(self.cost(landscape, &self.point)) else {
            return false;
        };
        let steps = [1.0, 0.3, 0.1, 0.03, 0.01].into_iter().flat_map(|step| [step, -step]);
        let mut trials =
            steps.map(|step| self.point.iter().zip(direction.iter()).map(|(x, d)| x + step * d).collect::<Vec<_>>());
        let Some(better) =
            trials.find(|trial| self.cost(landscape, trial).is_some_and(|(cost, _)| cost < here - 3.0 * tolerance))
        else {
            return false;
        };
        (self.point, self.inverse_hessian, self.evaluations) = (better, None, self.evaluations + 10);
        self.measure(landscape).is_some()
    }

    /// Pushes a climb that was cut short back within the constraints.
    pub fn enforce(&mut self, landscape: &dyn Surface) {
        for _ in 0..12 {
            let Some(constraints) = self.measure(landscape).filter(|_| !self.is_feasible) else { return };
            self.multipliers
                .iter_mut()
                .zip(constraints)
                .filter(|(_, g)| *g > 0.0)
                .for_each(|(nu, g)| *nu = 1.2 * *nu + 4.0 * landscape.stiffness() * (g + MARGIN));
            self.advance(landscape, 30, TOLERANCE, true);
        }
    }

    /// Climbs to the end for about `budget` more evaluations at most, and ends within the constraints if it can.
    pub fn conclude(&mut self, landscape: &dyn Surface, budget: usize) {
        if !self.converged {
            self.advance(landscape, budget, ROUGH, true);
            self.enforce(landscape);
        }
        let mut polished = self.clone();
        polished.advance(landscape, budget / 10, TOLERANCE, true);
        polished.enforce(landscape);
        polished.converged |= self.converged && polished.merit < self.merit + 100.0 * ROUGH;
        if polished.is_feasible && polished.merit > self.merit - TOLERANCE {
            *self = polished;
        }
    }

    /// Climbs for about `budget` more evaluations, or until no more than `tolerance` is left to gain. With `confirm`,
    /// that must hold under a newly measured Hessian, and within the constraints.
    pub fn advance(&mut self, landscape: &dyn Surface, budget: usize, tolerance: f64, confirm: bool) {
        let limit = self.evaluations + budget;
        (self.converged, self.is_finished) = (false, false);
        while self.evaluations < limit && !self.is_finished {
            let is_fresh = self.inverse_hessian.is_none();
            let outcome = self.descend(landscape, limit, tolerance);
            let Some(((is_calm, gain), constraints)) = outcome.zip(self.measure(landscape)) else {
                self.is_finished = true;
                return;
            };
            let is_stuck = self.inverse_hessian.is_none();

            let mut owed = 0.0;
            for (nu, g) in self.multipliers.iter_mut().zip(constraints) {
                let next = (*nu + 2.0 * landscape.stiffness() * (g + MARGIN)).max(0.0);
                owed += ((g + MARGIN) * next.max(*nu)).abs();
                *nu = next;
            }
            let is_settled = owed < (10.0 * tolerance).max(1e-3) && (self.is_feasible || !confirm);
            if !is_calm && !is_stuck {
                return;
            } else if is_settled && is_calm && (!confirm || (is_fresh && gain < 100.0 * tolerance)) {
                self.converged = !(confirm && self.leave_saddle(landscape, tolerance));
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
