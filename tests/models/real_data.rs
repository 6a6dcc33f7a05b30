//! Published and independent values on real yields, which are not part of the project. `HJMKIT_DATA` names their folder.

use std::path::PathBuf;

use hjmkit::analysis::RegressionOptions;
use hjmkit::data::{Panel, ReadOptions, Series};
use hjmkit::estimate::{Fit, Root};
use hjmkit::model::{Bounds, DiscreteModel, Errors, Roots, Sign};
use hjmkit::study::{Plan, Runner};
use serde_json::{Value, json};

use crate::common::*;
use crate::discrete::{fit, with};

pub fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("HJMKIT_DATA").expect("set HJMKIT_DATA to the folder of real data")).join(name)
}

pub fn read(name: &str, options: Value) -> Panel {
    serde_json::from_value::<ReadOptions>(options).unwrap().read(&[path(&format!("clean/{name}.csv"))]).unwrap().panel
}

fn fama_bliss(from: &str, to: &str) -> Panel {
    read("us_famabliss_1952_2019", json!({ "from": from, "to": to }))
}

/// Independent: maxima on the data of Wright (2011), each with its panel.
fn reference_cases() -> Vec<(Value, Panel)> {
    let panel =
        |case: &Value| read(case["file"].as_str().unwrap(), json!({ "maturities": "1y..10y/1y", "to": case["to"] }));
    fixture("likelihoods")["cases"].as_array().unwrap().iter().map(|case| (case.clone(), panel(case))).collect()
}

fn real_parts(roots: &[Root]) -> Vec<f64> {
    roots.iter().map(|root| root.re).collect()
}

