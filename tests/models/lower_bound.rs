//! Shadow-rate models: their yields, their filter, and everything that uses them.

use std::sync::LazyLock;

use hjmkit::analysis::{Measure, Scenario, SimulatedDate};
use hjmkit::data::{Date, Panel};
use hjmkit::estimate::{BoundFilter, Estimator, Fit, LowerBound, Preset};
use hjmkit::model::{DiscreteModel, Errors, Family};
use hjmkit::realization::{Form, Model};
use nalgebra::{Matrix2, Vector2};
use serde_json::{Value, json};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::command::output;
use crate::common::*;

pub const KRIPPNER_MATURITIES: [f64; 9] = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 30.0];
pub const KRIPPNER_BOUND: f64 = 0.001388928;

/// The file of Krippner's (2015) two-factor model with these historical dynamics and errors.
pub fn krippner(reversion: Matrix2<f64>, mean: Vector2<f64>, sigmas: [f64; 9]) -> Value {
    let (k, s1, s2, rho) = (0.312788078, 0.009752638, 0.013693852, -0.721295197_f64);
    let omega = Matrix2::new(s1, 0.0, rho * s2, s2 * (1.0 - rho * rho).sqrt());
    let back = omega.try_inverse().unwrap();
    let (lambda1, lambda2) = (-back * reversion * mean, back * (Matrix2::new(0.0, 0.0, 0.0, -k) + reversion));
    let rows = |matrix: Matrix2<f64>| [0, 1].map(|i| [matrix[(i, 0)], matrix[(i, 1)]]);
    json!({
        "format_version": 2, "family": "hjm", "lower_bound": KRIPPNER_BOUND,
        "parameters": {
            "blocks": [1, 1], "k": [0.0, k], "kinf": 0.0, "omega": rows(omega), "lambda1": lambda1.as_slice(),
            "lambda2": rows(lambda2), "sigma": sigmas[0], "sigmas": sigmas,
        },
        "sample": {
            "from": "1994-12-31", "to": "2015-11-30", "dates": 252, "observations": 1, "frequency": "monthly",
            "maturities": KRIPPNER_MATURITIES, "macros": [], "typical_yield": 0.03, "checksum": "",
        },
    })
}

fn load(file: &Value) -> Fit {
    Fit::from_json(&file.to_string()).unwrap()
}

fn quiet_krippner() -> Value {
    krippner(Matrix2::new(0.1, 0.0, 0.0, 0.3), Vector2::new(0.04, -0.01), [1e-7; 9])
}

fn one_date(rates: [f64; 9]) -> Panel {
    Panel::new(vec![Date::constant(2013, 4, 30)], KRIPPNER_MATURITIES.to_vec(), vec![rates.map(Some).to_vec()]).unwrap()
}

/// Independent: Krippner's yields at a level of 4% and a slope of −6%, by adaptive quadrature.
fn deep_curve() -> Panel {
    one_date(
        [0.138894, 0.139490, 0.164556, 0.378221, 0.701063, 1.328832, 1.815280, 2.309476, 2.883540].map(|y| y / 100.0),
    )
}

/// Two factors whose shadow rate spends years below a bound of a quarter of a percent.
static TRUTH: LazyLock<Fit> = LazyLock::new(|| {
    let parameters = json!({
        "blocks": [1, 1], "k": [0.05, 0.8], "kinf": 0.003, "omega": [[0.009, 0.0], [-0.004, 0.012]],
        "lambda1": [0.3, 0.1], "lambda2": [[15.0, 0.0], [3.0, 0.0]], "sigma": 0.0004,
    });
    load(&json!({ "format_version": 2, "family": "hjm", "parameters": parameters, "lower_bound": 0.0025 }))
});

static FLOORED: LazyLock<Panel> =
    LazyLock::new(|| TRUTH.simulate_panel(200, 1).unwrap().select(&[1.0, 2.0, 3.0, 5.0]).unwrap());

fn paths(fit: &Fit, panel: &Panel, change: impl FnOnce(&mut Scenario)) -> Vec<SimulatedDate> {
    let mut scenario = Scenario::default();
    (scenario.paths, scenario.maturities) = (4000, vec![0.25]);
    change(&mut scenario);
    fit.simulate(&scenario, Some(panel)).unwrap().map(Result::unwrap).collect()
}

#[track_caller]
fn assert_mean(draws: &[f64], expected: f64) {
    let (mean, error) = mean_and_error(draws);
    assert_close(mean, expected, 4.0 * error);
}

