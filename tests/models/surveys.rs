//! Surveys as observations: their likelihood, their dates, their files, and the premium that they give.

use hjmkit::data::{Date, Panel, ReadOptions, Series, Survey};
use hjmkit::estimate::{Estimator, Fit, LowerBound, Preset};
use hjmkit::model::DiscreteModel;
use serde_json::json;

use crate::common::*;
use crate::real_data::path;

fn yields() -> Panel {
    PANEL.between(Some(Date::constant(1975, 1, 1)), None).unwrap().select(&[0.25, 1.0, 3.0, 5.0, 10.0]).unwrap()
}

/// Every third month, in percent, from the yields of the date and a wiggle.
fn table(panel: &Panel) -> Series {
    let (dates, rows) = (panel.dates(), panel.yields());
    let row = |t: usize| {
        let (near, far) = (100.0 * rows[t][1].unwrap(), 50.0 * rows[t][4].unwrap() + 3.0);
        (dates[t], vec![Some(near + 0.4 * (t as f64).sin()), t.is_multiple_of(2).then(|| far + 0.5 * (t as f64).cos())])
    };
    let (dates, values) = (1..dates.len()).step_by(3).map(row).unzip();
    Series::new(dates, vec!["3m@12m".into(), "1y@1y..6y".into()], values).unwrap()
}

pub fn surveyed() -> Panel {
    yields().with_surveys(&[table(&yields())], &[]).unwrap()
}

#[test]
fn the_likelihood_is_that_of_a_scalar_kalman_filter() {
    // Independent: Vasicek's expectations in closed form, and one update for each number.
    let (panel, forecasts) = (surveyed(), table(&yields()));
    let fit = blocks(&[1], 1).fit(&panel).unwrap();
    let implied = |name: &str| fit.implied.iter().find(|own| own.name.starts_with(name)).unwrap().value;
    let (speed, mean, filtered) = (-implied("historical_a"), implied("historical_mean"), fit.filter(&panel).unwrap());
    let line = |j: usize| {
        let slope = (filtered.fitted[50][j] - filtered.fitted[0][j]) / (filtered.states[50][0] - filtered.states[0][0]);
        (filtered.fitted[0][j] + slope * (mean - filtered.states[0][0]), slope)
    };
    let decays = [(-speed).exp(), ((-speed).exp() - (-6.0 * speed).exp()) / (5.0 * speed)];
    let (kept, stationary) = ((-speed / 12.0).exp(), estimate(&fit, "Omega1").powi(2) / (2.0 * speed));
    let (mut state, mut variance, mut total) = (0.0, stationary, 0.0);
    for (date, row) in panel.dates().iter().zip(panel.yields()) {
        let mut seen: Vec<_> = (0..5).map(|j| (row[j].unwrap(), line(j), estimate(&fit, "sigma"))).collect();
        for (j, cell) in
            forecasts.dates.binary_search(date).iter().flat_map(|&t| forecasts.values[t].iter().enumerate())
        {
            seen.extend(cell.map(|value| (value / 100.0, (line(j).0, line(j).1 * decays[j]), fit.survey_sigma[j])));
        }
        for (value, (intercept, slope), sigma) in seen {
            let (gap, spread) = (value - intercept - slope * state, slope * slope * variance + sigma * sigma);
            total -= 0.5 * ((std::f64::consts::TAU * spread).ln() + gap * gap / spread);
            (state, variance) = (state + variance * slope * gap / spread, variance * sigma * sigma / spread);
        }
        for &(_, residual) in fit.survey_residuals[0].residuals.iter().filter(|own| own.0 == *date) {
            let value = forecasts.values[forecasts.dates.binary_search(date).unwrap()][0].unwrap() / 100.0;
            assert_close(residual, value - line(0).0 - line(0).1 * decays[0] * state, 1e-8);
        }
        (state, variance) = (kept * state, kept * kept * variance + stationary * (1.0 - kept * kept));
    }
    assert_close(fit.log_likelihood, total, 1e-6);
    assert_eq!(fit.survey_residuals[0].residuals.len(), forecasts.dates.len());
}

