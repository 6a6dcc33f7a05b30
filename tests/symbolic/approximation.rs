//! Approximations against an independent integral, and volatilities whose realization is known.

use hjmkit::Monitor;
use hjmkit::approximate::{Approximation, ApproximationOptions};
use hjmkit::data::Volatilities;
use serde_json::{Value, json};

use super::*;

fn options(given: Value) -> ApproximationOptions {
    serde_json::from_value(given).unwrap()
}

fn of(texts: &[&str], given: Value) -> hjmkit::Result<Approximation> {
    options(given).of_volatility(texts, &Monitor::default())
}

fn of_table(text: &str, given: Value) -> hjmkit::Result<Approximation> {
    options(given).of_table(&Volatilities::from_bytes("table", text.as_bytes())?, &Monitor::default())
}

/// The relative error of the printed expression up to 30 years, by the midpoint rule.
fn error(text: &str, wanted: impl Fn(f64) -> f64) -> f64 {
    let (function, points) = (&functions(&[text])[0], || (0..6000).map(|i| (f64::from(i) + 0.5) / 200.0));
    let squares: f64 = points().map(|x| (function.evaluate(x, &[]).unwrap() - wanted(x)).powi(2)).sum();
    (squares / points().map(|x| wanted(x).powi(2)).sum::<f64>()).sqrt()
}

#[test]
fn a_power_law_reaches_the_known_errors() {
    for (states, most) in [(3, 0.0062), (4, 0.0012)] {
        let found = of(&["0.01*(x + 0.25)^(-0.3)"], json!({ "states": states })).unwrap();
        assert!(
            found.error <= most && found.degree.is_none() && found.by_states.is_sorted_by(|a, b| a.error > b.error)
        );
        assert_close(
            &[error(&found.volatility[0], |x| 0.01 * (x + 0.25).powf(-0.3))],
            &[found.error],
            2e-3,
            "the error",
        );
        assert_eq!(found.model().unwrap().structure().unwrap().mcmillan_degree, states);
    }
    let slope = of(&["(1 - e^{-kτ})/(kτ)"], json!({ "set": [["k", 0.5]] })).unwrap();
    assert_eq!((slope.states, slope.degree), (2, None));
    assert_close(
        &[error(&slope.volatility[0], |x| (1.0 - (-0.5 * x).exp()) / (0.5 * x))],
        &[slope.error],
        2e-3,
        "the error",
    );
}

#[test]
fn a_realization_is_recovered_with_its_degree() {
    let cases = [
        ("(a + 0.002x) exp(-0.3x)", "(0.01 + 0.002*x)*exp(-0.3*x)", 2),
        // The algebra does not see that these have one.
        ("abs(a + 0.002x + 0.001x^2) exp(-0.3x)", "(0.01 + 0.002*x + 0.001*x^2)*exp(-0.3*x)", 3),
        (
            "abs(a) + 0.003 exp(-0.2x) sin(1.5x) - 0.02 exp(-4x)",
            "0.01 + 0.003*exp(-0.2*x)*sin(1.5*x) - 0.02*exp(-4*x)",
            4,
        ),
    ];
    for (given, expected, degree) in cases {
        let found = of(&[given], json!({ "set": [["a", 0.01]], "states": 5 })).unwrap();
        assert_eq!((found.degree, found.states), (Some(degree), degree), "{found:?}");
        assert_eq!(functions(&[&found.volatility[0]]), functions(&[expected]));
    }
}

