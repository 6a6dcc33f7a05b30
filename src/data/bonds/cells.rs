//! Prices, coupons and kinds of bonds as people write them.

use crate::data::cells::quoted;
use crate::data::tables::{Numbers, among, is_missing, mentions, normalized, split_unit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Coupon,
    Bill,
    Strip,
    Callable,
    Indexed,
    Floating,
}

impl Kind {
    /// What a label or the name of a bond says. `None` if it has no known word.
    pub fn of(text: &str) -> Option<Kind> {
        let all = [
            (
                Kind::Indexed,
                "tips tii indexed index linked linker linkers inflation il ilb real oati oatei btpi btpei rrb dbri ukti inflationsindexiert",
            ),
            (Kind::Floating, "frn floating floater variable cct ccteu"),
            (Kind::Callable, "callable call puttable putable convertible"),
            (Kind::Strip, "strip strips stripped zero zcb"),
            (Kind::Bill, "bill bills tbill tbills bubill btf bot letra letras"),
            (
                Kind::Coupon,
                "noncall noncallable nonindexed note notes bond bonds conventional nominal fixed coupon gilt gilts bund bobl schatz oat btp treasury government",
            ),
        ];
        let mut text = text.to_lowercase().replace('€', "e").replace("btp italia", "btpi");
        for negation in ["non-", "non ", "not "] {
            text = text.replace(negation, "non");
        }
        all.into_iter().find(|own| mentions(&text, own.1)).map(|own| own.0)
    }

    /// Of what several cells say, the first that is more than a plain bond.
    pub fn of_several(kinds: impl IntoIterator<Item = Option<Kind>>) -> Option<Kind> {
        kinds.into_iter().flatten().min_by_key(|&own| own == Kind::Coupon)
    }

    pub fn name(self) -> &'static str {
        match self {
            Kind::Coupon => "bond",
            Kind::Bill => "bill",
            Kind::Strip => "strip",
            Kind::Callable => "callable",
            Kind::Indexed => "indexed",
            Kind::Floating => "floating",
        }
    }
}

/// A number that ends with a fraction, as `4 1/4` and `4¼` do.
fn with_fraction(text: &str) -> Option<f64> {
    let signs = [('⅛', 0.125), ('¼', 0.25), ('⅜', 0.375), ('½', 0.5), ('⅝', 0.625), ('¾', 0.75), ('⅞', 0.875)];
    let (whole, part) = match signs.into_iter().find_map(|(sign, part)| Some((text.strip_suffix(sign)?, part))) {
        Some(both) => both,
        None => {
            let (rest, under) = text.split_once('/')?;
            let (whole, over) = rest.rsplit_once([' ', '-']).unwrap_or(("", rest));
            let (over, under) = (over.parse::<u8>().ok()?, under.parse::<u16>().ok()?);
            (whole, (under.is_power_of_two() && u16::from(over) < under).then(|| f64::from(over) / f64::from(under))?)
        }
    };
    Some(part + if whole.trim().is_empty() { 0.0 } else { f64::from(whole.trim().parse::<u16>().ok()?) })
}

/// `99-16`, `99-16+`, `99-162` or `99-16 1/4`, in which a third digit counts eighths of a 32nd.
fn thirty_seconds(text: &str, marks: &[char]) -> Option<f64> {
    let (whole, rest) = text.split_once(marks)?;
    // A spreadsheet drops the zero of 99.10.
    let rest = if rest.len() == 1 && text.contains('.') { format!("{rest}0") } else { rest.into() };
    let (ticks, rest) = rest.split_at_checked(2)?;
    let part = match rest.trim() {
        "" => 0.0,
        "+" => 0.5,
        digit if digit.len() == 1 => f64::from(digit.parse::<u8>().ok().filter(|&own| own < 8)?) / 8.0,
        fraction => with_fraction(fraction).filter(|&own| own < 1.0)?,
    };
    let ticks = ticks.parse::<u8>().ok().filter(|&own| own < 32)?;
    Some(f64::from(whole.parse::<u16>().ok().filter(|&own| own < 1000)?) + (f64::from(ticks) + part) / 32.0)
}

