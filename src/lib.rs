//! Gaussian term structure models.

pub mod data;
mod error;
mod files;
pub mod report;

pub use error::{Error, Result, Warning, WarningKind};
pub use files::write_atomically;
