//! The list of the known models, and the verification of Table 1 of Li, Ye and Yu ("Unifying").

use super::nesting::{assignments, in_words};
use super::sheet::Sheet;
use super::{Cell, Document, Report, Table};
use crate::algebra::Style;
use crate::realization::{Catalogue, CatalogueEntry, Verification};

fn listing(models: &[CatalogueEntry]) -> Table {
    let mut table = Table::new("Catalogue", ["name", "states", "factors", "description"]);
    for model in models {
        let aliases = if model.aliases.is_empty() { String::new() } else { format!(" [{}]", model.aliases.join(", ")) };
        let size = [model.states, model.factors].map(|count| Cell::fixed(count as f64, 0));
        table.row(&model.name, size.into_iter().chain([Cell::text(format!("{}{aliases}", model.description))]));
    }
    table
}

fn verdicts(rows: &[(&CatalogueEntry, &Verification)]) -> Table {
    let header = ["model", "form", "model in volatility", "volatility in model", "result"];
    let mut table = Table::new("Table 1 of Li, Ye and Yu (\"Unifying\"), checked exactly", header);
    for (model, check) in rows {
        let result = if check.holds() { "verified" } else { "FAILED" };
        table
            .row(&model.name, [&check.form, in_words(check.verdict), in_words(check.converse), result].map(Cell::text));
    }
    table
}

impl Report for Catalogue {
    fn document(&self) -> Document {
        let mut document = Document::default();
        let rows: Vec<_> = self.models.iter().filter_map(|model| Some((model, model.verification.as_ref()?))).collect();
        if rows.is_empty() {
            document.table(listing(&self.models));
            return document;
        }
        let mut sheet = Sheet::new(Style::Text);
        for (model, check) in &rows {
            sheet.section(&format!("{} is the {} form of", model.name, check.form));
            sheet.functions(("sigma", ""), &check.volatility);
            sheet.sentence("with");
            assignments(&mut sheet, &check.notation, "");
            sheet.conditions(&check.conditions);
        }
        sheet.append_to(&mut document);
        document.table(verdicts(&rows));
        document
    }
}
