//! What `hjmkit price` is asked, as data.

use serde::{Deserialize, Serialize};

use super::dating::{Clock, TradeDates, TradeTime};
use super::early::{Draws, ExerciseMethod};
use super::instrument::Instrument;
use super::pricer::Pricer;
use super::trade::{Kind, Projection, Side, StrikeLevel, Trade};
use super::valuation::{Price, Valuation};
use super::zero_curve::ZeroCurve;
use crate::Monitor;
use crate::choice::choice;
use crate::data::{Date, Tenor, counted};
use crate::error::{Error, Result, refuse};
use crate::model::is_multiple;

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
        /// A bond that its issuer may repay at --strike, from --start on
        Callable,
        /// A bond that its holder may hand back likewise
        #[cfg_attr(feature = "cli", value(alias = "putable"))]
        #[serde(alias = "putable")]
        Puttable,
    }
}

choice! {
    /// When an option may be exercised.
    Exercise {
        /// At --start
        European,
        /// Then, or at the start of any later period
        Bermudan,
    }
}

/// The most dates of exercise.
const MOST_DATES: usize = 600;

/// Instruments of one kind, one for each start, end and strike, and today's curve. Times are in years.
///
/// ```
/// use hjmkit::analysis::{Exercise, InstrumentKind, PriceOptions, Pricer, ZeroCurve};
/// let model = hjmkit::realization::Model::from_volatility(&["0.01*exp(-0.05*x)"])?;
/// let mut options = PriceOptions::new(InstrumentKind::Payer, vec![10.0]);
/// (options.start, options.period, options.strike) = (vec![1.0], 1.0, Some(0.04));
/// options.exercise = Some(Exercise::Bermudan);
/// let prices = options.prices(&Pricer::on_curve(&model, ZeroCurve::flat(0.04)?)?)?;
/// assert!((prices[0].price - 0.04552995).abs() < 1e-8);
/// # Ok::<(), hjmkit::Error>(())
/// ```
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
    /// A rate, or for a bond option a price. The default is at the money, and for a callable bond par.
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
    /// Several strikes, in place of `strike`.
    #[serde(skip)]
    pub strikes: Vec<StrikeLevel>,
    /// The default is European for a swaption, and Bermudan within a bond.
    pub exercise: Option<Exercise>,
    /// The time between the dates of exercise. The default is one period.
    pub exercise_every: Option<f64>,
    /// The clean price of each call or put within a bond, in place of `strike`. The last goes on.
    #[serde(default)]
    pub call_prices: Vec<f64>,
    /// The notional, or that of each period. Prices are per unit of the first.
    #[serde(default)]
    pub notional: Vec<f64>,
    /// Whether the notional is repaid in equal parts, one each period.
    #[serde(default)]
    pub amortise: bool,
    /// The clean price of a bond, which gives its option-adjusted spread.
    pub market_price: Option<f64>,
    /// What is added to every zero yield that discounts a bond.
    #[serde(default)]
    pub spread: f64,
    /// Real dates, in place of exact years. See [`PriceOptions::on_dates`].
    pub dates: Option<TradeDates>,
    /// With those, days in place of `start`. That of a swaption is the start of its swap.
    #[serde(default)]
    pub start_dates: Vec<Date>,
    /// Likewise in place of `end`.
    #[serde(default)]
    pub end_dates: Vec<Date>,
    /// A curve that gives the floating rates. Its ratio to the one that discounts does not move.
    #[serde(skip)]
    pub projection: Option<ZeroCurve>,
    /// The curve to which that ratio is taken, if it is not today's.
    #[serde(skip)]
    pub(crate) projected_against: Option<ZeroCurve>,
    /// Whether to work out the [`Greeks`](super::Greeks).
    #[serde(default)]
    pub greeks: bool,
    /// The default is a grid for up to three states.
    pub method: Option<ExerciseMethod>,
    /// The paths of a simulation's bounds. The default is 2,048.
    pub paths: Option<usize>,
    /// Their seed.
    #[serde(default)]
    pub seed: u64,
}

impl InstrumentKind {
    pub(crate) fn kind(self) -> Kind {
        use InstrumentKind as K;
        let side = if [K::Put, K::Floorlet, K::Floor, K::Receiver, K::Puttable].contains(&self) {
            Side::Put
        } else {
            Side::Call
        };
        match self {
            K::Bond => Kind::Bond,
            K::Forward | K::Swap => Kind::Swap,
            K::Call | K::Put => Kind::BondOption(side),
            K::Caplet | K::Floorlet | K::Cap | K::Floor => Kind::Cap(side),
            K::Payer | K::Receiver => Kind::Swaption(side),
            K::Callable | K::Puttable => Kind::Callable(side),
        }
    }

    pub(crate) fn has_one_period(self) -> bool {
        matches!(self, InstrumentKind::Forward | InstrumentKind::Caplet | InstrumentKind::Floorlet)
    }
}

/// A price of a bond per unit, which may have been written per 100.
fn per_unit(price: f64) -> f64 {
    if price >= 10.0 { price / 100.0 } else { price }
}

