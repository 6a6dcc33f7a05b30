//! Studies: their figures, their independence of later data, and the safety of long runs.

use std::path::Path;

use hjmkit::study::{MonteCarlo, Plan, Runner, Study};
use serde_json::json;

use crate::common::*;

/// Three models and two benchmarks, estimated again each quarter from 1987 on.
fn plan(file: impl AsRef<Path>) -> Plan {
    let text = format!(
        "factors = 1\nmax-states = 2\nmodels = ['vasicek']\nstarts = 12\nhorizons = ['1m', '6m']\n\
         [read]\nmaturities = '1y..10y'\nfrom = '1970'\n[rolling]\nevery = 3\nsearch-every = 5\nwindow = '12y'\n\
         [[data]]\nname = 'US'\nfile = '{}'\nsplit = '1986'",
        file.as_ref().display()
    );
    Plan::from_toml(&text).unwrap()
}

fn text(study: &Study) -> String {
    json!(study).to_string()
}

#[test]
fn the_figures_follow_from_the_fits() {
    let study = plan(SAMPLE).run(&Runner::default()).unwrap();
    let models = &study.samples[0].models;
    assert_eq!(
        models.iter().map(|result| result.model.as_str()).collect::<Vec<_>>(),
        ["[1]", "[2]", "vasicek", "VAR(4)", "VARMA(1,1)"]
    );
    let (fit, panel) = (
        models[0].fit.as_ref().unwrap(),
        PANEL.select(&[1.0, 3.0, 5.0, 10.0]).unwrap().between(Some(PANEL.dates()[277]), None).unwrap(),
    );
    let until = |t: usize| panel.between(None, Some(panel.dates()[t])).unwrap();
    assert_close(
        models[0].common_log_likelihood.unwrap(),
        fit.log_likelihood - fit.filter(&until(3)).unwrap().log_likelihood,
        1e-7,
    );
    assert_close(models[3].common_log_likelihood.unwrap(), models[3].log_likelihood.unwrap(), 1e-7);
    assert!(models[1].log_likelihood.unwrap() > fit.log_likelihood + 50.0);

    let error = |t: usize| {
        fit.forecast(&until(t), &[0.5], &[10.0], 0.9).unwrap().mean[0][0] - panel.yields()[t + 6][3].unwrap()
    };
    let (squares, found): (Vec<f64>, _) =
        ((203..248).map(|t| error(t).powi(2)).collect(), &models[0].out_of_sample.as_ref().unwrap().forecasts[7]);
    assert_eq!((found.horizon, found.maturity, found.count), (0.5, 10.0, 45));
    assert_close(found.rmse, mean_and_error(&squares).0.sqrt(), 1e-12);

    // The sixth window is the first after a fresh search, and holds the last twelve years.
    let window = panel.between(Some(panel.dates()[218 - 143]), Some(panel.dates()[218])).unwrap();
    let (rolling, alone) = (models[0].rolling.as_ref().unwrap(), blocks(&[1], 1).fit(&window).unwrap());
    assert_close(rolling.log_likelihoods[5].unwrap(), alone.log_likelihood, 1e-3);
    assert_all_close(
        &rolling.forecasts[15][1],
        &alone.forecast(&window, &[0.5], panel.maturities(), 0.9).unwrap().mean[0],
        2e-5,
    );
}

#[test]
fn nothing_after_a_forecast_reaches_it() {
    let folder = tempfile::tempdir().unwrap();
    let (file, sample) = (folder.path().join("changed.csv"), std::fs::read_to_string(SAMPLE).unwrap());
    let line = |line: &str| match &line[..4] {
        "1989" | "1990" | "1991" => {
            format!("{},9,9,9,9,9,9,{}\n", &line[..10], ["4,7,8,12", "5,6,9,11"][line.len() % 2])
        }
        _ => format!("{line}\n"),
    };
    std::fs::write(&file, sample.lines().map(line).collect::<String>()).unwrap();
    let [own, changed] =
        [Path::new(SAMPLE), &file].map(|file| plan(file).run(&Runner::default()).unwrap().samples.remove(0).models);
    for (own, changed) in own.iter().zip(&changed) {
        let [own, changed] = [own, changed].map(|result| &result.rolling.as_ref().unwrap().forecasts);
        // The first forecast is made in December 1986, and the 25th in December 1988.
        assert_eq!(own[..25], changed[..25]);
        assert_ne!(own[25], changed[25]);
    }
}

