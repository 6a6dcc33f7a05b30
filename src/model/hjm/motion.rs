//! Carrying the historical dynamics of a model with free blocks to other roots, or to another model.
//!
//! A chart describes the shocks by how they move its first states, and the prices of risk by what they do to those.
//! That does not carry over where a shock all but misses the first states. So the state is turned to the shocks first.

use super::{Chart, Coordinates};
use crate::model::PERCENT;
use crate::numeric::{Mat, Products, Var, block, cholesky, eye, inverse};

/// `dx = (drift + matrix · x) dt + shocks · dW`.
pub(crate) struct Motion {
    pub shocks: Mat,
    pub matrix: Mat,
    pub drift: Mat,
}

impl Motion {
    /// The motion of `map · x`, given the inverse of `map`.
    fn mapped(&self, map: &Mat, back: &Mat) -> Motion {
        Motion {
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

impl Chart<'_> {
    /// A chart that is regular around a point, and the point in it. There the states have independent innovations of
    /// one size, and the shocks move only the first. `None` for a model that needs no such chart.
    pub fn around(&self, vector: &[f64]) -> Option<(Self, Vec<f64>)> {
        let (n, m) = (self.hjm.states(), self.hjm.factors);
        (self.hjm.blocks.is_some() && n > m && self.all_states() == n).then_some(())?;
        let (motion, space) = (self.motion(vector)?, self.likelihood(&Var::vector(vector), false)?.0.space);
        let innovations = &*space.dynamics.covariance + eye(n) * space.measurement.noise[0];
        let units = cholesky(&innovations)? / (PERCENT * self.sample.step.sqrt());
        let whitener = inverse(&units)?.0;
        let axes = Var::from(whitener.times(&motion.shocks)).beside(&eye(n).into()).to_mat().qr().q();
        let (turn, back) = (axes.t_times(&whitener), units.times(&axes));
        let point = motion.mapped(&turn, &back).coordinates(self.split(vector))?.to_vec();
        Some((Chart { turn: Some([turn, back]), ..self.clone() }, point))
    }

    /// The point with the roots `shape` that is most like a point of `other`, a model with as many states. The same
    /// shocks move the curve, with the same dynamics in their own directions.
    pub fn borrowed(&self, shape: Mat, other: &Chart, vector: &[f64]) -> Option<Coordinates> {
        let (turned, point) = other.around(vector)?;
        let ([turn, back], known) = (turned.turn.as_ref()?, other.split(&point));
        // Both states are orthonormal in the yields.
        let theirs = other.loadings(&Var::from(&known.shape))?;
        let overlap = theirs.t_times(&*self.loadings(&Var::from(&shape))?);
        let chart = Chart { turn: Some([turn.times(&overlap), inverse(&overlap)?.0.times(back)]), ..self.clone() };
        Some(self.split(&chart.unturned(&Coordinates { shape, ..known }.to_vec())?))
    }

    /// A point of a chart from [`around`](Self::around), in the chart from which that came.
    pub fn unturned(&self, vector: &[f64]) -> Option<Vec<f64>> {
        let [turn, back] = self.turn.as_ref()?;
        Some(self.motion(vector)?.mapped(back, turn).coordinates(self.split(vector))?.to_vec())
    }
}
