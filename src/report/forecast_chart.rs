//! The charts of a forecast, of a scenario and of term premia.

use super::chart::{Chart, slug, year_of};
use super::forecast::percent;
use crate::Monitor;
use crate::analysis::{Forecast, ForecastOptions, Premia, Subject};
use crate::data::Panel;
use crate::error::Result;
use crate::estimate::Fit;
use crate::sorting::Sort;

/// More maturities than this would hide each other, so the shortest and the longest stand for them, unless
/// they were asked for by name.
const MOST_MATURITIES: usize = 3;

impl Forecast {
    /// What people see of a value of target `j`: a rate in percent, or a macro series as it is.
    fn scale(&self, j: usize) -> f64 {
        if self.is_rate[j] { 100.0 } else { 1.0 }
    }

    /// The values of target `j` by date.
    fn ahead<'a>(&'a self, rows: &'a [Vec<f64>], j: usize) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.horizons
            .iter()
            .zip(rows)
            .map(move |(horizon, row)| (year_of(self.origin) + horizon, self.scale(j) * row[j]))
    }

    /// Some targets of one unit, after their recent past. Each level has a band, so that the fan darkens inwards.
    pub(super) fn fan(&self, name: &str, targets: &[usize]) -> Chart {
        let (origin, longest) = (year_of(self.origin), self.horizons[self.horizons.len() - 1]);
        let (kind, past) = if self.scenario.is_some() { ("Scenario", 0.5) } else { ("Forecasts", 3.0) };
        let mut levels = vec![(self.level, &self.lower, &self.upper)];
        levels.extend(self.more_levels.iter().map(|own| (own.level, &own.lower, &own.upper)));
        levels.sort_with(&|a, b| a.0.total_cmp(&b.0));
        let mut listed = Vec::from_iter(levels.iter().map(|own| percent(own.0).to_string())).join(", ");
        listed = listed.rsplit_once(", ").map_or(listed.clone(), |(first, last)| format!("{first} and {last}"));
        let are_quoted =
            targets.iter().all(|&j| self.maturities[j] > 0.0 && Subject::parse(&self.targets[j]).is_rate());
        let unit = match self.is_rate[targets[0]] {
            true if are_quoted => format!("{} (percent)", self.quote.noun()),
            true => "percent".into(),
            false => "its own unit".into(),
        };
        let mut chart = Chart::by_date(name, format!("{kind} from {}, with {listed}% intervals", self.origin), &unit);
        for &j in targets {
            let observed = self.past[j].iter().map(|&(date, value)| (year_of(date), self.scale(j) * value));
            let recent = observed.filter(|point| point.0 > origin - (past * longest).max(1.0));
            let name = &self.targets[j];
            chart.line(name, recent.chain(self.ahead(&self.mean, j)));
            for (_, lower, upper) in &levels {
                let edges = self.ahead(lower, j).zip(self.ahead(upper, j));
                chart.band("", &edges.map(|(lower, upper)| (lower.0, lower.1, upper.1)).collect::<Vec<_>>());
            }
            if let Some(scenario) = &self.scenario {
                chart.shadow(format_args!("{name} baseline"), self.ahead(&scenario.baseline.mean, j));
            }
        }
        chart
    }

    /// One chart of the rates, and one of each macro series. The first is called `forecast`.
    fn fans(&self) -> Vec<Chart> {
        let (rates, macros): (Vec<usize>, Vec<usize>) = (0..self.targets.len()).partition(|&j| self.is_rate[j]);
        let groups = [&rates[..]].into_iter().filter(|own| !own.is_empty()).chain(macros.chunks(1));
        let name = |k: usize, j: usize| {
            if k == 0 { "forecast".into() } else { format!("forecast-{}", slug(&self.targets[j])) }
        };
        groups.enumerate().map(|(k, own)| self.fan(&name(k, own[0]), own)).collect()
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

    /// That chart, one of each further macro series, and for a scenario one of the term premia.
    pub fn charts(&self, fit: &Fit, panel: &Panel) -> Result<Vec<Chart>> {
        self.charts_with(fit, panel, &Monitor::default())
    }

    pub(crate) fn charts_with(&self, fit: &Fit, panel: &Panel, monitor: &Monitor) -> Result<Vec<Chart>> {
        let mut subjects = self.subjects_in(panel);
        if self.targets.is_empty() && subjects.len() > MOST_MATURITIES {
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
        Ok(forecast.fans().into_iter().chain(forecast.chart_of_premia()).collect())
    }
}

impl Premia {
    /// Adds the term premium of span `j` to a chart, with any band.
    pub(super) fn draw(&self, chart: &mut Chart, label: impl ToString, j: usize) {
        let dated = || self.dates.iter().map(|&date| year_of(date)).enumerate();
        chart.line(label, dated().map(|(t, x)| (x, 100.0 * self.term_premium[t][j])));
        if let Some(own) = &self.real_time {
            chart.shadow(
                format_args!("{} revised", self.spans[j]),
                dated().map(|(t, x)| (x, 100.0 * own.revised[t][j])),
            );
        }
        if let Some(bands) = &self.bands {
            let edges: Vec<_> =
                dated().map(|(t, x)| (x, 100.0 * bands.lower[t][j], 100.0 * bands.upper[t][j])).collect();
            chart.band(format_args!("{}% {} band", percent(bands.level), bands.method), &edges);
        }
    }

    /// The term premia by date, with any bands.
    pub fn chart(&self) -> Chart {
        let mut chart = Chart::by_date(
            "term-premium",
            if self.real_time.is_some() { "Term premia in real time" } else { "Term premia" },
            "percent",
        );
        self.spans.iter().enumerate().for_each(|(j, span)| self.draw(&mut chart, span, j));
        chart
    }
}
