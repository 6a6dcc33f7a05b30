//! The filtered states of a system on a panel.

use super::{Sample, System};
use crate::data::{Frequency, Panel, Tenor};
use crate::error::{Error, Result, refuse};
use crate::filter::{Filtered, Observations, Prior, StateSpace};
use crate::model::{Portfolios, Start, monthly_pairs};
use crate::numeric::{Mat, Products, Var, block, inverse};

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

fn breakdown() -> Error {
    Error::Numerical("the filter broke down: some combination of the yields has no variance under this fit. Check that the data are those of the fit.".into())
}

impl System {
    pub fn run_filter(&self, panel: &Panel) -> Result<FilterOutput> {
        if let Start::Observed(portfolios) = &self.process.start {
            return self.read_off(portfolios, panel);
        }
        let panel = &*self.blocks.quoted(panel)?;
        match self.process.period.filter(|&period| period > panel.frequency().step() + 1e-9) {
            Some(period) => self.filter_between_steps(panel, period),
            None => self.filter_steps(panel).map(|parts| parts.0),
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

    fn filter_steps(&self, panel: &Panel) -> Result<(FilterOutput, Filtered, StateSpace)> {
        let (head, ticks, step) = (self.process.head(), panel.ticks(), panel.frequency().step());
        if head > 1 && self.process.period.is_some_and(|period| period < step - 1e-9) {
            refuse!(
                "this fit has {head} lags, which {} data do not show. Use data of the frequency of the fit.",
                panel.frequency()
            );
        }
        self.process.over(step)?;
        let sample = Sample::new(&self.blocks, panel, head)?;
        let likelihood = self.likelihood(&sample)?;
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

    /// The filter runs on the last date of each period. Any other date is filtered as if it ended its period, so that
    /// nothing after it is used.
    fn filter_between_steps(&self, panel: &Panel, period: f64) -> Result<FilterOutput> {
        let (dates, series, months) = (panel.dates(), self.blocks.series(panel, 0), (period * 12.0).round() as i32);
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
        let coarse = panel.at_steps(
            &ends,
            &ends.iter().map(|&t| (period_of(t) - period_of(0)) as usize).collect::<Vec<_>>(),
            period,
        )?;
        let (head, (whole, filtered, space)) = (self.process.head(), self.filter_steps(&coarse)?);
        let mut output = FilterOutput {
            with_errors: Vec::new(),
            covariances: Vec::new(),
            log_densities: vec![0.0; dates.len()],
            smoothed: Vec::new(),
            is_between_steps: true,
            ..whole
        };
        let (of_periods, others) =
            (self.blocks.series(&coarse, head), panel.maturities().len()..space.measurement.noise.series());
        for (t, mut row) in series.into_iter().enumerate() {
            // Other series with errors count at the end of their period.
            others.clone().for_each(|j| row[j] = ends.binary_search(&t).ok().and_then(|k| of_periods[k][j]));
            // The dates of the head have no prediction of their own, and borrow the first.
            let (mean, covariance) = filtered.prediction(((period_of(t) - period_of(0)) as usize).saturating_sub(head));
            let prior = Prior { mean: mean.into(), covariance: Some(covariance.into()) };
            let mut space = StateSpace { prior, ..space.clone() };
            space.nonlinear.iter_mut().for_each(|own| own.shifts = vec![self.shift(dates[t])]);
            let alone = space.filter(&Observations::new(&[row], &[0])).ok_or_else(breakdown)?;
            output.with_errors.push(alone.mean(0));
            output.covariances.push(alone.covariance(0));
        }
        output.states = output.with_errors.iter().map(|state| self.own_part(state)).collect();
        output.smoothed = output.states.clone();
        ends.iter().zip(whole.smoothed).for_each(|(&t, state)| output.smoothed[t] = state);
        Ok(output)
    }
}
