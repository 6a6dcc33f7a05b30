//! Trades on real dates, tables of them, calibrations for them, and scenario sets. `fixtures/reference/trades.py` makes QuantLib's values.

use std::path::Path;

use hjmkit::analysis::{Scenario, ZeroCurve};
use hjmkit::calibrate::Calibration;
use serde_json::{Value, json};

use crate::common::*;
use crate::early_exercise::{merged, named};

const QUOTES: &str = "examples/data/swaptions.csv";

fn on_curve(more: &Value) -> hjmkit::Result<Value> {
    answer(
        "price",
        merged(
            json!({ "volatility": "0.01*exp(-0.05*x)", "curve": "examples/data/curve.csv", "today": "2025-02-10" }),
            more,
        ),
    )
}

/// Saves it in `file`.
fn calibrated(quotes: &Path, file: &Path, more: &Value) -> Value {
    answer("calibrate", merged(json!({ "files": quotes, "flat": 0.04, "output": file }), more)).unwrap()
}

#[test]
fn swaps_with_stubs_an_amortising_bermudan_and_callable_bonds_are_quantlibs() {
    for case in fixture("trades").as_array().unwrap() {
        let found = on_curve(&case["options"]).unwrap();
        for (name, expected) in case["values"].as_object().unwrap() {
            assert_close(
                found[0][name].as_f64().unwrap(),
                expected.as_f64().unwrap(),
                case["tolerance"].as_f64().unwrap(),
            );
        }
        assert_eq!(found[0]["warnings"], json!([]));
    }
}

#[test]
fn strikes_may_be_many_and_from_the_money_and_parity_holds_on_dates() {
    let at = |instrument: &str| {
        on_curve(&json!({ "instrument": instrument, "market": "us", "start": "6m", "end": "5y", "period": "3m", "strike": "ATM-25,ATM,atm+0.5%,4%", "projection-flat": 0.045 })).unwrap()
    };
    let [caps, floors, swaps] = ["cap", "floor", "swap"].map(at);
    let (rate, number) =
        (swaps[0]["rate"].as_f64().unwrap(), |all: &Value, k: usize, key: &str| all[k][key].as_f64().unwrap());
    for (k, strike) in [rate - 0.0025, rate, rate + 0.005, 0.04].into_iter().enumerate() {
        assert_close(number(&caps, k, "strike"), strike, 1e-15);
        assert_close(number(&caps, k, "price") - number(&floors, k, "price"), number(&swaps, k, "price"), 1e-10);
    }
}

#[test]
fn each_row_of_a_table_is_priced_as_its_flags_are() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let table = |text: &str| {
        std::fs::write(&file, text).unwrap();
        on_curve(&json!({ "instrument": "trades", "trades": file.path(), "market": "us" }))
    };
    let text = "Trade;Type;Start Date;Maturity;Strike;Coupon;Exercise;Notional;Call prices;Market\n\
                A;Payer;13/02/2023;13/02/2030;4,5%;;Bermudan;-1,000,000;;uk\nB;callable;2y;5y;;4%;;;102 100;\n";
    let flags = [
        json!({ "instrument": "payer", "start": "2025-02-13", "end": "2030-02-13", "strike": 0.045, "exercise": "bermudan", "market": "uk" }),
        json!({ "instrument": "callable", "start": 2, "end": 5, "coupon": 0.04, "call-prices": [1.02, 1], "market": "us" }),
    ];
    let found = table(text).unwrap();
    assert_eq!((&found[0]["id"], &found[0]["notional"]), (&json!("A"), &json!(-1e6)));
    (0..2).for_each(|k| assert_eq!(found[k]["price"], on_curve(&flags[k]).unwrap()[0]["price"]));
    assert_refused(table(&text.replace("4,5%", "4,5")), "line 2: the coupon or the strike is too large");
    assert_refused(table(&text.replace("callable", "range accrual")), "line 3");
    assert_refused(table(&text.replace("4,5%", "#N/A")), "is no rate");
    assert_refused(table(&text.replace("-1,000,000", "100 000 000")), "000 is no amount");
    assert_refused(table(&text.replace("-1,000,000", "500.000")), "may part the thousands");
    assert_refused(table(&text.replace("Coupon", "Strike")), "give the same term");
    assert_eq!(table(&text.replace("B;", "#2;")).unwrap()[1]["id"], "#2");
    assert_refused(table("start,end\n1y,2y\n"), "no table of trades");
}