#[test]
fn a_table_of_two_factors_shares_its_roots() {
    let row = |months: &f64| {
        let (slow, hump) = ((-0.05 * months / 12.0).exp(), months / 12.0 * (-0.6 * months / 12.0).exp());
        format!("{months}m,{:.3},{:.3}\n", 90.0 * slow + 40.0 * hump, 60.0 * hump - 20.0 * slow)
    };
    let months = [1.0, 3.0, 6.0, 12.0, 18.0, 24.0, 36.0, 48.0, 60.0, 84.0, 120.0, 180.0, 240.0, 360.0];
    let rows: String = months.iter().map(row).collect();
    let found = of_table(&format!("maturity,first (bp),second (bp)\n{rows}"), json!({})).unwrap();
    assert_eq!((found.degree, found.model().unwrap().structure().unwrap().blocks), (Some(3), vec![1, 2]), "{found:?}");
    assert!(
        found.warnings.is_empty()
            && error(&found.volatility[1], |x| 0.006 * x * (-0.6 * x).exp() - 0.002 * (-0.05 * x).exp()) < 1e-4
    );
    let bare = of_table(&rows, json!({})).unwrap();
    assert!(bare.volatility == found.volatility && bare.warnings[0].message.contains("basis points"));
    assert!(of_table(&rows, json!({ "states": 1 })).unwrap().warnings[1].message.contains("fewer states"));
    assert_refused(of_table(&rows, json!({ "states": 12 })), "at most 9 states");
    assert_refused(of_table(&rows, json!({ "max-maturity": 40 })), "to 30 years");
}

#[test]
fn what_cannot_be_approximated_is_refused() {
    let cases = [
        ("s/(1 + x)", "--set s="),
        ("1/x", "grows too fast"),
        ("log(10 - x)", "no finite value"),
        ("0*x", "zero for every"),
        ("1/(1 + T)", "through T - t"),
    ];
    for (text, words) in cases {
        assert_refused(of(&[text], json!({})), words);
    }
    for (text, words) in
        [("m,v\n1y,90\n1y,80", "twice"), ("m,v,w\n1y,90,1\n2y,,2", "line 3, column 2"), ("m,v\n12,90\n120,80", "120m")]
    {
        assert_refused(of_table(text, json!({})), words);
    }
}

#[test]
fn the_other_commands_take_the_model_file() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line: &str| {
        let line = line.replace("DATA", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data"));
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_hjmkit"));
        let done =
            command.current_dir(folder.path()).args(line.split(' ')).args(["--format", "json"]).output().unwrap();
        assert!(done.status.success(), "{line}: {}", String::from_utf8_lossy(&done.stderr));
        serde_json::from_slice::<Value>(&done.stdout).unwrap()
    };
    let found = run("approximate --volatility 0.01*(x+0.25)^(-0.3) --states 2 -o m.toml --charts .");
    let [printed, derived] =
        [&found["volatility"], &run("derive m.toml")["volatility"][0]].map(|own| functions(&[own.as_str().unwrap()]));
    assert!(printed == derived && folder.path().join("errors.svg").exists());
    assert_eq!(run("nest m.toml --in g2")["verdict"], "nested");
    let price = run("price payer --model m.toml --flat 4% --start 3m --end 15m --period 1y");
    let quotes = run("calibrate DATA/swaptions.csv --flat 4% m.toml --period 1y");
    assert_close(
        &[price[0]["normal_volatility"].as_f64().unwrap()],
        &[quotes["quotes"][0]["model"].as_f64().unwrap()],
        1e-9,
        "the volatility",
    );
    assert_eq!(
        run("fit DATA/us_mcculloch_kwon.csv --from 1980 --model m.toml --starts 2")["parameters"]["blocks"],
        json!([1, 1])
    );
}

#[test]
fn volatilities_of_yields_are_averages_of_the_result() {
    // The means of 0.01 e^{-x/2} + 0.004 x e^{-x/5}, integrated by hand.
    let mean = |x: f64| (0.02 * (1.0 - (-x / 2.0).exp()) + 0.1 * (1.0 - (1.0 + x / 5.0) * (-x / 5.0).exp())) / x;
    let rows =
        String::from_iter([0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0].map(|x| format!("{x},{}\n", mean(x))));
    for (header, given) in [("maturity,yield volatility", json!({})), ("maturity,sigma", json!({ "vol-of": "yields" }))]
    {
        let found = of_table(&format!("{header}\n{rows}"), given).unwrap();
        assert_eq!(found.degree, Some(3));
        assert!(
            error(&found.volatility[0], |x| 0.01 * (-x / 2.0).exp() + 0.004 * x * (-x / 5.0).exp()) < 1e-6,
            "{found:?}"
        );
    }
}
