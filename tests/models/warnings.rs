//! Results carry the warnings of their fit, and warn about data and answers that do not suit it.

use hjmkit::analysis::{Instrument, Measure, Pricer, RegressionOptions, Scenario, Side, ZeroCurve};
use hjmkit::data::Panel;
use hjmkit::estimate::Fit;
use hjmkit::realization::Model;
use hjmkit::{Warning, WarningKind};
use serde_json::{Value, json};

use crate::command::command;
use crate::common::*;

fn stored(name: &str, edit: impl FnOnce(&mut Value)) -> Fit {
    let text = std::fs::read_to_string(format!("tests/formats/v1/fit-{name}.json")).unwrap();
    let mut tree: Value = serde_json::from_str(&text).unwrap();
    tree["warnings"] = json!([]);
    edit(&mut tree);
    Fit::from_json(&tree.to_string()).unwrap()
}

/// The data of a stored fit.
fn sample_of(fit: &Fit) -> Panel {
    let sample = fit.sample.as_ref().unwrap();
    PANEL.between(Some(sample.from), Some(sample.to)).unwrap().select(&sample.maturities).unwrap()
}

fn says(warnings: &[Warning], words: &str) -> bool {
    warnings.iter().any(|warning| warning.message.contains(words))
}

#[test]
fn every_command_repeats_the_warnings_that_bear_on_it() {
    let folder = tempfile::tempdir().unwrap();
    let warnings = json!(["convergence: first doubt.", "persistence: second doubt."]);
    stored("blocks", |fit| fit["warnings"] = warnings).save(folder.path().join("fit.json")).unwrap();
    std::fs::copy(SAMPLE, folder.path().join("yields.csv")).unwrap();
    let cases = [
        ("forecast fit.json yields.csv", true),
        ("premia fit.json yields.csv", true),
        ("premia fit.json yields.csv --holding 12m", true),
        ("premia fit.json yields.csv --responses", true),
        ("simulate fit.json --steps 1", true),
        ("regress yields.csv --forwards 1y,3y,5y --fit fit.json", true),
        ("report fit.json yields.csv --from 1989", true),
        ("filter fit.json yields.csv", false),
        ("simulate fit.json yields.csv --steps 1 --measure q", false),
        ("price bond fit.json yields.csv --end 1y,2y", false),
        ("price cap fit.json --flat 4% --start 1y --end 2y", false),
    ];
    for (line, uses_dynamics) in cases {
        let run = command(folder.path(), &format!("{line} --format json")).output().unwrap();
        let (tree, log) = (serde_json::from_slice::<Value>(&run.stdout), String::from_utf8(run.stderr).unwrap());
        let tree = tree.unwrap_or_else(|_| panic!("{line}: {log}"));
        for text in [tree.get(0).unwrap_or(&tree)["warnings"].to_string(), log] {
            let counts = ["first doubt", "second doubt"].map(|words| text.matches(words).count());
            assert_eq!(counts, [1, usize::from(uses_dynamics)], "{line}: {text}");
        }
    }
}

#[test]
fn answers_far_outside_the_data_have_a_warning() {
    let sound = stored("jsz", |_| ());
    let explosive = stored("jsz", |fit| fit["parameters"]["transition"][0][0] = json!(1.3));
    let panel = sample_of(&sound);
    for (fit, is_doubtful) in [(sound, false), (explosive, true)] {
        let all = [
            fit.forecast(&panel, &[10.0], &[2.0], 0.9).unwrap().warnings,
            fit.premia(&panel, &["10y".parse().unwrap()]).unwrap().warnings,
            fit.excess_returns(&panel, &[10.0], 5.0).unwrap().warnings,
            fit.page(&panel).unwrap().warnings().to_vec(),
        ];
        for warnings in all {
            let found = ["far outside the data", "explosive"].map(|words| says(&warnings, words));
            assert_eq!(found, [is_doubtful; 2], "{warnings:?}");
        }
        let mut scenario = Scenario::default();
        scenario.measure = Measure::Q;
        let under_q = fit.simulate(&scenario, Some(&panel)).unwrap().warnings;
        assert!(under_q.len() == usize::from(is_doubtful) && says(&under_q, "edited") == is_doubtful, "{under_q:?}");
    }
}

#[test]
fn a_fit_that_prices_other_data_badly_says_so() {
    let fit = stored("blocks", |_| ());
    let (own, error) = (sample_of(&fit), fit.pricing_errors.iter().map(|error| error.rmse).fold(0.0, f64::max));
    let other = altered(&own, |_, j, y| Some(y + error * if j % 2 == 0 { 3.0 } else { -3.0 }));
    assert_eq!(fit.filter(&own).unwrap().warnings, []);
    assert!(says(&fit.forecast(&other, &[1.0], &[2.0], 0.9).unwrap().warnings, "misses these data"));
    // A market with lower rates can be priced as well as the fit's own.
    let lower = fit.premia(&altered(&own, |_, _, y| Some(0.45 * y)), &["10y".parse().unwrap()]).unwrap().warnings;
    assert!(says(&lower, "far from those of the fit") && !says(&lower, "misses these data"), "{lower:?}");
    let bond = fit.pricer(&other).unwrap().price(&Instrument::bond(2.0, 0.0, 0.5)).unwrap();
    assert!(says(&bond.warnings, "misses these data"));
}

