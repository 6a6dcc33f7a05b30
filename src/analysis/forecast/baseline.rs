//! Forecasts without conditions: those of the model, and what the user's own past makes of them.

use super::history::{History, Track};
use super::mixture::{Marginals, Pooled};
use super::outlook::Outlook;
use super::target::{self, Subject};
use crate::analysis::Basis;
use crate::analysis::statistics::{mean, two_sided_quantile};
use crate::data::Panel;
use crate::error::Result;
use crate::estimate::Fit;

/// How the distribution of one rate differs from the model's.
#[derive(Clone, Copy)]
pub(super) struct Adjustment {
    /// What is added to the mean of the model.
    pub shift: f64,
    /// The standard deviation over the model's.
    pub scale: f64,
    /// The calibrated one under one set of parameters, if the intervals are calibrated.
    pub calibrated: Option<f64>,
}

/// What each set of parameters expects of some subjects.
pub(super) struct Expected {
    pub outlooks: Vec<Outlook>,
    /// By draw and by horizon.
    marginals: Vec<Vec<Marginals>>,
}

impl Expected {
    /// Each horizon comes with its subjects.
    pub fn new(fit: &Fit, panel: &Panel, wanted: &[(f64, Vec<Subject>)]) -> Result<Expected> {
        let count = fit.posterior.as_ref().map_or(1, |posterior| posterior.summary().draws);
        let all = fit.for_each_draw(|k, fit| {
            let applied = fit.apply(panel, Basis::CrossSection)?;
            let (outlook, mut marginals) = (Outlook::new(fit, &applied, (k, count))?, Vec::new());
            for alike in wanted.chunk_by(|a, b| a.1 == b.1) {
                let (rates, errors) = target::observed(&alike[0].1, fit, &applied.system)?;
                for &(horizon, _) in alike {
                    marginals.push(outlook.marginals(applied.system.predictive_of(
                        rates.clone(),
                        errors.clone(),
                        horizon,
                    )?)?);
                }
            }
            Ok((outlook, marginals))
        })?;
        let (outlooks, marginals) = all.into_iter().unzip();
        Ok(Expected { outlooks, marginals })
    }

    /// The horizons in these places, over all draws.
    pub fn pooled(&self, places: std::ops::Range<usize>, levels: &[f64]) -> Result<Pooled> {
        Pooled::new(&Vec::from_iter(self.marginals.iter().map(|own| &own[places.clone()])), levels)
    }

    /// The adjustment of subject `j` at the horizon in place `h`, which is series `i` of a history that has this `track`.
    pub fn adjustment(&self, (h, j): (usize, usize), history: &History, i: usize, track: Option<&Track>) -> Adjustment {
        let over_draws =
            |of: &dyn Fn(&Marginals) -> f64| mean(&Vec::from_iter(self.marginals.iter().map(|own| of(&own[h]))));
        let centre = over_draws(&|own| own.means[j]);
        let (between, within) =
            (over_draws(&|own| (own.means[j] - centre).powi(2)), over_draws(&|own| own.deviations[j].powi(2)));
        let (track, last) = (track.filter(|_| history.series[i].subject.is_rate()), history.origins.len() - 1);
        let shift = track.filter(|_| history.method.centre.is_some()).map_or(0.0, |own| own.means[(i, last)] - centre);
        // The past errors are those of one set of parameters, so the spread between the draws comes on top.
        let calibrated = track.and_then(|own| own.deviations.as_ref()).map(|own| own[(i, last)]);
        let scale = calibrated.map_or(1.0, |own| ((own * own + between) / (within + between).max(1e-12)).sqrt());
        Adjustment { shift, scale, calibrated }
    }
}

impl Pooled {
    /// Applies an adjustment to one entry. A calibrated interval is that of a normal distribution.
    pub fn adjust(&mut self, (h, j): (usize, usize), adjustment: Adjustment, levels: &[f64]) -> Result<()> {
        self.mean[h][j] += adjustment.shift;
        if adjustment.calibrated.is_some() {
            self.deviation[h][j] = self.deviation[h][j].max(1e-6) * adjustment.scale;
        }
        for (ends, &level) in self.ends.iter_mut().zip(levels) {
            let reach = two_sided_quantile(level)? * self.deviation[h][j];
            for (side, sign) in ends.iter_mut().zip([-1.0, 1.0]) {
                side[h][j] = if adjustment.calibrated.is_none() {
                    side[h][j] + adjustment.shift
                } else {
                    self.mean[h][j] + sign * reach
                };
            }
        }
        Ok(())
    }
}
