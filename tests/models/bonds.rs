//! From tables of bonds to curves. `fixtures/reference/bonds.py` makes QuantLib's values and the invented prices.

use hjmkit::data::{BondCurves, Date, ReadOptions};
use jiff::ToSpan;
use serde_json::{Value, json};

use crate::common::*;

pub const BONDS: &str = "examples/data/bonds.csv";

pub fn options(bonds: Value) -> ReadOptions {
    serde_json::from_value(json!({ "bonds": bonds })).unwrap()
}

pub fn curves_with(table: &str, options: &ReadOptions) -> hjmkit::Result<BondCurves> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, table).unwrap();
    options.curves(&[file.path()])
}

fn curves(table: &str, bonds: Value) -> BondCurves {
    curves_with(table, &options(bonds)).unwrap()
}

#[track_caller]
fn assert_warns(curves: &BondCurves, expected: &str) {
    let all = &curves.reading.warnings;
    assert!(all.iter().any(|own| own.message.contains(expected)), "{all:?} lacks {expected:?}");
}

/// Some of the cells of QuantLib's bonds: the date, the coupon, the issue, the first coupon, the maturity, the clean price,
/// the accrued interest and the yield.
fn random_table(market: &str, columns: &[usize]) -> (String, Vec<[f64; 3]>) {
    let names = ["date", "coupon", "issue", "first_coupon", "maturity", "clean_price", "accrued", "yield (decimal)"];
    let mut rows = fixture("bonds")["bonds"][market].as_array().unwrap().clone();
    rows.sort_by_key(|row| row[0].to_string());
    let line = |cell: &dyn Fn(usize) -> String| Vec::from_iter(columns.iter().map(|&j| cell(j))).join(",") + "\n";
    let body = rows.iter().map(|row| line(&|j| row[j].to_string().replace('"', "")));
    let values = rows.iter().map(|row| [5, 6, 7].map(|j| row[j].as_f64().unwrap())).collect();
    (line(&|j| names[j].into()) + &String::from_iter(body), values)
}

#[test]
fn accrued_interest_yields_and_prices_are_quantlibs_in_each_market() {
    let others = [
        ("30e-360", json!({ "market": "de", "day-count": "30e-360", "settlement": 3 })),
        ("act-365", json!({ "coupon-frequency": 4, "day-count": "act-365", "settlement": 2, "calendar": "uk" })),
    ];
    for (market, given) in ["us", "uk", "de"].map(|own| (own, json!({ "market": own }))).into_iter().chain(others) {
        let (table, values) = random_table(market, &[0, 1, 2, 3, 4, 5]);
        let bonds = curves(&table, given.clone()).bonds;
        assert_eq!(market == "uk", values.iter().any(|own| own[1] < 0.0));
        let accrued = Vec::from_iter(bonds.iter().map(|own| own.accrued.unwrap()));
        assert_all_close(&accrued, &Vec::from_iter(values.iter().map(|own| own[1])), 1e-9);
        // Under other day counts, QuantLib's coupons differ from period to period, and those of governments do not.
        if market.len() == 2 {
            let of_yields = curves(&random_table(market, &[0, 1, 2, 3, 4, 7]).0, given).bonds;
            for ((own, other), [clean, accrued, rate]) in bonds.iter().zip(of_yields).zip(values) {
                assert_close(own.quoted_yield.unwrap(), rate, 1e-9);
                assert_close(other.dirty_price.unwrap(), clean + accrued, 1e-6);
            }
        }
    }
}

