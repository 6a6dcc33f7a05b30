//! The maturities of series codes that are of no known publisher.

use super::hints::Hints;
use super::labels::{Label, Maturity, Origin, is_another_series, is_usual};
use crate::data::tables::{DAYS, among, normalized, number, periods_a_year, tokens, touch};

/// Programs number unnamed columns after these words.
const COUNTERS: &str = "v var variable col column field series serie factor unnamed spalte colonne";

/// An unknown code with one number in it, or whose last number alone has a unit, as in `USDSB3L10Y`.
struct Unknown {
    /// The words before the number.
    stem: String,
    digits: String,
    per_year: Option<f64>,
}

impl Unknown {
    fn parse(cell: &str) -> Option<Unknown> {
        if cell.len() > 60 || is_another_series(cell) || Label::parse(cell).is_some() {
            return None;
        }
        let lower = normalized(cell);
        let tokens = tokens(&lower);
        let i = tokens.iter().rposition(|token| number(token).is_some()).filter(|&i| i > 0)?;
        let per_year = match tokens.get(i + 1).filter(|next| touch(tokens[i], next)) {
            Some(&suffix) => {
                Some(periods_a_year(if among(suffix, "yt mt yc mbench") { &suffix[..1] } else { suffix })?)
            }
            None => None,
        };
        let is_other_number = |j: usize| number(tokens[j]).is_some();
        let is_inside = |j: usize| {
            let is_joined = j > 0 && tokens[j - 1..=i].windows(2).all(|pair| touch(pair[0], pair[1]));
            is_joined && per_year.is_some() && periods_a_year(tokens[j + 1]).is_none()
        };
        if (0..i).any(|j| is_other_number(j) && !is_inside(j)) || per_year.is_none() && among(tokens[i - 1], COUNTERS) {
            return None;
        }
        Some(Unknown { stem: tokens[..i].join(" "), digits: tokens[i].into(), per_year })
    }

    /// The maturity that is left after the first `shared` digits.
    fn maturity(&self, shared: usize) -> Option<Maturity> {
        let count = number(self.digits.get(shared..)?).filter(|&count| count > 0.0)?;
        Some(self.per_year.map_or(Maturity::Bare(count, None), |per_year| Maturity::of(count, per_year)))
    }

    fn is_usual(&self, shared: usize) -> bool {
        self.maturity(shared).is_some_and(|maturity| match maturity {
            Maturity::Years(years) => is_usual(years),
            Maturity::Days(count) => count <= 30.0 * DAYS,
            Maturity::Bare(count, _) => count <= 360.0,
        })
    }
}

/// The label of an unknown code that stands alone, such as `KTB3Y`. More than two digits may belong to its stem.
pub(crate) fn alone(cell: &str) -> Option<Label> {
    let code = Unknown::parse(cell).filter(|code| code.digits.len() <= 2 && code.is_usual(0))?;
    let maturity = code.maturity(0).filter(|maturity| matches!(maturity, Maturity::Years(_)))?;
    Some(Label { maturity, origin: Origin::Guess, hints: Hints { per_year: None, ..Hints::of(cell) }, is_plain: false })
}

/// The labels of a row of unknown codes, from the part that varies. `None` unless at least two maturities result.
pub(crate) fn by_variation(cells: &[&str]) -> Option<Vec<Option<Label>>> {
    let mut codes: Vec<Option<Unknown>> = cells.iter().map(|cell| Unknown::parse(cell)).collect();
    if codes.iter().flatten().filter(|code| code.per_year.is_some()).count() > 1 {
        codes.iter_mut().for_each(|code| drop(code.take_if(|code| code.per_year.is_none())));
    }
    let all = || codes.iter().flatten();
    let first = all().next()?;
    let is_family = all().all(|code| code.stem == first.stem);
    let is_shared = |count: &usize| all().all(|code| code.digits.get(..*count) == first.digits.get(..*count));
    // The numbers are maturities as they stand, or else once the digits that all codes share are gone.
    let shared = std::iter::once(0)
        .chain((1..first.digits.len()).rev().filter(|count| is_family && is_shared(count)))
        .find(|&shared| all().all(|code| code.is_usual(shared)))?;
    // Numbers with no unit after shared digits are more likely serial numbers, as in V39051 and V39052.
    let has_units = all().all(|code| code.per_year.is_some());
    if !has_units && (!is_family || shared > 0) || all().all(|code| code.maturity(shared) == first.maturity(shared)) {
        return None;
    }
    let label = |(code, cell): (&Option<Unknown>, &&str)| {
        let hints = Hints { per_year: None, ..Hints::of(cell) };
        Some(Label { maturity: code.as_ref()?.maturity(shared)?, origin: Origin::Guess, hints, is_plain: false })
    };
    Some(codes.iter().zip(cells).map(label).collect())
}
