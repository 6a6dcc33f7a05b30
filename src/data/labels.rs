//! What headers and titles say: the maturity, the kind of rate, its unit and its compounding.

use super::{Compounding, Quote, Unit};

/// The longest maturity of a column, in years. A larger number before "years" is something else.
pub(super) const LONGEST: f64 = 100.0;

const NO_YIELD: &str = "forward forwards fwd spread spreads premium premia tp flag flags status inflation breakeven \
    indexed tips real cpi vol volatility change chg return returns error stderr slope libor euribor";
const YIELD_WORDS: &str = "y r x m yield yields yld rate rates zero zc spot par maturity mat tenor percent pct bp bps";

fn among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|entry| entry == word)
}

/// How many of this lowercase unit of time make a year.
pub(super) fn periods_a_year(unit: &str) -> Option<f64> {
    let units = [
        ("y yr yrs year years j jahr jahre jahren an ans año años 年", 1.0),
        ("q quarter quarters", 4.0),
        ("m mo mos mth mths month months monat monate mois meses", 12.0),
        ("w wk wks week weeks", 52.0),
        ("d day days", 365.0),
    ];
    units.iter().find(|(names, _)| among(unit, names)).map(|unit| unit.1)
}

/// `count` periods in years, where 0.083 years is a month and 91 days are thirteen weeks.
pub(super) fn in_years(count: f64, per_year: f64) -> f64 {
    let years = match per_year {
        365.0 if count % 30.0 == 0.0 => count / 360.0,
        365.0 if count % 7.0 == 0.0 => count / 364.0,
        365.0 if count < 7.0 => count / 252.0,
        _ => count / per_year,
    };
    let month = (years * 12.0).round() / 12.0;
    let is_rounded = [1e2, 1e3, 1e4, 1e5, 1e6].iter().any(|scale| (month * scale).round() / scale == years);
    if per_year == 1.0 && is_rounded { month } else { years }
}

/// The words and the numbers of lowercase text.
fn tokens(text: &str) -> Vec<&str> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
    while let Some(start) = rest.find(|c: char| c.is_alphabetic() || c.is_ascii_digit()) {
        let is_word = rest[start..].starts_with(char::is_alphabetic);
        // The point of ".25" belongs to it, and that of "X.25" does not.
        rest = &rest[if !is_word && &rest[..start] == "." && tokens.is_empty() { 0 } else { start }..];
        let end = rest.find(|c: char| if is_word { !c.is_alphabetic() } else { !is_numeric(c) }).unwrap_or(rest.len());
        tokens.push(rest[..end].trim_end_matches(['.', ',']));
        rest = &rest[end..];
    }
    tokens
}

fn number(token: &str) -> Option<f64> {
    token.replace(',', ".").parse().ok().filter(|_| !token.starts_with(char::is_alphabetic))
}

/// The only one of `choices` that applies.
fn only<T: Copy>(choices: &[(bool, T)]) -> Option<T> {
    let mut found = choices.iter().filter(|choice| choice.0);
    found.next().filter(|_| found.next().is_none()).map(|choice| choice.1)
}

/// What some text says about the rates under it.
#[derive(Clone, Copy, Default)]
pub(super) struct Hints {
    pub quote: Option<Quote>,
    pub unit: Option<Unit>,
    pub compounding: Option<Compounding>,
    /// The unit of bare maturities, as periods a year.
    pub per_year: Option<f64>,
    /// Both zero and par yields are named.
    pub both_quotes: bool,
    /// Forward rates or term premia are named, and no yield is.
    pub other_rates: bool,
}

