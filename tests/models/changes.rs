//! Parts that add up to the observed rate and to its changes, and premia in real time.

use std::sync::LazyLock;

use hjmkit::analysis::{ChangeOptions, Changes, PremiaOptions, Span};
use hjmkit::data::{Date, Events, Panel};
use hjmkit::estimate::{Estimator, Fit};
use hjmkit::model::DiscreteModel;
use hjmkit::{Monitor, Result};
use serde_json::json;

use crate::common::*;

static JSZ: LazyLock<Fit> = LazyLock::new(|| Estimator::discrete(&DiscreteModel::jsz(3)).fit(&PANEL).unwrap());

/// The last 300 curves of the sample, on the weekdays from 2 January 2023 but for 7 April.
static DAILY: LazyLock<Panel> = LazyLock::new(|| {
    let days = std::iter::successors(Some(day("2023-01-02")), |own| own.tomorrow().ok());
    let dates = days.filter(|own| own.weekday().to_monday_zero_offset() < 5 && *own != day("2023-04-07"));
    Panel::new(
        dates.take(300).collect(),
        PANEL.maturities().to_vec(),
        PANEL.yields()[PANEL.dates().len() - 300..].to_vec(),
    )
    .unwrap()
});

fn spans(text: &str) -> Vec<Span> {
    text.split(',').map(|own| own.parse().unwrap()).collect()
}

fn changes(panel: &Panel, between: &str, events: &str) -> Result<Changes> {
    let (mut options, dates) = (ChangeOptions::default(), |text: &str| text.split_terminator(',').map(day).collect());
    (options.spans, options.between, options.events) = (spans("10y,5y:10y"), dates(between), dates(events));
    options.run(&[("markov", &MARKOV), ("jsz", &JSZ)], panel, &Monitor::default())
}

/// The 10-year yield and the forward rate from five years on, straight from the cells.
fn market(panel: &Panel, date: Date) -> [f64; 2] {
    let row = &panel.yields()[panel.dates().binary_search(&date).unwrap()];
    let [five, ten] = [5.0, 10.0].map(|own| row[panel.maturities().iter().position(|&m| m == own).unwrap()].unwrap());
    [ten, 2.0 * ten - five]
}

#[test]
fn the_parts_of_a_rate_add_up_to_that_of_the_data() {
    let premia = MARKOV.premia(&PANEL, &spans("10y,5y:10y,7y:30y")).unwrap();
    for (t, &date) in premia.dates.iter().enumerate() {
        for (j, rate) in market(&PANEL, date).into_iter().enumerate() {
            let sum = premia.expected[t][j] + premia.term_premium[t][j] + premia.convexity[t][j];
            assert_all_close(
                &[premia.observed[t][j].unwrap(), sum + premia.residual[t][j].unwrap()],
                &[rate; 2],
                1e-14,
            );
        }
        assert_eq!((premia.observed[t][2], premia.residual[t][2]), (None, None));
    }
}

#[test]
fn a_rate_is_observed_though_the_fit_has_not_its_maturities() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("fit.json");
    Estimator::discrete(&DiscreteModel::jsz(2))
        .fit(&PANEL.select(&[0.25, 1.0, 3.0, 10.0]).unwrap())
        .unwrap()
        .save(&file)
        .unwrap();
    let found = answer("premia", json!({ "fit": file, "data": SAMPLE, "at": "5y:10y" })).unwrap();
    assert_close(found["observed"][0][0].as_f64().unwrap(), market(&PANEL, PANEL.dates()[0])[1], 1e-14);
}

#[test]
fn a_change_is_the_difference_of_the_parts_and_adds_up() {
    let found = changes(&PANEL, "1979-09-30,1981-09-30,1986-08-31", "").unwrap();
    for (model, fit) in found.models.iter().zip([&*MARKOV, &*JSZ]) {
        let (premia, own) = (fit.premia(&PANEL, &found.spans).unwrap(), &model.parts);
        for (k, &(from, to)) in found.dates.iter().enumerate() {
            let [s, t] = [from, to].map(|date| premia.dates.binary_search(&date).unwrap());
            for j in 0..2 {
                let sum: Option<f64> = [&own.expected, &own.term_premium, &own.convexity, &own.residual]
                    .iter()
                    .map(|rows| rows[k][j])
                    .sum();
                let observed = market(&PANEL, to)[j] - market(&PANEL, from)[j];
                assert_all_close(&[sum.unwrap(), own.observed[k][j].unwrap()], &[observed; 2], 1e-14);
                assert_close(
                    own.term_premium[k][j].unwrap(),
                    premia.term_premium[t][j] - premia.term_premium[s][j],
                    1e-14,
                );
            }
        }
        let whole = market(&PANEL, day("1986-08-31"))[0] - market(&PANEL, day("1979-09-30"))[0];
        let premium = own.term_premium[0][0].unwrap() + own.term_premium[1][0].unwrap();
        assert_close(model.share.as_ref().unwrap().term_premium[0].unwrap(), premium / whole, 1e-10);
    }
    let [a, b] = [0, 1].map(|m| found.models[m].parts.expected[1][1].unwrap());
    assert_eq!(
        [&found.range.lowest, &found.range.highest].map(|own| own.parts.expected[1][1].unwrap()),
        [a.min(b), a.max(b)]
    );
}

