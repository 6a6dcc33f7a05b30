//! The sampler against posteriors that are known.

use rand::RngExt;

use super::*;
use crate::estimate::Estimator;
use crate::estimate::maximise::Task;
use crate::model::CoordinatePrior;
use crate::numeric::generator;
use crate::realization::Model;
use crate::search::ObjectiveFunction;

/// Two standard normal variables, restricted to the parabola `y = x² / 2`.
struct Parabola;

impl ObjectiveFunction for Parabola {
    fn evaluate(&self, point: &Var) -> Option<(Var, Var)> {
        Some((point.squared().total().scaled(-0.5), Var::scalar(-1.0)))
    }

    fn restriction_count(&self) -> usize {
        1
    }

    fn restrictions(&self, point: &Var) -> Option<Var> {
        Some(point.part(1..2, 0..1).plus(-0.5, &point.top(1).squared()))
    }
}

#[test]
fn a_restricted_and_truncated_density_has_the_mean_of_its_quadrature() {
    let density = Standardised::new(&Parabola, vec![0.3, 0.0]).unwrap();
    let chain = chain::run(&density, (0, 0), 8000, &|point| point[0] > -0.5, &|_| true).unwrap();
    assert!(chain.iter().all(|(point, _)| (point[1] - 0.5 * point[0] * point[0]).abs() < 1e-6));
    let grid = || (0..6000).map(|k| -0.5 + 1e-3 * (f64::from(k) + 0.5));
    let mass = |x: f64| (-0.5 * x * x - x.powi(4) / 8.0).exp();
    let expected = grid().map(|x| x * mass(x)).sum::<f64>() / grid().map(mass).sum::<f64>();
    let found = chain.iter().map(|(point, _)| point[0]).sum::<f64>() / 8000.0;
    // Four standard errors of some 3,000 effective draws.
    assert!((found - expected).abs() < 0.04, "{found} against {expected}");
}

fn from_prior(prior: CoordinatePrior, generator: &mut impl rand::Rng) -> f64 {
    let share: f64 = generator.random();
    match prior {
        CoordinatePrior::Wide => 10.0 * generator.sample(rand_distr::StudentT::new(4.0).unwrap()),
        CoordinatePrior::SquaredSine => share.sqrt().asin(),
        CoordinatePrior::Bell => (-share.ln()).sqrt(),
        CoordinatePrior::Deviation { least } => (1.0 - 0.01 * share.ln() / least).acosh(),
    }
}

/// For each of `panels` draws from the prior, whether the 90% bands of a panel from it cover the last 10-year premium,
/// the 10-year yield that is expected in a year, and the error.
fn covered(factors: usize, panels: u64) -> Vec<[bool; 3]> {
    let whole = Panel::read("examples/data/us_mcculloch_kwon.csv").unwrap();
    let template = whole.select(&[0.25, 1.0, 3.0, 10.0]).unwrap().rows(300..420);
    let fit = Estimator::hjm(&Model::from_blocks(&vec![1; factors], factors).unwrap()).fit(&template).unwrap();
    let mut estimator = fit.estimator().unwrap();
    estimator.conditions_on_first_date = true;
    let (task, _) = families::prepare(&estimator, &template, &Default::default()).unwrap();
    let crate::estimate::Engine::Hjm(hjm, _) = &fit.engine else { unreachable!() };
    let family = families::continuous(&task, hjm.clone(), 0);
    let density_of = |panel: &Panel| {
        let task = Task { panel: Arc::new(panel.clone()), ..task.clone() };
        Density::new(Problem::new(&task, Arc::new(family.clone()), Vec::new()).unwrap())
    };
    let trial = |k: u64| {
        let (prior, generator) = (density_of(&template), &mut generator(7, k));
        let fit_at =
            |point: &[f64]| Draw::new(&family, &prior.problem, &Var::vector(point)).unwrap().fit(&fit).unwrap();
        let truth = loop {
            let point: Vec<f64> = prior.priors.iter().map(|&own| from_prior(own, generator)).collect();
            let Some(own) = prior.problem.family.evaluate(&Var::vector(&point), true, false) else { continue };
            let is_kept = generator.random::<f64>() < (-Density::penalty(&own.constraints)[0]).exp();
            if is_kept && prior.is_stable(&prior.variables(&point)) {
                break point;
            }
        };
        let panel = fit_at(&truth).simulated_like(&template, None, 8, k).unwrap().0;
        let density = density_of(&panel);
        let quantities = |point: &[f64]| {
            let (fit, noise) = (fit_at(point), point[family.noise().start]);
            let premium = fit.premia(&panel, &["10y".parse().unwrap()]).unwrap().term_premium[119][0];
            [premium, fit.forecast(&panel, &[1.0], &[10.0], 0.9).unwrap().mean[0][0], noise]
        };
        let chain = sample(&density, &truth, 200, k, &Monitor::default()).unwrap();
        let (drawn, truth): (Vec<_>, _) = (chain.iter().map(|draw| quantities(&draw.0)).collect(), quantities(&truth));
        [0, 1, 2].map(|j| (10..=190).contains(&drawn.iter().filter(|own| own[j] < truth[j]).count()))
    };
    crate::parallel::map(panels as usize, &|k| trial(k as u64))
}

