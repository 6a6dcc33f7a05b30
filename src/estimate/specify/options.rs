//! The options of `hjmkit fit` as data, and the estimator that they describe. Every front end goes through these.

use serde::{Deserialize, Serialize};

use super::estimator::Estimator;
use super::method::{Centre, Intervals, Preset, Search};
use crate::choice::choice;
use crate::data::Panel;
use crate::error::{Result, refuse};
use crate::estimate::{BoundFilter, LowerBound};
use crate::model::{Bounds, DiscreteModel, Errors, Family, Loadings, Observable, Roots, Sign};
use crate::realization::{Model, ModelOptions};

choice! {
    /// How the Kalman filter of a discrete-time model starts.
    Filter {
        /// From the stationary distribution
        Exact,
        /// In its steady state, from the first forward rates
        Steady,
    }
}

/// The options that choose a [`Method`](crate::estimate::Method). Each that is given overrides the preset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct MethodOptions {
    /// See [`Estimator::preset`].
    pub preset: Option<Preset>,
    /// See [`Estimator::errors`].
    pub errors: Option<Errors>,
    /// See [`Estimator::shrink`].
    pub shrink: Option<f64>,
    /// See [`Estimator::unit_root`].
    pub unit_root: Option<bool>,
    /// See [`Estimator::short_memory`].
    pub short_memory: Option<bool>,
    /// See [`Estimator::recent_volatility`].
    pub recent_volatility: Option<bool>,
    /// See [`Estimator::search`].
    pub search: Option<Search>,
    /// See [`Estimator::lower_bound`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<LowerBound>,
    /// See [`Estimator::bound_filter`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound_filter: Option<BoundFilter>,
    /// See [`Estimator::bound_spread`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound_spread: Option<bool>,
    /// See [`Estimator::intervals`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intervals: Option<Intervals>,
    /// See [`Estimator::centre`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub centre: Option<Centre>,
    /// See [`Estimator::momentum`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub momentum: Option<bool>,
}

impl MethodOptions {
    /// `estimator` with these options.
    pub fn apply(&self, estimator: Estimator) -> Estimator {
        let estimator = self.preset.into_iter().fold(estimator, Estimator::preset);
        let estimator = self.errors.into_iter().fold(estimator, Estimator::errors);
        let estimator = self.shrink.into_iter().fold(estimator, Estimator::shrink);
        let estimator = self.unit_root.into_iter().fold(estimator, Estimator::unit_root);
        let estimator = self.short_memory.into_iter().fold(estimator, Estimator::short_memory);
        let estimator = self.recent_volatility.into_iter().fold(estimator, Estimator::recent_volatility);
        let estimator = self.lower_bound.clone().into_iter().fold(estimator, Estimator::lower_bound);
        let estimator = self.bound_filter.into_iter().fold(estimator, Estimator::bound_filter);
        let estimator = self.bound_spread.into_iter().fold(estimator, Estimator::bound_spread);
        let estimator = self.intervals.into_iter().fold(estimator, Estimator::intervals);
        let estimator = self.centre.into_iter().fold(estimator, Estimator::centre);
        let estimator = self.momentum.into_iter().fold(estimator, Estimator::momentum);
        self.search.into_iter().fold(estimator, Estimator::search)
    }

    /// These options, and those of `other` that these leave open.
    pub fn or(&self, other: &MethodOptions) -> MethodOptions {
        MethodOptions {
            preset: self.preset.or(other.preset),
            errors: self.errors.or(other.errors),
            shrink: self.shrink.or(other.shrink),
            unit_root: self.unit_root.or(other.unit_root),
            short_memory: self.short_memory.or(other.short_memory),
            recent_volatility: self.recent_volatility.or(other.recent_volatility),
            search: self.search.or(other.search),
            lower_bound: self.lower_bound.clone().or(other.lower_bound.clone()),
            bound_filter: self.bound_filter.or(other.bound_filter),
            bound_spread: self.bound_spread.or(other.bound_spread),
            intervals: self.intervals.or(other.intervals),
            centre: self.centre.or(other.centre),
            momentum: self.momentum.or(other.momentum),
        }
    }
}

