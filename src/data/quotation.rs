//! The kinds of rate that a panel may quote, and the zero yields that each implies.
//!
//! From forward rates, y(T) = (1/T) ∫₀ᵀ f(u) du, where f is constant up to the first quoted maturity and linear between
//! each two. From par yields, the forward rate is constant between quoted maturities.
//!
//! A par bond of maturity T and yield c pays c/f at T, T − 1/f, …, with a shorter first coupon if T is no whole number
//! of periods, and 1 at T; it is worth 1. Up to one period that is simple interest, P = 1/(1 + cT), as bills are quoted.

use super::{Date, Quote, Tenor};
use crate::error::{Result, refuse};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Quotation {
    #[default]
    Zero,
    Forward,
    /// With this many coupons a year.
    Par(u8),
}

/// The time of each coupon of a par bond, the last first, and the years for which it pays.
pub(crate) fn coupon_dates(maturity: f64, coupons: u8) -> impl Iterator<Item = (f64, f64)> {
    let period = f64::from(coupons).recip();
    let times = (0..(maturity / period - 1e-9).ceil() as usize).map(move |k| maturity - k as f64 * period);
    times.map(move |time| (time, time.min(period)))
}

impl Quotation {
    pub fn quote(self) -> Quote {
        match self {
            Quotation::Zero => Quote::Zero,
            Quotation::Forward => Quote::Forward,
            Quotation::Par(_) => Quote::Par,
        }
    }

    /// The continuously compounded zero yields at the maturities of the rates of one date.
    pub(super) fn zero_yields(self, date: Date, maturities: &[f64], rates: &[Option<f64>]) -> Result<Vec<Option<f64>>> {
        let coupons = match self {
            Quotation::Zero => return Ok(rates.to_vec()),
            Quotation::Forward => return Ok(means(maturities, rates)),
            Quotation::Par(coupons) => coupons,
        };
        let (mut knots, mut yields) = (vec![(0.0, 0.0)], rates.to_vec());
        for (cell, &maturity) in yields.iter_mut().zip(maturities) {
            let Some(coupon) = *cell else { continue };
            let Some(exponent) = next_knot(&knots, maturity, coupon, coupons) else {
                refuse!(
                    "no zero yield prices the {} par bond of {date}, with a yield of {:.3}%. Look for a typo on that date, \
                     check --unit, or leave it out with --from or --to.",
                    Tenor::from_years(maturity),
                    100.0 * coupon
                );
            };
            knots.push((maturity, exponent));
            *cell = Some(exponent / maturity);
        }
        Ok(yields)
    }
}

/// The zero yields at the maturities of continuously compounded forward rates.
fn means(maturities: &[f64], rates: &[Option<f64>]) -> Vec<Option<f64>> {
    let (mut area, mut last) = (0.0, None);
    let mean = |(&maturity, &rate): (&f64, &Option<f64>)| {
        let (start, at_start) = last.replace((maturity, rate?)).unwrap_or((0.0, rate?));
        area += (maturity - start) * (at_start + rate?) / 2.0;
        Some(area / maturity)
    };
    maturities.iter().zip(rates).map(mean).collect()
}

/// The value of −ln P at `maturity` that prices its par bond, given the `knots` (t, −ln P) before it.
fn next_knot(knots: &[(f64, f64)], maturity: f64, coupon: f64, coupons: u8) -> Option<f64> {
    let &(start, at_start) = knots.last()?;
    let (mut known, mut later) = (0.0, Vec::new());
    for (time, years) in coupon_dates(maturity, coupons) {
        let payment = coupon * years + f64::from(time == maturity);
        match knots.partition_point(|knot| knot.0 < time) {
            i if i == knots.len() => later.push((time - start, payment)),
            i => {
                let ((t0, x0), (t1, x1)) = (knots[i - 1], knots[i]);
                known += payment * (-x0 - (x1 - x0) * (time - t0) / (t1 - t0)).exp();
            }
        }
    }
    // Newton's method on the forward rate of the last stretch.
    let mut forward = coupon;
    for _ in 0..100 {
        let (mut excess, mut slope) = (known - 1.0, 0.0);
        for &(span, payment) in &later {
            let value = payment * (-at_start - forward * span).exp();
            excess += value;
            slope += span * value;
        }
        forward += excess / slope;
        if excess.abs() < 1e-13 {
            return Some(at_start + forward * (maturity - start)).filter(|exponent| exponent.is_finite());
        }
    }
    None
}
