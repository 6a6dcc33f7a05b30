//! The command as scripts use it: its JSON keys, its exit codes and its files.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::Value;

use crate::common::*;

/// A folder with `yields.csv` and `fit.json`.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(SAMPLE, folder.path().join("yields.csv")).unwrap();
    MARKOV.save(folder.path().join("fit.json")).unwrap();
    folder
}

pub fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hjmkit"));
    command.current_dir(folder).args(line.split(' '));
    command
}

#[track_caller]
pub fn output(folder: &Path, line: &str) -> String {
    let Output { status, stdout, stderr } = command(folder, line).output().unwrap();
    assert!(status.success(), "{line}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

#[test]
fn every_command_gives_its_json_keys_and_a_table() {
    let folder = folder();
    let cases = [
        (
            "fit yields.csv --blocks 1,1 --factors 2 -o two.json",
            "format_version family log_likelihood converged warnings parameters/blocks parameters/k parameters/kinf parameters/omega parameters/lambda1 parameters/lambda2 parameters/sigma",
        ),
        ("fit yields.csv --model jsz --factors 2 -o jsz.json", "parameters/lambda parameters/transition"),
        ("show fit.json --form companion", "log_likelihood form/a form/m"),
        ("convert jsz.json --model companion", "parameters/c parameters/mu"),
        ("compare two.json fit.json", "statistic degrees_of_freedom p_value"),
        ("filter fit.json yields.csv --from 1980", "log_likelihood dates states smoothed fitted"),
        ("forecast fit.json yields.csv --horizon 12m --at 30y", "origin horizons maturities mean lower upper"),
        ("premia fit.json yields.csv --at 5y:10y", "convention dates fitted expected term_premium convexity"),
        ("premia jsz.json yields.csv --holding 12m", "dates expected realized"),
        ("premia fit.json yields.csv --responses", "responses variance_shares"),
        (
            "regress yields.csv --forwards 1y,3y,5y --fit fit.json",
            "horizons/0/recursive/alpha horizons/0/models/0 residuals",
        ),
        ("price payer fit.json yields.csv --start 1y --end 6y", "0/price 0/normal_volatility 0/black_volatility"),
        ("simulate fit.json --steps 3 --measure q", "maturities draws/2/yields draws/2/discount"),
        (
            "study yields.csv --factors 1 --max-states 1",
            "samples/0/models/2/criteria/aic samples/0/models/0/in_sample/adjusted_return",
        ),
        ("monte-carlo jsz.json --panels 2", "methods/2/rmse methods/0/mae"),
    ];
    for (line, keys) in cases {
        let tree: Value = serde_json::from_str(&output(folder.path(), &format!("{line} --format json"))).unwrap();
        keys.split(' ').for_each(|key| {
            assert!(tree.pointer(&format!("/{key}")).is_some_and(|value| !value.is_null()), "{line} lacks {key}")
        });
        let table = output(folder.path(), &format!("{line} --format csv"));
        let rows = csv::Reader::from_reader(table.as_bytes()).records().map(Result::unwrap).count();
        assert!(rows > 0 && !output(folder.path(), line).contains("NaN"), "{line}");
    }
}

#[test]
fn a_parameter_that_is_set_is_held_in_a_fit() {
    let text = output(folder().path(), "fit yields.csv --model vasicek --set kappa=0.1 --format json");
    assert_all_close(&numbers(&serde_json::from_str::<Value>(&text).unwrap()["parameters"]["k"]), &[0.1], 1e-15);
}

#[test]
fn every_command_has_an_example_and_completions() {
    let (here, script) = (Path::new("."), output(Path::new("."), "completions bash"));
    let help = output(here, "--help");
    let names: Vec<&str> = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .map_while(|line| line.strip_prefix("  "))
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert!(names.len() > 15, "{help}");
    for name in names.into_iter().filter(|name| !["", "help"].contains(name)) {
        let text = output(here, &format!("{name} --help"));
        assert!(
            text.split("\nExample").nth(1).is_some_and(|example| example.contains(&format!("hjmkit {name}")))
                && script.contains(name),
            "{name}"
        );
    }
}

#[test]
fn bad_input_exits_with_2_and_leaves_the_output_file() {
    let folder = folder();
    let before = std::fs::read(folder.path().join("fit.json")).unwrap();
    let cases = [
        ("fit yields.csv --blocks 1,1 --factors 3 -o fit.json", "factors"),
        ("fit yields.csv --to 1947-03 -o fit.json", "too few"),
        ("fit yields.csv --lags 2", "--model jsz"),
        ("fit yields.csv --model jsz --unspanned 1", "continuous-time"),
        ("fit yields.csv -o yields.csv", "would replace this input"),
        ("fit yields.csv -o nowhere/fit.json", "does not exist"),
        ("filter yields.csv fit.json", "no fit file"),
        ("forecast fit.json yields.csv --horizon -3m", "length of time"),
        ("price cap fit.json --start 1y --end 3y", "today's curve"),
        ("price call fit.json yields.csv --start 5y --end 3y", "must come after"),
        ("price put fit.json yields.csv --start 1y --end 6y --strike 87.4", "95% or 0.95"),
        ("price payer fit.json yields.csv --end 6y", "--start"),
        ("study yields.csv --split 1900", "before the first date"),
    ];
    for (line, expected) in cases {
        let Output { status, stdout, stderr } = command(folder.path(), line).output().unwrap();
        let message = String::from_utf8(stderr).unwrap();
        assert!(status.code() == Some(2) && stdout.is_empty() && message.contains(expected), "{line}: {message}");
    }
    assert_eq!(std::fs::read(folder.path().join("fit.json")).unwrap(), before);
}

#[test]
fn an_interrupted_run_leaves_the_output_file() {
    let folder = folder();
    std::fs::write(folder.path().join("paths.csv"), "earlier").unwrap();
    let mut child = command(folder.path(), "simulate fit.json --paths 100000000 -o paths.csv").spawn().unwrap();
    while std::fs::read_dir(&folder).unwrap().count() == 3 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert_eq!(std::fs::read_to_string(folder.path().join("paths.csv")).unwrap(), "earlier");
}

#[test]
fn paths_are_streamed_and_a_closed_pipe_is_no_failure() {
    let folder = folder();
    for format in ["csv", "json"] {
        let mut child = command(folder.path(), &format!("simulate fit.json --paths 100000000 --format {format}"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn yields_alone_are_fitted_and_forecast_in_one_step() {
    let folder = folder();
    let run = |line: &str| output(folder.path(), line);
    run("fit yields.csv --preset forecast --blocks 1,1 -o preset.json");
    let direct = run("forecast yields.csv --factors 2 --horizon 3m,12m --charts charts");
    assert_eq!(direct, run("forecast preset.json yields.csv --horizon 3m,12m"));
    assert!(std::fs::read_to_string(folder.path().join("charts/forecast.svg")).unwrap().contains("90% intervals"));
    for (line, remedy) in [
        ("forecast preset.json yields.csv --shrink 2", "Leave out the fit"),
        ("forecast preset.json", "Name a yield file"),
        ("forecast yields.csv preset.json", "Name the fit before"),
    ] {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hjmkit"));
        let done = command.current_dir(folder.path()).args(line.split(' ')).output().unwrap();
        assert!(done.status.code() == Some(2) && String::from_utf8_lossy(&done.stderr).contains(remedy), "{line}");
    }
}

#[test]
fn reports_stand_alone_and_keep_a_users_text_as_text() {
    let folder = folder();
    let page = output(folder.path(), "report fit.json yields.csv --charts charts");
    assert_eq!(
        (page.matches("<svg").count(), std::fs::read_dir(folder.path().join("charts")).unwrap().count()),
        (7, 7)
    );
    assert!(["http", "src=", "href=", "<script", "<merror"].iter().all(|outside| !page.contains(outside)));
    assert!(
        ["yield (percent)", "maturity (years)", "1980", "Omega1", "<math", "term premium of"]
            .iter()
            .all(|text| page.contains(text))
    );

    std::fs::write(
        folder.path().join("plan.toml"),
        "factors = 1\nmax-states = 1\n[[data]]\nfile = 'yields.csv'\nname = \"=<script>\\u0001\\u001b\"",
    )
    .unwrap();
    assert!(output(folder.path(), "study plan.toml --format csv --report study.html").contains("\n'=<script>  ,"));
    let page = std::fs::read_to_string(folder.path().join("study.html")).unwrap();
    assert!(page.contains("=&lt;script&gt;") && !page.contains("<script"));
    // XML, and so SVG, has no control characters.
    assert!(page.contains("<svg") && !page.contains(|c: char| c.is_control() && c != '\n'));
}

#[test]
fn a_week_ahead_of_daily_data_has_its_date() {
    let folder = folder();
    let days = hjmkit::data::Date::constant(2021, 1, 4).series(jiff::Span::new().days(1));
    let days = days.filter(|day| day.weekday().to_monday_zero_offset() < 5).take(120);
    let row = |(day, row): (_, &Vec<Option<f64>>)| format!("{day},{},{}\n", row[6].unwrap(), row[9].unwrap());
    let rows: String = days.zip(PANEL.yields()).map(row).collect();
    std::fs::write(folder.path().join("daily.csv"), format!("date,1y,10y\n{rows}")).unwrap();
    let text = output(folder.path(), "forecast daily.csv --factors 1 --horizon 1w --at 1y --format csv");
    assert!(text.contains("1w,2021-06-25,1y"), "{text}");
}
