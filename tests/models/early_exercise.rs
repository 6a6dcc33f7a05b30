//! Bermudans, callable bonds and their Greeks. The values of the first test come from an independent backward induction,
//! and QuantLib 1.44 has them to within its own error.

use hjmkit::analysis::{Exercise, InstrumentKind, PriceOptions, Pricer, ZeroCurve};
use hjmkit::realization::Model;
use serde_json::{Value, json};

use crate::common::*;

const HULL_WHITE: &str = "0.01*exp(-0.05*x)";
const G2: [&str; 2] = ["0.012*exp(-0.5*x) - 0.0077*exp(-0.05*x)", "0.011*sqrt(0.51)*exp(-0.05*x)"];
const THREE: [&str; 3] = ["0.006", "0.01*exp(-0.5*x)", "0.012*x*exp(-0.5*x)"];

pub fn merged(mut base: Value, more: &Value) -> Value {
    more.as_object().unwrap().iter().for_each(|(key, value)| base[key] = value.clone());
    base
}

/// The right to pay 4% until the tenth year, from any of the first nine, unless `more` says otherwise.
fn asked(more: Value) -> hjmkit::Result<Value> {
    let usual = json!({ "instrument": "payer", "volatility": HULL_WHITE, "flat": 0.04, "start": 1, "end": 10, "period": 1, "strike": 0.04, "exercise": "bermudan" });
    answer("price", merged(usual, &more))
}

fn priced(more: Value) -> Value {
    asked(more).unwrap()[0].take()
}

fn price(more: Value) -> f64 {
    priced(more)["price"].as_f64().unwrap()
}

fn values(list: &Value, key: &str) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|own| own[key].as_f64().unwrap()).collect()
}

pub fn named(list: &Value, name: &str) -> f64 {
    list.as_array().unwrap().iter().find(|own| own["name"] == name).unwrap()["value"].as_f64().unwrap()
}

#[test]
fn the_reference_prices_are_met_within_their_own_error_estimates() {
    let dated = json!({ "today": "2025-02-10", "market": "us", "period": null });
    let cases = [
        (json!({}), 4.552995, 2e-6),
        (json!({ "instrument": "receiver" }), 3.938154, 2e-6),
        (json!({ "strike": "5%" }), 2.121854, 2e-6),
        (json!({ "volatility": G2 }), 4.154975, 1e-4),
        (json!({ "volatility": "(0.007 + 0.005*x)*exp(-0.3*x)" }), 4.278407, 1e-5),
        (json!({ "projection-flat": "4.3%" }), 5.68925, 2e-5),
        (json!({ "instrument": "callable", "start": 2, "coupon": "4.5%", "strike": null }), 97.94204, 1e-3),
        (merged(dated.clone(), &json!({ "exercise": null })), 2.443450, 1e-6),
        (merged(dated.clone(), &json!({ "start": "2026-02-12", "end": "2035-02-12" })), 4.3724, 1e-3),
    ];
    for (more, expected, tolerance) in cases {
        let found = priced(more);
        assert_close(100.0 * found["price"].as_f64().unwrap(), expected, tolerance);
        assert!(100.0 * found["error"].as_f64().unwrap() <= tolerance && found["warnings"] == json!([]), "{found}");
    }
    let found = priced(dated);
    assert_close(found["rate"].as_f64().unwrap(), 0.04025227, 1e-8);
    assert_eq!(
        [&found["expiry_date"], &found["start_date"], &found["end_date"]],
        ["2026-02-10", "2026-02-12", "2035-02-12"]
    );
}

#[test]
fn a_scale_in_time_gives_the_reference_price() {
    let mut file = answer(
        "calibrate",
        json!({ "files": "examples/data/swaptions.csv", "volatility": HULL_WHITE, "flat": 0.04, "period": 1 }),
    )
    .unwrap();
    file["scale"] = (1..10).map(|k| json!({ "until": k, "scale": 1.25 - 0.05 * f64::from(k) })).collect();
    let calibration = hjmkit::calibrate::Calibration::from_json(&file.to_string()).unwrap();
    let mut options = calibration.price_options(InstrumentKind::Payer, vec![10.0]);
    (options.start, options.strike, options.exercise) = (vec![1.0], Some(0.04), Some(Exercise::Bermudan));
    assert_close(100.0 * calibration.price(&options).unwrap()[0].price, 5.04096, 2e-5);
}

