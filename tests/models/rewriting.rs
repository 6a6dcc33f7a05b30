//! Equal models give equal answers, however they are written.

use std::sync::LazyLock;

use hjmkit::Monitor;
use hjmkit::analysis::ZeroCurve;
use hjmkit::calibrate::{Calibration, CalibrationOptions};
use hjmkit::data::{Date, Panel, Quotes, ReadOptions};
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::realization::Model;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::common::*;
use crate::real_data::{path, read};

pub static RECENT: LazyLock<Panel> = LazyLock::new(|| PANEL.between(Some(Date::constant(1979, 1, 1)), None).unwrap());

fn fitted(model: &Model, panel: &Panel) -> Fit {
    Estimator::hjm(model).standard_errors(false).fit(panel).unwrap()
}

fn calibrated(model: &Model) -> Calibration {
    let mut options = CalibrationOptions::default();
    options.period = 1.0;
    let quotes = Quotes::read("examples/data/swaptions.csv", None).unwrap();
    options.run(model, &[quotes], &ZeroCurve::flat(0.04).unwrap(), &Monitor::default()).unwrap()
}

type Rows = Vec<Vec<String>>;

fn product(a: &Rows, b: &Rows) -> Rows {
    let entry = |row: &[String], j: usize| {
        Vec::from_iter(row.iter().zip(b).map(|(own, other)| format!("({own})*({})", other[j]))).join(" + ")
    };
    a.iter().map(|row| (0..b[0].len()).map(|j| entry(row, j)).collect()).collect()
}

/// The identity with these entries in place of its own.
fn nearly_identity(size: usize, entries: &[(usize, usize, &str)]) -> Rows {
    let entry = |i, j| {
        entries
            .iter()
            .find(|own| (own.0, own.1) == (i, j))
            .map_or(if i == j { "1" } else { "0" }, |own| own.2)
            .to_string()
    };
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

/// The model in another state, with its shocks rotated and with spare parameters. Each change is made by a number or by a
/// new parameter.
fn rewritten(model: &Model, random: &mut ChaCha8Rng) -> Model {
    let own = model.structure().unwrap().minimal;
    let (n, m) = own.b.shape();
    let roles = model.reading().roles;
    let split = Vec::from_iter(
        roles.iter().filter(|own| ["volatility", "mean reversion"].contains(&&**own.1)).map(|own| own.0),
    );
    let (name, parts) =
        (*split.choose(random).unwrap(), *["(e1*e2)", "(e1 + e2)", "(e1/e2)", "(e1 - 2*e2)"].choose(random).unwrap());
    let piece = |piece: &str| {
        piece
            .strip_prefix(name)
            .filter(|rest| !rest.contains(char::is_alphanumeric) && *rest != "_")
            .map_or(piece.into(), |rest| format!("{parts}{rest}"))
    };
    let text = |entry: String| {
        entry.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').map(piece).collect::<String>()
    };
    let [mut a, mut b, mut c] = [&own.a, &own.b, &own.c0].map(|own| {
        let (height, width) = own.shape();
        Rows::from_iter((0..height).map(|i| (0..width).map(|j| text(own[(i, j)].to_string())).collect()))
    });
    for step in 0..2 {
        let (i, j, spare) = (random.random_range(0..n), random.random_range(0..n), format!("g{step}"));
        let by = *[&*spare, &*spare, "2", "-1/2", "30"].choose(random).unwrap();
        let undone = if i == j { format!("1/({by})") } else { format!("-({by})") };
        let [forth, back] = [by, &undone].map(|entry| nearly_identity(n, &[(i, j, entry)]));
        (a, b, c) = (product(&product(&forth, &a), &back), product(&forth, &b), product(&c, &back));
    }
    if m > 1 {
        let [cosine, sine] =
            *[["3/5", "4/5"], ["(1 - h^2)/(1 + h^2)", "2*h/(1 + h^2)"], ["0", "1"]].choose(random).unwrap();
        b = product(
            &b,
            &nearly_identity(
                m,
                &[(0, 0, cosine), (0, m - 1, sine), (m - 1, 0, &format!("-{sine}")), (m - 1, m - 1, cosine)],
            ),
        );
    }
    Model::from_toml(&format!("[state_space]\na = {a:?}\nb = {b:?}\nc = {:?}", c[0])).unwrap()
}

/// The seeds at which a rewriting of one of the named models falls short of it, by the `score` and any warning of a miss.
fn misses(names: &[&str], count: u64, score: impl Fn(&Model) -> (f64, bool) + Sync) -> Vec<u64> {
    let models: Vec<(Model, f64)> =
        names.par_iter().map(|name| Model::open(name).unwrap()).map(|own| (own.clone(), score(&own).0)).collect();
    let is_missed = |seed: &u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(*seed);
        let (model, best) = &models[*seed as usize % models.len()];
        let other = rewritten(model, random);
        let (found, is_warned) = score(&other);
        assert!(
            found > best - 0.01 || is_warned,
            "seed {seed}: {found} against {best} for {:?}",
            other.reading().equations
        );
        if found < best - 0.01 {
            println!("seed {seed}: {found} against {best} for {}", model.name());
        }
        found < best - 0.01
    };
    (0..count).into_par_iter().filter(is_missed).collect()
}

