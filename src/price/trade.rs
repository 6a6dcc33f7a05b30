//! A trade with its timetable, and the claim that it is on today's curve.

use super::claim::{Claim, Flows, Right, netted};
use super::implied::RateOption;

use super::timetable::{Opening, Period, Timetable};
use super::zero_curve::ZeroCurve;
use crate::error::{Result, refuse};

/// Which way an option pays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// When the bond or the rate is high: a call, a cap or a payer swaption.
    Call,
    /// When it is low: a put, a floor or a receiver swaption.
    Put,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Bond,
    Swap,
    BondOption(Side),
    Cap(Side),
    Swaption(Side),
    /// A bond that its issuer may call, or its holder put.
    Callable(Side),
}

impl Kind {
    pub fn is_bond(self) -> bool {
        matches!(self, Kind::Bond | Kind::BondOption(_) | Kind::Callable(_))
    }

    /// 1 for a call, and −1 for a put.
    pub(super) fn sign(self) -> f64 {
        match self {
            Kind::BondOption(Side::Put)
            | Kind::Cap(Side::Put)
            | Kind::Swaption(Side::Put)
            | Kind::Callable(Side::Put) => -1.0,
            _ => 1.0,
        }
    }
}

/// Where a strike lies.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum StrikeLevel {
    /// A rate, or for an option on a bond a price.
    Fixed(f64),
    /// So far above the forward rate.
    FromMoney(f64),
}

/// A curve that gives the floating rates, at a fixed ratio of its discount factors to those of another.
#[derive(Clone, Copy)]
pub(crate) struct Projection<'a> {
    pub curve: &'a ZeroCurve,
    /// Without it, the ratio is to those that discount.
    pub against: Option<&'a ZeroCurve>,
}

/// Gives today's discount factors.
pub(crate) type Discounts<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>>;

#[derive(Clone)]
pub(crate) struct Trade {
    pub(super) kind: Kind,
    pub(super) timetable: Timetable,
    pub(super) coupon: f64,
    pub(super) strike: StrikeLevel,
    /// Of each period. The first is one.
    pub(super) notionals: Vec<f64>,
    /// Whether it is valued as having early exercise, if only on one date.
    pub(super) is_bermudan: bool,
    /// The price of each call in place of the strike. The last goes on.
    pub(super) call_prices: Vec<f64>,
    /// Its dates of exercise that have passed.
    pub(super) lapsed: usize,
}

/// A trade on today's curve.
pub(crate) struct Marked {
    pub claim: Claim,
    pub strike: f64,
    /// The forward swap rate.
    pub forward: f64,
    /// The price of its bond, as of the start of the first period.
    pub(super) bond: f64,
    /// The discount factors of that start and of the last payment.
    pub(super) ends: [f64; 2],
    /// One for each option on a rate.
    pub options: Vec<RateOption>,
}

/// Today's values of one period, for a notional of one.
struct Valued {
    /// The floating leg is `opening` at the start, less `closing` at the end. A late payment lowers both.
    opening: f64,
    closing: f64,
    annuity: f64,
}

impl Trade {
    /// A bond option keeps only the payments after its expiry. Any other option but a cap keeps its first opening, or for
    /// early exercise one in `every`.
    pub(super) fn new(
        kind: Kind,
        timetable: Timetable,
        coupon: f64,
        strike: StrikeLevel,
        notionals: Vec<f64>,
        every: Option<usize>,
    ) -> Result<Trade> {
        let Timetable { mut periods, mut openings, .. } = timetable.clone();
        let is_past =
            |own: &Opening| own.time < if matches!(kind, Kind::Cap(_)) { 0.0 } else { 1e-9 } && own.date.is_some();
        let past = openings.first().filter(|own| is_past(own)).and_then(|own| own.date);
        if every.is_some_and(|own| (2..openings.len()).contains(&own)) && openings[0].accrued != 0.0 {
            refuse!("--exercise-every counts coupons from --start, which is no date of a coupon. Give such a date.");
        }
        let lapsed = openings.iter().step_by(every.unwrap_or(1)).filter(|own| is_past(own)).count();
        match (kind, every) {
            (Kind::Bond, _) => openings.clear(),
            (Kind::Swap, _) if periods[0].start >= 0.0 => openings.clear(),
            (_, Some(every)) => openings = openings.into_iter().step_by(every).filter(|own| !is_past(own)).collect(),
            (Kind::Swap | Kind::Cap(_), _) => {
                if let Some(date) = past {
                    refuse!(
                        "its first rate was fixed on {date}, and past rates are not known. Give the start of the next period as --start."
                    );
                }
            }
            _ => openings.truncate(usize::from(past.is_none())),
        }
        if openings.is_empty() && !matches!(kind, Kind::Bond | Kind::Swap) {
            refuse!("this option has no date of exercise after today. Give a later --start, or check --today.");
        }
        let gone = if matches!(kind, Kind::BondOption(_) | Kind::Swaption(_)) { openings[0].first } else { 0 };
        periods.drain(..gone);
        openings.iter_mut().for_each(|own| own.first -= gone);
        if matches!(kind, Kind::BondOption(_)) {
            periods[0].start = openings[0].effect;
        }
        let notionals = Vec::from_iter(notionals[gone..].iter().map(|own| own / notionals[gone]));
        if notionals.iter().any(|own| !own.is_finite()) {
            refuse!("the notional is zero when this trade starts. Check --notional.");
        }
        let timetable = Timetable { periods, openings, ..timetable };
        Ok(Trade {
            kind,
            timetable,
            coupon,
            strike,
            notionals,
            is_bermudan: every.is_some(),
            call_prices: Vec::new(),
            lapsed,
        })
    }