#[test]
fn every_family_observes_what_it_forecasts() {
    let (panel, plain) = (surveyed(), yields());
    let estimators = [
        blocks(&[2, 1], 2).short_memory(true).unit_root(true),
        blocks(&[1, 1], 2).concentrated(true).survey_errors(&[0.004, 0.007]),
        blocks(&[1], 1).lower_bound(LowerBound::Fixed(0.045)),
        Estimator::discrete(&DiscreteModel::jsz(2)),
        Estimator::discrete(&DiscreteModel::companion(2)),
        Estimator::discrete(&crate::discrete::with(DiscreteModel::conditional_mean(2), json!({ "ma_rank": 0 }))),
    ];
    for estimator in estimators {
        let fit = estimator.starts(1).standard_errors(false).fit(&panel).unwrap();
        assert_sound(&fit, &panel);
        assert_eq!((fit.format_version, fit.filter(&plain).unwrap().log_likelihood), (2, fit.log_likelihood));
        let ending = |last: [Option<f64>; 2]| {
            let mut forecasts = table(&plain);
            *forecasts.values.last_mut().unwrap() = last.map(|own| own.map(|rate| 100.0 * rate)).to_vec();
            plain.with_surveys(&[forecasts], &[]).unwrap()
        };
        let (known, first) = (ending([None, None]), if fit.model.starts_with('[') { 12.5 } else { 12.0 });
        let months: Vec<f64> = (0..60).map(|k| (first + f64::from(k)) / 12.0).collect();
        let near = fit.forecast(&known, &[1.0], &[0.25], 0.9).unwrap().mean[0][0];
        let far = mean_and_error(&fit.forecast(&known, &months, &[1.0], 0.9).unwrap().mean.concat()).0;
        // The density of the last surveys peaks at what the model expects, and is symmetric about it.
        let density = |j: usize, gap: f64| {
            let mut last = [None, None];
            last[j] = Some([near, far][j] + gap);
            fit.filter(&ending(last)).unwrap().log_likelihood
        };
        for j in 0..2 {
            let [below, middle, above] = [-1e-3, 0.0, 1e-3].map(|gap| density(j, gap));
            let peak = 0.5e-3 * (above - below) / (2.0 * middle - above - below);
            // Within a tenth of a basis point, but the extended filter leaves out the convexity of a
            // bounded rate in today's uncertain state, which is about one here.
            assert!(peak.abs() < if fit.lower_bound.is_some() { 2e-4 } else { 1e-5 }, "{}: {peak}", fit.model);
        }
    }
}

#[test]
fn no_survey_is_used_before_its_date() {
    let (plain, mut forecasts) = (yields(), table(&yields()));
    let fit = blocks(&[1, 1], 2).preset(Preset::Forecast).starts(1).fit(&surveyed()).unwrap();
    let before = fit.filter(&plain).unwrap().states;
    // The survey of the 32nd date comes out a day later, and says something else.
    (forecasts.dates[10], forecasts.values[10][0]) = (plain.dates()[31].tomorrow().unwrap(), Some(20.0));
    let after = fit.filter(&plain.with_surveys(std::slice::from_ref(&forecasts), &[]).unwrap()).unwrap().states;
    forecasts.values[10] = vec![None, None];
    let without = fit.filter(&plain.with_surveys(&[forecasts], &[]).unwrap()).unwrap().states;
    assert!(before[..31] == after[..31] && after[..32] == without[..32] && after[32] != without[32]);
}

