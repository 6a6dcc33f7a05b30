//! Large jobs: daily data, many conditions, progress, stopping and absurd sizes. Nothing here is timed.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex};

use hjmkit::analysis::{Forecast, Scenario};
use hjmkit::data::Panel;
use hjmkit::estimate::{Fit, LowerBound};
use hjmkit::request::{Answer, Input, Outcome, Request, Value};
use hjmkit::{Error, Monitor, Remark};
use serde_json::json;

use crate::common::*;

static FIT: LazyLock<Arc<Fit>> = LazyLock::new(|| blocks(&[1, 1], 2).fit(&PANEL).unwrap().into());

/// Six years of days.
static DAYS: LazyLock<Panel> = LazyLock::new(|| {
    let options = json!({ "steps": 1580, "frequency": "daily", "errors": true, "maturities": [0.25, 1, 2, 5, 10] });
    let scenario: Scenario = serde_json::from_value(options).unwrap();
    let all = FIT.simulate(&scenario, Some(&PANEL)).unwrap().map(Result::unwrap);
    let (dates, rows) = all.map(|own| (own.date.unwrap(), own.yields.into_iter().map(Some).collect())).unzip();
    Panel::new(dates, scenario.maturities, rows).unwrap()
});

fn run(options: serde_json::Value, inputs: &[(&str, Vec<Input>)], monitor: &Monitor) -> hjmkit::Result<Outcome> {
    let mut request: Request = serde_json::from_value(options).unwrap();
    for (name, all) in inputs {
        request.set(name, all.iter().cloned().map(Value::Input).collect())?;
    }
    request.run(monitor)
}

fn forecast(mut options: serde_json::Value, files: Vec<Input>) -> (Forecast, String) {
    let said = Arc::new(Mutex::new(String::new()));
    let heard = said.clone();
    let monitor = Monitor::default().on_remark(move |remark| {
        if let Remark::Notice(line) = remark {
            heard.lock().unwrap().push_str(&line);
        }
    });
    options["command"] = "forecast".into();
    let Answer::Forecast(own) = run(options, &[("files", files)], &monitor).unwrap().answer else { panic!() };
    (own, said.lock().unwrap().clone())
}

#[test]
fn a_forecast_of_months_is_estimated_on_month_ends_and_starts_from_the_last_day() {
    let days = || vec![Input::Panel(DAYS.clone().into())];
    let options =
        json!({ "command": "fit", "factors": 2, "blocks": [1, 1], "preset": "forecast", "frequency": "monthly" });
    let Answer::Fit { fit, .. } = run(options, &[("data", days())], &Monitor::default()).unwrap().answer else {
        panic!()
    };
    let (own, notice) = forecast(json!({ "factors": 2 }), days());
    assert!(notice.contains("72 monthly dates") && Some(&own.origin) == DAYS.dates().last(), "{notice}");
    assert_all_close(&own.mean[0], &forecast(json!({}), [vec![Input::Fit(fit)], days()].concat()).0.mean[0], 1e-7);

    let (of_days, notice) = forecast(json!({ "factors": 2, "frequency": "daily" }), days());
    assert!(notice.is_empty() && of_days.estimated_to == Some(own.origin));
    assert_all_close(&own.mean[0], &of_days.mean[0], 0.1 * own.standard_deviation[0][4]);
    for (options, step) in [
        (json!({ "factors": 1, "horizon": "1w" }), "weekly"),
        (json!({ "factors": 1, "model": "jsz", "horizon": "3m" }), "monthly"),
        (json!({ "factors": 1, "draws": 40 }), "monthly"),
    ] {
        assert!(forecast(options, days()).1.contains(step));
    }
    assert!(forecast(json!({ "factors": 1, "horizon": "1d" }), days()).1.is_empty());
}

#[test]
fn thinning_keeps_macro_values_of_any_day_and_yields_that_start_late() {
    let (folder, days) = (tempfile::tempdir().unwrap(), || vec![Input::Panel(DAYS.clone().into())]);
    let months = DAYS.dates()[0].first_of_month().series(jiff::Span::new().months(1)).take(72);
    let lines = months
        .enumerate()
        .map(|(k, date)| format!("{date},{}\n", 2.0 + (0.3 * k as f64).sin() + 0.2 * ((k * k) as f64).sin()));
    let file = folder.path().join("growth.csv");
    std::fs::write(&file, format!("date,growth\n{}", String::from_iter(lines))).unwrap();
    let [(own, notice), (of_months, _)] =
        [json!({ "draws": 40 }), json!({ "frequency": "monthly" })].map(|mut options| {
            (options["factors"], options["macro"], options["at"]) = (json!(1), json!(file), json!("growth"));
            forecast(options, days())
        });
    assert!(notice.contains("monthly") && own.posterior.is_some());
    assert_close(own.mean[0][0], of_months.mean[0][0], 0.5 * of_months.standard_deviation[0][0]);

    let late = altered(&DAYS, |t, j, rate| (j < 4 || t > 1530).then_some(rate));
    assert!(forecast(json!({ "factors": 1 }), vec![Input::Panel(late.into())]).1.contains("weekly"));
}

