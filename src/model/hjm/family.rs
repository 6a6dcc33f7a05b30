//! The coordinates in which the likelihood of an HJM model is searched.
//!
//! The state is turned so that its first entries are the principal components of the model's yields, one a factor,
//! and the others are what those leave of the curve. It is centred on the mean of the data. There the historical
//! dynamics of the components and their volatility hardly depend on the roots, and nothing is singular where roots
//! merge or at a Markov origin. The prices of risk are whatever gives the components those dynamics.

use std::ops::Range;
use std::sync::Arc;

use super::point::process;
use super::{Coordinates, Hjm, Point, Unspanned, memory};
use crate::filter::{Affine, Dynamics};
use crate::model::bounds::noise_from;
use crate::model::layout::{PERCENT, Reader};
use crate::model::{
    Bounds, CoordinatePrior, Curve, Evaluated, Named, OrderedRoots, Parameterisation, Pricing, Restrictions,
    SampleMoments, TermStructure,
};
use crate::numeric::{Complex, Mat, Var, block, column, eye, padded};

/// How far apart the loadings of two states are held, relative to their size, where the maturities cannot tell them apart.
const RIDGE: f64 = 1e-4;
/// A repeated first root stays this far from zero, where `kinf` would be infinite.
const NEAR_ZERO: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct HjmFamily {
    pub hjm: Arc<Hjm>,

    pub moments: Arc<SampleMoments>,
    pub bounds: Bounds,
    pub restrictions: Restrictions,
    /// The number of unspanned history states.
    pub history: usize,
    /// The number of hidden factors. Each is like a macro series that is never observed.
    pub hidden: usize,
    /// The weights of the components.
    pub weights: Mat,
    /// Whether the components are observed without error.
    pub is_exact: bool,
    /// Whether the error of each maturity has a variance of its own.
    pub is_diagonal: bool,
    /// A further change of the state, and its inverse, which [`HjmFamily::around`] makes.
    pub turn: Option<[Mat; 2]>,
}

/// What depends on the roots alone.
pub(super) struct Basis {
    pub values: Var,
    /// With the direction of the drift as its drift, and no shocks.
    pub pricing: Pricing,
    pub b: Var,
    /// The yield loadings of the state, and last of the drift.
    pub loadings: Var,
    /// The inverse of the triangle that makes those orthonormal.
    pub whitener: Var,
    /// From the regular state to that of the search, and back.
    pub map: Var,
    pub back: Var,
}

/// A point of the search, worked out.
pub(super) struct Geometry {
    pub basis: Basis,
    pub b: Var,
    /// The centre in the regular state, and last the size of the drift.
    pub centre: Var,
    pub yields: Affine,
    /// The volatility of the components, and what the prices of risk add to their matrix and drift.
    pub volatility: Var,
    pub premium: Affine,
    pub coordinates: Coordinates<Var>,
    /// With a unit root, the shift of the state that lasts.
    pub lasting: Option<Var>,
    /// For a typed model with short memory, how its history states decay.
    pub decay: Option<Var>,
    pub sigma: Var,
    pub shocks: Var,
    pub physical: Dynamics,
}

impl Basis {
    /// In the state of the search: the risk-neutral drift as a function of the centre, and the risk-neutral matrix.
    pub fn risk_neutral(&self) -> (Var, Var) {
        let (neutral, n) = (&self.pricing.dynamics, self.map.nrows());
        let pushed = &self.map * &neutral.matrix.beside(&neutral.drift);
        let matrix = &pushed.part(0..n, 0..n) * &self.back;
        (pushed, matrix)
    }
}

impl HjmFamily {
    pub fn macros(&self) -> usize {
        self.moments.series.nrows() - self.moments.maturities.len()
    }

    /// The states that have shocks of their own and move no yield.
    pub fn driven(&self) -> usize {
        self.hidden + self.macros()
    }

    pub fn all_states(&self) -> usize {
        self.hjm.states() + self.history + self.driven()
    }

