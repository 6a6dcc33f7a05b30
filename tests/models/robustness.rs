//! Awkward panels and damaged files give a finite result or an error, and never a panic.
//!
//! `PROPTEST_CASES` makes the property tests a longer fuzzing run.

use hjmkit::analysis::{Instrument, Scenario, Side};
use hjmkit::data::Panel;
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::model::DiscreteModel;
use hjmkit::report::Report;
use hjmkit::study::{Plan, Runner};
use hjmkit::{Result, WarningKind};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::common::*;

fn awkward_panel(kind: usize, seed: u64) -> Panel {
    let mut parameters = non_markov_parameters();
    match kind {
        1 => {
            (parameters["k"], parameters["kinf"], parameters["lambda1"], parameters["lambda2"]) =
                (json!([0.002, 0.8]), json!(1e-4), json!([0, 0]), json!([[0, 0, 0], [0, 0, 0]]))
        }
        3 => parameters["sigma"] = json!(1e-9),
        _ => {}
    }
    let panel = hjm_fit(&parameters).simulate_panel(if kind == 0 { 8 + seed as usize % 20 } else { 90 }, seed).unwrap();
    let chance =
        |t: usize, j: usize| ((t * 131 + j * 71 + seed as usize) as f64).sin().mul_add(43_758.5, 0.5).rem_euclid(1.0);
    altered(&panel.select(&[1.0, 2.0, 3.0, 5.0, 10.0]).unwrap(), |t, j, y| match kind {
        2 => Some(y + 0.004 * 1.05f64.powi(t as i32)),
        4 => Some(y + if chance(t, j) < 0.02 { 0.15 } else { 0.0 }),
        5 => (chance(t, j) < 0.5).then_some(y),
        _ => Some(y),
    })
}

/// Whether the fit exists. If so, it is finite and its warnings are true.
fn is_fitted(case: usize) -> bool {
    let panel = awkward_panel(case % 6, case as u64);
    let estimator = match case / 6 % 6 {
        0 | 1 => blocks(&[1, 1], 2),
        2 => blocks(&[1, 2], 2),
        3 => Estimator::discrete(&DiscreteModel::jsz(2)),
        4 => Estimator::discrete(&DiscreteModel::companion(2)),
        _ => Estimator::discrete(&DiscreteModel::conditional_mean(1)),
    };
    let fit = match estimator.starts(2).fit(&panel) {
        Ok(fit) => fit,
        Err(error) => {
            assert!(
                ["too few", "--filter", "--starts"]
                    .iter()
                    .any(|remedy| error.spelled(hjmkit::Spelling::Command).contains(remedy)),
                "case {case}: {error}"
            );
            return false;
        }
    };
    let has = |kind: WarningKind| fit.warnings.iter().any(|warning| warning.kind == kind);
    let numbers = fit.estimates.iter().flat_map(|e| [Some(e.value), e.standard_error, e.sandwich_error]).flatten();
    assert!(numbers.chain([fit.log_likelihood]).all(f64::is_finite), "case {case}");
    assert_eq!(has(WarningKind::Convergence), !fit.converged, "case {case}");
    let has_gap = fit.estimates.iter().any(|estimate| estimate.standard_error.is_none());
    assert!(!has_gap || has(WarningKind::Bound) || has(WarningKind::Identification), "case {case}: {fit:?}");
    let is_explosive = fit.family != hjmkit::model::Family::Hjm
        && fit.historical_roots.iter().any(|root| root.re.hypot(root.im) > 1.0);
    assert!(!is_explosive || has(WarningKind::Persistence), "case {case}");
    let reloaded = Fit::from_json(&fit.to_json()).unwrap();
    assert_eq!(
        reloaded.filter(&panel).map(|states| states.log_likelihood).map_err(|e| e.to_string()),
        Ok(fit.log_likelihood),
        "case {case}"
    );
    assert!(
        reloaded.forecast(&panel, &[1.0], &[5.0], 0.9).unwrap().upper[0][0].is_finite()
            && reloaded.page(&panel).unwrap().to_html().is_ok()
    );
    true
}

#[test]
fn awkward_panels_give_a_finite_fit_or_a_clear_error() {
    let fitted = (0..216).into_par_iter().filter(|&case| is_fitted(case)).count();
    println!("{fitted} of 216 awkward panels were fitted");
    assert!(fitted > 180, "{fitted}");
}

