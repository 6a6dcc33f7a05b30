//! The likelihood and its gradient, swaptions, two fits and the reader. `compare.py` runs these beside their peers, on
//! the inputs that are saved here.

use std::cell::LazyCell;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use hjmkit::analysis::{Exercise, Instrument, InstrumentKind, PriceOptions, Pricer, Side, ZeroCurve};
use hjmkit::data::{Date, Panel, ReadOptions};
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::model::DiscreteModel;
use hjmkit::realization::{Model, ModelOptions};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

/// The allocator of the command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn save(name: &str, contents: String) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    hjmkit::write_atomically(&path, contents).expect("the target folder can be written");
    path
}

/// The six-state model, at so many maturities up to ten years. Its errors may persist, in three shapes.
fn six_states(maturities: usize, is_persistent: bool) -> Fit {
    let mut file: Value = serde_json::from_str(include_str!("six_states.json")).expect("the parameters are JSON");
    let grid: Vec<f64> = (1..=maturities).map(|j| j as f64 / if maturities == 10 { 1.0 } else { 12.0 }).collect();
    let wave = |k: f64| grid.iter().map(|m| 2f64.sqrt() * (0.3 * k * m).cos()).collect::<Vec<_>>();
    if is_persistent {
        (file["format_version"], file["parameters"]["sigma"]) = (json!(2), json!(2e-4));
        file["persistent_errors"] = json!({
            "maturities": grid, "shapes": [wave(3.0), wave(4.0), wave(5.0)], "rho": [0.8, 0.7, 0.6],
            "sigma": [3e-4, 2e-4, 1e-4], "time_step": 1.0 / 12.0,
        });
    }
    file["sample"] = json!({
        "from": "1900-01-31", "to": "1900-01-31", "dates": 1, "observations": 1, "frequency": "monthly",
        "maturities": grid, "macros": [], "typical_yield": 0.05, "checksum": "",
    });
    Fit::from_json(&file.to_string()).expect("the parameters load")
}

/// `panel` without 3% of its cells, chosen at random.
fn with_gaps(panel: &Panel) -> Panel {
    let mut generator = ChaCha8Rng::seed_from_u64(0);
    let mut row =
        |row: &Vec<Option<f64>>| row.iter().map(|cell| cell.filter(|_| generator.random_bool(0.97))).collect();
    let yields = panel.yields().iter().map(&mut row).collect();
    Panel::new(panel.dates().to_vec(), panel.maturities().to_vec(), yields).expect("the panel keeps its shape")
}

fn likelihood(criterion: &mut Criterion) {
    let cases = [
        ("270", 270, 10),
        ("2700", 2700, 10),
        ("persistent", 270, 10),
        ("persistent-gaps", 270, 10),
        ("gaps", 270, 10),
        ("gaps-2700", 2700, 10),
        ("gaps-36", 270, 36),
        ("gaps-360", 270, 360),
        ("gaps-large", 700, 360),
    ];
    for (name, dates, maturities) in cases {
        let objective = LazyCell::new(|| {
            let fit = six_states(maturities, name.contains("persistent"));
            let panel = fit.simulate_panel(dates, 0).expect("the model is stationary");
            let panel = if name.contains("gaps") { with_gaps(&panel) } else { panel };
            let objective = fit.objective_on(&panel).expect("the panel is the model's own");
            let inputs = json!({ "panel": panel, "fit": fit, "log_likelihood": objective.value(objective.point()) });
            save(&format!("panel-{name}.json"), inputs.to_string());
            objective
        });
        criterion.bench_function(&format!("likelihood-{name}"), |b| {
            let point = objective.point();
            b.iter(|| objective.value(black_box(point)))
        });
        criterion.bench_function(&format!("gradient-{name}"), |b| {
            let point = objective.point();
            b.iter(|| objective.value_and_gradient(black_box(point)))
        });
    }
}

fn swaption(criterion: &mut Criterion) {
    let model =
        Model::from_volatility(&["0.01*exp(-0.1*x) - 0.0072*exp(-0.8*x)", "0.0096*exp(-0.8*x)"]).expect("G2 parses");
    let pricer = ZeroCurve::flat(0.04).and_then(|curve| Pricer::on_curve(&model, curve)).expect("G2 has numbers");
    let option = Instrument::swaption(5.0, 15.0, 1.0, Some(0.05), Side::Call);
    save("swaption.json", json!(pricer.price(&option).expect("the swaption has a price")).to_string());
    criterion.bench_function("swaption", |b| b.iter(|| pricer.price(black_box(&option))));
}

/// The right to pay 4% until the tenth year, from any of the first nine, without its Greeks and with them.
fn bermudan(criterion: &mut Criterion) {
    let models: [(&str, &[&str], &str); 3] = [
        ("hull-white", &["s*exp(-a*x)"], "s=0.01,a=0.05"),
        (
            "g2",
            &["s*exp(-a*x) + rho*eta*exp(-b*x)", "eta*sqrt(1 - rho^2)*exp(-b*x)"],
            "a=0.5,s=0.012,b=0.05,eta=0.011,rho=-0.7",
        ),
        ("three", &["s1", "s2*exp(-k*x)", "s3*x*exp(-k*x)"], "s1=0.006,s2=0.01,s3=0.012,k=0.5"),
    ];
    for (name, volatility, values) in models {
        let set = Vec::from_iter(
            values
                .split(',')
                .filter_map(|own| own.split_once('='))
                .map(|(name, value)| (name, value.parse::<f64>().expect("a number"))),
        );
        let model: ModelOptions =
            serde_json::from_value(json!({ "volatility": volatility, "set": set })).expect("they parse");
        let pricer =
            model.model().and_then(|model| Pricer::on_curve(&model, ZeroCurve::flat(0.04)?)).expect("it has numbers");
        let mut options = PriceOptions::new(InstrumentKind::Payer, vec![10.0]);
        (options.start, options.period, options.strike, options.exercise) =
            (vec![1.0], 1.0, Some(0.04), Some(Exercise::Bermudan));
        for job in ["bermudan", "greeks"] {
            options.greeks = job == "greeks";
            criterion.bench_function(&format!("{job}-{name}"), |b| {
                save(
                    &format!("{job}-{name}.json"),
                    json!(options.prices(&pricer).expect("it has a price")).to_string(),
                );
                b.iter(|| black_box(&options).prices(&pricer));
            });
        }
    }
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

/// The regressions and the 10-year premium on one core, from the New York Fed's yields in `HJMKIT_DATA`.
fn acm(criterion: &mut Criterion) {
    let Some(folder) = std::env::var_os("HJMKIT_DATA") else { return };
    let panel = LazyCell::new(|| {
        let options: ReadOptions = serde_json::from_value(json!({ "maturities": "1m..10y/1m" })).expect("they parse");
        options.read(&[Path::new(&folder).join("other/us_gsw_svensson_params.csv")]).expect("the file is there").panel
    });
    let premia = |panel: &Panel| {
        let fit = Estimator::acm(5).fit(panel).expect("it fits");
        fit.premia(panel, &["10y".parse().expect("it is a maturity")]).expect("it has premia").term_premium
    };
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread starts");
    criterion.bench_function("acm", |b| {
        let panel = &*panel;
        save("acm.json", json!({ "panel": panel, "term_premium": premia(panel) }).to_string());
        b.iter(|| one_core.install(|| premia(panel)))
    });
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
    targets = likelihood, swaption, bermudan, companion, acm, reader
}
criterion_main!(benches);
