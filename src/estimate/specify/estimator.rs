//! What to estimate, and how hard to search.

use std::sync::Arc;

use super::method::{Centre, Intervals, Method, Preset, Search};
use crate::Monitor;
use crate::error::{Result, refuse};
use crate::estimate::{BoundFilter, Engine, Fit, LowerBound, Parameters};
use crate::model::hjm::Hjm;
use crate::model::{Bounds, DiscreteModel, Errors, Observable};
use crate::realization::Model;

#[derive(Clone)]
pub(crate) enum Specification {
    /// With its closures, where an earlier fit has compiled them.
    Hjm(Arc<Model>, Option<Arc<Hjm>>),
    Discrete(DiscreteModel),
    /// With its number of factors.
    Acm(usize),
}

/// A model and the settings of its search. No starting values are needed.
///
/// The same seed gives the same fit on any number of threads.
#[derive(Clone)]
pub struct Estimator {
    pub(crate) specification: Specification,
    pub(crate) method: Method,
    pub(crate) observable: Option<Observable>,
    pub(crate) history: usize,
    pub(crate) is_concentrated: bool,
    pub(crate) bounds: Bounds,
    pub(crate) seed: u64,
    pub(crate) starts: Option<usize>,
    pub(crate) wants_errors: bool,
    /// Whether the likelihood does so even without a unit root.
    pub(crate) conditions_on_first_date: bool,
    pub(crate) earlier: Option<Arc<Fit>>,
    pub(crate) monitor: Monitor,
}

impl Estimator {
    fn new(specification: Specification) -> Estimator {
        Estimator {
            specification,
            method: Method::default(),
            observable: None,
            history: 0,
            is_concentrated: false,
            bounds: Bounds::default(),
            seed: 0,
            starts: None,
            wants_errors: true,
            conditions_on_first_date: false,
            earlier: None,
            monitor: Monitor::default(),
        }
    }

    /// Kalman-filter maximum likelihood of a continuous-time model, with essentially affine prices of risk.
    pub fn hjm(model: &Model) -> Estimator {
        Estimator::new(Specification::Hjm(Arc::new(model.clone()), None))
    }

    /// Maximum likelihood of a discrete-time model.
    pub fn discrete(model: &DiscreteModel) -> Estimator {
        Estimator::new(Specification::Discrete(model.clone()))
    }

    /// The regressions of Adrian, Crump and Moench (2013), with the New York Fed's conventions. It uses five factors.
    pub fn acm(factors: usize) -> Estimator {
        Estimator::new(Specification::Acm(factors))
    }

    /// Adds states that average the history of the first principal components, and move only the prices of risk.
    pub fn unspanned(self, states: usize) -> Estimator {
        Estimator { history: states, ..self }
    }

    /// Stops after the first step of Li, Ye and Yu (2016, IV.C.1): a Markov model with observed principal components.
    pub fn concentrated(self, concentrated: bool) -> Estimator {
        Estimator { is_concentrated: concentrated, ..self }
    }

    /// Chooses the measurement errors, in place of the model's usual ones.
    pub fn errors(mut self, errors: Errors) -> Estimator {
        self.method.errors = Some(errors);
        self
    }

    /// Chooses the rates that carry the errors. [`Observable::Par`] fits the par yields of a panel as they are quoted.
    /// By default forward rates are fitted as they are too, and [`Observable::Yields`] fits their integrals instead.
    pub fn observable(self, observable: Observable) -> Estimator {
        Estimator { observable: Some(observable), ..self }
    }

    /// Shrinks the historical dynamics towards the random walk, as if `g` times as many dates had shown one.
    pub fn shrink(mut self, g: f64) -> Estimator {
        self.method.shrink = g;
        self
    }

    /// Gives the level of yields a unit root. The likelihood then conditions on the first date.
    pub fn unit_root(mut self, imposed: bool) -> Estimator {
        self.method.unit_root = imposed;
        self
    }

    /// Makes each history state decay by at least 1 a year while the principal components stand still.
    pub fn short_memory(mut self, imposed: bool) -> Estimator {
        self.method.short_memory = imposed;
        self
    }

    /// Chooses the model's intervals for forecasts, scaled or not by how large the surprises of the last few years were.
    /// It changes no estimate.
    pub fn recent_volatility(mut self, followed: bool) -> Estimator {
        self.method.recent_volatility = followed;
        self.intervals(Intervals::Model)
    }

    /// Chooses the intervals of forecasts. It changes no estimate.
    pub fn intervals(mut self, intervals: Intervals) -> Estimator {
        self.method.intervals = Some(intervals).filter(|&own| own != Intervals::Model);
        self
    }

    /// Chooses their centre. It changes no estimate.
    pub fn centre(mut self, centre: Centre) -> Estimator {
        self.method.centre = Some(centre).filter(|&own| own != Centre::Model);
        self
    }

    /// Says whether a pooled centre has momentum, which monthly averages show falsely.
    pub fn momentum(mut self, has: bool) -> Estimator {
        self.method.momentum = Some(has);
        self
    }

    /// Estimates a constant spread over a lower bound that moves, such as that of bonds over a deposit rate.
    pub fn bound_spread(mut self, is_estimated: bool) -> Estimator {
        self.method.bound_spread = is_estimated;
        self
    }

    /// Sets the options of a preset. Later calls can change any of them.
    pub fn preset(self, preset: Preset) -> Estimator {
        match preset {
            Preset::Forecast => {
                let shrunk = self.errors(Errors::Persistent).shrink(9.0).unit_root(true).short_memory(true);
                shrunk.recent_volatility(true).centre(Centre::Pooled).intervals(Intervals::Calibrated)
            }
        }
    }

