//! Forecasts of the short rate and of the parts of a rate, at horizons that are ranges or dates.

use hjmkit::analysis::{Forecast, ForecastOptions, Horizon};
use hjmkit::data::Panel;
use hjmkit::estimate::{Centre, Estimator, Fit, Intervals, LowerBound};
use hjmkit::model::DiscreteModel;
use serde_json::json;

use crate::common::*;

fn options(horizons: &[f64], targets: &str, given: &str) -> ForecastOptions {
    let mut options = ForecastOptions::default();
    options.horizons = horizons.to_vec();
    options.targets = targets.split(',').map(|own| own.parse().unwrap()).collect();
    options.given = given.split_terminator(',').map(|own| own.parse().unwrap()).collect();
    options
}

fn forecast(fit: &Fit, panel: &Panel, horizons: &[f64], targets: &str) -> Forecast {
    options(horizons, targets, "").run(fit, panel).unwrap()
}

#[test]
fn the_short_rate_of_one_factor_has_vasiceks_mean_and_variance() {
    // Independent: under P, dr = (kinf - omega lambda1 - (k + omega lambda2) r) dt + omega dW.
    let (k, kinf, omega, lambda1, lambda2) = (0.1, 0.008, 0.02, 0.1, 2.5);
    let fit = hjm_fit(
        &json!({ "blocks": [1], "k": [k], "kinf": kinf, "omega": [[omega]], "lambda1": [lambda1], "lambda2": [[lambda2]], "sigma": 1e-6 }),
    );
    let (speed, found) = (k + omega * lambda2, forecast(&fit, &PANEL, &[0.0, 3.0], "short-rate"));
    let (mean, today) = ((kinf - omega * lambda1) / speed, fit.filter(&PANEL).unwrap().states.pop().unwrap()[0]);
    assert_all_close(&found.mean.concat(), &[today, mean + (today - mean) * (-3.0 * speed).exp()], 1e-12);
    assert_close(found.standard_deviation[1][0], omega * ((1.0 - (-6.0 * speed).exp()) / (2.0 * speed)).sqrt(), 1e-9);
}

#[test]
fn the_parts_of_a_rate_start_at_those_of_premia_and_keep_their_sum() {
    let jsz = Estimator::discrete(&DiscreteModel::jsz(3)).fit(&PANEL).unwrap();
    for fit in [&*MARKOV, &jsz, &Estimator::acm(3).fit(&PANEL).unwrap()] {
        let found = forecast(fit, &PANEL, &[0.0, 2.0], "5y:10y,expected:5y:10y,premium:5y:10y");
        let (premia, last) = (fit.premia(&PANEL, &["5y:10y".parse().unwrap()]).unwrap(), PANEL.dates().len() - 1);
        assert_all_close(&found.mean[0][1..], &[premia.expected[last][0], premia.term_premium[last][0]], 1e-11);
        assert_close(found.mean[1][0], found.mean[1][1] + found.mean[1][2] + premia.convexity[last][0], 1e-11);
        assert!(found.coverage[1][2] > Some(0.7) && found.is_rate == [true; 3], "{:?}", found.coverage);
    }
    // In discrete time the expected rate of a year is the mean of its twelve short rates.
    let months = Vec::from_iter((0..12).map(|k| f64::from(k) / 12.0));
    let found = forecast(&jsz, &PANEL, &months, "r,expected:1y");
    assert_close(found.mean.iter().map(|row| row[0]).sum::<f64>() / 12.0, found.mean[0][1], 1e-12);
}

