//! The coordinates in which the likelihood of an HJM model is searched.
//!
//! The state is turned so that its first entries are the principal components of the model's yields, one a factor,
//! and the others are what those leave of the curve. It is centred on the mean of the data. There the historical
//! dynamics of the components and their volatility hardly depend on the roots, and nothing is singular where roots
//! merge or at a Markov origin. The prices of risk are whatever gives the components those dynamics.

use super::{Hjm, Motion, Point, Unspanned};
use crate::filter::Dynamics;
use crate::model::bounds::{noise_coordinate, noise_from};
use crate::model::layout::{PERCENT, Reader, triangle_entries};
use crate::model::{Affine, Bounds, Frame, Ladder, Likelihood, Noise, Pricing, Process, Sample, Start};
use crate::numeric::{Mat, Products, Var, block, cholesky, column, extended, eye, inverse, padded};

/// How far apart the loadings of two states are held, relative to their size, where the maturities cannot tell them apart.
const RIDGE: f64 = 1e-4;
/// A repeated first root stays this far from zero, where `kinf` would be infinite.
const NEAR_ZERO: f64 = 1e-6;

/// The parts of a point of the search.
#[derive(Clone)]
pub(crate) struct Coordinates<T = Mat> {
    /// The roots on their ladder, or the values of the free names.
    pub shape: T,
    /// The drift under Q, as its distance from the one that fits the mean curve best.
    pub level: T,
    /// For a free Ω: the lower-triangular volatility of the components.
    pub volatility: T,
    /// For a free Ω: how each other state moves with the shocks to the components.
    pub spillover: T,
    /// The rows of the components, and then those of the macro series, in the historical matrix and drift.
    pub reversion: T,
    pub drift: T,
    pub noise: T,
    /// The logarithm of the speed at which each history state forgets.
    pub forgetting: T,
    /// The loadings of the macro series on the shocks of the yields, and on their own.
    pub macro_shared: T,
    pub macro_own: T,
}

impl Coordinates {
    pub fn to_vec(&self) -> Vec<f64> {
        let mut all = [self.shape.as_slice(), self.level.as_slice()].concat();
        all.extend(triangle_entries(&self.volatility));
        for part in [&self.spillover, &self.reversion, &self.drift, &self.noise, &self.forgetting, &self.macro_shared] {
            all.extend_from_slice(part.as_slice());
        }
        all.extend(triangle_entries(&self.macro_own));
        all
    }
}

#[derive(Clone)]
pub(crate) struct Chart<'a> {
    pub hjm: &'a Hjm,
    pub sample: &'a Sample,
    pub frame: &'a Frame,
    pub bounds: &'a Bounds,
    /// The number of unspanned history states.
    pub history: usize,
    /// The weights of the components.
    pub weights: Mat,
    /// Whether the components are observed without error.
    pub is_exact: bool,
    /// A further change of the state, and its inverse, which [`Chart::borrowed`] needs.
    pub turn: Option<[Mat; 2]>,
}

/// The yield loadings and the risk-neutral matrix of some roots. The yield intercepts and then the risk-neutral drift
/// are `origin + slopes · v`, where `v` lists the covariance of the shocks by columns, and then the level.
pub(crate) struct AtRoots {
    pub loadings: Mat,
    pub matrix: Mat,
    pub origin: Mat,
    pub slopes: Mat,
}

/// What depends on the roots alone.
struct Basis {
    values: Var,
    /// With the direction of the drift as its drift, and no shocks.
    pricing: Pricing,
    b: Var,
    /// The yield loadings of the state, and last of the drift.
    loadings: Var,
    /// The inverse of the triangle that makes those orthonormal.
    whitener: Var,
    /// From the regular state to that of the chart, and back.
    map: Var,
    back: Var,
}

/// A point of the search, worked out.
struct Geometry {
    basis: Basis,
    b: Var,
    /// The centre in the regular state, and last the size of the drift.
    centre: Var,
    yields: Affine,
    /// The volatility of the components, and what the prices of risk add to their matrix and drift.
    volatility: Var,
    premium: Affine,

    sigma: Var,
    shocks: Var,
    physical: Dynamics,
}

/// The measurement errors, and how the filter starts with them.
pub(super) fn errors(sigma: &Var, exact: Option<&Mat>) -> (Noise, Start) {
    match exact {
        None => (Noise::Common(sigma.squared()), Start::Stationary),
        Some(weights) => {
            let covariance = sigma.squared().spread(eye(weights.ncols()) - weights.t_times(weights));
            (
                Noise::Full { covariance, jacobian: Vec::new() },
                Start::Revealed { weights: weights.clone(), lags: 1, counts_errors: false },
            )
        }
    }
}