impl Hints {
    pub fn of(text: &str) -> Hints {
        let lower = text.to_lowercase();
        let words = format!(" {} ", tokens(&lower).join(" "));
        let says = |phrases: &str| phrases.split('|').any(|phrase| words.contains(&format!(" {phrase} ")));
        let zero = says("zero|zeros|spot|zc|zerocoupon|nullkupon");
        let par = says("par yield|par yields|par rate|par rates|par curve|constant maturity|constant maturities|cmt")
            || says("yield to maturity|yields to maturity|ytm|swap|swaps")
            || (says("par") && words.split_whitespace().count() <= 4);
        let semi = says("semi annual|semi annually|semiannual|semiannually");
        let compounded = says("compounded|compounding");
        Hints {
            quote: only(&[(zero, Quote::Zero), (par, Quote::Par)]),
            unit: only(&[
                (lower.contains('%') || says("percent|per cent|percentage|pct|prozent"), Unit::Percent),
                (says("basis points|bp|bps|basispunkte"), Unit::BasisPoints),
                (says("in decimals|as decimals|in decimal") || words == " decimal ", Unit::Decimal),
                (says("discount factor|discount factors"), Unit::Discount),
            ]),
            compounding: only(&[
                (compounded && says("continuous|continuously"), Compounding::Continuous),
                ((compounded && semi) || says("bond equivalent|coupon equivalent"), Compounding::SemiAnnual),
                (
                    !semi && says("annual compounding|annually compounded|compounded annually|compounding annual"),
                    Compounding::Annual,
                ),
            ]),
            per_year: only(&[
                (says("months|monate|monaten"), 12.0),
                (says("years|jahre|jahren"), 1.0),
                (says("in days|maturity days"), 365.0),
            ]),
            both_quotes: zero && par,
            other_rates: !zero && !par && says("forward curve|forward rate|forward rates|term premium|term premia"),
        }
    }

    /// These hints, with the gaps filled from a weaker source.
    pub fn or(self, weaker: Hints) -> Hints {
        Hints {
            quote: self.quote.or(weaker.quote),
            unit: self.unit.or(weaker.unit),
            compounding: self.compounding.or(weaker.compounding),
            per_year: self.per_year.or(weaker.per_year),
            both_quotes: self.both_quotes || weaker.both_quotes,
            other_rates: self.other_rates || weaker.other_rates,
        }
    }
}

/// The maturity that a header gives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Maturity {
    Years(f64),
    /// A number with no unit.
    Bare(f64),
}

/// The meaning of a header that names a yield.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub maturity: Maturity,
    pub hints: Hints,
    /// It has no word that could make it something other than a yield.
    pub is_plain: bool,
}

impl Label {
    /// `None` if the header names no maturity, or names something that is not a yield.
    pub fn parse(header: &str) -> Option<Label> {
        if header.len() > 400 {
            return None;
        }
        let lower = header.to_lowercase();
        let tokens = tokens(&lower);
        if tokens.iter().any(|token| among(token, NO_YIELD)) {
            return None;
        }
        let label = match series_code(&tokens) {
            Some((years, quote, compounding)) => {
                // The Bank of Canada alone publishes decimals.
                let unit = (!tokens.contains(&"zc")).then_some(Unit::Percent);
                let hints = Hints { quote: Some(quote), unit, compounding: Some(compounding), ..Hints::default() };
                Label { maturity: Maturity::Years(years), hints, is_plain: true }
            }
            None => {
                let is_known = |t: &&str| number(t).is_some() || periods_a_year(t).is_some() || among(t, YIELD_WORDS);
                let is_plain = tokens.iter().all(is_known);
                let bare = || only(&tokens.iter().map(|t| (number(t).is_some(), number(t))).collect::<Vec<_>>())?;
                let maturity = match spelled_out(&tokens, &lower) {
                    Some(years) => Maturity::Years(years),
                    None => Maturity::Bare(bare().filter(|_| is_plain && !lower.starts_with('-'))?),
                };
                Label { maturity, hints: Hints { per_year: None, ..Hints::of(header) }, is_plain }
            }
        };
        match label.maturity {
            Maturity::Years(years) => (1e-3..=LONGEST).contains(&years).then_some(label),
            Maturity::Bare(count) => (1e-3..=36_500.0).contains(&count).then_some(label),
        }
    }

