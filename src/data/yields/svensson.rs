//! Zero yields from the parameters of a Nelson-Siegel or Svensson curve.
//!
//! y(T) = β₀ + β₁ g(T/τ₁) + β₂ h(T/τ₁) + β₃ h(T/τ₂), with g(x) = (1 − e⁻ˣ)/x and h(x) = g(x) − e⁻ˣ. T and τ are in years.
//! A decay rate λ is 1/τ, as in Diebold and Li (2006).

use std::collections::HashMap;

use super::layout::{Layout, Row};
use super::selection::expand;
use crate::data::cells::{MOST_CELLS, quoted, some_of, too_large};
use crate::data::headers::hints::Hints;
use crate::data::headers::labels::{Label, Maturity, Origin};
use crate::data::headers::wide::VALUE_WORDS;
use crate::data::tables::{Table, among, is_number, is_sentinel, mentions, normalized, tokens};
use crate::data::{Compounding, MaturityUnit, Quote, ReadOptions, Tenor};
use crate::error::{Error, Result};

/// The places of β₀ to β₄, of τ₁ and τ₂, and of λ₁ and λ₂.
const TAU: usize = 5;
const LAMBDA: usize = 7;

/// The place of the parameter that a header or a series code names.
fn parameter(name: &str) -> Option<usize> {
    let lower = normalized(name);
    let tokens = tokens(&lower);
    let may_be_short = tokens.len() <= 2 || tokens.contains(&"zst");
    let at = |i: usize| {
        let is = |long: &str, short: &str| among(tokens[i], long) || may_be_short && tokens[i] == short;
        match tokens.get(i + 1).and_then(|index| index.parse::<usize>().ok()) {
            Some(index @ 0..=4) if is("beta β", "b") => Some(index),
            Some(index @ 1..=2) if is("tau τ", "t") => Some(TAU + index - 1),
            None if among(tokens[i], "tau τ") => Some(TAU),
            Some(index @ 1..=2) if is("lambda λ", "l") => Some(LAMBDA + index - 1),
            _ => among(tokens[i], "lambda λ").then_some(LAMBDA),
        }
    };
    (0..tokens.len()).find_map(at).filter(|_| !mentions(name, "flag flags se sd std stderr error"))
}

/// A parameter's place, and the index in the body and the column of its cell.
type Cell = (usize, usize, usize);

/// The place and the column of each parameter in the header. Fewer than three are something else.
pub(crate) fn in_header(table: &Table) -> Option<Vec<(usize, usize)>> {
    let named: Vec<_> =
        table.columns().into_iter().filter_map(|j| Some((table.labels(j).find_map(parameter)?, j))).collect();
    (named.len() >= 3).then_some(named)
}

/// The cells that hold parameters, whether each has a column or each row names one.
fn cells(table: &Table) -> Vec<Cell> {
    let (columns, rows) = (table.columns(), 0..table.body.len());
    if let Some(named) = in_header(table) {
        return rows.flat_map(|i| named.iter().map(move |&(place, j)| (place, i, j))).collect();
    }
    let key = columns.iter().find(|&&j| table.mostly(j, |cell| parameter(cell).is_some()));
    let value = columns.iter().find(|&&j| mentions(&table.headers[j], VALUE_WORDS) && table.mostly(j, is_number));
    let Some((&key, &value)) = key.zip(value) else { return Vec::new() };
    rows.filter_map(|i| Some((parameter(table.grid.cell(table.body[i], key))?, i, value))).collect()
}

fn zero_yield(betas: [f64; 4], taus: [f64; 2], maturity: f64) -> f64 {
    let slope = |tau: f64| -(-maturity / tau).exp_m1() * tau / maturity;
    let hump = |tau: f64| slope(tau) - (-maturity / tau).exp();
    betas[0] + betas[1] * slope(taus[0]) + betas[2] * hump(taus[0]) + betas[3] * hump(taus[1])
}

