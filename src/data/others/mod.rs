//! The last stage for other tables: what their labels mean.

pub(super) mod events;
pub(super) mod kind;
pub(super) mod paths;
pub(super) mod quote_columns;
pub(super) mod quotes;
pub(super) mod series;
pub(super) mod strikes;
pub(super) mod surveys;
pub(super) mod trades;
pub(super) mod volatilities;
