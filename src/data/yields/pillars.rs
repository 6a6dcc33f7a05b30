//! One curve as a desk saves it: a row for each pillar, which a tenor or a date of maturity names.

use std::collections::HashSet;

use super::layout::{Layout, MOST_MATURITIES};
use super::long::{is_discount, long_key};
use super::selection::period;
use super::source::Rates;
use super::svensson;
use crate::data::cells::{Grid, quoted, some_of};
use crate::data::headers::labels::Label;
use crate::data::tables::dated::names_ends;
use crate::data::tables::{Numbers, Stamp, Table, is_date, mentions, normalized, years_of};
use crate::data::{Date, DateOrder, Quote, ReadOptions};
use crate::error::Result;

/// The date under which an undated curve goes through the checks of a panel.
pub(super) const PLACEHOLDER: Date = Date::constant(1601, 1, 1);

const START_WORDS: &str = "start effective settle settlement spot accrual fixing";

/// The days to the end of overnight, tomorrow-next, spot-next and spot-week money.
fn money_market(cell: &str) -> Option<f64> {
    let name = normalized(cell).replace(['/', ' ', '-'], "");
    [
        ("on", 1.0),
        ("overnight", 1.0),
        ("tn", 2.0),
        ("tomnext", 2.0),
        ("sn", 3.0),
        ("spotnext", 3.0),
        ("sw", 7.0),
        ("spotweek", 7.0),
    ]
    .into_iter()
    .find_map(|(known, days)| (name == known).then_some(days))
}

/// `3x6`, or the code of a future such as `SFRZ4`.
fn is_forward_contract(cell: &str) -> bool {
    let stem = cell.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_future = (1..6).contains(&stem.len())
        && stem.ends_with(['H', 'M', 'U', 'Z'])
        && stem.bytes().all(|own| own.is_ascii_alphanumeric())
        && (1..3).contains(&(cell.len() - stem.len()));
    let is_agreement = cell
        .split_once(['x', 'X'])
        .is_some_and(|(start, end)| start.parse::<u8>().is_ok() && end.parse::<u8>().is_ok());
    is_agreement || is_future && Label::parse(cell).is_none()
}

fn is_pillar(cell: &str) -> bool {
    cell.len() < 12 && (money_market(cell).is_some() || is_forward_contract(cell))
}

/// Leaves out the rows whose rate starts later, unless the table has turned them into zero yields or discount factors.
fn drop_forward_rates(table: &mut Table, options: &ReadOptions) {
    let is_spot = |&j: &usize| is_discount(table, j) || mentions(&table.headers[j], "zero spot");
    if table.columns().iter().any(is_spot) || options.columns.is_some() || options.quote == Some(Quote::Forward) {
        return;
    }
    let start = table.columns().into_iter().find(|&j| mentions(&table.headers[j], "start"));
    let dates = start.and_then(|j| table.dates_in(j, &table.body, options).ok()).map_or(Vec::new(), |own| own.0);
    let is_later = |(i, row): (usize, usize)| {
        let days = dates.get(i).zip(dates.iter().min()).map(|(own, first)| own.duration_since(*first).as_hours() / 24);
        let years = start.and_then(|j| years_of(table.grid.cell(row, j)));
        let is_named = table
            .grid
            .row(row)
            .any(|cell| cell.len() < 12 && (mentions(cell, "fra future futures fut") || is_forward_contract(cell)));
        is_named || days.is_some_and(|days| days > 14) || years.is_some_and(|years| years > 0.04)
    };
    let (later, kept): (Vec<_>, Vec<_>) = table.body.iter().copied().enumerate().partition(|&own| is_later(own));
    if !later.is_empty() && !kept.is_empty() {
        let lines = some_of(&Vec::from_iter(later.iter().map(|own| table.grid.line(own.1))));
        table.doubts.push(format!(
            "{}: left out, as futures and other rates that start later are no yields: {lines}",
            table.grid.name
        ));
        table.body = kept.into_iter().map(|own| own.1).collect();
    }
}

