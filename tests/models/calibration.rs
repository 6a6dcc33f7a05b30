//! Calibration against QuantLib's prices, the layouts and units of quotes, and the use of the result.

use std::sync::LazyLock;

use hjmkit::Monitor;
use hjmkit::analysis::{Instrument, Measure, Pricer, Scenario, Side, SimulatedDate, ZeroCurve};
use hjmkit::calibrate::{Calibration, CalibrationOptions};
use hjmkit::data::{Frequency, Quotes, ReadOptions};
use hjmkit::realization::Model;
use serde_json::{Value, json};

use crate::command::output;
use crate::common::*;
use crate::real_data::path;

const GRID: &str = "examples/data/swaptions.csv";

fn run(model: &Model, quotes: Quotes, curve: &ZeroCurve, mut options: Value) -> hjmkit::Result<Calibration> {
    options.as_object_mut().unwrap().entry("period").or_insert(json!(1));
    serde_json::from_value::<CalibrationOptions>(options).unwrap().run(model, &[quotes], curve, &Monitor::default())
}

fn flat() -> ZeroCurve {
    ZeroCurve::flat(0.04).unwrap()
}

fn of_grid(name: &str, options: Value) -> hjmkit::Result<Calibration> {
    run(&Model::open(name).unwrap(), Quotes::read(GRID, None).unwrap(), &flat(), options)
}

fn of_text(text: &str, options: Value) -> hjmkit::Result<Calibration> {
    run(&Model::open("hull-white").unwrap(), Quotes::from_bytes("quotes", text.as_bytes())?, &flat(), options)
}

static SCALED: LazyLock<Calibration> = LazyLock::new(|| of_grid("hull-white", json!({ "coterminal": 10 })).unwrap());

#[test]
fn quantlibs_g2_is_recovered_from_its_volatilities() {
    // Independent: the example grid is QuantLib's G2 with these parameters, to a ten-thousandth of a basis point.
    let (shared, own) = (-0.7 * 0.012, 0.012 * 0.51f64.sqrt());
    let blocks = run(&Model::from_blocks(&[1, 1], 2).unwrap(), Quotes::read(GRID, None).unwrap(), &flat(), json!({}));
    for found in [of_grid("g2", json!({})).unwrap(), blocks.unwrap()] {
        assert!(found.rmse < 1e-7 && found.unidentified.is_empty() && found.warnings.is_empty(), "{}", found.rmse);
        assert_all_close(&found.parameters.k, &[0.05, 1.5], 2e-4);
        assert_all_close(&found.parameters.omega.concat(), &[0.012, 0.0, shared, own], 2e-6);
    }
    let [one, two] =
        [1, 2].map(|threads| on_threads(threads, || of_grid("g2", json!({ "seed": 3 })).unwrap().to_json()));
    assert_eq!(one, two);
}

#[test]
fn the_result_is_a_minimum_of_the_exact_weighted_squares() {
    // Far from the money and with caps, frozen weights alone would end elsewhere.
    let text = "type,expiry,tenor,strike,normal_vol_bp,weight\nswaption,5y,10y,7%,101,3\nswaption,1y,2y,ATM-100,80,1\n\
        swaption,10y,20y,1.5,70,2\ncap,,5y,5,104,1\nfloor,,3y,3%,99,0.5\nswaption,2y,2y,atm,,1\nswaption,3y,2y,atm,500,0\n";
    let found = of_text(text, json!({})).unwrap();
    assert_eq!(found.quotes.len(), 5);
    let squares = |a: f64, sigma: f64| {
        let pricer =
            Pricer::on_curve(&Model::from_volatility(&[format!("{sigma}*exp(-{a}*x)")]).unwrap(), flat()).unwrap();
        let error = |own: &hjmkit::calibrate::FittedQuote| {
            pricer.price(&own.instrument()).unwrap().normal_volatility.unwrap() - own.market
        };
        found.quotes.iter().map(|own| own.weight * error(own).powi(2)).sum::<f64>()
    };
    let (a, sigma) = (found.parameters.named["a"], found.parameters.named["sigma"]);
    for (da, ds) in [(1e-4, 0.0), (-1e-4, 0.0), (0.0, 3e-6), (0.0, -3e-6)] {
        assert!(squares(a + da, sigma + ds) > squares(a, sigma));
    }
    assert_close(found.quotes[1].strike, 0.04f64.exp_m1() - 0.01, 1e-12);
}

