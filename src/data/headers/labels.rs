//! The maturity that one cell of a header names.

use super::codes::{self, Code};
use super::fractions::in_decimals;
use super::hints::Hints;
use crate::data::same_time;
use crate::data::tables::{DAYS, among, in_numerals, mentions, normalized, number, periods_a_year, tokens, touch};

/// The longest maturity of a column, in years. A larger number before "years" is something else.
pub(crate) const LONGEST: f64 = 100.0;

const OTHER_SERIES: &str = "forward forwards fwd spread spreads premium premia tp flag flags status inflation \
    breakeven indexed tips real cpi vol volatility volume return returns error stderr slope curvature butterfly \
    libor euribor ff ffr effr fedfunds cds oas duration forecast expected écart diferencial terminzins terminzinsen \
    fwds ret rets xr rx exret hpr bei infl rny ivol iv dv convexity growth";
const TRANSFORMATIONS: &str = "change changes chg ch diff difference differences delta δ log ln lag lagged lead pch \
    pc pca cch cca nbd yoy mom ma moving rolling minus ratio squared sq std stdev sd variance zscore resid excess \
    demeaned detrended dy δy dlog dln lny logy änderung veränderung differenz variation variación variazione";
const UNSPACED_OTHERS: &str = "利差 远期 涨跌 变动 スプレッド フォワード 前日比 変化 스프레드 전일대비";
const YIELD_WORDS: &str =
    "y r x m yield yields yld rate rates zero zc spot par price maturity mat tenor percent pct bp bps";
/// Words that may run into a maturity without making a code of it, as in `ust10y`.
const PREFIXES: &str = "bill tbill note bond treasury gilt bund oat btp jgb ust gov govt cmt tcm swap ois z \
    usd eur gbp jpy chf cad aud nzd sek nok cny uk";

/// `count` periods in years, where 0.083 years is a month.
pub(crate) fn in_years(count: f64, per_year: f64) -> f64 {
    let years = count / per_year;
    let month = (years * 12.0).round() / 12.0;
    let is_rounded = [1e2, 1e3, 1e4, 1e5, 1e6].iter().any(|scale| (month * scale).round() / scale == years);
    if per_year == 1.0 && is_rounded { month } else { years }
}

/// The maturity that a header gives.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Maturity {
    Years(f64),
    Days(f64),
    /// A number with no unit, or after a letter that may be one, with so many periods a year.
    Bare(f64, Option<f64>),
}

impl Maturity {
    pub fn of(count: f64, per_year: f64) -> Maturity {
        if per_year == DAYS { Maturity::Days(count) } else { Maturity::Years(in_years(count, per_year)) }
    }

    /// The length in years, to within the day count.
    pub fn roughly(self) -> Option<f64> {
        match self {
            Maturity::Years(years) => Some(years),
            Maturity::Days(count) => Some(count / DAYS),
            Maturity::Bare(..) => None,
        }
    }
}

/// Where a maturity comes from, the most reliable first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    /// A number and a unit, or the user's own list.
    Words,
    /// The code of a known publisher.
    Code,
    /// A number alone.
    Number,
    /// The part that varies among unknown codes.
    Guess,
}

/// The meaning of a header that names a yield.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    pub maturity: Maturity,
    pub origin: Origin,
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
        let lower = in_decimals(normalized(header));
        let tokens = tokens(&lower);
        if names_another_series(&tokens) {
            return None;
        }
        let label = match codes::known(&tokens) {
            Some(Code::Other) => return None,
            Some(Code::Yield(years, hints)) => {
                Label { maturity: Maturity::Years(years), origin: Origin::Code, hints, is_plain: true }
            }
            None => {
                let is_known = |t: &&str| number(t).is_some() || periods_a_year(t).is_some() || among(t, YIELD_WORDS);
                let is_plain = tokens.iter().all(is_known);
                let (maturity, origin) = match spelled_out(&tokens, &lower) {
                    Some(maturity) => (maturity, Origin::Words),
                    None => (bare(&tokens).filter(|_| is_plain && !lower.starts_with('-'))?, Origin::Number),
                };
                let mut hints = Hints { per_year: None, ..Hints::of(header) };
                // Quote screens call a benchmark bond US10Y.
                hints.coupon_bonds |= tokens.len() == 3 && codes::is_country(tokens[0]) && touch(tokens[0], tokens[1]);
                Label { maturity, origin, hints, is_plain }
            }
        };
        match label.maturity {
            Maturity::Years(years) => (1e-3..=LONGEST).contains(&years).then_some(label),
            Maturity::Days(count) | Maturity::Bare(count, _) => (1e-3..=36_525.0).contains(&count).then_some(label),
        }
    }

    /// The years of a cell that gives a time with its unit.
    pub fn years_of(cell: &str) -> Option<f64> {
        Label::parse(cell)?.maturity.roughly()
    }

    pub fn has_unit(&self) -> bool {
        self.maturity.roughly().is_some()
    }
}

/// The one number of a header, and the unit of time that stands before it.
fn bare(tokens: &[&str]) -> Option<Maturity> {
    let mut numbers = (0..tokens.len()).filter_map(|i| Some((i, number(tokens[i])?)));
    let (i, count) = numbers.next().filter(|_| numbers.next().is_none())?;
    let before = tokens[..i].last().copied().unwrap_or_default();
    Some(match periods_a_year(before) {
        Some(per_year) if before.len() > 1 => Maturity::of(count, per_year),
        letter => Maturity::Bare(count, letter),
    })
}

