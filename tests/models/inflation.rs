//! Nominal and real curves together.

use std::sync::LazyLock;

use hjmkit::Monitor;
use hjmkit::analysis::{ChangeOptions, ForecastOptions, Inflation, InflationOptions, InflationParts, Span};
use hjmkit::briefing::BriefingOptions;
use hjmkit::data::{Panel, RealQuote, Series};
use hjmkit::estimate::{Estimator, Fit, LowerBound, Preset};
use hjmkit::model::{DiscreteModel, Errors};
use serde_json::json;

use crate::common::*;
use crate::invented_inflation::Economy;

static ECONOMY: LazyLock<Economy> = LazyLock::new(|| Economy::new(300, 1));
static DATA: LazyLock<Panel> = LazyLock::new(|| ECONOMY.panel());
static JOINT: LazyLock<Fit> = LazyLock::new(|| two().fit(&DATA).unwrap());

fn two() -> Estimator {
    blocks(&[1, 1], 2).standard_errors(false)
}

fn spans(texts: &[&str]) -> Vec<Span> {
    texts.iter().map(|own| own.parse().unwrap()).collect()
}

/// In the order of [`Economy::truth`].
fn of_truth(parts: &InflationParts, t: usize) -> [Option<f64>; 4] {
    [&parts.expected_inflation, &parts.inflation_risk_premium, &parts.liquidity_premium, &parts.expected_real_rate]
        .map(|rows| rows[t][0])
}

fn rmse(found: &Inflation, k: usize) -> f64 {
    let misses = Vec::from_iter(
        ECONOMY.truth.iter().enumerate().filter_map(|(t, own)| Some((of_truth(&found.parts, t)[k]? - own[k]).powi(2))),
    );
    mean_and_error(&misses).0.sqrt()
}

#[test]
fn bands_cover_the_parts_of_simulated_economies() {
    let mut options = InflationOptions::default();
    options.bootstrap = Some(40);
    let mut covered = [(); 4].map(|()| Vec::new());
    for seed in 10..22 {
        let economy = Economy::new(240, seed);
        let (panel, fit) = (economy.panel(), two().fit(&economy.panel()).unwrap());
        let bands = options.run(&[("", &fit)], &panel, &Monitor::default()).unwrap().bands.unwrap();
        for (t, k) in (0..240).flat_map(|t| (0..4).map(move |k| (t, k))) {
            let ends = of_truth(&bands.lower, t)[k].zip(of_truth(&bands.upper, t)[k]);
            covered[k].extend(ends.map(|(lower, upper)| f64::from((lower..=upper).contains(&economy.truth[t][k]))));
        }
    }
    // The errors of one economy mostly last through it, so twelve give a share with a standard error of about 0.08.
    let shares = covered.map(|own| mean_and_error(&own).0);
    assert!(shares.iter().all(|&own| own > 0.7), "{shares:?}");
}

#[test]
fn the_parts_add_up_to_the_market_and_to_the_nominal_rate() {
    let asked = spans(&["10y", "5y:10y", "7y"]);
    let (found, nominal) = (JOINT.inflation(&DATA, &asked).unwrap(), JOINT.premia(&DATA, &asked).unwrap());
    let InflationParts {
        breakeven,
        expected_inflation,
        inflation_risk_premium,
        liquidity_premium,
        residual,
        expected_real_rate,
        real_term_premium,
        ..
    } = &found.parts;
    for (t, j) in (0..300).flat_map(|t| (0..3).map(move |j| (t, j))) {
        let priced = expected_inflation[t][j].unwrap() + inflation_risk_premium[t][j].unwrap();
        assert_close(
            priced + expected_real_rate[t][j].unwrap() + real_term_premium[t][j].unwrap(),
            nominal.fitted[t][j],
            1e-12,
        );
        assert_eq!(
            (breakeven[t][j].is_some(), liquidity_premium[t][j].is_some()),
            (t >= 60 && (j != 1 || t % 17 != 0), t >= 60)
        );
        breakeven[t][j].into_iter().for_each(|own| {
            assert_close(priced - liquidity_premium[t][j].unwrap() + residual[t][j].unwrap(), own, 1e-12)
        });
    }
    assert_eq!(breakeven[299][0], Some(DATA.yields()[299][4].unwrap() - ECONOMY.real.yields()[239][2].unwrap()));
    assert_eq!(Some(found.neutral_rate[299]), expected_real_rate[299][1]);
    assert!(found.warnings.iter().any(|own| own.message.contains("no nominal yield of 7y")));
    assert_eq!(found.charts().len(), 7);
}

