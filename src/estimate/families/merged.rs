//! A fit whose roots merge, as the model with a repeated root that it has become.
//!
//! Its regular state is the same in both models, so a short search from there gives the other fit.

use std::sync::Arc;

use super::bounded::MERGE;
use crate::data::Panel;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::{Engine, Estimator, Fit, FitRecord, Parameters};
use crate::model::hjm::Hjm;
use crate::realization::Model;

/// The two fits are the same model if their objectives differ by less than this.
const SAME: f64 = 0.05;

/// The blocks with merged roots joined, and one root for each. `None` unless some merge.
fn joined(fit: &Fit) -> Option<(Vec<usize>, Vec<f64>)> {
    let (Parameters::Hjm(own), blocks) = (&fit.parameters, fit.point()?.0.blocks.as_ref()?) else { return None };
    let (mut sizes, mut roots): (Vec<usize>, Vec<f64>) = Default::default();
    for (i, (&size, &root)) in blocks.iter().zip(&own.k).enumerate() {
        match sizes.last_mut().filter(|_| root - own.k[i - 1] < 2.0 * fit.settings.bounds.min_gap) {
            Some(last) => *last += size,
            None => {
                sizes.push(size);
                roots.push(root);
            }
        }
    }
    // What is held has its names in the model as it was given.
    (sizes.len() < blocks.len() && fit.method.held.is_empty()).then_some((sizes, roots))
}

fn of(fit: &Fit, panel: &Panel, like: &Estimator) -> Result<Option<Arc<FitRecord>>> {
    let (Some((blocks, roots)), Engine::Hjm(hjm, regular)) = (joined(fit), &fit.engine) else { return Ok(None) };
    let refit = || {
        let smaller = Arc::new(Hjm::new(&Model::from_blocks(&blocks, hjm.factors)?)?);
        let regular = regular.with_roots(&roots, smaller.names.len());
        let start = Fit { engine: Engine::Hjm(smaller, regular.into()), memory: Default::default(), ..fit.clone() };
        let estimator = start.estimator()?.starts(0).standard_errors(like.wants_errors).monitor(like.monitor.silent());
        estimator.fit(panel)
    };
    let value = |fit: &Fit| fit.objective.unwrap_or(fit.log_likelihood);
    match refit() {
        Ok(merged) if (value(&merged) - value(fit)).abs() < SAME => Ok(Some(Arc::new(merged.record))),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        // The fit then stays as it is, with its warning that the roots merge.
        _ => Ok(None),
    }
}

/// Gives a fit any model that it has become, and says so in place of its warning that roots merge. `panel` holds its data,
/// and `like` gives the monitor and whether standard errors are wanted.
pub(in crate::estimate) fn attach(fit: &mut Fit, panel: &Panel, like: &Estimator) -> Result<()> {
    fit.record.merged = of(fit, panel, like)?;
    let Some(model) = fit.merged.as_ref().map(|own| own.model.clone()) else { return Ok(()) };
    let message = format!(
        "two roots merge, so the summary and any draws are those of the model {model}. Its estimates are under `merged` in the fit's file, and the same names mean other parameters outside that key."
    );
    fit.record.warnings.retain(|own| !own.message.contains(MERGE));
    fit.record.warnings.push(Warning::new(WarningKind::Bound, message));
    Ok(())
}
