//! An estimated model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{FitRecord, Parameters, Root};
use crate::data::{Panel, Survey};
use crate::error::{Error, Result, refuse};
use crate::model::discrete::RiskNeutral;
use crate::model::hjm::{Hjm, Point, RegularParameters};
use crate::model::{Affine, Errors, PersistentErrors, System, shaped};
use crate::numeric::{Var, from_rows, padded};
use crate::realization::Model;

/// What a search had learned when it ended. It speeds up a fit of a larger model, or to almost the same data.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(super) inverse_hessian: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    /// The next highest maxima.
    pub(super) others: Vec<RegularParameters>,
}

/// The compiled side of a fit.
#[derive(Clone)]
pub(crate) enum Engine {
    /// The model, and the fit in its regular state.
    Hjm(Arc<Hjm>, Box<RegularParameters>),
    Discrete(Option<Arc<RiskNeutral>>),
}

/// An estimated model: a state space, and a yield loading for any maturity.
///
/// It dereferences to its [`FitRecord`], so `fit.log_likelihood` and `fit.parameters` can be read. The
/// [`analysis`](crate::analysis) module adds the methods that use it. It is serialised as its file.
#[derive(Clone)]
pub struct Fit {
    pub(super) record: FitRecord,
    pub(crate) engine: Engine,
    pub(crate) memory: Memory,
}

impl std::ops::Deref for Fit {
    type Target = FitRecord;
    fn deref(&self) -> &FitRecord {
        &self.record
    }
}

impl Serialize for Fit {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.record.serialize(serializer)
    }
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.record.fmt(f)
    }
}

fn no_loadings() -> Error {
    Error::input("parameters", "they give no finite yield loadings, or sigmas or exact_portfolios has the wrong shape")
}

impl Fit {
    pub(crate) fn compile(mut record: FitRecord) -> Result<Fit> {
        let engine = match &record.parameters {
            Parameters::Discrete(parameters) => Engine::Discrete(parameters.compile()?.map(Arc::new)),
            Parameters::Acm(_) => Engine::Discrete(None),
            Parameters::Hjm(parameters) => {
                let (written, factors) = (
                    record.settings.model.clone().map(Model::from_file).transpose()?,
                    parameters.omega.first().map_or(0, Vec::len),
                );
                let model = match written.filter(|model| {
                    model.free_shape().is_none_or(|shape| shape == (parameters.blocks.clone(), factors))
                }) {
                    Some(model) => model,
                    None => Model::from_blocks(&parameters.blocks, factors)?,
                };
                let hjm = Hjm::new(&model)?;
                let regular = record.regular.as_ref().filter(|regular| regular.stands_for(parameters));
                let regular = match regular.filter(|regular| hjm.point_of_regular(regular).is_some()) {
                    Some(regular) => regular.clone(),
                    None => hjm.regular_parameters(&hjm.point(parameters)?).ok_or_else(no_loadings)?,
                };
                record.model = model.name().into();
                Engine::Hjm(Arc::new(hjm), Box::new(regular))
            }
        };
        if record.sample.as_ref().is_some_and(|sample| {
            sample.maturities.is_empty() || !sample.maturities.iter().all(|m| (1e-4..=1000.0).contains(m))
        }) {
            return Err(Error::input("sample", "its maturities must be from a day to 1000 years"));
        }
        if record.persistent_errors.is_some() {
            record.method.errors = Some(Errors::Persistent);
        }
        record.surveys.iter().try_for_each(Survey::check)?;
        record.posterior.iter().try_for_each(|posterior| posterior.check())?;
        record.method.surveys = !record.surveys.is_empty();
        let mut fit = Fit { record, engine, memory: Memory::default() };
        let system = fit.system()?;
        if system.process.macros.len() != fit.sample.as_ref().map_or(0, |sample| sample.macros.len()) {
            return Err(Error::input("sample", "it must name each macro series of the parameters"));
        }
        [fit.record.historical_roots, fit.record.risk_neutral_roots] = Root::all(&system);
        Ok(fit)
    }

    pub(crate) fn renamed(mut self, model: &str) -> Fit {
        self.record.model = model.into();
        self
    }

    /// A continuous-time fit in its regular state.
    pub(crate) fn point(&self) -> Option<(&Hjm, Point)> {
        let Engine::Hjm(hjm, regular) = &self.engine else { return None };
        Some((hjm, hjm.point_of_regular(regular)?))
    }

