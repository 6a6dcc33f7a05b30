//! What each format version stored still opens whole. Never rewrite the files under `tests/formats`.

use hjmkit::estimate::Fit;
use hjmkit::study::{Plan, Runner};
use serde_json::{Value, json};

use crate::common::*;

/// Every entry of `stored` is in `written`.
pub fn assert_kept(stored: &Value, written: &Value) {
    match stored {
        Value::Object(entries) => entries.iter().for_each(|(key, value)| assert_kept(value, &written[key])),
        Value::Array(items) => items.iter().enumerate().for_each(|(i, item)| assert_kept(item, &written[i])),
        // The roots are computed again, on a processor that may round otherwise.
        Value::Number(number) => assert_close(written.as_f64().unwrap(), number.as_f64().unwrap(), 1e-7),
        _ => assert_eq!(stored, written),
    }
}

#[test]
fn fits_of_version_1_give_their_likelihoods() {
    for name in ["blocks", "named", "unspanned", "concentrated", "jsz", "companion", "conditional-mean"] {
        let path = format!("tests/formats/v1/fit-{name}.json");
        let (fit, stored) =
            (Fit::load(&path).unwrap(), serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap());
        assert_kept(&stored, &json!(fit));
        assert_close(
            fit.filter(&PANEL.select(&fit.maturities()).unwrap()).unwrap().log_likelihood,
            fit.log_likelihood,
            1e-5,
        );
    }
}

#[test]
fn a_study_folder_of_version_1_is_resumed_without_new_work() {
    let runner = Runner::default().merge("tests/formats/v1/study").on_progress(|_, _| panic!("work was done again"));
    let study = Plan::load("tests/formats/v1/plan.toml").unwrap().run(&runner).unwrap();
    let stored = Fit::load("tests/formats/v1/study/01_us/01_1.json").unwrap();
    assert_eq!(study.samples[0].models[0].log_likelihood, Some(stored.log_likelihood));
    assert!(study.samples[0].models.iter().all(|result| result.rolling.is_some()));
}

#[test]
fn fits_of_version_2_give_their_likelihoods() {
    for name in ["preset", "held", "jsz-persistent", "bound", "moving-bound", "acm"] {
        let path = format!("tests/formats/v2/fit-{name}.json");
        let (fit, stored) =
            (Fit::load(&path).unwrap(), serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap());
        assert_kept(&stored, &json!(fit));
        let sample = fit.sample.as_ref().unwrap();
        let panel = PANEL.between(Some(sample.from), Some(sample.to)).unwrap().select(&sample.maturities).unwrap();
        assert_eq!(fit.format_version, 2, "{name}");
        assert_close(fit.filter(&panel).unwrap().log_likelihood, fit.log_likelihood, 1e-5);
    }
}

#[test]
fn a_study_folder_of_version_2_is_resumed_without_new_work() {
    let runner = Runner::default().merge("tests/formats/v2/study").on_progress(|_, _| panic!("work was done again"));
    let study = Plan::load("tests/formats/v2/plan.toml").unwrap().run(&runner).unwrap();
    let stored = Fit::load("tests/formats/v2/study/01_us/01_1.json").unwrap();
    assert!(stored.objective.is_some());
    assert_eq!(study.samples[0].models[0].log_likelihood, Some(stored.log_likelihood));
}

#[test]
fn an_edited_parameter_takes_effect() {
    let mut tree = json!(*MARKOV);
    tree["parameters"]["k"][1] = json!(0.9);
    let edited = Fit::from_json(&tree.to_string()).unwrap();
    tree.as_object_mut().unwrap().remove("regular").unwrap();
    let plain = Fit::from_json(&tree.to_string()).unwrap();
    assert_eq!(edited.filter(&PANEL).unwrap().log_likelihood, plain.filter(&PANEL).unwrap().log_likelihood);
    assert_close(edited.risk_neutral_roots[1].re, -0.9, 1e-12);
}

#[test]
fn an_edited_fit_shows_its_new_values_and_none_of_its_old_results() {
    let stored = |name: &str| std::fs::read_to_string(format!("tests/formats/v1/fit-{name}.json")).unwrap();
    let edits = [
        (MARKOV.to_json(), "/parameters/k/1", "k2"),
        (stored("blocks"), "/parameters/omega/0/0", "Omega1"),
        (stored("jsz"), "/parameters/transition/0/0", "transition[1,1]"),
    ];
    for (text, place, name) in edits {
        let mut tree: Value = serde_json::from_str(&text).unwrap();
        let value = 0.99 * tree.pointer(place).unwrap().as_f64().unwrap();
        *tree.pointer_mut(place).unwrap() = json!(value);
        let edited = Fit::from_json(&tree.to_string()).unwrap();
        assert_eq!(estimate(&edited, name), value);
        assert!(edited.criteria.is_none() && edited.estimates.iter().all(|estimate| estimate.standard_error.is_none()));
        assert!(edited.maxima.is_empty() && edited.warnings[0].message.contains("edited"), "{:?}", edited.warnings);
    }
}

