//! A search from many starts, which spends its evaluations on the climbs that lead.
//!
//! Each climb depends on its start alone, and results are gathered in the order of the starts. So the outcome is the
//! same on any number of threads.

use rayon::prelude::*;

use super::Memory;
use super::climb::{Climb, Landscape, ROUGH, Slice, TOLERANCE};
use super::lap::Footprint;
use crate::numeric::{Mat, Var};

/// Climbs whose log-likelihoods are closer than this count as one maximum.
const SAME: f64 = 0.05;

/// What a search found.
pub(super) struct Outcome {
    pub best: Climb,
    /// The distinct maxima, the highest first, each with the number of starts that reached it.
    pub maxima: Vec<(Climb, usize)>,
    /// The best point and those of the next few heights, finished or not.
    pub leaders: Vec<Vec<f64>>,
    pub starts: usize,
}

impl Outcome {
    /// Races `starts` and finishes the best, with only the coordinates in `moving` free. The others are those of the
    /// first start.
    pub fn on_slice(whole: &dyn Landscape, starts: &[Vec<f64>], moving: &[usize]) -> Option<Outcome> {
        let slice = Slice { whole, origin: starts.first()?, moving: moving.to_vec() };
        let mut search = Search::new(&slice);
        search.floors = starts.iter().map(|start| moving.iter().map(|&i| start[i]).collect()).collect();
        search.race(search.floors.clone());
        let mut outcome = search.finish()?;
        for climb in outcome.maxima.iter_mut().map(|maximum| &mut maximum.0).chain([&mut outcome.best]) {
            climb.point = slice.whole_point(&climb.point);
            climb.inverse_hessian.take_if(|_| moving.len() < climb.point.len());
        }
        outcome.leaders = outcome.leaders.iter().map(|point| slice.whole_point(point)).collect();
        Some(outcome)
    }

    /// A short climb from the maximum of almost the same data.
    pub fn resumed(landscape: &dyn Landscape, start: Vec<f64>, memory: &Memory) -> Option<Outcome> {
        let (n, mut best) = (start.len(), Climb::new(landscape, start)?);
        if memory.inverse_hessian.len() == n * n && memory.multipliers.len() == best.multipliers.len() {
            best.inverse_hessian = Some(Mat::from_column_slice(n, n, &memory.inverse_hessian));
            best.multipliers.clone_from(&memory.multipliers);
        }
        best.advance(landscape, 10 * n, ROUGH, false);
        best.enforce(landscape);
        (best.is_feasible && landscape.confirms(&best.point, best.log_likelihood)).then(|| Outcome {
            maxima: vec![(best.clone(), 1)],
            leaders: vec![best.point.clone()],
            starts: 1,
            best,
        })
    }
}

pub(super) struct Search<'a> {
    pub landscape: &'a dyn Landscape,
    /// Every climb so far, the best first.
    pub climbs: Vec<Climb>,
    /// Points below which the search must not end.
    pub floors: Vec<Vec<f64>>,
}

