//! The continuous-time family: loadings, the likelihood, the search and standard errors.

use hjmkit::WarningKind;
use hjmkit::data::{Panel, Series};
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::model::{Bounds, CompiledModel};
use hjmkit::realization::{Form, Model};
use nalgebra::{DMatrix, DVector};
use serde_json::{Value, json};

use crate::common::*;

/// The model of a reference case, with the values of its names.
pub fn model_of(case: &Value) -> Model {
    let (sizes, omega) = (numbers(&case["blocks"]), case["omega"].as_array().unwrap());
    let factors = omega[0].as_array().unwrap().len();
    let entries = (0..factors).flat_map(|j| omega[j..].iter().map(move |row| row[j].as_f64().unwrap()));
    let roots = (1..).zip(numbers(&case["k"])).map(|(i, root)| (format!("k{i}"), root));
    let model = Model::from_blocks(&sizes.iter().map(|&size| size as usize).collect::<Vec<_>>(), factors).unwrap();
    model.with_values(roots.chain((1..).zip(entries).map(|(i, entry)| (format!("Omega{i}"), entry)))).unwrap()
}

fn values_of(case: &Value, compiled: &CompiledModel) -> Vec<f64> {
    let omega = case["omega"].as_array().unwrap();
    let entries = (0..omega[0].as_array().unwrap().len())
        .flat_map(|j| omega[j..].iter().map(move |row| row[j].as_f64().unwrap()));
    let (entries, roots): (Vec<f64>, _) = (entries.collect(), numbers(&case["k"]));
    let value = |name: &&str| {
        name.strip_prefix('k').map_or_else(
            || entries[name[5..].parse::<usize>().unwrap() - 1],
            |i| roots[i.parse::<usize>().unwrap() - 1],
        )
    };
    compiled.names().iter().map(value).collect()
}

#[test]
fn closures_match_the_reference_loadings_at_zero_merging_and_fast_roots() {
    // Independent: mpmath at 30 digits.
    for case in fixture("loadings")["cases"].as_array().unwrap() {
        let compiled = CompiledModel::new(&model_of(case), &Form::Base).unwrap();
        let found = compiled
            .yield_loadings(&values_of(case, &compiled), case["kinf"].as_f64().unwrap(), &numbers(&case["maturities"]))
            .unwrap();
        let expected = [numbers(&case["intercept"]), numbers(&case["loadings"])].concat();
        let ratios: Vec<f64> =
            [found.intercept, found.loadings.concat()].concat().iter().zip(&expected).map(|(a, b)| a / b).collect();
        assert_all_close(&ratios, &vec![1.0; expected.len()], 1e-10);
    }
}

#[test]
fn closures_have_exact_derivatives() {
    let case = non_markov_parameters();
    let compiled = CompiledModel::new(&model_of(&case), &Form::Companion).unwrap();
    let (values, state) = (values_of(&case, &compiled), [0.04, -0.01, 0.002]);
    for (i, exact) in compiled.yield_with_gradient(&values, 0.001, &state, 7.0).unwrap().1.into_iter().enumerate() {
        let at = |step: f64| {
            compiled
                .yield_with_gradient(
                    &[&values[..i], &[values[i] + step], &values[i + 1..]].concat(),
                    0.001,
                    &state,
                    7.0,
                )
                .unwrap()
                .0
        };
        assert_close(exact, (at(1e-6) - at(-1e-6)) / 2e-6, 1e-8);
    }
}

fn matrix(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_row_slice(rows.len(), rows[0].len(), &rows.concat())
}