#[test]
fn every_layout_and_unit_gives_the_same_quotes() {
    let texts = [
        "expiry,tenor,normal_vol_bp\n1y,1y,90\n1y,5y,95\n6m,5y,100\n",
        "Normal vols (bp);;\n;1Y;5Y\n1Yr;90,0;95,0\n6Mo;n/a;100,0\n",
        "tenor\\expiry,1y,6m\n1y,0.9%,\n5y,0.95%,1%\n",
        "swaption,ATM\n1Yx1Y,0.009\n1y5y,0.0095\n6M x 5Y,0.01\n",
        "Option Expiry,Swap Tenor,Strike (bp),Normal Vol (%)\n12m,1y,0,0.9\n1y,5y,0,0.95\n6m,60m,0,1\n",
    ];
    for text in texts {
        let quotes = of_text(text, json!({})).unwrap().quotes;
        let found =
            quotes.iter().flat_map(|own| [own.expiry.unwrap(), own.tenor, own.market, own.strike - own.forward]);
        assert_all_close(
            &found.collect::<Vec<_>>(),
            &[1.0, 1.0, 0.009, 0.0, 1.0, 5.0, 0.0095, 0.0, 0.5, 5.0, 0.01, 0.0],
            1e-12,
        );
    }
    let book = run(
        &Model::open("ho-lee").unwrap(),
        Quotes::read("tests/fixtures/data/caps.xlsx", None).unwrap(),
        &flat(),
        json!({}),
    );
    let found = book.unwrap().quotes.iter().flat_map(|own| [own.tenor, own.strike, own.market]).collect::<Vec<_>>();
    assert_all_close(&found, &[2.0, 0.03, 0.009, 2.0, 0.05, 0.0092, 5.0, 0.05, 0.0097], 1e-12);
}

#[test]
fn black_volatilities_become_the_normal_ones_of_the_same_price() {
    // Independent: QuantLib's two implied volatilities of each price.
    for case in fixture("peers")["swaptions"].as_array().unwrap().iter().filter(|case| case["black"].is_number()) {
        let [rate, expiry, end, strike, black, normal] =
            ["rate", "expiry", "end", "strike", "black", "normal"].map(|key| case[key].as_f64().unwrap());
        let text = format!("expiry,tenor,strike,black_vol\n{expiry}y,{}y,{strike},{}\n", end - expiry, 100.0 * black);
        let quotes = Quotes::from_bytes("quotes", text.as_bytes()).unwrap();
        let found = run(&Model::open("ho-lee").unwrap(), quotes, &ZeroCurve::flat(rate).unwrap(), json!({})).unwrap();
        assert_close(found.quotes[0].market / normal, 1.0, 1e-6);
    }
    // At the money, Black's price is (F + s)(2Φ(σ√T/2) − 1), and Φ(0.2) = 0.579259709.
    let expected = (0.04f64.exp_m1() + 0.02) * 0.158_519_418 * (std::f64::consts::TAU / 4.0).sqrt();
    for (text, options) in [
        ("expiry,tenor,shift,vol\n4y,1y,2%,20\n", json!({})),
        ("shifted lognormal,1y\n4y,0.2\n", json!({ "shift": 0.02 })),
    ] {
        assert_close(of_text(text, options).unwrap().quotes[0].market, expected, 1e-9);
    }
}

#[test]
fn doubtful_quotes_are_refused_or_named() {
    let cases = [
        (
            "expiry,1y,5y\n1y,24,25\n",
            "--vol-type normal --vol-unit basis-points or --vol-type black --vol-unit percent",
        ),
        ("expiry,tenor,normal_vol_bp\n1y,5y,0.95\n", "do not suit their labels"),
        ("expiry,tenor,shifted_black_vol\n1y,5y,20\n", "Give --shift"),
        ("expiry,tenor,normal_vol_bp\n1y,5y,9S\n", "line 2, column 3"),
        ("expiry,tenor,normal_vol_bp\n1y,5y,95\n1,5y,95\n", "with its unit"),
        ("expiry,tenor,normal_vol_bp\n1y,5y,95\n12m,5y,96\n", "quoted twice"),
        ("expiry,tenor,normal_vol_bp\n1y,18m,95\n", "--period"),
        ("expiry,tenor,normal_vol_bp\n1y,5y,-95\n", "must be positive"),
        ("date,expiry,tenor,vol\n2024-01-02,1y,5y,95\n2024-01-03,1y,5y,95\n", "several dates"),
        ("a,b\n1,2\n", "no header of quotes"),
    ];
    for (text, expected) in cases {
        assert_refused(of_text(&text.replace("9S\n", "9S\n2y,5y,90\n"), json!({})), expected);
    }
    assert!(of_text("expiry,1y,5y\n1y,94,95\n", json!({})).unwrap().warnings[0].message.contains("By their size"));
    assert_refused(of_grid("g2", json!({ "expiries": "4y" })), "no quote has 4y");
    let curve = ZeroCurve::of_last_date(&PANEL).unwrap();
    let short = |options| run(&Model::open("ho-lee").unwrap(), Quotes::read(GRID, None).unwrap(), &curve, options);
    assert_refused(short(json!({})), "--max-maturity 10y");
    assert_eq!(
        short(json!({ "max-maturity": 10, "expiries": "1y..3y,9y", "tenors": "1y,9y" })).unwrap().quotes.len(),
        5
    );
}