#[test]
fn the_calendars_are_quantlibs() {
    for (name, holidays) in fixture("bonds")["holidays"].as_object().unwrap() {
        let holidays = Vec::from_iter(holidays.as_str().unwrap().split(' ').map(day));
        let is_open = |date: &Date| date.weekday().to_monday_zero_offset() < 5 && holidays.binary_search(date).is_err();
        let open = Vec::from_iter(day("1995-01-01").series(1.day()).take(46 * 365).filter(is_open));
        // Three bonds give the first date a curve.
        let rows = [open[0]; 2]
            .into_iter()
            .chain(open.clone())
            .enumerate()
            .map(|(k, date)| format!("{date},{}-01-15,0,20\n", 2041 + k % 3));
        let bonds = curves(
            &format!("date,maturity,coupon,price\n{}", String::from_iter(rows)),
            json!({ "calendar": name, "settlement": 1, "bond-maturities": "..60y" }),
        );
        let wrong = bonds.bonds[2..].iter().zip(&open[1..]).filter(|(own, next)| own.settlement != **next);
        assert_eq!(Vec::from_iter(wrong.map(|own| own.0.date)), [], "{name}");
    }
}

#[test]
fn the_files_accrued_interest_and_yields_show_a_wrong_convention() {
    let (table, values) = random_table("30e-360", &[0, 1, 2, 3, 4, 5, 6]);
    assert_warns(&curves(&table, json!({ "market": "de" })), "agree with `--day-count 30e-360` and `--settlement 3`");
    let inferred = curves(&table, json!({ "market": "de", "day-count": "30e-360" }));
    assert_warns(&inferred, "runs to T+3, and not T+2");
    inferred.bonds.iter().zip(values).for_each(|(own, values)| assert_close(own.accrued.unwrap(), values[1], 1e-9));
    let table = random_table("de", &[0, 1, 2, 3, 4, 5, 7]).0;
    let half_yearly = json!({ "compounding": "semi-annual", "bonds": { "market": "de" } });
    assert_warns(
        &curves_with(&table, &serde_json::from_value(half_yearly).unwrap()).unwrap(),
        "agree with `--compounding annual`",
    );
    let doubts = curves(&random_table("uk", &[0, 1, 2, 3, 4, 5, 6, 7]).0, json!({ "market": "uk" })).reading.warnings;
    assert!(doubts.iter().all(|own| own.message.contains("the dates are uneven")), "{doubts:?}");
}

/// The lines of the last date but one of the sample.
fn one_date() -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(BONDS).unwrap();
    text.lines()
        .filter(|line| line.starts_with("2024-11-29"))
        .map(|line| line.split(',').map(String::from).collect())
        .collect()
}

fn table(header: &str, line: impl Fn(usize, &[String]) -> String) -> String {
    one_date().iter().enumerate().fold(format!("{header}\n"), |text, (i, cells)| text + &line(i, cells) + "\n")
}

fn plain() -> String {
    table("date,id,coupon,maturity,clean_price", |_, cells| cells.join(","))
}

fn last_yields(curves: &BondCurves) -> Vec<f64> {
    curves.reading.panel.yields().last().unwrap().iter().flatten().copied().collect()
}

#[test]
fn every_layout_gives_the_same_curve() {
    let uk = || json!({ "market": "uk" });
    let first = curves(&plain(), uk());
    let (expected, bonds) = (last_yields(&first), &first.bonds);
    let price = |cells: &[String]| cells[4].parse::<f64>().unwrap();
    let british = |iso: &str| day(iso).strftime("%d/%m/%y").to_string();
    let terms = table("ISIN,Redemption Date,Coupon", |_, cells| format!("{},{},{}", cells[1], cells[3], cells[2]));
    let joined = || json!({ "market": "uk", "terms": { "text": terms } });
    let across = [1, 4].map(|j| String::from_iter(one_date().iter().map(|cells| format!(",{}", cells[j]))));
    let layouts = [
        (
            table("date,coupon,maturity,dirty_price", |i, c| {
                format!("{},{},{},{}", c[0], c[2], c[3], bonds[i].dirty_price.unwrap())
            }),
            uk(),
        ),
        (
            table("date,coupon,maturity,ytm", |i, c| {
                format!("{},{}%,{},{}", c[0], c[2], c[3], 100.0 * bonds[i].quoted_yield.unwrap())
            }),
            uk(),
        ),
        (
            table("Gilt Name;Redemption Date;Bid;Ask", |_, c| {
                format!("{}% Treasury Gilt;{};{};{}", c[2], british(&c[3]), price(c) - 0.5, price(c) + 0.5)
                    .replace('.', ",")
            }),
            json!({ "market": "uk", "quote-date": "2024-11-29" }),
        ),
        (table("date,isin,price", |_, cells| format!("{},{},{}", cells[0], cells[1], cells[4])), joined()),
        (format!("date{}\n2024-11-29{}\n", across[0], across[1]), joined()),
    ];
    for (text, given) in layouts {
        let order = json!({ "bonds": given, "date-order": "day-first" });
        assert_all_close(
            &last_yields(&curves_with(&text, &serde_json::from_value(order).unwrap()).unwrap()),
            &expected,
            1e-10,
        );
    }
    // Half of a 256th moves the shortest yield by a quarter of a basis point.
    let ticks = |_, c: &[String]| {
        let count = (price(c) * 256.0).round() as i32;
        format!("{},{}-{:02}{}", c[..4].join(","), count / 256, count % 256 / 8, count % 8)
    };
    assert_all_close(&last_yields(&curves(&table("date,id,coupon,maturity,price", ticks), uk())), &expected, 5e-5);
}

