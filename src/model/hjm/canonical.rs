//! The canonical models of a typed one, and the way back from their estimates to its own parameters.
//!
//! However a model is written, its volatility is that of a model with free blocks, or of the free companion form. Those
//! have coordinates that suit a search. Their maxima are the first starts of the typed model.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::likeness::Likeness;
use super::roles::Role;
use super::{Hjm, Point};
use crate::algebra::{Matrix, Symbol};
use crate::error::{Result, Warning, WarningKind};
use crate::numeric::{Var, generator};
use crate::parallel;
use crate::realization::{Certificate, Model, Verdict};
use crate::sorting::Sort;

/// The random shapes from which a match is sought, in rounds of so many.
const ROUNDS: u64 = 4;
const TRIES: u64 = 2;
/// A volatility or a constant of 1000% a year, and a speed or a ratio of a thousand.
const MOST_RATE: f64 = 10.0;
const MOST_VALUE: f64 = 1e3;
/// Among shapes whose volatilities are under this, none is plainer than another.
const PLAIN_VOLATILITY: f64 = 0.05;

pub(crate) struct Canonical {
    pub hjm: Arc<Hjm>,
    /// Whether the typed model identifies as many parameters, and so holds an open part of this one.
    pub is_filled: bool,
    /// The proof that the typed model holds all of it. It is sought when it is first needed.
    proof: OnceLock<Option<Certificate>>,
}

/// A shape of a typed model, and how far its volatility is from another.
pub(crate) struct Match {
    pub shape: Vec<f64>,
    pub distance: f64,
}

impl Match {
    pub fn is_exact(&self) -> bool {
        self.distance < Likeness::EXACT
    }
}

impl Hjm {
    /// The block vectors that nest it at some order of its roots. Past one history state, only the written order.
    fn nesting_blocks(&self) -> Vec<Vec<usize>> {
        let written: Vec<usize> = match &self.model.base {
            Some(base) if base.is_real() => base.blocks.iter().map(|block| block.states()).collect(),
            Some(_) => return Vec::new(),
            None => vec![1; self.states()],
        };
        let turns = if self.states() - self.factors <= 1 && !self.keeps_order { written.len() } else { 1 };
        let turned = |turn: usize| written.iter().cycle().skip(turn).take(written.len()).copied().collect();
        let mut all: Vec<Vec<usize>> = (0..turns).map(turned).collect();
        all.sort();
        all.dedup();
        all
    }

    pub fn may_oscillate(&self) -> bool {
        self.model.factors.iter().any(|factor| factor.degree() > 1)
    }

    /// The block models, and then the companion form if this model fills that and is not written so.
    pub fn canonical_models(&self) -> Result<Vec<Canonical>> {
        let (n, own) = (self.states(), &self.model.own);
        let is_companion =
            own.c0 == Matrix::eye(1, n) && own.observability(n) == Matrix::identity(n) && !self.has_spare();
        let companion = (self.may_oscillate() && !is_companion).then(|| Model::free_companion(n, self.factors));
        let companion = companion.filter(|own| own.as_ref().is_ok_and(|own| own.parameters.len() <= self.identified));
        let canonical = |model: Result<Model>| {
            let hjm = Arc::new(Hjm::new(&model?)?);
            Ok(Canonical { is_filled: hjm.model.parameters.len() <= self.identified, hjm, proof: OnceLock::new() })
        };
        let blocks = if self.factors <= n { self.nesting_blocks() } else { Vec::new() };
        blocks.iter().map(|sizes| Model::from_blocks(sizes, self.factors)).chain(companion).map(canonical).collect()
    }

    /// The parameters that are far larger than any estimate with a meaning. They have run off towards a model that this
    /// way of writing has only as a limit, such as one with a zero or a repeated root.
    pub fn runaway(&self, named: &BTreeMap<String, f64>) -> Vec<String> {
        let most = |name: &str| match self.names.iter().zip(&self.roles).find(|own| own.0.name() == name) {
            Some((_, role)) if !role.is_volatility() => MOST_VALUE,
            _ => MOST_RATE,
        };
        named
            .iter()
            .filter(|(name, value)| self.blocks.is_none() && value.abs() > most(name))
            .map(|own| own.0.clone())
            .collect()
    }

    /// The warning for [`Hjm::runaway`].
    pub fn at_a_limit(&self, named: &BTreeMap<String, f64>) -> Option<Warning> {
        let names = Some(self.runaway(named).join(", ")).filter(|own| !own.is_empty())?;
        let message = format!(
            "the estimate is near a limit of this model, as where a root is zero or two roots meet. So the size of {names} has \
             no meaning, though yields and prices do. Hold a root with --set, or use a model with a zero or a repeated root."
        );
        Some(Warning::new(WarningKind::Identification, message))
    }

    /// Whether the roots at a shape increase in the order in which they are written.
    pub fn is_ordered(&self, shape: &[f64]) -> bool {
        self.base_at(&self.values(&Var::vector(shape))).is_some_and(|[.., rates, _]| rates.as_slice().is_sorted())
    }
}

