//! Requests as a Rust program makes them: no option is ignored, and an error is data.

use hjmkit::request::{Answer, Outcome, Request};
use hjmkit::{Monitor, Spelling};
use serde_json::{Value, json};

use crate::common::*;

const FIT: &str = "tests/formats/v1/fit-blocks.json";

fn run(command: &str, mut options: Value) -> hjmkit::Result<Outcome> {
    options["command"] = command.into();
    if command == "premia" {
        (options["fit"], options["data"]) = (FIT.into(), SAMPLE.into());
    }
    serde_json::from_value::<Request>(options).unwrap().run(&Monitor::default())
}

#[test]
fn an_option_without_its_partner_is_refused() {
    let cases = [
        (json!({ "holding": "12m", "save-draws": "z.json" }), "--save-draws"),
        (json!({ "level": 0.8 }), "Add --draws or --bootstrap"),
        (json!({ "horizon": "1y" }), "--responses"),
        (json!({ "macro": SAMPLE }), "estimated without macro series"),
        (json!({ "macro-columns": "gdp" }), "goes with --macro"),
    ];
    for (options, words) in cases {
        assert_refused(run("premia", options), words);
    }
}

#[test]
fn an_option_that_cannot_change_the_result_is_named() {
    let cases = [
        ("fit", json!({ "data": SAMPLE, "model": "jsz", "from": "1985", "short-memory": true }), "--short-memory"),
        ("simulate", json!({ "fit": FIT, "steps": 1, "unit": "percent" }), "--unit"),
    ];
    for (command, options, name) in cases {
        let warnings = run(command, options).unwrap().warnings;
        let words = format!("{name} has no effect");
        assert!(warnings.iter().any(|own| own.spelled(Spelling::Command).contains(&words)), "{warnings:?}");
    }
}

#[test]
fn an_error_is_data_and_names_no_flag() {
    let options = json!({ "data": SAMPLE, "bound-filter": "extended" });
    let Err(error) = run("fit", options) else { panic!("it was accepted") };
    assert_eq!(error.options(), [("bound-filter".into(), None), ("lower-bound".into(), None)]);
    assert_eq!(error.remedy(Spelling::Command).unwrap(), "Add --lower-bound, or drop it.");
    assert_eq!(error.remedy(Spelling::Rust).unwrap(), "Add `lower_bound`, or drop it.");
    assert!(!format!("{error} {error:?}").contains("--"), "{error:?}");
    let misspelt = serde_json::from_value::<Request>(json!({ "command": "fit", "factor": 2 })).unwrap_err();
    assert!(misspelt.to_string().contains("no option `factor`"), "{misspelt}");
}

#[test]
fn a_fit_outlasts_its_sampler() {
    let outcome = run("fit", json!({ "data": SAMPLE, "model": "acm", "draws": 100 })).unwrap();
    assert!(matches!(&outcome.answer, Answer::Fit { fit, .. } if fit.posterior.is_none()));
    assert_eq!(outcome.shortfalls.len(), 1);
}