/// The one maturity in `10Y`, `1y6m` or `residual maturity of 0.5 years`. Two of them make a spread or a forward rate.
fn spelled_out(tokens: &[&str], text: &str) -> Option<Maturity> {
    let at = |i: usize| {
        let unit = if tokens[i] == "a" && touch(tokens[i - 1], tokens[i]) { "ans" } else { tokens[i] };
        Some((i - 1, number(tokens[i - 1])?, periods_a_year(unit)?))
    };
    let found: Vec<_> = (1..tokens.len()).filter_map(at).collect();
    let Some(&(first, count, per_year)) = found.first() else {
        return in_numerals(tokens).map(|(count, per_year)| Maturity::of(count, per_year));
    };
    // In year_1_month_6 each unit stands before its number.
    if let Some(before) = first.checked_sub(1).and_then(|i| periods_a_year(tokens[i]))
        && let Some(rest) = tokens.get(first + 2).and_then(|token| number(token))
        && found.len() == 1
        && (tokens[first - 1].len() > 1) == (tokens[first + 1].len() > 1)
    {
        return (before == 1.0 && per_year == 12.0 && rest < 12.0).then_some(Maturity::Years(count + rest / 12.0));
    }
    let is_word = |word| among(word, YIELD_WORDS) || among(word, PREFIXES) || codes::is_country(word);
    let is_code = tokens[..first].last().is_some_and(|&w| touch(w, tokens[first]) && w.is_ascii() && !is_word(w));
    // The last number of 1-3y, 1 to 3 years, 1/2 yr or 0_5y is not the maturity.
    let follows = |before: &str| {
        let is_joined = |mark: &&str| text.contains(&format!("{before}{mark}{}", tokens[first]));
        before.len() <= 2 && number(before).is_some() && ["-", "–", "/", "_", " to "].iter().any(is_joined)
    };
    match found[1..] {
        _ if is_code || tokens[first.saturating_sub(2)..first].iter().any(|before| follows(before)) => None,
        [] => Some(Maturity::of(count, per_year)),
        [(second, months, 12.0)] if per_year == 1.0 && second == first + 2 && months < 12.0 => {
            let is_phrase = tokens[first + 1].len() > 2 && !text.contains(['-', '−', '–', '/', '_']);
            (is_phrase || text.contains(&format!("{count}y{months}m")))
                .then_some(Maturity::Years(count + months / 12.0))
        }
        _ => None,
    }
}

fn names_another_series(tokens: &[&str]) -> bool {
    // Statistical packages write D.y10 for a difference and L.y10 for a lag. CH is also Switzerland.
    let is_operator = (3..6).contains(&tokens.len()) && tokens[1].len() < 4 && among(tokens[0], "d dy l f δy");
    let is_other = |(i, token): (usize, &&str)| {
        among(token, OTHER_SERIES)
            || among(token, TRANSFORMATIONS) && (i > 0 || *token != "ch")
            || !token.is_ascii() && UNSPACED_OTHERS.split(' ').any(|word| token.contains(word))
    };
    // Cochrane and Piazzesi call forward rates f1 to f5.
    let is_forward = matches!(tokens, ["f", count] if count.len() < 3 && number(count).is_some());
    let is_lag = match tokens {
        [_, _, .., "l", count] => count.len() == 1 && number(count).is_some(),
        [_, _, .., letter @ "t", "1"] => !touch(letter, tokens[tokens.len() - 1]),
        _ => false,
    };
    let is_phrase =
        tokens.windows(2).any(|pair| matches!(pair, ["point", "mort"] | ["à", "terme"] | ["break", "even"]));
    is_operator
        || is_forward
        || is_lag
        || is_phrase
        || marks_a_difference(tokens)
        || tokens.iter().enumerate().any(is_other)
}

/// Whether a short name has a `d` that counts no days, as `yield_d_1y`, `10y_d` and `y10_d` do.
fn marks_a_difference(tokens: &[&str]) -> bool {
    let is_count = |i: usize| number(tokens[i]).is_some();
    let has_unit = || (1..tokens.len()).any(|i| is_count(i - 1) && periods_a_year(tokens[i]).is_some());
    let is_mark = |i: usize| match is_count(i - 1) {
        true => {
            i > 1 && tokens[i - 2] == "y" && touch(tokens[i - 2], tokens[i - 1]) && !touch(tokens[i - 1], tokens[i])
        }
        // The French d' comes before a word.
        false => (i + 1 == tokens.len() || is_count(i + 1)) && has_unit(),
    };
    tokens.len() < 7 && (1..tokens.len()).any(|i| tokens[i] == "d" && is_mark(i))
}

/// Whether a header shows that its column is no yield.
pub(crate) fn is_another_series(header: &str) -> bool {
    let lower = normalized(header);
    let tokens = tokens(&lower);
    names_another_series(&tokens) || matches!(codes::known(&tokens), Some(Code::Other))
}

/// Whether a description shows that its column is no yield. A long comment may speak of a change for other reasons.
pub(crate) fn rules_out(description: &str) -> bool {
    mentions(description, "forward spread premium indexed breakeven minus")
        || description.len() < 40 && mentions(description, "change difference log logarithm")
}

/// Whether curves are commonly quoted at this maturity.
pub(crate) fn is_usual(years: f64) -> bool {
    let is_whole = |per_year: f64| same_time((years * per_year).round() / per_year, years);
    let is_short = years < 1.0 && is_whole(52.0) || same_time(years, 1.0 / 252.0);
    years > 0.0 && (is_short || years <= 30.0 && is_whole(12.0) || years <= 60.0 && is_whole(1.0))
}