    /// Its expiry, or else its start.
    pub(super) fn start(&self) -> f64 {
        match (self.kind, self.timetable.openings.first()) {
            (Kind::Bond, _) => 0.0,
            (Kind::Cap(_), _) | (_, None) => self.timetable.periods[0].start,
            (_, Some(first)) => first.time,
        }
    }

    pub(super) fn end(&self) -> f64 {
        self.timetable.periods[self.timetable.periods.len() - 1].end
    }

    /// Every time at which it needs a price: three for each period, and then one for each opening.
    pub(super) fn times(&self) -> Vec<f64> {
        let Timetable { periods, openings, .. } = &self.timetable;
        periods
            .iter()
            .flat_map(|own| [own.start, own.end, own.paid])
            .chain(openings.iter().map(|own| own.effect))
            .collect()
    }

    pub fn marked(&self, discounts: Discounts, projection: Option<Projection>) -> Result<Marked> {
        let (Timetable { periods, openings, .. }, times, kind) = (&self.timetable, self.times(), self.kind);
        let (prices, count) = (discounts(&times)?, periods.len());
        let basis = match projection.filter(|_| !kind.is_bond()) {
            None => vec![1.0; times.len()],
            Some(Projection { curve, against }) => {
                let base = against.map_or(Ok(prices.clone()), |own| own.discounts(&times))?;
                curve.discounts(&times)?.iter().zip(base).map(|(own, base)| own / base).collect()
            }
        };
        let valued = |(k, own): (usize, &Period)| {
            let [start, end, paid] = [0, 1, 2].map(|i| prices[3 * k + i]);
            Valued {
                opening: start * basis[3 * k] / basis[3 * k + 1] * (paid / end),
                closing: paid,
                annuity: own.accrual * paid,
            }
        };
        let valued = Vec::from_iter(periods.iter().enumerate().map(valued));
        let rate_option = |range: std::ops::Range<usize>, expiry: f64| {
            let sum = |of: fn(&Valued) -> f64| range.clone().map(|k| self.notionals[k] * of(&valued[k])).sum::<f64>();
            let annuity = sum(|own| own.annuity);
            RateOption { expiry, forward: sum(|own| own.opening - own.closing) / annuity, annuity }
        };
        let swap = |range: std::ops::Range<usize>, strike: f64, sign: f64| {
            netted(range.flat_map(|k| {
                let (size, Valued { opening, closing, annuity }) = (sign * self.notionals[k], &valued[k]);
                [(periods[k].start, size * opening), (periods[k].end, -size * (closing + strike * annuity))]
            }))
        };
        let bond = |first: usize, sign: f64| -> Flows {
            let repaid = |k: usize| self.notionals[k] - self.notionals.get(k + 1).unwrap_or(&0.0);
            let paid = |k: usize| self.coupon * self.notionals[k] * valued[k].annuity + repaid(k) * valued[k].closing;
            (first..count).map(|k| (periods[k].end, sign * paid(k))).collect()
        };
        let (forward, price) = (rate_option(0..count, 0.0).forward, super::claim::total(&bond(0, 1.0)) / prices[0]);
        let strike = match (self.strike, kind) {
            (StrikeLevel::Fixed(strike), _) => strike,
            (_, Kind::Callable(_)) => 1.0,
            (_, Kind::Bond | Kind::BondOption(_)) => price,
            (StrikeLevel::FromMoney(offset), _) => forward + offset,
        };
        let sign = kind.sign();
        let right = |(i, own): (usize, &Opening)| {
            let cost = |price: f64| (own.effect, -sign * price * self.notionals[own.first] * prices[3 * count + i]);
            let call =
                self.call_prices.get(i).or(self.call_prices.last()).unwrap_or(&strike) + self.coupon * own.accrued;
            let flows = match kind {
                Kind::Cap(_) => swap(own.first..own.first + 1, strike, sign),
                Kind::BondOption(_) => [vec![cost(strike)], bond(own.first, sign)].concat(),
                Kind::Callable(_) => [vec![cost(call)], bond(own.first, sign)].concat(),
                _ => swap(own.first..count, strike, sign),
            };
            Right { time: own.time, flows }
        };
        let rights = Vec::from_iter(openings.iter().enumerate().map(right));
        let (flows, options, rates) = match kind {
            Kind::Bond => (bond(0, 1.0), Vec::new(), Vec::new()),
            Kind::Swap => (swap(0..count, strike, 1.0), Vec::new(), Vec::new()),
            Kind::Cap(_) => {
                let rates = openings.iter().map(|own| rate_option(own.first..own.first + 1, own.time));
                (
                    Vec::new(),
                    rights.into_iter().map(|own| vec![own]).collect(),
                    rates.filter(|own| own.annuity > 0.0).collect(),
                )
            }
            Kind::Swaption(_) if rights.len() == 1 => {
                (Vec::new(), vec![rights], vec![rate_option(0..count, openings[0].time)])
            }
            Kind::Swaption(_) | Kind::BondOption(_) => (Vec::new(), vec![rights], Vec::new()),
            Kind::Callable(_) => (bond(0, 1.0), vec![rights], Vec::new()),
        };
        let claim = Claim { flows, options, sign: if matches!(kind, Kind::Callable(Side::Call)) { -1.0 } else { 1.0 } };
        Ok(Marked { claim, strike, forward, bond: price, ends: [prices[0], prices[3 * count - 1]], options: rates })
    }

    pub(super) fn name(&self) -> String {
        let name = match (self.kind, self.timetable.periods.len()) {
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
            (Kind::Callable(Side::Call), _) => "callable bond",
            (Kind::Callable(Side::Put), _) => "puttable bond",
        };
        format!("{}{name}", if self.is_bermudan && !self.kind.is_bond() { "Bermudan " } else { "" })
    }
}
