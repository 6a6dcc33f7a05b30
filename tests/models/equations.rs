//! Fits, prices and paths of models that are given as equations or come from history.

use hjmkit::Monitor;
use hjmkit::analysis::{Instrument, Measure, Pricer, Scenario, ZeroCurve};
use hjmkit::approximate::ApproximationOptions;
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::realization::{Form, Model};
use serde_json::json;

use crate::common::*;
use crate::rewriting::RECENT;

fn sde(equations: &str) -> Model {
    Model::from_sde(&[equations]).unwrap()
}

const VASICEK: &str = "dr = kappa*(theta - r)*dt + sigma*dW";

/// Vasicek's (1977) yield, from his equation 27.
fn vasicek_yield([kappa, theta, sigma]: [f64; 3], rate: f64, maturity: f64) -> f64 {
    let (long, loading) = (theta - 0.5 * (sigma / kappa).powi(2), (1.0 - (-kappa * maturity).exp()) / kappa);
    long + ((rate - long) * loading + (sigma * loading).powi(2) / (4.0 * kappa)) / maturity
}

#[test]
fn the_constants_of_equations_price_bonds() {
    let values = || [("kappa", 0.3), ("theta", 0.06), ("sigma", 0.015)].map(|own| (own.0.to_string(), own.1));
    for (equations, state) in [(VASICEK, 0.02), ("dx = -kappa*x*dt + sigma*dW; r = theta + x", -0.04)] {
        let model = sde(equations).with_values(values()).unwrap();
        let price =
            Pricer::at_state(&model, 0.0, &[state]).unwrap().price(&Instrument::bond(7.0, 0.0, 1.0)).unwrap().price;
        assert_close(price, (-7.0 * vasicek_yield([0.3, 0.06, 0.015], 0.02, 7.0)).exp(), 1e-13);
        assert_refused(Pricer::at_state(&model, 0.01, &[state]), "--kinf");
    }
}

#[test]
fn a_fit_is_in_the_users_constant_and_states() {
    for (equations, name, weight) in [(VASICEK, "r", 0.0), ("dx = -kappa*x*dt + sigma*dW; r = theta + x", "x", 1.0)] {
        let fit = Estimator::hjm(&sde(equations)).fit(&RECENT).unwrap();
        let (own, states) =
            (["kappa", "theta", "sigma"].map(|name| estimate(&fit, name)), fit.filter(&RECENT).unwrap());
        assert!(fit.estimates.iter().any(|own| own.name == "theta" && own.standard_error.is_some()));
        assert_eq!((fit.format_version, &states.state_names[..]), (3, &[name.to_string()][..]));
        let rate = weight * own[1] + states.states[9][0];
        assert_all_close(
            &states.fitted[9],
            &Vec::from_iter(states.maturities.iter().map(|&m| vasicek_yield(own, rate, m))),
            1e-10,
        );
        assert_close(fit.filter_in_form(&RECENT, &Form::Companion).unwrap().states[9][0], rate, 1e-10);
        assert_sound(&fit, &RECENT);
        // The parameters alone give the same model.
        let mut tree = json!(fit);
        tree.as_object_mut().unwrap().remove("regular");
        assert_close(
            Fit::from_json(&tree.to_string()).unwrap().filter(&RECENT).unwrap().log_likelihood,
            fit.log_likelihood,
            1e-6,
        );
    }
    let held = Estimator::hjm(&sde(VASICEK)).hold("theta", 0.1).fit(&RECENT).unwrap();
    assert_eq!((estimate(&held, "theta"), held.criteria.as_ref().unwrap().parameters), (0.1, 5));
}

#[test]
fn more_shocks_than_states_are_one_model_with_fewer() {
    let [one, two] =
        [VASICEK, "dr = -k*r*dt + s*dW1 + q*dW2"].map(|own| Estimator::hjm(&sde(own)).fit(&RECENT).unwrap());
    assert_close(two.log_likelihood, one.log_likelihood, 1e-3);
    assert_close(estimate(&two, "s").hypot(estimate(&two, "q")), estimate(&one, "sigma"), 1e-6);
}

