//! Changes, revisions and responses on real data, against published and independent values.

use hjmkit::data::{Panel, Series};
use nalgebra::DMatrix;
use serde_json::{Value, json};

use crate::common::*;
use crate::real_data::path;
use crate::responses::of_autoregression;

const PURCHASES: &str = "2008-11-25,2008-12-01,2008-12-16,2009-01-28,2009-03-18,2009-08-12,2009-09-23,2009-11-04";

fn names(tree: &Value) -> Vec<&str> {
    tree["models"].as_array().unwrap().iter().map(|own| own["name"].as_str().unwrap()).collect()
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_first_purchases_of_bonds_lowered_the_premium_as_in_published_models() {
    let (folder, daily) = (tempfile::tempdir().unwrap(), path("events/us_nominal_gsw_daily.csv"));
    let briefing =
        answer("brief", json!({ "files": daily, "survey": path("other/us_spf_mean.csv"), "dir": folder.path() }))
            .unwrap();
    assert_eq!(names(&briefing), ["acm", "likelihood", "bias-corrected", "surveys", "lower-bound"]);
    assert_eq!(briefing["recent"]["periods"], json!(["day", "week", "month", "year"]));
    let fits = names(&briefing).into_iter().map(|name| folder.path().join(format!("{name}.json")));
    let files = Vec::from_iter(fits.chain([daily.clone()]));
    let found = answer("changes", json!({ "files": files, "events": PURCHASES })).unwrap();
    for model in found["models"].as_array().unwrap() {
        let sums =
            ["observed", "expected", "term_premium", "convexity", "residual"].map(|key| numbers(&model["sum"][key])[0]);
        // Independent: the Fed's 10-year yield fell by 88.6 basis points.
        assert_close(sums[0], -0.00886, 5e-6);
        assert_close(sums[1..].iter().sum(), sums[0], 1e-15);
    }
    // Published: Kim and Wright, who use surveys too, give the premium 44.6 of 74.0. Other models give it 45% and 96%.
    let share = |tree: &Value| numbers(&tree["share"]["term_premium"])[0];
    assert_close(share(&found["models"][3]), 44.6 / 74.0, 0.1);
    assert!(share(&found["range"]["lowest"]) > 0.45 && share(&found["range"]["highest"]) > 0.96, "{}", found["range"]);
    // Each meeting within the data counts once.
    let meetings = path("events/us_fomc_surprises_usmpd.csv");
    let within = std::fs::read_to_string(&meetings).unwrap().lines().filter(|line| line[..10] <= *"2018-10-05").count();
    let found = answer("changes", json!({ "files": files, "events": meetings })).unwrap();
    assert_eq!(found["dates"].as_array().unwrap().len(), within);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn a_days_update_revises_no_earlier_day() {
    let folder = tempfile::tempdir().unwrap();
    let brief = |to: &str| {
        answer("brief", json!({ "files": path("events/ea_ecb_aaa_daily.csv"), "to": to, "dir": folder.path() }))
            .unwrap()
    };
    let [first, later] = ["2024-02-27", "2024-04-04"].map(brief);
    // Corrected for its bias, the short sample gives a premium above any of its yields.
    assert_eq!(
        (names(&first), &first["left_out"][0]["name"]),
        (vec!["acm", "likelihood", "lower-bound"], &json!("bias-corrected"))
    );
    let known = numbers(&first["history"]["term_premium"]);
    assert_all_close(&numbers(&later["history"]["term_premium"])[..known.len()], &known, 1e-10);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn japans_forecasts_stay_above_its_floor() {
    let found = answer("brief", json!({ "files": path("clean/wright_jp.csv") })).unwrap();
    assert_eq!(names(&found), ["acm", "likelihood", "bias-corrected", "lower-bound"]);
    assert!(numbers(&found["forecast"]["lower"]).iter().all(|&own| own > -0.002), "{}", found["forecast"]["lower"]);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn surveys_cut_the_revisions_of_the_premium() {
    let folder = tempfile::tempdir().unwrap();
    let (data, fit) = (path("other/us_gsw_svensson_params.csv"), folder.path().join("fit.json"));
    let [plain, surveyed] = [None, Some(path("other/us_spf_mean.csv"))].map(|survey| {
        let maturities = "3m,6m,1y,2y,4y,7y,10y";
        answer("fit", json!({ "data": data, "maturities": maturities, "from": "1990", "to": "2025-06", "survey": survey, "output": fit })).unwrap();
        let found = answer("premia", json!({ "fit": fit, "data": data, "from": "1990", "to": "2025-06", "real-time": "2005" })).unwrap();
        1e4 * numbers(&found["real_time"]["rms"])[0]
    });
    // Independent: a trial found 76 and 29 basis points. It does not say on which dates it estimated.
    assert_all_close(&[plain, surveyed], &[76.0, 29.0], 10.0);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_macro_dynamics_are_those_of_bauer_and_rudebusch() {
    let (file, folder) = (path("other/us_jps_bauer_rudebusch.csv"), tempfile::tempdir().unwrap());
    let saved = folder.path().join("fit.json");
    let fit = answer(
        "fit",
        json!({ "data": file, "model": "jsz", "macro": file, "macro-columns": "growth,inflation", "output": saved }),
    )
    .unwrap();
    // Published: the last two places of the diagonal of their autoregression.
    let diagonal = [3, 4].map(|i| fit["parameters"]["transition"][i][i].as_f64().unwrap());
    assert_all_close(&diagonal, &[0.88177, 0.98593], 1e-5);
    let asked = json!({ "fit": saved, "data": file, "macro": file, "responses": true, "shocks": "growth,inflation", "horizon": "0m,2y" });
    let found = answer("premia", asked).unwrap();
    assert_eq!(found["shocks"], json!(["growth", "inflation", "level", "slope", "curvature"]));
    let (panel, macros) =
        (Panel::read(&file).unwrap(), Series::read(&file, &["growth".into(), "inflation".into()]).unwrap());
    let weights = Vec::from_iter((0..3).map(|k| numbers(&fit["parameters"]["weights"][k])));
    let series = DMatrix::from_fn(5, panel.dates().len(), |i, t| match i {
        0 | 1 => macros.values[t][i].unwrap(),
        _ => panel.yields()[t].iter().zip(&weights[i - 2]).map(|(rate, weight)| rate.unwrap() * weight).sum(),
    });
    for (h, steps) in [0, 24].into_iter().enumerate() {
        let plain = of_autoregression(&series, (&fit, &[3, 4, 0, 1, 2]), steps);
        for (k, i) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            assert_close(numbers(&found["macro"]["responses"][k][h])[i], plain[(i, k)], 1e-7 * plain.row(i).norm());
        }
    }
}
