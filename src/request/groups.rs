//! The options that several commands share: the model, the method, the search and the draws.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::kinds::*;
use super::run::Run;
use super::{DataOptions, FittedData, Input};
use crate::Remark;
use crate::data::{Panel, Series, thinned, warnings};
use crate::error::Result;
use crate::estimate::{DiscreteOptions, Estimator, Filter, Fit, FitOptions, MethodOptions, Parameters, Specification};
use crate::model::{Bounds, Family, FilterStart, Loadings, Observable};
use crate::realization::ModelOptions;

options! {
    impl ModelOptions "Model" {
        /// The number of states of each root, such as 2,1,1
        blocks = count().list(),
        /// The number of shocks [default: one for each block, or 5 for acm]
        factors = count(),
        /// One factor's volatility in the maturity x, such as "(a + b*x)*exp(-k*x)"; repeat it for each factor
        volatility = expression(),
        /// One stochastic differential equation, such as "dr = kappa*(theta - r)*dt + sigma*dW"; repeat it for each state, correlation and r
sde = text("EQUATION"),
/// The text of a model file, in place of its name
definition = text("TOML"),
/// Hold a parameter at a number, such as k1=0.05 or, in a fit, "lambda2[*,1]=0"; repeat the flag, or separate with commas
        set = assignments(),
    }
}

impl ModelOptions {
    /// The model that these options give, or else `name`, which is in the catalogue or a file.
    pub(super) fn or_named(&self, name: Option<&Path>) -> ModelOptions {
        ModelOptions { name: name.map(Path::to_path_buf).or(self.name.clone()), ..self.clone() }
    }
}

options! {
    impl MethodOptions "Errors and dynamics" {
        /// A set of the next options; any that is given overrides it
        preset = choice("PRESET"),
        /// The measurement errors [default: exact for jsz, else common]
        errors = choice("ERRORS"),
        /// Shrink the historical dynamics towards the random walk, as if G times as many dates had shown one
        shrink = number("G"),
        /// Give the level of yields a unit root; =false takes it out of a preset
        unit_root = toggle(),
        /// Make each history state decay by at least 1 a year; =false takes that out of a preset
        short_memory = toggle(),
        /// Take the model's intervals, scaled by the surprises of the last few years, or with =false unscaled
        recent_volatility = toggle(),
        /// The width of the intervals of forecasts [default: calibrated with the preset, else model]
        intervals = choice("INTERVALS"),
        /// The mean of forecasts [default: pooled with the preset, else model]
        centre = choice("CENTRE"),
        /// Give a pooled centre momentum; =false suits monthly averages [default: unless the data look like those]
        momentum = toggle(),
        /// A floor under the short rate: a rate such as 0.25%, `estimate`, or a file of dates and rates in percent
        lower_bound = lower_bound().under("Lower bound"),
        /// Estimate a constant spread over the bound of that file
        bound_spread = toggle().under("Lower bound"),
        /// The Kalman filter that goes with it, or with bond prices [default: iterated]
        bound_filter = choice("FILTER").under("Lower bound"),
        /// Where the maximum is sought [default: multistart]
        search = choice("SEARCH").under("Search"),
    }
}

options! {
    /// The starts of a search, and the bounds on the risk-neutral roots.
    struct StartOptions "Search" {
        /// The seed of the random starts [default: 0]
        seed: Option<u64> = count(),
        /// The number of starts [default: more while they gain]
        starts: Option<usize> = count(),
        /// The least risk-neutral root, per year; a negative one is explosive [default: 0]
        min_root: Option<f64> = number("K"),
        /// The greatest risk-neutral root, per year [default: 30]
        max_root: Option<f64> = number("K"),
        /// The least distance between two roots [default: 0.0001]
        min_gap: Option<f64> = number("K"),
    }
}

impl StartOptions {
    pub(super) fn bounds(&self) -> Bounds {
        let usual = Bounds::default();
        let (min_root, max_root) = (self.min_root.unwrap_or(usual.min_root), self.max_root.unwrap_or(usual.max_root));
        Bounds { min_root, max_root, min_gap: self.min_gap.unwrap_or(usual.min_gap), ..usual }
    }
}

