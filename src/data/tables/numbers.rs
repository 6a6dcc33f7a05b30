//! Numbers, and the marks for a missing one, as files spell them.

use super::words::normalized;
use crate::data::Unit;
use crate::data::cells::quoted;

const MISSING: [&str; 29] = [
    "", ".", "..", "...", "…", "-", "--", "---", "–", "—", ":", "?", "na", "n/a", "n.a.", "n.a", "nan", "nd", "n.d.",
    "nc", "null", "none", "missing", "<na>", "n/e", "n.e.", "n/d", "s/d", "n/v",
];

/// Follows the number of a spreadsheet cell that is shown as a percentage. It is a private-use character.
pub(crate) const PERCENT_FORMAT: char = '\u{e000}';

/// Whether it is a number that statistical packages write in place of a missing value.
pub(crate) fn is_sentinel(value: f64) -> bool {
    value < -99.0 && [-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0].contains(&value)
}

/// A cell without the unit that it shows, and that unit. Under a percent format the number is a decimal.
pub(crate) fn split_unit(cell: &str) -> (&str, Option<Unit>) {
    let signs =
        [("%", Unit::Percent), ("\u{e000}", Unit::Decimal), ("bp", Unit::BasisPoints), ("bps", Unit::BasisPoints)];
    let split = |(sign, unit): (&str, Unit)| {
        let (number, end) = cell.split_at_checked(cell.len().checked_sub(sign.len())?)?;
        end.eq_ignore_ascii_case(sign).then(|| (number.trim_end(), Some(unit)))
    };
    signs.into_iter().find_map(split).unwrap_or((cell, None))
}

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
        || cell.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("#n/a"))
}

pub(crate) fn is_number(cell: &str) -> bool {
    matches!(Numbers::default().read(cell), Ok(Some(_)))
}

/// A short number such as `-4.25`, and whether it has a point. Its digits and the power of ten are both exact in
/// floating point, so their quotient is the correctly rounded value.
#[inline]
fn short_decimal(cell: &[u8]) -> Option<(f64, bool)> {
    const POWERS: [f64; 15] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (sign, text) = match cell {
        [b'-', rest @ ..] => (-1.0, rest),
        all => (1.0, all),
    };
    if text.len() > POWERS.len() || !text.last()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut decimals) = (0, 0);
    for (i, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if decimals == 0 => decimals = text.len() - 1 - i,
            _ => return None,
        }
    }
    Some((sign * digits as f64 / POWERS[decimals], decimals > 0))
}

/// Reads the numbers of one file, which must agree on the decimal mark.
#[derive(Clone, Copy, Default)]
pub(crate) struct Numbers {
    decimal_point: bool,
    pub decimal_comma: bool,
    pub shows_units: bool,
    /// How many were such as -999.
    pub sentinels: usize,
}

impl Numbers {
    /// The number, if it is a plain decimal that needs no further check.
    #[inline]
    pub fn read_plain(&mut self, cell: &[u8]) -> Option<f64> {
        let (value, has_point) = short_decimal(cell).filter(|_| !self.decimal_comma)?;
        self.decimal_point |= has_point;
        Some(value)
    }

    /// What two parts of a file have shown together, or `None` if they disagree.
    pub fn and(self, other: Numbers) -> Option<Numbers> {
        let (decimal_point, decimal_comma) =
            (self.decimal_point || other.decimal_point, self.decimal_comma || other.decimal_comma);
        let shows_units = self.shows_units || other.shows_units;
        (!(decimal_point && decimal_comma)).then_some(Numbers {
            decimal_point,
            decimal_comma,
            shows_units,
            sentinels: 0,
        })
    }

    /// A finite number, or `None` for a missing one. The error is a cause and a remedy.
    pub fn read(&mut self, cell: &str) -> Result<Option<f64>, String> {
        let value = match cell.parse::<f64>() {
            Ok(value) if value.is_finite() => {
                self.decimal_point = self.decimal_point || cell.contains('.');
                value
            }
            _ if is_missing(cell) => return Ok(None),
            _ => self.respelled(cell).ok_or_else(|| {
                format!("{} is not a number. Correct it, or leave the cell empty if it is missing.", quoted(cell))
            })?,
        };
        if self.decimal_point && self.decimal_comma {
            return Err(format!("{} and the numbers before it mix decimal points and commas. Use one.", quoted(cell)));
        }
        Ok(Some(value))
    }

    fn respelled(&mut self, cell: &str) -> Option<f64> {
        let bare = cell.trim_start_matches(['\'', '=']).trim_matches('"');
        let (number, unit) = split_unit(bare);
        let mut text = match number.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')) {
            // Accountants write a negative number so; (1) is a footnote.
            Some(inner) if inner.contains(['.', ',']) => format!("-{inner}"),
            _ if number.is_ascii() => number.into(),
            _ => normalized(number).replace(['−', '–'], "-"),
        };
        let (point, comma) = (text.rfind('.'), text.rfind(','));
        if let (Some(point), Some(comma)) = (point, comma) {
            let thousands = if point < comma { '.' } else { ',' };
            if text[..point.max(comma)].split(thousands).skip(1).any(|group| group.len() != 3) {
                return None;
            }
            text = text.replace(thousands, "");
        }
        let value = text.replace(',', ".").parse::<f64>().ok().filter(|value| value.is_finite())?;
        self.decimal_comma |= comma > point;
        self.decimal_point |= point > comma;
        self.shows_units |= unit.is_some();
        Some(value)
    }
}
