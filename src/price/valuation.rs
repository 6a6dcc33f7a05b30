//! From a trade to its price, with what is known of it.

use serde::Serialize;

use super::claim::{Claim, total};
use super::early::{Draws, ExerciseMethod, Solved};
use super::greeks::Greeks;
use super::implied::volatility;
use super::instrument::Instrument;
use super::pricer::Pricer;
use super::trade::{Kind, Marked, Projection, Trade};
use super::warnings;
use super::warnings::extrapolation_warning;
use crate::Monitor;
use crate::data::Date;
use crate::error::{Error, Result, Warning};

/// The value of an instrument today.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Price {
    /// Its identifier in a table of trades.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// What was priced.
    pub instrument: String,
    /// Its start or expiry, in years.
    pub start: f64,
    /// Its maturity, in years.
    pub end: f64,
    /// The price per unit of notional.
    pub price: f64,
    /// An estimate of its numerical error, which is zero where a formula gives it.
    pub error: f64,
    /// The strike: a rate, or for an option on a bond a price.
    pub strike: Option<f64>,
    /// The forward swap rate, which for one period is the simple forward rate. For a zero-coupon bond it is the
    /// continuously compounded yield, and for a coupon bond the coupon at which the price would be one.
    pub rate: f64,
    /// The implied normal volatility of a European option on rates.
    pub normal_volatility: Option<f64>,
    /// The implied Black volatility, where rates and the strike are positive.
    pub black_volatility: Option<f64>,
    /// On real dates, the day on which its first period starts, or on which a bond is paid for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_date: Option<Date>,
    /// Its last day.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end_date: Option<Date>,
    /// The first day on which it may be exercised.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expiry_date: Option<Date>,
    /// The notional of its first period, if one was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notional: Option<f64>,
    /// For a bond, its price on the day of settlement without accrued interest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clean_price: Option<f64>,
    /// The option-adjusted spread: what must be added to every zero yield to give the market price.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oas: Option<f64>,
    /// What is known of any early exercise.
    #[serde(flatten)]
    pub early: Option<EarlyExercise>,
    /// Its risk, if that was asked for.
    #[serde(flatten)]
    pub greeks: Option<Greeks>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

impl Price {
    /// With its identifier, also in those of its warnings that are not `shared`.
    pub(crate) fn in_table(mut self, id: &str, shared: &[Warning]) -> Price {
        let own = self.warnings.iter_mut().filter(|own| !shared.contains(own));
        own.for_each(|own| own.message = format!("trade {id}: {}", own.message));
        Price { id: Some(id.into()), ..self }
    }
}

/// The option of a Bermudan swaption, or that within a bond.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EarlyExercise {
    /// How it was valued.
    pub method: ExerciseMethod,
    /// Its value to its holder.
    pub option_value: f64,
    /// By simulation, a lower and an upper bound on the price. Each is widened by three standard errors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<[f64; 2]>,
    /// Its dates.
    pub exercise: Vec<ExerciseDate>,
}

/// One date on which an option may be exercised.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExerciseDate {
    /// In years from today.
    pub time: f64,
    /// On real dates, its day.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<Date>,
    /// The risk-neutral chance of exercise then. It is no forecast.
    pub probability: f64,
    /// The value of the option if this were its only date.
    pub european: f64,
}

/// How trades are valued.
#[derive(Clone, Copy)]
pub(super) struct Valuation<'a> {
    pub projection: Option<Projection<'a>>,
    pub spread: f64,
    pub market_price: Option<f64>,
    pub method: Option<ExerciseMethod>,
    pub draws: Draws,
    pub has_greeks: bool,
    pub monitor: &'a Monitor,
}

impl<'a> Valuation<'a> {
    pub fn plain(monitor: &'a Monitor) -> Valuation<'a> {
        let draws = Draws { paths: 2048, seed: 0 };
        Valuation { projection: None, spread: 0.0, market_price: None, method: None, draws, has_greeks: false, monitor }
    }
}

/// The spread at which `gap` is zero, by secants. A price falls and flattens with the spread, so they converge.
fn spread_of(gap: &dyn Fn(f64) -> Result<f64>) -> Result<f64> {
    let (mut before, mut last) = ((0.0, gap(0.0)?), (1e-3, gap(1e-3)?));
    for _ in 0..40 {
        let next = (last.0 - last.1 * (last.0 - before.0) / (last.1 - before.1)).clamp(last.0 - 0.1, last.0 + 0.1);
        if !(-0.5..1.0).contains(&next) {
            break;
        }
        if (next - last.0).abs() < 1e-7 {
            return Ok(next);
        }
        (before, last) = (last, (next, gap(next)?));
    }
    Err(Error::input(
        "--market-price",
        "no spread from -50% to 100% gives this price, as happens above the price of a near call. Check it, and the dates of exercise.",
    ))
}

impl Pricer {
    /// Prices an instrument. Caplets are Proposition 3 of Li, Ye and Yu ("Unifying").
    pub fn price(&self, instrument: &Instrument) -> Result<Price> {
        self.value(&instrument.trade(None)?, Valuation::plain(&Monitor::default()))
    }

    /// The normal volatility of a European option on rates, or zero if it has no time value.
    pub(crate) fn normal_volatility(&self, trade: &Trade, marked: &Marked) -> Result<f64> {
        let price = self.solve(trade, &marked.claim, Valuation::plain(&Monitor::default()))?.0;
        Ok(volatility(&marked.options, marked.strike, trade.kind.sign(), price, true).unwrap_or(0.0))
    }

