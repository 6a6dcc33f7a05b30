//! The split of breakevens into expected inflation, a premium for its risk and one for liquidity.

mod doubts;
mod parts;
mod rates;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

pub(crate) use self::doubts::{doubts, stale};
pub use self::parts::{InflationModel, InflationParts, InflationRange};
pub(crate) use self::rates::{RealRate, RealRates, curves};
use super::statistics::{quantiles, two_sided_quantile};
use super::warnings::{Basis, by_name, maturity_warnings};
use super::{Applied, Span, benchmark};
use crate::Monitor;
use crate::data::{Date, Panel, RealQuote};
use crate::error::{Error, Result, Warning, refuse};
use crate::estimate::Fit;
use crate::numeric::{Products, row_products};

/// The expected real rate of this span is what economists quote as a market-based neutral rate.
pub(crate) const NEUTRAL: Span = Span { start: 5.0, end: 10.0 };

/// The parts that a model gives, each with its place among [`InflationParts::NAMES`].
const OF_MODEL: [(usize, RealRate); 5] = [
    (1, RealRate::ExpectedInflation),
    (2, RealRate::RiskPremium),
    (3, RealRate::Liquidity),
    (5, RealRate::ExpectedReal),
    (6, RealRate::RealPremium),
];

/// Breakevens and real rates with their parts, on every date.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inflation {
    /// The dates.
    pub dates: Vec<Date>,
    /// The maturities and the forward spans.
    pub spans: Vec<Span>,
    /// What the market quotes.
    pub quote: RealQuote,
    /// The parts by the first fit.
    #[serde(flatten)]
    pub parts: InflationParts,
    /// Its market-based neutral rate on each date: the real short rate that is expected five to ten years ahead.
    pub neutral_rate: Vec<f64>,
    /// Bands for its parts, from a bootstrap or from its posterior draws.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bands: Option<InflationBands>,
    /// With several fits, the parts by each and their range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<InflationRange>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

/// Percentile bands for the uncertainty of the parameters and of the state. Breakevens and residuals have none.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InflationBands {
    /// Where the draws come from: `bootstrap` or `posterior`.
    pub method: &'static str,
    /// The probability between the bands.
    pub level: f64,
    /// How many draws there are.
    pub draws: usize,
    /// The lower band.
    pub lower: InflationParts,
    /// The upper band.
    pub upper: InflationParts,
}

/// Which breakevens to split, and with what bands. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct InflationOptions {
    /// The maturities and the forward spans. The default, an empty list, is the longest real maturity up to ten years.
    pub spans: Vec<Span>,
    /// The number of samples of a bootstrap, if its bands are wanted.
    pub bootstrap: Option<usize>,
    /// The probability between the bands. The default is 0.9.
    pub level: f64,
    /// The seed of the bootstrap.
    pub seed: u64,
}

impl Default for InflationOptions {
    fn default() -> Self {
        InflationOptions { spans: Vec::new(), bootstrap: None, level: 0.9, seed: 0 }
    }
}

impl InflationParts {
    /// On the dates of `applied`. The nominal yields of `market` give the observed breakevens, or else the model's.
    pub(crate) fn new(applied: &Applied, market: &Panel, spans: &[Span]) -> Result<InflationParts> {
        let (Applied { system, panel, .. }, ends) = (applied, Span::mixed(spans).0);
        let (rates, (real, _)) = (RealRates::new(system, spans)?, panel.both_of_inflation()?);
        let of_model = OF_MODEL.iter().map(|own| applied.series(&rates.of(own.1))).collect::<Result<Vec<_>>>()?;
        let (fitted, quotes) = (applied.series(&rates.of(RealRate::Breakeven))?, real.cells(panel, &ends));
        let nominal = applied.series(&system.yields(&ends)?)?;
        let breakeven = |t: usize, end: usize| match (real.quote, market.column(ends[end])) {
            (RealQuote::Yields, Some(j)) => {
                Some(market.yields()[market.dates().binary_search(&panel.dates()[t]).ok()?][j]? - quotes[end][t]?)
            }
            (RealQuote::Yields, None) => Some(nominal[t][end] - quotes[end][t]?),
            _ => quotes[end][t],
        };
        let observed = |t: usize, j: usize| {
            let Span { start, end } = spans[j];
            let last = breakeven(t, 2 * j + 1)?;
            Some(last + start * (last - breakeven(t, 2 * j)?) / (end - start))
        };
        let first =
            real.cells(panel, &real.maturities).iter().filter_map(|own| own.iter().position(Option::is_some)).min();
        let cell = |k: usize, t: usize, j: usize| match k {
            0 => observed(t, j),
            3 if first.is_some_and(|first| t < first) => None,
            4 => Some(observed(t, j)? - fitted[t][j]),
            _ => OF_MODEL.iter().position(|own| own.0 == k).map(|place| of_model[place][t][j]),
        };
        Ok(InflationParts::from_fn((panel.dates().len(), spans.len()), &cell))
    }
}

impl InflationOptions {
    /// The mean and then the standard deviation of each part, date and span, under one set of parameters.
    fn moments(fit: &Fit, panel: &Panel, spans: &[Span]) -> Result<Vec<f64>> {
        let system = fit.system()?;
        let (output, rates) = (system.run_filter(panel)?, RealRates::new(&system, spans)?);
        let mut all = Vec::new();
        for rate in OF_MODEL.map(|own| rates.of(own.1).widened(output.with_errors[0].len())) {
            for (state, covariance) in output.with_errors.iter().zip(&output.covariances) {
                let variances = row_products(&rate.matrix.times(covariance), &rate.matrix);
                all.extend(
                    rate.at(state)
                        .iter()
                        .zip(variances.iter())
                        .flat_map(|(&mean, variance)| [mean, variance.max(0.0).sqrt()]),
                );
            }
        }
        Ok(all)
    }

