//! Equations laid out as aligned text or as LaTeX.

use super::Document;
use super::latex::escape;
use crate::algebra::{ExpPoly, Expr, Matrix, Style, join_terms};
use crate::files::printable;

/// Θ* and H are written out only up to this many terms. Past it, their formulas in G say more.
pub(super) const MOST_BOND_TERMS: usize = 400;

/// Lines of text are broken at this width, where a sum or a sentence allows it.
const WIDTH: usize = 110;
/// A matrix is listed entry by entry if its widest row, as text, is longer than this in LaTeX.
const PAGE_WIDTH: usize = 90;

/// The left side of an equation, as text and as LaTeX.
pub(super) type Label<'a> = (&'a str, &'a str);

/// Sections of sentences and equations, all in one style.
pub(super) struct Sheet {
    pub style: Style,
    sections: Vec<Vec<String>>,
}

/// Fills lines with `pieces`, which are never broken. Later lines start with `indent`.
fn wrapped(pieces: impl IntoIterator<Item = String>, indent: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for piece in pieces {
        match lines.last_mut() {
            None => lines.push(piece),
            Some(line) if line.len() + 1 + piece.len() <= WIDTH => *line += &format!(" {piece}"),
            Some(_) => lines.push(format!("{indent}{piece}")),
        }
    }
    lines
}

/// A term that is longer than a line, cut before each sign within it.
fn breakable(term: String) -> Vec<String> {
    match term.len() + 4 <= WIDTH {
        true => vec![term],
        false => term.replace(" + ", "\n+ ").replace(" - ", "\n- ").lines().map(String::from).collect(),
    }
}

fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    (0..rows.first().map_or(0, Vec::len)).map(|j| rows.iter().map(|row| row[j].len()).max().unwrap_or(0)).collect()
}

fn width(rows: &[Vec<String>]) -> usize {
    column_widths(rows).iter().map(|width| width + 3).sum()
}

impl Sheet {
    pub fn new(style: Style) -> Sheet {
        Sheet { style, sections: Vec::new() }
    }

    fn is_latex(&self) -> bool {
        self.style == Style::Latex
    }