#[test]
fn a_hidden_factor_is_recovered() {
    let model = sde("dr = -k*r*dt + s*dW; dh = -q*h*dt + u*dZ");
    let mut tree = json!(Estimator::hjm(&model).standard_errors(false).starts(2).fit(&RECENT).unwrap());
    // Historically, dr = (0.02 − 0.4 r + 3 h) dt + 0.01 dW and dh = −2 h dt + 0.01 dZ.
    let truth = json!({
        "blocks": [1], "k": [0.1], "kinf": 0.006, "omega": [[0.01]], "named": { "k": 0.1, "s": 0.01 }, "sigma": 0.0005,
        "lambda1": [-1.4], "lambda2": [[30.0, -300.0]],
        "unspanned": { "macros": 0, "drift": [0.0], "matrix": [[0.0, -2.0]], "shocks": [[0.0, 0.01]] },
    });
    tree["parameters"] = truth;
    let truth = Fit::from_json(&tree.to_string()).unwrap();
    let panel = truth.simulate_panel(1200, 3).unwrap();
    let (free, plain) =
        (Estimator::hjm(&model).fit(&panel).unwrap(), Estimator::hjm(&sde(VASICEK)).fit(&panel).unwrap());
    let fit = Estimator::hjm(&model).hold("unspanned.matrix[1,1]", 0.0).fit(&panel).unwrap();
    let all = [
        truth.filter(&panel).unwrap().log_likelihood.max(plain.log_likelihood),
        fit.log_likelihood,
        free.log_likelihood + 1e-3,
    ];
    assert!(all.is_sorted(), "{all:?}");
    assert_eq!(free.criteria.as_ref().unwrap().parameters, plain.criteria.as_ref().unwrap().parameters + 3);
    let find = |name: &str| fit.estimates.iter().find(|own| own.name == name).unwrap();
    for (name, value) in [("lambda2[1,2]", 300.0), ("unspanned.matrix[1,2]", 2.0), ("k", 0.1)] {
        assert_close(find(name).value.abs(), value, 3.0 * find(name).standard_error.unwrap());
    }
    assert_eq!(fit.filter(&panel).unwrap().state_names, ["r", "h"]);
    assert_sound(&fit, &panel);
}

#[test]
fn history_gives_back_the_volatility_that_made_it() {
    let truth = json!({ "blocks": [1], "k": [0.2], "kinf": 0.01, "omega": [[0.012]], "lambda1": [0.0], "lambda2": [[0.0]], "sigma": 1e-6 });
    let panel = hjm_fit(&truth).simulate_panel(3000, 1).unwrap();
    let mut options = ApproximationOptions::default();
    options.factors = Some(1);
    let found = options.of_panel(&panel, &Monitor::default()).unwrap();
    let function: hjmkit::algebra::ExpPoly = found.volatility[0].parse().unwrap();
    let [short, long] = [0.0, 5.0].map(|x| function.evaluate(x, &[]).unwrap());
    assert_eq!(found.states, 1);
    // Three standard errors of a volatility from so many changes.
    assert_close(short, 0.012, 0.012 * 3.0 / 6000f64.sqrt());
    assert_close(long / short, (-1f64).exp(), 1e-4);
}

#[test]
fn a_model_with_numbers_is_fitted_and_simulated() {
    // Its history state explodes unless the prices of risk answer it.
    let model = Model::from_volatility(&["0.02*exp(-0.05*x) - 0.024*exp(-0.9*x)"]).unwrap();
    assert!(Estimator::hjm(&model).fit(&RECENT).unwrap().historical_roots.iter().all(|root| root.re < 0.0));
    let mut scenario = Scenario::default();
    (scenario.measure, scenario.steps, scenario.paths, scenario.maturities) = (Measure::Q, 24, 4000, vec![5.0]);
    let ends = model
        .simulate(&ZeroCurve::flat(0.04).unwrap(), &scenario)
        .unwrap()
        .map(Result::unwrap)
        .filter(|own| own.step == 24);
    let (mean, error) =
        mean_and_error(&Vec::from_iter(ends.map(|own| own.discount.unwrap() * (-5.0 * own.yields[0]).exp())));
    assert_close(mean, (-0.28f64).exp(), 3.0 * error);
}
