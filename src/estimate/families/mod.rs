//! The families: which serves an estimator, and the starts of each.

mod acm;
mod bias;
mod block_starts;
mod bounded;
mod discrete;
mod discrete_starts;
mod held_roots;
mod hjm;
pub(super) mod merged;
mod perturbation;
mod proposals;
mod regression;
mod surrogate;
mod typed_starts;

use std::sync::Arc;

#[cfg(test)]
pub(super) use regression::family as continuous;

use super::maximise::driver;
use super::maximise::estimable::Estimable;
use super::maximise::task::Task;
use super::{BlockMaxima, Estimator, Fit, Specification};
use crate::algebra::Symbol;
use crate::data::{Panel, Quotation};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::specify::checks;
use crate::model::hjm::Hjm;
use crate::model::{DiscreteModel, Errors, Family, Loadings, Observable, PersistentErrors};
use crate::numeric::Mat;
use crate::realization::Model;

/// The kind of rate that is fitted. Forward rates are fitted as they are quoted, unless yields are asked for or the
/// estimator has no likelihood of others. A new estimation of an earlier fit observes what that did.
fn quotation(estimator: &Estimator, panel: &Panel) -> Result<Quotation> {
    let (asked, needs_yields) = match &estimator.specification {
        Specification::Discrete(model) => {
            let is_usual = model.observable == DiscreteModel::of_family(model.family, 1).observable;
            (
                estimator.observable.or((!is_usual).then_some(model.observable)),
                model.loadings == Loadings::Free || model.bias_correction,
            )
        }
        _ => (estimator.observable, false),
    };
    Ok(match (asked, panel.quotation(), &estimator.earlier) {
        (_, _, Some(earlier)) if estimator.observable.is_none() => earlier.method.quotation(),
        (Some(Observable::Par), own @ Quotation::Par(_), _) => own,
        (Some(Observable::Par), ..) => {
            refuse!("`--observable par` fits par yields, and these data are none. If they are, give `--quote par`.")
        }
        (None | Some(Observable::Forwards), Quotation::Forward, _) if !needs_yields => Quotation::Forward,
        _ => Quotation::Zero,
    })
}

/// Whether the bond prices of a panel are fitted, and not its smoothed curve: unless some rate is asked for, or the estimator
/// needs yields.
fn fits_bonds(estimator: &Estimator, panel: &Panel) -> bool {
    let can = match &estimator.specification {
        Specification::Discrete(model) => {
            model.observable == DiscreteModel::of_family(model.family, 1).observable
                && model.loadings != Loadings::Free
                && !model.bias_correction
        }
        _ => true,
    };
    let is_wanted = estimator.earlier.as_ref().map_or(can, |earlier| earlier.method.bond_prices);
    panel.bond_prices().is_some() && estimator.observable.is_none() && is_wanted
}

/// The estimator with each choice in one place. A held parameter of the volatility is put into the model exactly, so
/// that the algebra sees it, and the errors of a discrete-time model are part of that.
fn settled(mut estimator: Estimator, panel: &Panel) -> Result<Estimator> {
    estimator.method.bond_prices = fits_bonds(&estimator, panel);
    let (quotation, method) = (quotation(&estimator, panel)?, &mut estimator.method);
    method.lower_bound = method.lower_bound.as_ref().map(|bound| bound.settled("".as_ref())).transpose()?;
    (method.surveys, method.inflation) = (!panel.surveys().is_empty(), !panel.inflation().is_empty());
    method.observe(quotation);
    match &mut estimator.specification {
        Specification::Hjm(model, compiled) => {
            let names = model.names();
            let mut own: Vec<_> = method.held.extract_if(.., |(name, _)| names.contains(&Symbol::new(name))).collect();
            // The last constant that sets the level of the curve stays a name, which the search then holds.
            let estimated = |model: &Model| {
                crate::algebra::bounded("the model", || Ok(model.level().and_then(|own| own.estimated)))
            };
            if let Some((last, _)) = estimated(model)?.filter(|(last, _)| own.iter().any(|held| held.0 == last.name()))
                && estimated(&Model::clone(model).with_fixed(own.clone())?)?.is_none()
            {
                method.held.extend(own.extract_if(.., |held| held.0 == last.name()));
            }
            if !own.is_empty() {
                (*model, *compiled) = (Arc::new(Model::clone(model).with_fixed(own)?), None);
            }
            estimator.is_concentrated |= method.errors == Some(Errors::Exact);
            method.errors.take_if(|errors| matches!(errors, Errors::Exact | Errors::Common));
        }
        Specification::Discrete(model) => {
            if method.is_nonlinear() && model.errors == Errors::Exact && model.exact.is_empty() {
                model.errors = Errors::Common;
            }
            model.errors = method.errors.unwrap_or(model.errors);
            method.errors = Some(model.errors).filter(|errors| errors.persist());
            model.observable = estimator.observable.unwrap_or(model.observable);
            if quotation != Quotation::Zero || method.bond_prices {
                // The errors are on the quotes themselves. A longer step would misdate a forward rate or a coupon.
                let step = (model.family == Family::Companion).then(|| panel.frequency().step());
                (model.observable, model.maturity_step) = (Observable::Yields, model.maturity_step.or(step));
            }
            let is_linear = method.par_coupons.is_none()
                && !method.bond_prices
                && method.lower_bound.iter().all(|own| own.is_far(panel));
            model.steady_state &= is_linear && panel.macros().is_empty() && !method.inflation;
        }
        Specification::Acm(_) => {}
    }
    Ok(estimator)
}

