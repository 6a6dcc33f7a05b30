//! The search of models with free blocks, the smaller ones first.
//!
//! Each model starts from the maxima of the models that it nests, so it cannot score below them.

use std::collections::BTreeMap;

use rand::Rng;

use super::hjm_fit::Context;
use super::hjm_starts::Regression;
use super::proposals::Starts;
use super::search::{Outcome, Search};
use super::sketch::Draft;
use crate::error::Result;
use crate::model::hjm::{Chart, Hjm, Point};
use crate::numeric::generator;
use crate::realization::Model;

/// The starts of one round, and how many of them are sketched.
const ROUND: usize = 12;
const SKETCHED: usize = 7;
const MOST_ROUNDS: usize = 12;

/// The leading maxima of each block vector that has been searched, the best first.
pub(crate) type Peaks = BTreeMap<Vec<usize>, Vec<Point>>;

/// The block vectors with the same roots that `blocks` nests, the smallest first and `blocks` itself last.
pub(crate) fn nested_blocks(blocks: &[usize], factors: usize) -> Vec<Vec<usize>> {
    let all = blocks.iter().fold(vec![Vec::new()], |all: Vec<Vec<usize>>, &most| {
        all.iter().flat_map(|start| (1..=most).map(move |size| [start.as_slice(), &[size]].concat())).collect()
    });
    let mut all: Vec<Vec<usize>> = all.into_iter().filter(|sizes| sizes.iter().sum::<usize>() >= factors).collect();
    all.sort_by_key(|sizes| sizes.iter().sum::<usize>());
    all
}

/// The estimator with observed principal components (Li, Ye and Yu 2016, IV.C.1): their dynamics come from least
/// squares, so only the coordinates that this returns are searched.
pub(super) fn concentrated_coordinates(chart: &Chart, start: &[f64]) -> Vec<usize> {
    let parts = chart.split(start);
    (0..start.len() - 1 - parts.drift.len() - parts.reversion.len()).chain([start.len() - 1]).collect()
}

/// Searches one model with free blocks, from the `peaks` of other models and from `given` starts.
pub(super) fn search_blocks(
    context: &Context,
    hjm: &Hjm,
    peaks: &Peaks,
    given: Vec<Vec<f64>>,
) -> Result<Option<Outcome>> {
    let (chart, blocks) = (context.chart(hjm), hjm.blocks.as_deref().unwrap_or_default());
    let compiled = |sizes: &Vec<usize>| {
        Ok((Hjm::new(&Model::from_blocks(sizes, hjm.factors)?)?, peaks.get(sizes).map_or(&[][..], Vec::as_slice)))
    };
    let mut smaller = nested_blocks(blocks, hjm.factors);
    smaller.pop();
    let (smallest, others) = (smaller.first(), smaller.iter().skip(1).filter(|sizes| peaks.contains_key(*sizes)));
    let siblings = peaks.keys().filter(|sizes| sizes.iter().sum::<usize>() == hjm.states() && *sizes != blocks);
    let Some(regression) = Regression::new(&chart).and_then(Regression::stabilised) else { return Ok(None) };
    let starts = Starts {
        context,
        chart: &chart,
        regression,
        nested: smallest.into_iter().chain(others).map(compiled).collect::<Result<_>>()?,
        siblings: siblings.map(compiled).collect::<Result<_>>()?,
    };
    let stream = blocks.iter().fold(0u64, |stream, &size| stream.wrapping_mul(31).wrapping_add(size as u64));
    let (generator, extra) = (&mut generator(context.estimator.seed, stream), hjm.states() - hjm.factors);

    let mut search = Search::new(&chart);
    search.floors = starts.parents();
    let mut drawn = [given, search.floors.clone()].concat();
    if extra == 0 {
        context.estimator.report(hjm.model.name());
        drawn.extend(first_step(context, &starts, generator));
        let fresh = (drawn.len()..context.estimator.starts.unwrap_or(8))
            .filter_map(|_| starts.draw(generator, |g| starts.fresh(g)));
        drawn.extend(fresh);
        search.race(drawn);
        return Ok(search.finish());
    }
    let total = context.estimator.starts.unwrap_or(ROUND * MOST_ROUNDS);
    // Unless the starts are counted out, the search ends after some rounds without a gain.
    let patience = context.estimator.starts.map_or(1 + extra.min(3), |_| usize::MAX);
    let (mut tried, mut record, mut idle) = (Vec::new(), f64::NEG_INFINITY, 0);
    for (done, weight) in (0..total).step_by(ROUND).zip(Draft::WEIGHTS.into_iter().cycle()) {
        context.estimator.report(&format!("{}: {done} starts", hjm.model.name()));
        let (leaders, count, stream) =
            (search.leaders(0.5), ROUND.min(total - done), stream.wrapping_add((done as u64) << 20));
        let sketched = starts.sketches((count * SKETCHED).div_ceil(ROUND), &leaders, &mut tried, weight, stream);
        let others: Vec<_> = (0..count - sketched.len()).filter_map(|k| starts.next(k, &leaders, generator)).collect();
        search.race([std::mem::take(&mut drawn), sketched, others].concat());
        let best = search.climbs.first().map_or(record, |climb| climb.merit);
        (record, idle) = if best > record + 0.5 { (best, 0) } else { (record, idle + 1) };
        if idle == patience {
            break;
        }
    }
    Ok(search.finish())
}

/// The concentrated estimate of a Markov model, as a start of the filter.
fn first_step(context: &Context, starts: &Starts, generator: &mut impl Rng) -> Option<Vec<f64>> {
    let sample = crate::model::Sample::new(&context.frame.filled(context.panel)?, 1)
        .filter(|_| starts.chart.all_states() == starts.chart.hjm.factors)?;
    let chart = Chart { sample: &sample, is_exact: true, ..context.chart(starts.chart.hjm) };
    let guess = starts.regression.coordinates(&chart, starts.random_shape(&chart, generator)?).to_vec();
    let moving = concentrated_coordinates(&chart, &guess);
    Some(Outcome::on_slice(&chart, &[guess], &moving)?.best.point)
}