#[test]
fn one_quote_leaves_a_direction_open_along_which_its_price_stays() {
    let found = of_text("expiry,tenor,normal_vol_bp\n2y,5y,95\n", json!({})).unwrap();
    let [direction] = &found.unidentified[..] else { panic!("{:?}", found.unidentified) };
    let mut tree = json!(found);
    for (name, change) in &direction.changes {
        tree["parameters"]["named"][name] = json!(found.parameters.named[name] + 0.01 * change);
    }
    // A hundredth of either change alone would move it by a tenth of a basis point or more.
    assert!(direction.changes.len() == 2 && Calibration::from_json(&tree.to_string()).unwrap().rmse < 2e-6);
}

#[test]
fn a_scale_in_time_fits_its_strip_with_the_variances_of_hull_and_white() {
    let strip: Vec<_> = SCALED.quotes.iter().filter(|own| own.expiry.unwrap() + own.tenor == 10.0).collect();
    assert!(strip.len() == 5 && SCALED.scale.len() == 5 && strip.iter().all(|own| own.error.abs() < 1e-11));
    // Independent: a bond option has the price that it has at the constant volatility of the same variance.
    let (a, sigma, expiry) = (SCALED.parameters.named["a"], SCALED.parameters.named["sigma"], 4.0);
    let part = |from: f64, to: f64| (2.0 * a * to).exp() - (2.0 * a * from).exp();
    let pieces = [(0.0, 1.0), (1.0, 3.0), (3.0, expiry)].into_iter().zip(&SCALED.scale);
    let share = pieces.map(|((from, to), piece)| piece.scale.powi(2) * part(from, to)).sum::<f64>() / part(0.0, expiry);
    let constant = Model::from_volatility(&[format!("{}*exp(-{a}*x)", sigma * share.sqrt())]).unwrap();
    let option = Instrument::bond_option(expiry, 9.0, 0.0, 1.0, None, Side::Put);
    let [found, expected] =
        [SCALED.pricer(), Pricer::on_curve(&constant, flat())].map(|own| own.unwrap().price(&option).unwrap().price);
    assert_close(found / expected, 1.0, 1e-10);
    assert_refused(of_grid("g2", json!({ "coterminal": 11.1 })), "no chosen swaption");
    assert_refused(
        of_text("expiry,tenor,normal_vol_bp\n8y,2y,200\n9y,1y,20\n1y,1y,90\n", json!({ "coterminal": 10 })),
        "no scale fits",
    );
}

#[test]
fn simulated_paths_give_back_the_curve_and_the_options() {
    let curve = ZeroCurve::of_last_date(&PANEL).unwrap();
    let options = json!({ "coterminal": 10, "max-maturity": 10 });
    let found = run(&Model::open("g2").unwrap(), Quotes::read(GRID, None).unwrap(), &curve, options).unwrap();
    let mut tree = json!(found);
    tree["scale"] =
        json!([{ "until": 0.7, "scale": 2.0 }, { "until": 2.0, "scale": 0.5 }, { "until": 3.0, "scale": 3.0 }]);
    let (found, mut scenario) = (Calibration::from_json(&tree.to_string()).unwrap(), Scenario::default());
    (scenario.steps, scenario.paths, scenario.measure) = (4, 60_000, Measure::Q);
    (scenario.frequency, scenario.maturities) = (Some(Frequency::Annual), vec![1.0, 6.0]);
    let dates: Vec<SimulatedDate> = found.simulate(&scenario).unwrap().map(Result::unwrap).collect();
    let check = |instrument: Instrument, step: usize, payoff: &dyn Fn(&[f64]) -> f64| {
        let values = dates.chunks(4).map(|path| path[step - 1].discount.unwrap() * payoff(&path[step - 1].yields));
        let (mean, error) = mean_and_error(&values.collect::<Vec<_>>());
        assert_close(found.pricer().unwrap().price(&instrument).unwrap().price, mean, 3.0 * error);
    };
    (1..=4).for_each(|step| check(Instrument::bond(step as f64, 0.0, 1.0), step, &|_| 1.0));
    check(Instrument::bond(10.0, 0.0, 1.0), 4, &|yields| (-6.0 * yields[1]).exp());
    check(Instrument::cap(3.0, 4.0, 1.0, Some(0.08), Side::Call), 3, &|yields| {
        (1.0 - 1.08 * (-yields[0]).exp()).max(0.0)
    });
    scenario.steps = 5;
    assert_refused(found.simulate(&scenario), "Lower --steps");
}

