//! Publishers' files, which are not part of the project. `HJMKIT_DATA` names their folder.

use std::path::PathBuf;

use hjmkit::data::{Frequency, Panel, ReadOptions, Reading, Series};
use hjmkit::report::Report;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("HJMKIT_DATA").expect("set HJMKIT_DATA to the folder of real data")).join(name)
}

fn read(name: &str, toml: &str) -> Reading {
    toml::from_str::<ReadOptions>(toml).unwrap().read(&[path(name)]).unwrap()
}

fn files(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(path(folder)).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Reads the numbers as they stand.
const AS_QUOTED: &str = "quote = 'zero'\ncompounding = 'continuous'";

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn every_raw_file_is_read() {
    let (zero, annual, par) = ("with continuous compounding", "with annual compounding", "semi-annual coupons");
    // The first date, the numbers of dates and maturities, and the first row's shortest quote, copied from each file.
    let expected = [
        ("boe_spot_user_export_head.csv", zero, "1970-01-31", 60, 50, 1.0, "8.64"),
        ("bundesbank_BBSIS_daily_de.csv", annual, "2026-10-19", 5, 1, 2.0, "3.10"),
        ("bundesbank_BBSIS_daily_multi_en.csv", annual, "2026-09-29", 3, 7, 0.5, "2.79"),
        ("fed_feds200628_excerpt.csv", zero, "1961-06-29", 4, 7, 1.0, "2.958"),
        ("fed_h15_head.csv", par, "1962-01-02", 286, 5, 1.0, "3.22"),
        ("fred_multi_monthly_old_format.csv", par, "1979-08-01", 513, 3, 5.0, "9.0604347826086957"),
        ("mof_jgbcme_user_resaved_head.csv", par, "1974-09-24", 300, 9, 1.0, "10.327"),
        ("treasury_par_2023.csv", par, "2023-01-03", 194, 13, 1.0 / 12.0, "4.17"),
    ];
    assert_eq!(files("raw"), expected.map(|file| file.0));
    for (name, kind, first, dates, maturities, shortest, quote) in expected {
        let name = format!("raw/{name}");
        let reading = read(&name, "");
        assert!(reading.summary().contains(kind) && reading.summary().contains("percent"), "{}", reading.summary());
        let panel = read(&name, AS_QUOTED).panel;
        assert_eq!(panel.dates()[0].to_string(), first);
        assert_eq!((reading.panel.dates().len(), reading.panel.maturities().len()), (dates, maturities), "{name}");
        let found = panel.maturities().iter().zip(&panel.yields()[0]).find_map(|(&m, y)| Some((m, (*y)?)));
        assert_eq!(found, Some((shortest, quote.parse::<f64>().unwrap() / 100.0)), "{name}");
    }
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn clean_files_need_no_flags() {
    for name in files("clean") {
        let reading = read(&format!("clean/{name}"), "");
        assert!(reading.summary().ends_with("zero yields in percent with continuous compounding"), "{name}");
        assert_eq!(reading.panel.frequency(), Frequency::Monthly, "{name}");
        assert!(reading.warnings.len() <= 1, "{name}: {:?}", reading.warnings);
    }
    for (name, toml) in [
        ("ea_ecb_aaa", "from = '2015'\nto = '2021'"),
        ("wright_jp", "from = '2002'\nto = '2003'\nmaturities = '3m..1y'"),
    ] {
        let low = read(&format!("clean/{name}.csv"), toml);
        let again = ReadOptions::default().read_bytes(name, low.document().to_csv().as_bytes()).unwrap();
        assert_eq!(again.panel, low.panel);
    }
    let series = Series::read(path("other/wright_macro_quarterly.csv"), &[]).unwrap();
    assert_eq!((series.dates.len(), series.names.len()), (77, 20));
}

/// The discount factor, geometric between the curve's maturities.
fn discount(maturities: &[f64], zeros: &[Option<f64>], time: f64) -> f64 {
    let (mut earlier, mut price) = (0.0, 1.0f64);
    for (&maturity, zero) in maturities.iter().zip(zeros) {
        let next = (-zero.unwrap() * maturity).exp();
        if time <= maturity {
            return price * (next / price).powf((time - earlier) / (maturity - earlier));
        }
        (earlier, price) = (maturity, next);
    }
    panic!("{time} years is past the curve")
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn treasury_zero_yields_reprice_the_par_bonds() {
    let [zero, par] = ["", AS_QUOTED].map(|toml| read("raw/treasury_par_2023.csv", toml).panel);
    let (mut worst, mut bonds) = (0.0f64, 0);
    for (zeros, coupons) in zero.yields().iter().zip(par.yields()) {
        let value = |time| 100.0 * discount(zero.maturities(), zeros, time);
        for (&maturity, coupon) in par.maturities().iter().zip(coupons) {
            let annuity = match maturity < 0.5 {
                true => maturity * value(maturity),
                false => (1..=(2.0 * maturity) as u32).map(|k| 0.5 * value(0.5 * f64::from(k))).sum(),
            };
            let price = coupon.unwrap() * annuity + value(maturity);
            // The solver stops within 1e-13 of a face value of 1.
            assert!((price - 100.0).abs() < 1e-10, "the {maturity}-year bond is worth {price}");
            (worst, bonds) = (worst.max((price - 100.0).abs()), bonds + 1);
        }
    }
    println!("{bonds} bonds, largest pricing error {worst:.1e} per 100");
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn treasury_zero_yields_lie_near_those_of_the_federal_reserve() {
    let ours = read("raw/treasury_par_2023.csv", "frequency = 'monthly'\nmaturities = '1y..10y'").panel;
    let theirs = Panel::read(path("clean/us_gsw.csv")).unwrap().select(ours.maturities()).unwrap();
    assert_eq!(ours.dates().len(), 9);
    for (j, maturity) in ours.maturities().iter().enumerate() {
        let gap = |(date, row): (&hjmkit::data::Date, &Vec<Option<f64>>)| {
            let t = theirs.dates().binary_search(&date.last_of_month()).unwrap();
            1e4 * (row[j].unwrap() - theirs.yields()[t][j].unwrap())
        };
        let gaps: Vec<f64> = ours.dates().iter().zip(ours.yields()).map(gap).collect();
        let (mean, rms) = (gaps.iter().sum::<f64>() / 9.0, (gaps.iter().map(|g| g * g).sum::<f64>() / 9.0).sqrt());
        let largest = gaps.iter().fold(0.0, |most, gap| gap.abs().max(most));
        println!("{maturity}y: mean {mean:.1} bp, root mean square {rms:.1} bp, largest {largest:.1} bp");
        // The curves are fitted to different bonds (on and off the run), whose yields differ by some basis points.
        assert!(rms < 15.0, "{maturity}y: {rms} bp");
    }
}