    fn pick<'a>(&self, (text, latex): Label<'a>) -> &'a str {
        if self.is_latex() { latex } else { text }
    }

    fn push(&mut self, lines: impl IntoIterator<Item = String>) {
        let indent = if self.is_latex() { "" } else { "  " };
        self.sections
            .last_mut()
            .expect("a sheet opens with a section")
            .extend(lines.into_iter().map(|line| indent.to_string() + &line));
    }

    /// Mathematics in a paragraph of its own, where TeX can break a long sum, as it cannot in a display.
    fn math(&mut self, math: &str) {
        let lines = wrapped(math.split(' ').map(String::from), "  ").join("\n");
        self.push([format!("\\begin{{flushleft}}\\quad$\\displaystyle {lines}$\\end{{flushleft}}")]);
    }

    pub fn section(&mut self, title: &str) {
        let title = printable(title);
        let title = if self.is_latex() { format!("\\subsection*{{{}}}", escape(&title)) } else { title };
        self.sections.push(vec![title]);
    }

    pub fn sentence(&mut self, text: &str) {
        let text = printable(text);
        let text = if self.is_latex() { format!("{}\\par", escape(&text)) } else { text };
        self.push(wrapped(text.split(' ').map(String::from), "  "));
    }

    /// An equation that is the same for every model.
    pub fn formula(&mut self, (text, latex): Label) {
        if self.is_latex() { self.math(latex) } else { self.push([text.to_string()]) }
    }

    /// `label = ` the sum of signed terms.
    pub fn sum(&mut self, label: Label, terms: Vec<String>) {
        let label = self.pick(label);
        if self.is_latex() {
            return self.math(&format!("{label} = {}", join_terms(terms)));
        }
        let mut terms = terms.into_iter();
        let first = format!("{label} = {}", terms.next().unwrap_or_else(|| "0".into()));
        let signed = terms.map(|term| term.strip_prefix('-').map_or_else(|| format!("+ {term}"), |t| format!("- {t}")));
        self.push(wrapped(std::iter::once(first).chain(signed).flat_map(breakable), "    "));
    }

    pub fn expr(&mut self, label: Label, expr: &Expr) {
        self.sum(label, vec![self.style.expr(expr)]);
    }

    /// One sum for each entry of a row of functions of `variable`, numbered where there are several.
    pub fn sums(&mut self, (text, latex): Label, variable: &str, entries: Vec<Vec<String>>) {
        let (is_single, shown) = (entries.len() == 1, self.style.name(variable));
        for (i, terms) in (1..).zip(entries) {
            let (text, latex) = match is_single {
                true => (format!("{text}({shown})"), format!("{latex}({shown})")),
                false => (format!("{text}_{i}({shown})"), format!("{latex}_{{{i}}}({shown})")),
            };
            self.sum((&text, &latex), terms);
        }
    }

    pub fn functions(&mut self, label: Label, functions: &[ExpPoly]) {
        self.sums(label, "x", functions.iter().map(|function| self.style.terms(function)).collect());
    }

    pub fn matrix(&mut self, label: Label, matrix: &Matrix) {
        self.grid(label, |style| {
            matrix.to_rows().iter().map(|row| row.iter().map(|e| style.expr(e)).collect()).collect()
        });
    }

    pub fn numbers(&mut self, label: Label, rows: &[Vec<f64>]) {
        let number = |style: Style, value: f64| match format!("{value:.6e}").split_once('e') {
            _ if value == 0.0 => "0".into(),
            _ if (0.1..1e4).contains(&value.abs()) => format!("{value:.7}"),
            Some((digits, power)) if style == Style::Latex => format!("{digits} \\cdot 10^{{{power}}}"),
            _ => format!("{value:.6e}"),
        };
        self.grid(label, |style| rows.iter().map(|row| row.iter().map(|&v| number(style, v)).collect()).collect());
    }

    /// A matrix whose entries `print` gives in any style: in brackets if it fits, and else entry by entry.
    pub fn grid(&mut self, label: Label, print: impl Fn(Style) -> Vec<Vec<String>>) {
        let (name, rows) = (self.pick(label), print(self.style));
        let fits = if self.is_latex() { width(&print(Style::Text)) <= PAGE_WIDTH } else { width(&rows) <= WIDTH };
        if !fits {
            for (i, row) in (1..).zip(&rows) {
                for (j, entry) in (1..).zip(row).filter(|(_, entry)| *entry != "0") {
                    self.sum((&format!("{name}[{i},{j}]"), &format!("[{name}]_{{{i},{j}}}")), vec![entry.clone()]);
                }
            }
            if rows.iter().flatten().any(|entry| entry == "0") {
                self.formula((
                    &format!("The other entries of {name} are 0."),
                    &format!("\\text{{The other entries of }} {name} \\text{{ are 0.}}"),
                ));
            }
        } else if self.is_latex() {
            let (align, body) = ("c".repeat(rows[0].len()), rows.iter().map(|row| row.join(" & ")).collect::<Vec<_>>());
            self.math(&format!(
                "{name} = \\left[\\begin{{array}}{{{align}}} {} \\end{{array}}\\right]",
                body.join(" \\\\[0.5ex] ")
            ));
        } else {
            let widths = column_widths(&rows);
            let line = |(i, row): (usize, &Vec<String>)| {
                let cells: Vec<String> =
                    row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
                let start = if i == 0 { format!("{name} =") } else { " ".repeat(name.len() + 2) };
                format!("{start} [ {} ]", cells.join("   "))
            };
            self.push(rows.iter().enumerate().map(line));
        }
    }

    /// Those that say an expression is not zero share a line; the others are sentences.
    pub fn conditions(&mut self, conditions: &[String]) {
        let mut nonzero = Vec::new();
        for condition in conditions {
            match (condition.strip_suffix(" != 0"), self.is_latex()) {
                (Some(_), false) => nonzero.push(format!("{condition},")),
                (Some(text), true) => match text.parse() {
                    Ok(expr) => nonzero.push(format!("{} \\neq 0,", self.style.expr(&expr))),
                    Err(_) => self.sentence(condition),
                },
                (None, _) => self.sentence(condition),
            }
        }
        if nonzero.last_mut().and_then(String::pop).is_none() {
            return;
        }
        if self.is_latex() { self.math(&nonzero.join("\\quad ")) } else { self.push(wrapped(nonzero, "")) }
    }

    /// Adds the sections of a sheet of text to `document`.
    pub fn append_to(self, document: &mut Document) {
        self.sections.iter().for_each(|lines| document.paragraph(lines.join("\n")));
    }

    pub fn into_document(self) -> Document {
        let mut document = Document::default();
        self.append_to(&mut document);
        document
    }

    /// A sheet of LaTeX as a whole document.
    pub fn into_latex(self) -> String {
        let body: Vec<String> = self.sections.iter().map(|lines| lines.join("\n")).collect();
        format!(
            "\\documentclass{{article}}\n\\usepackage{{amsmath}}\n\\begin{{document}}\n\n{}\n\n\\end{{document}}\n",
            body.join("\n\n")
        )
    }
}
