//! Calibrated intervals, the pooled centre, and the record that a forecast shows.

use std::sync::LazyLock;

use hjmkit::WarningKind;
use hjmkit::analysis::{Forecast, ForecastOptions};
use hjmkit::data::Panel;
use hjmkit::estimate::{Centre, Estimator, Fit, Intervals, Preset};
use hjmkit::model::DiscreteModel;
use serde_json::{Value, json};

use crate::common::*;

const WIDTH: f64 = 1.6448536269514722;

static FIVE: LazyLock<Panel> = LazyLock::new(|| PANEL.select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap());

/// The preset, on the calm years up to 1965.
static EARLY: LazyLock<Fit> = LazyLock::new(|| {
    blocks(&[1, 1], 2).preset(Preset::Forecast).starts(2).standard_errors(false).fit(&until(&FIVE, 225)).unwrap()
});

fn until(panel: &Panel, last: usize) -> Panel {
    panel.between(None, Some(panel.dates()[last])).unwrap()
}

pub fn forecast(fit: &Fit, panel: &Panel, options: Value) -> Forecast {
    serde_json::from_value::<ForecastOptions>(options).unwrap().run(fit, panel).unwrap()
}

#[test]
fn the_record_is_that_of_the_forecasts_that_each_date_would_have_given() {
    // Independent: one forecast from each date, on data that end there. So no forecast of the record looks ahead.
    let (last, steps) = (300, 6);
    for (intervals, centre) in [("calibrated", "pooled"), ("model", "model")] {
        let options = json!({ "horizons": [0.5], "maturities": [0.25], "intervals": intervals, "centre": centre });
        let record = forecast(&EARLY, &until(&FIVE, last), options.clone()).out_of_sample.unwrap();
        let (mut squares, mut of_walk, mut covered) = (0.0, 0.0, 0.0);
        for t in 225..=last - steps {
            let own = forecast(&EARLY, &until(&FIVE, t), options.clone());
            let [today, outcome] = [t, t + steps].map(|row| FIVE.yields()[row][0].unwrap());
            squares += (outcome - own.mean[0][0]).powi(2);
            of_walk += (outcome - today).powi(2);
            covered += f64::from((own.lower[0][0]..=own.upper[0][0]).contains(&outcome));
        }
        assert_eq!((record.from, record.counts[0][0]), (Some(FIVE.dates()[225]), 70));
        assert_all_close(
            &[&record.rmse, &record.random_walk_rmse, &record.coverage].map(|own| own[0][0].unwrap()),
            &[(squares / 70.0).sqrt(), (of_walk / 70.0).sqrt(), covered / 70.0],
            1e-9,
        );
    }
}

#[test]
fn intervals_that_have_not_covered_are_warned_of_and_the_remedy_works() {
    let calm = blocks(&[1, 1], 2).starts(2).standard_errors(false).fit(&until(&FIVE, 225)).unwrap();
    let [of_model, calibrated] = ["model", "calibrated"]
        .map(|own| forecast(&calm, &FIVE, json!({ "horizons": [1.0 / 12.0], "maturities": [5.0], "intervals": own })));
    let share = |own: &Forecast| own.out_of_sample.as_ref().unwrap().coverage[0][0].unwrap();
    let doubt = |own: &Forecast| own.warnings.iter().find(|own| own.message.contains("held only")).cloned();
    assert!(share(&of_model) < 0.7 && doubt(&of_model).unwrap().message.contains("--intervals calibrated"));
    assert!((0.85..0.96).contains(&share(&calibrated)) && doubt(&calibrated).is_none(), "{}", share(&calibrated));
    assert_eq!((of_model.estimated_to, &of_model.mean), (Some(FIVE.dates()[225]), &calibrated.mean));
}

