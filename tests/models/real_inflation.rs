//! The split of US breakevens, against that of D'Amico, Kim and Wei.

use hjmkit::data::Series;
use serde_json::{Value, json};

use crate::common::*;
use crate::real_data::path;

/// The root mean square of each part less the published one, in basis points, at 10 years, 5 years and between them.
fn misses(nominal: Value, real: &str) -> [[f64; 3]; 3] {
    let (folder, with) = (tempfile::tempdir().unwrap(), |more: Value| {
        Value::from_iter([&nominal, &more].into_iter().flat_map(|own| own.as_object().unwrap().clone()))
    });
    let (file, data) = (folder.path().join("fit.json"), path("other/us_gsw_svensson_params.csv"));
    let surveys = [path("other/us_spf_mean.csv"), path("inflation/us_spf_cpi_mean.csv")];
    let others = json!({ "data": data, "real": path(real), "real_maturities": "5y,7y,10y", "price_index": path("inflation/us_cpi.csv"), "survey": surveys, "output": file });
    answer("fit", with(others)).unwrap();
    let found = answer("inflation", with(json!({ "files": [file, data], "at": "10y,5y,5y:10y" }))).unwrap();
    let published = Series::read(path("inflation/us_dkw_month_end.csv"), &[]).unwrap();
    let rmse = |j: usize, (key, stem): (&str, &str)| {
        let column =
            published.names.iter().position(|own| *own == format!("{stem}_{}", ["10", "5", "5f5"][j])).unwrap();
        let miss = |(date, row): (&Value, &Value)| {
            let t = published.dates.binary_search(&day(date.as_str()?).last_of_month()).ok()?;
            Some((1e4 * row[j].as_f64()? - 100.0 * published.values[t][column]?).powi(2))
        };
        let all = Vec::from_iter(
            found["dates"].as_array().unwrap().iter().zip(found[key].as_array().unwrap()).filter_map(miss),
        );
        assert!(all.len() > 230);
        mean_and_error(&all).0.sqrt()
    };
    let parts = [
        ("expected_inflation", "exp_inflation"),
        ("liquidity_premium", "tips_liq_prem"),
        ("inflation_risk_premium", "inflation_risk_prem"),
    ];
    [0, 1, 2].map(|j| parts.map(|part| rmse(j, part)))
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn month_ends_give_the_published_split() {
    let nominal = json!({ "from": "1990", "to": "2018-09", "maturities": "3m,6m,1y,2y,4y,7y,10y" });
    let all = misses(nominal, "inflation/us_tips_gsw_month_end.csv");
    assert!(all.concat().iter().all(|&own| own < 25.0), "{all:?}");
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn daily_files_are_estimated_on_month_ends_and_split_on_every_day() {
    let (folder, days) = (tempfile::tempdir().unwrap(), path("events/us_nominal_gsw_daily.csv"));
    let (file, real) = (folder.path().join("fit.json"), path("inflation/us_tips_gsw_daily.csv"));
    let fit = answer("fit", json!({ "data": days, "maturities": "1y,2y,4y,7y,10y", "real": real, "price_index": path("inflation/us_cpi.csv"), "output": file })).unwrap();
    assert_eq!(
        (&fit["sample"]["frequency"], &fit["inflation_data"]["real"]["maturities"]),
        (&json!("monthly"), &json!([5.0, 7.0, 10.0]))
    );
    let [with, without] = [json!(real), Value::Null]
        .map(|real| answer("inflation", json!({ "files": [file, days], "real": real })).unwrap());
    assert!(with["residual"].as_array().unwrap().iter().filter(|row| row[0].is_number()).count() > 4900);
    assert!(without["warnings"].to_string().contains("most dates have no real yields"));
    assert!(!with["warnings"].to_string().contains("most dates"));
    let banded = answer("inflation", json!({ "files": [file, days], "real": real, "bootstrap": 10 })).unwrap();
    let last = |rows: &Value| rows["liquidity_premium"].as_array().unwrap().last().unwrap()[0].as_f64().unwrap();
    assert!(last(&banded["bands"]["lower"]) < last(&banded["bands"]["upper"]) && banded["dates"] == with["dates"]);
}
