//! Forecasts and scenarios near a lower bound, and bounds that come after a fit.

use std::sync::LazyLock;

use hjmkit::analysis::{Scenario, SimulatedDate};
use hjmkit::data::{Date, Panel};
use hjmkit::estimate::{Fit, LowerBound};
use nalgebra::{Matrix2, Vector2};
use serde_json::json;

use crate::common::*;
use crate::intervals::forecast;
use crate::lower_bound::{KRIPPNER_BOUND, krippner};

/// Krippner's model with a shadow rate that settles at 1%, and a simulated panel that ends with one under −1%.
static AT_THE_FLOOR: LazyLock<(Fit, Panel)> = LazyLock::new(|| {
    let file = krippner(Matrix2::new(0.1, 0.0, 0.0, 0.3), Vector2::new(0.04, -0.03), [2e-5; 9]);
    let fit = Fit::from_json(&file.to_string()).unwrap();
    let panel = fit.simulate_panel(400, 1).unwrap();
    let shadow = Vec::from_iter(fit.filter(&panel).unwrap().states.iter().map(|state| state[0] + state[1]));
    let last = (100..400).find(|&t| shadow[t] < -0.01).unwrap();
    (fit, panel.between(None, Some(panel.dates()[last])).unwrap())
});

#[test]
fn a_scenario_near_the_bound_is_that_of_rejection_sampling() {
    // Independent: of many simulated paths, those whose 1-year yield is near a value in six months.
    let ((fit, panel), mut scenario) = (&*AT_THE_FLOOR, Scenario::default());
    (scenario.steps, scenario.paths, scenario.errors, scenario.maturities) = (12, 40_000, true, vec![1.0, 10.0]);
    let dates: Vec<SimulatedDate> = fit.simulate(&scenario, Some(panel)).unwrap().map(Result::unwrap).collect();
    let value = 0.003;
    let kept = Vec::from_iter(dates.chunks(12).filter(|path| (path[5].yields[0] - value).abs() < 2e-4));
    let options =
        json!({ "horizons": [0.25, 0.5, 1.0], "maturities": [1.0, 10.0], "given": [format!("1y@6m={value}")] });
    let found = forecast(fit, panel, options);
    assert_all_close(&[&found.mean, &found.lower, &found.upper].map(|own| own[1][0]), &[value; 3], 1e-8);
    assert!(kept.len() > 2000, "{}", kept.len());
    for (h, step, j) in [(0, 2, 0), (0, 2, 1), (1, 5, 1), (2, 11, 0), (2, 11, 1)] {
        let rates = Vec::from_iter(kept.iter().map(|path| path[step].yields[j]));
        let (mean, error) = mean_and_error(&rates);
        assert_close(found.mean[h][j], mean, 3.5 * error);
        let above = rates.iter().filter(|&&rate| rate > found.upper[h][j]).count();
        assert_close(above as f64 / rates.len() as f64, 0.05, 0.015);
    }
    let is_lifted = |path: &&&[SimulatedDate]| path.iter().any(|own| own.state[0] + own.state[1] > KRIPPNER_BOUND);
    let lift_off = found.lift_off.unwrap();
    let year = lift_off.horizons.iter().position(|&own| (own - 1.0).abs() < 1e-6).unwrap();
    assert_close(lift_off.probability[year], kept.iter().filter(is_lifted).count() as f64 / kept.len() as f64, 0.03);
    // The chance counts from the median, which for a bounded rate is not its mean.
    let below = dates.chunks(12).filter(|path| path[5].yields[0] < value).count() as f64 / 40_000.0;
    assert_close(found.scenario.unwrap().probability, 2.0 * below.min(1.0 - below), 0.03);
}

#[test]
fn rates_that_stay_low_put_off_the_lift_off() {
    let (fit, panel) = &*AT_THE_FLOOR;
    let [free, low] = [json!([]), json!(["3m@1m..24m/1m=0.15%"])]
        .map(|given| forecast(fit, panel, json!({ "horizons": [1.0, 2.0], "maturities": [0.25], "given": given })));
    assert_all_close(&low.mean.concat(), &[0.0015; 2], 1e-8);
    assert!(low.scenario.unwrap().conditions.iter().all(|own| own.miss.abs() < 1e-8));
    let within_two_years = |own: hjmkit::analysis::LiftOff| own.probability[23];
    assert!(within_two_years(low.lift_off.unwrap()) < 0.02 && within_two_years(free.lift_off.unwrap()) > 0.2);
}