#[test]
fn a_fit_that_needs_a_complete_first_date_starts_at_one() {
    let fit = stored("jsz", |_| ());
    let whole = sample_of(&fit);
    let late = altered(&whole, |t, j, y| (t >= 6 || j + 1 < whole.maturities().len()).then_some(y));
    let cut = whole.between(Some(whole.dates()[6]), None).unwrap();
    let [found, expected] = [&late, &cut].map(|panel| fit.forecast(panel, &[1.0], &[2.0], 0.9).unwrap());
    assert_eq!(found.mean, expected.mean);
    assert!(says(&found.warnings, &format!("the filter starts on {}", cut.dates()[0])), "{:?}", found.warnings);

    let [found, expected] = [&late, &cut].map(|panel| fit.premia(panel, &["5y".parse().unwrap()]).unwrap());
    assert_eq!((found.dates, found.term_premium), (expected.dates, expected.term_premium));
    let [found, expected] = [&late, &cut].map(|panel| fit.excess_returns(panel, &[5.0], 1.0).unwrap());
    assert_eq!((found.dates, found.expected, found.realized), (expected.dates, expected.expected, expected.realized));
    let mut options = RegressionOptions::default();
    (options.forwards, options.bonds, options.fits) = (vec![1.0, 3.0, 5.0], vec![5.0], vec![fit]);
    let [found, expected] = [&late, &cut]
        .map(|panel| options.run(panel).unwrap().horizons[0].models[0].bonds[0].mincer_zarnowitz.coefficients.clone());
    assert_all_close(&found, &expected, 1e-12);
}

#[test]
fn a_rate_that_looks_like_a_percentage_has_a_warning() {
    let warnings = |sigma: f64, flat: f64, instrument: Instrument| {
        let model = Model::from_volatility(&[format!("{sigma}*exp(-0.05*x)")]).unwrap();
        Pricer::on_curve(&model, ZeroCurve::flat(flat).unwrap()).unwrap().price(&instrument).unwrap().warnings
    };
    let payer = |strike| Instrument::swaption(1.0, 6.0, 0.5, strike, Side::Call);
    let call = |strike| Instrument::bond_option(1.0, 6.0, 0.0, 0.5, Some(strike), Side::Call);
    let doubtful = [
        (warnings(0.01, 0.5, payer(None)), "flat at 50.00%"),
        (warnings(0.01, -0.1, payer(None)), "for -0.1%"),
        (warnings(0.01, 0.005, payer(Some(0.25))), "strike of 25.00%"),
        (warnings(0.01, 0.005, Instrument::bond(5.0, 0.5, 0.5)), "coupon of 50.00%"),
        (warnings(0.01, 0.04, call(0.04)), "is a price"),
        (warnings(0.5, 0.04, payer(None)), "normal volatility"),
    ];
    for (found, words) in doubtful {
        assert!(found.len() == 1 && found[0].kind == WarningKind::Data && says(&found, words), "{found:?}");
    }
    for (flat, instrument) in [(0.005, payer(Some(0.0025))), (0.04, payer(Some(0.1))), (-0.005, call(0.95))] {
        assert_eq!(warnings(0.01, flat, instrument), []);
    }
}

#[test]
fn a_warning_of_a_fit_says_whether_it_bears_on_a_result() {
    let mut tree: serde_json::Value = serde_json::from_str(&MARKOV.to_json()).unwrap();
    assert_eq!(tree["release"], env!("CARGO_PKG_VERSION"));
    tree["warnings"] = serde_json::json!([
        "bound: two roots merge, so the summary and any draws are those of the model [1,2].",
        "identification: the likelihood is flat in a direction that moves error_rho[2], error_sigma[2], so no standard error is given there.",
        "identification: the likelihood is flat in a direction that moves error_rho[2], lambda1[1], so no standard error is given there.",
        "forecast: A Gaussian model lets rates fall through such a floor, which distorts its forecasts and premia there.",
        "forecast: from 1985-02-28 to 1988-02-29 the model's expectation is 76 basis points above the survey BILL10 on average.",
    ]);
    let fit = hjmkit::estimate::Fit::from_json(&tree.to_string()).unwrap();
    let bearing = |all: &[hjmkit::Warning]| Vec::from_iter(all.iter().filter_map(hjmkit::Warning::bears_on_result));
    let until =
        |date: &str| fit.forecast(&PANEL.between(None, Some(day(date))).unwrap(), &[1.0], &[10.0], 0.9).unwrap();
    let (premia, early, late) =
        (fit.premia(&PANEL, &["10y".parse().unwrap()]).unwrap(), until("1950-06-30"), until("1990-06-30"));
    assert_eq!(bearing(&premia.warnings), [false, false, true, true, true]);
    assert_eq!(
        [bearing(&early.warnings), bearing(&late.warnings)],
        [[false, false, true, true, false], [false, false, true, false, true]]
    );
    assert!(premia.warnings[..5] == fit.warnings && premia.warnings[0].identity() == late.warnings[0].identity());
    assert_eq!(serde_json::to_value(&late).unwrap()["bears_on_result"][3], false);
    assert_eq!(hjmkit::estimate::Fit::load("tests/formats/v1/fit-blocks.json").unwrap().release, None);
}
