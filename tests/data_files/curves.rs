//! Stacked curves, curves given by parameters, curves without dates, unusual dates and suspect values.

use super::headers::assert_warns;
use super::*;

#[test]
fn the_where_that_an_error_advises_works() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let data = |flags: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hjmkit"));
        command.arg("data").arg(file.path()).args(["--format", "csv"]).args(flags).output().unwrap()
    };
    for text in [
        "country,date,1y,5y\nDE,2001-01,3,4\nFR,2001-01,5,6\n",
        "date,issuer,maturity,yield\n2001-01,DE,1y,3\n2001-01,FR,1y,5\n2001-01,DE,5y,4\n",
    ] {
        std::fs::write(&file, text).unwrap();
        let message = String::from_utf8(data(&[]).stderr).unwrap();
        assert!(message.contains("\"DE\", \"FR\""), "{message}");
        let advice: Vec<&str> =
            message[message.find("--where").unwrap()..].trim_end_matches(['.', '\n']).split(' ').collect();
        assert_eq!(String::from_utf8(data(&advice).stdout).unwrap(), "date,1y,5y\n2001-01-31,3,4\n");
    }
}

#[test]
fn conditions_choose_rows() {
    let text = "country,kind,date,1y\nDE,a,2001-01,3\nDE,b,2001-01,4\nFR,b,2001-01,5\n";
    let chosen = read(text, "where = ['Country=de', 'kind=b']");
    assert_eq!((chosen.panel.yields(), chosen.warnings.len()), (&[vec![Some(0.04)]][..], 0));
    assert_refused(text, "where = 'country=IT'", "\"DE\", \"FR\"");
    assert_refused(text, "where = 'land=DE'", "\"country\", \"kind\"");
    assert_refused(text, "where = 'DE'", "country=DE");
    assert_warns("country,date,1y\nDE,2001-01,3\nFR,2001-02,4\n", "", "--where country=DE");
}

#[test]
fn parameters_give_the_yields_of_their_formula() {
    // Independent: at T = τ the loadings are 1 − 1/e and 1 − 2/e, and at T = 2τ the second is (1 − 3/e²)/2.
    let e = std::f64::consts::E;
    let nelson_siegel = (5.0 - 2.0 * (1.0 - 1.0 / e) + 3.0 * (1.0 - 2.0 / e)) / 100.0;
    let svensson = nelson_siegel + (1.0 - 3.0 / (e * e)) / 200.0;
    let long = "date,name,value\n2001-01,BETA0,5\n2001-01,BETA1,-2\n2001-01,BETA2,3\n2001-01,TAU1,2\n";
    for (text, expected) in [
        ("date,beta0,beta1,beta2,tau\n2001-01,5,-2,3,2\n", nelson_siegel),
        ("date,b1,b2,b3,tau1\n2001-01,0.05,-0.02,0.03,2\n", nelson_siegel),
        ("date,BETA0,BETA1,BETA2,BETA3,TAU1,TAU2\n2001-01,5,-2,3,0,2,-999.99\n", nelson_siegel),
        (long, nelson_siegel),
        ("date,BETA0,BETA1,BETA2,BETA3,TAU1,TAU2\n2001-01,5,-2,3,1,2,1\n", svensson),
    ] {
        let panel = read(text, "").panel;
        assert_eq!(panel.maturities().len(), 10);
        assert_near(panel.yields()[0][1], Some(expected));
    }
    assert_eq!(read(long, "maturities = '3m,10y..30y/10y'").panel.maturities(), [0.25, 10.0, 20.0, 30.0]);
    assert_eq!(read(&format!("Yields and instantaneous forward rates\n\n{long}"), "").warnings.len(), 1);
    assert_refused("date,beta0,beta1,beta2,lambda\n2001-01,5,-2,3,0.06\n", "", "tau in years");
    assert_refused("date,beta0,beta1,beta2,tau\n2001-01,5,-2,3,0\n", "", "line 2");
}

#[test]
fn one_curve_needs_no_date() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let curve = |text: &str| {
        std::fs::write(&file, text).unwrap();
        options("").read_curve(&file)
    };
    for (text, is_dated) in [
        ("maturity,yield\n1y,3\n5y,4\n", false),
        ("Curve of,2001-01-31\nyears,zero\n1,3\n5,4\n", false),
        ("days,rate\n365,3\n1825,4\n", false),
        ("1y,3\n5y,4\n", false),
        ("tenor,date,rate\n1y,2002-01-31,3\n5y,2006-01-31,4\n", false),
        ("1y,5y\n3,4\n", false),
        ("maturity,1y,5y\nyield,3,4\n", false),
        ("date,1y,5y\n2000-12,2,2\n2001-01,3,4\n", true),
        ("year,1y,5y\n2001,3,4\n", true),
        ("date,maturity,yield\n2001-01,1y,3\n2001-01,5y,4\n", true),
        ("maturity,2000-12,2001-01\n1y,2,3\n5y,2,4\n", true),
    ] {
        let found = curve(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!((found.maturities, found.yields), (vec![1.0, 5.0], vec![0.03, 0.04]), "{text}");
        assert_eq!(found.date.is_some(), is_dated, "{text}");
    }
    let scattered = curve("tenor,date,rate\n1y,2002-01-31,3\n5y,2002-02-28,4\n").unwrap_err();
    assert!(scattered.to_string().contains("dates of maturity"), "{scattered}");
    assert_refused("maturity,yield\n1y,3\n5y,4\n", "", "has no date");
}