#[test]
fn the_commands_take_the_saved_result() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(GRID, folder.path().join("quotes.csv")).unwrap();
    let json_of =
        |line: &str| serde_json::from_str::<Value>(&output(folder.path(), &format!("{line} --format json"))).unwrap();
    let saved = json_of(
        "calibrate quotes.csv --flat 4% hull-white --period 1y --coterminal 10y -o c.json --charts . --report c.html",
    );
    assert_eq!(saved, json_of("show c.json"));
    assert_eq!(saved.to_string(), json!(*SCALED).to_string().replace(GRID, "quotes.csv"));
    let price = json_of("price payer c.json --start 5y --end 10y --period 1y");
    assert_close(price[0]["normal_volatility"].as_f64().unwrap(), SCALED.quotes[27].market, 1e-11);
    assert_eq!(price, json_of("price payer --model c.json --flat 4% --start 5y --end 10y --period 1y"));
    let root: hjmkit::algebra::Expr = json_of("derive c.json")["a"][0][0].as_str().unwrap().parse().unwrap();
    assert_close(-root.evaluate(&[]).unwrap(), SCALED.parameters.k[0], 1e-12);
    assert_eq!(json_of("simulate c.json --steps 3")["draws"].as_array().unwrap().len(), 3);
    assert!(std::fs::read_to_string(folder.path().join("swaption-errors.svg")).unwrap().contains("9y"));
}

fn real(day: &str, kind: &str, model: &Model, options: Value) -> Calibration {
    let curve = ReadOptions::default().read_curve(path(&format!("options/{day}_curve.csv"))).unwrap().into();
    run(model, Quotes::read(path(&format!("options/{day}_{kind}.csv")), None).unwrap(), &curve, options).unwrap()
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn three_seeds_reach_the_best_known_fits_of_both_real_grids() {
    // Independent: QuantLib's Hull-White, and its G2 from a good start. The third limit is a little above a fit by
    // frozen weights.
    let grids = [
        (
            "ore_usd_2025-02-10",
            json!({ "expiries": "1m,3m,6m,1y,2y,3y,5y,7y,10y", "tenors": "1y,2y,3y,5y,7y,10y" }),
            54,
            [9.014, 1.69, 1.5],
        ),
        ("sofr_2024-12-31", json!({ "max-maturity": 10 }), 81, [5.39, 2.84, 2.7]),
    ];
    let models = [Model::open("hull-white"), Model::open("g2"), Model::from_blocks(&[1, 2], 3)].map(Result::unwrap);
    for (day, mut options, count, limits) in grids {
        for (model, limit) in models.iter().zip(limits) {
            let all = [0, 1, 2].map(|seed| {
                options["seed"] = json!(seed);
                real(day, "swaptions", model, options.clone())
            });
            assert!(
                all[0].quotes.len() == count && 1e4 * all[0].rmse <= limit,
                "{day} {}: {}",
                model.name(),
                all[0].rmse
            );
            for other in &all[1..] {
                assert_close(other.rmse, all[0].rmse, 1e-7);
                other
                    .parameters
                    .k
                    .iter()
                    .zip(&all[0].parameters.k)
                    .for_each(|(&k, &first)| assert_close(k, first, 1e-4 + 0.01 * first));
            }
        }
    }
    let caps = real("sofr_2024-12-31", "caps", &models[1], json!({ "period": 0.25 }));
    assert!(caps.quotes.len() == 10 && caps.rmse < 1e-4, "{}", caps.rmse);
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn a_zero_root_is_given_to_the_state_that_can_have_it() {
    // The best fit of G2 has a zero root. With that as the speed of its short rate, the double-decay model is only a limit.
    let options = json!({ "max-maturity": 10, "period": 1, "expiries": "1y..9y" });
    let [g2, equal] = ["g2", "beaglehole-tenney"]
        .map(|name| real("sofr_2024-12-31", "swaptions", &Model::open(name).unwrap(), options.clone()));
    assert_close(equal.rmse, g2.rmse, 1e-7);
    assert!(equal.parameters.named["sigma2"].abs() < 0.1, "{:?}", equal.parameters.named);
}
