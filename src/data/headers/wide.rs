//! Which columns of a wide table are yields, and of which maturity.
//!
//! The first source that names a maturity decides: the user's list, words in any row of the header, a known code, a
//! bare number, the part that varies among unknown codes, and last the title or the name of the file.

use std::collections::HashMap;
use std::path::Path;

use super::codes::is_country;
use super::forwards::as_yield;
use super::guesses::{alone, by_variation};
use super::hints::Hints;
use super::labels::{LONGEST, Label, Maturity, Origin, is_another_series, rules_out};
use crate::data::Tenor;
use crate::data::cells::{choices, quoted};
use crate::data::tables::{Table, among, is_number, mentions, normalized, number, tokens};
use crate::error::{Error, Result};

pub(crate) const VALUE_WORDS: &str = "value yield yields yld rate zero spot par price discount wert";
const CLOSING_WORDS: &str = "close price last zuletzt schluss schlusskurs dernier clôture último ultimo cierre \
    chiusura 終値 收盘 종가";

/// The columns that one merged cell of a header may span.
const MOST_MERGED: usize = 200;
const CURRENCIES_AND_RATINGS: &str = "uk usd eur gbp jpy chf cad aud nzd sek nok cny aaa aa bbb bb germany france \
    italy spain japan canada australia";

/// The other rows of a column's header. An empty cell above it belongs to the merged cell on its left.
fn descriptions(table: &Table, column: usize) -> impl Iterator<Item = &str> {
    table.description_rows.iter().filter_map(move |&row| {
        let reach = if row < table.header_row { MOST_MERGED } else { 1 };
        let leftwards = (0..=column).rev().take(reach).take_while(|&j| j != table.key);
        leftwards.map(|j| table.grid.cell(row, j)).find(|cell| !cell.is_empty())
    })
}

pub(crate) fn names_forward_rates(table: &Table, column: usize) -> bool {
    as_yield(&table.headers[column]).is_some() || descriptions(table, column).any(|cell| as_yield(cell).is_some())
}

/// What all rows of the header say of a column's rates.
fn hints(table: &Table, column: usize) -> Hints {
    let of = |cell: &str| Label::parse(cell).map_or_else(|| Hints::of(cell), |label| label.hints);
    table.labels(column).map(of).fold(Hints::default(), Hints::or)
}

fn is_ruled_out(table: &Table, column: usize) -> bool {
    is_another_series(&table.headers[column]) || descriptions(table, column).any(rules_out)
}

/// Warns if the yields belong to different markets, as in `US 2y, DE 10y`.
pub(crate) fn mixed_markets(table: &Table, columns: &[usize]) -> Option<String> {
    let market = |cell: &str| {
        let lower = normalized(cell);
        let tokens = tokens(&lower);
        let is_market = |word: &&str| is_country(word) || among(word, CURRENCIES_AND_RATINGS);
        tokens.first().copied().filter(is_market).map(String::from)
    };
    let mut named = columns.iter().filter_map(|&j| table.labels(j).find_map(|cell| Some((market(cell)?, cell))));
    let first = named.next()?;
    let other = named.find(|other| other.0 != first.0)?;
    Some(format!(
        "{}: {} and {} were read as one curve, but seem to name different markets. Keep one with --yield-columns.",
        table.grid.name,
        quoted(first.1),
        quoted(other.1)
    ))
}