options! {
    /// Those, and the bounds that only an estimation has.
    struct SearchOptions "Search" {
        start: StartOptions = Group,
        /// The greatest modulus of a historical root, per year [default: 10 a time step, and 12 beside persistent errors]
        max_speed: Option<f64> = number("K"),
        /// The least standard deviation of the measurement errors, in basis points [default: 0.01, and 1 beside persistent errors]
        min_noise: Option<f64> = number("BP"),
    }
}

options! {
    impl DiscreteOptions "Discrete-time models" {
        /// The rates that carry the errors; par fits par yields or swap rates as they are quoted, with any model, and yields fits the smoothed curve of bond prices [default: the data, but log-prices for companion and forwards for conditional-mean]
        observable = choice("OBSERVABLE").under("Errors and dynamics"),
        /// The pattern of the risk-neutral roots; --blocks gives any other [default: real]
        roots = choice("ROOTS"),
        /// The yields that are priced exactly, in place of principal components
        exact = time().list(),
        /// Take the factors as observed: the same as --errors exact
        observed = switch(),
        /// The order of the autoregression [default: 1]
        lags = count().named("P"),
        /// The rank of the moving average; as many as the factors is a VARMA(1,1) [default: 0, but full for conditional-mean]
        ma_rank = count(),
        /// How a conditional-mean model gets its loadings [default: free]
        loadings = choice("LOADINGS"),
        /// How the Kalman filter starts [default: steady for companion, else exact]
        filter = choice("FILTER"),
        /// The period of the short rate [default: the time step, but for companion on zero yields the spacing of the maturities]
        maturity_step = time(),
        /// Correct the autoregression for its small-sample bias (Bauer, Rudebusch and Wu 2012)
        bias_correction = switch(),
        /// For companion: seek the maximum only where the least risk-neutral eigenvalue has this sign
        last_root = choice("SIGN"),
    }
}

options! {
    /// All that chooses a new fit.
    struct Estimation {
        /// jsz, companion, conditional-mean, acm, a name from `hjmkit models`, or a TOML file [default: --blocks 1,1,1]
        model: Option<PathBuf> = path("MODEL").under("Model"),
        shape: ModelOptions = Group,
        /// Add this many unspanned states, which average the history of the principal components
        unspanned: Option<usize> = count().under("Model"),
        /// Stop after the first step: a Markov model whose principal components are observed
        concentrated: bool = switch().under("Model"),
        method: MethodOptions = Group,
        discrete: DiscreteOptions = Group,
        /// For acm: replace the one-month yield before 1982 by its fit on the funds rate in this file, as the New York Fed does
        funds_rate: Option<Input> = input("FILE").under("Discrete-time models"),
        search: SearchOptions = Group,
        /// The standard deviation of the errors of the surveys, such as 0.75%: one for all, or one for each [default: estimated]
        survey_errors: Vec<f64> = rate().list().under("Macro series and surveys"),
/// Give the real curve a premium for liquidity, which is one more state; =false takes it out [default: true]
liquidity: Option<bool> = toggle().under("Inflation"),
    }
}

impl Estimation {
    pub(super) fn options(&self) -> FitOptions {
        let SearchOptions { ref start, max_speed, min_noise } = self.search;
        FitOptions {
            model: self.shape.or_named(self.model.as_deref()),
            method: self.method.clone(),
            discrete: self.discrete.clone(),
            unspanned: self.unspanned.unwrap_or(0),
            concentrated: self.concentrated,
            survey_errors: self.survey_errors.clone(),
            liquidity: self.liquidity,
            bounds: Bounds { max_speed, min_noise, ..start.bounds() },
            seed: start.seed.unwrap_or(0),
            starts: start.starts,
        }
    }

