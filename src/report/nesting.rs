//! The structure of a model, and nesting verdicts with their certificates.

use std::collections::BTreeMap;

use super::derivation::{reading, triplet};
use super::sheet::Sheet;
use super::{Cell, Document, Report, Table};
use crate::algebra::{Expr, Style, Symbol};
use crate::realization::{Certificate, Nesting, Structure, Verdict};
use crate::sorting::Sort;

impl Report for Structure {
    fn document(&self) -> Document {
        let mut table = Table::new(format!("Structure of {}", self.model), ["", ""]);
        let unidentified = if self.unidentified.is_empty() { "none".into() } else { self.unidentified.join(", ") };
        let origin = match &self.markov_origin {
            Some(origin) => format!("{:?}, with {}", origin.blocks, origin.restrictions.join(", ")),
            None if self.markov => "the model itself".into(),
            None => "none".into(),
        };
        table.row("McMillan degree", [Cell::text(self.mcmillan_degree)]);
        table.row("blocks", [Cell::text(format!("{:?}", self.blocks))]);
        table.row("factors", [Cell::text(self.factors)]);
        table.row("Markov", [Cell::text(if self.markov { "yes" } else { "no" })]);
        table.row("identified combinations", [Cell::text(self.identified)]);
        let mut document = self.reading.document();
        document.table(table);
        self.joint.iter().for_each(|joint| document.table(super::joint::structure(joint)));
        let mut sheet = Sheet::new(Style::Text);
        for (title, text) in [
            (
                if self.joint.is_some() {
                    "Parameters that the nominal curve leaves unidentified"
                } else {
                    "Unidentified parameters"
                },
                unidentified,
            ),
            ("Markov origin", origin),
        ] {
            sheet.section(title);
            sheet.sentence(&text);
        }
        if !self.volatility.is_empty() {
            sheet.section("Volatility of the forward rate of maturity x");
            sheet.functions(("sigma", ""), &self.volatility);
        }
        sheet.section("A minimal realization");
        triplet(&mut sheet, [&self.minimal.a, &self.minimal.b, &self.minimal.c0]);
        if !self.notes.is_empty() {
            sheet.section("Notes");
            self.notes.iter().for_each(|note| sheet.sentence(note));
        }
        sheet.append_to(&mut document);
        document
    }
}

/// One equation for each name, with `Omega2` before `Omega10`.
pub(super) fn assignments(sheet: &mut Sheet, map: &BTreeMap<String, Expr>, suffix: &str) {
    let mut pairs: Vec<_> = map.iter().collect();
    pairs.sort_on(&|(name, _)| Symbol::new(name));
    pairs.into_iter().for_each(|(name, value)| sheet.expr((&format!("{name}{suffix}"), ""), value));
}

fn certificate(sheet: &mut Sheet, certificate: &Certificate) {
    if !certificate.parameter_map.is_empty() {
        sheet.section("The outer parameters in terms of the inner ones");
        assignments(sheet, &certificate.parameter_map, "");
    }
    if !certificate.square_roots.is_empty() {
        sheet.section("Square roots, from the rotation of the shocks");
        assignments(sheet, &certificate.square_roots, "^2");
    }
    if !certificate.restrictions.is_empty() {
        sheet.section("Restrictions on the outer model");
        certificate.restrictions.iter().for_each(|restriction| sheet.sentence(restriction));
    }
    if !certificate.free.is_empty() {
        sheet.section("Outer parameters that may take any value");
        sheet.sentence(&certificate.free.join(", "));
    }
    sheet.section(match certificate.m_is_reversed {
        false if certificate.m_is_to_companion => {
            "Change of state: the outer short rate and its expected derivatives are M times the inner state"
        }
        false => "Change of state: the outer state is M times the inner one",
        true => "Change of state: the inner state is M times the outer one",
    });
    sheet.matrix(("M", ""), &certificate.m);
    if !certificate.conditions.is_empty() {
        sheet.section("Conditions");
        sheet.conditions(&certificate.conditions);
    }
}

pub(super) fn in_words(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Nested => "nested",
        Verdict::NotNested => "not nested",
        Verdict::Undecided => "undecided",
        Verdict::Conditional => "conditionally nested",
    }
}

impl Nesting {
    /// The verdict, with the certificate as formulas for [`Document::to_html`].
    pub fn equations(&self) -> Document {
        let (mut document, style) = (Document::default(), Style::Latex);
        document.paragraph(format_args!(
            "Verdict: {} in {}.\nReason: {}.",
            in_words(self.verdict),
            self.outer,
            self.reason
        ));
        if !self.conditions.is_empty() {
            document.paragraph(format_args!("It holds where {}.", self.conditions.join(" and ")));
        }
        let Some(proof) = &self.certificate else { return document };
        let assigned = |(name, value): (&String, &Expr), power: &str| {
            format!("{}{power} = {}", style.name(name), style.expr(value))
        };
        let roots = proof.square_roots.iter().map(|pair| assigned(pair, "^2"));
        document.formulas(proof.parameter_map.iter().map(|pair| assigned(pair, "")).chain(roots));
        document.formulas([super::derivation::matrix_formula(("M", &proof.m))]);
        let mut table = Table::new("Restrictions on the outer model, and conditions", [""]);
        proof.restrictions.iter().chain(&proof.conditions).for_each(|line| table.row(line, []));
        document.table(table);
        document
    }
}

impl Report for Nesting {
    fn document(&self) -> Document {
        let mut sheet = Sheet::new(Style::Text);
        reading(&mut sheet, "The outer model as it was read", &self.outer_reading);
        sheet.section(&format!("Verdict: {} in {}", in_words(self.verdict), self.outer));
        sheet.sentence(&format!("Reason: {}.", self.reason));
        if !self.conditions.is_empty() {
            sheet.section(if self.limit { "The limit holds where" } else { "The nesting holds where" });
            self.conditions.iter().for_each(|condition| sheet.sentence(condition));
        }
        self.certificate.iter().for_each(|proof| certificate(&mut sheet, proof));
        sheet.into_document()
    }
}
