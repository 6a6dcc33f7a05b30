//! Results laid out for people: tables, charts and HTML, and the check of where they are saved.

mod approximation;
mod calibration;
mod catalogue;
mod chart;
mod data;
mod derivation;
mod document;
mod fit;
mod fit_page;
mod fit_text;
mod forecast_chart;
mod heat_map;
mod latex;
mod layers;
mod nesting;
mod nesting_graph;
mod outputs;
mod page;
mod regress;
mod series;
mod sheet;
mod study;
mod uncertainty;

pub use crate::files::abandon_writes;
pub use chart::Chart;
pub use document::Document;
pub(crate) use document::{Cell, Table};
pub use outputs::{OutputCheck, is_standard_output};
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