    pub fn has_unit(&self) -> bool {
        matches!(self.maturity, Maturity::Years(_))
    }
}

/// A publisher's code: the maturity in years, and what the series is known to be.
fn series_code(tokens: &[&str]) -> Option<(f64, Quote, Compounding)> {
    use {Compounding::*, Quote::*};
    let has = |word| tokens.contains(&word);
    (0..tokens.len()).find_map(|i| {
        let (count, suffix) = (number(tokens.get(i + 1)?)?, tokens.get(i + 2).copied().unwrap_or(""));
        let (years, quote, compounding) = match (tokens[i], suffix) {
            ("sveny" | "threefy", _) => (count, Zero, Continuous),
            ("dgs" | "gs" | "wgs", "m" | "mo") | ("riflgfcm", _) => (count / 12.0, Par, SemiAnnual),
            ("svenpy" | "dgs" | "gs" | "wgs" | "riflgfcy", _) => (count, Par, SemiAnnual),
            // The Bank of Canada writes a quarter of a year as ZC025YR.
            ("zc", "yr") if tokens[i + 1].len() > 2 => (count / 100.0, Zero, Continuous),
            // The Bundesbank writes 10 years as R10XX and half a year as R005X.
            ("r", "x" | "xx") if has("zst") || has("zar") => {
                (if suffix == "x" { count / 10.0 } else { count }, if has("zst") { Zero } else { Par }, Annual)
            }
            // The European Central Bank writes SR_1Y6M.
            ("sr" | "py", "y" | "m") => {
                let months = tokens.get(i + 3).and_then(|token| number(token)).unwrap_or(0.0);
                let years = count / periods_a_year(suffix)? + months / 12.0;
                (years, if tokens[i] == "sr" { Zero } else { Par }, Continuous)
            }
            _ => return None,
        };
        Some((years, quote, compounding))
    })
}

/// The one maturity in `10Y`, `1y6m` or `residual maturity of 0.5 years`. Two of them make a spread or a forward rate.
fn spelled_out(tokens: &[&str], text: &str) -> Option<f64> {
    let found: Vec<_> = tokens.windows(2).filter_map(|w| Some((number(w[0])?, periods_a_year(w[1])?))).collect();
    // FRED's spreads, as in T10Y3M, and the instantaneous forward rates of the European Central Bank.
    if tokens.first() == Some(&"t") && found.len() > 1 || tokens.contains(&"if") {
        return None;
    }
    match found[..] {
        [(count, per_year)] => Some(in_years(count, per_year)),
        [(years, 1.0), (months, 12.0)] if text.contains(&format!("{years}y{months}m")) => Some(years + months / 12.0),
        _ => None,
    }
}

/// Whether the header has one of the `words`.
pub(super) fn mentions(header: &str, words: &str) -> bool {
    tokens(&header.to_lowercase()).iter().any(|token| among(token, words))
}

/// Whether a description shows that its column is no yield.
pub(super) fn rules_out(description: &str) -> bool {
    mentions(description, "forward spread premium indexed breakeven")
}

/// The periods a year of bare maturities, if only months or only years make a usual curve of them.
pub(super) fn guess_per_year(counts: &[f64]) -> Option<f64> {
    let longest = counts.iter().copied().fold(0.0, f64::max);
    let has = |count: f64| counts.contains(&count);
    let like_days = counts.iter().all(|c| c % 30.0 == 0.0) || longest > 600.0 || has(365.0) && !has(366.0);
    let like_months = has(12.0) && !has(10.0) && counts.iter().all(|&c| c < 12.0 || c % 3.0 == 0.0);
    if counts.iter().any(|c| c.fract() != 0.0) {
        (longest <= LONGEST).then_some(1.0)
    } else if like_months || longest > 50.0 {
        (!like_days && (has(12.0) || has(24.0) || has(120.0))).then_some(12.0)
    } else {
        ((has(5.0) || has(10.0)) && longest % 5.0 == 0.0 || longest == 7.0).then_some(1.0)
    }
}