fn has_doubt(warnings: &[hjmkit::Warning]) -> bool {
    warnings.iter().any(|own| [hjmkit::WarningKind::Maxima, hjmkit::WarningKind::Convergence].contains(&own.kind))
}

const REWRITTEN: [&str; 10] = [
    "vasicek",
    "g2",
    "hull-white-2",
    "fisher",
    "mercurio-moraleda",
    "ang-piazzesi",
    "nelson-siegel",
    "dai-singleton",
    "cgj",
    "ritchken-chuang",
];

fn likelihood(model: &Model) -> (f64, bool) {
    let fit = fitted(model, &RECENT);
    (fit.log_likelihood, has_doubt(&fit.warnings))
}

#[test]
fn a_few_rewritings_reach_the_maximum() {
    assert_eq!(misses(&REWRITTEN[..4], 4, likelihood), [0u64; 0]);
}

#[test]
#[ignore = "takes a few minutes"]
fn of_a_hundred_rewritings_98_reach_the_maximum_and_the_others_warn() {
    assert!(misses(&REWRITTEN, 100, likelihood).len() <= 2);
    let error = |model: &Model| {
        let own = calibrated(model);
        (-1e4 * own.rmse, has_doubt(&own.warnings))
    };
    assert!(misses(&REWRITTEN[..6], 100, error).len() <= 2);
}

/// Each newer model of the catalogue in the other notation, worked out by hand.
const OTHER_NOTATIONS: [(&str, &[&str]); 8] = [
    (
        "hull-white-2",
        &[
            "s1*exp(-a*x) + rho*s2*(exp(-b*x) - exp(-a*x))/(a - b)",
            "sqrt(1 - rho^2)*s2*(exp(-b*x) - exp(-a*x))/(a - b)",
        ],
    ),
    (
        "beaglehole-tenney",
        &[
            "s1*exp(-a*x) + rho*s2*a*(exp(-b*x) - exp(-a*x))/(a - b)",
            "sqrt(1 - rho^2)*s2*a*(exp(-b*x) - exp(-a*x))/(a - b)",
        ],
    ),
    ("balduzzi-das-foresi", &["s1*exp(-k*x)", "s2*k*(exp(m*x) - exp(-k*x))/(k + m)"]),
    ("mercurio-moraleda", &["dr = (y - lambda/2*r)*dt + sigma*dW", "dy = -lambda/2*y*dt + sigma*gamma*dW"]),
    ("ritchken-chuang", &["du = (v - kappa*u)*dt + a0*dW", "dv = -kappa*v*dt + a1*dW", "dl = b0*dW", "r = u + l"]),
    (
        "generalised-nelson-siegel",
        &[
            "s11 + (s21 + s41*x)*exp(-l*x) + (s31 + s51*x)*exp(-m*x)",
            "(s22 + s42*x)*exp(-l*x) + (s32 + s52*x)*exp(-m*x)",
            "s43*x*exp(-l*x) + (s33 + s53*x)*exp(-m*x)",
            "s44*x*exp(-l*x) + s54*x*exp(-m*x)",
            "s55*x*exp(-m*x)",
        ],
    ),
    ("langetieg", &THREE_ROOTS),
    ("kim-wright", &THREE_ROOTS),
];
/// The roots of any three-factor model, where they are real.
const THREE_ROOTS: [&str; 3] =
    ["s11*exp(-a*x) + s21*exp(-b*x) + s31*exp(-c*x)", "s22*exp(-b*x) + s32*exp(-c*x)", "s33*exp(-c*x)"];

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn each_newer_model_has_one_likelihood_as_equations_and_as_a_volatility() {
    let panel = read("us_jsz", serde_json::json!({}));
    let gap = |(name, other): &(&str, &[&str])| {
        let other = if other[0].contains('=') { Model::from_sde(other) } else { Model::from_volatility(other) };
        let [own, other] = [Model::open(name), other].map(|model| fitted(&model.unwrap(), &panel).log_likelihood);
        println!("{name}: {own:.4} and {other:.4}");
        ((own - other).abs() > 0.01).then(|| format!("{name}: {own} against {other}"))
    };
    assert_eq!(OTHER_NOTATIONS.iter().filter_map(gap).collect::<Vec<_>>(), [""; 0]);
}

