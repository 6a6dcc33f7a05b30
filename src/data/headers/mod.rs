//! The third stage: what the headers of a table say of its maturities and its rates.

pub(super) mod codes;
pub(super) mod forwards;
pub(super) mod fractions;
pub(super) mod guesses;
pub(super) mod hints;
pub(super) mod labels;
pub(super) mod maturities;
pub(super) mod wide;
