//! Forecast errors of two estimators and the random walk on panels drawn from a fit (Radwański, section 4).

use serde::Serialize;
use serde_json::json;

use super::Runner;
use crate::data::{Panel, Tenor};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::{Engine, Estimator, Fit, Parameters};
use crate::model::{DiscreteModel, Errors, is_multiple};
use crate::parallel;

/// A Monte Carlo study. Start from the default, change the fields that differ, and call [`run`](Self::run).
#[derive(Clone, Debug, Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MonteCarlo {
    /// The number of panels. The default is 300.
    pub panels: usize,
    /// The dates of each panel on which the models are estimated. The default is as many as the fit had.
    pub dates: Option<usize>,
    /// The horizons in years. The default, an empty list, is those of 1, 3 and 6 months and 1 to 5 years that are
    /// whole time steps.
    pub horizons: Vec<f64>,
    /// The seed. A panel depends on it and on its own number alone.
    pub seed: u64,
}

impl Default for MonteCarlo {
    fn default() -> MonteCarlo {
        MonteCarlo { panels: 300, dates: None, horizons: Vec::new(), seed: 0 }
    }
}

/// The errors of one method in forecasting log bond prices without their measurement errors.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MethodErrors {
    /// The name of the method.
    pub method: String,
    /// The root mean square errors, one row a maturity and one entry a horizon.
    pub rmse: Vec<Vec<f64>>,
    /// The mean absolute errors.
    pub mae: Vec<Vec<f64>>,
}

/// The result of [`MonteCarlo::run`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MonteCarloErrors {
    /// The number of panels on which both estimators worked, which are those that count.
    pub panels: usize,
    /// The dates of each.
    pub dates: usize,
    /// The horizons in years.
    pub horizons: Vec<f64>,
    /// The maturities in years.
    pub maturities: Vec<f64>,
    /// The Kalman filter, observed factors, and the random walk.
    pub methods: Vec<MethodErrors>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
}

/// The errors of one panel by method, horizon and maturity, or why it has none.
type Trial = Result<Vec<Vec<Vec<f64>>>, String>;

/// The estimator with errors on all yields, and the one with observed principal components. Both have the true
/// parameters among their starts, so that the study measures the estimators and not the luck of a search.
fn estimators(fit: &Fit) -> Result<[Estimator; 2]> {
    if !fit.method.has_plain_estimates() {
        refuse!(
            "this study compares two plain maximum-likelihood estimators, and this fit has {}. Use a plain fit.",
            fit.method.described().join(", ")
        );
    }
    fit.system()?.check_gaussian("this study")?;
    let own = match (&fit.engine, &fit.parameters) {
        (Engine::Hjm(hjm, _), _) => {
            let own = fit.estimator()?.starts(0);
            // A model with more states than factors has no estimator with observed factors, so JSZ stands in.
            let is_markov = fit.system()?.states() == hjm.factors;
            let observed = if is_markov {
                own.clone().concentrated(true)
            } else {
                Estimator::discrete(&DiscreteModel::jsz(hjm.factors))
            };
            return Ok([own.concentrated(false), observed]);
        }
        (_, Parameters::Discrete(parameters)) => fit
            .settings
            .discrete
            .clone()
            .unwrap_or_else(|| DiscreteModel::of_family(fit.family, parameters.weights.len())),
        _ => refuse!("this study compares two maximum-likelihood estimators, and acm has neither. Use a jsz fit."),
    };
    let filtered = match own.errors {
        Errors::Exact => {
            DiscreteModel { errors: Errors::Common, exact: Vec::new(), bias_correction: false, ..own.clone() }
        }
        _ => own.clone(),
    };
    Ok([
        fit.estimator_of(filtered)?.starts(1),
        fit.estimator_of(DiscreteModel { errors: Errors::Exact, ..own })?.starts(1),
    ])
}

