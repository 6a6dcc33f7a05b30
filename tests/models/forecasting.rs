//! Persistent errors, shrinkage, the unit root and short memory.

use std::sync::LazyLock;

use hjmkit::WarningKind;
use hjmkit::analysis::Scenario;
use hjmkit::data::Panel;
use hjmkit::estimate::{Centre, Estimator, Fit, Preset, Search};
use hjmkit::model::{DiscreteModel, Errors};
use hjmkit::realization::{Form, Model};
use nalgebra::{DMatrix, DVector};
use serde_json::{Value, json};

use crate::common::*;
use crate::discrete::with;

static LONG_END: LazyLock<Panel> = LazyLock::new(|| PANEL.select(&[1.0, 3.0, 5.0, 10.0]).unwrap());

fn persistent_fit(parameters: &Value, errors: &Value) -> Fit {
    let file = json!({ "format_version": 2, "family": "hjm", "parameters": parameters, "persistent_errors": errors });
    Fit::from_json(&file.to_string()).unwrap()
}

#[test]
fn persistent_errors_match_statsmodels_with_the_errors_as_states() {
    // Independent: peers.py beside the fixture, on the same cells.
    let peer = &fixture("peers")["persistent"];
    let fit = persistent_fit(&peer["parameters"], &peer["errors"]);
    let with_holes = altered(&LONG_END, |t, j, y| Some(y).filter(|_| (7 * t + j) % 31 > 1));
    for (key, panel) in [("complete", &*LONG_END), ("with_holes", &with_holes)] {
        assert_close(fit.filter(panel).unwrap().log_likelihood, peer[key]["log_likelihood"].as_f64().unwrap(), 1e-5);
        let forecast = fit.forecast(panel, &[0.25], panel.maturities(), 0.9).unwrap();
        assert_all_close(&forecast.mean[0], &numbers(&peer[key]["mean"]), 1e-10);
        assert_all_close(&forecast.standard_deviation[0], &numbers(&peer[key]["standard_deviation"]), 1e-10);
    }
}

#[test]
fn simulated_errors_carry_on_from_the_last_ones() {
    let peer = &fixture("peers")["persistent"];
    let (fit, mut scenario) = (persistent_fit(&peer["parameters"], &peer["errors"]), Scenario::default());
    (scenario.steps, scenario.paths, scenario.maturities) = (1, 4000, vec![3.0]);
    let draws = |scenario: &Scenario| -> Vec<f64> {
        fit.simulate(scenario, Some(&LONG_END)).unwrap().map(|date| date.unwrap().yields[0]).collect()
    };
    let plain = draws(&scenario);
    scenario.errors = true;
    let errors: Vec<f64> = draws(&scenario).iter().zip(&plain).map(|(observed, plain)| observed - plain).collect();
    // Independent: statsmodels' forecast of the error states.
    let ((mean, error), expected) = (mean_and_error(&errors), peer["complete"]["next_error"].as_f64().unwrap());
    assert!((mean - expected).abs() < 4.0 * error && expected.abs() > 8.0 * error, "{mean} against {expected}");
}

#[test]
fn every_family_takes_the_preset_with_an_exact_gradient() {
    let panel = PANEL.select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap().between(Some(PANEL.dates()[290]), None).unwrap();
    let with_holes = altered(&panel, |t, j, y| Some(y).filter(|_| (7 * t + j) % 31 > 1));
    let hump = Model::from_volatility(&["a*exp(-k*x)", "(b + c*x)*exp(-h*x)"]).unwrap();
    let cases = [
        (blocks(&[1, 1], 2), &with_holes),
        (blocks(&[2, 2], 2), &panel),
        (blocks(&[1, 1], 2).unspanned(1), &panel),
        (Estimator::hjm(&hump), &panel),
        (Estimator::discrete(&with(DiscreteModel::jsz(2), json!({ "lags": 2 }))), &panel),
        (Estimator::discrete(&DiscreteModel::companion(2)), &panel),
        (Estimator::discrete(&DiscreteModel::conditional_mean(2)), &with_holes),
        (blocks(&[1, 1], 2), &crate::hjm::with_leading_series(&panel)),
    ];
    for (estimator, panel) in cases {
        let fit = estimator.preset(Preset::Forecast).starts(2).standard_errors(false).fit(panel).unwrap();
        let is_discrete = json!(fit)["family"] != "hjm";
        let has_unit_root =
            fit.historical_roots.iter().any(|root| (root.re - f64::from(is_discrete)).hypot(root.im) < 1e-6);
        assert!(
            has_unit_root && fit.objective.unwrap() < fit.log_likelihood,
            "{}: {:?}",
            fit.model,
            fit.historical_roots
        );
        assert_sound(&fit, panel);
    }
}