#[test]
fn monthly_fits_split_event_days_and_every_event_is_accounted_for() {
    let found = changes(&DAILY, "", "2023-03-22,2022-12-14,2023-04-07,2023-04-09,2023-01-02,2030-01-01").unwrap();
    assert_eq!(found.dates, [(day("2023-03-21"), day("2023-03-22")), (day("2023-04-06"), day("2023-04-10"))]);
    let total: f64 = found.dates.iter().map(|&(from, to)| market(&DAILY, to)[0] - market(&DAILY, from)[0]).sum();
    assert_close(found.models[1].sum.as_ref().unwrap().observed[0].unwrap(), total, 1e-14);
    for words in [
        "before them: 2022-12-14, 2023-01-02",
        "after the data: 2030-01-01",
        "same trading day: 2023-04-09",
        "their own: 2023-04-07",
    ] {
        assert!(found.warnings.iter().any(|own| own.message.contains(words)), "{words}: {:?}", found.warnings);
    }
}

#[test]
fn a_missing_yield_is_left_out_of_every_sum_and_named() {
    let (gap, last) = (DAILY.dates().binary_search(&day("2023-03-22")).unwrap(), DAILY.maturities().len() - 1);
    let panel = altered(&DAILY, |t, j, rate| ((t, j) != (gap, last)).then_some(rate));
    let found = changes(&panel, "", "2023-03-22,2023-05-03").unwrap();
    let (own, sum) = (&found.models[0].parts, found.models[0].sum.as_ref().unwrap());
    assert_eq!((own.observed[0][0], sum.observed[0], sum.expected[0]), (None, own.observed[1][0], own.expected[1][0]));
    for words in [
        "a yield is missing for 1 of the changes of 10y",
        "only one of 2023-03-21 and 2023-03-22 has the yields of 10y",
    ] {
        assert!(found.warnings.iter().any(|own| own.message.contains(words)), "{:?}", found.warnings);
    }
}

#[test]
fn the_command_chooses_events_and_dates_the_horizons_of_a_monthly_fit() {
    let folder = tempfile::tempdir().unwrap();
    let [fit, data, events] = ["fit.json", "daily.csv", "events.csv"].map(|name| folder.path().join(name));
    let row = |(date, row): (&Date, &Vec<Option<f64>>)| {
        format!("{date},{},{},{}\n", row[2].unwrap(), row[8].unwrap(), row[9].unwrap())
    };
    std::fs::write(
        &data,
        String::from("date,3m,5y,10y\n") + &String::from_iter(DAILY.dates().iter().zip(DAILY.yields()).map(row)),
    )
    .unwrap();
    std::fs::write(&events, "minutes,date,planned\n2023-04-12,2023-03-22,0\n2023-05-24,2023-05-03,1\n").unwrap();
    Estimator::acm(2).fit(&PANEL).unwrap().save(&fit).unwrap();
    let found =
        answer("changes", json!({ "files": [fit, data], "events": events, "events-where": "planned=0" })).unwrap();
    assert_eq!(found["dates"], json!([["2023-03-21", "2023-03-22"]]));
    let found = answer("forecast", json!({ "files": [fit, data], "to": "2023-08", "horizon": "2023..2024" })).unwrap();
    assert_eq!(found["dates"], json!(["2023-12-31", "2024-12-31"]));
}

