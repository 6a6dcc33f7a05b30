//! The cross-section of a model: a yield loading for any maturity.

use super::pricing::check_maturities;
use super::{Affine, Pricing, overflow};
use crate::data::list_tenors;
use crate::error::{Result, refuse};
use crate::numeric::Mat;

/// Yields as a function of the state.
#[derive(Clone)]
pub(crate) enum Curve {
    /// Free of arbitrage. `state` gives the pricing state.
    Priced { pricing: Pricing, state: Affine },
    /// Free loadings at some maturities, with the log price linear between them.
    Free { maturities: Vec<f64>, yields: Affine },
}

impl Curve {
    /// The zero yields of positive maturities, as a function of the state. With a bound, they are shadow yields.
    pub fn yields(&self, maturities: &[f64]) -> Result<Affine> {
        check_maturities(maturities)?;
        match self {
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

    /// The risk-neutral side, and the map to its state. `purpose` names what needs it.
    pub fn pricing(&self, purpose: &str) -> Result<(&Pricing, &Affine)> {
        match self {
            Curve::Priced { pricing, state } => Ok((pricing, state)),
            Curve::Free { .. } => refuse!(
                "{purpose} needs a short rate and risk-neutral dynamics, and this fit has free loadings. Fit it with --loadings two-step."
            ),
        }
    }
}