/// The labels of those `columns` that the header shows to be yields, or forward rates if they are `forwards`.
pub(crate) fn labelled(
    table: &Table,
    columns: &[usize],
    forwards: bool,
    doubts: &mut Vec<String>,
) -> Result<Vec<(usize, Label)>> {
    let text = |cell: &str| forwards.then(|| as_yield(cell)).flatten().unwrap_or_else(|| cell.into());
    let is_kept = |&j: &usize| match forwards {
        true => {
            !is_another_series(&text(&table.headers[j])) && !descriptions(table, j).any(|cell| rules_out(&text(cell)))
        }
        false => !is_ruled_out(table, j),
    };
    let columns: Vec<usize> = columns.iter().copied().filter(is_kept).collect();
    let mut texts: Vec<Vec<String>> = vec![columns.iter().map(|&j| text(&table.headers[j])).collect()];
    let description = |&row: &usize| columns.iter().map(|&j| text(table.grid.cell(row, j))).collect();
    texts.extend(table.description_rows.iter().map(description));
    let rows: Vec<Vec<&str>> = texts.iter().map(|row| row.iter().map(String::as_str).collect()).collect();
    let mut labels: Vec<Vec<Option<Label>>> =
        rows.iter().map(|row| row.iter().map(|cell| Label::parse(cell)).collect()).collect();
    for row in &mut labels[1..] {
        row.iter_mut().for_each(|label| *label = label.filter(Label::has_unit));
    }
    // A length of time that all columns share, such as the frequency, is no maturity if another row varies.
    let varies = |row: &Vec<Option<Label>>| {
        let mut maturities = row.iter().flatten().map(|label| label.maturity);
        maturities.next().is_some_and(|first| maturities.any(|other| other != first))
    };
    let is_shared = |row: &Vec<Option<Label>>| row.iter().flatten().count() > 1 && !varies(row);
    if labels.iter().any(varies) {
        labels.iter_mut().filter(|row| is_shared(row)).for_each(|row| row.fill(None));
    } else if let Some((i, guesses)) = rows.iter().enumerate().find_map(|(i, row)| Some((i, by_variation(row)?))) {
        labels.iter_mut().filter(|row| is_shared(row)).for_each(|row| row.fill(None));
        labels[i].iter_mut().zip(guesses).for_each(|(label, guess)| *label = label.or(guess));
    }
    let mut found = Vec::new();
    for (i, &column) in columns.iter().enumerate() {
        let said: Vec<(&str, Label)> =
            rows.iter().zip(&labels).filter_map(|(row, labels)| Some((row[i], labels[i]?))).collect();
        found.extend(best_label(table, column, &said, doubts)?.map(|label| (column, label)));
    }
    // Beside 1y and 10y, "sales 3m" and "M2" are something else.
    let has_code = found.iter().any(|(_, label)| label.origin == Origin::Code);
    if has_code || found.iter().filter(|(_, label)| label.is_plain && label.has_unit()).count() > 1 {
        found.retain(|(j, label)| {
            let is_yield = label.is_plain
                || label.hints.quote.is_some()
                || mentions(&table.headers[*j], "yield bill bond note treasury gilt bund");
            is_yield && (label.has_unit() || is_number(&table.headers[*j]))
        });
    }
    Ok(found)
}

/// Refuses to leave out a series whose name differs from one that is `kept` only in its numbers.
pub(crate) fn check_alike<'a>(table: &Table, kept: &[&str], mut others: impl Iterator<Item = &'a str>) -> Result<()> {
    let pattern = |name: &str| {
        let lower = normalized(name);
        let tokens = tokens(&lower);
        let is_counted = tokens.iter().any(|token| number(token).is_some_and(|count| count > 0.0));
        is_counted
            .then(|| tokens.iter().map(|token| if number(token).is_some() { "# " } else { token }).collect::<String>())
    };
    let kept: HashMap<String, &str> = kept.iter().filter_map(|&name| Some((pattern(name)?, name))).collect();
    let is_unread = |name: &str| Label::parse(name).is_none() && !is_another_series(name) && !name.starts_with('-');
    let Some((lost, like)) =
        others.find_map(|name| Some((name, kept.get(&pattern(name)?).filter(|_| is_unread(name))?)))
    else {
        return Ok(());
    };
    let (lost, like) = (quoted(lost), quoted(like));
    let problem = format!(
        "{lost} is named like {like}, but gives no maturity, so both may be misread. List the maturities with \
         --columns, and - for a series to leave out."
    );
    Err(Error::input(table.grid.place(table.header_row), problem))
}

/// The most reliable of the labels that the rows of the header give one column.
fn best_label(table: &Table, column: usize, said: &[(&str, Label)], doubts: &mut Vec<String>) -> Result<Option<Label>> {
    let Some(&(cell, best)) = said.iter().min_by_key(|(_, label)| label.origin) else { return Ok(None) };
    // Day counts differ by up to 2%.
    let differs = |label: &Label| {
        best.maturity.roughly().zip(label.maturity.roughly()).is_some_and(|(a, b)| (a / b - 1.0).abs() > 0.02)
    };
    for (other, label) in said.iter().filter(|(_, label)| differs(label) && label.origin != Origin::Guess) {
        let (place, cell, other) = (table.grid.cell_place(table.header_row, column, ""), quoted(cell), quoted(other));
        if label.origin == best.origin {
            let problem = format!(
                "{cell} and {other} name different maturities. Correct one, or list the maturities with --columns."
            );
            return Err(Error::input(place, problem));
        }
        doubts.push(format!("{place}: the maturity was taken from {cell}, though the code {other} names another"));
    }
    let is_plain = said.iter().any(|(_, label)| label.is_plain);
    Ok(Some(Label { hints: best.hints.or(hints(table, column)), is_plain, ..best }))
}

