//! A search from many starts, which spends its evaluations on those that might still pass the best.
//!
//! Each local search depends on its start alone, and results are gathered in the order of the starts. So the outcome
//! is the same on any number of threads.

use super::{LocalSearch, ObjectiveFunction, TUNING};
use crate::numeric::Complex;
use crate::parallel;
use crate::sorting::Sort;

/// What a search found.
pub(crate) struct Outcome {
    pub best: LocalSearch,
    /// The distinct maxima, the highest first, each with the number of starts that reached it.
    pub maxima: Vec<(LocalSearch, usize)>,
    /// The best point and those of the next few values, finished or not.
    pub leading: Vec<Vec<f64>>,
    pub starts: usize,
}

impl Outcome {
    /// A short local search from the maximum of almost the same data, with what `start` remembers of its curvature.
    pub fn resumed(function: &dyn ObjectiveFunction, mut best: LocalSearch) -> Option<Outcome> {
        let budget = if best.inverse_hessian.is_some() { 10 } else { 30 } * best.point.len();
        best.advance(function, budget, TUNING.tolerance, false);
        best.enforce(function);
        let is_usable = best.is_feasible && function.confirms(&best.point, best.value);
        is_usable.then(|| Outcome {
            maxima: vec![(best.clone(), 1)],
            leading: vec![best.point.clone()],
            starts: 1,
            best,
        })
    }
}

/// The first of each distinct value among sorted searches, at least `apart` from the one before.
pub(crate) fn distinct(searches: &[LocalSearch], apart: f64) -> impl Iterator<Item = &LocalSearch> {
    let mut last = f64::INFINITY;
    searches.iter().filter(move |search| (search.merit < last - apart).then(|| last = search.merit).is_some())
}

impl LocalSearch {
    fn might_pass(&self, merit: f64) -> bool {
        !self.is_finished && self.merit + self.expected_gain > merit
    }

    /// Runs one batch of iterations, and judges by its gain what is left. Little is expected of a search that is in
    /// the basin of one of the `known` maxima.
    fn run_batch(&mut self, function: &dyn ObjectiveFunction, known: &[(f64, Vec<Complex>)]) {
        let (before, is_first, length) = (self.merit, self.evaluations == 0, TUNING.batch * self.point.len().max(20));
        self.advance(function, length, TUNING.loose_tolerance, true);
        self.signature = function.signature(&self.point);
        let size = |root: Complex| root.re.hypot(root.im);
        let is_near = |(&a, &b): (&Complex, &Complex)| size(a - b) < TUNING.same_basin * (size(a) + size(b) + 2.0);
        let is_following = self.signature.as_ref().is_some_and(|own| {
            known.iter().any(|(merit, other)| self.merit < *merit && own.iter().zip(other).all(is_near))
        });
        let gain = (self.merit - before).abs();
        self.expected_gain = match self.evaluations / length {
            _ if is_first => TUNING.first_expected_gain,
            batches if batches >= TUNING.most_batches => 0.0,
            _ if is_following => gain,
            _ => TUNING.gain_ratio * gain + (20.0 * gain).min(TUNING.plateau_gain),
        };
    }
}

pub(crate) struct Multistart<'a> {
    function: &'a (dyn ObjectiveFunction + Sync),
    /// Every local search so far, the best first.
    pub searches: Vec<LocalSearch>,
    /// The last best point that was confirmed.
    confirmed: Vec<f64>,
}

