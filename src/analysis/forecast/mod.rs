//! Forecasts of yields with their intervals.

mod baseline;
mod forecasted;
mod history;
mod horizon;
mod lift_off;
mod mixture;
mod outlook;
mod past;
mod record;
mod rule;
mod scenario;
pub(super) mod target;

use self::baseline::Expected;
pub use self::forecasted::{Baseline, Forecast, Interval, ScenarioSummary, StatedCondition};
pub(crate) use self::history::History;
pub use self::horizon::Horizon;
pub(crate) use self::horizon::When;
pub use self::lift_off::LiftOff;

pub use self::record::Record;
pub use self::scenario::Condition;

pub(crate) use self::target::Subject;
pub use self::target::Target;
use super::bearing;
use super::statistics::two_sided_quantile;
use super::warnings::{Basis, ObservedRange};
use crate::Monitor;
use crate::data::{Date, Frequency, Panel, Series, Tenor, thinned};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::{Centre, Fit, Intervals, Method};
use crate::model::{check_maturities, is_multiple};

/// Data are thinned for an estimation only if each series keeps so many values.
const LEAST_VALUES: usize = 6;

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
    /// What to forecast after `maturities`, such as spreads. With these, an empty list of maturities is none.
    pub targets: Vec<Target>,
    /// The probabilities of further intervals.
    pub more_levels: Vec<f64>,
    /// Where the width of the intervals comes from. The default is as the fit says.
    pub intervals: Option<Intervals>,
    /// Where the mean comes from, likewise.
    pub centre: Option<Centre>,
    /// Whether a pooled centre has momentum, likewise.
    pub momentum: Option<bool>,
}

impl Default for ForecastOptions {
    fn default() -> Self {
        let (maturities, given, targets, more_levels, intervals, centre, momentum) = Default::default();
        ForecastOptions {
            horizons: vec![1.0],
            maturities,
            level: 0.9,
            given,
            targets,
            more_levels,
            intervals,
            centre,
            momentum,
        }
    }
}

impl ForecastOptions {
    pub(crate) fn subjects_in(&self, panel: &Panel) -> Vec<Subject> {
        let maturities =
            if self.maturities.is_empty() && self.targets.is_empty() { panel.maturities() } else { &self.maturities };
        maturities.iter().copied().map(Subject::of_yield).chain(self.targets.iter().map(|own| own.0.clone())).collect()
    }

    /// The method of a fit, with what these options say of forecasts.
    fn method(&self, fit: &Fit) -> Method {
        Method {
            intervals: self.intervals.or(fit.method.intervals).filter(|&own| own != Intervals::Model),
            centre: self.centre.or(fit.method.centre).filter(|&own| own != Centre::Model),
            momentum: self.momentum.or(fit.method.momentum),
            ..fit.method.clone()
        }
    }

    pub(crate) fn horizons_of_conditions(&self, panel: &Panel) -> Vec<f64> {
        self.given.iter().map(|condition| condition.horizon(panel)).collect()
    }

    /// The dates of `panel` on which a model for these forecasts is estimated, unless that is all. A search on days takes
    /// many times as long, and is no better for a forecast of months. A model in discrete time can forecast only whole
    /// steps, and is applied to more frequent data only if those are months. `macros` are the series of the panel.
    pub(crate) fn estimation_sample(&self, panel: &Panel, macros: Option<&Series>, is_discrete: bool) -> Option<Panel> {
        let times = [&self.horizons[..], &self.horizons_of_conditions(panel)].concat();
        let sample = |(step, least): (Frequency, usize)| {
            let is_whole = step == Frequency::Monthly && times.iter().all(|&time| is_multiple(time, step.step()));
            let is_short = |&horizon: &f64| horizon > 0.0 && horizon < step.step() - 1e-6;
            let suits = step.step() > panel.frequency().step()
                && !self.horizons.iter().any(is_short)
                && (is_whole || !is_discrete);
            let own = suits.then(|| thinned(panel, macros, step))?.ok()?;
            let rows = own.series();
            let has_all =
                (0..rows[0].len()).all(|j| rows.iter().filter(|row| row[j].is_some()).count() >= LEAST_VALUES);
            (has_all && rows.len() >= least && own.frequency() == step).then_some(own)
        };
        [(Frequency::Monthly, 60), (Frequency::Weekly, 104)].into_iter().find_map(sample)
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
        self.run_with(fit, panel, &Monitor::default())
    }

