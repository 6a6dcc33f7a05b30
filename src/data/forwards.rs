//! Instantaneous forward rates: the headers that name them, and the zero yields that they imply.
//!
//! y(T) = (1/T) ∫₀ᵀ f(u) du, where f is constant up to the first quoted maturity and linear between each two.

use super::words::{among, normalized, number, tokens};

pub(super) const ADVICE: &str = "If these are instantaneous forward rates, give --quote forward.";

const FORWARD_WORDS: &str = "forward forwards fwd fwds terminzins terminzinsen";
/// The stem of a publisher's forward rates, and that of its zero yields.
const STEMS: [(&str, &str); 5] =
    [("svenf", "sveny"), ("threeff", "threefy"), ("tipsf", "tipsy"), ("fzcf", "fzcy"), ("if", "sr")];

/// The header of the yield with the same maturity, if this one names a forward rate.
pub(super) fn as_yield(header: &str) -> Option<String> {
    let lower = normalized(header);
    let tokens = tokens(&lower);
    let (mut text, mut copied, mut is_forward) = (String::new(), 0, false);
    for (i, &token) in tokens.iter().enumerate() {
        let is_counted = tokens.get(i + 1).is_some_and(|next| number(next).is_some());
        let is_letter = i == 0 && token == "f" && is_counted && tokens[1].len() < 4;
        let word = match STEMS.iter().find(|stem| stem.0 == token && is_counted) {
            Some(stem) => stem.1,
            None if is_letter || among(token, FORWARD_WORDS) => "rate",
            None => continue,
        };
        let start = token.as_ptr().addr() - lower.as_ptr().addr();
        text.extend([&lower[copied..start], word]);
        (copied, is_forward) = (start + token.len(), true);
    }
    is_forward.then(|| text + &lower[copied..])
}

/// The zero yields at the maturities of continuously compounded forward rates.
pub(super) fn means(maturities: &[f64], rates: &[Option<f64>]) -> Vec<Option<f64>> {
    let (mut area, mut last) = (0.0, None);
    let mean = |(&maturity, &rate): (&f64, &Option<f64>)| {
        let (start, at_start) = last.replace((maturity, rate?)).unwrap_or((0.0, rate?));
        area += (maturity - start) * (at_start + rate?) / 2.0;
        Some(area / maturity)
    };
    maturities.iter().zip(rates).map(mean).collect()
}