impl<'a> Multistart<'a> {
    pub fn new(function: &'a (dyn ObjectiveFunction + Sync)) -> Multistart<'a> {
        Multistart { function, searches: Vec::new(), confirmed: Vec::new() }
    }

    /// Adds `starts`, and runs batches. After each, those of all rounds go on that might still pass the best.
    pub fn round(&mut self, starts: Vec<Vec<f64>>) {
        let function = self.function;
        self.searches.extend(starts.into_iter().filter_map(|start| LocalSearch::new(function, start)));
        for _ in 0..TUNING.batches_in_round {
            let best = self.searches.iter().find(|run| run.evaluations > 0).map_or(f64::NEG_INFINITY, |run| run.merit);
            let ended = self.searches.iter().filter(|run| run.is_finished || run.merit == best);
            let known: Vec<_> = ended.filter_map(|run| Some((run.merit, run.signature.clone()?))).collect();
            let running: Vec<&mut LocalSearch> = self.searches.iter_mut().filter(|run| run.might_pass(best)).collect();
            if running.is_empty() {
                break;
            }
            in_parallel(running, &|run| run.run_batch(function, &known));
            self.sort();
        }
    }

    /// Replaces each of the first few distinct searches near the top by what `further` makes of it.
    pub fn improve(&mut self, further: &(dyn Fn(&LocalSearch) -> Option<LocalSearch> + Sync)) {
        let (best, mut last) = (self.searches.first().map_or(0.0, |run| run.merit), f64::INFINITY);
        let near = self.searches.iter_mut().take_while(|run| run.merit > best - TUNING.recentred_gap);
        let apart = near.filter(|run| (run.merit < last - 2.0).then(|| last = run.merit).is_some());
        in_parallel(apart.take(TUNING.recentred).collect(), &|run| {
            further(run).into_iter().for_each(|better| *run = better)
        });
        self.sort();
    }

    fn sort(&mut self) {
        self.searches.sort_with(&|a, b| b.merit.total_cmp(&a.merit));
        while let Some(best) = self.searches.first().filter(|best| best.point != self.confirmed) {
            match self.function.confirms(&best.point, best.value) {
                true => self.confirmed.clone_from(&best.point),
                false => drop(self.searches.remove(0)),
            }
        }
        // Only the leading and the promising searches are ever resumed, and a Hessian is most of their memory.
        let best = self.searches.first().map_or(0.0, |run| run.merit);
        self.searches.iter_mut().skip(8).filter(|run| !run.might_pass(best)).for_each(|run| run.inverse_hessian = None);
    }

    /// Takes the two leading searches to their end, and returns the best point within the bounds. It is no lower than
    /// any of `floors` that is within them.
    pub fn finish(mut self, floors: &[Vec<f64>]) -> Option<Outcome> {
        let (function, best) = (self.function, self.searches.first().map_or(0.0, |run| run.merit));
        let is_contender = |(i, run): &(usize, &mut LocalSearch)| *i == 0 || (!run.converged && run.merit > best - 5.0);
        let contenders = self.searches.iter_mut().enumerate().filter(is_contender).map(|(_, run)| run).take(2);
        in_parallel(contenders.collect(), &|run| run.conclude(function, TUNING.final_evaluations * run.point.len()));
        self.sort();
        let is_usable = |run: &LocalSearch| run.is_feasible && function.confirms(&run.point, run.value);
        let found = self.searches.iter_mut().find_map(|run| {
            run.enforce(function);
            is_usable(run).then(|| run.clone())
        });
        let least = found.as_ref().map_or(f64::NEG_INFINITY, |run| run.merit + TUNING.same_maximum);
        let floors = floors.iter().filter(|_| function.restriction_count() == 0);
        let higher = floors.filter_map(|point| LocalSearch::new(function, point.clone()));
        let higher = higher.filter(|floor| floor.merit > least && is_usable(floor));
        let best = higher.max_by(|a, b| a.merit.total_cmp(&b.merit)).or(found)?;
        let others = distinct(&self.searches, 1.0).filter(|run| run.merit < best.merit - 1.0).take(3);
        let leading = std::iter::once(&best).chain(others).map(|run| run.point.clone()).collect();
        Some(Outcome { maxima: self.maxima(&best), leading, starts: self.searches.len(), best })
    }

    /// The distinct maxima: a search that ended at each, and how many did. `best` counts as ended.
    fn maxima(&self, best: &LocalSearch) -> Vec<(LocalSearch, usize)> {
        let (mut maxima, same) = (vec![(best.clone(), 0)], TUNING.same_maximum);
        let below = self.searches.iter().filter(|run| run.merit < best.merit + same);
        for run in below.filter(|run| run.converged || run.merit > best.merit - same) {
            match maxima.last_mut().filter(|last| last.0.merit - run.merit < same) {
                Some(last) => last.1 += 1,
                None => maxima.push((run.clone(), 1)),
            }
        }
        maxima
    }
}

fn in_parallel(searches: Vec<&mut LocalSearch>, work: &(dyn Fn(&mut LocalSearch) + Sync)) {
    let searches = Vec::from_iter(searches.into_iter().map(std::sync::Mutex::new));
    parallel::map(searches.len(), &|k| searches[k].lock().into_iter().for_each(|mut own| work(&mut own)));
}