#[test]
fn the_philadelphia_feds_workbook_gets_its_dates_and_its_basis() {
    let dates: Vec<Date> =
        (0..48).map(|k| Date::constant(2017 + k / 12, 1 + (k % 12) as i8, 1).last_of_month()).collect();
    let panel = Panel::new(dates, vec![1.0], vec![vec![Some(0.02)]; 48]).unwrap();
    let tables = Survey::read_tables("tests/fixtures/data/professional-forecasters.xlsx").unwrap();
    let usual = panel.with_surveys(&tables, &[]).unwrap();
    assert_eq!(usual.survey_summary().unwrap(), "TBILL4 (8), TBILL6 (8), BILL10 (2)");
    let [near, _, far] = usual.surveys() else { panic!() };
    assert_all_close(
        &[near.maturity, near.start, near.end, far.start, far.end],
        &[0.25, 4.0 / 12.0, 7.0 / 12.0, 0.0, 10.0],
        1e-12,
    );
    // A government shutdown held up the first survey of 2019 until March.
    assert_eq!(
        Vec::from_iter(near.forecasts[3..6].iter().map(|own| own.0.to_string())),
        ["2018-11-30", "2019-03-31", "2019-05-31"]
    );
    // A bill at a discount of 2.4% costs 99.39333 per 100.
    assert_close(near.forecasts[0].1, (100.0_f64 / 99.393_333_33).ln() * 365.0 / 91.0, 1e-9);
    assert_refused(panel.with_surveys(&tables, &["TBILL1".into()]), "names no forecast");
    assert_refused(panel.with_surveys(&tables, &["CPI3".into()]), "no column \"CPI3\"");
}

#[test]
fn units_are_told_and_mistakes_refused() {
    let (plain, mut decimals) = (yields(), table(&yields()));
    decimals.values.iter_mut().flatten().flatten().for_each(|value| *value /= 100.0);
    assert_eq!(plain.with_surveys(std::slice::from_ref(&decimals), &[]).unwrap(), surveyed());
    assert_refused(plain.with_surveys(&[decimals.clone(), decimals.clone()], &[]), "given twice");
    assert_refused(
        PANEL.between(None, Some(Date::constant(1960, 1, 1))).unwrap().with_surveys(&[decimals], &[]),
        "among the dates",
    );
    assert_refused(Estimator::acm(3).fit(&surveyed()), "no likelihood that --survey");
    assert_refused(blocks(&[1], 1).survey_errors(&[0.75]).fit(&surveyed()), "such as 0.75%");
    assert_refused(blocks(&[1], 1).survey_errors(&[0.01]).fit(&plain), "Add --survey");
    assert_refused(MARKOV.filter(&surveyed()), "estimated without surveys");
}

#[test]
fn a_bootstrap_draws_the_surveys_too() {
    let (panel, span) = (surveyed(), ["10y".parse().unwrap()]);
    let width = |fit: Fit| {
        let bands = fit.premia_with_bands(&yields(), &span, 20, 0.8, 0).unwrap().bands.unwrap();
        bands.upper[100][0] - bands.lower[100][0]
    };
    let [with, without] = [&panel, &yields()].map(|own| width(blocks(&[1, 1], 2).fit(own).unwrap()));
    assert!(with < 0.5 * without, "{with} against {without}");
}

pub fn us_yields() -> Panel {
    let options = json!({ "maturities": "3m,6m,1y,2y,4y,7y,10y", "from": "1990", "to": "2025-06" });
    serde_json::from_value::<ReadOptions>(options)
        .unwrap()
        .read(&[path("other/us_gsw_svensson_params.csv")])
        .unwrap()
        .panel
}

#[test]
#[ignore = "needs HJMKIT_DATA"]
fn with_surveys_the_premium_is_near_that_of_kim_and_wright() {
    // Published: the Federal Reserve Board's monthly means, whose premium includes convexity.
    let published = Series::read(path("other/us_kim_wright_monthly_average.csv"), &["tp_10y".into()]).unwrap();
    let compared = |estimator: Estimator, panel: &Panel| {
        let premia =
            estimator.standard_errors(false).fit(panel).unwrap().premia(panel, &["10y".parse().unwrap()]).unwrap();
        let own = |t: usize| 50.0 * (premia.term_premium[t][0] + premia.convexity[t][0]);
        let pairs: Vec<[f64; 2]> =
            (1..premia.dates.len()).map(|t| [own(t - 1) + own(t), published.values[t][0].unwrap()]).collect();
        let mean = |of: &dyn Fn(&[f64; 2]) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
        let covariance = |i: usize, j: usize| mean(&|own| own[i] * own[j]) - mean(&|own| own[i]) * mean(&|own| own[j]);
        (
            covariance(0, 1) / (covariance(0, 0) * covariance(1, 1)).sqrt(),
            100.0 * mean(&|own| (own[0] - own[1]).powi(2)).sqrt(),
        )
    };
    let panel = us_yields().with_surveys(&Survey::read_tables(path("other/us_spf_mean.csv")).unwrap(), &[]).unwrap();
    assert_eq!(published.dates[0], panel.dates()[0]);
    let markov = || blocks(&[1, 1, 1], 3);
    for estimator in [markov(), markov().survey_errors(&[0.0075]), Estimator::discrete(&DiscreteModel::jsz(3))] {
        let (correlation, rmse) = compared(estimator, &panel);
        println!("correlation {correlation:.4}, RMSE {rmse:.1} bp");
        assert!(correlation > 0.98 && rmse < 25.0);
    }
    // Independent: 89 basis points without them.
    assert_close(compared(markov(), &us_yields()).1, 89.0, 3.0);
}

