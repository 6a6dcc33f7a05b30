//! The one path from a family and a request to a fit.

use std::sync::Arc;

use super::estimable::{Estimable, Starts};
use super::problem::Problem;
use super::task::Task;
use super::{inference, inflation_starts, warnings};
use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::{Criteria, Fit, Maximum, PricingError, Root, SampleSummary};
use crate::numeric::{Mat, Var, to_rows};
use crate::observation::Surveys;
use crate::search::{LocalSearch, Multistart, ObjectiveFunction, Outcome, Restricted, TUNING, settle_on_bounds};

pub(crate) fn no_maximum() -> Error {
    Error::Numerical(
        "no start reached a finite likelihood within the bounds. The data may be too short or too regular for this \
         model: try fewer factors, more --starts, or wider bounds."
            .into(),
    )
}

/// A finished search. It has no outcome if no start reached a maximum.
pub(crate) struct Maximised {
    pub problem: Problem,
    pub outcome: Option<Outcome>,
    warnings: Vec<Warning>,
}

impl Maximised {
    /// The best point of the family and the next few.
    pub fn leading(&self) -> impl Iterator<Item = &[f64]> {
        self.outcome.iter().flat_map(|outcome| &outcome.leading).map(|point| &point[..self.problem.family.dimension()])
    }
}

/// Goes on from the end of a local search, in coordinates that are recentred as it goes. A ridge in one set of
/// coordinates need not be one in another. `None` if that gains nothing.
fn off_ridges(problem: &Problem, family: &dyn Estimable, from: &LocalSearch) -> Option<LocalSearch> {
    let further = |search: &LocalSearch| {
        let recentred = family.recentred(&search.point)?;
        let mut local = search.restarted(recentred.point);
        local.advance(&problem.in_coordinates(recentred.family), 12 * local.point.len(), TUNING.tolerance, true);
        let next = local.restarted((recentred.back)(&local.point)?);
        (next.merit > search.merit + 0.02 && problem.confirms(&next.point, next.value)).then_some(next)
    };
    std::iter::successors(further(from), further).take(12).last()
}

/// A local search from an earlier fit, with the curvature that it had learned.
fn resumed(problem: &Problem, start: Vec<f64>, earlier: &Fit) -> Option<Outcome> {
    let (n, mut search, memory) = (start.len(), LocalSearch::new(problem, start)?, &earlier.memory);
    if memory.inverse_hessian.len() == n * n
        && memory.multipliers.len() == search.multipliers.len()
        && problem.held.is_empty()
        && search.fixed.iter().all(|&i| memory.inverse_hessian[i * (n + 1)] == 0.0)
    {
        search.inverse_hessian = Some(Mat::from_column_slice(n, n, &memory.inverse_hessian));
        search.multipliers.clone_from(&memory.multipliers);
    }
    Outcome::resumed(problem, search)
}

pub(crate) fn maximise(task: &Task, family: Arc<dyn Estimable>) -> Result<Maximised> {
    let (estimator, first_step) = (&task.estimator, family.first_step(task));
    let mut problem = Problem::new(task, family.clone(), first_step.clone())?;
    let mut earlier = estimator.earlier.as_deref().and_then(|fit| Some((fit, family.coordinates_of(fit)?)));
    earlier.iter_mut().for_each(|(_, start)| family.move_off_bounds(start));
    if let Some((fit, start)) = earlier.clone().filter(|_| estimator.starts == Some(0) && first_step.is_empty()) {
        let start = problem.completed(start);
        problem.hold(std::slice::from_ref(&start))?;
        let outcome = resumed(&problem, start, fit);
        return estimator.monitor.check().map(|()| Maximised { problem, outcome, warnings: Vec::new() });
    }

    let earlier = earlier.map(|(_, start)| start);
    let Starts { points, mut rounds, mut warnings, rivals } = match task.method().inflation {
        true => {
            let nominal = maximise(&task.without_inflation(), family.clone())?;
            inflation_starts::starts(&problem, &Vec::from_iter(nominal.leading().take(2)), earlier)?
        }
        false => family.starts(&problem, earlier)?,
    };
    let mut floors: Vec<Vec<f64>> = points.into_iter().map(|point| problem.completed(point)).collect();
    if let Some((first, others)) = floors.split_first_mut() {
        others.iter_mut().for_each(|point| first_step.iter().for_each(|&i| point[i] = first[i]));
    }
    problem.hold(&floors)?;
    let (mut search, mut starts) = (Multistart::new(&problem), floors.clone());
    loop {
        let more = rounds.as_mut().and_then(|rounds| rounds.next(&problem, &search.searches));
        starts.extend(more.iter().flatten().map(|start| problem.completed(start.clone())));
        search.round(std::mem::take(&mut starts));
        estimator.monitor.check()?;
        if more.is_none() {
            break;
        }
    }
    if task.method().search.is_none() {
        search.improve(&|from| off_ridges(&problem, &*family, from));
    }
    let outcome = search.finish(&floors);
    let gaps = outcome.iter().flat_map(|own| rivals.iter().map(|rival| (rival.value - own.best.value, rival)));
    let widest = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|own| own.0 > TUNING.same_maximum);
    warnings.extend(widest.map(|(gap, rival)| (rival.warning)(gap)));
    estimator.monitor.check().map(|()| Maximised { problem, outcome, warnings })
}

