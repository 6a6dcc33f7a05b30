//! The likelihood and its gradient, a swaption, a fit and the reader. `compare.py` runs these beside their peers, on
//! the inputs that are saved here.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use hjmkit::analysis::{Instrument, Pricer, Side, ZeroCurve};
use hjmkit::data::{Date, Panel};
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::model::DiscreteModel;
use hjmkit::realization::Model;

/// The allocator of the command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn save(name: &str, contents: String) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    hjmkit::write_atomically(&path, contents).expect("the target folder can be written");
    path
}

fn likelihood(criterion: &mut Criterion) {
    let fit = Fit::load("benches/six_states.json").expect("the parameters load");
    for dates in [270, 2700] {
        let panel = fit.simulate_panel(dates, 0).expect("the model is stationary");
        let time = |objective: &hjmkit::estimate::Objective| {
            let point = objective.point();
            save(
                &format!("panel-{dates}.json"),
                serde_json::json!({ "panel": panel, "log_likelihood": objective.value(point) }).to_string(),
            );
            criterion.bench_function(&format!("likelihood-{dates}"), |b| b.iter(|| objective.value(black_box(point))));
            criterion.bench_function(&format!("gradient-{dates}"), |b| {
                b.iter(|| objective.value_and_gradient(black_box(point)))
            });
        };
        fit.with_objective(&panel, time).expect("the panel is the model's own");
    }
}

fn swaption(criterion: &mut Criterion) {
    let model =
        Model::from_volatility(&["0.01*exp(-0.1*x) - 0.0072*exp(-0.8*x)", "0.0096*exp(-0.8*x)"]).expect("G2 parses");
    let pricer = ZeroCurve::flat(0.04).and_then(|curve| Pricer::on_curve(&model, curve)).expect("G2 has numbers");
    let option = Instrument::swaption(5.0, 15.0, 1.0, Some(0.05), Side::Call);
    save("swaption.json", serde_json::json!(pricer.price(&option).expect("the swaption has a price")).to_string());
    criterion.bench_function("swaption", |b| b.iter(|| pricer.price(black_box(&option))));
}

/// The search alone, from the paper's start, on the yields that `HJMKIT_DATA` holds.
fn companion(criterion: &mut Criterion) {
    let Some(folder) = std::env::var_os("HJMKIT_DATA") else { return };
    let panel = Panel::read(Path::new(&folder).join("clean/us_famabliss_1952_2019.csv"))
        .and_then(|panel| panel.between(Some(Date::constant(1965, 1, 1)), Some(Date::constant(2003, 12, 31))))
        .expect("the Fama-Bliss yields are there");
    let estimator = Estimator::discrete(&DiscreteModel::companion(3)).starts(1).standard_errors(false);
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread starts");
    criterion.bench_function("companion", |b| b.iter(|| one_core.install(|| estimator.fit(&panel).expect("it fits"))));
}

fn reader(criterion: &mut Criterion) {
    for rows in [17_000, 170_000] {
        let days = Date::constant(1700, 1, 1)
            .series(jiff::Span::new().days(1))
            .filter(|day| day.weekday().to_monday_one_offset() < 6);
        let line = |(t, day): (usize, Date)| {
            let rate = |j: usize| 4.0 + 2.0 * (t as f64 / 500.0).sin() + 0.3 * (j as f64).ln();
            format!("{day}{}\n", (1..=100).map(|j| format!(",{:.4}", rate(j))).collect::<String>())
        };
        let mut file = None;
        criterion.bench_function(&format!("read-{rows}"), |b| {
            let header = format!("date{}\n", (1..=100).map(|j| format!(",{}m", 3 * j)).collect::<String>());
            let file = file.get_or_insert_with(|| {
                save(
                    &format!("daily-{rows}.csv"),
                    header + &days.clone().take(rows).enumerate().map(line).collect::<String>(),
                )
            });
            b.iter(|| Panel::read(&file).expect("the file is clean"));
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = likelihood, swaption, companion, reader
}
criterion_main!(benches);