#[test]
fn with_one_date_each_method_gives_the_european_price() {
    for volatility in [json!(HULL_WHITE), json!(G2), json!(THREE)] {
        let one = json!({ "volatility": volatility, "start": 3, "exercise-every": 20 });
        let european = price(json!({ "volatility": volatility, "start": 3, "exercise": null }));
        for (method, tolerance) in [("grid", 1e-7), ("simulation", 3e-5)] {
            let found = priced(merged(one.clone(), &json!({ "method": method })));
            assert_close(found["price"].as_f64().unwrap(), european, tolerance);
            assert_close(found["price"].as_f64().unwrap(), european, found["error"].as_f64().unwrap());
        }
    }
}

#[test]
fn the_simulated_bounds_hold_the_price_of_the_grid_and_both_give_the_same_chances() {
    for terms in [json!({}), json!({ "instrument": "puttable", "coupon": 0.04, "strike": null, "end": 6 })] {
        let terms = merged(terms, &json!({ "volatility": THREE }));
        let (grid, simulated) = (priced(terms.clone()), priced(merged(terms, &json!({ "method": "simulation" }))));
        let (bounds, option) = (numbers(&simulated["bounds"]), grid["option_value"].as_f64().unwrap());
        assert!(
            (bounds[0]..bounds[1]).contains(&grid["price"].as_f64().unwrap()) && bounds[1] - bounds[0] < 0.01 * option,
            "{bounds:?}"
        );
        assert_all_close(
            &values(&grid["exercise"], "probability"),
            &values(&simulated["exercise"], "probability"),
            0.015,
        );
    }
    let four = json!({ "volatility": ["0.008*exp(-0.02*x)", "0.009*exp(-0.5*x)", "0.012*x*exp(-0.7*x)"], "end": 4 });
    let [one, two] = [1, 2].map(|threads| on_threads(threads, || priced(four.clone())));
    assert!(one["method"] == "simulation" && one == two);
    assert_refused(asked(merged(four, &json!({ "method": "grid" }))), "this model has 4");
}

#[test]
fn a_price_does_not_depend_on_the_form_of_the_realization() {
    let forms = [
        "dx = -0.5*x*dt + 0.012*dW1; dy = -0.05*y*dt - 0.0077*dW1 + 0.011*sqrt(0.51)*dW2; r = x + y",
        "dr = (-0.5*r + 0.45*y)*dt + 0.0043*dW1 + 0.011*sqrt(0.51)*dW2; dy = -0.05*y*dt - 0.0077*dW1 + 0.011*sqrt(0.51)*dW2",
    ];
    for sde in forms {
        assert_close(price(json!({ "volatility": null, "sde": sde })), price(json!({ "volatility": G2 })), 1e-9);
    }
}

#[test]
fn greeks_are_those_of_the_reference_and_of_bumping() {
    let found = priced(json!({ "volatility": "s*exp(-a*x)", "set": "s=0.01,a=0.05", "greeks": true }));
    assert_close(0.01 * values(&found["delta"], "value").iter().sum::<f64>(), 0.031665, 1e-6);
    assert_close(0.01 * named(&found["vega"], "s"), 0.043373, 1e-6);
    assert_close(named(&found["vega"], "all volatilities"), 0.043373, 1e-6);

    let folder = tempfile::tempdir().unwrap();
    let at = |terms: &Value, shifts: [f64; 3], root: f64, greeks: bool| {
        let [a, b, c] = [0, 1, 2].map(|k| [3.5, 4.0, 4.2][k] + 100.0 * shifts[k]);
        let curve = folder.path().join("curve.csv");
        std::fs::write(&curve, format!("maturity,zero yield (%)\n2y,{a}\n5y,{b}\n10y,{c}\n")).unwrap();
        let model = json!({ "volatility": ["0.007*exp(-0.02*x)", "0.01*exp(-k*x)"], "set": format!("k={root}"), "flat": null, "curve": curve, "greeks": greeks });
        priced(merged(model, terms))
    };
    let trades = [
        (json!({ "amortise": true, "projection-flat": null }), 1e-3),
        (json!({ "method": "simulation", "end": 7 }), 0.04),
        (
            json!({ "instrument": "callable", "coupon": 0.04, "strike": null, "today": "2025-02-10", "market": "de" }),
            1e-3,
        ),
        (json!({ "instrument": "cap", "exercise": null }), 1e-3),
        (json!({ "instrument": "swap", "exercise": null }), 1e-6),
    ];
    for (terms, share) in trades {
        let (found, h) = (at(&terms, [0.0; 3], 0.6, true), f64::clamp(0.1 * share, 1e-5, 1e-3));
        let value = |shifts: [f64; 3], root: f64| at(&terms, shifts, root, false)["price"].as_f64().unwrap();
        let near = |own: f64, bumped: f64, size: f64| assert_close(own, bumped, share * size + 1e-9);
        for (k, own) in values(&found["delta"], "value").into_iter().enumerate() {
            let moved = |by: f64| value(std::array::from_fn(|i| by * f64::from(i == k)), 0.6);
            near(own, (moved(h) - moved(-h)) / (2.0 * h), 1.0);
        }
        let gamma = (value([3.0 * h; 3], 0.6) + value([-3.0 * h; 3], 0.6) - 2.0 * value([0.0; 3], 0.6)) / (9.0 * h * h);
        near(found["gamma"].as_f64().unwrap(), gamma, 3.0 * gamma.abs());
        let vega = (value([0.0; 3], 0.6 + 50.0 * h) - value([0.0; 3], 0.6 - 50.0 * h)) / (100.0 * h);
        near(named(&found["vega"], "k"), vega, 3.0 * vega.abs());
    }
}

