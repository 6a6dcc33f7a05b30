//! Posterior draws: their distribution, their file, and the results that use them.

use hjmkit::Monitor;
use hjmkit::analysis::{Bands, PremiaOptions};
use hjmkit::data::{Date, Panel, Survey};
use hjmkit::estimate::{Estimator, Fit, LowerBound, Preset};
use hjmkit::model::DiscreteModel;
use hjmkit::realization::Model;
use serde_json::json;

use crate::common::*;

fn yields() -> Panel {
    PANEL.between(Some(Date::constant(1961, 1, 1)), None).unwrap().select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap()
}

fn drawn(fit: &Fit, panel: &Panel, draws: usize) -> Fit {
    fit.with_draws(panel, draws, 0, &Monitor::default()).unwrap()
}

fn values(fit: &Fit, name: &str) -> Option<Vec<f64>> {
    fit.posterior.as_ref()?.parameters.iter().find(|own| own.name == name).map(|own| own.values.clone())
}

fn bands(fit: &Fit, panel: &Panel) -> Bands {
    PremiaOptions::default().run(fit, panel, &Monitor::default()).unwrap().bands.unwrap()
}

#[test]
fn well_determined_parameters_are_normal_about_their_estimates() {
    // Independent: the Hessian's standard errors, which a long sample makes those of the posterior.
    let fit = blocks(&[1, 1], 2).fit(&yields()).unwrap();
    let sampled = drawn(&fit, &yields(), 1200);
    for name in ["k1", "k2", "Omega1", "Omega3", "sigma"] {
        let (own, (mean, error)) = (
            fit.estimates.iter().find(|own| own.name == name).unwrap(),
            mean_and_error(&values(&sampled, name).unwrap()),
        );
        let size = own.standard_error.unwrap();
        assert_close(mean, own.value, 0.4 * size);
        assert_close(error * 1200f64.sqrt() / size, 1.0, 0.12);
    }
    assert!(sampled.posterior.as_ref().unwrap().warnings.is_empty());

    // Intervals widen with the horizon, since the mean of yields is in doubt.
    let [plain, pooled] =
        [&fit, &sampled].map(|fit| fit.forecast(&yields(), &[1.0 / 12.0, 10.0], &[10.0], 0.9).unwrap());
    let ratio = |h: usize| (pooled.upper[h][0] - pooled.lower[h][0]) / (plain.upper[h][0] - plain.lower[h][0]);
    assert!((0.99..1.02).contains(&ratio(0)) && ratio(1) > 1.1, "{} {}", ratio(0), ratio(1));
    let scenario = crate::scenarios::given(&sampled, &yields(), &[1.0], &[0.25, 10.0], &["3m@1y+=1%"]).unwrap();
    assert_close(scenario.upper[0][0], scenario.scenario.unwrap().baseline.mean[0][0] + 0.01, 1e-9);
}

#[test]
fn draws_depend_on_the_seed_alone_and_come_back_from_the_file() {
    let (panel, fit) = (yields(), blocks(&[1], 1).fit(&yields()).unwrap());
    let [one, two] = [1, 2].map(|threads| on_threads(threads, || drawn(&fit, &PANEL, 80)));
    assert_eq!((one.to_json(), one.format_version), (two.to_json(), 2));
    assert_ne!(values(&one, "k1"), values(&fit.with_draws(&panel, 80, 1, &Monitor::default()).unwrap(), "k1"));
    assert_eq!(json!(bands(&Fit::from_json(&one.to_json()).unwrap(), &panel)), json!(bands(&one, &panel)));
    assert!(one.posterior.as_ref().unwrap().warnings[0].message.contains("more --draws"));
    assert!(drawn(&one, &panel, 0).posterior.is_none());
    let mut tree = json!(one);
    tree["posterior"]["draws"].as_array_mut().unwrap().pop();
    assert_refused(Fit::from_json(&tree.to_string()), "one length");
}

