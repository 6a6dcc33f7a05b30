//! The discrete-time families.

use hjmkit::data::Panel;
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::model::{DiscreteModel, Errors, Family, Loadings, Observable, Roots};
use nalgebra::{DMatrix, DVector};
use serde_json::{Value, json};

use crate::common::*;

/// A model with some of its fields replaced.
pub fn with(model: DiscreteModel, changes: Value) -> DiscreteModel {
    let mut tree = json!(model);
    changes.as_object().unwrap().iter().for_each(|(key, value)| tree[key] = value.clone());
    serde_json::from_value(tree).unwrap()
}

pub fn fit(model: &DiscreteModel, panel: &Panel) -> Fit {
    Estimator::discrete(model).fit(panel).unwrap()
}

pub fn table_one() -> Fit {
    Fit::load("examples/studies/radwanski-table-1.json").unwrap()
}

fn few_yields() -> Panel {
    PANEL.select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap()
}

#[test]
fn every_family_has_an_exact_gradient_and_reloads() {
    let (panel, jsz, conditional) = (few_yields(), DiscreteModel::jsz(2), DiscreteModel::conditional_mean(2));
    let models = [
        jsz.clone(),
        with(jsz.clone(), json!({ "roots": Roots::Repeated, "errors": Errors::Common })),
        with(DiscreteModel::jsz(3), json!({ "roots": Roots::Complex })),
        with(jsz.clone(), json!({ "exact": [1.0, 10.0], "lags": 3 })),
        with(jsz, json!({ "ma_rank": 2 })),
        with(conditional.clone(), json!({ "ma_rank": 1, "errors": Errors::Diagonal })),
        with(conditional, json!({ "loadings": Loadings::TwoStep })),
    ];
    models.iter().for_each(|model| assert_sound(&fit(model, &panel), &panel));
    let annual = table_one().simulate_panel(400, 1).unwrap();
    for changes in [json!({}), json!({ "steady_state": false }), json!({ "errors": Errors::Exact })] {
        assert_sound(&fit(&with(DiscreteModel::companion(3), changes), &annual), &annual);
    }
}

#[test]
fn every_family_is_recovered_from_a_long_sample() {
    // The factors of these two are chosen yields and forward rates, so all their parameters mean the same in any sample.
    let exact = with(DiscreteModel::jsz(2), json!({ "exact": [1.0, 10.0], "ma_rank": 2 }));
    let conditional =
        with(DiscreteModel::conditional_mean(2), json!({ "errors": Errors::Exact, "exact": [0.25, 5.0] }));
    let companion = DiscreteModel::companion(3);
    let annual = table_one().simulate_panel(3000, 2).unwrap();
    for (model, data) in [(exact, few_yields()), (conditional, few_yields()), (companion, annual)] {
        let truth = fit(&model, &data);
        let again = fit(&model, &truth.simulate_panel(4000, 3).unwrap());
        assert_recovered(&again, |name| Some(estimate(&truth, name)));
    }
}

#[test]
fn the_companion_and_the_jsz_form_are_one_model() {
    let panel = table_one().simulate_panel(500, 4).unwrap();
    let (companion, jsz) = (table_one(), table_one().convert(Family::Jsz).unwrap());
    // Published: Radwański, Table 1, panel E.
    assert_all_close(
        &jsz.risk_neutral_roots.iter().map(|root| root.re).collect::<Vec<_>>(),
        &[0.922, 0.658, -2.807],
        1e-3,
    );
    let expected = companion.filter(&panel).unwrap();
    for other in [jsz.convert(Family::Companion).unwrap(), jsz] {
        let found = other.filter(&panel).unwrap();
        assert_close(found.log_likelihood, expected.log_likelihood, 1e-6);
        assert_all_close(&found.fitted[499], &expected.fitted[499], 1e-12);
    }
    let (panel, model) = (few_yields(), DiscreteModel::jsz(2));
    let by_roots = fit(&model, &panel);
    assert_close(
        by_roots.convert(Family::Companion).unwrap().filter(&panel).unwrap().log_likelihood,
        by_roots.log_likelihood,
        1e-5,
    );
}

