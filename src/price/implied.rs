//! Implied volatilities of options on rates.

use crate::numeric::normal_cdf;

/// An option on a rate: one caplet, or a swaption.
#[derive(Clone, Copy)]
pub(crate) struct RateOption {
    pub expiry: f64,
    pub forward: f64,
    /// The value today of one unit of the rate.
    pub annuity: f64,
}

/// The value of all `options` at one volatility, and its slope in that. The volatility is normal (Bachelier), or with a
/// `shift` lognormal (Black). `sign` is 1 for calls on the rate and −1 for puts.
fn value(options: &[RateOption], strike: f64, sign: f64, volatility: f64, shift: Option<f64>) -> (f64, f64) {
    let density = |z: f64| (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt();
    options.iter().fold((0.0, 0.0), |(value, vega), &RateOption { expiry, forward, annuity }| {
        let (spread, gain) = (volatility * expiry.sqrt(), sign * (forward - strike));
        let (own, slope) = match shift.map(|shift| (forward + shift, strike + shift)) {
            _ if spread == 0.0 => (gain.max(0.0), 0.0),
            None => (gain * normal_cdf(gain / spread) + spread * density(gain / spread), density(gain / spread)),
            Some((forward, strike)) => {
                let d = (forward / strike).ln() / spread + 0.5 * spread;
                (
                    sign * (forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - spread))),
                    forward * density(d),
                )
            }
        };
        (value + annuity * own, vega + annuity * slope * expiry.sqrt())
    })
}

fn are_positive(options: &[RateOption], strike: f64, shift: f64) -> bool {
    strike + shift > 0.0 && options.iter().all(|option| option.forward + shift > 0.0)
}

/// The price of a quote, and its normal volatility if it has one. `None` where Black's formula does not apply.
pub(crate) fn quoted_price(
    options: &[RateOption],
    strike: f64,
    sign: f64,
    quoted: f64,
    shift: Option<f64>,
) -> Option<(f64, Option<f64>)> {
    shift.is_none_or(|shift| are_positive(options, strike, shift)).then_some(())?;
    let price = value(options, strike, sign, quoted, shift).0;
    Some((price, if shift.is_some() { volatility(options, strike, sign, price, true) } else { Some(quoted) }))
}

/// The normal volatility of a price, and the slope of the price in it.
pub(crate) fn implied_normal(options: &[RateOption], strike: f64, sign: f64, price: f64) -> Option<(f64, f64)> {
    volatility(options, strike, sign, price, true).map(|normal| (normal, value(options, strike, sign, normal, None).1))
}

/// The one normal or Black volatility that gives `price` to all `options` together. `None` where there is none.
pub(super) fn volatility(options: &[RateOption], strike: f64, sign: f64, price: f64, is_normal: bool) -> Option<f64> {
    (is_normal || are_positive(options, strike, 0.0)).then_some(())?;
    let value = |volatility: f64| value(options, strike, sign, volatility, (!is_normal).then_some(0.0));
    let (mut low, mut high, mut volatility) = (0.0, 50.0, if is_normal { 0.01 } else { 0.25 });
    // A price within rounding error of the intrinsic value says nothing about the volatility.
    (price > value(low).0 + 1e-13 && price < value(high).0).then_some(())?;
    for _ in 0..200 {
        let (guess, vega) = value(volatility);
        *if guess > price { &mut high } else { &mut low } = volatility;
        let next = Some(volatility - (guess - price) / vega)
            .filter(|next| (low..=high).contains(next))
            .unwrap_or(0.5 * (low + high));
        if (std::mem::replace(&mut volatility, next) / next - 1.0).abs() < 1e-10 {
            break;
        }
    }
    Some(volatility)
}
