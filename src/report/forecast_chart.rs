//! The charts of a forecast, of a scenario and of term premia.

use super::chart::{Chart, year_of};
use crate::Monitor;
use crate::analysis::{Forecast, ForecastOptions, Premia, Subject};
use crate::data::Panel;
use crate::error::{Result, refuse};
use crate::estimate::Fit;

/// More maturities than this would hide each other, so the shortest and the longest stand for them.
const MOST_MATURITIES: usize = 3;

fn percent(level: f64) -> f64 {
    (1e4 * level).round() / 1e2
}

impl Forecast {
    /// The values of maturity `j` by date, in percent.
    fn ahead<'a>(&'a self, rows: &'a [Vec<f64>], j: usize) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.horizons.iter().zip(rows).map(move |(horizon, row)| (year_of(self.origin) + horizon, 100.0 * row[j]))
    }

    fn chart_of_yields(&self, subjects: &[Subject], panel: &Panel) -> Chart {
        let (origin, longest) = (year_of(self.origin), self.horizons[self.horizons.len() - 1]);
        let (kind, past) = if self.scenario.is_some() { ("Scenario", 0.5) } else { ("Forecasts", 3.0) };
        let title = format!("{kind} from {}, with {}% intervals", self.origin, percent(self.level));
        let mut chart = Chart::by_date("forecast", title, &format!("{} (percent)", self.quote.noun()));
        for (j, subject) in subjects.iter().enumerate() {
            let value = |row: &[Option<f64>]| {
                subject.parts().iter().map(|own| Some(own.1 * row[panel.column(own.0)?]?)).sum::<Option<f64>>()
            };
            let observed = panel
                .dates()
                .iter()
                .zip(panel.yields())
                .filter_map(|(&date, row)| Some((year_of(date), 100.0 * value(row)?)));
            let recent = observed.filter(|point| point.0 > origin - (past * longest).max(1.0));
            let name = &self.targets[j];
            chart.line(name, recent.chain(self.ahead(&self.mean, j)));
            let edges = self.ahead(&self.lower, j).zip(self.ahead(&self.upper, j));
            chart.band("", &edges.map(|(lower, upper)| (lower.0, lower.1, upper.1)).collect::<Vec<_>>());
            if let Some(scenario) = &self.scenario {
                chart.shadow(format_args!("{name} baseline"), self.ahead(&scenario.baseline.mean, j));
            }
        }
        chart
    }

    fn chart_of_premia(&self) -> Option<Chart> {
        let scenario = self.scenario.as_ref()?;
        let (own, baseline) = scenario.term_premium.as_ref().zip(scenario.baseline.term_premium.as_ref())?;
        let mut chart = Chart::by_date("scenario-premia", "Term premia in the scenario", "term premium (percent)");
        for (j, name) in self.targets.iter().enumerate() {
            chart.line(name, self.ahead(own, j));
            chart.shadow(format_args!("{name} baseline"), self.ahead(baseline, j));
        }
        Some(chart)
    }
}

impl ForecastOptions {
    /// The recent yields and their forecasts up to the longest horizon, with intervals.
    pub fn chart(&self, fit: &Fit, panel: &Panel) -> Result<Chart> {
        Ok(self.charts(fit, panel)?.swap_remove(0))
    }

    /// That chart, and for a scenario one of the term premia.
    pub fn charts(&self, fit: &Fit, panel: &Panel) -> Result<Vec<Chart>> {
        self.charts_with(fit, panel, &Monitor::default())
    }

    pub(crate) fn charts_with(&self, fit: &Fit, panel: &Panel, monitor: &Monitor) -> Result<Vec<Chart>> {
        let mut subjects = self.subjects_in(panel);
        subjects.retain(Subject::is_rate);
        if subjects.is_empty() {
            refuse!("a chart of forecasts is of rates. Add one to --at.");
        }
        if subjects.len() > MOST_MATURITIES {
            subjects.drain(1..subjects.len() - 1);
        }
        let (system, given) = (fit.system()?, self.horizons_of_conditions(panel));
        let longest = self.horizons.iter().chain(&given).copied().fold(0.0, f64::max);
        // Between two conditions a line would show how free the model is there, which hides the path.
        let usual = if given.is_empty() { longest / 36.0 } else { panel.frequency().step().min(1.0 / 12.0) };
        let least = system.process.period.unwrap_or(usual).max(1e-3);
        let step = least * (longest / least / 60.0).ceil().max(1.0);
        let before = (0..).map(|k| f64::from(k) * step).take_while(|horizon| *horizon < longest - 1e-6);
        let mut horizons: Vec<f64> = before.chain([longest]).chain(given).collect();
        horizons.sort_by(f64::total_cmp);
        let forecast =
            ForecastOptions { horizons, ..self.clone() }.of_subjects(fit, panel, (&subjects, false), monitor)?;
        Ok([Some(forecast.chart_of_yields(&subjects, &*system.blocks.quoted(panel)?)), forecast.chart_of_premia()]
            .into_iter()
            .flatten()
            .collect())
    }
}

impl Premia {
    /// Adds the term premium of span `j` to a chart, with any band.
    pub(super) fn draw(&self, chart: &mut Chart, label: impl ToString, j: usize) {
        let dated = || self.dates.iter().map(|&date| year_of(date)).enumerate();
        chart.line(label, dated().map(|(t, x)| (x, 100.0 * self.term_premium[t][j])));
        if let Some(bands) = &self.bands {
            let edges: Vec<_> =
                dated().map(|(t, x)| (x, 100.0 * bands.lower[t][j], 100.0 * bands.upper[t][j])).collect();
            chart.band(format_args!("{}% {} band", percent(bands.level), bands.method), &edges);
        }
    }

    /// The term premia by date, with any bands.
    pub fn chart(&self) -> Chart {
        let mut chart = Chart::by_date("term-premium", "Term premia", "percent");
        self.spans.iter().enumerate().for_each(|(j, span)| self.draw(&mut chart, span, j));
        chart
    }
}
