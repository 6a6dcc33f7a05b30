//! `hjmkit forecast` and `premia`.

use std::path::PathBuf;
use std::sync::Arc;

use super::kinds::*;
use super::reading::{or_else, to_observe};
use super::run::{Run, Work};
use super::{Answer, DataOptions, DrawOptions, Estimation, FitAndData, Input, Output};
use crate::analysis::{
    Condition, ForecastOptions, Horizon, PremiaOptions, ResponseOptions, Responses, Span, Target, When,
};
use crate::data::{Date, Frequency, Panel, warnings};
use crate::error::{Result, refuse};
use crate::estimate::{Centre, Fit, FitOptions, Specification};

options! {
    /// Forecast yields from the last date of the data, with intervals. Without a fit, one is made with --preset forecast
    struct ForecastRequest {
        /// Yield files, or a file from `hjmkit fit -o` and then yield files
        files: Vec<Input> = input("FILE").positional().required(),
        /// How far ahead: lengths of time such as 3m,12m, dates such as 2027-12 or 2027Q4, or ranges such as 3m..2y/3m [default: 12m]
        horizon: Vec<Horizon> = horizons().list(),
        /// What to forecast: yields such as 10y, forward rates such as 5y:10y, spreads such as 10y-2y, short-rate, parts such as premium:10y or expected:10y, macro series, or with a real curve inflation:1y, real:10y, breakeven:10y and their parts [default: the yields of the data]
        at: Vec<Target> = timed().list(),
        /// The probability that an interval covers, or several for a graded fan [default: 0.9]
        level: Vec<f64> = rate().list(),
        /// A condition of a scenario: a level as in 10y@12m=5% or 10y-2y@1y=0.5%, a shift from the baseline as in 3m@1m..12m/1m+=50bp, or a file with a path; repeat it for more
        given: Vec<PathBuf> = path("CONDITION"),
        output: Output = Group,
        /// Also save a chart, forecast.svg, in this folder; each further macro series has its own, and a scenario adds scenario-premia.svg
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
        estimation: Estimation = Group,
        options: DataOptions = Group,
        draws: DrawOptions = Group,
        // Without help, it is no flag. It keeps the charts in the outcome.
        keep_charts: bool = switch(),
    }
}

impl ForecastRequest {
    /// `options` with the horizons in years from the last date of `panel`. A date counts in whole steps.
    fn at_horizons(&self, options: &ForecastOptions, panel: &Panel, step: Frequency) -> Result<ForecastOptions> {
        let asked = self.horizon.iter().map(|own| own.in_steps(panel, step)).collect::<Result<Vec<_>>>()?;
        Ok(ForecastOptions { horizons: or_else(&asked, &options.horizons), ..options.clone() })
    }

