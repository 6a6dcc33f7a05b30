//! Estimating a continuous-time model: free blocks, a typed model, the concentrated estimator and unspanned risks.

use std::sync::Arc;

use super::regression::{self, Regression};
use super::{block_starts, bounded, typed_starts};
use crate::algebra::Symbol;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::fitted::draws::Drawn;
use crate::estimate::maximise::{Estimable, Problem, Recentred, Starts, Task, maximise, no_maximum};
use crate::estimate::specify::method::Settings;
use crate::estimate::{Engine, Fit, FitRecord, Memory, Parameters};
use crate::model::hjm::{Hjm, HjmFamily, Point};
use crate::model::{Family, HjmParameters, Parameterisation, other_name};
use crate::numeric::{
    Products, Var, block, cholesky, generator, inverse, log_uniform, normal, symmetric_eigen, to_rows, to_vec,
};
use crate::search::{CoordinateBound, Outcome, TUNING};

/// The starts of the estimator with observed principal components.
fn concentrated_starts(
    family: &HjmFamily,
    problem: &Problem,
    regression: &Regression,
    given: Option<Vec<f64>>,
) -> Result<Starts> {
    let estimator = &problem.task.estimator;
    if !regression.is_exact && estimator.is_concentrated {
        refuse!(
            "the autoregression of the principal components has a negative root, so no continuous-time process gives it. Drop --concentrated."
        );
    }
    let usual = if family.hjm.blocks.is_some() { TUNING.starts } else { 2 * TUNING.typed_starts };
    let mut starts = if family.hjm.blocks.is_none() && given.is_none() {
        typed_starts::canonical(family, problem)?
    } else {
        Starts::default()
    };
    starts.points.extend(typed_starts::drawn(family, problem, regression, estimator.starts.unwrap_or(usual)));
    starts.points.extend(
        given.and_then(|given| family.join(&regression.coordinates(family, to_vec(&family.split(&given)?.shape)))),
    );
    Ok(starts)
}

/// The starts with unspanned states: the maximum without them, where they have no effect.
fn unspanned_starts(family: &HjmFamily, task: &Task, regression: &Regression) -> Result<Vec<Vec<f64>>> {
    let (mut of_yields, m) = (task.relaxed().without_macros()?, family.hjm.factors);
    of_yields.estimator.method.lower_bound.clone_from(&task.method().lower_bound);
    let spanned = HjmFamily { hidden: 0, ..regression::family(&of_yields, family.hjm.clone(), 0) };
    let parent = maximise(&of_yields, Arc::new(spanned.clone()))?.leading().next().and_then(|best| spanned.split(best));
    let (Some(parent), generator) = (parent, &mut generator(task.estimator.seed, 1)) else { return Ok(Vec::new()) };
    let start = |k: usize| {
        let mut start = regression.coordinates(family, to_vec(&parent.shape));
        (start.level, start.volatility, start.spillover, start.noise) =
            (parent.level.clone(), parent.volatility.clone(), parent.spillover.clone(), parent.noise.clone());
        let own = |i: usize, j: usize| parent.reversion.get((i, j)).copied().unwrap_or(0.0);
        start.reversion = start.reversion.map_with_location(|i, j, v| if i < m { own(i, j) } else { v });
        start.drift.as_mut_slice()[..m].copy_from_slice(parent.drift.as_slice());
        // Macro series that are seen less often than yields look more persistent once filled in than they are.
        for i in (0..family.macros()).filter(|_| k % 2 == 1) {
            start.reversion[(m + family.hidden + i, family.all_states() - family.macros() + i)] -= 1.0;
        }
        // A hidden factor that forecasts nothing is a saddle point.
        for (i, at) in (family.all_states() - family.driven()..).take(family.hidden).enumerate() {
            start.reversion[(m + i, at)] = -log_uniform(generator, 0.2, 8.0);
            (0..m).for_each(|row| start.reversion[(row, at)] = 0.7 * normal(generator));
        }
        start.forgetting.iter_mut().for_each(|speed| *speed = log_uniform(generator, 0.1, 12.0).ln());
        family.join(&start)
    };
    Ok((0..task.estimator.starts.unwrap_or(if family.history + family.hidden > 0 { TUNING.starts } else { 2 }))
        .filter_map(start)
        .collect())
}

