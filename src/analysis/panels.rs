//! Whole panels drawn from a fit, for the bootstrap and for Monte Carlo studies.

use super::simulate::{Draw, ErrorPath, first_state};
use super::warnings::Basis;
use crate::data::{Bond, BondPrices, CrossSection, Date, Frequency, Panel, thin};
use crate::error::{Result, refuse};
use crate::estimate::Fit;
use crate::model::overflow;
use crate::numeric::{Mat, generator, is_finite, normal};
use crate::observation::Rows;

impl Fit {
    /// A panel with the shape of the fit's own data, and the state at its first date if `panel` holds those data.
    pub(crate) fn template(&self, panel: &Panel) -> Result<(Panel, Option<Mat>)> {
        let Some(sample) = &self.sample else {
            refuse!("this fit file does not describe its sample, so none like it can be simulated")
        };
        let (mut own, has_others) = (
            panel.between(Some(sample.from), Some(sample.to)).and_then(|own| own.select(&sample.maturities)),
            self.method.surveys || self.method.inflation || self.method.bond_prices && panel.bond_prices().is_some(),
        );
        if has_others {
            own = own.and_then(|own| thin(own, sample.frequency, &mut Vec::new()));
        }
        match own.ok().filter(|own| own.frequency() == sample.frequency && own.dates().len() == sample.dates) {
            Some(own) => self
                .apply(&own, Basis::Dynamics)
                .map(|applied| (applied.panel, Some(applied.output.smoothed[0].clone()))),
            None if has_others => {
                refuse!(
                    "samples are drawn on the dates of its bonds or other series, so give the data of the fit, from {} to {}.",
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
        let panel = Panel::new(all.clone(), self.maturities(), vec![vec![Some(0.0); self.maturities().len()]; dates])?;
        let zeros = vec![vec![Some(0.0); names.len()]; dates];
        if names.is_empty() { Ok(panel) } else { panel.with_macro(&crate::data::Series::new(all, names, zeros)?) }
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
        let noise = Draw::noise(&system.error_covariance(&self.maturities(), template.maturities()))?;
        let mut persistent = ErrorPath::new(&system, template.maturities(), template.frequency().step(), None)?;
        persistent.iter_mut().for_each(|errors| errors.restart(generator));
        let (mut state, mut tick) = (first_state(&system, start)?.at(&Mat::zeros(0, 1), generator), 0);
        let (mut rows, mut exact, mut states) = (template.yields().to_vec(), Vec::new(), Vec::new());
        let mut lasted = Vec::new();
        for ((row, &wanted), &date) in rows.iter_mut().zip(template.ticks()).zip(template.dates()) {
            let mut lasting = Mat::zeros(template.maturities().len(), 1);
            if let Some(errors) = &mut persistent {
                (0..(wanted - tick).max(1)).for_each(|_| lasting = errors.next(generator));
            }
            (state, tick) = ((tick..wanted).fold(state, |state, _| advance.at(&state, generator)), wanted);
            let fitted = yields.at(&state, system.shift(date));
            let values = &fitted + noise.at(&Mat::zeros(0, 1), generator) + &lasting;
            lasted.push(lasting);
            is_finite(&values).then_some(()).ok_or_else(|| overflow("a simulated path"))?;
            row.iter_mut().zip(values.iter()).for_each(|(cell, &value)| *cell = cell.and(Some(value)));
            exact.push(fitted);
            states.push(state.clone());
        }
        let template = system.blocks.adopt(template)?;
        let mut panel = template.with_yields(rows);
        if let Some((prices, errors)) = template.bond_prices().zip(system.bond_errors(&template, &states)?) {
            let size = system.process.noise.first()[0].sqrt();
            let mut repriced = |(t, section): (usize, &CrossSection)| {
                let mut bond = |(bond, error): (&Bond, &f64)| {
                    let nearest =
                        template.maturities().partition_point(|&own| own < bond.duration).min(lasted[t].len() - 1);
                    let noise = size * normal(generator) + lasted[t][nearest];
                    let price = (bond.price + error * bond.scale()) * (-bond.duration * noise).exp();
                    Bond::new(bond.id.clone(), price, bond.flows.clone(), &section.times)
                };
                let bonds = section.bonds.iter().zip(&errors[t]).map(&mut bond).collect::<Option<_>>()?;
                Some(CrossSection { date: section.date, times: section.times.clone(), bonds })
            };
            let sections = template.cross_sections().enumerate().map(&mut repriced).collect::<Option<_>>();
            let sections = sections.ok_or_else(|| overflow("a simulated price"))?;
            panel = panel.with_bonds(Some(
                BondPrices { sections, options: prices.options.clone(), is_real: prices.is_real }.into(),
            ));
        }
        for (block, Rows { rates, deviations }) in system.rows()? {
            let (mut series, dated) = (block.cells(&template), states.iter().zip(template.dates()));
            let values: Vec<Mat> = dated.map(|(state, &date)| rates.at(state, system.shift(date))).collect();
            for (j, cells) in series.iter_mut().enumerate() {
                for (cell, values) in cells.iter_mut().zip(&values).filter(|both| both.0.is_some()) {
                    *cell = Some(values[j] + deviations.as_ref().map_or(0.0, |sizes| sizes[j] * normal(generator)));
                }
            }
            panel = block.with_cells(panel, &series);
        }
        Ok((panel.read_as(system.blocks.quotation)?, exact))
    }

    /// A complete panel of `dates` dates drawn under P from the stationary distribution, with measurement errors and
    /// any macro series. Fit it to see how well a model is recovered.
    pub fn simulate_panel(&self, dates: usize, seed: u64) -> Result<Panel> {
        Ok(self.simulated_like(&self.blank_panel(dates)?, None, seed, 0)?.0.observing(Vec::new()).without_inflation())
    }
}