#[test]
fn a_study_observes_the_surveys_of_its_sample_and_no_later_ones() {
    let (folder, forecasts) = (tempfile::tempdir().unwrap(), table(&yields()));
    let row = |(date, row): (&Date, &Vec<Option<f64>>)| format!("{date},{}\n", row[0].unwrap());
    let (file, rows) = (folder.path().join("spf.csv"), forecasts.dates.iter().zip(&forecasts.values).map(row));
    std::fs::write(&file, format!("date,3m@12m\n{}", rows.collect::<String>())).unwrap();
    let plan = format!(
        "factors = 1\nmax-states = 1\nbenchmarks = false\n[read]\nfrom = '1975'\nmaturities = '3m,1y,3y,5y,10y'\n\
         [[data]]\nfile = '{SAMPLE}'\nsplit = '1986'\nsurvey = ['{}']",
        file.display()
    );
    let study = hjmkit::study::Plan::from_toml(&plan).unwrap().run(&Default::default()).unwrap();
    let early = yields().between(None, Some(Date::constant(1986, 12, 31))).unwrap();
    let direct = blocks(&[1], 1).fit(&early.with_surveys(&[forecasts], &["3m@12m".into()]).unwrap()).unwrap();
    let fit = study.samples[0].models[0].fit.as_ref().unwrap();
    assert_close(fit.log_likelihood, direct.log_likelihood, 1e-4);
    assert_all_close(&fit.survey_sigma, &direct.survey_sigma, 1e-5);
}

#[test]
fn a_survey_counts_in_its_month_when_a_holiday_ends_it() {
    // May 1976 ended on a holiday after a weekend, as May 2021 did.
    let (panel, [last, end]) = (yields(), [28, 31].map(|day| Date::constant(1976, 5, day)));
    let dates = panel.dates().iter().map(|&date| if date == end { last } else { date }).collect();
    let panel = Panel::new(dates, panel.maturities().to_vec(), panel.yields().to_vec()).unwrap();
    let fit = blocks(&[1], 1).standard_errors(false).fit(&panel.with_surveys(&[table(&yields())], &[]).unwrap());
    assert!(table(&yields()).dates.contains(&end));
    assert!(fit.unwrap().survey_residuals[0].residuals.iter().any(|own| own.0 == last));
}

#[test]
fn a_lasting_miss_of_a_survey_is_shown_and_warned_of() {
    let panel = yields();
    let [usual, lowered] = [0.0, 2.5].map(|miss| {
        let Series { dates, names, mut values, .. } = table(&panel);
        values.iter_mut().rev().take(14).flat_map(|row| &mut row[1]).for_each(|value| *value -= miss);
        let panel = panel.clone().with_surveys(&[Series::new(dates, names, values).unwrap()], &[]).unwrap();
        blocks(&[1, 1], 2).starts(1).standard_errors(false).fit(&panel).unwrap()
    });
    let is_doubted = |fit: &Fit| fit.warnings.iter().any(|own| own.message.contains("above the survey 1y@1y..6y"));
    assert!(is_doubted(&lowered) && !is_doubted(&usual));
    assert!(lowered.survey_residuals[1].recent_mean < usual.survey_residuals[1].recent_mean - 0.015);
}
