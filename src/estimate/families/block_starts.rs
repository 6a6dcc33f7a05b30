//! The starts of a model with free blocks.
//!
//! A Markov model needs random starts until two agree. Any other starts from the maxima of the smaller models that it
//! nests, so it cannot score below them, and then draws rounds of starts for as long as they gain.

use std::sync::Arc;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::proposals::{Kind, Proposals, is_novel};
use super::regression::{Regression, with_blocks};
use super::surrogate::Candidate;
use crate::error::Result;
use crate::estimate::maximise::{Problem, Rounds, Starts, Task, maximise};
use crate::estimate::{BlockMaxima, Method};
use crate::model::hjm::{HjmFamily, RegularParameters};
use crate::model::{Parameterisation, Restrictions};
use crate::numeric::{Var, generator};
use crate::search::{LocalSearch, TUNING, distinct};
use crate::sorting::Sort;

/// The smaller block vectors with the same roots that `blocks` nests, the smallest first.
fn nested_blocks(blocks: &[usize], factors: usize) -> Vec<Vec<usize>> {
    let mut all = blocks.iter().fold(vec![Vec::new()], |all: Vec<Vec<usize>>, &most| {
        all.iter().flat_map(|start| (1..=most).map(move |size| [start.as_slice(), &[size]].concat())).collect()
    });
    all.retain(|sizes| sizes.iter().sum::<usize>() >= factors && sizes != blocks);
    all.sort_on(&|sizes| sizes.iter().sum::<usize>());
    all
}

/// The leading maxima of a model with free blocks.
pub(super) fn block_maxima(task: &Task, family: &HjmFamily) -> Result<Vec<RegularParameters>> {
    if let Some(known) = family.hjm.blocks.as_ref().and_then(|blocks| task.known.get(blocks)) {
        return Ok(known.clone());
    }
    let regular = |point: &[f64]| family.hjm.regular_parameters(&family.point(&Var::vector(point))?);
    Ok(maximise(task, Arc::new(family.clone()))?.leading().filter_map(regular).collect())
}

/// The coordinates of maxima, off the bounds of the roots.
pub(super) fn coordinates_of(family: &HjmFamily, maxima: &[RegularParameters]) -> Vec<Vec<f64>> {
    let coordinates = |maximum: &RegularParameters| {
        let mut point = family.join(&family.coordinates(&family.hjm.point_of_regular(maximum)?)?)?;
        family.ordered().inspect(|ordered| ordered.move_off_bounds(&mut point));
        Some(point)
    };
    maxima.iter().filter_map(coordinates).collect()
}

/// The estimate of a Markov model with observed principal components (Li, Ye and Yu 2016, IV.C.1), on the panel with
/// its holes filled.
fn concentrated(task: &Task, markov: &HjmFamily, starts: usize) -> Option<RegularParameters> {
    let (mut task, panel) = (task.clone(), task.moments.filled(&task.panel)?);
    task.panel = Arc::new(panel);
    (task.estimator.method, task.estimator.starts) = (Method::default(), Some(starts));
    (task.errors, task.known, task.estimator.earlier) = (None, Arc::default(), None);
    let family =
        HjmFamily { restrictions: Restrictions::default(), is_exact: true, is_diagonal: false, ..markov.clone() };
    block_maxima(&task, &family).ok()?.into_iter().next()
}

struct BlockRounds {
    proposals: Proposals,
    generator: ChaCha8Rng,
    round: usize,
    /// How many more starts it may draw, if they are counted out.
    allowance: Option<usize>,
    /// The best value so far, and the round that reached it.
    record: (f64, usize),
    /// The candidates and the plain starts that have been searched from.
    tried: Vec<Candidate>,
    plain: Vec<Vec<f64>>,
}

