//! A briefing as text, as a page and as a workbook.

use super::changes::{long_table, with_range};
use super::workbook::workbook;
use super::{Cell, Chart, Document, Page, Report, Table, tenors};
use crate::Spelling;
use crate::analysis::{Forecast, Parts};
use crate::briefing::{Briefing, FAN_HORIZONS, from_to, rate_name, signed, spread};
use crate::data::{Tenor, same_time};
use crate::error::Result;

/// The horizons that the table of the path shows, in years.
const OF_THE_PATH: [f64; 4] = [1.0, 2.0, 5.0, 9.0];

/// With the minus sign of the other numbers of a table.
fn points(rate: f64) -> String {
    signed(rate).replace('−', "-")
}

fn two_digits(rate: impl Into<Option<f64>>) -> Cell {
    Cell::fixed(rate.into().map(|own| 100.0 * own), 2)
}

/// The forecasts at the horizons that pass the test, each with its record.
fn forecasts(own: &Forecast, is_shown: &dyn Fn(f64) -> bool) -> Table {
    let since = own.record.from.map_or(String::new(), |date| format!(", and their record since {}", date.year()));
    let header = ["rate", "ahead", "mean", "lower", "upper", "covered (%)", "error ratio"];
    let mut table = Table::new(format!("Forecasts in percent with 90% intervals{since}"), header);
    for (j, target) in own.targets.iter().enumerate() {
        for (h, &horizon) in own.horizons.iter().enumerate().filter(|own| is_shown(*own.1)) {
            let ratio = own.record.rmse[h][j].zip(own.record.random_walk_rmse[h][j]).map(|(own, walk)| own / walk);
            let record = [Cell::fixed(own.coverage[h][j].map(|own| 100.0 * own), 0), Cell::fixed(ratio, 2)];
            let rates = [&own.mean, &own.lower, &own.upper].map(|rows| two_digits(rows[h][j]));
            table.row(target, [Cell::text(Tenor::from_years(horizon))].into_iter().chain(rates).chain(record));
        }
    }
    table
}

impl Briefing {
    fn title(&self) -> String {
        format!("Yield curve briefing, {}", self.date.strftime("%-d %B %Y"))
    }

    fn what_moved(&self) -> Document {
        let (mut document, recent) = (Document::default(), &self.recent);
        document.heading("What moved");
        let header = ["rate", "over a", "observed", "expected", "premium", "convexity", "residual"];
        let mut table = Table::new("Changes in basis points, from the lowest model to the highest", header);
        for (j, span) in self.changes.spans.iter().enumerate() {
            for (t, period) in recent.periods.iter().enumerate() {
                let part = |k: usize| {
                    recent.range.ends(t, k, j).map_or(Cell::Empty, |ends| Cell::Figure(from_to(ends, points)))
                };
                table.row(
                    if t == 0 { span.to_string() } else { String::new() },
                    [Cell::text(period)].into_iter().chain((0..5).map(part)),
                );
            }
        }
        document.table(table);
        let starts = Vec::from_iter(
            recent.periods.iter().zip(&recent.dates).map(|(period, own)| format!("the {period} from {}", own.0)),
        );
        document.paragraph(format_args!(
            "The changes run to {}: {}. In each model the four parts add up to the observed change. The residual is what the model does not fit. All yields are zero-coupon and continuously compounded, so they differ from quoted par yields.",
            self.date,
            starts.join(", ")
        ));
        document
    }

    fn the_premium(&self) -> Document {
        let (mut document, period) = (Document::default(), self.recent.periods[self.recent.periods.len() - 1]);
        document.heading("The term premium");
        let title = format!(
            "The parts of the {} in percent, and their changes over the {period} in basis points",
            rate_name(self.changes.spans[0])
        );
        let mut table =
            Table::new(title, ["model", "expected", "change", "premium", "change", "convexity", "residual"]);
        for (own, changes) in self.levels.models.iter().zip(&self.changes.models) {
            let (level, change) =
                (|k: usize| two_digits(own.parts.each()[k][0][0]), |k: usize| changes.parts.each()[k][0][0]);
            let change = |k: usize| change(k).map_or(Cell::Empty, |own| Cell::Figure(points(own)));
            table.row(&own.name, [level(1), change(1), level(2), change(2), level(3), level(4)]);
        }
        document.table(table);
        document.paragraph("The range shows how much the choice of model matters. It is no confidence interval: all the models may err in the same way.");
        document
    }

    fn the_path(&self) -> Document {
        let (mut document, path) = (Document::default(), &self.path);
        document.heading("The expected short rate");
        let mut table = Table::new(
            "Three-month rates in percent",
            ["ahead", "forward rate", "expected: lowest", "median", "highest"],
        );
        for (h, &horizon) in path.horizons.iter().enumerate().filter(|own| OF_THE_PATH.contains(own.1)) {
            table.row(
                Tenor::from_years(horizon),
                [path.forward[h]].into_iter().chain(spread(&path.expected[h]).map(Some)).map(two_digits),
            );
        }
        document.table(table);
        document
    }

    fn the_forecasts(&self) -> Option<Document> {
        let (mut document, own) = (Document::default(), self.forecast.as_ref()?);
        document.heading("Forecasts");
        document.table(forecasts(own, &|horizon| FAN_HORIZONS.iter().any(|&own| same_time(own, horizon))));
        document.paragraph(
            "Covered is how often such intervals held the outcome. The error ratio is that to a forecast of no change, so under 1 is better. \
             The parameters have seen those dates, which flatters both. These forecasts have a model of their own, which leans on no change, so they need not follow the expected short rate.",
        );
        Some(document)
    }