impl HjmFamily {
    /// Whether some combination of the states that price bonds stays still. All are in the units of yields here.
    fn has_idle_state(&self, point: &[f64]) -> bool {
        let variances = || {
            let (n, process) = (self.hjm.states(), self.evaluate(&Var::vector(point), false, false)?.process);
            Some(symmetric_eigen(&block(&process.over(30.0).ok()?.covariance, 0..n, 0..n))?.0)
        };
        variances().is_some_and(|variances| variances[variances.len() - 1] < 1e-14 * variances[0])
    }

    /// Whether some shock of the yields all but vanishes, so that other states do its work within a time step.
    fn has_idle_shock(&self, point: &[f64]) -> bool {
        let least_share = || {
            let (m, process) = (self.hjm.factors, self.evaluate(&Var::vector(point), false, false)?.process);
            let whole = block(&process.over(self.moments.step).ok()?.covariance, 0..m, 0..m);
            let own = block(&process.dynamics.covariance, 0..m, 0..m) * self.moments.step;
            symmetric_eigen(&inverse(&cholesky(&whole)?)?.0.sandwich(&own))?.0.pop()
        };
        least_share().is_some_and(|share| share < 1e-3)
    }

    /// Whether the parameters in the base state give the likelihood of the regular one.
    fn is_precise(&self, problem: &Problem, shown: &HjmParameters, regular: &Point, best: &[f64]) -> bool {
        let value = |point: &Point| {
            let model = point.system(&self.moments.maturities, self.exact())?;
            let system = problem.observing(model, &Var::vector(best), self.restrictions.unit_root)?;
            Some(system.likelihood(&problem.sample).ok()?.value(&problem.sample)?[0])
        };
        let again = self.hjm.point(shown).ok().and_then(|point| value(&point));
        again.zip(value(regular)).is_some_and(|(again, value)| (again - value).abs() < 0.01)
    }
}

impl Estimable for HjmFamily {
    fn name(&self) -> String {
        self.hjm.model.name().into()
    }

    /// With observed components, least squares gives their dynamics.
    fn first_step(&self, task: &Task) -> Vec<usize> {
        self.dynamics().filter(|_| self.is_exact && !task.method().restricts_dynamics(&Hjm::HISTORICAL)).collect()
    }

    fn starts(&self, problem: &Problem, earlier: Option<Vec<f64>>) -> Result<Starts> {
        let regression = Regression::new(self).and_then(|own| {
            if self.is_exact { Some(own) } else { own.stabilised(self.bounds.speed(self.moments.step)) }
        });
        let Some(regression) = regression else { return Ok(Starts::default()) };
        let mut starts = match () {
            () if self.is_exact => concentrated_starts(self, problem, &regression, earlier)?,
            () if self.all_states() > self.hjm.states() => {
                let points = earlier.into_iter().chain(unspanned_starts(self, &problem.task, &regression)?).collect();
                Starts { points, ..Starts::default() }
            }
            () if self.hjm.blocks.is_none() => {
                typed_starts::starts(self, problem, &regression, Vec::from_iter(earlier))?
            }
            () => return block_starts::starts(self, problem, regression, Vec::from_iter(earlier)),
        };
        // A held price of risk has a meaning only once the spare parameters have their values.
        for point in starts.points.iter_mut().filter(|_| !problem.task.method().held.is_empty()) {
            self.plainest(point).into_iter().for_each(|plain| *point = plain);
        }
        Ok(starts)
    }

    fn plainest(&self, point: &[f64]) -> Option<Vec<f64>> {
        let own = self.hjm.has_spare().then(|| &point[..self.hjm.names.len()])?;
        let shape = self.hjm.plainest(own).filter(|shape| shape != own)?;
        Some([&self.restated(&self.point(&Var::vector(point))?, &shape)?, &point[self.dimension()..]].concat())
    }