#[test]
fn a_companion_model_with_a_monthly_step_reaches_the_maximum_of_its_roots() {
    let by_roots =
        with(DiscreteModel::jsz(3), json!({ "errors": Errors::Common, "observable": Observable::LogPrices }));
    let companion = with(DiscreteModel::companion(3), json!({ "steady_state": false }));
    assert!(fit(&companion, &PANEL).log_likelihood > fit(&by_roots, &PANEL).log_likelihood - 0.01);
}

fn matrix(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_row_slice(rows.len(), rows[0].len(), &rows.concat())
}

#[test]
fn the_steady_state_representation_is_the_converged_filter() {
    let (panel, model) = (
        few_yields(),
        with(DiscreteModel::conditional_mean(2), json!({ "ma_rank": 1, "observable": Observable::Yields })),
    );
    let fit = fit(&model, &panel);
    let form = fit.representation.as_ref().unwrap();
    let (sigma, observed) =
        (matrix(&form.sigma), |t: usize| DVector::from_iterator(5, panel.yields()[t].iter().flatten().copied()));
    let gain = matrix(&form.sigma_mean) * sigma.clone().try_inverse().unwrap();
    let step = |mean: DVector<f64>, t| {
        &mean + DVector::from_vec(form.k0.clone()) + matrix(&form.k1) * &mean + &gain * (observed(t) - &mean)
    };
    let forecast = fit.forecast(&panel, &[1.0 / 12.0], panel.maturities(), 0.9).unwrap();
    assert_all_close((0..panel.dates().len()).fold(observed(0), step).as_slice(), &forecast.mean[0], 1e-10);
    assert_all_close(
        (&sigma * sigma.transpose()).diagonal().map(f64::sqrt).as_slice(),
        &forecast.standard_deviation[0],
        1e-10,
    );
    let theta = DMatrix::identity(5, 5) + matrix(&form.k1) - &gain;
    assert_all_close(theta.as_slice(), (matrix(&form.theta_errors) + matrix(&form.theta_factors)).as_slice(), 1e-9);
}

#[test]
fn without_theta_and_errors_it_is_the_least_squares_autoregression() {
    let panel = PANEL.select(&[1.0, 5.0]).unwrap();
    let fit = fit(
        &with(
            DiscreteModel::conditional_mean(2),
            json!({ "ma_rank": 0, "errors": Errors::Exact, "observable": Observable::Yields }),
        ),
        &panel,
    );
    let (dates, cell) = (panel.dates().len() - 1, |t: usize, j: usize| panel.yields()[t][j].unwrap());
    let (before, after) = (
        DMatrix::from_fn(dates, 3, |t, j| if j == 0 { 1.0 } else { cell(t, j - 1) }),
        DMatrix::from_fn(dates, 2, |t, j| cell(t + 1, j)),
    );
    let residuals =
        &after - &before * (before.transpose() * &before).try_inverse().unwrap() * (before.transpose() * &after);
    let covariance = residuals.transpose() * &residuals / dates as f64;
    assert_close(
        fit.log_likelihood,
        -0.5 * dates as f64 * (covariance.determinant().ln() + 2.0 + 2.0 * std::f64::consts::TAU.ln()),
        1e-5,
    );
    assert_all_close(&fit.representation.as_ref().unwrap().theta.concat(), &[0.0; 4], 1e-9);
}

#[test]
fn a_model_never_scores_below_one_that_it_nests() {
    let panel = few_yields();
    let at = |rank: usize, errors: Errors| {
        fit(&with(DiscreteModel::conditional_mean(2), json!({ "ma_rank": rank, "errors": errors })), &panel)
    };
    let chain = [at(0, Errors::Common), at(1, Errors::Common), at(2, Errors::Common), at(2, Errors::Diagonal)];
    for (pair, freedom) in chain.windows(2).zip([3, 1, 4]) {
        let test = pair[0].likelihood_ratio(&pair[1]).unwrap();
        assert!(test.statistic > -1e-6 && test.degrees_of_freedom == freedom, "{test:?}");
    }
}

