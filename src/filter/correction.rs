//! What the filters that go date by date share: the update on series without errors, the prediction, and their trace.

use std::f64::consts::TAU;
use std::rc::Rc;

use super::smoother::{Step, Update};
use super::{Dynamics, Filtered};
use crate::numeric::{Mat, Square, Vector, block, from_columns};

/// The distribution of a state, or the adjoints of its mean and covariance.
#[derive(Clone)]
pub(super) struct Belief<M: Square> {
    pub mean: M::Vector,
    pub covariance: M,
}

/// What some series do to a belief. With their loadings `Z`, the predicted covariance `P`, and the covariance `F` of
/// their innovation `v`:
#[derive(Clone)]
pub(super) struct Correction<M: Square> {
    /// `I − Z' F⁻¹ Z P`.
    pub damping: M,
    /// `Z' F⁻¹ Z` and `Z' F⁻¹ v`.
    pub information: M,
    pub surprise: M::Vector,
    pub log_density: f64,
}

impl<M: Square> Correction<M> {
    /// Updates a belief on series without errors, one at a time. Each comes as its loadings and its value less its intercept.
    #[inline(never)]
    pub fn exactly(
        series: &mut dyn Iterator<Item = (&M::Vector, f64)>,
        belief: &mut Belief<M>,
        zero: &Belief<M>,
    ) -> Self {
        let (Belief { mean, covariance }, Belief { mean: surprise, covariance: information }) = (belief, zero.clone());
        let mut own =
            Correction { damping: information.clone().plus_identity(), information, surprise, log_density: 0.0 };
        for (row, value) in series {
            let (gain, damped) = (covariance.apply(row), own.damping.apply(row));
            let (variance, error) = (row.dot(&gain), value - row.dot(mean));
            own.surprise.add(error / variance, &damped);
            own.information.add_outer(1.0 / variance, &damped, &damped);
            own.damping.add_outer(-1.0 / variance, &damped, &gain);
            mean.add(error / variance, &gain);
            covariance.add_outer(-1.0 / variance, &gain, &gain);
            own.log_density -= 0.5 * ((TAU * variance).ln() + error * error / variance);
        }
        own
    }

    #[inline(never)]
    pub fn then(&self, next: &Self) -> Self {
        let mut information = self.damping.sandwich(&next.information);
        information.add(1.0, &self.information);
        Correction {
            information,
            surprise: self.surprise.plus(1.0, &self.damping.apply(&next.surprise)),
            damping: self.damping.times(&next.damping),
            log_density: self.log_density + next.log_density,
        }
    }

    /// Takes the adjoints of the corrected belief back to those before.
    pub fn undo(&self, bar: &Belief<M>) -> Belief<M> {
        let Correction { damping, information, surprise, .. } = self;
        let (damped, mut covariance) = (damping.apply(&bar.mean), damping.sandwich(&bar.covariance));
        covariance.add_outer(1.0, &damped.plus(0.5, surprise), surprise);
        covariance.add(-0.5, information);
        Belief { mean: damped.plus(1.0, surprise), covariance: covariance.plus_transpose(0.5) }
    }
}

/// The first belief, and one step of time.
pub(super) struct Motion<M: Square> {
    pub states: usize,
    pub prior: Belief<M>,
    pub transition: M,
    shocks: Belief<M>,
    pub zero: Belief<M>,
}

impl<M: Square> Motion<M> {
    pub fn new(dynamics: &Dynamics, mean: &Mat, covariance: &Mat) -> Self {
        let belief =
            |mean: &Mat, covariance: &Mat| Belief { mean: M::vector(mean.as_slice()), covariance: M::load(covariance) };
        let states = mean.len();
        Motion {
            states,
            prior: belief(mean, covariance),
            transition: M::load(&dynamics.matrix),
            shocks: belief(&dynamics.drift, &dynamics.covariance),
            zero: belief(&Mat::zeros(states, 1), &Mat::zeros(states, states)),
        }
    }

    #[inline(always)]
    pub fn predict(&self, belief: &Belief<M>, next: &mut Belief<M>) {
        self.spread(&belief.covariance, &mut next.covariance);
        next.mean = self.moved(&belief.mean);
    }

    #[inline(always)]
    pub fn moved(&self, mean: &M::Vector) -> M::Vector {
        self.shocks.mean.plus(1.0, &self.transition.apply(mean))
    }

    #[inline(always)]
    pub fn spread(&self, covariance: &M, next: &mut M) {
        next.multiply_t(false, &self.transition.times(covariance), &self.transition);
        next.add(1.0, &self.shocks.covariance);
    }

    /// The pass that has had these corrections and beliefs, for its first `states` states.
    pub fn filtered(&self, dates: &mut dyn Iterator<Item = (Correction<M>, Belief<M>)>, states: usize) -> Filtered {
        let (mut predicted, mut steps) = (self.prior.clone(), Vec::new());
        for (correction, belief) in dates {
            let [covariance, information, closed_loop] = [
                &predicted.covariance.plus_transpose(0.5),
                &correction.information,
                &self.transition.times_t(&correction.damping),
            ]
            .map(|matrix| self.leading(matrix, states));
            steps.push(Step {
                update: Rc::new(Update { covariance, information, closed_loop }),
                predicted: leading(predicted.mean.as_ref(), states),
                surprise: leading(correction.surprise.as_ref(), states),
                log_density: correction.log_density,
            });
            self.predict(&belief, &mut predicted);
        }
        Filtered(steps)
    }

    pub fn leading(&self, matrix: &M, states: usize) -> Mat {
        let whole = matrix.store(self.states);
        if states == self.states { whole } else { block(&whole, 0..states, 0..states) }
    }
}

pub(super) fn leading(vector: &[f64], count: usize) -> Mat {
    from_columns(count, 1, vector[..count].to_vec())
}

/// What a pass keeps of each date. It always keeps the last belief.
pub(super) enum Trace<'a, D> {
    Nothing,
    /// So many entries of each mean.
    Means(&'a mut Vec<f64>, usize),
    All(&'a mut Vec<D>),
}
