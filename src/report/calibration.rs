//! The summary of a calibration, and the heat maps of its errors.

use super::heat_map::HeatMap;
use super::{Cell, Chart, Document, Page, Report, Table};
use crate::algebra::Symbol;
use crate::calibrate::{Calibration, FittedQuote};
use crate::data::Tenor;
use crate::sorting::Sort;

fn tenor(years: f64) -> String {
    Tenor::from_years(years).to_string()
}

/// A label of a row or a column, with the number by which it is sorted.
type Key = (f64, String);

/// The mean error in basis points of the quotes that have each pair of keys.
fn heat_map<'a>(quotes: impl Iterator<Item = &'a FittedQuote>, keys: fn(&FittedQuote) -> [Key; 2]) -> HeatMap {
    let all: Vec<([Key; 2], f64)> = quotes.map(|quote| (keys(quote), 1e4 * quote.error)).collect();
    let [rows, columns] = [0, 1].map(|axis| {
        let mut keys: Vec<&Key> = all.iter().map(|own| &own.0[axis]).collect();
        keys.sort_with(&|a, b| a.0.total_cmp(&b.0));
        keys.dedup_by_key(|key| &key.1);
        keys.into_iter().map(|key| key.1.clone()).collect::<Vec<_>>()
    });
    let cell = |row: &String, column: &String| {
        let errors: Vec<f64> =
            all.iter().filter(|own| (&own.0[0].1, &own.0[1].1) == (row, column)).map(|own| own.1).collect();
        (!errors.is_empty()).then(|| crate::analysis::statistics::mean(&errors))
    };
    HeatMap {
        values: rows.iter().map(|row| columns.iter().map(|column| cell(row, column)).collect()).collect(),
        rows,
        columns,
    }
}

impl Calibration {
    /// Heat maps of the errors: of swaptions by expiry and tenor, with the mean over strikes, and of caps by strike.
    pub fn charts(&self) -> Vec<Chart> {
        let of = |is_swaption: bool| self.quotes.iter().filter(move |own| own.expiry.is_some() == is_swaption);
        let swaptions =
            heat_map(of(true), |own| [own.expiry.unwrap_or(0.0), own.tenor].map(|years| (years, tenor(years))));
        let caps = heat_map(of(false), |own| {
            let strike = if own.strike == own.forward {
                (-1.0, "ATM".into())
            } else {
                (own.strike, format!("{:.2}", 100.0 * own.strike))
            };
            [(own.tenor, tenor(own.tenor)), strike]
        });
        let charts = [
            Chart::heat_map(
                "swaption-errors",
                "Swaptions: model less market, in basis points",
                "tenor",
                "expiry",
                swaptions,
            ),
            Chart::heat_map(
                "cap-errors",
                "Caps: model less market, in basis points",
                "strike (percent)",
                "maturity",
                caps,
            ),
        ];
        charts.into_iter().filter(|chart| !chart.is_empty()).collect()
    }

    /// The heat maps and the summary, as one HTML page.
    pub fn page(&self) -> Page {
        Page::new(format!("Calibration: {}", self.model), self.overview().into(), self.charts(), self.details())
            .with_warnings(self.warnings.clone())
    }

    fn overview(&self) -> Table {
        let mut table = Table::new(format!("Calibration of {}", self.model), ["", ""]);
        let mut row = |label: &str, text: String| table.row(label, [Cell::text(text)]);
        if !self.model.starts_with('[') {
            self.reading().iter().for_each(|reading| super::fit::as_read(reading, &mut row));
        }
        self.sources.iter().for_each(|source| row("quotes", source.clone()));
        self.curve.date().into_iter().for_each(|date| row("curve", date.to_string()));
        if let Some(own) = &self.dates {
            row(
                "dates",
                format!(
                    "from {}{}",
                    own.today,
                    own.conventions.market.map_or(String::new(), |own| format!(", in the market {own}"))
                ),
            );
        }
        self.projection.iter().for_each(|_| row("floating rates", "from a second curve, at a fixed basis".into()));
        row("RMSE", format!("{:.3} basis points of normal volatility", 1e4 * self.rmse));
        if self.quotes.iter().any(|own| own.weight != self.quotes[0].weight) {
            row("weighted RMSE", format!("{:.3}", 1e4 * self.weighted_rmse()));
        }
        if let Some(worst) = self.quotes.iter().max_by(|a, b| a.error.abs().total_cmp(&b.error.abs())) {
            row("largest error", format!("{:.2}, for the {worst}", 1e4 * worst.error));
        }
        table
    }

