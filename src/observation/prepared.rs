//! A panel that is prepared once for the filters of many sets of parameters.

use std::ops::Range;

use super::{Sample, System};
use crate::data::{Date, Frequency, Panel, Tenor};
use crate::error::{Error, Result, refuse};
use crate::filter::{Dynamics, Means, Observations, Prior, StateSpace};
use crate::numeric::{Mat, Var, from_columns};

/// The dates of one period of a model, where the panel has several.
pub(super) struct Period {
    /// The step of the filter whose prediction they update. The dates of the head have none, and borrow the first.
    pub step: usize,
    pub rows: Range<usize>,
    pub observations: Observations,
}

pub(crate) struct Prepared {
    pub(super) dates: Vec<Date>,
    /// The dates on which the filter steps, and the tick of each.
    pub(super) sample: Sample,
    pub(super) ticks: Vec<usize>,
    /// If those are only the last date of each period. Any date is then filtered as if it ended its period, so that
    /// nothing after it is used.
    pub(super) periods: Vec<Period>,
}

pub(super) fn breakdown() -> Error {
    Error::Numerical("the filter broke down: some combination of the yields has no variance under this fit. Check that the data are those of the fit.".into())
}

impl System {
    /// Lays out `panel` for the filter. A model whose factors are observed has no filter, and needs none of this.
    pub fn prepare(&self, panel: &Panel) -> Result<Prepared> {
        let panel = &*self.blocks.quoted(panel)?;
        match self.process.period.filter(|&period| period > panel.frequency().step() + 1e-9) {
            Some(period) => self.by_periods(panel, period),
            None => self.by_steps(panel),
        }
    }

    fn by_steps(&self, panel: &Panel) -> Result<Prepared> {
        let (head, step) = (self.process.head(), panel.frequency().step());
        if head > 1 && self.process.period.is_some_and(|period| period < step - 1e-9) {
            refuse!(
                "this fit has {head} lags, which {} data do not show. Use data of the frequency of the fit.",
                panel.frequency()
            );
        }
        self.process.over(step)?;
        let sample = Sample::new(&self.blocks, panel, head)?;
        Ok(Prepared { dates: panel.dates().to_vec(), sample, ticks: panel.ticks().to_vec(), periods: Vec::new() })
    }

    fn by_periods(&self, panel: &Panel, period: f64) -> Result<Prepared> {
        let (dates, months, head) = (panel.dates(), (period * 12.0).round() as i32, self.process.head());
        if period < Frequency::Monthly.step() - 1e-9 {
            refuse!(
                "this fit has a step of {}, and the data are {}. Thin them with --frequency.",
                Tenor::from_years(period),
                panel.frequency()
            );
        }
        let period_of =
            |t: usize| (12 * i32::from(dates[t].year()) + i32::from(dates[t].month()) - 1).div_euclid(months);
        let ends: Vec<usize> =
            (0..dates.len()).filter(|&t| t + 1 == dates.len() || period_of(t + 1) != period_of(t)).collect();
        let ticks = Vec::from_iter(ends.iter().map(|&t| (period_of(t) - period_of(0)) as usize));
        let coarse = panel.at_steps(&ends, &ticks, period)?;
        let (mut own, mut series) = (self.by_steps(&coarse)?, self.blocks.series(panel, [0, 0]));
        let daily = self.blocks.quotes(panel) + self.blocks.count(panel, |own| own.is_daily());
        let others = daily..series[0].len() - self.blocks.count(panel, |own| own.is_exact());
        for (k, of_period) in self.blocks.series(&coarse, [head, head]).into_iter().enumerate() {
            let rows = k.checked_sub(1).map_or(0, |before| ends[before] + 1)..ends[k] + 1;
            // Other series with errors count at the end of their period.
            rows.clone().for_each(|t| series[t][others.clone()].fill(None));
            series[ends[k]][others.clone()].copy_from_slice(&of_period[others.clone()]);
            let observations = Observations::new(&series[rows.clone()], &Vec::from_iter(0..rows.len()));
            own.periods.push(Period { step: ticks[k].saturating_sub(head), rows, observations });
        }
        Ok(Prepared { dates: dates.to_vec(), ..own })
    }

    /// The state space in which each of `dates` has the same prediction.
    pub(super) fn within(&self, space: &StateSpace, (mean, covariance): (&Mat, &Mat), dates: &[Date]) -> StateSpace {
        let (n, prior) = (mean.len(), Prior { mean: mean.into(), covariance: Some(covariance.into()) });
        let dynamics = Dynamics { drift: mean.into(), matrix: Var::zeros(n, n), covariance: covariance.into() };
        let mut space = StateSpace { dynamics, prior, ..space.clone() };
        if let Some(own) = &mut space.nonlinear {
            (own.dates, own.shifts) = (dates.to_vec(), dates.iter().map(|&date| self.shift(date)).collect());
        }
        space
    }

    /// The state and the persistent errors on each date, as [`run_filter`](Self::run_filter) has them.
    pub fn means(&self, prepared: &Prepared) -> Result<Means> {
        let (likelihood, data) = (self.likelihood(&prepared.sample)?, &prepared.sample.observations);
        let (space, mut all, mut last) = (&likelihood.space, Vec::new(), Mat::zeros(0, 0));
        if prepared.periods.is_empty() {
            let (own, head) = (space.means(data).ok_or_else(breakdown)?, likelihood.revealed.len());
            likelihood.revealed.iter().for_each(|state| all.extend_from_slice(state.as_slice()));
            let n = own.all.nrows();
            for tick in &prepared.ticks[head..] {
                all.extend_from_slice(&own.all.as_slice()[(tick - head) * n..][..n]);
            }
            return Ok(Means { all: from_columns(n, prepared.dates.len(), all), ..own });
        }
        let filtered = space.filter(data).ok_or_else(breakdown)?;
        for Period { step, rows, observations } in &prepared.periods {
            let space = self.within(space, filtered.prediction(*step), &prepared.dates[rows.clone()]);
            let own = space.means(observations).ok_or_else(breakdown)?;
            all.extend_from_slice(own.all.as_slice());
            last = own.last;
        }
        Ok(Means { all: from_columns(last.nrows(), prepared.dates.len(), all), last })
    }
}
