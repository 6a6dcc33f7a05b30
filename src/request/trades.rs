//! The terms of trades, as flags or as the rows of a table, and their dates.

use super::kinds::*;
use super::run::Run;
use super::{Input, Value};
use crate::calibrate::Calibration;
use crate::choice::Choice;
use crate::data::{BondOptions, Date, ReadOptions, Tenor, TradeRow, some_of};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::model::is_multiple;
use crate::price::{Exercise, InstrumentKind, PriceOptions, StrikeLevel, Stub, TradeDates, TradeTime, ZeroCurve};
use std::collections::BTreeSet;

/// The options of bond prices that are conventions of trades too.
const CONVENTIONS: &str =
    "market coupon-frequency day-count settlement calendar holidays roll end-of-month ex-dividend ex-calendar";

fn when() -> super::setting::Kind<TradeTime> {
    let parse = |value: Value| match value {
        Value::Number(years) if years.is_finite() => Ok(TradeTime::Years(years)),
        _ => match value.text()? {
            text if text.trim_start_matches('-').contains(['-', '/']) => match text.parse() {
                Ok(date) => Ok(TradeTime::Date(date)),
                Err(_) => refuse!("{text:?} is no date. Write a day like 2026-02-12, or a time like 10y."),
            },
            text => Ok(TradeTime::Years(text.parse::<Tenor>()?.years())),
        },
    };
    each("TIME", parse).with(|info| info.is_signed = true)
}

fn strike() -> super::setting::Kind<StrikeLevel> {
    let parse = |value: Value| {
        let text = value.text()?.to_lowercase().replace(' ', "");
        let Some(offset) = text.strip_prefix("atm") else {
            return Ok(StrikeLevel::Fixed((rate().parse)(vec![value])?[0]));
        };
        let (number, size) =
            offset.strip_suffix('%').map_or((offset.trim_end_matches(['b', 'p', 's']), 1e4), |own| (own, 100.0));
        match number.parse::<f64>() {
            Ok(number) if offset.starts_with(['+', '-']) && number.is_finite() => {
                Ok(StrikeLevel::FromMoney(number / size))
            }
            _ if offset.is_empty() => Ok(StrikeLevel::FromMoney(0.0)),
            _ => refuse!(
                "{:?} is no strike. Write 4%, ATM, or ATM+50 for 50 basis points above the money.",
                value.text()?
            ),
        }
    };
    each("RATE", parse).with(|info| info.is_signed = true)
}

fn amount() -> super::setting::Kind<f64> {
    let parse = |value: Value| match value.text()? {
        text if text.len() == 3 && text.starts_with('0') && !text.contains('.') => {
            refuse!(
                "commas or spaces part the amounts of the periods, and {text} is no amount. Write a million as 1000000 or 1e6."
            )
        }
        _ => Ok((number("").parse)(vec![value])?[0]),
    };
    each("", parse).with(|info| info.is_signed = true)
}

/// An instrument, or none for the word `trades`.
pub(super) fn instrument() -> super::setting::Kind<Option<InstrumentKind>> {
    let named = choice::<InstrumentKind>("");
    let parse =
        move |value: Value| if value.text()? == "trades" { Ok(None) } else { Ok((named.parse)(vec![value])?.pop()) };
    let mut choices = InstrumentKind::choices();
    choices.extend((!choices.is_empty()).then(|| ("trades".into(), "Each row of the table of --trades".into())));
    each("INSTRUMENT", parse).with(|info| info.choices = choices)
}

options! {
    /// The terms of a trade
    struct TradeOptions {
        /// The start or the expiry; with --today also a date, which is that of the swap's start. A list prices each [default: 0y]
        start: Vec<TradeTime> = when().list().with(|info| info.alias = Some("expiry")),
        /// The maturity, counted from today, or with --today a date; a list prices each
        end: Vec<TradeTime> = when().list().with(|info| info.alias = Some("maturity")),
        /// The time between payments [default: that of a calibration, else of --market, else 6m]
        period: Option<f64> = time(),
        /// A rate such as 4% or ATM+50, or for a bond a price such as 95%; a list prices each [default: at the money, or par]
        strike: Vec<StrikeLevel> = strike().list(),
        /// The coupon of a bond, per year, such as 5%
        coupon: Option<f64> = rate(),
        /// The notional, which is negative for the other side; or one for each period
        notional: Vec<f64> = amount().list(),
        /// Repay the notional in equal parts, one each period
        amortise: bool = switch(),
        /// The clean price of a bond, such as 97.5, which gives its option-adjusted spread
        market_price: Option<f64> = rate().named("PRICE"),
        /// Discount a bond at this rate above the curve
        spread: Option<f64> = rate(),
        /// When an option may be exercised [default: european, and within a bond bermudan]
        exercise: Option<Exercise> = choice("STYLE").under("Early exercise"),
        /// The time between the dates of exercise [default: --period]
        exercise_every: Option<f64> = time().under("Early exercise"),
        /// The price of each call or put within a bond, such as 102,101,100; the last goes on
        call_prices: Vec<f64> = rate().list().under("Early exercise"),
    }
}

