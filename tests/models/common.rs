//! Samples, fits and comparisons that the tests share.

use std::sync::LazyLock;

use hjmkit::data::Panel;
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::realization::Model;
use serde_json::{Value, json};

pub const SAMPLE: &str = "examples/data/us_mcculloch_kwon.csv";

pub static PANEL: LazyLock<Panel> = LazyLock::new(|| Panel::read(SAMPLE).unwrap());

/// The three-factor Markov model on the sample.
pub static MARKOV: LazyLock<Fit> = LazyLock::new(|| blocks(&[1, 1, 1], 3).fit(&PANEL).unwrap());

pub fn blocks(blocks: &[usize], factors: usize) -> Estimator {
    Estimator::hjm(&Model::from_blocks(blocks, factors).unwrap())
}

pub fn fixture(name: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(format!("tests/fixtures/reference/{name}.json")).unwrap()).unwrap()
}

/// Every number in a tree, in order.
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(numbers).collect())
}

pub fn hjm_fit(parameters: &Value) -> Fit {
    Fit::from_json(&json!({ "format_version": 1, "family": "hjm", "parameters": parameters }).to_string()).unwrap()
}

/// Three states and two shocks.
pub fn non_markov_parameters() -> Value {
    json!({
        "blocks": [1, 2], "k": [0.05, 0.8], "kinf": 0.003, "omega": [[0.009, 0.0], [-0.004, 0.012], [0.006, -0.01]],
        "lambda1": [-0.9, -0.1], "lambda2": [[15.0, -10.0, 5.0], [3.0, 25.0, -10.0]], "sigma": 0.0004,
    })
}

pub fn estimate(fit: &Fit, name: &str) -> f64 {
    fit.estimates.iter().find(|estimate| estimate.name == name).unwrap_or_else(|| panic!("no {name}")).value
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected, tolerance));
}

#[track_caller]
pub fn assert_refused<T>(result: hjmkit::Result<T>, expected: &str) {
    let message = result.err().map(|error| error.spelled(hjmkit::Spelling::Command));
    assert!(message.as_ref().is_some_and(|message| message.contains(expected)), "{message:?} lacks {expected:?}");
}

/// A panel with each cell changed by a function of its date, its column and its value.
pub fn altered(panel: &Panel, change: impl Fn(usize, usize, f64) -> Option<f64>) -> Panel {
    let row =
        |(t, row): (usize, &Vec<Option<f64>>)| row.iter().enumerate().map(|(j, cell)| change(t, j, (*cell)?)).collect();
    Panel::new(
        panel.dates().to_vec(),
        panel.maturities().to_vec(),
        panel.yields().iter().enumerate().map(row).collect(),
    )
    .unwrap()
}

/// The JSON of a request's answer.
pub fn answer(command: &str, mut options: Value) -> hjmkit::Result<Value> {
    options["command"] = command.into();
    let request: hjmkit::request::Request =
        serde_json::from_value(options).map_err(|error| hjmkit::Error::Impossible(error.to_string()))?;
    Ok(serde_json::to_value(request.run(&hjmkit::Monitor::default())?.answer).unwrap())
}

pub fn day(text: &str) -> hjmkit::data::Date {
    text.parse().unwrap()
}

pub fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let (count, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count / (count - 1.0)).sqrt())
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// The gradient equals central differences off the maximum, and the file gives the likelihood back.
#[track_caller]
pub fn assert_sound(fit: &Fit, panel: &Panel) {
    let reloaded = Fit::from_json(&fit.to_json()).unwrap();
    assert_eq!(
        (reloaded.filter(panel).unwrap().log_likelihood, reloaded.to_json()),
        (fit.log_likelihood, fit.to_json())
    );
    let check = |objective: &hjmkit::estimate::Objective| {
        assert_close(objective.value(objective.point()).unwrap(), fit.log_likelihood, 1e-3);
        let moved = |size: f64, phase: f64| -> Vec<f64> {
            objective.point().iter().zip(1..).map(|(x, i)| x * (1.0 + size * (f64::from(i) + phase).sin())).collect()
        };
        // A search can end next to unstable dynamics, which have no likelihood to take differences of.
        let is_clear = |point: &Vec<f64>| {
            let beside =
                |i: usize, step: f64| objective.value(&[&point[..i], &[point[i] + step], &point[i + 1..]].concat());
            (0..point.len()).all(|i| beside(i, 1e-4).and(beside(i, -1e-4)).is_some())
        };
        let mut points =
            [1e-3, 1e-2, 1e-1].into_iter().flat_map(|size| (0..6).map(move |phase| (size, f64::from(phase))));
        let point = points.find_map(|(size, phase)| Some(moved(size, phase)).filter(is_clear)).unwrap();
        let (_, gradient) = objective.value_and_gradient(&point).unwrap();
        for (i, exact) in gradient.into_iter().enumerate() {
            let at = |step: f64| objective.value(&[&point[..i], &[point[i] + step], &point[i + 1..]].concat()).unwrap();
            // The five-point rule. Rounding in a likelihood of 1e4 leaves about 1e-4 in it. The shorter step is for
            // steep coordinates, where the rule itself errs.
            let numeric = |h: f64| (8.0 * (at(h) - at(-h)) - at(2.0 * h) + at(-2.0 * h)) / (12.0 * h);
            let agrees = |h: f64| (exact - numeric(h)).abs() < 2e-3 + 1e-5 * exact.abs();
            assert!(agrees(5e-5) || agrees(1e-5), "{}, entry {i}: {exact} against {}", fit.model, numeric(5e-5));
        }
    };
    fit.with_objective(panel, check).unwrap();
}

/// Each estimate with a standard error lies within 4.5 of them from the truth, and most estimates have one.
#[track_caller]
pub fn assert_recovered(fit: &Fit, truth: impl Fn(&str) -> Option<f64>) {
    let gaps = fit.estimates.iter().filter_map(|e| Some((&e.name, (e.value - truth(&e.name)?) / e.standard_error?)));
    let gaps: Vec<_> = gaps.collect();
    assert!(gaps.len() >= 6 && gaps.iter().all(|gap| gap.1.abs() < 4.5), "{}: {gaps:?}", fit.model);
}
