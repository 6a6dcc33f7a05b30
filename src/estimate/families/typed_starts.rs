//! The starts of a model that is written in its own parameters: typed, from the catalogue, or with some held.
//!
//! The block models that nest it are searched first. At each of their leading maxima, the parameters that give the
//! nearest roots and volatilities make a start, with the same historical dynamics. Random starts go with those.

use std::sync::Arc;

use rand::Rng;
use rayon::prelude::*;

use super::block_starts::{block_maxima, coordinates_of};
use super::held_roots::{at_given_roots, in_order};
use super::perturbation::add_fast_root;
use super::regression::{Regression, with_blocks};
use crate::error::Result;
use crate::estimate::maximise::{Problem, maximise};
use crate::model::hjm::{Coordinates, Hjm, HjmFamily};
use crate::model::random_roots;
use crate::numeric::{Mat, Products, Var, column, eye, generator, inverse, symmetric_eigen};
use crate::search::{LocalSearch, ObjectiveFunction, TUNING};

fn random_values(hjm: &Hjm, largest: f64, generator: &mut impl Rng) -> Vec<f64> {
    in_order(hjm, hjm.random_values(4.0, largest, generator))
}

/// Random starts with the dynamics of least squares, each the best of several draws. They serve the concentrated
/// estimator too.
pub(super) fn drawn(family: &HjmFamily, problem: &Problem, regression: &Regression, count: usize) -> Vec<Vec<f64>> {
    let (hjm, generator) = (&family.hjm, &mut generator(problem.task.estimator.seed, 0));
    let given = hjm
        .given_values()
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

/// The block vectors that nest a model at some order of its roots. Past one history state, only the written order.
fn nesting_blocks(hjm: &Hjm) -> Vec<Vec<usize>> {
    let written: Vec<usize> = match &hjm.model.base {
        Some(base) if base.is_real() => base.blocks.iter().map(|block| block.states()).collect(),
        Some(_) => return Vec::new(),
        None => vec![1; hjm.states()],
    };
    let turns = if hjm.states() - hjm.factors <= 1 && !hjm.keeps_order { written.len() } else { 1 };
    let turned = |turn: usize| written.iter().cycle().skip(turn).take(written.len()).copied().collect();
    let mut all: Vec<Vec<usize>> = (0..turns).map(turned).collect();
    all.sort();
    all.dedup();
    all
}

/// How near the roots and the volatilities of a typed model are to those of a block model.
struct Likeness<'a> {
    family: &'a HjmFamily,
    /// The logarithm of the characteristic polynomial at each of [`Likeness::SPEEDS`].
    polynomial: Var,
    /// A map from the yields, and the covariance of their shocks under it. That is near one in the directions of the
    /// shocks, and the map gives the other directions as much weight as the errors allow.
    whitener: Var,
    covariance: Var,
    /// How much the volatilities count.
    weight: f64,
}

impl<'a> Likeness<'a> {
    const SPEEDS: [f64; 6] = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0];

    fn polynomial(matrix: &Var) -> Option<Var> {
        Self::SPEEDS.iter().try_fold(Var::zeros(0, 1), |all, &speed| {
            Some(all.above(&(&Var::from(eye(matrix.nrows()) * speed) - matrix).log_determinant()?))
        })
    }

    fn new(family: &'a HjmFamily, blocks: &HjmFamily, point: &[f64]) -> Option<Likeness<'a>> {
        let (model, loadings) =
            (blocks.point(&Var::vector(point))?, blocks.loadings(&blocks.split(point)?.shape.into())?);
        let to_state = inverse(&loadings.t_times(&loadings))?.0.times_t(&loadings);
        let shocks = to_state.times(&model.pricing().yield_terms(&blocks.moments.maturities)?.loadings).times(&model.b);
        let (values, vectors) = symmetric_eigen(&shocks.times_t(&shocks))?;
        let floor = values[blocks.hjm.factors - 1].max(1e-12 * values[0]);
        let whitener = vectors.t().map_with_location(|i, _, v| v / values[i].max(floor).sqrt());
        Some(Likeness {
            family,
            polynomial: Self::polynomial(&model.a)?,
            covariance: Var::from(whitener.times(&shocks)).gram(),
            whitener: whitener.times(&to_state).into(),
            weight: 0.0,
        })
    }

    /// The nearest parameters from a random start, and how near they are. The roots are matched first.
    fn nearest(mut self, generator: &mut impl Rng) -> Option<(f64, Mat)> {
        let mut search = LocalSearch::new(&self, random_values(&self.family.hjm, 0.03, generator))?;
        for weight in [0.0, 1e-3, 1.0] {
            (self.weight, search.inverse_hessian) = (weight, None);
            search.advance(&self, 40 * search.point.len(), 1e-6, false);
        }
        Some((search.value, column(search.point)))
    }
}

