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

mod basket;
mod calibration;
mod family;
mod identification;
mod market;
mod misfit;
mod options;
mod parameters;
mod prices;
mod quote;
mod search;
mod sensitivity;
mod simulate;
mod units;

pub use options::{VolatilityType, VolatilityUnit};
pub use parameters::CalibratedParameters;
pub use quote::FittedQuote;

pub use self::calibration::{Calibration, Minimum};
pub use self::identification::Direction;
pub use self::options::CalibrationOptions;
pub(crate) use self::units::labelled;
use crate::Monitor;
use crate::analysis::ZeroCurve;
use crate::data::Quotes;
use crate::error::{Error, Result};
use crate::realization::Model;

impl CalibrationOptions {
    /// Finds the parameters of `model` with the least weighted squares of the errors in normal volatility.
    ///
    /// Any values of the model are one more start. A seed gives the same result on any number of threads.
    pub fn run(&self, model: &Model, quotes: &[Quotes], curve: &ZeroCurve, monitor: &Monitor) -> Result<Calibration> {
        if self.starts.is_some_and(|starts| !(1..=100_000).contains(&starts)) {
            return Err(Error::input("--starts", "choose from 1 to 100,000 starts"));
        }
        let market = market::Market::new(self, quotes, curve)?;
        let basket = self.basket_among(&market.quotes)?;
        let mut calibration = search::calibrate(self, model, market, monitor)?;
        if !basket.0.is_empty() {
            calibration.fit_scale(basket)?;
        }
        Ok(calibration)
    }
}
