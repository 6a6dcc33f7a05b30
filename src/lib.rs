//! Gaussian term structure models.

pub mod algebra;
pub mod analysis;
pub mod compile;
pub mod data;
mod error;
pub mod estimate;
mod files;
mod filter;
pub mod model;
mod numeric;
pub mod realization;
pub mod report;
pub mod study;

pub use error::{Error, Result, Warning, WarningKind};
pub use files::{stream_atomically, write_atomically};
