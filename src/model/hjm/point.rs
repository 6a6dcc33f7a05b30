//! An HJM model with numbers, in any state.

use crate::filter::{Affine, Dynamics, ErrorCovariance};
use crate::model::term_structure::conditioning;
use crate::model::{Curve, Noise, Pricing, Process, Start, TermStructure};
use crate::numeric::{Mat, Products, Var, column};

/// States `U` that move the prices of risk but no yield (Li, Ye and Yu 2016, appendix E): averages of the history,
/// hidden factors, and then macro series. Under P, `dU = (drift + matrix · (X, U)) dt + shocks · d(Wᴾ, Wᵁ)`.
#[derive(Clone)]
pub(crate) struct Unspanned {
    pub macros: usize,
    pub drift: Var,
    pub matrix: Var,
    pub shocks: Var,
}

#[derive(Clone)]
pub(crate) struct Point {
    /// The values of the model's parameters.
    pub values: Var,
    pub a: Var,
    pub c0: Var,
    pub drift: Var,
    pub b: Var,
    pub lambda1: Var,
    /// One column for each state, the unspanned ones last.
    pub lambda2: Var,
    /// The standard deviation of all the errors, or of each maturity's.
    pub sigma: Var,
    pub unspanned: Unspanned,
}

impl Unspanned {
    pub fn none(states: usize, factors: usize) -> Unspanned {
        Unspanned { macros: 0, drift: Var::zeros(0, 1), matrix: Var::zeros(0, states), shocks: Var::zeros(0, factors) }
    }
}

/// The historical side, whose last `macros` states are macro series. `exact` holds the weights of portfolios without
/// error.
pub(super) fn process(dynamics: Dynamics, macros: usize, sigma: &Var, exact: Option<&Mat>) -> Process {
    let listed = |variances, exact| Noise::Full {
        covariance: ErrorCovariance::Diagonal { variances, exact },
        jacobian: Vec::new(),
    };
    let (noise, start) = match exact {
        None if sigma.len() == 1 => (Noise::Common(sigma.squared()), Start::Stationary),
        None => (listed(sigma.squared(), None), Start::Stationary),
        Some(weights) => (
            listed(sigma.squared().spread(column(vec![1.0; weights.ncols()])), Some(sigma.spread(weights.t()))),
            Start::Revealed { weights: weights.clone(), lags: 1, counts_errors: false },
        ),
    };
    let macros = dynamics.states() - macros..dynamics.states();
    Process { dynamics, period: None, noise, macros, start }
}

impl Point {
    /// A volatility alone, without a drift.
    pub fn without_prices_of_risk(values: Var, a: Var, c0: Var, b: Var) -> Point {
        let (n, m) = b.shape();
        let (drift, lambda1, lambda2) = (Var::zeros(n, 1), Var::zeros(m, 1), Var::zeros(m, n));
        Point { values, a, c0, drift, b, lambda1, lambda2, sigma: Var::scalar(1.0), unspanned: Unspanned::none(n, m) }
    }

    pub fn pricing(&self) -> Pricing {
        let dynamics = Dynamics { drift: self.drift.clone(), matrix: self.a.clone(), covariance: self.b.gram() };
        Pricing { dynamics, rate: self.c0.clone(), period: None }
    }

    /// The same model in the state `map · X + shift`, where `back` undoes `map`, `a` and `c0` are the new ones, and
    /// the short rate does not load on `shift`.
    pub fn moved(&self, map: &Var, back: &Var, shift: &Var, a: Var, c0: Var) -> Point {
        let extra = self.unspanned.drift.len();
        let (back, offset) = (back.extended(extra), shift.placed((0, 0), (shift.len() + extra, 1)));
        let (lambda2, matrix) = (&self.lambda2 * &back, &self.unspanned.matrix * &back);
        let drift = &self.unspanned.drift - &(&matrix * &offset);
        Point {
            drift: &(map * &self.drift) - &(&a * shift),
            b: map * &self.b,
            lambda1: &self.lambda1 - &(&lambda2 * &offset),
            unspanned: Unspanned { drift, matrix, ..self.unspanned.clone() },
            lambda2,
            a,
            c0,
            ..self.clone()
        }
    }

    /// The same model in the state `map · X + shift`, if `map` has an inverse.
    pub fn mapped(&self, map: &Var, shift: &Var) -> Option<Point> {
        let back = map.inverted()?;
        Some(self.moved(map, &back, shift, &(map * &self.a) * &back, &self.c0 * &back))
    }

    /// The same model with the shocks `rotation' · W`.
    pub fn rotated(&self, rotation: &Var) -> Point {
        let (shocks, back) = (
            &self.unspanned.shocks * &rotation.extended(self.unspanned.shocks.ncols() - rotation.ncols()),
            rotation.transposed(),
        );
        Point {
            b: &self.b * rotation,
            lambda1: &back * &self.lambda1,
            lambda2: &back * &self.lambda2,
            unspanned: Unspanned { shocks, ..self.unspanned.clone() },
            ..self.clone()
        }
    }

    /// The historical dynamics of all the states.
    pub fn physical(&self) -> Dynamics {
        let (n, Unspanned { drift, matrix, shocks, .. }) = (self.a.nrows(), &self.unspanned);
        Dynamics {
            drift: (&self.drift - &(&self.b * &self.lambda1)).above(drift),
            matrix: (&self.a.placed((0, 0), (n, matrix.ncols())) - &(&self.b * &self.lambda2)).above(matrix),
            covariance: self.b.placed((0, 0), (n, shocks.ncols())).above(shocks).gram(),
        }
    }

    /// The system, in a state that suits these maturities. `exact` holds the weights of portfolios without error.
    pub fn system(&self, maturities: &[f64], exact: Option<&Mat>) -> Option<TermStructure> {
        let (n, total, pricing) = (self.a.nrows(), self.lambda2.ncols(), self.pricing());
        let terms = pricing.yield_terms(maturities)?;
        let [map, back] = conditioning(&terms.loadings)?;
        let centre = Var::from(terms.loadings.times(&back).t_times(&terms.intercept()));
        let reported = Affine {
            constant: (&back * &centre).scaled(-1.0).placed((0, 0), (total, 1)),
            matrix: back.extended(total - n),
        };
        let state = Affine { constant: reported.constant.top(n), matrix: reported.matrix.top(n) };
        Some(TermStructure {
            process: process(self.mapped(&map, &centre)?.physical(), self.unspanned.macros, &self.sigma, exact),
            curve: Curve::priced(pricing, state),
            reported,
        })
    }
}