#[test]
fn a_calibration_fits_its_basket_and_prices_by_its_own_conventions() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("c.json");
    for (conventions, version) in
        [(json!({ "period": 1 }), 1), (json!({ "today": "2025-02-10", "market": "euro", "projection-flat": 0.042 }), 3)]
    {
        let found = calibrated(
            QUOTES.as_ref(),
            &file,
            &merged(json!({ "model": "hull-white", "basket": "5yx3y,1y9y,5yx7y" }), &conventions),
        );
        let error = |expiry: f64, tenor: f64| {
            let quote = found["quotes"]
                .as_array()
                .unwrap()
                .iter()
                .find(|own| own["expiry"] == expiry && own["tenor"] == tenor)
                .unwrap();
            let price =
                answer("price", json!({ "instrument": "payer", "fit": file, "start": expiry, "end": expiry + tenor }))
                    .unwrap();
            price[0]["normal_volatility"].as_f64().unwrap() - quote["market"].as_f64().unwrap()
        };
        assert_all_close(&[error(1.0, 9.0), error(5.0, 3.0) + error(5.0, 7.0)], &[0.0; 2], 1e-10);
        assert!(error(5.0, 3.0).abs() > 1e-6 && found["format_version"] == version);
    }
    let wrong = json!({ "files": [QUOTES, "hull-white"], "flat": 0.04, "basket": "1yx4y" });
    assert_refused(answer("calibrate", wrong), "no chosen quote is the swaption 1yx4y");
}

#[test]
fn vega_by_quote_is_that_of_calibrating_again_and_by_parameter_that_of_set() {
    let folder = tempfile::tempdir().unwrap();
    let [quotes, file] = ["q.csv", "c.json"].map(|name| folder.path().join(name));
    let text = std::fs::read_to_string(QUOTES).unwrap();
    let trade =
        json!({ "instrument": "receiver", "fit": file, "start": 1, "end": 8, "strike": 0.04, "exercise": "bermudan" });
    let price = |more: Value| answer("price", merged(trade.clone(), &more)).unwrap()[0].take();
    for model in [
        json!({ "model": "hull-white", "coterminal": 10, "period": 1 }),
        json!({ "blocks": 2, "factors": 1, "today": "2025-02-10", "market": "us" }),
    ] {
        let moved = |old: f64, by: f64| {
            std::fs::write(&quotes, text.replace(&old.to_string(), &(old + by).to_string())).unwrap();
            let parameters = calibrated(&quotes, &file, &model)["parameters"]["named"].take();
            (price(json!({}))["price"].as_f64().unwrap(), parameters)
        };
        let bumped = [95.6062, 103.6891].map(|old| (moved(old, 0.2).0 - moved(old, -0.2).0) / 4e-5);
        let (parameters, found) = (moved(95.6062, 0.0).1, price(json!({ "greeks": true })));
        assert_all_close(
            &["1y x 9y swaption", "1y x 3y swaption"].map(|own| named(&found["quote_vega"], own)),
            &bumped,
            3e-4,
        );
        for (name, value) in parameters.as_object().unwrap().iter().map(|own| (own.0, own.1.as_f64().unwrap())) {
            let at =
                |factor: f64| price(json!({ "set": format!("{name}={}", factor * value) }))["price"].as_f64().unwrap();
            assert_close(value * named(&found["vega"], name), (at(1.001) - at(0.999)) / 0.002, 2e-6);
        }
    }
    let set = price(json!({ "set": "k1=0.3", "greeks": true }));
    assert!(set.get("quote_vega").is_none() && set["warnings"].to_string().contains("no vega by quote"));
    assert_refused(answer("price", merged(trade, &json!({ "set": "z=1" }))), "has no parameter z");
}