impl Canonical {
    fn proof(&self, typed: &Hjm) -> Option<&Certificate> {
        let sought =
            || self.hjm.model.nest_in(&typed.model).ok().filter(|own| own.verdict == Verdict::Nested)?.certificate;
        self.proof.get_or_init(|| self.is_filled.then(sought)?).as_ref()
    }

    /// The shape that the proof gives to a point. The parameters that it leaves free keep those of `start`.
    fn through_the_proof(&self, typed: &Hjm, point: &Point, start: &[f64]) -> Option<Vec<f64>> {
        let (proof, mut known) = (self.proof(typed)?, self.hjm.parameters(&self.hjm.normalized(point))?.named);
        let free = typed.values(&Var::vector(start));
        known.extend(typed.names.iter().zip(free.iter()).map(|(name, &value)| (format!("{name}_outer"), value)));
        for (name, square) in &proof.square_roots {
            known.insert(name.clone(), square.value(&|own| known.get(own.name()).copied())?.max(0.0).sqrt());
        }
        let value = |(name, &free): (&Symbol, &f64)| {
            proof
                .parameter_map
                .get(name.name())
                .map_or(Some(free), |own| own.value(&|own| known.get(own.name()).copied()))
        };
        Some(typed.shape(&typed.names.iter().zip(free.iter()).map(value).collect::<Option<Vec<_>>>()?))
    }

    /// The shapes of `typed` whose volatility is nearest to that of a point of this model, the best first.
    ///
    /// Least squares from random shapes find moderate values, and need no proof. Where they fail, as when roots nearly
    /// merge, the map of the proof gives the start.
    pub fn matches(&self, typed: &Hjm, point: &Point, seed: u64) -> Vec<Match> {
        let target = [&point.a, &point.c0, &point.b].map(Var::to_mat);
        let Some(likeness) = Likeness::new(typed, target.each_ref()) else { return Vec::new() };
        let nearest = |start: Vec<f64>| likeness.nearest(start).map(|(shape, distance)| Match { shape, distance });
        let random = |k: u64| typed.random_shape(4.0, 0.03, &mut generator(seed, 100 + k));
        let size = |own: &Match| {
            let values = typed.values(&Var::vector(&own.shape));
            let volatilities = typed.roles.iter().zip(values.iter()).filter(|own| own.0.is_volatility());
            volatilities.fold(PLAIN_VOLATILITY, |most, own| own.1.abs().max(most))
        };
        let is_plain = |own: &Match| own.is_exact() && size(own) == PLAIN_VOLATILITY;
        let (mut all, is_best) = (Vec::new(), |own: &Match| own.is_exact() && typed.is_ordered(&own.shape));
        for round in 0..ROUNDS {
            all.extend(parallel::filter_map(TRIES as usize, &|k| nearest(random(round * TRIES + k as u64))));
            if all.iter().any(|own| is_plain(own) && (is_best(own) || typed.may_oscillate())) {
                break;
            }
        }

        if !all.iter().any(Match::is_exact) {
            all.extend(self.through_the_proof(typed, point, &random(0)).and_then(nearest));
        }
        // A root near zero may need a huge volatility in one order of the roots, and not in another.
        let speeds = Vec::from_iter((0..typed.roles.len()).filter(|&i| typed.roles[i].on_diagonal_of_a));
        if let Some(found) =
            all.iter().min_by(|a, b| a.distance.total_cmp(&b.distance)).filter(|_| !all.iter().any(is_plain))
        {
            let turned = |(turn, sign): (usize, f64)| {
                let plain = |(role, &value): (&Role, &f64)| {
                    if role.is_volatility() && value.abs() > PLAIN_VOLATILITY { 0.01 * sign } else { value }
                };
                let mut start = Vec::from_iter(typed.roles.iter().zip(&found.shape).map(plain));
                speeds
                    .iter()
                    .zip(speeds.iter().cycle().skip(turn))
                    .for_each(|(&to, &from)| start[to] = found.shape[from]);
                nearest(start)
            };
            all.extend(Vec::from_iter(
                (1..speeds.len()).flat_map(|turn| [(turn, 1.0), (turn, -1.0)]).filter_map(turned),
            ));
        }
        // A root of zero is only approached, so its matches are near and not exact.
        let near = all.iter().filter(|own| own.distance < 100.0 * Likeness::EXACT);
        let least = near.map(size).fold(f64::INFINITY, f64::min);
        all.retain(|own| size(own) < 2.0 * least);
        all.sort_with(&|a, b| {
            is_best(b)
                .cmp(&is_best(a))
                .then(a.distance.max(Likeness::EXACT).total_cmp(&b.distance.max(Likeness::EXACT)))
        });
        all
    }

    /// The warning for a typed model that ends below this one. `gap` says by how much.
    pub fn shortfall(&self, typed: &Hjm, gap: &str) -> Warning {
        let name = self.hjm.model.name();
        let message = match self.proof(typed) {
            Some(_) => format!(
                "this model nests {name}, which has {gap}. So the search has missed the best estimate. Use that model, or try more --starts."
            ),
            None => format!(
                "{name} has no more parameters than this model identifies, and has {gap}. Either the way this model is written excludes that estimate, or the search has missed it."
            ),
        };
        Warning::new(WarningKind::Maxima, message)
    }
}