#[test]
fn each_family_and_kind_of_error_recovers_the_parts_with_an_exact_gradient() {
    let discrete = |model: DiscreteModel| Estimator::discrete(&model).standard_errors(false);
    let all = [
        two(),
        two().errors(Errors::Persistent),
        two().concentrated(true),
        discrete(DiscreteModel::jsz(2)),
        discrete(DiscreteModel::companion(2)),
    ];
    for estimator in all {
        let fit = estimator.fit(&DATA).unwrap();
        assert_sound(&fit, &DATA);
        let found = fit.inflation(&DATA, &[]).unwrap();
        assert!((0..3).all(|k| rmse(&found, k) < 0.002), "{}: {:?}", fit.model, [0, 1, 2].map(|k| rmse(&found, k)));
    }
    assert_sound(&two().preset(Preset::Forecast).fit(&DATA).unwrap(), &DATA);
}

#[test]
fn breakevens_stand_in_for_real_yields() {
    let real = ECONOMY.real.select(&[5.0, 10.0]).unwrap();
    let breakevens = altered(&real, |t, j, rate| Some(DATA.yields()[t + 60][j + 3]? - rate));
    let panel = ECONOMY
        .with(&breakevens, RealQuote::Breakevens)
        .with_surveys(std::slice::from_ref(&ECONOMY.surveys), &[])
        .unwrap();
    let fit = two().fit(&panel).unwrap();
    let found = fit.inflation(&panel, &[]).unwrap();
    assert_eq!(found.parts.breakeven, JOINT.inflation(&DATA, &[]).unwrap().parts.breakeven);
    assert!((0..3).all(|k| rmse(&found, k) < 0.002));
    assert_refused(fit.inflation(&DATA, &[]), "Give --breakevens");
}

#[test]
fn no_date_knows_later_data_and_a_fit_holds_its_own() {
    let (whole, at) = (JOINT.inflation(&DATA, &[]).unwrap(), day("2005-06-30"));
    let mut index = ECONOMY.index.clone();
    // June's prices come out in July.
    index
        .values
        .iter_mut()
        .zip(&index.dates)
        .filter(|own| *own.1 >= at)
        .for_each(|own| own.0[0] = own.0[0].map(|level| 1.03 * level));
    let other = JOINT.inflation(&DATA.with_price_index(&index, 1.0 / 12.0).unwrap(), &[]).unwrap();
    let t = DATA.dates().binary_search(&at).unwrap();
    assert_eq!(other.parts.expected_inflation[..=t], whole.parts.expected_inflation[..=t]);
    assert_ne!(other.parts.expected_inflation[t + 1], whole.parts.expected_inflation[t + 1]);
    let reloaded = Fit::from_json(&JOINT.to_json()).unwrap();
    assert_eq!(json!(reloaded.inflation(&ECONOMY.nominal, &[]).unwrap()), json!(whole));
    let early = two().fit(&DATA.between(None, Some(at)).unwrap()).unwrap().inflation(&ECONOMY.nominal, &[]).unwrap();
    assert!(early.warnings.iter().any(|own| own.message.contains("the real yields end on 2005-06-30")));
}

#[test]
fn a_stored_fit_keeps_its_likelihood() {
    let path = "tests/formats/v3/fit-inflation.json";
    let fit = Fit::load(path).unwrap();
    crate::formats::assert_kept(&serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap(), &json!(fit));
    assert_close(fit.filter(&Economy::new(60, 1).nominal).unwrap().log_likelihood, fit.log_likelihood, 1e-5);
}

