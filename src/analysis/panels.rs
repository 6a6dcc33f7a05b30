//! Whole panels drawn from a fit, for the bootstrap and for Monte Carlo studies.

use super::simulate::{Draw, ErrorPath, first_state};
use super::warnings::Basis;
use crate::data::{Date, Frequency, Panel};
use crate::error::{Result, refuse};
use crate::estimate::Fit;
use crate::model::{expectations, overflow};
use crate::numeric::{Mat, block, generator, is_finite, normal, padded};

impl Fit {
    /// A panel with the shape of the fit's own data, and the state at its first date if `panel` holds those data.
    pub(crate) fn template(&self, panel: &Panel) -> Result<(Panel, Option<Mat>)> {
        let Some(sample) = &self.sample else {
            refuse!("this fit file does not describe its sample, so none like it can be simulated")
        };
        let own = panel.between(Some(sample.from), Some(sample.to)).and_then(|own| own.select(&sample.maturities));
        match own.ok().filter(|own| own.frequency() == sample.frequency && own.dates().len() == sample.dates) {
            Some(own) => self
                .apply(&own, Basis::Dynamics)
                .map(|applied| (applied.panel, Some(applied.output.smoothed[0].clone()))),
            None if self.method.surveys => {
                refuse!(
                    "samples are drawn on the dates of the surveys, so give the data of the fit, from {} to {}.",
                    sample.from,
                    sample.to
                )
            }
            None => Ok((self.blank_panel(sample.dates)?, None)),
        }
    }

    /// A complete panel of zeros with the series and the time step of the fit.
    pub(crate) fn blank_panel(&self, dates: usize) -> Result<Panel> {
        let (frequency, names) = self
            .sample
            .as_ref()
            .map_or((Frequency::Monthly, Vec::new()), |sample| (sample.frequency, sample.macros.clone()));
        let all: Vec<Date> = std::iter::successors(Some(Date::constant(1900, 1, 31)), |&date| frequency.next(date))
            .take(dates)
            .collect();
        if all.len() < dates {
            refuse!("{dates} {frequency} dates run past the year 9999. Choose fewer.");
        }
        let series =
            crate::data::Series { dates: all.clone(), values: vec![vec![Some(0.0); names.len()]; dates], names };
        Panel::new(all, self.maturities(), vec![vec![Some(0.0); self.maturities().len()]; dates])?.with_macro(&series)
    }

    /// A panel drawn under P with the dates and the missing cells of `template`, and its yields without errors.
    pub(crate) fn simulated_like(
        &self,
        template: &Panel,
        start: Option<&Mat>,
        seed: u64,
        stream: u64,
    ) -> Result<(Panel, Vec<Mat>)> {
        let (system, generator) = (self.system()?, &mut generator(seed, stream));
        let (advance, yields) =
            (Draw::step(system.process.over(template.frequency().step())?)?, system.rates(template.maturities())?);
        let observe =
            Draw::new(yields.linear.clone(), &system.error_covariance(&self.maturities(), template.maturities()))?;
        let mut persistent = ErrorPath::new(&system, template.maturities(), template.frequency().step(), None)?;
        persistent.iter_mut().for_each(|errors| errors.restart(generator));
        let (mut state, mut tick) = (first_state(&system, start)?.at(&Mat::zeros(0, 1), generator), 0);
        let (mut rows, mut exact, mut states) = (template.series(), Vec::new(), Vec::new());
        for ((row, &wanted), &date) in rows.iter_mut().zip(template.ticks()).zip(template.dates()) {
            let mut lasting = Mat::zeros(template.maturities().len(), 1);
            if let Some(errors) = &mut persistent {
                (0..(wanted - tick).max(1)).for_each(|_| lasting = errors.next(generator));
            }
            (state, tick) = ((tick..wanted).fold(state, |state, _| advance.at(&state, generator)), wanted);
            yields.puts.iter().for_each(|puts| lasting += puts.at(&state, system.shift(date)));
            let macros = block(&state, system.process.macros.clone(), 0..1);
            let values = padded(&(observe.at(&state, generator) + lasting), (0, 0), (row.len(), 1))
                + padded(&macros, (row.len() - macros.len(), 0), (row.len(), 1));
            is_finite(&values).then_some(()).ok_or_else(|| overflow("a simulated path"))?;
            row.iter_mut().zip(values.iter()).for_each(|(cell, &value)| *cell = cell.and(Some(value)));
            exact.push(yields.at(&state, system.shift(date)));
            states.push(state.clone());
        }
        let mut surveys = self.with_own_surveys(template)?.surveys().to_vec();
        for (survey, sigma) in surveys.iter_mut().zip(&self.survey_sigma) {
            let expected = expectations(&system.curve, &system.process, std::slice::from_ref(survey))?;
            let dated = template.dates().iter().zip(&states).zip(survey.cells(template));
            let drawn = |((&date, state), cell): ((&Date, _), Option<f64>)| {
                cell.map(|_| (date, expected.at(state, system.shift(date))[0] + sigma * normal(generator)))
            };
            survey.forecasts = dated.filter_map(drawn).collect();
        }
        let panel = template.with_series(&rows).observing(surveys);
        Ok((if system.process.observes_forwards { panel.integrated() } else { panel }, exact))
    }

    /// A complete panel of `dates` dates drawn under P from the stationary distribution, with measurement errors and
    /// any macro series. Fit it to see how well a model is recovered.
    pub fn simulate_panel(&self, dates: usize, seed: u64) -> Result<Panel> {
        Ok(self.simulated_like(&self.blank_panel(dates)?, None, seed, 0)?.0.observing(Vec::new()))
    }
}
