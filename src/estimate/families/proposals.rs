//! The kinds of start of a model with free blocks: random ones, surrogates, and variations of known maxima.

use rand::{Rng, RngExt};

use super::perturbation::{add_fast_root, embedded, mutate, perturb_spillover};
use super::regression::Regression;
use super::surrogate::{Candidate, spanning_shape};
use crate::estimate::maximise::Problem;
use crate::model::hjm::{Coordinates, HjmFamily, RegularParameters};
use crate::model::random_roots;
use crate::numeric::{Var, column, generator, log_uniform, to_vec};
use crate::parallel;
use crate::search::TUNING;
use crate::sorting::Sort;

/// Where the dynamics of a surrogate come from. Unless it `roams`, it keeps the roots of one of the best points.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// A random draw.
    New,
    /// One of the best points so far.
    Own { roams: bool },
    /// A maximum of another model with as many states.
    Borrowed { roams: bool },
    /// Any of those maxima, at the roots of the best point with one of them drawn anew.
    Displaced,
}

pub(super) struct Proposals {
    pub family: HjmFamily,
    pub regression: Regression,
    /// The smaller models that this one nests, the smallest first, with their maxima.
    pub nested: Vec<(HjmFamily, Vec<RegularParameters>)>,
    /// Other models with as many states, with their maxima.
    pub peers: Vec<(HjmFamily, Vec<Vec<f64>>)>,
    /// Whether some starts get a historical root that is too fast for the data to show.
    pub has_fast_roots: bool,
}

impl Proposals {
    /// Draws until a start has a likelihood.
    pub fn draw<R: Rng>(
        &self,
        problem: &Problem,
        generator: &mut R,
        make: impl Fn(&mut R) -> Option<Coordinates>,
    ) -> Option<Vec<f64>> {
        problem.task.estimator.monitor.check().ok()?;
        (0..60).find_map(|_| self.family.join(&make(generator)?).filter(|start| problem.admits(start)))
    }

    pub fn random_shape(&self, family: &HjmFamily, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let ordered = family.ordered()?;
        let is_wide = self.has_fast_roots && self.family.hjm.states() > family.hjm.factors;
        let fastest = if is_wide { 0.8 * ordered.high } else { 3.0 };
        Some(ordered.coordinates(&random_roots(ordered.count, fastest.max(0.2), generator)))
    }

    /// Random roots and the dynamics of least squares, in the smallest nested model; then shocks to the other states.
    pub fn fresh(&self, generator: &mut impl Rng) -> Option<Coordinates> {
        let smallest = self.nested.first().map_or(&self.family, |nested| &nested.0);
        let mut coordinates = self.regression.coordinates(smallest, self.random_shape(smallest, generator)?);
        if !self.nested.is_empty() {
            let point = smallest.point(&Var::vector(&smallest.join(&coordinates)?))?;
            coordinates = self.family.coordinates(&embedded(&self.family, &point)?)?;
        }
        if !coordinates.spillover.is_empty() {
            perturb_spillover(&mut coordinates, &self.family, 0, generator)?;
            if self.has_fast_roots && generator.random_bool(0.7) {
                add_fast_root(&mut coordinates, &self.family, generator);
            }
        }
        Some(coordinates)
    }

    /// A maximum of a nested model as a point of this one, with its first root at least `least`.
    pub fn inherited(&self, nested: &HjmFamily, maximum: &RegularParameters, least: f64) -> Option<Coordinates> {
        let mut point = nested.hjm.point_of_regular(maximum)?;
        if point.values[0] < least {
            let (mut coordinates, mut roots) = (nested.coordinates(&point)?, to_vec(&point.values));
            roots[0] = least;
            coordinates.shape = column(nested.ordered()?.coordinates(&roots));
            point = nested.point(&Var::vector(&nested.join(&coordinates)?))?;
        }
        self.family.coordinates(&embedded(&self.family, &point)?)
    }

    /// The best maximum of each of the largest nested models, with its first root at least `least` if that is given.
    pub fn parents(&self, least: Option<f64>) -> Vec<Vec<f64>> {
        let most = self.nested.last().map(|(nested, _)| nested.hjm.states());
        let start = |(nested, maxima): &(HjmFamily, Vec<RegularParameters>)| {
            self.family.join(&self.inherited(
                nested,
                maxima.first()?,
                least.or(self.family.ordered().map(|ordered| ordered.low))?,
            )?)
        };
        self.nested.iter().filter(|(nested, _)| Some(nested.hjm.states()) == most).filter_map(start).collect()
    }

    fn offspring(&self, generator: &mut impl Rng) -> Option<Coordinates> {
        // The larger models and their better maxima are drawn more often.
        let (nested, maxima) = favouring_first(&self.nested.iter().rev().collect::<Vec<_>>(), generator)?;
        let maximum = favouring_first(&maxima.iter().collect::<Vec<_>>(), generator)?;
        let mut coordinates = self.inherited(nested, maximum, log_uniform(generator, 0.005, 0.1))?;
        perturb_spillover(&mut coordinates, &self.family, nested.hjm.states() - nested.hjm.factors, generator)?;
        if self.has_fast_roots && generator.random_bool(0.5) {
            add_fast_root(&mut coordinates, &self.family, generator);
        }
        Some(coordinates)
    }

    /// Roots that span the yields, from random ones.
    fn new_shape(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        spanning_shape(&self.family, self.random_shape(&self.family, generator)?, generator)
    }

