//! The long runs: `hjmkit study` and `monte-carlo`.

use std::path::PathBuf;
use std::time::Instant;

use super::kinds::*;
use super::reading::{needed, or_else};
use super::run::{Run, Work};
use super::setting::Kind;
use super::{Answer, Format, Input, Output, SearchOptions, StartOptions, Value};
use crate::data::ReadOptions;
use crate::error::{Result, refuse};
use crate::estimate::{Fit, MethodOptions};
use crate::study::{Dataset, MonteCarlo, Plan, PlanChanges, Runner};

/// As `2/9`, or as two numbers.
fn shard() -> Kind<(usize, usize)> {
    let parse = |values: Vec<Value>| {
        let text = values.iter().map(Value::text).collect::<Result<Vec<_>>>()?.join("/");
        match text.split_once('/').and_then(|(i, n)| i.parse().ok().zip(n.parse().ok())) {
            None if !values.is_empty() => {
                refuse!("{text:?} is no part of the work. Write two whole numbers, such as 2/9.")
            }
            both => Ok(Vec::from_iter(both)),
        }
    };
    Kind { parse: Box::new(parse), ..each("I/N", |_| Ok((0, 0))) }
}

options! {
    /// Where a long run keeps its work.
    struct LongRun "Long runs" {
        /// Save each finished fit in this folder, and resume from what is there
        dir: Option<PathBuf> = path("FOLDER"),
        /// Do only this part of the work, such as 2/9
        shard: Option<(usize, usize)> = shard(),
        /// Take over the finished work in these folders, and do what is left
        merge: Vec<PathBuf> = path("FOLDER"),
    }
}

impl LongRun {
    fn runner(&self, run: &Run) -> Result<Runner> {
        run.exclude("shard", "merge")?;
        let runner = self.merge.iter().fold(self.dir.iter().fold(Runner::default(), Runner::folder), Runner::merge);
        let runner = self.shard.into_iter().fold(runner, |runner, (index, count)| runner.shard(index, count));
        let (asked, told, started) = (run.monitor.clone(), run.monitor.clone(), Instant::now());
        Ok(runner.cancel_when(move || asked.check().is_err()).on_progress(move |done, total| {
            told.report(&crate::monitor::estimate(done, total, started));
        }))
    }
}

options! {
    /// Fit many models to many samples, and compare them in and out of sample
    struct StudyRequest {
        /// Yield files, or a TOML plan, or a plan and more files. Flags take the place of the plan's entries
        files: Vec<Input> = input("FILE").positional().required(),
        /// The folder of the plan's data files [default: that of the plan]
        data_dir: Option<PathBuf> = path("FOLDER"),
        /// The number of shocks, and of roots [default: 3]
        factors: Option<usize> = count(),
        /// Fit every block vector with up to this many states [default: three more than the factors]
        max_states: Option<usize> = count(),
        /// One more model: blocks such as 1,1,1,1, a name from `hjmkit models`, a TOML file or acm; repeat the flag for more
        model: Vec<String> = text("MODEL"),
        /// Leave out the VAR(4) and the VARMA(1,1)
        no_benchmarks: bool = switch(),
        /// The last period in sample, such as 1994-04 [default: after two thirds of the dates]
        split: Option<String> = text("DATE"),
        /// The horizons of the yield forecasts [default: 1m,3m,6m,12m]
        horizon: Vec<String> = time_text().list(),
        /// Estimate each model again as the dates after the split come in
        rolling: bool = switch().under("Re-estimation"),
        /// On a window of this length, such as 10y [default: an expanding one]
        window: Option<String> = time_text().under("Re-estimation"),
        /// After this many dates [default: 1]
        every: Option<usize> = count().under("Re-estimation"),
        /// With a fresh search once in this many estimations, or for 0 never [default: 36]
        search_every: Option<usize> = count().under("Re-estimation"),
        /// A file of survey forecasts, which every model but acm observes; repeat it for more
        survey: Vec<Input> = input("FILE").under("Surveys"),
        /// The columns of the surveys to use. The default is all like 3m@12m, and TBILL4, TBILL6 and BILL10
        survey_columns: Vec<String> = text("").list().under("Surveys"),
        /// The standard deviation of their errors, such as 0.75%: one for all, or one for each [default: estimated]
        survey_errors: Vec<f64> = rate().list().under("Surveys"),
        work: LongRun = Group,
        method: MethodOptions = Group,
        search: SearchOptions = Group,
        read: ReadOptions = Group,
        output: Output = Group,
        /// Write an HTML report to this file
        report: Option<PathBuf> = path("FILE").under("Output"),
        /// Save each chart as SVG in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
    }
}

