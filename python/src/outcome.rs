//! A result as JSON, and laid out for people.

use std::collections::HashMap;
use std::path::PathBuf;

use hjmkit::Error;
use hjmkit::report::{Chart, Page, Report};
use pyo3::prelude::*;

use crate::work::raised;

#[pyclass(frozen, get_all, module = "hjmkit._core")]
pub struct Outcome {
    json: String,
    /// The result in other formats, by their names.
    formats: HashMap<&'static str, String>,
}

impl Outcome {
    /// The JSON alone, for a result that becomes a table.
    pub fn bare(result: &impl serde::Serialize) -> hjmkit::Result<Outcome> {
        let json = serde_json::to_string(result).map_err(|error| Error::Numerical(error.to_string()))?;
        Ok(Outcome { json, formats: HashMap::new() })
    }

    pub fn of(result: &impl Report) -> hjmkit::Result<Outcome> {
        let document = result.document();
        let formats = [("text", document.to_string()), ("html", document.to_html()), ("latex", document.to_latex())];
        Ok(Outcome { formats: formats.into(), ..Outcome::bare(result)? })
    }

    pub fn with(mut self, format: &'static str, text: String) -> Outcome {
        self.formats.insert(format, text);
        self
    }

    /// With the page as HTML, and the points of its charts.
    pub fn with_page(self, page: &Page) -> hjmkit::Result<Outcome> {
        self.with("page", page.to_html()?).with_charts(page.charts())
    }

    pub fn with_charts(self, charts: &[Chart]) -> hjmkit::Result<Outcome> {
        Ok(self.with("charts", Outcome::bare(&charts)?.json))
    }
}

#[pyfunction]
pub fn write(path: PathBuf, text: &str) -> PyResult<()> {
    hjmkit::write_atomically(path, text).map_err(raised)
}
