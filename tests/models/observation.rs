//! Blocks of observations together: par yields, and what a bound, forward rates and persistent errors combine with.

use hjmkit::data::{Date, Panel};
use hjmkit::estimate::{Estimator, Fit, LowerBound};
use hjmkit::model::{DiscreteModel, Errors, Observable};
use nalgebra::{Matrix4, Vector4};
use serde_json::json;

use crate::common::*;
use crate::discrete::with;
use crate::hjm::with_leading_series;

fn yields() -> Panel {
    PANEL.select(&[0.25, 1.0, 3.0, 5.0]).unwrap().between(Some(PANEL.dates()[450]), None).unwrap()
}

/// The same numbers, taken as par yields.
fn par() -> Panel {
    let own = yields();
    Panel::from_par_yields(own.dates().to_vec(), own.maturities().to_vec(), own.yields().to_vec(), 2).unwrap()
}

fn quick(estimator: Estimator) -> Estimator {
    estimator.starts(1).standard_errors(false)
}

fn conditional_mean(factors: usize) -> Estimator {
    Estimator::discrete(&with(DiscreteModel::conditional_mean(factors), json!({ "loadings": "joint" })))
}

fn companion(factors: usize) -> Estimator {
    Estimator::discrete(&DiscreteModel::companion(factors))
}

#[test]
fn the_likelihood_of_par_yields_is_that_of_a_scalar_iterated_filter() {
    // Independent: Vasicek's bond prices in closed form, a sum over coupons, and slopes by differences.
    let (panel, quotes) = (par(), yields());
    let fit = quick(blocks(&[1], 1)).hold("k1", 0.1).observable(Observable::Par).fit(&panel).unwrap();
    let k = 0.1;
    let [kinf, omega, lambda1, lambda2, sigma] =
        ["kinf", "Omega1", "lambda1[1]", "lambda2[1,1]", "sigma"].map(|name| estimate(&fit, name));
    let price = |r: f64, t: f64| {
        let b = -(-k * t).exp_m1() / k;
        ((kinf / k - omega * omega / (2.0 * k * k)) * (b - t) - omega * omega * b * b / (4.0 * k) - b * r).exp()
    };
    let quoted = |r: f64| {
        Vector4::from([0.25_f64, 1.0, 3.0, 5.0].map(|end| {
            let dates = (0..10).map(|i| end - 0.5 * f64::from(i)).filter(|&date| date > 0.0);
            (1.0 - price(r, end)) / dates.map(|date| date.min(0.5) * price(r, date)).sum::<f64>()
        }))
    };
    let speed = k + omega * lambda2;
    let (mean, stationary) = ((kinf - omega * lambda1) / speed, omega * omega / (2.0 * speed));
    let (kept, filtered) = ((-speed / 12.0).exp(), fit.filter(&panel).unwrap());
    let (mut predicted, mut variance, mut total) = (mean, stationary, 0.0);
    for (row, fitted) in quotes.yields().iter().zip(&filtered.fitted) {
        let (seen, mut state) = (Vector4::from_iterator(row.iter().flatten().copied()), predicted);
        let (mut density, mut left) = (0.0, 0.0);
        for _ in 0..20 {
            let slope = (quoted(state + 1e-5) - quoted(state - 1e-5)) / 2e-5;
            let surprise = seen - quoted(state) - slope * (predicted - state);
            let covariance = slope * slope.transpose() * variance + Matrix4::identity() * sigma * sigma;
            let precision = covariance.try_inverse().unwrap();
            state = predicted + variance * slope.dot(&(precision * surprise));
            left = variance * (1.0 - variance * slope.dot(&(precision * slope)));
            density = -0.5
                * ((covariance * std::f64::consts::TAU).determinant().ln() + surprise.dot(&(precision * surprise)));
        }
        assert_all_close(fitted, quoted(state).as_slice(), 1e-8);
        total += density;
        (predicted, variance) = (mean + kept * (state - mean), kept * kept * (left - stationary) + stationary);
    }
    assert_close(fit.log_likelihood, total, 1e-4);
}