    fn solve(&self, trade: &Trade, claim: &Claim, how: Valuation) -> Result<(f64, Vec<Solved>)> {
        let motion = self.motion();
        let each = claim.options.iter().map(|rights| match trade.is_bermudan {
            true => Solved::bermudan(&motion, rights, how.method, how.draws, how.monitor),
            false => Solved::european(&motion, &rights[0]),
        });
        let solved = each.collect::<Result<Vec<_>>>()?;
        Ok((total(&claim.flows) + claim.sign * solved.iter().map(|own| own.value).sum::<f64>() + 0.0, solved))
    }

    fn early_exercise(&self, trade: &Trade, claim: &Claim, solved: &Solved) -> Result<Option<EarlyExercise>> {
        let (Some(method), motion) = (solved.method(), self.motion()) else { return Ok(None) };
        let each = trade.timetable.openings.iter().zip(&claim.options[0]).zip(&solved.chances).map(
            |((own, right), &probability)| {
                Ok(ExerciseDate {
                    time: own.time,
                    date: own.date,
                    probability,
                    european: Solved::european(&motion, right)?.value,
                })
            },
        );
        let bounds = solved.bounds.map(|own| own.map(|bound| total(&claim.flows) + claim.sign * bound));
        let bounds = bounds.map(|[a, b]| [a.min(b), a.max(b)]);
        Ok(Some(EarlyExercise { method, option_value: solved.value, bounds, exercise: each.collect::<Result<_>>()? }))
    }

    pub(super) fn value(&self, trade: &Trade, how: Valuation) -> Result<Price> {
        let (kind, coupon, timetable) = (trade.kind, trade.coupon, &trade.timetable);
        self.check_times(&Vec::from_iter(
            trade.times().into_iter().chain(timetable.openings.iter().map(|own| own.time)),
        ))?;
        let Marked { claim, strike, forward, bond, ends, options } =
            trade.marked(&|times| self.discounts(times), how.projection)?;
        let (settlement, spread) = (timetable.periods[0].start, claim.shifted(how.spread));
        let (price, solved) = self.solve(trade, &spread, how)?;
        let clean =
            |price: f64, spread: f64| price * (spread * settlement).exp() / ends[0] - coupon * timetable.accrued;
        let oas = how
            .market_price
            .map(|market| spread_of(&|own| Ok(clean(self.solve(trade, &claim.shifted(own), how)?.0, own) - market)));
        let early = solved.first().map(|own| self.early_exercise(trade, &spread, own)).transpose()?.flatten();
        let (error, is_held) =
            (solved.iter().map(|own| own.error).sum::<f64>() + 0.0, matches!(kind, Kind::Bond | Kind::Callable(_)));
        let implied = |is_normal: bool| volatility(&options, strike, kind.sign(), price, is_normal);
        let (normal_volatility, oas) = (implied(true), oas.transpose()?);
        let own = [
            match kind {
                Kind::Bond => None,
                Kind::BondOption(_) => warnings::bond_strike(strike, bond),
                Kind::Callable(_) => warnings::bond_strike(strike, 1.0),
                _ => warnings::fixed_rate("strike", strike, forward),
            },
            // An old bond may pay a coupon well above today's rates.
            warnings::fixed_rate("coupon", coupon, forward).filter(|_| coupon.abs() >= warnings::USUAL_RATES.end),
            normal_volatility.or_else(|| self.volatility_of_first(trade, &claim)).and_then(warnings::volatility),
            oas.and_then(warnings::spread),
            extrapolation_warning(self.reach.0, &self.reach.1, &[trade.end()]),
            early.as_ref().and_then(|own| {
                warnings::precision(
                    own.option_value,
                    error,
                    own.bounds.is_some(),
                    own.exercise.iter().map(|own| own.european),
                )
            }),
        ];
        Ok(Price {
            id: None,
            instrument: trade.name(),
            start: trade.start(),
            end: trade.end(),
            price,
            error,
            strike: Some(*trade.call_prices.first().unwrap_or(&strike)).filter(|_| !matches!(kind, Kind::Bond)),
            rate: if kind.is_bond() && coupon == 0.0 && trade.notionals.iter().all(|&own| own == 1.0) {
                (ends[0] / ends[1]).ln() / (trade.end() - settlement)
            } else {
                forward
            },
            normal_volatility,
            black_volatility: implied(false),
            start_date: timetable.dates.map(|own| own[0]),
            end_date: timetable.dates.map(|own| own[1]),
            expiry_date: timetable.openings.first().and_then(|own| own.date),
            notional: None,
            clean_price: is_held.then(|| clean(price, how.spread)),
            oas,
            early,
            greeks: how.has_greeks.then(|| self.greeks(&spread, &solved, how.monitor)).transpose()?,
            warnings: self.warnings.iter().cloned().chain(own.into_iter().flatten()).collect(),
        })
    }

    /// For early exercise, that of the longest yield at the first date, which shows a slip of unit as well.
    fn volatility_of_first(&self, trade: &Trade, claim: &Claim) -> Option<f64> {
        let first = claim.options.first().filter(|_| trade.is_bermudan)?[0].time;
        Some(
            self.motion().exposures(first, [trade.end()].into_iter()).ok()?.norm()
                / (first.sqrt() * (trade.end() - first)),
        )
    }
}
