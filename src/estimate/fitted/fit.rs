//! An estimated model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::parameters::Parameters;
use super::record::{FitRecord, Root};
use crate::data::{Date, Quotation};
use crate::error::{Error, Result, refuse};
use crate::filter::Affine;
use crate::model::discrete::RiskNeutral;
use crate::model::hjm::{Hjm, Point, RegularParameters};
use crate::model::{ConditionalMean, Family, TermStructure, shaped};
use crate::numeric::{from_rows, padded};
use crate::observation::{LowerBound, System};
use crate::realization::Model;

/// What a search had learned when it ended. It speeds up a fit of a larger model, or to almost the same data.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(crate) inverse_hessian: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    /// The next highest maxima.
    pub(crate) others: Vec<RegularParameters>,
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
    pub(crate) record: FitRecord,
    pub(crate) engine: Engine,
    pub(crate) memory: Memory,
    /// What is added to the level of its bound from each date after its sample on.
    pub(crate) later_bounds: Vec<(Date, f64)>,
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
                let written = record
                    .settings
                    .model
                    .clone()
                    .map(|file| Model::from_file(file.with_parameters(&parameters.named)))
                    .transpose()?;
                let factors = parameters.omega.first().map_or(0, Vec::len);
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
        record.inflation_data.real.iter().try_for_each(|own| own.check())?;
        record.inflation_data.prices.iter().try_for_each(|own| own.check())?;
        record.store(record.stored());
        record.posterior.iter().try_for_each(|posterior| posterior.check())?;
        let mut fit = Fit { record, engine, memory: Memory::default(), later_bounds: Vec::new() };
        let system = fit.system()?;
        system.check(&fit.maturities())?;
        [fit.record.historical_roots, fit.record.risk_neutral_roots] = Root::all(&system);
        Ok(fit)
    }

    /// Its model and its method, in a few words.
    pub(crate) fn described(&self) -> String {
        [vec![self.model.clone()], self.method.described()].concat().join(", ")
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

    pub(crate) fn system(&self) -> Result<System> {
        let (maturities, rows, blocks) = (self.maturities(), self.components.len(), self.blocks()?);
        let weights =
            (rows > 0).then(|| shaped(&self.components, (rows, maturities.len()), "components")).transpose()?;
        let mut model = self.term_structure()?.conditioned(weights.as_ref(), &maturities)?;
        self.first_state.iter().try_for_each(|first| first.impose(&mut model))?;
        let mut system = System::new(model, &blocks, blocks.values())?;
        if let Some(bound) = system.model.curve.bound.as_mut().filter(|_| !self.later_bounds.is_empty()) {
            let earlier = bound.path.iter().copied().filter(|step| step.0 < self.later_bounds[0].0);
            let first = (Date::MIN, bound.shift(Date::MIN));
            bound.path = [first].into_iter().chain(earlier).chain(self.later_bounds.iter().copied()).collect();
        }
        Ok(system)
    }

    /// The same fit with this lower bound on the dates after its sample, for results on later data. Its file stays as it is.
    ///
    /// An estimated spread is added to the new bound too.
    pub fn with_later_bound(&self, bound: &LowerBound) -> Result<Fit> {
        let (Some(own), Some(sample)) = (self.system()?.model.curve.bound, &self.sample) else {
            refuse!(
                "--lower-bound gives later bounds to a fit that has one, and this has none. Give it to `hjmkit fit`."
            )
        };
        let (first, level) =
            (sample.to.tomorrow().unwrap_or(sample.to), if self.method.bound_spread { 0.0 } else { own.level[0] });
        let mut later = match bound.settled("".as_ref())? {
            LowerBound::Fixed(value) => vec![(first, value)],
            LowerBound::Path(path) => path,
            _ => refuse!("the later bounds of a fit cannot be estimated. Give --lower-bound a rate or a file."),
        };
        later.drain(..later.partition_point(|step| step.0 <= first).saturating_sub(1));
        let later_bounds = later.into_iter().map(|(date, value)| (date.max(first), value - level)).collect();
        Ok(Fit { later_bounds, ..self.clone() })
    }

    /// The model with a repeated root that this fit has become, or else this fit.
    pub(crate) fn as_merged(&self) -> Result<Fit> {
        let Some(merged) = &self.merged else { return Ok(self.clone()) };
        Ok(Fit { later_bounds: self.later_bounds.clone(), ..Fit::compile(FitRecord::clone(merged))? })
    }

    /// The representation of a conditional-mean fit. Its theorem is for yields that are linear, with independent errors.
    pub(crate) fn conditional_mean(&self, system: &System) -> Option<ConditionalMean> {
        let (Parameters::Discrete(parameters), Family::ConditionalMean) = (&self.parameters, self.family) else {
            return None;
        };
        let is_linear = system.errors.is_none()
            && system.real.is_none()
            && system.curve.bound.is_none()
            && !self.method.bond_prices
            && self.method.quotation() == Quotation::Zero;
        is_linear.then(|| ConditionalMean::of(parameters, system))?
    }

    fn term_structure(&self) -> Result<TermStructure> {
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
                Ok(TermStructure {
                    reported: Affine { constant: padded(&shift, (0, 0), (total, 1)).into(), matrix }
                        .after(&system.reported),
                    ..system
                })
            }
            _ => refuse!("the parameters do not belong to the family"),
        }
    }
}
