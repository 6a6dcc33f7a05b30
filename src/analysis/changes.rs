//! The observed change of a rate, split into its parts by each of several fits.
//!
//! The parameters are held. Each part is taken at the filtered state of both dates, and differenced.

use serde::Serialize;

use super::parts::{Decomposition, ModelRange, Parts};
use super::warnings::{Basis, by_name};
use super::{
    Applied, InflationModel, InflationParts, InflationRange, Premia, Span, bearing, benchmark, inflation, pairs,
};
use crate::Monitor;
use crate::data::{Date, Panel, list_tenors};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::Fit;
use crate::model::Family;

/// A residual deserves a word if it is this large, and more than half of the observed change.
const LARGE_RESIDUAL: f64 = 0.001;

/// The changes of some rates between pairs of dates, and their parts.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Changes {
    /// The first and the second date of each change.
    pub dates: Vec<(Date, Date)>,
    /// The yields and forward rates.
    pub spans: Vec<Span>,
    /// Whether each change is that of an event day.
    pub of_events: bool,
    /// The parts in each model.
    pub models: Vec<Decomposition>,
    /// Their range across the models.
    pub range: ModelRange,
    /// The changes of the breakevens and their parts, by the models that have a real curve.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflation: Option<InflationRange>,
    /// What deserves doubt. Those of a model start with its name.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

/// Which changes to split. Start from the default, and give either `between` or `events`.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ChangeOptions {
    /// The yields and forward rates. The default, an empty list, is the longest maturity of the data up to ten years.
    pub spans: Vec<Span>,
    /// Two dates or more, with a change from each to the next. For one that the data lack, the last before it
    /// stands in, or in monthly data that of its month.
    pub between: Vec<Date>,
    /// Event days, each with the change from the trading day before.
    pub events: Vec<Date>,
}

/// One fit's parts of some rates, on every date.
pub(crate) struct Split {
    pub name: String,
    pub premia: Premia,
    /// With a real curve, the parts of the breakevens, and what deserves doubt in those.
    pub inflation: Option<(InflationParts, Vec<Warning>)>,
}

impl Fit {
    /// What this fit takes of data that serve several: its maturities if they are all there, or else those up to its
    /// longest, and no series that it lacks.
    pub(crate) fn share_of(&self, panel: &Panel) -> Panel {
        let maturities = self.maturities();
        let within = Vec::from_iter(
            panel.maturities().iter().copied().filter(|&own| own < maturities[maturities.len() - 1] + 1e-6),
        );
        let own = panel.select(&maturities).or_else(|_| panel.select(&within)).unwrap_or_else(|_| panel.clone());
        let own = if self.method.inflation { own } else { own.without_inflation() };
        let own = if self.surveys.is_empty() { own.observing(Vec::new()) } else { own };
        own.keeping_macros(self.sample.as_ref().map_or(&[], |sample| &sample.macros)).unwrap_or(own)
    }
}

impl Split {
    /// Also gives the pass of the filter.
    pub fn new((name, fit): (&str, &Fit), market: &Panel, spans: &[Span]) -> Result<(Split, Applied)> {
        let mut panel = fit.share_of(market);
        if fit.family == Family::Acm {
            // Its factors are read off the curve, which must reach its longest maturity.
            let is_whole = |&t: &usize| {
                panel.yields()[t].last().is_some_and(Option::is_some) && panel.yields()[t].iter().flatten().count() > 1
            };
            let rows = Vec::from_iter((0..panel.dates().len()).filter(is_whole));
            panel = if rows.is_empty() { panel } else { panel.rows(rows) };
        }
        let applied = fit.apply_to_any_date(&panel, Basis::Dynamics)?;
        let mut premia = fit.split(&applied, &panel, spans)?.observing(market);
        let message = "it is a fit for forecasts, whose expectations are shrunk towards no change. That sets its premia, so leave it out of the range.";
        premia.warnings.extend(
            (fit.method.shrink > 0.0 && fit.method.unit_root).then(|| Warning::new(WarningKind::Forecast, message)),
        );
        let parts = fit.method.inflation.then(|| InflationParts::new(&applied, market, spans)).transpose()?;
        let inflation = parts.map(|own| {
            let doubts = inflation::doubts(fit, &applied, market, (spans, &own));
            (own, doubts)
        });
        Ok((Split { name: name.into(), premia, inflation }, applied))
    }

