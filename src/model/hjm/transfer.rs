//! Finding coordinates: of given parameters, and of the dynamics of another model or of other roots.
//!
//! The coordinates describe the shocks by how they move the first states, and the prices of risk by what they do to
//! those. That does not carry over where a shock all but misses the first states. So the state is turned to the shocks
//! first.

use super::{Coordinates, HjmFamily, Point, memory};
use crate::model::bounds::noise_coordinate;
use crate::model::layout::triangle_entries;
use crate::model::{PERCENT, Parameterisation, Restrictions};
use crate::numeric::{Mat, Products, Var, block, cholesky, column, eye, inverse, padded};

/// The yield loadings and the risk-neutral matrix of some roots. The yield intercepts and then the risk-neutral drift
/// are `origin + slopes · v`, where `v` lists the covariance of the shocks by columns, and then the level.
pub(crate) struct AtRoots {
    pub loadings: Mat,
    pub matrix: Mat,
    pub origin: Mat,
    pub slopes: Mat,
}

/// `dx = (drift + matrix · x) dt + shocks · dW`.
struct Diffusion {
    shocks: Mat,
    matrix: Mat,
    drift: Mat,
}

impl Diffusion {
    /// That of `map · x`, given the inverse of `map`.
    fn mapped(&self, map: &Mat, back: &Mat) -> Diffusion {
        Diffusion {
            shocks: map.times(&self.shocks),
            matrix: map.times(&self.matrix).times(back),
            drift: map.times(&self.drift),
        }
    }

    /// `rest` with these shocks, and with these dynamics of the first states. The roots decide those of the others.
    fn coordinates(&self, rest: Coordinates) -> Option<Coordinates> {
        let (n, m) = self.shocks.shape();
        let top = block(&self.shocks, 0..m, 0..m);
        Some(Coordinates {
            volatility: Var::from(top.t()).triangle()?.t() / PERCENT,
            spillover: block(&self.shocks, m..n, 0..m).times(&inverse(&top)?.0),
            reversion: block(&self.matrix, 0..m, 0..n),
            drift: block(&self.drift, 0..m, 0..1) / PERCENT,
            ..rest
        })
    }
}

impl HjmFamily {
    /// The point with these parts, or the nearest that meets the restrictions.
    pub fn join(&self, parts: &Coordinates) -> Option<Vec<f64>> {
        let (mut spillover, mut forgetting) = (parts.spillover.clone(), parts.forgetting.clone());
        if self.places_decay() {
            let neutral = self.basis(&Var::from(&parts.shape))?.risk_neutral().1;
            let (decay, first) = (memory::short_coordinates(&neutral, &Var::from(&spillover))?, spillover.len());
            spillover.as_mut_slice()[first - decay.len()..].copy_from_slice(&decay);
        }
        if self.restrictions.short_memory {
            let excess = |speed: f64| Some(speed.exp() - Restrictions::LEAST_DECAY).filter(|excess| *excess > -1e-9);
            forgetting = forgetting.map(|speed| excess(speed).map_or(0.3, |excess| excess.abs().sqrt()));
        }
        let noise = column(parts.noise.iter().copied().cycle().take(self.noise().len()));
        let mut all = [parts.shape.as_slice(), parts.level.as_slice()].concat();
        if self.hjm.blocks.is_some() {
            all.extend(triangle_entries(&parts.volatility).chain(spillover.iter().copied()));
        }
        for part in [&parts.reversion, &parts.drift, &noise, &forgetting, &parts.macro_shared] {
            all.extend_from_slice(part.as_slice());
        }
        all.extend(triangle_entries(&parts.macro_own));
        Some(all)
    }

    /// The shocks and the historical dynamics at a point, in the state of the search.
    fn diffusion(&self, vector: &[f64]) -> Option<Diffusion> {
        let geometry = self.geometry(&Var::vector(vector))?;
        let physical = geometry.physical;
        Some(Diffusion {
            shocks: geometry.shocks.to_mat(),
            matrix: physical.matrix.to_mat(),
            drift: physical.drift.to_mat(),
        })
    }