#[test]
#[ignore = "takes a minute"]
fn bands_cover_nine_in_ten_of_the_panels_from_the_prior() {
    let setting = |name: &str, usual: u64| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let all = covered(setting("COVERAGE_FACTORS", 1) as usize, setting("COVERAGE_PANELS", 40));
    let shares = [0, 1, 2].map(|j| all.iter().filter(|own| own[j]).count() as f64 / all.len() as f64);
    println!("coverage of the premium, the expected yield and the error: {shares:?}");
    // Three binomial standard errors.
    assert!(shares.iter().all(|share| (share - 0.9).abs() < 0.9 / (all.len() as f64).sqrt()), "{shares:?}");
}

#[test]
fn the_lean_filter_of_a_draw_gives_the_states_of_the_whole_one() {
    use crate::data::Date;
    use crate::estimate::{Estimator, LowerBound, Preset};
    use crate::model::DiscreteModel;
    let monthly = Panel::read("examples/data/us_mcculloch_kwon.csv")
        .unwrap()
        .between(Some(Date::constant(1984, 1, 1)), None)
        .unwrap();
    let weeks = Date::constant(1984, 1, 6).series(jiff::Span::new().weeks(1)).take(monthly.dates().len()).collect();
    let weekly = Panel::new(weeks, monthly.maturities().to_vec(), monthly.yields().to_vec()).unwrap();
    let (hjm, jsz) = (
        Estimator::hjm(&crate::realization::Model::from_blocks(&[1, 1], 2).unwrap()),
        Estimator::discrete(&DiscreteModel::jsz(2)),
    );
    let bound = LowerBound::Fixed(0.04);
    let companion = Estimator::discrete(&DiscreteModel::companion(1));
    for estimator in [
        hjm.clone().preset(Preset::Forecast),
        hjm.lower_bound(bound.clone()),
        jsz.clone(),
        jsz.lower_bound(bound),
        companion,
    ] {
        let system = estimator.starts(1).standard_errors(false).fit(&monthly).unwrap().system().unwrap();
        for panel in [&monthly, &weekly] {
            let (lean, whole) =
                (system.means(&system.prepare(panel).unwrap()).unwrap(), system.run_filter(panel).unwrap());
            assert!(
                whole.with_errors.iter().zip(lean.all.column_iter()).all(|(whole, lean)| (whole - lean).amax() < 1e-9)
            );
            assert!((&whole.covariances[lean.all.ncols() - 1] - lean.last).amax() < 1e-13);
        }
    }
}
