//! The kinds of start of a model with free blocks: random ones, sketches, and variations of known maxima.

use rand::{Rng, RngExt};
use rayon::prelude::*;

use super::climb::{Climb, Surface};
use super::hjm_fit::Context;
use super::hjm_starts::{Regression, embedded, mutate, quicken, random_roots, shake};
use super::sketch::{Draft, spanning_shape};
use crate::model::hjm::{Chart, Coordinates, Hjm, Point};
use crate::numeric::{Var, column, generator, log_uniform, to_vec};

/// How many sketches are drawn for each that is kept.
const SKETCHES: usize = 7;

pub(super) struct Starts<'a> {
    pub context: &'a Context<'a>,
    pub chart: &'a Chart<'a>,
    pub regression: Regression,
    /// The smaller models that this one nests, with their maxima.
    pub nested: Vec<(Hjm, &'a [Point])>,
    /// The maxima of other models with as many states.
    pub siblings: Vec<(Hjm, &'a [Point])>,
}

impl Starts<'_> {
    /// Draws until a start has a likelihood.
    pub fn draw<R: Rng>(&self, generator: &mut R, make: impl Fn(&mut R) -> Option<Vec<f64>>) -> Option<Vec<f64>> {
        (0..60).find_map(|_| make(generator).filter(|start| self.chart.starting_height(start).is_some()))
    }

    pub fn random_shape(&self, chart: &Chart, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let ladder = chart.ladder()?;
        let fastest = if self.chart.hjm.states() > chart.hjm.factors { 0.8 * ladder.high } else { 3.0 };
        Some(ladder.coordinates(&random_roots(ladder.count, fastest.max(0.2), generator)))
    }

    /// Random roots and the dynamics of least squares, in the smallest nested model; then shocks to the other states.
    pub fn fresh(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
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
    fn inherited(&self, hjm: &Hjm, point: &Point, least: f64) -> Option<Coordinates> {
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
    pub fn parents(&self) -> Vec<Vec<f64>> {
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

    /// The dynamics of a maximum of a model with as many states. The chart describes the curve, so they carry over.
    fn borrowed(&self, sibling: usize, generator: &mut impl Rng) -> Option<Coordinates> {
        let (hjm, points) = &self.siblings[sibling % self.siblings.len()];
        let which = if sibling < self.siblings.len() { 0 } else { favouring_first(points.len(), generator) };
        self.context.chart(hjm).coordinates(points.get(which)?)
    }

    /// A maximum of a model with as many states, with roots near its own.
    fn transplanted(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let (hjm, points) = self.siblings.get(generator.random_range(0..self.siblings.len()))?;
        let point = points.get(favouring_first(points.len(), generator))?;
        let mut coordinates = self.context.chart(hjm).coordinates(point)?;
        let each: Vec<f64> = hjm
            .blocks
            .as_ref()?
            .iter()
            .zip(&point.values)
            .flat_map(|(&size, &root)| std::iter::repeat_n(root, size))
            .collect();
        let (mut rest, mut roots) = (each.as_slice(), Vec::new());
        for &size in self.chart.hjm.blocks.as_ref()? {
            let own = rest.split_off(..size)?;
            roots.push(own[generator.random_range(0..size)].max(0.003) * log_uniform(generator, 0.8, 1.25));
        }
        roots.sort_by(f64::total_cmp);
        coordinates.shape = column(self.chart.ladder()?.coordinates(&roots));
        Some(coordinates.to_vec())
    }

    /// Roots for a sketch: those of a leader, or some that span the yields.
    fn sketch_shape(&self, leaders: &[&Climb], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let ladder = self.chart.ladder()?;
        let leader = some_leader(leaders, generator).filter(|_| generator.random_bool(0.5));
        let Some(leader) = leader else {
            return spanning_shape(self.chart, self.random_shape(self.chart, generator)?, generator);
        };
        let mut roots = to_vec(&ladder.roots(&Var::vector(&leader[..ladder.count])));
        roots[0] = roots[0].max(0.003);
        let last = roots.last_mut()?;
        *last = if generator.random_bool(0.25) { 0.97 * ladder.high } else { last.min(0.97 * ladder.high) };
        Some(ladder.coordinates(&roots))
    }

    /// Sketch `k` of a round: with the dynamics of a sibling or a leader, or new ones.
    fn draft(&self, k: usize, leaders: &[&Climb], weight: f64, generator: &mut impl Rng) -> Option<Draft> {
        let shape = self.sketch_shape(leaders, generator)?;
        let known = match k % 4 {
            1 if !self.siblings.is_empty() => self.borrowed(k / 4, generator),
            2 => some_leader(leaders, generator).map(|leader| self.chart.split(leader)),
            _ => None,
        };
        match known {
            Some(known) => Draft::adapted(self.chart, Coordinates { shape: column(shape), ..known }, weight),
            None => Draft::fresh(self.chart, self.regression.coordinates(self.chart, shape), weight, generator),
        }
    }

    /// The best `count` of several times as many sketches, but for those that resemble one in `tried`.
    pub fn sketches(
        &self,
        count: usize,
        leaders: &[&Climb],
        tried: &mut Vec<Draft>,
        weight: f64,
        stream: u64,
    ) -> Vec<Vec<f64>> {
        let seed = self.context.estimator.seed;
        let draft =
            |k: usize| self.draft(k, leaders, weight, &mut generator(seed, stream.wrapping_add((k as u64 + 1) << 40)));
        let mut all: Vec<Draft> = (0..SKETCHES * count).into_par_iter().with_max_len(1).filter_map(draft).collect();
        all.sort_by(|a, b| b.height.total_cmp(&a.height));
        let mut starts = Vec::new();
        for draft in all {
            if starts.len() < count && !tried.iter().any(|other| other.resembles(&draft)) {
                starts.push(draft.start.clone());
                tried.push(draft);
            }
        }
        starts
    }

    /// Start `k` of those without a sketch. Each kind takes its turn, and a fresh start stands in for one that has none.
    pub fn next(&self, k: usize, leaders: &[&Climb], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let start = match k % 5 {
            4 if generator.random_bool(0.5) => None,
            1 | 4 if !leaders.is_empty() => self.draw(generator, |g| self.mutant(leaders, g.random_range(0..4), g)),
            2 if !self.siblings.is_empty() => self.draw(generator, |g| self.transplanted(g)),
            _ => self.draw(generator, |g| self.offspring(g)),
        };
        start.or_else(|| self.draw(generator, |g| self.fresh(g)))
    }

    fn mutant(&self, leaders: &[&Climb], way: usize, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let mut coordinates = self.chart.split(some_leader(leaders, generator)?);
        mutate(&mut coordinates, self.chart, way, generator)?;
        Some(coordinates.to_vec())
    }
}

/// The point of one of the first few leaders.
fn some_leader<'a>(leaders: &[&'a Climb], generator: &mut impl Rng) -> Option<&'a [f64]> {
    Some(&leaders.get(favouring_first(leaders.len().min(6), generator))?.point)
}

/// An index below `count`, the more likely the lower it is.
fn favouring_first(count: usize, generator: &mut impl Rng) -> usize {
    (generator.random::<f64>().powi(2) * count as f64) as usize
}