    /// Coordinates that are regular around a point, and the point in them. There the states have independent
    /// innovations of one size, and the shocks move only the first. `None` for a model that needs or allows none.
    pub fn around(&self, vector: &[f64]) -> Option<(Self, Vec<f64>)> {
        let (n, m, is_plain) = (self.hjm.states(), self.hjm.factors, self.restrictions == Restrictions::default());
        (self.hjm.blocks.is_some() && n > m && self.all_states() == n && is_plain).then_some(())?;
        let (diffusion, geometry) = (self.diffusion(vector)?, self.geometry(&Var::vector(vector))?);
        let innovations =
            &*geometry.physical.discretised(self.moments.step)?.covariance + eye(n) * geometry.sigma[0].powi(2);
        let units = cholesky(&innovations)? / (PERCENT * self.moments.step.sqrt());
        let whitener = inverse(&units)?.0;
        let axes = Var::from(whitener.times(&diffusion.shocks)).beside(&eye(n).into()).to_mat().qr().q();
        let (turn, back) = (axes.t_times(&whitener), units.times(&axes));
        let point = self.join(&diffusion.mapped(&turn, &back).coordinates(self.split(vector)?)?)?;
        Some((HjmFamily { turn: Some([turn, back]), ..self.clone() }, [&point, &vector[self.dimension()..]].concat()))
    }

    /// A point in coordinates from [`around`](Self::around), in those from which they came.
    pub fn unturned(&self, vector: &[f64]) -> Option<Vec<f64>> {
        let [turn, back] = self.turn.as_ref()?;
        let point = self.join(&self.diffusion(vector)?.mapped(back, turn).coordinates(self.split(vector)?)?)?;
        Some([&point, &vector[self.dimension()..]].concat())
    }

    /// From the state of this model at `shape` to that of `other` at `theirs`. Both are orthonormal in the yields.
    fn overlap(&self, shape: &Mat, other: &HjmFamily, theirs: &Mat) -> Option<Mat> {
        Some(other.loadings(&Var::from(theirs))?.t_times(&*self.loadings(&Var::from(shape))?))
    }

    /// The point with the roots `shape` that is most like a point of `other`, a model with as many states. The same
    /// shocks move the curve, with the same dynamics in their own directions.
    pub fn borrowed(&self, shape: Mat, other: &HjmFamily, vector: &[f64]) -> Option<Coordinates> {
        let (turned, point) = other.around(vector)?;
        let ([turn, back], known) = (turned.turn.as_ref()?, other.split(&point)?);
        let overlap = self.overlap(&shape, other, &known.shape)?;
        let family = HjmFamily { turn: Some([turn.times(&overlap), inverse(&overlap)?.0.times(back)]), ..self.clone() };
        self.split(&family.unturned(&self.join(&Coordinates { shape, ..known })?)?)
    }

    /// The point of a typed model at `shape`, whose components have the dynamics that they have at a point of `other`.
    pub fn with_dynamics_of(&self, shape: Mat, other: &HjmFamily, vector: &[f64]) -> Option<Coordinates> {
        let known = other.split(vector)?;
        let overlap = self.overlap(&shape, other, &known.shape)?;
        other.diffusion(vector)?.mapped(&inverse(&overlap)?.0, &overlap).coordinates(Coordinates { shape, ..known })
    }

    /// The point of this typed model at `shape` that is the same model as `point`.
    pub fn restated(&self, point: &Point, shape: &[f64]) -> Option<Vec<f64>> {
        self.join(&Coordinates {
            shape: column(shape.iter().copied()),
            ..self.coordinates(&self.hjm.restated(point, shape)?)?
        })
    }