#[test]
fn every_form_gives_the_dense_normal_density_of_a_panel_with_holes() {
    let (case, kinf) = (non_markov_parameters(), 0.003);
    let (fit, whole) =
        (hjm_fit(&case), hjm_fit(&case).simulate_panel(30, 1).unwrap().select(&[1.0, 2.0, 5.0, 10.0]).unwrap());
    let months: Vec<usize> = (0..30).filter(|t| !(12..15).contains(t)).collect();
    let cell = |t: usize, j: usize| whole.yields()[t][j].filter(|_| (7 * t + j) % 31 > 1);
    let rows = months.iter().map(|&t| (0..4).map(|j| cell(t, j)).collect()).collect();
    let panel =
        Panel::new(months.iter().map(|&t| whole.dates()[t]).collect(), whole.maturities().to_vec(), rows).unwrap();
    let cells: Vec<(usize, usize)> =
        months.iter().flat_map(|&t| (0..4).map(move |j| (t, j))).filter(|&(t, j)| cell(t, j).is_some()).collect();

    for name in ["base", "jordan", "quasi-jordan", "companion", "bidiagonal"] {
        let form: Form = name.parse().unwrap();
        let (values, compiled) = (fit.in_form(&form).unwrap(), CompiledModel::new(&model_of(&case), &form).unwrap());
        let curve = compiled.yield_loadings(&values_of(&case, &compiled), kinf, panel.maturities()).unwrap();
        let (a, b, loadings, identity) =
            (matrix(&values.historical_a), matrix(&values.b), matrix(&curve.loadings), DMatrix::identity(3, 3));
        let lyapunov = (a.kronecker(&identity) + identity.kronecker(&a)).try_inverse().unwrap();
        let spread = DMatrix::from_column_slice(
            3,
            3,
            (-lyapunov * DVector::from_column_slice((&b * b.transpose()).as_slice())).as_slice(),
        );
        let level = &loadings * -a.clone().try_inverse().unwrap() * DVector::from_vec(values.historical_drift);
        let lagged: Vec<_> = (0..30)
            .map(|lag| &loadings * (&a * (f64::from(lag) / 12.0)).exp() * &spread * loadings.transpose())
            .collect();
        let dense = DMatrix::from_fn(cells.len(), cells.len(), |p, q| {
            let ((s, i), (t, j)) = (cells[p.max(q)], cells[p.min(q)]);
            lagged[s - t][(i, j)] + if p == q { 0.0004f64.powi(2) } else { 0.0 }
        });
        let errors = DVector::from_iterator(
            cells.len(),
            cells.iter().map(|&(t, j)| cell(t, j).unwrap() - curve.intercept[j] - level[j]),
        );
        let factor = dense.cholesky().unwrap();
        let density = -0.5
            * (cells.len() as f64 * std::f64::consts::TAU.ln()
                + factor.ln_determinant()
                + errors.dot(&factor.solve(&errors)));
        let filtered = fit.filter_in_form(&panel, &form).unwrap();
        assert_close(filtered.log_likelihood, density, 1e-6);
        let fitted = &loadings * DVector::from_column_slice(&filtered.states[20]) + DVector::from_vec(curve.intercept);
        assert_all_close(fitted.as_slice(), &filtered.fitted[20], 1e-12);
    }
}

#[test]
fn the_maximum_and_both_standard_errors_match_statsmodels() {
    // Independent: peers.py beside the fixture. Its Hessian is numerical, and good to about a percent.
    let (peer, panel) = (&fixture("peers")["markov"], PANEL.select(&[1.0, 3.0, 5.0, 10.0]).unwrap());
    let fit = blocks(&[1, 1], 2).fit(&panel).unwrap();
    assert_close(fit.log_likelihood, peer["log_likelihood"].as_f64().unwrap(), 1e-4);
    for (i, found) in fit.estimates.iter().filter(|estimate| estimate.name != "phi").enumerate() {
        let [value, hessian, sandwich] = ["estimates", "hessian", "sandwich"].map(|key| peer[key][i].as_f64().unwrap());
        assert_close(found.value, value, 0.02 * hessian);
        assert_all_close(
            &[found.standard_error.unwrap() / hessian, found.sandwich_error.unwrap() / sandwich],
            &[1.0, 1.0],
            0.02,
        );
    }
    assert_sound(&fit, &panel);
}