fn date_columns(table: &Table) -> Vec<usize> {
    let is_named = |j: usize| mentions(&table.headers[j], "date dates datum");
    let holds_dates =
        |&j: &usize| table.mostly(j, |cell| is_date(cell) || is_named(j) && Stamp::parse_loosely(cell).is_some());
    table.columns().into_iter().chain(table.is_dated.then_some(table.key)).filter(holds_dates).collect()
}

fn is_constant(table: &Table, column: usize) -> bool {
    table.filled(column).collect::<HashSet<_>>().len() == 1
}

/// For each row with a tenor and a date in this column, the days by which that date is off the common start.
fn gaps(table: &Table, column: usize, options: &ReadOptions) -> Vec<(usize, f64)> {
    let tenor = |row: usize| table.time(row, table.key, options, Some(1.0)).ok();
    let has_both = |&row: &usize| tenor(row).is_some() && Stamp::parse_loosely(table.grid.cell(row, column)).is_some();
    let rows = Vec::from_iter(table.body.iter().copied().filter(has_both));
    let start = |(&row, end): (&usize, Date)| {
        Some(end.duration_since(PLACEHOLDER).as_hours() as f64 / 24.0 - 365.25 * tenor(row)?)
    };
    // Either order of day and month will do.
    let in_order = |order| table.dates_in(column, &rows, &ReadOptions { date_order: order, ..options.clone() }).ok();
    let Some((ends, _)) = in_order(options.date_order).or_else(|| in_order(Some(DateOrder::DayFirst))) else {
        return Vec::new();
    };
    let starts = Vec::from_iter(rows.iter().zip(ends).filter_map(start));
    let mut sorted = starts.clone();
    sorted.sort_by(f64::total_cmp);
    rows.into_iter().zip(starts).map(|(row, start)| (row, (start - sorted[sorted.len() / 2]).abs())).collect()
}

/// Whether a column beside the tenors has the days on which they end.
fn is_end(table: &Table, column: usize, options: &ReadOptions) -> bool {
    let follows_tenors = || {
        let gaps = gaps(table, column, options);
        let tenors = || table.filled(table.key).filter_map(years_of);
        let span = tenors().fold(0.0, f64::max) - tenors().fold(f64::MAX, f64::min);
        !(0.0..2.0).contains(&span) && 4 * gaps.iter().filter(|own| own.1 < 190.0).count() > 3 * gaps.len()
    };
    !is_constant(table, column) && (names_ends(&table.headers[column]) || follows_tenors())
}

/// The table of one curve, or else that of a panel.
pub(crate) fn find(grid: Grid, options: &ReadOptions) -> Result<Option<Table>> {
    if grid.height() > MOST_MATURITIES
        && let Some(table) = Table::dated(grid.clone(), options)?
    {
        return Ok(Some(table));
    }
    let is_history = |table: &Table| {
        let is_start = |j: usize| {
            mentions(&table.headers[j], START_WORDS)
                && table.filled(table.key).collect::<HashSet<_>>().len() == table.body.len()
        };
        let moves = |j: usize| !(is_constant(table, j) || is_start(j) || is_end(table, j, options));
        let is_wide = table.columns().iter().filter(|&&j| Label::parse(&table.headers[j]).is_some()).count() > 1;
        is_wide || table.headers.iter().any(|own| is_date(own)) || date_columns(table).into_iter().any(moves)
    };
    let is_curve = |table: &Table| !table.headers.iter().any(|own| mentions(own, "expiry vol vols volatility strike"));
    match Table::timed(grid.clone(), is_pillar) {
        Ok(Some(table)) if !is_history(&table) => Ok(Some(table).filter(is_curve)),
        timed => Table::dated(grid, options)?.map_or_else(|| Ok(timed?.filter(is_curve)), |table| Ok(Some(table))),
    }
}

/// The table of a curve whose maturities stand across the top, or are bare numbers under no telling header.
pub(crate) fn find_loosely(grid: Grid) -> Result<Option<Table>> {
    // Many rows of yields without names are a panel that lacks its dates.
    let is_panel =
        |own: &Table| own.grid.is_turned() && own.columns().iter().filter(|&&j| own.headers[j].is_empty()).count() > 1;
    Ok(Table::loosely_timed(grid, is_pillar)?.filter(|own| !is_panel(own)))
}

