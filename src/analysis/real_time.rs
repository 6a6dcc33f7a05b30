//! Term premia as each date's own data gave them.
//!
//! The model is estimated again at each month end, on the dates up to it. No estimate starts from one that has seen later
//! dates, and so none starts from the fit itself.

use super::premia::Revisions;
use super::warnings::Basis;
use super::{Premia, PremiaOptions, Span};
use crate::Monitor;
use crate::data::{Date, Panel, Quotation, thinned};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::{Estimator, Fit};
use crate::model::Observable;

/// After so many estimates, each of which climbs from the one before, the next has a whole search of its own.
const SEARCH_EVERY: usize = 24;

/// The dates from one estimate to the next.
struct Vintage {
    premia: Premia,
    estimated_to: Date,
    /// Whether its own estimate failed, so that the one before stood in.
    is_stale: bool,
    is_explosive: bool,
}

struct Replay<'a> {
    /// The estimator of the fit, without the fit among its starts.
    afresh: Estimator,
    /// The data, and the part of them that has the time step and the first date of the fit.
    panel: &'a Panel,
    sample: Panel,
    /// The rows of `sample` at which an estimate ends.
    origins: Vec<usize>,
    spans: &'a [Span],
    from: Date,
}

impl<'a> Replay<'a> {
    fn new(fit: &Fit, panel: &'a Panel, spans: &'a [Span], from: Date, monitor: &Monitor) -> Result<Replay<'a>> {
        let Some(own) = &fit.sample else {
            refuse!(
                "--real-time estimates the model again, and this fit file does not describe its sample. Run `hjmkit fit`."
            )
        };
        let mut afresh =
            Estimator { earlier: None, ..fit.estimator()? }.standard_errors(false).monitor(monitor.silent());
        if from <= own.from || panel.dates()[panel.dates().len() - 1] <= own.from {
            refuse!(
                "--real-time estimates from the fit's first date, {}, on. Give it a later date, and data that go past that.",
                own.from
            );
        }
        let mut sample = fit.usable(&fit.system()?, panel)?.between(Some(own.from.first_of_month()), None)?;
        if own.frequency.step() > sample.frequency().step() {
            if !own.macros.is_empty() {
                refuse!(
                    "--real-time with macro series needs data of the fit's own step. Give `--frequency {}`.",
                    own.frequency
                );
            }
            sample = thinned(&sample, None, own.frequency)?;
        }
        match fit.method.quotation() {
            Quotation::Zero => sample = fit.method.observable_part(sample.of_zero_yields()),
            Quotation::Par(_) => afresh = afresh.observable(Observable::Par),
            Quotation::Forward => {}
        }
        let (dates, last) = (sample.dates(), panel.dates()[panel.dates().len() - 1]);
        let ends_month = |&t: &usize| match dates.get(t + 1) {
            Some(next) => next.first_of_month() > dates[t],
            None => sample.frequency().next(dates[t]).is_none_or(|next| next.first_of_month() > dates[t]),
        };
        let mut origins = Vec::from_iter((0..dates.len()).filter(ends_month));
        let Some(&from) = panel.dates().iter().find(|&&date| date >= from) else {
            refuse!("--real-time starts on {from}, after the data, which end on {last}. Give an earlier date.")
        };
        let Some(first) = origins.partition_point(|&t| dates[t] <= from).checked_sub(1) else {
            refuse!(
                "--real-time needs some years of data before its date, and these start on {}. Give a later date.",
                dates[0]
            )
        };
        origins.drain(..first);
        Ok(Replay { afresh, panel, sample, origins, spans, from })
    }

    /// The premia that `fit` gives from origin `k` until the next.
    fn premia(&self, fit: &Fit, k: usize) -> Result<Premia> {
        let date = |k: usize| self.origins.get(k).map(|&t| self.sample.dates()[t]);
        let end = self.panel.dates().partition_point(|&own| date(k + 1).is_none_or(|next| own < next));
        let known = self.panel.rows(0..end);
        let premia = fit.split(&fit.apply_to_any_date(&known, Basis::Dynamics)?, &known, self.spans)?;
        Ok(premia.since(date(k).max(Some(self.from)).unwrap_or(self.from)))
    }

    /// The vintages of some origins in a row.
    fn stretch(&self, origins: std::ops::Range<usize>, stage: &Monitor) -> Result<Vec<Vintage>> {
        let (mut all, mut last) = (Vec::new(), None::<(Fit, Date)>);
        for k in origins {
            let (window, date) = (self.sample.rows(0..=self.origins[k]), self.sample.dates()[self.origins[k]]);
            let estimate = |estimator: &Estimator| {
                let fit = estimator.fit(&window)?;
                Ok((self.premia(&fit, k)?, fit))
            };
            let climb =
                |fit: &Fit| estimate(&fit.estimator()?.starts(0).standard_errors(false).monitor(stage.silent()));
            let found = last
                .as_ref()
                .and_then(|last| climb(&last.0).ok())
                .map_or_else(|| estimate(&self.afresh), Ok::<_, Error>);
            stage.advance(1)?;
            let is_stale = found.is_err();
            let (premia, fit, estimated_to) = match (found, last) {
                (Ok((premia, fit)), _) => (premia, fit, date),
                (Err(_), Some((fit, earlier))) => (self.premia(&fit, k)?, fit, earlier),
                (Err(error), None) => {
                    refuse!(
                        "the model cannot be estimated on the data up to {date}: {} Or give --real-time a later date.",
                        error.text()
                    )
                }
            };
            all.push(Vintage { premia, estimated_to, is_stale, is_explosive: fit.is_explosive(&fit.system()?) });
            last = Some((fit, estimated_to));
        }
        Ok(all)
    }
}

