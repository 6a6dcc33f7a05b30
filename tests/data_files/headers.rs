//! Which columns are yields, of which maturity and of which kind.

use super::*;

const AS_QUOTED: &str = "quote = 'zero'\ncompounding = 'continuous'";

#[track_caller]
pub fn assert_warns(text: &str, toml: &str, expected: &str) {
    let warnings = read(text, toml).warnings;
    assert!(warnings.iter().any(|w| w.message.contains(expected)), "{warnings:?} lacks {expected:?}");
}

/// The maturities that a header gives, in months.
fn months(header: &str) -> Vec<f64> {
    let text = format!("date,{header}\n2001-01{}\n", ",4".repeat(header.split(',').count()));
    read(&text, "").panel.maturities().iter().map(|years| (12e6 * years).round() / 1e6).collect()
}

#[test]
fn words_in_any_row_outrank_codes() {
    let words = "Title,Yield - 0.25 yrs,Yield - 1 yrs,Yield - 5 yrs,Yield - 10 yrs";
    for codes in ["date,QQ25D,QQ100D,QQ500D,QQ1000D", "date,SVENY01,SVENY02,SVENY03,SVENY04", "date,V1,V2,V3,V4"] {
        assert_twin(&with_header(&format!("{words}\n{codes}")), "");
        assert_twin(&with_header(&format!("{codes}\n{words}")), "");
    }
    assert_warns(&with_header(&format!("{words}\ndate,SVENY01,SVENY02,SVENY03,SVENY04")), "", "names another");
    assert_twin(&with_header("Frequency,1 month,1 month,1 month,1 month\ndate,3m,1y,5y,10y"), "");
    assert_eq!(read("Title,Yield at 10 years\ndate,QQ1000D\n2001-01,4\n", "").panel.maturities(), [10.0]);
}

#[test]
fn headers_of_many_publishers_and_languages_give_the_same_panel() {
    for header in [
        "Series ID,FZCY25D,FZCY100D,FZCY500D,FZCY1000D",
        "Date,C0823M Index,C0821Y Index,C0825Y Index,C08210Y Index",
        "Date,I02503M Index,I02501Y Index,I02505Y Index,I02510Y Index",
        ",F9103M,F9101Y,F9105Y,F91010Y\nDates,PX_LAST,PX_LAST,PX_LAST,PX_LAST",
        "Month,M3,Y1,Y5,Y10",
        "date,month 3,year 1,year 5,year 10",
        "date,ZC 0.25 yr,ZC 1 yr,ZC 5 yr,ZC 10 yr",
        "date,three-month,one-year,five-year,ten-year",
        "日期,3月,1年,5年,10年",
        "日期,三个月,一年期,五年期,国债10年",
        "日付,３ヶ月,１年,５年,１０年",
        "일자,3개월,1년,5년,10년",
        "data,3 mesi,1 anno,5 anni,10 anni",
        "data,3 meses,1 ano,5 anos,10 anos",
        "date,3M,1A,5A,10A",
        "datum,3 maanden,1 jaar,5 jaar,10 jaar",
        "дата,3 месяца,1 год,5 лет,10 лет",
    ] {
        assert_twin(&with_header(header), "");
    }
}

#[test]
fn a_guess_is_announced_and_an_implausible_one_refused() {
    assert_warns(&with_header("date,C0823M,C0821Y,C0825Y,C08210Y"), "", "\"C0823M\" as 3m");
    assert_eq!(months("C0821Y,C08210Y,C08215Y"), [12.0, 120.0, 180.0]);
    assert_eq!(months("QQ12Y,QQ15Y"), [144.0, 180.0]);
    assert_refused("date,C0823M\n2001-01,4\n", "", "--columns");
}

#[test]
fn one_day_count_serves_the_whole_header() {
    assert_eq!(months("365 days,2190 days,10950 days"), [12.0, 72.0, 360.0]);
    assert_eq!(months("90 days,360 days,2160 days"), [3.0, 12.0, 72.0]);
    assert_eq!(months("30d,91d,182d,1826d,3653d"), [1.0, 3.0, 6.0, 60.0, 120.0]);
    assert_eq!(months("21d,63d,252d,1260d"), [1.0, 3.0, 12.0, 60.0]);
}

#[test]
fn transformed_series_are_left_out() {
    for other in [
        "DGS10_DGS2",
        "DGS10-FEDFUNDS",
        "DGS10_PCH",
        "DGS10_CH1",
        "log(DGS10)",
        "D.DGS10",
        "10y diff",
        "T10YIE",
        "DFII10",
    ] {
        let text = format!("date,DGS2,{other}\n2001-01,4,1\n");
        assert_eq!(read(&text, "").panel.maturities(), [2.0], "{other}");
        assert_warns(&text, "", other);
    }
    assert_refused("date,SVENF01,SVENF05,SVENF10\n2001-01,4,4,4\n", "", "no column is a yield");
}

