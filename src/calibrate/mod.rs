//! Calibration of any volatility to swaptions and caps, without starting values.
//!
//! ```
//! use hjmkit::calibrate::CalibrationOptions;
//! use hjmkit::{Monitor, analysis::ZeroCurve, data::Quotes, realization::Model};
//! let quotes = Quotes::read("examples/data/swaptions.csv", None)?;
//! let (model, curve) = (Model::open("g2")?, ZeroCurve::flat(0.04)?);
//! let calibration = CalibrationOptions::default().run(&model, &[quotes], &curve, &Monitor::default())?;
//! assert!(calibration.rmse < 2e-4);
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod calibration;
mod coterminal;
mod family;
mod identification;
mod market;
mod misfit;
mod search;
mod simulate;
mod units;

use serde::Deserialize;

pub use self::calibration::{CalibratedParameters, Calibration, FittedQuote, Minimum};
pub use self::identification::Direction;
pub use self::units::{VolatilityType, VolatilityUnit};
use crate::Monitor;
use crate::analysis::ZeroCurve;
use crate::data::Quotes;
use crate::error::{Error, Result};
use crate::model::Bounds;
use crate::realization::Model;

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
            bounds: Bounds::default(),
            seed: 0,
            starts: None,
        }
    }
}

impl CalibrationOptions {
    /// Finds the parameters of `model` with the least weighted squares of the errors in normal volatility.
    ///
    /// Any values of the model are one more start. A seed gives the same result on any number of threads.
    pub fn run(&self, model: &Model, quotes: &[Quotes], curve: &ZeroCurve, monitor: &Monitor) -> Result<Calibration> {
        if self.starts.is_some_and(|starts| !(1..=100_000).contains(&starts)) {
            return Err(Error::input("--starts", "choose from 1 to 100,000 starts"));
        }
        let market = market::Market::new(self, quotes, curve)?;
        let strip = self.coterminal.map(|end| coterminal::strip(&market.quotes, end)).transpose()?;
        let mut calibration = search::calibrate(self, model, market, curve, monitor)?;
        strip.iter().try_for_each(|strip| calibration.fit_exactly(strip))?;
        Ok(calibration)
    }
}