#[test]
fn a_non_markov_model_is_recovered_from_a_long_sample() {
    let truth = non_markov_parameters();
    let panel = hjm_fit(&truth).simulate_panel(3000, 5).unwrap();
    let fit = blocks(&[1, 2], 2).starts(8).fit(&panel).unwrap();
    assert!(fit.converged && fit.log_likelihood > hjm_fit(&truth).filter(&panel).unwrap().log_likelihood);
    let names = "k1 k2 Omega1 Omega2 Omega3 Omega4 Omega5 kinf lambda1[1] lambda1[2] lambda2[1,1] lambda2[1,2] lambda2[1,3] lambda2[2,1] lambda2[2,2] lambda2[2,3] sigma";
    let values = numbers(&json!([
        truth["k"],
        [0.009, -0.004, 0.006, 0.012, -0.01],
        truth["kinf"],
        truth["lambda1"],
        truth["lambda2"],
        truth["sigma"]
    ]));
    assert_recovered(&fit, |name| Some(values[names.split(' ').position(|known| known == name)?]));
    assert_close(estimate(&fit, "k2"), 0.8, 0.02);
    assert_sound(&fit, &panel);
}

#[test]
fn the_fit_is_the_same_on_any_number_of_threads_and_beats_what_it_nests() {
    let fit = |threads| on_threads(threads, || blocks(&[2, 1], 2).starts(6).seed(3).fit(&PANEL).unwrap());
    let (larger, smaller) = (fit(1), blocks(&[1, 1], 2).fit(&PANEL).unwrap());
    assert_eq!(larger.to_json(), fit(3).to_json());
    let test = larger.likelihood_ratio(&smaller).unwrap();
    assert_eq!((test.restricted.as_str(), test.degrees_of_freedom), ("[1,1]", 4));
    assert!(
        test.statistic > 0.0 && test.warnings.iter().any(|warning| warning.kind == WarningKind::Identification),
        "{test:?}"
    );
}

#[test]
fn models_without_a_markov_origin_or_with_one_root_fit() {
    for (sizes, factors) in [(&[1, 1][..], 1), (&[1, 1, 1], 2), (&[3], 3), (&[2], 1)] {
        let fit = blocks(sizes, factors).starts(4).fit(&PANEL).unwrap();
        assert_eq!(fit.risk_neutral_roots.len(), sizes.iter().sum::<usize>());
        assert_sound(&fit, &PANEL);
    }
}

#[test]
fn yields_with_a_trend_give_a_warning_of_persistence() {
    let is_doubted = |fit: &Fit| fit.warnings.iter().any(|warning| warning.kind == WarningKind::Persistence);
    let trending = altered(&PANEL, |t, _, value| Some(value + 8e-4 * t as f64));
    assert!(is_doubted(&blocks(&[1, 1, 1], 3).fit(&trending).unwrap()) && !is_doubted(&MARKOV));
}

#[test]
fn a_model_in_other_names_reaches_the_maximum_of_its_blocks() {
    let named = |name: &str| Estimator::hjm(&Model::open(name).unwrap()).starts(12).fit(&PANEL).unwrap();
    let (companion, g2, fisher) = (named("collin-dufresne-goldstein-jones"), named("g2"), named("fisher"));
    assert_close(companion.log_likelihood, MARKOV.log_likelihood, 1e-3);
    assert_close(g2.log_likelihood, blocks(&[1, 1], 2).fit(&PANEL).unwrap().log_likelihood, 1e-3);
    assert_sound(&companion, &PANEL);
    let test = fisher.likelihood_ratio(&g2).unwrap();
    assert!(test.degrees_of_freedom == 1 && test.statistic > -1e-3, "{test:?}");

    let nelson_siegel = named("nelson-siegel");
    assert!(
        nelson_siegel.warnings.iter().all(|warning| warning.kind != WarningKind::Bound),
        "{:?}",
        nelson_siegel.warnings
    );
    assert_close(nelson_siegel.risk_neutral_roots[1].re, -estimate(&nelson_siegel, "lambda"), 1e-9);
    assert_refused(nelson_siegel.likelihood_ratio(&MARKOV), "is not nested");
}

#[test]
fn a_typed_non_markov_model_leaves_its_markov_origin() {
    let hump = Model::from_volatility(&["a*exp(-k*x)", "(b + c*x)*exp(-h*x)"]).unwrap();
    let (fit, origin) = (Estimator::hjm(&hump).fit(&PANEL).unwrap(), blocks(&[1, 1], 2).fit(&PANEL).unwrap());
    assert!(fit.log_likelihood > origin.log_likelihood + 1000.0, "{}", fit.log_likelihood);
}

