//! What one set of parameters knows at the last date of a panel, and what it expects from there.

use super::mixture::Marginals;
use crate::Monitor;
use crate::analysis::Applied;
use crate::data::{Date, Panel};
use crate::error::Result;
use crate::estimate::Fit;
use crate::filter::Means;
use crate::numeric::{Mat, block};
use crate::observation::{FilterOutput, Origin, Predictive, Prepared, System};

/// The years after which a surprise counts half in the recent volatility.
const VOLATILITY_HALF_LIFE: f64 = 3.0;

/// An [`Origin`] that owns its numbers.
#[derive(Clone)]
pub(super) struct Outlook {
    state: Mat,
    covariance: Mat,
    pub scale: f64,
    shift: f64,
    /// Its number among the posterior draws, and their count.
    pub draw: (usize, usize),
}

impl Outlook {
    /// `scales` are the [`variance_scales`](Fit::variance_scales) of `applied`.
    pub fn new(applied: &Applied, scales: &[f64], draw: (usize, usize)) -> Outlook {
        let Applied { system, panel, output, .. } = applied;
        let last = output.states.len() - 1;
        let Origin { state, covariance, scale, shift } = system.origin(panel, output, last, scales[last]);
        Outlook { state: state.clone(), covariance: covariance.clone(), scale, shift, draw }
    }

    /// The same for a posterior draw, from no more of the filter than that needs.
    pub fn of_draw(
        system: &System,
        (prepared, date): (&Prepared, Date),
        scale: f64,
        draw: (usize, usize),
    ) -> Result<Outlook> {
        let Means { all, last } = system.means(prepared)?;
        let state = block(&all, 0..all.nrows(), all.ncols() - 1..all.ncols());
        Ok(Outlook { state, covariance: last, scale, shift: system.shift(date), draw })
    }

    pub fn origin(&self) -> Origin<'_> {
        Origin { state: &self.state, covariance: &self.covariance, scale: self.scale, shift: self.shift }
    }

    /// The rates of `predictive`, with their quantiles if those are wanted.
    pub fn marginals(&self, predictive: Predictive, has_quantiles: bool) -> Result<Marginals> {
        let predictive = predictive.shared_by(self.draw);
        let state = predictive.state(&self.origin());
        let [means, deviations] = predictive.at_state(&state, self.shift)?;
        let outcomes = if has_quantiles { predictive.outcomes_at(&state, self.shift)? } else { None };
        Ok(Marginals { means, deviations, outcomes })
    }
}

impl Fit {
    /// For each date, the factor on the variance of future shocks. With recent volatility it is an exponentially weighted
    /// mean of the squared surprises up to that date, over their variance in the model.
    pub(crate) fn variance_scales(
        &self,
        (system, panel, output): (&System, &Panel, &FilterOutput),
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (dates, ticks) = (output.states.len(), panel.ticks());
        let step = system.process.period.unwrap_or(0.0).max(panel.frequency().step());
        let (mut scales, lag) = (vec![1.0; dates], (step / panel.frequency().step()).round() as usize);
        if !self.method.recent_volatility {
            return Ok(scales);
        }
        let ahead = system.predictive(&self.maturities(), panel.maturities(), step)?;
        let kept = 0.5f64.powf(panel.frequency().step() / VOLATILITY_HALF_LIFE);
        let stage = monitor.stage("recent volatility", dates as u64);
        for t in 1..dates {
            stage.advance(1)?;
            scales[t] = scales[t - 1];
            let Some(s) = ticks[t].checked_sub(lag).and_then(|tick| ticks.binary_search(&tick).ok()) else { continue };
            let [means, sizes] = ahead.at(&system.origin(panel, output, s, 1.0))?;
            let squares = |j: usize| Some(((panel.yields()[t][j]? - means[j]).powi(2), sizes[j].powi(2)));
            let (seen, expected) = (0..means.len()).filter_map(squares).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            if expected > 0.0 {
                scales[t] = kept * scales[t] + (1.0 - kept) * seen / expected;
            }
        }
        Ok(scales)
    }
}