impl<'a> Search<'a> {
    pub fn new(landscape: &'a dyn Landscape) -> Search<'a> {
        Search { landscape, climbs: Vec::new(), floors: Vec::new() }
    }

    /// Races climbs from `starts`: all for a while, the better third for longer, and the best few for longer still.
    /// Then the two leaders of all races so far go on.
    pub fn race(&mut self, starts: Vec<Vec<f64>>) {
        let landscape = self.landscape;
        let unit = starts.first().map_or(0, Vec::len).max(20);
        let mut field: Vec<Climb> = starts.into_par_iter().filter_map(|start| Climb::new(landscape, start)).collect();
        let count = field.len();
        for (leaders, budget) in [(count, 8 * unit), (count.div_ceil(3), 12 * unit), (count.div_ceil(8), 30 * unit)] {
            let running: Vec<&mut Climb> = field.iter_mut().filter(|climb| !climb.is_finished).take(leaders).collect();
            running.into_par_iter().with_max_len(1).for_each(|climb| climb.advance(landscape, budget, ROUGH, true));
            field.sort_by(|a, b| b.merit.total_cmp(&a.merit));
        }
        self.climbs.extend(field);
        self.sort();
        let height = self.climbs.first().map_or(0.0, |climb| climb.merit);
        let near = self.climbs.iter_mut().take(2).filter(|climb| !climb.is_finished && climb.merit > height - 20.0);
        near.collect::<Vec<_>>().into_par_iter().for_each(|climb| climb.advance(landscape, 30 * unit, ROUGH, true));
        self.sort();
    }

    /// Climbs from `starts` in laps. After each, those of all the chases so far go on that might still pass the leader.
    pub fn chase(&mut self, starts: Vec<Vec<f64>>) {
        let landscape = self.landscape;
        self.climbs.par_extend(starts.into_par_iter().filter_map(|start| Climb::new(landscape, start)));
        for _ in 0..6 {
            let best = self.climbs.iter().find(|climb| climb.evaluations > 0).map_or(f64::NEG_INFINITY, |c| c.merit);
            let ended = self.climbs.iter().filter(|climb| climb.is_finished || climb.merit == best);
            let known: Vec<Footprint> = ended.filter_map(|climb| climb.footprint.clone()).collect();
            let running: Vec<&mut Climb> = self.climbs.iter_mut().filter(|climb| climb.might_pass(best)).collect();
            if running.is_empty() {
                break;
            }
            running.into_par_iter().with_max_len(1).for_each(|climb| climb.lap(landscape, &known));
            self.sort();
        }
    }

    /// Replaces each of the first few distinct climbs near the top by what `further` makes of it.
    pub fn pursue(&mut self, further: impl Fn(&Climb) -> Option<Climb> + Sync) {
        let (best, mut last) = (self.climbs.first().map_or(0.0, |climb| climb.merit), f64::INFINITY);
        let near = self.climbs.iter_mut().take_while(|climb| climb.merit > best - 60.0);
        let distinct = near.filter(|climb| (climb.merit < last - 2.0).then(|| last = climb.merit).is_some());
        distinct.take(7).collect::<Vec<_>>().into_par_iter().with_max_len(1).for_each(|climb| {
            if let Some(better) = further(climb) {
                *climb = better;
            }
        });
        self.sort();
    }

    fn sort(&mut self) {
        self.climbs.sort_by(|a, b| b.merit.total_cmp(&a.merit));
        while self.climbs.first().is_some_and(|best| !self.landscape.confirms(&best.point, best.log_likelihood)) {
            self.climbs.remove(0);
        }
        // Only leaders and hopeful climbs are ever resumed, and a Hessian is most of the memory of a climb.
        let best = self.climbs.first().map_or(0.0, |climb| climb.merit);
        let rest = self.climbs.iter_mut().skip(8).filter(|climb| climb.hope.is_infinite() || !climb.might_pass(best));
        rest.for_each(|climb| climb.inverse_hessian = None);
    }

    /// The best climb of each distinct height, at least `apart` from the one before.
    pub fn leaders(&self, apart: f64) -> Vec<&Climb> {
        let mut leaders: Vec<&Climb> = Vec::new();
        for climb in &self.climbs {
            if leaders.last().is_none_or(|last| last.merit - climb.merit > apart) {
                leaders.push(climb);
            }
        }
        leaders
    }

    /// Takes the two leading climbs to their end, and returns the best point within the bounds.
    pub fn finish(&mut self) -> Option<Outcome> {
        let (landscape, best) = (self.landscape, self.climbs.first()?.merit);
        let budget = 100 * self.climbs[0].point.len();
        let contenders: Vec<&mut Climb> = self
            .climbs
            .iter_mut()
            .enumerate()
            .filter(|(i, c)| *i == 0 || (!c.converged && c.merit > best - 5.0))
            .map(|c| c.1)
            .take(2)
            .collect();
        contenders.into_par_iter().for_each(|climb| climb.conclude(landscape, budget));
        self.sort();
        let is_usable = |climb: &Climb| climb.is_feasible && landscape.confirms(&climb.point, climb.log_likelihood);
        let found = self.climbs.iter_mut().find_map(|climb| {
            climb.enforce(landscape);
            is_usable(climb).then(|| climb.clone())
        });
        let least = found.as_ref().map_or(f64::NEG_INFINITY, |climb| climb.merit + SAME);
        let floors = self.floors.iter().filter_map(|point| Climb::new(landscape, point.clone()));
        let higher = floors.filter(|floor| floor.merit > least && is_usable(floor));
        let best = higher.max_by(|a, b| a.merit.total_cmp(&b.merit)).or(found)?;
        let others = self.leaders(1.0).into_iter().filter(|climb| climb.merit < best.merit - 1.0).take(3);
        let leaders = std::iter::once(&best).chain(others).map(|climb| climb.point.clone()).collect();
        Some(Outcome { maxima: self.maxima(&best), leaders, starts: self.climbs.len(), best })
    }

    /// The distinct maxima: a climb that ended at each, and how many did. `best` counts as ended.
    fn maxima(&self, best: &Climb) -> Vec<(Climb, usize)> {
        let mut maxima = vec![(best.clone(), 0)];
        let below = self.climbs.iter().filter(|climb| climb.merit < best.merit + SAME);
        for climb in below.filter(|climb| climb.converged || climb.merit > best.merit - SAME) {
            match maxima.last_mut().filter(|last| last.0.merit - climb.merit < SAME) {
                Some(last) => last.1 += 1,
                None => maxima.push((climb.clone(), 1)),
            }
        }
        maxima
    }
}

/// Moves onto its bound each coordinate that ends next to one, where that costs nothing. `bounds` gives coordinates,
/// each with the nearest value at which it is on a bound. Returns those that now are.
pub(super) fn settle_on_bounds(landscape: &dyn Landscape, climb: &mut Climb, bounds: &[(usize, f64)]) -> Vec<usize> {
    // A bound is a stationary point of its coordinate, so a climb that starts on one stays there even where it should not.
    for &(index, bound) in bounds {
        let mut inside = climb.point.clone();
        inside[index] = bound + 0.01;
        if (climb.point[index] - bound).abs() < 0.005
            && landscape
                .evaluate(&Var::vector(&inside))
                .is_some_and(|(value, _)| value[0] > climb.log_likelihood + TOLERANCE)
        {
            let mut freed = Climb { point: inside, inverse_hessian: None, ..climb.clone() };
            freed.advance(landscape, 20 * freed.point.len(), TOLERANCE, true);
            freed.enforce(landscape);
            if freed.is_feasible && freed.log_likelihood > climb.log_likelihood {
                *climb = freed;
            }
        }
    }
    let mut held = Vec::new();
    for &(index, bound) in
        bounds.iter().filter(|(index, bound)| (climb.point[*index] - bound).abs() < 0.1).collect::<Vec<_>>()
    {
        let mut origin = climb.point.clone();
        origin[index] = bound;
        let slice = Slice {
            whole: landscape,
            origin: &origin,
            moving: (0..origin.len()).filter(|i| *i != index && !held.contains(i)).collect(),
        };
        let Some(mut trial) = Climb::new(&slice, slice.start()) else { continue };
        let is_no_worse =
            |trial: &Climb| trial.is_feasible && trial.log_likelihood > climb.log_likelihood - 10.0 * TOLERANCE;
        if !is_no_worse(&trial) && trial.log_likelihood > climb.log_likelihood - 1.0 {
            trial.multipliers.clone_from(&climb.multipliers);
            trial.inverse_hessian =
                climb.inverse_hessian.as_ref().map(|h| h.select_rows(&slice.moving).select_columns(&slice.moving));
            trial.advance(&slice, 60, TOLERANCE, false);
        }
        if is_no_worse(&trial) {
            (climb.point, climb.log_likelihood) = (slice.whole_point(&trial.point), trial.log_likelihood);
            held.push(index);
        }
    }
    held
}