    /// The coordinates that a change of the hidden factors could take over. These have no constant, unit shocks that no
    /// other state shares, a lower-triangular matrix, and no loadings on history states.
    fn normalising_hidden(&self) -> Vec<usize> {
        let (m, driven, first) = (self.hjm.factors, self.driven(), self.hjm.states() + self.history);
        let (reversion, shared) = (self.dynamics().start, self.noise().end + self.history);
        let of_factor = |i: usize| {
            let columns = (m..first).chain(first + i + 1..first + self.hidden).chain([self.all_states()]);
            let own = (i..driven).map(move |row| shared + driven * m + row * (row + 1) / 2 + i);
            columns
                .map(move |j| reversion + j * (m + driven) + m + i)
                .chain((0..m).map(move |j| shared + j * driven + i))
                .chain(own)
        };
        (0..self.hidden).flat_map(of_factor).collect()
    }

    pub fn ordered(&self) -> Option<OrderedRoots> {
        let (blocks, Bounds { min_root, max_root, min_gap, .. }) = (self.hjm.blocks.as_ref()?, self.bounds.clone());
        let low = if blocks[0] > 1 && min_root == 0.0 { NEAR_ZERO } else { min_root };
        Some(OrderedRoots { count: blocks.len(), low, high: max_root, gap: min_gap })
    }

    pub fn exact(&self) -> Option<&Mat> {
        self.is_exact.then_some(&self.weights)
    }

    /// How many coordinates the shape has, and how many shocks have free loadings.
    fn sizes(&self) -> (usize, usize) {
        let typed = (self.hjm.names.len(), 0);
        self.ordered().map_or(typed, |ordered| (ordered.count, self.hjm.factors))
    }

    /// Where the historical matrix and drift are among the coordinates.
    pub fn dynamics(&self) -> Range<usize> {
        let ((shape, free), n, m) = (self.sizes(), self.hjm.states(), self.hjm.factors);
        let start = shape + 1 + free * (free + 1) / 2 + (n - m) * free;
        start..start + (m + self.driven()) * (self.all_states() + 1)
    }

    /// Where the errors are.
    pub fn noise(&self) -> Range<usize> {
        let start = self.dynamics().end;
        start..start + if self.is_diagonal { self.moments.maturities.len() } else { 1 }
    }

    /// Whether the spillover is searched through the decay of the history states.
    pub(super) fn places_decay(&self) -> bool {
        self.restrictions.short_memory && self.hjm.blocks.is_some() && self.hjm.states() > self.hjm.factors
    }

    /// The coordinates that are zero where a history state is at the bound of short memory.
    pub fn memory(&self) -> Vec<usize> {
        let (end, count) = (self.dynamics().start, self.hjm.states() - self.hjm.factors);
        let spanned = (end - count.min(end)..end).filter(|_| self.places_decay());
        let unspanned = (self.noise().end..).take(if self.restrictions.short_memory { self.history } else { 0 });
        spanned.chain(unspanned).collect()
    }

    fn read(&self, vector: &Var) -> Coordinates<Var> {
        let (n, m, driven, mut reader) = (self.hjm.states(), self.hjm.factors, self.driven(), Reader::new(vector));
        let (shape, free) = self.sizes();
        Coordinates {
            shape: reader.matrix(shape, 1),
            level: reader.matrix(1, 1),
            volatility: reader.triangle(free),
            spillover: reader.matrix(n - m, free),
            reversion: reader.matrix(m + driven, self.all_states()),
            drift: reader.matrix(m + driven, 1),
            noise: reader.matrix(self.noise().len(), 1),
            forgetting: reader.matrix(self.history, 1),
            macro_shared: reader.matrix(driven, m),
            macro_own: if driven > 0 { reader.triangle(driven) } else { Var::zeros(0, 0) },
        }
    }

    /// The parts of a point, with the restrictions worked into them.
    pub fn split(&self, vector: &[f64]) -> Option<Coordinates> {
        let vector = Var::vector(vector);
        let is_plain = self.restrictions == Restrictions::default();
        Some(if is_plain { self.read(&vector) } else { self.geometry(&vector)?.coordinates }.numbers())
    }

    pub(super) fn basis(&self, shape: &Var) -> Option<Basis> {
        let (n, m) = (self.hjm.states(), self.hjm.factors);
        let values = self.ordered().map_or_else(|| self.hjm.values(shape), |ordered| ordered.roots(shape));
        let [matrix, rate, drift, b] = self.hjm.regular.call(&values)?;
        let pricing =
            Pricing { dynamics: Dynamics { drift, matrix, covariance: Var::zeros(n, n) }, rate, period: None };
        let terms = pricing.yield_terms(&self.moments.maturities)?;
        let loadings = terms.loadings.beside(&terms.expected);
        let triangle = loadings.above(&loadings.column_norms(RIDGE)).triangle()?;
        let (whitener, mut map) = (triangle.inverted()?, &Var::from(&self.weights) * &terms.loadings);
        if n > m {
            // The other states complete the components to a basis that is orthonormal in the yields.
            map = map.above(&triangle.part(m..n, 0..n));
            map = &(&map * &whitener.part(0..n, 0..n)).transposed().triangle()?.inverted()?.transposed() * &map;
        }
        if let Some([turn, _]) = &self.turn {
            map = &Var::from(turn) * &map;
        }
        Some(Basis { values, pricing, b, loadings, whitener, back: map.inverted()?, map })
    }

