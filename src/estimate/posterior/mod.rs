//! Draws from the posterior of the parameters, on the objective of the estimation and its exact gradient.
//!
//! The likelihood conditions on the first date. A stationary start would end at a unit root, and most paths of the
//! sampler would run into that end, since yields are persistent.

mod chain;
mod density;
mod diagnostics;
mod draw;
mod standardised;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::sync::Arc;

use self::density::Density;
pub use self::diagnostics::Convergence;
use self::standardised::Standardised;
use super::fitted::draws::Draw;
use super::maximise::problem::Problem;
use super::{Fit, ParameterDraws, Posterior, families};
use crate::Monitor;
use crate::data::{Panel, thin};
use crate::error::{Error, Result, refuse};
use crate::model::Family;
use crate::numeric::Var;
use crate::parallel;

const CHAINS: usize = 4;

/// The chains from the mode next to `point`, one after another, as points of the problem.
fn sample(density: &Density, point: &[f64], draws: usize, seed: u64, monitor: &Monitor) -> Result<chain::Chain> {
    let failure = |problem: &str| monitor.check().err().unwrap_or_else(|| Error::Numerical(problem.into()));
    let standardised = Standardised::new(density, density.variables(point)).ok_or_else(|| {
        failure("the posterior has no mode next to this fit. A value of --set may lie on a bound: move it inside.")
    })?;
    let each = draws.div_ceil(CHAINS);
    let stage = monitor.stage("posterior draws", (CHAINS * (each + chain::WARM_UP)) as u64);
    let goes_on = |counts: bool| stage.advance(counts.into()).is_ok();
    let run = |stream: u64| chain::run(&standardised, (seed, stream), each, &|at| density.is_stable(at), &goes_on);
    let chains = parallel::try_map(CHAINS, &|k| run(k as u64).ok_or(())).ok();
    let chains = chains.ok_or_else(|| {
        failure("the sampler found almost no draws with stable dynamics. Fit again with --shrink or `--preset forecast`, or with a smaller model.")
    })?;
    let point = |(variables, has_diverged): (Vec<f64>, bool)| {
        (density.point(&Var::vector(&variables)).as_slice().to_vec(), has_diverged)
    };
    Ok(chains.into_iter().flatten().map(point).collect())
}

/// The parameters that every one of `points` has, and that vary.
fn tabulated(problem: &Problem, points: &[Vec<f64>]) -> Vec<ParameterDraws> {
    let (mut names, mut values) = (Vec::new(), HashMap::<String, Vec<f64>>::new());
    for named in points.iter().filter_map(|point| problem.named(&Var::vector(point))).flatten() {
        for (name, _, place) in named.entries().filter(|entry| named.value[entry.2].is_finite()) {
            names.extend((!values.contains_key(&name)).then(|| name.clone()));
            values.entry(name).or_default().push(named.value[place]);
        }
    }
    let summary = |name: String| {
        let is_free = problem.held.iter().all(|held| held.name != name);
        let values = values.remove(&name).filter(|values| is_free && values.len() == points.len())?;
        Some(ParameterDraws { name, convergence: Convergence::of(&values, CHAINS)?, values })
    };
    names.into_iter().filter_map(summary).collect()
}