fn paper_plan() -> Plan {
    let mut plan = Plan::load("examples/studies/li-ye-yu.toml").unwrap();
    plan.data_folder = path("clean");
    plan
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_likelihood_matches_the_reference_at_its_parameters() {
    for (case, panel) in reference_cases() {
        assert_close(
            hjm_fit(&case["parameters"]).filter(&panel).unwrap().log_likelihood,
            case["log_likelihood"].as_f64().unwrap(),
            1e-4,
        );
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn default_fits_reach_the_floors_of_up_to_four_states() {
    for (case, panel) in reference_cases() {
        let sizes: Vec<usize> = serde_json::from_value(case["parameters"]["blocks"].clone()).unwrap();
        if let Some(slack) = [0.1, 2.0].get(sizes.iter().sum::<usize>() - 3) {
            let found = blocks(&sizes, 3).fit(&panel).unwrap().log_likelihood;
            assert!(found > case["log_likelihood"].as_f64().unwrap() - slack, "{} {sizes:?}: {found}", case["file"]);
        }
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_us_study_reaches_every_floor_and_respects_nesting() {
    let mut plan = paper_plan();
    plan.data.drain(..8);
    let models = plan.run(&Runner::default()).unwrap().samples.remove(0).models;
    let heights: Vec<(Vec<usize>, f64)> = models[..20]
        .iter()
        .map(|result| (serde_json::from_str(&result.model).unwrap(), result.log_likelihood.unwrap()))
        .collect();
    for (case, _) in &reference_cases()[8..] {
        let found = heights.iter().find(|height| json!(height.0) == case["parameters"]["blocks"]).unwrap();
        assert!(found.1 > case["log_likelihood"].as_f64().unwrap() - 2.0, "{found:?}");
    }
    // Independent: statsmodels finds 0.99 and 2.34 times the error of the random walk at these two fits.
    let is_doubted = |name: &str| {
        let result = models.iter().find(|result| result.model == name).unwrap();
        result.warnings.iter().any(|warning| warning.kind == hjmkit::WarningKind::Forecast)
    };
    assert!(!is_doubted("[1,1,1]") && is_doubted("[2,2,2]"));
    for (small, large) in heights.iter().flat_map(|small| heights.iter().map(move |large| (small, large))) {
        assert!(
            small.0.iter().zip(&large.0).any(|(a, b)| a > b) || large.1 > small.1 - 0.1,
            "{large:?} is below {small:?}"
        );
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn a_least_noise_keeps_a_fit_out_of_the_fast_basin() {
    let panel = read("wright_us", json!({ "maturities": "1y..10y/1y", "to": "1994-04" }));
    let fastest = |min_noise: Option<f64>| {
        let mut bounds = Bounds::default();
        bounds.min_noise = min_noise;
        -real_parts(&blocks(&[2, 1, 1], 3).bounds(bounds).fit(&panel).unwrap().historical_roots)[3]
    };
    assert!(fastest(None) > 20.0 && fastest(Some(5.0)) < 3.0);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_markov_trading_rule_matches_the_independent_figures() {
    let mut plan = paper_plan();
    (plan.max_states, plan.benchmarks, plan.bounds.min_root) = (Some(3), false, -1.0);
    // Independent, with a first root that may be negative: R², and AdjRn in and out of sample.
    let expected = [
        [0.086, 0.466, -0.093],
        [0.247, 0.645, -0.604],
        [0.070, 0.312, 0.034],
        [0.587, 0.839, -0.240],
        [0.179, 0.452, 0.076],
        [0.033, 0.350, 0.333],
        [0.207, 0.536, -0.438],
        [0.177, 0.281, -0.228],
        [0.313, 0.421, -0.218],
    ];
    for (sample, expected) in plan.run(&Runner::default()).unwrap().samples.iter().zip(expected) {
        let (inside, outside) =
            (sample.models[0].in_sample.as_ref().unwrap(), sample.models[0].out_of_sample.as_ref().unwrap());
        assert_all_close(
            &[inside.r_squared, inside.adjusted_return, outside.trading.as_ref().unwrap().adjusted_return],
            &expected,
            0.02,
        );
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_four_rows_of_joslin_singleton_and_zhu_reproduce() {
    // Published: their Table 2. The likelihoods are independent.
    let (panel, rows) = (
        read("us_jsz", json!({})),
        [
            (json!({}), [-0.0024, -0.0481, -0.0713, 0.0861], Some(8254.299)),
            (json!({ "exact": [0.5, 2.0, 10.0] }), [-0.00196, -0.0404, -0.0897, 0.0937], Some(8210.051)),
            (json!({ "errors": Errors::Common }), [-0.00245, -0.0472, -0.0739, 0.0845], None),
            (json!({ "roots": Roots::Repeated }), [-0.00225, -0.0582, -0.0582, 0.0887], None),
        ],
    );
    for (changes, published, likelihood) in rows {
        let fit = fit(&with(DiscreteModel::jsz(3), changes), &panel);
        assert_all_close(
            &["lambda[1]", "lambda[2]", "lambda[3]", "rinf"].map(|name| estimate(&fit, name)),
            &published,
            5e-5,
        );
        assert_close(estimate(&fit, "lambda[1]"), published[0], 5e-6);
        likelihood.inspect(|&expected| assert_close(fit.log_likelihood, expected, 1e-3));
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn radwanskis_floors_and_eigenvalues_reproduce() {
    // Independent, but for the historical eigenvalues of Table 3, which are published.
    let (panel, model) = (fama_bliss("1965", "2003"), DiscreteModel::companion(3));
    let observed = with(model.clone(), json!({ "errors": Errors::Exact }));
    let check = |model: &DiscreteModel, likelihood: f64, roots: [f64; 3], sigma: f64| {
        let fit = fit(model, &panel);
        assert_close(fit.log_likelihood, likelihood, 0.05);
        real_parts(&fit.risk_neutral_roots)
            .iter()
            .zip(roots)
            .for_each(|(found, root)| assert_close(*found, root, 0.003 * root.abs().max(0.3)));
        assert_close(1e4 * estimate(&fit, "sigma"), sigma, 0.05);
        fit
    };
    let roots = real_parts(&check(&observed, 9508.54, [0.936, 0.596, -16.7], 18.2).historical_roots);
    assert_all_close(&roots, &[0.9847, 0.9482, 0.4448], 5e-5);
    check(&with(model.clone(), json!({ "last_root": Sign::Negative })), 9499.1, [0.942, 0.566, -3.5], 18.7);
    assert_close(check(&model, 9524.1, [2.65, 0.867, 0.589], 18.9).maxima[1].log_likelihood, 9499.1, 0.05);
    assert_all_close(
        &real_parts(&fit(&observed, &fama_bliss("1952", "2015-07")).historical_roots),
        &[0.992, 0.946, 0.596],
        1e-3,
    );
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_likelihood_gains_of_feunou_and_fontaine_reproduce() {
    // Published: their Table 7. A gain above theirs is a higher maximum.
    let panel = fama_bliss("1964", "2007");
    let at = |rank: usize, errors: Errors| {
        fit(&with(DiscreteModel::conditional_mean(3), json!({ "ma_rank": rank, "errors": errors })), &panel)
    };
    let base = at(0, Errors::Common);
    for (fit, gain, more) in
        [(at(3, Errors::Common), 41.0, 9), (at(0, Errors::Diagonal), 85.0, 4), (at(3, Errors::Diagonal), 112.0, 13)]
    {
        let test = base.likelihood_ratio(&fit).unwrap();
        assert!(
            (gain - 0.5..gain + 5.0).contains(&(test.statistic / 2.0)) && test.degrees_of_freedom == more,
            "{test:?}"
        );
    }
}

/// Monthly maturities from the curves of Gürkaynak, Sack and Wright.
fn svensson_panel() -> Panel {
    let names = ["BETA0", "BETA1", "BETA2", "BETA3", "TAU1", "TAU2"].map(String::from);
    let (series, maturities) = (
        Series::read(path("other/us_gsw_svensson_params.csv"), &names).unwrap(),
        (1..=120).map(|months| f64::from(months) / 12.0),
    );
    let curve = |row: &Vec<Option<f64>>| {
        let [level, slope, first, second, near, far] = std::array::from_fn(|k| row[k].unwrap_or(0.0));
        let (decay, hump) = (
            |x: f64| -(-x).exp_m1() / x,
            |x: f64| if x > 0.0 && x.is_finite() { -(-x).exp_m1() / x - (-x).exp() } else { 0.0 },
        );
        maturities
            .clone()
            .map(|m| Some((level + slope * decay(m / near) + first * hump(m / near) + second * hump(m / far)) / 100.0))
            .collect()
    };
    Panel::new(series.dates.clone(), maturities.clone().collect(), series.values.iter().map(curve).collect()).unwrap()
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_return_regressions_reproduce() {
    // Published: Cochrane and Piazzesi (2005), Table 1.
    let mut options = RegressionOptions::default();
    assert_close(
        options.run(&fama_bliss("1964", "2003")).unwrap().horizons[0].single_factor.average.r_squared,
        0.35,
        0.005,
    );

    let panel = fama_bliss("1963", "2003");
    options.returns = Some(svensson_panel().between(None, panel.dates().last().copied()).unwrap());
    options.horizons = [1.0, 2.0, 3.0, 6.0, 9.0, 12.0].map(|months| months / 12.0).to_vec();
    // Published: Feunou and Fontaine, Tables 1 and 2, for the 5-year bond.  Their vintage of the curves is another.
    let published = [
        [3.2, 7.3, 0.8320],
        [6.9, 12.2, 0.8298],
        [10.3, 18.7, 0.8170],
        [21.2, 34.4, 0.7749],
        [31.4, 43.8, 0.7096],
        [36.6, 45.0, 0.6284],
    ];
    let horizons = options.run(&panel).unwrap().horizons;
    for (found, [plain, recursive, alpha]) in horizons.iter().zip(published) {
        assert_all_close(
            &[100.0 * found.single_factor.bonds[3].r_squared, 100.0 * found.recursive.r_squared[3]],
            &[plain, recursive],
            3.5,
        );
        assert_close(found.recursive.alpha, alpha, 0.075);
    }
    // Independent: the same least squares in NumPy, with α on a grid of 0.001.
    let last = &horizons[5];
    assert_all_close(
        &[last.single_factor.bonds[3].r_squared, last.recursive.r_squared[3], last.recursive.alpha],
        &[0.349, 0.4583, 0.699],
        5e-4,
    );
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn missing_long_yields_negative_rates_and_quarterly_macro_series_fit() {
    let macros = Series::read(path("other/wright_macro_quarterly.csv"), &["y_us".into(), "pi_us".into()]).unwrap();
    let with_macros =
        read("wright_us", json!({ "maturities": "1y..10y/1y", "from": "1990" })).with_macro(&macros).unwrap();
    for panel in [read("us_gsw", json!({})), read("ea_ecb_aaa", json!({})), with_macros] {
        let fit: Fit = blocks(&[1, 1, 1], 3).fit(&panel).unwrap();
        assert!(fit.converged && fit.pricing_errors.iter().all(|error| error.rmse < 6e-4), "{:?}", fit.pricing_errors);
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_ten_year_premium_moves_with_that_of_adrian_crump_and_moench() {
    let (panel, other) =
        (read("us_gsw", json!({})), Series::read(path("other/us_acm_term_premium.csv"), &["10y".into()]).unwrap());
    let premia = blocks(&[1, 1, 1], 3).fit(&panel).unwrap().premia(&panel, &["10y".parse().unwrap()]).unwrap();
    assert_eq!(other.dates, premia.dates[..other.dates.len()]);
    let own = nalgebra::DVector::from_iterator(
        other.dates.len(),
        premia.term_premium[..other.dates.len()].iter().map(|row| row[0]),
    );
    let theirs = nalgebra::DVector::from_iterator(other.dates.len(), other.values.iter().map(|row| row[0].unwrap()));
    let correlation = own.add_scalar(-own.mean()).normalize().dot(&theirs.add_scalar(-theirs.mean()).normalize());
    println!("the correlation is {correlation:.3}");
    assert!(correlation > 0.9, "{correlation}");
}
