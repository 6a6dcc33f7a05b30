//! A quote beside the model's value of it.

use serde::{Deserialize, Serialize};

use crate::data::Tenor;
use crate::error::Result;
use crate::price::{Clock, Instrument, Marked, Projection, Side, Trade, TradeDates, ZeroCurve};

/// A quote beside the model's. Times are in years, and rates and normal volatilities are decimals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FittedQuote {
    /// The expiry of a swaption. A cap has none: its first rate is fixed one period from today.
    pub expiry: Option<f64>,
    /// The length of the swap, or the maturity of the cap.
    pub tenor: f64,
    /// The time between payments.
    pub period: f64,
    /// The strike.
    pub strike: f64,
    /// The forward swap rate.
    pub forward: f64,
    /// Its weight in the sum of squares.
    pub weight: f64,
    /// The normal volatility that gives the quoted price.
    pub market: f64,
    /// The one that gives the model's exact price.
    pub model: f64,
    /// The second less the first.
    pub error: f64,
}

impl FittedQuote {
    pub(super) fn new(expiry: Option<f64>, tenor: f64, period: f64, weight: f64) -> FittedQuote {
        FittedQuote { expiry, tenor, period, weight, strike: 0.0, forward: 0.0, market: 0.0, model: 0.0, error: 0.0 }
    }

    pub(super) fn start(&self) -> f64 {
        self.expiry.unwrap_or(self.period)
    }

    pub(super) fn end(&self) -> f64 {
        self.expiry.unwrap_or(0.0) + self.tenor
    }

    /// The side that is out of the money keeps more digits: 1 for a call on the rate, and −1 for a put.
    pub(super) fn sign(&self) -> f64 {
        if self.strike < self.forward { -1.0 } else { 1.0 }
    }

    pub(super) fn instrument_with(&self, strike: Option<f64>) -> Instrument {
        let new = if self.expiry.is_some() { Instrument::swaption } else { Instrument::cap };
        new(self.start(), self.end(), self.period, strike, if self.sign() > 0.0 { Side::Call } else { Side::Put })
    }

    /// The option that is quoted, on the side that is out of the money. It is in exact years, whatever the calibration's dates.
    pub fn instrument(&self) -> Instrument {
        self.instrument_with(Some(self.strike))
    }
}

impl std::fmt::Display for FittedQuote {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.expiry {
            Some(expiry) => write!(f, "{} x {} swaption", Tenor::from_years(expiry), Tenor::from_years(self.tenor)),
            None => write!(f, "{} cap", Tenor::from_years(self.tenor)),
        }
    }
}

/// The curves and the dates of the day of some quotes.
pub(super) struct Setting {
    pub curve: ZeroCurve,
    pub projection: Option<ZeroCurve>,
    pub clock: Option<Clock>,
}

impl Setting {
    pub fn new(curve: &ZeroCurve, projection: Option<&ZeroCurve>, dates: Option<&TradeDates>) -> Result<Setting> {
        let own = |curve: &ZeroCurve| curve.clone().lenient(dates.is_some());
        Ok(Setting {
            curve: own(curve),
            projection: projection.map(own),
            clock: dates.map(TradeDates::clock).transpose()?,
        })
    }

    pub fn option(&self, instrument: Instrument) -> Result<(Trade, Marked)> {
        let (trade, projection) = (instrument.trade(self.clock.as_ref())?, self.projection.as_ref());
        let marked = trade.marked(
            &|times| self.curve.discounts(times),
            projection.map(|curve| Projection { curve, against: None }),
        )?;
        Ok((trade, marked))
    }
}
