//! An estimated model, and its file.

mod blocks;
pub(super) mod compare;
pub(super) mod file;
pub(super) mod fit;
pub(super) mod forms;
pub(super) mod parameters;
pub(super) mod pricing_errors;
pub(super) mod record;

pub(super) mod draws;
