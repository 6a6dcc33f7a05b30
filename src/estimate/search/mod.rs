//! Maximising a smooth function within constraints, from many starts. Knows no finance.

mod bfgs;
mod bounds;
mod function;
mod local;
mod multistart;
mod restrictions;
mod tuning;

pub(super) use bounds::{CoordinateBound, settle_on_bounds};
pub(super) use function::ObjectiveFunction;
pub(super) use local::{LocalSearch, scaled_directions};
pub(super) use multistart::{Multistart, Outcome, distinct};
pub(super) use restrictions::{Restricted, linearised};
pub(super) use tuning::TUNING;
