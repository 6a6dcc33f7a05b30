//! The families: which serves an estimator, and the starts of each.

mod acm;
mod bias;
mod block_starts;
mod bounded;
mod discrete;
mod discrete_starts;
mod held_roots;
mod hjm;
mod perturbation;
mod proposals;
mod regression;
mod surrogate;
mod typed_starts;

use std::sync::Arc;

#[cfg(test)]
pub(super) use self::regression::family as continuous;
use super::estimable::Estimable;
use super::request::Request;
use super::{BlockMaxima, Estimator, Fit, Specification, checks, driver};
use crate::algebra::Symbol;
use crate::data::Panel;
use crate::error::{Result, refuse};
use crate::model::hjm::Hjm;
use crate::model::{Errors, Family, Observable, PersistentErrors};
use crate::numeric::Mat;
use crate::realization::Model;

/// The estimator with each choice in one place. A held parameter of the volatility is put into the model exactly, so
/// that the algebra sees it, and the errors of a discrete-time model are part of that.
fn settled(mut estimator: Estimator, panel: &Panel) -> Result<Estimator> {
    let (method, has_forwards) = (&mut estimator.method, panel.forward_rates().is_some());
    method.lower_bound = method.lower_bound.as_ref().map(|bound| bound.settled("".as_ref())).transpose()?;
    method.surveys = !panel.surveys().is_empty();
    match &mut estimator.specification {
        Specification::Hjm(model, compiled) => {
            let own: Vec<_> =
                method.held.extract_if(.., |(name, _)| model.parameters.contains(&Symbol::new(name))).collect();
            if !own.is_empty() {
                (*model, *compiled) = (Arc::new(Model::clone(model).with_fixed(own)?), None);
            }
            estimator.is_concentrated |= method.errors == Some(Errors::Exact);
            method.errors.take_if(|errors| matches!(errors, Errors::Exact | Errors::Common));
            method.forward_rates = has_forwards && !estimator.is_concentrated;
        }
        Specification::Discrete(model) => {
            if method.lower_bound.is_some() && model.errors == Errors::Exact && model.exact.is_empty() {
                model.errors = Errors::Common;
            }
            model.errors = method.errors.unwrap_or(model.errors);
            method.forward_rates = has_forwards
                && model.family == Family::Jsz
                && model.errors != Errors::Exact
                && model.observable == Observable::Yields
                && !model.steady_state;
            method.errors = Some(model.errors).filter(|&errors| errors == Errors::Persistent);
        }
        Specification::Acm(_) => {}
    }
    Ok(estimator)
}

/// The persistent errors of the Markov model with as many factors. Every model of a panel takes the same shapes.
fn first_step_errors(request: &Request) -> Result<PersistentErrors> {
    let (estimator, panel, factors) = (&request.estimator, &*request.panel, request.estimator.factors());
    let earlier = estimator.earlier.as_ref().and_then(|fit| fit.persistent_errors.clone());
    if let Some(errors) =
        earlier.filter(|errors| estimator.starts == Some(0) && errors.maturities == panel.maturities())
    {
        return Ok(errors);
    }
    let markov = estimator.of_other(&Model::from_blocks(&vec![1; factors], factors)?).starts(4).standard_errors(false);
    let yields = Panel::clone(&request.without_macros()?.panel).observing(Vec::new());
    let system = markov.fit(&yields)?.system()?;
    let (states, curve) = (system.run_filter(&yields)?.states, system.rates(panel.maturities())?);
    let fitted: Vec<Mat> = states.iter().map(|state| curve.at(state, 0.0)).collect();
    PersistentErrors::of(&request.observed(), &fitted, factors).ok_or_else(driver::no_maximum)
}

/// Checks a request, and builds its family.
pub(super) fn prepare(
    estimator: &Estimator,
    panel: &Panel,
    known: &BlockMaxima,
) -> Result<(Request, Arc<dyn Estimable>)> {
    let panel = &estimator.earlier.as_ref().map_or(Ok(panel.clone()), |earlier| earlier.with_own_surveys(panel))?;
    let estimator = settled(estimator.clone(), panel)?;
    checks::check_request(&estimator, panel)?;
    let mut request = Request { known: Arc::new(known.clone()), ..Request::new(estimator, panel.clone())? };
    if request.method().errors == Some(Errors::Persistent) {
        request.errors = Some(first_step_errors(&request)?);
    }
    let family: Arc<dyn Estimable> = match &request.estimator.specification {
        Specification::Hjm(model, compiled) => {
            let hjm = compiled.clone().map_or_else(|| Hjm::new(model).map(Arc::new), Ok)?;
            Arc::new(regression::family(&request, hjm, request.estimator.history)?)
        }
        Specification::Discrete(model) => Arc::new(discrete_starts::family(&request, model)?),
        Specification::Acm(_) => {
            refuse!("the acm model comes from regressions, and has no likelihood of yields. Use --model jsz.")
        }
    };
    Ok((request, family))
}

impl Estimator {
    /// Estimates the model on the yields of `panel`, and on its macro series if it has any.
    pub fn fit(&self, panel: &Panel) -> Result<Fit> {
        self.fit_after(panel, &BlockMaxima::new())
    }

    /// The same where block models have already been fitted to this panel by this method. Their maxima are starts.
    pub(crate) fn fit_after(&self, panel: &Panel, known: &BlockMaxima) -> Result<Fit> {
        if let Specification::Acm(factors) = self.specification {
            return acm::fit(self, factors, panel);
        }
        let (request, family) = prepare(self, panel, known)?;
        driver::fit(&request, family)
    }
}
