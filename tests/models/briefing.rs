//! The briefing: what it says, what it leaves out, and the folder that keeps its fits.

use std::path::Path;
use std::sync::LazyLock;

use calamine::{Data, Reader, Xlsx};
use hjmkit::briefing::{Briefing, BriefingOptions};
use hjmkit::data::Panel;
use hjmkit::estimate::Fit;
use hjmkit::{Monitor, Result};
use serde_json::json;

use crate::command::{command, output};
use crate::common::*;

static RECENT: LazyLock<Panel> = LazyLock::new(|| {
    PANEL.between(Some(day("1975-01-01")), None).unwrap().select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap()
});

/// A briefing of June 1990, and the folder of its fits.
static FIRST: LazyLock<(Briefing, tempfile::TempDir)> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    (brief(&RECENT.between(None, Some(day("1990-06-30"))).unwrap(), folder.path(), false).unwrap(), folder)
});

fn brief(panel: &Panel, folder: &Path, refit: bool) -> Result<Briefing> {
    let mut options = BriefingOptions::default();
    (options.folder, options.refit) = (Some(folder.into()), refit);
    options.run(panel, &[], &Monitor::default())
}

fn copy_of(folder: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}

fn names(briefing: &Briefing) -> Vec<&str> {
    briefing.changes.models.iter().map(|own| own.name.as_str()).collect()
}

#[test]
fn its_numbers_are_those_of_its_fits_and_its_sentences_quote_them() {
    let (found, folder) = &*FIRST;
    assert_eq!(
        (names(found), &found.recent.periods[..]),
        (vec!["acm", "likelihood", "bias-corrected"], &["month", "year"][..])
    );
    let fits =
        names(found).into_iter().chain(["briefing"]).map(|name| json!(folder.path().join(format!("{name}.json"))));
    let files = Vec::from_iter(fits.chain([json!(SAMPLE)]));
    let asked = json!({ "files": files, "from": "1975", "between": "1989-06,1990-06", "at": "10y,5y:10y" });
    let (changes, whole) = (answer("changes", asked).unwrap(), serde_json::to_value(found).unwrap());
    ["dates", "spans", "models", "range"].into_iter().for_each(|key| assert_eq!(whole[key], changes[key], "{key}"));
    let ten = |date: &str| RECENT.yields()[RECENT.dates().binary_search(&day(date)).unwrap()][4].unwrap();
    let (now, change) = (100.0 * ten("1990-06-30"), 1e4 * (ten("1990-06-30") - ten("1989-06-30")));
    assert!(
        found.findings[0].contains(&format!(
            "10-year zero-coupon yield was {now:.2}%, a change of +{change:.0} basis points over the last year"
        )),
        "{:?}",
        found.findings
    );
    let highest = 1e4 * found.changes.range.highest.parts.term_premium[0][0].unwrap();
    assert!(
        found.findings.len() == 4 && found.findings[1].contains(&format!("+{highest:.0} to the term premium")),
        "{:?}",
        found.findings
    );
    // The expected rates of the path average to those of the whole yield, and its forward rates to the yield.
    for (m, model) in found.levels.models.iter().enumerate() {
        assert_close(
            found.path.expected.iter().map(|row| row[m]).sum::<f64>() / 40.0,
            model.parts.expected[0][0].unwrap(),
            1e-10,
        );
    }
    assert_close(found.path.forward.iter().flatten().sum::<f64>() / 40.0, ten("1990-06-30"), 1e-12);
}

#[test]
fn an_update_estimates_nothing_and_revises_nothing() {
    let (first, folder) = (&FIRST.0, copy_of(FIRST.1.path()));
    let later = brief(&RECENT, folder.path(), false).unwrap();
    assert!(later.date == day("1991-02-28") && later.fits.iter().all(|own| !own.is_new));
    let known = first.history.term_premium.concat();
    assert_all_close(&later.history.term_premium.concat()[..known.len()], &known, 1e-12);
    let last = RECENT.maturities().len() - 1;
    let revised =
        |size: f64| altered(&RECENT, |t, j, rate| Some(rate + if (t, j) == (180, last) { size } else { 0.0 }));
    let warnings = brief(&revised(0.0005), folder.path(), false).unwrap().changes.warnings;
    assert!(warnings.iter().any(|own| own.message.contains("If the data were revised")), "{warnings:?}");
    assert_refused(
        brief(&altered(&RECENT, |_, _, rate| Some(rate - 0.002)), folder.path(), false),
        "they are of other data",
    );
    let unknown = brief(&RECENT.between(Some(day("1990-09-01")), None).unwrap(), folder.path(), false).unwrap();
    assert!(unknown.changes.warnings[0].message.contains("nothing shows that they are of the same curve"));
    assert!(!unknown.findings[2].contains("since"), "{:?}", unknown.findings);
}

