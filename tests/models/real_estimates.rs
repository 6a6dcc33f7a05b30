//! What the search and the forecast preset must reach on real yields. `HJMKIT_DATA` names their folder.

use hjmkit::data::{Panel, Series};
use hjmkit::estimate::{Estimator, Search};
use hjmkit::model::{DiscreteModel, Errors};
use hjmkit::realization::Model;
use hjmkit::study::{Plan, Runner};
use serde_json::json;

use crate::common::*;
use crate::discrete::with;
use crate::real_data::{path, read};

fn wright(country: &str) -> Panel {
    read(&format!("wright_{country}"), json!({ "maturities": "1y..10y/1y" }))
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_default_search_reaches_the_maxima_of_the_first_release() {
    // Regression: the default fits of version 0.1 to the whole samples.
    let floors = [
        ("us", [2, 1, 1], 29369.477),
        ("de", [1, 2, 1], 27548.346),
        ("uk", [1, 1, 2], 21637.401),
        ("jp", [2, 1, 1], 20869.932),
        ("ca", [1, 1, 2], 16452.287),
        ("se", [1, 2, 1], 13773.188),
        ("ch", [2, 2, 1], 18223.745),
        ("au", [1, 2, 2], 19545.753),
        ("nz", [2, 1, 2], 16544.289),
        ("de", [1, 1, 3], 28852.020),
        ("us", [2, 2, 2], 32588.029),
        ("ca", [1, 2, 3], 17166.472),
    ];
    let shortfall = |(country, sizes, floor): (&str, [usize; 3], f64)| {
        let found = blocks(&sizes, 3).standard_errors(false).fit(&wright(country)).unwrap().log_likelihood;
        (found < floor - 1.0).then(|| format!("{country} {sizes:?}: {found} against {floor}"))
    };
    assert_eq!(floors.into_iter().filter_map(shortfall).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_likelihood_of_christensen_diebold_and_rudebusch_reproduces() {
    let model = Model::from_volatility(&["s1", "s2*exp(-l*x)", "s3*l*x*exp(-l*x)"]).unwrap();
    let estimator = Estimator::hjm(&model).hold("kinf", 0.0).hold("historical_a[offdiagonal]", 0.0);
    let panel = read("us_cdr_fama_bliss", json!({}));
    let fit = estimator.clone().errors(Errors::Diagonal).fit(&panel).unwrap();
    // Published, and then independent.
    assert_close(fit.log_likelihood, 16279.92, 0.005);
    assert_all_close(&["s1", "s2", "s3"].map(|name| estimate(&fit, name)), &[0.00509, 0.01102, 0.02642], 2e-5);
    // With one variance, the independent value is the maximum that most single starts reach. There is a higher one, at
    // which a state with a half-life of ten days and a volatility of 14% bends the mean curve through its convexity.
    // A plain Kalman filter in NumPy gives both values at these estimates.
    let single =
        Vec::from_iter((0..4).map(|seed| estimator.clone().starts(1).seed(seed).fit(&panel).unwrap().log_likelihood));
    assert!(single.iter().any(|own| (own - 15162.213).abs() < 0.002), "{single:?}");
    assert_close(estimator.seed(1).fit(&panel).unwrap().log_likelihood, 15343.716, 0.002);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_preset_ties_with_the_random_walk_and_its_intervals_cover() {
    let mut plan = Plan::load("examples/studies/forecasts.toml").unwrap();
    plan.data_folder = path("clean");
    let study = plan.run(&Runner::default()).unwrap();
    for (model, h) in (0..4).flat_map(|model| (0..4).map(move |h| (model, h))) {
        let scores = || study.samples.iter().map(|own| &own.models[model].out_of_sample.as_ref().unwrap().horizons[h]);
        let mut ratios: Vec<f64> = scores().map(|own| own.model.rmse / own.random_walk.rmse).collect();
        ratios.sort_by(f64::total_cmp);
        assert!(ratios[5] <= 1.01 && ratios[10] <= 1.15, "model {model}, horizon {h}: {ratios:?}");
        assert_close(scores().map(|own| own.model.coverage.unwrap()).sum::<f64>() / 11.0, 0.9, 0.05);
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn persistent_errors_give_premia_of_a_sensible_size_whatever_the_seed() {
    for country in ["us", "de", "uk", "jp", "ca", "se", "ch", "au", "nz"] {
        let panel = wright(country);
        let [first, second] = [0, 1].map(|seed| {
            let fit = blocks(&[2, 1, 1], 3).errors(Errors::Persistent).seed(seed).standard_errors(false).fit(&panel);
            fit.unwrap().premia(&panel, &["10y".parse().unwrap()]).unwrap().term_premium.concat()
        });
        assert!(first.iter().all(|premium| premium.abs() < 0.08), "{country}");
        assert_all_close(&first, &second, 0.0025);
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_bias_correction_is_near_that_of_bauer_rudebusch_and_wu() {
    let largest = |panel: &Panel| {
        [false, true].map(|corrected| {
            let model = with(DiscreteModel::jsz(3), json!({ "bias_correction": corrected }));
            let fit = Estimator::discrete(&model).standard_errors(false).fit(panel).unwrap();
            fit.historical_roots.iter().map(|root| root.re.hypot(root.im)).fold(0.0, f64::max)
        })
    };
    // Published: the largest eigenvalue by least squares and corrected, in their papers of 2012 and 2014 (Table 1).
    let mut cases = vec![("jsz", read("us_jsz", json!({})), [0.9678, 0.9991])];
    let countries = ["us", "jp", "de", "uk", "ca", "se", "ch", "au", "nz"];
    let plain = [0.9310, 0.9386, 0.9704, 0.9585, 0.9744, 0.9328, 0.8784, 0.9304, 0.8972];
    let corrected = [0.9995, 0.9816, 0.9979, 0.9986, 0.9993, 0.9964, 0.9773, 0.9879, 0.9753];
    for (k, country) in countries.into_iter().enumerate() {
        let options = json!({ "maturities": "3m,6m,9m,1y,18m,2y..10y/1y", "frequency": "quarterly", "from": "1990", "to": "2009Q1" });
        let names = ["y", "pi"].map(|name| format!("{name}_{country}"));
        let series = Series::read(path("other/wright_macro_quarterly.csv"), &names).unwrap();
        cases.push((
            country,
            read(&format!("wright_{country}"), options).with_macro(&series).unwrap(),
            [plain[k], corrected[k]],
        ));
    }
    let found: Vec<_> = cases.iter().map(|(name, panel, published)| (name, largest(panel), published)).collect();
    println!("{found:.4?}");
    for (_, [plain, corrected], published) in found {
        assert_close(plain, published[0], 1e-4);
        // Both corrections are simulated, and the largest of several roots is a steep function of the matrix.
        assert_close(corrected, published[1], 0.02);
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn a_search_leaves_a_markov_origin_whose_first_root_is_near_zero() {
    let panel = read("wright_au", json!({ "maturities": "1y..10y/1y", "to": "2000-04" }));
    let from_origin = |sizes: &[usize]| {
        blocks(sizes, 3).search(Search::Origin).standard_errors(false).fit(&panel).unwrap().log_likelihood
    };
    let markov = from_origin(&[1, 1, 1]);
    assert!(from_origin(&[2, 1, 1]) > markov && from_origin(&[4, 1, 1]) > markov);
}
