//! Forecasts, premia, responses, simulation and regressions.

use hjmkit::analysis::{RegressionOptions, Scenario, Span};
use hjmkit::data::{Date, Panel};
use hjmkit::model::DiscreteModel;
use serde_json::json;

use crate::common::*;
use crate::discrete::fit;

fn spans() -> Vec<Span> {
    ["1y", "10y", "5y:10y"].map(|text| text.parse().unwrap()).to_vec()
}

#[test]
fn the_parts_of_a_yield_add_up_and_match_the_expected_short_rates() {
    for fit in [MARKOV.clone(), fit(&DiscreteModel::jsz(3), &PANEL)] {
        let premia = fit.premia(&PANEL, &spans()).unwrap();
        for (t, j) in [0, 200, 530].into_iter().flat_map(|t| (0..3).map(move |j| (t, j))) {
            assert_close(
                premia.expected[t][j] + premia.term_premium[t][j] + premia.convexity[t][j],
                premia.fitted[t][j],
                1e-13,
            );
        }
        let fitted = &fit.filter(&PANEL).unwrap().fitted[530];
        assert_all_close(&premia.fitted[530], &[fitted[6], fitted[9], 2.0 * fitted[9] - fitted[8]], 1e-13);
        // The average of the forecasts of the short rate. In continuous time that is by the midpoint rule, and the short
        // rate is extrapolated from two very short yields.
        let average = |steps: u32, offset: f64, maturity: f64| {
            let horizons: Vec<f64> = (0..steps).map(|k| (f64::from(k) + offset) * 10.0 / f64::from(steps)).collect();
            mean_and_error(&fit.forecast(&PANEL, &horizons, &[maturity], 0.9).unwrap().mean.concat()).0
        };
        let found = match fit.model == "[1,1,1]" {
            true => 2.0 * average(2400, 0.5, 1e-5) - average(2400, 0.5, 2e-5),
            false => average(120, 0.0, 1.0 / 12.0),
        };
        assert_close(found, premia.expected[530][1], 1e-7);
    }
}

#[test]
fn without_prices_of_risk_there_is_no_premium() {
    let mut parameters = non_markov_parameters();
    (parameters["lambda1"], parameters["lambda2"]) = (json!([0, 0]), json!([[0, 0, 0], [0, 0, 0]]));
    let premia = hjm_fit(&parameters).premia(&PANEL, &spans()).unwrap();
    assert_all_close(&premia.term_premium.concat(), &vec![0.0; 3 * 531], 1e-12);
    assert!(premia.convexity[0][1] < -1e-4);
}

#[test]
fn intervals_cover_at_their_nominal_rate() {
    for fit in [hjm_fit(&non_markov_parameters()), crate::discrete::table_one()] {
        let covers = |seed: u64| {
            let whole = fit.simulate_panel(36, seed).unwrap();
            let forecast = fit
                .forecast(&whole.between(None, Some(whole.dates()[23])).unwrap(), &[1.0 / 12.0, 1.0], &[1.0, 5.0], 0.8)
                .unwrap();
            [(0, 24, 0, 0), (1, 35, 1, 4)].map(|(h, t, k, j)| {
                f64::from((forecast.lower[h][k]..forecast.upper[h][k]).contains(&whole.yields()[t][j].unwrap()))
            })
        };
        let outcomes: Vec<[f64; 2]> = (0..1000).map(covers).collect();
        // Three standard errors of a share of 0.8 in 1000 draws.
        (0..2).for_each(|k| assert_close(outcomes.iter().map(|outcome| outcome[k]).sum::<f64>() / 1000.0, 0.8, 0.038));
    }
}

#[test]
fn nothing_at_a_date_depends_on_later_data() {
    let (changed, cut) =
        (altered(&PANEL, |t, j, y| Some(if t > 300 { y + 0.002 * j as f64 } else { y })), PANEL.dates()[300]);
    let forecast = |panel: &Panel| {
        MARKOV.forecast(&panel.between(None, Some(cut)).unwrap(), &[0.0, 1.0], &[10.0], 0.9).unwrap().mean
    };
    assert_eq!(forecast(&PANEL), forecast(&changed));
    let (premia, returns) =
        (MARKOV.premia(&changed, &spans()).unwrap(), MARKOV.excess_returns(&changed, &[5.0], 1.0).unwrap());
    assert_close(premia.fitted[300][1], forecast(&PANEL)[0][0], 1e-13);
    assert_all_close(&premia.term_premium[300], &MARKOV.premia(&PANEL, &spans()).unwrap().term_premium[300], 1e-13);
    let ahead =
        MARKOV.forecast(&PANEL.between(None, Some(cut)).unwrap(), &[0.0, 1.0], &[1.0, 4.0, 5.0], 0.9).unwrap().mean;
    assert_close(returns.expected[300][0], 5.0 * ahead[0][2] - ahead[0][0] - 4.0 * ahead[1][1], 1e-12);
}

