//! The cross-section of a model: yields and forward rates of any maturity, as functions of the state.

use super::bound::forward_rates;
use super::pricing::check_maturities;
use super::{Bound, Pricing, overflow};
use crate::data::list_tenors;
use crate::error::{Result, refuse};
use crate::filter::{Affine, Rates};
use crate::numeric::{Mat, Var};

#[derive(Clone, Default)]
pub(crate) struct Curve {
    /// The risk-neutral side and the map to its state, unless the loadings are free.
    pub priced: Option<(Pricing, Affine)>,
    /// Yields that are worked out already, with their maturities. Without prices, the log price is linear between them.
    pub known: Option<(Vec<f64>, Affine)>,
    pub bound: Option<Bound>,
}

impl Curve {
    /// One that is free of arbitrage. `state` gives the state of `pricing`.
    pub fn priced(pricing: Pricing, state: Affine) -> Curve {
        Curve { priced: Some((pricing, state)), ..Curve::default() }
    }

    /// The zero yields of positive maturities. With a bound, they are shadow yields.
    pub fn yields(&self, maturities: &[f64]) -> Result<Affine> {
        check_maturities(maturities)?;
        match (&self.known, &self.priced) {
            (Some((known, yields)), _) if known == maturities => Ok(yields.clone()),
            (Some((known, yields)), None) => match crate::data::interpolation(known, maturities) {
                Some(weights) => {
                    Ok(Affine::linear(Mat::from_fn(maturities.len(), known.len(), |i, j| weights[i][j])).after(yields))
                }
                None => refuse!(
                    "this fit has free loadings, so it knows no maturity past those of its data ({}). Fit it with `--loadings two-step`.",
                    list_tenors(known)
                ),
            },
            _ => {
                let (pricing, state) = self.pricing("a yield")?;
                let terms = pricing.yield_terms(maturities).ok_or_else(|| overflow("a bond price"))?;
                Ok(Affine { constant: terms.intercept(), matrix: terms.loadings }.after(state))
            }
        }
    }

    /// The zero yields, with any bound.
    pub fn zero_rates(&self, maturities: &[f64]) -> Result<Rates> {
        let linear = self.yields(maturities)?;
        let Some(bound) = &self.bound else { return Ok(linear.into()) };
        let (pricing, state) = self.pricing("a lower bound")?;
        let [puts, _] = bound.puts(pricing, state, maturities)?;
        Ok(Rates { linear, terms: vec![puts] })
    }

    /// Minus the log prices of zero-coupon bonds, with any bound.
    pub fn log_discounts(&self, maturities: &[f64]) -> Result<Rates> {
        Ok(self.zero_rates(maturities)?.mixed(&Var::vector(maturities).diagonal_matrix()))
    }

    /// The forward rates, with any bound.
    pub fn forward_rates(&self, maturities: &[f64]) -> Result<Rates> {
        check_maturities(maturities)?;
        let (pricing, state) = self.pricing("a forward rate")?;
        forward_rates(pricing, state, maturities, self.bound.as_ref())
    }

    /// The risk-neutral side, and the map to its state. `purpose` names what needs it.
    pub fn pricing(&self, purpose: &str) -> Result<(&Pricing, &Affine)> {
        match &self.priced {
            Some((pricing, state)) => Ok((pricing, state)),
            None => refuse!(
                "{purpose} needs a short rate and risk-neutral dynamics, and this fit has free loadings. Fit it with `--loadings two-step`."
            ),
        }
    }
}
