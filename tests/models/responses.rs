//! Responses to named shocks, against the Cholesky decomposition of a plain autoregression.

use std::sync::LazyLock;

use hjmkit::analysis::{ResponseOptions, Responses};
use hjmkit::data::{Panel, Series};
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::model::DiscreteModel;
use hjmkit::{Monitor, Result};
use nalgebra::DMatrix;

use crate::common::*;

/// The sample with an invented series that follows the slope of its curve, and a fit that prices 3m and 10y exactly.
static MACRO: LazyLock<(Panel, Vec<f64>, Fit)> = LazyLock::new(|| {
    let slope = |t: usize| 100.0 * (PANEL.yields()[t][9].unwrap() - PANEL.yields()[t][2].unwrap());
    let growth = Vec::from_iter(
        (0..PANEL.dates().len()).map(|t| slope(t.saturating_sub(2)) + 0.3 * slope(t) + ((t * t) as f64).sin()),
    );
    let rows = growth.iter().map(|&own| vec![Some(own)]).collect();
    let panel = PANEL.with_macro(&Series::new(PANEL.dates().to_vec(), vec!["growth".into()], rows).unwrap()).unwrap();
    let mut model = DiscreteModel::jsz(2);
    model.exact = vec![0.25, 10.0];
    let fit = Estimator::discrete(&model).fit(&panel).unwrap();
    (panel, growth, fit)
});

fn responses(fit: &Fit, shocks: &str, bootstrap: Option<usize>) -> Result<Responses> {
    let mut options = ResponseOptions::default();
    (options.horizons, options.shocks, options.bootstrap) =
        (vec![0.0, 1.0], shocks.split_terminator(',').map(String::from).collect(), bootstrap);
    options.spans = ["3m", "10y", "5y:10y"].map(|own| own.parse().unwrap()).into();
    options.run(fit, &MACRO.0, &Monitor::default())
}

/// Independent: the responses after so many steps of a VAR(1) by least squares, with one column a Cholesky shock. `series`
/// are the factors of `fit` in this `order`. Their covariance is the fit's, since that also answers to the prices.
pub fn of_autoregression(
    series: &DMatrix<f64>,
    (fit, order): (&serde_json::Value, &[usize]),
    steps: u32,
) -> DMatrix<f64> {
    let (n, dates) = series.shape();
    let (before, after) = (series.columns(0, dates - 1).insert_row(n, 1.0), series.columns(1, dates - 1));
    let slopes = after * before.transpose() * (&before * before.transpose()).try_inverse().unwrap();
    let covariance =
        DMatrix::from_fn(n, n, |i, j| fit["parameters"]["covariance"][order[i]][order[j]].as_f64().unwrap());
    slopes.columns(0, n).clone_owned().pow(steps) * covariance.cholesky().unwrap().l()
}

#[test]
fn ordered_shocks_are_those_of_a_cholesky_decomposition() {
    let (panel, growth, fit) = &*MACRO;
    let found = responses(fit, "growth,policy=3m,10y", None).unwrap();
    assert_eq!(found.shocks, ["growth", "policy", "10y"]);
    let series =
        DMatrix::from_fn(
            3,
            growth.len(),
            |i, t| if i == 0 { growth[t] } else { panel.yields()[t][[2, 9][i - 1]].unwrap() },
        );
    for (h, steps) in [0, 12].into_iter().enumerate() {
        let plain = of_autoregression(&series, (&serde_json::to_value(fit).unwrap(), &[2, 0, 1]), steps);
        for k in 0..3 {
            let own =
                [found.macros.as_ref().unwrap().responses[k][h][0], found.responses[k][h][0], found.responses[k][h][1]];

            (0..3).for_each(|i| assert_close(own[i], plain[(i, k)], 1e-7 * plain.row(i).norm()));
        }
    }
    assert_all_close(&[found.responses[2][0][0], found.macros.unwrap().responses[1][0][0]], &[0.0; 2], 1e-12);
}

#[test]
fn parts_and_shares_add_up_in_any_order() {
    let hjm = blocks(&[1, 1], 2).starts(2).fit(&MACRO.0).unwrap();
    for fit in [&MACRO.2, &hjm] {
        let [usual, other] = ["", "growth,10y-3m"].map(|shocks| responses(fit, shocks, None).unwrap());
        assert_eq!([&usual.shocks, &other.shocks], [&["level", "slope", "growth"], &["growth", "10y-3m", "level"]]);
        let (expected, premium) = (other.expected.as_ref().unwrap(), other.term_premium.as_ref().unwrap());
        for (h, j) in [(0, 0), (0, 2), (1, 1)] {
            let total = |of: &dyn Fn(usize) -> f64| (0..3).map(of).sum::<f64>();
            (0..3).for_each(|k| {
                assert_close(expected.responses[k][h][j] + premium.responses[k][h][j], other.responses[k][h][j], 1e-12)
            });
            assert_close(total(&|k| premium.variance_shares[k][h][j]), 1.0, 1e-10);
            assert_close(
                total(&|k| usual.responses[k][h][j].powi(2)),
                total(&|k| other.responses[k][h][j].powi(2)),
                1e-15,
            );
        }
    }
}

#[test]
fn bands_hold_the_estimates_and_keep_the_zeros_of_the_order() {
    let (panel, _, fit) = &*MACRO;
    let drawn = fit.with_draws(panel, 100, 0, &Monitor::default()).unwrap();
    let all = [responses(fit, "growth,3m", Some(40)).unwrap(), responses(&drawn, "growth,3m", None).unwrap()];
    let widths = all.each_ref().map(|own| {
        let (lower, upper, macros) =
            (own.lower.as_ref().unwrap(), own.upper.as_ref().unwrap(), own.macros.as_ref().unwrap());
        assert!(lower[1][1][1] < own.responses[1][1][1] && own.responses[1][1][1] < upper[1][1][1]);
        assert_all_close(
            &[macros.lower.as_ref().unwrap()[1][0][0], macros.upper.as_ref().unwrap()[1][0][0]],
            &[0.0; 2],
            1e-12,
        );
        upper[1][0][0] - lower[1][0][0]
    });
    // Independent: a standard deviation from T dates has the standard error sigma / sqrt(2T).
    let width = 2.0 * 1.645 * all[0].responses[1][0][0] / (2.0 * panel.dates().len() as f64).sqrt();
    assert_all_close(&widths, &[width; 2], 0.4 * width);
    assert!(
        all[0]
            .charts()
            .iter()
            .any(|own| own.name() == "response-3m-growth" && own.to_svg().unwrap().contains("<polygon"))
    );
}

#[test]
fn a_shock_that_cannot_be_is_refused() {
    assert_refused(responses(&MACRO.2, "gdp", None), "Choose from level, slope, growth");
    assert_refused(responses(&MACRO.2, "3m,10y,2y", None), "leave it no innovation of its own");
    assert_refused(responses(&MACRO.2, "a=3m,a=10y", None), "empty or repeated");
}