#[test]
fn a_monthly_fit_applies_to_daily_data() {
    let days: Vec<Date> = Date::constant(1985, 1, 1)
        .series(jiff::Span::new().days(1))
        .take(730)
        .filter(|day| day.weekday().to_monday_one_offset() < 6)
        .collect();
    let month = |day: &Date| PANEL.dates().binary_search(&day.last_of_month()).unwrap();
    let daily = Panel::new(
        days.clone(),
        PANEL.maturities().to_vec(),
        days.iter().map(|day| PANEL.yields()[month(day)].clone()).collect(),
    )
    .unwrap();
    let dates = MARKOV.forecast(&daily, &[2.0 / 252.0, 5.0], &[1.0], 0.9).unwrap().dates;
    assert_eq!(dates, [Some(Date::constant(1987, 1, 2)), Some(Date::constant(1991, 12, 31))]);
    // With exactly priced portfolios the state is in each day's curve. The filter of the other has a memory.
    for (fit, tolerance) in [(fit(&DiscreteModel::jsz(3), &PANEL), 1e-10), (MARKOV.clone(), 1e-3)] {
        let [by_day, by_month] = [&daily, &PANEL].map(|panel| fit.premia(panel, &spans()).unwrap().term_premium);
        assert_all_close(&by_day[300], &by_month[month(&days[300])], tolerance);
    }
}

#[test]
fn bands_are_seeded_and_hold_the_estimate() {
    let fit = fit(&DiscreteModel::jsz(2), &PANEL);
    let premia = |threads| on_threads(threads, || fit.premia_with_bands(&PANEL, &spans(), 40, 0.9, 7).unwrap());
    let (one, bands) = (premia(1), premia(3).bands.unwrap());
    assert_eq!(json!(one.bands), json!(bands));
    assert!(
        bands.draws == 40 && (bands.lower[300][1]..bands.upper[300][1]).contains(&one.term_premium[300][1]),
        "{:?}",
        bands.lower[300]
    );
}

#[test]
fn responses_of_the_vasicek_model_have_their_closed_form() {
    let vasicek = hjm_fit(
        &json!({ "blocks": [1], "k": [0.2], "kinf": 0.01, "omega": [[0.01]], "lambda1": [0], "lambda2": [[30]], "sigma": 0.001 }),
    );
    let expected = 0.01 * (1.0 / 12.0f64).sqrt() * (1.0 - (-1.0f64).exp()) * (-0.5 * 2.0f64).exp();
    assert_close(vasicek.responses(&[2.0], &[5.0]).unwrap().responses[0][0][0], expected, 1e-14);
    let shares = MARKOV.responses(&[0.0, 3.0], &[1.0]).unwrap().variance_shares;
    assert_close(shares.iter().map(|shock| shock[1][0]).sum(), 1.0, 1e-12);
    assert!(shares[0][0][0] > 0.8, "{shares:?}");
}

#[test]
fn simulated_paths_have_the_moments_of_the_forecast() {
    let mut scenario = Scenario::default();
    (scenario.steps, scenario.paths, scenario.errors, scenario.maturities) = (12, 4000, true, vec![3.0]);
    let ends: Vec<f64> = MARKOV
        .simulate(&scenario, Some(&PANEL))
        .unwrap()
        .map(Result::unwrap)
        .filter(|date| date.step == 12)
        .map(|date| date.yields[0])
        .collect();
    let (forecast, (mean, error)) = (MARKOV.forecast(&PANEL, &[1.0], &[3.0], 0.9).unwrap(), mean_and_error(&ends));
    assert_close(mean, forecast.mean[0][0], 3.0 * error);
    // Three standard errors of a standard deviation from 4000 draws.
    assert_close(error * 4000f64.sqrt() / forecast.standard_deviation[0][0], 1.0, 0.034);
}

