//! `hjmkit study`, and the flags of every long run.

use std::path::{Path, PathBuf};

use hjmkit::estimate::LowerBound;
use hjmkit::study::{Dataset, Plan, PlanChanges, Runner};
use hjmkit::{Error, Result};

use super::data::ReadArgs;
use super::endings::promised;
use super::method::MethodArgs;
use super::output::{self, OutputArgs};
use super::progress::Progress;
use super::search::SearchArgs;

#[derive(clap::Args)]
#[command(next_help_heading = "Long runs")]
pub struct RunArgs {
    /// Save each finished fit in this folder, and resume from what is there
    #[arg(long, value_name = "FOLDER")]
    dir: Option<PathBuf>,
    /// Do only this part of the work, such as 2/9
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "dir", conflicts_with = "merge")]
    shard: Option<(usize, usize)>,
    /// Take over the finished work in these folders, and do what is left
    #[arg(long, value_name = "FOLDER", num_args = 1..)]
    merge: Vec<PathBuf>,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    text.split_once('/')
        .and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()))
        .ok_or("write two whole numbers, such as 2/9")
}

impl RunArgs {
    pub fn run<T>(&self, work: impl FnOnce(&Runner) -> T) -> T {
        let runner = self.merge.iter().fold(self.dir.iter().fold(Runner::default(), Runner::folder), Runner::merge);
        let runner = self.shard.into_iter().fold(runner, |runner, (index, count)| runner.shard(index, count));
        Progress::during(|progress| work(&runner.on_progress(move |done, total| progress.count(done, total))))
    }
}

/// Fit many models to many samples, and compare them in and out of sample
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hjmkit study us.csv de.csv --max-states 4 --split 1994-04 --dir work --report study.html\n  \
                        hjmkit study plan.toml --rolling --dir work --shard 2/9"
)]
pub struct Args {
    /// Yield files, or a TOML plan, or a plan and more files. Flags take the place of the plan's entries
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The folder of the plan's data files [default: that of the plan]
    #[arg(long, value_name = "FOLDER")]
    data_dir: Option<PathBuf>,
    /// The number of shocks, and of roots [default: 3]
    #[arg(long, value_name = "N")]
    factors: Option<usize>,
    /// Fit every block vector with up to this many states [default: three more than the factors]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    /// One more model: blocks such as 1,1,1,1, a name from `hjmkit models`, a TOML file or acm; repeat the flag for more
    #[arg(long)]
    model: Vec<String>,
    /// Leave out the VAR(4) and the VARMA(1,1)
    #[arg(long)]
    no_benchmarks: bool,
    /// The last period in sample, such as 1994-04 [default: after two thirds of the dates]
    #[arg(long, value_name = "DATE")]
    split: Option<String>,
    /// The horizons of the yield forecasts [default: 1m,3m,6m,12m]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    horizon: Vec<String>,
    /// Write an HTML report to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Save each chart as SVG in this folder
    #[arg(long, value_name = "FOLDER")]
    charts: Option<PathBuf>,
    /// Estimate each model again as the dates after the split come in
    #[arg(long, help_heading = "Re-estimation")]
    rolling: bool,
    /// On a window of this length, such as 10y [default: an expanding one]
    #[arg(long, value_name = "TIME", help_heading = "Re-estimation")]
    window: Option<String>,
    /// After this many dates [default: 1]
    #[arg(long, value_name = "N", help_heading = "Re-estimation")]
    every: Option<usize>,
    /// With a fresh search once in this many estimations, or for 0 never [default: 36]
    #[arg(long, value_name = "N", help_heading = "Re-estimation")]
    search_every: Option<usize>,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
}

fn is_plan(file: &Path) -> bool {
    promised(file) == Some("toml")
}

impl Args {
    /// The data and model files that the plan or --model name.
    pub fn inputs(&self) -> Result<Vec<PathBuf>> {
        let plan = self.plan()?;
        let folder = self.files.iter().find(|file| is_plan(file)).and_then(|file| file.parent());
        let beside_plan = |name: &String| folder.map(|folder| folder.join(name)).filter(|file| file.is_file());
        let models = plan.models.iter().map(|name| beside_plan(name).unwrap_or(name.into()));
        let bound = match &plan.method.lower_bound {
            Some(LowerBound::File(file)) => Some(beside_plan(&file.display().to_string()).unwrap_or(file.clone())),
            _ => None,
        };
        Ok(plan.data.iter().map(|dataset| plan.data_folder.join(&dataset.file)).chain(models).chain(bound).collect())
    }

    fn plan(&self) -> Result<Plan> {
        let (plans, files): (Vec<_>, Vec<_>) = self.files.iter().partition(|file| is_plan(file));
        let plan = match plans[..] {
            [] => None,
            [file] => Some(Plan::load(file)?),
            _ => {
                return Err(Error::Impossible(
                    "a study has one plan. Give one TOML file; model files go with --model.".into(),
                ));
            }
        };
        let (mut changes, search) = (PlanChanges::default(), &self.search);
        (changes.data, changes.models) = (files.into_iter().map(Dataset::new).collect(), self.model.clone());
        (changes.data_dir, changes.factors, changes.max_states) =
            (self.data_dir.clone(), self.factors, self.max_states);
        (changes.no_benchmarks, changes.split, changes.horizons) =
            (self.no_benchmarks, self.split.clone(), self.horizon.clone());
        (changes.method, changes.read) = (self.method.options(), self.read.options());
        (changes.seed, changes.starts, changes.min_root, changes.max_root) =
            (search.start.seed, search.start.starts, search.start.min_root, search.start.max_root);
        (changes.min_gap, changes.max_speed, changes.min_noise) =
            (search.start.min_gap, search.max_speed, search.min_noise);
        (changes.rolling, changes.window) = (self.rolling, self.window.clone());
        (changes.every, changes.search_every) = (self.every, self.search_every);
        Ok(changes.applied_to(plan))
    }
}

pub fn run(args: Args) -> Result<()> {
    let plan = args.plan()?;
    let study = args.run.run(|runner| plan.run(runner))?;
    study.samples.iter().for_each(|sample| output::note(format_args!("data: {}: {}", sample.name, sample.reading)));
    output::warn(&study.warnings);
    let (text, report) = (args.output.format().render(&study)?, args.report.as_deref());
    output::all([
        args.charts.iter().try_for_each(|folder| super::report::save_charts(study.page().charts(), folder)),
        args.output
            .output
            .as_deref()
            .map_or_else(|| output::print_beside(&[report], &text), |file| output::write(Some(file), &text)),
        report.map_or(Ok(()), |file| output::save(Some(file), &study.page().to_html()?)),
    ])
}
