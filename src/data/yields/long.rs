//! The columns of a long table: which has the maturities, which their unit, and which the yields.

use crate::data::cells::{quoted, some_of};
use crate::data::headers::forwards::as_yield;
use crate::data::headers::guesses::by_variation;
use crate::data::headers::labels::{Label, is_another_series};
use crate::data::headers::wide::VALUE_WORDS;
use crate::data::tables::{MATURITY_WORDS, Numbers, Table, is_number, mentions, normalized, periods_a_year};
use crate::data::{Quote, ReadOptions};
use crate::error::{Error, Result};

/// Keeps the items that pass the test, if any does.
pub(super) fn prefer<T>(items: &mut Vec<T>, test: impl Fn(&T) -> bool) {
    if items.iter().any(&test) {
        items.retain(test);
    }
}

/// The column of a long table that gives the unit of time of the bare numbers in the `key` column.
pub(super) fn unit_column(table: &Table, key: usize, others: &[usize]) -> Option<usize> {
    let gives_units = |&j: &usize| {
        (mentions(&table.headers[j], "unit units einheit") || mentions(&table.headers[j], MATURITY_WORDS))
            && table.mostly(j, |cell| periods_a_year(&normalized(cell)).is_some())
    };
    others.iter().copied().find(gives_units).filter(|_| table.mostly(key, is_number))
}

/// The column of a long table whose cells are maturities or series codes.
pub(crate) fn long_key(table: &Table, options: &ReadOptions) -> Option<usize> {
    let mut columns = table.columns();
    let has_choice = columns.len() > 1;
    // Over a column of text, D1 names a dimension and no day.
    let is_text = |j: usize| table.mostly(j, |cell| !is_number(cell)) && Label::years_of(&table.headers[j]).is_none();
    let count = columns.len();
    columns.retain(|&j| Label::parse(&table.headers[j]).is_none() || is_text(j));
    if columns.len() + 1 < count {
        return None;
    }
    let named = |j: usize, words: &str| has_choice && mentions(&table.headers[j], words);
    let label = |cell: &str| match options.quote {
        Some(Quote::Forward) => Label::parse(&as_yield(cell).unwrap_or_else(|| cell.into())),
        _ => Label::parse(cell),
    };
    let is_key =
        |&j: &usize| match named(j, MATURITY_WORDS) || has_choice && table.headers[j].eq_ignore_ascii_case("days") {
            true => table.mostly(j, |cell| label(cell).is_some()),
            false => table.filled(j).take(200).any(|cell| label(cell).is_some_and(|l| l.is_plain && l.has_unit())),
        };
    let holds_codes = |&j: &usize| {
        let cells: Vec<&str> = table.filled(j).take(2000).collect();
        let is_named = named(j, MATURITY_WORDS) || named(j, "series ticker code ric security symbol");
        is_named && !table.mostly(j, is_number) && (options.columns.is_some() || by_variation(&cells).is_some())
    };
    let has_one_value = || table.columns().iter().filter(|&&j| table.mostly(j, is_number)).count() == 1;
    let by_codes = || columns.iter().copied().filter(|_| columns.len() < 30 && has_one_value()).find(holds_codes);
    columns.iter().copied().find(is_key).or_else(by_codes)
}

/// Whether a column holds discount factors. The discount rates of bills have other sizes.
pub(crate) fn is_discount(table: &Table, column: usize) -> bool {
    let is_factor = |cell: &str| matches!(Numbers::default().read(cell), Ok(Some(0.0..1.5)));
    let label = table.label(column);
    mentions(&label, "discount df dfs discountfactor")
        && !mentions(&label, "rate rates basis yield margin")
        && table.mostly(column, is_factor)
}

/// The one of `columns` that holds the yields, and whether it has the text that is wanted.
pub(super) fn value_column(
    table: &Table,
    (columns, is_curve): (&[usize], bool),
    is_wanted: &dyn Fn(&str) -> bool,
    options: &ReadOptions,
) -> Result<(usize, bool)> {
    let mut values = Vec::from_iter(columns.iter().copied().filter(|&j| table.mostly(j, is_number)));
    prefer(&mut values, |&j| !mentions(&table.headers[j], "date days"));
    let by_name = values.iter().any(|&j| table.labels(j).any(is_wanted));
    prefer(&mut values, |&j| table.labels(j).any(is_wanted));
    prefer(&mut values, |&j| {
        options.yield_columns.as_ref().is_some_and(|text| table.labels(j).any(|own| own.eq_ignore_ascii_case(text)))
    });
    prefer(&mut values, |&j| options.quote == Some(Quote::Forward) && as_yield(&table.headers[j]).is_some());
    let says = |j: usize, words: &str| mentions(&table.headers[j], words);
    prefer(&mut values, |&j| !says(j, "prev previous prior yesterday"));
    prefer(&mut values, |&j| {
        (says(j, VALUE_WORDS) || is_curve && says(j, "df")) && !is_another_series(&table.headers[j])
    });
    // A desk saves a curve in several forms, of which the discount factors need no convention.
    let wants_rates = options.unit.is_some_and(|unit| !unit.is_price())
        || options.compounding.is_some()
        || options.quote.is_some_and(|quote| quote != Quote::Zero);
    prefer(&mut values, |&j| is_discount(table, j) != wants_rates);
    prefer(&mut values, |&j| {
        !says(j, "price") || is_discount(table, j) || options.unit.is_some_and(|unit| unit.is_price())
    });
    prefer(&mut values, |&j| options.quote.is_some_and(|quote| says(j, "zero spot") == (quote == Quote::Zero)));
    prefer(&mut values, |&j| says(j, "mid"));
    let example = values
        .iter()
        .map(|&j| &table.headers[j])
        .find(|own| !own.is_empty() && table.headers.iter().filter(|other| other == own).count() == 1);
    let problem = match (&values[..], example) {
        (&[value], _) => return Ok((value, by_name)),
        ([], _) => "no column beside the maturities holds numbers. Check the file.".into(),
        (_, example) => format!(
            "which of {} holds the yields? Name it, as with {}.",
            some_of(&Vec::from_iter(values.iter().map(|&j| table.name(j)))),
            example.map_or_else(
                || table.grid.way_in([(0, 0), (table.grid.height() - 1, values[0])]),
                |own| format!("`--yield-columns {}`", quoted(own))
            )
        ),
    };
    Err(Error::input(table.grid.place(table.header_row), problem))
}
