//! The second stage: cells to a table, with its dates and its numbers.

pub(super) mod dates;
pub(super) mod marks;
pub(super) mod numbers;
pub(super) mod search;
pub(super) mod sheet;
pub(super) mod stacked;
pub(super) mod table;
pub(super) mod words;

pub(super) use dates::{Stamp, is_date, month_number};
pub(super) use marks::Marked;
pub(super) use numbers::{Numbers, PERCENT_FORMAT, is_missing, is_number};
pub(super) use search::undated_header;
pub(super) use table::{Finder, Table, load};
pub(super) use words::{
    DAYS, MATURITY_WORDS, among, in_numerals, mentions, normalized, number, only, periods_a_year, tokens, touch,
};
