//! A forecast with its record.

use super::{Cell, Document, Report, Table};
use crate::analysis::{Forecast, LiftOff, Record, Subject};
use crate::data::{Quote, Tenor, list_tenors};
use crate::estimate::{Centre, Intervals};

/// A probability in percent, without the noise of the multiplication.
pub(super) fn percent(level: f64) -> f64 {
    (1e8 * level).round() / 1e6
}

impl LiftOff {
    /// A few sentences, with an interval of probability `level`.
    pub(super) fn described(&self, level: f64) -> String {
        let [median, lower, upper] = [self.median, self.lower, self.upper]
            .map(|date| date.map_or("more than 30 years off".into(), |date| date.strftime("%B %Y").to_string()));
        let within = |years: f64| {
            100.0 * self.probability[self.horizons.partition_point(|&h| h < years + 1e-6).saturating_sub(1)]
        };
        format!(
            "The shadow rate is {:.2}%, below the bound of {:.2}%. Its median date of lift-off is {median}, with a {:.0}% interval from {lower} to {upper}. \
             The chance of a lift-off is {:.0}% within a year, {:.0}% within two, and {:.0}% within five.",
            100.0 * self.shadow_rate,
            100.0 * self.lower_bound,
            100.0 * level,
            within(1.0),
            within(2.0),
            within(5.0)
        )
    }
}

impl Forecast {
    /// A value of target `j`: a rate in percent, or a macro series as it is.
    pub(super) fn cell(&self, j: usize, value: f64) -> Cell {
        if self.is_rate[j] { Cell::percent(value) } else { Cell::general(value) }
    }

    /// One row a horizon and target, with these columns after its labels and before those of any further levels.
    pub(super) fn table(&self, title: &str, header: &str, cells: impl Fn(usize, usize) -> Vec<Cell>) -> Table {
        let more = self
            .more_levels
            .iter()
            .flat_map(|own| ["lower", "upper"].map(|end| format!("{end}_{}", percent(own.level))));
        let mut table =
            Table::new(title, format!("horizon date maturity {header}").split(' ').map(String::from).chain(more));
        for (h, &horizon) in self.horizons.iter().enumerate() {
            for (j, target) in self.targets.iter().enumerate() {
                let labels = [self.dates[h].map_or(Cell::Empty, Cell::text), Cell::text(target)];
                let more = self
                    .more_levels
                    .iter()
                    .flat_map(|own| [&own.lower, &own.upper].map(|rows| self.cell(j, rows[h][j])));
                table.row(Tenor::from_years(horizon), labels.into_iter().chain(cells(h, j)).chain(more));
            }
        }
        table
    }

    fn record(&self, document: &mut Document) {
        let lacking = self
            .horizons
            .iter()
            .zip(&self.record.counts)
            .filter(|own| *own.0 > 0.0 && own.1.iter().all(|&count| count == 0));
        let lacking = Vec::from_iter(lacking.map(|own| *own.0));
        if !lacking.is_empty() {
            document.paragraph(format_args!(
                "There is no record at a horizon of {}: the data are too short, or have no dates so far apart.",
                list_tenors(&lacking)
            ));
        }
        let Some(from) = self.record.from else { return };
        let title = format!(
            "The record of such forecasts since {from}: the percent that the {}% interval covered, and the RMSE over the random walk's",
            percent(self.level)
        );
        let header =
            ["horizon", "maturity", "forecasts", "covered", "RMSE ratio", "out of sample", "covered", "RMSE ratio"];
        let mut table = Table::new(title, &header[..if self.out_of_sample.is_some() { 8 } else { 5 }]);
        for (h, &horizon) in self.horizons.iter().enumerate() {
            for (j, target) in self.targets.iter().enumerate().filter(|own| self.record.counts[h][own.0] > 0) {
                let cells = |own: &Record| {
                    let ratio = own.rmse[h][j].zip(own.random_walk_rmse[h][j]).map(|(own, walk)| own / walk);
                    [
                        Cell::fixed(own.counts[h][j] as f64, 0),
                        Cell::fixed(own.coverage[h][j].map(|own| 100.0 * own), 0),
                        Cell::fixed(ratio, 2),
                    ]
                };
                let records = [&self.record].into_iter().chain(&self.out_of_sample).flat_map(cells);
                table.row(Tenor::from_years(horizon), [Cell::text(target)].into_iter().chain(records));
            }
        }
        document.table(table);
        document.paragraph(match (self.estimated_to, self.out_of_sample.is_some()) {
            (Some(date), true) => format!(
                "The parameters have seen the dates up to {date}. Out of sample are the forecasts from then on."
            ),
            (Some(_), false) => {
                "The parameters have seen these dates, which flatters the record. `hjmkit study` scores others.".into()
            }
            (None, _) => "The fit does not say which dates its parameters have seen.".into(),
        });
    }
}

impl Report for Forecast {
    fn document(&self) -> Document {
        let of = if self.quote == Quote::Zero { String::new() } else { format!(" of {}s", self.quote.noun()) };
        let kind = if self.scenario.is_some() { "Scenario" } else { "Forecasts" };
        let title = format!("{kind}{of} from {}, in percent, with {}% intervals", self.origin, percent(self.level));
        let cells = |h: usize, j: usize| {
            [&self.mean, &self.lower, &self.upper, &self.standard_deviation].map(|rows| self.cell(j, rows[h][j])).into()
        };
        let mut document = match &self.scenario {
            Some(scenario) => scenario.document(self, &title),
            None => self.table(&title, "mean lower upper standard_deviation", cells).into(),
        };
        let (scale, momentum) =
            (self.volatility_scale, if self.momentum { ", with momentum" } else { ", without momentum" });
        let has_parts = self.targets.iter().any(|own| matches!(Subject::parse(own), Subject::Part(..)));
        let lines = [
            (self.centre == Centre::Pooled).then(|| format!("The centre is pooled with the random walk{momentum}.")),
            (self.intervals == Intervals::Calibrated)
                .then(|| "The intervals are calibrated on the past errors of each rate.".into()),
            ((has_parts || self.is_rate.contains(&false))
                && (self.centre, self.intervals) != (Centre::Model, Intervals::Model))
                .then(|| "Parts of rates and macro series keep the model's own centre and intervals.".into()),
            (self.targets.iter().any(|own| matches!(Subject::parse(own), Subject::Real(..)))
                && (self.centre, self.intervals) != (Centre::Model, Intervals::Model))
                .then(|| "Inflation, real yields and breakevens keep the model's own centre and intervals.".into()),
            has_parts.then(|| {
                "A part of a rate is never observed, so its record is against the model's later estimates.".into()
            }),
            (self.intervals == Intervals::Model && scale != 1.0)
                .then(|| format!("The intervals follow the recent volatility, which is {scale:.2} times the model's.")),
            self.posterior
                .as_ref()
                .map(|own| format!("The intervals hold the uncertainty of the parameters.\n{}", own.described())),
        ];
        lines
            .into_iter()
            .flatten()
            .reduce(|all, next| all + "\n" + &next)
            .into_iter()
            .for_each(|text| document.paragraph(text));
        if let Some(lift_off) = &self.lift_off {
            let caveat = match self.intervals {
                Intervals::Calibrated => {
                    " These rest on the model's own volatility, and not on the calibrated intervals."
                }
                _ => "",
            };
            document.paragraph((lift_off.described(self.level) + caveat).replace(". ", ".\n"));
        }
        self.record(&mut document);
        document
    }
}
