//! `hjmkit fit`.

use std::path::PathBuf;

use clap::ValueEnum;
use hjmkit::estimate::Estimator;
use hjmkit::model::{Bounds, DiscreteModel, Errors, Family, Loadings, Observable, Roots, Sign};
use hjmkit::realization::{Form, Model};
use hjmkit::{Error, Result};

use super::data::ReadArgs;
use super::input::{MacroArgs, years};
use super::model::ModelArgs;
use super::output::Format;
use super::progress::Progress;
use super::search::SearchArgs;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Filter {
    /// From the stationary distribution
    Exact,
    /// In its steady state, from the first forward rates
    Steady,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Discrete-time models")]
struct DiscreteArgs {
    /// The pattern of the risk-neutral roots; --blocks gives any other [default: real]
    #[arg(long, value_enum)]
    roots: Option<Roots>,
    /// Which observations carry errors [default: exact for jsz, else common]
    #[arg(long, value_enum)]
    errors: Option<Errors>,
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
}

impl DiscreteArgs {
    fn model(&self, family: Family, shape: &ModelArgs) -> Result<DiscreteModel> {
        let from_blocks = shape.blocks.iter().fold(0usize, |sum, &size| sum.saturating_add(size));
        let factors = shape.factors.unwrap_or(if shape.blocks.is_empty() { 3 } else { from_blocks });
        let mut model = match family {
            Family::Companion => DiscreteModel::companion(factors),
            Family::ConditionalMean => DiscreteModel::conditional_mean(factors),
            _ => DiscreteModel::jsz(factors),
        };
        let is_exact = self.observed || !self.exact.is_empty();
        (model.blocks, model.exact) = (shape.blocks.clone(), self.exact.clone());
        model.roots = self.roots.unwrap_or(model.roots);
        model.errors = self.errors.unwrap_or(if is_exact { Errors::Exact } else { model.errors });
        model.observable = self.observable.unwrap_or(model.observable);
        model.lags = self.lags.unwrap_or(model.lags);
        model.ma_rank = self.ma_rank.unwrap_or(model.ma_rank);
        model.loadings = self.loadings.unwrap_or(model.loadings);
        model.steady_state = self.filter.map_or(model.steady_state, |filter| filter == Filter::Steady);
        (model.maturity_step, model.bias_correction, model.last_root) =
            (self.maturity_step, self.bias_correction, self.last_root);
        if self.filter.is_some() && model.errors == Errors::Exact {
            return Err(Error::Impossible("--filter needs errors on all yields. Add --errors common.".into()));
        }
        Ok(model)
    }
}

/// Estimate a model on yields by maximum likelihood
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hjmkit fit yields.csv --blocks 2,1,1 --factors 3 -o fit.json --report fit.html\n  \
                        hjmkit fit yields.csv --model nelson-siegel\n  hjmkit fit yields.csv --model jsz --lags 4"
)]
pub struct Args {
    /// Yield files, which are merged; - is standard input
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// jsz, companion, conditional-mean, a name from `hjmkit models`, or a TOML file [default: --blocks 1,1,1]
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
    #[command(flatten)]
    discrete: DiscreteArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    macros: MacroArgs,
}

impl Args {
    fn estimator(&self) -> Result<Estimator> {
        let refuse = |message: &str| Err(Error::Impossible(message.into()));
        let family = self.model.as_ref().and_then(|name| Family::from_str(name.to_str()?, true).ok());
        if let Some(family) = family.filter(|&family| family != Family::Hjm) {
            if !self.shape.volatility.is_empty()
                || !self.shape.set.is_empty()
                || self.form.is_some()
                || self.search.needs_continuous_time()
            {
                return refuse(
                    "--volatility, --set, --form, --max-speed and --min-noise apply to continuous-time models. Drop them, or drop --model.",
                );
            }
            let model = self.discrete.model(family, &self.shape)?;
            if self.search.moves_roots() && (family == Family::Companion || model.loadings == Loadings::Free) {
                return refuse(
                    "this model is not written by its roots, so --min-root, --max-root and --min-gap do not apply. Drop them.",
                );
            }
            return Ok(Estimator::discrete(&model));
        }
        if self.discrete != DiscreteArgs::default() {
            return refuse(
                "the flags under \"Discrete-time models\" in --help need --model jsz, companion or conditional-mean. In continuous \
                 time, --concentrated takes the factors as observed.",
            );
        }
        let named = self.model.as_deref().filter(|_| family.is_none());
        let model = self.shape.optional_model(named)?.map_or_else(|| Model::from_blocks(&[1, 1, 1], 3), Ok)?;
        let model = model.with_fixed(self.shape.set.iter().cloned())?;
        self.form.iter().try_for_each(|form| model.derive(form).map(drop))?;
        Ok(Estimator::hjm(&model))
    }
}

pub fn run(args: Args) -> Result<()> {
    let estimator = args.estimator()?.unspanned(args.unspanned).concentrated(args.concentrated);
    let estimator = estimator.bounds(args.search.bounds(Bounds::default())).seed(args.search.seed.unwrap_or(0));
    let estimator = args.search.starts.into_iter().fold(estimator, Estimator::starts);
    let panel = args.macros.attach(args.read.load(&args.data)?, &[])?;
    let fit = Progress::during(|progress| estimator.on_progress(move |line| progress.say(line)).fit(&panel))?;
    let html = || fit.page(&panel)?.to_html();
    let report = args.report.as_deref().map(|file| (file, &html as _));
    super::show::deliver(&fit, (args.form.as_ref(), args.format), args.output.as_deref(), report)
}
