//! `hjmkit forecast`.

use std::path::PathBuf;

use hjmkit::analysis::{Condition, ForecastOptions};
use hjmkit::data::Panel;
use hjmkit::estimate::{Fit, FitOptions};
use hjmkit::{Error, Result};

use super::draws::DrawArgs;
use super::input::{PanelArgs, SurveyErrorArgs, decimal, years};
use super::method::MethodArgs;
use super::model::ModelArgs;
use super::output::{self, OutputArgs};
use super::search::SearchArgs;

/// Forecast yields from the last date of the data, with intervals. Without a fit, one is made with --preset forecast
#[derive(clap::Args)]
#[command(
    override_usage = "hjmkit forecast [OPTIONS] [FIT] <DATA>...",
    after_help = "Examples:\n  hjmkit forecast yields.csv --horizon 3m,12m --at 2y,10y --charts charts\n  \
                  hjmkit forecast fit.json yields.csv --horizon 3m,12m --at 2y,10y,30y\n  \
    hjmkit forecast fit.json yields.csv --given \"3m@12m+=100bp\" --draws 2000"
)]
pub struct Args {
    /// Yield files, or a file from `hjmkit fit -o` and then yield files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How far ahead, such as 3m,12m
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years, default_value = "12m", allow_hyphen_values = true)]
    horizon: Vec<f64>,
    /// The maturities to forecast [default: those of the data]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years)]
    at: Vec<f64>,
    /// The probability that an interval covers
    #[arg(long, value_parser = decimal, default_value = "0.9")]
    level: f64,
    /// A condition of a scenario: a level as in 10y@12m=5% or 10y-2y@1y=0.5%, a shift from the baseline as in 3m@1m..12m/1m+=50bp, or a file with a path; repeat it for more
    #[arg(long, value_name = "CONDITION")]
    given: Vec<PathBuf>,
    /// Also save a chart, forecast.svg, in this folder; a scenario adds scenario-premia.svg
    #[arg(long, value_name = "FOLDER")]
    charts: Option<PathBuf>,
    /// Without a fit: the model, as in `hjmkit fit` [default: --blocks 1,1,1]
    #[arg(long, help_heading = "Model")]
    model: Option<PathBuf>,
    #[command(flatten)]
    shape: ModelArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    panel: PanelArgs,
    #[command(flatten)]
    surveys: SurveyErrorArgs,
    #[command(flatten)]
    draws: DrawArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    fn fit_and_data(&self) -> Result<(Fit, Panel)> {
        let mut options = FitOptions::default();
        (options.model, options.method) = (self.shape.options(self.model.as_deref()), self.method.options());
        options.survey_errors.clone_from(&self.surveys.survey_errors);
        let mut options = self.search.applied_to(options);
        let (first, data) = (&self.files[0], &self.files[1..]);
        // A pipe can be read only once, so one that stands before other files is taken for a fit.
        let is_piped = !data.is_empty() && first.exists() && !first.is_file();
        if !(is_piped || self.files.iter().any(Fit::is_file)) {
            let panel = self.panel.load_all(&self.files)?;
            let fit = super::fit::estimate(options.forecaster(&panel)?, &panel)?;
            output::note(format_args!(
                "model: {}",
                [vec![fit.model.clone()], fit.method.described()].concat().join(", ")
            ));
            return Ok((fit, panel));
        }
        let fit = Fit::load(first)?;
        options.seed *= u64::from(self.draws.draws.is_none());
        let problem = match () {
            () if data.is_empty() => {
                "a forecast starts from the last date of some data. Name a yield file after the fit."
            }
            () if options != FitOptions::default() => {
                "a saved fit has its own model and method. Leave out the fit, or the flags that choose those."
            }
            () => return self.panel.load(data, &fit).map(|panel| (fit, panel)),
        };
        Err(Error::Impossible(problem.into()))
    }
}

pub fn run(args: Args) -> Result<()> {
    let mut options = ForecastOptions::default();
    options.given = args.given.iter().map(Condition::parse_all).collect::<Result<Vec<_>>>()?.concat();
    let (fit, panel) = args.fit_and_data()?;
    (options.horizons, options.maturities, options.level) = (args.horizon, args.at, args.level);
    let (fit, saved) = args.draws.apply(fit, &panel, args.search.start.seed.unwrap_or(0))?;
    let forecast = options.run(&fit, &panel)?;
    let charts = |folder: &PathBuf| super::report::save_charts(&options.charts(&fit, &panel)?, folder);
    output::all([saved, args.output.emit_with(&forecast, &forecast.warnings), args.charts.iter().try_for_each(charts)])
}
