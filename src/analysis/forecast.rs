//! Forecasts of yields with their intervals.

use serde::Serialize;

use super::LiftOff;
use super::statistics::{quantile, two_sided_quantile};
use super::warnings::{Basis, ObservedRange};
use crate::data::{Date, Panel, Quote, Tenor};
use crate::error::{Result, Warning, refuse};
use crate::estimate::Fit;
use crate::model::{FilterOutput, System, is_multiple};

/// The years after which a surprise counts half in the recent volatility.
const VOLATILITY_HALF_LIFE: f64 = 3.0;

/// Forecasts from the last date of a panel. Each list of lists has one row a horizon and one entry a maturity.
///
/// The intervals hold the future shocks, the uncertainty of today's state and the measurement error, but not the
/// uncertainty of the parameters. With a lower bound they are quantiles of the bounded rates, without the independent
/// part of the measurement error.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The last date that the forecast knows.
    pub origin: Date,
    /// The horizons in years.
    pub horizons: Vec<f64>,
    /// The date of each horizon that is a whole number of time steps.
    pub dates: Vec<Option<Date>>,
    /// The maturities in years.
    pub maturities: Vec<f64>,
    /// The kind of rate: zero yields, or forward rates for a fit of those.
    pub quote: Quote,
    /// The probability that an interval covers.
    pub level: f64,
    /// The volatility of future shocks over the model's. It is one unless the fit follows the recent volatility.
    pub volatility_scale: f64,
    /// The expected yields.
    pub mean: Vec<Vec<f64>>,
    /// The standard deviations of their errors.
    pub standard_deviation: Vec<Vec<f64>>,
    /// The lower ends of the intervals.
    pub lower: Vec<Vec<f64>>,
    /// The upper ends.
    pub upper: Vec<Vec<f64>>,
    /// If the shadow rate is below a lower bound, when it will pass it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lift_off: Option<LiftOff>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
}

/// What to forecast. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ForecastOptions {
    /// The horizons in years. The default is one year.
    pub horizons: Vec<f64>,
    /// The maturities in years. The default, an empty list, is those of the data.
    pub maturities: Vec<f64>,
    /// The probability that an interval covers. The default is 0.9.
    pub level: f64,
}

impl Default for ForecastOptions {
    fn default() -> Self {
        ForecastOptions { horizons: vec![1.0], maturities: Vec::new(), level: 0.9 }
    }
}

impl ForecastOptions {
    pub(crate) fn maturities_in(&self, panel: &Panel) -> Vec<f64> {
        if self.maturities.is_empty() { panel.maturities() } else { &self.maturities }.to_vec()
    }

    /// Forecasts from the last date of `panel`.
    pub fn run(&self, fit: &Fit, panel: &Panel) -> Result<Forecast> {
        fit.forecast(panel, &self.horizons, &self.maturities_in(panel), self.level)
    }
}

impl Fit {
    /// For each date, the factor on the variance of future shocks. With recent volatility it is an exponentially weighted
    /// mean of the squared surprises up to that date, over their variance in the model.
    pub(crate) fn variance_scales(&self, system: &System, panel: &Panel, output: &FilterOutput) -> Result<Vec<f64>> {
        let (dates, ticks) = (output.states.len(), panel.ticks());
        let step = system.process.period.unwrap_or(0.0).max(panel.frequency().step());
        let (mut scales, lag) = (vec![1.0; dates], (step / panel.frequency().step()).round() as usize);
        if !self.method.recent_volatility {
            return Ok(scales);
        }
        let ahead = system.predictive(&self.maturities(), panel.maturities(), step)?;
        let kept = 0.5f64.powf(panel.frequency().step() / VOLATILITY_HALF_LIFE);
        for t in 1..dates {
            scales[t] = scales[t - 1];
            let Some(s) = ticks[t].checked_sub(lag).and_then(|tick| ticks.binary_search(&tick).ok()) else { continue };
            let [means, sizes] = ahead.at(&system.origin(panel, output, s, 1.0))?;
            let squares = |j: usize| Some(((panel.yields()[t][j]? - means[j]).powi(2), sizes[j].powi(2)));
            let (seen, expected) = (0..means.len()).filter_map(squares).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            if expected > 0.0 {
                scales[t] = kept * scales[t] + (1.0 - kept) * seen / expected;
            }
        }
        Ok(scales)
    }

    /// Forecasts the yields of `maturities` at `horizons`, both in years, with intervals of probability `level`.
    pub fn forecast(&self, panel: &Panel, horizons: &[f64], maturities: &[f64], level: f64) -> Result<Forecast> {
        if let Some(bad) = horizons.iter().find(|horizon| !(0.0..=Tenor::LONGEST).contains(*horizon)) {
            refuse!("a horizon of {bad} years is impossible. Choose horizons from 0 to 1000 years, such as 12m.");
        }
        let (width, mut applied) = (two_sided_quantile(level)?, self.apply(panel, Basis::Dynamics)?);
        applied.note_maturities(maturities);
        let (system, frequency, origin) = (&applied.system, panel.frequency(), panel.dates()[panel.dates().len() - 1]);
        let (last, output) = (applied.output.states.len() - 1, &applied.output);
        let scale = self.variance_scales(system, &applied.panel, output)?[last];
        let known = system.origin(&applied.panel, output, last, scale);
        let [mut mean, mut deviations, mut lower, mut upper] = [(); 4].map(|()| Vec::new());
        for &horizon in horizons {
            let predictive = system.predictive(&self.maturities(), maturities, horizon)?;
            let ([means, sizes], outcomes) = (predictive.at(&known)?, predictive.outcomes(&known)?);
            let edge = |sign: f64| match &outcomes {
                Some(all) => all.iter().map(|sorted| quantile(sorted, 0.5 + 0.5 * sign * level)).collect(),
                None => means.iter().zip(&sizes).map(|(mean, size)| mean + sign * width * size).collect(),
            };
            lower.push(edge(-1.0));
            upper.push(edge(1.0));
            mean.push(means);
            deviations.push(sizes);
        }
        let lift_off = LiftOff::new(system, &known, origin, level)?;
        let range = ObservedRange::of_yields(panel);
        applied.warnings.extend(range.warning(&mean, range.rates(), |h, j| {
            format!(
                "the forecast of the {} yield {} ahead",
                Tenor::from_years(maturities[j]),
                Tenor::from_years(horizons[h])
            )
        }));
        let date = |&horizon: &f64| is_multiple(horizon, frequency.step()).then(|| frequency.after(origin, horizon))?;
        Ok(Forecast {
            origin,
            horizons: horizons.to_vec(),
            dates: horizons.iter().map(date).collect(),
            maturities: maturities.to_vec(),
            level,
            volatility_scale: scale.sqrt(),
            lower,
            upper,
            lift_off,
            quote: self.quote(),
            mean,
            standard_deviation: deviations,
            warnings: applied.warnings,
        })
    }
}