#[test]
fn a_calibration_of_version_3_keeps_its_dates_and_its_second_curve() {
    let path = "tests/formats/v3/calibration.json";
    let stored: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let calibration = Calibration::load(path).unwrap();
    assert_eq!(json!(calibration.dates), stored["dates"]);
    for (own, quote) in calibration.quotes.iter().zip(stored["quotes"].as_array().unwrap()) {
        let price = answer(
            "price",
            json!({ "instrument": "payer", "fit": path, "start": own.expiry, "end": own.expiry.unwrap() + own.tenor }),
        )
        .unwrap();
        assert_all_close(
            &numbers(&json!([price[0]["rate"], price[0]["normal_volatility"], own.model])),
            &numbers(&json!([quote["forward"], quote["model"], quote["model"]])),
            1e-12,
        );
    }
}

#[test]
fn antithetic_paths_mirror_each_other_and_pass_their_martingale_tests() {
    let model = hjmkit::realization::Model::from_volatility(&["0.01*exp(-0.1*x)", "0.006"]).unwrap();
    let run = |antithetic: bool| {
        let scenario: Scenario = serde_json::from_value(json!({ "paths": 2000, "steps": 8, "frequency": "annual", "measure": "Q", "maturities": [5], "antithetic": antithetic })).unwrap();
        let mut paths = model.simulate(&ZeroCurve::flat(0.04).unwrap(), &scenario).unwrap();
        (Vec::from_iter(paths.by_ref().map(Result::unwrap)), paths.martingale_tests())
    };
    let ((paths, plain), (pairs, paired)) = (run(false), run(true));
    assert_eq!(pairs[7].state, Vec::from_iter(pairs[15].state.iter().map(|own| -own)));
    let ends = paths.iter().filter(|own| own.step == 8).map(|own| own.discount.unwrap() * (-5.0 * own.yields[0]).exp());
    let (mean, error) = mean_and_error(&Vec::from_iter(ends));
    assert_all_close(&[plain[7].mean, plain[7].standard_error, plain[7].price], &[mean, error, (-0.52f64).exp()], 1e-6);
    assert!(
        plain
            .iter()
            .zip(&paired)
            .all(|(one, two)| one.z.abs().max(two.z.abs()) < 3.5 && two.standard_error < 0.5 * one.standard_error)
    );
    let of_fit = json!({ "fit": "tests/formats/v1/fit-blocks.json", "data": "examples/data/us_mcculloch_kwon.csv", "measure": "q", "paths": 400, "steps": 4, "at": 2, "antithetic": true });
    let tests = answer("simulate", of_fit.clone()).unwrap()["martingale_tests"].take();
    assert!(
        tests.as_array().unwrap().len() == 8
            && tests.as_array().unwrap().iter().all(|own| own["z"].as_f64().unwrap().abs() < 3.5),
        "{tests}"
    );
    assert_refused(answer("simulate", merged(of_fit, &json!({ "paths": 3 }))), "even number");
}

#[test]
fn a_bond_whose_first_calls_have_passed_keeps_its_schedule() {
    let bond =
        json!({ "instrument": "callable", "market": "us", "coupon": 0.05, "end": "2031-02-15", "exercise-every": 1 });
    let from = |start: &str, prices: Value| {
        on_curve(&merged(bond.clone(), &json!({ "start": start, "call-prices": prices }))).unwrap()
    };
    assert_eq!(from("2023-08-15", json!([104, 103, 102, 101, 100])), from("2025-08-15", json!([102, 101, 100])));
    assert_eq!(from("2022-08-15", json!([103, 101])), from("2025-08-15", json!(101)));
    let lapsed = json!({ "start": "2023-08-15", "exercise": "european", "exercise-every": null });
    assert_refused(on_curve(&merged(bond, &lapsed)), "no date of exercise after today");
}

#[test]
fn a_bond_without_coupons_may_be_repaid_in_parts() {
    let found = answer(
        "price",
        json!({ "instrument": "bond", "volatility": "0.01", "flat": 0.04, "end": 2, "period": 1, "amortise": true }),
    );
    assert_close(found.unwrap()[0]["price"].as_f64().unwrap(), 0.5 * ((-0.04f64).exp() + (-0.08f64).exp()), 1e-14);
}
