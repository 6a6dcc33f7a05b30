//! The risk-neutral side of the discrete-time families, compiled from their derived realizations.

use crate::algebra::{Expr, Matrix, Mode, Symbol, bounded};
use crate::compile::Closure;
use crate::error::Result;
use crate::filter::{Affine, Dynamics};
use crate::model::{Pricing, shift_towards};
use crate::numeric::{Mat, Var, eye};
use crate::realization::{Block, DiscreteCompanion, Volatility, regular_chain};

pub(crate) struct RiskNeutral {
    /// From the roots per year and then their frequencies, or from the coefficients: the matrix, the short rate and
    /// the direction of the drift.
    closure: Closure<3>,
    /// For the companion form: its drift, from the coefficients, `mu` and a Cholesky factor by columns.
    companion_drift: Option<Closure<1>>,
    pub step: f64,
}

impl RiskNeutral {
    /// The bidiagonal realization, with one entry of `is_pair` for each real root or complex pair. Roots may be equal.
    pub fn of_roots(is_pair: &[bool], step: f64) -> Result<RiskNeutral> {
        bounded("the risk-neutral dynamics", || {
            let names = |stem: &'static str| (1..=is_pair.len()).map(move |i| Symbol::new(&format!("{stem}{i}")));
            let block = |((k, w), &is_pair)| Block {
                mode: Mode { rate: Expr::symbol(k), frequency: if is_pair { Expr::symbol(w) } else { Expr::ZERO } },
                multiplicity: 1,
            };
            let blocks: Vec<Block> = names("k").zip(names("w")).zip(is_pair).map(block).collect();
            let n = blocks.iter().map(Block::states).sum();
            let own = regular_chain(&Volatility { blocks, omega: Matrix::zeros(n, 0) }).0;
            let inputs = names("k").chain(names("w")).collect::<Vec<_>>();
            Ok(RiskNeutral {
                closure: Closure::new(&inputs, [&own.a, &own.c0, &Matrix::eye(n, 1)]),
                companion_drift: None,
                step,
            })
        })
    }

    pub fn of_coefficients(factors: usize, step: f64) -> Result<RiskNeutral> {
        let form = DiscreteCompanion::free(factors)?;
        let (coefficients, mu) = (form.a.symbols(), Symbol::new("mu"));
        let inputs = [coefficients.clone(), vec![mu], form.b.symbols()].concat();
        let closure = Closure::new(&coefficients, [&form.a, &form.c0, &form.drift.map(|entry| entry.derivative(mu))]);
        Ok(RiskNeutral { closure, companion_drift: Some(Closure::new(&inputs, [&form.drift])), step })
    }

    /// The dynamics over one maturity step, with a drift of one in its direction and no shocks.
    pub fn pricing(&self, values: &Var) -> Option<Pricing> {
        let [mut matrix, rate, mut drift] = self.closure.call(values)?;
        let n = matrix.nrows();
        if self.companion_drift.is_none() {
            (matrix, drift) = (Var::from(eye(n)).plus(self.step, &matrix), drift.scaled(self.step));
        }
        Some(Pricing {
            dynamics: Dynamics { drift, matrix, covariance: Var::zeros(n, n) },
            rate,
            period: Some(self.step),
        })
    }

    /// The drift of the forward rates (Radwański, Proposition 2). They are per year here, which scales the covariance.
    pub fn forward_drift(&self, coefficients: &Var, mu: f64, covariance: &Var) -> Option<Var> {
        let (root, n) = (covariance.scaled(self.step).cholesky_factor()?, covariance.nrows());
        let places: Vec<usize> = (0..n).flat_map(|j| (j..n).map(move |i| j * n + i)).collect();
        let entries = root.gather(places.len(), 1, move |k, _| Some(places[k]));
        let [drift] = self.companion_drift.as_ref()?.call(&coefficients.above(&Var::scalar(mu)).above(&entries))?;
        Some(drift)
    }

    /// The size of the drift in the direction of `unit` that prices as `drift` does, after a shift of the state.
    pub fn level_of(unit: &Pricing, drift: &Var) -> Option<Var> {
        let Dynamics { matrix, drift: direction, .. } = &unit.dynamics;
        Some(shift_towards(&(matrix - &eye(matrix.nrows()).into()), &unit.rate, drift, direction)?.1)
    }
}

/// Yields as a function of portfolios of themselves.
pub(super) struct InPortfolios {
    /// The loadings on the pricing state, and what a drift of one adds.
    loadings: Var,
    pub drift_effect: Var,
    /// From the portfolios, less their intercept, to the pricing state.
    pub back: Var,
    /// The covariance of the pricing state over one step.
    pub covariance: Var,
    pub convexity: Var,
}

impl InPortfolios {
    pub fn new(unit: &Pricing, weights: &Mat, covariance: &Var, maturities: &[f64]) -> Option<InPortfolios> {
        let terms = unit.yield_terms(maturities)?;
        let back = (&Var::from(weights) * &terms.loadings).inverted()?;
        let covariance = back.around(covariance);
        let random =
            Pricing { dynamics: Dynamics { covariance: covariance.clone(), ..unit.dynamics.clone() }, ..unit.clone() };
        Some(InPortfolios {
            convexity: random.yield_terms(maturities)?.convexity,
            loadings: terms.loadings,
            drift_effect: terms.expected,
            back,
            covariance,
        })
    }

    /// The loadings on the portfolios.
    pub fn loadings(&self) -> Var {
        &self.loadings * &self.back
    }

    /// The pricing state, given the intercept of the yields in it.
    pub fn state(&self, weights: &Mat, intercept: &Var) -> Affine {
        Affine { constant: (&self.back * &(&Var::from(weights) * intercept)).scaled(-1.0), matrix: self.back.clone() }
    }
}
