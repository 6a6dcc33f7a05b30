//! Curves and models from real bond prices. `HJMKIT_DATA` names their folder.

use hjmkit::data::{BondCurves, Panel, ReadOptions};
use serde_json::{Value, json};

use crate::bonds::options;
use crate::common::*;
use crate::real_data::path;

fn curves(name: &str, options: Value) -> BondCurves {
    serde_json::from_value::<ReadOptions>(options).unwrap().curves(&[path(&format!("bonds/{name}.csv"))]).unwrap()
}

fn lines(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(path(&format!("bonds/{name}.csv"))).unwrap();
    text.lines().map(|line| line.split(',').map(String::from).collect()).collect()
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn accrued_interest_is_that_of_crsp_and_of_the_bunds() {
    // Without the file's own column, so that nothing is taken from it.
    for (name, column, given, tolerance) in [
        ("us_crsp_snapshots", 9, json!({ "market": "us", "settlement": 0 }), 1e-6),
        ("de_2009_daily", 7, json!({ "market": "de" }), 1e-4),
    ] {
        let all = lines(name);
        let text = String::from_iter(all.iter().map(|cells| cells[..column].join(",") + "\n"));
        let bonds = crate::bonds::curves_with(&text, &options(given)).unwrap().bonds;
        let plain = bonds.iter().zip(&all[1..]).filter(|(own, cells)| own.used && cells[2] != "bill");
        let gaps =
            Vec::from_iter(plain.map(|(own, cells)| own.accrued.unwrap() - cells[column].parse::<f64>().unwrap()));
        assert!(gaps.len() > 900);
        assert_all_close(&gaps, &vec![0.0; gaps.len()], tolerance);
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn kernel_yields_are_those_of_filipovic_pelger_and_ye() {
    // From the authors' code, and independent.
    let cases: [(_, &[f64]); 2] =
        [("1961-06-30", &[2.90505, 3.23352, 3.65543]), ("2013-12-31", &[0.16179, 0.38350, 1.76543, 3.17777, 3.99326])];
    for (date, expected) in cases {
        let found = curves(&format!("us_kr_{date}"), json!({ "maturities": "1y,2y,5y,10y,20y" }));
        assert_all_close(
            &Vec::from_iter(found.reading.panel.yields()[0].iter().map(|own| 100.0 * own.unwrap())),
            expected,
            1e-5,
        );
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn svensson_errors_are_at_most_the_least_that_were_known() {
    // Independent, and rounded to a thousandth of a basis point.
    for (date, count, ceiling) in [("2006-12-29", 144, 2.574), ("2019-12-31", 298, 2.172), ("2022-12-30", 313, 6.122)] {
        let bonds = json!({ "market": "us", "method": "svensson", "exclude": "bill" });
        let own = curves("us_crsp_snapshots", json!({ "from": date, "to": date, "bonds": bonds })).errors.remove(0);
        assert!(own.bonds == count && 1e4 * own.rmse < ceiling + 0.0005, "{own:?}");
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn real_yields_are_near_those_of_the_federal_reserve() {
    let published = Panel::read(path("inflation/us_tips_gsw_month_end.csv")).unwrap().select(&[5.0, 10.0]).unwrap();
    for (method, tolerance) in [("svensson", 5e-4), ("kernel", 1e-3)] {
        let found = curves(
            "us_tips_month_end",
            json!({ "maturities": "5y,10y", "bonds": { "market": "us", "method": method } }),
        );
        assert!(found.real && found.errors.len() == 261);
        // In 2008 and 2009, the floor on the principal made new issues dear.
        for year in (2004..2008).chain(2010..2018) {
            let december = |panel: &Panel| {
                let t = panel.dates().iter().position(|date| (date.year(), date.month()) == (year, 12)).unwrap();
                Vec::from_iter(panel.yields()[t].iter().map(|own| own.unwrap()))
            };
            assert_all_close(&december(&found.reading.panel), &december(&published), tolerance);
        }
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_likelihood_of_prices_is_the_independent_one() {
    // The reference adds CRSP's accrued interest to each clean price, takes every coupon as whole, and keeps every price.
    let dirty = |cells: &Vec<String>| {
        format!("{},{}\n", cells[..5].join(","), cells[6].parse::<f64>().unwrap() + cells[7].parse::<f64>().unwrap())
    };
    let folder = tempfile::tempdir().unwrap();
    let [prices, saved] = ["prices.csv", "fit.json"].map(|name| folder.path().join(name));
    let rows = String::from_iter(lines("us_crsp_2007_weekly")[1..].iter().map(dirty));
    std::fs::write(&prices, format!("date,id,kind,coupon,maturity,dirty_price\n{rows}")).unwrap();
    // Arbitrage-free Nelson-Siegel with lambda = 0.5, whose third base state is lambda times the curvature. The prices of risk
    // give independent states with kappa = (0.1, 0.4, 0.8) and theta = (0.05, -0.01, -0.01).
    let parameters = json!({
        "blocks": [1, 2], "k": [0.0, 0.5], "kinf": 0.0, "sigma": 0.0005,
        "omega": [[0.006, 0.0, 0.0], [0.0, 0.01, 0.0], [0.0, 0.0, 0.0125]],
        "lambda1": [-0.005 / 0.006, 0.4, 0.32],
        "lambda2": [[0.1 / 0.006, 0.0, 0.0], [0.0, -10.0, 100.0], [0.0, 0.0, 24.0]],
    });
    let method = json!({ "bond_prices": true, "bound_filter": "extended" });
    let fit = json!({ "format_version": 3, "family": "hjm", "method": method, "parameters": parameters });
    std::fs::write(&saved, fit.to_string()).unwrap();
    let given = json!({
        "fit": saved, "data": prices, "market": "us", "settlement": 0, "frequency": "monthly", "exclude": "bill", "keep-outliers": true,
    });
    let states = answer("filter", given).unwrap();
    assert_close(states["log_likelihood"].as_f64().unwrap(), 9887.676, 1e-3);
    assert_all_close(&numbers(&states["states"][11]), &[0.0577543, -0.0209700, -0.5 * 0.0533203], 1e-7);
}
