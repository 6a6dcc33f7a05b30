//! The coordinates in which a volatility is searched, and the objective in them.
//!
//! With free blocks they are the ordered roots, and a lower-trapezoidal volatility of a state whose yield loadings are
//! orthonormal. Nothing is singular there where roots merge. A typed model has its own parameters.

use rand::Rng;

use super::misfit::Misfit;
use crate::Monitor;
use crate::filter::Dynamics;
use crate::model::hjm::{Hjm, Point};
use crate::model::{Bounds, OrderedRoots, PERCENT, Pricing};
use crate::numeric::{Complex, Var, log_uniform, normal};
use crate::search::ObjectiveFunction;

/// The loadings of these maturities help to tell the states apart, whatever is quoted.
pub(super) const SPREAD: [f64; 6] = [0.25, 0.5, 1.0, 2.0, 5.0, 10.0];

/// An error below this is as good as none. It keeps the logarithm finite where the quotes are fitted exactly.
pub(super) const LEAST_ERROR: f64 = 1e-6;

/// The objective is as steep as if there were at least this many quotes.
pub(super) const LEAST_COUNT: usize = 50;

#[derive(Clone, Copy)]
pub(super) struct Family<'a> {
    pub hjm: &'a Hjm,
    pub misfit: &'a Misfit,
    pub bounds: &'a Bounds,
    pub monitor: &'a Monitor,
    /// The highest frequency of a cycle in the volatility, in radians a year.
    pub most_frequency: f64,
    /// Whether prices are exact, or by frozen weights.
    pub is_exact: bool,
}

impl Family<'_> {
    pub fn ordered(&self) -> Option<OrderedRoots> {
        let Bounds { min_root, max_root, min_gap, .. } = *self.bounds;
        Some(OrderedRoots { count: self.hjm.blocks.as_ref()?.len(), low: min_root, high: max_root, gap: min_gap })
    }

    /// The model at a point, and the loadings of the maturities of the misfit.
    pub fn model(&self, point: &Var) -> Option<(Point, Var)> {
        let (n, m, ordered) = (self.hjm.states(), self.hjm.factors, self.ordered());
        let values = ordered.map_or_else(|| self.hjm.values(point), |ordered| ordered.roots(&point.top(ordered.count)));
        let [a, c0, _, mut b] = self.hjm.regular.call(&values)?;
        let dynamics = Dynamics { drift: Var::zeros(n, 1), matrix: a.clone(), covariance: Var::zeros(n, n) };
        let yields =
            Pricing { dynamics, rate: c0.clone(), period: None }.yield_terms(&self.misfit.maturities)?.loadings;
        if let Some(OrderedRoots { count, .. }) = ordered {
            // The last state is the short rate, which takes the first shock.
            let turned = yields.gather(yields.nrows(), n, {
                let rows = yields.nrows();
                move |i, j| Some((n - 1 - j) * rows + i)
            });
            let whitener = turned.above(&turned.column_norms(1e-4)).triangle()?.inverted()?;
            let volatility = point.gather(n, m, move |i, j| (i >= j).then(|| count + j * n + i - j * (j + 1) / 2));
            b = (&whitener * &volatility).scaled(PERCENT).gather(n, m, move |i, j| Some(j * n + n - 1 - i));
        }
        Some((Point::without_prices_of_risk(values, a, c0, b), yields))
    }

    /// See [`Misfit::mean_square`]. The constraints follow.
    pub fn mean_square(&self, point: &Var) -> Option<(Var, f64, Var)> {
        let (model, yields) = self.model(point)?;
        let constraints = match self.ordered() {
            Some(_) => Var::scalar(-1.0),
            None if self.hjm.may_oscillate() => {
                let most = self.most_frequency;
                let of_cycles =
                    model.a.spectral(2, &[&|root| (root.im / most - 1.0, Complex::new(0.0, 1.0 / most))])?;
                self.bounds.on_roots(&model.a, self.hjm.has_zero_root)?.above(&of_cycles)
            }
            None => self.bounds.on_roots(&model.a, self.hjm.has_zero_root)?,
        };
        let (square, factor) = self.misfit.mean_square(&model.pricing().dynamics, &yields, self.is_exact)?;
        Some((square, factor, constraints))
    }

    /// A random point. The roots of options range wider than those of yields.
    pub fn random_point(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let fastest = 0.5 * self.bounds.max_root.clamp(0.4, 16.0);
        let Some(ordered) = self.ordered() else { return Some(self.hjm.random_shape(fastest, 0.03, generator)) };
        let (n, m) = (self.hjm.states(), self.hjm.factors);
        let mut point = ordered.coordinates(&crate::model::random_roots(ordered.count, fastest, generator));
        ordered.move_off_bounds(&mut point);
        point.extend(
            (0..m)
                .flat_map(|j| j..n)
                .map(|i| log_uniform(generator, 0.1, 1.0) * normal(generator) + if i == 0 { 2.0 } else { 0.0 }),
        );
        let factor = self.mean_square(&Var::vector(&point))?.1;
        point[ordered.count..].iter_mut().for_each(|entry| *entry *= factor);
        Some(point)
    }

    /// The root mean square error at a value of the objective.
    pub fn rmse(&self, value: f64) -> f64 {
        ((-2.0 * value / self.misfit.count().max(LEAST_COUNT) as f64).exp() - LEAST_ERROR * LEAST_ERROR).max(0.0).sqrt()
    }
}

/// The log-likelihood of independent normal errors of the quotes, at their best variance and but for a constant. So
/// the search has the units that it has in an estimation.
impl ObjectiveFunction for Family<'_> {
    fn fixed(&self, start: &[f64]) -> Vec<usize> {
        if self.hjm.has_spare() { self.hjm.spare(start) } else { Vec::new() }
    }

    fn evaluate(&self, point: &Var) -> Option<(Var, Var)> {
        self.monitor.advance(1).ok()?;
        let ((square, _, constraints), half) =
            (self.mean_square(point)?, 0.5 * self.misfit.count().max(LEAST_COUNT) as f64);
        let least = LEAST_ERROR * LEAST_ERROR;
        Some((square.each(|_, square| (-half * (square + least).ln(), -half / (square + least))), constraints))
    }
}