#[test]
fn forecasts_start_from_the_split_and_meet_their_conditions() {
    let mut options = ForecastOptions::default();
    options.targets =
        ["inflation:1y", "expected-inflation:1y", "breakeven:10y", "real:10y"].map(|own| own.parse().unwrap()).into();
    options.horizons = vec![0.0, 1.0];
    let (plain, split) =
        (options.run(&JOINT, &DATA).unwrap(), JOINT.inflation(&DATA, &spans(&["1y", "1y:2y"])).unwrap());
    assert_all_close(
        &[plain.mean[0][0], plain.mean[1][0]],
        &split.parts.expected_inflation[299].iter().flatten().copied().collect::<Vec<_>>(),
        1e-12,
    );
    // The index has shocks of its own of 0.6% a year.
    assert!((0.005..0.008).contains(&plain.standard_deviation[0][0]) && plain.standard_deviation[0][1] < 0.001);
    assert!((0.8..=0.98).contains(&plain.coverage[1][0].unwrap()), "{:?}", plain.coverage);
    options.given = vec!["breakeven:10y@12m=4%".parse().unwrap()];
    let scenario = options.run(&JOINT.with_draws(&DATA, 80, 0, &Monitor::default()).unwrap(), &DATA).unwrap();
    assert_close(scenario.mean[1][2], 0.04, 1e-10);
    assert!(scenario.standard_deviation[1][0] > 0.005);
    options.given = vec!["inflation:1y@12m=4%".parse().unwrap()];
    assert_refused(options.run(&JOINT, &DATA), "expected-inflation:1y");
    assert_refused(options.run(&MARKOV, &PANEL), "expected-inflation:1y");
    options.given.clear();
    assert_refused(options.run(&MARKOV, &PANEL), "knows nothing of inflation");
}

#[test]
fn changes_and_briefings_split_breakevens_too() {
    let (mut options, whole) = (ChangeOptions::default(), JOINT.inflation(&DATA, &[]).unwrap().parts);
    options.between = vec![DATA.dates()[287], DATA.dates()[299]];
    let nominal = two().fit(&ECONOMY.nominal).unwrap();
    let changes = options
        .run(&[("nominal", &nominal), ("joint", &JOINT)], &DATA, &Monitor::default())
        .unwrap()
        .inflation
        .unwrap();
    assert_eq!(Vec::from_iter(changes.models.iter().map(|own| &*own.name)), ["joint"]);
    assert_eq!(
        changes.lowest.liquidity_premium[0][0],
        Some(whole.liquidity_premium[299][0].unwrap() - whole.liquidity_premium[287][0].unwrap())
    );
    let briefing = BriefingOptions::default().run(&DATA, &[("own", &JOINT)], &Monitor::default()).unwrap();
    let levels = briefing.levels.inflation.as_ref().unwrap();
    assert_eq!((levels.models.len(), levels.lowest.breakeven[0][0]), (2, whole.breakeven[299][0]));
    assert!(
        briefing.findings[4].starts_with("The 10y breakeven is")
            && briefing.page().to_html().unwrap().contains("<h2>Inflation</h2>")
    );
}