const LANGETIEG: &str =
    "[state_space]\na = [['b11', 'b12'], ['b21', 'b22']]\nb = [['s11', 's12'], ['s21', 's22']]\nc = ['w1', 'w2']";

#[test]
fn spare_parameters_take_plain_values() {
    // Independent: the example grid is QuantLib's G2 with these parameters.
    let found = calibrated(&Model::from_toml(LANGETIEG).unwrap());
    let named = |name: &str| found.parameters.named[name];
    assert_eq!(["w1", "w2", "b12", "b21", "s12"].map(named), [1.0, 1.0, 0.0, 0.0, 0.0]);
    assert!(found.rmse < 1e-7, "{}", found.rmse);
    assert_close(found.correlations[0][1], -0.7, 1e-3);
    let g2 = calibrated(
        &Model::from_sde(&["dx = -a*x*dt + sigma*dW1; dy = -b*y*dt + eta*dW2; dW1*dW2 = rho*dt; r = x + y"]).unwrap(),
    );
    assert_all_close(
        &["a", "b", "sigma", "eta", "rho"].map(|name| g2.parameters.named[name]),
        &[0.05, 1.5, 0.012, 0.012, -0.7],
        1e-3,
    );
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn larger_models_reach_those_that_they_nest() {
    let (panel, open) = (read("us_jsz", serde_json::json!({})), |name: &str| Model::open(name).unwrap());
    for (outer, inner) in [(Model::from_toml(LANGETIEG).unwrap(), "g2"), (open("kim-wright"), "cgj")] {
        assert!(fitted(&outer, &panel).log_likelihood > fitted(&open(inner), &panel).log_likelihood - 0.01, "{inner}");
    }
    let mut until = ReadOptions::default();
    until.to = Some("2023-03".into());
    let curve = ZeroCurve::of_last_date(&until.read(&[path("clean/us_gsw.csv")]).unwrap().panel).unwrap();
    let given =
        serde_json::json!({ "period": 1, "max-maturity": 10, "vol-type": "normal", "vol-unit": "basis-points" });
    let (options, quotes) = (
        serde_json::from_value::<CalibrationOptions>(given).unwrap(),
        [Quotes::read(path("options/sofr_2023-03-31_swaptions.csv"), None).unwrap()],
    );
    let [g2, other, cgj] = ["g2", "hull-white-2", "cgj"]
        .map(|name| options.run(&open(name), &quotes, &curve, &Monitor::default()).unwrap());
    assert_close(other.rmse, g2.rmse, 1e-7);
    // A cycle between the payment dates would give a caplet a volatility of thousands of basis points.
    let caplet = hjmkit::analysis::Instrument::cap(1.0, 1.25, 0.25, None, hjmkit::analysis::Side::Call);
    assert!(cgj.pricer().unwrap().price(&caplet).unwrap().normal_volatility.unwrap() < 0.025);
}
