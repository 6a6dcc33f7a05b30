//! What headers and titles say of the rates: their kind, their unit and their compounding.

use crate::data::tables::{among, mentions, normalized, only, tokens};
use crate::data::{Compounding, Quote, Unit};

pub(crate) const INFLATION_RATES: &str = "inflation rates";
pub(crate) const REAL_YIELDS: &str = "real yields";
pub(crate) const FORWARD_RATES: &str = "forward rates";
const OTHER_CURVES: [(&str, &str); 7] = [
    (
        "real yield|real yields|real rate|real rates|real spot|real zero|real par|real curve|real interest|real term|\
         real forward|tips|index linked|inflation linked|inflation indexed|inflation protected|indexed bonds|\
         realzins|realzinsen|réel|réels|reales|reali|実質|物価連動",
        REAL_YIELDS,
    ),
    ("inflation|breakeven|breakevens|break even|inflación|inflazione|inflação|インフレ|通胀", INFLATION_RATES),
    ("term premium|term premia|term premiums|risk premium|risk premia|laufzeitprämie", "term premia"),
    ("forward|forwards|fwd|terminzins|terminzinsen|远期|フォワード", FORWARD_RATES),
    ("spread|spreads|cds|oas|利差|スプレッド", "spreads"),
    (
        "volatility|volatilities|excess return|excess returns|total return|yield change|yield changes|change in yield|\
         change in yields|changes in yields|daily changes|weekly changes|monthly changes|first difference|\
         first differences",
        "volatilities, returns or changes",
    ),
    ("bank discount|discount basis", "the discount rates of bills"),
];
const COUPON_BONDS: &str = "benchmark|generic|govt|curncy|cdn|rr|bond yield|bond yields|government bond|\
    government bonds|coupon bond|coupon bonds|treasury note|treasury yield|redemption yield|redemption yields|\
    bund|gilt|oat|btp|jgb|ust|irs|ois";

/// What some text says about the rates under it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints {
    pub quote: Option<Quote>,
    pub unit: Option<Unit>,
    pub compounding: Option<Compounding>,
    /// The unit of bare maturities, as periods a year.
    pub per_year: Option<f64>,
    /// Both zero and par yields are named.
    pub both_quotes: bool,
    /// Forward rates or term premia are named, and no yield is.
    pub other_rates: bool,
    /// A curve that is named, other than one of nominal yields.
    pub other_curve: Option<&'static str>,
    /// Coupon bonds or a vendor's quotes are named, without saying that the yields are par yields.
    pub coupon_bonds: bool,
}

impl Hints {
    pub fn of(text: &str) -> Hints {
        let lower = normalized(text);
        let words = format!(" {} ", tokens(&lower).join(" "));
        // Chinese, Japanese and Korean phrases stand inside longer words.
        let has = |phrase: &str| match phrase.starts_with(|c| c > '\u{2fff}') {
            true => words.contains(phrase),
            false => words.contains(&format!(" {phrase} ")),
        };
        let says = |phrases: &str| phrases.split('|').any(has);
        let zero = says("zero|zeros|spot|zc|zerocoupon|nullkupon|zéro|cupón cero|即期|ゼロクーポン");
        let par = says("par yield|par yields|par rate|par rates|par curve|constant maturity|constant maturities|cmt")
            || says("yield to maturity|yields to maturity|ytm|swap|swaps|到期收益率")
            || (says("par") && words.split_whitespace().count() <= 4);
        let semi = says("semi annual|semi annually|semiannual|semiannually");
        let compounded = says("compounded|compounding");
        let is_ticker = words.ends_with(" index ") && words.contains(|c: char| c.is_ascii_digit());
        Hints {
            quote: only(&[(zero, Quote::Zero), (par, Quote::Par)]),
            unit: only(&[
                (lower.contains('%') || says("percent|per cent|percentage|pct|prozent"), Unit::Percent),
                (says("basis points|bp|bps|basispunkte") && !counts_points(&lower), Unit::BasisPoints),
                (
                    says("in decimals|as decimals|in decimal") || words == " decimal " || lower.contains("(decimal"),
                    Unit::Decimal,
                ),
                (says("discount factor|discount factors"), Unit::Discount),
            ]),
            compounding: only(&[
                (compounded && says("continuous|continuously"), Compounding::Continuous),
                ((compounded && semi) || says("bond equivalent|coupon equivalent"), Compounding::SemiAnnual),
                (
                    !semi
                        && says(
                            "annual compounding|annually compounded|compounded annually|compounding annual|annual coupon|annual coupons|annual 30|annual act|frequency annual",
                        ),
                    Compounding::Annual,
                ),
            ]),
            per_year: only(&[
                (says("months|monate|monaten"), 12.0),
                (says("years|jahre|jahren"), 1.0),
                (says("in days|maturity days") || words.starts_with(" days "), 365.0),
            ]),
            both_quotes: zero && par,
            other_rates: !zero && !par && says("forward curve|forward rate|forward rates|term premium|term premia"),
            other_curve: OTHER_CURVES.iter().find(|curve| says(curve.0)).map(|curve| curve.1),
            coupon_bonds: (says(COUPON_BONDS) || is_ticker) && !zero && !says("svensson|nelson|term structure"),
        }
    }

    /// What titles and footers say, one cell a line. One about changes or spreads gives the unit of those.
    pub fn of_notes(notes: &str) -> Hints {
        let of_rates =
            Vec::from_iter(notes.lines().filter(|line| !mentions(line, "change changes chg spread spreads")));
        Hints { unit: Hints::of(&of_rates.join(" \n")).unit, ..Hints::of(notes) }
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
            other_curve: self.other_curve.or(weaker.other_curve),
            coupon_bonds: self.coupon_bonds || weaker.coupon_bonds,
        }
    }
}

/// Whether a text speaks of so many basis points, as in "cut by 25 bp". That is not the unit of a table.
pub(crate) fn counts_points(text: &str) -> bool {
    let is_count = |token: &str| token.starts_with(|c: char| c.is_ascii_digit()) && token.len() < 4;
    let counts = |line: &str| {
        tokens(line).windows(2).any(|pair| is_count(pair[0]) && among(pair[1], "bp bps basis"))
            && line.split_whitespace().count() > 2
            && !line.contains("(bp")
    };
    text.lines().any(counts)
}

/// Settles the period of volatilities with these labels, and returns what turns them into yearly ones. "Daily" may be
/// how often they are published, so it only earns a doubt, if the numbers `are_small` for a year.
pub(crate) fn per_day(labels: &str, are_small: bool) -> (f64, Option<&'static str>) {
    let words = format!(" {} ", tokens(&normalized(labels).replace('/', " per ")).join(" "));
    let says = |phrases: &str| phrases.split('|').any(|phrase| words.contains(&format!(" {phrase} ")));
    let doubt = "the volatilities were taken as yearly, though a label says daily. If they are of one day, write \"per day\" in a label.";
    match says("annualised|annualized") {
        false if says("per day|per business day|per trading day|bp per d|bp a day|bpd") => (252f64.sqrt(), None),
        is_yearly => (1.0, (!is_yearly && are_small && says("daily")).then_some(doubt)),
    }
}
