//! Models that are estimated on bond prices.

use hjmkit::data::Panel;
use hjmkit::estimate::{BoundFilter, Estimator, Fit, LowerBound};
use hjmkit::model::{DiscreteModel, Errors, Observable};
use serde_json::json;

use crate::bonds::{BONDS, options};
use crate::common::*;

fn sample(to: &str) -> Panel {
    options(json!({ "market": "uk" })).read(&[BONDS]).unwrap().panel.between(None, Some(day(to))).unwrap()
}

#[test]
fn the_model_that_made_the_prices_is_recovered() {
    let panel = sample("2024-12-31");
    let fit = blocks(&[1, 1, 1], 3).starts(1).fit(&panel).unwrap();
    assert!(fit.method.bond_prices && fit.format_version == 3 && fit.sample.as_ref().unwrap().observations == 1681);
    let truth = [("k1", 0.03), ("k2", 0.35), ("k3", 1.3), ("Omega1", 0.005), ("kinf", 0.03 * 0.065), ("sigma", 2e-4)];
    assert_recovered(&fit, |name| truth.iter().find(|own| own.0 == name).map(|own| own.1));
    // The model pools the bonds of a date, so it comes nearer to the true yields than the error of one bond.
    let truth = fixture("bonds")["invented"].as_object().unwrap().values().flat_map(numbers).collect::<Vec<_>>();
    let fitted = fit.filter(&panel.select(&[2.0, 5.0, 10.0]).unwrap()).unwrap().fitted.concat();
    let squares: f64 = fitted.iter().zip(truth).map(|(own, truth)| (own - truth).powi(2)).sum();
    assert!((squares / 360.0).sqrt() < 1e-4, "{squares}");
    // Later prices are read by the conventions that the fit keeps.
    let file = tempfile::NamedTempFile::with_suffix(".json").unwrap();
    fit.save(&file).unwrap();
    let states = answer("filter", json!({ "fit": file.path(), "data": BONDS })).unwrap();
    assert_close(states["log_likelihood"].as_f64().unwrap(), fit.log_likelihood, 1e-6);
}

#[test]
fn the_gradient_is_exact_with_each_filter_and_kind_of_error() {
    let panel = sample("2016-08-31");
    let all = [
        blocks(&[1], 1),
        blocks(&[1], 1).bound_filter(BoundFilter::Extended),
        blocks(&[1, 1], 2).errors(Errors::Persistent),
        blocks(&[1], 1).lower_bound(LowerBound::Fixed(0.025)),
        Estimator::discrete(&DiscreteModel::jsz(1)),
    ];
    for estimator in all {
        let fit = estimator.starts(1).standard_errors(false).fit(&panel).unwrap();
        assert!(fit.method.bond_prices);
        assert_sound(&fit, &panel);
    }
}

#[test]
fn a_fit_of_the_smoothed_curve_says_so_and_is_not_compared_with_one_of_prices() {
    let panel = sample("2016-12-31");
    let of_prices = blocks(&[1], 1).starts(1).fit(&panel).unwrap();
    let of_curve = blocks(&[1, 1], 2).starts(1).observable(Observable::Yields).fit(&panel).unwrap();
    assert!(!of_curve.method.bond_prices && of_prices.likelihood_ratio(&of_curve).is_err());
    assert!(Estimator::acm(2).fit(&panel).unwrap().warnings.iter().any(|own| own.message.contains("smoothed curve")));
}

#[test]
fn a_bootstrap_draws_new_prices() {
    let fit = Fit::load("tests/formats/v3/fit-bonds.json").unwrap();
    let options =
        json!({ "fit": "tests/formats/v3/fit-bonds.json", "data": BONDS, "to": "2017", "at": "5y", "bootstrap": 10 });
    assert_close(fit.filter(&sample("2017-12-31")).unwrap().log_likelihood, fit.log_likelihood, 1e-5);
    let premia = answer("premia", options).unwrap();
    let [lower, upper] = ["lower", "upper"].map(|key| numbers(&premia["bands"][key]));
    assert!(lower.len() == 36 && lower.iter().zip(upper).all(|(low, high)| (1e-4..0.05).contains(&(high - low))));
}
