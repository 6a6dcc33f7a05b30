//! The second stage: cells to a table, with its dates or times and its numbers. Every kind of table comes this way.

pub(super) mod account;
pub(super) mod dated;
pub(super) mod dates;
pub(super) mod marks;
pub(super) mod numbers;
pub(super) mod search;
pub(super) mod spikes;
pub(super) mod stacked;
pub(super) mod table;
pub(super) mod timed;
pub(super) mod words;

pub(super) use account::{Account, warnings};
pub(super) use dates::{Stamp, is_date, month_number};
pub(super) use marks::Marked;
pub(super) use numbers::{Numbers, PERCENT_FORMAT, is_missing, is_number, is_sentinel, split_unit};
pub(super) use table::{Finder, Table};
pub(super) use timed::years_of;
pub(super) use words::{
    DAYS, MATURITY_WORDS, among, in_numerals, mentions, normalized, number, only, periods_a_year, tokens, touch,
    without_unit,
};
