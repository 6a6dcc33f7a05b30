//! Results laid out for people: tables, charts and HTML.

mod catalogue;
mod chart;
mod data;
mod derivation;
mod document;
mod fit;
mod fit_page;
mod page;
mod regress;
mod series;
mod study;

pub use chart::Chart;
mod nesting;
mod sheet;

pub use document::Document;
pub(crate) use document::{Cell, Table};
pub use page::Page;

/// Lengths of time in years as `3m` or `10y`.
fn tenors(years: &[f64]) -> Vec<String> {
    years.iter().map(|&years| crate::data::Tenor::from_years(years).to_string()).collect()
}

/// A result that can be shown to people. Its `Serialize` is the command's JSON.
pub trait Report: serde::Serialize {
    /// Lays the result out as paragraphs and tables.
    fn document(&self) -> Document;
}