options! {
    /// The dates of trades and quotes, and the curve of their floating rates
    struct DateOptions "Real dates and a second curve" {
        /// Give trades real dates from this day on, by the conventions of --market [default: that of a calibration, else exact years]
        today: Option<Date> = single_day(),
        /// Where a swap has its odd period [default: short-first]
        stub: Option<Stub> = choice("STUB"),
        /// The business days from the end of a swap's period to its payment [default: 0]
        payment_lag: Option<u8> = count().named("DAYS"),
        /// Those from an exercise to its effect [default: --settlement for swaps, and 0 for bonds]
        notice: Option<u8> = count().named("DAYS"),
        /// Take floating rates from the last curve of this yield file, at a fixed basis to the curve that discounts
        projection_curve: Option<Input> = input("FILE"),
        /// The same from a flat curve of this continuously compounded rate
        projection_flat: Option<f64> = rate(),
    }
}

impl DateOptions {
    /// The dates that these options give, with those that are `known` where they are silent.
    pub(super) fn dates(&self, conventions: &BondOptions, known: Option<&TradeDates>) -> Result<Option<TradeDates>> {
        let Some(today) = self.today.or(known.map(|own| own.today)) else {
            if self.stub.is_some() || self.payment_lag.or(self.notice).is_some() {
                refuse!("--stub, --payment-lag and --notice go with --today. Add that, or drop them.");
            }
            return Ok(None);
        };
        // Another market has none of the conventions of the known one.
        let known = known.filter(|own| conventions.market.is_none() || conventions.market == own.conventions.market);
        let usual = known.cloned().unwrap_or(TradeDates::new(today, None));
        Ok(Some(TradeDates {
            today,
            conventions: conventions.of_trades().or(&usual.conventions),
            payment_lag: self.payment_lag.or(usual.payment_lag),
            notice: self.notice.or(usual.notice),
            stub: self.stub.or(usual.stub),
        }))
    }

    pub(super) fn projection(&self, run: &mut Run, read: &ReadOptions) -> Result<Option<ZeroCurve>> {
        run.exclude("projection-curve", "projection-flat")?;
        let ReadOptions { to, date_order, .. } = read.clone();
        match self.projection_flat {
            Some(rate) if rate.abs() >= 0.2 => {
                refuse!("--projection-flat: {rate} is no likely rate as a decimal. Write 4.3% or 0.043.")
            }
            Some(rate) => ZeroCurve::flat(rate).map(Some),
            None => self
                .projection_curve
                .as_ref()
                .map(|file| run.curve_in(file, &ReadOptions { to, date_order, ..ReadOptions::default() }))
                .transpose(),
        }
    }
}

impl Run {
    /// With dates, the conventions have a use whatever is read. Without any, and without a file, they have none.
    pub(super) fn use_conventions(&mut self, is_dated: bool) {
        if !(is_dated || self.has("curve") || self.has("data")) {
            self.idle(CONVENTIONS, "trades have dates only with --today");
        } else if !is_dated {
            return;
        }
        self.forget(CONVENTIONS);
    }
}

/// One trade, or several that differ in their starts, ends and strikes.
#[derive(Clone)]
pub(super) struct Terms {
    /// Its identifier and its place, if it is a row of a table.
    pub row: Option<(String, String)>,
    pub instrument: Option<InstrumentKind>,
    pub trade: TradeOptions,
    pub dates: DateOptions,
    pub conventions: BondOptions,
}

