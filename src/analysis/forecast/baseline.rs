//! Forecasts without conditions: those of the model, and what the user's own past makes of them.

use super::history::{History, Track};
use super::mixture::{Marginals, Pooled};
use super::outlook::Outlook;
use super::target::{self, Subject};
use crate::Monitor;
use crate::analysis::statistics::{mean, two_sided_quantile};
use crate::analysis::{Applied, Basis};
use crate::data::Panel;
use crate::error::Result;
use crate::estimate::{Fit, Method};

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
    pub of_estimates: Outlook,
    pub outlooks: Vec<Outlook>,
    /// By draw and by horizon.
    marginals: Vec<Vec<Marginals>>,
}

impl Expected {
    /// Each horizon comes with its subjects. Only so many of the first get quantiles.
    pub fn new(
        fit: &Fit,
        (panel, applied, scales): (&Panel, &Applied, &[f64]),
        method: &Method,
        (wanted, with_quantiles): (&[(f64, Vec<Subject>)], usize),
        monitor: &Monitor,
    ) -> Result<Expected> {
        let count = fit.posterior.as_ref().map(|posterior| posterior.summary().draws);
        // Calibrated intervals do not rest on the recent volatility of each draw, which takes a whole filter.
        let prepared = count
            .filter(|_| !method.recent_volatility || method.intervals.is_some())
            .map(|_| fit.prepared(panel, applied))
            .transpose()?;
        let (date, of_estimates) = (panel.dates()[panel.dates().len() - 1], Outlook::new(applied, scales, (0, 1)));
        let all = fit.for_each_draw((monitor, "forecasts of the draws"), &|k, fit| {
            let (system, mut marginals, mut known) = (fit.system()?, Vec::new(), Vec::<(&[Subject], _)>::new());
            let outlook = match (count, &prepared) {
                (Some(count), Some(prepared)) => {
                    Outlook::of_draw(&system, (prepared, date), of_estimates.scale, (k, count))?
                }
                (Some(count), None) => {
                    let own = fit.apply(panel, Basis::CrossSection)?;
                    Outlook::new(
                        &own,
                        &fit.variance_scales((&own.system, &own.panel, &own.output), &monitor.silent())?,
                        (k, count),
                    )
                }
                (None, _) => of_estimates.clone(),
            };
            for (horizon, subjects) in wanted {
                monitor.check()?;
                let place = known.iter().position(|own| own.0 == subjects).unwrap_or(known.len());
                if place == known.len() {
                    known.push((subjects, target::observed(subjects, fit, &system)?));
                }
                let (rates, errors) = known[place].1.clone();
                marginals.push(
                    outlook
                        .marginals(system.predictive_of(rates, errors, *horizon)?, marginals.len() < with_quantiles)?,
                );
            }
            Ok((outlook, marginals))
        })?;
        let (outlooks, marginals) = all.into_iter().unzip();
        Ok(Expected { of_estimates, outlooks, marginals })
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
