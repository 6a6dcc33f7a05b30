//! Results laid out for people: tables, charts and HTML.

mod catalogue;
mod data;
mod derivation;
mod document;
mod nesting;
mod sheet;

pub(crate) use derivation::equations;
pub use document::Document;
pub(crate) use document::{Cell, Table};

/// A result that can be shown to people. Its `Serialize` is the command's JSON.
pub trait Report: serde::Serialize {
    /// Lays the result out as paragraphs and tables.
    fn document(&self) -> Document;
}
