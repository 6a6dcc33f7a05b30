//! What every family comes down to: the dynamics of a state, and a yield loading for any maturity.

use std::borrow::Cow;

use super::{Affine, Components, Curve, Likelihood, Persistence, Pricing, Process, Rates, Sample, Start, is_multiple};
use crate::data::{Date, Panel, same_time};
use crate::error::{Error, Result, refuse};
use crate::numeric::{Complex, Mat, Var, eigenvalues, size};

/// A model with numbers for all its parameters.
#[derive(Clone)]
pub(crate) struct System {
    pub process: Process,
    pub curve: Curve,
    /// From the state in which the numbers are well behaved, to the one that users see.
    pub reported: Affine,
}

impl System {
    pub fn states(&self) -> usize {
        self.process.dynamics.states()
    }

    /// With these persistent errors. If the `weights` of principal components are given, the filter takes their first
    /// values as unknown.
    pub fn with(
        mut self,
        persistence: Option<Persistence>,
        weights: Option<&Mat>,
        maturities: &[f64],
    ) -> Result<System> {
        if let Some(weights) = weights {
            let components = Components::new(weights, &self.yields(maturities)?, self.process.macros.clone());
            self.process.condition_on_first_date(components);
        }
        if persistence.is_some() && self.process.head() > 0 {
            return Err(Error::input("persistent_errors", "they cannot go with portfolios that are priced exactly"));
        }
        self.process.persistence = persistence;
        Ok(self)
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

    /// The yields, or the forward rates if those are observed, with any bound.
    pub fn rates(&self, maturities: &[f64]) -> Result<Rates> {
        self.curve.rates(maturities, &self.process)
    }

    /// The same with their persistent errors, as a function of the state and then of those.
    pub fn observed_rates(&self, maturities: &[f64]) -> Result<Rates> {
        Ok(self.process.with_errors(self.rates(maturities)?, maturities))
    }

    /// `panel` with the kind of rate that is observed in place of its yields.
    pub fn observed<'a>(&self, panel: &'a Panel) -> Result<Cow<'a, Panel>> {
        match (self.process.observes_forwards, panel.of_forward_rates()) {
            (false, _) => Ok(Cow::Borrowed(panel)),
            (true, Some(forwards)) => Ok(Cow::Owned(forwards)),
            (true, None) => {
                refuse!("this fit is of forward rates, so it needs those as its data. Give --quote forward.")
            }
        }
    }

    /// What is added to the level of the bound on `date`.
    pub fn shift(&self, date: Date) -> f64 {
        self.process.bound.as_ref().map_or(0.0, |bound| bound.shift(date))
    }

    /// Refuses a lower bound. `purpose` names what cannot take one.
    pub fn check_gaussian(&self, purpose: &str) -> Result<()> {
        if self.process.bound.is_some() {
            refuse!(
                "{purpose} needs a Gaussian model, and this fit has a lower bound. Use a fit without --lower-bound."
            );
        }
        Ok(())
    }

    /// The rate per year at which the loadings of the most explosive risk-neutral root grow, or zero without one.
    pub fn explosion(&self) -> f64 {
        let Curve::Priced { pricing, .. } = &self.curve else { return 0.0 };
        let rate = |root: &Complex| pricing.period.map_or(root.re, |period| root.re.hypot(root.im).ln() / period);
        eigenvalues(&pricing.dynamics.matrix).iter().flatten().map(rate).fold(0.0, f64::max)
    }

    /// The maturities among these that the model reaches only by interpolation.
    pub fn interpolated(&self, maturities: &[f64]) -> Vec<f64> {
        let is_own = |maturity: f64| match &self.curve {
            Curve::Priced { pricing, .. } => pricing.period.is_none_or(|period| is_multiple(maturity, period)),
            Curve::Free { maturities, .. } => maturities.iter().any(|&known| same_time(known, maturity)),
        };
        maturities.iter().copied().filter(|&maturity| maturity > 0.0 && !is_own(maturity)).collect()
    }

    pub fn likelihood(&self, sample: &Sample) -> Result<Likelihood> {
        let likelihood = self.process.likelihood(&self.rates(&sample.maturities)?, sample);
        likelihood.and_then(|own| own.with_surveys(&self.process, sample, &|| Some(self.curve.clone()))).ok_or_else(|| {
            Error::Numerical(match self.process.start {
                Start::Stationary => "the historical dynamics are not stable, so the filter has no stationary start. Check the parameters.",
                _ => "the filter cannot start from the first date. It must have every yield: choose another with --from.",
            }.into())
        })
    }
}

/// A state `R X` in which the yield loadings are orthonormal. Sums of squares keep their digits there, also where the
/// entries of `X` are huge and cancel. Returns `R` and its inverse.
pub(super) fn conditioning(loadings: &Mat) -> Option<[Var; 2]> {
    let ridge =
        Mat::from_diagonal(&loadings.map(f64::abs).row_sum_tr().map(|scale| 1e-7 * scale + 1e-12 * size(loadings)));
    let triangle = Var::from(loadings).above(&ridge.into()).triangle()?;
    Some([triangle.clone(), triangle.inverted()?])
}