#[test]
fn the_yields_are_those_of_krippner() {
    let (panel, fit) = (deep_curve(), load(&quiet_krippner()));
    let filtered = fit.filter(&panel).unwrap();
    // The reference has six decimals of a percent.
    assert_all_close(&filtered.fitted[0], &numbers(&json!(panel.yields())), 2e-8);
    assert_all_close(&filtered.states[0], &[0.04, -0.06], 2e-7);
    assert_close(filtered.shadow_rate.unwrap()[0], -0.02, 2e-7);
}

#[test]
fn forward_rates_follow_the_closed_form_that_is_derived() {
    let derived = Model::open("vasicek").unwrap().derive(&Form::Base).unwrap().w_squared;
    assert_eq!(derived, ["sigma^2*(1 - exp(-2*kappa*x))/(2*kappa)".parse().unwrap()]);
    let (k, sigma, state, bound, maturities) = (0.2, 0.01, -0.01, 0.001, vec![0.5, 2.0, 10.0]);
    // Independent: Vasicek's forward rate, and the formula with the width above.
    let forward = |&u: &f64| {
        let shadow = state * (-k * u).exp() - 0.5 * (sigma * (1.0 - (-k * u).exp()) / k).powi(2);
        let w = sigma * ((1.0 - (-2.0 * k * u).exp()) / (2.0 * k)).sqrt();
        let z = (shadow - bound) / w;
        Some(bound + w * (z * Normal::standard().cdf(z) + Normal::standard().pdf(z)))
    };
    let rates = vec![maturities.iter().map(forward).collect::<Vec<_>>()];
    let panel = Panel::from_forward_rates(vec![Date::constant(2013, 4, 30)], maturities, rates.clone()).unwrap();
    let parameters = json!({ "blocks": [1], "k": [k], "kinf": 0.0, "omega": [[sigma]], "lambda1": [0.0], "lambda2": [[0.0]], "sigma": 1e-9 });
    let fit = load(&json!({
        "format_version": 2, "family": "hjm", "parameters": parameters, "lower_bound": bound, "method": { "forward_rates": true },
    }));
    let filtered = fit.filter(&panel).unwrap();
    assert_all_close(&filtered.fitted[0], &numbers(&json!(rates)), 1e-11);
    assert_close(filtered.shadow_rate.unwrap()[0], state, 1e-10);
    assert_refused(fit.filter(&deep_curve()), "--quote forward");
}

#[test]
fn a_bound_far_below_the_data_gives_the_gaussian_fit() {
    let panel = PANEL.select(&[0.25, 1.0, 3.0, 5.0]).unwrap().between(Some(PANEL.dates()[400]), None).unwrap();
    for estimator in [blocks(&[1, 1], 2), Estimator::discrete(&DiscreteModel::jsz(2)).errors(Errors::Common)] {
        let estimator = estimator.starts(1).standard_errors(false);
        let (plain, bounded) =
            (estimator.fit(&panel).unwrap(), estimator.lower_bound(LowerBound::Fixed(-0.5)).fit(&panel).unwrap());
        assert_close(bounded.log_likelihood, plain.log_likelihood, 1e-4);
        let [own, other] = [&bounded, &plain].map(|fit| fit.premia(&panel, &["5y".parse().unwrap()]).unwrap());
        assert_all_close(&own.term_premium.concat(), &other.term_premium.concat(), 2e-5);
        assert_refused(plain.likelihood_ratio(&bounded), "");
    }
}

#[test]
fn a_bound_is_estimated_with_the_other_parameters() {
    let fit = blocks(&[1, 1], 2).lower_bound(LowerBound::Estimated).fit(&FLOORED).unwrap();
    let truth = [
        ("k1", 0.05),
        ("k2", 0.8),
        ("kinf", 0.003),
        ("Omega1", 0.009),
        ("Omega2", -0.004),
        ("Omega3", 0.012),
        ("sigma", 0.0004),
        ("lower_bound", 0.0025),
    ];
    assert_recovered(&fit, |name| truth.iter().find(|entry| entry.0 == name).map(|entry| entry.1));
    assert_close(fit.lower_bound.unwrap(), 0.0025, 3e-4);
    assert_sound(&fit, &FLOORED);
    let fixed =
        blocks(&[1, 1], 2).lower_bound(LowerBound::Fixed(0.0)).starts(1).standard_errors(false).fit(&FLOORED).unwrap();
    let test = fixed.likelihood_ratio(&fit).unwrap();
    assert!(test.degrees_of_freedom == 1 && test.p_value < 1e-3, "{test:?}");
    let gaussian = blocks(&[1, 1], 2).fit(&FLOORED).unwrap();
    // The Gaussian model lacks one parameter, and a gain of 10 is beyond any usual level of the χ² test.
    assert!(gaussian.log_likelihood < fit.log_likelihood - 10.0);
    assert!(
        gaussian.warnings.iter().any(|warning| warning.message.contains("--lower-bound")),
        "{:?}",
        gaussian.warnings
    );
}