impl PriceOptions {
    /// The defaults for instruments with these maturities.
    pub fn new(instrument: InstrumentKind, end: Vec<f64>) -> PriceOptions {
        PriceOptions {
            instrument,
            start: vec![0.0],
            end,
            period: 0.5,
            strike: None,
            coupon: None,
            curve: None,
            state: Vec::new(),
            kinf: 0.0,
            strikes: Vec::new(),
            exercise: None,
            exercise_every: None,
            call_prices: Vec::new(),
            notional: Vec::new(),
            amortise: false,
            market_price: None,
            spread: 0.0,
            dates: None,
            start_dates: Vec::new(),
            end_dates: Vec::new(),
            projection: None,
            projected_against: None,
            greeks: false,
            method: None,
            paths: None,
            seed: 0,
        }
    }

    /// The same on real dates, with the usual period of their market: a year for swaps, three months for caps, and that of
    /// its government for bonds.
    pub fn on_dates(self, dates: TradeDates) -> PriceOptions {
        PriceOptions {
            period: dates.usual_period(self.instrument.kind()).unwrap_or(self.period),
            dates: Some(dates),
            ..self
        }
    }

    /// Prices with `pricer`, on its own curve.
    pub fn prices(&self, pricer: &Pricer) -> Result<Vec<Price>> {
        self.prices_with(pricer, &Monitor::default())
    }

    pub(crate) fn prices_with(&self, pricer: &Pricer, monitor: &Monitor) -> Result<Vec<Price>> {
        self.check()?;
        let clock = self.dates.as_ref().map(TradeDates::clock).transpose()?;
        let pricer = self.dates.as_ref().map_or_else(|| pricer.clone(), |own| pricer.on_day(own.today));
        let times = |years: &[f64], dates: &[Date]| match dates {
            [] => Vec::from_iter(years.iter().copied().map(TradeTime::Years)),
            _ => dates.iter().copied().map(TradeTime::Date).collect(),
        };
        let (starts, ends) = (times(&self.start, &self.start_dates), times(&self.end, &self.end_dates));
        let one = [self.strike.map_or(StrikeLevel::FromMoney(0.0), StrikeLevel::Fixed)];
        let strikes = if self.strikes.is_empty() { &one[..] } else { &self.strikes };
        let curves = [&self.projection, &self.projected_against]
            .map(|own| own.as_ref().map(|own| own.clone().lenient(clock.is_some())));
        let (usual, stage) =
            (Valuation::plain(monitor), monitor.stage("prices", (starts.len() * ends.len() * strikes.len()) as u64));
        let how = Valuation {
            projection: curves[0].as_ref().map(|curve| Projection { curve, against: curves[1].as_ref() }),
            spread: self.spread,
            market_price: self.market_price.map(per_unit),
            method: self.method,
            draws: Draws { paths: self.paths.unwrap_or(usual.draws.paths), seed: self.seed },
            has_greeks: self.greeks,
            ..usual
        };
        let mut all = Vec::new();
        for (&start, &end) in starts.iter().flat_map(|start| ends.iter().map(move |end| (start, end))) {
            for &strike in strikes {
                let (trade, notional) =
                    stage.advance(1).and_then(|()| self.trade(clock.as_ref(), [start, end], strike))?;
                all.push(Price { notional, ..pricer.value(&trade, how)? });
            }
        }
        Ok(all)
    }

    pub(crate) fn is_bermudan(&self) -> bool {
        matches!(self.instrument.kind(), Kind::Callable(_)) || self.exercise == Some(Exercise::Bermudan)
    }

    /// Refuses what does not go with the instrument.
    fn check(&self) -> Result<()> {
        let kind = self.instrument.kind();
        let (is_callable, is_held) =
            (matches!(kind, Kind::Callable(_)), matches!(kind, Kind::Bond | Kind::Callable(_)));
        let (has_strike, has_dates) = (
            self.strike.is_some() || !self.strikes.is_empty(),
            !(self.start_dates.is_empty() && self.end_dates.is_empty()),
        );
        let is_early = self.is_bermudan() && self.exercise != Some(Exercise::European);
        let is_price = |own: &f64| (0.01..3.0).contains(&per_unit(*own));
        let faults = [
            (
                kind == Kind::Bond
                    && (has_strike || self.start.iter().any(|&own| own > 0.0) || !self.start_dates.is_empty()),
                "a bond has no --start and no --strike. For an option on it, price a call or a put.",
            ),
            (
                self.coupon.is_some() && !kind.is_bond(),
                "only a bond has a --coupon. The fixed rate of this instrument is its --strike.",
            ),
            (
                self.coupon.is_none() && is_callable,
                "this bond needs its coupon. Give one such as `--coupon 4.5%`, or 0.",
            ),
            (
                self.is_bermudan() && !is_callable && !matches!(kind, Kind::Swaption(_)),
                "only a swaption, or a callable or puttable bond, is exercised early. Drop --exercise, or price one of those.",
            ),
            (
                self.exercise_every.is_some() && !is_early,
                "--exercise-every goes with `--exercise bermudan`. Add that, or drop it.",
            ),
            (
                !self.call_prices.is_empty() && (has_strike || !is_callable),
                "--call-prices stands in place of the --strike of a callable or puttable bond. Drop one of them.",
            ),
            (
                !self.call_prices.iter().chain(&self.market_price).all(is_price),
                "--call-prices and --market-price are prices of a bond. Write one like 97.5 or 97.5%, and one under 10 with its percent sign.",
            ),
            (
                (self.market_price.is_some() || self.spread != 0.0) && !is_held,
                "--market-price and --spread are those of a plain, callable or puttable bond. Drop them.",
            ),
            (!(-0.5..0.25).contains(&self.spread), "--spread is a rate under 25%. Write it like 0.5% or 0.005."),
            (
                self.amortise && self.notional.len() > 1,
                "--amortise makes the notional of each period. Drop it, or give one --notional.",
            ),
            (
                has_dates && self.dates.is_none(),
                "a date as --start or --end needs the date of today. Give --today, and --market.",
            ),
            (
                self.paths.is_some_and(|own| !(128..=1 << 18).contains(&own)),
                "--paths: choose from 128 to 262,144 paths.",
            ),
        ];
        faults.into_iter().find(|own| own.0).map_or(Ok(()), |own| Err(Error::Impossible(own.1.into())))
    }

