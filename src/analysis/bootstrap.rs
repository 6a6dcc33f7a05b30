//! A result of many fits, each to a sample that is drawn from one fit.

use crate::Monitor;
use crate::data::Panel;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::Fit;

/// What is to be said where only so many of the samples of a bootstrap could be fitted.
fn failed_samples(fitted: usize, draws: usize) -> Result<Option<Warning>> {
    if 2 * fitted < draws {
        return Err(Error::Numerical(format!(
            "only {fitted} of {draws} bootstrap samples could be fitted, which gives no bands. Try a smaller model."
        )));
    }
    let message = format!("{} of {draws} bootstrap samples could not be fitted, and are left out.", draws - fitted);
    Ok((fitted < draws).then(|| Warning::new(WarningKind::Convergence, message)))
}

impl Fit {
    /// The numbers that `of_refit` gives for each sample that could be fitted, and a warning if some could not.
    pub(super) fn bootstrapped(
        &self,
        panel: &Panel,
        (draws, seed): (usize, u64),
        of_refit: &(dyn Fn(&Fit) -> Result<Vec<f64>> + Sync),
        monitor: &Monitor,
    ) -> Result<(Vec<Vec<f64>>, Option<Warning>)> {
        if !(10..=100_000).contains(&draws) {
            return Err(Error::input("--bootstrap", "choose from 10 to 100,000 draws"));
        }
        // What the search had learned is not in the fit file, so the bands must not depend on it.
        let fit = Fit { memory: Default::default(), ..self.without_draws() };
        let estimator = fit.estimator()?.starts(0).standard_errors(false).monitor(monitor.silent());
        let (template, start) = fit.template(panel)?;
        let draw = |draw: u64| of_refit(&estimator.fit(&fit.simulated_like(&template, start.as_ref(), seed, draw)?.0)?);
        let all = Vec::from_iter(
            monitor.map("bootstrap samples", draws, &|k| Ok(draw(k as u64).ok()))?.into_iter().flatten(),
        );
        failed_samples(all.len(), draws).map(|failed| (all, failed))
    }
}
