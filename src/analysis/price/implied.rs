//! Implied volatilities of options on rates.

use crate::analysis::statistics::normal_cdf;

/// An option on a rate: one caplet, or a swaption.
pub(super) struct RateOption {
    pub expiry: f64,
    pub forward: f64,
    /// The value today of one unit of the rate.
    pub annuity: f64,
}

/// The one volatility that gives `price` to all `options` together: normal (Bachelier) or else lognormal (Black).
/// `sign` is 1 for calls on the rate and −1 for puts. `None` where there is none.
pub(super) fn volatility(options: &[RateOption], strike: f64, sign: f64, price: f64, is_normal: bool) -> Option<f64> {
    (is_normal || (strike > 0.0 && options.iter().all(|option| option.forward > 0.0))).then_some(())?;
    let density = |z: f64| (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt();
    let value = |volatility: f64| {
        options.iter().fold((0.0, 0.0), |(value, vega), &RateOption { expiry, forward, annuity }| {
            let (spread, gain) = (volatility * expiry.sqrt(), sign * (forward - strike));
            let (own, slope) = match is_normal {
                _ if spread == 0.0 => (gain.max(0.0), 0.0),
                true => (gain * normal_cdf(gain / spread) + spread * density(gain / spread), density(gain / spread)),
                false => {
                    let d = (forward / strike).ln() / spread + 0.5 * spread;
                    (
                        sign * (forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - spread))),
                        forward * density(d),
                    )
                }
            };
            (value + annuity * own, vega + annuity * slope * expiry.sqrt())
        })
    };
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
