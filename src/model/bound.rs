//! Forward rates, and what a lower bound adds to them and to yields.
//!
//! With a bound `b`, the Gaussian short rate is a shadow rate, and the actual one is the greater of the two. A forward
//! rate of maturity `u` is then the shadow forward rate plus a put on it, of the width `w(u)`, where
//! `w(u)² = ∫₀ᵘ ‖σ(x)‖² dx`. A yield is the mean of those. So a bound far below changes nothing at all.

use std::rc::Rc;
use std::sync::Arc;

use super::quadrature::Quadrature;
use super::{Pricing, is_multiple, overflow};
use crate::data::{Date, Tenor};
use crate::error::{Result, refuse};
use crate::filter::{Affine, Projection, Puts, Rates, Term};
use crate::numeric::{Mat, Var, eye, size};

/// In discrete time the rate of the first period has no uncertainty. It gets this width, without which the likelihood
/// would jump wherever a filtered shadow rate crosses the bound.
const FIRST_WIDTH: f64 = 5e-4;
/// A put that expires today is given this width, a hundredth of a basis point, since its formula divides by one.
const NO_WIDTH: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Bound {
    pub level: Var,
    /// For a bound that moves, what is added to the level from each date on.
    pub path: Arc<[(Date, f64)]>,
    /// Whether the extended filter is iterated.
    pub is_iterated: bool,
}

impl Bound {
    /// The first value of the path also serves the dates before it.
    pub fn shift(&self, date: Date) -> f64 {
        self.path.get(self.path.partition_point(|step| step.0 <= date).saturating_sub(1)).map_or(0.0, |step| step.1)
    }
}

/// The Gaussian short rate at some later times.
struct Outlook {
    /// Its mean, as a function of today's state.
    mean: Affine,
    /// The mean less this is the forward rate.
    convexity: Var,
    widths: Var,
}

impl Outlook {
    fn new(pricing: &Pricing, state: &Affine, times: &[f64]) -> Option<Outlook> {
        let Pricing { dynamics, rate, period } = pricing;
        let Projection { loadings, sums, variances } = dynamics.projected(rate, times, *period)?;
        let widths = variances.each(|q, variance| {
            let width = if times[q] == 0.0 { FIRST_WIDTH } else { (variance.max(0.0) + 1e-20).sqrt() };
            (width, 0.5 / width)
        });
        let convexity = (&sums * &dynamics.covariance).row_products(&sums).scaled(0.5 * period.unwrap_or(1.0));
        let mean = Affine { constant: &sums * &dynamics.drift, matrix: loadings }.after(state);
        (size(&mean.constant) + size(&convexity)).is_finite().then_some(Outlook { mean, convexity, widths })
    }

    fn forwards(&self) -> Affine {
        Affine { constant: &self.mean.constant - &self.convexity, matrix: self.mean.matrix.clone() }
    }

    fn puts(&self, shadow: Affine, bound: &Bound, weights: Mat) -> Term {
        bound.puts_on(&shadow, self.widths.clone(), weights)
    }
}

impl Bound {
    fn puts_on(&self, shadow: &Affine, widths: Var, weights: Mat) -> Term {
        let constant = &self.level.spread(Mat::from_element(widths.len(), 1, 1.0)) - &shadow.constant;
        let inner = Affine { constant, matrix: shadow.matrix.scaled(-1.0) }.into();
        Term { inner, function: Rc::new(Puts), widths, weights }
    }

    /// What the bound adds to one shadow rate of today.
    pub(super) fn floor_under(&self, shadow: &Affine) -> Term {
        self.puts_on(shadow, Var::scalar(NO_WIDTH), eye(1))
    }

    /// What the bound adds to the yields of `maturities`, and to the mean short rates that are expected up to them
    /// under the dynamics of `pricing`. `state` gives the state of those.
    pub fn puts(&self, pricing: &Pricing, state: &Affine, maturities: &[f64]) -> Result<[Term; 2]> {
        let Quadrature { nodes, weights } = Quadrature::new(maturities, pricing.period);
        let outlook = Outlook::new(pricing, state, &nodes).ok_or_else(|| overflow("a forward rate"))?;
        Ok([outlook.forwards(), outlook.mean.clone()].map(|shadow| outlook.puts(shadow, self, weights.clone())))
    }
}

/// The forward rates of `maturities`: instantaneous, or in discrete time for one period from then on.
pub(super) fn forward_rates(
    pricing: &Pricing,
    state: &Affine,
    maturities: &[f64],
    bound: Option<&Bound>,
) -> Result<Rates> {
    if let Some(period) = pricing.period.filter(|&period| !maturities.iter().all(|&m| is_multiple(m, period))) {
        refuse!("this fit has forward rates only at multiples of {}. Choose those.", Tenor::from_years(period));
    }
    let outlook = Outlook::new(pricing, state, maturities).ok_or_else(|| overflow("a forward rate"))?;
    let puts = bound.map(|bound| outlook.puts(outlook.forwards(), bound, eye(maturities.len())));
    Ok(Rates { linear: outlook.forwards(), terms: Vec::from_iter(puts) })
}
