//! Maturities in series codes: by a known publisher's pattern, or by the part that varies across the columns.

use super::hints::{Hints, REAL_YIELDS};
use crate::data::Compounding::{Annual, Continuous, SemiAnnual};
use crate::data::Quote::{Par, Zero};
use crate::data::tables::{among, number, periods_a_year, touch};
use crate::data::{Compounding, Quote, Unit};

/// Stems that a number of years follows, or of months if `m` or `mo` comes after it.
const STEMS: [(&str, Quote, Compounding); 6] = [
    // The Federal Reserve's fitted curves.
    ("sveny threefy acmy tipsy", Zero, Continuous),
    // FRED and the Federal Reserve's H.15.
    ("dgs gs wgs dfii fii wfii dswp riflgfcy riflgfcm svenpy tipspy", Par, SemiAnnual),
    // Bloomberg's generic government yields and swap rates, by the frequency of the coupons.
    ("usgg gt gukg gjgb gcan gacgb gnzgb gbtpgr ussw usswap bpsw jysw cdsw adswap fcmygbag", Par, SemiAnnual),
    ("gdbr gfrn gspg gswiss gsgb gnth eusa sfsw usosfr usso eeswe bpsws jyso", Par, Annual),
    ("gtgbp gtjpy gtitl gtcad gtaud gtii usggt", Par, SemiAnnual),
    ("gtdem gtfrf gtesp gtchf gtsek gteur", Par, Annual),
];
const REAL_STEMS: &str = "dfii fii wfii tipsy tipspy gtii usggt";
/// Forward rates, term premia, expected rates, inflation, and bills on a discount basis.
const OTHER_STEMS: &str =
    "svenf threeff threefftp threefytp acmtp acmrny tipsf bkeven bkevenf usggbe usswit euswi bpswit fzcf dtb";
/// What vendors and databases write around a code. Anything else makes it another series, as in `DGS10_DGS2`.
const QUALIFIERS: &str = "fred frb h 15 us n b wf m index curncy govt bgn cmpn cmpl cmpt cbbt bval px last mid close value yield yld rate \
    percent ytm treasury zero coupon par spot nominal x y";
const SEMI_ANNUAL_MARKETS: &str = "us gb jp ca au nz it cn kr in mx za sg hk";
const ANNUAL_MARKETS: &str = "de fr es nl be at ch se no dk fi pt ie gr pl cz eu";

/// What a known code stands for.
pub(crate) enum Code {
    /// A yield of this many years.
    Yield(f64, Hints),
    Other,
}

pub(crate) fn is_country(word: &str) -> bool {
    among(word, SEMI_ANNUAL_MARKETS) || among(word, ANNUAL_MARKETS)
}

/// `None` if no known publisher's code is among the tokens.
pub(crate) fn known(tokens: &[&str]) -> Option<Code> {
    let token = |i: usize| tokens.get(i).copied().unwrap_or_default();
    let has = |word| tokens.contains(&word);
    (1..tokens.len()).find_map(|i| {
        let (stem, count, suffix) = (tokens[i - 1], number(tokens[i])?, token(i + 1));
        let is_joined = touch(stem, tokens[i]);
        let in_months = stem == "riflgfcm" || among(suffix, "m mo");
        // Where the code ends, unless it is one part of a longer key.
        let mut end = Some(i + 1 + usize::from(among(suffix, "y yr m mo yt mt d")));
        let (years, quote, compounding) = match (stem, suffix) {
            // The European Central Bank writes SR_1Y6M, and IF for a forward rate.
            ("if", "y" | "m") => return Some(Code::Other),
            ("sr" | "py", "y" | "m") => {
                let months = number(token(i + 2)).filter(|_| touch(suffix, token(i + 2))).unwrap_or(0.0);
                end = None;
                (count / periods_a_year(suffix)? + months / 12.0, if stem == "sr" { Zero } else { Par }, Continuous)
            }
            // The US Treasury's feed writes BC_6MONTH.
            ("bc", "month" | "year") => {
                end = Some(i + 2);
                (count / periods_a_year(suffix)?, Par, SemiAnnual)
            }
            _ if !is_joined => return None,
            // FRED's spreads and inflation rates, as in T10Y3M and T5YIE.
            ("t", _) if i == 1 && (among(suffix, "yie yiem yifr yff mff") || suffix == "y" && tokens.len() > 3) => {
                return Some(Code::Other);
            }
            _ if among(stem, OTHER_STEMS) || (stem, suffix) == ("sven", "f") => return Some(Code::Other),
            // The Bundesbank writes 10 years as R10XX and half a year as R005X.
            ("r", "x" | "xx") if has("zst") || has("zar") => {
                end = None;
                (if suffix == "x" { count / 10.0 } else { count }, if has("zst") { Zero } else { Par }, Annual)
            }
            // These count hundredths of a year: ZC025YR in Canada, THREEFY0100 of Kim and Wright, FZCY25D in Australia.
            ("zc", "yr") if tokens[i].len() > 2 && !tokens[i].contains(['.', ',']) => (count / 100.0, Zero, Continuous),
            ("threefy", _) if tokens[i].len() == 4 => (count / 100.0, Zero, Continuous),
            ("fzcy", "d") => (count / 100.0, Zero, Continuous),
            // Bloomberg's copy of H.15 writes H15T3M.
            ("t", "y" | "m") if tokens[..i] == ["h", "15", "t"] => (count / periods_a_year(suffix)?, Par, SemiAnnual),
            // Refinitiv writes US10YT=RR and US3MT=RR.
            (_, "yt" | "mt") if is_country(stem) => {
                end = end.map(|end| end + usize::from(among(token(end), "rr x")));
                let coupons = if among(stem, ANNUAL_MARKETS) { Annual } else { SemiAnnual };
                (if suffix == "mt" { count / 12.0 } else { count }, Par, coupons)
            }
            _ => {
                let &(_, quote, compounding) = STEMS.iter().find(|known| among(stem, known.0))?;
                (if in_months { count / 12.0 } else { count }, quote, compounding)
            }
        };
        // Eight digits are the date of a vintage.
        let qualifies = |word: &&str| among(word, QUALIFIERS) || word.len() == 8 && number(word).is_some();
        let around = |end: usize| tokens[..i - 1].iter().chain(&tokens[end..]);
        let is_restated = |end| around(end).any(|word| periods_a_year(word).is_some() && word.len() > 1);
        match end {
            // Words beside the code outrank it.
            Some(end) if is_restated(end) => return None,
            Some(end) if !around(end).all(qualifies) => return Some(Code::Other),
            _ => {}
        }
        let hints = Hints {
            quote: Some(quote),
            // The Bank of Canada alone publishes decimals.
            unit: (stem != "zc").then_some(Unit::Percent),
            compounding: Some(compounding),
            other_curve: among(stem, REAL_STEMS).then_some(REAL_YIELDS),
            ..Hints::default()
        };
        Some(Code::Yield(years, hints))
    })
}