    fn coordinates_of(&self, fit: &Fit) -> Option<Vec<f64>> {
        let (hjm, point) = fit.point()?;
        let is_alike = hjm.names == self.hjm.names && hjm.states() == self.hjm.states();
        (is_alike && point.lambda2.ncols() == self.all_states()).then_some(())?;
        self.join(&self.coordinates(&point)?)
    }

    fn move_off_bounds(&self, point: &mut [f64]) {
        self.ordered().inspect(|ordered| ordered.move_off_bounds(point));
    }

    fn recentred(&self, point: &[f64]) -> Option<Recentred> {
        let (turned, point) = self.around(point)?;
        Some(Recentred { family: Arc::new(turned.clone()), point, back: Box::new(move |point| turned.unturned(point)) })
    }

    fn bounds(&self, task: &Task, point: &[f64]) -> Vec<CoordinateBound> {
        let names: Vec<String> = self.hjm.names.iter().map(Symbol::to_string).collect();
        let mut noise = bounded::of_noise(task, self.noise());
        noise
            .iter_mut()
            .filter(|bound| names.contains(&bound.parameter))
            .for_each(|bound| bound.parameter = other_name("sigma"));
        // Short memory was asked for, so its bound needs no warning.
        let memory = self.memory().into_iter().map(|index| CoordinateBound {
            index,
            value: 0.0,
            parameter: String::new(),
            message: None,
        });
        bounded::of_roots(self.ordered(), &names, point).into_iter().chain(noise).chain(memory).collect()
    }

    fn constraint_messages(&self) -> Vec<(usize, String)> {
        let (bounds, step) = (&self.bounds, self.moments.step);
        let speed = bounds.speed(step);
        let meaning = match speed * step < 3.0 {
            true => "",
            false => ": its state is noise at the frequency of the data, and acts almost as another factor",
        };
        let messages = [
        format!(
            "a historical root is at its bound of {} a year{meaning}. --max-speed moves the bound.",
            (speed * 1e3).round() / 1e3
        ),
        "a historical root is at the bound of the fastest oscillation that the data can show, so that cycle may be \
         spurious."
            .into(),
        "a historical root is at the bound of stability, so some state has almost no mean reversion.".into(),
        format!("a risk-neutral root is at its lower bound of {}; --min-root moves it.", bounds.min_root),
        format!("a risk-neutral root is at its upper bound of {}; --max-root moves it.", bounds.max_root),
    ];
        let order =
            "two risk-neutral roots have met, since they must increase with their numbers. Hold another of them.";
        let pairs = self.hjm.root_blocks().len().saturating_sub(1) * usize::from(self.hjm.keeps_order);
        messages.into_iter().map(|message| (2, message)).chain([(pairs, order.into())]).collect()
    }