#[test]
fn an_oscillating_volatility_fits() {
    let functions = ["a*exp(-k*x)", "(b*cos(w*x) + c*sin(w*x))*exp(-h*x)"];
    let named = json!({ "a": 0.008, "k": 0.05, "b": 0.01, "c": 0.006, "w": 0.9, "h": 0.4 });
    let parameters = json!({
     "blocks": [1, 2], "k": [0.05, 0.4], "frequencies": [0, 0.9], "omega": [[0.008, 0], [0, 0.01], [0, 0.006]],
     "named": named, "kinf": 0.003, "lambda1": [-1.2, 0], "lambda2": [[25, 0, 0], [0, 10, 0]], "sigma": 0.0004,
    });
    let settings = json!({ "model": { "volatility": { "functions": functions } } });
    let file = json!({ "format_version": 1, "family": "hjm", "parameters": parameters, "settings": settings });
    let panel = Fit::from_json(&file.to_string()).unwrap().simulate_panel(1000, 1).unwrap();
    let fit = Estimator::hjm(&Model::from_volatility(&functions).unwrap()).fit(&panel).unwrap();
    // The signs of each shock and of the frequency are not identified.
    for (name, truth) in named.as_object().unwrap() {
        let found = fit.estimates.iter().find(|estimate| estimate.name == *name).unwrap();
        assert_close(found.value.abs(), truth.as_f64().unwrap(), 4.0 * found.standard_error.unwrap());
    }
    assert_close(fit.risk_neutral_roots.iter().map(|root| root.im).fold(0.0, f64::max), 0.9, 0.02);
    assert_sound(&fit, &panel);
}

#[test]
fn the_concentrated_estimator_prices_its_components_exactly() {
    let fit = blocks(&[1, 1, 1], 3).concentrated(true).fit(&PANEL).unwrap();
    let (weights, fitted) =
        (numbers(&json!(fit)["parameters"]["exact_portfolios"]), fit.filter(&PANEL).unwrap().fitted);
    for row in weights.chunks(10) {
        assert_close((0..10).map(|j| row[j] * (PANEL.yields()[400][j].unwrap() - fitted[400][j])).sum(), 0.0, 1e-12);
    }
    assert_close(estimate(&fit, "k2"), estimate(&MARKOV, "k2"), 0.05);
    assert_sound(&fit, &PANEL);
}

#[test]
fn a_parameter_on_a_bound_is_named_and_has_no_standard_error() {
    let mut bounds = Bounds::default();
    bounds.max_root = 3.0;
    let fit = blocks(&[1, 1, 1], 3).bounds(bounds).fit(&PANEL).unwrap();
    assert_close(fit.estimates[2].value, 3.0, 1e-12);
    assert!(fit.estimates[2].standard_error.is_none() && fit.estimates[1].standard_error.is_some());
    assert!(fit.warnings.iter().any(|warning| warning.kind == WarningKind::Bound && warning.message.starts_with("k3")));
}

#[test]
fn a_least_noise_binds_only_where_it_is_above_the_estimate() {
    let fit = |basis_points: f64| {
        let mut bounds = Bounds::default();
        bounds.min_noise = Some(basis_points);
        blocks(&[1, 1, 1], 3).bounds(bounds).fit(&PANEL)
    };
    let free = 1e4 * estimate(&MARKOV, "sigma");
    let (slack, held) = (fit(free / 2.0).unwrap(), fit(free * 2.0).unwrap());
    assert_close(slack.log_likelihood, MARKOV.log_likelihood, 1e-3);
    assert_close(1e4 * estimate(&held, "sigma"), free * 2.0, 1e-9);
    assert!(held.warnings.iter().any(|warning| warning.message.contains("--min-noise")), "{:?}", held.warnings);
    // Independent: an error whose deviation is taken as twice what it is loses ln 2 − 3/8 on average.
    let errors = (PANEL.dates().len() * (PANEL.maturities().len() - 3)) as f64;
    assert_close((MARKOV.log_likelihood - held.log_likelihood) / errors, 2f64.ln() - 0.375, 0.03);
    assert_sound(&held, &PANEL);
    for wrong in [0.0, -1.0, f64::NAN, 1e4] {
        assert_refused(fit(wrong), "--min-noise");
    }
}

