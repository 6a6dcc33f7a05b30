//! Each ordinary file gives the panel of its clean twin, or a message with the cause and the remedy.

mod advice;
mod curves;
mod headers;
mod kinds;
mod real_files;
mod workbooks;

use std::path::PathBuf;
use std::process::{Command, Output};

use hjmkit::data::{Frequency, Panel, ReadOptions, Reading, Series};
use hjmkit::report::Report;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CLEAN: &str = include_str!("../fixtures/data/clean.csv");
const TWINS: [&str; 6] = ["clean.csv", "german.csv", "long.csv", "aligned.txt", "book.xlsx", "book.xls"];

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures/data", name].iter().collect()
}

fn options(toml: &str) -> ReadOptions {
    toml::from_str(toml).unwrap()
}

#[track_caller]
fn read(text: &str, toml: &str) -> Reading {
    options(toml).read_bytes("y.csv", text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
fn assert_refused(text: &str, toml: &str, expected: &str) {
    let outcome = options(toml)
        .read_bytes("y.csv", text.as_bytes())
        .map(|r| r.summary())
        .map_err(|e| e.spelled(hjmkit::Spelling::Command));
    assert!(outcome.as_ref().is_err_and(|message| message.contains(expected)), "{outcome:?} lacks {expected:?}");
}

/// The tolerance allows for the twelve digits of CSV output.
#[track_caller]
fn assert_near(found: Option<f64>, expected: Option<f64>) {
    let is_near = found.zip(expected).map_or(found == expected, |(a, b)| (a - b).abs() < 1e-12);
    assert!(is_near, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_same(found: &Panel, expected: &Panel) {
    assert_eq!((found.dates(), found.maturities()), (expected.dates(), expected.maturities()));
    found.yields().concat().into_iter().zip(expected.yields().concat()).for_each(|(a, b)| assert_near(a, b));
}

#[track_caller]
fn assert_twin(text: &str, toml: &str) {
    assert_same(&read(text, toml).panel, &read(CLEAN, "").panel);
}

fn with_header(header: &str) -> String {
    CLEAN.replace("date,3m,1y,5y,10y", header)
}

/// The clean file with each number respelled from its maturity and its decimal yield.
fn with_values(spell: impl Fn(f64, f64) -> String) -> String {
    let panel = read(CLEAN, "").panel;
    let line = |(date, row): (_, &Vec<Option<f64>>)| {
        let cells = row.iter().zip(panel.maturities()).map(|(y, &m)| y.map_or("NA".into(), |y| spell(m, y)));
        format!("{date},{}\n", cells.collect::<Vec<_>>().join(","))
    };
    format!("date,3m,1y,5y,10y\n{}", panel.dates().iter().zip(panel.yields()).map(line).collect::<String>())
}

fn on_dates(dates: &str) -> String {
    format!("date;1y\n{}", dates.split('|').map(|date| format!("{date};4\n")).collect::<String>())
}

fn dates_of(text: &str, toml: &str) -> String {
    read(text, toml).panel.dates().iter().map(ToString::to_string).collect::<Vec<_>>().join("|")
}

#[test]
fn the_clean_file_reads_without_doubt() {
    let reading = read(CLEAN, "");
    assert_eq!(reading.warnings, []);
    assert_near(reading.panel.yields()[0][0], Some(0.0411));
    assert_eq!(reading.panel.yields()[1][3], None);
    assert_eq!(
        reading.summary(),
        "4 monthly dates from 2001-01-31 to 2001-04-30; 4 maturities from 3m to 10y; \
         read as zero yields in percent with continuous compounding"
    );
}

#[test]
fn containers_and_layouts_give_the_same_panel() {
    let clean = read(CLEAN, "").panel;
    TWINS.iter().for_each(|name| assert_same(&Panel::read(fixture(name)).unwrap(), &clean));
    let utf16: Vec<u8> =
        format!("\u{feff}{}", CLEAN.replace(',', "\t")).encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_same(&options("").read_bytes("y.txt", &utf16).unwrap().panel, &clean);
    assert_twin(&format!("\u{feff}Yields, 2001\n\n{CLEAN}\nMean,4,4,4,5\n1) Provisional"), "");
    assert_twin(&CLEAN.replace('\n', "\r").replace(',', " | "), "");
    assert_twin(&with_header("3m,1y,5y,10y"), "");
    assert_twin(&CLEAN.replace("4.27", "４．２７"), "");
    assert_twin(&format!("{CLEAN}{CLEAN}"), "");
    assert_twin(
        "maturity,2001-01,2001-02,2001-03,2001-04\n3m,4.11,4.05,3.92,3.85\n1y,4.32,4.27,4.16,4.1\n\
         5y,4.83,4.79,4.7,4.75\n10y,5.14,,5.08,5.2",
        "",
    );
}

#[test]
fn a_workbook_with_two_tables_needs_a_sheet() {
    let read =
        |toml| options(toml).read(&[fixture("two_sheets.xlsx")]).map_err(|e| e.spelled(hjmkit::Spelling::Command));
    assert!(read("").unwrap_err().contains("--sheet"));
    assert!(read("sheet = 'Rates'").unwrap_err().contains("\"Yields\", \"Other\""));
    assert_eq!(read("sheet = 'other'").unwrap().panel.maturities(), [2.0]);
    assert_eq!(read("sheet = '2'").unwrap().panel.dates().len(), 4);
}

#[test]
fn files_of_one_maturity_are_merged() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    let (long, short) =
        (write("10y.csv", "date,value\n2001-02,5\n"), write("a.csv", "date,1y\n2001-01,4\n2001-02,3\n"));
    let merged = options("").read(&[&long, &short]).unwrap().panel;
    assert_eq!(merged.yields(), [[Some(0.04), None], [Some(0.03), Some(0.05)]]);
    let error = options("").read(&[short, write("par.csv", "DATE,DGS2\n2001-01-31,4\n")]).unwrap_err();
    assert!(error.to_string().contains("different kinds"), "{error}");
}

#[test]
fn maturities_come_from_the_headers() {
    for header in [
        "Date,3M,1 Yr,5 years,10-Year",
        "date,0.25 yrs,12m,y_5y,Treasury 10Y",
        "date,3,12,60,120",
        "date,.25,1,5,10",
        "Date, ZC025YR, ZC100YR, ZC500YR, ZC1000YR",
        "date,r3,r12,r60,r120",
        "date,91 days,SVENY01,SVENY05,SVENY10",
        "TIME_PERIOD,SR_3M,SR_1Y,SR_5Y,SR_10Y",
    ] {
        assert_twin(&with_header(header), "");
    }
    let reading = read("date,10y,10y-2y,M2,sales 3m,5y fwd,T10Y3M,1y\n2001-01,5,1,900,3,6,1,4\n", "");
    assert_eq!(reading.panel.yields(), [[Some(0.04), Some(0.05)]]);
    assert!(reading.warnings[0].message.contains("\"10y-2y\", \"M2\", \"sales 3m\""));
    assert_refused(&with_header("date,1,2,3,6"), "", "--maturity-unit");
    assert_refused(&with_header("date,30,90,180,360"), "", "--maturity-unit");
    assert_twin(&with_header("date,90,360,1800,3600"), "maturity-unit = 'days'");
    assert_eq!(read(CLEAN, "maturities = '3m,2y..10y'").panel.maturities(), [0.25, 5.0, 10.0]);
    assert_refused(CLEAN, "maturities = '2y'", "they have 3m, 1y, 5y, 10y");
    let countries = "date,US 1y,DE 1y\n2001-01,5,4\n";
    assert_refused(countries, "", "--yield-columns");
    assert_eq!(read(countries, "yield-columns = 'de'").panel.yields(), [[Some(0.04)]]);
}

#[test]
fn dates_are_read_in_their_usual_spellings() {
    for dates in [
        "1970-03|1970-06",
        "197003|197006",
        "19700331|19700630",
        "1970M3|1970M06",
        "1970Q1|Q2 1970",
        "30/06/1970|31/03/1970",
        "3/31/70|6/30/70",
        "31-Mar-70|30JUN1970",
        "March 31, 1970|Jun-70",
        "25658|25749.0",
        "1970-03-31T00:00:00Z|1970/06/30 4:00 PM",
    ] {
        assert_eq!(dates_of(&on_dates(dates), ""), "1970-03-31|1970-06-30", "{dates}");
    }
    assert_eq!(dates_of("year,month,1y\n1970,3,4\n1970,4,4\n", ""), "1970-03-31|1970-04-30");
}

#[test]
fn the_order_of_day_and_month_comes_from_the_whole_column() {
    let open = on_dates("01/02/2001|01/03/2001");
    assert_refused(&open, "", "--date-order");
    assert_eq!(dates_of(&open, "date-order = 'day-first'"), "2001-02-01|2001-03-01");
    let months = on_dates("01/10/2001|01/11/2001|01/12/2001|01/01/2002");
    assert_eq!(read(&months, "").panel.frequency(), Frequency::Monthly);
    assert_refused(&on_dates("13/01/2001|01/14/2001"), "", "line 3");
}

#[test]
fn dates_are_selected_and_thinned() {
    assert_eq!(dates_of(CLEAN, "from = '2001-02'\nto = '2001-03'"), "2001-02-28|2001-03-31");
    assert_eq!(dates_of(CLEAN, "frequency = 'quarterly'"), "2001-03-31");
    assert_refused(CLEAN, "frequency = 'weekly'", "--frequency");
    assert_refused(CLEAN, "to = 'soon'", "--to");
    let daily = on_dates("2001-03-29|2001-03-30|2001-04-02|2001-04-27|2001-04-30|2001-05-01");
    assert_eq!(dates_of(&daily, "frequency = 'monthly'"), "2001-03-30|2001-04-30");
}

#[test]
fn units_and_compounding_are_converted() {
    assert_twin(&with_values(|_, y| y.to_string()), "");
    assert_twin(&with_values(|_, y| (1e4 * y).to_string()), "");
    assert_twin(&with_values(|_, y| format!("{} %", 100.0 * y)), "");
    assert_twin(&with_values(|m, y| (-m * y).exp().to_string()), "");
    assert_twin(&with_values(|m, y| (100.0 * (-m * y).exp()).to_string()), "");
    assert_twin(&with_values(|_, y| (200.0 * (y / 2.0).exp_m1()).to_string()), "compounding = 'semi-annual'");
    assert_twin(&format!("Annually compounded\n{}", with_values(|_, y| (100.0 * y.exp_m1()).to_string())), "");
}

#[test]
fn a_unit_that_cannot_be_told_is_refused() {
    let low = "date,3m,1y\n2003-01,0.002,0.03\n2003-02,0.001,0.02\n";
    assert_refused(low, "", "--unit percent or --unit decimal");
    assert_refused("date,1y\n2003-01,0.97\n", "", "--unit percent or --unit discount");
    assert_refused("date,1y,2y\n2003-01,20,65\n", "", "--unit percent or --unit basis-points");
    assert_near(read("date,1y,10y\n2016-01,-0.15,0.05\n", "").panel.yields()[0][0], Some(-0.0015));
    assert_near(read(&format!("{low}1990-01,6,7\n"), "from = '2003'").panel.yields()[0][1], Some(0.0003));
}

#[test]
fn the_written_panel_reads_back_at_any_level() {
    for scale in [0.0, 0.01, -1.0, 1.0, 20.0, 100.0, 1500.0, 1e4] {
        let reading = read(&with_values(|_, y| (scale * y).to_string()), "unit = 'percent'");
        let csv = reading.document().to_csv();
        assert!(csv.starts_with("date,3m,1y,5y,10y\n"), "{csv}");
        assert_same(&read(&csv, "").panel, &reading.panel);
    }
    let par = options("").read(&[fixture("par.csv")]).unwrap();
    assert_same(&read(&par.document().to_csv(), "").panel, &par.panel);
}

#[test]
fn par_yields_are_bootstrapped() {
    let reading = options("").read(&[fixture("par.csv")]).unwrap();
    assert!(reading.summary().contains("bootstrapped"));
    let [sloped, flat] = reading.panel.yields() else { panic!("two dates") };
    // Independent: a flat par curve is a flat zero curve, and the one-year bond has a closed form.
    flat[1..].iter().for_each(|&y| assert_near(y, Some(2.0 * 1.02f64.ln())));
    assert_near(sloped[0], Some(4.0 * 1.005f64.ln()));
    assert_near(sloped[2], Some(-((1.0 - 0.015 / 1.0125) / 1.015f64).ln()));
    assert_eq!(options("maturities = '10y'").read(&[fixture("par.csv")]).unwrap().panel.yields()[0], [sloped[7]]);
    assert_twin(&with_header("DATE,DGS3MO,DGS1,DGS5,DGS10"), "quote = 'zero'\ncompounding = 'continuous'");
    assert_refused("date,10y,30y\n2001-01,1,40\n", "quote = 'par'", "30y par bond of 2001-01-31");
}

#[test]
fn faults_are_named_with_their_place() {
    for (good, bad, expected) in [
        ("4.27", "4.2l", "y.csv, line 3, column \"1y\": \"4.2l\" is not a number"),
        ("4.27", "inf", "line 3"),
        ("4.27", "1e300", "line 3"),
        ("4.27", "\"4,27\"", "decimal points and commas"),
        ("4.27", "\"4.27", "line 3: a quotation mark"),
        ("4.16,", "", "line 4: this row has 4 cells"),
        ("4.16", "4,16", "line 4: this row has 6 cells"),
        ("2001-01-31", "2001-01-32", "line 2"),
        ("2001-01-31", "", "line 2"),
        ("2001-02-28", "\n\n2001-02-30", "line 5"),
        ("2001-04-30", "2001-04-31", "line 5"),
        ("2001-03-31", "2001-01-31", "differs from that in y.csv, line 2"),
        ("date,3m,1y,5y,10y\n", "", "no header"),
        ("date,", "Forward rates\ndate,", "--quote"),
    ] {
        assert_refused(&CLEAN.replace(good, bad), "", expected);
    }
    assert_refused("date,1y,settled,2y\n2001-01-30,4,2001-01-31,5\n", "", "second column of dates");
    assert_refused("", "", "no row has a date");
}

#[test]
fn a_fault_far_down_a_long_file_is_found() {
    let row = |i: usize| format!("{};4{}5\n", 30_000 + i, if i < 1024 { '.' } else { ',' });
    assert_refused(&format!("date;1y\n{}", (0..2000).map(row).collect::<String>()), "", "line 1026");
}

#[test]
fn a_probable_typo_is_reported() {
    for typo in ["42.7", "0.427", "-4.27"] {
        let warnings = read(&CLEAN.replace("4.27", typo), "").warnings;
        assert!(warnings.iter().any(|w| w.message.contains("1y on 2001-02-28")), "{typo}: {warnings:?}");
    }
}

#[test]
fn files_past_the_limit_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(513 << 20).unwrap();
    assert!(matches!(Panel::read(file.path()), Err(hjmkit::Error::Limit(_))));
    let mut book = std::fs::read(fixture("book.xlsx")).unwrap();
    let entry = book.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    book[entry + 27] = 0x7f;
    assert!(matches!(options("").read_bytes("y.xlsx", &book), Err(hjmkit::Error::Limit(_))));
}

#[test]
fn macro_series_keep_their_values() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "Title\nquarter;GDP;note;cpi\n2001Q2;1.250,5;x;NA\n2001Q1;1200;;2,5\n").unwrap();
    let all = Series::read(&file, &[]).unwrap();
    assert_eq!(all.names, ["GDP", "cpi"]);
    assert_eq!(all.dates[0].to_string(), "2001-03-31");
    assert_eq!(all.values, [[Some(1200.0), Some(2.5)], [Some(1250.5), None]]);
    assert_eq!(Series::read(&file, &["CPI".into()]).unwrap().values, [[Some(2.5)], [None]]);
    assert!(Series::read(&file, &["jobs".into()]).unwrap_err().to_string().contains("\"GDP\""));
    std::fs::write(&file, "quarter;GDP\n2001Q1;1,250\n").unwrap();
    assert!(Series::read(&file, &[]).unwrap_err().to_string().contains("thousands"));
}