    fn fit_at(&self, problem: &Problem, outcome: &Outcome) -> Result<Fit> {
        let Problem { task, held, .. } = problem;
        let (hjm, best) = (&self.hjm, &outcome.best.point);
        // The fit is built from what its file will hold, so that it reloads to the last bit.
        let regular = self.point(&Var::vector(best)).and_then(|point| hjm.regular_parameters(&hjm.normalized(&point)));
        let regular = regular.ok_or_else(no_maximum)?;
        let point = hjm.point_of_regular(&regular).ok_or_else(no_maximum)?;
        let shown = hjm.parameters(&point).map(|shown| Parameters::Hjm(shown).holding(held));
        let Some(Parameters::Hjm(mut shown)) = shown else { return Err(no_maximum()) };
        shown.exact_portfolios = self.exact().map_or(Vec::new(), to_rows);
        let mut warnings = hjm.model.warnings();
        if !self.is_precise(problem, &shown, &point, best) {
            let message = "in the base state these parameters cancel to more digits than a number holds. The fit file keeps a regular state too, so hjmkit reloads it exactly; other programs should use `--form bidiagonal`.";
            warnings.push(Warning::new(WarningKind::Precision, message));
        }
        if hjm.states() > hjm.factors && task.method().search.is_none() && self.has_idle_state(best) {
            let message = "no shock reaches one of the states, so this fit is that of a smaller model. A higher maximum may use it: try more --starts or another --seed.";
            warnings.push(Warning::new(WarningKind::Identification, message));
        }
        if self.hidden > 0 && self.has_idle_shock(best) {
            let message = "the hidden factor has taken over a shock of the yields, whose own volatility is all but zero. So the prices of risk have no meaning. Add a factor that moves yields, or lower --max-speed.";
            warnings.push(Warning::new(WarningKind::Identification, message));
        }
        let are_near = |(i, a): (usize, &f64)| shown.k[..i].iter().any(|b| (a - b).abs() < 0.05 * a.abs().max(0.1));
        let cancels = point.b.amax() * point.c0.amax() > 30.0 * point.c0.times(&point.b).amax().max(0.01);
        if hjm.blocks.is_none() && shown.frequencies.is_empty() && cancels && shown.k.iter().enumerate().any(are_near) {
            let message = "two roots nearly meet, and their volatilities cancel, so those have no meaning one by one. A model that repeats the root, as `--blocks 2 --factors 2` does, fits as well.";
            warnings.push(Warning::new(WarningKind::Identification, message));
        }
        let (regular, settings) =
            (regular.standing_for(&shown), Settings { model: Some(hjm.model.file.clone()), ..Settings::default() });
        let bare = FitRecord::bare(Family::Hjm, self.name(), Parameters::Hjm(shown), settings);
        let others =
            outcome.leading[1..].iter().filter_map(|at| hjm.regular_parameters(&self.point(&Var::vector(at))?));
        Ok(Fit {
            record: FitRecord { regular: Some(regular.clone()), warnings, ..bare },
            engine: Engine::Hjm(hjm.clone(), Box::new(regular)),
            later_bounds: Vec::new(),
            memory: Memory { others: others.collect(), ..Memory::default() },
        })
    }

    fn drawn(&self, point: &[f64]) -> Option<Drawn> {
        self.hjm.regular_parameters(&self.point(&Var::vector(point))?).map(Drawn::Regular)
    }

    /// Takes the standard errors off the parameters that the model does not identify.
    fn amend(&self, _: &Task, fit: &mut Fit) -> Result<()> {
        let (hjm, Parameters::Hjm(parameters)) = (&self.hjm, &fit.record.parameters) else { return Ok(()) };
        if hjm.has_spare() {
            let (set, names) =
                (hjm.held_values(&hjm.values_of(&parameters.named)), hjm.model.structure()?.unidentified);
            let unidentified = Vec::from_iter(names.into_iter().filter(|name| parameters.named.contains_key(name)));
            for estimate in fit.record.estimates.iter_mut().filter(|estimate| unidentified.contains(&estimate.name)) {
                (estimate.standard_error, estimate.sandwich_error) = (None, None);
            }
            let message = format!("the model does not identify {}. The fit sets {set}.", unidentified.join(", "));
            fit.record.warnings.push(Warning::new(WarningKind::Identification, message));
        }
        let runaway = hjm.runaway(&parameters.named);
        for estimate in fit.record.estimates.iter_mut().filter(|own| runaway.contains(&own.name)) {
            (estimate.standard_error, estimate.sandwich_error) = (None, None);
        }
        fit.record.warnings.extend(hjm.at_a_limit(&parameters.named));
        if hjm.model.has_fixed_level() {
            let message = "the numbers in the drifts do not fix the level of the curve, since the fit adds a constant. To hold a mean, give it a name and a value, as in `--set theta=0.05`.";
            fit.record.warnings.push(Warning::new(WarningKind::Other, message));
        }
        if self.hidden > 0 {
            let message = "yields say nothing of the risk-neutral dynamics of a hidden factor, so its own parameters are left out. It is scaled to shocks of 1% that move no other state, and `unspanned` holds its historical dynamics. Yields hardly tell its own shocks from its loadings on the other states, so forecasts are firmer than those parameters; holding the loadings at zero identifies the rest.";
            fit.record.warnings.push(Warning::new(WarningKind::Identification, message));
        }
        Ok(())
    }
}