    fn fit_and_data(&self, run: &mut Run, forecast: &ForecastOptions) -> Result<(Arc<Fit>, Panel)> {
        let (mut options, first, data) = (self.estimation.options(), &self.files[0], &self.files[1..]);
        // A pipe can be read only once, so one that stands before other files is taken for a fit.
        let is_piped = !data.is_empty() && first.path().is_some_and(|file| file.exists() && !file.is_file());
        if !(is_piped || self.files.iter().any(Input::is_fit)) {
            let (fit, panel) = self.estimation.fit(run, (&self.files, &self.options), |panel, macros| {
                let estimator = options.forecaster(panel)?;
                let is_discrete = matches!(estimator.specification, Specification::Discrete(_));
                // A held value may be one of a step, as lags are.
                let is_free = self.options.read.frequency.is_none()
                    && !matches!(estimator.specification, Specification::Acm(_))
                    && !(is_discrete && (options.discrete.lags.is_some() || options.discrete.maturity_step.is_some()))
                    && !estimator.method.held.iter().any(|held| is_discrete || held.0.starts_with("error_"));
                let step = if is_discrete && is_free { Frequency::Monthly } else { panel.frequency() };
                let forecast = self.at_horizons(forecast, panel, step)?;
                Ok((estimator, is_free.then(|| forecast.estimation_sample(panel, macros, is_discrete)).flatten()))
            })?;
            run.note(format!("model: {}", fit.described()));
            return Ok((fit.into(), panel));
        }
        let fit = self.options.later(run, first.fit()?, options.method.lower_bound.take().as_ref())?;
        if options.method.centre.take().or(fit.method.centre) != Some(Centre::Pooled) {
            run.idle("momentum", "the centre is the model's");
        }
        (options.method.intervals, options.method.momentum) = (None, None);
        options.seed *= u64::from(self.draws.draws.is_none());
        if options != FitOptions::default() || self.estimation.funds_rate.is_some() {
            refuse!(
                "a saved fit has its own model, method and seed. Leave out the fit, or the options that choose those."
            );
        }
        let mut idle = Estimation::default();
        let names = Vec::from_iter(
            idle.settings()
                .into_iter()
                .map(|own| own.info.name)
                .filter(|name| !["lower-bound", "intervals", "centre", "momentum"].contains(&&**name))
                .filter(|name| name != "seed" || self.draws.draws.unwrap_or(0) == 0),
        );
        run.idle(&names.join(" "), "the fit is made already");
        self.options.for_fit(run, data, &fit).map(|panel| (fit, panel))
    }
}

impl Work for ForecastRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        run.require("save-draws", "draws")?;
        let (usual, mut given) = (ForecastOptions::default(), Vec::new());
        for text in &self.given {
            let (conditions, account) = Condition::given(text, &self.options.read.beside())?;
            given.extend(conditions);
            run.warn(warnings(account.doubts));
        }
        let options = ForecastOptions {
            targets: self.at.clone(),
            level: self.level.first().copied().unwrap_or(usual.level),
            more_levels: self.level.iter().skip(1).copied().collect(),
            intervals: self.estimation.method.intervals,
            centre: self.estimation.method.centre,
            momentum: self.estimation.method.momentum,
            given,
            ..usual
        };
        let (fit, panel) = self.fit_and_data(run, &options)?;
        let is_monthly = fit.system()?.process.period.is_some_and(|period| period > Frequency::Monthly.step() - 1e-9);
        let step = if is_monthly { Frequency::Monthly } else { panel.frequency() };
        let options = self.at_horizons(&options, &panel, step)?;
        let fit = self.draws.apply(run, fit, &panel, self.estimation.search.start.seed)?;
        let mut forecast = options.run_with(&fit, &panel, &run.monitor)?;
        // Trading days are counted without a calendar, so a date that was asked for is shown as it was given.
        for (shown, Horizon(when)) in forecast.dates.iter_mut().zip(&self.horizon) {
            if let (When::Date(date), true) = (when, shown.is_none() || step.step() < Frequency::Monthly.step()) {
                *shown = Some(*date);
            }
        }
        let monitor = run.monitor.clone();
        run.afterwards = Some(Box::new(move |run| run.save_charts(|| options.charts_with(&fit, &panel, &monitor))));
        Ok(Answer::Forecast(forecast))
    }
}

