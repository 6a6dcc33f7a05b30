//! Held parameters, diagonal errors, and the checks and controls of an estimation.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use hjmkit::data::Panel;
use hjmkit::estimate::{Estimate, Estimator, Fit, parse_held};
use hjmkit::model::{Bounds, DiscreteModel, Errors, Roots};
use hjmkit::realization::Model;
use serde_json::json;

use crate::common::*;
use crate::discrete::with;

fn few_yields() -> Panel {
    PANEL.select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap()
}

fn entry<'a>(fit: &'a Fit, name: &str) -> &'a Estimate {
    fit.estimates.iter().chain(&fit.implied).find(|e| e.name == name).unwrap_or_else(|| panic!("no {name}"))
}

/// Independent: half a standard error from its estimate, a parameter costs a likelihood ratio of a quarter.
#[track_caller]
fn assert_wald_agrees(estimator: &Estimator, panel: &Panel, names: &[&str]) {
    let free = estimator.fit(panel).unwrap();
    for name in names {
        let own = entry(&free, name);
        let value = own.value + 0.5 * own.standard_error.unwrap_or_else(|| panic!("{name} has no standard error"));
        let held = estimator.clone().starts(2).hold(*name, value).fit(panel).unwrap();
        let test = held.likelihood_ratio(&free).unwrap();
        // The likelihood is not quite quadratic over that distance.
        assert!((0.17..0.36).contains(&test.statistic) && test.degrees_of_freedom == 1, "{name}: {test:?}");
        assert_close(entry(&held, name).value, value, 1e-9 * value.abs());
        assert!(held.converged && entry(&held, name).standard_error.is_none(), "{name}");
        assert_eq!(test.restrictions, [format!("{name} = {value}")]);
    }
}

#[test]
fn any_parameter_of_a_continuous_time_model_can_be_held() {
    let names = ["kinf", "lambda1[2]", "lambda2[2,1]", "sigma", "historical_a[2,2]", "historical_drift[1]"];
    assert_wald_agrees(&blocks(&[1, 1], 2), &few_yields(), &names);
    let vasicek = Estimator::hjm(&Model::open("vasicek").unwrap());
    assert_wald_agrees(&vasicek, &few_yields(), &["sigma (errors)", "phi", "lambda2[1,1]", "historical_mean[1]"]);
}

#[test]
fn any_parameter_of_a_discrete_time_model_can_be_held() {
    let jsz = ["lambda[2]", "kinf", "drift[2]", "transition[1,2]", "covariance[2,1]", "sigma"];
    assert_wald_agrees(&Estimator::discrete(&DiscreteModel::jsz(2)), &few_yields(), &jsz);
    let free_loadings = with(DiscreteModel::conditional_mean(2), json!({ "ma_rank": 2, "errors": Errors::Exact }));
    assert_wald_agrees(
        &Estimator::discrete(&free_loadings),
        &few_yields(),
        &["theta[1,1]", "loadings[2,1]", "sigmas[2]"],
    );
    let truth = crate::discrete::table_one().simulate_panel(400, 2).unwrap();
    assert_wald_agrees(&Estimator::discrete(&DiscreteModel::companion(2)), &truth, &["c[1]", "mu"]);
}

#[test]
fn the_parameters_on_the_tape_are_those_of_the_summary() {
    let complex = with(DiscreteModel::jsz(3), json!({ "roots": Roots::Complex }));
    let companion = Estimator::hjm(&Model::open("collin-dufresne-goldstein-jones").unwrap());
    for estimator in [Estimator::discrete(&complex), companion.starts(1), blocks(&[1, 1], 2).unspanned(1).starts(1)] {
        let fit = estimator.standard_errors(false).fit(&few_yields()).unwrap();
        let objective = fit.objective_on(&few_yields()).unwrap();
        let named = objective.parameters(objective.point()).unwrap();
        for own in &fit.estimates {
            let found = named.iter().find(|entry| entry.0 == own.name).unwrap_or_else(|| panic!("no {}", own.name));
            assert_close(found.1, own.value, 1e-6 * own.value.abs() + 1e-9);
        }
    }
}

#[test]
fn a_pattern_holds_every_entry_and_repeats_cost_no_degree_of_freedom() {
    let (panel, free) = (few_yields(), blocks(&[1, 1], 2).fit(&few_yields()).unwrap());
    let held = blocks(&[1, 1], 2).hold("lambda2[*,1]", 0.0).fit(&panel).unwrap();
    assert_eq!([estimate(&held, "lambda2[1,1]"), estimate(&held, "lambda2[2,1]")], [0.0; 2]);
    assert_eq!((held.likelihood_ratio(&free).unwrap().degrees_of_freedom, held.format_version), (2, 2));
    assert_sound(&held, &panel);
    // Without prices of risk in the first state, the historical matrix has the risk-neutral zero below it.
    let twice = blocks(&[1, 1], 2).hold("lambda2[*,1]", 0.0).hold("historical_a[2,1]", 0.0).fit(&panel).unwrap();
    assert_close(twice.log_likelihood, held.log_likelihood, 1e-3);
    assert_eq!(twice.criteria.as_ref().unwrap().parameters, held.criteria.as_ref().unwrap().parameters);
    let again = held.estimator().unwrap().starts(0).fit(&panel.between(None, Some(panel.dates()[500])).unwrap());
    assert_eq!(estimate(&again.unwrap(), "lambda2[2,1]"), 0.0);

    assert_refused(blocks(&[1, 1], 2).hold("lambda2[3,1]", 0.0).fit(&panel), "lambda2[2,2]");
    assert_refused(blocks(&[1], 1).starts(1).hold("sigma", -1.0).fit(&panel), "--set");
    assert_refused(held.likelihood_ratio(&blocks(&[1, 1], 2).hold("kinf", 0.0).fit(&panel).unwrap()), "does not nest");
}

