//! Impulse responses and variance shares, as tables and charts.

use super::chart::{Chart, slug};
use super::{Cell, Document, Report, Table, tenors};
use crate::analysis::{Responses, SeriesResponses};

const HORIZON: &str = "horizon (years)";

/// One series of some responses.
#[derive(Clone, Copy)]
struct One<'a> {
    all: &'a SeriesResponses,
    j: usize,
    is_rate: bool,
}

impl One<'_> {
    fn name(&self) -> &str {
        &self.all.names[self.j]
    }

    /// What people see of a response: basis points, or the unit of a macro series.
    fn scaled(&self, cube: &[Vec<Vec<f64>>], k: usize, h: usize) -> f64 {
        cube[k][h][self.j] * if self.is_rate { 1e4 } else { 1.0 }
    }

    fn cell(&self, cube: &[Vec<Vec<f64>>], k: usize, h: usize) -> Cell {
        Cell::fixed(self.scaled(cube, k, h), if self.is_rate { 2 } else { 4 })
    }

    fn share(&self, k: usize, h: usize) -> f64 {
        100.0 * self.all.variance_shares[k][h][self.j]
    }

    /// Its responses to each shock, their shares, and any lower and upper bands.
    fn cells(&self, h: usize) -> Vec<Cell> {
        let (SeriesResponses { responses, lower, upper, .. }, shocks) = (self.all, 0..self.all.responses.len());
        let of = |cube| shocks.clone().map(move |k| self.cell(cube, k, h));
        let shares = shocks.clone().map(|k| Cell::fixed(self.share(k, h), 1));
        of(&responses[..]).chain(shares).chain(lower.iter().chain(upper).flat_map(|own| of(own))).collect()
    }
}

impl Responses {
    /// The rate of span `j` among `rates`, and its two parts.
    fn of_span<'a>(&'a self, rates: &'a SeriesResponses, j: usize) -> Vec<One<'a>> {
        [rates]
            .into_iter()
            .chain(&self.expected)
            .chain(&self.term_premium)
            .map(|all| One { all, j, is_rate: true })
            .collect()
    }

    fn of_macros(&self) -> Vec<One<'_>> {
        self.macros.iter().flat_map(|all| (0..all.names.len()).map(move |j| One { all, j, is_rate: false })).collect()
    }

    /// One row a span and horizon. The macro series are the same beside each span.
    fn wide(&self, rates: &SeriesResponses) -> Table {
        let parts = ["expected_", "term_premium_"].into_iter().filter(|_| self.expected.is_some()).map(String::from);
        let stems = [String::new()]
            .into_iter()
            .chain(parts)
            .chain(self.of_macros().into_iter().map(|own| format!("{}_", own.name())));
        let kinds = &["response", "share", "lower", "upper"][..if self.bands.is_some() { 4 } else { 2 }];
        let names = |stem: String| {
            Vec::from_iter(
                kinds
                    .iter()
                    .flat_map(|kind| (1..=self.shocks.len()).map(move |k| (kind, k)))
                    .map(|(kind, k)| format!("{stem}{kind}{k}")),
            )
        };
        let mut table = Table::labelled("", "maturity", ["horizon".into()].into_iter().chain(stems.flat_map(names)));
        for (j, span) in self.spans.iter().enumerate() {
            let series = [self.of_span(rates, j), self.of_macros()].concat();
            for (h, horizon) in tenors(&self.horizons).into_iter().enumerate() {
                table.row(span, [Cell::text(horizon)].into_iter().chain(series.iter().flat_map(|own| own.cells(h))));
            }
        }
        table
    }

    /// For each shock, one chart of each rate with its parts and one of each macro series. Then the variance shares of
    /// each series.
    pub fn charts(&self) -> Vec<Chart> {
        let own = self.drawn.as_deref().unwrap_or(self);
        let (rates, mut all) = (own.rates(), Vec::new());
        let groups = Vec::from_iter(
            (0..own.spans.len())
                .map(|j| own.of_span(&rates, j))
                .chain(own.of_macros().into_iter().map(|one| vec![one])),
        );
        let ahead =
            |value: &dyn Fn(usize) -> f64| Vec::from_iter(own.horizons.iter().enumerate().map(|(h, &x)| (x, value(h))));
        let band = own.bands.as_ref().map_or(String::new(), |own| format!(", with {:.0}% bands", 100.0 * own.level));
        for (k, shock) in own.shocks.iter().enumerate() {
            for group in &groups {
                let (name, unit) = (group[0].name(), if group[0].is_rate { "basis points" } else { "its own unit" });
                let mut chart = Chart::new(
                    &format!("response-{}-{}", slug(shock), slug(name)),
                    format!("{name} after a shock to {shock}{band}"),
                    HORIZON,
                    unit,
                );
                for (one, label) in group.iter().zip([name, "expected short rates", "term premium"]) {
                    chart.line(label, ahead(&|h| one.scaled(&one.all.responses, k, h)));
                    if let Some((lower, upper)) = one.all.lower.as_ref().zip(one.all.upper.as_ref()) {
                        chart.band(
                            "",
                            &Vec::from_iter(
                                own.horizons
                                    .iter()
                                    .enumerate()
                                    .map(|(h, &x)| (x, one.scaled(lower, k, h), one.scaled(upper, k, h))),
                            ),
                        );
                    }
                }
                all.push(chart);
            }
        }
        for one in groups.iter().flatten() {
            let title = format!("Shares of the forecast variance of {}", one.name());
            let mut chart = Chart::new(&format!("variance-{}", slug(one.name())), title, HORIZON, "percent");
            own.shocks.iter().enumerate().for_each(|(k, shock)| chart.line(shock, ahead(&|h| one.share(k, h))));
            all.push(chart);
        }
        Chart::distinct(all)
    }
}

impl Report for Responses {
    fn document(&self) -> Document {
        let (rates, mut document) = (self.rates(), Document::default());
        let series =
            Vec::from_iter((0..self.spans.len()).flat_map(|j| self.of_span(&rates, j)).chain(self.of_macros()));
        let table = |title: String, cell: &dyn Fn(&One, usize, usize) -> Cell| {
            let mut table =
                Table::labelled(title, "series", ["horizon"].into_iter().chain(self.shocks.iter().map(String::as_str)));
            for one in &series {
                for (h, horizon) in tenors(&self.horizons).into_iter().enumerate() {
                    table.row(
                        one.name(),
                        [Cell::text(horizon)].into_iter().chain((0..self.shocks.len()).map(|k| cell(one, k, h))),
                    );
                }
            }
            table
        };
        let unit = if self.macros.is_some() {
            "rates in basis points, and macro series in their own units"
        } else {
            "in basis points"
        };
        document.table(table(format!("Responses to each shock of one standard deviation: {unit}"), &|one, k, h| {
            one.cell(&one.all.responses, k, h)
        }));
        if let Some(bands) = &self.bands {
            let ends = |one: &One, k: usize, h: usize| {
                let ends = one.all.lower.iter().chain(&one.all.upper).map(|cube| one.cell(cube, k, h).shown());
                Cell::Figure(Vec::from_iter(ends).join(" to "))
            };
            document.table(table(
                format!("Their {:.0}% bands, from {} draws of the {}", 100.0 * bands.level, bands.draws, bands.method),
                &ends,
            ));
        }
        document.table(table("The share of each shock in the forecast variance, in percent".into(), &|one, k, h| {
            Cell::fixed(one.share(k, h), 1)
        }));
        document.paragraph("Each shock is the innovation of its variable that the shocks to its left do not explain. --shocks sets that order.");
        document.series(self.wide(&rates));
        document
    }
}
