//! Scenarios against brute-force conditioning and against simulation.

use hjmkit::analysis::{Condition, Forecast, ForecastOptions, Scenario, SimulatedDate};
use hjmkit::data::Panel;
use hjmkit::estimate::{Estimator, Fit, Parameters, Preset};
use hjmkit::model::{DiscreteModel, Family};
use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::common::*;

pub fn given(fit: &Fit, panel: &Panel, horizons: &[f64], at: &[f64], texts: &[&str]) -> hjmkit::Result<Forecast> {
    let mut options = ForecastOptions::default();
    (options.horizons, options.maturities) = (horizons.to_vec(), at.to_vec());
    options.given = texts.iter().map(Condition::parse_all).collect::<hjmkit::Result<Vec<_>>>()?.concat();
    options.run(fit, panel)
}

fn matrix(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

#[test]
fn conditioning_equals_that_of_one_large_normal_distribution() {
    // Independent: every yield of 18 months as a sum of every shock and error.
    let panel = PANEL.select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap();
    let fit = crate::discrete::fit(&DiscreteModel::jsz(3), &panel);
    let (Parameters::Discrete(own), filtered) = (&fit.parameters, fit.filter(&panel).unwrap()) else { panic!() };
    let regressors = matrix(&filtered.states).insert_column(0, 1.0);
    let loadings = regressors.svd(true, true).solve(&matrix(&filtered.fitted), 1e-14).unwrap().transpose();
    let (root, errors) = (matrix(&own.covariance).cholesky().unwrap().l(), matrix(&own.error_weights).transpose());
    let (mut state, mut exposure) = (DVector::from_vec(filtered.states[530].clone()), DMatrix::zeros(3, 90));
    let (mut means, mut all) = (DVector::zeros(90), DMatrix::zeros(90, 90));
    for t in 0..18 {
        state = DVector::from_vec(own.drift.clone()) + matrix(&own.transition) * state;
        exposure = matrix(&own.transition) * exposure;
        exposure.columns_mut(5 * t, 3).copy_from(&root);
        means.rows_mut(5 * t, 5).copy_from(&(loadings.column(0) + loadings.columns(1, 3) * &state));
        all.rows_mut(5 * t, 5).copy_from(&(loadings.columns(1, 3) * &exposure));
        all.view_mut((5 * t, 5 * t + 3), (5, 2)).copy_from(&(&errors * own.sigma.unwrap()));
    }
    let mut chosen = DMatrix::zeros(3, 90);
    (chosen[(0, 25)], chosen[(1, 59)], chosen[(1, 56)], chosen[(2, 87)]) = (1.0, 1.0, -1.0, 1.0);
    let gaps = DVector::from_vec(vec![0.07, 0.005, means[87] - 0.01]) - &chosen * &means;
    let covariance = &all * all.transpose();
    let precision = (&chosen * &covariance * chosen.transpose()).try_inverse().unwrap();
    let gain = &covariance * chosen.transpose() * &precision;
    let (expected, left) = (&means + &gain * &gaps, &covariance - &gain * &chosen * &covariance);

    let months = [3, 6, 12, 15, 18];
    let texts = ["3m@6m=7%", "10y-1y@1y=50bp", "3y@18m-=1%"];
    let found = given(&fit, &panel, &months.map(|own| own as f64 / 12.0), panel.maturities(), &texts).unwrap();
    let places = || months.iter().flat_map(|month| 5 * month - 5..5 * month);
    let scenario = found.scenario.as_ref().unwrap();
    assert_all_close(&found.mean.concat(), &Vec::from_iter(places().map(|k| expected[k])), 1e-10);
    assert_all_close(&scenario.baseline.mean.concat(), &Vec::from_iter(places().map(|k| means[k])), 1e-10);
    let variances: Vec<f64> = found.standard_deviation.concat().iter().map(|own| own * own).collect();
    assert_all_close(&variances, &Vec::from_iter(places().map(|k| left[(k, k)])), 1e-13);
    let square = gaps.dot(&(&precision * &gaps));
    assert_all_close(
        &[scenario.distance, scenario.probability],
        &[square.sqrt(), ChiSquared::new(3.0).unwrap().sf(square)],
        1e-7,
    );
    assert_close(scenario.conditions[0].standard_deviation, covariance[(25, 25)].sqrt(), 1e-10);
}

/// The second of two maturities after two steps, on the paths whose first is within `width` of `value` after one.
fn simulated(fit: &Fit, panel: &Panel, value: f64, width: f64) -> Vec<f64> {
    let mut scenario = Scenario::default();
    (scenario.steps, scenario.paths, scenario.errors) = (2, 100_000, true);
    (scenario.frequency, scenario.maturities) = (Some(hjmkit::data::Frequency::Annual), vec![1.0, 5.0]);
    let dates: Vec<SimulatedDate> = fit.simulate(&scenario, Some(panel)).unwrap().map(Result::unwrap).collect();
    dates.chunks(2).filter(|path| (path[0].yields[0] - value).abs() < width).map(|path| path[1].yields[1]).collect()
}

#[test]
fn a_scenario_is_the_mean_of_the_simulated_paths_that_meet_it() {
    let bounded = Fit::load("tests/formats/v2/fit-bound.json").unwrap();
    let early =
        PANEL.between(None, bounded.sample.as_ref().map(|own| own.to)).unwrap().select(&bounded.maturities()).unwrap();
    for (fit, panel) in [(hjm_fit(&non_markov_parameters()), &*PANEL), (bounded, &early)] {
        let baseline = fit.forecast(panel, &[1.0, 2.0], &[1.0, 5.0], 0.9).unwrap();
        let (value, width) =
            (baseline.mean[0][0] + baseline.standard_deviation[0][0], 0.05 * baseline.standard_deviation[0][0]);
        let found = given(&fit, panel, &[2.0], &[5.0], &[&format!("1y@1y={value}")]).unwrap();
        let paths = simulated(&fit, panel, value, width);
        let (mean, error) = mean_and_error(&paths);
        assert_close(found.mean[0][0], mean, 3.0 * error);
        assert!((mean - baseline.mean[1][1]).abs() > 10.0 * error);
        // Some 2,400 paths give a standard deviation to 1.5%.
        assert_close(found.standard_deviation[0][0] / (error * (paths.len() as f64).sqrt()), 1.0, 0.05);
    }
}

#[test]
fn every_family_meets_its_conditions_and_keeps_its_baseline() {
    let panel = PANEL.select(&[0.5, 1.0, 3.0, 5.0, 10.0]).unwrap();
    let estimators = [
        blocks(&[2, 1], 2).preset(Preset::Forecast),
        Estimator::discrete(&DiscreteModel::companion(2)),
        Estimator::discrete(&DiscreteModel::conditional_mean(2)),
        Estimator::acm(3),
    ];
    for fit in estimators {
        let fit = fit.standard_errors(false).fit(&panel).unwrap();
        let found = given(&fit, &panel, &[0.5, 1.0], &[1.0, 10.0], &["1y@1m..12m/1m+=1%", "10y@1y=9%"]).unwrap();
        let (scenario, plain) =
            (found.scenario.unwrap(), fit.forecast(&panel, &[0.5, 1.0], &[1.0, 10.0], 0.9).unwrap());
        assert_eq!(scenario.baseline.mean, plain.mean);
        assert_all_close(
            &[found.mean[0][0], found.lower[1][1], found.upper[1][1]],
            &[plain.mean[0][0] + 0.01, 0.09, 0.09],
            1e-8,
        );
        assert_eq!(
            (scenario.degrees_of_freedom, scenario.term_premium.is_some()),
            (13, fit.family != Family::ConditionalMean)
        );
    }
}

#[test]
fn the_premium_of_a_scenario_starts_from_that_of_the_last_date() {
    let found = given(&MARKOV, &PANEL, &[0.0, 1.0], &[10.0], &["3m@1y+=0bp", "10y@1y+=1%"]).unwrap().scenario.unwrap();
    let (own, baseline) = (found.term_premium.unwrap(), found.baseline.term_premium.unwrap());
    assert_close(baseline[0][0], MARKOV.premia(&PANEL, &["10y".parse().unwrap()]).unwrap().term_premium[530][0], 1e-12);
    // A steeper curve at the same short rate is partly premium.
    assert!((0.001..0.01).contains(&(own[1][0] - baseline[1][0])), "{own:?} {baseline:?}");
}

#[test]
fn a_macro_series_is_given_in_its_own_unit() {
    let panel = crate::hjm::with_leading_series(&PANEL);
    let fit = crate::discrete::fit(&DiscreteModel::jsz(3), &panel);
    let name = &fit.sample.as_ref().unwrap().macros[0];
    let found = given(&fit, &panel, &[2.0 / 12.0], &[1.0], &[&format!("{name}@1m+=0.5")]).unwrap();
    // The series is the next change of the one-year yield in percent, with noise.
    let change = found.mean[0][0] - found.scenario.unwrap().baseline.mean[0][0];
    assert!((0.003..0.006).contains(&change), "{change}");
}

#[test]
fn a_path_in_a_file_is_its_conditions() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("path.csv");
    std::fs::write(&file, "horizon,3m,10y-1y shift\n6m,7,\n1992-02,7.5,-0.25\n").unwrap();
    let [from_file, typed] = [&[file.to_str().unwrap()][..], &["3m@6m=7%", "3m@12m=0.075", "10y-1y@12m-=25bp"]]
        .map(|texts| given(&MARKOV, &PANEL, &[2.0], &[5.0], texts).unwrap().mean[0][0]);
    assert_close(from_file, typed, 1e-12);
}

#[test]
fn bad_conditions_are_refused() {
    let run = |texts: &[&str]| given(&MARKOV, &PANEL, &[1.0], &[5.0], texts);
    assert_refused(run(&["10y@1y=5%", "10y@12m=6%"]), "10y@1y contradicts those on 10y@1y");
    assert_refused(run(&["10y@1y=8%", "3m@6m=6%", "2y@1y=7%", "10y-2y@1y=2%"]), "those on 10y@1y and 2y@1y");
    assert_eq!(run(&["10y@1y=8%", "2y@1y=7%", "10y-2y@1y=1%"]).unwrap().scenario.unwrap().degrees_of_freedom, 2);
    assert!(run(&["10y@1m=12%"]).unwrap().warnings.iter().any(|own| own.message.contains("extrapolation")));
    let cases = [
        ("10y@1y=5", "percentage"),
        ("10y@1y=+1%", "+="),
        ("10y=5%", "10y@12m=5%"),
        ("10y@0m=5%", "Move it later"),
        ("3m@1m..1y=5%", "its step"),
        ("growth@1y=2", "no macro series"),
        ("missing.csv", "missing.csv"),
    ];
    cases.into_iter().for_each(|(text, expected)| assert_refused(run(&[text]), expected));
}
