//! Zero yields from par yields, with a constant forward rate between quoted maturities.
//!
//! A par bond of maturity T and yield c pays c/f at T, T − 1/f, …, with a shorter first coupon if T is no whole number
//! of periods, and 1 at T; it is worth 1. Up to one period that is simple interest, P = 1/(1 + cT), as bills are quoted.

use super::{Panel, Tenor};
use crate::error::{Result, refuse};

/// Continuously compounded zero yields at the maturities of the par yields, whose bonds pay `coupons` times a year.
pub(super) fn bootstrap(par: &Panel, coupons: f64) -> Result<Panel> {
    let mut yields = par.yields().to_vec();
    for (row, date) in yields.iter_mut().zip(par.dates()) {
        let mut knots = vec![(0.0, 0.0)];
        for (cell, &maturity) in row.iter_mut().zip(par.maturities()) {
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
    }
    Panel::new(par.dates().to_vec(), par.maturities().to_vec(), yields)
}

/// The value of −ln P at `maturity` that prices its par bond, given the `knots` (t, −ln P) before it.
fn next_knot(knots: &[(f64, f64)], maturity: f64, coupon: f64, coupons: f64) -> Option<f64> {
    let &(start, at_start) = knots.last()?;
    let (mut known, mut later) = (0.0, Vec::new());
    for k in 0..(maturity * coupons - 1e-9).ceil() as usize {
        let time = maturity - k as f64 / coupons;
        let payment = coupon * time.min(1.0 / coupons) + if k == 0 { 1.0 } else { 0.0 };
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
