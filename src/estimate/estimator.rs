//! What to estimate, and how hard to search.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Fit, Peaks, checks, discrete_fit, hjm_fit};
use crate::data::Panel;
use crate::error::Result;
use crate::model::hjm::{Hjm, RegularParameters};
use crate::model::{Bounds, DiscreteModel};
use crate::realization::Model;

#[derive(Clone)]
pub(crate) enum Specification {
    /// With its closures, where an earlier fit has compiled them.
    Hjm(Box<Model>, Option<Arc<Hjm>>),
    Discrete(DiscreteModel),
}

/// What a search had learned when it ended. It speeds up a fit of a larger model, or to almost the same data.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(super) inverse_hessian: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    /// The next highest maxima.
    pub(super) others: Vec<RegularParameters>,
}

/// A model and the settings of its search. No starting values are needed.
///
/// The same seed gives the same fit on any number of threads.
#[derive(Clone)]
pub struct Estimator {
    pub(crate) specification: Specification,
    pub(super) history: usize,
    pub(super) is_concentrated: bool,
    pub(super) bounds: Bounds,
    pub(super) seed: u64,
    pub(super) starts: Option<usize>,
    pub(super) wants_errors: bool,
    pub(super) earlier: Option<Box<Fit>>,
    progress: Option<Progress>,
}

type Progress = Arc<dyn Fn(&str) + Send + Sync>;

impl Estimator {
    pub(super) fn new(specification: Specification) -> Estimator {
        Estimator {
            specification,
            history: 0,
            is_concentrated: false,
            bounds: Bounds::default(),
            seed: 0,
            starts: None,
            wants_errors: true,
            earlier: None,
            progress: None,
        }
    }

    /// Kalman-filter maximum likelihood of a continuous-time model, with essentially affine prices of risk.
    pub fn hjm(model: &Model) -> Estimator {
        Estimator::new(Specification::Hjm(Box::new(model.clone()), None))
    }

    /// Maximum likelihood of a discrete-time model.
    pub fn discrete(model: &DiscreteModel) -> Estimator {
        Estimator::new(Specification::Discrete(model.clone()))
    }

    /// Adds states that average the history of the first principal components, and move only the prices of risk.
    pub fn unspanned(self, states: usize) -> Estimator {
        Estimator { history: states, ..self }
    }

    /// Stops after the first step of Li, Ye and Yu (2016, IV.C.1): a Markov model with observed principal components.
    pub fn concentrated(self, concentrated: bool) -> Estimator {
        Estimator { is_concentrated: concentrated, ..self }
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
    /// [`Fit::estimator`], zero means to climb from that fit alone.
    pub fn starts(self, starts: usize) -> Estimator {
        Estimator { starts: Some(starts), ..self }
    }

    /// Whether standard errors are computed. They are by default.
    pub fn standard_errors(self, wanted: bool) -> Estimator {
        Estimator { wants_errors: wanted, ..self }
    }

    /// Calls `progress` with a short line of text as the search goes on.
    pub fn on_progress(self, progress: impl Fn(&str) + Send + Sync + 'static) -> Estimator {
        Estimator { progress: Some(Arc::new(progress)), ..self }
    }

    /// How many more states than factors a continuous-time model has. The time of a search grows with them.
    pub(crate) fn extra_states(&self) -> usize {
        match &self.specification {
            Specification::Hjm(model, _) => model.own.states().saturating_sub(model.own.factors()),
            Specification::Discrete(_) => 0,
        }
    }

    pub(super) fn report(&self, line: &str) {
        self.progress.iter().for_each(|progress| progress(line));
    }

    /// Estimates the model on the yields of `panel`, and on its macro series if it has any.
    pub fn fit(&self, panel: &Panel) -> Result<Fit> {
        checks::check_request(self, panel)?;
        match &self.specification {
            Specification::Hjm(_, Some(hjm)) => hjm_fit::fit(self, hjm.clone(), panel),
            Specification::Hjm(model, None) => hjm_fit::fit(self, Arc::new(Hjm::new(model)?), panel),
            Specification::Discrete(model) => discrete_fit::fit(self, model, panel),
        }
    }

    /// The states and factors of a model with free blocks. Models that agree in both can be fitted together.
    pub(crate) fn block_size(&self) -> Option<(usize, usize)> {
        let Specification::Hjm(model, _) = &self.specification else { return None };
        model.free_shape().map(|_| (model.own.states(), model.own.factors()))
    }

    /// Fits one model of any kind, or several that differ only in their blocks and have one [`block_size`]. Those
    /// exchange their maxima, and start from the `peaks` of smaller models. An error is given as its text.
    ///
    /// [`block_size`]: Self::block_size
    pub(crate) fn fit_together(
        group: &[&Estimator],
        panel: &Panel,
        peaks: &Peaks,
        after_round: &dyn Fn(),
    ) -> Vec<Result<Fit, String>> {
        let compiled = |estimator: &&Estimator| match &estimator.specification {
            Specification::Hjm(model, _) if estimator.block_size().is_some() && panel.macro_names().is_empty() => {
                checks::check_request(estimator, panel).and_then(|()| Hjm::new(model)).ok().map(Arc::new)
            }
            _ => None,
        };
        let fits = match group.iter().map(compiled).collect::<Option<Vec<_>>>().zip(group.first()) {
            Some((models, first)) => match hjm_fit::fit_together(first, &models, panel, peaks, after_round) {
                Ok(fits) => fits,
                Err(error) => return vec![Err(error.to_string()); group.len()],
            },
            None => group.iter().map(|estimator| estimator.fit(panel)).collect(),
        };
        fits.into_iter().map(|fit| fit.map_err(|error| error.to_string())).collect()
    }
}
