//! The page of a fit: its equations, its charts and its estimates.

use super::chart::{Chart, year_of};
use super::{Page, Report};
use crate::Monitor;
use crate::analysis::{Applied, Basis, ForecastOptions, Premia, PremiaOptions, Span};
use crate::data::{Panel, Tenor};
use crate::error::{Result, Warning};
use crate::estimate::Fit;
use crate::model::SampleMoments;
use crate::numeric::{Products, block, column, symmetric_eigen};

const MATURITY: &str = "maturity (years)";

/// A fit on a panel, with the fitted yields of each date.
struct Scene<'a> {
    fit: &'a Fit,
    applied: Applied,
    fitted: Vec<Vec<f64>>,
}

fn add_new(known: &mut Vec<Warning>, found: &[Warning]) {
    let new: Vec<Warning> = found.iter().filter(|warning| !known.contains(warning)).cloned().collect();
    known.extend(new);
}

impl Scene<'_> {
    fn panel(&self) -> &Panel {
        &self.applied.panel
    }

    fn longest(&self) -> f64 {
        self.panel().maturities()[self.panel().maturities().len() - 1]
    }

    /// Values by date, times `scale`.
    fn dated(&self, scale: f64, value: impl Fn(usize) -> Option<f64>) -> Vec<(f64, f64)> {
        self.panel()
            .dates()
            .iter()
            .enumerate()
            .filter_map(|(t, &date)| Some((year_of(date), scale * value(t)?)))
            .collect()
    }

    fn fitted(&self) -> Chart {
        let mut chart = Chart::by_date("fitted", "Fitted and observed yields", "yield (percent)");
        let count = self.panel().maturities().len();
        for j in [0, count - 1].into_iter().take(count) {
            let maturity = Tenor::from_years(self.panel().maturities()[j]);
            chart.line(format_args!("{maturity} fitted"), self.dated(100.0, |t| Some(self.fitted[t][j])));
            chart.shadow(format_args!("{maturity} observed"), self.dated(100.0, |t| self.panel().yields()[t][j]));
        }
        chart
    }

    fn shadow(&self, rates: &[f64], bounds: &[f64]) -> Chart {
        let (mut chart, shortest) =
            (Chart::by_date("shadow", "The shadow rate", "percent"), Tenor::from_years(self.panel().maturities()[0]));
        chart.line("shadow rate", self.dated(100.0, |t| Some(rates[t])));
        chart.line(format_args!("{shortest} observed"), self.dated(100.0, |t| self.panel().yields()[t][0]));
        chart.line("lower bound", self.dated(100.0, |t| Some(bounds[t])));
        chart
    }

    fn errors(&self) -> Chart {
        let mut chart =
            Chart::new("errors", "Errors of the fitted yields", MATURITY, "observed less fitted (basis points)");
        let moment = |j: usize, power: i32| {
            let errors: Vec<f64> = self
                .dated(1e4, |t| Some(self.panel().yields()[t][j]? - self.fitted[t][j]))
                .iter()
                .map(|e| e.1.powi(power))
                .collect();
            crate::analysis::statistics::mean(&errors)
        };
        let maturities = || self.panel().maturities().iter().copied().enumerate();
        chart.line("root mean square", maturities().map(|(j, maturity)| (maturity, moment(j, 2).sqrt())));
        chart.line("mean", maturities().map(|(j, maturity)| (maturity, moment(j, 1))));
        chart
    }

    /// The model's loadings on the principal components of its own yields, which do not depend on its state.
    fn loadings(&self) -> Option<Chart> {
        let mut chart = Chart::new(
            "loadings",
            "Loadings beside the principal components",
            MATURITY,
            "loading (change in yield per unit)",
        );
        let (moments, maturities) = (SampleMoments::new(self.panel())?, self.panel().maturities());
        let loadings = self.applied.system.yields(maturities).ok()?.matrix;
        let (sizes, directions) = symmetric_eigen(&loadings.times_t(&loadings))?;
        let rank = sizes.iter().take_while(|&&size| size > 1e-12 * sizes[0]).count();
        let span = block(&directions, 0..maturities.len(), 0..rank);
        let weights = moments.weights(rank);
        let implied = span.times(&crate::numeric::inverse(&weights.times(&span))?.0);
        for k in 0..rank.min(4) {
            chart.line(
                format_args!("model {}", k + 1),
                maturities.iter().copied().zip(implied.column(k).iter().copied()),
            );
            chart
                .shadow(format_args!("data {}", k + 1), maturities.iter().copied().zip(weights.row(k).iter().copied()));
        }
        Some(chart)
    }

    /// The volatility of the forward rates on each shock. In discrete time they run between the maturities of the data.
    fn volatility(&self) -> Option<Chart> {
        let mut chart =
            Chart::new("volatility", "Volatility of forward rates", MATURITY, "volatility (percent over a year)");
        let system = &self.applied.system;
        let (places, curves): (Vec<f64>, Vec<_>) = match self.fit.point() {
            Some((_, point)) => {
                let at = |x: f64| {
                    Some((x, point.c0.times(&point.pricing().dynamics.discretised(x)?.matrix).times(&point.b)))
                };
                (0..=120).map(|k| at(self.longest() * (f64::from(k) / 120.0).powi(2))).collect::<Option<_>>()?
            }
            None => {
                let (maturities, step) = (self.panel().maturities(), system.process.period?);
                let forwards = crate::model::Observable::Forwards
                    .matrix(maturities)
                    .times(&system.yields(maturities).ok()?.matrix);
                let all = forwards.times(&self.fit.shocks(system).ok()?) / step.sqrt();
                maturities.iter().enumerate().map(|(j, &end)| (end, block(&all, j..j + 1, 0..all.ncols()))).unzip()
            }
        };
        for k in 0..curves[0].len() {
            chart
                .line(format_args!("shock {}", k + 1), places.iter().zip(&curves).map(|(&x, row)| (x, 100.0 * row[k])));
        }
        chart.line("total", places.iter().zip(&curves).map(|(&x, row)| (x, 100.0 * row.norm())));
        Some(chart)
    }

    fn states(&self) -> Result<Chart> {
        let mut chart = Chart::by_date("states", "Filtered states", "standard deviations from the mean");
        let (states, names) = (self.applied.series(&self.applied.system.reported)?, self.fit.state_names());
        for k in 0..states[0].len() {
            let series = column(states.iter().map(|state| state[k]));
            let (mean, deviation) = (series.mean(), series.variance().sqrt());
            chart.line(
                names.get(k).cloned().unwrap_or(format!("state {}", k + 1)),
                self.dated(1.0 / deviation, |t| Some(series[t] - mean)),
            );
        }
        Ok(chart)
    }

    fn decomposition(&self, premia: &Premia) -> Chart {
        let mut chart =
            Chart::by_date("premium", format_args!("The {} yield and its parts", premia.spans[0]), "percent");
        chart.line("fitted", self.dated(100.0, |t| Some(premia.fitted[t][0])));
        chart.line("expected short rate", self.dated(100.0, |t| Some(premia.expected[t][0])));
        premia.draw(&mut chart, "term premium", 0);
        chart.line("convexity", self.dated(100.0, |t| Some(premia.convexity[t][0])));
        chart
    }
}

