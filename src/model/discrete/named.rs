//! The parameters that the summary of a discrete-time model names, on the gradient tape.

use super::RiskNeutral;
use super::design::History;
use crate::model::Named;
use crate::numeric::Var;

pub(super) fn history(History { drift, lags, theta, covariance }: History) -> impl Iterator<Item = Named> {
    let always =
        [Named::new("drift", 1, drift), Named::new("transition", 2, lags), Named::new("covariance", 2, covariance)];
    always.into_iter().chain(theta.map(|theta| Named::new("theta", 2, theta)))
}

/// From the coefficients, the size of the drift, and the covariance of the forward rates.
pub(super) fn coefficients(closures: &RiskNeutral, [c, level, covariance]: &[Var; 3]) -> Option<Vec<Named>> {
    let of_convexity = RiskNeutral::level_of(&closures.pricing(c)?, &closures.forward_drift(c, 0.0, covariance)?)?;
    Some(vec![Named::new("c", 1, c.clone()), Named::new("mu", 0, level - &of_convexity)])
}

/// From the mean reversion and then the frequency of each block, the last of which may be a complex pair.
pub(super) fn roots(values: &Var, level: &Var, step: f64, has_pair: bool) -> Vec<Named> {
    let blocks = values.len() / 2;
    let n = blocks + usize::from(has_pair);
    let rates = values.gather(n, 1, move |i, _| Some(i.min(blocks - 1)));
    let frequencies = values.gather(n, 1, move |i, _| Some(blocks + i.min(blocks - 1)));
    let sign = |i: usize, frequency: f64| if i == blocks { -frequency.signum() } else { frequency.signum() };
    let frequencies = frequencies.each(|i, w| (w * sign(i, w), sign(i, w)));
    // A real root counts with its sign, and each of a pair with its modulus.
    let moduli = (&rates.squared() + &frequencies.squared()).each(|_, square| (square.sqrt(), 0.5 / square.sqrt()));
    let over_roots = |first: usize| {
        (first..n).fold(level.clone(), |quotient, i| {
            let root = if has_pair && i + 2 >= n { &moduli } else { &rates }.part(i..i + 1, 0..1);
            &quotient * &root.each(|_, k| (k.recip(), -k.powi(-2)))
        })
    };
    let mut named =
        vec![Named::new("lambda", 1, rates.scaled(-step)), Named::new("kinf", 0, over_roots(1).scaled(step))];
    named.extend(has_pair.then(|| Named::new("lambda_imaginary", 1, frequencies.scaled(step))));
    named.push(Named::new("rinf", 0, over_roots(0)));
    named
}