#[test]
fn each_maturity_has_the_width_of_its_own_changes() {
    // Independent: each yield is a random walk. The steps of the short one fall from 40 to 5 basis points, and those of
    // the long ones stay at 25.
    let (mut rates, mut seed) = ([0.2; 3], 7u64);
    let mut normal = || {
        let mut uniform = || {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (seed >> 11) as f64 / (1u64 << 53) as f64
        };
        (0..12).map(|_| uniform()).sum::<f64>() - 6.0
    };
    let rows = Vec::from_iter((0..531).map(|t| {
        for (rate, size) in rates.iter_mut().zip([if t < 150 { 0.004 } else { 0.0005 }, 0.0025, 0.0025]) {
            *rate += size * normal();
        }
        rates.map(Some).to_vec()
    }));
    let panel = Panel::new(PANEL.dates().to_vec(), vec![0.25, 5.0, 10.0], rows).unwrap();
    let fit = Estimator::discrete(&DiscreteModel::conditional_mean(2)).preset(Preset::Forecast);
    let fit = fit.starts(1).standard_errors(false).fit(&panel).unwrap();
    let found = forecast(&fit, &panel, json!({ "horizons": [1.0 / 12.0, 1.0], "maturities": [0.25, 10.0] }));
    for (row, months) in found.standard_deviation.iter().zip([1.0f64, 12.0]) {
        // The weights count some hundred changes, which give a standard deviation to 7%.
        assert_all_close(&[row[0] / 0.0005 / months.sqrt(), row[1] / 0.0025 / months.sqrt()], &[1.0; 2], 0.25);
    }
    assert_close(found.coverage[0][1].unwrap(), 0.9, 0.04);
}

#[test]
fn the_pooled_centre_follows_the_forward_curve_and_recent_changes() {
    // Independent: without risk premia, forward rates are the expectations, so they beat the random walk.
    let truth = json!({
        "blocks": [1, 1], "k": [0.02, 1.0], "kinf": 0.001, "omega": [[0.005, 0.0], [0.0, 0.015]],
        "lambda1": [0.0, 0.0], "lambda2": [[0.0, 0.0], [0.0, 0.0]], "sigma": 1e-4,
    });
    let panel = hjm_fit(&truth).simulate_panel(500, 1).unwrap();
    let estimator = blocks(&[1, 1], 2).preset(Preset::Forecast).starts(2).standard_errors(false);
    let fit = estimator.fit(&until(&panel, 120)).unwrap();
    let own = forecast(&fit, &panel, json!({ "maturities": [0.25], "momentum": false })).out_of_sample.unwrap();
    assert!(own.rmse[0][0].unwrap() < 0.98 * own.random_walk_rmse[0][0].unwrap(), "{own:?}");
    // Two panels end in the same curve. One has reached it by a rise, and the other by a fall.
    let [risen, fallen] = [-1.0, 1.0].map(|sign: f64| {
        let panel = altered(&until(&FIVE, 260), |t, _, y| Some(y + sign * 0.001 * (260 - t).min(4) as f64));
        [true, false].map(|momentum| {
            forecast(&EARLY, &panel, json!({ "horizons": [0.25], "maturities": [1.0], "momentum": momentum })).mean[0]
                [0]
        })
    });
    assert!(risen[0] - fallen[0] > 3e-4 && (risen[1] - fallen[1]).abs() < 1e-4, "{risen:?} {fallen:?}");
}

#[test]
fn monthly_averages_get_no_momentum() {
    let dates = Vec::from_iter(FIVE.dates().iter().map(|date| date.first_of_month()));
    let averages = Panel::new(dates, FIVE.maturities().to_vec(), FIVE.yields().to_vec()).unwrap();
    assert!(forecast(&EARLY, &FIVE, json!({})).momentum && !forecast(&EARLY, &averages, json!({})).momentum);
    assert!(forecast(&EARLY, &averages, json!({ "momentum": true })).momentum);
}

#[test]
fn a_stored_preset_keeps_its_answers_and_a_new_one_is_calibrated() {
    let stored = Fit::load("tests/formats/v2/fit-preset.json").unwrap();
    let panel = PANEL.select(&stored.maturities()).unwrap();
    let old = forecast(&stored, &panel, json!({ "maturities": [5.0] }));
    assert_eq!((old.centre, old.intervals), (Centre::Model, Intervals::Model));
    // Regression: the answers of that file under its own method.
    assert_all_close(
        &[old.mean[0][0], old.standard_deviation[0][0]],
        &[0.07568471882976835, 0.01352888774597604],
        1e-9,
    );
    let new = forecast(&Fit::from_json(&EARLY.to_json()).unwrap(), &FIVE, json!({}));
    assert_eq!((new.centre, new.intervals, EARLY.format_version), (Centre::Pooled, Intervals::Calibrated, 3));
}