    /// Rows of the components in a historical matrix that is stable, whatever the history states do on their own. They are
    /// those of the risk-neutral matrix, less the feedback that minimises `weight · |state|² + |feedback|²` over time.
    pub fn stabilising(&self, shape: &Mat, weight: f64) -> Option<Mat> {
        let (basis, n, m) = (self.basis(&shape.into())?, self.hjm.states(), self.hjm.factors);
        let (neutral, shocks) = (basis.risk_neutral().1.to_mat(), basis.map.times(&basis.b));
        let spread = shocks.times(&inverse(&block(&shocks, 0..m, 0..m))?.0);
        let step = 0.3 / crate::numeric::size(&neutral).max(3.0);
        // The slowest root is to decay by a twentieth a year at least.
        let (forth, pushed) = (eye(n) + (&neutral + eye(n) * 0.05) * step, spread * step);
        let (mut cost, mut gain) = (eye(n), Mat::zeros(m, n));
        for _ in 0..((100.0 / step) as usize).min(50_000) {
            gain =
                inverse(&(eye(m) * step + pushed.t().sandwich(&cost)))?.0.times(&pushed.t_times(&cost).times(&forth));
            cost = (&forth - pushed.times(&gain)).t().sandwich(&cost) + (eye(n) * weight + gain.t_times(&gain)) * step;
        }
        Some(block(&neutral, 0..m, 0..n) - gain)
    }

    /// The loadings of the yields on the state of the search.
    pub fn loadings(&self, shape: &Var) -> Option<Var> {
        let basis = self.basis(shape)?;
        Some(&basis.loadings.part(0..self.moments.maturities.len(), 0..self.hjm.states()) * &basis.back)
    }

    /// The risk-neutral side at fixed roots, in the state of the search.
    pub fn at_roots(&self, shape: &Mat) -> Option<AtRoots> {
        let (n, count, basis) = (self.hjm.states(), self.moments.maturities.len(), self.basis(&shape.into())?);
        let (pushed, matrix) = basis.risk_neutral();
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
        Some(AtRoots { loadings, matrix: matrix.to_mat(), origin, slopes })
    }

    /// The coordinates of a point whose state is the regular one of this model, with a drift in its direction.
    pub fn coordinates(&self, point: &Point) -> Option<Coordinates> {
        let (n, m, total, driven) = (self.hjm.states(), self.hjm.factors, self.all_states(), self.driven());
        let shape = column(match self.ordered() {
            Some(ordered) => ordered.coordinates(point.values.as_slice()),
            None => self.hjm.shape(point.values.as_slice()),
        });
        let basis = self.basis(&Var::from(&shape))?;
        let (mut point, mut volatility, mut spillover) = (point.clone(), Mat::zeros(0, 0), Mat::zeros(n - m, 0));
        if self.hjm.blocks.is_some() {
            let shocks = basis.map.times(&point.b);
            let (top, triangle) = (block(&shocks, 0..m, 0..m), cholesky(&block(&shocks.times_t(&shocks), 0..m, 0..m))?);
            let reciprocal = inverse(&top)?.0;
            point = point.rotated(&reciprocal.times(&triangle).into());
            (volatility, spillover) = (triangle / PERCENT, block(&shocks, m..n, 0..m).times(&reciprocal));
        }
        let direction = &basis.pricing.dynamics.drift;
        let mut whitened = self.best_centre(&basis, &point.b)?.1.to_mat();
        let level = point.drift.dot(direction) / direction.norm_squared() / basis.whitener[(n, n)] - whitened[n];
        whitened[n] += level;
        let inward = self.inward(&basis, &basis.whitener.times(&whitened).into())?;
        let physical = point.physical().transformed(&inward.matrix, &inward.matrix.inverted()?, &inward.constant, true);
        let free_rows: Vec<usize> = (0..m).chain(total - driven..total).collect();
        let shocks = block(&inward.matrix, total - driven..total, n..total).times(&point.unspanned.shocks) / PERCENT;
        Some(Coordinates {
            shape,
            level: column([level / PERCENT]),
            volatility,
            spillover,
            reversion: physical.matrix.select_rows(&free_rows),
            drift: physical.drift.select_rows(&free_rows) / PERCENT,
            noise: point.sigma.map(|sigma| noise_coordinate(sigma, self.bounds.noise())),
            forgetting: column((n..n + self.history).map(|i| (-physical.matrix[(i, i)]).ln())),
            macro_shared: block(&shocks, 0..driven, 0..m),
            macro_own: block(&shocks, 0..driven, m..m + driven),
        })
    }
}
