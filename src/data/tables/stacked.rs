//! Tables that hold several curves one below the other, told apart by a column such as the country.

use std::collections::HashSet;

use super::numbers::is_number;
use super::table::Table;
use super::words::{mentions, normalized};
use crate::data::cells::{choices, quoted};
use crate::data::headers::hints::{Hints, REAL_YIELDS};
use crate::data::yields::layout::Layout;
use crate::data::{Quote, ReadOptions};
use crate::error::{Error, Result};

pub(crate) const CURVE_WORDS: &str =
    "country currency ccy curve issuer rating area geo iso market region scenario land pays";

/// A column with more different texts than this holds names or remarks, not kinds of rate.
const MOST_KINDS: usize = 10;

/// The different cells of a column, in the order of the file. A hundred are enough to choose from.
fn values(table: &Table, column: usize) -> Vec<&str> {
    let mut values = Vec::new();
    for cell in table.body.iter().map(|&row| table.grid.cell(row, column)) {
        if values.len() < 100 && !values.contains(&cell) {
            values.push(cell);
        }
    }
    values
}

/// Keeps the rows that meet every condition `NAME=VALUE`.
pub(crate) fn choose_rows(table: &mut Table, options: &ReadOptions) -> Result<()> {
    for condition in options.conditions.iter().chain(&options.shared_conditions) {
        match meeting(table, condition) {
            Ok((column, rows)) => {
                table.body = rows;
                table.settled.push((column, condition.clone()));
            }
            Err(_) if options.shared_conditions.contains(condition) => {}
            Err(problem) => {
                return Err(Error::input(format!("{}, --where {}", table.grid.name, quoted(condition)), problem));
            }
        }
    }
    Ok(())
}

/// The column that a condition names, and the rows that meet it.
fn meeting(table: &Table, condition: &str) -> Result<(usize, Vec<usize>), String> {
    let (name, value) = condition
        .split_once('=')
        .ok_or("this is no condition. Write a column's name and a value, as in country=DE.")?;
    let (name, value) = (normalized(name.trim()), normalized(value.trim()));
    let Some(column) = table.headers.iter().position(|header| normalized(header) == name) else {
        return Err(format!(
            "there is no such column. Choose one of {}.",
            choices(table.headers.iter().map(String::as_str))
        ));
    };
    let rows =
        Vec::from_iter(table.body.iter().copied().filter(|&row| normalized(table.grid.cell(row, column)) == value));
    if rows.is_empty() {
        return Err(format!("no row has this value. Choose one of {}.", choices(values(table, column))));
    }
    Ok((column, rows))
}

/// The flag that chooses the first curve, as a shell takes it, and the other choices.
fn advice(table: &Table, column: usize) -> String {
    let values = values(table, column);
    let condition = format!("{}={}", table.headers[column], values[0]);
    let is_plain = condition.chars().all(|c| c.is_alphanumeric() || "=_-.".contains(c));
    format!(
        "the column {} tells several curves apart: {}. Choose one, as with `--where {}`.",
        quoted(&table.headers[column]),
        choices(values),
        if is_plain { condition } else { quoted(&condition) }
    )
}

/// How to choose between two rows that give one yield twice, if one of the `unread` columns tells them apart.
pub(crate) fn how_to_choose(table: &Table, unread: &[usize], rows: [usize; 2]) -> Option<String> {
    let differs =
        |&j: &usize| !table.headers[j].is_empty() && table.grid.cell(rows[0], j) != table.grid.cell(rows[1], j);
    let rank = |&j: &usize| {
        (!mentions(&table.headers[j], CURVE_WORDS), is_number(table.grid.cell(rows[0], j)), values(table, j).len())
    };
    // Numbers with decimals are another series, not the name of a curve.
    let is_name = |&j: &usize| !table.mostly(j, |cell| is_number(cell) && cell.contains(['.', ',']));
    unread.iter().copied().filter(differs).filter(is_name).min_by_key(rank).map(|column| advice(table, column))
}

/// What the short texts beside the numbers say of them, as in a column `type` or `unit`.
///
/// Rows of different units are refused, and rows of different kinds earn a warning.
pub(crate) fn hints(table: &Table, layout: &Layout, doubts: &mut Vec<String>) -> Result<Hints> {
    let has_coupons = layout.unread.iter().any(|&j| mentions(&table.headers[j], "coupon cpn"));
    let mut found = Hints { coupon_bonds: has_coupons, ..Hints::default() };
    let may_be_traded = layout.is_long && Hints::of(&table.notes).quote != Some(Quote::Zero);
    let columns = table.settled.iter().map(|own| own.0).chain(layout.unread.iter().copied());
    for column in columns.filter(|&j| !table.mostly(j, is_number)) {
        let read = layout.rows.iter().zip(&table.body).filter(|(row, _)| row.cells.iter().any(Option::is_some));
        let mut seen = HashSet::new();
        let texts = read.map(|(_, &row)| table.grid.cell(row, column)).filter(|cell| seen.insert(*cell));
        let texts: Vec<&str> = texts.take(MOST_KINDS + 1).collect();
        if texts.len() > MOST_KINDS || texts.iter().any(|text| text.len() > 60) {
            continue;
        }
        let is_unit = mentions(&table.headers[column], "unit units uom measure einheit unité");
        let of = |text: &&str| {
            let is_convention =
                mentions(&table.headers[column], "compounding coupon fixed") && normalized(text) == "annual";
            let hints = Hints::of(if is_convention { "annual compounding" } else { text });
            // Alone in its cell, the word needs no "yield" after it.
            let is_real = normalized(text) == "real" && !mentions(&table.headers[column], "currency ccy");
            let other_curve = hints.other_curve.or(is_real.then_some(REAL_YIELDS));
            // The simple rate of a deposit is a par yield with one payment.
            let is_traded = mentions(text, "irs ois deposit deposits depo cash mm")
                && may_be_traded
                && !mentions(&table.headers[column], CURVE_WORDS);
            let quote = hints.quote.or(is_traded.then_some(Quote::Par));
            Hints { unit: hints.unit.filter(|_| is_unit), per_year: None, other_curve, quote, ..hints }
        };
        let said: Vec<Hints> = texts.iter().map(of).collect();
        let Some(&first) = said.first() else { continue };
        if said.iter().any(|other| other.unit != first.unit && other.unit.and(first.unit).is_some()) {
            return Err(Error::input(
                &table.grid.name,
                format!("the rows differ in their unit; {}", advice(table, column)),
            ));
        }
        if said.iter().all(|other| (other.quote, other.other_curve) == (first.quote, first.other_curve)) {
            found = found.or(first);
        } else if !mentions(&table.headers[column], CURVE_WORDS) {
            found.coupon_bonds |= said.iter().any(|own| own.quote == Some(Quote::Par));
            doubts.push(one_curve(table, column));
        }
    }
    Ok(found)
}

fn one_curve(table: &Table, column: usize) -> String {
    format!("{}: all rows were read as one curve, but {}", table.grid.name, advice(table, column))
}

/// Curves that share no date and maturity merge without a conflict, so a column that names several earns a warning.
pub(crate) fn doubt(table: &Table, unread: &[usize]) -> Option<String> {
    let names_several = |&&j: &&usize| {
        mentions(&table.headers[j], CURVE_WORDS)
            && values(table, j).len() > 1
            && !table.mostly(j, |cell| is_number(cell) && cell.contains(['.', ',']))
    };
    unread.iter().find(names_several).map(|&column| one_curve(table, column))
}