#[test]
fn under_a_unit_root_a_lasting_shift_of_the_level_moves_no_expected_change() {
    let fit = blocks(&[1, 2], 2).preset(Preset::Forecast).centre(Centre::Model).starts(2).fit(&LONG_END).unwrap();
    let values = fit.in_form(&Form::Base).unwrap();
    let compiled = hjmkit::model::CompiledModel::new(&Model::from_blocks(&[1, 2], 2).unwrap(), &Form::Base).unwrap();
    let named: Vec<f64> = compiled.names().iter().map(|name| estimate(&fit, name)).collect();
    let matrix = |rows: &[Vec<f64>]| DMatrix::from_row_slice(rows.len(), rows[0].len(), &rows.concat());
    let loadings = matrix(&compiled.yield_loadings(&named, 0.0, LONG_END.maturities()).unwrap().loadings);
    let (seen, decomposed) = (matrix(&fit.components) * &loadings, matrix(&values.historical_a).svd(false, true));
    // Independent: the shift that lasts is the null vector of the historical matrix. It moves one component alone.
    let lasting = decomposed.v_t.unwrap().row(2).transpose();
    let (moved, curve) = (&seen * &lasting, &loadings * &lasting);
    assert_close(moved[1] / moved[0], 0.0, 1e-6);
    let change = |shift: f64| {
        let panel = altered(&LONG_END, |_, j, y| Some(y + shift * curve[j] / moved[0]));
        let forecast = fit.forecast(&panel, &[0.0, 5.0], &[5.0], 0.9).unwrap().mean;
        forecast[1][0] - forecast[0][0]
    };
    assert_close(change(0.04), change(0.0), 1e-7);

    // Independent: while the components stand still, the state decays at the zeros of their transfer function.
    let shocks = matrix(&values.b);
    let unseen = DMatrix::identity(3, 3) - &shocks * (&seen * &shocks).try_inverse().unwrap() * &seen;
    let decay = (unseen * matrix(&values.historical_a)).trace();
    assert!(decay < -1.0 + 1e-6, "the history state decays by {decay}");
}

#[test]
fn the_penalty_is_the_sum_of_the_squared_expected_changes() {
    let (g, jsz) = (4.0, Estimator::discrete(&DiscreteModel::jsz(2)));
    let (fit, plain) = (jsz.clone().shrink(g).fit(&LONG_END).unwrap(), jsz.fit(&LONG_END).unwrap());
    // Independent: the portfolios are observed, so the penalty is a sum over the data.
    let parameters = &json!(fit)["parameters"];
    let matrix = |key: &str, columns: usize| DMatrix::from_row_slice(2, columns, &numbers(&parameters[key]));
    let of_date =
        |row: &Vec<Option<f64>>| matrix("weights", 4) * DVector::from_iterator(4, row.iter().flatten().copied());
    let factors: Vec<_> = LONG_END.yields().iter().map(of_date).collect();
    let scatter: DMatrix<f64> =
        factors.windows(2).map(|pair| (&pair[1] - &pair[0]) * (&pair[1] - &pair[0]).transpose()).sum();
    let precision = (scatter / (factors.len() - 1) as f64).try_inverse().unwrap();
    let expected =
        factors[..factors.len() - 1].iter().map(|now| matrix("drift", 1) + matrix("transition", 2) * now - now);
    let penalty: f64 = expected.map(|change| 0.5 * g * change.dot(&(&precision * &change))).sum();
    assert_close(fit.log_likelihood - fit.objective.unwrap(), penalty, 1e-6);
    // Independent: Zellner's prior divides least squares by 1 + g, up to the share of changes that is predictable.
    let reversion = |fit: &Fit| 1.0 - estimate(fit, "transition[2,2]");
    assert_close(reversion(&plain) / reversion(&fit), 1.0 + g, 0.25);
    assert_refused(fit.likelihood_ratio(&plain), "--shrink");
}

/// Two shapes of errors at one to ten years.
fn shapes() -> Value {
    let wave = |k: f64| {
        (0..10)
            .map(|j| 2f64.sqrt() * (k * std::f64::consts::PI * (f64::from(j) + 0.5) / 10.0).cos())
            .collect::<Vec<_>>()
    };
    let maturities: Vec<f64> = (1..=10).map(f64::from).collect();
    json!({ "maturities": maturities, "shapes": [wave(2.0), wave(3.0)], "rho": [0.8, 0.6], "sigma": [5e-4, 2e-4], "time_step": 1.0 / 12.0 })
}

