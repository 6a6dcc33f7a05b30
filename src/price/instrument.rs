//! Plain instruments as values.

use super::dating::{Clock, TradeTime};
use super::timetable::Timetable;
use super::trade::{Kind, Side, StrikeLevel, Trade};
use crate::data::Tenor;
use crate::error::{Result, refuse};
use crate::model::is_multiple;

/// Something to price, on a notional of one. Times are in years from today, and rates are simple, per year.
///
/// Periods have exactly their length: there are no day counts or holidays. A strike of `None` is at the money.
#[derive(Clone, Copy, Debug)]
pub struct Instrument {
    kind: Kind,
    start: f64,
    end: f64,
    period: f64,
    coupon: f64,
    strike: Option<f64>,
}

impl Instrument {
    /// A bond that pays `coupon` a year, every `period` back from its maturity. Its price includes accrued interest.
    pub fn bond(maturity: f64, coupon: f64, period: f64) -> Instrument {
        Instrument { kind: Kind::Bond, start: 0.0, end: maturity, period, coupon, strike: None }
    }

    /// A swap that pays the fixed rate `strike`. With one period, it is a forward rate agreement.
    pub fn swap(start: f64, end: f64, period: f64, strike: Option<f64>) -> Instrument {
        Instrument { kind: Kind::Swap, start, end, period, coupon: 0.0, strike }
    }

    /// A European option on the payments of a bond after `expiry`. The strike is a price.
    pub fn bond_option(
        expiry: f64,
        maturity: f64,
        coupon: f64,
        period: f64,
        strike: Option<f64>,
        side: Side,
    ) -> Instrument {
        Instrument { kind: Kind::BondOption(side), start: expiry, end: maturity, period, coupon, strike }
    }

    /// A cap or a floor whose first rate is fixed at `start`. With one period, it is a caplet or a floorlet.
    pub fn cap(start: f64, end: f64, period: f64, strike: Option<f64>, side: Side) -> Instrument {
        Instrument { kind: Kind::Cap(side), ..Instrument::swap(start, end, period, strike) }
    }

    /// A European option on the swap from `expiry` to `end`.
    pub fn swaption(expiry: f64, end: f64, period: f64, strike: Option<f64>, side: Side) -> Instrument {
        Instrument { kind: Kind::Swaption(side), ..Instrument::swap(expiry, end, period, strike) }
    }

    /// Refuses terms that are impossible. Without a `period` there is one, from the start to the end.
    pub(super) fn timetable(
        kind: Kind,
        clock: Option<&Clock>,
        times: [TradeTime; 2],
        period: Option<f64>,
        coupon: f64,
        strike: StrikeLevel,
    ) -> Result<Timetable> {
        let [start, end] = times.map(|own| if let TradeTime::Years(years) = own { Some(years) } else { None });
        let (is_bond, (start, end)) = (kind.is_bond(), (start.unwrap_or(0.0), end.unwrap_or(Tenor::LONGEST)));
        let (length, most) = (end - start, if is_bond { 10.0 } else { 1.0 });
        if !(start >= 0.0 && end <= Tenor::LONGEST) {
            refuse!("an instrument from {start} to {end} years has no price. Choose times from 0 to 1000 years.");
        }
        if length <= 1e-6 {
            refuse!(
                "the maturity ({end} years) must come after the start or the expiry ({start} years). Both count from today."
            );
        }
        let (StrikeLevel::Fixed(level) | StrikeLevel::FromMoney(level)) = strike;
        if !(coupon.abs() < 1.0 && level.abs() < most) {
            refuse!(
                "the coupon or the strike is too large. Write a rate as 5% or 0.05, and the price of a bond as 95% or 0.95."
            );
        }
        if let Some(clock) = clock {
            return clock.timetable(kind, times, period, coupon);
        }
        let (period, is_callable) = (period.unwrap_or(length), matches!(kind, Kind::Callable(_)));
        let (first, length) = if is_callable { (0.0, end) } else { (start, length) };
        if !(period > 0.0 && length / period <= 2000.5 && (is_bond || is_multiple(length, period))) {
            refuse!(
                "the time from the start to the maturity ({length} years) must be from 1 to 2000 whole periods of {period} years. Change --period."
            );
        }
        let count = if is_bond && !is_callable && coupon == 0.0 {
            1
        } else {
            (length / period - 1e-6).ceil().max(1.0) as usize
        };
        Ok(Timetable::exact([first, start, end], period, count))
    }

    /// In exact years, or on the dates that a `clock` gives to those.
    pub(crate) fn trade(&self, clock: Option<&Clock>) -> Result<Trade> {
        let Instrument { kind, start, end, period, coupon, strike } = *self;
        let strike = strike.map_or(StrikeLevel::FromMoney(0.0), StrikeLevel::Fixed);
        let timetable =
            Instrument::timetable(kind, clock, [start, end].map(TradeTime::Years), Some(period), coupon, strike)?;
        let notionals = vec![1.0; timetable.periods.len()];
        Trade::new(kind, timetable, coupon, strike, notionals, None)
    }
}
