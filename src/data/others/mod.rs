//! The last stage for other tables: dated series, surveys, option quotes and volatilities.

pub(super) mod quotes;
pub(super) mod series;
pub(super) mod surveys;
pub(super) mod volatilities;
