//! `hjmkit derive`, `nest` and `models` as a user runs them.

use std::process::{Command, Output};

use serde_json::{Value, json};

use super::*;

fn run(line: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_hjmkit")).args(line.split(' ')).output().unwrap()
}

fn text(line: &str) -> String {
    let output = run(line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_keys(line: &str, expected: Value) {
    let found: Value = serde_json::from_str(&text(&format!("{line} --format json"))).unwrap();
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(found.get(key), Some(value), "{line}: {key}");
    }
}

#[test]
fn derive_has_its_json_keys() {
    let base = json!({ "a": [["-k1", "0"], ["0", "-k2"]], "b": [["Omega1"], ["Omega2"]], "c0": ["1", "1"] });
    assert_keys(
        "derive --blocks 1,1 --factors 1 --form companion",
        json!({
            "a": [["0", "1"], ["-k1*k2", "-k1 - k2"]],
            "b": [["Omega1 + Omega2"], ["-k1*Omega1 - k2*Omega2"]],
            "c0": ["1", "0"],
            "m": [["1", "1"], ["-k1", "-k2"]],
            "conditions": ["k1 - k2 != 0"],
            "base": base,
        }),
    );
    assert_keys(
        "derive --volatility -a*exp(-k*x) --volatility b --set k=0.25",
        json!({ "a": [["-1/4", "0"], ["0", "0"]] }),
    );
    assert_keys("derive --discrete --factors 1", json!({ "a": [["c0"]], "drift": ["(2*mu + Sigma1^2)/2"] }));
}

#[test]
fn nest_has_its_json_keys() {
    assert_keys(
        "nest --blocks 2,1 --factors 2",
        json!({ "mcmillan_degree": 3, "blocks": [2, 1], "factors": 2, "markov": false, "unidentified": [] }),
    );
    assert_keys("nest fisher --in g2", json!({ "verdict": "nested", "markov": true }));
    assert_keys("nest nelson-siegel --in-blocks 1,1,1", json!({ "verdict": "not_nested", "limit": true }));
    assert_keys("nest --blocks 1,2 --factors 3 --set k1=0 --in afns", json!({ "verdict": "nested" }));
    assert_keys(
        "nest vasicek --in-volatility s*exp(-q^2*x)",
        json!({ "verdict": "conditional", "conditions": ["kappa >= 0"] }),
    );
}

#[test]
fn models_lists_shows_and_verifies() {
    snapshot_text("catalogue", &text("models"));
    assert_eq!(text("models --verify").matches(" verified\n").count(), 8);
    assert_eq!(derive(&Model::from_toml(&text("models g2++")).unwrap(), "own").b, derive(&known("g2"), "own").b);
}

#[test]
fn the_ending_of_the_output_file_picks_the_format() {
    let folder = tempfile::tempdir().unwrap();
    for (ending, format) in [("py", "python"), ("m", "matlab"), ("R", "r"), ("tex", "latex"), ("txt", "text")] {
        let path = folder.path().join(format!("model.{ending}"));
        let status = Command::new(env!("CARGO_BIN_EXE_hjmkit")).args(["derive", "g2", "-o"]).arg(&path).status();
        assert!(status.unwrap().success());
        assert_eq!(std::fs::read_to_string(path).unwrap(), text(&format!("derive g2 --format {format}")));
    }
}

#[test]
fn bad_requests_exit_with_2_and_say_why() {
    let cases = [
        ("derive", "no model is given"),
        ("derive vasicek --blocks 1", "two ways"),
        ("derive vasicheck", "no such name in the catalogue"),
        ("derive src", "src"),
        ("derive --blocks 1,1 --factors 3", "more than the states"),
        ("derive --factors 0", "at least 1"),
        ("derive --factors 99999999999", "limit is 16"),
        ("derive --blocks 1,x", "--blocks"),
        ("derive --volatility 2?", "column 2"),
        ("derive g2 --form jordon", "Choose among"),
        ("derive g2 --form [[1,1],[2,2]]", "singular"),
        ("derive g2 --form [[1]]", "square matrix of that size"),
        ("derive g2 --form autoregressive", "needs one factor"),
        ("derive --blocks 2,1,1 --form lower-triangular", "3 factors and 4 states"),
        ("derive g2 --set q=1", "the value of q"),
        ("derive g2 --set a", "equals sign"),
        ("derive g2 --set a=1e-200", "1e-100"),
        ("derive cvar2 --set k1=0", "divides by zero"),
        ("derive --discrete", "--factors 3"),
        ("derive --discrete --factors 2 --format python", "not exported"),
        ("derive g2 -o no/such/folder/g2.py", "no/such/folder"),
        ("nest g2 --in nothing", "the outer model"),
        ("models nothing", "Choose among"),
    ];
    for (line, words) in cases {
        let output = run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && message.contains(words),
            "{line}: {message}"
        );
    }
}

#[test]
fn the_examples_in_the_help_run() {
    for command in ["derive", "nest", "models"] {
        let help = text(&format!("{command} --help"));
        let examples = help.lines().filter_map(|line| line.strip_prefix("  hjmkit "));
        // The others quote an argument or name a file.
        let plain: Vec<&str> = examples.filter(|line| !line.contains('"') && !line.contains(".toml")).collect();
        assert!(plain.len() > 1 && plain.iter().all(|line| !text(line).is_empty()), "{help}");
    }
}