#[test]
fn another_kind_of_curve_earns_a_warning() {
    assert_warns(&format!("Implied inflation spot curve\n{CLEAN}"), "", "inflation rates");
    assert_warns(&format!("Real spot curve\n{CLEAN}"), "", "real yields");
    assert_warns("date,DFII10\n2001-01,2\n", "", "real yields");
    let by_name = options("").read_bytes("term_premia.csv", CLEAN.as_bytes()).unwrap();
    assert!(by_name.warnings[0].message.contains("term premia"));
}

#[test]
fn vendors_quote_coupon_yields() {
    for (header, coupons) in [
        ("Date,US3MT=RR,US1YT=RR,US5YT=RR,US10YT=RR", "semi-annual"),
        ("Dates,USGG3M Index,USGG12M Index,USGG5YR Index,USGG10YR Index", "semi-annual"),
        ("Date,DE3MT=RR,GDBR1 Index,EUSA5 Curncy,GDBR10 Index", "annual"),
    ] {
        let par = read(CLEAN, &format!("quote = 'par'\ncompounding = '{coupons}'"));
        assert_same(&read(&with_header(header), "").panel, &par.panel);
        assert_twin(&with_header(header), AS_QUOTED);
    }
    assert_warns(&with_header("date,GQQ3M Index,GQQ1Y Index,GQQ5Y Index,GQQ10Y Index"), "", "--quote par");
    assert_eq!(read("date,residual maturity of 1.0 years / end of month\n2001-01,4\n", "").warnings, []);
}

#[test]
fn a_quote_history_gives_its_closing_yields() {
    let text = "Date,Open,High,Low,Close,Change %\n2001-01-02,4.1,4.4,4.0,4.2,1.5%\n";
    let panel = options("").read_bytes("history-10y.csv", text.as_bytes()).unwrap().panel;
    assert_eq!(panel.maturities(), [10.0]);
    assert_near(panel.yields()[0][0], Some(0.042));
    assert_refused(text, "", "--columns");
    assert_same(&read(text, "columns = '10y'").panel, &panel);
}

#[test]
fn columns_cures_the_errors_that_name_it() {
    for text in [
        with_header("date,short,medium,long,longest"),
        with_header("date,V39051,V39052,V39053,V39054"),
        with_header("date,QQ25D,QQ100D,QQ500D,QQ1000D"),
        with_header("date,25D,100D,500D,1000D"),
        with_header("date,823M,826M,821Y,825Y"),
        with_header("date,0-1y,1-3y,3-7y,7-10y"),
        with_header("date,1,2,3,6"),
        with_header("date,1y,1y,5y,10y"),
        with_header("Title,3 months,2 years,5 years,10 years\ndate,3m,1y,5y,10y"),
        with_header(""),
    ] {
        assert_refused(&text, "", "--columns");
        assert_twin(&text, "columns = '3m,1y,5y,10y'");
    }
    assert_refused(CLEAN, "columns = '3m,1y'", "there are 4 series");
    assert_refused(CLEAN, "columns = '3,12,60,120'", "with its unit");
    assert_eq!(read(CLEAN, "columns = ['-', '2y', '-', '7y']").panel.maturities(), [2.0, 7.0]);
    let long = read("date,series,value\n2001-01,long,5\n2001-01,short,4\n", "columns = '10y,1y'");
    assert_eq!(long.panel.yields(), [[Some(0.04), Some(0.05)]]);
}

#[test]
fn a_table_in_memory_is_read_like_a_file() {
    let clean = read(CLEAN, "").panel;
    let percent = |row: &Vec<Option<f64>>| row.iter().map(|y| Some(100.0 * y.unwrap_or(f64::NAN))).collect();
    let mut values: Vec<Vec<_>> = clean.yields().iter().map(percent).collect();
    let table = |labels: &[&str], values: &[Vec<_>]| options("").read_table("frame", labels, clean.dates(), values);
    assert_same(&table(&["0.25", "1.0", "5.0", "10.0"], &values).unwrap().panel, &clean);
    assert!(table(&["3m"], &values).unwrap_err().to_string().contains("4 rows of 1 cells"));
    values[1][1] = Some(f64::INFINITY);
    let message = table(&["3m", "1y", "5y", "10y"], &values).unwrap_err().to_string();
    assert!(message.starts_with("frame, row 2, column \"1y\""), "{message}");
}

#[test]
fn fractions_of_a_year_are_read_and_a_lone_code_is_announced() {
    assert_eq!(months("1/4 year,½ yr,1 1/2 years,2½ years"), [3.0, 6.0, 18.0, 30.0]);
    assert_eq!(months("y_0_25y,y_2p5y,3 ans et demi"), [3.0, 30.0, 42.0]);
    assert_eq!(months("KTB3Y"), [36.0]);
    assert_warns("date,KTB3Y\n2001-01,4\n", "", "KTB3Y");
}
