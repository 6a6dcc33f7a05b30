//! From a family and a panel to the maximum of its objective, with standard errors and warnings.

pub(super) mod driver;
pub(super) mod estimable;
pub(super) mod inference;
mod inflation_starts;
pub(super) mod objective;
pub(super) mod problem;
pub(super) mod task;
pub(super) mod warnings;

pub(super) use driver::{maximise, no_maximum};
pub(super) use estimable::{Estimable, Recentred, Rival, Rounds, Starts};
pub(super) use problem::Problem;
pub(super) use task::Task;