    fn bands(
        &self,
        fit: &Fit,
        (applied, panel): (&Applied, &Panel),
        result: &mut Inflation,
        monitor: &Monitor,
    ) -> Result<()> {
        let usable = fit.usable(&applied.system, panel)?;
        let usable = usable.rows(applied.skipped..usable.dates().len());
        let moments = |own: &Fit| InflationOptions::moments(own, &usable, &result.spans);
        let (method, all, doubts) = match (self.bootstrap, &fit.posterior) {
            (Some(draws), _) => fit
                .bootstrapped(panel, (draws, self.seed), &moments, monitor)
                .map(|own| ("bootstrap", own.0, Vec::from_iter(own.1)))?,
            (None, Some(posterior)) => (
                "posterior",
                fit.for_each_draw((monitor, "inflation of the draws"), &|_, own| moments(own))?,
                fit.repeated(&posterior.warnings),
            ),
            (None, None) => return Ok(()),
        };
        // Each draw has one error of the state. They are spread evenly, in an order that has nothing of the draws'.
        let errors = Vec::from_iter(
            (0..all.len()).map(|k| Normal::standard().inverse_cdf((0.5 + k as f64 * 0.618_033_988_749_895).fract())),
        );
        let (dates, spans) = result.parts.shape();
        let ends = crate::parallel::map(OF_MODEL.len() * dates * spans, &|cell| {
            let mut values =
                Vec::from_iter(all.iter().zip(&errors).map(|(own, error)| own[2 * cell] + error * own[2 * cell + 1]));
            quantiles(&mut values, [0.5 - 0.5 * self.level, 0.5 + 0.5 * self.level])
        });
        let [lower, upper] = [0, 1].map(|side| {
            let cell = |k: usize, t: usize, j: usize| {
                let place =
                    OF_MODEL.iter().position(|own| own.0 == k).filter(|_| result.parts.each()[k][t][j].is_some())?;
                Some(ends[(place * dates + t) * spans + j][side])
            };
            InflationParts::from_fn((dates, spans), &cell)
        });
        result.bands = Some(InflationBands { method, level: self.level, draws: all.len(), lower, upper });
        result.warnings.extend(doubts);
        Ok(())
    }

    /// Splits the breakevens at each date of `panel`, from the data up to that date, by each of some named fits. The first
    /// gives the parts and any bands, and all give the range. Without a real curve of its own, `panel` takes that of each fit.
    pub fn run(&self, fits: &[(&str, &Fit)], panel: &Panel, monitor: &Monitor) -> Result<Inflation> {
        two_sided_quantile(self.level)?;
        let Some(&(_, first)) = fits.first() else {
            refuse!("breakevens are split by a fit. Name a file from `hjmkit fit -o` before the data.")
        };
        let known = first
            .inflation_data
            .real
            .as_ref()
            .map(|own| Panel::new(own.dates.clone(), own.maturities.clone(), own.rates.clone()))
            .transpose()?;
        let spans = if self.spans.is_empty() {
            vec![Span::of_yield(benchmark(known.as_ref().unwrap_or(panel)))]
        } else {
            self.spans.clone()
        };
        let of_fit = |fit: &Fit| -> Result<_> {
            curves(&fit.system()?)?;
            let mut applied = fit.apply(&fit.share_of(panel), Basis::Dynamics)?;
            let parts = InflationParts::new(&applied, panel, &spans)?;
            let more = [
                maturity_warnings(&applied.system, applied.panel.maturities(), &Span::maturities(&spans)),
                doubts(fit, &applied, panel, (&spans, &parts)),
            ];
            applied.warnings.extend(more.concat());
            Ok((applied, parts))
        };
        let named = |&(name, fit): &(&str, &Fit)| {
            of_fit(fit).map_err(|error| if fits.len() > 1 { Error::input(name, error.text()) } else { error })
        };
        let all = fits.iter().map(named).collect::<Result<Vec<_>>>()?;
        let ((applied, parts), dates) = (&all[0], all[0].0.panel.dates());
        let model = |((name, _), (applied, own)): (&(&str, &Fit), &(Applied, InflationParts))| {
            let cell =
                |k: usize, t: usize, j: usize| own.each()[k][applied.panel.dates().binary_search(&dates[t]).ok()?][j];
            InflationModel { name: name.to_string(), parts: InflationParts::from_fn(parts.shape(), &cell) }
        };
        let of_each = fits.iter().zip(&all).map(|(fit, own)| (fit.0, &own.0.warnings[..]));
        let mut result = Inflation {
            dates: dates.to_vec(),
            quote: applied.panel.both_of_inflation()?.0.quote,
            parts: parts.clone(),
            neutral_rate: applied
                .series(&RealRates::new(&applied.system, &[NEUTRAL])?.of(RealRate::ExpectedReal))?
                .concat(),
            bands: None,
            range: (fits.len() > 1).then(|| InflationRange::of(fits.iter().zip(&all).map(model).collect())).flatten(),
            warnings: if fits.len() > 1 { by_name(of_each) } else { applied.warnings.clone() },
            spans: spans.clone(),
        };
        self.bands(first, (applied, &first.share_of(panel)), &mut result, monitor)?;
        Ok(result)
    }
}

impl Fit {
    /// Splits the breakevens of `spans` at each date of `panel`. The fit must have a real curve: see [`Panel::with_real`].
    pub fn inflation(&self, panel: &Panel, spans: &[Span]) -> Result<Inflation> {
        InflationOptions { spans: spans.to_vec(), ..InflationOptions::default() }.run(
            &[(&self.model, self)],
            panel,
            &Monitor::default(),
        )
    }
}