impl Chart<'_> {
    pub fn macros(&self) -> usize {
        self.frame.series.nrows() - self.frame.maturities()
    }

    pub fn all_states(&self) -> usize {
        self.hjm.states() + self.history + self.macros()
    }

    pub fn ladder(&self) -> Option<Ladder> {
        let (blocks, Bounds { min_root, max_root, min_gap, .. }) = (self.hjm.blocks.as_ref()?, self.bounds);
        let low = if blocks[0] > 1 && *min_root == 0.0 { NEAR_ZERO } else { *min_root };
        Some(Ladder { count: blocks.len(), low, high: *max_root, gap: *min_gap })
    }

    fn read(&self, vector: &Var) -> Coordinates<Var> {
        let (n, m, macros, mut reader) = (self.hjm.states(), self.hjm.factors, self.macros(), Reader::new(vector));
        let (shape, free) = self
            .ladder()
            .map_or((self.hjm.held.iter().filter(|held| held.is_none()).count(), 0), |ladder| (ladder.count, m));
        Coordinates {
            shape: reader.matrix(shape, 1),
            level: reader.matrix(1, 1),
            volatility: reader.triangle(free),
            spillover: reader.matrix(n - m, free),
            reversion: reader.matrix(m + macros, self.all_states()),
            drift: reader.matrix(m + macros, 1),
            noise: reader.matrix(1, 1),
            forgetting: reader.matrix(self.history, 1),
            macro_shared: reader.matrix(macros, m),
            macro_own: if macros > 0 { reader.triangle(macros) } else { Var::zeros(0, 0) },
        }
    }

    pub fn split(&self, vector: &[f64]) -> Coordinates {
        let c = self.read(&Var::vector(vector));
        let [shape, level, volatility, spillover, reversion, drift, noise, forgetting, macro_shared, macro_own] = [
            c.shape,
            c.level,
            c.volatility,
            c.spillover,
            c.reversion,
            c.drift,
            c.noise,
            c.forgetting,
            c.macro_shared,
            c.macro_own,
        ]
        .map(|part| part.to_mat());
        Coordinates {
            shape,
            level,
            volatility,
            spillover,
            reversion,
            drift,
            noise,
            forgetting,
            macro_shared,
            macro_own,
        }
    }

    /// The values of the model's names.
    fn values(&self, shape: &Var) -> Var {
        if let Some(ladder) = self.ladder() {
            return ladder.roots(shape);
        }
        let places: Vec<Option<usize>> = self
            .hjm
            .held
            .iter()
            .scan(0, |next, held| Some(held.is_none().then(|| std::mem::replace(next, *next + 1))))
            .collect();
        &shape.gather(places.len(), 1, move |i, _| places[i])
            + &column(self.hjm.held.iter().map(|held| held.unwrap_or(0.0))).into()
    }

    fn basis(&self, shape: &Var) -> Option<Basis> {
        let (n, m, values) = (self.hjm.states(), self.hjm.factors, self.values(shape));
        let [matrix, rate, drift, b] = self.hjm.regular.call(&values)?;
        let pricing =
            Pricing { dynamics: Dynamics { drift, matrix, covariance: Var::zeros(n, n) }, rate, period: None };
        let terms = pricing.yield_terms(&self.sample.maturities)?;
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
    fn best_centre(&self, basis: &Basis, b: &Var) -> Option<(Var, Var)> {
        let dynamics = Dynamics {
            drift: Var::zeros(b.nrows(), 1),
            matrix: basis.pricing.dynamics.matrix.clone(),
            covariance: b.gram(),
        };
        let convexity = Pricing { dynamics, ..basis.pricing.clone() }.yield_terms(&self.sample.maturities)?.convexity;
        let target = &convexity + &block(&self.frame.mean, 0..convexity.len(), 0..1).into();
        Some((convexity, (&(&target.transposed() * &basis.loadings) * &basis.whitener).transposed()))
    }

    /// From the state of the chart, in which macro series are standardised, to the one in which they are not.
    fn macro_units(&self) -> Affine {
        let (first, offset) = (self.all_states() - self.macros(), self.frame.maturities());
        let entry =
            |i: usize, plain: f64, of: &dyn Fn(usize) -> f64| if i < first { plain } else { of(i - first + offset) };
        let scales = (0..self.all_states()).map(|i| entry(i, 1.0, &|j| self.frame.deviation[j] / PERCENT));
        Affine {
            constant: column((0..self.all_states()).map(|i| entry(i, 0.0, &|j| self.frame.mean[j]))).into(),
            matrix: Var::from(column(scales)).diagonal_matrix(),
        }
    }

    fn geometry(&self, vector: &Var) -> Option<Geometry> {
        let (n, m, total, c) = (self.hjm.states(), self.hjm.factors, self.all_states(), self.read(vector));
        let basis = self.basis(&c.shape)?;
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

        let neutral = &basis.pricing.dynamics;
        let pushed = &basis.map * &neutral.matrix.beside(&neutral.drift);
        let (matrix, drift) = ((&pushed.part(0..n, 0..n) * &basis.back).placed((0, 0), (n, total)), &pushed * &centre);

        let premium = Affine {
            matrix: &c.reversion.top(m) - &matrix.top(m),
            constant: &c.drift.top(m).scaled(PERCENT) - &drift.top(m),
        };
        let (mut matrix, mut drift) = (&matrix + &(&spread * &premium.matrix), &drift + &(&spread * &premium.constant));
        if total > n {
            let (history, macros) = (self.history, self.macros());
            let pull =
                padded(&eye(history), (0, 0), (history, total)) - padded(&eye(history), (0, n), (history, total));
            let forgetting = &c.forgetting.each(|_, u| (u.exp(), u.exp())).diagonal_matrix() * &pull.into();
            matrix = matrix.above(&forgetting).above(&c.reversion.part(m..m + macros, 0..total));
            drift = drift.placed((0, 0), (n + history, 1)).above(&c.drift.part(m..m + macros, 0..1).scaled(PERCENT));
            shocks = shocks
                .placed((0, 0), (n + history, m + macros))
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
            shocks,
            physical,
        })
    }

    /// The likelihood at a point, and if `bounded` the values that are at most zero within the bounds.
    pub fn likelihood(&self, vector: &Var, bounded: bool) -> Option<(Likelihood, Var)> {
        let Geometry { basis, yields, sigma, mut physical, .. } = self.geometry(vector)?;
        let mut constraints = if self.is_exact || !bounded {
            Var::vector(&[-1.0; 6])
        } else {
            self.bounds.on_dynamics(&physical.matrix, self.sample.step)?
        };
        if self.hjm.blocks.is_none() && bounded {
            constraints =
                constraints.above(&self.bounds.on_roots(&basis.pricing.dynamics.matrix, self.hjm.has_zero_root)?);
        }
        if self.macros() > 0 {
            let units = self.macro_units();
            physical = physical.transformed(&units.matrix, &units.matrix.inverted()?, &units.constant, true);
        }
        let ((noise, start), total) = (errors(&sigma, self.is_exact.then_some(&self.weights)), self.all_states());
        let process = Process { dynamics: physical, period: None, noise, macros: total - self.macros()..total, start };
        Some((process.likelihood(&yields, self.sample)?, constraints))
    }

    /// The shocks and the historical dynamics at a point, in the state of the chart.
    pub fn motion(&self, vector: &[f64]) -> Option<Motion> {
        let Geometry { shocks, physical, .. } = self.geometry(&Var::vector(vector))?;
        Some(Motion { shocks: shocks.to_mat(), matrix: physical.matrix.to_mat(), drift: physical.drift.to_mat() })
    }

    /// The loadings of the yields on the state of the chart.
    pub fn loadings(&self, shape: &Var) -> Option<Var> {
        let basis = self.basis(shape)?;
        Some(&basis.loadings.part(0..self.frame.maturities(), 0..self.hjm.states()) * &basis.back)
    }

    /// The risk-neutral side at fixed roots, in the state of the chart.
    pub fn at_roots(&self, shape: &Mat) -> Option<AtRoots> {
        let (n, count, basis) = (self.hjm.states(), self.frame.maturities(), self.basis(&shape.into())?);
        let neutral = &basis.pricing.dynamics;
        let pushed = basis.map.times(&neutral.matrix.beside(&neutral.drift));
        let constants = |shock: Mat, level: f64| {
            let (convexity, best) = self.best_centre(&basis, &basis.back.times(&shock).into())?;
            let centre = basis.whitener.times(&(padded(&column([level * PERCENT]), (n, 0), (n + 1, 1)) + &*best));
            Some(Var::from(basis.loadings.times(&centre) - &*convexity).above(&pushed.times(&centre).into()).to_mat())
        };
        // The constants are affine in the level and the covariance, so a few evaluations give them everywhere.
        let (origin, mut slopes) = (constants(Mat::zeros(n, 1), 0.0)?, Mat::zeros(count + n, n * n + 1));
        let change = |i: usize, j: usize| {
            Some(constants(column((0..n).map(|k| PERCENT * (f64::from(k == i) + f64::from(k == j)))), 0.0)? - &origin)
        };
        let squares: Vec<Mat> = (0..n).map(|i| Some(change(i, i)? / 4.0)).collect::<Option<_>>()?;
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let slope = if i == j { squares[i].clone() } else { change(i, j)? - &squares[i] - &squares[j] };
            slopes.set_column(j * n + i, &(slope / (PERCENT * PERCENT)).column(0));
        }
        slopes.set_column(n * n, &(constants(Mat::zeros(n, 1), 1.0)? - &origin).column(0));
        let loadings = block(&basis.loadings, 0..count, 0..n).times(&basis.back);
        Some(AtRoots { loadings, matrix: block(&pushed, 0..n, 0..n).times(&basis.back), origin, slopes })
    }

    /// From the regular state, with macro series in their own units, to the state of the chart.
    fn inward(&self, basis: &Basis, centre: &Mat) -> Option<Affine> {
        let (n, total) = (self.hjm.states(), self.all_states());
        let constant = padded(&-basis.map.times(&block(centre, 0..n, 0..1)), (0, 0), (total, 1)).into();
        Some(self.macro_units().inverted()?.after(&Affine { constant, matrix: extended(&basis.map, total - n).into() }))
    }

    pub fn point(&self, vector: &[f64]) -> Option<Point> {
        let (n, total, g) = (self.hjm.states(), self.all_states(), self.geometry(&Var::vector(vector))?);
        let (inward, units, neutral) =
            (self.inward(&g.basis, &g.centre)?, self.macro_units().matrix, &g.basis.pricing.dynamics);
        let prices = Affine::linear(g.volatility.inverted()?.scaled(-1.0)).after(&g.premium).after(&inward);
        let rest = Affine::linear(units.part(n..total, 0..total));
        let motion = rest.after(&Affine { constant: g.physical.drift, matrix: g.physical.matrix }).after(&inward);
        Some(Point {
            values: g.basis.values.as_slice().to_vec(),
            a: neutral.matrix.to_mat(),
            c0: g.basis.pricing.rate.to_mat(),
            drift: neutral.drift.to_mat() * g.centre[n],
            b: g.b.to_mat(),
            lambda1: prices.constant.to_mat(),
            lambda2: prices.matrix.to_mat(),
            sigma: g.sigma[0],
            unspanned: Unspanned {
                macros: self.macros(),
                drift: motion.constant.to_mat(),
                matrix: motion.matrix.to_mat(),
                shocks: rest.matrix.times(&g.shocks),
            },
        })
    }

    /// The coordinates of a point whose state is the regular one of this model, with a drift in its direction.
    pub fn coordinates(&self, point: &Point) -> Option<Coordinates> {
        let (n, m, total, macros) = (self.hjm.states(), self.hjm.factors, self.all_states(), self.macros());
        let shape = column(match self.ladder() {
            Some(ladder) => ladder.coordinates(&point.values),
            None => point
                .values
                .iter()
                .zip(&self.hjm.held)
                .filter(|(_, held)| held.is_none())
                .map(|(&value, _)| value)
                .collect(),
        });
        let basis = self.basis(&Var::from(&shape))?;
        let (mut point, mut volatility, mut spillover) = (point.clone(), Mat::zeros(0, 0), Mat::zeros(n - m, 0));
        if self.hjm.blocks.is_some() {
            let shocks = basis.map.times(&point.b);
            let (top, triangle) = (block(&shocks, 0..m, 0..m), cholesky(&block(&shocks.times_t(&shocks), 0..m, 0..m))?);
            let reciprocal = inverse(&top)?.0;
            point = point.rotated(&reciprocal.times(&triangle));
            (volatility, spillover) = (triangle / PERCENT, block(&shocks, m..n, 0..m).times(&reciprocal));
        }
        let direction = &basis.pricing.dynamics.drift;
        let mut whitened = self.best_centre(&basis, &Var::from(&point.b))?.1.to_mat();
        let level = point.drift.dot(direction) / direction.norm_squared() / basis.whitener[(n, n)] - whitened[n];
        whitened[n] += level;
        let inward = self.inward(&basis, &basis.whitener.times(&whitened))?;
        let physical = point.physical().transformed(&inward.matrix, &inward.matrix.inverted()?, &inward.constant, true);
        let free_rows: Vec<usize> = (0..m).chain(total - macros..total).collect();
        let shocks = block(&inward.matrix, total - macros..total, n..total).times(&point.unspanned.shocks) / PERCENT;
        Some(Coordinates {
            shape,
            level: column([level / PERCENT]),
            volatility,
            spillover,
            reversion: physical.matrix.select_rows(&free_rows),
            drift: physical.drift.select_rows(&free_rows) / PERCENT,
            noise: column([noise_coordinate(point.sigma, self.bounds.noise())]),
            forgetting: column((n..n + self.history).map(|i| (-physical.matrix[(i, i)]).ln())),
            macro_shared: block(&shocks, 0..macros, 0..m),
            macro_own: block(&shocks, 0..macros, m..m + macros),
        })
    }
}
