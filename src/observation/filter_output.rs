//! The filtered states of a system on a panel.

use super::System;
use super::prepared::{Period, Prepared, breakdown};
use crate::data::Panel;
use crate::error::Result;
use crate::filter::{Filtered, StateSpace};
use crate::model::{Portfolios, Start, monthly_pairs};
use crate::numeric::{Mat, Products, Var, block, from_columns, inverse};

/// One entry for each date of a panel.
pub(crate) struct FilterOutput {
    pub log_likelihood: f64,
    /// The log density of each date given the earlier ones, and zero for those on which the likelihood conditions.
    pub log_densities: Vec<f64>,
    /// The mean of the state given the data up to each date.
    pub states: Vec<Mat>,
    /// The same, each followed by the states of the persistent errors.
    pub with_errors: Vec<Mat>,
    /// The covariances of those.
    pub covariances: Vec<Mat>,
    /// The mean of the state given all the data.
    pub smoothed: Vec<Mat>,
    /// Whether the panel has several dates in a period of the model.
    pub is_between_steps: bool,
}

impl FilterOutput {
    /// The states of the model, with one column a date.
    pub fn by_date(&self) -> Mat {
        let mut all = Vec::with_capacity(self.states[0].len() * self.states.len());
        self.states.iter().for_each(|state| all.extend_from_slice(state.as_slice()));
        from_columns(self.states[0].len(), self.states.len(), all)
    }
}

impl System {
    pub fn run_filter(&self, panel: &Panel) -> Result<FilterOutput> {
        if let Start::Observed(portfolios) = &self.process.start {
            return self.read_off(portfolios, panel);
        }
        let prepared = self.prepare(panel)?;
        let (output, filtered, space) = self.filter_steps(&prepared)?;
        if prepared.periods.is_empty() {
            Ok(output)
        } else {
            self.between_steps(&prepared, output, (&filtered, &space))
        }
    }

    /// The states of a model whose factors are observed. The likelihood is that of the factors at month ends.
    fn read_off(&self, portfolios: &Portfolios, panel: &Panel) -> Result<FilterOutput> {
        let (states, dynamics, n) = (portfolios.of(panel)?, &self.process.dynamics, self.states());
        let (precision, log_determinant) = inverse(&dynamics.covariance).ok_or_else(breakdown)?;
        let mut log_densities = vec![0.0; states.len()];
        for (s, t) in monthly_pairs(panel.dates()) {
            let shock = &states[t] - dynamics.matrix.times(&states[s]);
            log_densities[t] =
                -0.5 * (n as f64 * std::f64::consts::TAU.ln() + log_determinant + shock.dot(&precision.times(&shock)));
        }
        Ok(FilterOutput {
            log_likelihood: log_densities.iter().sum(),
            log_densities,
            with_errors: states.clone(),
            covariances: vec![Mat::zeros(n, n); states.len()],
            smoothed: states.clone(),
            states,
            is_between_steps: false,
        })
    }

    fn own_part(&self, with_errors: &Mat) -> Mat {
        block(with_errors, 0..self.states(), 0..1)
    }

    fn filter_steps(&self, Prepared { sample, ticks, .. }: &Prepared) -> Result<(FilterOutput, Filtered, StateSpace)> {
        let (head, likelihood) = (self.process.head(), self.likelihood(sample)?);
        let filtered = likelihood.space.filter(&sample.observations).ok_or_else(breakdown)?;
        let first: Vec<Mat> = likelihood.revealed.iter().map(Var::to_mat).collect();
        let (later, densities, smoothed) =
            (|| ticks[head..].iter().map(|tick| tick - head), filtered.log_densities(), filtered.smoothed());
        let with_errors: Vec<Mat> = first.iter().cloned().chain(later().map(|tick| filtered.mean(tick))).collect();
        let mut output = FilterOutput {
            log_likelihood: densities.iter().sum::<f64>() + likelihood.offset[0],
            log_densities: std::iter::repeat_n(0.0, head).chain(later().map(|tick| densities[tick])).collect(),
            states: with_errors.iter().map(|state| self.own_part(state)).collect(),
            with_errors,
            covariances: (vec![Mat::zeros(self.states(), self.states()); head].into_iter())
                .chain(later().map(|tick| filtered.covariance(tick)))
                .collect(),
            smoothed: first.into_iter().chain(later().map(|tick| self.own_part(&smoothed[tick]))).collect(),
            is_between_steps: false,
        };
        if let Start::Diffuse(_) = self.process.start {
            output.log_densities[0] = 0.0;
        }
        Ok((output, filtered, likelihood.space))
    }

    /// The output for every date, from that for the last date of each period.
    fn between_steps(
        &self,
        prepared: &Prepared,
        ends: FilterOutput,
        (filtered, space): (&Filtered, &StateSpace),
    ) -> Result<FilterOutput> {
        let (mut with_errors, mut covariances, mut smoothed) = (Vec::new(), Vec::new(), Vec::new());
        for (Period { step, rows, observations }, end) in prepared.periods.iter().zip(ends.smoothed) {
            let space = self.within(space, filtered.prediction(*step), &prepared.dates[rows.clone()]);
            let own = space.filter(observations).ok_or_else(breakdown)?;
            with_errors.extend((0..rows.len()).map(|k| own.mean(k)));
            covariances.extend((0..rows.len()).map(|k| own.covariance(k)));
            smoothed
                .extend(with_errors[rows.start..rows.end - 1].iter().map(|state| self.own_part(state)).chain([end]));
        }
        Ok(FilterOutput {
            log_likelihood: ends.log_likelihood,
            log_densities: vec![0.0; with_errors.len()],
            states: with_errors.iter().map(|state| self.own_part(state)).collect(),
            with_errors,
            covariances,
            smoothed,
            is_between_steps: true,
        })
    }
}