    /// The convexity of the yields, and the whitened centre that would fit their mean best.
    pub(super) fn best_centre(&self, basis: &Basis, b: &Var) -> Option<(Var, Var)> {
        let dynamics = Dynamics {
            drift: Var::zeros(b.nrows(), 1),
            matrix: basis.pricing.dynamics.matrix.clone(),
            covariance: b.gram(),
        };
        let convexity = Pricing { dynamics, ..basis.pricing.clone() }.yield_terms(&self.moments.maturities)?.convexity;
        let target = &convexity + &block(&self.moments.mean, 0..convexity.len(), 0..1).into();
        Some((convexity, (&(&target.transposed() * &basis.loadings) * &basis.whitener).transposed()))
    }

    /// From the state of the search, in which macro series are standardised, to the one in which they are not.
    fn macro_units(&self) -> Affine {
        let (first, offset) = (self.all_states() - self.macros(), self.moments.maturities.len());
        let entry =
            |i: usize, plain: f64, of: &dyn Fn(usize) -> f64| if i < first { plain } else { of(i - first + offset) };
        let scales = (0..self.all_states()).map(|i| entry(i, 1.0, &|j| self.moments.deviation[j] / PERCENT));
        Affine {
            constant: column((0..self.all_states()).map(|i| entry(i, 0.0, &|j| self.moments.mean[j]))).into(),
            matrix: Var::from(column(scales)).diagonal_matrix(),
        }
    }

    pub(super) fn geometry(&self, vector: &Var) -> Option<Geometry> {
        let (n, m, total, mut c) = (self.hjm.states(), self.hjm.factors, self.all_states(), self.read(vector));
        let basis = self.basis(&c.shape)?;
        let (pushed, neutral) = basis.risk_neutral();
        if self.places_decay() {
            c.spillover = memory::short_spillover(&neutral, &c.spillover)?;
        }
        if self.restrictions.short_memory {
            let speed = |u: f64| Restrictions::LEAST_DECAY + u * u;
            c.forgetting = c.forgetting.each(|_, u| (speed(u).ln(), 2.0 * u / speed(u)));
        }
        let (b, volatility, spread, mut shocks);
        if self.hjm.blocks.is_some() {
            (volatility, spread) = (c.volatility.scaled(PERCENT), Var::from(eye(m)).above(&c.spillover));
            shocks = &spread * &volatility;
            b = &basis.back * &shocks;
        } else {
            (b, shocks) = (basis.b.clone(), &basis.map * &basis.b);
            volatility = shocks.top(m);
            spread = &shocks * &volatility.inverted()?;
        }
        let (convexity, best) = self.best_centre(&basis, &b)?;
        let centre = &basis.whitener * &best.plus(PERCENT, &c.level.placed((n, 0), (n + 1, 1)));
        let yields = Affine {
            constant: &(&basis.loadings * &centre) - &convexity,
            matrix: &basis.loadings.part(0..convexity.len(), 0..n) * &basis.back,
        };

        let spillover = || spread.part(m..n, 0..m);
        let is_bounded_apart = self.restrictions.short_memory && n > m && !self.places_decay();
        let decay = is_bounded_apart.then(|| memory::decay(&neutral, &spillover()));
        let mut lasting = None;
        if self.restrictions.unit_root {
            let shift = self.lasting_shift(&neutral, &spillover(), &yields.matrix)?;
            c.reversion = &c.reversion - &(&c.reversion * &shift).placed((0, 0), c.reversion.shape());
            lasting = Some(shift);
        }
        let (matrix, drift) = (neutral.placed((0, 0), (n, total)), &pushed * &centre);
        let premium = Affine {
            matrix: &c.reversion.top(m) - &matrix.top(m),
            constant: &c.drift.top(m).scaled(PERCENT) - &drift.top(m),
        };
        let (mut matrix, mut drift) = (&matrix + &(&spread * &premium.matrix), &drift + &(&spread * &premium.constant));
        if total > n {
            let (history, driven) = (self.history, self.driven());
            let pull =
                padded(&eye(history), (0, 0), (history, total)) - padded(&eye(history), (0, n), (history, total));
            let forgetting = &c.forgetting.each(|_, u| (u.exp(), u.exp())).diagonal_matrix() * &pull.into();
            matrix = matrix.above(&forgetting).above(&c.reversion.part(m..m + driven, 0..total));
            drift = drift.placed((0, 0), (n + history, 1)).above(&c.drift.part(m..m + driven, 0..1).scaled(PERCENT));
            shocks = shocks
                .placed((0, 0), (n + history, m + driven))
                .above(&c.macro_shared.beside(&c.macro_own).scaled(PERCENT));
        }
        let physical = Dynamics { drift, matrix, covariance: shocks.gram() };
        Some(Geometry {
            basis,
            b,
            centre,
            yields: yields.widened(total),
            volatility,
            premium,
            sigma: noise_from(&c.noise, self.bounds.noise()),
            coordinates: c,
            lasting,
            decay,
            shocks,
            physical,
        })
    }

