//! An approximation: its error for each number of states, and its volatility beside the given one.

use super::{Cell, Chart, Document, Page, Report, Table};
use crate::approximate::{Approximation, VolatilityOf};
use crate::data::Tenor;

impl Approximation {
    /// The error by the number of states, and the two volatilities.
    pub fn charts(&self) -> Vec<Chart> {
        let mut errors = Chart::new("errors", "The error by the number of states", "states", "power of ten");
        let of = |value: fn(&crate::approximate::ByStates) -> f64| {
            self.by_states.iter().map(move |own| (own.states as f64, value(own).max(1e-16).log10()))
        };
        errors.line("relative error", of(|own| own.error));
        errors.line("Hankel singular value, relative", of(|own| own.singular_value));
        let title = format!("The volatility with {} state{}", self.states, if self.states == 1 { "" } else { "s" });
        let mut volatility = Chart::new("volatility", title, "maturity (years)", "basis points");
        for (j, curve) in (1..).zip(&self.curves) {
            let label = if self.curves.len() == 1 { "approximation".into() } else { format!("factor {j}") };
            volatility.line(label, curve.iter().map(|point| (point[0], 1e4 * point[2])));
            volatility.shadow(if j == 1 { "given" } else { "" }, curve.iter().map(|point| (point[0], 1e4 * point[1])));
        }
        [errors, volatility].into_iter().filter(|chart| !chart.is_empty()).collect()
    }

    /// The charts and the summary, as one HTML page.
    pub fn page(&self) -> Page {
        Page::new("Approximation", self.overview(), self.charts(), self.errors().into())
            .with_warnings(self.warnings.clone())
    }

    fn overview(&self) -> Document {
        let mut table = Table::new(format!("Approximation of {}", self.target), ["", ""]);
        let rates = if self.vol_of == VolatilityOf::Yields {
            "yields, to which the means of the result are fitted"
        } else {
            "forward rates"
        };
        table.row("read as volatilities of", [Cell::text(rates)]);
        table.row("states", [Cell::text(self.states)]);
        let error = format!(
            "{} in the root mean square up to {}",
            if self.error == 0.0 { "0".into() } else { format!("{:.3e}", self.error) },
            Tenor::from_years(self.max_maturity)
        );
        table.row("relative error", [Cell::text(error)]);
        table.row(
            "degree of the given volatility",
            [Cell::text(self.degree.map_or("none found".into(), |own| own.to_string()))],
        );
        let mut document = Document::from(table);
        for (j, function) in (1..).zip(&self.volatility) {
            let index = if self.volatility.len() == 1 { String::new() } else { format!("_{j}") };
            document.paragraph(format_args!("sigma{index}(x) = {function}"));
        }
        document
    }

    fn errors(&self) -> Table {
        let mut table = Table::labelled(
            "The best fit with each number of states",
            "states",
            ["relative error", "Hankel singular value"],
        );
        self.by_states.iter().for_each(|own| table.row(own.states, [own.error, own.singular_value].map(Cell::general)));
        table
    }
}

impl Report for Approximation {
    fn document(&self) -> Document {
        let mut document = self.overview();
        document.table(self.errors());
        document
    }
}
