//! The chosen quotes as instruments, with normal volatilities as decimals.

use super::quote::Setting;
use super::units::Reading;
use super::{CalibrationOptions, FittedQuote, VolatilityType};
use crate::analysis::ZeroCurve;
use crate::data::{Date, Quotes, Strike, Tenor, WrittenQuote, same_time};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::model::is_multiple;
use crate::price::quoted_price;

/// An option that is worth less than this many times its annuity says nothing about the volatility.
const LEAST_VALUE: f64 = 1e-8;

pub(super) struct Market {
    pub quotes: Vec<FittedQuote>,
    pub setting: Setting,
    /// How each file was read.
    pub sources: Vec<String>,
    pub warnings: Vec<Warning>,
}

/// Times and ranges of them, as in `1m,1y..5y`.
struct Selection {
    flag: &'static str,
    ranges: Vec<[f64; 2]>,
}

impl Selection {
    fn new(flag: &'static str, text: Option<&String>) -> Result<Selection> {
        let years =
            |text: &str| text.parse().map(Tenor::years).map_err(|error| Error::input(flag, Error::text(&error)));
        let range = |text: &str| {
            Ok([years(text.split("..").next().unwrap_or(text))?, years(text.rsplit("..").next().unwrap_or(text))?])
        };
        Ok(Selection { flag, ranges: text.iter().flat_map(|text| text.split(',')).map(range).collect::<Result<_>>()? })
    }

    fn holds(&self, time: f64) -> bool {
        self.ranges.is_empty() || self.ranges.iter().any(|[low, high]| (low - 1e-6..high + 1e-6).contains(&time))
    }

    /// Refuses an entry that chooses none of `times`.
    fn check(&self, mut times: Vec<f64>) -> Result<()> {
        times.sort_by(f64::total_cmp);
        times.dedup();
        match self.ranges.iter().find(|[low, high]| !times.iter().any(|time| (low - 1e-6..high + 1e-6).contains(time)))
        {
            Some(&[low, _]) => Err(Error::input(
                self.flag,
                format!("no quote has {}. Choose among {}.", Tenor::from_years(low), crate::data::list_tenors(&times)),
            )),
            None => Ok(()),
        }
    }
}

/// The instrument of a quote, at the money and as yet without volatilities.
fn instrument(written: &WrittenQuote, options: &CalibrationOptions, setting: &Setting) -> Result<FittedQuote> {
    let curve = setting.projection.as_ref().filter(|own| own.end() < setting.curve.end()).unwrap_or(&setting.curve);
    let period = options.cap_period.filter(|_| written.expiry.is_none()).unwrap_or(options.period);
    let mut quote = FittedQuote::new(written.expiry, written.tenor, period, written.weight);
    let problem = match () {
        () if quote.end() > curve.end() + 1e-6 => format!(
            "the {quote} ends after the curve, which reaches {0}. Leave such quotes out with `--max-maturity {0}`, or with --expiries and --tenors.",
            Tenor::from_years(curve.end())
        ),
        () if !(period > 0.0
            && (is_multiple(quote.tenor, period) || setting.clock.is_some())
            && quote.start() < quote.end() - 1e-6) =>
        {
            format!(
                "the {quote} is no whole number of periods of {}, or is a cap of only one. Change --period, or leave it out with --tenors.",
                Tenor::from_years(period)
            )
        }
        () => {
            quote.forward = setting.option(quote.instrument_with(None))?.1.forward;
            return Ok(quote);
        }
    };
    Err(Error::input(&written.place, problem))
}

impl Market {
    pub fn new(options: &CalibrationOptions, files: &[Quotes], curve: &ZeroCurve) -> Result<Market> {
        let expiries = Selection::new("--expiries", options.expiries.as_ref())?;
        let tenors = Selection::new("--tenors", options.tenors.as_ref())?;
        let all = || files.iter().flat_map(|file| &file.quotes);
        expiries.check(all().filter_map(|own| own.expiry).collect())?;
        tenors.check(all().map(|own| own.tenor).collect())?;
        let is_chosen = |own: &&WrittenQuote| {
            own.expiry.is_none_or(|expiry| expiries.holds(expiry))
                && tenors.holds(own.tenor)
                && options.max_maturity.is_none_or(|most| own.expiry.unwrap_or(0.0) + own.tenor < most + 1e-6)
        };
        let setting = Setting::new(curve, options.projection.as_ref(), options.dates.as_ref())?;
        let mut market = Market { quotes: Vec::new(), setting, sources: Vec::new(), warnings: Vec::new() };
        let today = options.dates.as_ref().map(|own| own.today);
        if let Some(doubt) = today.and_then(|today| curve.doubt_on(today)) {
            market.doubt(doubt);
        }
        for file in files {
            let chosen: Vec<&WrittenQuote> =
                market.of_one_date(file, curve.date().or(today))?.into_iter().filter(is_chosen).collect();
            if chosen.is_empty() {
                market.doubt(format!("{}: none of its quotes is chosen.", file.name));
                continue;
            }
            let outliers = WrittenQuote::check(&chosen)?;
            market.add(options, file, &chosen)?;
            file.account.doubts.iter().cloned().chain(outliers).for_each(|doubt| market.doubt(doubt));
        }
        if market.quotes.is_empty() {
            refuse!("no quote is left. Widen --expiries, --tenors or --max-maturity.");
        }
        Ok(market)
    }