    /// Part `k` of span `j`, unless the filter starts after this date.
    pub fn at(&self, date: Date, k: usize, j: usize) -> Option<f64> {
        let (own, t) = (&self.premia, self.premia.dates.binary_search(&date).ok()?);
        match k {
            0 => own.observed[t][j],
            4 => own.residual[t][j],
            _ => Some([&own.expected, &own.term_premium, &own.convexity][k - 1][t][j]),
        }
    }

    /// With so many rows, whose cells `of` gives from the row, the part and the span.
    fn decomposition(&self, rows: usize, of: &dyn Fn(usize, usize, usize) -> Option<f64>) -> Decomposition {
        let row = |t: usize, k: usize| (0..self.premia.spans.len()).map(|j| of(t, k, j)).collect();
        Decomposition::new(&self.name, Parts::from_fn(|k| (0..rows).map(|t| row(t, k)).collect()))
    }

    /// The parts of the breakevens by each model that has any: for each pair of dates their change, or without a first date
    /// their level.
    pub fn of_inflation(all: &[Split], dates: &[(Option<Date>, Date)]) -> Option<InflationRange> {
        let model = |own: &Split| {
            let parts = &own.inflation.as_ref()?.0;
            let at = |k: usize, date: Date, j: usize| parts.each()[k][own.premia.dates.binary_search(&date).ok()?][j];
            let cell = |k: usize, t: usize, j: usize| {
                Some(at(k, dates[t].1, j)? - dates[t].0.map_or(Some(0.0), |from| at(k, from, j))?)
            };
            Some(InflationModel {
                name: own.name.clone(),
                parts: InflationParts::from_fn((dates.len(), own.premia.spans.len()), &cell),
            })
        };
        InflationRange::of(all.iter().filter_map(model).collect())
    }

    /// The parts of each model on one date, and their range.
    pub fn levels(all: &[Split], date: Date) -> (Vec<Decomposition>, ModelRange) {
        let models = Vec::from_iter(all.iter().map(|own| own.decomposition(1, &|_, k, j| own.at(date, k, j))));
        let range = ModelRange::of(&models);
        (models, range)
    }
}

impl Changes {
    /// Of at least one model and one pair of dates. It has sums unless the changes overlap.
    pub(crate) fn new(all: &[Split], dates: Vec<(Date, Date)>) -> Changes {
        let overlaps = dates.windows(2).any(|own| own[1].0 < own[0].1);
        let of_model = |own: &Split| {
            let change = |t: usize, k: usize, j: usize| Some(own.at(dates[t].1, k, j)? - own.at(dates[t].0, k, j)?);
            let changes = own.decomposition(dates.len(), &change);
            if overlaps { changes } else { changes.summed() }
        };
        let (models, spans) = (Vec::from_iter(all.iter().map(of_model)), all[0].premia.spans.clone());
        let inflation = Split::of_inflation(all, &Vec::from_iter(dates.iter().map(|own| (Some(own.0), own.1))));
        Changes {
            range: ModelRange::of(&models),
            inflation,
            dates,
            spans,
            of_events: false,
            models,
            warnings: Vec::new(),
        }
    }

    /// Warns if the two dates of a change do not have the same yields. The states then move for that reason too.
    fn uneven_dates(&self, market: &Panel) -> Option<Warning> {
        let (longest, row) = (self.spans.iter().map(|own| own.end).fold(benchmark(market), f64::max), |date: Date| {
            market.dates().binary_search(&date).ok()
        });
        let uneven = |&(from, to): &(Date, Date)| {
            let (first, second) = (&market.yields()[row(from)?], &market.yields()[row(to)?]);
            let differs =
                |own: &(usize, &f64)| first[own.0].is_some() != second[own.0].is_some() && *own.1 < longest + 1e-6;
            let maturities = Vec::from_iter(market.maturities().iter().enumerate().filter(differs).map(|own| *own.1));
            (!maturities.is_empty())
                .then(|| format!("only one of {from} and {to} has the yields of {}", list_tenors(&maturities)))
        };
        let all = Vec::from_iter(self.dates.iter().filter_map(uneven));
        let more =
            if all.len() > 1 { format!(", and {} more changes have such gaps", all.len() - 1) } else { String::new() };
        Some(Warning::new(
            WarningKind::Data,
            format!(
                "{}{more}. The models fill a gap by themselves, which moves the parts of that change. Fill it if you can.",
                all.last()?
            ),
        ))
    }