    /// The change of the state when the first component alone has risen and all the history states have come to rest.
    /// Its first entry is one.
    fn lasting_shift(&self, neutral: &Var, spillover: &Var, loadings: &Var) -> Option<Var> {
        let (n, m, total) = (self.hjm.states(), self.hjm.factors, self.all_states());
        let (mut first, mut history) = (Var::from(Mat::identity(m, 1)), Var::zeros(0, 1));
        if n > m {
            // With history states, the first entries are the components after a triangular change.
            first = (&Var::from(&self.weights) * loadings).part(0..m, 0..m).inverted()?.part(0..m, 0..1);
            first = &first * &first.top(1).inverted()?;
            let rows = memory::history_rows(neutral, spillover);
            history = (&rows.part(0..n - m, m..n).inverted()? * &(&rows.part(0..n - m, 0..m) * &first)).scaled(-1.0);
        }
        Some(first.above(&history).above(&first.top(self.history)).placed((0, 0), (total, 1)))
    }

    /// Values that are at most zero where a typed model's risk-neutral matrix is within the bounds, and any
    /// numbered roots increase.
    pub fn root_constraints(&self, matrix: &Var) -> Option<Var> {
        let (n, blocks) = (matrix.nrows(), if self.hjm.keeps_order { self.hjm.root_blocks() } else { &[] });
        let places: Vec<usize> =
            blocks.iter().scan(0, |at, own| Some(std::mem::replace(at, *at + own.states()) * (n + 1))).collect();
        let count = places.len().saturating_sub(1);
        let rates = matrix.gather(places.len(), 1, move |i, _| Some(places[i]));
        let bounds = self.bounds.on_roots(matrix, self.hjm.has_zero_root)?;
        Some(if count == 0 {
            bounds
        } else {
            bounds.above(&(&rates.part(1..count + 1, 0..1) - &rates.top(count)).scaled(10.0))
        })
    }

    /// Two values each for the speed, the frequency and the stability of the historical dynamics. For a typed model,
    /// two each follow for the two bounds on the risk-neutral roots, one for each pair in order, and two for short memory.
    fn constraints(&self, geometry: &Geometry) -> Option<Var> {
        let Geometry { physical, basis, lasting, decay, .. } = geometry;
        // The unit root is moved out of the way of the bounds.
        let matrix = lasting
            .as_ref()
            .map_or(physical.matrix.clone(), |shift| &physical.matrix - &shift.placed((0, 0), physical.matrix.shape()));
        let mut constraints = match self.is_exact {
            true => Var::vector(&[-1.0; 6]),
            false => self.bounds.on_dynamics(&matrix, self.moments.step, !self.restrictions.is_conditional)?,
        };
        if self.hjm.blocks.is_none() {
            constraints = constraints.above(&self.root_constraints(&basis.pricing.dynamics.matrix)?);
        }
        if let Some(decay) = decay {
            let slowness = |root: Complex| (0.3 * (root.re + Restrictions::LEAST_DECAY), 0.3.into());
            constraints = constraints.above(&decay.spectral(2, &[&slowness])?);
        }
        Some(constraints)
    }