#[test]
fn cash_flows_of_a_known_curve_give_its_parameters_back() {
    let (beta, tau) = ([0.045, -0.02, 0.03, -0.025], [1.2, 7.0]);
    let slope = |t: f64, tau: f64| (1.0 - (-t / tau).exp()) * tau / t;
    let hump = |t: f64, tau: f64| slope(t, tau) - (-t / tau).exp();
    let rate = |t: f64| beta[0] + beta[1] * slope(t, tau[0]) + beta[2] * hump(t, tau[0]) + beta[3] * hump(t, tau[1]);
    let mut text = "date,bond,dirty_price,years,cash_flow\n".to_string();
    for last in [1, 2, 3, 4, 6, 8, 10, 14, 20, 26, 30, 40, 60] {
        let flows = (1..=last).map(|k| (0.5 * f64::from(k), if k == last { 102.0 } else { 2.0 }));
        let price: f64 = flows.clone().map(|(t, amount)| amount * (-t * rate(t)).exp()).sum();
        text.extend(flows.map(|(t, amount)| format!("2024-01-31,{last},{price},{t},{amount}\n")));
    }
    // The ridge on the humps moves them a little.
    let found = curves(&text, json!({ "method": "svensson" }));
    assert_all_close(&found.parameters[0].beta, &beta, 2e-5);
    assert_all_close(&found.parameters[0].tau, &tau, 5e-3);
    for (own, tolerance) in [(found, 1e-7), (curves(&text, json!({ "smoothing": 1e-3 })), 2e-4)] {
        let j = own.reading.panel.maturities().iter().position(|&years| years == 5.0).unwrap();
        let forward = ((5.0 + 1e-5) * rate(5.0 + 1e-5) - (5.0 - 1e-5) * rate(5.0 - 1e-5)) / 2e-5;
        let annuity: f64 = (1..=10).map(|k| 0.5 * f64::from(k)).map(|t| 0.5 * (-t * rate(t)).exp()).sum();
        let found = [own.reading.panel.yields(), &own.forward_rates, &own.par_yields].map(|rows| rows[0][j].unwrap());
        assert_all_close(&found, &[rate(5.0), forward, (1.0 - (-5.0 * rate(5.0)).exp()) / annuity], tolerance);
        assert_eq!(own.reading.panel.maturities().last(), Some(&30.0));
    }
}

#[test]
fn each_method_follows_the_invented_curve_and_names_its_one_bad_price() {
    let truth = fixture("bonds")["invented"].as_object().unwrap().values().flat_map(numbers).collect::<Vec<_>>();
    for method in ["kernel", "svensson", "nelson-siegel"] {
        let found = options(json!({ "market": "uk", "method": method })).curves(&[BONDS]).unwrap();
        let bad =
            Vec::from_iter(found.bonds.iter().filter(|own| !own.used).map(|own| (&*own.id, own.date, own.reason)));
        assert_eq!(bad, [("31M", day("2024-12-31"), Some("bad price"))]);
        assert_warns(&found, "31M on 2024-12-31");
        let yields = found.reading.panel.select(&[2.0, 5.0, 10.0]).unwrap().yields().concat();
        // Each price has an error of 2 basis points.
        let squares: f64 = yields.iter().zip(&truth).map(|(own, truth)| (own.unwrap() - truth).powi(2)).sum();
        assert!((squares / 360.0).sqrt() < 2.5e-4, "{method}: {squares}");
    }
}

