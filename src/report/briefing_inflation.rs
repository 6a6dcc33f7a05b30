//! The part of a briefing that is about inflation.

use super::chart::Chart;
use super::inflation::{IDENTITY, OF_BREAKEVENS, by_model, chart};
use super::{Cell, Document, Table};
use crate::analysis::{InflationRange, NEUTRAL, Split};
use crate::briefing::{Briefing, from_to, percent, signed};

const LABELS: [&str; 7] = [
    "breakeven",
    "expected inflation",
    "inflation risk premium",
    "liquidity premium",
    "residual",
    "expected real rate",
    "real term premium",
];

impl Briefing {
    /// The ranges of the levels and of the changes, if a model has a real curve.
    pub(super) fn of_inflation(&self) -> Option<(Document, Vec<Chart>)> {
        let (levels, changes, places) =
            (self.levels.inflation.as_ref()?, self.changes.inflation.as_ref()?, self.spans_of_inflation());
        let (spans, mut document) = (&self.changes.spans, Document::default());
        let since = self.changes.dates[0].0;
        let header = places.iter().flat_map(|&j| [spans[j].to_string(), format!("{} change", spans[j])]);
        let mut table = Table::labelled(
            format!("Breakevens and real rates, and their changes since {since} in basis points"),
            "",
            header,
        );
        for (k, label) in LABELS.into_iter().enumerate() {
            let cell = |all: &InflationRange, j: usize, shown: fn(f64) -> String| {
                all.ends(k, j).map_or(Cell::Empty, |ends| Cell::Figure(from_to(ends, shown)))
            };
            table.row(label, places.iter().flat_map(|&j| [cell(levels, j, percent), cell(changes, j, signed)]));
        }
        document.heading("Inflation");
        document.table(table);
        let neutral = spans.iter().position(|&own| own == NEUTRAL).and_then(|j| levels.ends(5, j));
        let neutral = neutral.map_or(String::new(), |ends| {
            format!(
                " The market-based neutral rate, which is the real rate expected five to ten years ahead, is {}.",
                from_to(ends, percent)
            )
        });
        let alone = if levels.models.len() == 1 {
            " This is one model, and published ones differ by up to 80 basis points on expected inflation."
        } else {
            ""
        };
        document.paragraph(format_args!("Here {IDENTITY}{neutral}{alone}"));
        let dates = &self.history.dates;
        let dates = Vec::from_iter(
            dates.iter().rev().step_by(dates.len().div_ceil(super::briefing_charts::MOST_DATES)).rev().copied(),
        );
        let all = Split::of_inflation(&self.splits, &Vec::from_iter(dates.iter().map(|&date| (None, date))))?;
        let (title, ends) = (
            format!("The parts of the {} breakeven", spans[places[0]]),
            (all.models.len() > 1).then_some([&all.lowest, &all.highest]),
        );
        Some((
            document,
            vec![chart(("breakeven", title), (&dates, places[0]), (&all.models[0].parts, ends), &OF_BREAKEVENS)],
        ))
    }

    /// Its sheets of a workbook.
    pub(super) fn sheets_of_inflation(&self) -> impl Iterator<Item = (&'static str, Table)> {
        let (spans, (from, to)) = (&self.changes.spans, self.changes.dates[0]);
        let levels = self.levels.inflation.iter().map(move |own| {
            ("inflation", by_model(format!("Breakevens and real rates on {to}, in percent"), spans, own, Cell::percent))
        });
        let title = format!("Their changes from {from} to {to}, in basis points");
        levels.chain(
            self.changes
                .inflation
                .iter()
                .map(move |own| ("inflation changes", by_model(&title, spans, own, super::changes::point))),
        )
    }
}
