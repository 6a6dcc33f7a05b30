//! Strikes as desks write them: as rates, or as distances from the money.

use crate::data::Unit;
use crate::data::tables::{mentions, normalized, split_unit};

/// A strike as it is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Strike {
    /// A decimal above the forward rate.
    Offset(f64),
    Decimal(f64),
    /// In percent or a decimal.
    Bare(f64),
}

impl Strike {
    /// What divides the bare ones. They are in percent, unless that would put them all within a fifth of a point of zero.
    pub fn size(mut all: impl Iterator<Item = Strike>) -> f64 {
        if all.any(|own| matches!(own, Strike::Bare(strike) if strike.abs() >= 0.2)) { 100.0 } else { 1.0 }
    }
}

/// The number of `ATM`, `ATM+50`, `-25bp`, `4.5%` or `4.5`, its unit, and whether it says that it counts from the money.
fn parts(text: &str) -> Option<(f64, Option<Unit>, bool)> {
    let text = normalized(text).replace(' ', "").replace(',', ".").replace(['−', '–'], "-");
    let rest = text.strip_prefix("atmf").or(text.strip_prefix("atm"));
    let (number, unit) = split_unit(rest.unwrap_or(&text));
    let value = if number.is_empty() && unit.is_none() {
        0.0
    } else {
        number.parse::<f64>().ok().filter(|own| own.is_finite())?
    };
    Some((value, unit, rest.is_some() || text.is_empty() || unit == Some(Unit::BasisPoints)))
}

pub(super) fn is_strike(text: &str) -> bool {
    !text.is_empty() && parts(text).is_some()
}

/// How the strikes of one table are written, which only all of them together show.
#[derive(Clone, Copy, Default)]
pub(super) struct Strikes {
    pub are_offsets: bool,
    /// Whether they were taken as rates, though some are negative and stand beside `ATM`.
    pub are_in_doubt: bool,
    /// What divides an offset without a unit.
    size: f64,
}

impl Strikes {
    /// From the different `cells` in their order, and the labels above them.
    pub fn of(cells: &[&str], labels: &str, are_headers: bool) -> Strikes {
        let all = Vec::from_iter(cells.iter().filter_map(|cell| parts(cell)));
        let open = || all.iter().filter(|own| !own.2).map(|own| own.0);
        let money = all.iter().position(|own| own.2 && own.0 == 0.0);
        let largest = all.iter().filter(|own| own.1.is_none()).fold(0.0, |most: f64, own| most.max(own.0.abs()));
        let has_negative = open().any(|own| own < 0.0);
        let is_between = money.is_some_and(|at| {
            at > 0 && all[..at].iter().all(|own| own.0 < 0.0) && all[at..].iter().all(|own| own.0 >= 0.0)
        });
        let is_symmetric = has_negative && open().take(100).all(|own| open().any(|other| other == -own));
        let is_said = mentions(labels, "offset offsets moneyness spread spreads relative")
            || !are_headers && mentions(labels, "bp bps");
        // No distance of zero stands beside ATM.
        let has_zero = money.is_some() && open().any(|own| own == 0.0);
        let are_offsets = is_said && !mentions(labels, "absolute")
            || cells.iter().any(|cell| cell.starts_with('+'))
            || largest >= 20.0 && (are_headers || has_negative)
            || !has_zero && (is_between || is_symmetric && money.is_some());
        let is_in_points = largest >= 5.0
            || !are_headers
                && is_said
                && !labels.contains('%')
                && all.iter().all(|own| own.1.is_some() || own.0.fract() == 0.0);
        let size = if is_in_points {
            1e4
        } else if largest >= 0.05 {
            100.0
        } else {
            1.0
        };
        Strikes { are_offsets, are_in_doubt: !are_offsets && !has_zero && has_negative && money.is_some(), size }
    }

    pub fn read(self, text: &str) -> Option<Strike> {
        let (value, unit, is_offset) = parts(text)?;
        Some(match unit {
            _ if is_offset || self.are_offsets => Strike::Offset(value / unit.map_or(self.size, Unit::size)),
            Some(unit) => Strike::Decimal(value / unit.size()),
            None => Strike::Bare(value),
        })
    }
}