#[test]
fn a_callable_bond_is_a_bond_less_a_receiver_and_its_spread_gives_its_price() {
    let bond = json!({ "instrument": "callable", "start": 2, "coupon": 0.045, "strike": null, "amortise": true });
    let straight = price(merged(bond.clone(), &json!({ "instrument": "bond", "start": null, "exercise": null })));
    let sizes = Vec::from_iter((1..=8).rev());
    let receiver = price(json!({ "instrument": "receiver", "start": 2, "strike": 0.045, "notional": sizes }));
    assert_close(price(bond.clone()), straight - 0.8 * receiver, 1e-8);
    let spread = priced(merged(bond.clone(), &json!({ "market-price": 95 })))["oas"].as_f64().unwrap();
    assert_close(price(merged(bond, &json!({ "flat": 0.04 + spread }))), 0.95, 1e-7);
}

#[test]
fn without_volatility_the_best_date_is_taken_for_sure() {
    let pricer = Pricer::on_curve(&Model::from_volatility(&["1e-9"]).unwrap(), ZeroCurve::flat(0.04).unwrap()).unwrap();
    let mut options = PriceOptions::new(InstrumentKind::Payer, vec![4.0]);
    (options.start, options.period, options.strike, options.exercise) =
        (vec![1.0], 1.0, Some(0.03), Some(Exercise::Bermudan));
    let found = options.prices(&pricer).unwrap().remove(0);
    let swap = (2..=4).map(|year| (0.04f64.exp_m1() - 0.03) * (-0.04 * f64::from(year)).exp()).sum();
    assert_close(found.price, swap, 1e-9);
    assert_all_close(
        &Vec::from_iter(found.early.unwrap().exercise.iter().map(|own| own.probability)),
        &[1.0, 0.0, 0.0],
        1e-8,
    );
}

#[test]
fn terms_that_do_not_go_together_are_refused() {
    let cases = [
        (json!({ "instrument": "cap" }), "is exercised early"),
        (json!({ "instrument": "callable" }), "needs its coupon"),
        (json!({ "start": 0 }), "an expiry after today"),
        (json!({ "exercise-every": "18m" }), "whole number of periods"),
        (json!({ "notional": [3, 2, 1] }), "9 periods"),
        (json!({ "market-price": 97 }), "those of a plain, callable or puttable bond"),
        (json!({ "end": "2035-02-12" }), "Give --today"),
        (json!({ "end": "2035-02-30" }), "is no date"),
        (json!({ "strike": "ATM50" }), "is no strike"),
        (json!({ "stub": "long-last" }), "go with --today"),
        (json!({ "period": "1w", "end": "1040w", "start": "1w" }), "the most is 600"),
        (json!({ "volatility": "1" }), "volatility of a bond"),
        (
            json!({ "today": "2036-01-01", "start": "2026-02-12", "end": "2035-02-12" }),
            "no date of exercise after today",
        ),
        (
            json!({ "instrument": "swap", "exercise": null, "today": "2027-01-04", "start": "2026-02-12" }),
            "past rates are not known",
        ),
    ];
    cases.into_iter().for_each(|(more, expected)| assert_refused(asked(more), expected));
}