/// Where a discrete-time model departs from the defaults of its family. [`DiscreteModel`] describes each.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct DiscreteOptions {
    /// The pattern of the risk-neutral roots.
    pub roots: Option<Roots>,
    /// The maturities that are priced exactly, in years.
    pub exact: Vec<f64>,
    /// Whether the factors are taken as observed, which is [`Errors::Exact`].
    pub observed: bool,
    /// What carries the errors.
    pub observable: Option<Observable>,
    /// The order of the autoregression.
    pub lags: Option<usize>,
    /// The rank of the moving average.
    pub ma_rank: Option<usize>,
    /// How the loadings are estimated.
    pub loadings: Option<Loadings>,
    /// How the filter starts.
    pub filter: Option<Filter>,
    /// The period of the short rate in years.
    pub maturity_step: Option<f64>,
    /// Whether the autoregression is corrected for its bias.
    pub bias_correction: bool,
    /// The side on which a companion model's maximum is sought.
    pub last_root: Option<Sign>,
}

/// All that `hjmkit fit` takes, but for the data. Start from the default, and change the fields that differ.
///
/// ```
/// use hjmkit::{data::Panel, estimate::FitOptions};
/// let mut options = FitOptions::default();
/// options.model.name = Some("jsz".into());
/// options.model.set = vec![("transition[1,3]".into(), 0.0)];
/// let fit = options.estimator()?.fit(&Panel::read("examples/data/us_mcculloch_kwon.csv")?)?;
/// assert_eq!(fit.criteria.as_ref().map(|criteria| criteria.parameters), Some(22));
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct FitOptions {
    /// The model, which may also be the name of a discrete-time family. The default is the blocks 1,1,1.
    pub model: ModelOptions,
    /// The errors, the prior and the restrictions of the dynamics.
    pub method: MethodOptions,
    /// The options of the discrete-time families.
    pub discrete: DiscreteOptions,
    /// See [`Estimator::unspanned`].
    pub unspanned: usize,
    /// See [`Estimator::concentrated`].
    pub concentrated: bool,
    /// See [`Estimator::survey_errors`].
    pub survey_errors: Vec<f64>,
    /// See [`Estimator::liquidity`].
    pub liquidity: Option<bool>,
    /// See [`Estimator::bounds`].
    pub bounds: Bounds,
    /// See [`Estimator::seed`].
    pub seed: u64,
    /// See [`Estimator::starts`].
    pub starts: Option<usize>,
}

impl FitOptions {
    fn family(&self) -> Option<Family> {
        serde_json::from_value(self.model.name.as_ref()?.to_str()?.to_lowercase().into()).ok()
    }

    fn discrete_model(&self, family: Family) -> Result<DiscreteModel> {
        let (options, ModelOptions { blocks, factors, .. }) = (&self.discrete, &self.model);
        if self.model.is_typed() {
            refuse!("--volatility applies to continuous-time models, as --sde does. Drop it, or drop --model.");
        }
        let from_blocks = blocks.iter().fold(0usize, |sum, &size| sum.saturating_add(size));
        let factors = factors.unwrap_or(if blocks.is_empty() { 3 } else { from_blocks });
        let usual = DiscreteModel::of_family(family, factors);
        let is_exact = options.observed || !options.exact.is_empty();
        let chosen = self.method.apply(Estimator::discrete(&usual)).method.errors;
        let errors = chosen.unwrap_or(if is_exact { Errors::Exact } else { usual.errors });
        if options.observed && errors != Errors::Exact {
            refuse!("--observed means `--errors exact`, and {errors} errors are asked for too. Drop one of them.");
        }
        if options.filter.is_some() && errors == Errors::Exact {
            refuse!("--filter needs errors on all yields. Add `--errors common`.");
        }
        Ok(DiscreteModel {
            roots: options.roots.unwrap_or(usual.roots),
            blocks: blocks.clone(),
            errors,
            exact: options.exact.clone(),
            observable: options.observable.unwrap_or(usual.observable),
            lags: options.lags.unwrap_or(usual.lags),
            ma_rank: options.ma_rank.unwrap_or(usual.ma_rank),
            loadings: options.loadings.unwrap_or(usual.loadings),
            steady_state: options.filter.map_or(usual.steady_state, |filter| filter == Filter::Steady),
            maturity_step: options.maturity_step,
            bias_correction: options.bias_correction,
            last_root: options.last_root,
            ..usual
        })
    }

