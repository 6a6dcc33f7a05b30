//! The chart of a forecast.

use super::chart::{Chart, year_of};
use crate::analysis::ForecastOptions;
use crate::data::{Panel, Tenor};
use crate::error::Result;
use crate::estimate::Fit;

/// More maturities than this would hide each other, so the shortest and the longest stand for them.
const MOST_MATURITIES: usize = 3;

impl ForecastOptions {
    /// The recent yields and their forecasts up to the longest horizon, with intervals.
    pub fn chart(&self, fit: &Fit, panel: &Panel) -> Result<Chart> {
        let mut maturities = self.maturities_in(panel);
        if maturities.len() > MOST_MATURITIES {
            maturities.drain(1..maturities.len() - 1);
        }
        let longest = self.horizons.iter().copied().fold(0.0, f64::max);
        let system = fit.system()?;
        let least = system.process.period.unwrap_or(longest / 36.0).max(1e-3);
        let step = least * (longest / least / 60.0).ceil().max(1.0);
        let before = (0..).map(|k| f64::from(k) * step).take_while(|horizon| *horizon < longest - 1e-6);
        let horizons = before.chain([longest]).collect();
        let forecast = ForecastOptions { horizons, maturities, ..self.clone() }.run(fit, panel)?;
        let panel = system.observed(panel)?;
        let title = format!("Forecasts from {}, with {}% intervals", forecast.origin, (1e4 * self.level).round() / 1e2);
        let (mut chart, origin) = (Chart::by_date("forecast", title, "yield (percent)"), year_of(forecast.origin));
        for (j, &maturity) in forecast.maturities.iter().enumerate() {
            let observed = panel.column(maturity).into_iter().flat_map(|column| {
                let cells = panel.dates().iter().zip(panel.yields());
                cells.filter_map(move |(&date, row)| Some((year_of(date), 100.0 * row[column]?)))
            });
            let recent = observed.filter(|point| point.0 > origin - (3.0 * longest).max(1.0));
            let ahead = || forecast.horizons.iter().enumerate().map(|(h, horizon)| (h, origin + horizon));
            chart.line(
                Tenor::from_years(maturity),
                recent.chain(ahead().map(|(h, x)| (x, 100.0 * forecast.mean[h][j]))),
            );
            let edges = ahead().map(|(h, x)| (x, 100.0 * forecast.lower[h][j], 100.0 * forecast.upper[h][j]));
            chart.band("", &edges.collect::<Vec<_>>());
        }
        Ok(chart)
    }
}
