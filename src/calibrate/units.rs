//! What the numbers of a file of quotes are. Options and labels settle it, or else the one reading that suits the curve.

use super::{CalibrationOptions, VolatilityType, VolatilityUnit};
use crate::data::{Quotes, Strike, WrittenQuote};
use crate::error::{Error, Result};
use crate::numeric::median;

/// The median normal volatility of a market is in the first range. No reading of one is outside the second.
const USUAL: std::ops::Range<f64> = 0.0015..0.025;
const POSSIBLE: std::ops::Range<f64> = 0.0004..0.04;

pub(super) struct Reading {
    pub kind: VolatilityType,
    pub unit: VolatilityUnit,
    /// Whether the kind comes from the size of the numbers alone.
    pub is_guessed: bool,
    /// What divides a bare strike to give a decimal.
    pub strike_size: f64,
}

/// The type and the unit of the `chosen` quotes, as far as the options, the cells and the labels give them.
pub(crate) fn labelled(
    options: &CalibrationOptions,
    file: &Quotes,
    chosen: &[&WrittenQuote],
) -> Result<(Option<VolatilityType>, Option<VolatilityUnit>)> {
    use VolatilityType::*;
    let error = |problem: String| Error::input(&file.name, problem);
    let says = |source: usize, list: &str| file.words[source].iter().any(|word| list.split(' ').any(|own| own == word));
    let has_shift = options.shift.is_some() || chosen.iter().any(|own| own.shift.is_some());
    let kind_in = |source| match () {
        () if says(source, "black lognormal log shifted ln") => Some(Black),
        () => says(source, "normal bachelier nvol bpvol bp bps").then_some(Normal),
    };
    let shown = chosen[0].unit.map(VolatilityUnit::from_cells);
    let in_cells = (shown == Some(VolatilityUnit::BasisPoints)).then_some(Normal);
    let kind = options.vol_type.or(kind_in(0)).or(has_shift.then_some(Black)).or(kind_in(1)).or(in_cells);
    if let Some(other) = chosen.iter().find(|own| own.unit != chosen[0].unit) {
        return Err(Error::input(
            &other.place,
            "some volatilities are shown as percentages or with a unit, and others are not. Use one unit.",
        ));
    }
    if let Some(shown) = shown.filter(|&shown| options.vol_unit.is_some_and(|unit| unit != shown)) {
        return Err(error(format!("the cells show their own unit, which is {shown}. Drop --vol-unit.")));
    }
    let unit = options.vol_unit.or(shown).or(VolatilityUnit::named_by(|word| says(0, word)));
    match kind {
        Some(Black) if !has_shift && (says(0, "shifted shift displaced displacement") || says(1, "shifted")) => {
            return Err(error(
                "these are shifted volatilities, and no column gives the shift. Give --shift, such as 2%.".into(),
            ));
        }
        _ if options.vol_type.is_none()
            && says(0, "premium premiums premia price prices")
            && !says(0, "vol vols volatility volatilities") =>
        {
            return Err(error(
                "its labels speak of prices, and a calibration takes volatilities. If these are such, give --vol-type."
                    .into(),
            ));
        }
        Some(Normal) if options.shift.is_some() => {
            return Err(error("--shift applies to Black volatilities. Drop it.".into()));
        }
        _ => {}
    }
    Ok((kind, unit))
}

impl Reading {
    /// `chosen` are quotes of `file`, each with its forward rate.
    pub fn new(options: &CalibrationOptions, file: &Quotes, chosen: &[(&WrittenQuote, f64)]) -> Result<Reading> {
        use VolatilityType::*;
        use VolatilityUnit::*;
        let error = |problem: String| Error::input(&file.name, problem);
        let (kind, unit) = labelled(options, file, &Vec::from_iter(chosen.iter().map(|own| own.0)))?;
        let size =
            |(kind, unit): (VolatilityType, VolatilityUnit)| {
                let level = |quote: &WrittenQuote, forward: f64| forward + options.shift.or(quote.shift).unwrap_or(0.0);
                median(chosen.iter().map(|&(own, forward)| {
                    own.value / unit.size() * if kind == Black { level(own, forward) } else { 1.0 }
                }))
            };
        let all = [
            (Normal, BasisPoints),
            (Normal, Percent),
            (Normal, Decimal),
            (Black, Percent),
            (Black, Decimal),
            (Black, BasisPoints),
        ];
        let is_stated = options.vol_type.is_some() && options.vol_unit.is_some();
        let suits = |&own: &(VolatilityType, VolatilityUnit)| {
            kind.is_none_or(|kind| kind == own.0)
                && unit.map_or(own != (Black, BasisPoints), |unit| unit == own.1)
                && (is_stated || if kind.is_some() { POSSIBLE } else { USUAL }.contains(&size(own)))
        };
        let typical = median(chosen.iter().map(|own| own.0.value));
        let flags =
            |(kind, unit): &(VolatilityType, VolatilityUnit)| format!("`--vol-type {kind}` `--vol-unit {unit}`");
        match all.into_iter().filter(suits).collect::<Vec<_>>()[..] {
            [(own, unit)] => Ok(Reading {
                kind: own,
                unit,
                is_guessed: kind.is_none(),
                strike_size: Strike::size(chosen.iter().map(|own| own.0.strike)),
            }),
            [] => Err(error(format!(
                "volatilities of about {typical} do not suit their labels and this curve. Check them, or give both --vol-type and --vol-unit."
            ))),
            ref several => Err(error(format!(
                "volatilities of about {typical} can be read in several ways. Give {}.",
                several.iter().map(flags).collect::<Vec<_>>().join(" or ")
            ))),
        }
    }
}