#[test]
fn six_hundred_conditions_are_met_with_draws_and_with_a_bound() {
    let recent = PANEL.between(Some(hjmkit::data::Date::constant(1985, 1, 1)), None).unwrap();
    let bounded = blocks(&[1, 1], 2).lower_bound(LowerBound::Fixed(0.04)).starts(1).fit(&recent).unwrap();
    for fit in [FIT.with_draws(&PANEL, 40, 0, &Monitor::default()).unwrap(), bounded] {
        let options =
            json!({ "given": ["1y@1m..25y/1m=6%", "10y@1m..25y/1m=7.5%"], "at": ["1y", "5y"], "horizon": "2y" });
        let own = forecast(options, vec![Input::Fit(fit.into()), Input::Panel(recent.clone().into())]).0;
        let scenario = own.scenario.unwrap();
        assert!(scenario.degrees_of_freedom == 600 && scenario.conditions.iter().all(|own| own.miss.abs() < 1e-8));
        assert!((own.mean[0][0] - 0.06).abs() < 1e-8 && own.standard_deviation[0][0] < 1e-8);
        assert!((0.06..0.078).contains(&own.mean[0][1]) && own.standard_deviation[0][1] < 0.005);
    }
}

#[test]
fn every_long_job_stops_soon_after_it_is_told_to() {
    let drawn = Input::Fit(FIT.with_draws(&PANEL, 400, 0, &Monitor::default()).unwrap().into());
    let (fit, data) = (("fit", vec![drawn.clone()]), ("data", vec![Input::File(SAMPLE.into())]));
    let files = ("files", vec![drawn, Input::File(SAMPLE.into())]);
    let jobs = [
        (json!({ "command": "fit", "blocks": [2, 2, 2], "factors": 3 }), vec![data.clone()]),
        (json!({ "command": "forecast", "given": "1y@1m..25y/1m=6%" }), vec![files]),
        (json!({ "command": "premia" }), vec![fit.clone(), data.clone()]),
        (json!({ "command": "premia", "bootstrap": 10_000 }), vec![fit.clone(), data]),
        (json!({ "command": "simulate", "paths": 10_000 }), vec![fit]),
        (json!({ "command": "models", "graph": true }), vec![]),
        (
            json!({ "command": "calibrate", "files": "examples/data/swaptions.csv", "flat": 0.03, "blocks": [1, 2], "factors": 3 }),
            vec![],
        ),
    ];
    for (options, inputs) in jobs {
        let asked = Arc::new(AtomicUsize::new(0));
        let counter = asked.clone();
        let monitor = Monitor::default().cancel_when(move || counter.fetch_add(1, Ordering::Relaxed) >= 100);
        let error = run(options.clone(), &inputs, &monitor).err();
        assert!(matches!(error, Some(Error::Cancelled)), "{options}: {error:?}");
        assert!(asked.load(Ordering::Relaxed) < 3000, "{options}: {asked:?}");
    }
}

#[test]
fn progress_comes_with_the_time_left() {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let told = lines.clone();
    // Each question takes so long that the draws outlast the pause between two reports.
    let slow = || (std::thread::sleep(std::time::Duration::from_micros(400)), false).1;
    let monitor =
        Monitor::default().cancel_when(slow).on_progress(move |line| told.lock().unwrap().push(line.to_string()));
    let fit = blocks(&[1], 1).fit(&PANEL).unwrap().with_draws(&PANEL, 400, 0, &Monitor::default()).unwrap();
    on_threads(1, || hjmkit::analysis::PremiaOptions::default().run(&fit, &PANEL, &monitor).unwrap());
    let lines = lines.lock().unwrap();
    assert!(
        lines.iter().all(|own| own.starts_with("premia of the draws: ") && own.contains("% done, about ")),
        "{lines:?}"
    );
    assert!(!lines.is_empty());
}

#[test]
fn absurd_sizes_are_refused_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    let options = json!({ "command": "simulate", "paths": 1e12, "output": folder.path().join("paths.csv") });
    assert_refused(run(options, &[("fit", vec![Input::Fit(FIT.clone())])], &Monitor::default()), "Lower --paths");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