#[test]
fn spreads_forward_rates_and_further_levels_agree_with_the_yields() {
    let options = json!({ "maturities": [1.0, 5.0, 10.0], "targets": ["10y-1y", "5y:10y"], "more_levels": [0.5] });
    for (fit, panel) in [(&*EARLY, &*FIVE), (&*MARKOV, &*PANEL)] {
        let own = forecast(fit, panel, options.clone());
        let (mean, size) = (&own.mean[0], &own.standard_deviation[0]);
        assert_all_close(&mean[3..], &[mean[2] - mean[0], 2.0 * mean[2] - mean[1]], 1e-12);
        assert!(size[3] < size[0] && own.targets[3..] == ["10y-1y", "5y:10y"]);
        // Published: the quartile of the normal distribution.
        assert_close((own.more_levels[0].upper[0][3] - mean[3]) / size[3], 0.6744897501960817, 1e-7);
        assert_close((own.upper[0][4] - mean[4]) / size[4], WIDTH, 1e-7);
        assert!(own.more_levels[0].coverage[0][0] < own.coverage[0][0]);
    }
}

#[test]
fn the_chance_of_a_scenario_rests_on_the_calibrated_variance() {
    let baseline = forecast(&EARLY, &FIVE, json!({ "maturities": [0.25] }));
    let given = format!("3m@1y={}", baseline.upper[0][0]);
    let found = forecast(&EARLY, &FIVE, json!({ "maturities": [0.25], "given": [given] }));
    assert_all_close(&[found.scenario.unwrap().probability, found.mean[0][0]], &[0.1, baseline.upper[0][0]], 1e-6);
}

#[test]
fn a_last_date_that_fits_badly_is_warned_of_in_every_result() {
    let moved = altered(&PANEL, |t, j, y| Some(y + 0.005 * f64::from(t == 530 && j + 1 == PANEL.maturities().len())));
    for (panel, is_doubted) in [(&*PANEL, false), (&moved, true)] {
        let all = [
            forecast(&MARKOV, panel, json!({})).warnings,
            MARKOV.premia(panel, &["10y".parse().unwrap()]).unwrap().warnings,
            MARKOV.filter(panel).unwrap().warnings,
        ];
        for warnings in all {
            let doubts = warnings.iter().any(|own| own.kind == WarningKind::Data && own.message.contains("fits badly"));
            assert_eq!(doubts, is_doubted, "{warnings:?}");
        }
    }
}

#[test]
fn a_pooled_centre_that_has_lost_to_the_random_walk_is_warned_of() {
    // Bills of these years carried a premium that the forward curve takes for a rise.
    let is_doubted = |centre: &str| {
        let own = forecast(&EARLY, &FIVE, json!({ "maturities": [0.25], "centre": centre }));
        own.warnings.iter().any(|own| own.message.contains("times the random walk's"))
    };
    assert!(is_doubted("pooled") && !is_doubted("model"));
}

#[test]
fn what_has_no_meaning_is_refused_or_named() {
    let run = |fit: &Fit, panel: &Panel, options: Value| {
        serde_json::from_value::<ForecastOptions>(options).unwrap().run(fit, panel)
    };
    assert_refused(run(&EARLY, &FIVE, json!({ "targets": ["10y-10y"] })), "always zero");
    let forwards =
        Panel::from_forward_rates(FIVE.dates().to_vec(), FIVE.maturities().to_vec(), FIVE.yields().to_vec()).unwrap();
    let fit = blocks(&[1], 1).standard_errors(false).fit(&forwards).unwrap();
    assert_refused(run(&fit, &forwards, json!({ "targets": ["5y:10y"] })), "two zero yields");
    let says = |own: Forecast, words: &str| own.warnings.iter().any(|own| own.message.contains(words));
    assert!(says(forecast(&MARKOV, &PANEL, json!({ "centre": "pooled", "momentum": true })), "has no effect"));
    assert!(says(forecast(&EARLY, &FIVE, json!({ "given": ["3m@1m..24m/1m+=2.5%"] })), "alone lies"));
}