#[test]
fn bonds_that_do_not_belong_are_left_out_by_name() {
    let more = "2024-11-29,C,8,2040-01-15,110,Callable\n2024-11-29,I,0.5,2030-03-22,99,Index-linked\n2024-11-29,F,,2027-01-15,100,FRN\n\
                2024-11-29,S,0,2025-01-15,99.5,Bill\n2024-11-29,M,3,2024-03-07,100,Conventional\n2024-11-29,P,3,2029-03-07,,Conventional\n";
    let text = table("date,id,coupon,maturity,clean_price,type", |_, cells| cells.join(",") + ",Conventional") + more;
    let found = curves(&text, json!({ "market": "uk" }));
    assert_warns(&found, "callable (C); indexed (I); floating (F); no price (P); matured (M); too short (S)");
    assert_eq!(last_yields(&found), last_yields(&curves(&plain(), json!({ "market": "uk" }))));
    let bill = curves(&text, json!({ "market": "uk", "bond-maturities": "1m..", "exclude": "38D" })).bonds;
    assert_eq!(
        Vec::from_iter(bill.iter().filter(|own| ["S", "38D"].contains(&&*own.id)).map(|own| own.used)),
        [false, true]
    );
    // From Monday 2 December, at simple interest.
    assert_close(
        bill.iter().find(|own| own.id == "S").unwrap().quoted_yield.unwrap(),
        (100.0 / 99.5 - 1.0) * 365.0 / 44.0,
        1e-12,
    );
    let real = curves(
        &text.replace("Conventional", "Index-linked"),
        json!({ "market": "uk", "indexed": true, "exclude": "I" }),
    );
    assert!(real.real && real.bonds.iter().any(|own| own.reason == Some("nominal")));
}

#[test]
fn a_table_that_cannot_be_read_says_where_and_what_to_do() {
    let refused =
        |text: &str, given: Value, expected: &str| assert_refused(curves_with(text, &options(given)), expected);
    let uk = || json!({ "market": "uk" });
    refused(&plain(), json!({}), "Give --market us");
    refused(&plain().replace("2030-03-07", "2030-03"), uk(), "column \"maturity\": \"2030-03\" is no single day");
    refused(&(plain() + "2024-11-29,30M,2.75,2030-03-07,90\n"), uk(), "the bond \"30M\" also stands on");
    refused(&table("id,coupon,maturity,price", |_, cells| cells[1..].join(",")), uk(), "give --quote-date");
    refused(
        &table("date,id,coupon,maturity,price", |_, cells| cells[..4].join(",") + ",0.98"),
        uk(),
        "per 100 of face value",
    );
    refused(&plain(), json!({ "market": "uk", "bond-maturities": "15y.." }), "no date has enough bonds");
    refused(
        &plain(),
        json!({ "market": "uk", "terms": { "text": "id,coupon,maturity\nX,1,2030-01-01" } }),
        "no identifier of this table stands in",
    );
    refused("date,1y,2y\n2024-01-31,4,5\n", uk(), "no table of bonds was found");
    let dirty = curves(&plain(), uk()).bonds;
    let text = table("date,id,coupon,maturity,price", |i, cells| {
        format!("{},{}", cells[..4].join(","), dirty[i].dirty_price.unwrap())
    });
    assert_warns(&curves(&text, uk()), "call their column dirty_price");
}

