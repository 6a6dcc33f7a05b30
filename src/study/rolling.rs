//! Estimating one model again at each date after the split.
//!
//! Each estimation sees its own window and the estimation before it, and nothing else. So nothing that is later than
//! a forecast's date can reach it.

use serde::{Deserialize, Serialize};

use super::Rolling;
use super::plan::Sample;
use super::runner::Store;
use super::saved::Saved;
use super::score::{Prediction, predictions};
use crate::error::{Error, Result};
use crate::estimate::Fit;

/// The starts of a fresh search, beside the last estimate.
const FRESH_STARTS: usize = 8;

/// The estimations so far.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Reestimation {
    /// One for each date from the last in sample.
    pub predictions: Vec<Prediction>,
    /// One for each estimation, and `None` where it failed and the one before it stood in.
    pub log_likelihoods: Vec<Option<f64>>,
    /// Why they ended early.
    pub error: Option<String>,
    last: Option<Saved>,
}

impl Rolling {
    /// The last date of each window.
    pub(super) fn origins(&self, sample: &Sample) -> impl ExactSizeIterator<Item = usize> + use<> {
        (sample.split - 1..sample.panel.dates().len() - 1).step_by(self.every)
    }

    /// The dates of the last estimation up to date `t`.
    pub(super) fn window_at(&self, sample: &Sample, t: usize) -> std::ops::Range<usize> {
        let (ticks, origin) = (sample.panel.ticks(), t - (t + 1 - sample.split) % self.every);
        sample.window.map_or(0, |window| ticks.partition_point(|&tick| tick + window <= ticks[origin]))..origin + 1
    }

    /// The estimate for the window that ends at `origin`, and its predictions until the next estimation.
    fn step(
        &self,
        sample: &Sample,
        last: &Fit,
        origin: usize,
        is_fresh: bool,
        store: &Store,
    ) -> Result<(Option<Fit>, Vec<Prediction>)> {
        let (panel, ticks) = (&sample.panel, sample.panel.ticks());
        let start = self.window_at(sample, origin).start;
        let until = panel.rows(start..origin.saturating_add(self.every).min(ticks.len() - 1));
        let predict = |fit: &Fit| predictions(fit, sample, &until, &fit.system()?.run_filter(&until)?, origin - start);
        for starts in [0, FRESH_STARTS].into_iter().skip(usize::from(is_fresh)) {
            let estimator = store.cancellable(last.estimator()?).standard_errors(false).starts(starts);
            let fit = sample.fit(estimator, start..origin + 1, &Default::default());
            store.check_cancelled()?;
            if let Ok((predictions, fit)) = fit.and_then(|fit| Ok((predict(&fit)?, fit))) {
                return Ok((Some(fit), predictions));
            }
        }
        Ok((None, predict(last)?))
    }

    /// Goes on from what `store` has under `name`, or else from the fit in sample. Each estimation counts as `work`.
    pub(super) fn reestimate(
        &self,
        sample: &Sample,
        first: &Fit,
        store: &Store,
        name: &str,
        work: u64,
    ) -> Result<Reestimation> {
        let mut done: Reestimation =
            store.load(name, |done: &Reestimation| done.log_likelihoods.len())?.unwrap_or_default();
        let mut last = done.last.take().map_or_else(|| Ok(first.clone()), Saved::restored)?;
        store.skip(work * done.log_likelihoods.len().min(self.origins(sample).len()) as u64);
        for (k, origin) in self.origins(sample).enumerate().skip(done.log_likelihoods.len()) {
            if done.error.is_none() {
                match self.step(sample, &last, origin, self.search_every > 0 && (k + 1) % self.search_every == 0, store)
                {
                    Ok((fit, predictions)) => {
                        done.predictions.extend(predictions);
                        done.log_likelihoods.push(fit.as_ref().map(|fit| fit.log_likelihood));
                        last = fit.unwrap_or(last);
                        done.last = Some(Saved::of(&last));
                    }
                    Err(Error::Cancelled) => return Err(Error::Cancelled),
                    Err(error) => done.error = Some(format!("at {}: {}", sample.panel.dates()[origin], error.text())),
                }
                store.save(name, &done)?;
            }
            store.advance(work);
        }
        Ok(done)
    }
}