#[test]
fn a_model_is_recovered_from_its_par_yields_and_a_scenario_meets_its_condition() {
    let truth = quick(blocks(&[1, 1], 2)).observable(Observable::Par).fit(&par()).unwrap();
    let simulated = truth.simulate_panel(200, 1).unwrap();
    let fit = blocks(&[1, 1], 2).starts(1).observable(Observable::Par).fit(&simulated).unwrap();
    assert_recovered(&fit, |name| Some(estimate(&truth, name)));
    let scenario = crate::scenarios::given(&truth, &par(), &[1.0], &[5.0], &["5y@12m=10%"]).unwrap();
    assert_close(scenario.mean[0][0], 0.1, 1e-5);
    assert_refused(truth.filter(&yields()), "--quote par");
    assert_refused(blocks(&[1], 1).observable(Observable::Par).fit(&yields()), "these data are none");
}

#[test]
fn a_bound_far_below_the_data_gives_the_gaussian_fit_in_each_combination() {
    let cases = [
        (blocks(&[1, 1], 2), with_leading_series(&yields())),
        (Estimator::discrete(&DiscreteModel::jsz(1)).errors(Errors::Common), with_leading_series(&yields())),
        (companion(2), yields()),
        (conditional_mean(1), yields()),
        (blocks(&[1, 1], 2).observable(Observable::Par), par()),
    ];
    for (estimator, panel) in cases {
        let plain = quick(estimator.clone()).fit(&panel).unwrap();
        let bounded = quick(estimator).lower_bound(LowerBound::Fixed(-0.5)).fit(&panel).unwrap();
        assert_close(bounded.log_likelihood, plain.log_likelihood, 1e-4);
        let [own, other] = [&bounded, &plain].map(|fit| fit.forecast(&panel, &[1.0], &[1.0, 5.0], 0.9).unwrap());
        assert_all_close(&own.mean.concat(), &other.mean.concat(), 2e-5);
    }
}

#[test]
fn each_combination_has_an_exact_gradient() {
    let (own, floor) = (yields(), || LowerBound::Fixed(0.05));
    let forwards = Panel::from_forward_rates(own.dates().to_vec(), own.maturities().to_vec(), own.yields().to_vec());
    let (forwards, holes) = (forwards.unwrap(), altered(&own, |t, j, y| Some(y).filter(|_| (5 * t + j) % 23 != 9)));
    let cases = [
        (blocks(&[2], 1).observable(Observable::Par), par()),
        (blocks(&[1], 1).observable(Observable::Par).lower_bound(floor()), par()),
        (Estimator::discrete(&DiscreteModel::jsz(2)).observable(Observable::Par), par()),
        (blocks(&[1], 1).lower_bound(floor()), with_leading_series(&own)),
        (companion(1).lower_bound(floor()), yields()),
        (conditional_mean(1).lower_bound(floor()), holes.clone()),
        (blocks(&[1, 1], 2).errors(Errors::PersistentDiagonal), holes),
        (companion(1), forwards.clone()),
        (conditional_mean(1), forwards.clone()),
        (Estimator::discrete(&DiscreteModel::jsz(2)), forwards),
    ];
    for (estimator, panel) in cases {
        let fit = quick(estimator).fit(&panel).unwrap();
        assert_eq!(fit.format_version, 3, "{}", fit.model);
        assert_sound(&fit, &panel);
    }
}

#[test]
fn fits_of_version_3_give_their_likelihoods() {
    let cases = [
        ("par", par()),
        ("bound-macro", with_leading_series(&yields())),
        ("bound-companion", yields()),
        ("persistent-diagonal", yields()),
    ];
    for (name, panel) in cases {
        let path = format!("tests/formats/v3/fit-{name}.json");
        let fit = Fit::load(&path).unwrap();
        crate::formats::assert_kept(&serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap(), &json!(fit));
        assert_eq!(fit.format_version, 3, "{name}");
        assert_close(fit.filter(&panel).unwrap().log_likelihood, fit.log_likelihood, 1e-5);
    }
}

#[test]
fn a_sample_that_starts_at_the_bound_does_not_take_its_rates_for_shadow_rates() {
    // Bills paid 5.2% in September 1986.
    let panel = yields().between(Some(Date::constant(1986, 9, 1)), None).unwrap();
    let floor = LowerBound::Fixed(0.05);
    let [steady, exact] = [true, false].map(|is_steady| {
        let model = with(DiscreteModel::companion(1), json!({ "steady_state": is_steady }));
        quick(Estimator::discrete(&model)).lower_bound(floor.clone()).fit(&panel).unwrap().log_likelihood
    });
    assert_eq!(steady, exact);
}