    /// The same, with its progress and a way to stop it.
    pub fn run_with(&self, fit: &Fit, panel: &Panel, monitor: &Monitor) -> Result<Forecast> {
        self.of_subjects(fit, panel, (&self.subjects_in(panel), true), monitor)
    }

    /// The record takes time, and a chart needs none.
    pub(crate) fn of_subjects(
        &self,
        fit: &Fit,
        panel: &Panel,
        (subjects, has_record): (&[Subject], bool),
        monitor: &Monitor,
    ) -> Result<Forecast> {
        let (horizons, levels, method) =
            (&self.horizons, [&[self.level], &self.more_levels[..]].concat(), self.method(fit));
        if let Some(bad) = horizons.iter().find(|horizon| !(0.0..=Tenor::LONGEST).contains(*horizon)) {
            refuse!("a horizon of {bad} years is impossible. Choose horizons from 0 to 1000 years, such as 12m.");
        }
        levels.iter().try_for_each(|&level| two_sided_quantile(level).map(drop))?;
        let (subjects, mut applied) =
            (&Vec::from_iter(subjects.iter().map(|own| own.resolved(fit)))[..], fit.apply(panel, Basis::Dynamics)?);
        applied.note_maturities(&Vec::from_iter(
            target::maturities_of(subjects).into_iter().chain(subjects.iter().map(Subject::maturity)),
        ));
        if subjects.iter().chain(self.given.iter().map(|own| &own.subject)).any(|own| matches!(own, Subject::Real(..)))
        {
            applied.warnings.extend(super::inflation::stale(&applied.panel));
        }
        bearing::narrow(&mut applied.warnings, panel, &[panel.dates().len() - 1]);
        let (system, origin) = (&applied.system, panel.dates()[panel.dates().len() - 1]);
        let request = (!self.given.is_empty())
            .then(|| scenario::Question::new(&self.given, subjects, horizons, panel))
            .transpose()?;
        let mut wanted = Vec::from_iter(horizons.iter().map(|&horizon| (horizon, subjects.to_vec())));
        let is_adjusted = method.adjusts_forecasts();
        wanted.extend(request.iter().flat_map(|own| own.wanted(is_adjusted)));
        let scales = fit.variance_scales((system, &applied.panel, &applied.output), monitor)?;
        let expected = Expected::new(fit, (panel, &applied, &scales), &method, (&wanted, horizons.len()), monitor)?;
        let asked = Vec::from_iter(subjects.iter().cloned().chain(request.iter().flat_map(scenario::Question::yields)));
        let history = History::new(fit, method.clone(), (system, &applied.panel, &applied.output), &asked)?;
        let (mut pooled, mut trials, mut overlaps) =
            (expected.pooled(0..horizons.len(), &levels)?, Vec::new(), Vec::new());
        let stage = monitor.stage("the record of each horizon", horizons.len() as u64);
        for (h, &horizon) in horizons.iter().enumerate() {
            stage.advance(u64::from(h > 0))?;
            let track = (horizon > 0.0 && (has_record || is_adjusted)).then(|| history.track(horizon)).transpose()?;
            for j in 0..subjects.len() {
                pooled.adjust((h, j), expected.adjustment((h, j), &history, j, track.as_ref()), &levels)?;
            }
            overlaps.push(track.as_ref().map_or(1.0, |own| history.overlap(own.steps)));
            trials.push(match track.filter(|_| has_record) {
                Some(track) => history.trials(&track, horizon, subjects.len(), &levels, &scales)?,
                None => subjects.iter().map(|_| Vec::new()).collect(),
            });
        }
        let mut pooled = pooled.floored(system.floor(origin), |j| subjects[j].is_level());
        let (outlook, estimated_to) = (&expected.of_estimates, fit.sample.as_ref().map(|sample| sample.to));
        let (record, [lower, upper]) = (Record::new(&trials, Date::MIN, 0), pooled.ends.remove(0));
        let interval = |(k, [lower, upper]): (usize, [_; 2])| Interval {
            level: levels[k + 1],
            lower,
            upper,
            coverage: Record::new(&trials, Date::MIN, k + 1).coverage,
        };
        let past = |own: &history::Series| {
            applied.panel.dates().iter().zip(&own.observed).filter_map(|(&date, &value)| Some((date, value?))).collect()
        };
        let mut forecast = Forecast {
            origin,
            horizons: horizons.clone(),
            dates: horizons.iter().map(|&horizon| panel.frequency().date_of(origin, horizon)).collect(),
            maturities: subjects.iter().map(Subject::maturity).collect(),
            targets: subjects.iter().map(Subject::label).collect(),
            is_rate: subjects.iter().map(Subject::is_decimal).collect(),
            past: history.series[..subjects.len()].iter().map(past).collect(),
            quote: fit.method.quotation().quote(),
            level: self.level,
            volatility_scale: outlook.scale.sqrt(),
            mean: pooled.mean,
            standard_deviation: pooled.deviation,
            lower,
            upper,
            centre: method.centre.unwrap_or(Centre::Model),
            momentum: history.has_momentum(),
            intervals: method.intervals.unwrap_or(Intervals::Model),
            coverage: record.coverage.clone(),
            record,
            estimated_to,
            out_of_sample: estimated_to.map(|date| Record::new(&trials, date, 0)).filter(|own| own.from.is_some()),
            more_levels: pooled.ends.into_iter().enumerate().map(interval).collect(),
            lift_off: None,
            scenario: None,
            posterior: fit.posterior.as_ref().map(|posterior| posterior.summary()),
            warnings: [applied.warnings.clone(), fit.repeated(fit.posterior.iter().flat_map(|own| &own.warnings))]
                .concat(),
        };
        forecast.warnings.extend(poor_coverage(&forecast, &overlaps, fit, subjects.iter().all(Subject::is_rate)));
        let record =
            Some(forecast.out_of_sample.as_ref().unwrap_or(&forecast.record)).filter(|_| method.centre.is_some());
        forecast.warnings.extend(record.and_then(|own| own.loss(&overlaps, (horizons, &forecast.targets))));
        if method.momentum == Some(true) && !forecast.momentum {
            let message = "--momentum has no effect, since only the pooled centre of a fit with --shrink has any.";
            forecast.warnings.push(Warning::new(WarningKind::Other, message));
        }
        match request {
            Some(request) => forecast = request.run(fit, &expected, &history, forecast, monitor)?,
            None => forecast.lift_off = LiftOff::new(system, &outlook.origin(), (origin, self.level), None)?,
        }
        forecast.warnings.extend(far_outside(&forecast, subjects, panel));
        Ok(forecast)
    }
}