    fn doubt(&mut self, message: String) {
        self.warnings.push(Warning::new(WarningKind::Data, message));
    }

    /// Of a file with several dates, the quotes of the curve's.
    fn of_one_date<'a>(&mut self, file: &'a Quotes, today: Option<Date>) -> Result<Vec<&'a WrittenQuote>> {
        let first = file.quotes[0].date;
        if file.quotes.iter().all(|own| own.date == first) {
            if let Some((own, today)) = first.zip(today).filter(|(own, today)| own != today) {
                self.doubt(format!("{}: the quotes are of {own}, and the curve is of {today}.", file.name));
            }
            return Ok(file.quotes.iter().collect());
        }
        let own: Vec<_> = file.quotes.iter().filter(|own| today.is_some() && own.date == today).collect();
        let problem = "it has quotes of several dates, and none of the date of the curve. Choose that date with --to, or keep one.";
        if own.is_empty() { Err(Error::input(&file.name, problem)) } else { Ok(own) }
    }

    fn add(&mut self, options: &CalibrationOptions, file: &Quotes, chosen: &[&WrittenQuote]) -> Result<()> {
        let quotes = chosen.iter().map(|own| instrument(own, options, &self.setting)).collect::<Result<Vec<_>>>()?;
        let forwards: Vec<_> = chosen.iter().copied().zip(quotes.iter().map(|own| own.forward)).collect();
        let (reading, before) = (Reading::new(options, file, &forwards)?, self.quotes.len());
        for (written, mut quote) in chosen.iter().zip(quotes) {
            let error = |problem: &str| Error::input(&written.place, problem);
            quote.strike = match written.strike {
                Strike::Offset(offset) => quote.forward + offset,
                Strike::Decimal(strike) => strike,
                Strike::Bare(strike) => strike / reading.strike_size,
            };
            if (quote.strike - quote.forward).abs() > 0.15 {
                return Err(error(
                    "the strike is more than 15 points from the forward rate. Write it like 4.5%, or +50bp from the money.",
                ));
            }
            let shift = options.shift.or(written.shift).unwrap_or(0.0);
            let (options, value) =
                (self.setting.option(quote.instrument())?.1.options, written.value / reading.unit.size());
            let quoted = quoted_price(
                &options,
                quote.strike,
                quote.sign(),
                value,
                (reading.kind == VolatilityType::Black).then_some(shift),
            );
            let (price, normal) = quoted.ok_or_else(|| {
                error("a Black volatility needs a positive rate and strike. Give --shift, or check it.")
            })?;
            let Some(normal) =
                normal.filter(|_| price > LEAST_VALUE * options.iter().map(|own| own.annuity).sum::<f64>())
            else {
                continue;
            };
            let is_same = |other: &FittedQuote| {
                other.expiry == quote.expiry && same_time(other.tenor, quote.tenor) && other.strike == quote.strike
            };
            if self.quotes.iter().any(is_same) {
                return Err(error(&format!("the {quote} is quoted twice at this strike. Keep one.")));
            }
            self.quotes.push(FittedQuote { market: normal, ..quote });
        }
        let (count, unit) = (self.quotes.len() - before, reading.unit.to_string().replace('-', " "));
        let shifted = if reading.kind == VolatilityType::Black && options.shift.or(chosen[0].shift).is_some() {
            "shifted "
        } else {
            ""
        };
        let read = format!("read as {shifted}{} volatilities in {unit}", reading.kind).replace("black", "Black");
        if reading.is_guessed {
            self.doubt(format!("{}: no label says what the quotes are. By their size they were {read}. If that is wrong, give --vol-type.", file.name));
        }
        if count < chosen.len() {
            self.doubt(format!(
                "{}: {} quotes are so far from the money that they have no value, and are left out.",
                file.name,
                chosen.len() - count
            ));
        }
        let is_grid = file.account.layout.contains("down");
        let choices = file.account.assumed.iter().map(|(subject, choice)| format!("; {subject}: {choice}"));
        let more =
            String::from_iter(is_grid.then(|| format!(", with {}", file.account.layout)).into_iter().chain(choices));
        self.sources.push(format!("{count} of the {} quotes of {}, {read}{more}", file.quotes.len(), file.name));
        Ok(())
    }
}