    /// The continuous-time model before any parameter is held, or `None` for a discrete-time family.
    pub fn continuous_model(&self) -> Result<Option<Model>> {
        if self.family().is_some_and(|family| family != Family::Hjm) {
            return Ok(None);
        }
        let name = self.model.name.clone().filter(|_| self.family().is_none());
        let model = ModelOptions { name, set: Vec::new(), ..self.model.clone() }.optional_model()?;
        model.map_or_else(|| Model::from_blocks(&[1, 1, 1], 3), Ok).map(Some)
    }

    /// The estimator of a forecast straight from `panel`. It has the forecast preset, and by default is the Markov model
    /// with three factors, or with fewer if there are few maturities. The acm model takes no preset.
    pub fn forecaster(&self, panel: &Panel) -> Result<Estimator> {
        let mut options = self.clone();
        if self.family() != Some(Family::Acm) {
            options.method.preset.get_or_insert(Preset::Forecast);
        } else {
            options.method.intervals.get_or_insert(Intervals::Calibrated);
        }
        options.method.errors =
            options.method.errors.or((self.concentrated || self.discrete.observed).then_some(Errors::Exact));
        let ModelOptions { name, blocks, factors, .. } = &mut options.model;
        if name.is_none() && blocks.is_empty() && !self.model.is_typed() {
            *blocks = vec![1; factors.unwrap_or(panel.maturities().len().clamp(2, 4) - 1).min(17)];
        }
        Ok(options.estimator()?.standard_errors(false))
    }

    /// The estimator, unless the options contradict each other.
    pub fn estimator(&self) -> Result<Estimator> {
        let is_discrete = DiscreteOptions { observable: None, ..self.discrete.clone() } != DiscreteOptions::default();
        let estimator = match self.continuous_model()? {
            None if self.family() == Some(Family::Acm) => {
                let ModelOptions { blocks, factors, .. } = &self.model;
                if is_discrete || !blocks.is_empty() || self.model.is_typed() {
                    refuse!("of the options that shape a model, acm takes only --factors. Drop the others.");
                }
                Estimator::acm(factors.unwrap_or(5))
            }
            None => Estimator::discrete(&self.discrete_model(self.family().unwrap_or(Family::Jsz))?),
            Some(_) if is_discrete => refuse!(
                "the options of discrete-time models, such as --lags, need `--model jsz`, companion or conditional-mean. \
                 In continuous time, --concentrated takes the factors as observed."
            ),
            Some(model) => Estimator::hjm(&model),
        };
        let estimator = self.model.set.iter().fold(estimator, |estimator, (name, value)| estimator.hold(name, *value));
        let estimator = self.discrete.observable.into_iter().fold(estimator, Estimator::observable);
        let estimator = self.discrete.observed.then_some(Errors::Exact).into_iter().fold(estimator, Estimator::errors);
        let estimator = self
            .method
            .apply(estimator)
            .survey_errors(&self.survey_errors)
            .liquidity(self.liquidity.unwrap_or(true))
            .unspanned(self.unspanned)
            .concentrated(self.concentrated);
        Ok(self.starts.into_iter().fold(estimator.bounds(self.bounds.clone()).seed(self.seed), Estimator::starts))
    }
}
