//! The shadow-rate models of Wu and Xia (2016) and of Krippner (2015), on their own data.

use hjmkit::data::{Panel, ReadOptions, Series};
use hjmkit::estimate::{BoundFilter, Estimator, Fit, LowerBound};
use hjmkit::model::{DiscreteModel, Errors};
use nalgebra::{Matrix2, Matrix3, RowVector3, Vector2, Vector3};
use serde_json::{Value, json};

use crate::common::*;
use crate::discrete::with;
use crate::lower_bound::krippner;
use crate::real_data::{path, read};

/// Their likelihood is of rates in percent, at 7 maturities in 288 months.
const TO_PERCENT: f64 = -2016.0 * 2.0 * std::f64::consts::LN_10;

fn forwards() -> Panel {
    let options: ReadOptions = serde_json::from_value(json!({ "quote": "forward", "to": "2013" })).unwrap();
    options.read(&[path("other/wuxia_forwards.csv")]).unwrap().panel
}

/// Table 1 of Wu and Xia as a jsz fit, whose factors are the shadow yields of 3, 24 and 120 months.
fn table_one() -> Value {
    let (q1, q2, level) = (0.99774726_f64, 0.95020808_f64, 13.37443508);
    let mu = Vector3::new(-0.30349671, -0.23812454, 0.02528607);
    let rho = Matrix3::new(
        0.96381266,
        -0.00260544,
        0.34447219,
        -0.02255738,
        0.94195525,
        1.01527375,
        0.00330083,
        0.00278241,
        0.88684886,
    );
    let root = Matrix3::new(0.41602170, 0.0, 0.0, -0.39993646, 0.24445116, 0.0, -0.01095815, 0.00328678, 0.03902216);
    let loading = |n: i32| RowVector3::new(q1.powi(n), q2.powi(n), f64::from(n) * q2.powi(n - 1));
    let sum = |n: i32| (0..n).map(loading).sum::<RowVector3<f64>>();
    let intercept = |n: i32| (0..n).map(|j| level - (sum(j) * root).norm_squared() / 2400.0).sum::<f64>();
    let shift = Vector3::from([3, 24, 120].map(|n| intercept(n) / f64::from(100 * n)));
    let map = Matrix3::from_rows(&[3, 24, 120].map(|n| sum(n) / f64::from(100 * n)));
    let (transition, shocks) = (map * rho * map.try_inverse().unwrap(), map * root);
    let rows = |matrix: Matrix3<f64>| [0, 1, 2].map(|i| [0, 1, 2].map(|j| matrix[(i, j)]));
    let unit = |k: usize| (0..7).map(|j| f64::from(j == k)).collect::<Vec<_>>();
    json!({
        "format_version": 2, "family": "jsz", "lower_bound": 0.0025,
        "first_state": {
            "mean": shift.as_slice(),
            "covariance": rows(map * Matrix3::from_diagonal(&Vector3::new(100.0, 100.0, 100.0 / 144.0)) * map.transpose()),
        },
        "method": { "forward_rates": true, "bound_filter": "extended" },
        "parameters": {
            "lambda": [q1 - 1.0, q2 - 1.0, q2 - 1.0], "kinf": level / 100.0 * (1.0 - q1), "sigma": 0.0008933276,
            "drift": (map * mu + shift - transition * shift).as_slice(), "transition": rows(transition),
            "covariance": rows(shocks * shocks.transpose()), "maturities": [0.25, 0.5, 1, 2, 5, 7, 10],
            "time_step": 1.0 / 12.0, "maturity_step": 1.0 / 12.0, "weights": ([0, 3, 6].map(unit)), "observable": "yields",
            "error_weights": (0..7).map(unit).collect::<Vec<_>>(), "start": "stationary",
        },
    })
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_likelihood_and_the_shadow_rate_of_wu_and_xia_reproduce() {
    let filter = |file: &Value| Fit::from_json(&file.to_string()).unwrap().filter(&forwards()).unwrap();
    let (filtered, mut stationary) = (filter(&table_one()), table_one());
    stationary["first_state"] = Value::Null;
    // Independent: their estimates under the stationary prior.
    assert_close(filter(&stationary).log_likelihood + TO_PERCENT, 855.641122, 1e-4);
    // Published: the likelihood and the shadow rate under their own.
    assert_close(filtered.log_likelihood + TO_PERCENT, 855.5743, 1e-4);
    let published = Series::read(path("other/wuxia_shadow_rate.csv"), &[]).unwrap().values;
    let gap = |(own, row): (f64, Vec<Option<f64>>)| 1e4 * (own - row[0].unwrap() / 100.0).abs();
    let gaps: Vec<f64> = filtered.shadow_rate.unwrap().into_iter().zip(published).map(gap).collect();
    println!("the largest gap is {:.4} basis points", gaps.iter().copied().fold(0.0, f64::max));
    assert_all_close(&gaps, &[0.0; 288], 0.1);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn a_default_fit_reaches_the_maxima_of_wu_and_xia() {
    let gaussian =
        Estimator::discrete(&with(DiscreteModel::jsz(3), json!({ "roots": "repeated" }))).errors(Errors::Common);
    let bounded = gaussian.clone().lower_bound(LowerBound::Fixed(0.0025)).bound_filter(BoundFilter::Extended);
    // Independent: the maxima under the stationary prior.
    for (estimator, maximum) in [(gaussian, 757.5733), (bounded, 857.9486)] {
        assert_close(estimator.fit(&forwards()).unwrap().log_likelihood + TO_PERCENT, maximum, 2e-3);
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_likelihood_of_krippner_reproduces_and_a_default_fit_passes_it() {
    // His matrix has a negative eigenvalue, which he replaces by 1e-6.
    let written = Matrix2::new(-0.060985682, -0.0000189, 0.000688159, 0.007131971_f64);
    let half_gap = (written.trace().powi(2) / 4.0 - written.determinant()).sqrt();
    let [low, high] = [-1.0, 1.0].map(|sign| written.trace() / 2.0 + sign * half_gap);
    let reversion = written + (written - Matrix2::identity() * high) / (low - high) * (1e-6 - low);
    let sigmas = [
        0.002938634,
        0.001529149,
        0.000362741,
        0.001255278,
        0.001293356,
        0.000910519,
        0.000481851,
        0.001357335,
        0.006255847,
    ];
    let fit =
        Fit::from_json(&krippner(reversion, Vector2::new(0.018971527, -0.171613689), sigmas).to_string()).unwrap();
    let panel = read("us_krippner", json!({ "maturities": "3m,6m,1y,2y,3y,5y,7y,10y,30y" }));
    let filtered = fit.filter(&panel).unwrap();
    // Independent: the likelihood, and a higher one with stationary dynamics.
    assert_close(filtered.log_likelihood, 10988.27, 0.01);
    let (date, lowest) =
        filtered.dates.iter().zip(filtered.shadow_rate.unwrap()).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert_eq!(date.to_string(), "2013-04-30");
    // Independent: tests/fixtures/reference/krippner.py.
    assert_close(lowest, -0.05368687, 1e-7);
    let estimator = blocks(&[1, 1], 2).hold("k1", 0.0).hold("kinf", 0.0).errors(Errors::Diagonal);
    let found = estimator.lower_bound(LowerBound::Estimated).standard_errors(false).fit(&panel).unwrap().log_likelihood;
    assert!(found > 10992.49, "{found}");
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn a_shadow_rate_that_is_too_deep_gets_a_warning_whose_advice_works() {
    for (maturities, is_deep) in [("3m..30y", true), ("3m..10y", false)] {
        let estimator = blocks(&[1, 1, 1], 3).lower_bound(LowerBound::Fixed(0.00125)).starts(1).standard_errors(false);
        let fit = estimator.fit(&read("us_krippner", json!({ "maturities": maturities }))).unwrap();
        assert_eq!(fit.warnings.iter().any(|warning| warning.message.contains("shadow rate falls")), is_deep);
    }
}