#[test]
fn the_bias_correction_removes_kendalls_bias() {
    // Published: least squares understates an autoregressive root by about (1 + 3 root) / T (Kendall 1954).
    // That is the first term of an expansion, so the root is kept away from one. The next is a tenth of it or less.
    let vasicek = hjm_fit(
        &json!({ "blocks": [1], "k": [0.2], "kinf": 0.01, "omega": [[0.02]], "lambda1": [0], "lambda2": [[200]], "sigma": 1e-5 }),
    );
    let change = |seed: u64| {
        let panel = vasicek.simulate_panel(121, seed).unwrap();
        let [plain, corrected] = [false, true].map(|on| {
            let model = with(DiscreteModel::jsz(1), json!({ "bias_correction": on }));
            Estimator::discrete(&model).seed(seed).starts(1).fit(&panel).unwrap().historical_roots[0].re
        });
        (corrected - plain) * 120.0 / (1.0 + 3.0 * corrected)
    };
    let (mean, error) = mean_and_error(&(0..60).map(change).collect::<Vec<_>>());
    assert_close(mean, 1.0, 3.0 * error);
    assert!(error < 0.03, "{error}");
}

#[test]
fn a_maximum_with_a_singular_covariance_says_so_and_has_standard_errors() {
    let mut tree = json!(table_one());
    tree["parameters"]["covariance"] = json!([[4e-6, 2e-6, 0.0], [2e-6, 2e-6, 1e-6], [0.0, 1e-6, 1e-6]]);
    let truth = Fit::from_json(&tree.to_string()).unwrap();
    let fits = (0..6).map(|seed| fit(&DiscreteModel::companion(3), &truth.simulate_panel(600, seed).unwrap()));
    let singular: Vec<Fit> = fits.filter(|fit| fit.warnings.iter().any(|w| w.message.contains("singular"))).collect();
    assert!(
        !singular.is_empty() && singular.iter().all(|fit| fit.estimates[0].standard_error.is_some()),
        "{singular:?}"
    );
}

#[test]
fn a_macro_series_enters_the_autoregression_alone() {
    let panel = crate::hjm::with_leading_series(&PANEL).between(None, Some(PANEL.dates()[500])).unwrap();
    let fit = fit(&DiscreteModel::jsz(2), &panel);
    assert_eq!((fit.historical_roots.len(), fit.risk_neutral_roots.len()), (3, 2));
    let news = fit.estimates.iter().find(|estimate| estimate.name == "transition[1,3]").unwrap();
    assert!(news.value > 10.0 * news.standard_error.unwrap(), "{news:?}");
    assert_sound(&fit, &panel);
}

#[test]
fn options_and_data_that_do_not_apply_are_refused() {
    let attempt = |model: DiscreteModel, changes| Estimator::discrete(&with(model, changes)).fit(&PANEL);
    assert_refused(attempt(DiscreteModel::jsz(3), json!({ "lags": 2, "ma_rank": 1 })), "--lags");
    assert_refused(attempt(DiscreteModel::jsz(3), json!({ "exact": [1.0, 2.0, 5.0] })), "no 2y yield");
    assert_refused(attempt(DiscreteModel::jsz(3), json!({ "maturity_step": 1.0 })), "multiples of its maturity step");
    assert_refused(
        attempt(DiscreteModel::jsz(3), json!({ "errors": Errors::Common, "bias_correction": true })),
        "--bias-correction",
    );
    assert_refused(attempt(DiscreteModel::companion(3), json!({ "roots": Roots::Complex })), "--roots");
    assert_refused(attempt(DiscreteModel::conditional_mean(3), json!({ "ma_rank": 4 })), "--ma-rank");
    assert_refused(MARKOV.convert(Family::Jsz), "only a discrete-time fit");
}
