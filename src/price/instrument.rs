//! The instruments, and how each comes down to discount factors and options on bonds.

use std::ops::Range;

use serde::Serialize;

use super::gaussian::positive_part;
use super::implied::{RateOption, volatility};
use super::warnings::extrapolation_warning;
use super::{Pricer, ZeroCurve, warnings};
use crate::data::Tenor;
use crate::error::{Result, Warning, refuse};
use crate::model::{is_multiple, overflow};

/// Which way an option pays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// When the bond or the rate is high: a call, a cap or a payer swaption.
    Call,
    /// When it is low: a put, a floor or a receiver swaption.
    Put,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Bond,
    Swap,
    BondOption(Side),
    Cap(Side),
    Swaption(Side),
}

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

    /// The start, and then the dates of payment.
    fn schedule(&self) -> Result<Vec<f64>> {
        let Instrument { start, end, period, coupon, strike, kind } = *self;
        let (is_bond, length) = (matches!(kind, Kind::Bond | Kind::BondOption(_)), end - start);
        if !(start >= 0.0 && end <= Tenor::LONGEST) {
            refuse!("an instrument from {start} to {end} years has no price. Choose times from 0 to 1000 years.");
        }
        if length <= 1e-6 {
            refuse!(
                "the maturity ({end} years) must come after the start or the expiry ({start} years). Both count from today."
            );
        }
        if !(coupon.abs() < 1.0 && strike.is_none_or(|strike| strike.abs() < if is_bond { 10.0 } else { 1.0 })) {
            refuse!(
                "the coupon or the strike is too large. Write a rate as 5% or 0.05, and the price of a bond as 95% or 0.95."
            );
        }
        if !(period > 0.0 && length / period <= 2000.5 && (is_bond || is_multiple(length, period))) {
            refuse!(
                "the time from the start to the maturity ({length} years) must be from 1 to 2000 whole periods of {period} years. Change --period."
            );
        }
        let count = if is_bond && coupon == 0.0 { 1 } else { (length / period - 1e-6).ceil() as usize };
        Ok(std::iter::once(start).chain((0..count).rev().map(|back| end - back as f64 * period)).collect())
    }

    /// 1 for a call, and −1 for a put.
    fn sign(&self) -> f64 {
        if matches!(self.kind, Kind::BondOption(Side::Put) | Kind::Cap(Side::Put) | Kind::Swaption(Side::Put)) {
            -1.0
        } else {
            1.0
        }
    }

    fn annuity_and_rate(&self, discounts: &[f64]) -> (f64, f64) {
        let annuity = self.period * discounts[1..].iter().sum::<f64>();
        (annuity, (discounts[0] - discounts[discounts.len() - 1]) / annuity)
    }

    /// The dates of each option, by their places in the schedule. A cap has one for each period.
    fn legs(&self, dates: usize) -> Vec<Range<usize>> {
        match self.kind {
            Kind::Bond | Kind::Swap => Vec::new(),
            Kind::Cap(_) => (1..dates).map(|k| k - 1..k + 1).collect(),
            Kind::BondOption(_) | Kind::Swaption(_) => std::iter::once(0..dates).collect(),
        }
    }

    /// What changes hands if the option of these dates is exercised, in today's money. A call on a rate is a put on
    /// the bond whose coupon is the strike.
    fn amounts(&self, discounts: &[f64], strike: f64) -> Vec<f64> {
        let (price, coupon, sign) = match self.kind {
            Kind::BondOption(_) => (strike, self.coupon, self.sign()),
            _ => (1.0, strike, -self.sign()),
        };
        let payment =
            |k: usize| if k == 0 { -price } else { coupon * self.period + f64::from(k + 1 == discounts.len()) };
        discounts.iter().enumerate().map(|(k, discount)| sign * payment(k) * discount).collect()
    }

    fn rate_options(&self, times: &[f64], discounts: &[f64]) -> Vec<RateOption> {
        let option = |leg: Range<usize>| {
            let (annuity, forward) = self.annuity_and_rate(&discounts[leg.clone()]);
            RateOption { expiry: times[leg.start], forward, annuity }
        };
        self.legs(times.len()).into_iter().filter(|_| !matches!(self.kind, Kind::BondOption(_))).map(option).collect()
    }

    /// The options of a cap or a swaption on `curve`, and the forward swap rate.
    pub(crate) fn options(&self, curve: &ZeroCurve) -> Result<(Vec<RateOption>, f64)> {
        let times = self.schedule()?;
        let discounts = curve.discounts(&times)?;
        Ok((self.rate_options(&times, &discounts), self.annuity_and_rate(&discounts).1))
    }

    /// The dates and the amounts of each of those.
    pub(crate) fn bond_options(&self, curve: &ZeroCurve) -> Result<Vec<(Vec<f64>, Vec<f64>)>> {
        let times = self.schedule()?;
        let discounts = curve.discounts(&times)?;
        let strike = self.strike.unwrap_or(self.annuity_and_rate(&discounts).1);
        let option = |leg: Range<usize>| (times[leg.clone()].to_vec(), self.amounts(&discounts[leg], strike));
        Ok(self.legs(times.len()).into_iter().map(option).collect())
    }

    fn name(&self, periods: usize) -> String {
        let name = match (self.kind, periods) {
            (Kind::Bond, _) if self.coupon == 0.0 => "zero-coupon bond",
            (Kind::Bond, _) => "coupon bond",
            (Kind::Swap, 1) => "forward rate agreement",
            (Kind::Swap, _) => "payer swap",
            (Kind::BondOption(Side::Call), _) => "call on a bond",
            (Kind::BondOption(Side::Put), _) => "put on a bond",
            (Kind::Cap(Side::Call), 1) => "caplet",
            (Kind::Cap(Side::Call), _) => "cap",
            (Kind::Cap(Side::Put), 1) => "floorlet",
            (Kind::Cap(Side::Put), _) => "floor",
            (Kind::Swaption(Side::Call), _) => "payer swaption",
            (Kind::Swaption(Side::Put), _) => "receiver swaption",
        };
        name.into()
    }
}

