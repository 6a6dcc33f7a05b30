//! Tables and paragraphs, written as text, CSV, LaTeX or HTML.

use std::fmt::Write;

use super::latex::escape as escape_latex;
use crate::files::printable;

/// One entry of a table.
#[derive(Clone, Debug)]
pub(crate) enum Cell {
    Text(String),
    /// Text that stands among numbers, such as a range.
    Figure(String),
    /// A number and how many decimals people see. CSV gets twelve significant digits.
    Fixed(f64, usize),
    /// A number of unknown size, which people see with five significant digits.
    General(f64),
    Empty,
}

impl Cell {
    /// A decimal rate shown in percent.
    pub fn percent(rate: impl Into<Option<f64>>) -> Cell {
        Cell::fixed(rate.into().map(|r| 100.0 * r), 3)
    }

    /// A decimal rate shown in basis points.
    pub fn basis_points(rate: impl Into<Option<f64>>) -> Cell {
        Cell::fixed(rate.into().map(|r| 1e4 * r), 2)
    }

    pub fn fixed(value: impl Into<Option<f64>>, decimals: usize) -> Cell {
        value.into().filter(|v| v.is_finite()).map_or(Cell::Empty, |v| Cell::Fixed(v, decimals))
    }

    pub fn general(value: impl Into<Option<f64>>) -> Cell {
        value.into().filter(|v| v.is_finite()).map_or(Cell::Empty, Cell::General)
    }

    pub fn text(text: impl ToString) -> Cell {
        Cell::Text(printable(&text.to_string()))
    }

    pub(super) fn shown(&self) -> String {
        match *self {
            Cell::Text(ref text) | Cell::Figure(ref text) => text.clone(),
            Cell::Fixed(value, decimals) => {
                let rounds_to_zero = value.abs() < 0.5 * 0.1f64.powi(decimals as i32);
                format!("{:.decimals$}", if rounds_to_zero { 0.0 } else { value })
            }
            Cell::General(0.0) => "0".into(),
            Cell::General(value) if (1e-3..1e5).contains(&value.abs()) => {
                format!("{value:.*}", (4.0 - value.abs().log10().floor()) as usize)
            }
            Cell::General(value) => format!("{value:.4e}"),
            Cell::Empty => String::new(),
        }
    }

    fn in_full(&self) -> String {
        match *self {
            Cell::Fixed(value, _) | Cell::General(value) => csv_number(value),
            _ => inert(self.shown()),
        }
    }
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
fn inert(text: String) -> String {
    let is_number = text.trim_end_matches('%').parse::<f64>().is_ok();
    if text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number { format!("'{text}") } else { text }
}

/// Twelve significant digits: all that data hold, without the noise of a change of unit.
pub(crate) fn csv_number(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-7..1e15).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(super) title: String,
    pub(super) header: Vec<String>,
    pub(super) rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(title: impl ToString, header: impl IntoIterator<Item = impl ToString>) -> Table {
        let mut table = Table { title: printable(&title.to_string()), header: Vec::new(), rows: Vec::new() };
        for name in header {
            table.header.push(printable(&name.to_string()));
        }
        table
    }

    /// A table whose first column holds the labels of the rows.
    pub fn labelled(title: impl ToString, corner: &str, header: impl IntoIterator<Item = impl ToString>) -> Table {
        let mut table = Table::new(title, header);
        table.header.insert(0, corner.into());
        table
    }

    pub fn row(&mut self, label: impl ToString, cells: impl IntoIterator<Item = Cell>) {
        self.push_row(Cell::text(label), &mut cells.into_iter());
    }