fn short_bonds() -> RegressionOptions {
    let mut options = RegressionOptions::default();
    (options.horizons, options.bonds, options.forwards) = (vec![0.25], vec![5.0 / 12.0, 0.5], vec![0.25, 0.5, 1.0]);
    options
}

#[test]
fn regressions_match_statsmodels() {
    // Independent: peers.py beside the fixture.
    let (peer, all) = (&fixture("peers")["regression"], short_bonds().run(&PANEL).unwrap());
    for (found, key) in
        [(&all.horizons[0].unrestricted[1], "bond"), (&all.horizons[0].single_factor.average, "average")]
    {
        assert_all_close(&found.coefficients, &numbers(&peer[key]["coefficients"]), 1e-9);
        assert_all_close(&found.standard_errors, &numbers(&peer[key]["standard_errors"]), 1e-9);
        assert_close(found.r_squared, peer[key]["r_squared"].as_f64().unwrap(), 1e-10);
    }
    // Here the weight on the past is on its bound of zero. For long bonds it is inside.
    assert_eq!((all.horizons[0].recursive.alpha, all.horizons[0].recursive.alpha_error), (0.0, None));
    let mut options = RegressionOptions::default();
    (options.bonds, options.forwards) = (vec![3.0, 5.0], vec![1.0, 3.0, 5.0]);
    assert_close(options.run(&PANEL).unwrap().horizons[0].recursive.alpha, peer["alpha"].as_f64().unwrap(), 1e-4);
}

#[test]
fn the_population_regression_is_that_of_a_long_sample() {
    let (truth, mut options) = (hjm_fit(&non_markov_parameters()), RegressionOptions::default());
    (options.bonds, options.forwards, options.fits) = (vec![5.0], vec![1.0, 3.0, 5.0], vec![truth.clone()]);
    let found = options.run(&truth.simulate_panel(40_000, 1).unwrap()).unwrap().horizons.remove(0);
    let (sample, model) = (&found.unrestricted[0], &found.models[0].bonds[0]);
    for (k, expected) in model.population_coefficients.iter().flatten().enumerate() {
        assert_close(sample.coefficients[k], *expected, 3.0 * sample.standard_errors[k]);
    }
    assert_close(sample.r_squared, model.population_r_squared.unwrap(), 0.02);
    assert_close(model.mincer_zarnowitz.coefficients[1], 1.0, 3.0 * model.mincer_zarnowitz.standard_errors[1]);
}

#[test]
fn doubtful_uses_of_a_fit_come_with_a_warning() {
    let says =
        |warnings: &[hjmkit::Warning], words: &str| warnings.iter().any(|warning| warning.message.contains(words));
    let jagged = altered(&PANEL, |_, j, y| Some(y + 0.02 * (j % 2) as f64));
    assert!(says(&MARKOV.filter(&jagged).unwrap().warnings, "misses these data"));
    assert_eq!(MARKOV.forecast(&PANEL, &[1.0], &[50.0], 0.9).unwrap().warnings, []);

    let explosive = crate::discrete::table_one();
    let at = |maturity| {
        explosive.forecast(&explosive.simulate_panel(50, 1).unwrap(), &[1.0], &[maturity], 0.9).unwrap().warnings
    };
    assert!(says(&at(10.0), "explosive") && at(5.0).is_empty());
}

#[test]
fn requests_without_a_meaning_are_refused() {
    assert_refused(MARKOV.forecast(&PANEL, &[-1.0], &[1.0], 0.9), "horizon");
    assert_refused(MARKOV.forecast(&PANEL, &[1.0], &[1.0], 90.0), "--level");
    assert_refused(MARKOV.filter(&altered(&PANEL, |_, _, y| Some(y / 100.0))), "--unit");
    assert_refused(MARKOV.excess_returns(&PANEL, &[1.0], 2.0), "shorter than every bond");
    assert_refused("10y:5y".parse::<Span>(), "no meaning");
    let jsz = fit(&DiscreteModel::jsz(2), &PANEL);
    assert_refused(jsz.filter(&PANEL.select(&[1.0, 3.0, 5.0]).unwrap()), "maturities");
    assert_refused(jsz.forecast(&PANEL, &[0.1], &[1.0], 0.9), "whole number of steps");
    assert_refused(RegressionOptions::default().run(&PANEL), "--forwards");
}
