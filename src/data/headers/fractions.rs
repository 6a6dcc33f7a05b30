//! Fractions in the maturity of a header, such as `1½ years`, `2 ans et demi` or `0p25y`.

use crate::data::tables::{among, periods_a_year, tokens};

const SIGNS: [(&str, &str); 6] =
    [("1/4", ".25"), ("1/2", ".5"), ("3/4", ".75"), ("¼", ".25"), ("½", ".5"), ("¾", ".75")];
/// These add a half to the number that stands before them, or before its unit.
const HALVES: [&str; 7] = [" and a half", " et demi", " y medio", " e mezzo", " e meio", "半", " 반"];

/// Lowercase text with its fraction written in decimals.
pub(crate) fn in_decimals(text: String) -> String {
    by_sign(&text).or_else(|| by_words(&text)).or_else(|| by_separator(&text)).unwrap_or(text)
}

fn ends_in_digit(text: &str) -> bool {
    text.ends_with(|c: char| c.is_ascii_digit())
}

fn starts_with_unit(text: &str) -> bool {
    let text = text.trim_start_matches([' ', '-', '_']);
    text.starts_with(char::is_alphabetic) && tokens(text).first().is_some_and(|word| periods_a_year(word).is_some())
}

fn by_sign(text: &str) -> Option<String> {
    SIGNS.iter().find_map(|&(sign, decimals)| {
        let (before, after) = text.split_once(sign)?;
        let whole = before.strip_suffix([' ', '-']).filter(|whole| ends_in_digit(whole)).unwrap_or(before);
        let zero = if ends_in_digit(whole) { "" } else { "0" };
        let is_fraction = starts_with_unit(after) && !(sign.is_ascii() && ends_in_digit(before));
        is_fraction.then(|| format!("{whole}{zero}{decimals}{after}"))
    })
}

fn by_words(text: &str) -> Option<String> {
    let (before, after) = HALVES.iter().find_map(|half| text.split_once(half))?;
    let whole = before.trim_end_matches(|c: char| !c.is_ascii_digit());
    let unit = &before[whole.len()..];
    let adjoins = unit.is_empty() || starts_with_unit(unit) && tokens(unit).len() == 1;
    (ends_in_digit(whole) && adjoins).then(|| format!("{whole}.5{unit}{after}"))
}

/// A variable's name cannot hold a point, so it has `2p5` or `0_25`. With another whole part, `1_5` may be a range.
fn by_separator(text: &str) -> Option<String> {
    text.match_indices(['p', '_']).find_map(|(at, mark)| {
        let (before, after) = (&text[..at], &text[at + 1..]);
        let rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
        let is_zero = before.strip_suffix('0').is_some_and(|start| !ends_in_digit(start));
        let is_fraction = among(&after[..after.len() - rest.len()], "25 5 50 75")
            && (is_zero || mark == "p" && ends_in_digit(before));
        is_fraction.then(|| format!("{before}.{after}"))
    })
}
