//! Forecasts of yields with their intervals.

use super::mixture::Pooled;
use super::outlook::Outlook;
use super::statistics::two_sided_quantile;
use super::warnings::{Basis, ObservedRange};
use super::{Condition, Forecast, LiftOff, scenario};
use crate::data::{Panel, Tenor};
use crate::error::{Result, refuse};
use crate::estimate::Fit;
use crate::model::is_multiple;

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
    /// The conditions of a scenario. By default there are none.
    #[serde(deserialize_with = "scenario::from_texts")]
    pub given: Vec<Condition>,
}

impl Default for ForecastOptions {
    fn default() -> Self {
        ForecastOptions { horizons: vec![1.0], maturities: Vec::new(), level: 0.9, given: Vec::new() }
    }
}

impl ForecastOptions {
    pub(crate) fn maturities_in(&self, panel: &Panel) -> Vec<f64> {
        if self.maturities.is_empty() { panel.maturities() } else { &self.maturities }.to_vec()
    }

    pub(crate) fn horizons_of_conditions(&self, panel: &Panel) -> Vec<f64> {
        self.given.iter().map(|condition| condition.horizon(panel)).collect()
    }

    /// Forecasts from the last date of `panel`.
    ///
    /// ```
    /// use hjmkit::{analysis::ForecastOptions, data::Panel, estimate::Estimator, model::DiscreteModel};
    /// let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
    /// let fit = Estimator::discrete(&DiscreteModel::jsz(3)).fit(&panel)?;
    /// let mut options = ForecastOptions::default();
    /// (options.maturities, options.given) = (vec![0.25, 10.0], vec!["3m@12m=8%".parse()?]);
    /// assert!((options.run(&fit, &panel)?.mean[0][0] - 0.08).abs() < 1e-12);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn run(&self, fit: &Fit, panel: &Panel) -> Result<Forecast> {
        self.of_maturities(fit, panel, &self.maturities_in(panel))
    }

    fn of_maturities(&self, fit: &Fit, panel: &Panel, maturities: &[f64]) -> Result<Forecast> {
        let (horizons, level) = (&self.horizons, self.level);
        if let Some(bad) = horizons.iter().find(|horizon| !(0.0..=Tenor::LONGEST).contains(*horizon)) {
            refuse!("a horizon of {bad} years is impossible. Choose horizons from 0 to 1000 years, such as 12m.");
        }
        two_sided_quantile(level)?;
        let mut applied = fit.apply(panel, Basis::Dynamics)?;
        applied.note_maturities(maturities);
        let (frequency, origin) = (panel.frequency(), panel.dates()[panel.dates().len() - 1]);
        let posterior = fit.posterior.as_ref().map(|posterior| posterior.summary());
        let request =
            (!self.given.is_empty()).then(|| scenario::Request::new(&self.given, maturities, panel)).transpose()?;
        let all = fit.for_each_draw(|k, fit| {
            let applied = fit.apply(panel, Basis::CrossSection)?;
            let outlook = Outlook::new(fit, &applied, (k, posterior.as_ref().map_or(1, |own| own.draws)))?;
            let at = |&horizon: &f64| {
                outlook.marginals(applied.system.predictive(&fit.maturities(), maturities, horizon)?, None)
            };
            let marginals = horizons.iter().map(at).collect::<Result<Vec<_>>>()?;
            let expected =
                request.as_ref().map_or(Ok(Vec::new()), |own| own.expected(fit, &applied.system, &outlook))?;
            Ok((outlook, marginals, expected))
        })?;
        let pooled = Pooled::new(&Vec::from_iter(all.iter().map(|own| &own.1[..])), level)?;
        let outlook = Outlook::new(fit, &applied, (0, 1))?;
        let date = |&horizon: &f64| is_multiple(horizon, frequency.step()).then(|| frequency.after(origin, horizon))?;
        applied.warnings.extend(fit.posterior.iter().flat_map(|posterior| posterior.warnings.clone()));
        let mut forecast = Forecast {
            origin,
            horizons: horizons.clone(),
            dates: horizons.iter().map(date).collect(),
            maturities: maturities.to_vec(),
            quote: fit.method.quotation().quote(),
            level,
            volatility_scale: outlook.scale.sqrt(),
            mean: pooled.mean,
            standard_deviation: pooled.deviation,
            lower: pooled.lower,
            upper: pooled.upper,
            lift_off: LiftOff::new(&applied.system, &outlook.origin(), origin, level)?,
            scenario: None,
            posterior,
            warnings: applied.warnings,
        };
        if let Some(request) = request {
            let (outlooks, expected): (Vec<_>, Vec<_>) = all.iter().map(|own| (&own.0, &own.2[..])).unzip();
            forecast = request.run(fit, &outlooks, &expected, forecast)?;
        }
        let range = ObservedRange::of_yields(panel);
        forecast.warnings.extend(range.warning(&forecast.mean, range.rates(), |h, j| {
            format!(
                "the forecast of the {} yield {} ahead",
                Tenor::from_years(maturities[j]),
                Tenor::from_years(horizons[h])
            )
        }));
        Ok(forecast)
    }
}

impl Fit {
    /// Forecasts the yields of `maturities` at `horizons`, both in years, with intervals of probability `level`.
    pub fn forecast(&self, panel: &Panel, horizons: &[f64], maturities: &[f64], level: f64) -> Result<Forecast> {
        ForecastOptions { horizons: horizons.to_vec(), level, ..ForecastOptions::default() }
            .of_maturities(self, panel, maturities)
    }
}