/// A price, in decimals or in 32nds. With `is_ticks`, a point sets off 32nds too. The error is a cause and a remedy.
pub(super) fn price(cell: &str, is_ticks: bool, numbers: &mut Numbers) -> Result<Option<f64>, String> {
    if is_ticks && cell.contains('.') && !is_missing(cell) {
        let wrong =
            || format!("{} is not a price in 32nds, as its header says. Write 99.16 or 99-16 for 99½.", quoted(cell));
        return thirty_seconds(cell, &['.']).map(Some).ok_or_else(wrong);
    }
    let of_format = if cell.ends_with(crate::data::tables::PERCENT_FORMAT) { 100.0 } else { 1.0 };
    match numbers.read(cell) {
        Ok(value) => Ok(value.map(|own| own * of_format)),
        Err(problem) => {
            thirty_seconds(cell, &['-', ':', '\'', '’']).or_else(|| with_fraction(cell)).map(Some).ok_or(problem)
        }
    }
}

/// A coupon or a yield as it stands, and what turns it into percent if the cell shows that.
pub(super) fn rate(cell: &str, numbers: &mut Numbers) -> Result<Option<(f64, Option<f64>)>, String> {
    let (text, unit) = split_unit(cell);
    match numbers.read(cell) {
        Ok(value) => Ok(value.map(|own| (own, unit.map(|unit| 100.0 / unit.size())))),
        Err(problem) => with_fraction(text).map(|own| Some((own, Some(1.0)))).ok_or(problem),
    }
}

/// The coupon in percent in a name such as `4¼% Treasury Gilt 2032` or `T 4 1/4 05/15/34`.
pub(super) fn coupon_in(name: &str) -> Option<f64> {
    let before = name.split_once('%').map(|own| own.0);
    let words = Vec::from_iter(before.unwrap_or(name).split_whitespace());
    // Without a percent sign, it stands between a ticker and the date of maturity.
    let words =
        if before.is_some() { &words[..] } else { words.split_last().filter(|own| own.0.matches('/').count() == 2)?.1 };
    let last = |count: usize| Some(words[words.len().checked_sub(count)?..].join(" "));
    let plain = || last(1)?.replace(',', ".").parse().ok().filter(|own| (0.0..100.0).contains(own));
    [2, 1].into_iter().find_map(|count| with_fraction(&last(count)?)).or_else(plain)
}

/// Coupons a year, as a number or a word. Zero is that of a bond without any.
pub(super) fn frequency(cell: &str) -> Option<u8> {
    let word = normalized(cell).replace(['-', ' ', '_'], "");
    let all = [
        (0, "0 0.0 zero none"),
        (1, "1 1.0 a annual annually yearly 1y 12m"),
        (2, "2 2.0 s sa s/a semi semiannual semiannually halfyearly 6m"),
        (4, "4 4.0 q quarterly 3m"),
        (12, "12 12.0 m monthly 1m"),
    ];
    all.into_iter().find(|own| among(&word, own.1)).map(|own| own.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_in_32nds_and_coupons_in_names_have_their_values() {
        let read = |cell, is_ticks| price(cell, is_ticks, &mut Numbers::default()).ok().flatten();
        for (cell, ticks) in [
            ("99-16", 16.0),
            ("99-16+", 16.5),
            ("99:162", 16.25),
            ("99'07¾", 7.75),
            ("99 5/32", 5.0),
            ("99-16 1/4", 16.25),
        ] {
            assert_eq!(read(cell, false), Some(99.0 + ticks / 32.0), "{cell}");
        }
        assert_eq!([read("99.1", true), read("99.246", true)], [Some(99.3125), Some(99.0 + 24.75 / 32.0)]);
        assert_eq!([read("99-32", false), read("99-168", false), read("99.5", true)], [None; 3]);
        for name in
            ["4¼% Treasury Gilt 2032", "Treasury 4 1/4% 2032", "T 4 1/4 05/15/34", "DBR 4.25 07/04/39", "4,25 % Bund"]
        {
            assert_eq!(coupon_in(name), Some(4.25), "{name}");
        }
        assert_eq!(coupon_in("Treasury Bill 2032"), None);
    }
}
