//! The regressions of Adrian, Crump and Moench (2013).

use std::sync::LazyLock;

use hjmkit::data::{Date, Panel, ReadOptions, Series};
use hjmkit::estimate::{Estimator, Fit, Root};
use hjmkit::model::Errors;
use serde_json::{Value, json};

use crate::command::output;
use crate::common::*;
use crate::real_data::path;

/// Two factors, and their yields at every month up to ten years, without errors.
static EXACT: LazyLock<(Fit, Panel)> = LazyLock::new(|| {
    let parameters = json!({
        "blocks": [1, 1], "k": [0.05, 0.8], "kinf": 0.003, "omega": [[0.009, 0.0], [-0.004, 0.012]],
        "lambda1": [-0.9, -0.1], "lambda2": [[15.0, -10.0], [3.0, 25.0]], "sigma": 1e-9,
    });
    let sample = json!({
        "from": "1900-01-31", "to": "1900-01-31", "dates": 1, "observations": 1, "frequency": "monthly", "macros": [],
        "maturities": (1..=120).map(|months| f64::from(months) / 12.0).collect::<Vec<_>>(), "typical_yield": 0.05, "checksum": "",
    });
    let fit = Fit::from_json(
        &json!({ "format_version": 1, "family": "hjm", "parameters": parameters, "sample": sample }).to_string(),
    )
    .unwrap();
    (fit.clone(), fit.simulate_panel(1200, 0).unwrap())
});

fn moduli(roots: &[Root]) -> Vec<f64> {
    let mut all: Vec<f64> = roots.iter().map(|root| root.re.hypot(root.im)).collect();
    all.sort_by(|a, b| b.total_cmp(a));
    all
}

#[test]
fn the_regressions_recover_the_risk_neutral_side_of_exact_yields() {
    let fit = Estimator::acm(2).fit(&EXACT.1).unwrap();
    // Independent: the monthly eigenvalues of the model that made the data.
    assert_all_close(&moduli(&fit.risk_neutral_roots), &[0.05, 0.8].map(|k: f64| (-k / 12.0).exp()), 1e-6);
    // Only the sampling error of the covariance is left in the convexity.
    assert!(fit.pricing_errors.iter().all(|error| error.rmse < 5e-5) && fit.warnings.is_empty(), "{:?}", fit.warnings);
    let reloaded = Fit::from_json(&fit.to_json()).unwrap();
    assert_eq!((reloaded.to_json(), reloaded.format_version), (fit.to_json(), 2));
}

#[test]
fn monthly_estimates_apply_to_daily_curves() {
    let (fit, span) = (Estimator::acm(2).fit(&EXACT.1).unwrap(), ["10y".parse().unwrap()]);
    let days = Date::constant(2024, 1, 1).series(jiff::Span::new().days(1)).take(5).collect();
    let daily = Panel::new(days, EXACT.1.maturities().to_vec(), EXACT.1.yields()[..5].to_vec()).unwrap();
    assert_eq!(fit.premia(&daily, &span).unwrap().term_premium, fit.premia(&EXACT.1, &span).unwrap().term_premium[..5]);
    assert_refused(fit.premia(&daily.select(&[1.0, 5.0]).unwrap(), &span), "no yield that long");
}

#[test]
fn a_coarse_grid_is_interpolated_with_a_warning() {
    let coarse = EXACT.1.select(&[1.0 / 12.0, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0]).unwrap();
    let [own, fine] = [&coarse, &EXACT.1].map(|panel| Estimator::acm(2).fit(panel).unwrap());
    assert!(own.warnings[0].message.contains("111 of 120 were interpolated"), "{:?}", own.warnings);
    let premia = |fit: &Fit| fit.premia(&coarse, &["10y".parse().unwrap()]).unwrap().term_premium.concat();
    assert_all_close(&premia(&own), &premia(&fine), 0.002);
    assert_refused(Estimator::acm(2).errors(Errors::Persistent).fit(&coarse), "regressions");
    assert_refused(Estimator::acm(10).fit(&coarse), "--factors");
}

#[test]
fn the_other_commands_take_the_fit() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(SAMPLE, folder.path().join("y.csv")).unwrap();
    let json =
        |line: &str| serde_json::from_str::<Value>(&output(folder.path(), &format!("{line} --format json"))).unwrap();
    assert_eq!(json("fit y.csv --model acm --factors 3 -o acm.json --report acm.html")["family"], "acm");
    assert_close(numbers(&json("forecast acm.json y.csv --at 10y")["mean"])[0], 0.08, 0.01);
    assert_eq!(json("premia acm.json y.csv --bootstrap 10")["bands"]["draws"], 10);
    let study = json("study y.csv --factors 1 --max-states 1 --no-benchmarks --model acm --rolling --every 60");
    let own = &study["samples"][0]["models"][1];
    assert!(
        own["model"] == "ACM" && own["criteria"].is_null() && own["rolling"]["performance"].is_object(),
        "{}",
        own["error"]
    );
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_term_premia_of_the_new_york_fed_reproduce() {
    let options: ReadOptions = serde_json::from_value(json!({ "maturities": "1m..10y/1m", "to": "2025-10" })).unwrap();
    let panel = options.read(&[path("other/us_gsw_svensson_params.csv")]).unwrap().panel;
    let funds_rate = Series::read(path("other/us_fedfunds.csv"), &[]).unwrap();
    let fit = Estimator::acm(5).fit(&panel.with_funds_rate(&funds_rate).unwrap()).unwrap();
    // Independent: the moduli of the eigenvalues.
    assert_all_close(&moduli(&fit.historical_roots), &[0.991503, 0.960135, 0.897711, 0.736123, 0.487947], 1e-6);
    assert_all_close(&moduli(&fit.risk_neutral_roots), &[0.999755, 0.976878, 0.924135, 0.902100, 0.573256], 1e-6);
    // Published.
    for maturity in ["2y", "10y"] {
        let published = Series::read(path("other/us_acm_term_premium.csv"), &[maturity.into()]).unwrap().values;
        let own = fit.premia(&panel, &[maturity.parse().unwrap()]).unwrap().term_premium;
        let squares = own.iter().zip(&published).map(|(own, row)| (1e4 * own[0] - 100.0 * row[0].unwrap()).powi(2));
        let rmse = (squares.sum::<f64>() / own.len() as f64).sqrt();
        println!("{maturity}: an RMSE of {rmse:.3} basis points over {} months", own.len());
        assert!(own.len() == 773 && rmse < 0.1, "{rmse}");
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn a_fit_asks_a_file_of_curve_parameters_for_its_own_maturities() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(path("other/us_gsw_svensson_params.csv"), folder.path().join("curve.csv")).unwrap();
    let run = |line: &str| crate::command::output(folder.path(), line);
    run("fit curve.csv --maturities 1m..10y/1m --from 1990 --model acm -o acm.json");
    let line = "premia acm.json curve.csv --from 2020 --at 2y,10y --format csv";
    assert_eq!(run(line), run(&format!("{line} --maturities 1m..10y/1m")));
}