#[test]
fn the_criteria_find_a_non_markov_truth_and_do_not_invent_one() {
    let markov = json!({
        "blocks": [1, 1], "k": [0.05, 0.8], "kinf": 0.003, "omega": [[0.009, 0.0], [-0.004, 0.012]],
        "lambda1": [-0.9, -0.1], "lambda2": [[15.0, -10.0], [3.0, 25.0]], "sigma": 1e-4,
    });
    let mut non_markov = non_markov_parameters();
    non_markov["sigma"] = json!(1e-4);
    for (truth, is_markov) in [(markov, true), (non_markov, false)] {
        let panel = persistent_fit(&truth, &shapes()).simulate_panel(400, 3).unwrap();
        let bic = |sizes: &[usize], errors: Errors| {
            blocks(sizes, 2)
                .errors(errors)
                .starts(4)
                .standard_errors(false)
                .fit(&panel)
                .unwrap()
                .criteria
                .clone()
                .unwrap()
                .bic
        };
        let (small, large) = (bic(&[1, 1], Errors::Persistent), bic(&[1, 2], Errors::Persistent));
        assert_eq!(small < large, is_markov, "BIC {small} against {large}");
        if is_markov {
            assert!(
                bic(&[1, 2], Errors::Common) < bic(&[1, 1], Errors::Common) - 100.0,
                "independent errors invent one"
            );
        }
    }
}

#[test]
fn a_gain_from_persistent_errors_is_named_with_its_remedy() {
    let is_doubted = |fit: &Fit| {
        fit.warnings.iter().any(|own| own.kind == WarningKind::Forecast && own.message.contains("--errors persistent"))
    };
    let (high, near) = (
        blocks(&[1, 2], 2).starts(8).fit(&PANEL).unwrap(),
        blocks(&[1, 2], 2).search(Search::Origin).fit(&PANEL).unwrap(),
    );
    assert!(is_doubted(&high) && near.starts == 1 && near.log_likelihood < high.log_likelihood + 1e-3);
    let truth = hjm_fit(&non_markov_parameters()).simulate_panel(400, 5).unwrap();
    assert!(!is_doubted(&blocks(&[1, 2], 2).starts(4).fit(&truth).unwrap()));
    assert!(MARKOV.pricing_errors.iter().all(|error| error.autocorrelation.is_some_and(|rho| rho > 0.0 && rho < 1.0)));
}

#[test]
fn intervals_follow_the_recent_volatility_if_asked() {
    let estimator = blocks(&[1, 1], 2).preset(Preset::Forecast).starts(2).standard_errors(false);
    let [fit, plain] = [true, false].map(|asked| estimator.clone().recent_volatility(asked).fit(&LONG_END).unwrap());
    let forecast = |fit: &Fit, last: usize| {
        fit.forecast(&LONG_END.between(None, Some(LONG_END.dates()[last])).unwrap(), &[1.0], &[5.0], 0.9).unwrap()
    };
    // Independent: the weighted mean of the squared monthly changes, which are all but the model's surprises.
    let squares = |t: usize| {
        (0..4).map(|j| (LONG_END.yields()[t][j].unwrap() - LONG_END.yields()[t - 1][j].unwrap()).powi(2)).sum::<f64>()
    };
    let (usual, kept) = ((1..531).map(squares).sum::<f64>() / 530.0, 0.5f64.powf(1.0 / 36.0));
    // The calm of 1965, and the turmoil of 1982.
    for last in [225, 425] {
        let expected = (1..=last).fold(1.0, |scale, t| kept * scale + (1.0 - kept) * squares(t) / usual).sqrt();
        let (own, other) = (forecast(&fit, last), forecast(&plain, last));
        assert_close(own.volatility_scale / expected, 1.0, 0.05);
        assert_close(own.standard_deviation[0][0] / other.standard_deviation[0][0] / own.volatility_scale, 1.0, 0.03);
        assert!(own.mean == other.mean && other.volatility_scale == 1.0 && (expected - 1.0).abs() > 0.3);
    }
}

#[test]
fn persistent_errors_do_not_take_the_place_of_a_factor() {
    let size = |fit: &Fit| fit.pricing_errors.iter().map(|error| error.rmse.powi(2)).sum::<f64>().sqrt();
    let [plain, preset] = [blocks(&[1, 1], 2), blocks(&[1, 2], 2).preset(Preset::Forecast)]
        .map(|estimator| size(&estimator.starts(2).standard_errors(false).fit(&LONG_END).unwrap()));
    assert!(preset < 2.0 * plain, "{preset} against {plain}");
}
