//! The headers that name instantaneous forward rates.

use crate::data::tables::{among, normalized, number, tokens};

pub(crate) const ADVICE: &str = "If these are instantaneous forward rates, give `--quote forward`.";

const FORWARD_WORDS: &str = "forward forwards fwd fwds terminzins terminzinsen";
/// The stem of a publisher's forward rates, and that of its zero yields.
const STEMS: [(&str, &str); 5] =
    [("svenf", "sveny"), ("threeff", "threefy"), ("tipsf", "tipsy"), ("fzcf", "fzcy"), ("if", "sr")];

/// The header of the yield with the same maturity, if this one names a forward rate.
pub(crate) fn as_yield(header: &str) -> Option<String> {
    let lower = normalized(header);
    let tokens = tokens(&lower);
    let (mut text, mut copied, mut is_forward) = (String::new(), 0, false);
    for (i, &token) in tokens.iter().enumerate() {
        let is_counted = tokens.get(i + 1).is_some_and(|next| number(next).is_some());
        let is_letter = i == 0 && token == "f" && is_counted && tokens[1].len() < 4;
        let word = match STEMS.iter().find(|stem| stem.0 == token && is_counted) {
            Some(stem) => stem.1,
            None if is_letter
                || among(token, FORWARD_WORDS)
                || token.contains("远期")
                || token.contains("フォワード") =>
            {
                "rate"
            }
            None => continue,
        };
        let start = token.as_ptr().addr() - lower.as_ptr().addr();
        text.extend([&lower[copied..start], word]);
        (copied, is_forward) = (start + token.len(), true);
    }
    is_forward.then(|| text + &lower[copied..])
}