fn places(tree: &Value, path: String, all: &mut Vec<String>) {
    match tree {
        Value::Object(entries) => entries.iter().for_each(|(key, value)| places(value, format!("{path}/{key}"), all)),
        Value::Array(items) => {
            items.iter().enumerate().take(3).for_each(|(i, item)| places(item, format!("{path}/{i}"), all))
        }
        _ => {}
    }
    all.push(path);
}

fn odd_value() -> impl Strategy<Value = Value> {
    let numbers = [0.0, -1.0, 1e-300, 1e300, -1e300, 1e-9, 0.5, 1e4].map(|number| json!(number));
    let others = [
        json!(0),
        json!(1),
        json!(2),
        json!(17),
        json!(i64::MAX),
        json!(""),
        json!("1y"),
        json!("daily"),
        json!([]),
        json!([1]),
        json!([[1.0]]),
        json!({}),
        json!(true),
        Value::Null,
    ];
    proptest::sample::select([&numbers[..], &others].concat())
}

/// `tree` with some of its entries replaced.
fn damaged(mut tree: Value, changes: Vec<(prop::sample::Index, Value)>) -> Value {
    for (index, value) in changes {
        let mut all = Vec::new();
        places(&tree, String::new(), &mut all);
        all.retain(|place| {
            !["/estimates/", "/maxima/", "/pricing_errors/"].iter().any(|inert| place.starts_with(inert))
        });
        *tree.pointer_mut(index.get::<String>(&all)).unwrap() = value;
    }
    tree
}

fn use_in_every_way(fit: &Fit, panel: &Panel) -> [Result<String>; 7] {
    let first = |mut simulation: hjmkit::analysis::Simulation| simulation.next().unwrap();
    [
        Ok(fit.document().to_string()),
        fit.filter(panel).map(|states| json!(states.fitted).to_string()),
        fit.forecast(panel, &[1.0], &[1.0], 0.9).map(|forecast| json!(forecast.lower).to_string()),
        fit.responses(&[1.0], &[1.0]).map(|responses| json!(responses).to_string()),
        fit.simulate(&Scenario::default(), None).and_then(first).map(|date| json!(date.yields).to_string()),
        fit.pricer(panel)
            .and_then(|pricer| pricer.price(&Instrument::cap(1.0, 3.0, 1.0, None, Side::Call)))
            .map(|price| json!(price.price).to_string()),
        fit.page(panel).and_then(|page| page.to_html()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_fit_file_never_panics(
        name in proptest::sample::select(vec!["blocks", "named", "unspanned", "concentrated", "jsz", "companion", "conditional-mean"]),
        changes in proptest::collection::vec((any::<prop::sample::Index>(), odd_value()), 1..3),
    ) {
        let tree = serde_json::from_slice(&std::fs::read(format!("tests/formats/v1/fit-{name}.json")).unwrap()).unwrap();
        if let Ok(fit) = Fit::from_json(&damaged(tree, changes).to_string()) {
            for text in use_in_every_way(&fit, &PANEL.between(Some(PANEL.dates()[510]), None).unwrap()).into_iter().flatten() {
                prop_assert!(!text.contains("NaN") && !text.contains("null"), "{text}");
            }
        }
    }

    #[test]
    fn a_damaged_plan_never_panics(changes in proptest::collection::vec((any::<prop::sample::Index>(), odd_value()), 1..3), cut in 0usize..4000) {
        let tree = json!({
            "factors": 1, "max-states": 1, "models": ["1"], "benchmarks": false, "horizons": ["1m"], "seed": 0, "starts": 1,
            "bounds": { "min-root": 0.0, "max-root": 30.0, "min-gap": 0.1, "max-speed": 50.0, "min-noise": 1.0 },
            "read": { "from": "1988", "frequency": "monthly" }, "rolling": { "window": "2y", "every": 6, "search-every": 2 },
            "data": [{ "file": SAMPLE, "name": "US", "split": "1989" }],
        });
        let text = toml::to_string(&damaged(tree, changes)).unwrap_or_default();
        match Plan::from_toml(&text[..cut.min(text.len())]).and_then(|plan| plan.run(&Runner::default())) {
            Ok(study) => prop_assert!(!study.page().to_html().unwrap().contains("NaN")),
            Err(error) => prop_assert!(error.to_string().len() > 20),
        }
    }
}
