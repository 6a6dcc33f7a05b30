//! The derivatives of a price in today's curve, in the model's parameters, and in the quotes of its calibration.

use serde::Serialize;

use super::claim::{Claim, total};
use super::early::{ExerciseMethod, Solved};
use super::motion::{Matrices, Motion};
use super::pricer::{Pricer, Today};
use super::scale::ScalePiece;
use super::variants::STEP;
use crate::Monitor;
use crate::data::Tenor;
use crate::error::Result;

/// The maturities of the deltas where the curve has none of its own.
const USUAL: [f64; 12] = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0];

/// The shift of the curve that gives the gamma. A simulation needs a wide one.
const SHIFT: f64 = 2e-4;
const WIDE_SHIFT: f64 = 25e-4;

/// The derivative of a price, per unit of notional, in one number.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// That number: a maturity, a parameter or a quote.
    pub name: String,
    /// The derivative. A ten-thousandth of it is the change for a basis point.
    pub value: f64,
}

/// The risk of a price. Its strike stays where it is.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Greeks {
    /// In the continuously compounded zero yield of each maturity of the curve. They add up to the delta of a parallel shift.
    pub delta: Vec<Sensitivity>,
    /// The second derivative in that shift.
    pub gamma: f64,
    /// In each parameter and each piece of any scale in time, with today's curve held. The last is in a factor on all volatilities.
    pub vega: Vec<Sensitivity>,
    /// For a calibration, in the normal volatility of each quote, as if it were calibrated again.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quote_vega: Vec<Sensitivity>,
}

impl Greeks {
    /// The name of the last vega.
    pub const ALL_VOLATILITIES: &str = "all volatilities";
}

/// The changes of the value for those of the yields at the `knots`, from those for each log price. The log price is linear
/// between knots, and from zero.
fn by_maturity(knots: &[f64], slopes: impl Iterator<Item = (f64, f64)>) -> Vec<Sensitivity> {
    let (mut sums, mut needed) = (vec![0.0; knots.len()], 0);
    for (time, slope) in slopes {
        let k = super::motion::place_among(knots, time).min(knots.len() - 1);
        if k == 0 {
            sums[k] -= slope * time;
        } else {
            let share = (time - knots[k - 1]) / (knots[k] - knots[k - 1]);
            sums[k] -= slope * share * knots[k];
            sums[k - 1] -= slope * (1.0 - share) * knots[k - 1];
        }
        needed = needed.max(k + 1);
    }
    knots
        .iter()
        .zip(sums)
        .take(needed)
        .map(|(&knot, value)| Sensitivity { name: Tenor::from_years(knot).to_string(), value })
        .collect()
}

impl Pricer {
    /// `solved` are the options of `claim`.
    pub(super) fn greeks(&self, claim: &Claim, solved: &[Solved], monitor: &Monitor) -> Result<Greeks> {
        let mut slopes = claim.flows.clone();
        for (own, rights) in solved.iter().zip(&claim.options) {
            let each = own.slopes(rights, monitor)?.concat().into_iter().zip(rights.iter().flat_map(|own| &own.flows));
            slopes.extend(each.map(|(slope, flow)| (flow.0, claim.sign * slope)));
        }
        let knots = match &self.today {
            Today::Curve(curve) if curve.flat_rate().is_none() => curve.maturities(),
            _ => &USUAL,
        };
        let is_simulated = solved.iter().any(|own| own.method() == Some(ExerciseMethod::Simulation));
        let shifted = |shift: f64| {
            let moved = claim.shifted(shift);
            let options = solved.iter().zip(&moved.options).map(|(own, rights)| own.with(rights, monitor));
            Ok::<_, crate::Error>(total(&moved.flows) + claim.sign * options.sum::<Result<f64>>()?)
        };
        let shift = if is_simulated { WIDE_SHIFT } else { SHIFT };
        let gamma = (shifted(shift)? - 2.0 * shifted(0.0)? + shifted(-shift)?) / (shift * shift);
        let vega = self.vega(claim, solved, monitor)?;
        let of_quote = |(name, slopes): &(String, Vec<f64>)| Sensitivity {
            name: name.clone(),
            value: slopes.iter().zip(&vega).map(|(slope, own)| slope * own.value).sum(),
        };
        let quote_vega = self.variants.quotes.iter().map(of_quote).collect();
        Ok(Greeks { delta: by_maturity(knots, slopes.into_iter()), gamma, vega, quote_vega })
    }

    fn vega(&self, claim: &Claim, solved: &[Solved], monitor: &Monitor) -> Result<Vec<Sensitivity>> {
        let value = |matrices: &Matrices, scale: &[ScalePiece]| {
            let motion = Motion::new(matrices, self.period, scale.to_vec());
            let each = solved.iter().zip(&claim.options).map(|(own, rights)| own.under(&motion, rights, monitor));
            each.sum::<Result<f64>>().map(|own| claim.sign * own)
        };
        let matrices = self.variants.base.as_ref().unwrap_or(&self.matrices);
        let (base, mut all) = (value(matrices, &self.scale)?, Vec::new());
        let mut add = |name: &str, moved: f64, change: f64| {
            all.push(Sensitivity { name: name.into(), value: (moved - base) / change + 0.0 })
        };
        for (name, change, own) in &self.variants.moved {
            add(name, value(own, &self.scale)?, *change);
        }
        for (k, piece) in self.scale.iter().enumerate() {
            let mut scale = self.scale.clone();
            scale[k].scale += STEP;
            add(&format!("scale {}", k + 1), if piece.scale > 0.0 { value(matrices, &scale)? } else { base }, STEP);
        }
        let mut larger = matrices.clone();
        larger[2] *= (1.0 + STEP).powi(2);
        add(Greeks::ALL_VOLATILITIES, value(&larger, &self.scale)?, STEP);
        Ok(all)
    }
}