    /// A new fit by the estimator that `choose` gives for the data, and those data. It may also give the part of
    /// them on which to estimate.
    pub(super) fn fit(
        &self,
        run: &mut Run,
        (files, data): (&[Input], &DataOptions),
        choose: impl FnOnce(&Panel, Option<&Series>) -> Result<(Estimator, Option<Panel>)>,
    ) -> Result<(Fit, Panel)> {
        let (yields, macros, mut panel) =
            data.load(run, files, (&[], &[]), self.discrete.observable == Some(Observable::Par))?;
        if let Some(funds_rate) = &self.funds_rate {
            let series = funds_rate.series(&[], &data.read)?;
            // A daily rate has spikes, and only its monthly means are used.
            series.checked(&|_| true, panel.span(1))?;
            run.warn(warnings(series.account.doubts.clone()));
            panel = panel.with_funds_rate(&series)?;
        }
        let (estimator, fewer) = choose(&panel, macros.as_ref())?;
        let (mut estimator, sample) = (estimator.monitor(run.monitor.clone()), fewer.as_ref().unwrap_or(&panel));
        if fewer.is_some() {
            let (count, step, own) = (sample.dates().len(), sample.frequency(), panel.frequency());
            run.monitor.remark(Remark::Notice(format!(
                "the model is estimated on {count} {step} dates, and then filters every date. `--frequency {own}` estimates it on all."
            )));
        }
        if let Some(bound) = &mut estimator.method.lower_bound {
            let doubts;
            (*bound, doubts) = bound.read("".as_ref(), &data.read)?;
            run.warn(doubts);
        }
        estimator.idle_options().into_iter().for_each(|(names, reason)| run.idle(names, reason));
        let is_conditional_mean =
            matches!(&estimator.specification, Specification::Discrete(own) if own.family == Family::ConditionalMean);
        if self.discrete.loadings == Some(Loadings::Joint) && !is_conditional_mean {
            run.idle("loadings", "only the conditional-mean family has other loadings");
        }
        estimator.notice(sample).into_iter().for_each(|notice| run.monitor.remark(Remark::Notice(notice)));
        // Without what its search has learned, it gives the same results as its file.
        let fit = Fit { memory: Default::default(), ..estimator.fit(sample)? };
        if self.discrete.filter == Some(Filter::Steady)
            && matches!(&fit.parameters, Parameters::Discrete(own) if own.start == FilterStart::Stationary)
        {
            run.idle("filter", "a steady start needs a state that the first rates give, which macro series, par yields or a near bound prevent");
        }
        let yields = if yields.par_yields().is_some() && fit.method.par_coupons.is_none() {
            yields.of_zero_yields()
        } else {
            yields
        };

        run.data = Some(FittedData { yields: yields.into(), summary: run.summary.clone(), macros });
        Ok((fit, panel))
    }
}

options! {
    /// Draws from the posterior of the parameters.
    struct DrawOptions "Uncertainty of the parameters" {
        /// Draw this many sets of parameters from the posterior, such as 2000; 0 leaves out those that the fit has
        draws: Option<usize> = count(),
        /// Save the fit with its draws in this file, which then needs no --draws
        save_draws: Option<PathBuf> = path("FILE"),
    }
}

impl DrawOptions {
    /// The fit with any new draws, which is saved at once.
    pub(super) fn apply(&self, run: &mut Run, fit: Arc<Fit>, panel: &Panel, seed: Option<u64>) -> Result<Arc<Fit>> {
        let Some(draws) = self.draws else { return Ok(fit) };
        let step =
            fit.sample.as_ref().map(|sample| sample.frequency).filter(|own| own.step() > panel.frequency().step());
        let fewer =
            step.zip(run.macros.as_ref()).map(|(step, macros)| thinned(panel, Some(macros), step)).transpose()?;
        let fit = fit.with_draws(fewer.as_ref().unwrap_or(panel), draws, seed.unwrap_or(0), &run.monitor)?;
        run.save("save-draws", || Ok(fit.to_json()));
        Ok(fit.into())
    }
}
