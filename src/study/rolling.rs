//! Estimating one model again at each date after the split.
//!
//! Each estimation sees its own window and the estimation before it, and nothing else. So nothing that is later than
//! a forecast's date can reach it.

use serde::{Deserialize, Serialize};

use super::Rolling;
use super::plan::Sample;
use super::run::Saved;
use super::runner::Store;
use super::score::{Prediction, predictions};
use crate::error::Result;
use crate::estimate::Fit;

/// The starts of a fresh search, beside the last estimate.
const FRESH_STARTS: usize = 8;

/// The estimations so far.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Walk {
    /// One for each date from the last in sample.
    pub predictions: Vec<Prediction>,
    /// One for each estimation, and `None` where it failed and the one before it stood in.
    pub log_likelihoods: Vec<Option<f64>>,
    /// Why the walk ended early.
    pub error: Option<String>,
    last: Option<Saved>,
}

impl Rolling {
    /// The last date of each window.
    pub(super) fn origins(&self, sample: &Sample) -> impl ExactSizeIterator<Item = usize> + use<> {
        (sample.split - 1..sample.panel.dates().len() - 1).step_by(self.every)
    }

    /// The estimate for the window that ends at `origin`, and its predictions until the next estimation.
    fn step(
        &self,
        sample: &Sample,
        last: &Fit,
        origin: usize,
        is_fresh: bool,
    ) -> Result<(Option<Fit>, Vec<Prediction>)> {
        let (panel, ticks) = (&sample.panel, sample.panel.ticks());
        let start = sample.window.map_or(0, |window| ticks.partition_point(|&tick| tick + window <= ticks[origin]));
        let (window, until) =
            (panel.rows(start..origin + 1), panel.rows(start..origin.saturating_add(self.every).min(ticks.len() - 1)));
        let predict = |fit: &Fit| {
            let system = fit.system()?;
            predictions(&system, sample, &system.track(&until)?.states[origin - start..])
        };
        for starts in [0, FRESH_STARTS].into_iter().skip(usize::from(is_fresh)) {
            let fit = last.estimator()?.standard_errors(false).starts(starts).fit(&window);
            if let Ok((predictions, fit)) = fit.and_then(|fit| Ok((predict(&fit)?, fit))) {
                return Ok((Some(fit), predictions));
            }
        }
        Ok((None, predict(last)?))
    }

    /// Walks on from what `store` has under `name`, or else from the fit in sample. Each estimation counts as `work`.
    pub(super) fn walk(&self, sample: &Sample, first: &Fit, store: &Store, name: &str, work: u64) -> Result<Walk> {
        let mut walk: Walk = store.load(name, |walk: &Walk| walk.log_likelihoods.len())?.unwrap_or_default();
        let mut last = walk.last.take().map_or_else(|| Ok(first.clone()), Saved::restored)?;
        store.skip(work * walk.log_likelihoods.len().min(self.origins(sample).len()) as u64);
        for (k, origin) in self.origins(sample).enumerate().skip(walk.log_likelihoods.len()) {
            if walk.error.is_none() {
                match self.step(sample, &last, origin, self.search_every > 0 && (k + 1) % self.search_every == 0) {
                    Ok((fit, predictions)) => {
                        walk.predictions.extend(predictions);
                        walk.log_likelihoods.push(fit.as_ref().map(|fit| fit.log_likelihood));
                        last = fit.unwrap_or(last);
                        walk.last = Some(Saved::of(&last));
                    }
                    Err(error) => walk.error = Some(format!("at {}: {error}", sample.panel.dates()[origin])),
                }
                store.save(name, &walk)?;
            }
            store.advance(work);
        }
        Ok(walk)
    }
}
