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

    /// The short rate, with any bound. In discrete time it is the yield of one period.
    fn short_rate(&self) -> Result<Rates> {
        let (pricing, state) = self.pricing("a short rate")?;
        let linear = Affine::linear(pricing.rate.clone()).after(state);
        match pricing.period {
            Some(period) => self.zero_rates(&[period]),
            None => {
                Ok(Rates { terms: Vec::from_iter(self.bound.as_ref().map(|bound| bound.floor_under(&linear))), linear })
            }
        }
    }

    /// The short rate for a maturity of zero, and for the others what `of_positive` gives.
    pub fn with_short_rate(&self, maturities: &[f64], of_positive: &dyn Fn(&[f64]) -> Result<Rates>) -> Result<Rates> {
        if !maturities.contains(&0.0) {
            return of_positive(maturities);
        }
        let (positive, short) =
            (Vec::from_iter(maturities.iter().copied().filter(|&own| own != 0.0)), self.short_rate()?);
        let all = if positive.is_empty() { short } else { short.above(&of_positive(&positive)?) };
        let row = |maturity: f64| positive.iter().position(|&own| own == maturity).map_or(0, |j| j + 1);
        Ok(all.mixed(&Mat::from_fn(maturities.len(), all.count(), |i, j| f64::from(j == row(maturities[i])))))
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