#[test]
fn no_interval_passes_the_bound() {
    let (fit, panel) = &*AT_THE_FLOOR;
    for (intervals, centre) in [("model", "model"), ("calibrated", "model"), ("calibrated", "pooled")] {
        for given in [json!([]), json!(["2y@6m-=5bp"])] {
            let options = json!({
                "horizons": [0.25, 2.0], "maturities": [0.25, 1.0], "intervals": intervals, "centre": centre, "given": given,
            });
            let own = forecast(fit, panel, options);
            let lowest = own.lower.concat().into_iter().fold(1.0, f64::min);
            assert!((KRIPPNER_BOUND..KRIPPNER_BOUND + 1e-4).contains(&lowest), "{intervals} {centre}: {lowest}");
        }
    }
}

/// The simulated panel, whose rates and bound are half a point lower from a date on.
fn after_a_cut(panel: &Panel, first: usize) -> (Panel, Date) {
    (altered(panel, |t, _, y| Some(y - 0.005 * f64::from(t >= first))), panel.dates()[first])
}

#[test]
fn a_last_date_below_the_bound_is_warned_of_and_a_later_bound_mends_it() {
    let whole = &AT_THE_FLOOR.1;
    let (panel, _) = after_a_cut(whole, whole.dates().len() - 6);
    let panel = panel.select(&[0.25, 1.0, 3.0, 10.0]).unwrap();
    let estimator = blocks(&[1, 1], 2).starts(1).standard_errors(false).lower_bound(LowerBound::Fixed(KRIPPNER_BOUND));
    let fit = estimator.fit(&panel.between(None, Some(panel.dates()[panel.dates().len() - 7])).unwrap()).unwrap();
    let later = fit.with_later_bound(&LowerBound::Fixed(KRIPPNER_BOUND - 0.005)).unwrap();
    let [stuck, mended] =
        [&fit, &later].map(|own| forecast(own, &panel, json!({ "horizons": [1.0 / 12.0], "maturities": [0.25] })));
    let is_doubted =
        |own: &hjmkit::analysis::Forecast| own.warnings.iter().any(|own| own.message.contains("below the lower bound"));
    assert!(is_doubted(&stuck) && !is_doubted(&mended));
    assert_close(mended.mean[0][0], panel.yields().last().unwrap()[0].unwrap(), 2e-4);
    assert_eq!(later.to_json(), fit.to_json());
    let own = panel.between(None, fit.sample.as_ref().map(|own| own.to)).unwrap();
    assert!(later.filter(&own).unwrap().warnings.iter().any(|own| own.message.contains("has no effect")));
    assert_refused(MARKOV.with_later_bound(&LowerBound::Fixed(0.0)), "has none");
}

#[test]
fn a_spread_over_a_bound_that_moves_is_recovered() {
    let whole = AT_THE_FLOOR.0.simulate_panel(400, 1).unwrap().select(&[0.25, 1.0, 3.0, 10.0]).unwrap();
    let whole = whole.between(None, AT_THE_FLOOR.1.dates().last().copied()).unwrap();
    let (panel, date) = after_a_cut(&whole, whole.dates().len() - 6);
    // The stated rate is 20 basis points above the true bound.
    let path = vec![(panel.dates()[0], KRIPPNER_BOUND + 0.002), (date, KRIPPNER_BOUND - 0.003)];
    let estimator = blocks(&[1, 1], 2).starts(1).standard_errors(false).bound_spread(true);
    let fit = estimator.clone().lower_bound(LowerBound::Path(path)).fit(&panel).unwrap();
    assert_close(fit.lower_bound.unwrap(), -0.002, 1e-4);
    let reloaded = Fit::from_json(&fit.to_json()).unwrap();
    assert_eq!((reloaded.format_version, reloaded.filter(&panel).unwrap().log_likelihood), (3, fit.log_likelihood));
    assert_refused(estimator.lower_bound(LowerBound::Fixed(0.0)).fit(&panel), "a bound that moves");
}

#[test]
fn a_calibrated_scenario_near_the_bound_has_the_distribution_of_its_baseline() {
    let (fit, panel) = &*AT_THE_FLOOR;
    let given = |text: String| {
        let given = Vec::from_iter(text.split_whitespace());
        forecast(
            fit,
            panel,
            json!({ "maturities": [0.25], "intervals": "calibrated", "centre": "pooled", "given": given }),
        )
    };
    let (baseline, remote) = (given(String::new()), given("10y@300y+=0bp".into()));
    assert_all_close(&[remote.mean[0][0], remote.upper[0][0]], &[baseline.mean[0][0], baseline.upper[0][0]], 1e-8);
    assert_close(given(format!("3m@1y={}", baseline.upper[0][0])).scenario.unwrap().probability, 0.1, 1e-6);
    assert_close(given("3m@1y+=0bp".into()).scenario.unwrap().probability, 1.0, 1e-6);
    let risen = given("3m@1y=3%".into());
    assert_close(risen.mean[0][0], 0.03, 1e-9);
    assert!(risen.lift_off.unwrap().probability.last() > Some(&0.99));
}
