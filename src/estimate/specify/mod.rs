//! What is to be estimated, and whether it can be.

pub(super) mod checks;
pub(super) mod duration;
pub(super) mod estimator;
pub(super) mod held;
pub(super) mod method;
pub(super) mod options;
