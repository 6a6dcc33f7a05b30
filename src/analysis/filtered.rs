//! A fit applied to a panel: its states and fitted yields.

use serde::Serialize;

use crate::data::{Date, Panel, Tenor, list_tenors};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::{Fit, PricingError};
use crate::model::{Affine, Noise, System, Track};
use crate::numeric::{Mat, Products, extended, to_vec};
use crate::realization::Form;

/// The states of a fit on a panel. Each list of lists has one row a date.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FilteredStates {
    /// The log-likelihood of this panel.
    pub log_likelihood: f64,
    /// The dates.
    pub dates: Vec<Date>,
    /// The maturities of `fitted`, in years.
    pub maturities: Vec<f64>,
    /// The mean of the state given the data up to each date.
    pub states: Vec<Vec<f64>>,
    /// The mean of the state given all the data.
    pub smoothed: Vec<Vec<f64>>,
    /// The yields of `states`.
    pub fitted: Vec<Vec<f64>>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
}

/// A fit, the part of a panel that it uses, and its pass over that.
pub(crate) struct Applied {
    pub system: System,
    pub panel: Panel,
    pub track: Track,
    pub warnings: Vec<Warning>,
}

impl Applied {
    /// A function of the state at every date.
    pub fn series(&self, function: &Affine) -> Result<Vec<Vec<f64>>> {
        along(function, &self.track.states)
    }

    pub fn last_state(&self) -> &Mat {
        &self.track.states[self.track.states.len() - 1]
    }

    /// Warns about those of `maturities` that the model reaches only by interpolation, or through an explosive root.
    pub fn note_maturities(&mut self, maturities: &[f64]) {
        let longest = self.panel.maturities()[self.panel.maturities().len() - 1];
        let beyond = maturities.iter().fold(longest, |most, &maturity| most.max(maturity));
        let growth = self.system.explosion() * (beyond - longest);
        if growth > 1.0 {
            let message = format!(
                "an explosive risk-neutral root magnifies errors {:.1e} times from the longest maturity of the data to {}, so results past {} have no meaning.",
                growth.exp(),
                Tenor::from_years(beyond),
                Tenor::from_years(longest)
            );
            self.warnings.push(Warning::new(WarningKind::Persistence, message));
        }

        let mut between = self.system.interpolated(maturities);
        between.sort_by(f64::total_cmp);
        between.dedup();
        if !between.is_empty() {
            let message = format!(
                "this fit has no bond of {}; log prices are taken as linear between the maturities that it has.",
                list_tenors(&between)
            );
            self.warnings.push(Warning::new(WarningKind::Precision, message));
        }
    }
}

fn along(function: &Affine, states: &[Mat]) -> Result<Vec<Vec<f64>>> {
    let values: Vec<Vec<f64>> = states.iter().map(|state| to_vec(&function.at(state))).collect();
    values.iter().flatten().all(|v| v.is_finite()).then_some(values).ok_or_else(|| crate::model::overflow("a result"))
}

impl Fit {
    /// The maturities and macro series of `panel` that this fit uses.
    pub(crate) fn usable(&self, system: &System, panel: &Panel) -> Result<Panel> {
        let (names, own) = (self.sample.as_ref().map_or(Vec::new(), |sample| sample.macros.clone()), self.maturities());
        let Some(panel) = panel.keeping_macros(&names) else {
            refuse!("this fit needs the macro series {}. Give their file with --macro.", names.join(", "))
        };
        match system.process.noise {
            Noise::Common(_) if panel.maturities().len() > 200 => {
                refuse!("the filter takes up to 200 maturities. Choose some with --maturities.")
            }
            Noise::Common(_) => Ok(panel),
            Noise::Full { .. } if own.iter().all(|&maturity| panel.column(maturity).is_some()) => panel.select(&own),
            Noise::Full { .. } => refuse!(
                "the errors of this fit are those of the maturities {}, and the data have {}. Use data with all of the former, or fit again.",
                list_tenors(&own),
                list_tenors(panel.maturities())
            ),
        }
    }