    fn models(&self) -> Table {
        let mut table = Table::new("The models", ["model", "estimated from", "to", "error (bp)", "what it is"]);
        for own in &self.fits {
            let [from, to] = own.estimated.map_or([Cell::Empty, Cell::Empty], |(from, to)| [from, to].map(Cell::text));
            table.row(
                &own.name,
                [from, to, Cell::fixed(own.rmse.map(|own| 1e4 * own), 1), Cell::text(&own.description)],
            );
        }
        table
    }

    fn doubts(&self) -> Vec<String> {
        self.changes.warnings.iter().map(|own| own.spelled(Spelling::Command)).collect()
    }

    fn the_models(&self) -> Document {
        let mut document = Document::default();
        document.heading("The models");
        let of_fit = |own: &crate::briefing::BriefingFit| {
            let sample = own.estimated.map_or(String::new(), |(from, to)| {
                format!(" Estimated from {} to {}.", from.strftime("%B %Y"), to.strftime("%B %Y"))
            });
            let error = own.rmse.map_or(String::new(), |own| format!(" Its errors are {:.1} basis points.", 1e4 * own));
            format!("{}: {}.{sample}{error}", own.name, own.description)
        };
        document.list(
            self.fits.iter().map(of_fit).chain(self.left_out.iter().map(|own| format!("{}: left out.", own.name))),
        );
        document
    }

    /// The findings, the tables, the charts and the warnings that matter, on one page.
    pub fn page(&self) -> Page {
        let (mut opening, mut warnings) = (Document::default(), Document::default());
        opening.list(self.findings.clone());
        warnings.heading("Warnings");
        warnings.list(self.doubts());
        let sections: [Option<(Document, Vec<Chart>)>; 7] = [
            Some((self.what_moved(), vec![self.chart_of_changes()])),
            Some((self.the_premium(), self.charts_of_premia())),
            Some((self.the_path(), vec![self.chart_of_the_path()])),
            self.of_inflation(),
            self.the_forecasts().map(|own| (own, self.fans())),
            (!self.changes.warnings.is_empty()).then_some((warnings, Vec::new())),
            Some((self.the_models(), Vec::new())),
        ];
        Page::of_sections(
            self.title(),
            opening,
            sections.into_iter().flatten().collect(),
            self.changes.warnings.clone(),
        )
    }

    fn all_changes(&self) -> Table {
        long_table(&self.recent.dates, &self.changes.spans, &self.recent.models, &self.recent.range)
    }

    /// The bytes of an Excel workbook with the tables of the page, and the numbers behind its charts.
    pub fn workbook(&self) -> Result<Vec<u8>> {
        let mut notes = Table::new(self.title(), ["kind", "text"]);
        self.findings.iter().for_each(|own| notes.row("finding", [Cell::text(own)]));
        self.doubts().iter().for_each(|own| notes.row("warning", [Cell::text(own)]));
        let mut levels = Table::new(
            format!("Rates and their parts on {}, in percent", self.date),
            ["span", "model"].into_iter().chain(Parts::<()>::NAMES),
        );
        for (j, span) in self.changes.spans.iter().enumerate() {
            for own in with_range(&self.levels.models, &self.levels.range) {
                levels.row(
                    span,
                    [Cell::text(&own.name)].into_iter().chain(own.parts.each().map(|rows| Cell::percent(rows[0][j]))),
                );
            }
        }
        let names = || self.splits.iter().map(|own| own.name.as_str()).chain(["lowest", "median", "highest"]);
        let with_spread = |row: &[f64]| Vec::from_iter(row.iter().copied().chain(spread(row)).map(Cell::percent));
        let mut history = Table::labelled(
            format!("The term premium of the {}, in percent", rate_name(self.changes.spans[0])),
            "date",
            names(),
        );
        self.history
            .dates
            .iter()
            .zip(&self.history.term_premium)
            .for_each(|(date, row)| history.row(date, with_spread(row)));
        let mut path = Table::labelled(
            "The forward and the expected three-month rates, in percent",
            "ahead",
            ["forward"].into_iter().chain(names()),
        );
        for (h, horizon) in tenors(&self.path.horizons).iter().enumerate() {
            path.row(
                horizon,
                [Cell::percent(self.path.forward[h])].into_iter().chain(with_spread(&self.path.expected[h])),
            );
        }
        let mut sheets = vec![
            ("findings", notes),
            ("changes", self.all_changes()),
            ("levels", levels),
            ("history", history),
            ("path", path),
        ];
        sheets.extend(self.sheets_of_inflation());
        sheets.extend(self.forecast.iter().map(|own| ("forecast", forecasts(own, &|_| true))));
        sheets.push(("models", self.models()));
        workbook(&sheets)
    }
}

impl Report for Briefing {
    fn document(&self) -> Document {
        let mut document = Document::default();
        document.paragraph(self.title());
        document.list(self.findings.clone());
        let sections = [
            Some(self.what_moved()),
            Some(self.the_premium()),
            Some(self.the_path()),
            self.of_inflation().map(|own| own.0),
            self.the_forecasts(),
            Some(self.the_models()),
        ];
        sections.into_iter().flatten().for_each(|own| document.append(own));
        document.series(self.all_changes());
        document
    }
}