#[test]
fn held_values_are_read_as_typed() {
    let expected =
        [("lambda2[1,3]", 0.0), ("sigma", 5e-4), ("phi", 0.04)].map(|(name, value)| (name.to_string(), value));
    assert_eq!(parse_held("lambda2[1,3]=0, sigma=5bp,phi = 4%").unwrap(), expected);
    assert_refused(parse_held("sigma"), "equals sign");
    assert_refused(parse_held("k1=nan"), "finite");
}

#[test]
fn a_root_that_is_held_at_its_estimate_leaves_the_maximum_of_the_blocks() {
    let panel = hjm_fit(&non_markov_parameters()).simulate_panel(400, 5).unwrap();
    let free = blocks(&[1, 2], 2).starts(4).fit(&panel).unwrap();
    let held =
        blocks(&[1, 2], 2).starts(4).hold("k1", (1e6 * estimate(&free, "k1")).round() / 1e6).fit(&panel).unwrap();
    assert_close(held.log_likelihood, free.log_likelihood, 0.01);
    assert!(held.maxima[0].starts > 1, "{:?}", held.maxima);
}

#[test]
fn diagonal_errors_recover_each_maturitys_own_and_nest_the_common_one() {
    let sigmas = [2e-4, 8e-4, 3e-4, 5e-4, 1e-3, 4e-4, 2e-4, 6e-4, 3e-4, 7e-4];
    let truth = hjm_fit(&json!({
        "blocks": [1, 1], "k": [0.05, 0.8], "kinf": 0.003, "omega": [[0.009, 0.0], [-0.004, 0.012]],
        "lambda1": [-0.9, -0.1], "lambda2": [[15.0, -10.0], [3.0, 25.0]], "sigma": 5e-4, "sigmas": sigmas,
    }));
    let panel = truth.simulate_panel(500, 1).unwrap();
    let fit = blocks(&[1, 1], 2).errors(Errors::Diagonal).fit(&panel).unwrap();
    assert_recovered(&fit, |name| {
        Some(sigmas[name.strip_prefix("sigmas[")?.strip_suffix(']')?.parse::<usize>().ok()? - 1])
    });
    assert_sound(&fit, &panel);
    let test = fit.likelihood_ratio(&blocks(&[1, 1], 2).fit(&panel).unwrap()).unwrap();
    assert!(test.degrees_of_freedom == 9 && test.p_value < 1e-9, "{test:?}");
}

#[test]
fn the_library_refuses_options_that_do_not_apply() {
    let (jsz, mut bounds) = (Estimator::discrete(&DiscreteModel::jsz(3)), Bounds::default());
    bounds.min_noise = Some(5.0);
    assert_refused(jsz.clone().bounds(bounds).fit(&PANEL), "--min-noise");
    assert_refused(jsz.shrink(-1.0).fit(&PANEL), "--shrink");
    assert_refused(blocks(&[1, 1], 2).concentrated(true).errors(Errors::Persistent).fit(&PANEL), "--concentrated");
    let corrected = with(DiscreteModel::jsz(3), json!({ "bias_correction": true }));
    assert_refused(Estimator::discrete(&corrected).unit_root(true).fit(&PANEL), "--bias-correction");
}

#[test]
fn a_cancelled_fit_stops_within_a_few_evaluations_a_start() {
    let asked = Arc::new(AtomicUsize::new(0));
    let counter = asked.clone();
    let outcome = blocks(&[2, 2, 2], 3).cancel_when(move || counter.fetch_add(1, Ordering::Relaxed) > 3000).fit(&PANEL);
    assert!(matches!(outcome, Err(hjmkit::Error::Cancelled)) && asked.load(Ordering::Relaxed) < 6000, "{asked:?}");
}

#[test]
fn a_root_that_is_held_far_from_its_estimate_stays_in_the_best_basin() {
    // Independent: SciPy, following the free maximum in twenty steps of k1. The next basin is 128 lower.
    let fit = blocks(&[2, 1, 1], 3).hold("k1", 0.0).standard_errors(false).fit(&PANEL).unwrap();
    assert!(fit.log_likelihood > 26721.6, "{}", fit.log_likelihood);
}

#[test]
fn a_block_model_with_a_held_root_is_searched_with_its_roots_in_order() {
    // With the repeated root last, the likelihood would be 336 above that of the free model.
    let fit = blocks(&[2, 1, 1], 3).hold("k2", 0.5).standard_errors(false).fit(&PANEL).unwrap();
    assert!(estimate(&fit, "k1") < 0.5 && estimate(&fit, "k3") > 0.5, "{:?}", fit.risk_neutral_roots);
}
