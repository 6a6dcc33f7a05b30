//! Every kind of table goes through one reader, which accounts for its cells.

use hjmkit::Monitor;
use hjmkit::request::Request;
use serde_json::{Value, json};

use super::headers::assert_warns;
use super::*;

/// The JSON of a request in which `FILE` holds this text, with its warnings.
fn answer(text: &str, request: Value) -> Result<(Value, String), String> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("t.csv");
    std::fs::write(&file, text.replace('|', "\n")).unwrap();
    let request: Request = serde_json::from_str(&request.to_string().replace("FILE", file.to_str().unwrap())).unwrap();
    let outcome = request.run(&Monitor::default()).map_err(|error| error.spelled(hjmkit::Spelling::Command))?;
    Ok((
        json!(outcome.answer),
        String::from_iter(outcome.warnings.iter().map(|own| own.spelled(hjmkit::Spelling::Command) + "\n")),
    ))
}

#[track_caller]
fn shown(text: &str, mut options: Value) -> (Value, String) {
    (options["command"], options["files"]) = ("data".into(), "FILE".into());
    answer(text, options).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
fn assert_rows(text: &str, options: Value, kind: &str, expected: Value) {
    let found = shown(text, options).0;
    let cells =
        |rows: &Value| Vec::from_iter(rows.as_array().unwrap().iter().flat_map(|row| row.as_array().unwrap().clone()));
    let (own, wanted) = (cells(&found["rows"]), cells(&expected));
    let is_near = |(a, b): (&Value, &Value)| a.as_f64().zip(b.as_f64()).map_or(a == b, |(a, b)| (a - b).abs() < 1e-9);
    assert!(
        found["kind"] == kind && own.len() == wanted.len() && own.iter().zip(&wanted).all(is_near),
        "{text}\n{found}\nis not {expected}"
    );
}

#[test]
fn labels_that_were_misread_are_read() {
    for header in ["date,month_3,year_1,year_5,year_10", "Date,THREEFY0025.B,THREEFY0100.B,THREEFY0500.B,THREEFY1000.B"]
    {
        assert_twin(&with_header(header), "");
    }
    assert_eq!(read("date,year_1_month_6,y2m3\n2001-01,3,4\n", "").panel.maturities(), [1.5, 2.25]);
    assert_warns("NEW_DATE,BC_6MONTH,BC_3YEAR\n2014-06-30,0.7,0.9\n", "", "par yields");
    assert_warns("date,b1,b2,b3,t1,g1\n2001-01,5,-2,3,2,1\n", "", "further terms");
    assert_eq!(read("Date;D0;D1;Value\n2022-03-01;EUR;3J;1.2\n2022-03-01;EUR;7J;N/E\n", "").panel.maturities(), [3.0]);
    assert_eq!(read("日期,远期利率:1年\n2020-01-31,2.6\n", "quote = 'forward'").panel.maturities(), [1.0]);
    // MATLAB's documentation gives 730486 for 1 January 2000.
    assert_eq!(dates_of(&on_dates("730486|730517|730546"), ""), "2000-01-01|2000-02-01|2000-03-01");
    assert_refused(&on_dates("730515|730516|730517|730548"), "date-order = 'year-first'", "line 5");
}

#[test]
fn series_with_their_own_dates_are_merged() {
    let expected = read("date,1y,5y\n2021-03-01,1,\n2021-03-02,1.1,2\n2021-03-03,,2.1\n", "").panel;
    for header in ["1Y,,,5Y,\nDate,Last,,Date,Last", "date,1y,,date,5y", "1y,value,,5y,value"] {
        let text = format!("{header}\n2021-03-01,1,,2021-03-02,2\n2021-03-02,1.1,,2021-03-03,2.1\n");
        assert_same(&read(&text, "").panel, &expected);
        assert_refused(&text.replace("2.1", "2.l"), "", "2.l");
    }
}

#[test]
fn a_faulty_cell_stops_only_what_uses_it() {
    for fault in ["4.l6", "4160"] {
        let text = CLEAN.replace("4.16", fault);
        assert_refused(&text, "", "line 4");
        assert_refused(&text, "from = '2001-02'", "line 4");
        for choice in ["to = '2001-02'", "maturities = '5y..'"] {
            assert_same(&read(&text, choice).panel, &read(CLEAN, choice).panel);
            assert_warns(&text, choice, "line 4");
        }
        // Longer zero yields rest on every shorter par yield.
        assert_refused(&text, "maturities = '10y'\nquote = 'par'", "line 4");
    }
    let calibrate = |tenors: &str| json!({"command": "calibrate", "files": "FILE", "model": "ho-lee", "flat": 0.03, "tenors": tenors});
    let grid = "Normal vols|expiry,1y,5y|1y,9S,90|2y,91,92";
    assert!(
        answer(grid, calibrate("5y")).is_ok()
            && answer(grid, calibrate("1y")).unwrap_err().contains("line 3, column 2")
    );
    let approximate = |end: f64| json!({"command": "approximate", "table": "FILE", "states": 1, "max-maturity": end});
    let table = "maturity,vol (%)|1,1|2,0.9|3,0.8|5,O.7|7,0.6";
    assert!(answer(table, approximate(3.0)).is_ok() && answer(table, approximate(7.0)).unwrap_err().contains("line 5"));
}

#[test]
fn a_range_or_an_address_reads_a_part() {
    let text = "note,,,,\n,date,1y,date,1y\n,2001-01,3,2001-01,5\n,2001-02,4,2001-02,6\n,mean,3.5,mean,5.5\n";
    for (range, last) in [("B2:C4", 0.04), ("$d$2:$e$4", 0.06), ("D:E", 0.06), ("B2:C3", 0.03), ("D2:", 0.06)] {
        assert_eq!(read(text, &format!("range = '{range}'")).panel.yields().concat().last(), Some(&Some(last)));
    }
    assert_refused(&text.replace(",6", ",x"), "range = 'D2:E4'", "line 4");
    assert_refused(text, "range = 'C4:B2'", "no range of cells");
    let book = fixture("numbered_sheets.xlsx").display().to_string();
    let whole = Panel::read(format!("{book}#2. whole curve")).unwrap();
    assert_same(&whole, &read(CLEAN, "").panel);
    assert_eq!(Panel::read(format!("{book}#'2. whole curve'!A:C")).unwrap().maturities(), &whole.maturities()[..2]);
    // The file behind an address is an input, and one that has the whole name is read whole.
    let overwrite = json!({"command": "data", "files": "FILE!B2:C4", "output": "FILE"});
    assert!(answer(text, overwrite).unwrap_err().contains("--output"));
    let folder = tempfile::tempdir().unwrap();
    ["a.csv", "a.csv!A:B"].iter().for_each(|name| std::fs::write(folder.path().join(name), CLEAN).unwrap());
    assert_eq!(Panel::read(folder.path().join("a.csv!A:B")).unwrap().maturities().len(), 4);
}

#[test]
fn curves_are_read_as_desks_save_them() {
    // Independent: 2021-01-01 and 2024-12-31 are 365 and 1,825 days after 2020-01-02.
    let expected = json!([[1, -(0.97f64).ln()], [5, -(0.85f64).ln() / 5.0]]);
    for (text, options) in [
        ("Tenor,End Date,Discount Factor|1Y,2021-01-04,0.97|5Y,2025-01-02,0.85", json!({})),
        ("Term,Market Rate,Zero Rate,Discount|1 YR,3.1,3.05,0.97|5 YR,3.3,3.25,0.85", json!({})),
        ("Date,DF|2020-01-02,1|2021-01-01,0.97|2024-12-31,0.85", json!({})),
        ("USD curve as of 2020-01-02|Maturity,Discount|2021-01-01,0.97|2024-12-31,0.85", json!({})),
        ("Pillar,Discount|2021-01-01,0.97|2024-12-31,0.85", json!({"to": "2020-01-02"})),
        (
            "date,maturity date,df|2019-01-02,2020-01-01,0.9|2020-01-02,2021-01-01,0.97|2020-01-02,2024-12-31,0.85",
            json!({}),
        ),
        ("ccy,tenor,df|EUR,1y,0.99|EUR,5y,0.9|USD,1y,0.97|USD,5y,0.85", json!({"where": "ccy=USD"})),
        ("tenor,1y,5y|discount factor,0.97,0.85", json!({})),
    ] {
        assert_rows(text, options, "curve", expected.clone());
    }
    let money = "Tenor,Discount|ON,0.9999|S/W,0.9994|1Y,0.97";
    let rows = json!([
        [0.00273973, -(0.9999f64).ln() / 0.00273973],
        [1.0 / 52.0, -52.0 * (0.9994f64).ln()],
        [1, -(0.97f64).ln()]
    ]);
    assert_rows(money, json!({}), "curve", rows);
    let swaps = "Tenor,Product,Rate|6m,Deposit,3|2y,IRS,4|5y,OIS,4.5";
    assert_eq!(
        shown(swaps, json!({})).0["rows"],
        shown("Tenor,Rate|6m,3|2y,4|5y,4.5", json!({"quote": "par"})).0["rows"]
    );
    let regulator = "Menu,Euro,Poland|,EUR_A,PL_A|Coupons,1,0|UFR,3.3,3.3|1,0.025,0.05|5,0.029,0.052";
    let options = json!({"yield-columns": "Euro", "maturity-unit": "years"});
    assert!(shown(regulator, options.clone()).1.contains("\"Coupons\", \"UFR\""));
    assert_rows(regulator, options, "curve", json!([[1, 0.025], [5, 0.029]]));
    assert!(
        shown("tenor,end date,rate|1y,2021-01-04,3|2y,2022-01-04,3|3y,2033-01-04,3", json!({})).1.contains("line 4")
    );
    assert!(shown("tenor,rate|1y,3|2y,0.31|5y,3.2", json!({})).1.contains("outliers"));
}

#[test]
fn quotes_are_read_with_their_orientation_and_strikes() {
    let swaption = |expiry: f64, tenor: f64, offset: f64, value: f64| json!([expiry, tenor, null, offset, value, null]);
    let grid = json!([swaption(0.5, 2.0, 0.0, 91.0), swaption(0.5, 5.0, 0.0, 92.0)]);
    for (text, options) in [
        ("Tenor,2y,5y|6m,91,92", json!({})),
        ("swap tenor,6m|2y,91|5y,92", json!({"kind": "quotes"})),
        ("Swaptions|expiry (months),tenor (years),normal vol|6,2,91|6,5,92", json!({})),
        ("expiry,2,5|0.5,91,92", json!({"maturity-unit": "years"})),
        ("6m,2y,91|6m,5y,92", json!({"kind": "quotes", "columns": "expiry,tenor,vol"})),
    ] {
        assert_eq!(shown(text, options.clone()).1, "", "{text}");
        assert_rows(text, options, "quotes", grid.clone());
    }
    let (doubtful, warnings) = shown("Tenor,1Y,2Y|1Y,95,92|3Y,97,93", json!({}));
    assert!(doubtful["rows"][1] == swaption(1.0, 2.0, 0.0, 92.0) && warnings.contains("--columns tenor"), "{doubtful}");
    let daily = json!([swaption(0.5, 2.0, 0.0, 6.0 * 252f64.sqrt()), swaption(0.5, 5.0, 0.0, 5.0 * 252f64.sqrt())]);
    assert_rows("Normal vols in bp/day|expiry,2y,5y|6m,6,5", json!({}), "quotes", daily);
    let smile =
        json!([swaption(1.0, 5.0, -0.005, 96.0), swaption(1.0, 5.0, 0.0, 97.0), swaption(1.0, 5.0, 0.005, 99.0)]);
    for strikes in ["-0.50%,ATM,+0.50%", "-0.5,ATM,0.5", "-50,0,50", "ATM-50,ATM,ATM+50", "-50bps,ATM,50bps"] {
        assert_rows(&format!("expiry,tenor,{strikes}|1y,5y,96,97,99"), json!({}), "quotes", smile.clone());
    }
    assert_rows(
        "Expiry,ATM,2.00%|2Yr,27,36",
        json!({}),
        "quotes",
        json!([[null, 2, null, 0, 27, null], [null, 2, 0.02, null, 36, null]]),
    );
    let titled =
        shown("Lognormal volatility|,,Strike (basis points),|Expiry,Tenor,-50bps,ATM|1Y,2Y,27,25", json!({})).0;
    assert!(
        titled["sources"][0]["assumed"].to_string().contains(r#"["type","black"],["unit","not labelled"#),
        "{titled}"
    );
    let (_, warnings) = shown("expiry,tenor,normal_vol_bp,desk|1y,5y,100,a|2y,5y,1.01,b|3y,5y,99,c", json!({}));
    assert!(warnings.contains("line 3, column 3 (1.01)") && warnings.contains("\"desk\""), "{warnings}");
}

#[test]
fn scenarios_take_titles_units_and_dates() {
    for text in [
        "horizon,3m shift|12m,50bp",
        "In basis points|Horizon,3M Shift|12M,50",
        "horizon (months),3 Mo shift (decimal)|12,0.005",
        "horizon;3m shift|1y;0,5",
    ] {
        assert_rows(text, json!({}), "scenario", json!([["3m", 1, null, "shift", 0.005]]));
    }
    let dated = json!([["10y-2y", null, "1991-11-30", "level", 0.01], ["10y-2y", null, "1992-02-29", "level", 0.015]]);
    assert_rows("date,10y-2y (%)|11/30/1991,1|2/29/1992,1.5", json!({"kind": "scenario"}), "scenario", dated);
}

#[test]
fn series_and_surveys_name_what_is_odd() {
    let survey = "date,3m@12m (%),10y 12m|1985-06,7.6,8|1985-12,7.4,8|1986-06,63,8|1986-12,-999,8|1987-06,6.3,8|1987-12,6.4,8|1995-01,x,8";
    let fit = json!({"command": "fit", "data": "examples/data/us_mcculloch_kwon.csv", "from": "1985", "blocks": 1, "starts": 1, "survey": "FILE"});
    let warnings = answer(survey, fit).unwrap().1;
    ["line 4, column \"3m@12m (%)\" (63)", "-999", "\"10y 12m\""]
        .iter()
        .for_each(|own| assert!(warnings.contains(own), "{warnings}"));
    let expected = json!([["2001-01-31", 1, 2], ["2001-02-28", 3, 4]]);
    for text in [
        "date,name,value|2001-01,gdp,1|2001-01,cpi,2|2001-02,gdp,3|2001-02,cpi,4",
        "series,2001-01,2001-02|gdp,1,3|cpi,2,4",
    ] {
        assert_rows(text, json!({"kind": "series"}), "series", expected.clone());
    }
}

#[test]
fn a_faulty_first_row_is_no_header() {
    let error =
        answer("maturity,vol|1 yaer,1.2|2,1.0|3,0.9", json!({"command": "approximate", "table": "FILE"})).unwrap_err();
    assert!(error.contains("line 2, column 1"), "{error}");
}

#[test]
fn prose_gives_no_unit() {
    for note in ["Changes in bp", "Shocked by +100 bp", "Rounded to two decimals"] {
        assert_twin(&format!("{note}\n{CLEAN}"), "");
        assert_twin(&format!("{CLEAN}{note}\n"), "");
    }
    assert_rows(
        "horizon,10y|12m,9|Note: 100 bp above the baseline",
        json!({}),
        "scenario",
        json!([["10y", 1, null, "level", 0.09]]),
    );
    let (daily, warnings) = shown("Daily normal vols (bp)|expiry,2y,5y|6m,12,15", json!({}));
    assert!(daily["rows"][0][4] == 12.0 && warnings.contains("per day"), "{daily}");
    assert_rows("In bp||tenor,rate|1y,35|5y,42", json!({"range": "A3:B5"}), "curve", json!([[1, 0.0035], [5, 0.0042]]));
}

#[test]
fn columns_and_rows_that_are_something_else_are_not_taken() {
    let expected = json!([[0.5, 0.03], [5, 0.04]]);
    for text in [
        "Tenor,Rate|6M,3|EDZ4,96.1|6x9,3.2|5Y,4",
        "Start,Tenor,Rate|0D,6M,3|6M,12M,3.3|0D,5Y,4",
        "Term,Unit,Ticker,Mid|6,MO,US0006M,3|5,YR,XS5,4",
        "Tenor,Last,Prev Yield|6M,3,2.9|5Y,4,3.9",
        ",t,rate|0,0.5,3|1,5,4",
    ] {
        assert_rows(text, json!({}), "curve", expected.clone());
    }
    for header in ["date,1y,5y,vol", "date,1y,5y,shift", "End of month,1y,5y,3m@12m"] {
        assert_eq!(
            shown(&format!("{header}|2001-01,3,4,30|2001-02,3,4,31"), json!({})).0["maturities"],
            json!([1.0, 5.0])
        );
    }
    assert_near(read("date,maturity,yield,mid\n2001-01,1y,3,99\n", "").panel.yields()[0][0], Some(0.03));
    let series = shown("sasdate,INDPRO|Transform:,5|2004-01,92.1", json!({"kind": "series"})).0;
    assert_eq!(series["columns"], json!(["date", "INDPRO"]));
    assert_rows(
        "Year,Period,Value|2004,M01,1|2004,M02,2",
        json!({"kind": "series"}),
        "series",
        json!([["2004-01-31", 1], ["2004-02-29", 2]]),
    );
}

#[test]
fn grids_from_pandas_and_vendors_keep_their_meaning() {
    let expected = shown("expiry,5y,10y|1y,91,92|2y,93,94", json!({})).0["rows"].clone();
    for text in [
        "expiry,tenor,vol|1y,5y,91|,10y,92|2y,5y,93|,10y,94",
        "Expiry,,5Yr,10Yr|1Yr,Vol,91,92|,Strike,4.9,4.4|2Yr,Vol,93,94|,Strike,4.8,4.3",
    ] {
        assert_rows(text, json!({}), "quotes", expected.clone());
    }
    assert_eq!(shown("expiry,1y,2y|tenor,,|5y,91,93|10y,92,94", json!({})).0["rows"][1], expected[2]);
    let path = json!([["1y", 0.5, null, "shift", 0.0025], ["1y", 1, null, "shift", -0.001]]);
    for text in ["horizon,1y|6m,+25bp|12m,-10bp", "Scenario in bp|tenor,6m,12m|1y shift,25,-10"] {
        assert_rows(text, json!({}), "scenario", path.clone());
    }
}
