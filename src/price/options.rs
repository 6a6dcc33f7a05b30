//! What `hjmkit price` is asked, as data.

use serde::{Deserialize, Serialize};

use super::{Instrument, Price, Pricer, Side, ZeroCurve};
use crate::Monitor;
use crate::choice::choice;
use crate::error::{Result, refuse};

choice! {
    /// What can be priced by name.
    InstrumentKind {
        /// A zero-coupon bond, or with --coupon a coupon bond
        Bond,
        /// The forward rate from --start to --end
        Forward,
        /// The swap rate, and the value of paying --strike
        Swap,
        /// The option to buy a bond at --start
        Call,
        /// The option to sell it
        Put,
        /// One period, from --start to --end
        Caplet,
        /// One period, from --start to --end
        Floorlet,
        /// A caplet every --period
        Cap,
        /// A floorlet every --period
        Floor,
        /// The option to pay the fixed rate from --start to --end
        #[cfg_attr(feature = "cli", value(alias = "swaption"))]
        #[serde(alias = "swaption")]
        Payer,
        /// The option to receive it
        Receiver,
    }
}

/// Instruments of one kind, one for each start and end, and today's curve. Times are in years.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct PriceOptions {
    /// The kind.
    pub instrument: InstrumentKind,
    /// The starts or expiries. The default is today.
    pub start: Vec<f64>,
    /// The maturities, counted from today.
    pub end: Vec<f64>,
    /// The time between payments. The default is half a year.
    pub period: f64,
    /// A rate, or for a bond option a price. The default is at the money.
    pub strike: Option<f64>,
    /// The coupon of a bond, per year.
    pub coupon: Option<f64>,
    /// A curve on which to price exactly, in place of the model's own.
    #[serde(skip)]
    pub curve: Option<ZeroCurve>,
    /// For a model's own curve: the value of its state.
    pub state: Vec<f64>,
    /// The risk-neutral drift that goes with `state`.
    pub kinf: f64,
}

impl PriceOptions {
    /// The defaults for instruments with these maturities.
    pub fn new(instrument: InstrumentKind, end: Vec<f64>) -> PriceOptions {
        let (start, state) = (vec![0.0], Vec::new());
        PriceOptions { instrument, start, end, period: 0.5, strike: None, coupon: None, curve: None, state, kinf: 0.0 }
    }

    /// Prices with `pricer`, on its own curve.
    pub fn prices(&self, pricer: &Pricer) -> Result<Vec<Price>> {
        self.prices_with(pricer, &Monitor::default())
    }

    pub(crate) fn prices_with(&self, pricer: &Pricer, monitor: &Monitor) -> Result<Vec<Price>> {
        let pairs = self.start.iter().flat_map(|&start| self.end.iter().map(move |&end| (start, end)));
        let stage = monitor.stage("prices", (self.start.len() * self.end.len()) as u64);
        pairs.map(|(start, end)| stage.advance(1).and_then(|()| pricer.price(&self.instrument(start, end)?))).collect()
    }

    fn instrument(&self, start: f64, end: f64) -> Result<Instrument> {
        use InstrumentKind as K;
        let (kind, strike, coupon) = (self.instrument, self.strike, self.coupon.unwrap_or(0.0));
        let side = if [K::Put, K::Floorlet, K::Floor, K::Receiver].contains(&kind) { Side::Put } else { Side::Call };
        let period = if [K::Forward, K::Caplet, K::Floorlet].contains(&kind) { end - start } else { self.period };
        Ok(match kind {
            K::Bond if start > 0.0 || strike.is_some() => {
                refuse!("a bond has no --start and no --strike. For an option on it, price a call or a put.");
            }
            K::Call | K::Put | K::Payer | K::Receiver if start == 0.0 => {
                refuse!("an option needs an expiry after today. Give it with --start, such as `--start 1y`.");
            }
            K::Bond => Instrument::bond(end, coupon, period),
            K::Call | K::Put => Instrument::bond_option(start, end, coupon, period, strike, side),
            _ if self.coupon.is_some() => {
                refuse!("only a bond has a --coupon. The fixed rate of this instrument is its --strike.");
            }
            K::Forward | K::Swap => Instrument::swap(start, end, period, strike),
            K::Caplet | K::Floorlet | K::Cap | K::Floor => Instrument::cap(start, end, period, strike, side),
            K::Payer | K::Receiver => Instrument::swaption(start, end, period, strike, side),
        })
    }
}