/// The parameters that end on a bound, and the warnings about those and about active constraints.
fn on_bounds(problem: &Problem, family: &dyn Estimable, best: &mut LocalSearch) -> (Vec<String>, Vec<Warning>) {
    let mut bounds = family.bounds(&problem.task, &best.point);
    bounds.extend(problem.blocks.bounds(&best.point, family.dimension()));
    bounds.retain(|bound| problem.held.iter().all(|held| held.name != bound.parameter));
    let settled =
        settle_on_bounds(problem, best, &bounds.iter().map(|bound| (bound.index, bound.value)).collect::<Vec<_>>());
    bounds.retain(|bound| settled.contains(&bound.index));
    let mut multipliers = best.multipliers.iter();
    let active = family.constraint_messages().into_iter().filter_map(|(count, message)| {
        let force: f64 = multipliers.by_ref().take(count).sum();
        (force > 0.0).then(|| format!("{message} Standard errors take this bound as given."))
    });
    let messages = bounds.iter().filter_map(|bound| bound.message.clone()).chain(active);
    let warnings = messages.map(|message| Warning::new(WarningKind::Bound, message)).collect();
    (bounds.into_iter().map(|bound| bound.parameter).collect(), warnings)
}

/// The distinct maxima, the fit's own first.
fn maxima(problem: &Problem, outcome: &Outcome, fit: &Fit) -> Vec<Maximum> {
    let own = Maximum {
        log_likelihood: fit.log_likelihood,
        objective: fit.objective,
        starts: outcome.maxima[0].1.max(1),
        historical_roots: fit.historical_roots.clone(),
        risk_neutral_roots: fit.risk_neutral_roots.clone(),
    };
    let others = outcome.maxima[1..].iter().filter_map(|(search, starts)| {
        let [historical_roots, risk_neutral_roots] = Root::all(&problem.system(&search.point)?.model);
        Some(Maximum {
            log_likelihood: problem.values(&Var::vector(&search.point), false)?[0][0],
            objective: fit.objective.map(|_| search.value),
            starts: *starts,
            historical_roots,
            risk_neutral_roots,
        })
    });
    std::iter::once(own).chain(others).collect()
}

pub(crate) fn fit(task: &Task, family: Arc<dyn Estimable>) -> Result<Fit> {
    let Maximised { problem, outcome, warnings: of_starts } = maximise(task, family.clone())?;
    let (estimator, panel) = (&task.estimator, &*task.panel);
    let mut outcome = outcome.ok_or_else(|| match problem.held.is_empty() {
        true => no_maximum(),
        false => Error::input(
            "--set",
            "no start reached these values within the bounds. They may contradict each other, or lie past --min-root, \
             --max-root or --min-noise. Hold fewer, or widen the bounds.",
        ),
    })?;
    // What is held has its meaning at the point that the search has had.
    let plainest = family.plainest(&outcome.best.point).filter(|_| problem.held.is_empty());
    match plainest.and_then(|point| outcome.best.moved(&problem, point)) {
        Some(moved) => outcome.best = moved,
        None => outcome.best.fixed = problem.fixed(&outcome.best.point),
    }
    let (bounded, of_bounds) = on_bounds(&problem, &*family, &mut outcome.best);
    let (best, point) = (&outcome.best, Var::vector(&outcome.best.point));
    let mut fit = family.fit_at(&problem, &outcome)?;
    fit.memory.inverse_hessian = best.inverse_hessian.iter().flatten().copied().collect();
    fit.memory.multipliers.clone_from(&best.multipliers);
    let record = &mut fit.record;
    (record.settings.bounds, record.settings.seed) = (estimator.bounds.clone(), estimator.seed);
    (record.method, record.sample) = (estimator.method.clone(), Some(SampleSummary::of(panel)));
    if let Some(sample) = record.sample.as_mut().filter(|_| estimator.method.bond_prices) {
        sample.observations -= panel.size().0;
        sample.observations += panel.cross_sections().map(|own| own.bonds.len()).sum::<usize>();
    }
    record.store(problem.blocks.stored(&problem.of_blocks(&point)));
    record.components = if estimator.method.unit_root { to_rows(&problem.weights) } else { Vec::new() };
    record.seal();

    let system = fit.system()?;
    let (output, record) = (system.run_filter(panel).map_err(|_| no_maximum())?, &mut fit.record);
    let [searched, objective, _] = problem.values(&point, false).ok_or_else(no_maximum)?.map(|value| value[0]);
    (record.log_likelihood, record.converged, record.starts) = (output.log_likelihood, best.converged, outcome.starts);
    record.objective = (estimator.method.shrink > 0.0).then_some(output.log_likelihood + objective - searched);
    let redundant = family.redundant(&best.point);
    let count = best.point.len() - family.inert().len() - redundant.len() - Restricted::rank(&problem, &best.point);
    record.criteria = Some(Criteria::new(output.log_likelihood, count, panel.dates().len() - system.process.head()));
    record.pricing_errors = PricingError::all(&system, panel, &output, record.parameters.observable())?;
    record.survey_residuals = Surveys::new(&record.stored(), false)?.residuals(&system, panel, &output.states)?;
    [record.historical_roots, record.risk_neutral_roots] = Root::all(&system);

    // Standard errors treat an estimate of the first step like any other, unless the family says that it is known.
    let first_step = family.first_step(task);
    let is_known = |i: &usize| !first_step.contains(i) || family.inert().contains(i);
    let known = [best.fixed.iter().copied().filter(is_known).collect(), family.known(task), redundant].concat();
    let undetermined = inference::estimate(record, &problem, best, estimator.wants_errors.then_some(&known), &bounded);
    estimator.monitor.check()?;
    fit.record.maxima = maxima(&problem, &outcome, &fit);
    let doubts = warnings::of_fit(&fit, task, &system, &output, searched, &undetermined);
    fit.record.warnings = [of_bounds, of_starts, std::mem::take(&mut fit.record.warnings), doubts].concat();
    family.amend(task, &mut fit)?;
    Ok(fit)
}
