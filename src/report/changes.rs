//! Changes and their parts, in basis points.

use super::{Cell, Document, Report, Table};
use crate::analysis::{Changes, Decomposition, InflationRange, ModelRange, Parts, Span};
use crate::data::Date;

/// More changes than this are too many to read, so only their last are shown.
const MOST_ROWS: usize = 24;

pub(super) fn point(rate: Option<f64>) -> Cell {
    Cell::fixed(rate.map(|own| 1e4 * own), 1)
}

/// The models, and then the ends of their range if there are several.
pub(super) fn with_range<'a>(
    models: &'a [Decomposition],
    range: &'a ModelRange,
) -> impl Iterator<Item = &'a Decomposition> {
    models.iter().chain([&range.lowest, &range.highest].into_iter().filter(move |_| models.len() > 1))
}

/// One row for each change, span and model.
pub(super) fn long_table(
    dates: &[(Date, Date)],
    spans: &[Span],
    models: &[Decomposition],
    range: &ModelRange,
) -> Table {
    let header = ["from", "to", "span", "model"].into_iter().chain(Parts::<()>::NAMES);
    let mut table = Table::new("Changes and their parts, in basis points", header);
    for (t, (from, to)) in dates.iter().enumerate() {
        for (j, span) in spans.iter().enumerate() {
            for own in with_range(models, range) {
                let labels = [Cell::text(to), Cell::text(span), Cell::text(&own.name)];
                table.row(from, labels.into_iter().chain(own.parts.each().map(|rows| point(rows[t][j]))));
            }
        }
    }
    table
}

impl Changes {
    fn sums(&self, title: String) -> Table {
        let header = ["span", "model"].into_iter().chain(Parts::<()>::NAMES).chain(["expected_%", "premium_%"]);
        let mut table = Table::new(title, header);
        for (j, span) in self.spans.iter().enumerate() {
            for own in with_range(&self.models, &self.range) {
                let sums = own.sum.iter().flat_map(|sum| sum.each().map(|row| point(row[j])));
                let shares = own.share.iter().flat_map(|own| [&own.expected, &own.term_premium]);
                let shares = shares.map(|row| Cell::fixed(row[j].map(|own| 100.0 * own), 0));
                table.row(span, [Cell::text(&own.name)].into_iter().chain(sums).chain(shares));
            }
        }
        table
    }

    /// One row a change and span, with each part as a range.
    fn by_date(&self) -> Table {
        let (count, across) =
            (self.dates.len(), if self.models.len() > 1 { ", from the lowest model to the highest" } else { "" });
        let which =
            if count > MOST_ROWS { format!("The last {MOST_ROWS} of {count} changes") } else { "Each change".into() };
        let header = ["from", "to", "span"].into_iter().chain(Parts::<()>::NAMES);
        let mut table = Table::new(format!("{which}, in basis points{across}"), header);
        let shown = |rate: f64| format!("{:.1}", (1e5 * rate).round() / 10.0 + 0.0);
        for (t, (from, to)) in self.dates.iter().enumerate().skip(count.saturating_sub(MOST_ROWS)) {
            for (j, span) in self.spans.iter().enumerate() {
                let part = |k: usize| {
                    self.range
                        .ends(t, k, j)
                        .map_or(Cell::Empty, |ends| Cell::Figure(crate::briefing::from_to(ends, shown)))
                };
                table.row(from, [Cell::text(to), Cell::text(span)].into_iter().chain((0..5).map(part)));
            }
        }
        table
    }
}

impl Report for Changes {
    fn document(&self) -> Document {
        let (count, from, to) = (self.dates.len(), self.dates[0], self.dates[self.dates.len() - 1].1);
        let subject = match (self.of_events, count) {
            (true, 2..) => format!("The sum over {count} event days from {} to {to}", from.1),
            _ => format!("The change from {} to {to}", from.0),
        };
        let mut document = Document::default();
        if count > 1 {
            document.table(self.by_date());
        }
        document.table(self.sums(format!("{subject}, in basis points, and two shares of it in percent")));
        document.paragraph(
            "The parts of each model add up to the observed change. The residual is what the model does not fit.",
        );
        if self.models.len() > 1 {
            document.paragraph(
                "The lowest and the highest value of each part may be of different models, so those do not add up.",
            );
        }
        if let Some(sums) = self.inflation.as_ref().and_then(InflationRange::summed) {
            document.table(super::inflation::by_model(
                "The same for breakevens and real rates, in basis points",
                &self.spans,
                &sums,
                point,
            ));
            document.paragraph(super::inflation::IDENTITY);
        }
        document.series(long_table(&self.dates, &self.spans, &self.models, &self.range));
        document
    }
}
