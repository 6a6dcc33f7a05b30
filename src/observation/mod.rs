//! What is observed of a model, and the likelihood that this gives.
//!
//! A family gives a [`TermStructure`](crate::model::TermStructure). Each kind of data or of error is a [`Block`] with its
//! own cells, parameters and rows. Together they make a [`System`], which assembles the state space for a search, for a
//! fit that is read back, and for a draw alike.

mod block;
mod blocks;
mod bonds;
mod error_states;
mod filter_output;
mod floor;
mod inflation;
mod likelihood;
mod lower_bound;
mod macros;
mod par;
mod parameter;
mod persistent;
mod prediction;
mod prepared;
mod quotes;
mod sample;
mod surveys;
mod system;

pub(crate) use block::{Block, Rows, Stored};
pub(crate) use blocks::{Blocks, Values};
pub(crate) use filter_output::FilterOutput;
pub(crate) use floor::Floor;
pub(crate) use inflation::Inflation;
pub(crate) use likelihood::Likelihood;
pub use lower_bound::{BoundFilter, LowerBound};
pub(crate) use macros::Macros;
pub(crate) use persistent::Persistent;
pub(crate) use prediction::{Origin, Predictive};
pub(crate) use sample::Sample;
pub use surveys::SurveyResiduals;
pub(crate) use surveys::Surveys;
pub(crate) use system::System;

pub(crate) use prepared::Prepared;
