//! Forecasts of yields with their intervals.

use serde::Serialize;

use super::statistics::two_sided_quantile;
use super::warnings::{Basis, ObservedRange};
use crate::data::{Date, Panel, Tenor, same_time};
use crate::error::{Result, Warning, refuse};
use crate::estimate::Fit;
use crate::model::{Noise, System, is_multiple, overflow};
use crate::numeric::{Mat, Products, to_vec};

/// Forecasts from the last date of a panel. Each list of lists has one row a horizon and one entry a maturity.
///
/// The intervals hold the future shocks, the uncertainty of today's state and the measurement error, but not the
/// uncertainty of the parameters.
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
    /// The probability that an interval covers.
    pub level: f64,
    /// The expected yields.
    pub mean: Vec<Vec<f64>>,
    /// The standard deviations of their errors.
    pub standard_deviation: Vec<Vec<f64>>,
    /// The lower ends of the intervals.
    pub lower: Vec<Vec<f64>>,
    /// The upper ends.
    pub upper: Vec<Vec<f64>>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
}

impl Fit {
    /// The covariance of the measurement errors of these yields. Without one variance for all, other maturities than
    /// those of the fit have none.
    pub(super) fn error_covariance(&self, system: &System, maturities: &[f64]) -> Mat {
        let own = self.maturities();
        let places: Vec<_> =
            maturities.iter().map(|&maturity| own.iter().position(|&m| same_time(m, maturity))).collect();
        Mat::from_fn(places.len(), places.len(), |i, j| match &system.process.noise {
            Noise::Common(variance) => variance[0] * f64::from(i == j),
            Noise::Full { covariance, .. } => places[i].zip(places[j]).map_or(0.0, |at| covariance[at]),
        })
    }

    /// Forecasts the yields of `maturities` at `horizons`, both in years, with intervals of probability `level`.
    pub fn forecast(&self, panel: &Panel, horizons: &[f64], maturities: &[f64], level: f64) -> Result<Forecast> {
        if let Some(bad) = horizons.iter().find(|horizon| !(0.0..=Tenor::LONGEST).contains(*horizon)) {
            refuse!("a horizon of {bad} years is impossible. Choose horizons from 0 to 1000 years, such as 12m.");
        }
        let (width, mut applied) = (two_sided_quantile(level)?, self.apply(panel, Basis::Dynamics)?);
        applied.note_maturities(maturities);
        let (system, frequency, origin) = (&applied.system, panel.frequency(), panel.dates()[panel.dates().len() - 1]);
        let (yields, errors) = (system.yields(maturities)?, self.error_covariance(system, maturities));
        let (mut mean, mut deviations) = (Vec::new(), Vec::new());
        for &horizon in horizons {
            let ahead = system.process.over(horizon)?;
            let covariance = ahead.matrix.sandwich(&applied.track.last_covariance) + &*ahead.covariance;
            mean.push(to_vec(&yields.at(&(ahead.matrix.times(applied.last_state()) + &*ahead.drift))));
            deviations.push(
                (yields.matrix.sandwich(&covariance) + &errors)
                    .diagonal()
                    .iter()
                    .map(|v| if *v < 0.0 { 0.0 } else { v.sqrt() })
                    .collect::<Vec<_>>(),
            );
        }
        mean.iter()
            .chain(&deviations)
            .flatten()
            .all(|v| v.is_finite())
            .then_some(())
            .ok_or_else(|| overflow("the forecast"))?;
        let range = ObservedRange::of_yields(panel);
        applied.warnings.extend(range.warning(&mean, range.rates(), |h, j| {
            format!(
                "the forecast of the {} yield {} ahead",
                Tenor::from_years(maturities[j]),
                Tenor::from_years(horizons[h])
            )
        }));
        let edge = |sign: f64| {
            mean.iter()
                .zip(&deviations)
                .map(|(m, s)| m.iter().zip(s).map(|(m, s)| m + sign * width * s).collect())
                .collect()
        };
        let date = |&horizon: &f64| is_multiple(horizon, frequency.step()).then(|| frequency.after(origin, horizon))?;
        Ok(Forecast {
            origin,
            horizons: horizons.to_vec(),
            dates: horizons.iter().map(date).collect(),
            maturities: maturities.to_vec(),
            level,
            lower: edge(-1.0),
            upper: edge(1.0),
            mean,
            standard_deviation: deviations,
            warnings: applied.warnings,
        })
    }
}
