//! Maximising a smooth function within constraints, from many starts. Knows no finance.

mod bfgs;
mod bounds;
mod function;
mod local;
mod multistart;
mod restrictions;
mod tuning;

pub(crate) use bounds::{CoordinateBound, settle_on_bounds};
pub(crate) use function::ObjectiveFunction;
pub(crate) use local::{LocalSearch, scaled_directions};
pub(crate) use multistart::{Multistart, Outcome, distinct};
pub(crate) use restrictions::{Restricted, linearised};
pub(crate) use tuning::TUNING;
