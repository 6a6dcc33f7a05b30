//! The kinds of start of a model with free blocks: random ones, sketches, and variations of known maxima.

use rand::{Rng, RngExt};
use rayon::prelude::*;

use super::climb::{Climb, Surface};
use super::hjm_fit::Context;
use super::hjm_starts::{Regression, embedded, mutate, quicken, random_roots, shake};
use super::sketch::{Draft, spanning_shape};
use crate::model::hjm::{Chart, Coordinates, Hjm, Point};
use crate::numeric::{Var, column, generator, log_uniform, to_vec};

/// How many sketches that resemble each other may be climbed from. One is too few: some maxima differ only in slow
/// dynamics, which a sketch hardly sees.
const ALIKE: usize = 5;

/// Where the dynamics of a sketch come from. Unless it `roams`, it keeps the roots of a leader.
#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    /// A random draw.
    New,
    /// One of the leading maxima.
    Own { roams: bool },
    /// A maximum of another model with as many states.
    Borrowed { chart: &'a Chart<'a>, point: &'a [f64], roams: bool },
    /// Such a maximum, at the roots of the leader with one of them drawn anew.
    Displaced { chart: &'a Chart<'a>, point: &'a [f64] },
}

pub(super) struct Starts<'a> {
    pub context: &'a Context<'a>,
    pub chart: &'a Chart<'a>,
    pub regression: Regression,
    /// The smaller models that this one nests, with their maxima.
    pub nested: Vec<(Hjm, &'a [Point])>,
}

/// Another model with as many states, and its leading maxima.
pub(super) struct Sibling<'a> {
    pub chart: &'a Chart<'a>,
    pub leaders: Vec<Climb>,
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
            shake(&mut coordinates, self.chart, 0, generator)?;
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
        shake(&mut coordinates, self.chart, hjm.states() - hjm.factors, generator)?;
        if generator.random_bool(0.5) {
            quicken(&mut coordinates, self.chart, generator);
        }
        Some(coordinates.to_vec())
    }

    /// For each block, the roots that its states have at a point of `other`, a model with as many states.
    fn roots_by_block(&self, other: &Chart, point: &[f64]) -> Option<Vec<Vec<f64>>> {
        let theirs = other.ladder()?.roots(&other.split(point).shape.into());
        let blocks = other.hjm.blocks.as_ref()?.iter().zip(theirs.iter());
        let mut each = blocks.flat_map(|(&size, &root)| std::iter::repeat_n(root.max(0.003), size));
        Some(self.chart.hjm.blocks.as_ref()?.iter().map(|&size| each.by_ref().take(size).collect()).collect())
    }

    /// Roots near those of a point of `other`: each block takes one of the roots of its states.
    fn shape_near(&self, other: &Chart, point: &[f64], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let pick = |own: &Vec<f64>| own[generator.random_range(0..own.len())] * log_uniform(generator, 0.8, 1.25);
        let mut roots: Vec<f64> = self.roots_by_block(other, point)?.iter().map(pick).collect();
        roots.sort_by(f64::total_cmp);
        Some(self.chart.ladder()?.coordinates(&roots))
    }

    /// A point of `other` whose roots have so nearly merged that it is almost one of this model too.
    pub fn merged(&self, other: &Chart, point: &[f64]) -> Option<Vec<f64>> {
        let mean = |own: &Vec<f64>| {
            (own[own.len() - 1] < 1.5 * own[0] + 0.1).then(|| own.iter().sum::<f64>() / own.len() as f64)
        };
        let roots = self.roots_by_block(other, point)?.iter().map(mean).collect::<Option<Vec<f64>>>()?;
        Some(self.chart.borrowed(column(self.chart.ladder()?.coordinates(&roots)), other, point)?.to_vec())
    }

    /// Roots that span the yields, from random ones.
    fn new_shape(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        spanning_shape(self.chart, self.random_shape(self.chart, generator)?, generator)
    }

    /// A sketch of some kind, at roots that are new, or those of a leader, or near those of a sibling.
    fn draft(&self, kind: &Kind, leaders: &[&Climb], weight: f64, generator: &mut impl Rng) -> Option<Draft> {
        let (chart, point, shape) = match *kind {
            Kind::New => {
                let shape = match some_leader(leaders, generator).filter(|_| generator.random_bool(0.6)) {
                    Some(leader) => self.eased_shape(leader, generator.random_bool(0.25))?,
                    None => self.new_shape(generator)?,
                };
                return Draft::fresh(self.chart, self.regression.coordinates(self.chart, shape), weight, generator);
            }
            Kind::Own { roams } => {
                let point = some_leader(leaders, generator)?;
                let shape = match generator.random_range(0..if roams { 5 } else { 3 }) {
                    0 | 1 => {
                        let rough = self.chart.borrowed(column(self.eased_shape(point, false)?), self.chart, point)?;
                        return Draft::varied(self.chart, rough, weight, generator);
                    }
                    2 => self.eased_shape(some_leader(leaders, generator)?, generator.random_bool(0.4))?,
                    _ => self.new_shape(generator)?,
                };
                (self.chart, point, shape)
            }
            Kind::Borrowed { chart, point, roams } => {
                let shape = match generator.random_range(0..if roams { 6 } else { 3 }) {
                    0..3 => self.eased_shape(&leaders.first()?.point, false)?,
                    3 => self.new_shape(generator)?,
                    _ => spanning_shape(self.chart, self.shape_near(chart, point, generator)?, generator)?,
                };
                (chart, point, shape)
            }
            Kind::Displaced { chart, point } => {
                (chart, point, self.displaced_shape(&leaders.first()?.point, generator)?)
            }
        };
        Draft::adapted(self.chart, self.chart.borrowed(column(shape), chart, point)?, weight)
    }

    /// The roots of a point, off their bounds. With `fastest`, the last is next to its upper bound.
    fn eased_shape(&self, point: &[f64], fastest: bool) -> Option<Vec<f64>> {
        let ladder = self.chart.ladder()?;
        let mut roots = to_vec(&ladder.roots(&Var::vector(&point[..ladder.count])));
        roots[0] = roots[0].max(0.003);
        let last = roots.last_mut()?;
        *last = if fastest { 0.97 * ladder.high } else { last.min(0.97 * ladder.high) };
        Some(ladder.coordinates(&roots))
    }

    /// The roots of a point with one drawn anew. The yields hardly tell where the fastest is, so maxima differ most
    /// in that one, and it is often moved without regard to them.
    fn displaced_shape(&self, point: &[f64], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let ladder = self.chart.ladder()?;
        let mut roots = to_vec(&ladder.roots(&Var::vector(&self.eased_shape(point, false)?)));
        let (last, is_blind) = (roots.len() - 1, generator.random_bool(0.55));
        let moved = if is_blind { last } else { generator.random_range(0..=last) };
        let (least, most) = match moved {
            _ if is_blind && roots[last] > 0.67 * ladder.high => (0.05 * ladder.high, 0.67 * ladder.high),
            _ if is_blind => (0.33 * ladder.high, 2.0 * ladder.high),
            _ if moved == last => (0.7, 60.0),
            0 => (0.01, 0.3),
            _ => (0.1, 2.0),
        };
        roots[moved] = log_uniform(generator, least, most).min(0.97 * ladder.high);
        roots.sort_by(f64::total_cmp);
        let shape = ladder.coordinates(&roots);
        if is_blind { Some(shape) } else { spanning_shape(self.chart, shape, generator) }
    }

    /// The best `count` of a sketch of each of `kinds`, but for those that too many in `tried` resemble.
    pub fn sketches(
        &self,
        kinds: &[Kind],
        count: usize,
        leaders: &[&Climb],
        tried: &mut Vec<Draft>,
        weight: f64,
        random: &mut impl Rng,
    ) -> Vec<Vec<f64>> {
        let seed = random.random();
        let draft = |(k, kind)| self.draft(kind, leaders, weight, &mut generator(seed, k as u64));
        let mut all: Vec<Draft> = kinds.par_iter().enumerate().with_max_len(1).filter_map(draft).collect();
        all.sort_by(|a, b| b.height.total_cmp(&a.height));
        let mut starts = Vec::new();
        for draft in all {
            let alike = || tried.iter().filter(|other| other.resembles(&draft));
            if starts.len() < count && alike().count() < ALIKE && alike().all(|other| other.start != draft.start) {
                starts.push(draft.start.clone());
                tried.push(draft);
            }
        }
        starts
    }

    /// A start without a sketch. Each kind takes its turn, and a fresh start stands in for one that has none.
    pub fn plain(
        &self,
        turn: usize,
        leaders: &[&Climb],
        siblings: &[&Sibling],
        generator: &mut impl Rng,
    ) -> Option<Vec<f64>> {
        let start = match turn % 4 {
            1 if !leaders.is_empty() && !siblings.is_empty() => {
                self.draw(generator, |g| self.borrowed(leaders, siblings, g))
            }
            3 if !leaders.is_empty() => self.draw(generator, |g| self.mutant(leaders, g)),
            _ => self.draw(generator, |g| self.offspring(g)),
        };
        start.or_else(|| self.draw(generator, |g| self.fresh(g)))
    }

    /// The roots of the leader, with the dynamics of another model.
    fn borrowed(&self, leaders: &[&Climb], siblings: &[&Sibling], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let (shape, (chart, point)) =
            (self.eased_shape(&leaders.first()?.point, false)?, some_sibling(siblings, generator)?);
        Some(self.chart.borrowed(column(shape), chart, point)?.to_vec())
    }

    fn mutant(&self, leaders: &[&Climb], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let mut coordinates = self.chart.split(some_leader(leaders, generator)?);
        mutate(&mut coordinates, self.chart, generator)?;
        Some(coordinates.to_vec())
    }
}

/// The point of one of the first few leaders.
fn some_leader<'a>(leaders: &[&'a Climb], generator: &mut impl Rng) -> Option<&'a [f64]> {
    Some(&leaders.get(favouring_first(leaders.len().min(6), generator))?.point)
}

/// A maximum of one of `siblings`.
pub(super) fn some_sibling<'a>(
    siblings: &[&'a Sibling],
    generator: &mut impl Rng,
) -> Option<(&'a Chart<'a>, &'a [f64])> {
    let sibling = siblings.get(generator.random_range(0..siblings.len().max(1)))?;
    Some((sibling.chart, &sibling.leaders.get(favouring_first(sibling.leaders.len(), generator))?.point))
}

/// An index below `count`, the more likely the lower it is.
fn favouring_first(count: usize, generator: &mut impl Rng) -> usize {
    (generator.random::<f64>().powi(2) * count as f64) as usize
}
