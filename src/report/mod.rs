//! Results laid out for people: tables, charts and HTML, and the check of where they are saved.

mod approximation;
mod briefing;
mod briefing_charts;
mod briefing_inflation;
mod calibration;
mod catalogue;
mod changes;
mod chart;
mod curves;
mod data;
mod derivation;
mod document;
mod fit;
mod fit_page;
mod fit_text;
mod forecast;
mod forecast_chart;
mod heat_map;
mod inflation;
mod joint;
mod latex;
mod layers;
mod nesting;
mod nesting_graph;
mod outputs;
mod page;
mod prices;
mod regress;
mod responses;
mod series;
mod sheet;
mod study;
mod uncertainty;
mod workbook;

pub use chart::Chart;
pub use curves::{CurveTable, ShownCurves};
pub(crate) use data::{account, choices};
pub(crate) use document::{Cell, Table};
pub use document::{Document, Report};
pub use outputs::{OutputCheck, is_standard_output};
pub use page::Page;

pub use crate::files::abandon_writes;

/// Lengths of time in years as `3m` or `10y`.
fn tenors(years: &[f64]) -> Vec<String> {
    years.iter().map(|&years| crate::data::Tenor::from_years(years).to_string()).collect()
}
