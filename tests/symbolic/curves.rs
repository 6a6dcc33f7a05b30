//! Several curves on one state.

use hjmkit::compile::Language;
use hjmkit::realization::{Derivation, Form, Model};
use serde_json::json;

use crate::exports::output;

/// A Vasicek short rate and Vasicek inflation that shares its shock, and a shock of the price level itself.
fn written() -> Model {
    let nominal = Model::from_volatility(&["s*exp(-k*x)"]).unwrap();
    let model = nominal.with_curve("inflation", &["b*exp(-a*x)", "c*exp(-a*x)"]).unwrap();
    model.with_curve("price_level", &["0", "0", "v"]).unwrap()
}

/// The same as equations.
fn equations() -> Model {
    let all =
        ["dr = k*(theta - r)*dt + s*dW1", "dp = a*(m - p)*dt + b*dW1 + c*dW2", "dq = p*dt + v*dW3", "price_level = q"];
    Model::from_sde(&all).unwrap()
}

/// The arguments `a`, `b`, `c`, `k`, `s` and `v`.
const VALUES: &str = "0.5, 0.004, 0.008, 0.2, 0.01, 0.012";

/// Runs `driver`, which prints H and F of the nominal and then of the real bond, at 2 and then 10 years. The yields are
/// independent values, by matrix exponential and by quadrature, at r = 3% and inflation at its mean of 2.5%.
fn assert_known_yields(language: Language, file: &str, run: &dyn Fn(&std::path::Path) -> String) {
    for model in [written(), equations()] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(file), model.derive(&Form::Base).unwrap().export(language)).unwrap();
        let numbers = Vec::from_iter(run(folder.path()).split_whitespace().map(|word| word.parse::<f64>().unwrap()));
        assert_eq!(numbers.len(), 12);
        for (row, (years, known)) in
            numbers.chunks(3).zip([(2.0, 3.346608), (10.0, 4.087741), (2.0, 0.839991), (10.0, 1.589767)])
        {
            let found = 100.0 * (0.03 * row[1] - row[0]) / years;
            assert!((found - known).abs() < 1e-6, "{found} against {known}");
        }
    }
}

fn interpreted(language: Language, file: &str, command: &[&str], driver: &str) {
    let driver = driver.replace('@', VALUES);
    assert_known_yields(language, file, &|folder| output(folder, command[0], &[&command[1..], &[&driver]].concat()));
}

#[test]
fn the_real_bond_formula_gives_known_yields() {
    let main = format!(
        "pub mod model; fn main() {{
            let all = [model::nominal_bond(&[2.0, 10.0], 0.01, {VALUES}), model::real_bond(&[2.0, 10.0], 0.01, -0.025, {VALUES})];
            all.concat().concat().iter().for_each(|own| println!(\"{{own}}\"));
        }}"
    );
    assert_known_yields(Language::Rust, "model.rs", &|folder| {
        std::fs::write(folder.join("main.rs"), &main).unwrap();
        let rustc = std::env::var_os("RUSTC").unwrap_or("rustc".into());
        output(folder, rustc, &["--edition", "2024", "-D", "warnings", "-A", "dead_code", "main.rs"]);
        output(folder, folder.join("main"), &[])
    });
}

#[test]
#[ignore = "needs python3 with NumPy"]
fn python_has_the_real_bond() {
    let driver = "import model as m; print(*m.nominal_bond([2, 10], 0.01, @).flat, *m.real_bond([2, 10], 0.01, -0.025, @).flat); m.joint_realization(@)";
    interpreted(Language::Python, "model.py", &["python3", "-W", "error", "-c"], driver);
}

#[test]
#[ignore = "needs octave"]
fn octave_has_the_real_bond() {
    let driver = "m = hjm_model(); fprintf('%.17g ', [m.nominal_bond([2, 10], 0.01, @); m.real_bond([2, 10], 0.01, -0.025, @)]'); a = m.joint_realization(@);";
    interpreted(Language::Matlab, "hjm_model.m", &["octave", "--no-gui", "--norc", "--quiet", "--eval"], driver);
}

#[test]
#[ignore = "needs Rscript"]
fn r_has_the_real_bond() {
    let driver = "source('model.R'); cat(sprintf('%.17g ', t(rbind(nominal_bond(c(2, 10), 0.01, @), real_bond(c(2, 10), 0.01, -0.025, @))))); a <- joint_realization(@)";
    interpreted(Language::R, "model.R", &["Rscript", "--vanilla", "-e"], driver);
}