/// The value of an instrument today.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Price {
    /// What was priced.
    pub instrument: String,
    /// Its start or expiry, in years.
    pub start: f64,
    /// Its maturity, in years.
    pub end: f64,
    /// The price per unit of notional.
    pub price: f64,
    /// The strike: a rate, or for an option on a bond a price.
    pub strike: Option<f64>,
    /// The forward swap rate, which for one period is the simple forward rate. For a zero-coupon bond it is the
    /// continuously compounded yield, and for a coupon bond the coupon at which the price would be one.
    pub rate: f64,
    /// The implied normal volatility of an option on rates.
    pub normal_volatility: Option<f64>,
    /// The implied Black volatility, where rates and the strike are positive.
    pub black_volatility: Option<f64>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

impl Pricer {
    /// Prices an instrument. Caplets are Proposition 3 of Li, Ye and Yu ("Unifying").
    pub fn price(&self, instrument: &Instrument) -> Result<Price> {
        let (times, &Instrument { kind, start, end, coupon, .. }) = (instrument.schedule()?, instrument);
        self.check_times(&times)?;
        let (discounts, count) = (self.discounts(&times)?, times.len() - 1);
        let ((annuity, swap_rate), last) = (instrument.annuity_and_rate(&discounts), discounts[count]);
        let (bond, is_bond) = (coupon * annuity + last, matches!(kind, Kind::Bond | Kind::BondOption(_)));
        let strike = instrument.strike.unwrap_or(if is_bond { bond / discounts[0] } else { swap_rate });
        let option = |leg: Range<usize>| {
            let exposures = self.exposures(times[leg.start], &times[leg.start + 1..leg.end])?.insert_row(0, 0.0);
            positive_part(&instrument.amounts(&discounts[leg], strike), &exposures, None)
                .ok_or_else(|| overflow("the option"))
        };
        let price = match kind {
            Kind::Bond => bond,
            Kind::Swap => annuity * (swap_rate - strike),
            _ => instrument.legs(times.len()).into_iter().map(option).sum::<Result<f64>>()?,
        };
        let (options, sign) = (instrument.rate_options(&times, &discounts), instrument.sign());
        let normal_volatility = volatility(&options, strike, sign, price, true);
        let own = [
            match kind {
                Kind::Bond => None,
                Kind::BondOption(_) => warnings::bond_strike(strike, bond / discounts[0]),
                _ => warnings::fixed_rate("strike", strike, swap_rate),
            },
            // An old bond may pay a coupon well above today's rates.
            warnings::fixed_rate("coupon", coupon, swap_rate).filter(|_| coupon.abs() >= warnings::USUAL_RATES.end),
            normal_volatility.and_then(warnings::volatility),
            extrapolation_warning(self.reach.0, &self.reach.1, &[end]),
        ];
        Ok(Price {
            instrument: instrument.name(count),
            start,
            end,
            price,
            strike: Some(strike).filter(|_| !matches!(kind, Kind::Bond)),
            rate: if is_bond && coupon == 0.0 { (discounts[0] / last).ln() / (end - start) } else { swap_rate },
            normal_volatility,
            black_volatility: volatility(&options, strike, sign, price, false),
            warnings: self.warnings.iter().cloned().chain(own.into_iter().flatten()).collect(),
        })
    }
}