#[test]
fn every_family_and_option_can_be_drawn() {
    let (plain, surveyed) =
        (yields().between(Some(Date::constant(1981, 1, 1)), None).unwrap(), crate::surveys::surveyed());
    let short = plain.between(Some(Date::constant(1988, 7, 1)), None).unwrap();
    let discrete = |model: DiscreteModel| Estimator::discrete(&model);
    let cases = [
        (blocks(&[2], 1).preset(Preset::Forecast), &plain, "error_rho[1]"),
        (Estimator::hjm(&Model::open("vasicek").unwrap()).hold("lambda2", 30.0), &plain, "kappa"),
        (blocks(&[1], 1), &surveyed, "survey_sigma[2]"),
        (blocks(&[1], 1).lower_bound(LowerBound::Fixed(0.05)), &short, "k1"),
        (discrete(DiscreteModel::jsz(2)), &plain, "transition[1,1]"),
        // The steady-state start trusts the first forward rates. Their error inflates the estimate, and not the draws.
        (
            discrete(crate::discrete::with(DiscreteModel::companion(1), json!({ "steady_state": false }))),
            &plain,
            "c[1]",
        ),
        (
            discrete(crate::discrete::with(DiscreteModel::conditional_mean(1), json!({ "ma_rank": 0 }))),
            &short,
            "drift[1]",
        ),
    ];
    for (estimator, panel, name) in cases {
        let fit = Fit::from_json(&drawn(&estimator.fit(panel).unwrap(), panel, 400).to_json()).unwrap();
        let (mean, error) = mean_and_error(&values(&fit, name).unwrap());
        assert_close(mean, estimate(&fit, name), 2.5 * error * 400f64.sqrt());
        assert!(fit.method.held.is_empty() || values(&fit, "lambda2[1,1]").is_none());
        let [pooled, own] =
            [&fit, &drawn(&fit, panel, 0)].map(|fit| fit.forecast(panel, &[0.25], &[5.0], 0.9).unwrap());
        assert_close(pooled.mean[0][0], own.mean[0][0], 0.25 * own.standard_deviation[0][0]);
        // The shortest samples have 32 dates, which leave the volatility and the drift in much doubt.
        let ratio = pooled.standard_deviation[0][0] / own.standard_deviation[0][0];
        assert!((0.95..1.3).contains(&ratio), "{}: {ratio}", fit.model);
    }
}

#[test]
fn what_has_no_posterior_is_refused() {
    let run = |fit: &Fit, panel: &Panel, draws: usize| fit.with_draws(panel, draws, 0, &Monitor::default());
    assert_refused(run(&Estimator::acm(3).fit(&PANEL).unwrap(), &PANEL, 100), "--bootstrap");
    assert_refused(run(&MARKOV, &yields(), 100), "the data of the fit");
    assert_refused(run(&MARKOV, &PANEL, 5), "from 40");
    assert_refused(run(&hjm_fit(&non_markov_parameters()), &PANEL, 100), "hjmkit fit");
    assert_refused(MARKOV.with_draws(&PANEL, 100, 0, &Monitor::default().cancel_when(|| true)), "cancelled");
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn the_us_premium_converges_and_surveys_narrow_its_band() {
    let plain = crate::surveys::us_yields();
    let tables = Survey::read_tables(crate::real_data::path("other/us_spf_mean.csv")).unwrap();
    let [with, without] = [plain.with_surveys(&tables, &[]).unwrap(), plain].map(|panel| {
        let own = bands(&drawn(&blocks(&[1, 1, 1], 3).fit(&panel).unwrap(), &panel, 2000), &panel);
        let (latest, last) = (own.convergence[0].unwrap(), own.lower.len() - 1);
        assert!(latest.r_hat < 1.01 && latest.effective_draws > 400.0, "{latest:?}");
        own.upper[last][0] - own.lower[last][0]
    });
    assert!(with < 0.005 && without > 3.0 * with, "{with} {without}");
}

#[test]
fn a_fit_whose_roots_merge_is_reported_and_sampled_as_the_model_that_repeats_them() {
    // Independent: the truth has a double root, and that model is fitted by itself.
    let truth = json!({
        "blocks": [2], "k": [0.4], "kinf": 0.02, "omega": [[0.009, 0.0], [-0.003, 0.008]],
        "lambda1": [-0.5, -0.1], "lambda2": [[10.0, 0.0], [0.0, 10.0]], "sigma": 0.0004,
    });
    let of_seed = |seed: u64| {
        let panel = hjm_fit(&truth).simulate_panel(200, seed).unwrap();
        let fit = blocks(&[1, 1], 2).starts(2).fit(&panel).unwrap();
        fit.merged.is_some().then_some((fit, panel))
    };
    let (fit, panel) = (0..8).find_map(of_seed).unwrap();
    let (merged, direct) = (fit.merged.as_ref().unwrap(), blocks(&[2], 2).starts(2).fit(&panel).unwrap());
    assert_all_close(&[merged.log_likelihood, fit.log_likelihood], &[direct.log_likelihood; 2], 0.05);
    assert_eq!((&json!(fit)["parameters"]["blocks"], &merged.model), (&json!([1, 1]), &direct.model));
    assert!(hjmkit::report::Report::document(&fit).to_string().contains("has become the model"));
    let sampled = Fit::from_json(&drawn(&fit, &panel, 400).to_json()).unwrap();
    assert!(values(&sampled, "k2").is_none() && sampled.format_version == 3);
    assert_close(mean_and_error(&values(&sampled, "k1").unwrap()).0, estimate(&direct, "k1"), 0.005);
    let [own, other] = [&sampled, &drawn(&direct, &panel, 400)].map(|own| bands(own, &panel));
    assert_close(own.upper[199][0], other.upper[199][0], 0.3 * (other.upper[199][0] - other.lower[199][0]));
}