#[test]
fn damaged_and_newer_files_are_refused() {
    let text = MARKOV.to_json();
    assert_refused(Fit::from_json(&text[..text.len() / 2]), "damaged");
    assert_refused(Fit::from_json(&text.replace("\"format_version\": 1", "\"format_version\": 4")), "Upgrade hjmkit");
    assert_refused(Fit::from_json(&text.replacen("\"lambda2\"", "\"lambda3\"", 1)), "lambda2");
    assert_refused(Plan::from_toml("format-version = 2\nnew-key = 1"), "Upgrade hjmkit");
    assert_refused(Plan::from_toml("max_states = 4"), "max-states");
}

#[test]
fn stored_surveys_and_draws_give_their_results() {
    let path = "tests/formats/v2/fit-surveys-draws.json";
    let (fit, stored) = (Fit::load(path).unwrap(), serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap());
    assert_kept(&stored, &json!(fit));
    let sample = fit.sample.as_ref().unwrap();
    let panel = PANEL.between(Some(sample.from), Some(sample.to)).unwrap().select(&sample.maturities).unwrap();
    assert_close(fit.filter(&panel).unwrap().log_likelihood, fit.log_likelihood, 1e-5);
    let forecast = |fit: &Fit| json!(fit.forecast(&panel, &[10.0], &[1.0], 0.9).unwrap())["upper"].clone();
    assert_ne!(forecast(&fit), forecast(&fit.with_draws(&panel, 0, 0, &hjmkit::Monitor::default()).unwrap()));
}

#[test]
fn a_calibration_of_version_1_gives_its_prices() {
    let path = "tests/formats/v1/calibration.json";
    let stored: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let calibration = hjmkit::calibrate::Calibration::load(path).unwrap();
    assert_eq!((&stored["parameters"], &stored["scale"]), (&json!(calibration.parameters), &json!(calibration.scale)));
    for (i, quote) in calibration.quotes.iter().enumerate() {
        assert_close(quote.model, stored["quotes"][i]["model"].as_f64().unwrap(), 1e-12);
    }
}

#[test]
fn a_parameter_that_the_first_release_called_t_keeps_its_meaning() {
    for name in ["t", "dates", "dates-beside-x", "pi"] {
        let path = format!("tests/formats/v1/fit-named-{name}.json");
        let (fit, stored) =
            (Fit::load(&path).unwrap(), serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap());
        assert_kept(&stored, &json!(fit));
        let sample = fit.sample.as_ref().unwrap();
        let panel = PANEL.between(Some(sample.from), Some(sample.to)).unwrap().select(&sample.maturities).unwrap();
        assert_close(fit.filter(&panel).unwrap().log_likelihood, fit.log_likelihood, 1e-5);
        let again = fit.estimator().unwrap().starts(0).fit(&panel).unwrap();
        assert_close(again.log_likelihood, fit.log_likelihood, 0.01);
        assert_sound(&again, &panel);
    }
}

#[test]
fn equations_in_each_kind_of_file_keep_their_meaning() {
    let path = "tests/formats/v3/fit-equations.json";
    let (fit, stored) = (Fit::load(path).unwrap(), serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap());
    assert_kept(&stored, &json!(fit));
    let panel = PANEL.between(Some(fit.sample.as_ref().unwrap().from), None).unwrap();
    assert_close(fit.filter(&panel).unwrap().log_likelihood, fit.log_likelihood, 1e-5);
    let path = "tests/formats/v2/calibration.json";
    let stored: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert_kept(&stored, &json!(hjmkit::calibrate::Calibration::load(path).unwrap()));
    let model = hjmkit::realization::Model::open("tests/formats/model-equations.toml").unwrap();
    assert_eq!(model.reading().equations, fit.reading().unwrap().equations);
}

#[test]
fn calibrated_forecasts_of_version_3_keep_their_answers() {
    let path = "tests/formats/v3/fit-calibrated.json";
    let (fit, stored) = (Fit::load(path).unwrap(), serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap());
    assert_kept(&stored, &json!(fit));
    let answers: Value =
        serde_json::from_slice(&std::fs::read("tests/formats/v3/forecast-calibrated.json").unwrap()).unwrap();
    let found = json!(fit.forecast(&PANEL.select(&fit.maturities()).unwrap(), &[1.0], &[0.25, 10.0], 0.9).unwrap());
    ["mean", "lower", "upper"].into_iter().for_each(|key| assert_kept(&answers[key], &found[key]));
    let runner = Runner::default().merge("tests/formats/v3/study").on_progress(|_, _| panic!("work was done again"));
    let study = Plan::load("tests/formats/v2/plan.toml").unwrap().run(&runner).unwrap();
    assert!(study.samples[0].models[0].fit.as_ref().unwrap().method.intervals.is_some());
}