#[test]
fn a_model_that_goes_wrong_later_stays_in_the_range_with_a_warning() {
    let (folder, count) = (copy_of(FIRST.1.path()), RECENT.dates().len());
    let twisted = altered(&RECENT, |t, j, rate| Some(rate + if t + 1 == count { 0.03 * j as f64 - 0.05 } else { 0.0 }));
    let found = brief(&twisted, folder.path(), false).unwrap();
    assert!(
        names(&found) == names(&FIRST.0) && found.findings[1].ends_with("no longer sound."),
        "{:?}",
        found.findings
    );
    assert!(
        found.changes.warnings.iter().any(|own| own.message.contains("stays so that no earlier range changes")),
        "{:?}",
        found.changes.warnings
    );
}

#[test]
fn a_users_fits_join_in_and_bad_ones_are_named_and_no_refit_replaces_them() {
    let folder = copy_of(FIRST.1.path());
    let file = |name: &str| folder.path().join(name);
    MARKOV.save(file("mine.json")).unwrap();
    MARKOV.save(file("likelihood.json")).unwrap();
    blocks(&[1], 1).fit(&RECENT).unwrap().save(file("one-factor.json")).unwrap();
    std::fs::write(file("torn.json"), &MARKOV.to_json()[..99]).unwrap();
    let found = brief(&RECENT, folder.path(), true).unwrap();
    assert_eq!(names(&found), ["acm", "likelihood", "bias-corrected", "mine"]);
    let reasons = Vec::from_iter(found.left_out.iter().map(|own| format!("{}: {}", own.name, own.reason)));
    assert!(
        reasons[0].starts_with("one-factor: it misses these yields by") && reasons[1].contains("damaged"),
        "{reasons:?}"
    );
    assert!(found.page().to_html().unwrap().contains("one-factor is left out: it misses"));
    assert_eq!(Fit::load(file("likelihood.json")).unwrap().to_json(), MARKOV.to_json());
    assert_eq!(Fit::load(file("acm.json")).unwrap().sample.as_ref().unwrap().to, day("1991-02-28"));
}

#[test]
fn a_model_that_fails_is_named_and_not_tried_again() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), || (2..RECENT.dates().len()).step_by(3));
    let dates = rows().map(|t| RECENT.dates()[t]).collect();
    let quarterly =
        Panel::new(dates, RECENT.maturities().to_vec(), rows().map(|t| RECENT.yields()[t].clone()).collect()).unwrap();
    for is_first in [true, false] {
        let found = brief(&quarterly, folder.path(), false).unwrap();
        assert!(
            found.left_out[0].name == "acm" && found.left_out[0].reason.contains("monthly"),
            "{:?}",
            found.left_out
        );
        assert!(found.recent.periods == ["quarter", "year"] && found.fits.iter().all(|own| own.is_new == is_first));
    }
    assert_refused(
        brief(&RECENT.between(Some(day("1989-06-01")), None).unwrap(), &folder.path().join("new"), false),
        "36 month ends at least",
    );
}

#[test]
fn a_stored_folder_gives_the_same_briefing() {
    let folder = copy_of("tests/formats/v1/briefing".as_ref());
    let found = brief(&RECENT, folder.path(), false).unwrap();
    assert!(found.fits.len() == 4 && found.fits.iter().all(|own| !own.is_new));
    // Regression: the premia when the folder was written.
    assert_all_close(found.history.term_premium.last().unwrap(), &[0.0034779979, 0.0118875747, 0.0129772951], 1e-8);
}

#[test]
fn the_command_writes_the_page_and_the_workbook_and_spares_the_fits() {
    let folder = copy_of(FIRST.1.path());
    let (path, out) = (folder.path(), tempfile::tempdir().unwrap());
    std::fs::copy(SAMPLE, path.join("y.csv")).unwrap();
    let line = "brief y.csv --from 1975 --to 1990-06 --maturities 3m,1y,3y,5y,10y --dir .";
    output(path, &format!("{line} -o page.html --workbook tables.xlsx --charts {}", out.path().display()));
    let page = std::fs::read_to_string(path.join("page.html")).unwrap();
    assert!(page.contains(&FIRST.0.findings[1]) && page.matches("<svg").count() == 6 && !page.contains("<script"));
    assert!(
        ["changes", "term-premium", "path", "forecast"]
            .iter()
            .all(|name| out.path().join(format!("{name}.svg")).is_file())
    );
    let mut book: Xlsx<_> = calamine::open_workbook(path.join("tables.xlsx")).unwrap();
    assert_eq!(book.sheet_names(), ["findings", "changes", "levels", "history", "path", "forecast", "models"]);
    let history = book.worksheet_range("history").unwrap();
    assert!(matches!(history[(2, 0)], Data::DateTime(_)) && history[(1, 2)] == Data::String("likelihood".into()));
    assert_eq!(history[(2, 2)], Data::Float(100.0 * FIRST.0.history.term_premium[0][1]));
    for (more, words) in [
        ("-o acm.json", "both use this path"),
        ("-o out.json", "take this for a fit"),
        ("--format xlsx", "no text"),
        ("--workbook t.csv", ".xlsx"),
    ] {
        let said = command(path, &format!("{line} {more}")).output().unwrap().stderr;
        assert!(String::from_utf8_lossy(&said).contains(words), "{more}: {}", String::from_utf8_lossy(&said));
    }
}
