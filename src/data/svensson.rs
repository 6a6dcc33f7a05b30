//! Zero yields from the parameters of a Nelson-Siegel or Svensson curve.
//!
//! y(T) = β₀ + β₁ g(T/τ₁) + β₂ h(T/τ₁) + β₃ h(T/τ₂), with g(x) = (1 − e⁻ˣ)/x and h(x) = g(x) − e⁻ˣ. T and τ are in years.

use std::collections::HashMap;

use super::grid::{MOST_CELLS, quoted, too_large};
use super::headers::VALUE_WORDS;
use super::hints::Hints;
use super::labels::{Label, Maturity, Origin};
use super::layout::{Layout, Row, SENTINELS};
use super::numbers::is_number;
use super::selection::expand;
use super::table::Table;
use super::words::{among, mentions, normalized, tokens};
use super::{Compounding, Quote, ReadOptions, Tenor};
use crate::error::{Error, Result};

/// The places of β₀ to β₄, of τ₁ and τ₂, and of a decay that is called lambda.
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
            _ => among(tokens[i], "lambda λ").then_some(LAMBDA),
        }
    };
    (0..tokens.len()).find_map(at).filter(|_| !mentions(name, "flag flags"))
}

/// A parameter's place, and the index in the body and the column of its cell.
type Cell = (usize, usize, usize);

/// The place and the column of each parameter in the header. Fewer than three are something else.
pub(super) fn in_header(table: &Table) -> Option<Vec<(usize, usize)>> {
    let named: Vec<_> = table.columns().into_iter().filter_map(|j| Some((parameter(&table.headers[j])?, j))).collect();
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
pub(super) fn read(table: &Table, options: &ReadOptions) -> Result<Option<Layout>> {
    let cells = cells(table);
    let has = |place: usize| cells.iter().any(|cell| cell.0 == place);
    if !(has(1) && has(2)) {
        return Ok(None);
    }
    // Some publishers count the betas from 1.
    let first = usize::from(!has(0));
    let is_svensson = has(first + 3);
    if !has(first + 2) || !has(TAU) || is_svensson != has(TAU + 1) {
        let problem = "these Nelson-Siegel or Svensson parameters are incomplete, or have a lambda, whose meaning \
                       varies. Give the columns beta0, beta1, beta2 and tau1, and for Svensson beta3 and tau2, with \
                       tau in years.";
        return Err(Error::input(table.grid.place(table.header_row), problem));
    }
    let maturities = expand(options.maturities.as_deref().unwrap_or("1y..10y"))?;
    if table.body.len() * maturities.len() > MOST_CELLS {
        return Err(too_large(&table.grid.name));
    }
    let mut layout = Layout::default();
    let mut curves: Vec<[Option<f64>; LAMBDA + 1]> = vec![Default::default(); table.body.len()];
    let mut first_rows = HashMap::new();
    // With a row for each parameter, the curve of a date is gathered in the first of them.
    let is_long = cells.len() <= table.body.len();
    for &(place, i, column) in &cells {
        let row = table.body[i];
        let curve = if is_long { *first_rows.entry(table.grid.cell(row, table.date_column)).or_insert(i) } else { i };
        let value = table.number(&mut layout.numbers, row, column)?.filter(|value| !SENTINELS.contains(value));
        if std::mem::replace(&mut curves[curve][place], value).is_some_and(|earlier| Some(earlier) != value) {
            let problem = "this parameter has another value on the same date. Choose one curve with --where.";
            return Err(Error::input(table.place(row, column), problem));
        }
    }
    for (curve, &row) in curves.iter().zip(&table.body) {
        let complete = || {
            // A date from before the second hump was fitted has neither of its parameters, or a beta of zero.
            let (beta, tau) = match (curve[first + 3], curve[TAU + 1]) {
                (None, None) | (Some(0.0), _) => (0.0, 1.0),
                (beta, tau) => (beta?, tau?),
            };
            Some(([curve[first]?, curve[first + 1]?, curve[first + 2]?, beta], [curve[TAU]?, tau]))
        };
        let cells = match complete() {
            Some((betas, taus)) if taus.iter().all(|&tau| tau > 0.0) => {
                maturities.iter().map(|&maturity| Some(zero_yield(betas, taus, maturity))).collect()
            }
            None if curve[..TAU].iter().all(Option::is_none) => Vec::new(),
            _ => {
                let date = quoted(table.grid.cell(row, table.date_column));
                let problem =
                    format!("{date} lacks a parameter, or has a tau that is not positive. Correct or remove it.");
                return Err(Error::input(table.grid.place(row), problem));
            }
        };
        layout.rows.push(Row { first: 0, cells });
    }
    // The Bundesbank's formula gives annually compounded yields.
    let compounding = table.headers.iter().any(|header| mentions(header, "zst")).then_some(Compounding::Annual);
    let hints = Hints { quote: Some(Quote::Zero), compounding, ..Hints::default() };
    for &years in &maturities {
        let label = Label { maturity: Maturity::Years(years), origin: Origin::Words, hints, is_plain: true };
        layout.add(table, &Tenor::from_years(years).to_string(), label, None)?;
    }
    layout.doubts.push(format!(
        "{}: the yields were computed from {} parameters, with tau in years. --maturities chooses their maturities.",
        table.grid.name,
        if is_svensson { "Svensson" } else { "Nelson-Siegel" }
    ));
    layout.is_long = is_long;
    Ok(Some(layout))
}