options! {
    /// Split yields into expected short rates, term premium and convexity; or give expected returns or impulse responses
    struct PremiaRequest {
        /// Yields such as 10y, and forward rates such as 5y:10y [default: the longest maturity of the data]
        at: Vec<Span> = timed().list(),
        /// Add confidence bands from this many simulated samples, each fitted again
        bootstrap: Option<usize> = count().named("DRAWS"),
        /// The probability between the bands [default: 0.9]
        level: Option<f64> = rate().named("LEVEL"),
        /// The seed of the bootstrap or of the draws [default: 0]
        seed: Option<u64> = count(),
        /// From this date on, give what each date's own data would have said, and the later revisions
        real_time: Option<Date> = day(false),
        /// Give the expected excess returns of bonds that are held this long
        holding: Option<f64> = time(),
        /// Give impulse responses and variance decompositions
        responses: bool = switch(),
        /// The horizons of the responses, or ranges such as 0m..5y/6m [default: 0y,1y,2y,5y,10y]
        horizon: Vec<Horizon> = horizons().list(),
        /// The first shocks in their order: macro series, level, slope, curvature, or rates such as 3m; policy=3m names one [default: the principal components, then the macro series]
        shocks: Vec<String> = text("").list(),
        input: FitAndData = Group,
        draws: DrawOptions = Group,
        output: Output = Group,
        /// Also save a chart, term-premium.svg, or those of the responses, in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
        // Without help, it is no flag. It keeps the charts in the outcome.
        keep_charts: bool = switch(),
    }
}

impl PremiaRequest {
    fn horizons_of_responses(&self) -> Result<Vec<f64>> {
        let years = |own: &Horizon| match own.0 {
            When::Horizon(years) => Ok(years),
            When::Date(_) => refuse!(
                "--horizon: a response counts from its shock, and has no dates. Give lengths of time such as 12m."
            ),
        };
        Ok(or_else(&self.horizon.iter().map(years).collect::<Result<Vec<_>>>()?, &Responses::HORIZONS))
    }
}

impl Work for PremiaRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        run.exclude("holding", "responses bootstrap draws save-draws charts real-time")?;
        run.exclude("real-time", "responses bootstrap draws save-draws level seed")?;
        run.exclude("bootstrap", "draws save-draws")?;
        run.require("save-draws", "draws")?;
        run.require("horizon", "responses").and(run.require("shocks", "responses"))?;
        let ends = if self.responses || self.holding.is_some() { Vec::new() } else { to_observe(&self.at) };
        let ((fit, (panel, market)), usual) = (self.input.open_with(run, &ends)?, PremiaOptions::default());
        let is_drawn = self.bootstrap.or(self.draws.draws).is_some();
        let is_idle = !is_drawn && (self.seed.is_some() || self.level.is_some() && fit.posterior.is_none());
        if is_idle && !self.responses && self.holding.is_none() {
            refuse!("--level and --seed are those of bands. Add --draws or --bootstrap.");
        }
        if self.holding.is_some() || self.draws.draws == Some(0) || is_idle && fit.posterior.is_none() {
            run.idle("level seed", "this result has no bands");
        } else if is_idle {
            run.idle("seed", "the fit has its draws already");
        }
        let (spans, bootstrap, level, seed) =
            (self.at.clone(), self.bootstrap, self.level.unwrap_or(usual.level), self.seed.unwrap_or(0));
        if self.responses {
            let options = ResponseOptions {
                horizons: self.horizons_of_responses()?,
                spans,
                shocks: self.shocks.clone(),
                bootstrap,
                level,
                seed,
            };
            if is_drawn {
                // What is refused is refused before any draw is made.
                ResponseOptions { bootstrap: None, ..options.clone() }.run(
                    &fit.without_draws(),
                    &panel,
                    &run.monitor,
                )?;
            }
            let responses = options.run(&*self.draws.apply(run, fit, &panel, self.seed)?, &panel, &run.monitor)?;
            run.save_charts(|| Ok(responses.charts()));
            return Ok(Answer::Responses(responses));
        }
        let options = PremiaOptions { spans, bootstrap, level, seed };
        if let Some(holding) = self.holding {
            return fit.excess_returns(&panel, &options.bonds(&panel)?, holding).map(Answer::Returns);
        }
        let premia = match self.real_time {
            Some(from) => options.in_real_time(&fit, &panel, from, &run.monitor)?,
            None => options.run(&*self.draws.apply(run, fit, &panel, self.seed)?, &panel, &run.monitor)?,
        };
        run.save_charts(|| Ok(vec![premia.chart()]));
        Ok(Answer::Premia(premia.observing(&market)))
    }
}