    fn notionals(&self, count: usize) -> Result<Vec<f64>> {
        let first = self.notional.first().copied().unwrap_or(1.0);
        let all = match self.notional.len() {
            0 | 1 => {
                Vec::from_iter((0..count).map(|k| first * (1.0 - f64::from(self.amortise) * k as f64 / count as f64)))
            }
            given if given == count => self.notional.clone(),
            given => refuse!(
                "--notional has {given} amounts, and this trade has {}. Give one amount, or one for each period.",
                counted(count, "period")
            ),
        };
        if !all.iter().all(|own| (0.0..1e6).contains(&(own / first)) && own.abs() < 1e18) {
            refuse!("the amounts of --notional must have one sign, and the first cannot be zero. Correct them.");
        }
        Ok(all)
    }

    /// With any notional of its first period.
    fn trade(&self, clock: Option<&Clock>, times: [TradeTime; 2], strike: StrikeLevel) -> Result<(Trade, Option<f64>)> {
        let (kind, coupon) = (self.instrument.kind(), self.coupon.unwrap_or(0.0));
        let strike = match (strike, kind) {
            (StrikeLevel::Fixed(price), Kind::Callable(_)) => StrikeLevel::Fixed(per_unit(price)),
            (StrikeLevel::FromMoney(offset), _) if kind.is_bond() && offset != 0.0 || offset.abs() >= 1.0 => {
                refuse!(
                    "a --strike such as ATM+50 is a rate, in basis points from the forward rate. For a bond, give a price such as 95%."
                )
            }
            _ => strike,
        };
        if times[0] == TradeTime::Years(0.0)
            && matches!(kind, Kind::BondOption(_) | Kind::Swaption(_) | Kind::Callable(_))
        {
            refuse!("an option needs an expiry after today. Give it with --start, such as `--start 1y`.");
        }
        let period = (!self.instrument.has_one_period()).then_some(self.period);
        // A bond without a coupon has one period, unless it is repaid in parts.
        let paid = if coupon == 0.0 && (self.amortise || self.notional.len() > 1) { f64::MIN_POSITIVE } else { coupon };
        let timetable = Instrument::timetable(kind, clock, times, period, paid, strike)?;
        let every = match self.exercise_every {
            Some(every) if !(every > 1e-6 && is_multiple(every, self.period)) => {
                refuse!(
                    "--exercise-every must be a whole number of periods of {}. Change it, or --period.",
                    Tenor::from_years(self.period)
                )
            }
            _ if self.exercise == Some(Exercise::European) => usize::MAX,
            every => every.map_or(1, |own| (own / self.period).round() as usize),
        };
        let notionals = self.notionals(timetable.periods.len())?;
        let trade =
            Trade::new(kind, timetable, coupon, strike, notionals.clone(), self.is_bermudan().then_some(every))?;
        let (dates, size) = (trade.timetable.openings.len(), notionals[notionals.len() - trade.notionals.len()]);
        if trade.is_bermudan && dates > MOST_DATES {
            refuse!(
                "this option has {dates} dates of exercise, and the most is {MOST_DATES}. Give --exercise-every, or a longer --period."
            );
        }
        if self.call_prices.len() > trade.lapsed + dates {
            refuse!(
                "--call-prices has {} prices, and this bond has {} of exercise. Drop some.",
                self.call_prices.len(),
                counted(trade.lapsed + dates, "date")
            );
        }
        let lapsed = trade.lapsed.min(self.call_prices.len().saturating_sub(1));
        let call_prices = self.call_prices[lapsed..].iter().copied().map(per_unit).collect();
        Ok((Trade { call_prices, ..trade }, self.notional.first().map(|_| size)))
    }
}