impl Premia {
    /// Without the dates before this one. It must have no bands.
    fn since(mut self, from: Date) -> Premia {
        let early = self.dates.partition_point(|&date| date < from);
        self.dates.drain(..early);
        for rows in [&mut self.fitted, &mut self.expected, &mut self.term_premium, &mut self.convexity] {
            rows.drain(..early);
        }
        self.observed.drain(..early);
        self.residual.drain(..early);
        self
    }
}

impl Revisions {
    fn new(estimated_to: Vec<Date>, first: &[Vec<f64>], revised: Vec<Vec<f64>>) -> Revisions {
        let less =
            |(revised, first): (&Vec<f64>, &Vec<f64>)| Vec::from_iter(revised.iter().zip(first).map(|(a, b)| a - b));
        let revision = Vec::from_iter(revised.iter().zip(first).map(less));
        let (count, all) = (revision.len() as f64, &revision);
        let by_span = |of: &dyn Fn(&mut dyn Iterator<Item = f64>) -> f64| {
            (0..all[0].len()).map(|j| of(&mut all.iter().map(|row| row[j]))).collect()
        };
        Revisions {
            rms: by_span(&|own| (own.map(|value| value * value).sum::<f64>() / count).sqrt()),
            mean: by_span(&|own| own.sum::<f64>() / count),
            largest: by_span(&|own| own.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)),
            estimated_to,
            revised,
            revision,
        }
    }
}

fn doubts(all: &[Vintage], first_years: f64) -> Vec<Warning> {
    let some = |has: fn(&Vintage) -> bool| {
        let first = all.iter().find(|own| has(own))?.premia.dates.first()?;
        Some(format!(
            "{} of the {} estimates, the first for {first},",
            all.iter().filter(|own| has(own)).count(),
            all.len()
        ))
    };
    let doubts = [
        some(|own| own.is_stale).map(|some| (WarningKind::Convergence, format!("{some} failed. The one before stood in for each."))),
        some(|own| own.is_explosive).map(|some| {
            (WarningKind::Persistence, format!("{some} have explosive historical dynamics, so their premia have no meaning. Surveys or --unit-root prevent that."))
        }),
        (first_years < 5.0).then(|| {
            (WarningKind::Data, format!("the first estimate has only {first_years:.1} years of data, so its premia are mostly noise. Give --real-time a later date."))
        }),
    ];
    doubts.into_iter().flatten().map(|(kind, message)| Warning::new(kind, message)).collect()
}

impl PremiaOptions {
    /// Splits the rates at each date of `panel` from `from` on, by the model of `fit` as it would have been estimated
    /// then. The premia of `fit` itself are the revised ones. There are no bands.
    ///
    /// Macro series count as they stand in `panel`, though they too were revised.
    pub fn in_real_time(&self, fit: &Fit, panel: &Panel, from: Date, monitor: &Monitor) -> Result<Premia> {
        if self.bootstrap.is_some() {
            refuse!("--real-time and --bootstrap do not go together. Drop one of them.");
        }
        let spans = self.spans_in(panel);
        let (revised, replay) = (fit.premia(panel, &spans)?, Replay::new(fit, panel, &spans, from, monitor)?);
        let count = replay.origins.len();
        let stage = monitor.stage("the estimates of each date", count as u64);
        let stretch = |k: usize| replay.stretch(SEARCH_EVERY * k..count.min(SEARCH_EVERY * (k + 1)), &stage);
        let all =
            Vec::from_iter(monitor.silent().map("", count.div_ceil(SEARCH_EVERY), &stretch)?.into_iter().flatten());
        let joined =
            |of: fn(&Premia) -> &Vec<Vec<f64>>| Vec::from_iter(all.iter().flat_map(|own| of(&own.premia).clone()));
        let estimated_to = Vec::from_iter(all.iter().flat_map(|own| own.premia.dates.iter().map(|_| own.estimated_to)));
        let (mut revised, term_premium) = (revised.since(replay.from), joined(|own| &own.term_premium));
        if term_premium.len() != revised.dates.len() {
            refuse!("the filter of this fit starts after {}. Give --real-time a later date.", replay.from);
        }
        revised
            .warnings
            .extend(doubts(&all, replay.sample.ticks()[replay.origins[0]] as f64 * replay.sample.frequency().step()));
        let premia = Premia {
            fitted: joined(|own| &own.fitted),
            expected: joined(|own| &own.expected),
            convexity: joined(|own| &own.convexity),
            real_time: Some(Revisions::new(estimated_to, &term_premium, revised.term_premium)),
            term_premium,
            ..revised
        };
        Ok(premia.observing(panel))
    }
}