    /// For the first `count` spans, warns of observed changes that are missing, and of sums that are mostly a residual.
    pub(crate) fn doubts(&self, market: &Panel, count: usize) -> Vec<Warning> {
        let mut all = Vec::from_iter(self.uneven_dates(market));
        for (j, span) in self.spans[..count].iter().enumerate() {
            let mut lacking = Span::maturities(&[*span]);
            lacking.retain(|&own| market.column(own).is_none());
            let is_unseen = |&t: &usize| self.models.iter().any(|own| own.parts.observed[t][j].is_none());
            let gaps = Vec::from_iter((0..self.dates.len()).filter(is_unseen).map(|t| self.dates[t]));
            let message = match gaps[..] {
                [] => None,
                _ if !lacking.is_empty() => Some(format!(
                    "the data have no yield of {}, so {span} has no observed change and no residual. Its parts are those of the model's rate.",
                    list_tenors(&lacking)
                )),
                [(from, to), ..] => Some(format!(
                    "a yield is missing for {} of the changes of {span}, the first from {from} to {to}. Those have no observed change, and no sum with others holds them.",
                    gaps.len()
                )),
            };
            all.extend(message.map(|message| Warning::new(WarningKind::Data, message)));
            for model in &self.models {
                let sums = model.sum.as_ref().and_then(|sum| sum.observed[j].zip(sum.residual[j]));
                if let Some((observed, residual)) =
                    sums.filter(|own| own.1.abs() > LARGE_RESIDUAL.max(0.5 * own.0.abs()))
                {
                    let message = format!(
                        "{span} changed by {:.0} basis points and its residual by {:.0}, so the other parts say little of that change.",
                        1e4 * observed,
                        1e4 * residual
                    );
                    all.push(Warning::new(WarningKind::Precision, message).about(&model.name));
                }
            }
        }
        all
    }
}

impl ChangeOptions {
    /// Splits the changes in `panel` by each of some named fits, which may be of a slower time step.
    ///
    /// ```
    /// use hjmkit::{Monitor, analysis::ChangeOptions, data::Panel, estimate::Estimator, model::DiscreteModel};
    /// let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
    /// let fit = Estimator::discrete(&DiscreteModel::jsz(3)).fit(&panel)?;
    /// let mut options = ChangeOptions::default();
    /// options.between = vec!["1979-09-30".parse().unwrap(), "1981-09-30".parse().unwrap()];
    /// let changes = options.run(&[("jsz", &fit)], &panel, &Monitor::default())?;
    /// assert!(changes.models[0].parts.expected[0][0] > Some(0.0));
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn run(&self, fits: &[(&str, &Fit)], panel: &Panel, monitor: &Monitor) -> Result<Changes> {
        if fits.is_empty() {
            refuse!("changes are split by a fit. Name one or more files from `hjmkit fit -o` before the data.");
        }
        let (rows, mut warnings) = match (self.between.is_empty(), self.events.is_empty()) {
            (false, true) => pairs::between(panel, &self.between)?,
            (true, false) => pairs::of_events(panel, &self.events)?,
            _ => refuse!("changes are between two dates, or of event days. Give one of --between and --events."),
        };
        let (last, of_events) = (rows[rows.len() - 1].1, self.between.is_empty());
        let spans = if self.spans.is_empty() { vec![Span::of_yield(benchmark(panel))] } else { self.spans.clone() };
        let dates = Vec::from_iter(rows.iter().map(|&(s, t)| (panel.dates()[s], panel.dates()[t])));
        let of_fit = |k: usize| {
            let (mut own, applied) = Split::new(fits[k], panel, &spans)?;
            if own.premia.dates[0] > dates[0].0 {
                refuse!("its filter starts on {}, after {}. Choose later dates.", own.premia.dates[0], dates[0].0);
            }
            let is_of_these =
                |own: &&Warning| last + 1 == panel.dates().len() || !own.message.starts_with("on the last date");
            own.premia.warnings.extend(own.inflation.iter().flat_map(|own| &own.1).filter(is_of_these).cloned());
            if last + 1 == panel.dates().len() {
                own.premia.warnings.extend(fits[k].1.last_date_warning(&applied)?);
            }
            Ok(own)
        };
        let mut all = monitor.map("the fits", fits.len(), &|k| {
            of_fit(k).map_err(|error: Error| Error::input(fits[k].0, error.text()))
        })?;
        let (changes, rows) = (Changes::new(&all, dates), Vec::from_iter(rows.iter().flat_map(|&(s, t)| [s, t])));
        all.iter_mut().for_each(|own| bearing::narrow(&mut own.premia.warnings, panel, &rows));
        warnings.extend(changes.doubts(panel, spans.len()));
        warnings.extend(by_name(all.iter().map(|own| (own.name.as_str(), &own.premia.warnings[..]))));
        Ok(Changes { of_events, warnings, ..changes })
    }
}