    fn push_row(&mut self, label: Cell, cells: &mut dyn Iterator<Item = Cell>) {
        let mut row: Vec<Cell> = std::iter::once(label).chain(cells).collect();
        row.resize(self.header.len(), Cell::Empty);
        self.rows.push(row);
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The last `count` rows.
    pub fn tail(&self, count: usize) -> Table {
        Table {
            title: self.title.clone(),
            header: self.header.clone(),
            rows: self.rows[self.len().saturating_sub(count)..].to_vec(),
        }
    }

    fn is_text(&self, column: usize) -> bool {
        self.rows.iter().all(|row| matches!(row[column], Cell::Text(_) | Cell::Empty))
    }

    /// The header and then the rows, as people see them.
    fn lines(&self) -> Vec<Vec<String>> {
        let rows = self.rows.iter().map(|row| row.iter().map(Cell::shown).collect());
        std::iter::once(self.header.clone()).chain(rows).collect()
    }

    fn text(&self) -> String {
        let lines = self.lines();
        let columns: Vec<(usize, bool)> = (0..self.header.len())
            .map(|j| (lines.iter().map(|line| line[j].chars().count()).max().unwrap_or(0), self.is_text(j)))
            .collect();
        let mut out = format!("{}\n", self.title);
        for line in lines.iter().filter(|line| line.iter().any(|cell| !cell.is_empty())) {
            let pad = |(cell, &(width, left)): (&String, _)| match left {
                true => format!("  {cell:<width$}"),
                false => format!("  {cell:>width$}"),
            };
            out += line.iter().zip(&columns).map(pad).collect::<String>().trim_end();
            out.push('\n');
        }
        out
    }

    fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let rows = self.rows.iter().map(|row| row.iter().map(Cell::in_full).collect());
        for record in std::iter::once(self.header.iter().cloned().map(inert).collect::<Vec<_>>()).chain(rows) {
            writer.write_record(record).expect("rows have the header's length and go to memory");
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    fn latex(&self) -> String {
        let align: String = (0..self.header.len()).map(|j| if self.is_text(j) { 'l' } else { 'r' }).collect();
        let title = escape_latex(&self.title);
        let mut out = format!("\\begin{{center}}\n{title}\\\\[1ex]\n\\begin{{tabular}}{{{align}}}\n\\hline\n");
        for (i, line) in self.lines().iter().enumerate() {
            let cells: Vec<String> = line.iter().map(|cell| escape_latex(cell)).collect();
            // The braces keep a label such as [2,1,1] from being read as the argument of the line break.
            let _ = writeln!(out, "{{}}{} \\\\{}", cells.join(" & "), if i == 0 { " \\hline" } else { "" });
        }
        out + "\\hline\n\\end{tabular}\n\\end{center}\n"
    }

    fn html(&self) -> String {
        let mut out = format!("<div class=\"table\"><table><caption>{}</caption>\n", escape_html(&self.title));
        let class: Vec<_> = (0..self.header.len()).map(|j| if self.is_text(j) { " class=\"l\"" } else { "" }).collect();
        for (i, line) in self.lines().iter().enumerate().filter(|(_, line)| line.iter().any(|c| !c.is_empty())) {
            let tag = if i == 0 { "th" } else { "td" };
            let cells =
                line.iter().zip(&class).map(|(cell, class)| format!("<{tag}{class}>{}</{tag}>", escape_html(cell)));
            let _ = writeln!(out, "<tr>{}</tr>", cells.collect::<String>());
        }
        out + "</table></div>\n"
    }
}

pub(crate) fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[derive(Clone, Debug)]
enum Part {
    Paragraph(String),
    Heading(&'static str),
    /// The items of a list.
    List(Vec<String>),
    /// Equations in LaTeX, which share a line where there is room.
    Formulas(Vec<String>),
    Table(Table),
}

/// LaTeX as MathML, which browsers set without a script.
fn mathml(latex: &str) -> String {
    let (storage, mut written) = (pulldown_latex::Storage::new(), String::new());
    let latex = format!("\\displaystyle {latex}");
    let parser = pulldown_latex::Parser::new(&latex, &storage);
    pulldown_latex::push_mathml(&mut written, parser, Default::default())
        .map_or_else(|_| escape_html(&latex), |()| written)
}

/// A result laid out for people: paragraphs and tables, with rates in percent or basis points.
///
/// Its `Display` is the command's text output.
#[derive(Clone, Debug, Default)]
pub struct Document {
    parts: Vec<Part>,
    /// The one table that CSV holds, where that is not the first of `parts`.
    series: Option<Table>,
}

impl From<Table> for Document {
    fn from(table: Table) -> Document {
        Document { parts: vec![Part::Table(table)], series: None }
    }
}

impl Document {
    pub(crate) fn paragraph(&mut self, text: impl ToString) {
        self.parts.push(Part::Paragraph(text.to_string().split('\n').map(printable).collect::<Vec<_>>().join("\n")));
    }

    pub(crate) fn heading(&mut self, text: &'static str) {
        self.parts.push(Part::Heading(text));
    }

    /// Adds a list, unless it has no items.
    pub(crate) fn list(&mut self, items: impl IntoIterator<Item = String>) {
        let items = Vec::from_iter(items.into_iter().map(|item| printable(&item)));
        self.parts.extend((!items.is_empty()).then_some(Part::List(items)));
    }

    pub(crate) fn formulas(&mut self, latex: impl IntoIterator<Item = impl ToString>) {
        self.parts.push(Part::Formulas(latex.into_iter().map(|formula| formula.to_string()).collect()));
    }

    /// Adds the parts of another document after these.
    pub(crate) fn append(&mut self, other: Document) {
        self.parts.extend(other.parts);
    }

    /// Adds a table, unless it has no rows.
    pub(crate) fn table(&mut self, table: Table) {
        self.parts.extend((table.len() > 0).then_some(Part::Table(table)));
    }

    /// Sets the table for CSV, which the other formats leave out.
    pub(crate) fn series(&mut self, table: Table) {
        self.series = Some(table);
    }

    /// The main table as CSV, with a header row and in full precision.
    pub fn to_csv(&self) -> String {
        let mut tables = self.parts.iter().filter_map(|part| if let Part::Table(t) = part { Some(t) } else { None });
        self.series.as_ref().or(tables.next()).map(Table::csv).unwrap_or_default()
    }

    /// A LaTeX fragment, for `\input`, that needs no package.
    pub fn to_latex(&self) -> String {
        self.join(|text| format!("{}\n", escape_latex(text)), Table::latex)
    }

    /// An HTML fragment, without styles.
    pub fn to_html(&self) -> String {
        let part = |part: &Part| match part {
            Part::Paragraph(text) => format!("<p>{}</p>\n", escape_html(text).replace('\n', "<br>")),
            Part::Heading(text) => format!("<h2>{text}</h2>\n"),
            Part::List(items) => format!(
                "<ul>\n{}</ul>\n",
                String::from_iter(items.iter().map(|own| format!("<li>{}</li>\n", escape_html(own))))
            ),
            Part::Formulas(all) => {
                format!("<div class=\"formulas\">{}</div>\n", all.iter().map(|latex| mathml(latex)).collect::<String>())
            }
            Part::Table(table) => table.html(),
        };
        self.parts.iter().map(part).collect::<Vec<_>>().join("\n")
    }

    fn join(&self, paragraph: impl Fn(&str) -> String, table: impl Fn(&Table) -> String) -> String {
        let part = |part: &Part| match part {
            Part::Paragraph(text) => paragraph(text),
            Part::Heading(text) => paragraph(text),
            Part::List(items) => items.iter().map(|own| paragraph(&format!("- {own}"))).collect(),
            Part::Formulas(all) => paragraph(&all.join(", ")),
            Part::Table(t) => table(t),
        };
        self.parts.iter().map(part).collect::<Vec<_>>().join("\n")
    }
}

impl std::fmt::Display for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.join(|text| format!("{text}\n"), Table::text))
    }
}

/// A result that can be shown to people. Its `Serialize` is the command's JSON.
pub trait Report: serde::Serialize {
    /// Lays the result out as paragraphs and tables.
    fn document(&self) -> Document;
}
