//! What every family comes down to: the dynamics of a state, and a yield loading for any maturity.

use super::{Components, Curve, Pricing, Process, Start, is_multiple};
use crate::data::{Date, same_time};
use crate::error::{Result, refuse};
use crate::filter::{Affine, Dynamics};
use crate::numeric::{Complex, Mat, Var, eigenvalues, size};

/// A model with numbers for all its parameters.
#[derive(Clone)]
pub(crate) struct TermStructure {
    pub process: Process,
    pub curve: Curve,
    /// From the state in which the numbers are well behaved, to the one that users see.
    pub reported: Affine,
}

impl TermStructure {
    pub fn states(&self) -> usize {
        self.process.dynamics.states()
    }

    /// With a start that needs no stationary distribution. Unless the first dates reveal the state, the filter takes the
    /// first values of the principal components with these `weights` as unknown.
    pub fn conditioned(mut self, weights: Option<&Mat>, maturities: &[f64]) -> Result<TermStructure> {
        if let Some(weights) = weights.filter(|_| self.process.head() == 0) {
            self.process.start =
                Start::Diffuse(Components::new(weights, &self.yields(maturities)?, self.process.macros.clone()));
        }
        Ok(self)
    }

    /// Takes these dynamics, which have one more state after its own. That moves no yield.
    pub fn append(&mut self, dynamics: Dynamics) {
        let n = dynamics.states();
        self.curve.priced.iter_mut().for_each(|(_, state)| *state = state.widened(n));
        self.curve.known.iter_mut().for_each(|(_, yields)| *yields = yields.widened(n));
        (self.process.dynamics, self.reported) = (dynamics, self.reported.extended());
    }

    /// See [`Curve::yields`].
    pub fn yields(&self, maturities: &[f64]) -> Result<Affine> {
        self.curve.yields(maturities)
    }

    /// See [`Curve::pricing`].
    pub fn pricing(&self, purpose: &str) -> Result<(&Pricing, &Affine)> {
        self.curve.pricing(purpose)
    }

    /// The short rate, which with a bound is the shadow rate.
    pub fn short_rate(&self) -> Result<Affine> {
        let (pricing, state) = self.pricing("a short rate")?;
        Ok(Affine::linear(pricing.rate.clone()).after(state))
    }

    /// What is added to the level of the bound on `date`.
    pub fn shift(&self, date: Date) -> f64 {
        self.curve.bound.as_ref().map_or(0.0, |bound| bound.shift(date))
    }

    /// The lower bound on `date`.
    pub fn floor(&self, date: Date) -> Option<f64> {
        self.curve.bound.as_ref().map(|bound| bound.level[0] + bound.shift(date))
    }

    /// Refuses a lower bound. `purpose` names what cannot take one.
    pub fn check_gaussian(&self, purpose: &str) -> Result<()> {
        if self.curve.bound.is_some() {
            refuse!(
                "{purpose} needs a Gaussian model, and this fit has a lower bound. Use a fit without --lower-bound."
            );
        }
        Ok(())
    }

    /// The rate per year at which the loadings of the most explosive risk-neutral root grow, or zero without one.
    pub fn explosion(&self) -> f64 {
        let Some((pricing, _)) = &self.curve.priced else { return 0.0 };
        let rate = |root: &Complex| pricing.period.map_or(root.re, |period| root.re.hypot(root.im).ln() / period);
        eigenvalues(&pricing.dynamics.matrix).iter().flatten().map(rate).fold(0.0, f64::max)
    }

    /// The maturities among these that the model reaches only by interpolation.
    pub fn interpolated(&self, maturities: &[f64]) -> Vec<f64> {
        let is_own = |maturity: f64| match &self.curve.priced {
            Some((pricing, _)) => pricing.period.is_none_or(|period| is_multiple(maturity, period)),
            None => self.curve.known.iter().flat_map(|known| &known.0).any(|&known| same_time(known, maturity)),
        };
        maturities.iter().copied().filter(|&maturity| maturity > 0.0 && !is_own(maturity)).collect()
    }
}

/// A state `R X` in which the yield loadings are orthonormal. Sums of squares keep their digits there, also where the
/// entries of `X` are huge and cancel. Returns `R` and its inverse.
pub(crate) fn conditioning(loadings: &Mat) -> Option<[Var; 2]> {
    let ridge =
        Mat::from_diagonal(&loadings.map(f64::abs).row_sum_tr().map(|scale| 1e-7 * scale + 1e-12 * size(loadings)));
    let triangle = Var::from(loadings).above(&ridge.into()).triangle()?;
    Some([triangle.clone(), triangle.inverted()?])
}