/// The column of a dated table that has dates of maturity, if nothing else gives the maturities.
pub(crate) fn maturity_dates(table: &Table, options: &ReadOptions) -> Option<usize> {
    let has_maturities = table.columns().iter().any(|&j| table.labels(j).any(|own| Label::parse(own).is_some()))
        || svensson::in_header(table).is_some();
    let has_bonds =
        ["coupon", "price bid ask"].iter().all(|words| table.headers.iter().any(|own| mentions(own, words)));
    if !table.is_dated || has_maturities || has_bonds || options.columns.is_some() {
        return None;
    }
    let (columns, key) = (date_columns(table), long_key(table, options));
    let named = columns.iter().copied().find(|&j| names_ends(&table.headers[j]) && !is_constant(table, j));
    let lacks_tenors =
        key.is_none_or(|key| !table.filled(key).all(|own| Label::parse(own).is_some() || is_pillar(own)));
    let has_factors = table.columns().iter().any(|&j| is_discount(table, j));
    let is_lone = || {
        key.is_none()
            && table.body.len() > 1
            && (has_factors || Layout::of(table, options).is_err() && table.body.len() < 200)
    };
    named.filter(|_| lacks_tenors || named == Some(table.key)).or_else(|| is_lone().then_some(table.key))
}

/// Whether a dated table is plainly one curve by its dates of maturity.
pub(crate) fn has_end_dates(table: &Table, options: &ReadOptions) -> bool {
    let is_named = |j: usize| names_ends(&table.headers[j]) && !is_constant(table, j);
    let has_one_each = |key: usize| table.filled(key).collect::<HashSet<_>>().len() == table.body.len();
    match long_key(table, options) {
        Some(key) => {
            has_one_each(key)
                && date_columns(table)
                    .into_iter()
                    .any(|j| is_named(j) || j == table.key && table.body.len() > 2 && has_one_each(j))
        }
        None => maturity_dates(table, options)
            .is_some_and(|j| is_named(j) || table.columns().iter().any(|&j| is_discount(table, j))),
    }
}

/// The date that the titles name, if they name one.
fn date_in_title(table: &Table, order: Option<DateOrder>) -> Option<Date> {
    let date = |text: &str| match Stamp::parse(text.trim_matches(|c: char| !c.is_alphanumeric()))? {
        Stamp::Period(first, last) => (first == last).then_some(first),
        stamp => stamp.date(order?),
    };
    let in_line = |line: &str| {
        let starts = std::iter::once(0).chain(line.match_indices([' ', ':']).map(|mark| mark.0 + 1));
        starts.take(40).find_map(|at| date(&line[at..])).or_else(|| line.split(' ').find_map(date))
    };
    let all = HashSet::<Date>::from_iter(table.notes.lines().filter_map(in_line));
    all.iter().next().copied().filter(|_| all.len() == 1)
}

/// Keeps the rows of the last date in a column, up to `--to`, and returns that date.
fn keep_last(table: &mut Table, column: usize, options: &ReadOptions) -> Result<Date> {
    let (dates, to) = (table.dates_in(column, &table.body, options)?.0, period("--to", options.to.as_deref())?);
    let last = dates.iter().copied().filter(|&date| to.is_none_or(|to| date <= to.1)).max();
    let last =
        last.ok_or_else(|| table.error(table.body[0], column, "no curve is as early as --to. Give a later date."))?;
    table.body = table.body.iter().zip(dates).filter(|own| own.1 == last).map(|own| *own.0).collect();
    table.settled.push((column, String::new()));
    Ok(last)
}

