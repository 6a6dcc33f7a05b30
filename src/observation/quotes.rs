//! The rates that stand for the curve. Their errors are the family's own.

use super::par::par_yields;
use crate::data::Quotation;
use crate::error::Result;
use crate::filter::Rates;
use crate::model::Curve;

/// The rates of this kind as functions of the state, with any lower bound.
pub(super) fn quoted_rates(quotation: Quotation, curve: &Curve, maturities: &[f64]) -> Result<Rates> {
    match quotation {
        Quotation::Zero => curve.zero_rates(maturities),
        Quotation::Forward => curve.forward_rates(maturities),
        Quotation::Par(coupons) => par_yields(curve, maturities, coupons),
    }
}
