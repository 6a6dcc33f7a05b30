//! From a table of bond prices to cash flows, and from those to a curve for each date.
//!
//! `columns`, `cells`, `rows` and `entries` read the table. `terms` applies a market's conventions to one bond, and `valuation` to
//! all those of a date. `fitting` fits them, by `kernel` or `svensson`. `checks` says what deserves doubt, and `curves` joins it all.

mod cells;
mod checks;
pub(super) mod columns;
pub(super) mod curves;
pub(super) mod entries;
mod fitting;
mod kernel;
pub(super) mod options;
pub(super) mod prices;
mod rows;
pub(super) mod svensson;
pub(super) mod terms;
mod valuation;