    /// A maximum of one of the peers.
    fn some_peer(&self, generator: &mut impl Rng) -> Option<(&HjmFamily, &[f64])> {
        let (family, maxima) = self.peers.get(generator.random_range(0..self.peers.len().max(1)))?;
        Some((family, favouring_first(&maxima.iter().collect::<Vec<_>>(), generator)?))
    }

    /// A start from a surrogate of some kind, at roots that are new or those of one of the `best` points.
    fn candidate(&self, kind: Kind, best: &[&[f64]], weight: f64, generator: &mut impl Rng) -> Option<Candidate> {
        let own = &self.family;
        let ((lender, point), shape) = match kind {
            Kind::New => {
                let shape = match favouring_first(best, generator).filter(|_| generator.random_bool(0.6)) {
                    Some(point) => self.interior_shape(point, generator.random_bool(0.25))?,
                    None => self.new_shape(generator)?,
                };
                return Candidate::fresh(own, self.regression.coordinates(own, shape), weight, generator);
            }
            Kind::Own { roams } => {
                let point = favouring_first(best, generator)?;
                let shape = match generator.random_range(0..if roams { 5 } else { 3 }) {
                    0 | 1 => {
                        let rough = own.borrowed(column(self.interior_shape(point, false)?), own, point)?;
                        return Candidate::varied(own, rough, weight, generator);
                    }
                    2 => self.interior_shape(favouring_first(best, generator)?, generator.random_bool(0.4))?,
                    _ => self.new_shape(generator)?,
                };
                ((own, point), shape)
            }
            Kind::Borrowed { roams } => {
                let shape = match best.first().filter(|_| !roams || generator.random_bool(0.5)) {
                    Some(point) => self.interior_shape(point, false)?,
                    None => self.new_shape(generator)?,
                };
                (self.some_peer(generator)?, shape)
            }
            Kind::Displaced => (self.some_peer(generator)?, self.displaced_shape(best.first()?, generator)?),
        };
        Candidate::adapted(own, own.borrowed(column(shape), lender, point)?, weight)
    }

    /// The roots of a point, off their bounds. With `fastest`, the last is next to its upper bound.
    fn interior_shape(&self, point: &[f64], fastest: bool) -> Option<Vec<f64>> {
        let ordered = self.family.ordered()?;
        let mut roots = to_vec(&ordered.roots(&Var::vector(&point[..ordered.count])));
        roots[0] = roots[0].max(0.003);
        let last = roots.last_mut()?;
        *last = if fastest { 0.97 * ordered.high } else { last.min(0.97 * ordered.high) };
        Some(ordered.coordinates(&roots))
    }

    /// The roots of a point with one drawn anew. The yields hardly tell where the fastest is, so maxima differ most
    /// in that one, and it is often moved without regard to them.
    fn displaced_shape(&self, point: &[f64], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let ordered = self.family.ordered()?;
        let mut roots = to_vec(&ordered.roots(&Var::vector(&self.interior_shape(point, false)?)));
        let (last, is_blind) = (roots.len() - 1, generator.random_bool(0.55));
        let moved = if is_blind { last } else { generator.random_range(0..=last) };
        let (least, most) = match moved {
            _ if is_blind && roots[last] > 0.67 * ordered.high => (0.05 * ordered.high, 0.67 * ordered.high),
            _ if is_blind => (0.33 * ordered.high, 2.0 * ordered.high),
            _ if moved == last => (0.7, 60.0),
            0 => (0.01, 0.3),
            _ => (0.1, 2.0),
        };
        roots[moved] = log_uniform(generator, least, most).min(0.97 * ordered.high);
        roots.sort_by(f64::total_cmp);
        let shape = ordered.coordinates(&roots);
        if is_blind { Some(shape) } else { spanning_shape(&self.family, shape, generator) }
    }

    /// The candidates from a surrogate of each of `kinds`, the most promising first.
    pub fn candidates(&self, kinds: &[Kind], best: &[&[f64]], weight: f64, seed: u64) -> Vec<Candidate> {
        let candidate = |k: usize| self.candidate(kinds[k], best, weight, &mut generator(seed, k as u64));
        let mut all: Vec<Candidate> = parallel::filter_map(kinds.len(), &candidate);
        all.sort_with(&|a, b| b.value.total_cmp(&a.value));
        all
    }

    /// A start without a surrogate. Each kind takes its turn, and a fresh start stands in for one that has none.
    pub fn plain(&self, problem: &Problem, turn: usize, best: &[&[f64]], generator: &mut impl Rng) -> Option<Vec<f64>> {
        let is_non_markov = self.family.hjm.states() > self.family.hjm.factors;
        let start = match turn % 4 {
            3 if !best.is_empty() && is_non_markov => self.draw(problem, generator, |generator| {
                let mut coordinates = self.family.split(favouring_first(best, generator)?)?;
                mutate(&mut coordinates, &self.family, generator).map(|()| coordinates)
            }),
            1 if !self.has_fast_roots => None,
            _ => self.draw(problem, generator, |generator| self.offspring(generator)),
        };
        start.or_else(|| self.draw(problem, generator, |generator| self.fresh(generator)))
    }
}

/// Whether a candidate is worth a search beside those that have been `tried`.
pub(super) fn is_novel(candidate: &Candidate, tried: &[Candidate]) -> bool {
    let alike = || tried.iter().filter(|other| other.resembles(candidate));
    alike().count() < TUNING.alike && alike().all(|other| other.start != candidate.start)
}

/// One of `items`, the more likely the earlier it is.
fn favouring_first<T: Copy>(items: &[T], generator: &mut impl Rng) -> Option<T> {
    items.get((generator.random::<f64>().powi(2) * items.len() as f64) as usize).copied()
}