/// The one column of numbers, or the closing quote in a history with highs and lows.
fn lone_series(table: &Table, columns: &[usize]) -> Option<usize> {
    let numeric: Vec<usize> =
        columns.iter().copied().filter(|&j| !is_ruled_out(table, j) && table.mostly(j, is_number)).collect();
    let named = |words: &str| numeric.iter().copied().find(|&j| mentions(&table.headers[j], words));
    let high = || named("high hoch haut máximo máxima massimo 高値 高 고가");
    match numeric[..] {
        [column] => Some(column),
        _ => high().and_then(|_| named("yield").or_else(|| named(CLOSING_WORDS))),
    }
}

/// A lone series takes its maturity from its unknown code, from the title or from the name of the file.
pub(crate) fn named_elsewhere(table: &Table, columns: &[usize], doubts: &mut Vec<String>) -> Option<(usize, Label)> {
    let column = lone_series(table, columns)?;
    if let Some(label) = table.labels(column).find_map(alone) {
        return Some((column, label));
    }
    let (header, stem) = (&table.headers[column], Path::new(&table.grid.name).file_stem()?.to_str()?);
    let sources = [(&*table.notes.replace('\n', " "), "the title"), (stem, "the name of the file")];
    let (label, source) =
        sources.into_iter().find_map(|(text, source)| Some((Label::parse(text).filter(Label::has_unit)?, source)))?;
    let tenor = Tenor::from_years(label.maturity.roughly()?);
    (mentions(header, VALUE_WORDS) || mentions(header, CLOSING_WORDS)).then(|| {
        doubts.push(format!(
            "{}: {} was taken as the {tenor} yield, by {source}. If it is not, give --columns.",
            table.grid.name,
            quoted(header)
        ));
        (column, Label { hints: Hints::of(header).or(label.hints), ..label })
    })
}

/// The maturities in the list of `--columns`, with `None` for a series to pass over.
pub(crate) fn parse_list(list: &str) -> Result<Vec<Option<Maturity>>> {
    let parse = |item: &str| match item.parse::<Tenor>().map(Tenor::years) {
        _ if item.trim() == "-" => Ok(None),
        Ok(years) if (1e-3..=LONGEST).contains(&years) => Ok(Some(match Label::parse(item) {
            Some(label) => label.maturity,
            None => Maturity::Years(years),
        })),
        _ => Err(Error::input(
            format!("--columns {}", quoted(list)),
            format!(
                "{} is not a maturity of up to {LONGEST} years. Write each with its unit, as in 3m,2y,10y, and - for a \
                 column to leave out.",
                quoted(item)
            ),
        )),
    };
    list.split(',').map(parse).collect()
}

/// Pairs the list of `--columns` with series, each of which has a key, a name and what is known of its rates.
pub(crate) fn pair<T>(table: &Table, list: &str, series: Vec<(T, &str, Hints)>) -> Result<Vec<(T, Label)>> {
    let maturities = parse_list(list)?;
    if maturities.len() != series.len() {
        let problem = format!(
            "--columns lists {} maturities, but there are {} series: {}. Give one for each, with - for a series to \
             leave out.",
            maturities.len(),
            series.len(),
            choices(series.iter().map(|series| series.1))
        );
        return Err(Error::input(table.grid.place(table.header_row), problem));
    }
    let label = |((key, _, hints), maturity): ((T, &str, Hints), Option<Maturity>)| {
        Some((key, Label { maturity: maturity?, origin: Origin::Words, hints, is_plain: true }))
    };
    Ok(series.into_iter().zip(maturities).filter_map(label).collect())
}

/// The columns to which the list of `--columns` refers: all that hold numbers, or else those that may be yields.
pub(crate) fn listed(table: &Table, columns: &[usize], list: &str) -> Result<Vec<(usize, Label)>> {
    let subset = |test: &dyn Fn(usize) -> bool| columns.iter().copied().filter(|&j| test(j)).collect::<Vec<_>>();
    let numeric = subset(&|j| table.mostly(j, is_number));
    let is_empty = |j: usize| !table.headers[j].is_empty() && table.filled(j).next().is_none();
    let candidates = [
        numeric.clone(),
        subset(&|j| numeric.contains(&j) || is_empty(j) && !is_ruled_out(table, j)),
        subset(&|j| numeric.contains(&j) && !table.headers[j].is_empty() && !is_ruled_out(table, j)),
        subset(&|j| Label::parse(&table.headers[j]).is_some()),
        Vec::from_iter(lone_series(table, columns)),
    ];
    let chosen = candidates.iter().find(|columns| columns.len() == list.split(',').count()).unwrap_or(&numeric);
    pair(table, list, chosen.iter().map(|&j| (j, table.headers[j].as_str(), hints(table, j))).collect())
}