impl Terms {
    /// One for each row of a table, with these terms where a row is silent.
    pub fn of_table(&self, run: &mut Run, table: &Input, read: &ReadOptions, is_dated: bool) -> Result<Vec<Terms>> {
        let (mut all, mut unknown) = (Vec::new(), Vec::new());
        let options = ReadOptions { date_order: read.date_order, ..ReadOptions::default() }.beside();
        for (k, TradeRow { place, cells }) in
            TradeRow::all_of(&table.file("trades")?, &options)?.into_iter().enumerate()
        {
            let (mut own, mut id) = (self.clone(), (k + 1).to_string());
            for (name, text) in cells {
                let mut settings = own.trade.settings();
                settings.extend(
                    own.dates
                        .settings()
                        .into_iter()
                        .filter(|own| ["stub", "payment-lag", "notice"].contains(&&*own.info.name)),
                );
                settings.extend(
                    own.conventions
                        .settings()
                        .into_iter()
                        .filter(|own| CONVENTIONS.split(' ').any(|name| name == own.info.name)),
                );
                settings.extend(choice("").settings("instrument", "", &mut own.instrument));
                match settings.into_iter().find(|own| own.info.name == name) {
                    Some(own) => {
                        let text = match &*text {
                            "yes" | "y" => "true",
                            "no" | "n" => "false",
                            other => other,
                        };
                        (own.set)(vec![Value::Text(text.into())]).map_err(|error| Error::input(&place, error.text()))?
                    }
                    None if name == "id" => id = text,
                    None if !unknown.contains(&name) => unknown.push(name),
                    None => {}
                }
            }
            all.push(Terms { row: Some((id, place)), ..own });
        }
        let id_of = |own: &Terms| own.row.clone().unwrap_or_default().0;
        let lacking = Vec::from_iter(all.iter().filter(|own| own.trade.notional.is_empty()).map(id_of));
        let mut seen = BTreeSet::new();
        let repeated = Vec::from_iter(all.iter().map(id_of).filter(|own| !seen.insert(own.clone())));
        let undated =
            Vec::from_iter(all.iter().filter(|own| !is_dated && own.conventions != self.conventions).map(id_of));
        let doubts = [
            (
                if lacking.len() < all.len() { lacking } else { Vec::new() },
                "these trades have no notional, so they have no value and hardly count in a total",
            ),
            (repeated, "these identifiers stand more than once"),
            (undated, "without --today, the conventions of these trades have no effect"),
            (unknown, "these columns name no term of a trade, and were not read"),
        ];
        let doubts = doubts.into_iter().filter(|own| !own.0.is_empty());
        run.warn(
            doubts.map(|(names, doubt)| {
                Warning::new(WarningKind::Data, format!("--trades: {doubt}: {}.", some_of(&names)))
            }),
        );
        Ok(all)
    }

    /// All that `price` is asked of them. `shared` has what is the same for every trade.
    pub fn options(&self, shared: &PriceOptions, calibration: Option<&Calibration>) -> Result<PriceOptions> {
        let (Some(instrument), trade, false) = (self.instrument, &self.trade, self.trade.end.is_empty()) else {
            refuse!("a trade needs an instrument and a maturity. Give one with --end, such as `--end 10y`.");
        };
        let split = |all: &[TradeTime]| {
            let years = Vec::from_iter(
                all.iter().filter_map(|own| if let TradeTime::Years(years) = own { Some(*years) } else { None }),
            );
            let dates = Vec::from_iter(
                all.iter().filter_map(|own| if let TradeTime::Date(date) = own { Some(*date) } else { None }),
            );
            if !years.is_empty() && !dates.is_empty() {
                refuse!("a list in --start or --end has times or dates, and not both. Write all alike.");
            }
            Ok((if all.is_empty() { vec![0.0] } else { years }, dates))
        };
        let ((start, start_dates), (end, end_dates)) = (split(&trade.start)?, split(&trade.end)?);
        let dates =
            self.dates.dates(&self.conventions, calibration.and_then(|own| own.dates_of(instrument)).as_ref())?;
        // The period of a calibration goes with its market, and in exact years with trades that it divides.
        let market = |dates: &Option<TradeDates>| dates.as_ref().and_then(|own| own.conventions.market);
        let divides = |period: &f64| {
            dates.is_some() || start.iter().all(|start| end.iter().all(|end| is_multiple(end - start, *period)))
        };
        let known = calibration
            .filter(|own| market(&own.dates) == market(&dates))
            .and_then(|own| own.period_of(instrument))
            .filter(divides);
        let usual = dates.into_iter().fold(PriceOptions { instrument, ..shared.clone() }, PriceOptions::on_dates);
        let options = PriceOptions {
            start,
            end,
            start_dates,
            end_dates,
            period: trade.period.or(known).unwrap_or(usual.period),
            strikes: trade.strike.clone(),
            coupon: trade.coupon,
            notional: trade.notional.clone(),
            amortise: trade.amortise,
            market_price: trade.market_price,
            spread: trade.spread.unwrap_or(0.0),
            exercise: trade.exercise,
            exercise_every: trade.exercise_every,
            call_prices: trade.call_prices.clone(),
            ..usual
        };
        Ok(calibration.into_iter().fold(options, |options, own| own.completed(options)))
    }
}