impl Rounds for BlockRounds {
    fn next(&mut self, problem: &Problem, so_far: &[LocalSearch]) -> Option<Vec<Vec<f64>>> {
        let BlockRounds { proposals, generator, round, allowance, record, tried, plain } = self;
        if let Some(best) = so_far.first().filter(|best| best.merit > record.0 + TUNING.record) {
            *record = (best.merit, *round);
        }
        let history = (proposals.family.hjm.states() - proposals.family.hjm.factors).min(3);
        let (mut mix, patience) = match proposals.has_fast_roots {
            true if history == 3 && proposals.peers.is_empty() => (TUNING.round[2], TUNING.lone_patience),
            true => (TUNING.round[history - 1], TUNING.patience[history]),
            false if proposals.family.restrictions.short_memory => ([0, 0, 0, TUNING.short_round], TUNING.patience[0]),
            false => ([0, 0, 0, TUNING.short_round * history], TUNING.patience[history].min(history + 1)),
        };
        match allowance {
            Some(0) => return None,
            Some(left) => {
                let (total, count) = (mix[0] + mix[1] + mix[3], (mix[0] + mix[1] + mix[3]).min(*left));
                let (new, known) = ((mix[0] * count).div_ceil(total), mix[1] * count / total);
                (mix, *left) = ([new, known, 0, count - new - known], *left - count);
            }
            None if *round >= TUNING.most_rounds || *round >= record.1 + patience => return None,
            None => {}
        }
        let dimension = proposals.family.dimension();
        let best: Vec<&[f64]> = distinct(so_far, TUNING.record).take(6).map(|run| &run.point[..dimension]).collect();
        let ([mut new, mut known, displaced, count], roams) = (mix, *round < 2);
        let borrowed = if proposals.peers.is_empty() { 0 } else { (4 * known).div_ceil(3) };
        if best.is_empty() || borrowed == 0 {
            (new, known) = (new + known / 2, known - known / 2);
        }
        let weight = TUNING.mean_error_weights[generator.random_range(0..TUNING.mean_error_weights.len())];
        let of_known = [vec![Kind::Borrowed { roams }; borrowed], vec![Kind::Own { roams }; known]].concat();
        // Surrogates at displaced roots are lower at first, so they are not ranked against the others.
        let of_displaced = vec![Kind::Displaced; if roams { 0 } else { displaced }];
        let mut starts = Vec::new();
        for (kinds, wanted) in [(vec![Kind::New; 3 * new], new), (of_known, known), (of_displaced, displaced)] {
            let enough = starts.len() + wanted;
            for candidate in proposals.candidates(&kinds, &best, weight, generator.random()) {
                if starts.len() < enough && is_novel(&candidate, tried) && problem.has_objective(&candidate.start) {
                    starts.push(candidate.start.clone());
                    tried.push(candidate);
                }
            }
        }
        // Starts that are counted out are all drawn, also where a surrogate has given none.
        let count = if allowance.is_some() { new + known + count - starts.len() } else { count };
        for turn in *round * count..(*round + 1) * count {
            let start = proposals.plain(problem, turn, &best, generator).filter(|start| !plain.contains(start));
            plain.extend(start.clone());
            starts.extend(start);
        }
        *round += 1;
        Some(starts)
    }
}

/// More random starts, for as long as only one has reached the best maximum.
struct UntilConfirmed {
    proposals: Proposals,
    generator: ChaCha8Rng,
    rounds_left: usize,
}

impl Rounds for UntilConfirmed {
    fn next(&mut self, problem: &Problem, so_far: &[LocalSearch]) -> Option<Vec<Vec<f64>>> {
        let [best, second, ..] = so_far else { return so_far.is_empty().then(Vec::new).filter(|_| self.spend()) };
        (second.merit < best.merit - TUNING.same_maximum && self.spend()).then_some(())?;
        let UntilConfirmed { proposals, generator, .. } = self;
        Some((0..TUNING.starts).filter_map(|_| proposals.draw(problem, generator, |g| proposals.fresh(g))).collect())
    }
}

impl UntilConfirmed {
    fn spend(&mut self) -> bool {
        self.rounds_left.checked_sub(1).map(|left| self.rounds_left = left).is_some()
    }
}

/// The maxima of the smaller models that `family` nests, the smallest first. After an earlier fit, that fit stands in
/// for them. Short memory excludes the Markov origin, so the models in between would be no floors.
fn nested(task: &Task, family: &HjmFamily, is_refit: bool) -> Result<Vec<(HjmFamily, Vec<RegularParameters>)>> {
    let mut smaller = nested_blocks(family.hjm.blocks.as_deref().unwrap_or_default(), family.hjm.factors);
    let (mut task, mut nested) = (task.relaxed(), Vec::new());
    if is_refit || family.restrictions.short_memory || task.method().search.is_some() {
        smaller.truncate(1);
    }
    for sizes in smaller {
        let family = with_blocks(family, &sizes)?;
        let maxima = match task.method().search {
            _ if is_refit => Vec::new(),
            Some(_) if family.hjm.states() == family.hjm.factors => {
                Vec::from_iter(concentrated(&task, &family, TUNING.starts))
            }
            _ => Vec::new(),
        };
        let maxima = if maxima.is_empty() && !is_refit { block_maxima(&task, &family)? } else { maxima };
        Arc::make_mut(&mut task.known).insert(sizes, maxima.clone());
        nested.push((family, maxima));
    }
    Ok(nested)
}

