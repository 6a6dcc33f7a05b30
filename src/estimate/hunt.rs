//! The search of one model with free blocks: rounds of starts, for as long as they gain.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::climb::{Climb, Landscape, ROUGH};
use super::hjm_fit::Context;
use super::hjm_starts::Regression;
use super::lattice::{Peaks, concentrated_coordinates, nested_blocks};
use super::proposals::{Kind, Sibling, Starts, some_sibling};
use super::search::{Outcome, Search};
use super::sketch::Draft;
use crate::error::Result;
use crate::model::Sample;
use crate::model::hjm::{Chart, Hjm};
use crate::numeric::generator;
use crate::realization::Model;

/// A search that is not counted out draws starts for this many rounds at most.
const MOST_ROUNDS: usize = 12;
/// The gain that makes a record, and the gain that makes one worth offering to the other models.
const RECORD: f64 = 0.5;
const NEWS: f64 = 2.0;

/// The number of starts of each sort in a round.
struct Mix {
    /// From sketches of new dynamics, and of the dynamics of known maxima.
    new: usize,
    known: usize,
    /// Without a sketch.
    plain: usize,
}

impl Mix {
    /// Sketches find the maxima of large models, and plain starts serve the smaller ones as well.
    fn usual(extra_states: usize) -> Mix {
        match extra_states {
            1 => Mix { new: 2, known: 2, plain: 4 },
            2 => Mix { new: 3, known: 3, plain: 6 },
            _ => Mix { new: 4, known: 4, plain: 1 },
        }
    }

    /// The same shares of at most `count` starts.
    fn within(self, count: usize) -> Mix {
        let total = self.new + self.known + self.plain;
        let count = count.min(total);
        let (new, known) = ((self.new * count).div_ceil(total), self.known * count / total);
        Mix { new, known, plain: count - new - known }
    }
}

/// How many starts a late round adds at displaced roots, where the usual ones have stopped looking.
fn displaced_starts(hjm: &Hjm) -> usize {
    match hjm.states() - hjm.factors {
        0 | 1 => 0,
        2 => 1,
        _ => 5,
    }
}

/// Goes on from the end of a climb, in charts that are turned anew as it goes. A ridge of one chart need not be one of
/// another. `None` if that gains nothing.
fn off_ridges(chart: &Chart, from: &Climb) -> Option<Climb> {
    let further = |climb: &Climb| {
        let (turned, point) = chart.around(&climb.point)?;
        let mut local = Climb { point, inverse_hessian: None, saddle: None, ..climb.clone() };
        local.advance(&turned, 12 * local.point.len(), ROUGH, true);
        let point = turned.unturned(&local.point)?;
        let next = Climb { point, inverse_hessian: None, saddle: None, converged: false, ..local };
        (next.merit > climb.merit + 0.02 && chart.confirms(&next.point, next.log_likelihood)).then_some(next)
    };
    std::iter::successors(further(from), further).take(12).last()
}

pub(super) struct Hunt<'a> {
    starts: Starts<'a>,
    search: Search<'a>,
    generator: ChaCha8Rng,
    /// The starts of the next round.
    waiting: Vec<Vec<f64>>,
    /// How many more starts it may draw, if they are counted out.
    allowance: Option<usize>,
    /// The height of its record, and the round in which it set that.
    record: (f64, usize),
    /// The height at which it last took up the leader of each sibling.
    heard: Vec<f64>,
    /// The sketches and the plain starts that it has climbed from.
    sketched: Vec<Draft>,
    plain: Vec<Vec<f64>>,
}

