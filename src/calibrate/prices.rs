//! Prices with a calibration.

use super::Calibration;
use crate::analysis::{InstrumentKind, Price, PriceOptions, Pricer, ZeroCurve};
use crate::error::{Error, Result, Warning, WarningKind};
use crate::price::{Kind, TradeDates, Variants};

impl Calibration {
    /// Prices exactly on the curve of the calibration.
    pub fn pricer(&self) -> Result<Pricer> {
        self.pricer_on_curve(self.curve.clone())
    }

    /// Prices exactly on another curve.
    pub fn pricer_on_curve(&self, curve: ZeroCurve) -> Result<Pricer> {
        self.pricer_with(curve, false, Vec::new())
    }

    fn pricer_with(&self, curve: ZeroCurve, has_greeks: bool, mut doubts: Vec<String>) -> Result<Pricer> {
        let mut variants = Variants::of_hjm(&*self.compiled()?, &self.parameters.named);
        match has_greeks.then(|| self.sensitivities()) {
            Some(None) => {
                doubts.push("these parameters are not the minimum of a search, so there is no vega by quote.".into())
            }
            Some(Some(quotes)) => {
                variants.quotes = quotes;
                let is_open = !self.unidentified.is_empty();
                doubts.extend(is_open.then(|| "the quotes leave a direction of the parameters open, so the vega by quote is not reliable. Hedge with a smaller model.".into()));
            }
            None => {}
        }
        let warnings = self
            .warnings
            .iter()
            .cloned()
            .chain(doubts.into_iter().map(|own| Warning::new(WarningKind::Other, own)))
            .collect();
        Ok(Pricer::scaled(&self.pricing()?, curve, self.scale.clone(), warnings).with_variants(variants))
    }

    /// The defaults for instruments with these maturities: the dates of the calibration, and the period of its swaptions or caps.
    pub fn price_options(&self, instrument: InstrumentKind, end: Vec<f64>) -> PriceOptions {
        let usual =
            self.dates_of(instrument).into_iter().fold(PriceOptions::new(instrument, end), PriceOptions::on_dates);
        PriceOptions { period: self.period_of(instrument).unwrap_or(usual.period), ..usual }
    }

    /// That of the quotes of this kind.
    pub(crate) fn period_of(&self, instrument: InstrumentKind) -> Option<f64> {
        let alike = self.quotes.iter().find(|own| own.expiry.is_none() == matches!(instrument.kind(), Kind::Cap(_)));
        alike.filter(|_| !instrument.kind().is_bond()).map(|own| own.period)
    }

    /// Its conventions are those of swaps, so a bond takes only the day, the market and the holidays.
    pub(crate) fn dates_of(&self, instrument: InstrumentKind) -> Option<TradeDates> {
        let own = self.dates.clone()?;
        let mut plain = TradeDates::new(own.today, own.conventions.market);
        plain.conventions.holidays.clone_from(&own.conventions.holidays);
        Some(if instrument.kind().is_bond() { plain } else { own })
    }

    /// Prices what `options` ask for. Where they have no curve, dates or projection, those of the calibration serve.
    pub fn price(&self, options: &PriceOptions) -> Result<Vec<Price>> {
        self.completed(options.clone()).prices(&self.pricer_for(options)?)
    }

    pub(crate) fn completed(&self, options: PriceOptions) -> PriceOptions {
        let dates = options.dates.clone().or(self.dates_of(options.instrument));
        match options.projection {
            Some(_) => PriceOptions { dates, ..options },
            None => PriceOptions {
                dates,
                projection: self.projection.clone(),
                projected_against: Some(self.curve.clone()),
                ..options
            },
        }
    }

    pub(crate) fn pricer_for(&self, options: &PriceOptions) -> Result<Pricer> {
        if !options.state.is_empty() {
            return Err(Error::input("--state", "a calibration prices on a given curve. Drop it."));
        }
        let days = self.dates.as_ref().zip(options.dates.as_ref()).map(|(own, other)| (own.today, other.today));
        let doubt = days.filter(|own| own.0 != own.1).map(|(own, today)| {
            format!("the calibration is of {own}. Its volatility, and any curve and scale that it gives, now count from {today}.")
        });
        self.pricer_with(options.curve.as_ref().unwrap_or(&self.curve).clone(), options.greeks, Vec::from_iter(doubt))
    }
}
