//! The traps of spreadsheets. `fixtures/data/workbooks.py` writes the files.

use super::*;

fn open(name: &str, toml: &str) -> Result<Panel, String> {
    options(toml).read(&[fixture(name)]).map(|reading| reading.panel).map_err(|error| error.to_string())
}

#[test]
fn units_are_settled_cell_by_cell() {
    let clean = read(CLEAN, "").panel;
    assert_same(&open("mixed_units.xlsx", "").unwrap(), &clean);
    assert_same(&open("mixed_units.xlsx", "unit = 'percent'").unwrap(), &clean);
    assert_twin(&CLEAN.replace("4.27", "4.27%"), "");
    let decimals = with_values(|_, y| format!("{y:.4}")).replace("0.0427", "4.27%");
    assert_twin(&decimals, "");
    assert_twin(&decimals, "unit = 'decimal'");
}

#[test]
fn formulas_without_a_value_are_named() {
    let message = open("formulas.xlsx", "").unwrap_err();
    assert!(message.contains("2 cells from B4 to E5") && message.contains("save it"), "{message}");
    assert_same(&open("formula_in_footer.xlsx", "").unwrap(), &read(CLEAN, "").panel);
}

#[test]
fn days_may_be_counted_from_1904() {
    assert_same(&open("days_from_1904.xlsx", "").unwrap(), &read(CLEAN, "").panel);
}

#[test]
fn a_number_that_may_mean_two_sheets_is_refused() {
    let message = open("numbered_sheets.xlsx", "sheet = '2'").unwrap_err();
    assert!(message.contains("\"1. short end\"") && message.contains("\"2. whole curve\""), "{message}");
    for sheet in ["sheet = '2. whole curve'", "sheet = '3'"] {
        assert_same(&open("numbered_sheets.xlsx", sheet).unwrap(), &read(CLEAN, "").panel);
    }
}

#[test]
fn a_small_xls_file_may_not_span_a_huge_range() {
    let message = open("stray_cell.xls", "").unwrap_err();
    assert!(message.contains("16777216 cells") && message.contains("is 2000000 cells"), "{message}");
}