    /// Refuses data whose levels and changes are both far from the scale of the fit, and warns if the levels are.
    fn check_unit(&self, system: &System, panel: &Panel) -> Result<Option<Warning>> {
        let Some(sample) = &self.sample else { return Ok(None) };
        let rms = |values: Vec<f64>| (values.iter().map(|v| v * v).sum::<f64>() / values.len() as f64).sqrt();
        let level = rms(panel.yields().iter().flatten().flatten().copied().collect()) / sample.typical_yield;
        let changes = panel
            .yields()
            .windows(2)
            .flat_map(|pair| pair[0].iter().zip(&pair[1]).filter_map(|(a, b)| Some((*b)? - (*a)?)));
        let (step, loadings) = (sample.frequency.step(), system.yields(panel.maturities())?.matrix);
        let expected = loadings.sandwich(&system.process.over(step)?.covariance).diagonal().mean()
            * panel.frequency().step()
            / step;
        let change = Some(rms(changes.collect()) / expected.sqrt()).filter(|ratio| !ratio.is_nan()).unwrap_or(level);
        if level.min(change) > 25.0 || level.max(change) < 0.04 {
            refuse!(
                "these yields are {level:.3} times the size of those of the fit, and move {change:.3} times as much, so their unit differs. Set it with --unit."
            );
        }
        let message = format!("these yields are {level:.3} times the size of those of the fit. Check their unit.");
        Ok((!(0.05..20.0).contains(&level)).then(|| Warning::new(WarningKind::Data, message)))
    }

    /// Warns if the fit misses these yields by much more than it missed its own.
    fn check_errors(&self, system: &System, panel: &Panel, track: &Track) -> Result<Option<Warning>> {
        if self.pricing_errors.is_empty() {
            return Ok(None);
        }
        let observable = self.parameters.observable();
        let size = |errors: &[PricingError]| {
            (errors.iter().map(|e| e.rmse * e.rmse).sum::<f64>() / errors.len() as f64).sqrt()
        };
        let (own, here) = (size(&self.pricing_errors), size(&PricingError::all(system, panel, track, observable)?));
        let message = format!(
            "the fit misses these data by {:.1} basis points, and its own by {:.1}. Check that they belong together, or fit again.",
            1e4 * here,
            1e4 * own
        );
        Ok((here > 5.0 * own + 1e-4).then(|| Warning::new(WarningKind::Data, message)))
    }

    pub(crate) fn apply(&self, panel: &Panel) -> Result<Applied> {
        let system = self.system()?;
        let panel = self.usable(&system, panel)?;
        let (mut warnings, track) = (Vec::from_iter(self.check_unit(&system, &panel)?), system.track(&panel)?);
        if track.is_between_steps {
            let message = "the data are more frequent than the fit. Each date is filtered as if it ended its period, and the log-likelihood is that of the period ends.";
            warnings.push(Warning::new(WarningKind::Data, message));
        }
        warnings.extend(self.check_errors(&system, &panel, &track)?);
        Ok(Applied { system, panel, track, warnings })
    }

    /// Filters and smooths the states on `panel`, which may be later than the data of the fit. The states are those
    /// of the parameters: the base state, or in discrete time the portfolios and the macro series.
    pub fn filter(&self, panel: &Panel) -> Result<FilteredStates> {
        self.filter_through(panel, None)
    }

    /// The same with the states of a continuous-time fit in `form`.
    pub fn filter_in_form(&self, panel: &Panel, form: &Form) -> Result<FilteredStates> {
        self.filter_through(panel, Some(self.form_map(form)?))
    }

    fn filter_through(&self, panel: &Panel, map: Option<Mat>) -> Result<FilteredStates> {
        let applied = self.apply(panel)?;
        let (Applied { system, panel, track, .. }, count) = (&applied, applied.system.reported.constant.len());
        let shown = map.map_or(system.reported.clone(), |map| {
            Affine::linear(extended(&map, count - map.nrows())).after(&system.reported)
        });
        Ok(FilteredStates {
            log_likelihood: track.log_likelihood,
            dates: panel.dates().to_vec(),
            maturities: panel.maturities().to_vec(),
            states: along(&shown, &track.states)?,
            smoothed: along(&shown, &track.smoothed)?,
            fitted: applied.series(&system.yields(panel.maturities())?)?,
            warnings: applied.warnings,
        })
    }
}
