//! What to calibrate to, and how hard to search.

use serde::{Deserialize, Serialize};

use crate::choice::choice;
use crate::model::Bounds;
use crate::price::{Kind, Side, TradeDates, ZeroCurve};

/// All that `hjmkit calibrate` takes, but for its files and its model. Start from the default, and change the fields
/// that differ. Times are in years.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct CalibrationOptions {
    /// The expiries of the swaptions to use, such as `1y,5y` or `1m..10y`. The default is all.
    pub expiries: Option<String>,
    /// The same for their tenors, and for the maturities of caps.
    pub tenors: Option<String>,
    /// Leaves out the quotes whose last payment is later.
    pub max_maturity: Option<f64>,
    /// The time between payments. The default is half a year.
    pub period: f64,
    /// That of caps, if it is another.
    pub cap_period: Option<f64>,
    /// What the volatilities are, where their labels and their size do not show it.
    pub vol_type: Option<VolatilityType>,
    /// Their unit, likewise.
    pub vol_unit: Option<VolatilityUnit>,
    /// The shift of Black volatilities, as a decimal.
    pub shift: Option<f64>,
    /// Adds a scale in calendar time that fits exactly the swaptions at the money which end at this time.
    pub coterminal: Option<f64>,
    /// In place of that, a scale that fits these swaptions, such as `1yx9y,5yx10y`, or `all` that are at the money. Those of
    /// one expiry get a mean error of zero.
    pub basket: Option<String>,
    /// Real dates for the quotes, in place of exact years. See [`CalibrationOptions::on_dates`].
    pub dates: Option<TradeDates>,
    /// A curve that gives the floating rates.
    #[serde(skip)]
    pub projection: Option<ZeroCurve>,
    /// The bounds on the roots.
    pub bounds: Bounds,
    /// The seed of the random starts.
    pub seed: u64,
    /// Their number. By default there are more while few agree.
    pub starts: Option<usize>,
}

impl Default for CalibrationOptions {
    fn default() -> Self {
        CalibrationOptions {
            expiries: None,
            tenors: None,
            max_maturity: None,
            period: 0.5,
            cap_period: None,
            vol_type: None,
            vol_unit: None,
            shift: None,
            coterminal: None,
            basket: None,
            dates: None,
            projection: None,
            bounds: Bounds::default(),
            seed: 0,
            starts: None,
        }
    }
}

impl CalibrationOptions {
    /// The same on real dates, with the usual periods of their market: a year for swaptions, and three months for caps.
    pub fn on_dates(self, dates: TradeDates) -> CalibrationOptions {
        let period = dates.usual_period(Kind::Swap).unwrap_or(self.period);
        CalibrationOptions { period, cap_period: dates.usual_period(Kind::Cap(Side::Call)), dates: Some(dates), ..self }
    }
}

choice! {
    /// The model in which a volatility is quoted.
    VolatilityType {
        /// Bachelier's
        Normal,
        /// Black's, with --shift for the shifted one
        #[cfg_attr(feature = "cli", value(alias = "lognormal"))]
        #[serde(alias = "lognormal")]
        Black,
    }
}

choice! {
    /// The unit of quoted volatilities, per year.
    VolatilityUnit {
        /// 95 is 0.95%
        #[cfg_attr(feature = "cli", value(alias = "bp"))]
        #[serde(alias = "bp")]
        BasisPoints,
        /// 25 is 25%
        Percent,
        /// 0.25 is 25%
        Decimal,
    }
}
impl VolatilityUnit {
    /// The unit that a label names, given whether it has any of some words.
    pub(crate) fn named_by(has: impl Fn(&str) -> bool) -> Option<VolatilityUnit> {
        let all = [
            (Self::BasisPoints, "bp bps bpvol basis"),
            (Self::Percent, "percent pct"),
            (Self::Decimal, "decimal decimals"),
        ];
        all.into_iter().find(|own| own.1.split(' ').any(&has)).map(|own| own.0)
    }

    /// The unit of numbers that carry a sign.
    pub(crate) fn from_cells(unit: crate::data::Unit) -> VolatilityUnit {
        if unit == crate::data::Unit::BasisPoints { VolatilityUnit::BasisPoints } else { VolatilityUnit::Percent }
    }

    pub(crate) fn size(self) -> f64 {
        match self {
            VolatilityUnit::BasisPoints => 1e4,
            VolatilityUnit::Percent => 100.0,
            VolatilityUnit::Decimal => 1.0,
        }
    }
}