fn is_plan(input: &Input) -> bool {
    input.path().is_some_and(|file| Format::of_file(file, &[Format::Toml]).is_some())
}

impl StudyRequest {
    /// The plan with these options, and with these samples added.
    fn plan(&self, data: Vec<Dataset>) -> Result<Plan> {
        let plan = match Vec::from_iter(self.files.iter().filter(|own| is_plan(own)).filter_map(Input::path))[..] {
            [] => None,
            [file] => Some(Plan::load(file)?),
            _ => refuse!("a study has one plan. Give one TOML file; model files go with --model."),
        };
        let StudyRequest { factors, max_states, no_benchmarks, rolling, every, search_every, .. } = *self;
        let SearchOptions { start: StartOptions { seed, starts, min_root, max_root, min_gap }, max_speed, min_noise } =
            self.search;
        let StudyRequest { model: models, data_dir, split, horizon: horizons, method, read, window, .. } = self.clone();
        #[rustfmt::skip]
        let changes = PlanChanges {
            data, models, data_dir, factors, max_states, no_benchmarks, split, horizons, seed, starts, method, read,
            min_root, max_root, min_gap, max_speed, min_noise, rolling, window, every, search_every,
        };
        Ok(changes.applied_to(plan))
    }
}

impl Work for StudyRequest {
    fn indirect_inputs(&self) -> Result<Vec<PathBuf>> {
        let files = self.files.iter().filter(|own| !is_plan(own)).filter_map(Input::path);
        Ok(self.plan(files.map(Dataset::new).collect())?.files())
    }

    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let read = |name: &str, all: &[Input]| Ok(Dataset::of_reading(name, Input::yields(all, &self.read)?));
        let dataset = |own: &Input| match own {
            Input::File(file) => Ok(Dataset::new(file)),
            Input::Sample(name, all) => read(name, all),
            _ => read("yields", std::slice::from_ref(own)),
        };
        let mut plan = self.plan(self.files.iter().filter(|own| !is_plan(own)).map(dataset).collect::<Result<_>>()?)?;
        if !self.survey.is_empty() && plan.data.len() > 1 {
            refuse!(
                "--survey is of one market, and this study has several samples. Give each its own `survey` in a plan."
            );
        }
        for own in &mut plan.data {
            if !self.survey.is_empty() {
                (own.survey, own.survey_tables) = (Vec::new(), Input::surveys(&self.survey, &self.read)?);
            }
            own.survey_columns = or_else(&self.survey_columns, &own.survey_columns);
            own.survey_errors = or_else(&self.survey_errors, &own.survey_errors);
        }
        if !self.files.iter().any(is_plan) {
            run.idle("data-dir", "it is for the files of a plan");
        }
        let study = plan.run(&self.work.runner(run)?)?;
        study.samples.iter().for_each(|sample| run.note(format!("data: {}: {}", sample.name, sample.reading)));
        let has_memory = |fit: &Fit| fit.historical_roots.len() > plan.factors;
        if !study.samples.iter().flat_map(|own| &own.models).flat_map(|own| &own.fit).any(has_memory) {
            run.idle("short-memory", "no model has history states");
        }
        Ok(Answer::Study(study))
    }
}

options! {
    /// Compare the forecasts of the Kalman filter, observed factors and the random walk on panels drawn from a fit
    struct MonteCarloRequest {
        /// A file from `hjmkit fit -o`
        fit: Option<Input> = input("FIT").positional().required(),
        /// The number of panels [default: 300]
        panels: Option<usize> = count(),
        /// The dates of each on which the model is estimated [default: as many as the fit had]
        dates: Option<usize> = count(),
        /// How far ahead [default: 1m,3m,6m,1y,2y,3y,4y,5y]
        horizon: Vec<f64> = time().list(),
        /// The seed [default: 0]
        seed: Option<u64> = count(),
        work: LongRun = Group,
        output: Output = Group,
    }
}

impl Work for MonteCarloRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let (panels, seed) = (self.panels.unwrap_or(MonteCarlo::default().panels), self.seed.unwrap_or(0));
        let study = MonteCarlo { panels, dates: self.dates, horizons: self.horizon.clone(), seed };
        study.run(&*needed(&self.fit)?.fit()?, &self.work.runner(run)?).map(Answer::MonteCarlo)
    }
}