    fn quotes_table(&self) -> Table {
        let header = "instrument expiry tenor period strike weight market model error";
        let mut table =
            Table::new("Quotes: strikes in percent, and normal volatilities in basis points", header.split(' '));
        for own in &self.quotes {
            let times = [own.expiry, Some(own.tenor), Some(own.period)]
                .map(|years| years.map_or(Cell::Empty, |years| Cell::text(tenor(years))));
            let terms = [Cell::percent(own.strike), Cell::fixed(own.weight, 2)];
            let volatilities = [own.market, own.model, own.error].map(Cell::basis_points);
            table.row(
                if own.expiry.is_some() { "swaption" } else { "cap" },
                times.into_iter().chain(terms).chain(volatilities),
            );
        }
        table
    }

    fn details(&self) -> Document {
        let mut parameters = Table::new("Parameters, with rates as decimals per year", ["parameter", "value"]);
        let mut named: Vec<_> = self.parameters.named.iter().collect();
        named.sort_on(&|(name, _)| Symbol::new(name));
        named.into_iter().for_each(|(name, &value)| parameters.row(name, [Cell::general(value)]));
        let written = self.reading().map_or(Vec::new(), |own| own.states);
        let names = Vec::from_iter(
            (0..self.correlations.len()).map(|i| written.get(i).cloned().unwrap_or(format!("Z{}", i + 1))),
        );
        let mut correlations = Table::labelled("The correlations of the shocks to the states", "state", &names);
        names
            .iter()
            .zip(&self.correlations)
            .for_each(|(name, row)| correlations.row(name, row.iter().map(|&own| Cell::fixed(own, 4))));
        let mut scale =
            Table::new("The scale of the volatility in calendar time; the last goes on", ["until", "scale", "piece"]);
        for (k, piece) in self.scale.iter().enumerate() {
            let expiry = self.basket.get(k).and_then(|own| self.quotes.get(*own.first()?)?.expiry);
            scale.row(tenor(expiry.unwrap_or(piece.until)), [Cell::fixed(piece.scale, 4), Cell::text(k + 1)]);
        }
        let mut minima =
            Table::new(format!("The lowest minima, from {} starts", self.starts), ["", "RMSE", "starts", "roots"]);
        for (i, own) in (1..).zip(&self.minima) {
            let roots = own.k.iter().map(|root| format!("{root:.4}")).collect::<Vec<_>>().join(", ");
            minima.row(i, [Cell::fixed(1e4 * own.rmse, 3), Cell::fixed(own.starts as f64, 0), Cell::text(roots)]);
        }
        let mut open = Table::new("Directions that the quotes do not identify", ["", "changes that go together"]);
        for (i, own) in (1..).zip(&self.unidentified) {
            let changes = own.changes.iter().map(|(name, change)| format!("{name} {change:+.2e}"));
            open.row(i, [Cell::text(changes.collect::<Vec<_>>().join(", "))]);
        }
        let mut document = Document::default();
        [parameters, correlations, scale, self.quotes_table(), minima, open]
            .into_iter()
            .for_each(|table| document.table(table));
        if self.unidentified.is_empty() {
            document.paragraph("The quotes identify every direction of the parameters.");
        }
        document
    }
}

impl Report for Calibration {
    fn document(&self) -> Document {
        let mut document = Document::from(self.overview());
        document.append(self.details());
        document.series(self.quotes_table());
        document
    }
}
