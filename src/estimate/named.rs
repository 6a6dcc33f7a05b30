//! The search of a model that is written in its own names, and the starts of the concentrated estimator.

use rand::{Rng, RngExt};

use super::climb::Surface;
use super::hjm_fit::Context;
use super::hjm_starts::{Regression, quicken, random_roots};
use super::search::{Outcome, Search};
use crate::algebra::{Expr, Symbol};
use crate::model::hjm::{Chart, Hjm};
use crate::numeric::{generator, log_uniform, normal};

/// Random values for the searched names: speeds for those in the roots, and volatilities up to `largest` for those
/// outside `A`.
fn random_names(hjm: &Hjm, largest: f64, generator: &mut impl Rng) -> Vec<f64> {
    let (in_roots, in_a) = (
        Expr::symbols_of(hjm.model.factors.iter().flat_map(|factor| factor.coefficients())),
        hjm.model.own.a.symbols(),
    );
    let (sign, mut speeds) =
        (if generator.random_bool(0.5) { 1.0 } else { -1.0 }, random_roots(in_roots.len(), 4.0, generator));
    if generator.random_bool(0.5) {
        rand::seq::SliceRandom::shuffle(speeds.as_mut_slice(), generator);
    }
    let draw = |name: &Symbol| match in_roots.iter().position(|root| root == name) {
        Some(i) => speeds[i] * if generator.random_bool(0.9) { sign } else { -sign },
        None if in_a.contains(name) => 0.5 * normal(generator),
        None => log_uniform(generator, 0.002, largest) * if generator.random_bool(0.75) { 1.0 } else { -1.0 },
    };
    hjm.names.iter().zip(&hjm.held).filter(|(_, held)| held.is_none()).map(|(name, _)| name).map(draw).collect()
}

/// Starts for a model with names, or for the concentrated estimator: each the best of several draws.
pub(super) fn drawn_starts(context: &Context, chart: &Chart, regression: &Regression) -> Vec<Vec<f64>> {
    let (hjm, generator) = (chart.hjm, &mut generator(context.estimator.seed, 0));
    let given = hjm
        .names
        .iter()
        .zip(&hjm.held)
        .filter(|(_, held)| held.is_none())
        .map(|(name, _)| hjm.model.values().get(name.name()).copied());
    let given = given
        .collect::<Option<Vec<f64>>>()
        .filter(|_| hjm.blocks.is_none())
        .map(|shape| regression.coordinates(chart, shape).to_vec());
    let mut draw = || {
        let shape = match chart.ladder() {
            Some(ladder) => ladder.coordinates(&random_roots(ladder.count, 3.0, generator)),
            None => random_names(hjm, 0.03, generator),
        };
        let start = regression.coordinates(chart, shape).to_vec();
        Some((chart.starting_height(&start)?, start))
    };
    let count = context.estimator.starts.unwrap_or(if hjm.blocks.is_some() { 6 } else { 32 });
    let best_of_several =
        |_| (0..200).filter_map(|_| draw()).take(6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1);
    given.into_iter().chain((0..count).filter_map(best_of_several)).collect()
}

/// Starts with a fast historical root and volatilities of any size. Without them, a model with more states than
/// factors mostly falls back to a Markov one.
fn fast_starts(context: &Context, chart: &Chart, regression: &Regression, count: usize) -> Vec<Vec<f64>> {
    let generator = &mut generator(context.estimator.seed, 2);
    let draw = |_| {
        let mut start = regression.coordinates(chart, random_names(chart.hjm, 1.0, generator));
        quicken(&mut start, chart, generator);
        Some(start.to_vec()).filter(|start| chart.starting_height(start).is_some())
    };
    (0..100 * count).filter_map(draw).take(count).collect()
}

pub(super) fn search_named(
    context: &Context,
    chart: &Chart,
    regression: &Regression,
    given: Vec<Vec<f64>>,
) -> Option<Outcome> {
    let (starts, mut search) = (drawn_starts(context, chart, regression), Search::new(chart));
    let (name, count) = (chart.hjm.model.name(), starts.len());
    context.estimator.report(&format!("{name}: {count} starts"));
    search.race([given, starts].concat());
    if chart.hjm.states() > chart.hjm.factors {
        context.estimator.report(&format!("{name}: starts with a fast root"));
        search.race(fast_starts(context, chart, regression, context.estimator.starts.unwrap_or(48)));
    }
    search.finish()
}