/// The warning for intervals that have covered too seldom, out of sample or else on all dates.
fn poor_coverage(forecast: &Forecast, overlaps: &[f64], fit: &Fit, are_rates: bool) -> Option<Warning> {
    let remedy = match (forecast.intervals, fit.method.lower_bound.is_some()) {
        (Intervals::Model, _) if !are_rates => {
            "Quote that share and not the level. For nominal rates alone, give `--intervals calibrated`."
        }
        (Intervals::Model, _) => "Give `--intervals calibrated`.",
        (_, true) => {
            "If rates have been below the bound, give a lower --lower-bound. Otherwise quote that share, and not the level."
        }
        _ => "Quote that share and not the level, or raise --level.",
    };
    let mut records = forecast.out_of_sample.iter().chain([&forecast.record]);
    records.find_map(|own| own.doubt(forecast.level, overlaps, (&forecast.horizons, &forecast.targets), remedy))
}

/// The warning for a rate that is far outside the data.
fn far_outside(forecast: &Forecast, subjects: &[Subject], panel: &Panel) -> Option<Warning> {
    let (range, places) =
        (ObservedRange::of_yields(panel), Vec::from_iter((0..subjects.len()).filter(|&j| subjects[j].is_level())));
    let rates = Vec::from_iter(forecast.mean.iter().map(|row| Vec::from_iter(places.iter().map(|&j| row[j]))));
    let describe = |h: usize, k: usize| {
        format!(
            "the forecast of the {} yield {} ahead",
            forecast.targets[places[k]],
            Tenor::from_years(forecast.horizons[h])
        )
    };
    let Warning { kind, message, .. } = range.warning(&rates, range.rates(), describe)?;
    Some(Warning::new(kind, format!("{message} `--preset forecast` gives a fit that stays near them.")))
}

impl Fit {
    /// Forecasts the yields of `maturities` at `horizons`, both in years, with intervals of probability `level`.
    pub fn forecast(&self, panel: &Panel, horizons: &[f64], maturities: &[f64], level: f64) -> Result<Forecast> {
        maturities.chunks(1).try_for_each(check_maturities)?;
        ForecastOptions { horizons: horizons.to_vec(), level, ..ForecastOptions::default() }.of_subjects(
            self,
            panel,
            (&Vec::from_iter(maturities.iter().copied().map(Subject::of_yield)), true),
            &Monitor::default(),
        )
    }
}
