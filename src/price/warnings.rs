//! Inputs of a price that look like a slip of unit, such as 0.5 for 0.5%.

use crate::data::Tenor;
use crate::error::{Warning, WarningKind};

/// The rates that bond markets have, with few exceptions.
pub(super) const USUAL_RATES: std::ops::Range<f64> = -0.03..0.2;
/// A strike or a coupon is far from the market if it differs from the forward rate by this, and by that rate's size.
const WIDEST_SPREAD: f64 = 0.08;
/// A normal volatility of this size is several times any that is quoted.
const HIGHEST_VOLATILITY: f64 = 0.1;

fn slip(is_seen: bool, what: String, typed: f64) -> Option<Warning> {
    let message = format!("{what}. A bare number is a decimal: for {typed}%, write the percent sign.");
    is_seen.then(|| Warning::new(WarningKind::Data, message))
}

pub(super) fn flat_curve(rate: f64) -> Option<Warning> {
    slip(!USUAL_RATES.contains(&rate), format!("the curve is flat at {:.2}%", 100.0 * rate), rate)
}

pub(super) fn typed_state(short_rate: f64) -> Option<Warning> {
    let message =
        format!("this state gives a short rate of {:.2}%. States are decimals, as in 0.04.", 100.0 * short_rate);
    (!USUAL_RATES.contains(&short_rate)).then(|| Warning::new(WarningKind::Data, message))
}

/// For a strike or a coupon.
pub(super) fn fixed_rate(name: &str, fixed: f64, forward: f64) -> Option<Warning> {
    let what = format!("the {name} of {:.2}% is far from the market rate of {:.2}%", 100.0 * fixed, 100.0 * forward);
    slip((fixed - forward).abs() > WIDEST_SPREAD.max(forward.abs()) + 1e-9, what, fixed)
}

pub(super) fn bond_strike(strike: f64, forward: f64) -> Option<Warning> {
    let message = format!(
        "the strike of {:.2} per 100 is far from the forward price of {:.2}. The strike of a bond option is a price, such as 95%.",
        100.0 * strike,
        100.0 * forward
    );
    (!(0.4..2.5).contains(&(strike / forward))).then(|| Warning::new(WarningKind::Data, message))
}

pub(super) fn volatility(normal: f64) -> Option<Warning> {
    let message = format!(
        "the normal volatility is {:.0} basis points a year. A model's volatilities are decimals: 0.01 is 100 basis points.",
        1e4 * normal
    );
    (normal > HIGHEST_VOLATILITY).then(|| Warning::new(WarningKind::Data, message))
}

/// Warns if errors, which grow at the rate `explosion` a year, swamp the longest of `maturities`.
pub(crate) fn extrapolation_warning(explosion: f64, observed: &[f64], maturities: &[f64]) -> Option<Warning> {
    let longest = *observed.last()?;
    let beyond = maturities.iter().fold(longest, |most, &maturity| most.max(maturity));
    let growth = Some(explosion * (beyond - longest)).filter(|&growth| growth > 1.0)?;
    let message = format!(
        "an explosive risk-neutral root magnifies errors {:.1e} times from the longest maturity of the data to {}, so results past {} have no meaning.",
        growth.exp(),
        Tenor::from_years(beyond),
        Tenor::from_years(longest)
    );
    Some(Warning::new(WarningKind::Persistence, message))
}

/// Checks the `value` of an option with early exercise. It is worth the best of its `europeans` at least, and their sum at most.
pub(super) fn precision(
    value: f64,
    error: f64,
    is_simulated: bool,
    europeans: impl Iterator<Item = f64>,
) -> Option<Warning> {
    let (best, sum) = europeans.fold((0.0f64, 0.0), |(best, sum), own| (best.max(own), sum + own));
    let miss = (best - value).max(value - sum);
    let (error, most) = (error.max(miss), if is_simulated { 0.01 } else { 0.001 });
    let remedy = if is_simulated { "Give more --paths" } else { "Compare it with `--method simulation`" };
    let message = format!(
        "the option is worth {:.4} per 100, and its numerical error may be {:.4}. {remedy}.",
        100.0 * value,
        100.0 * error
    );
    (error > (most * value).max(1e-5)).then(|| Warning::new(WarningKind::Precision, message))
}

pub(super) fn spread(spread: f64) -> Option<Warning> {
    let message = format!(
        "the option-adjusted spread is {:.0} basis points. Check --market-price: one far from the price of a near call or put gives such a spread.",
        1e4 * spread
    );
    (!USUAL_RATES.contains(&spread)).then(|| Warning::new(WarningKind::Data, message))
}