#[test]
fn dates_that_the_data_lack_are_named_or_refused() {
    let found = changes(&DAILY, "2023-04-08,2023-09-30", "").unwrap();
    assert_eq!(found.dates, [(day("2023-04-06"), day("2023-09-29"))]);
    assert!(found.warnings[0].message.contains("the data lack 2023-04-08, so 2023-04-06 stands for it"));
    assert_eq!(changes(&PANEL, "1980-06-27,1981-06-30", "").unwrap().dates[0].0, day("1980-06-30"));
    assert_refused(changes(&PANEL, "1981-06-30,1980-06-30", ""), "Give the earlier date first");
    assert_refused(changes(&PANEL, "1990-06-30,1991-03-31", ""), "no date at or just before 1991-03-31");
    assert_refused(changes(&PANEL, "1990-06-30", ""), "needs two dates");
    assert_refused(changes(&PANEL, "", "1990-06-13"), "needs daily yields");
    assert_refused(changes(&DAILY, "", "1990-06-13"), "no date before them: 1990-06-13");
    assert!(changes(&PANEL, "", "1990-06-30").unwrap().warnings[0].message.contains("that of a whole period"));
    assert_refused(changes(&DAILY, "2023-06-03,2023-06-04", ""), "stands for both");
    assert_refused(changes(&PANEL, "", ""), "Give one of --between and --events");
}

#[test]
fn a_table_of_events_needs_nothing_but_its_dates() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("events.csv"), text).unwrap();
        Events::read(folder.path().join("events.csv")).map(|own| own.dates)
    };
    let layouts = [
        "2008-11-25\n2009-03-18\n",
        "date\n2008-11-25\n2009-03-18",
        "Announcements\n\nevent;Date\nQE1;25.11.2008\nmore QE1;18.03.2009\nSource: the Board\n",
        "date,date_time,MP1,note\n2008-11-25,2008-11-25 08:15:00,,\n2009-03-18,2009-03-18 14:15:00,-0.01,\"large, and early\"\n",
    ];
    layouts
        .into_iter()
        .for_each(|text| assert_eq!(read(text).unwrap(), [day("2008-11-25"), day("2009-03-18")], "{text}"));
    assert_refused(read("date\n2008-11-25\n2009-13-18\n2009-08-12\n"), "line 3");
    assert_refused(read("date\n2008-13-25\n2009-03-18\n2009-08-12\n"), "line 2");
    assert_refused(read("date\n2008-11\n2009-03\n"), "no single day");
    assert_refused(read("a,b\n1,2\n"), "no dates of events");
}

#[test]
fn a_premium_in_real_time_is_that_of_a_fit_to_the_dates_up_to_it() {
    let (options, from) = (PremiaOptions::default(), day("1988-01-01"));
    for estimator in [Estimator::discrete(&DiscreteModel::jsz(3)), blocks(&[1, 1], 2), Estimator::acm(3)] {
        let fit = estimator.fit(&PANEL).unwrap();
        let found = options.in_real_time(&fit, &PANEL, from, &Monitor::default()).unwrap();
        let (later, whole) = (found.real_time.as_ref().unwrap(), fit.premia(&PANEL, &found.spans).unwrap());
        assert_eq!((found.dates[0], &later.estimated_to), (day("1988-01-31"), &found.dates));
        // The first estimate has a search of its own, and the others climb from the one before.
        for t in [0, 17, 37] {
            let known = PANEL.between(None, Some(found.dates[t])).unwrap();
            let then = estimator.fit(&known).unwrap().premia(&known, &found.spans).unwrap();
            // Half a basis point is what two searches leave of a flat maximum.
            assert_close(found.term_premium[t][0], then.term_premium[known.dates().len() - 1][0], 5e-5);
            assert_close(
                found.term_premium[t][0] + later.revision[t][0],
                whole.term_premium[known.dates().len() - 1][0],
                1e-14,
            );
        }
        assert_close(later.rms[0].powi(2), later.revision.iter().map(|row| row[0].powi(2)).sum::<f64>() / 38.0, 1e-18);
    }
    assert_refused(options.in_real_time(&JSZ, &PANEL, day("1940-01-01"), &Monitor::default()), "later date");
    assert_refused(options.in_real_time(&JSZ, &PANEL, day("2000-01-01"), &Monitor::default()), "earlier date");
}

#[test]
fn nothing_later_reaches_a_premium_in_real_time() {
    let cut = PANEL.dates().len() - 10;
    let other = altered(&PANEL, |t, j, rate| Some(if t < cut { rate } else { rate + 0.001 * j as f64 }));
    let [first, second] = [&*PANEL, &other].map(|panel| {
        let fit = blocks(&[1, 1], 2).fit(panel).unwrap();
        PremiaOptions::default().in_real_time(&fit, panel, day("1989-01-01"), &Monitor::default()).unwrap().term_premium
    });
    assert_eq!(first[..16], second[..16]);
    assert_ne!(first[16], second[16]);
}