#[test]
fn every_kind_of_bounded_model_has_an_exact_gradient() {
    let short = FLOORED.between(None, Some(FLOORED.dates()[79])).unwrap();
    let with_holes = altered(&short, |t, j, y| Some(y).filter(|_| (7 * t + j) % 31 > 1 && t != 40));
    let forwards =
        Panel::from_forward_rates(short.dates().to_vec(), short.maturities().to_vec(), short.yields().to_vec())
            .unwrap();
    let (fixed, jsz) = (LowerBound::Fixed(0.0025), Estimator::discrete(&DiscreteModel::jsz(2)));
    let path = LowerBound::Path(vec![(short.dates()[0], 0.0025), (short.dates()[30], 0.001)]);
    let hump = Model::from_volatility(&["a*exp(-k*x)", "(b + c*x)*exp(-h*x)"]).unwrap();
    let cases = [
        (blocks(&[1, 1], 2).lower_bound(fixed.clone()).bound_filter(BoundFilter::Extended), &with_holes),
        (blocks(&[1, 1], 2).lower_bound(path).errors(Errors::Diagonal), &short),
        (blocks(&[1, 1], 2).lower_bound(fixed.clone()).preset(Preset::Forecast), &short),
        // The one start of seed 0 ends on a lower ridge, where rounding leaves 1e-3 in the likelihood and swamps a difference.
        (Estimator::hjm(&hump).lower_bound(fixed.clone()).seed(2), &short),
        (jsz.clone().lower_bound(LowerBound::Estimated), &with_holes),
        (jsz.lower_bound(fixed), &forwards),
    ];
    for (estimator, panel) in cases {
        assert_sound(&estimator.starts(1).standard_errors(false).fit(panel).unwrap(), panel);
    }
}

#[test]
fn the_formula_is_within_basis_points_of_simulated_prices() {
    let (panel, fit) = (deep_curve(), load(&quiet_krippner()));
    let all = paths(&fit, &panel, |scenario| (scenario.measure, scenario.steps) = (Measure::Q, 60));
    // Independent: the price of a bond is the mean discount factor of the bounded short rate.
    for (j, steps) in [(2, 12), (3, 24), (5, 60)] {
        let discounts: Vec<f64> = all.iter().filter(|date| date.step == steps).flat_map(|date| date.discount).collect();
        let ((price, error), years) = (mean_and_error(&discounts), KRIPPNER_MATURITIES[j]);
        // Up to five years, the formula itself is off by under a basis point.
        assert_close(-price.ln() / years, panel.yields()[0][j].unwrap(), 4.0 * error / years + 1e-4);
        assert!(discounts.iter().all(|&discount| discount < (-KRIPPNER_BOUND * years).exp() + 1e-12));
    }
}

#[test]
fn forecasts_premia_and_the_lift_off_match_simulated_paths() {
    let (panel, fit) = (deep_curve(), load(&quiet_krippner()));
    let all = paths(&fit, &panel, |scenario| scenario.steps = 36);
    assert!(all.iter().all(|date| date.yields[0] > KRIPPNER_BOUND - 1e-9));
    let forecast = fit.forecast(&panel, &[2.0], &[0.25], 0.8).unwrap();
    let later: Vec<f64> = all.iter().filter(|date| date.step == 24).map(|date| date.yields[0]).collect();
    assert_mean(&later, forecast.mean[0][0]);
    assert_close(mean_and_error(&later).1 * 4000f64.sqrt() / forecast.standard_deviation[0][0], 1.0, 0.05);
    assert_mean(&later.iter().map(|&rate| f64::from(rate < forecast.upper[0][0])).collect::<Vec<_>>(), 0.9);
    assert_close(forecast.lower[0][0], KRIPPNER_BOUND, 1e-5);

    let shadow = |date: &SimulatedDate| date.state[0] + date.state[1];
    let lift_off = forecast.lift_off.unwrap();
    for months in [12, 36] {
        let has_lifted =
            |path: &[SimulatedDate]| f64::from(path[..months].iter().any(|date| shadow(date) > KRIPPNER_BOUND));
        assert_mean(&all.chunks(36).map(has_lifted).collect::<Vec<_>>(), lift_off.probability[months - 1]);
    }
    assert!(lift_off.lower < lift_off.median && lift_off.median < lift_off.upper);

    // The mean short rate of a path, by the trapezoid rule from its start at the bound.
    let average = |path: &[SimulatedDate]| {
        let rates: Vec<f64> = path.iter().map(|date| shadow(date).max(KRIPPNER_BOUND)).collect();
        (rates.iter().sum::<f64>() + 0.5 * (KRIPPNER_BOUND - rates[35])) / 36.0
    };
    let premia = fit.premia(&panel, &["3y".parse().unwrap()]).unwrap();
    assert_mean(&all.chunks(36).map(average).collect::<Vec<_>>(), premia.expected[0][0]);
    assert_close(premia.expected[0][0] + premia.term_premium[0][0] + premia.convexity[0][0], 0.00701063, 2e-8);
}

