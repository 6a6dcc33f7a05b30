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
    /// If there are any, they share out the charts: each has so many after its text.
    #[serde(skip)]
    sections: Vec<(Document, usize)>,
    #[serde(skip)]
    equations: Document,
    #[serde(skip)]
    tables: Document,
}

impl Page {
    pub(super) fn new(title: impl ToString, opening: Document, mut charts: Vec<Chart>, tables: Document) -> Page {
        charts.retain(|chart| !chart.is_empty());
        let (title, equations) = (printable(&title.to_string()), Document::default());
        Page { title, charts, warnings: Vec::new(), opening, sections: Vec::new(), equations, tables }
    }

    /// A page on which each text has its own charts. `warnings` are not shown, so one of the texts must hold them.
    pub(super) fn of_sections(
        title: String,
        opening: Document,
        all: Vec<(Document, Vec<Chart>)>,
        warnings: Vec<Warning>,
    ) -> Page {
        let mut page = Page { warnings, ..Page::new(title, opening, Vec::new(), Document::default()) };
        for (text, mut charts) in all {
            charts.retain(|chart| !chart.is_empty());
            page.sections.push((text, charts.len()));
            page.charts.append(&mut charts);
        }
        page
    }

    pub(super) fn with_equations(self, equations: Document) -> Page {
        Page { equations, ..self }
    }

    /// The same page, opening with these warnings.
    pub(super) fn with_warnings(mut self, warnings: Vec<Warning>) -> Page {
        warnings.iter().for_each(|warning| {
            self.opening.paragraph(format_args!("Warning: {}", warning.explained(crate::Spelling::Command)))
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
        let grid = |charts: &[Chart]| -> Result<String> {
            let figures = charts.iter().map(figure).collect::<Result<String>>()?;
            Ok(if charts.is_empty() { figures } else { format!("<section class=\"charts\">\n{figures}</section>\n") })
        };
        let (title, mut middle, mut rest) = (escape_html(&self.title), String::new(), &self.charts[..]);
        for (text, count) in &self.sections {
            // One chart stands beside its text, and more stand under it.
            let class = if *count == 1 { "topic pair" } else { "topic" };
            middle += &format!(
                "<section class=\"{class}\">\n<div>\n{}</div>\n{}</section>\n",
                text.to_html(),
                grid(&rest[..*count])?
            );
            rest = &rest[*count..];
        }
        middle += &grid(rest)?;
        Ok(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
             <section class=\"opening\">\n{}</section>\n{middle}\
             <section>\n{}</section>\n<section class=\"tables\">\n{}</section>\n</body>\n</html>\n",
            include_str!("page.css"),
            self.opening.to_html(),
            self.equations.to_html(),
            self.tables.to_html()
        ))
    }
}