#[test]
#[ignore = "needs julia"]
fn julia_has_the_real_bond() {
    let driver = r#"include("model.jl"); println(join(permutedims(vcat(nominal_bond([2, 10], 0.01, @), real_bond([2, 10], 0.01, -0.025, @))), " ")); joint_realization(@)"#;
    interpreted(Language::Julia, "model.jl", &["julia", "--startup-file=no", "--compile=min", "-e"], driver);
}

#[test]
fn curves_share_a_state_only_where_root_and_shocks_agree() {
    let nominal = ["s*exp(-k*x)", "(u + w*x)*exp(-m*x)"];
    let cases: [(&[&str], usize, bool); 7] = [
        (&["c*exp(-k*x)", "0"], 3, true),
        (&["0", "(c + d*x)*exp(-m*x)"], 3, true),
        (&["0", "0"], 3, true),
        (&["0", "c*exp(-k*x)"], 4, false),
        (&["c*x*exp(-k*x)", "0"], 4, false),
        (&["c*exp(-k*x)", "0", "d*exp(-k*x)"], 4, false),
        (&["c*exp(-a*x)*cos(b*x)", "0"], 5, false),
    ];
    for (spread, states, is_spanned) in cases {
        let model = Model::from_volatility(&nominal).unwrap().with_curve("spread", spread).unwrap();
        let joint = model.structure().unwrap().joint.unwrap();
        assert_eq!((joint.mcmillan_degree, !joint.spanned.is_empty()), (states, is_spanned), "{spread:?}");
        for form in [Form::Base, Form::Jordan, Form::Companion, Form::Bidiagonal] {
            let Derivation { a, c0, joint: Some(joint), .. } = model.derive(&form).unwrap() else {
                panic!("no joint realization")
            };
            let (whole, own) = (json!(joint.a), json!(a));
            assert!(
                (0..3).all(|i| whole[i].as_array().unwrap()[..3] == own[i].as_array().unwrap()[..]),
                "{spread:?}, {form}"
            );
            assert_eq!((joint.a.shape().0, &json!(joint.curves[0].c0)[0][0]), (states, &json!(c0)[0][0]));
        }
    }
}

#[test]
fn a_file_a_real_volatility_and_fixed_values_give_the_same_curves() {
    let file = "[volatility]\nfunctions = [\"s*exp(-k*x)\"]\n[curves]\nreal = [\"s*exp(-k*x) - b*exp(-a*x)\", \"-c*exp(-a*x)\"]\nprice_level = [0, 0, \"v\"]";
    let joint = |model: Model| json!(model.derive(&Form::Base).unwrap().joint);
    assert_eq!(joint(Model::from_toml(file).unwrap()), joint(written()));
    let fixed =
        |model: Model| joint(model.with_fixed([("a".into(), 0.2), ("k".into(), 0.2), ("c".into(), 0.0)]).unwrap());
    assert_eq!(fixed(written())["a"], json!([["-1/5"]]));
    assert_eq!(fixed(equations())["a"], json!([["-1/5"]]));
}

#[test]
fn curves_that_give_no_model_are_refused() {
    let two = || Model::from_blocks(&[1, 1], 2).unwrap();
    let refusals = [
        (two().with_curve("real", &["a"]).map(drop), "1 of the 2 shocks"),
        (two().with_curve("price_level", &["a", "b"]).map(drop), "needs inflation"),
        (two().with_curve("real", &["a*sqrt(r(t))", "0"]).map(drop), "not Gaussian"),
        (written().with_curve("real", &["a"]).map(drop), "Keep one"),
        (
            Model::from_sde(&["dr = -k*r*dt + s*dW1", "dp = mu*dt + c*dW2", "inflation = p"])
                .and_then(|own| own.derive(&Form::Own))
                .map(drop),
            "a root of zero",
        ),
        (written().nest_in(&two()).map(drop), "several curves"),
        (two().nest_in(&written()).map(drop), "several curves"),
    ];
    for (result, words) in refusals {
        assert!(result.as_ref().is_err_and(|error| error.to_string().contains(words)), "{result:?} lacks {words:?}");
    }
}
