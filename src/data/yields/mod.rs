//! The last stage for yields: a labelled table to a checked panel or curve.

pub(super) mod arrangement;
pub(super) mod curve;
pub(super) mod funds_rate;
pub(super) mod layout;
pub(super) mod long;
pub(super) mod merge;
pub(super) mod outliers;
pub(super) mod pillars;
pub(super) mod reading;
pub(super) mod selection;
pub(super) mod source;
pub(super) mod svensson;
pub(super) mod units;