    /// The leading maxima of a model with free blocks, the best first, from which other models start.
    pub(crate) fn block_maxima(&self) -> Option<(Vec<usize>, Vec<RegularParameters>)> {
        let Engine::Hjm(hjm, regular) = &self.engine else { return None };
        Some((hjm.blocks.clone()?, std::iter::once(&**regular).chain(&self.memory.others).cloned().collect()))
    }

    /// The maturities of the data, or one to ten years for a file that does not say.
    pub fn maturities(&self) -> Vec<f64> {
        match (&self.parameters, &self.sample) {
            (Parameters::Discrete(parameters), _) => parameters.maturities.clone(),
            (_, Some(sample)) => sample.maturities.clone(),
            (_, None) => (1..=10).map(f64::from).collect(),
        }
    }

    /// `panel` with the surveys that this fit observes: from among its own if it has any, and else the fit's.
    pub(crate) fn with_own_surveys(&self, panel: &Panel) -> Result<Panel> {
        if self.surveys.is_empty() && !panel.surveys().is_empty() {
            refuse!(
                "this fit was estimated without surveys, so it has no errors for them. Give --survey to `hjmkit fit`."
            );
        }
        let given = if panel.surveys().is_empty() { &self.surveys } else { panel.surveys() };
        let find = |own: &Survey| match given.iter().find(|survey| survey.is_like(own)) {
            Some(survey) => Ok(survey.clone()),
            None => {
                refuse!("this fit observes the survey {}, which --survey lacks. Add it, or drop --survey.", own.name)
            }
        };
        Ok(panel.clone().observing(self.surveys.iter().map(find).collect::<Result<_>>()?))
    }

    pub(crate) fn system(&self) -> Result<System> {
        let (maturities, rows) = (self.maturities(), self.components.len());
        let persistence = self.persistent_errors.as_ref().map(PersistentErrors::persistence).transpose()?;
        let weights =
            (rows > 0).then(|| shaped(&self.components, (rows, maturities.len()), "components")).transpose()?;
        let mut system = self.system_of_parameters()?.with(persistence, weights.as_ref(), &maturities)?;
        self.first_state.iter().try_for_each(|first| first.impose(&mut system))?;
        if self.survey_sigma.len() != self.surveys.len() || !self.survey_sigma.iter().all(|&sigma| sigma > 0.0) {
            return Err(Error::input("survey_sigma", "each survey needs one positive number"));
        }
        system.process.survey_deviations = self.method.surveys.then(|| Var::vector(&self.survey_sigma));
        system.process.observes_forwards = self.method.forward_rates;
        system.process.bound = self.method.bound(self.lower_bound.map(Var::scalar));
        if system.process.bound.is_some() && !system.process.takes_bound() {
            return Err(Error::input(
                "lower_bound",
                "it needs an independent error on every yield, and no macro series",
            ));
        }
        Ok(system)
    }

    fn system_of_parameters(&self) -> Result<System> {
        match (&self.engine, &self.parameters) {
            (Engine::Discrete(risk_neutral), Parameters::Discrete(parameters)) => {
                parameters.system(risk_neutral.as_deref())
            }
            (_, Parameters::Acm(parameters)) => parameters.system(),
            (Engine::Hjm(..), Parameters::Hjm(parameters)) => {
                let ((hjm, point), maturities) = (self.point().ok_or_else(no_loadings)?, self.maturities());
                let weights = from_rows(&parameters.exact_portfolios, (point.lambda2.ncols(), maturities.len()));
                let is_shaped = match parameters.exact_portfolios.is_empty() {
                    true => [1, maturities.len()].contains(&point.sigma.len()),
                    false => weights.is_some() && point.sigma.len() == 1,
                };
                let system =
                    is_shaped.then(|| point.system(&maturities, weights.as_ref())).flatten().ok_or_else(no_loadings)?;
                let ((back, shift), total) = (hjm.to_reported(&point, parameters), system.states());
                let matrix = crate::numeric::extended(&back, total - back.nrows()).into();
                Ok(System {
                    reported: Affine { constant: padded(&shift, (0, 0), (total, 1)).into(), matrix }
                        .after(&system.reported),
                    ..system
                })
            }
            _ => refuse!("the parameters do not belong to the family"),
        }
    }
}
