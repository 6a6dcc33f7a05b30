//! Puts the series of one or more files on one grid of dates and maturities.

use super::source::Rates;
use crate::data::cells::{MOST_CELLS, too_large};
use crate::data::{Date, Panel, Quote, Tenor, same_time};
use crate::error::{Error, Result, refuse};

/// One panel of all the rates. A date and maturity may be given twice only with the same value.
///
/// Rows that are already in their final form are moved out of `files`.
pub(crate) fn merge(files: &mut [Rates]) -> Result<Panel> {
    let Some(first) = files.first() else { refuse!("no data file was given. Name one, or - for standard input.") };
    let kind = |file: &Rates| (file.source.quote.value == Quote::Par).then_some(file.source.compounding.value);
    if let Some(other) = files.iter().find(|file| kind(file) != kind(first)) {
        refuse!(
            "{} and {} hold different kinds of yield. If they are alike, say which with --quote and --compounding; \
             if not, convert each with `hjmkit data FILE -o clean.csv` first.",
            first.source.account.name,
            other.source.account.name
        );
    }
    let mut dates: Vec<Date> = files.iter().flat_map(|file| file.dates.iter().copied()).collect();
    dates.sort_unstable();
    dates.dedup();
    let mut maturities: Vec<f64> = files.iter().flat_map(|file| &file.source.columns).map(|column| column.1).collect();
    maturities.sort_unstable_by(f64::total_cmp);
    maturities.dedup_by(|a, b| same_time(*a, *b));
    if dates.len().saturating_mul(maturities.len()) > MOST_CELLS {
        return Err(too_large(&first.source.account.name));
    }
    let mut yields: Vec<Vec<Option<f64>>> = vec![Vec::new(); dates.len()];
    for f in 0..files.len() {
        let columns: Vec<usize> =
            files[f].source.columns.iter().map(|c| maturities.partition_point(|&m| m <= c.1) - 1).collect();
        let is_in_order = columns.iter().copied().eq(0..maturities.len());
        for i in 0..files[f].rows.len() {
            let (date, row) = (files[f].dates[i], &mut files[f].rows[i]);
            let target = &mut yields[dates.partition_point(|&d| d < date)];
            if is_in_order && target.is_empty() && row.cells.len() == maturities.len() {
                *target = std::mem::take(&mut row.cells);
                continue;
            }
            target.resize(maturities.len(), None);
            // Equal values in two units differ by rounding.
            let clashes = |&(series, cell): &(usize, &Option<f64>)| {
                cell.is_some_and(|rate| {
                    target[columns[series]].replace(rate).is_some_and(|earlier| (earlier - rate).abs() > 1e-14)
                })
            };
            if let Some((series, _)) = (row.first..).zip(&row.cells).find(clashes) {
                return Err(conflict(files, (f, i, series), maturities[columns[series]]));
            }
        }
    }
    Panel::new(dates, maturities, yields)
}

fn conflict(files: &[Rates], (f, i, series): (usize, usize, usize), maturity: f64) -> Error {
    let date = files[f].dates[i];
    let earlier = files.iter().enumerate().find_map(|(g, file)| {
        let columns = &file.source.columns;
        (0..file.rows.len()).filter(|&i| file.dates[i] == date).find_map(|i| {
            let row = &file.rows[i];
            let count = if row.cells.is_empty() && file.source.account.layout == "wide" {
                columns.len()
            } else {
                row.cells.len()
            };
            let holds = |&j: &usize| same_time(columns[j].1, maturity) && row.cells.get(j - row.first) != Some(&None);
            (row.first..row.first + count).find(holds).map(|series| (g, i, series))
        })
    });
    let (g, k, other) = earlier.unwrap_or((f, i, series));
    let cause = format!(
        "the {} yield of {date} differs from that in {}",
        Tenor::from_years(maturity),
        files[g].place(k, other)
    );
    let problem = match (f == g).then(|| files[f].how_to_choose(i, k)).flatten() {
        Some(advice) => format!("{cause}; {advice}"),
        None if (f, series) == (g, other) => format!("{cause}. Remove one."),
        None => format!(
            "{cause}. Remove one, choose among columns with --yield-columns, or list their maturities with --columns."
        ),
    };
    Error::input(files[f].place(i, series), problem)
}