#[test]
fn interrupted_sharded_and_threaded_runs_give_the_same_results() {
    let (plan, folder) = (plan(SAMPLE), tempfile::tempdir().unwrap());
    let (whole, at) = (text(&on_threads(1, || plan.run(&Runner::default()).unwrap())), |name: &str| {
        Runner::default().folder(folder.path().join(name))
    });
    for share in [0.3, 0.9] {
        let dying = at("stopped")
            .on_progress(move |done, total| assert!((done as f64) < share * total as f64, "the run is cut off here"));
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| plan.run(&dying))).is_err());
    }
    assert_eq!(text(&on_threads(3, || plan.run(&at("stopped")).unwrap())), whole);

    let parts = [1, 2].map(|i| plan.run(&at(&format!("shard{i}")).shard(i, 2)).unwrap().samples[0].models.len());
    let merged = at("merged").merge(folder.path().join("shard1")).merge(folder.path().join("shard2"));
    assert_eq!(
        (parts, text(&plan.run(&merged.on_progress(|_, _| panic!("work was done again"))).unwrap())),
        ([2, 3], whole)
    );

    let (mut seeded, mut shorter) = (plan.clone(), plan.clone());
    (seeded.seed, shorter.read.to) = (1, Some("1990".into()));
    assert_refused(seeded.run(&at("merged")), "\"seed\" has changed");
    assert_refused(shorter.run(&at("merged")), "values\" has changed");
    assert_refused(plan.run(&at("other").shard(3, 2)), "--shard");
}

#[test]
fn models_that_are_searched_together_resume_and_shard_alike() {
    let (mut plan, folder) = (plan(SAMPLE), tempfile::tempdir().unwrap());
    (plan.factors, plan.max_states, plan.starts, plan.benchmarks) = (2, Some(3), None, false);
    (plan.models, plan.rolling) = (Vec::new(), None);
    let at = |name: &str| Runner::default().folder(folder.path().join(name));
    let whole = text(&on_threads(1, || plan.run(&at("whole")).unwrap()));

    // As if the run had died between saving [1,2] and [2,1].
    std::fs::remove_file(folder.path().join("whole/01_us/03_2-1.json")).unwrap();
    assert_eq!(text(&on_threads(3, || plan.run(&at("whole")).unwrap())), whole);

    let last = plan.run(&at("shard").shard(3, 3)).unwrap().samples.remove(0).models;
    assert_eq!(last.iter().map(|result| result.model.as_str()).collect::<Vec<_>>(), ["[2,1]"]);
    assert!(whole.contains(&json!(last[0]).to_string()));
}

#[test]
fn one_failed_fit_is_reported_and_the_rest_go_on() {
    let mut plan = plan(SAMPLE);
    (plan.models, plan.rolling, plan.read.maturities) = (vec!["nelson-siegel".into()], None, Some("1y,5y,10y".into()));
    let study = plan.run(&Runner::default()).unwrap();
    assert_eq!(
        study.samples[0].models.iter().map(|result| result.fit.is_some()).collect::<Vec<_>>(),
        [true, true, false, true, true]
    );
    assert!(
        study.warnings.iter().any(|warning| warning.message.starts_with("US, nelson-siegel: 3 maturities are too few")),
        "{:?}",
        study.warnings
    );
}

#[test]
fn the_monte_carlo_study_matches_radwanskis_table_5() {
    let mut study = MonteCarlo::default();
    (study.dates, study.horizons) = (Some(758), vec![1.0 / 12.0, 1.0]);
    let errors = study.run(&crate::discrete::table_one(), &Runner::default()).unwrap();
    assert_eq!(errors.panels, 300);
    // Published, in basis points, for the 1- and the 5-year bond. Two RMSEs of 300 draws differ by 5.8% on average.
    let published = [[16.0, 48.0, 52.0, 183.0], [16.0, 49.0, 53.0, 183.0], [23.0, 54.0, 55.0, 184.0]];
    for (method, expected) in errors.methods.iter().zip(published) {
        let found = [&method.rmse[0][..], &method.rmse[4]].concat();
        found.iter().zip(expected).for_each(|(found, expected)| assert_close(1e4 * found / expected, 1.0, 0.17));
    }
    (study.panels, study.dates) = (6, Some(200));
    let errors = study.run(&MARKOV, &Runner::default()).unwrap();
    assert!(
        errors.panels == 6 && errors.methods.iter().all(|method| method.rmse[9][1] > method.rmse[9][0]),
        "{errors:?}"
    );
}

#[test]
fn a_folder_records_its_method_and_platform() {
    let (folder, mut plan) = (tempfile::tempdir().unwrap(), plan(SAMPLE));
    (plan.max_states, plan.benchmarks, plan.rolling) = (Some(1), false, None);
    let (runner, manifest) = (Runner::default().folder(folder.path()), folder.path().join("study.json"));
    let is_mixed =
        |plan: &Plan| plan.run(&runner).unwrap().warnings.iter().any(|own| own.message.contains("this work mixes"));
    assert!(!is_mixed(&plan) && !is_mixed(&plan));
    let stored = std::fs::read_to_string(&manifest).unwrap();
    std::fs::write(&manifest, stored.replace(std::env::consts::ARCH, "another")).unwrap();
    assert!(is_mixed(&plan) && is_mixed(&plan));
    plan.method.shrink = Some(4.0);
    assert_refused(plan.run(&runner), "method");
}
