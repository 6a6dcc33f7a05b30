//! The charts of a briefing. A line with a band is the median of the models, and their range.

use super::chart::{Chart, slug, year_of};
use crate::briefing::{Briefing, rate_name, spread};

/// A chart of more dates than this shows only every few.
pub(super) const MOST_DATES: usize = 900;

/// Adds the median of the values at each place, and their range.
fn ranged(chart: &mut Chart, label: &str, scale: f64, all: &mut dyn Iterator<Item = (f64, Vec<f64>)>) {
    let all = Vec::from_iter(all.map(|(x, values)| (x, spread(&values).map(|own| scale * own))));
    chart.line(label, all.iter().map(|(x, own)| (*x, own[1])));
    chart.band("", &Vec::from_iter(all.iter().map(|(x, own)| (*x, own[0], own[2]))));
}

impl Briefing {
    /// How the first rate and its parts have added up their changes.
    pub(super) fn chart_of_changes(&self) -> Chart {
        let (from, name) = (self.changes.dates[0].0, rate_name(self.changes.spans[0]));
        let mut chart = Chart::by_date("changes", format!("The change of the {name} since {from}"), "basis points");
        let dates = &self.history.dates[self.history.dates.partition_point(|&date| date < from)..];
        let of_part = |k: usize| {
            dates.iter().filter_map(move |&date| {
                let changes = self.splits.iter().map(|own| Some(own.at(date, k, 0)? - own.at(from, k, 0)?));
                Some((year_of(date), changes.collect::<Option<Vec<f64>>>()?))
            })
        };
        ranged(&mut chart, "term premium", 1e4, &mut of_part(2));
        ranged(&mut chart, "expected short rates", 1e4, &mut of_part(1));
        chart.line("observed", of_part(0).map(|(x, own)| (x, 1e4 * own[0])));
        chart
    }

    /// The range of the premium, and that of each model.
    pub(super) fn charts_of_premia(&self) -> Vec<Chart> {
        let (history, name) = (&self.history, rate_name(self.changes.spans[0]));
        let (count, stride) = (history.dates.len(), history.dates.len().div_ceil(MOST_DATES));
        let dated = || {
            ((count - 1) % stride..count).step_by(stride).map(|t| (year_of(history.dates[t]), &history.term_premium[t]))
        };
        let mut range = Chart::by_date("term-premium", format!("The term premium of the {name}"), "percent");
        ranged(
            &mut range,
            "median of the models, and their range",
            100.0,
            &mut dated().map(|(x, own)| (x, own.clone())),
        );
        let mut each = Chart::by_date("models", "The same in each model", "percent");
        self.splits
            .iter()
            .enumerate()
            .for_each(|(m, own)| each.line(&own.name, dated().map(|(x, row)| (x, 100.0 * row[m]))));
        vec![range, each]
    }

    pub(super) fn chart_of_the_path(&self) -> Chart {
        let (path, title) = (&self.path, format!("Expected and forward 3-month rates on {}", self.date));
        let mut chart = Chart::new("path", title, "years ahead", "percent");
        ranged(
            &mut chart,
            "expected: median and range",
            100.0,
            &mut path.horizons.iter().copied().zip(path.expected.clone()),
        );
        chart.line(
            "forward rate",
            path.horizons.iter().zip(&path.forward).filter_map(|(&x, own)| Some((x, 100.0 * (*own)?))),
        );
        chart
    }

    pub(super) fn fans(&self) -> Vec<Chart> {
        let Some(own) = &self.forecast else { return Vec::new() };
        let name = |j: usize| if j == 0 { "forecast".into() } else { format!("forecast-{}", slug(&own.targets[j])) };
        (0..own.targets.len()).map(|j| own.fan(&name(j), &[j])).collect()
    }
}
