//! Tells percent from decimals, basis points and prices by the size of the numbers, where that is possible.

use super::layout::Row;
use crate::data::{Compounding, Unit};
use crate::sorting::Sort;

/// Numbers of unknown unit, each with its maturity in years.
pub(crate) struct Sample {
    /// Each maturity with its median value, shortest first.
    curve: Vec<(f64, f64)>,
    points: Vec<(f64, f64)>,
    sizes: Vec<f64>,
    /// The value that one in a hundred lies under.
    low: f64,
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

fn quantile(sorted: &[f64], share: f64) -> f64 {
    sorted.get((share * sorted.len() as f64) as usize).copied().unwrap_or(0.0)
}

/// No usual yield in decimals is larger than this, and few curves in percent stay below it.
const NEAR_ZERO: f64 = 0.25;

/// About how many numbers of a large file are looked at.
const SAMPLED: usize = 10_000;

impl Sample {
    /// Takes `scale` times the values of evenly spaced rows, each of which starts at the given index of `maturities`.
    pub fn new<'a>(
        maturities: &[f64],
        rows: impl ExactSizeIterator<Item = (usize, &'a [Option<f64>])> + Clone,
        scale: f64,
    ) -> Sample {
        // Rows that hold one maturity each are all taken, since a step could pass over some maturity every time.
        let is_wide = rows.clone().all(|(_, cells)| cells.len() == maturities.len());
        let step = if is_wide { (rows.len() * maturities.len() / SAMPLED).max(1) } else { 1 };
        let mut columns = vec![Vec::new(); maturities.len()];
        for (first, cells) in rows.filter(|(_, cells)| cells.iter().any(Option::is_some)).step_by(step) {
            columns[first..]
                .iter_mut()
                .zip(cells)
                .for_each(|(column, cell)| column.extend(cell.map(|value| scale * value)));
        }
        let (mut curve, mut points) = (Vec::new(), Vec::new());
        for (&maturity, values) in maturities.iter().zip(columns).filter(|(_, values)| !values.is_empty()) {
            let values = sorted(values.into_iter());
            curve.push((maturity, quantile(&values, 0.5)));
            points.extend(values.into_iter().map(|value| (maturity, value)));
        }
        curve.sort_with(&|a, b| a.0.total_cmp(&b.0));
        let low = quantile(&sorted(points.iter().map(|p| p.1)), 0.01);
        Sample { curve, low, sizes: sorted(points.iter().map(|p| p.1.abs())), points }
    }

    /// The size that all but one number in a hundred stay within.
    pub fn high(&self) -> f64 {
        quantile(&self.sizes, 0.99)
    }

    /// Whether percent would put every yield within a quarter point of zero, with none far enough below it to tell.
    pub fn is_near_zero(&self) -> bool {
        self.high() < NEAR_ZERO && self.low > -0.04
    }

    /// Whether the numbers could also be the decimals of a country with very high rates.
    pub fn is_under_one(&self) -> bool {
        self.high() < 1.0 && self.low > 0.03
    }

    /// The unit, or the two readings that the numbers do not choose between.
    pub fn unit(&self) -> Result<Unit, [Unit; 2]> {
        let (Some(&short), Some(&long)) = (self.curve.first(), self.curve.last()) else { return Ok(Unit::Percent) };
        for (face, prices, rates) in [(1.0, Unit::Discount, Unit::Percent), (100.0, Unit::Price, Unit::BasisPoints)] {
            let implied = |(maturity, price): (f64, f64)| -(price / face).ln() / maturity;
            let usual = self.points.iter().filter(|&&p| (-0.012..0.25).contains(&implied(p))).count();
            if 50 * usual >= 49 * self.points.len() && short.1 > 0.5 * face {
                let falls = self.curve.len() > 2 && self.curve.is_sorted_by(|a, b| a.1 > b.1);
                let is_level = (implied(short) - implied(long)).abs() < 0.04;
                return if falls && is_level { Ok(prices) } else { Err([rates, prices]) };
            }
        }
        let top = quantile(&self.sizes, 0.95);
        if self.is_near_zero() {
            // Rates near zero in percent are common at the short end, but not along a whole, almost flat curve.
            let is_curve =
                self.curve.len() > 1 && long.0 >= 5.0 && (long.1 - short.1).abs() < 0.05 && self.low > -0.015;
            if is_curve { Ok(Unit::Decimal) } else { Err([Unit::Percent, Unit::Decimal]) }
        } else if top >= 150.0 {
            Ok(Unit::BasisPoints)
        } else if top > 50.0 || quantile(&self.sizes, 0.5) > 8.0 && self.low < -8.0 {
            Err([Unit::Percent, Unit::BasisPoints])
        } else {
            Ok(Unit::Percent)
        }
    }
}

/// The one cell that swings the unit of a small file: its row and its place there, and the unit with it and without.
pub(crate) fn swing(maturities: &[f64], rows: &[Row]) -> Option<((usize, usize), [Unit; 2])> {
    let cells = rows.iter().enumerate().flat_map(|(i, row)| {
        row.cells.iter().enumerate().filter_map(move |(j, cell)| Some((cell.as_ref()?.abs(), (i, j))))
    });
    let mut cells = Vec::from_iter(cells.take(1000));
    cells.sort_with(&|a, b| b.0.total_cmp(&a.0));
    let (_, at) = *cells.first().filter(|most| (4..1000).contains(&cells.len()) && most.0 > 3.0 * cells[1].0)?;
    let mut rest = Vec::from_iter(rows.iter().map(|row| (row.first, row.cells.clone())));
    let unit = |rows: &[(usize, Vec<Option<f64>>)]| {
        Sample::new(maturities, rows.iter().map(|row| (row.0, &row.1[..])), 1.0).unit()
    };
    let with = unit(&rest);
    rest[at.0].1[at.1] = None;
    let without = unit(&rest).ok().filter(|&without| with != Ok(without))?;
    Some((at, [with.unwrap_or_else(|both| both[usize::from(both[0] == without)]), without]))
}

/// A number as a decimal rate, continuously compounded if `compounding` is given. `None` if no yield is like it.
#[inline]
pub(crate) fn to_rate(value: f64, maturity: f64, unit: Unit, compounding: Option<Compounding>) -> Option<f64> {
    let continuous = |rate: f64| match compounding.and_then(Compounding::per_year) {
        Some(times) => times * (rate / times).ln_1p(),
        None => rate,
    };
    let rate = match unit {
        Unit::Percent => continuous(value / 100.0),
        Unit::Decimal => continuous(value),
        Unit::BasisPoints => continuous(value / 1e4),
        Unit::Discount => -value.ln() / maturity,
        Unit::Price => -(value / 100.0).ln() / maturity,
    };
    (-1.0..=10.0).contains(&rate).then_some(rate)
}
