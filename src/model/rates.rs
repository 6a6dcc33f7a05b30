//! Yields and forward rates as functions of the state, with or without a lower bound.
//!
//! With a bound `b`, the Gaussian short rate is a shadow rate, and the actual one is the greater of the two. A forward
//! rate of maturity `u` is then the shadow forward rate plus a put on it, of the width `w(u)`, where
//! `w(u)² = ∫₀ᵘ ‖σ(x)‖² dx`. A yield is the mean of those. So a bound far below changes nothing at all.

use std::sync::Arc;

use super::quadrature::Quadrature;
use super::{Affine, Curve, Pricing, Process, is_multiple, overflow};
use crate::data::{Date, Tenor};
use crate::error::{Result, refuse};
use crate::filter::{Dynamics, Puts};
use crate::numeric::{Mat, Products, Var, eye, size};

/// In discrete time the rate of the first period has no uncertainty. It gets this width, without which the likelihood
/// would jump wherever a filtered shadow rate crosses the bound.
const FIRST_WIDTH: f64 = 5e-4;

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

/// Some rates. Without a bound they are linear in the state.
#[derive(Clone)]
pub(crate) struct Rates {
    pub linear: Affine,
    pub puts: Option<Puts>,
}

impl From<Affine> for Rates {
    fn from(linear: Affine) -> Rates {
        Rates { linear, puts: None }
    }
}

impl Rates {
    /// `shift` is that of the bound on the date.
    pub fn at(&self, state: &Mat, shift: f64) -> Mat {
        let linear = self.linear.at(state);
        match &self.puts {
            Some(puts) => linear + puts.at(state, shift),
            None => linear,
        }
    }

    /// Their means, where the state is normal with this mean and covariance.
    pub fn mean_at(&self, mean: &Mat, covariance: &Mat, shift: f64) -> Mat {
        self.puts.iter().fold(self.linear.at(mean), |sum, puts| sum + puts.averaged_over(covariance).at(mean, shift))
    }

    pub fn after(&self, inner: &Affine) -> Rates {
        let puts = self.puts.as_ref().map(|puts| puts.after(&inner.constant, &inner.matrix));
        Rates { linear: self.linear.after(inner), puts }
    }

    /// What they are expected to be after `step`.
    pub fn expected(&self, step: &Dynamics) -> Rates {
        let puts = self.puts.as_ref().map(|puts| puts.averaged_over(&step.covariance));
        let ahead = Affine { constant: step.drift.clone(), matrix: step.matrix.clone() };
        Rates { linear: self.linear.clone(), puts }.after(&ahead)
    }

    /// Combinations of them, with one row of `weights` each.
    pub fn mixed(&self, weights: &Mat) -> Rates {
        let puts = self.puts.as_ref().map(|puts| Puts { weights: weights.times(&puts.weights), ..puts.clone() });
        Rates { linear: Affine::linear(weights).after(&self.linear), puts }
    }

    pub fn minus(&self, other: &Rates) -> Rates {
        let both = |(own, other): (&Puts, &Puts)| Puts {
            weights: Var::from(&own.weights).beside(&(-&other.weights).into()).to_mat(),
            ..own.followed_by(other)
        };
        Rates { linear: self.linear.minus(&other.linear), puts: self.puts.as_ref().zip(other.puts.as_ref()).map(both) }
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
        let (dynamics, n) = (pricing.with_integral(), pricing.dynamics.states());
        let rate = pricing.rate.placed((0, 0), (1, n + 1));
        let mut rows = Var::zeros(0, n + 3);
        for &time in times {
            let step = match pricing.period {
                Some(period) => dynamics.repeated((time / period).round() as usize),
                None => dynamics.discretised(time)?,
            };
            let covariances = &rate * &step.covariance;
            let variance = &covariances * &rate.transposed();
            let convexity = covariances.part(0..1, n..n + 1).plus(0.5 * pricing.period.unwrap_or(0.0), &variance);
            let mean = &rate * &step.matrix.part(0..n + 1, 0..n).beside(&step.drift);
            rows = rows.above(&mean.beside(&convexity).beside(&variance));
        }
        let columns = |range| rows.part(0..times.len(), range);
        let widths = columns(n + 2..n + 3).each(|q, variance| {
            let width = if times[q] == 0.0 { FIRST_WIDTH } else { (variance.max(0.0) + 1e-20).sqrt() };
            (width, 0.5 / width)
        });
        let mean = Affine { constant: columns(n..n + 1), matrix: columns(0..n) }.after(state);
        size(&rows).is_finite().then_some(Outlook { mean, convexity: columns(n + 1..n + 2), widths })
    }

    fn forwards(&self) -> Affine {
        Affine { constant: &self.mean.constant - &self.convexity, matrix: self.mean.matrix.clone() }
    }

    fn puts(&self, shadow: Affine, bound: &Bound, weights: Mat) -> Puts {
        let intercept = &bound.level.spread(Mat::from_element(self.widths.len(), 1, 1.0)) - &shadow.constant;
        Puts { intercept, loadings: shadow.matrix, widths: self.widths.clone(), weights }
    }
}

impl Bound {
    /// What the bound adds to the yields of `maturities`, and to the mean short rates that are expected up to them
    /// under the dynamics of `pricing`. `state` gives the state of those.
    pub fn puts(&self, pricing: &Pricing, state: &Affine, maturities: &[f64]) -> Result<[Puts; 2]> {
        let Quadrature { nodes, weights } = Quadrature::new(maturities, pricing.period);
        let outlook = Outlook::new(pricing, state, &nodes).ok_or_else(|| overflow("a forward rate"))?;
        Ok([outlook.forwards(), outlook.mean.clone()].map(|shadow| outlook.puts(shadow, self, weights.clone())))
    }
}

impl Curve {
    /// The forward rates of `maturities`: instantaneous, or in discrete time for one period from then on.
    fn forwards(&self, maturities: &[f64], bound: Option<&Bound>) -> Result<Rates> {
        let (pricing, state) = self.pricing("a forward rate")?;
        if let Some(period) = pricing.period.filter(|&period| !maturities.iter().all(|&m| is_multiple(m, period))) {
            refuse!("this fit has forward rates only at multiples of {}. Choose those.", Tenor::from_years(period));
        }
        let outlook = Outlook::new(pricing, state, maturities).ok_or_else(|| overflow("a forward rate"))?;
        let puts = bound.map(|bound| outlook.puts(outlook.forwards(), bound, eye(maturities.len())));
        Ok(Rates { linear: outlook.forwards(), puts })
    }

    /// The zero yields of `maturities` with a bound, if there is one.
    pub fn bounded_yields(&self, maturities: &[f64], bound: Option<&Bound>) -> Result<Rates> {
        let linear = self.yields(maturities)?;
        let Some(bound) = bound else { return Ok(linear.into()) };
        let (pricing, state) = self.pricing("a lower bound")?;
        let [puts, _] = bound.puts(pricing, state, maturities)?;
        Ok(Rates { linear, puts: Some(puts) })
    }

    /// The kind of rate that `process` observes, at these maturities.
    pub fn rates(&self, maturities: &[f64], process: &Process) -> Result<Rates> {
        super::pricing::check_maturities(maturities)?;
        match process.observes_forwards {
            true => self.forwards(maturities, process.bound.as_ref()),
            false => self.bounded_yields(maturities, process.bound.as_ref()),
        }
    }
}