#[test]
fn the_short_rate_is_pooled_calibrated_and_bounded_as_a_yield_is() {
    let mut asked = options(&[1.0], "0y,1m", "");
    (asked.centre, asked.intervals) = (Some(Centre::Pooled), Some(Intervals::Calibrated));
    let found = asked.run(&blocks(&[1, 1], 2).shrink(9.0).fit(&PANEL).unwrap(), &PANEL).unwrap();
    assert_close(found.mean[0][0], found.mean[0][1], 0.002);
    assert_close(found.coverage[0][0].unwrap(), 0.9, 0.06);
    let early = PANEL.between(None, Some(day("1954-12-31"))).unwrap().select(&[0.25, 1.0, 3.0, 5.0]).unwrap();
    let bounded = blocks(&[1, 1], 2).lower_bound(LowerBound::Fixed(0.009)).starts(1).fit(&early).unwrap();
    let found = forecast(
        &bounded,
        &early.between(None, Some(day("1947-03-31"))).unwrap(),
        &[0.0, 0.5],
        "short-rate,premium:5y",
    );
    assert!(found.lift_off.unwrap().shadow_rate < 0.009 && found.mean[0][0] >= 0.009);
    assert_all_close(&[found.lower[0][0], found.lower[1][0]], &[0.009; 2], 1e-5);
}

#[test]
fn a_scenario_takes_the_short_rate_and_a_premium_as_given() {
    let mut asked = options(&[1.0], "short-rate,premium:10y,10y", "short-rate@1y=4%,premium:10y@1y+=50bp");
    for intervals in [Intervals::Model, Intervals::Calibrated] {
        asked.intervals = Some(intervals);
        let found = asked.run(&MARKOV, &PANEL).unwrap();
        assert_all_close(&found.mean[0][..2], &[0.04, found.scenario.unwrap().baseline.mean[0][1] + 0.005], 1e-10);
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("path.csv"), "horizon,0y,5y:10y,premium:10y\n1y,4,8,1.5\n").unwrap();
    asked = options(&[1.0], "0y,5y:10y,premium:10y", "");
    asked.given = hjmkit::analysis::Condition::read(folder.path().join("path.csv")).unwrap();
    assert_all_close(&asked.run(&MARKOV, &PANEL).unwrap().mean[0], &[0.04, 0.08, 0.015], 1e-10);
}

#[test]
fn horizons_are_ranges_or_dates() {
    let years = |text: &str| {
        Horizon::parse_all(text)?.into_iter().map(|own| own.years(&PANEL)).collect::<hjmkit::Result<Vec<f64>>>()
    };
    let cases: [(&str, &[f64]); 6] = [
        ("1m..3m", &[1.0, 2.0, 3.0]),
        ("1y..3y", &[12.0, 24.0, 36.0]),
        ("6m..2y/6m", &[6.0, 12.0, 18.0, 24.0]),
        ("1992", &[22.0]),
        ("1991Q2..1991Q4", &[4.0, 7.0, 10.0]),
        ("1991-06-28..1992-06-28/6m", &[4.0, 10.0, 16.0]),
    ];
    for (text, months) in cases {
        assert_all_close(&Vec::from_iter(years(text).unwrap().iter().map(|own| 12.0 * own)), months, 1e-9);
    }
    assert_refused(years("1991-02-10"), "the last date of the data");
    assert_refused(years("1m..1992"), "between two lengths of time");
    ["3y..1y", "1m..2y/0m", "1d..9y"].into_iter().for_each(|text| assert_refused(years(text), "must increase"));
    assert_refused(years("12"), "like 12m");
}

#[test]
fn a_fan_has_a_band_for_each_level() {
    let mut asked = options(&[2.0], "premium:10y", "");
    asked.more_levels = vec![0.5, 0.7];
    let chart = serde_json::to_value(asked.chart(&MARKOV, &PANEL).unwrap()).unwrap();
    assert!(chart["title"].as_str().unwrap().ends_with("with 50, 70 and 90% intervals"));
    let height = |k: usize| numbers(&chart["layers"][k]["points"]).chunks(2).map(|own| own[1]).fold(f64::MIN, f64::max);
    assert!(height(1) < height(2) && height(2) < height(3));
    assert_close(height(3), 100.0 * asked.run(&MARKOV, &PANEL).unwrap().upper[0][0], 1e-9);
}
