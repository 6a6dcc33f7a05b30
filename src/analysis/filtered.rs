//! A fit applied to a panel: its states and fitted yields.

use serde::Serialize;

use super::last_date::check_last_date;
use super::warnings::{Basis, maturity_warnings};
use crate::data::{Date, Panel, Quote, list_tenors};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::{Fit, MOST_MATURITIES};
use crate::filter::{Affine, Rates};
use crate::model::{Noise, overflow};
use crate::numeric::{Mat, Products, to_rows, to_vec};
use crate::observation::{FilterOutput, Prepared, System};
use crate::realization::Form;

const MOST_DATES_IN_A_PERIOD: usize = 366;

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
    /// The names of the states, if the model is given as equations.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub state_names: Vec<String>,
    /// The mean of the state given the data up to each date.
    pub states: Vec<Vec<f64>>,
    /// The mean of the state given all the data.
    pub smoothed: Vec<Vec<f64>>,
    /// The rates of `states`, of the kind that `quote` names.
    pub fitted: Vec<Vec<f64>>,
    /// The kind of rate.
    pub quote: Quote,
    /// With a lower bound, the short rate of `states` as it would be without one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shadow_rate: Option<Vec<f64>>,
    /// That bound on each date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<Vec<f64>>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

/// A fit, the part of a panel that it uses, and its pass over that.
pub(crate) struct Applied {
    pub system: System,
    pub panel: Panel,
    /// How many of the first dates of the given panel come before the start of the filter.
    pub skipped: usize,
    pub output: FilterOutput,
    pub warnings: Vec<Warning>,
}

impl Applied {
    /// A function of the state at every date.
    pub fn series(&self, function: &Affine) -> Result<Vec<Vec<f64>>> {
        along(function, &self.output.states)
    }

    /// The same with any lower bound.
    pub fn rates(&self, rates: &Rates) -> Result<Vec<Vec<f64>>> {
        finite(to_rows(&self.system.along(rates, &self.output.by_date(), self.panel.dates()).t()))
    }

    /// The shadow rate and the lower bound at every date, if there is one.
    pub fn shadow_rates(&self) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
        let Some(bound) = &self.system.curve.bound else { return Ok(None) };
        let levels = self.panel.dates().iter().map(|&date| bound.level[0] + bound.shift(date));
        Ok(Some((self.series(&self.system.short_rate()?)?.concat(), levels.collect())))
    }

    pub fn last_state(&self) -> &Mat {
        &self.output.states[self.output.states.len() - 1]
    }

    /// Warns about those of `maturities` that the model reaches only by interpolation, or through an explosive root.
    pub fn note_maturities(&mut self, maturities: &[f64]) {
        self.warnings.extend(maturity_warnings(&self.system, self.panel.maturities(), maturities));
    }
}

/// The filter's output from the first date on which it can start, and the number of dates before that one. A fit that
/// conditions on its first dates needs every series on them.
fn filter_from_first_possible(system: &System, panel: &Panel) -> Result<(usize, FilterOutput)> {
    let refusal = match system.run_filter(panel) {
        Err(refusal @ Error::Impossible(_)) if system.process.head() > 0 => refusal,
        outcome => return Ok((0, outcome?)),
    };
    let (head, rows, ticks) = (system.process.head(), panel.series(), panel.ticks());
    let can_start = |&first: &usize| {
        ticks[first + head - 1] - ticks[first] == head - 1
            && rows[first..first + head].iter().flatten().all(Option::is_some)
    };
    // The first of these serves, unless the data are more frequent than the fit: then its period must end complete too.
    let mut starts = (1..rows.len().saturating_sub(head)).filter(can_start).take(MOST_DATES_IN_A_PERIOD);
    starts.find_map(|first| Some((first, system.run_filter(&panel.rows(first..rows.len())).ok()?))).ok_or(refusal)
}

fn along(function: &Affine, states: &[Mat]) -> Result<Vec<Vec<f64>>> {
    finite(states.iter().map(|state| to_vec(&function.at(state))).collect())
}

fn finite(values: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
    values.iter().flatten().all(|v| v.is_finite()).then_some(values).ok_or_else(|| overflow("a result"))
}

impl Fit {
    /// `panel` cut down to the maturities of this fit, if it has them all and others too. A front end applies a fit to
    /// that unless its user has chosen the maturities.
    pub fn own_maturities(&self, panel: &Panel) -> Option<Panel> {
        panel
            .select(&self.sample.as_ref()?.maturities)
            .ok()
            .filter(|own| own.maturities().len() < panel.maturities().len())
    }

