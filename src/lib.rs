//! Gaussian term structure models.

pub mod algebra;
pub mod data;
mod error;
mod files;
mod filter;
mod numeric;
pub mod realization;
pub mod report;

pub use error::{Error, Result, Warning, WarningKind};
pub use files::write_atomically;