/// The yields of a table of parameters, or `None` if it is no such table.
pub(crate) fn read(table: &Table, options: &ReadOptions) -> Result<Option<Layout>> {
    let cells = cells(table);
    let has = |place: usize| cells.iter().any(|cell| cell.0 == place);
    if !(has(1) && has(2)) {
        return Ok(None);
    }
    // Some publishers count the betas from 1.
    let first = usize::from(!has(0));
    let is_svensson = has(first + 3);
    let decay = if has(TAU) { TAU } else { LAMBDA };
    let refusal = |problem: &str| Err(Error::input(table.grid.place(table.header_row), problem));
    if !has(first + 2) || !has(decay) || is_svensson != has(decay + 1) {
        return refusal(
            "these Nelson-Siegel or Svensson parameters are incomplete. Give the columns beta0, beta1, beta2 and \
             tau1, and for Svensson beta3 and tau2, with tau in years.",
        );
    }
    if options.quote.is_some_and(|quote| quote != Quote::Zero) {
        return refusal("Nelson-Siegel and Svensson parameters give zero yields. Leave out --quote.");
    }
    let in_months =
        cells.iter().find(|cell| cell.0 == decay).is_some_and(|cell| mentions(&table.headers[cell.2], "month months"));
    let unit = match options.maturity_unit.or(in_months.then_some(MaturityUnit::Months)) {
        Some(unit) => unit,
        None if decay == TAU => MaturityUnit::Years,
        None => {
            return refusal(
                "the meaning of lambda varies. If the loadings decay as exp(-lambda T), give the unit of T: \
                 `--maturity-unit months`, as for Diebold and Li's 0.0609, or `--maturity-unit years`. If they decay as \
                 exp(-T/lambda), rename it tau, with tau in years.",
            );
        }
    };
    let in_years = |value: f64| if decay == TAU { value } else { 1.0 / value } / unit.per_year();
    let maturities = match &options.maturities {
        None if !options.computed.is_empty() => options.computed.clone(),
        list => expand(list.as_deref().unwrap_or("1y..10y"))?,
    };
    if table.body.len() * maturities.len() > MOST_CELLS {
        return Err(too_large(&table.grid.name));
    }
    let mut layout = Layout::default();
    let mut curves: Vec<[Option<f64>; LAMBDA + 2]> = vec![Default::default(); table.body.len()];
    let mut first_rows = HashMap::new();
    // With a row for each parameter, the curve of a date is gathered in the first of them.
    let is_long = cells.len() <= table.body.len();
    for &(place, i, column) in &cells {
        let row = table.body[i];
        let curve = if is_long { *first_rows.entry(table.grid.cell(row, table.key)).or_insert(i) } else { i };
        let value = table.number(&mut layout.numbers, row, column)?.filter(|value| !is_sentinel(*value));
        if std::mem::replace(&mut curves[curve][place], value).is_some_and(|earlier| Some(earlier) != value) {
            let problem = "this parameter has another value on the same date. Choose one curve with --where.";
            return Err(Error::input(table.place(row, column), problem));
        }
    }
    for (curve, &row) in curves.iter().zip(&table.body) {
        let complete = || {
            // A date from before the second hump was fitted has neither of its parameters, or a beta of zero.
            let (beta, tau) = match (curve[first + 3], curve[decay + 1]) {
                (None, None) | (Some(0.0), _) => (0.0, 1.0),
                (beta, tau) => (beta?, tau?),
            };
            Some(([curve[first]?, curve[first + 1]?, curve[first + 2]?, beta], [curve[decay]?, tau].map(in_years)))
        };
        let cells = match complete() {
            Some((betas, taus)) if taus.iter().all(|&tau| tau > 0.0 && tau.is_finite()) => {
                maturities.iter().map(|&maturity| Some(zero_yield(betas, taus, maturity))).collect()
            }
            None if curve[..TAU].iter().all(Option::is_none) => Vec::new(),
            _ => {
                let date = quoted(table.grid.cell(row, table.key));
                let problem = format!(
                    "{date} lacks a parameter, or has a tau or lambda that is not positive. Correct or remove it."
                );
                return Err(Error::input(table.grid.place(row), problem));
            }
        };
        layout.rows.push(Row { first: 0, cells });
    }
    // The Bundesbank's formula gives annually compounded yields.
    let compounding = table.columns().iter().any(|&j| mentions(&table.label(j), "zst")).then_some(Compounding::Annual);
    let hints = Hints { quote: Some(Quote::Zero), compounding, ..Hints::default() };
    for &years in &maturities {
        let label = Label { maturity: Maturity::Years(years), origin: Origin::Words, hints, is_plain: true };
        layout.add(table, &Tenor::from_years(years).to_string(), label, None)?;
    }
    layout.doubts.push(format!(
        "{}: the yields were computed from {} parameters, with {} in {unit}. --maturities chooses their maturities.",
        table.grid.name,
        if is_svensson { "Svensson" } else { "Nelson-Siegel" },
        if decay == TAU { "tau" } else { "1/lambda" }
    ));
    let is_used = |cell: &Cell| cell.0 != 4 || first == 1;
    let is_unused = |&j: &usize| table.mostly(j, is_number) && !cells.iter().any(|cell| cell.2 == j && is_used(cell));
    let unused = Vec::from_iter(table.columns().into_iter().filter(is_unused));
    let is_term = |&&j: &&usize| {
        let lower = normalized(&table.headers[j]);
        matches!(tokens(&lower)[..], [stem, index] if (stem.len() < 3 && stem != "y" || among(stem, "alpha beta gamma tau lambda")) && is_number(index))
    };
    let terms = Vec::from_iter(unused.iter().filter(is_term).map(|&j| table.name(j)));
    if !terms.is_empty() {
        layout.doubts.push(format!(
            "{}: {} seem to be further terms of the publisher's formula. They are not used, so these yields may differ from the publisher's. Use its file of yields.",
            table.grid.name,
            some_of(&terms)
        ));
    }
    layout.left_out = unused.iter().map(|&j| table.name(j)).collect();
    layout.is_long = is_long;
    Ok(Some(layout))
}