    /// Holds a parameter that the summary names, such as `kinf` or `lambda2[1,3]`, at a value.
    ///
    /// A `*` stands for every index, as in `lambda2[*,1]`, and `historical_a[offdiagonal]` means what it says.
    pub fn hold(mut self, name: impl Into<String>, value: f64) -> Estimator {
        self.method.held.push((name.into(), value));
        self
    }

    /// Makes the short rate the greater of this bound and a Gaussian shadow rate. Every rate then has an error.
    pub fn lower_bound(mut self, bound: LowerBound) -> Estimator {
        self.method.lower_bound = Some(bound);
        self
    }

    /// Chooses the filter of a model with a lower bound. The default is the iterated one.
    pub fn bound_filter(mut self, filter: BoundFilter) -> Estimator {
        self.method.bound_filter = Some(filter).filter(|&filter| filter != BoundFilter::Iterated);
        self
    }

    /// Gives the standard deviations of the errors of the panel's surveys, as decimals: one for all, or one for each.
    /// By default they are estimated. See [`Panel::with_surveys`](crate::data::Panel::with_surveys).
    pub fn survey_errors(mut self, deviations: &[f64]) -> Estimator {
        self.method.survey_errors = deviations.to_vec();
        self
    }

    /// Says whether the real curve of the panel has a premium for liquidity, which is one more state. By default it has. See
    /// [`Panel::with_real`](crate::data::Panel::with_real).
    pub fn liquidity(mut self, has: bool) -> Estimator {
        self.method.without_liquidity = !has;
        self
    }

    /// Chooses where the maximum is sought.
    pub fn search(mut self, search: Search) -> Estimator {
        self.method.search = Some(search).filter(|&search| search != Search::Multistart);
        self
    }

    /// Moves the bounds on the roots.
    pub fn bounds(self, bounds: Bounds) -> Estimator {
        Estimator { bounds, ..self }
    }

    /// Sets the seed of the random starts. The default is 0.
    pub fn seed(self, seed: u64) -> Estimator {
        Estimator { seed, ..self }
    }

    /// Sets the number of starts of each model that is searched. By default a search goes on while it gains. After
    /// [`Fit::estimator`], zero means to search from that fit alone.
    pub fn starts(self, starts: usize) -> Estimator {
        Estimator { starts: Some(starts), ..self }
    }

    /// Whether standard errors are computed. They are by default.
    pub fn standard_errors(self, wanted: bool) -> Estimator {
        Estimator { wants_errors: wanted, ..self }
    }

    /// Calls `progress` with a short line of text as the search goes on.
    pub fn on_progress(self, progress: impl Fn(&str) + Send + Sync + 'static) -> Estimator {
        Estimator { monitor: self.monitor.on_progress(progress), ..self }
    }

    /// Asks `is_cancelled` at every evaluation, from any thread. Once it says yes, the fit ends with
    /// [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn cancel_when(self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Estimator {
        Estimator { monitor: self.monitor.cancel_when(is_cancelled), ..self }
    }

    /// Sets both of the above at once.
    pub fn monitor(self, monitor: Monitor) -> Estimator {
        Estimator { monitor, ..self }
    }

    /// The states that price bonds, and the shocks to them.
    pub(crate) fn shape(&self) -> (usize, usize) {
        match &self.specification {
            Specification::Hjm(model, _) => (model.own.states(), model.shocks()),
            Specification::Discrete(model) => (model.factors, model.factors),
            Specification::Acm(factors) => (*factors, *factors),
        }
    }

    pub(crate) fn factors(&self) -> usize {
        self.shape().1
    }

    /// An estimator of another model with all its defaults, which reports and is cancelled like this one.
    pub(crate) fn of_other(&self, model: &Model) -> Estimator {
        Estimator::hjm(model).monitor(self.monitor.clone())
    }
}

impl Fit {
    /// The estimator of this fit, with the fit as one of its starts. Use it to fit the same model to other data.
    pub fn estimator(&self) -> Result<Estimator> {
        let estimator = match (&self.engine, &self.parameters, &self.settings.discrete) {
            (Engine::Hjm(hjm, _), Parameters::Hjm(parameters), _) => {
                Estimator::new(Specification::Hjm(Arc::new(hjm.model.clone()), Some(hjm.clone())))
                    .unspanned(
                        parameters
                            .unspanned
                            .as_ref()
                            .map_or(0, |u| u.drift.len().saturating_sub(u.macros + hjm.model.hidden)),
                    )
                    .concentrated(!parameters.exact_portfolios.is_empty())
            }
            (_, Parameters::Acm(parameters), _) => Estimator::acm(parameters.delta1.len()),
            (_, _, Some(model)) => Estimator::discrete(model),
            _ => refuse!("this fit file has no settings, so the model cannot be estimated again. Run `hjmkit fit`."),
        };
        let (bounds, seed) = (self.settings.bounds.clone(), self.settings.seed);
        Ok(Estimator { method: self.method.clone(), earlier: Some(Arc::new(self.clone())), bounds, seed, ..estimator })
    }

    /// An estimator of `model` that has this fit, of a model with the same factors, as one of its starts.
    pub(crate) fn estimator_of(&self, model: DiscreteModel) -> Result<Estimator> {
        let mut start = self.clone();
        (start.record.settings.discrete, start.record.method.errors) = (Some(model), None);
        start.estimator()
    }
}