fn run(input: &str, flags: &[&str]) -> Output {
    let stdin = std::fs::File::open(fixture(input)).unwrap();
    Command::new(env!("CARGO_BIN_EXE_hjmkit")).args(["data", "-"]).args(flags).stdin(stdin).output().unwrap()
}

#[test]
fn the_command_reads_standard_input() {
    assert_eq!(String::from_utf8_lossy(&run("book.xlsx", &["--format", "csv"]).stdout), CLEAN.replace("\r\n", "\n"));
    let json: serde_json::Value = serde_json::from_slice(&run("german.csv", &["--format", "json"]).stdout).unwrap();
    assert_eq!((json["dates"][0].as_str(), json["maturities"][0].as_f64()), (Some("2001-01-31"), Some(0.25)));
    assert!(json["yields"][1][3].is_null());
    assert_eq!(run("two_sheets.xlsx", &[]).status.code(), Some(2));
}

/// Any bytes give a message, or a panel that survives being written and read again.
fn assert_sound(bytes: &[u8]) {
    match ReadOptions::default().read_bytes("y", bytes) {
        Err(error) => assert!(error.to_string().ends_with('.'), "{error}"),
        Ok(reading) => {
            let again = read(&reading.document().to_csv(), "").panel;
            assert_eq!(
                (again.dates(), again.maturities().len()),
                (reading.panel.dates(), reading.panel.maturities().len())
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn numbers_are_rounded_as_the_standard_library_rounds_them(number in "-?0?\\.[0-9]{1,17}|[0-9]\\.[0-9]{0,17}") {
        let found = read(&format!("date,1y\n2001-01,{number}\n"), "unit = 'decimal'").panel.yields()[0][0];
        prop_assert_eq!(found, number.parse().ok());
    }

    #[test]
    fn arbitrary_bytes_are_safe(bytes in prop::collection::vec(any::<u8>(), 0..300)) {
        assert_sound(&bytes);
    }

    #[test]
    fn arbitrary_tables_are_safe(
        text in "(((date|year|month|maturity|DGS|[0-9]{1,3}[ymd]?|20[01][0-9](-0[1-9])?|1/2/03|-?[0-9]\\.[0-9]|[\"#%é:Q])?[,; ]){0,5}\n){0,7}"
    ) {
        assert_sound(text.as_bytes());
    }

    #[test]
    fn damaged_files_are_safe(
        name in prop::sample::select([&TWINS[..], &["par.csv"]].concat()),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), 32..60u8], 0..8), 1..5),
    ) {
        let mut bytes = std::fs::read(fixture(name)).unwrap();
        for (place, byte, kind) in edits {
            let i = place.index(bytes.len());
            match kind {
                0 => bytes.insert(i, byte),
                1 => drop(bytes.remove(i)),
                _ => bytes[i] = byte,
            }
        }
        assert_sound(&bytes);
    }
}