    /// From the regular state, with macro series in their own units, to the state of the search.
    pub(super) fn inward(&self, basis: &Basis, centre: &Var) -> Option<Affine> {
        let (n, total) = (self.hjm.states(), self.all_states());
        let constant = (&basis.map * &centre.top(n)).scaled(-1.0).placed((0, 0), (total, 1));
        let inward = Affine { constant, matrix: basis.map.extended(total - n) };
        Some(if self.macros() == 0 { inward } else { self.macro_units().inverted()?.after(&inward) })
    }

    /// The model at a point, in its regular state.
    pub fn point(&self, vector: &Var) -> Option<Point> {
        let (n, total, g) = (self.hjm.states(), self.all_states(), self.geometry(vector)?);
        let (inward, neutral) = (self.inward(&g.basis, &g.centre)?, g.basis.pricing.dynamics);
        let prices = Affine::linear(g.volatility.inverted()?.scaled(-1.0)).after(&g.premium).after(&inward);
        let mut unspanned = Unspanned::none(n, self.hjm.factors);
        if total > n {
            let rest = Affine::linear(self.macro_units().matrix.part(n..total, 0..total));
            let Affine { constant: drift, matrix } =
                rest.after(&Affine { constant: g.physical.drift, matrix: g.physical.matrix }).after(&inward);
            unspanned = Unspanned { macros: self.macros(), drift, matrix, shocks: &rest.matrix * &g.shocks };
        }
        Some(Point {
            values: g.basis.values,
            drift: &neutral.drift * &g.centre.part(n..n + 1, 0..1),
            a: neutral.matrix,
            c0: g.basis.pricing.rate,
            b: g.b,
            lambda1: prices.constant,
            lambda2: prices.matrix,
            sigma: g.sigma,
            unspanned,
        })
    }
}

impl Parameterisation for HjmFamily {
    fn head(&self) -> usize {
        usize::from(self.is_exact)
    }

    fn moments(&self) -> &SampleMoments {
        &self.moments
    }

    fn factors(&self) -> usize {
        self.hjm.factors
    }

    fn dimension(&self) -> usize {
        let driven = self.driven();
        self.noise().end + self.history + driven * self.hjm.factors + driven * (driven + 1) / 2
    }

    fn inert(&self) -> Vec<usize> {
        let rows = if self.restrictions.unit_root { self.hjm.factors + self.driven() } else { 0 };
        let mut all = Vec::from_iter(self.dynamics().take(rows).chain(self.normalising_hidden()));
        all.sort_unstable();
        all.dedup();
        all
    }

    fn spare(&self, point: &[f64]) -> Vec<usize> {
        self.hjm.spare(&point[..self.sizes().0])
    }

    fn priors(&self) -> Vec<CoordinatePrior> {
        CoordinatePrior::all(self.dimension(), self.ordered(), self.noise(), self.bounds.noise())
    }

    fn evaluate(&self, point: &Var, bounded: bool, priced: bool) -> Option<Evaluated> {
        let geometry = self.geometry(point)?;
        let constraints = if bounded { self.constraints(&geometry)? } else { Var::scalar(-1.0) };
        let (n, Geometry { yields, sigma, mut physical, basis, b, centre, .. }) = (self.hjm.states(), geometry);
        let priced = priced.then(|| {
            let Dynamics { drift, matrix, .. } = basis.pricing.dynamics;
            let dynamics = Dynamics { drift: &drift * &centre.part(n..n + 1, 0..1), matrix, covariance: b.gram() };
            let state = Affine { constant: centre.top(n), matrix: basis.back }.widened(self.all_states());
            (Pricing { dynamics, ..basis.pricing }, state)
        });
        let curve = Curve { priced, known: Some((self.moments.maturities.clone(), yields)), bound: None };
        if self.macros() > 0 {
            let units = self.macro_units();
            physical = physical.transformed(&units.matrix, &units.matrix.inverted()?, &units.constant, true);
        }
        Some(Evaluated { process: process(physical, self.macros(), &sigma, self.exact()), curve, constraints })
    }

    fn named(&self, point: &Var) -> Option<Vec<Named>> {
        self.hjm.named(&self.point(point)?, !self.restrictions.unit_root)
    }

    fn system(&self, point: &[f64]) -> Option<TermStructure> {
        self.point(&Var::vector(point))?.system(&self.moments.maturities, self.exact())
    }
}
