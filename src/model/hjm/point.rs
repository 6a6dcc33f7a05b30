//! An HJM model with numbers, in any state.

use crate::filter::Dynamics;
use crate::model::system::conditioning;
use crate::model::{Affine, Curve, Pricing, Process, System};
use crate::numeric::{Mat, Products, Var, block, column, extended, inverse, padded};

/// States `U` that move the prices of risk but no yield (Li, Ye and Yu 2016, appendix E): averages of the history,
/// and then macro series. Under P, `dU = (drift + matrix · (X, U)) dt + shocks · d(Wᴾ, Wᵁ)`.
#[derive(Clone, Debug)]
pub(crate) struct Unspanned {
    pub macros: usize,
    pub drift: Mat,
    pub matrix: Mat,
    pub shocks: Mat,
}

#[derive(Clone, Debug)]
pub(crate) struct Point {
    /// The values of the model's names.
    pub values: Vec<f64>,
    pub a: Mat,
    pub c0: Mat,
    pub drift: Mat,
    pub b: Mat,
    pub lambda1: Mat,
    /// One column for each state, the unspanned ones last.
    pub lambda2: Mat,
    pub sigma: f64,
    pub unspanned: Unspanned,
}

impl Unspanned {
    pub fn none(states: usize, factors: usize) -> Unspanned {
        Unspanned { macros: 0, drift: Mat::zeros(0, 1), matrix: Mat::zeros(0, states), shocks: Mat::zeros(0, factors) }
    }
}

impl Point {
    pub fn pricing(&self) -> Pricing {
        let dynamics = Dynamics {
            drift: (&self.drift).into(),
            matrix: (&self.a).into(),
            covariance: self.b.times_t(&self.b).into(),
        };
        Pricing { dynamics, rate: (&self.c0).into(), period: None }
    }

    /// The same model in the state `map · X + shift`, where `back` undoes `map`, `a` and `c0` are the new ones, and
    /// the short rate does not load on `shift`.
    pub fn moved(&self, map: &Mat, back: &Mat, shift: &Mat, a: Mat, c0: Mat) -> Point {
        let extra = self.unspanned.drift.len();
        let (back, offset) = (extended(back, extra), padded(shift, (0, 0), (shift.len() + extra, 1)));
        let (lambda2, matrix) = (self.lambda2.times(&back), self.unspanned.matrix.times(&back));
        Point {
            drift: map.times(&self.drift) - a.times(shift),
            b: map.times(&self.b),
            lambda1: &self.lambda1 - lambda2.times(&offset),
            unspanned: Unspanned {
                drift: &self.unspanned.drift - matrix.times(&offset),
                matrix,
                ..self.unspanned.clone()
            },
            lambda2,
            a,
            c0,
            ..self.clone()
        }
    }

    /// The shift of the state after which `drift` becomes a multiple of `direction`, and that multiple.
    pub fn shift_towards(a: &Mat, c0: &Mat, drift: &Mat, direction: &Mat) -> Option<(Mat, f64)> {
        let n = a.nrows();
        let bordered = padded(a, (0, 0), (n + 1, n + 1))
            + padded(direction, (0, n), (n + 1, n + 1))
            + padded(c0, (n, 0), (n + 1, n + 1));
        let solution = inverse(&bordered)?.0.times(&padded(drift, (0, 0), (n + 1, 1)));
        Some((block(&solution, 0..n, 0..1), solution[n]))
    }

    /// The same model with the shocks `rotation' · W`.
    pub fn rotated(&self, rotation: &Mat) -> Point {
        let shocks = self.unspanned.shocks.times(&extended(rotation, self.unspanned.macros));
        Point {
            b: self.b.times(rotation),
            lambda1: rotation.t_times(&self.lambda1),
            lambda2: rotation.t_times(&self.lambda2),
            unspanned: Unspanned { shocks, ..self.unspanned.clone() },
            ..self.clone()
        }
    }

    /// The historical dynamics of all the states.
    pub fn physical(&self) -> Dynamics {
        let (n, Unspanned { drift, matrix, shocks, .. }) = (self.a.nrows(), &self.unspanned);
        let stacked =
            |top: Mat, bottom: &Mat| Var::from(padded(&top, (0, 0), (n, bottom.ncols()))).above(&bottom.into());
        Dynamics {
            drift: stacked(&self.drift - self.b.times(&self.lambda1), drift),
            matrix: stacked(padded(&self.a, (0, 0), (n, matrix.ncols())) - self.b.times(&self.lambda2), matrix),
            covariance: stacked(self.b.clone(), shocks).gram(),
        }
    }

    /// The system, in a state that suits these maturities. `exact` holds the weights of portfolios without error.
    pub fn system(&self, maturities: &[f64], exact: Option<&Mat>) -> Option<System> {
        let (n, pricing) = (self.a.nrows(), self.pricing());
        let terms = pricing.yield_terms(maturities)?;
        let (map, back) = conditioning(&terms.loadings)?;
        let centre = terms.loadings.times(&back).t_times(&terms.intercept());
        let moved = self.moved(&map, &back, &centre, map.times(&self.a).times(&back), self.c0.times(&back));
        let total = self.lambda2.ncols();
        let reported = Affine {
            constant: padded(&-back.times(&centre), (0, 0), (total, 1)).into(),
            matrix: extended(&back, total - n).into(),
        };
        let (noise, start) = super::chart::errors(&Var::from(column([self.sigma])), exact);
        Some(System {
            process: Process {
                dynamics: moved.physical(),
                period: None,
                noise,
                macros: total - self.unspanned.macros..total,
                start,
            },
            curve: Curve::Priced {
                pricing,
                state: Affine { constant: reported.constant.top(n), matrix: reported.matrix.top(n) },
            },
            reported,
        })
    }
}