#[test]
fn a_bound_that_moves_comes_from_a_file() {
    let folder = tempfile::tempdir().unwrap();
    // Lowering all the yields and the bound alike from some date on would be a jump of the level, so the bound alone moves.
    let (first, change) = (FLOORED.dates()[0], FLOORED.dates()[100]);
    std::fs::write(folder.path().join("bound.csv"), format!("date,floor\n{first},0.25\n{change},-0.1\n")).unwrap();
    let rows = FLOORED.dates().iter().zip(FLOORED.yields());
    let line = |(date, row): (&Date, &Vec<Option<f64>>)| {
        format!("{date},{}\n", row.iter().flatten().map(|y| format!("{}%", 100.0 * y)).collect::<Vec<_>>().join(","))
    };
    std::fs::write(folder.path().join("y.csv"), "date,1y,2y,3y,5y\n".to_string() + &rows.map(line).collect::<String>())
        .unwrap();
    output(folder.path(), "fit y.csv --blocks 1,1 --lower-bound bound.csv --starts 1 -o fit.json --report fit.html");
    assert!(std::fs::read_to_string(folder.path().join("fit.html")).unwrap().contains("The shadow rate"));
    std::fs::remove_file(folder.path().join("bound.csv")).unwrap();
    let filtered: Value = serde_json::from_str(&output(folder.path(), "filter fit.json y.csv --format json")).unwrap();
    assert_eq!(numbers(&filtered["lower_bound"])[99..101], [0.0025, -0.001]);
    assert_eq!(numbers(&filtered["shadow_rate"]).len(), 200);
}

#[test]
fn what_cannot_take_a_bound_refuses_it() {
    let bounded = |estimator: Estimator, value: f64| estimator.lower_bound(LowerBound::Fixed(value)).fit(&FLOORED);
    assert_refused(bounded(blocks(&[1, 1], 2), 0.25), "0.25%");
    assert_refused(bounded(blocks(&[1, 1], 2).concentrated(true), 0.0), "--concentrated");
    let free = crate::discrete::with(DiscreteModel::conditional_mean(2), json!({ "loadings": "free" }));
    assert_refused(bounded(Estimator::discrete(&free), 0.0), "no short rate for a bound");
    assert_refused(bounded(Estimator::discrete(&DiscreteModel::jsz(2)).errors(Errors::Exact), 0.0), "--errors exact");
    assert_refused(bounded(Estimator::acm(2), 0.0), "--lower-bound");
    assert_refused(
        blocks(&[1], 1).lower_bound(LowerBound::File("quarter".into())).fit(&FLOORED),
        "no rate and no file",
    );
    assert_refused(blocks(&[1], 1).bound_filter(BoundFilter::Extended).fit(&FLOORED), "--lower-bound");
    assert_refused(TRUTH.pricer(&FLOORED), "without --lower-bound");
    assert_refused(TRUTH.responses(&[1.0], &[1.0]), "without --lower-bound");
    assert_refused(TRUTH.convert(Family::Companion), "hjm");
}

#[test]
fn a_file_may_state_the_start_of_the_filter() {
    let with_start = |covariance: Value| {
        let mut file = krippner(Matrix2::new(0.1, 0.0, 0.0, 0.3), Vector2::new(0.04, -0.01), [1e-3; 9]);
        file["first_state"] = json!({ "mean": [0.03, -0.02], "covariance": covariance });
        Fit::from_json(&file.to_string())
    };
    // A start that is all but certain leaves the data no say.
    let filtered = with_start(json!([[1e-18, 0], [0, 1e-18]])).unwrap().filter(&deep_curve()).unwrap();
    assert_all_close(&filtered.states[0], &[0.03, -0.02], 1e-10);
    assert_refused(with_start(json!([[1, 2], [2, 1]])), "positive definite");
    assert_refused(with_start(json!([[1]])), "first_state.covariance");
}