/// The other models with as many states that have been searched.
fn peers(known: &BlockMaxima, family: &HjmFamily) -> Result<Vec<(HjmFamily, Vec<Vec<f64>>)>> {
    let is_peer = |sizes: &Vec<usize>| {
        sizes.iter().sum::<usize>() == family.hjm.states() && Some(sizes) != family.hjm.blocks.as_ref()
    };
    let peer = |(sizes, maxima): (&Vec<usize>, &Vec<RegularParameters>)| {
        with_blocks(family, sizes)
            .map(|peer| (coordinates_of(&peer, maxima), peer))
            .map(|(points, peer)| (peer, points))
    };
    known.iter().filter(|(sizes, _)| is_peer(sizes)).map(peer).collect()
}

pub(super) fn starts(
    family: &HjmFamily,
    problem: &Problem,
    regression: Regression,
    mut points: Vec<Vec<f64>>,
) -> Result<Starts> {
    let (task, blocks) = (&problem.task, family.hjm.blocks.as_deref().unwrap_or_default());
    let (method, is_markov) = (task.method(), family.hjm.states() == family.hjm.factors);
    let stream = blocks.iter().fold(0u64, |stream, &size| stream.wrapping_mul(31).wrapping_add(size as u64));
    let mut generator = generator(task.estimator.seed, stream);
    let is_relaxed = method.is_relaxed() && !family.is_diagonal;
    let is_refit = !points.is_empty();
    if !is_relaxed && !is_refit {
        points = coordinates_of(family, &block_maxima(&task.relaxed(), &with_blocks(family, blocks)?)?);
    }
    let has_fast_roots = !is_markov && is_relaxed && !method.is_regularised();
    let peers = if has_fast_roots { peers(&task.known, family)? } else { Vec::new() };
    let mut nested = nested(task, family, is_refit || !is_relaxed)?;
    if let Some((smallest, maxima)) = nested.first_mut().filter(|_| method.lower_bound.is_some() && !is_refit) {
        let mut bounded = task.relaxed();
        bounded.estimator.method.lower_bound.clone_from(&method.lower_bound);
        *maxima = block_maxima(&bounded, smallest)?;
    }
    let proposals = Proposals { family: family.clone(), regression, nested, peers, has_fast_roots };
    points.extend(proposals.parents(None));
    if method.search.is_some() {
        // At the origin a history state decays at the rate of its root. Near zero, no search can move from there.
        points.extend(proposals.parents(Some(TUNING.least_origin_root)));
        points.dedup();
    }
    if is_markov {
        let count = if method.search.is_some() { TUNING.starts } else { 1 };
        points.extend(coordinates_of(family, concentrated(task, family, count).as_slice()));
    }
    points.retain(|point| problem.has_objective(point));
    if method.search.is_some() && !points.is_empty() {
        return Ok(Starts { points, ..Starts::default() });
    }
    if is_markov || !is_relaxed {
        // A parameter such as phi may not exist at the maxima without restrictions, so some starts are always new.
        let usual = if method.lower_bound.is_some() { TUNING.bounded_starts } else { TUNING.starts };
        let count = task.estimator.starts.unwrap_or(usual).saturating_sub(points.len());
        let count = if is_relaxed { count } else { count.max(2) };
        points.extend((0..count).filter_map(|_| proposals.draw(problem, &mut generator, |g| proposals.fresh(g))));
        let rounds: Box<dyn Rounds> =
            Box::new(UntilConfirmed { proposals, generator, rounds_left: TUNING.confirming_rounds });
        let rounds = Some(rounds).filter(|_| is_markov && task.estimator.starts.is_none());
        return Ok(Starts { points, rounds, ..Starts::default() });
    }
    let (allowance, record) = (task.estimator.starts, (f64::NEG_INFINITY, 0));
    let rounds =
        BlockRounds { proposals, generator, round: 0, allowance, record, tried: Vec::new(), plain: Vec::new() };
    Ok(Starts { points, rounds: Some(Box::new(rounds)), ..Starts::default() })
}