#[test]
fn what_is_weak_is_said_and_what_has_no_model_is_refused() {
    let bare = ECONOMY.with(&ECONOMY.real, RealQuote::Yields);
    let says = |fit: &Fit, words: &str| fit.warnings.iter().any(|own| own.message.contains(words));
    let (with, without) = (two().fit(&bare).unwrap(), two().liquidity(false).fit(&bare).unwrap());
    assert!(says(&with, "weakly identified") && !says(&JOINT, "weakly identified"));
    assert!(without.likelihood_ratio(&with).unwrap().p_value < 1e-6);
    assert!(without.inflation(&bare, &[]).unwrap().parts.liquidity_premium[299] == [Some(0.0)]);
    assert_refused(two().lower_bound(LowerBound::Fixed(0.0)).fit(&bare), "neither Gaussian nor floored");
    assert_refused(Estimator::acm(2).fit(&bare), "no likelihood");
    assert_refused(two().fit(&ECONOMY.nominal.with_real(&ECONOMY.real, RealQuote::Yields).unwrap()), "--price-index");
    assert_refused(ECONOMY.nominal.with_real(&ECONOMY.nominal, RealQuote::Yields), "which no market has");
    let changed = |change: &dyn Fn(usize, f64) -> f64| {
        let values =
            ECONOMY.index.values.iter().enumerate().map(|(t, row)| vec![row[0].map(|own| change(t, own))]).collect();
        bare.with_price_index(&Series::new(ECONOMY.index.dates.clone(), vec!["cpi".into()], values).unwrap(), 0.0)
    };
    assert_refused(changed(&|t, level| if t < 100 { level } else { 0.7 * level }), "a new base");
    assert_refused(changed(&|t, _| 2.0 + (t as f64).sin()), "Give the level of the index");
}

#[test]
fn a_quarter_is_known_after_its_end_however_it_is_dated() {
    let (real, quarters) = (ECONOMY.nominal.with_real(&ECONOMY.real, RealQuote::Yields).unwrap(), (2..300).step_by(3));
    let dated = |back: usize| {
        let (dates, values) =
            quarters.clone().map(|t| (ECONOMY.index.dates[t - back], ECONOMY.index.values[t].clone())).unzip();
        real.with_price_index(&Series::new(dates, vec!["cpi".into()], values).unwrap(), 1.0 / 12.0).unwrap()
    };
    assert!(dated(1) == dated(0) && dated(2) == dated(0));
    let fit = json!(two().fit(&dated(2)).unwrap());
    assert_eq!(fit["inflation_data"]["prices"]["changes"][0][0], "1990-07-31");
    assert_refused(JOINT.inflation(&dated(0), &[]), "this one is quarterly");
}

#[test]
fn monthly_means_meet_no_single_day_and_low_forecasts_are_percent() {
    let redated =
        |panel: &Panel, dates: Vec<_>| Panel::new(dates, panel.maturities().to_vec(), panel.yields().to_vec()).unwrap();
    let means = redated(&ECONOMY.real, ECONOMY.real.dates().iter().map(|date| date.first_of_month()).collect());
    let days = redated(
        &ECONOMY.nominal,
        std::iter::successors(Some(day("2000-01-01")), |own| own.tomorrow().ok()).take(300).collect(),
    );
    assert_refused(days.with_real(&means, RealQuote::Yields), "dated by their first day");
    let mixed = JOINT.inflation(&ECONOMY.with(&means, RealQuote::Yields), &[]).unwrap();
    assert!(mixed.warnings.iter().any(|own| own.message.contains("A mean less a month's end")));
    let low = Series::new(DATA.dates().to_vec(), vec!["inflation@2y".into()], vec![vec![Some(0.15)]; 300]).unwrap();
    let survey = DATA.with_surveys(&[low], &[]).unwrap().surveys()[0].clone();
    assert_eq!((survey.start, survey.end, survey.forecasts[0].1), (1.0, 2.0, 0.0015f64.ln_1p()));
}

#[test]
fn files_that_do_not_belong_together_are_doubted() {
    let says =
        |panel: &Panel, words: &str| two().fit(panel).unwrap().warnings.iter().any(|own| own.message.contains(words));
    let logs = ECONOMY.index.values.iter().map(|row| vec![row[0].map(f64::ln)]).collect();
    let logs = Series::new(ECONOMY.index.dates.clone(), vec!["cpi".into()], logs).unwrap();
    assert!(says(&DATA.with_price_index(&logs, 0.0).unwrap(), "the breakevens average"));
    assert!(JOINT.warnings.iter().all(|own| !own.message.contains("the breakevens average")));
    assert!(JOINT.warnings.iter().any(|own| own.message.contains("without surveys of yields")));
}