/// A series that knows next month's change of the one-year yield, with some noise.
pub fn with_leading_series(panel: &Panel) -> Panel {
    let one_year = panel.select(&[1.0]).unwrap();
    let change = |t: usize| {
        100.0 * (one_year.yields()[t + 1][0].unwrap() - one_year.yields()[t][0].unwrap()) + 0.3 * (t as f64).sin()
    };
    let rows: String = (0..panel.dates().len() - 1).map(|t| format!("{},{}\n", panel.dates()[t], change(t))).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("date,news\n{rows}")).unwrap();
    panel.with_macro(&Series::read(&file, &[]).unwrap()).unwrap()
}

#[test]
fn unspanned_states_forecast_yields_without_pricing_them() {
    // The price of risk of one factor depends on its own history, which is forgotten at the rate 2.
    let truth = hjm_fit(&json!({
     "blocks": [1], "k": [0.1], "kinf": 0.005, "omega": [[0.01]], "lambda1": [-2], "lambda2": [[-100, 140]], "sigma": 0.0004,
     "unspanned": { "macros": 0, "drift": [0], "matrix": [[2, -2]], "shocks": [[0]] },
    }));
    let panel = truth.simulate_panel(3000, 1).unwrap();
    let history = blocks(&[1], 1).unspanned(1).fit(&panel).unwrap();
    assert!(history.log_likelihood > truth.filter(&panel).unwrap().log_likelihood);
    assert_eq!((history.historical_roots.len(), history.risk_neutral_roots.len()), (2, 1));
    let forgetting = history.estimates.iter().find(|estimate| estimate.name == "unspanned.matrix[1,2]").unwrap();
    assert_close(forgetting.value, -2.0, 3.0 * forgetting.standard_error.unwrap());
    assert!(forgetting.standard_error < Some(0.7), "{forgetting:?}");
    assert_sound(&history, &panel);

    let plain = blocks(&[1, 1], 2).fit(&PANEL).unwrap();
    let panel = with_leading_series(&PANEL);
    let informed = blocks(&[1, 1], 2).fit(&panel).unwrap();
    let spread = |fit: &Fit| {
        fit.forecast(&panel.between(None, Some(panel.dates()[500])).unwrap(), &[1.0 / 12.0], &[1.0], 0.9)
            .unwrap()
            .standard_deviation[0][0]
    };
    assert!(spread(&informed) < 0.9 * spread(&plain), "{} against {}", spread(&informed), spread(&plain));
    assert_eq!(
        Fit::from_json(&informed.to_json()).unwrap().filter(&panel).unwrap().log_likelihood,
        informed.log_likelihood
    );
    assert_refused(informed.filter(&PANEL), "--macro");
}

#[test]
fn impossible_fits_are_refused() {
    assert_refused(Model::from_blocks(&[1, 1], 3), "factors");
    let markov = blocks(&[1, 1, 1], 3);
    assert_refused(markov.fit(&PANEL.select(&[1.0, 3.0, 5.0]).unwrap()), "3 maturities are too few");
    assert_refused(markov.fit(&PANEL.between(None, Some(PANEL.dates()[7])).unwrap()), "8 dates are too few");
    assert_refused(
        markov.fit(&altered(&PANEL, |_, j, y| Some(if j == 2 { 0.03 } else { y }))),
        "the 3m yield is constant",
    );
    assert_refused(markov.fit(&altered(&PANEL, |_, _, y| Some(100.0 * y))), "--unit");
    assert_refused(blocks(&[2, 1], 2).concentrated(true).fit(&PANEL), "--concentrated");
}

#[test]
fn a_shock_that_leaves_the_short_rate_alone_has_a_standard_error() {
    let fit = blocks(&[1, 2], 3).fit(&PANEL).unwrap();
    let own = fit.estimates.iter().find(|own| own.name == "Omega6").unwrap();
    assert!(own.standard_error.unwrap() < 0.5 * own.value, "{own:?}");
}
