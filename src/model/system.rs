//! What every family comes down to: the dynamics of a state, and a yield loading for any maturity.

use super::pricing::check_maturities;
use super::{Affine, Components, Likelihood, Persistence, Pricing, Process, Sample, Start, is_multiple, overflow};
use crate::data::{list_tenors, same_time};
use crate::error::{Error, Result, refuse};
use crate::numeric::{Complex, Mat, Var, eigenvalues, size};

/// Yields as a function of the state.
#[derive(Clone)]
pub(crate) enum Curve {
    /// Free of arbitrage. `state` gives the pricing state.
    Priced { pricing: Pricing, state: Affine },
    /// Free loadings at some maturities, with the log price linear between them.
    Free { maturities: Vec<f64>, yields: Affine },
}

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

    /// The zero yields of positive maturities, as a function of the state.
    pub fn yields(&self, maturities: &[f64]) -> Result<Affine> {
        check_maturities(maturities)?;
        match &self.curve {
            Curve::Priced { pricing, state } => {
                let terms = pricing.yield_terms(maturities).ok_or_else(|| overflow("a bond price"))?;
                Ok(Affine { constant: terms.intercept(), matrix: terms.loadings }.after(state))
            }
            Curve::Free { maturities: known, yields } => match crate::data::interpolation(known, maturities) {
                Some(weights) => {
                    Ok(Affine::linear(Mat::from_fn(maturities.len(), known.len(), |i, j| weights[i][j])).after(yields))
                }
                None => refuse!(
                    "this fit has free loadings, so it knows no maturity past those of its data ({}). Fit it with --loadings two-step.",
                    list_tenors(known)
                ),
            },
        }
    }

    /// The same with their persistent errors, as a function of the state and then of those.
    pub fn observed_yields(&self, maturities: &[f64]) -> Result<Affine> {
        Ok(self.process.with_errors(self.yields(maturities)?, maturities))
    }

    /// The yields that are expected `horizon` years on, from the state and the persistent errors.
    pub fn expected_yields(&self, maturities: &[f64], horizon: f64) -> Result<Affine> {
        let ahead = self.process.with_errors_over(horizon)?;
        Ok(self.observed_yields(maturities)?.after(&Affine { constant: ahead.drift, matrix: ahead.matrix }))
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

    /// The risk-neutral side, and the map to its state. `purpose` names what needs it.
    pub fn pricing(&self, purpose: &str) -> Result<(&Pricing, &Affine)> {
        match &self.curve {
            Curve::Priced { pricing, state } => Ok((pricing, state)),
            Curve::Free { .. } => refuse!(
                "{purpose} needs a short rate and risk-neutral dynamics, and this fit has free loadings. Fit it with --loadings two-step."
            ),
        }
    }

    pub fn likelihood(&self, sample: &Sample) -> Result<Likelihood> {
        self.process.likelihood(&self.yields(&sample.maturities)?, sample).ok_or_else(|| {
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
