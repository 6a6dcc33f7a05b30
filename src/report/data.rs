//! How files were read, and the clean panel.

use std::fmt::Display;

use super::document::csv_number;
use super::{Cell, Document, Report, Table};
use crate::data::{Account, Panel, Reading, Settled, Source, Tenor};

impl Reading {
    /// How the files were read, and the range of each maturity: the [`Report`] without the panel that its CSV holds.
    pub fn overview(&self) -> Document {
        let mut document = Document::default();
        document.paragraph(self.summary());
        self.sources.iter().for_each(|source| document.table(account(&source.account, choices(source))));
        document.table(statistics(self));
        document
    }
}

impl Report for Reading {
    fn document(&self) -> Document {
        let mut document = self.overview();
        document.series(clean_panel(&self.panel, self.is_plainly_percent()));
        document
    }
}

fn with_basis(choice: Settled<impl Display>) -> String {
    format!("{} ({})", choice.value, choice.basis)
}

/// How a table was read, with what its kind adds.
pub(crate) fn account(account: &Account, choices: Vec<(&str, String)>) -> Table {
    let mut table = Table::new(&account.name, ["", ""]);
    let mut row = |label: &str, text: String| table.row(label, [Cell::text(text)]);
    row("file", format!("{}{}", account.container, if account.decimal_comma { ", decimal commas" } else { "" }));
    row("layout", format!("{}, with the header on {}", account.layout, account.header));
    row("cells", account.cells.clone());
    if let Some(order) = account.date_order {
        row("dates", order.to_string());
    }
    choices.into_iter().for_each(|(subject, choice)| row(subject, choice));
    account.assumed.iter().for_each(|(subject, choice)| row(subject, choice.clone()));
    for (i, names) in account.left_out.chunks(6).enumerate() {
        row(if i == 0 { "left out" } else { "" }, names.join(", "));
    }
    table
}

/// What was settled about the rates of a yield file.
pub(crate) fn choices(source: &Source) -> Vec<(&'static str, String)> {
    let compounding = (!source.unit.value.is_price()).then(|| ("compounding", with_basis(source.compounding)));
    [("yields", with_basis(source.quote)), ("unit", with_basis(source.unit))].into_iter().chain(compounding).collect()
}

fn statistics(reading: &Reading) -> Table {
    let header = ["maturity", "header", "dates", "first", "last", "lowest", "mean", "highest"];
    let mut table = Table::new("Zero yields, continuously compounded, in percent", header);
    let panel = &reading.panel;
    let mut columns = vec![(0.0, [f64::INFINITY, 0.0, f64::NEG_INFINITY]); panel.maturities().len()];
    for row in panel.yields() {
        for (cell, (count, [lowest, sum, highest])) in row.iter().zip(&mut columns) {
            if let Some(y) = *cell {
                (*count, *lowest, *sum, *highest) = (*count + 1.0, y.min(*lowest), *sum + y, y.max(*highest));
            }
        }
    }
    for (j, (&maturity, (count, [lowest, sum, highest]))) in panel.maturities().iter().zip(columns).enumerate() {
        let name = reading.sources.iter().flat_map(|source| &source.columns).find(|column| column.1 == maturity);
        let name = name.map_or(Cell::Empty, |column| Cell::text(column.0.replace(char::is_control, " ")));
        let quoted = || panel.dates().iter().zip(panel.yields()).filter(|(_, row)| row[j].is_some());
        let span =
            [quoted().next(), quoted().next_back()].map(|end| end.map_or(Cell::Empty, |(date, _)| Cell::text(date)));
        let levels = [lowest, sum / count, highest].map(Cell::percent);
        table.row(Tenor::from_years(maturity), [name, Cell::fixed(count, 0)].into_iter().chain(span).chain(levels));
    }
    table
}

/// Yields whose size would not show that they are in percent carry the sign.
pub(super) fn clean_panel(panel: &Panel, is_plain: bool) -> Table {
    let mut table = Table::labelled("", "date", panel.maturities().iter().map(|&years| Tenor::from_years(years)));
    let cell = |&rate: &Option<f64>| match rate {
        Some(rate) if !is_plain => Cell::text(format!("{}%", csv_number(100.0 * rate))),
        _ => Cell::percent(rate),
    };
    for (date, row) in panel.dates().iter().zip(panel.yields()) {
        table.row(date, row.iter().map(cell));
    }
    table
}