impl Fit {
    /// The same fit with `draws` draws from the posterior of its parameters, which its file then keeps. Forecasts,
    /// scenarios and premia of the result carry the uncertainty of the parameters.
    ///
    /// `panel` must hold the data of the fit. Four chains run in parallel, and a seed gives the same draws on any
    /// number of threads. Zero draws give the fit without any.
    ///
    /// ```
    /// use hjmkit::{Monitor, data::Panel, estimate::Estimator, realization::Model};
    /// let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
    /// let fit = Estimator::hjm(&Model::from_blocks(&[1], 1)?).fit(&panel)?;
    /// let sampled = fit.with_draws(&panel, 400, 0, &Monitor::default())?;
    /// assert!(sampled.posterior.as_ref().is_some_and(|posterior| posterior.summary().worst.r_hat < 1.1));
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn with_draws(&self, panel: &Panel, draws: usize, seed: u64, monitor: &Monitor) -> Result<Fit> {
        let mut fit = self.without_draws();
        if draws == 0 {
            return Ok(fit);
        }
        check_draws(draws)?;
        if self.family == Family::Acm || self.settings.discrete.as_ref().is_some_and(|model| model.bias_correction) {
            refuse!(
                "acm and --bias-correction are estimators without a posterior. Use --bootstrap in place of --draws."
            );
        }
        let own = self.own_sample(panel)?;
        if fit.merged.is_none() {
            let like = fit.estimator()?.monitor(monitor.clone());
            families::merged::attach(&mut fit, &own, &like)?;
        }
        let sampled = fit.as_merged()?;
        let mut estimator = sampled.estimator()?.starts(0).monitor(monitor.silent());
        estimator.conditions_on_first_date = true;
        let (task, family) = families::prepare(&estimator, &own, &Default::default())?;
        let lost = || Error::Numerical("the sampler cannot start from this fit. Fit the model again.".into());
        let point = family.coordinates_of(&sampled).ok_or_else(lost)?;
        let mut problem = Problem::new(&task, family.clone(), family.redundant(&point))?;
        let point = problem.completed(point);
        problem.hold(std::slice::from_ref(&point))?;
        let density = Density::new(problem);
        let (points, diverging): (Vec<_>, _) = sample(&density, &point, draws, seed, monitor)?.into_iter().unzip();
        let draws = points.iter().map(|point| Draw::new(&*family, &density.problem, &Var::vector(point)));
        let mut posterior = Posterior {
            chains: CHAINS,
            seed,
            parameters: tabulated(&density.problem, &points),
            diverging,
            warnings: Vec::new(),
            draws: draws.collect::<Option<_>>().ok_or_else(lost)?,
        };
        posterior.warnings = posterior.doubts();
        fit.record.posterior = Some(Arc::new(posterior));
        fit.record.seal();
        Ok(fit)
    }

    pub(crate) fn without_draws(&self) -> Fit {
        let mut fit = self.clone();
        fit.record.posterior = None;
        fit
    }

    /// The data of the fit, out of a panel that holds them.
    fn own_sample(&self, panel: &Panel) -> Result<Panel> {
        let Some(sample) = self.sample.as_ref().filter(|_| self.criteria.is_some()) else {
            refuse!("--draws needs a fit that was estimated, and this one was typed or edited. Run `hjmkit fit`.")
        };
        let within = |panel: &Panel| panel.between(Some(sample.from), Some(sample.to));
        let thinned = |panel: Panel| thin(panel, sample.frequency, &mut Vec::new());
        let checked = |own: Result<Panel>| {
            let own = own.and_then(|own| {
                self.blocks()?.adopt(&own.select(&sample.maturities)?.observing(Vec::new()).without_inflation())
            });
            own.ok().filter(|own| own.checksum() == sample.checksum)
        };
        // The last period of more frequent data may have ended early, or have gone on since.
        match checked(within(panel).and_then(thinned))
            .or_else(|| checked(thinned(panel.clone()).and_then(|own| within(&own))))
        {
            Some(own) => Ok(own),
            None => refuse!(
                "--draws needs the data of the fit, from {} to {}, and these differ. Give those, or fit again with --draws.",
                sample.from,
                sample.to
            ),
        }
    }

    /// The result of `work` on the fit of each draw, in their order. Without draws, on this fit alone.
    pub(crate) fn for_each_draw<T: Send>(
        &self,
        (monitor, name): (&Monitor, &str),
        work: &(dyn Fn(usize, &Fit) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let Some(posterior) = &self.posterior else { return Ok(vec![work(0, self)?]) };
        let template = posterior.draws[0].template(&self.as_merged()?)?;
        monitor.map(name, posterior.draws.len(), &|k| work(k, &posterior.draws[k].fit(&template)?))
    }
}

fn check_draws(draws: usize) -> Result<()> {
    match (40..=100_000).contains(&draws) {
        true => Ok(()),
        false => Err(Error::input("--draws", "choose from 40 to 100,000 draws, such as 2000, or 0 for none")),
    }
}
