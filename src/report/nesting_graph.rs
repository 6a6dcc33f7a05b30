//! Who nests whom, as a table, as DOT and as SVG.

use super::layers::{self, Arrow};
use super::nesting::in_words;
use super::{Cell, Document, Report, Table};
use crate::files::printable;
use crate::realization::{NestingEdge, NestingGraph, Verdict};
use crate::sorting::Sort;

/// The most characters in a line of a label, and the most lines of restrictions.
const LONGEST_LINE: usize = 24;
const MOST_LINES: usize = 3;

/// The restrictions that are short enough to draw, a count of the others, and any condition.
fn label(edge: &NestingEdge) -> Vec<String> {
    let is_short = |line: &&String| line.len() <= LONGEST_LINE;
    let zeros: Vec<&str> = edge.restrictions.iter().filter_map(|own| own.strip_suffix(" = 0")).collect();
    let width = (LONGEST_LINE / (3 + zeros.iter().map(|name| name.len()).max().unwrap_or(0))).max(1);
    let others =
        edge.restrictions.iter().filter(|own| !own.ends_with(" = 0")).filter(is_short).map(|own| (own.clone(), 1));
    let listed = zeros.chunks(width).map(|names| (names.join(" = ") + " = 0", names.len())).chain(others);
    let (mut lines, counts): (Vec<String>, Vec<usize>) = listed.take(MOST_LINES).unzip();
    let all = if edge.restrictions.is_empty() { edge.fewer_parameters } else { edge.restrictions.len() };
    let more = all - counts.iter().sum::<usize>();
    match (edge.limit, more, lines.is_empty()) {
        (true, ..) => lines.push("a limit".into()),
        (_, 0, _) => {}
        (_, 1, true) => lines.push("1 restriction".into()),
        (_, _, true) => lines.push(format!("{more} restrictions")),
        (_, _, false) => lines.push(format!("and {more} more")),
    }
    match &edge.conditions[..] {
        [] => {}
        [only] if is_short(&only) => lines.push(format!("if {only}")),
        _ if edge.needs_real_roots => lines.push("if roots are real".into()),
        _ => lines.push("under conditions".into()),
    }
    lines
}

fn quoted(lines: &[String]) -> String {
    let safe = |line: &String| printable(line).replace(['"', '\\'], "'");
    format!("\"{}\"", lines.iter().map(safe).collect::<Vec<_>>().join("\\n"))
}

impl NestingGraph {
    /// The firm ones first, so that they point downwards.
    fn arrows(&self) -> Vec<Arrow> {
        let place = |name: &String| self.models.iter().position(|names| names[0] == *name).unwrap_or(0);
        let mut edges: Vec<&NestingEdge> = self.edges.iter().filter(|own| own.is_drawn).collect();
        edges.sort_on(&|edge| edge.verdict != Verdict::Nested);
        let arrow = |edge: &NestingEdge| {
            let (colour, style, dashes) = match edge.verdict {
                Verdict::Nested => ("#3c3c3c", "solid", "none"),
                Verdict::Conditional => ("#0072b2", "dashed", "7 4"),
                _ => ("#d55e00", "dotted", "2 3"),
            };
            Arrow { from: place(&edge.outer), to: place(&edge.inner), label: label(edge), colour, style, dashes }
        };
        edges.into_iter().map(arrow).collect()
    }

    /// The graph for Graphviz. An arrow leads from a model to its special case. It is dashed if that is conditional, and
    /// dotted for a limit.
    pub fn to_dot(&self) -> String {
        let nodes = self.models.iter().map(|names| format!("  {} [label={}];\n", quoted(&names[..1]), quoted(names)));
        let arrows = self.arrows().into_iter().map(|Arrow { from, to, label, colour, style, .. }| {
            let [from, to] = [from, to].map(|i| quoted(&self.models[i][..1]));
            format!("  {from} -> {to} [label={}, color=\"{colour}\", style={style}];\n", quoted(&label))
        });
        format!("digraph nesting {{\n  node [shape=box];\n{}}}\n", nodes.chain(arrows).collect::<String>())
    }

    /// The same as a complete SVG file.
    pub fn to_svg(&self) -> String {
        let boxes: Vec<Vec<String>> =
            self.models.iter().map(|names| names.iter().map(|name| printable(name)).collect()).collect();
        layers::draw(&boxes, &self.arrows())
    }
}

impl Report for NestingGraph {
    fn document(&self) -> Document {
        let (mut document, mut table) =
            (Document::default(), Table::labelled("Who nests whom", "model", ["in", "verdict", "restrictions"]));
        for edge in &self.edges {
            let verdict = if edge.limit { "a limit" } else { in_words(edge.verdict) };
            table.row(&edge.inner, [edge.outer.as_str(), verdict, &label(edge).join(", ")].map(Cell::text));
        }
        document.table(table);
        for names in self.models.iter().filter(|names| names.len() > 1) {
            document.paragraph(format_args!("These are one model: {}.", names.join(", ")));
        }
        document
    }
}