impl Fit {
    /// The findings and the charts of this fit on `panel`, its equations, and its summary.
    pub fn page(&self, panel: &Panel) -> Result<Page> {
        self.page_with(panel, &Monitor::default())
    }

    pub(crate) fn page_with(&self, panel: &Panel, monitor: &Monitor) -> Result<Page> {
        let applied = self.apply(panel, Basis::Dynamics)?;
        let scene =
            Scene { fit: self, fitted: applied.rates(&applied.system.rates(applied.panel.maturities())?)?, applied };
        let (own, system, mut warnings) = (scene.panel(), &scene.applied.system, scene.applied.warnings.clone());
        let premia = PremiaOptions { spans: vec![Span::new(0.0, scene.longest())?], ..PremiaOptions::default() };
        let premia = premia.run(self, panel, monitor).ok();
        let (mut ends, step) = (vec![own.maturities()[0], scene.longest()], system.process.period.unwrap_or(1.0));
        ends.dedup();
        let [near, far] = [1.0, 3.0].map(|years: f64| ForecastOptions {
            horizons: vec![(years / step).round() * step],
            maturities: ends.clone(),
            ..ForecastOptions::default()
        });
        let forecast = near.run_with(self, panel, monitor)?;
        premia.iter().for_each(|premia| add_new(&mut warnings, &premia.warnings));
        add_new(&mut warnings, &far.run_with(self, panel, monitor)?.warnings);
        let (mut opening, dates) = (self.findings(premia.as_ref(), &forecast), own.dates());
        opening.paragraph(format_args!("The charts show the data from {} to {}.", dates[0], dates[dates.len() - 1]));
        let charts = [
            premia.as_ref().map(|premia| scene.decomposition(premia)),
            scene.applied.shadow_rates()?.map(|(rates, bounds)| scene.shadow(&rates, &bounds)),
            Some(far.charts_with(self, panel, monitor)?.swap_remove(0)),
            Some(scene.fitted()),
            Some(scene.errors()),
            scene.loadings(),
            scene.volatility(),
            Some(scene.states()?),
        ];
        let (title, charts) = (format!("Term structure fit: {}", self.model), charts.into_iter().flatten().collect());
        let page = Page::new(title, opening, charts, self.document());
        Ok(page.with_equations(self.equations(system.pricing("").is_ok())?).with_warnings(warnings))
    }
}
