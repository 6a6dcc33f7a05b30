//! The starts of a model that is written in its own parameters: typed, from the catalogue, or with some held.
//!
//! Its canonical models are searched first. At each of their leading maxima, the parameters that give the same or
//! the nearest volatility make a start, with the same historical dynamics. Random starts go with those.

use std::sync::Arc;

use rand::Rng;

use super::block_starts::coordinates_of;
use super::held_roots::{at_given_roots, in_order};
use super::perturbation::add_fast_root;
use super::regression::Regression;
use crate::error::Result;
use crate::estimate::maximise::{Problem, Rival, Starts, maximise};
use crate::model::hjm::{Canonical, Coordinates, Hjm, HjmFamily};
use crate::model::{Parameterisation, random_roots};
use crate::numeric::{Var, column, generator, to_vec};
use crate::search::{ObjectiveFunction, TUNING};

fn random_values(hjm: &Hjm, largest: f64, generator: &mut impl Rng) -> Vec<f64> {
    in_order(hjm, hjm.random_shape(4.0, largest, generator))
}

/// Random starts with the dynamics of least squares, each the best of several draws. They serve the concentrated
/// estimator too.
pub(super) fn drawn(family: &HjmFamily, problem: &Problem, regression: &Regression, count: usize) -> Vec<Vec<f64>> {
    let (hjm, generator) = (&family.hjm, &mut generator(problem.task.estimator.seed, 0));
    let given = hjm
        .given_shape()
        .filter(|_| hjm.blocks.is_none())
        .and_then(|shape| family.join(&regression.coordinates(family, shape)));
    let mut draw = || {
        problem.task.estimator.monitor.check().ok()?;
        let shape = match family.ordered() {
            Some(ordered) => ordered.coordinates(&random_roots(ordered.count, 3.0, generator)),
            None => random_values(hjm, 0.03, generator),
        };
        let start = family.join(&regression.coordinates(family, shape))?;
        Some((problem.starting_value(&problem.completed(start.clone()))?, start))
    };
    let best_of_several =
        |_| (0..200).filter_map(|_| draw()).take(6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1);
    given.into_iter().chain((0..count).filter_map(best_of_several)).collect()
}

/// Starts with a fast historical root and volatilities of any size.
fn fast(family: &HjmFamily, problem: &Problem, regression: &Regression, count: usize) -> Vec<Vec<f64>> {
    let generator = &mut generator(problem.task.estimator.seed, 2);
    let draw = |_| {
        let mut start = regression.coordinates(family, random_values(&family.hjm, 1.0, generator));
        add_fast_root(&mut start, family, generator);
        family.join(&start).filter(|start| problem.admits(start))
    };
    (0..100 * count).filter_map(draw).take(count).collect()
}

/// Other roots can make the same dynamics explosive. This adds just enough mean reversion to give a likelihood.
fn stabilised(family: &HjmFamily, problem: &Problem, start: &Coordinates) -> Option<Vec<f64>> {
    TUNING.added_reversion.into_iter().find_map(|added| {
        let reversion = start.reversion.map_with_location(|i, j, entry| if i == j { entry - added } else { entry });
        family.join(&Coordinates { reversion, ..start.clone() }).filter(|start| problem.admits(start))
    })
}

/// The starts from a point of a canonical model: the same model if there is one, or else the two nearest.
fn near(
    family: &HjmFamily,
    problem: &Problem,
    (canonical, general): (&Canonical, &HjmFamily),
    point: &[f64],
) -> Vec<Vec<f64>> {
    let Some(model) = general.point(&Var::vector(point)) else { return Vec::new() };
    let matches = canonical.matches(&family.hjm, &model, problem.task.estimator.seed);
    let same = matches.iter().filter(|own| own.is_exact()).filter_map(|own| family.restated(&model, &own.shape));
    let same = same.map(|own| [&own, &point[general.dimension()..]].concat()).filter(|own| problem.admits(own)).take(1);
    let nearest = matches.iter().filter_map(|own| {
        stabilised(family, problem, &family.with_dynamics_of(column(own.shape.clone()), general, point)?)
    });
    same.chain(nearest).take(2).collect()
}

/// Moves apart the roots of a block model that all but meet. A typed model may need huge volatilities for those, from which
/// no search returns; if it does not, its search joins them again.
fn part_roots(general: &HjmFamily, point: &mut [f64]) {
    let Some(ordered) = general.ordered() else { return };
    let mut roots = to_vec(&ordered.roots(&Var::vector(&point[..ordered.count])));
    for i in 1..roots.len() {
        let wanted = 0.5 * (0.02 * roots[i].abs().max(0.1) - (roots[i] - roots[i - 1]));
        if wanted > 0.0 {
            (roots[i - 1], roots[i]) = ((roots[i - 1] - wanted).max(ordered.low + 1e-6), roots[i] + wanted);
            point[..ordered.count].copy_from_slice(&ordered.coordinates(&roots));
        }
    }
}

