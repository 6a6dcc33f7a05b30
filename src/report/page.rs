//! One HTML file that needs nothing else.

use serde::Serialize;

use super::document::escape_html;
use super::{Chart, Document};
use crate::error::{Result, Warning};
use crate::files::printable;

/// Charts and tables for a browser. Its JSON holds the points of the charts.
#[derive(Clone, Debug, Serialize)]
pub struct Page {
    title: String,
    charts: Vec<Chart>,
    warnings: Vec<Warning>,
    #[serde(skip)]
    opening: Document,
    #[serde(skip)]
    equations: Document,
    #[serde(skip)]
    tables: Document,
}

impl Page {
    pub(super) fn new(title: impl ToString, opening: Document, mut charts: Vec<Chart>, tables: Document) -> Page {
        charts.retain(|chart| !chart.is_empty());
        let (title, equations) = (printable(&title.to_string()), Document::default());
        Page { title, charts, warnings: Vec::new(), opening, equations, tables }
    }

    pub(super) fn with_equations(self, equations: Document) -> Page {
        Page { equations, ..self }
    }

    /// The same page, opening with these warnings.
    pub(super) fn with_warnings(mut self, warnings: Vec<Warning>) -> Page {
        warnings.iter().for_each(|warning| {
            self.opening.paragraph(format_args!("Warning: {}", warning.spelled(crate::Spelling::Command)))
        });
        Page { warnings, ..self }
    }

    /// What deserves doubt.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The charts, to be saved one by one.
    pub fn charts(&self) -> &[Chart] {
        &self.charts
    }

    /// The page, with its styles and charts inside it. It loads nothing and has no script.
    pub fn to_html(&self) -> Result<String> {
        let figure = |chart: &Chart| {
            Ok(format!(
                "<figure>{}</figure>\n",
                chart.to_svg()?.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1)
            ))
        };
        let (title, figures) = (escape_html(&self.title), self.charts.iter().map(figure).collect::<Result<String>>()?);
        Ok(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
             <section class=\"opening\">\n{}</section>\n<section class=\"charts\">\n{figures}</section>\n\
             <section>\n{}</section>\n<section class=\"tables\">\n{}</section>\n</body>\n</html>\n",
            include_str!("page.css"),
            self.opening.to_html(),
            self.equations.to_html(),
            self.tables.to_html()
        ))
    }
}
