//! Puts the series of one or more files on one grid of dates and maturities.

use super::grid::{MOST_CELLS, too_large};
use super::source::Rates;
use super::{Date, Panel, Quote, Tenor, same_time};
use crate::error::{Error, Result, refuse};

/// One panel of all the rates. A date and maturity may be given twice only with the same value.
pub(super) fn merge(files: &[Rates]) -> Result<Panel> {
    let Some(first) = files.first() else { refuse!("no data file was given. Name one, or - for standard input.") };
    let kind = |file: &Rates| (file.source.quote.value == Quote::Par).then_some(file.source.compounding.value);
    if let Some(other) = files.iter().find(|file| kind(file) != kind(first)) {
        refuse!(
            "{} and {} hold different kinds of yield. If they are alike, say which with --quote and --compounding; \
             if not, convert each with `hjmkit data FILE -o clean.csv` first.",
            first.source.name,
            other.source.name
        );
    }
    let mut dates: Vec<Date> = files.iter().flat_map(|file| file.dates.iter().copied()).collect();
    dates.sort_unstable();
    dates.dedup();
    let mut maturities: Vec<f64> = files.iter().flat_map(|file| &file.source.columns).map(|column| column.1).collect();
    maturities.sort_unstable_by(f64::total_cmp);
    maturities.dedup_by(|a, b| same_time(*a, *b));
    if dates.len().saturating_mul(maturities.len()) > MOST_CELLS {
        return Err(too_large(&first.source.name));
    }
    let mut yields = vec![vec![None; maturities.len()]; dates.len()];
    for file in files {
        let rows: Vec<usize> = file.dates.iter().map(|date| dates.partition_point(|d| d < date)).collect();
        for (series, values) in file.values.iter().enumerate() {
            let maturity = file.source.columns[series].1;
            let column = maturities.partition_point(|&m| m <= maturity) - 1;
            for &(i, rate) in values {
                // Equal values in two units differ by rounding.
                if yields[rows[i]][column].replace(rate).is_some_and(|earlier: f64| (earlier - rate).abs() > 1e-14) {
                    return Err(conflict(files, file.place(i, series), file.dates[i], maturity));
                }
            }
        }
    }
    Panel::new(dates, maturities, yields)
}

fn conflict(files: &[Rates], place: String, date: Date, maturity: f64) -> Error {
    let earlier = files.iter().find_map(|file| {
        let mut series = (0..file.values.len()).filter(|&j| same_time(file.source.columns[j].1, maturity));
        series.find_map(|j| file.values[j].iter().find(|(i, _)| file.dates[*i] == date).map(|&(i, _)| file.place(i, j)))
    });
    let problem = format!(
        "the {} yield of {date} differs from that in {}. Remove one, or choose among columns with --yield-columns.",
        Tenor::from_years(maturity),
        earlier.unwrap_or_default()
    );
    Error::input(place, problem)
}