/// The day of the curve, how it is known, and each pillar as the years from it, at 365 days a year.
fn by_dates(table: &mut Table, end: usize, options: &ReadOptions) -> Result<(Date, &'static str, Vec<String>)> {
    let order = table.dates_in(end, &table.body, options)?.1.or(options.date_order);
    let options = &ReadOptions { date_order: order, ..options.clone() };
    let (starts, others): (Vec<usize>, Vec<usize>) =
        date_columns(table).into_iter().filter(|&j| j != end).partition(|&j| mentions(&table.headers[j], START_WORDS));
    let stated =
        others.iter().find(|&&j| !names_ends(&table.headers[j])).map(|&j| keep_last(table, j, options)).transpose()?;
    let ends = table.dates_in(end, &table.body, options)?.0;
    let factors = table.columns().into_iter().find(|&j| is_discount(table, j));
    let is_one = |&(&row, _): &(&usize, &Date)| {
        factors.is_some_and(|j| Numbers::default().read(table.grid.cell(row, j)) == Ok(Some(1.0)))
    };
    let first = ends.iter().copied().min().unwrap_or(PLACEHOLDER);
    let given = period("--to", options.to.as_deref())?.map(|to| to.1);
    let earliest = |&j: &usize| table.dates_in(j, &table.body, options).ok()?.0.into_iter().min();
    let candidates = [
        (stated, "its column"),
        (
            table.body.iter().zip(&ends).find(is_one).map(|own| *own.1).filter(|&date| date == first),
            "the discount factor of 1",
        ),
        (given, "the option"),
        (date_in_title(table, order), "the title"),
        (starts.first().and_then(earliest), "the earliest start"),
    ];
    let Some((today, basis)) = candidates.into_iter().find_map(|(date, basis)| Some((date?, basis))) else {
        let problem = format!(
            "these seem to be dates of maturity, but nothing gives the day of the curve. Give it with --to; it is {first} at the latest. \
             If they are the history of one yield, give its maturity with --columns."
        );
        return Err(table.error(table.body[0], end, problem));
    };
    if let Some(i) = ends.iter().position(|&end| end < today) {
        let problem = format!(
            "this date of maturity is before the day of the curve, {today}, which is from {basis}. Correct one of them."
        );
        return Err(table.error(table.body[i], end, problem));
    }
    let years = |end: &Date| format!("{:.8}y", end.duration_since(today).as_hours() as f64 / 24.0 / 365.0);
    Ok((today, basis, ends.iter().map(|end| if *end == today { today.to_string() } else { years(end) }).collect()))
}

/// The day of a curve by tenors, if it has one, and the tenors. Their end dates only check them.
fn by_tenors(table: &mut Table, options: &ReadOptions) -> Result<(Date, Vec<String>)> {
    let mut today = PLACEHOLDER;
    for column in date_columns(table) {
        if is_end(table, column, options) {
            if let Some(&(row, _)) = gaps(table, column, options).iter().find(|own| own.1 > 190.0) {
                let (place, tenor) = (table.place(row, column), quoted(table.grid.cell(row, table.key)));
                table
                    .doubts
                    .push(format!("{place}: this date does not suit the tenor {tenor}, which was used. Check both."));
            }
            table.settled.push((column, String::new()));
        } else if today == PLACEHOLDER && !mentions(&table.headers[column], START_WORDS) {
            today = keep_last(table, column, options)?;
        }
    }
    let text = |cell: &str| match money_market(cell) {
        Some(7.0) => "1w".into(),
        days => days.map_or(cell.into(), |days| format!("{:.8}y", days / 365.0)),
    };
    Ok((today, table.body.iter().map(|&row| text(table.grid.cell(row, table.key))).collect()))
}

/// The rates of a table of pillars, which `end` names by their dates if it is given.
pub(super) fn rates(mut table: Table, end: Option<usize>, options: &ReadOptions) -> Result<Rates> {
    drop_forward_rates(&mut table, options);
    let (today, basis, keys) = match end {
        Some(end) => by_dates(&mut table, end, options)?,
        None => by_tenors(&mut table, options).map(|(today, keys)| (today, "", keys))?,
    };
    let layout = Layout::arranged(&table, Some((end.unwrap_or(table.key), keys)), options)?;
    let dates = vec![today; table.body.len()];
    let mut rates = Rates::laid_out(table, (dates, None), layout, options)?;
    if end.is_some() {
        rates.source.account.assume("maturities", format!("the days from {today}, by {basis}, at 365 a year"));
    }
    Ok(rates)
}