impl MonteCarlo {
    /// Draws the panels from `fit`, estimates each in both ways, and forecasts from its last date.
    pub fn run(&self, fit: &Fit, runner: &Runner) -> Result<MonteCarloErrors> {
        let Some(dates) = self.dates.or(fit.sample.as_ref().map(|sample| sample.dates)) else {
            refuse!("this fit file does not describe its sample. Give the length of a panel with --dates.")
        };
        if !(2..=1_000_000).contains(&self.panels) || !(8..=1_000_000).contains(&dates) {
            return Err(Error::input(
                "--panels and --dates",
                "choose at least 2 panels of 8 dates, and at most a million of each",
            ));
        }
        let (step, maturities) = (fit.blank_panel(3)?.frequency().step(), fit.maturities());
        let usual =
            [1.0 / 12.0, 0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0].into_iter().filter(|&years| is_multiple(years, step));
        let horizons: Vec<f64> = if self.horizons.is_empty() { usual.collect() } else { self.horizons.clone() };
        if !horizons.iter().all(|&years| years > 1e-6 && years <= Tenor::LONGEST && is_multiple(years, step)) {
            return Err(Error::input(
                "--horizon",
                format!("each must be a positive multiple of {}", Tenor::from_years(step)),
            ));
        }
        let ahead: Vec<usize> = horizons.iter().map(|years| (years / step).round() as usize).collect();
        let template = fit.blank_panel(dates + ahead.iter().max().unwrap_or(&0))?;
        let (estimators, share) =
            (estimators(fit)?.map(|estimator| estimator.standard_errors(false)), runner.share(self.panels)?);
        let store = runner.open(json!({ "fit": json!(fit.parameters).to_string(), "settings": fit.settings, "design": self, "dates": dates }), share.len() as u64)?;

        let errors = |k: usize| {
            let (whole, exact) = fit.simulated_like(&template, None, self.seed, k as u64)?;
            let panel: Panel = whole.rows(0..dates);
            let forecast = |estimator: &Estimator| {
                // A panel on which the usual starts have no likelihood gets a search.
                let estimator = store.cancellable(estimator.clone());
                let fit = estimator.fit(&panel).or_else(|_| estimator.clone().starts(8).fit(&panel))?;
                Ok(fit.forecast(&panel, &horizons, &maturities, 0.5)?.mean)
            };
            let mut forecasts: Vec<Vec<Vec<f64>>> = estimators.iter().map(forecast).collect::<Result<_>>()?;
            forecasts.push(vec![panel.yields()[dates - 1].iter().flatten().copied().collect(); horizons.len()]);
            for (yields, steps) in forecasts.iter_mut().flat_map(|method| method.iter_mut().zip(&ahead)) {
                (0..yields.len()).for_each(|j| yields[j] = maturities[j] * (yields[j] - exact[dates - 1 + steps][j]));
            }
            Ok::<_, Error>(forecasts)
        };
        let trial = |k: usize| {
            let name = format!("panels/{:06}.json", k + 1);
            if let Some(known) = store.load::<Trial>(&name, |_| 0)? {
                store.skip(1);
                return Ok(known);
            }
            store.check_cancelled()?;
            let trial = errors(k).map_err(|error| error.text());
            store.check_cancelled()?;
            store.advance(1);
            store.save(&name, &trial).map(|()| trial)
        };
        let trials: Vec<Trial> = parallel::try_map(share.len(), &|k| trial(share.start + k))?;

        let (good, failure): (Vec<_>, _) =
            (trials.iter().flatten().collect(), trials.iter().find_map(|trial| trial.as_ref().err()));
        let failure = failure.map(|first| {
            format!(
                "{} of {} panels could not be fitted. The first said: {first}",
                trials.len() - good.len(),
                trials.len()
            )
        });
        if let Some(failure) = failure.as_ref().filter(|_| good.is_empty()) {
            refuse!("{failure}");
        }
        let norm = |method: usize, power: f64| {
            let cell = |j: usize, h: usize| {
                let errors = good.iter().filter_map(|trial| trial.get(method)?.get(h)?.get(j));
                (errors.map(|error| error.abs().powf(power)).sum::<f64>() / good.len().max(1) as f64)
                    .powf(power.recip())
            };
            (0..maturities.len()).map(|j| (0..horizons.len()).map(|h| cell(j, h)).collect()).collect()
        };
        let methods = ["Kalman filter", "observed factors", "random walk"].into_iter().enumerate();
        // The fit is the truth of the experiment, so only the stability of its dynamics matters.
        let inherited = fit.warnings.iter().filter(|warning| warning.kind == WarningKind::Persistence);
        Ok(MonteCarloErrors {
            panels: good.len(),
            dates,
            methods: methods
                .map(|(i, method)| MethodErrors { method: method.into(), rmse: norm(i, 2.0), mae: norm(i, 1.0) })
                .collect(),
            warnings: failure
                .map(|message| Warning::new(WarningKind::Convergence, message))
                .into_iter()
                .chain(store.warning.clone())
                .chain(inherited.cloned())
                .collect(),
            horizons,
            maturities,
        })
    }
}
