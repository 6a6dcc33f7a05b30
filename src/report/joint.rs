//! Several curves on one state, as text and LaTeX.

use super::sheet::{MOST_BOND_TERMS, Sheet};
use super::{Cell, Table};
use crate::algebra::ExpPoly;
use crate::realization::{JointRealization, JointStructure};

pub(super) fn realization(sheet: &mut Sheet, joint: &JointRealization, nominal_states: usize) {
    let (style, (states, shocks)) = (sheet.style, joint.b.shape());
    sheet.section("All the curves together, checked exactly");
    sheet.sentence(&format!(
        "The fewest states that carry them are {states}, with {shocks} shocks. The first {nominal_states} are the nominal states above."
    ));
    sheet.formula((
        "dZ = (kinf drift + A Z) dt + B dW. A curve has the short rate level + C0 Z, and P(t, t + x) = exp(H(x) - F(x) Z).",
        r"dZ = (k_\infty d + A Z) \, dt + B \, dW, \quad r = \text{level} + C_0 Z, \quad P(t, t + x) = \exp(H(x) - F(x) Z)",
    ));
    sheet.matrix(("A", "A"), &joint.a);
    sheet.matrix(("B", "B"), &joint.b);
    sheet.matrix(("drift'", r"d^\top"), &joint.drift.transpose());
    if !joint.price_level.is_zero() {
        sheet.sentence(
            "The log price level rises by the nominal short rate less the real one, and by these loadings on dW. So the shortest real yield is the real short rate less half their sum of squares.",
        );
        sheet.matrix(("price level", r"\text{price level}"), &joint.price_level);
    }
    if !joint.conditions.is_empty() {
        sheet.conditions(&joint.conditions);
    }
    for curve in &joint.curves {
        sheet.section(&format!("The {} curve", curve.name.replace('_', " ")));
        sheet.functions(("sigma", r"\sigma"), &curve.volatility);
        sheet.expr(("level", r"\text{level}"), &curve.level);
        sheet.matrix(("C0", "C_0"), &curve.c0);
        sheet.functions(("F", "F"), &curve.f);
        match curve.h.iter().map(ExpPoly::size).sum::<usize>() <= MOST_BOND_TERMS {
            true => sheet.sum(("H(x)", "H(x)"), curve.h.iter().flat_map(|part| style.terms(part)).collect()),
            false => sheet.sentence("H(x) is too long to show. The JSON format and the exports have it."),
        }
    }
}

pub(super) fn structure(joint: &JointStructure) -> Table {
    let mut table = Table::new(format!("Structure of the curves {} together", joint.curves.join(" and ")), ["", ""]);
    let roots = Vec::from_iter(joint.roots.iter().map(|(root, states)| format!("{root} ({states})")));
    let rows = [
        ("McMillan degree", joint.mcmillan_degree.to_string()),
        ("roots (states)", roots.join(", ")),
        ("factors", joint.factors.to_string()),
        ("Markov", if joint.markov { "yes" } else { "no" }.into()),
        ("spanned by nominal yields", if joint.spanned.is_empty() { "none".into() } else { joint.spanned.join(", ") }),
    ];
    rows.into_iter().for_each(|(label, text)| table.row(label, [Cell::text(text)]));
    table
}
