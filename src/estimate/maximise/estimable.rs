//! What the driver asks of a family, beyond its coordinates.

use std::sync::Arc;

use super::problem::Problem;
use super::task::Task;
use crate::error::{Result, Warning};
use crate::estimate::Fit;
use crate::estimate::fitted::draws::Drawn;
use crate::model::Parameterisation;
use crate::search::{CoordinateBound, LocalSearch, Outcome};

/// Starts that depend on what a search has found so far.
pub(crate) trait Rounds {
    /// The starts of the next round, given all the local searches with the best first. `None` ends the search.
    fn next(&mut self, problem: &Problem, so_far: &[LocalSearch]) -> Option<Vec<Vec<f64>>>;
}

#[derive(Default)]
pub(crate) struct Starts {
    /// The search ends no lower than any of these. The first also gives the coordinates of a first step.
    pub points: Vec<Vec<f64>>,
    pub rounds: Option<Box<dyn Rounds>>,
    pub warnings: Vec<Warning>,
    pub rivals: Vec<Rival>,
}

/// The maximum of a model that this one should reach, and the warning for falling short of it by so much.
pub(crate) struct Rival {
    pub value: f64,
    pub warning: Box<dyn Fn(f64) -> Warning>,
}

/// Other coordinates that are regular around a point.
pub(crate) struct Recentred {
    pub family: Arc<dyn Parameterisation>,
    pub point: Vec<f64>,
    #[allow(clippy::type_complexity)]
    pub back: Box<dyn Fn(&[f64]) -> Option<Vec<f64>>>,
}

pub(crate) trait Estimable: Parameterisation {
    fn name(&self) -> String;

    /// The coordinates that the starts have already estimated.
    fn first_step(&self, task: &Task) -> Vec<usize>;

    /// Those that standard errors take as known.
    fn known(&self, _task: &Task) -> Vec<usize> {
        Vec::new()
    }

    /// The coordinates that others can stand in for at a point.
    fn redundant(&self, point: &[f64]) -> Vec<usize> {
        self.spare(point)
    }

    /// The same model at the point that is shown, if many points give it.
    fn plainest(&self, _point: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// `earlier` holds the coordinates of an earlier fit, which must be among the starts.
    fn starts(&self, problem: &Problem, earlier: Option<Vec<f64>>) -> Result<Starts>;

    /// The coordinates of a fit of this model, perhaps to other data.
    fn coordinates_of(&self, fit: &Fit) -> Option<Vec<f64>>;

    /// Moves the coordinates that are on a bound a little off it, so that a local search can leave it.
    fn move_off_bounds(&self, point: &mut [f64]);

    fn recentred(&self, _point: &[f64]) -> Option<Recentred> {
        None
    }

    /// The nearest bound of each coordinate that has one.
    fn bounds(&self, task: &Task, point: &[f64]) -> Vec<CoordinateBound>;

    /// For each group of constraints in their order, how many it has and what it means to end on one.
    fn constraint_messages(&self) -> Vec<(usize, String)>;

    /// The fit at the end of a search, with its parameters and the warnings that only this family knows.
    fn fit_at(&self, problem: &Problem, outcome: &Outcome) -> Result<Fit>;

    /// The parameters at a point, as a posterior draw stores them.
    fn drawn(&self, point: &[f64]) -> Option<Drawn>;

    /// Changes a fit that is otherwise complete.
    fn amend(&self, task: &Task, fit: &mut Fit) -> Result<()>;
}
