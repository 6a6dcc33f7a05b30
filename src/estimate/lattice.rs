//! The search of models with free blocks, the smaller ones first.
//!
//! Each model starts from the maxima of the models that it nests, so it cannot score below them.

use std::collections::BTreeMap;

use rand::{Rng, RngExt};
use rayon::prelude::*;

use super::climb::{Climb, Surface};
use super::hjm_fit::Context;
use super::hjm_starts::{Regression, embedded, mutate, quicken, random_roots, shake};
use super::search::{Outcome, Search};
use super::sketch::sketched;
use crate::error::Result;
use crate::model::hjm::{Chart, Hjm, Point};
use crate::numeric::{Var, column, generator, log_uniform};
use crate::realization::Model;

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

struct Starts<'a> {
    context: &'a Context<'a>,
    chart: &'a Chart<'a>,
    regression: Regression,
    /// The smaller models that this one nests, with their maxima.
    nested: Vec<(Hjm, &'a [Point])>,
    /// The maxima of other models with as many states.
    siblings: Vec<(Hjm, &'a [Point])>,
}

impl Starts<'_> {
    /// Draws until a start has a likelihood.
    fn draw<R: Rng>(&self, generator: &mut R, make: impl Fn(&mut R) -> Option<Vec<f64>>) -> Option<Vec<f64>> {
        (0..60).find_map(|_| {
            make(generator).filter(|start| self.chart.evaluate(&Var::vector(start)).is_some_and(|(_, g)| g.max() < 0.5))
        })
    }

    fn random_shape(&self, chart: &Chart, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let ladder = chart.ladder()?;
        let fastest = if self.chart.hjm.states() > chart.hjm.factors { 0.8 * ladder.high } else { 3.0 };
        Some(ladder.coordinates(&random_roots(ladder.count, fastest.max(0.2), generator)))
    }

    /// Random roots and the dynamics of least squares, in the smallest nested model; then shocks to the other states.
    fn fresh(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let mut coordinates = match self.nested.first() {
            None => self.regression.coordinates(self.chart, self.random_shape(self.chart, generator)?),
            Some((hjm, _)) => {
                let chart = self.context.chart(hjm);
                let point = chart
                    .point(&self.regression.coordinates(&chart, self.random_shape(&chart, generator)?).to_vec())?;
                self.chart.coordinates(&embedded(self.chart, &point, &point.values)?)?
            }
        };
        if !coordinates.spillover.is_empty() {
            shake(&mut coordinates, 0, generator)?;
            if generator.random_bool(0.7) {
                quicken(&mut coordinates, self.chart, generator);
            }
        }
        coordinates.forgetting.iter_mut().for_each(|speed| *speed = log_uniform(generator, 0.1, 6.0).ln());
        Some(coordinates.to_vec())
    }

    /// A maximum of a nested model as a point of this one, with its first root at least `least`.
    fn inherited(&self, hjm: &Hjm, point: &Point, least: f64) -> Option<crate::model::hjm::Coordinates> {
        let (chart, mut point) = (self.context.chart(hjm), point.clone());
        if point.values[0] < least {
            let (mut coordinates, ladder) = (chart.coordinates(&point)?, chart.ladder()?);
            point.values[0] = least;
            coordinates.shape = column(ladder.coordinates(&point.values));
            point = chart.point(&coordinates.to_vec())?;
        }
        self.chart.coordinates(&embedded(self.chart, &point, &point.values)?)
    }

    /// The best maximum of each parent, unchanged.
    fn parents(&self) -> Vec<Vec<f64>> {
        let parents = self.nested.iter().filter(|(hjm, _)| hjm.states() + 1 == self.chart.hjm.states());
        parents
            .filter_map(|(hjm, points)| Some(self.inherited(hjm, points.first()?, self.chart.ladder()?.low)?.to_vec()))
            .collect()
    }

    fn offspring(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        // The larger models and their better maxima are drawn more often.
        let (hjm, points) =
            self.nested.get(self.nested.len().checked_sub(1 + favouring_first(self.nested.len(), generator))?)?;
        let point = points.get(favouring_first(points.len(), generator))?;
        let mut coordinates = self.inherited(hjm, point, log_uniform(generator, 0.005, 0.1))?;
        shake(&mut coordinates, hjm.states() - hjm.factors, generator)?;
        if generator.random_bool(0.15) {
            quicken(&mut coordinates, self.chart, generator);
        }
        Some(coordinates.to_vec())
    }

    /// A maximum of a model with as many states. The chart describes the curve, so the coordinates carry over.
    fn borrowed(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let (hjm, points) = self.siblings.get(favouring_first(self.siblings.len(), generator))?;
        let point = points.get(favouring_first(points.len(), generator))?;
        let mut coordinates = self.context.chart(hjm).coordinates(point)?;
        let each: Vec<f64> = hjm
            .blocks
            .as_ref()?
            .iter()
            .zip(&point.values)
            .flat_map(|(&size, &root)| std::iter::repeat_n(root, size))
            .collect();
        let mut rest = each.as_slice();
        let mut roots = Vec::new();
        for &size in self.chart.hjm.blocks.as_ref()? {
            let own = rest.split_off(..size)?;
            roots.push(own[generator.random_range(0..size)].max(0.003) * log_uniform(generator, 0.8, 1.25));
        }
        roots.sort_by(f64::total_cmp);
        coordinates.shape = column(self.chart.ladder()?.coordinates(&roots));
        Some(coordinates.to_vec())
    }

    /// Start `k` of a round. Each kind takes its turn, and a fresh start stands in for a kind that has none.
    fn next(&self, k: usize, leaders: &[&Climb], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let start = match k % 4 {
            0 => None,
            2 if !leaders.is_empty() => self.draw(generator, |g| self.mutant(leaders, k / 4 % 4, g)),
            3 if !self.siblings.is_empty() => self.draw(generator, |g| self.borrowed(g)),
            _ => self.draw(generator, |g| self.offspring(g)),
        };
        start.or_else(|| self.draw(generator, |g| self.fresh(g)))
    }

    /// The best few of `count` sketches, of different heights.
    fn sketches(&self, count: usize, stream: u64) -> Vec<Vec<f64>> {
        let (chart, regression, seed) = (self.chart, &self.regression, self.context.estimator.seed);
        let sketch = |k: usize| {
            let generator = &mut generator(seed, stream.wrapping_add((k as u64 + 1) << 32));
            sketched(chart, regression.coordinates(chart, self.random_shape(chart, generator)?), generator)
        };
        let mut all: Vec<(f64, Vec<f64>)> = (0..count).into_par_iter().with_max_len(1).filter_map(sketch).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.dedup_by(|later, kept| kept.0 - later.0 < 0.5);
        all.into_iter().take(count.div_ceil(8)).map(|sketch| sketch.1).collect()
    }

    fn mutant(&self, leaders: &[&Climb], way: usize, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let mut coordinates = self.chart.split(&leaders.get(favouring_first(leaders.len().min(6), generator))?.point);
        mutate(&mut coordinates, self.chart, way, generator)?;
        Some(coordinates.to_vec())
    }
}

/// An index below `count`, the more likely the lower it is.
fn favouring_first(count: usize, generator: &mut impl Rng) -> usize {
    (generator.random::<f64>().powi(2) * count as f64) as usize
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
    let total = context.estimator.starts.unwrap_or([8, 16, 24, 32][extra.min(3)]);
    let mut search = Search::new(&chart);
    search.floors = starts.parents();
    let mut drawn = [given, search.floors.clone()].concat();
    if extra == 0 {
        drawn.extend(first_step(context, &starts, generator));
        let fresh = (drawn.len()..total).filter_map(|_| starts.draw(generator, |g| starts.fresh(g)));
        drawn.extend(fresh);
        search.race(drawn);
        return Ok(search.finish());
    }
    drawn.extend(starts.sketches(2 * total, stream));
    let rounds = total.div_ceil(12);
    for round in 0..rounds {
        let done = total * round / rounds;
        context.estimator.report(&format!("{}: {done} of {total} starts", hjm.model.name()));
        let leaders = search.leaders(0.5);
        drawn.extend((0..total * (round + 1) / rounds - done).filter_map(|k| starts.next(k, &leaders, generator)));
        search.race(std::mem::take(&mut drawn));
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
