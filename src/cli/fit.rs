//! `hjmkit fit`.

use std::path::PathBuf;

use hjmkit::data::{Panel, Series};
use hjmkit::estimate::{DiscreteOptions, Estimator, Filter, Fit, FitOptions};
use hjmkit::model::{Loadings, Observable, Roots, Sign};
use hjmkit::realization::Form;
use hjmkit::{Error, Result};

use super::data::ReadArgs;
use super::input::{MacroArgs, SurveyErrorArgs, years};
use super::method::MethodArgs;
use super::model::ModelArgs;
use super::output::Format;
use super::progress::Progress;
use super::search::SearchArgs;

#[derive(clap::Args)]
#[command(next_help_heading = "Discrete-time models")]
struct DiscreteArgs {
    /// The pattern of the risk-neutral roots; --blocks gives any other [default: real]
    #[arg(long, value_enum)]
    roots: Option<Roots>,
    /// The yields that are priced exactly, in place of principal components
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years)]
    exact: Vec<f64>,
    /// Take the factors as observed: the same as --errors exact
    #[arg(long, conflicts_with_all = ["errors", "filter"])]
    observed: bool,
    /// What carries the errors [default: yields for jsz, log-prices for companion, forwards for conditional-mean]
    #[arg(long, value_enum)]
    observable: Option<Observable>,
    /// The order of the autoregression [default: 1]
    #[arg(long, value_name = "P")]
    lags: Option<usize>,
    /// The rank of the moving average; as many as the factors is a VARMA(1,1) [default: 0, but full for conditional-mean]
    #[arg(long, value_name = "N")]
    ma_rank: Option<usize>,
    /// How a conditional-mean model gets its loadings [default: free]
    #[arg(long, value_enum)]
    loadings: Option<Loadings>,
    /// How the Kalman filter starts [default: steady for companion, else exact]
    #[arg(long, value_enum)]
    filter: Option<Filter>,
    /// The period of the short rate [default: the time step, but for companion the spacing of the maturities]
    #[arg(long, value_name = "TIME", value_parser = years)]
    maturity_step: Option<f64>,
    /// Correct the autoregression for its small-sample bias (Bauer, Rudebusch and Wu 2012)
    #[arg(long)]
    bias_correction: bool,
    /// For companion: seek the maximum only where the least risk-neutral eigenvalue has this sign
    #[arg(long, value_enum)]
    last_root: Option<Sign>,
    /// For acm: replace the one-month yield before 1982 by its fit on the funds rate in this file, as the New York Fed does
    #[arg(long, value_name = "FILE")]
    funds_rate: Option<PathBuf>,
}

impl DiscreteArgs {
    fn options(&self) -> DiscreteOptions {
        let mut options = DiscreteOptions::default();
        (options.roots, options.exact, options.observed) = (self.roots, self.exact.clone(), self.observed);
        (options.observable, options.lags, options.ma_rank) = (self.observable, self.lags, self.ma_rank);
        (options.loadings, options.filter, options.maturity_step) = (self.loadings, self.filter, self.maturity_step);
        (options.bias_correction, options.last_root) = (self.bias_correction, self.last_root);
        options
    }
}

/// Estimate a model on yields by maximum likelihood
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hjmkit fit yields.csv --blocks 2,1,1 --factors 3 -o fit.json --report fit.html\n  \
                        hjmkit fit yields.csv --model nelson-siegel\n  hjmkit fit yields.csv --model jsz --lags 4\n  \
                        hjmkit fit yields.csv --lower-bound 0.25%"
)]
pub struct Args {
    /// Yield files, which are merged; - is standard input
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// jsz, companion, conditional-mean, acm, a name from `hjmkit models`, or a TOML file [default: --blocks 1,1,1]
    #[arg(long)]
    model: Option<PathBuf>,
    /// Save the fit in this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write an HTML report to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// How to print the summary
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Also show the matrices in this form, such as companion
    #[arg(long)]
    form: Option<Form>,
    #[command(flatten)]
    shape: ModelArgs,
    /// Add this many unspanned states, which average the history of the principal components
    #[arg(long, value_name = "N", default_value_t = 0)]
    unspanned: usize,
    /// Stop after the first step: a Markov model whose principal components are observed
    #[arg(long)]
    concentrated: bool,
    /// Add this many posterior draws, such as 2000, which forecasts and premia of the saved fit then use
    #[arg(long, value_name = "N")]
    draws: Option<usize>,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    discrete: DiscreteArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    macros: MacroArgs,
    #[command(flatten)]
    surveys: SurveyErrorArgs,
}

impl Args {
    fn options(&self) -> FitOptions {
        let mut options = FitOptions::default();
        (options.model, options.method) = (self.shape.options(self.model.as_deref()), self.method.options());
        (options.discrete, options.unspanned, options.concentrated) =
            (self.discrete.options(), self.unspanned, self.concentrated);
        options.survey_errors.clone_from(&self.surveys.survey_errors);
        self.search.applied_to(options)
    }
}

/// Fits with a line of progress.
pub fn estimate(estimator: Estimator, panel: &Panel) -> Result<Fit> {
    estimator.notice(panel).iter().for_each(|notice| super::output::note(format_args!("note: {notice}")));
    Progress::monitoring(|monitor| estimator.monitor(monitor).fit(panel))
}

pub fn run(args: Args) -> Result<()> {
    let (options, only_continuous) =
        (args.options(), "--form applies to continuous-time models. Drop it, or drop --model.");
    let estimator = options.estimator()?;
    if let Some(form) = &args.form {
        options.continuous_model()?.ok_or(Error::Impossible(only_continuous.into()))?.derive(form)?;
    }
    let mut panel = args.macros.attach(args.read.load(&args.data)?, None)?;
    if let Some(file) = &args.discrete.funds_rate {
        panel = panel.with_funds_rate(&Series::read(file, &[])?)?;
    }
    let fit = estimate(estimator, &panel)?;
    // If the sampler fails, the fit is still delivered.
    let (fit, sampled) = match super::draws::drawn(fit.clone(), &panel, args.draws, options.seed) {
        Ok(fit) => (fit, Ok(())),
        Err(error) => (fit, Err(error)),
    };
    let html = || fit.page(&panel)?.to_html();
    let report = args.report.as_deref().map(|file| (file, &html as _));
    let delivered = super::show::deliver(&fit, (args.form.as_ref(), args.format), args.output.as_deref(), report);
    super::output::all([sampled, delivered])
}