impl<'a> Hunt<'a> {
    /// A search from the `peaks` of smaller models and from `given` starts. `None` if the data allow no other start.
    pub fn new(
        context: &'a Context,
        chart: &'a Chart,
        peaks: &'a Peaks,
        given: &[Vec<f64>],
    ) -> Result<Option<Hunt<'a>>> {
        let (hjm, blocks) = (chart.hjm, chart.hjm.blocks.as_deref().unwrap_or_default());
        let compiled = |sizes: &Vec<usize>| {
            Ok((Hjm::new(&Model::from_blocks(sizes, hjm.factors)?)?, peaks.get(sizes).map_or(&[][..], Vec::as_slice)))
        };
        let mut smaller = nested_blocks(blocks, hjm.factors);
        smaller.pop();
        let (smallest, others) = (smaller.first(), smaller.iter().skip(1).filter(|sizes| peaks.contains_key(*sizes)));
        let Some(regression) = Regression::new(chart).and_then(Regression::stabilised) else { return Ok(None) };
        let nested = smallest.into_iter().chain(others).map(compiled).collect::<Result<_>>()?;
        let (starts, mut search) = (Starts { context, chart, regression, nested }, Search::new(chart));
        let stream = blocks.iter().fold(0u64, |stream, &size| stream.wrapping_mul(31).wrapping_add(size as u64));
        search.floors = starts.parents();
        Ok(Some(Hunt {
            waiting: [given, &search.floors].concat(),
            starts,
            search,
            generator: generator(context.estimator.seed, stream),
            allowance: context.estimator.starts,
            record: (f64::NEG_INFINITY, 0),
            heard: Vec::new(),
            sketched: Vec::new(),
            plain: Vec::new(),
        }))
    }

    /// What the other models may take from this one.
    pub fn offer(&self) -> Sibling<'a> {
        Sibling { chart: self.starts.chart, leaders: self.search.leaders(1.0).into_iter().take(3).cloned().collect() }
    }

    pub fn starts_so_far(&self) -> usize {
        self.search.climbs.len()
    }

    /// Takes the leaders to their ends, and returns the best.
    pub fn finish(&mut self) -> Option<Outcome> {
        self.search.pursue(|climb| off_ridges(self.starts.chart, climb));
        self.search.finish()
    }

    /// The one round that a Markov model needs.
    pub fn markov(&mut self) {
        self.add_first_step();
        let Hunt { starts, generator, waiting, .. } = self;
        let count = self.allowance.unwrap_or(8);
        waiting.extend((waiting.len()..count).filter_map(|_| starts.draw(generator, |g| starts.fresh(g))));
        self.search.race(std::mem::take(waiting));
    }

    /// Adds the concentrated estimate of a Markov model, if it has one, as a start of the filter.
    fn add_first_step(&mut self) -> Option<()> {
        let Starts { context, chart, regression, .. } = &self.starts;
        let sample = Sample::new(&context.frame.filled(context.panel)?, 1)
            .filter(|_| chart.all_states() == chart.hjm.factors)?;
        let chart = Chart { sample: &sample, is_exact: true, ..context.chart(chart.hjm) };
        let guess = regression.coordinates(&chart, self.starts.random_shape(&chart, &mut self.generator)?).to_vec();
        let moving = concentrated_coordinates(&chart, &guess);
        self.waiting.push(Outcome::on_slice(&chart, &[guess], &moving)?.best.point);
        Some(())
    }

    /// Whether it still draws starts of its own. It waits longer for a new record where few climbs have come to the
    /// last one, and where no sibling could bring it one. It waits longest with two extra states, where maxima are
    /// already many but rounds are still cheap.
    fn is_active(&self, round: usize, siblings: &[&Sibling]) -> bool {
        let hjm = self.starts.chart.hjm;
        let arrivals = self.search.climbs.iter().filter(|climb| climb.merit > self.record.0 - 1.0).count();
        let patience = match hjm.states() - hjm.factors {
            2 => 7,
            _ if arrivals < 3 || siblings.is_empty() => 5,
            _ => 3,
        };
        self.allowance.map_or(round < MOST_ROUNDS && round <= self.record.1 + patience, |left| left > 0)
    }

    /// The leaders of `siblings` that have risen since it last heard of them.
    fn news<'b>(&mut self, siblings: &[&'b Sibling]) -> Vec<(&'b Chart<'b>, &'b Climb)> {
        self.heard.resize(siblings.len(), f64::NEG_INFINITY);
        let risen = siblings.iter().zip(&mut self.heard).filter_map(|(sibling, heard)| {
            let best = sibling.leaders.first().filter(|best| best.merit > *heard + NEWS)?;
            *heard = best.merit;
            Some((sibling.chart, best))
        });
        risen.collect()
    }

    /// Runs one round of a non-Markov model. Returns whether there was anything to do.
    pub fn round(&mut self, round: usize, siblings: &[&Sibling]) -> bool {
        let (is_active, hjm) = (self.is_active(round, siblings), self.starts.chart.hjm);
        let news = if round < MOST_ROUNDS + 2 && self.allowance.is_none() { self.news(siblings) } else { Vec::new() };
        if !is_active && news.is_empty() && self.waiting.is_empty() {
            return false;
        }
        let mix = Mix::usual(hjm.states() - hjm.factors);
        let mut mix = mix.within(if is_active { self.allowance.unwrap_or(usize::MAX) } else { 0 });
        let Hunt { starts, generator, waiting, search, sketched, plain, .. } = self;
        let (leaders, carried) = (search.leaders(0.5), waiting.len());
        if leaders.is_empty() || siblings.is_empty() {
            (mix.new, mix.known) = (mix.new + mix.known / 2, mix.known - mix.known / 2);
        }

        let mut known: Vec<Kind> =
            news.iter().map(|(chart, best)| Kind::Borrowed { chart, point: &best.point, roams: true }).collect();
        let count = mix.known.max(known.len().min(2)).max(known.len() / 2);
        let others = (known.len()..(mix.known * 4).div_ceil(3)).filter_map(|_| some_sibling(siblings, generator));
        // Late records are mostly at the roots of the leader, or come from new dynamics.
        let roams = round < 2;
        known.extend(others.map(|(chart, point)| Kind::Borrowed { chart, point, roams }));
        known.extend(vec![Kind::Own { roams }; mix.known]);
        // Sketches at displaced roots are lower at first, so they are not ranked against the others.
        let wanted = if is_active && !roams && self.allowance.is_none() { displaced_starts(hjm) } else { 0 };
        let lenders = (0..wanted).filter_map(|_| some_sibling(siblings, generator));
        let displaced = lenders.map(|(chart, point)| Kind::Displaced { chart, point }).collect();
        let weight = Draft::WEIGHTS[generator.random_range(0..Draft::WEIGHTS.len())];
        for (kinds, count) in [(vec![Kind::New; 3 * mix.new], mix.new), (known, count), (displaced, wanted)] {
            waiting.extend(starts.sketches(&kinds, count, &leaders, sketched, weight, generator));
        }
        let higher = news.iter().filter(|(_, best)| best.merit > self.record.0 + RECORD);
        waiting.extend(higher.filter_map(|(chart, best)| starts.merged(chart, &best.point)));
        for turn in round * mix.plain..(round + 1) * mix.plain {
            let start = starts.plain(turn, &leaders, if round < 3 { siblings } else { &[] }, generator);
            let start = start.filter(|start| !plain.contains(start));
            plain.extend(start.clone());
            waiting.extend(start);
        }
        if let Some(left) = &mut self.allowance {
            let count = mix.new + mix.known + mix.plain;
            let fresh = (waiting.len() - carried..count).filter_map(|_| starts.draw(generator, |g| starts.fresh(g)));
            waiting.extend(fresh);
            *left -= count;
        }

        search.chase(std::mem::take(waiting));
        if let Some(best) = search.climbs.first().filter(|best| best.merit > self.record.0 + RECORD) {
            self.record = (best.merit, round);
        }
        true
    }
}