#[test]
fn dates_without_separators_need_their_order() {
    let short = on_dates("991231|000103|200103");
    assert_refused(&short, "", "--date-order year-first");
    assert_eq!(dates_of(&short, "date-order = 'year-first'"), "1999-12-31|2000-01-03|2020-01-03");
    assert_eq!(dates_of(&on_dates("31121999|03012000"), "date-order = 'day-first'"), "1999-12-31|2000-01-03");
    assert_refused(&on_dates("200112|200113"), "", "line 3");
}

#[test]
fn era_dates_and_asian_code_pages_are_read() {
    let text = "基準日,3ヶ月,10年\r\nS64.1.6,3,4\r\nH31.4.26,3,4\r\n令和元年5月7日,3,4\r\n";
    let panel = options("").read_bytes("y.csv", &encoding_rs::SHIFT_JIS.encode(text).0).unwrap().panel;
    assert_eq!(panel.maturities(), [0.25, 10.0]);
    assert_eq!(dates_of(text, ""), "1989-01-06|2019-04-26|2019-05-07");
    for (encoding, header) in [
        (encoding_rs::GBK, "日期,3月,1年,5年,10年"),
        (encoding_rs::EUC_KR, "일자,3개월,1년,5년,10년"),
        (encoding_rs::WINDOWS_1252, "fecha,3 meses,1 año,5 años,10 años"),
    ] {
        let found = options("").read_bytes("y.csv", &encoding.encode(&with_header(header)).0).unwrap();
        assert_same(&found.panel, &read(CLEAN, "").panel);
    }
    assert_eq!(dates_of(&on_dates("31 janv. 2001|28 de febrero de 2001"), ""), "2001-01-31|2001-02-28");
    assert_refused(&on_dates("X31.4.25|X31.4.26"), "", "line 2, column \"date\": \"X31.4.25\" is not a date");
}

#[test]
fn a_bad_stretch_and_zeros_for_gaps_are_reported() {
    let path = |yields: &str| {
        let rows = yields.split(' ').enumerate().map(|(t, y)| format!("2001-{:02},{y},5\n", t + 1));
        format!("date,1y,10y\n{}", rows.collect::<String>())
    };
    assert_warns(&path("4 4.1 4 0.6 0.7 0.6 4.2 4.1"), "", "2001-04-30 to 2001-06-30");
    assert_warns(&path("0 0 1.2 1.1"), "", "1y from 2001-01-31 to 2001-02-28");
    assert_warns(&path("1.2 0 1.1"), "quote = 'par'", "1y on 2001-02-28");
    // A lasting cut, and a rate that reaches zero by small steps, are ordinary.
    assert_eq!(read(&path("4 4.1 4 1.5 1.4 0.8 0.1 0 0 0.1"), "").warnings, []);
}

#[test]
fn a_decay_rate_is_read_in_the_unit_that_the_error_asks_for() {
    let with = |name: &str, value: f64| format!("date,beta0,beta1,beta2,{name}\n2001-01,5,-2,3,{value}\n");
    let expected = read(&with("tau", 2.0), "").panel;
    assert_refused(&with("lambda", 0.5), "", "--maturity-unit years");
    assert_same(&read(&with("lambda", 0.5), "maturity-unit = 'years'").panel, &expected);
    assert_same(&read(&with("lambda", 0.5 / 12.0), "maturity-unit = 'months'").panel, &expected);
}

#[test]
fn forward_rates_are_integrated_to_zero_yields() {
    // Independent: 2% for a year, then a mean of 3% for two years, and of 4% for two more.
    let expected = [0.02, 0.08 / 3.0, 0.16 / 5.0];
    for header in ["1y fwd,3y fwd,5y fwd", "SVENF01,SVENF03,SVENF05"] {
        let text = format!("date,{header}\n2001-01,2,4,4\n");
        assert_refused(&text, "", "--quote forward");
        let panel = read(&text, "quote = 'forward'").panel;
        panel.yields()[0].iter().zip(expected).for_each(|(&found, expected)| assert_near(found, Some(expected)));
    }
    let beside_yields = "date,SVENY01,SVENY03,SVENF01,SVENF03\n2001-01,7,7,2,4\n";
    assert_near(read(beside_yields, "quote = 'forward'").panel.yields()[0][1], Some(expected[1]));
    assert_near(read(beside_yields, "").panel.yields()[0][1], Some(0.07));
}

#[test]
fn a_change_of_unit_and_a_mix_of_markets_are_reported() {
    assert_warns("date,1y,5y\n2001-01,4,5\n2001-02,4,5\n2001-03,0.04,0.05\n", "", "2001-02-28 to 2001-03-31");
    assert_warns("date,US 2y,DE 10y\n2001-01,4,5\n", "", "different markets");
}