    /// The maturities and macro series of `panel` that this fit uses.
    pub(crate) fn usable(&self, system: &System, panel: &Panel) -> Result<Panel> {
        let (panel, own) = (system.blocks.adopt(panel)?, self.maturities());
        match system.process.noise {
            Noise::Common(_) if panel.maturities().len() > MOST_MATURITIES => {
                refuse!("the filter takes up to {MOST_MATURITIES} maturities. Choose some with --maturities.")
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

    /// Filters `panel`, for a result that rests on `basis` and ends at the last date.
    pub(crate) fn apply(&self, panel: &Panel, basis: Basis) -> Result<Applied> {
        let mut applied = self.apply_to_any_date(panel, basis)?;
        if applied.output.is_between_steps {
            let message = "the data are more frequent than the fit. Each date is filtered as if it ended its period, and the log-likelihood is that of the period ends.";
            applied.warnings.push(Warning::new(WarningKind::Data, message));
        }
        applied.warnings.extend(self.last_date_warning(&applied)?);
        Ok(applied)
    }

    pub(crate) fn last_date_warning(&self, Applied { system, panel, output, .. }: &Applied) -> Result<Option<Warning>> {
        if self.pricing_errors.is_empty() { Ok(None) } else { check_last_date(system, panel, output) }
    }

    /// The same for a result that compares dates, to which neither the last date nor the step of the fit is special.
    pub(crate) fn apply_to_any_date(&self, panel: &Panel, basis: Basis) -> Result<Applied> {
        let system = self.system()?;
        let whole = self.usable(&system, panel)?;
        let mut warnings = self.inherited_warnings(&system, basis);
        warnings.extend(self.check_unit(&system, &whole)?);
        let (skipped, output) = filter_from_first_possible(&system, &whole)?;
        let panel = system.blocks.quoted(&whole)?.rows(skipped..whole.dates().len());
        if skipped > 0 {
            let message = format!(
                "the filter starts on {}, since this fit needs every series where it starts. Earlier dates are left out.",
                panel.dates()[0]
            );
            warnings.push(Warning::new(WarningKind::Data, message));
        }
        if let Some((first, _)) = self.later_bounds.first().filter(|own| Some(&own.0) > panel.dates().last()) {
            let message = format!(
                "--lower-bound has no effect, since it holds from {first} and these data end before that. To change the bound of the fit's own dates, fit again."
            );
            warnings.push(Warning::new(WarningKind::Other, message));
        }
        warnings.extend(self.check_errors(&system, &panel, &output)?);

        Ok(Applied { system, panel, skipped, output, warnings })
    }

    /// The data that `applied` has of `panel`, for the filters of this fit's draws.
    pub(crate) fn prepared(&self, panel: &Panel, applied: &Applied) -> Result<Prepared> {
        let own = self.usable(&applied.system, panel)?;
        applied.system.prepare(&own.rows(applied.skipped..own.dates().len()))
    }

    /// Filters and smooths the states on `panel`, which may be later than the data of the fit. The states are those
    /// of the equations, if the model is given so. Otherwise they are those
    /// of the parameters: the base state, or in discrete time the portfolios and the macro series.
    pub fn filter(&self, panel: &Panel) -> Result<FilteredStates> {
        self.filter_through(panel, None)
    }

    /// The same with the states of a continuous-time fit in `form`.
    pub fn filter_in_form(&self, panel: &Panel, form: &Form) -> Result<FilteredStates> {
        let states = self.filter_through(panel, Some(self.form_map(form)?))?;
        Ok(if *form == Form::Own { states } else { FilteredStates { state_names: Vec::new(), ..states } })
    }

    fn filter_through(&self, panel: &Panel, map: Option<Affine>) -> Result<FilteredStates> {
        let applied = self.apply(panel, Basis::CrossSection)?;
        let (Applied { system, panel, output, .. }, count) = (&applied, applied.system.reported.constant.len());
        let shown = map.map_or(system.reported.clone(), |Affine { constant, matrix }| {
            Affine { constant: constant.placed((0, 0), (count, 1)), matrix: matrix.extended(count - matrix.nrows()) }
                .after(&system.reported)
        });
        let (shadow_rate, lower_bound) = applied.shadow_rates()?.unzip();
        Ok(FilteredStates {
            log_likelihood: output.log_likelihood,
            dates: panel.dates().to_vec(),
            maturities: panel.maturities().to_vec(),
            state_names: self.state_names(),
            states: along(&shown, &output.states)?,
            smoothed: along(&shown, &output.smoothed)?,
            fitted: applied.rates(&system.rates(panel.maturities())?)?,
            quote: self.method.quotation().quote(),
            shadow_rate,
            lower_bound,
            warnings: applied.warnings,
        })
    }
}