/// The starts from the maxima of the canonical models, and those maxima where this model should reach them.
pub(super) fn canonical(family: &HjmFamily, problem: &Problem) -> Result<Starts> {
    let (mut task, mut starts) = (problem.task.relaxed(), Starts::default());
    task.known = Default::default();
    for canonical in family.hjm.canonical_models()? {
        let general = HjmFamily { hjm: canonical.hjm.clone(), is_diagonal: false, ..family.clone() };
        let (mut maxima, mut value) = (Vec::new(), None);
        match general.hjm.blocks.as_ref().and_then(|sizes| problem.task.known.get(sizes)) {
            Some(known) => maxima = coordinates_of(&general, known),
            None => {
                if let Some(outcome) = maximise(&task, Arc::new(general.clone()))?.outcome {
                    (maxima, value) = (outcome.leading, Some(outcome.best.value));
                    maxima
                        .iter_mut()
                        .for_each(|point| general.ordered().into_iter().for_each(|own| own.move_off_bounds(point)));
                }
            }
        }
        // The companion form starts from the blocks too.
        if let Some(sizes) = &general.hjm.blocks {
            let regular = |point: &Vec<f64>| general.hjm.regular_parameters(&general.point(&Var::vector(point))?);
            Arc::make_mut(&mut task.known).insert(sizes.clone(), maxima.iter().filter_map(regular).collect());
        }
        let is_alike = problem.task.method().is_relaxed() && !family.is_diagonal;
        maxima.iter_mut().filter(|_| !is_alike).for_each(|point| point.truncate(general.dimension()));
        maxima.iter_mut().for_each(|point| part_roots(&general, point));
        let moved = Vec::from_iter(maxima.iter().filter_map(|point| at_given_roots(&family.hjm, &general, point)));
        starts
            .points
            .extend(maxima.iter().chain(&moved).flat_map(|point| near(family, problem, (&canonical, &general), point)));
        let (typed, value) = (family.hjm.clone(), value.filter(|_| is_alike && canonical.is_filled));
        let warning =
            Box::new(move |gap: f64| canonical.shortfall(&typed, &format!("a maximum that is higher by {gap:.2}")));
        starts.rivals.extend(value.map(|value| Rival { value, warning }));
    }
    Ok(starts)
}

/// Starts with stable dynamics, for a model whose history states would explode beside those of least squares.
fn with_feedback(family: &HjmFamily, problem: &Problem, regression: &Regression) -> Vec<Vec<f64>> {
    let generator = &mut generator(problem.task.estimator.seed, 3);
    let start = |weight: f64| {
        let start = regression.coordinates(family, random_values(&family.hjm, 0.03, generator));
        let (reversion, drift) = (family.stabilising(&start.shape, weight)?, &start.drift * 0.0);
        family.join(&Coordinates { reversion, drift, ..start }).filter(|start| problem.admits(start))
    };
    [0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0].into_iter().filter_map(start).collect()
}

pub(super) fn starts(
    family: &HjmFamily,
    problem: &Problem,
    regression: &Regression,
    earlier: Vec<Vec<f64>>,
) -> Result<Starts> {
    let (mut task, hjm, is_refit) = (problem.task.relaxed(), &family.hjm, !earlier.is_empty());
    task.known = Default::default();
    let mut starts = Starts { points: earlier, ..Starts::default() };
    if problem.task.method().lower_bound.is_some() {
        if !is_refit {
            starts.points.extend(maximise(&task, Arc::new(family.clone()))?.leading().map(<[f64]>::to_vec));
        }
        starts.points.extend(drawn(
            family,
            problem,
            regression,
            task.estimator.starts.unwrap_or(TUNING.bounded_starts),
        ));
        return Ok(starts);
    }
    if !is_refit {
        starts = canonical(family, problem)?;
    }
    let points = &mut starts.points;
    points.retain(|point| !is_refit || problem.has_objective(point));
    if task.method().search.is_none() || points.is_empty() {
        let count = task.estimator.starts.unwrap_or(TUNING.typed_starts * if points.is_empty() { 2 } else { 1 });
        points.extend(drawn(family, problem, regression, if hjm.names.is_empty() { 1 } else { count }));
        if hjm.states() > hjm.factors && !task.method().is_regularised() {
            points.extend(fast(family, problem, regression, count));
        }
    }
    if hjm.states() > hjm.factors && (points.is_empty() || hjm.names.is_empty()) {
        points.extend(with_feedback(family, problem, regression));
    }
    Ok(starts)
}
