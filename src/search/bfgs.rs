//! A self-scaling relative of BFGS, as a solver for argmin.
//!
//! argmin's BFGS multiplies full matrices at each step, which would cost more than the likelihood, and its line
//! searches stop at a point where the cost does not exist. This one has a rank-two update, and steps back from
//! such points.

use argmin::core::{Error, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus};

use crate::numeric::{Mat, Products, column};

/// A cost and its gradient, or `None` outside its domain.
pub(super) type Cost<'a> = &'a dyn Fn(&[f64]) -> Option<(f64, Vec<f64>)>;

pub(super) struct Bfgs {
    pub point: Mat,
    pub cost: f64,
    pub gradient: Mat,
    pub inverse_hessian: Mat,
    /// It stops once the gain that it expects has been below this several times in a row.
    pub tolerance: f64,
    pub evaluations: usize,
    pub most_evaluations: usize,
    pub calm_steps: usize,
    pub is_stuck: bool,
}

struct Trial {
    step: f64,
    cost: f64,
    gradient: Mat,
    slope: f64,
}

impl Bfgs {
    const CALM_STEPS: usize = 3;

    pub fn is_calm(&self) -> bool {
        self.calm_steps >= Self::CALM_STEPS
    }

    /// A step that meets the weak Wolfe conditions, or at least lowers the cost.
    fn line_search(&mut self, cost: Cost, direction: &Mat, slope: f64) -> Option<Trial> {
        let (mut best, mut ceiling, mut step) = (None::<Trial>, f64::INFINITY, 1.0);
        for attempt in 0..30 {
            self.evaluations += 1;
            let trial = cost((&self.point + direction * step).as_slice()).map(|(cost, gradient)| {
                let gradient = column(gradient);
                Trial { step, cost, slope: gradient.dot(direction), gradient }
            });
            let (floor, floor_cost, floor_slope) =
                best.as_ref().map_or((0.0, self.cost, slope), |t| (t.step, t.cost, t.slope));
            match trial {
                Some(trial) if trial.cost <= self.cost + 1e-4 * step * slope && trial.cost < floor_cost => {
                    if trial.slope >= 0.9 * slope || (ceiling.is_finite() && attempt > 5) {
                        return Some(trial);
                    }
                    step = if ceiling.is_finite() { 0.5 * (step + ceiling) } else { 4.0 * step };
                    best = Some(trial);
                }
                _ if best.is_some() || -slope * step < 1e-11 => break,
                worse => {
                    // The least of the parabola through the two costs and the first slope.
                    let width = step - floor;
                    let share = worse
                        .map_or(0.25, |t| -0.5 * floor_slope * width / (t.cost - floor_cost - floor_slope * width));
                    (ceiling, step) = (step, floor + width * share.clamp(0.1, 0.5));
                }
            }
        }
        best
    }

    /// Learns from a step and the change of the gradient over it, for which the curvature `expected` was foreseen.
    ///
    /// This is the self-scaled Broyden update of Al-Baali (1998), in his notation. Along a narrow, bending valley the
    /// curvature keeps falling, and the plain BFGS update is slow to forget a high one.
    fn update(&mut self, moved: &Mat, change: &Mat, expected: f64) {
        let (curvature, pulled) = (moved.dot(change), self.inverse_hessian.times(change));
        let bend = pulled.dot(change);
        let (b, h) = (expected / curvature, bend / curvature);
        let a = (h * b - 1.0).max(1e-12);
        let rho = (h * (1.0 - (a / (1.0 + a)).sqrt())).min(1.0);
        let theta = ((1.0 - b) / b).min(1.0 / rho).max((rho - 1.0) / a);
        let (sigma, shrink) = (1.0 + theta * a, (1.0 / b).min(1.0));
        let even = sigma.abs().powf(1.0 / (1.0 - moved.len() as f64));
        let tau = if theta <= 0.0 { (shrink * even).min(sigma) } else { shrink * even.min(1.0 / theta) };
        let (phi, scale) = ((1.0 - theta) / sigma, 1.0 / tau);
        // The weights of the outer products of `moved` and `pulled`.
        let (mixed, pulls) = (-scale * phi / curvature, scale * (phi - 1.0) / bend);
        let moves = (1.0 - mixed * bend) / curvature;
        if curvature <= 0.0 || !(moves + mixed + pulls + scale).is_finite() {
            return;
        }
        for (j, column) in self.inverse_hessian.as_mut_slice().chunks_exact_mut(moved.len()).enumerate() {
            let (of_moved, of_pulled) = (moves * moved[j] + mixed * pulled[j], mixed * moved[j] + pulls * pulled[j]);
            for (entry, (s, v)) in column.iter_mut().zip(moved.as_slice().iter().zip(pulled.as_slice())) {
                *entry = scale * *entry + (of_moved * s + of_pulled * v);
            }
        }
    }

    fn step(&mut self, cost: Cost) {
        let direction = -self.inverse_hessian.times(&self.gradient);
        let slope = direction.dot(&self.gradient);
        let is_small = slope <= 0.0 && -0.5 * slope < self.tolerance;
        let Some(trial) = (slope < 0.0).then(|| self.line_search(cost, &direction, slope)).flatten() else {
            (self.is_stuck, self.calm_steps) = (true, if is_small { Self::CALM_STEPS } else { 0 });
            return;
        };
        self.calm_steps = if is_small && self.cost - trial.cost < self.tolerance { self.calm_steps + 1 } else { 0 };
        let (moved, change) = (direction * trial.step, &trial.gradient - &self.gradient);
        self.update(&moved, &change, -trial.step * trial.step * slope);
        self.point += moved;
        (self.cost, self.gradient) = (trial.cost, trial.gradient);
    }
}

type Progress = IterState<(), (), (), (), (), f64>;

impl Solver<Cost<'_>, Progress> for Bfgs {
    fn name(&self) -> &str {
        "BFGS"
    }

    fn next_iter(&mut self, problem: &mut Problem<Cost<'_>>, state: Progress) -> Result<(Progress, Option<KV>), Error> {
        self.step(*problem.problem.as_ref().ok_or_else(|| Error::msg("the cost is missing"))?);
        Ok((state.cost(self.cost), None))
    }

    fn terminate(&mut self, state: &Progress) -> TerminationStatus {
        match () {
            () if self.is_calm() => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            () if self.is_stuck => TerminationStatus::Terminated(TerminationReason::SolverExit(format!(
                "no step after {}",
                state.get_iter()
            ))),
            () if self.evaluations >= self.most_evaluations => {
                TerminationStatus::Terminated(TerminationReason::MaxItersReached)
            }
            () => TerminationStatus::NotTerminated,
        }
    }
}