/// Par-like bonds with half-yearly coupons, as cash flows that are priced exactly by these zero yields.
fn exact_flows(maturities: &[f64], rate: &dyn Fn(f64) -> f64) -> String {
    let rows = maturities.iter().flat_map(|&end| {
        let flow = |k: usize| (end - 0.5 * k as f64, 50.0 * rate(end) + if k == 0 { 100.0 } else { 0.0 });
        let flows = Vec::from_iter((0..(2.0 * end) as usize).map(flow));
        let price: f64 = flows.iter().map(|&(time, amount)| amount * (-rate(time) * time).exp()).sum();
        flows.into_iter().map(move |(time, amount)| format!("2024-01-31,B{end},{price},{time},{amount}\n"))
    });
    format!("date,id,dirty_price,years,cash_flow\n{}", String::from_iter(rows))
}

#[test]
fn high_and_steep_curves_are_recovered_and_lose_no_bond() {
    let maturities = [0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 20.0];
    for (level, slope, tau) in [(0.1, 0.06, 0.5), (0.12, -0.05, 1.0), (0.06, 0.03, 0.5), (0.25, 0.0, 1.0)] {
        let rate = |x: f64| level - slope * (-x / tau).exp_m1() * tau / x;
        let found = curves(&exact_flows(&maturities, &rate), json!({}));
        assert_eq!(found.reading.warnings, []);
        let panel = found.reading.panel.select(&[2.0, 6.0, 9.0, 20.0]).unwrap();
        assert_all_close(
            &Vec::from_iter(panel.yields()[0].iter().flatten().copied()),
            &[2.0, 6.0, 9.0, 20.0].map(rate),
            3e-4,
        );
    }
    let wild = exact_flows(&maturities[1..8], &|x| if x > 9.9 { 0.23 } else { 0.18 });
    assert_warns(&curves(&wild, json!({})), "B10 on 2024-01-31");
    assert_warns(&curves(&wild, json!({ "keep-outliers": true })), "No other bond checks that one");
    let clean = curves_with(&wild.replace("dirty_price", "clean_price"), &options(json!({})));
    assert!(clean.unwrap_err().to_string().contains("Add a column accrued"));
}

#[test]
fn other_columns_do_not_pass_for_the_date_or_the_price_and_any_may_mark_a_kind() {
    let uk = || json!({ "market": "uk" });
    let header = "Last Interest Date,Redemption Price,Price Date,id,coupon,maturity,Price,type,coupon_type,inflation_linked,callable";
    let text = table(header, |_, cells| format!("2024-06-07,100,{},Non-indexed,Fixed,N,Not callable", cells.join(",")));
    let more = "2024-06-07,100,2024-11-29,F,9,2030-01-15,100,Gilt,FLOATING,N,\n2024-06-07,100,2024-11-29,I,9,2031-01-15,100,Gilt,Fixed,1,\n";
    let found = curves(&(text + more), uk());
    assert_warns(&found, "2 prices left out: indexed (I); floating (F).");
    assert_eq!(last_yields(&found), last_yields(&curves(&plain(), uk())));
    let stale = plain() + &plain().split_once('\n').unwrap().1.replace("2024-11-29", "2024-12-02");
    assert_warns(&curves(&stale, uk()), "that of the date before on 2024-12-02");
}

#[test]
fn a_simple_yield_gives_the_price_of_its_definition() {
    let text = "date,coupon,maturity,Simple Yield\n2025-03-20,1,2026-03-20,2\n2025-03-20,1,2027-03-20,2\n2025-03-20,1,2029-03-20,2\n";
    let found = curves(text, json!({ "coupon-frequency": 2 }));
    assert_close(found.bonds[1].dirty_price.unwrap(), 102.0 / 1.04, 1e-10);
}

#[test]
fn a_curve_with_coupons_and_discount_factors_is_no_table_of_bonds() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text =
        "date,maturity,zero coupon rate,discount\n2024-01-31,2025-01-31,4,0.9608\n2024-01-31,2026-01-31,4.1,0.9213\n";
    std::fs::write(&file, text).unwrap();
    ReadOptions::default().read_curve(file.path()).unwrap();
}