impl ObjectiveFunction for Likeness<'_> {
    fn evaluate(&self, shape: &Var) -> Option<(Var, Var)> {
        let (matrix, shocks) = self.family.typed_volatility(shape)?;
        let of_roots = (&Self::polynomial(&matrix)? - &self.polynomial).squared().total();
        let of_shocks = (&(&self.whitener * &shocks).gram() - &self.covariance).squared().total();
        // The logarithm keeps a start with huge volatilities from dwarfing the roots.
        let of_shocks = of_shocks.each(|_, sum| (sum.ln_1p(), 1.0 / (1.0 + sum)));
        Some((of_roots.scaled(-1e4).plus(-100.0 * self.weight, &of_shocks), self.family.root_constraints(&matrix)?))
    }
}

/// Other roots can make the same dynamics explosive. This adds just enough mean reversion to give a likelihood.
fn stabilised(family: &HjmFamily, problem: &Problem, start: &Coordinates) -> Option<Vec<f64>> {
    TUNING.added_reversion.into_iter().find_map(|added| {
        let reversion = start.reversion.map_with_location(|i, j, entry| if i == j { entry - added } else { entry });
        family.join(&Coordinates { reversion, ..start.clone() }).filter(|start| problem.admits(start))
    })
}

/// The two nearest starts to a point of a block model.
fn near(family: &HjmFamily, problem: &Problem, blocks: &HjmFamily, point: &[f64], seed: u64) -> Vec<Vec<f64>> {
    let nearest = |k: u64| Likeness::new(family, blocks, point)?.nearest(&mut generator(seed, 100 + k));
    let mut all: Vec<(f64, Mat)> = (0..8).into_par_iter().filter_map(nearest).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    let start = |(_, shape)| stabilised(family, problem, &family.with_dynamics_of(shape, blocks, point)?);
    all.into_iter().filter_map(start).take(2).collect()
}

pub(super) fn starts(
    family: &HjmFamily,
    problem: &Problem,
    regression: &Regression,
    mut points: Vec<Vec<f64>>,
) -> Result<Vec<Vec<f64>>> {
    let (mut task, hjm) = (problem.task.relaxed(), &family.hjm);
    let (seed, is_refit) = (task.estimator.seed, !points.is_empty());
    task.known = Default::default();
    if problem.task.method().lower_bound.is_some() {
        if !is_refit {
            points.extend(maximise(&task, Arc::new(family.clone()))?.leading().map(<[f64]>::to_vec));
        }
        points.extend(drawn(family, problem, regression, task.estimator.starts.unwrap_or(TUNING.bounded_starts)));
        return Ok(points);
    }
    for sizes in nesting_blocks(hjm).into_iter().filter(|_| !is_refit) {
        let blocks = with_blocks(family, &sizes)?;
        let maxima =
            problem.task.known.get(&sizes).map_or_else(|| block_maxima(&task, &blocks), |known| Ok(known.clone()))?;
        let maxima = coordinates_of(&blocks, &maxima);
        let moved: Vec<Vec<f64>> = maxima.iter().filter_map(|point| at_given_roots(hjm, &blocks, point)).collect();
        points.extend(maxima.iter().chain(&moved).flat_map(|point| near(family, problem, &blocks, point, seed)));
    }
    points.retain(|point| !is_refit || problem.has_objective(point));
    if task.method().search.is_none() || points.is_empty() {
        let count = task.estimator.starts.unwrap_or(TUNING.typed_starts * if points.is_empty() { 2 } else { 1 });
        points.extend(drawn(family, problem, regression, count));
        if hjm.states() > hjm.factors && !task.method().is_regularised() {
            points.extend(fast(family, problem, regression, count));
        }
    }
    Ok(points)
}