/// The persistent errors of the Markov model with as many factors. Every model of a panel takes the same shapes.
fn first_step_errors(task: &Task) -> Result<PersistentErrors> {
    let (estimator, panel, factors) = (&task.estimator, &*task.panel, task.estimator.factors());
    let earlier = estimator.earlier.as_ref().and_then(|fit| fit.persistent_errors.clone());
    if let Some(errors) =
        earlier.filter(|errors| estimator.starts == Some(0) && errors.maturities == panel.maturities())
    {
        return Ok(errors);
    }
    let mut markov =
        estimator.of_other(&Model::from_blocks(&vec![1; factors], factors)?).starts(4).standard_errors(false);
    let mut yields = panel.clone().replacing_macros(Vec::new()).observing(Vec::new()).without_inflation();
    match task.method().quotation() {
        Quotation::Zero => yields = task.method().observable_part(yields.of_zero_yields()),
        Quotation::Par(_) => markov.observable = Some(Observable::Par),
        Quotation::Forward => {}
    }
    let system = markov.fit(&yields)?.system()?;
    let (states, curve) = (system.run_filter(&yields)?.states, system.rates(panel.maturities())?);
    let fitted: Vec<Mat> = states.iter().map(|state| curve.at(state, 0.0)).collect();
    PersistentErrors::of(&task.observed(), &fitted, factors).ok_or_else(driver::no_maximum)
}

/// Checks a request, and builds its family.
pub(super) fn prepare(estimator: &Estimator, panel: &Panel, known: &BlockMaxima) -> Result<(Task, Arc<dyn Estimable>)> {
    let panel = panel.within_reach();
    let panel = &estimator.earlier.as_ref().map_or(Ok(panel.clone()), |earlier| earlier.readopted(&panel))?;
    let estimator = settled(estimator.clone(), panel)?;
    checks::check_request(&estimator, panel)?;
    let mut task = Task { known: Arc::new(known.clone()), ..Task::new(estimator, panel.clone())? };
    let blocks = task.blocks()?;
    let quoted = blocks.quoted(panel)?;
    blocks.all.iter().try_for_each(|block| block.check(&quoted))?;
    if task.method().errors.is_some_and(Errors::persist) {
        task.errors = Some(first_step_errors(&task)?);
    }
    let family: Arc<dyn Estimable> = match &task.estimator.specification {
        Specification::Hjm(model, compiled) => {
            let hjm = compiled.clone().map_or_else(|| Hjm::new(model).map(Arc::new), Ok)?;
            Arc::new(regression::family(&task, hjm, task.estimator.history))
        }
        Specification::Discrete(model) => Arc::new(discrete_starts::family(&task, model)?),
        Specification::Acm(_) => {
            refuse!("the acm model comes from regressions, and has no likelihood of yields. Use `--model jsz`.")
        }
    };
    Ok((task, family))
}

/// Whether a discrete-time fit has a historical root that doubles the state within a year.
fn explodes(fit: &Fit) -> bool {
    let step = fit.sample.as_ref().map_or(1.0, |sample| sample.frequency.step());
    fit.historical_roots.iter().any(|root| root.re.hypot(root.im).ln() > std::f64::consts::LN_2 * step)
}

impl Estimator {
    /// Estimates the model on the yields of `panel`, and on its macro series if it has any.
    pub fn fit(&self, panel: &Panel) -> Result<Fit> {
        self.fit_after(panel, &BlockMaxima::new())
    }

    /// The same where block models have already been fitted to this panel by this method. Their maxima are starts.
    pub(crate) fn fit_after(&self, panel: &Panel, known: &BlockMaxima) -> Result<Fit> {
        let monitor = self.monitor.search("the search", self.expected_cost(panel) as u64);
        let fit = self.clone().monitor(monitor).estimate(panel, known);
        self.monitor.check().and(fit)
    }

    fn estimate(&self, panel: &Panel, known: &BlockMaxima) -> Result<Fit> {
        let mut fit = match self.specification {
            Specification::Acm(factors) => {
                let mut fit = acm::fit(self, factors, &panel.within_reach())?;
                if !self.method.is_plain() {
                    fit.record.method = self.method.clone();
                    fit.record.seal();
                }
                fit
            }
            _ => prepare(self, panel, known).and_then(|(task, family)| driver::fit(&task, family))?,
        };
        if let Specification::Discrete(model) = &self.specification
            && model.steady_state
            && explodes(&fit)
        {
            let specification = Specification::Discrete(DiscreteModel { steady_state: false, ..model.clone() });
            fit = Estimator { specification, ..self.clone() }.fit_after(panel, known)?;
            let message = "with the steady-state filter, the best dynamics more than double each year. This fit has the exact filter, as with `--filter exact`.";
            fit.record.warnings.push(Warning::new(WarningKind::Persistence, message));
        }
        if self.wants_errors && self.earlier.is_none() {
            merged::attach(&mut fit, panel, self)?;
        }
        let indirect = match () {
            () if self.observable.is_some() || self.earlier.is_some() => None,
            () if panel.forward_rates().is_some() && !fit.method.forward_rates => {
                Some("the integrals of the forward rates, which are taken as linear between their maturities")
            }
            () if panel.bond_prices().is_some() && !fit.method.bond_prices => {
                Some("the smoothed curve of each date, and not to the bond prices")
            }
            () => None,
        };
        if let Some(data) = indirect {
            let message = format!("this estimator works on zero yields, so it was fitted to {data}.");
            fit.record.warnings.push(Warning::new(WarningKind::Data, message));
        }
        Ok(fit)
    }
}
