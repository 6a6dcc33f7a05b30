//! Breakevens and their parts, as tables and charts.

use super::chart::{Chart, slug, year_of};
use super::series::by_date;
use super::{Cell, Document, Report, Table};
use crate::analysis::{Inflation, InflationParts, InflationRange, NEUTRAL, Span};
use crate::briefing::percent;
use crate::data::{Date, RealQuote};

pub(super) const IDENTITY: &str =
    "breakeven = expected inflation + inflation risk premium - liquidity premium + residual.";

/// The first row of each model, by span.
pub(super) fn by_model(
    title: impl ToString,
    spans: &[Span],
    all: &InflationRange,
    cell: fn(Option<f64>) -> Cell,
) -> Table {
    let mut table = Table::new(title, ["span", "model"].into_iter().chain(InflationParts::NAMES));
    for (j, span) in spans.iter().enumerate() {
        for (name, parts) in all.named() {
            table.row(
                span,
                [Cell::text(name)].into_iter().chain(parts.each().map(|rows| cell(rows[rows.len() - 1][j]))),
            );
        }
    }
    table
}

/// A chart of some parts of span `j`, each by its place and its label. `ends` give each a band.
pub(super) fn chart(
    (name, title): (&str, String),
    (dates, j): (&[Date], usize),
    (parts, ends): (&InflationParts, Option<[&InflationParts; 2]>),
    shown: &[(usize, &str)],
) -> Chart {
    let mut chart = Chart::by_date(name, title, "percent");
    let dated = || dates.iter().map(|&date| year_of(date)).enumerate();
    for &(k, label) in
        shown.iter().filter(|own| parts.each()[own.0].iter().any(|row| row[j].is_some_and(|own| own != 0.0)))
    {
        let at = |parts: &InflationParts, t: usize| Some(100.0 * parts.each()[k][t][j]?);
        chart.line(label, dated().filter_map(|(t, x)| Some((x, at(parts, t)?))));
        if let Some([lower, upper]) = ends.filter(|_| k != 0 && k != 4) {
            chart.band("", &Vec::from_iter(dated().filter_map(|(t, x)| Some((x, at(lower, t)?, at(upper, t)?)))));
        }
    }
    chart
}

pub(super) const OF_BREAKEVENS: [(usize, &str); 5] = [
    (0, "breakeven"),
    (1, "expected inflation"),
    (2, "inflation risk premium"),
    (3, "liquidity premium"),
    (4, "residual"),
];

impl Inflation {
    /// For each span, the breakeven with its parts and the real rate with its own. The neutral rate is last.
    pub fn charts(&self) -> Vec<Chart> {
        let (ends, with) = match (&self.bands, &self.range) {
            (Some(own), _) => (Some([&own.lower, &own.upper]), format!(", with {:.0}% bands", 100.0 * own.level)),
            (_, Some(own)) => (Some([&own.lowest, &own.highest]), ", with their range across the models".into()),
            _ => (None, String::new()),
        };
        let of_span = |(j, span): (usize, &Span)| {
            let kinds = [
                ("breakeven", "breakeven", &OF_BREAKEVENS[..]),
                ("real-rate", "real rate", &[(5, "expected real rate"), (6, "real term premium")]),
            ];
            kinds.map(|(stem, noun, shown)| {
                let name = if j == 0 { stem.into() } else { format!("{stem}-{}", slug(&span.to_string())) };
                chart(
                    (&name, format!("The parts of the {span} {noun}{with}")),
                    (&self.dates, j),
                    (&self.parts, ends),
                    shown,
                )
            })
        };
        let mut neutral = Chart::by_date("neutral-rate", "The market-based neutral rate", "percent");
        neutral.line(
            "expected real rate, 5 to 10 years ahead",
            self.dates.iter().zip(&self.neutral_rate).map(|(&date, rate)| (year_of(date), 100.0 * rate)),
        );
        Chart::distinct(self.spans.iter().enumerate().flat_map(of_span).chain([neutral]).collect())
    }
}

impl Report for Inflation {
    fn document(&self) -> Document {
        let bands = self
            .bands
            .iter()
            .flat_map(|own| [1, 2, 3, 5, 6].map(|k| [(k, "lower", &own.lower), (k, "upper", &own.upper)]))
            .flatten();
        let (bands, last) = (Vec::from_iter(bands), self.dates.len() - 1);
        let table = |is_whole: bool| {
            let bands = if is_whole { &bands[..] } else { &[] };
            let of_bands = bands.iter().map(|(k, side, _)| format!("{}_{side}", InflationParts::NAMES[*k]));
            let header = ["date", "span"]
                .into_iter()
                .chain(InflationParts::NAMES)
                .chain(is_whole.then_some("neutral_rate"))
                .map(String::from)
                .chain(of_bands);
            let mut table = Table::new("Breakevens, real rates and their parts, in percent", header);
            for (t, date) in self.dates.iter().enumerate() {
                for (j, span) in self.spans.iter().enumerate() {
                    let rates = self
                        .parts
                        .each()
                        .map(|rows| rows[t][j])
                        .into_iter()
                        .chain(is_whole.then_some(Some(self.neutral_rate[t])));
                    let ends = bands.iter().map(|own| own.2.each()[own.0][t][j]);
                    table.row(date, [Cell::text(span)].into_iter().chain(rates.chain(ends).map(Cell::percent)));
                }
            }
            table
        };
        let mut document = by_date(table(false));
        document.series(table(true));
        if let Some(own) = &self.bands {
            let title = format!(
                "On {}, {:.0}% of {} {} draws lie between these, in percent",
                self.dates[last],
                100.0 * own.level,
                own.draws,
                own.method
            );
            let mut ends = Table::new(title, ["span", "part", "lower", "upper"]);
            for (j, span) in self.spans.iter().enumerate() {
                for pair in bands.chunks(2) {
                    let cells = pair.iter().map(|own| Cell::percent(own.2.each()[own.0][last][j]));
                    ends.row(span, [Cell::text(InflationParts::NAMES[pair[0].0])].into_iter().chain(cells));
                }
            }
            document.table(ends);
        }
        if let Some(own) = &self.range {
            document.table(by_model(
                format!("Each model on {}, in percent", self.dates[last]),
                &self.spans,
                own,
                Cell::percent,
            ));
        }
        let swaps = if self.quote == RealQuote::Swaps {
            "\nHere a breakeven is the rate of a swap, compounded continuously."
        } else {
            ""
        };
        document.paragraph(format_args!(
            "The market-based neutral rate is {} on {}. It is the expected real rate of {NEUTRAL}.\n{IDENTITY}\nBoth premia for risk include convexity.{swaps}",
            percent(self.neutral_rate[last]).replace('−', "-"),
            self.dates[last]
        ));
        document
    }
}
