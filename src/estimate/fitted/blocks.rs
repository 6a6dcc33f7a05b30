//! The observation blocks of an estimation, and the keys of a fit file that hold them. A new block is named here.

use std::sync::Arc;

use super::draws::Drawn;
use super::parameters::Parameters;
use super::record::FitRecord;
use crate::data::{InflationData, Panel, Quotation};
use crate::error::{Error, Result};
use crate::estimate::Method;
use crate::estimate::fitted::draws::Draw;
use crate::model::{
    Errors, Family, FilterStart, HjmParameters, InflationParameters, Named, Observable, PersistentErrors,
};
use crate::observation::{
    Block, Blocks, BoundFilter, Floor, Inflation, LowerBound, Macros, Persistent, Stored, Surveys,
};
use crate::realization::ModelFile;

impl Method {
    /// The kind of rate that is observed.
    pub(crate) fn quotation(&self) -> Quotation {
        self.par_coupons.map_or(if self.forward_rates { Quotation::Forward } else { Quotation::Zero }, Quotation::Par)
    }

    pub(crate) fn observe(&mut self, quotation: Quotation) {
        self.forward_rates = quotation == Quotation::Forward;
        self.par_coupons = if let Quotation::Par(coupons) = quotation { Some(coupons) } else { None };
    }

    /// `panel` without the bond prices that are not observed.
    pub(crate) fn observable_part(&self, panel: Panel) -> Panel {
        if self.bond_prices { panel } else { panel.with_bonds(None) }
    }

    pub(crate) fn blocks(&self, stored: &Stored, macros: Vec<String>) -> Result<Arc<Blocks>> {
        if self.par_coupons.is_some_and(|coupons| ![1, 2, 4, 12].contains(&coupons)) {
            return Err(Error::input("par_coupons", "a bond has 1, 2, 4 or 12 coupons a year"));
        }
        let mut all: Vec<Box<dyn Block>> = Vec::new();
        if let Some(errors) = &stored.persistent_errors {
            all.push(Box::new(Persistent::new(errors)?));
        }
        if let Some(floor) = Floor::new(self.lower_bound.as_ref(), self.bound_spread, self.bound_filter, stored) {
            all.push(Box::new(floor));
        }
        if let Some(parameters) = &stored.inflation {
            all.push(Box::new(Inflation::new(parameters, &stored.inflation_data)?));
        }
        all.push(Box::new(Surveys::new(stored, self.survey_errors.is_empty())?));
        all.push(Box::new(Macros(macros)));
        Ok(Blocks::new(
            self.quotation(),
            self.bond_prices.then(|| self.bound_filter.unwrap_or(BoundFilter::Iterated)),
            all,
        ))
    }

    /// The blocks from which an estimation on `panel` starts, perhaps after an `earlier` fit.
    pub(crate) fn first_blocks(
        &self,
        panel: &Panel,
        (persistent_errors, inflation): (Option<PersistentErrors>, Option<(InflationParameters, InflationData)>),
        earlier: Option<&FitRecord>,
    ) -> Result<Arc<Blocks>> {
        let level = earlier
            .and_then(|fit| fit.lower_bound)
            .filter(|_| self.lower_bound == Some(LowerBound::Estimated) || self.bound_spread);
        let lower_bound = level.or_else(|| {
            self.lower_bound
                .as_ref()
                .and_then(|own| if self.bound_spread { own.least_spread(panel) } else { own.level(panel) })
        });
        let surveys = if self.surveys { panel.surveys().to_vec() } else { Vec::new() };
        let survey_sigma =
            Surveys::first_errors(&surveys, &self.survey_errors, earlier.map_or(&[], |fit| &fit.survey_sigma))?;
        let (inflation, data) = inflation.unzip();
        let stored = Stored {
            persistent_errors,
            lower_bound,
            surveys,
            survey_sigma,
            inflation,
            inflation_data: data.unwrap_or_default(),
        };
        self.blocks(&stored, panel.macro_names())
    }
}

impl FitRecord {
    pub(crate) fn stored(&self) -> Stored {
        let (persistent_errors, lower_bound) = (self.persistent_errors.clone(), self.lower_bound);
        Stored {
            persistent_errors,
            lower_bound,
            surveys: self.surveys.clone(),
            survey_sigma: self.survey_sigma.clone(),
            inflation: self.inflation_parameters.clone(),
            inflation_data: self.inflation_data.clone(),
        }
    }

    pub(crate) fn store(
        &mut self,
        Stored { persistent_errors, lower_bound, surveys, survey_sigma, inflation, inflation_data }: Stored,
    ) {
        self.method.inflation = inflation.is_some();
        self.method.without_liquidity = inflation.as_ref().is_some_and(|own| own.liquidity.is_none());
        (self.inflation_parameters, self.inflation_data) = (inflation, inflation_data);
        self.method.surveys = !surveys.is_empty();
        if persistent_errors.is_some() && !self.method.errors.is_some_and(Errors::persist) {
            self.method.errors = Some(Errors::Persistent);
        }
        (self.persistent_errors, self.lower_bound, self.surveys, self.survey_sigma) =
            (persistent_errors, lower_bound, surveys, survey_sigma);
    }

    pub(crate) fn blocks(&self) -> Result<Arc<Blocks>> {
        self.method.blocks(&self.stored(), self.sample.as_ref().map_or(Vec::new(), |sample| sample.macros.clone()))
    }

    /// `panel` for a new estimation of this model. It keeps its own macro series, and has the surveys of the fit.
    pub(crate) fn readopted(&self, panel: &Panel) -> Result<Panel> {
        self.method.blocks(&self.stored(), panel.macro_names())?.adopt(panel)
    }

    /// The names and values of all the numbers that are estimated.
    pub(crate) fn flatten(&self) -> Vec<(String, f64)> {
        let of_blocks = self.blocks().map_or(Vec::new(), |blocks| blocks.named(blocks.values()).collect());
        self.parameters.flatten().into_iter().chain(of_blocks.iter().flat_map(Named::values)).collect()
    }

    /// A hash of all that defines the model.
    pub(crate) fn model_checksum(&self) -> String {
        let mut text = serde_json::json!([self.parameters, self.persistent_errors, self.components]).to_string();
        text.extend(self.lower_bound.map(|bound| format!("{}", bound + 0.0)));
        text.extend(self.survey_sigma.iter().map(f64::to_string));
        text.extend(self.inflation_parameters.as_ref().map(|own| serde_json::json!(own).to_string()));
        text.extend(self.first_state.as_ref().map(|first| serde_json::json!(first).to_string()));
        crate::files::checksum(text.replace("-0.0,", "0.0,").replace("-0.0]", "0.0]").bytes())
    }

    /// Marks the results as those of the present parameters, and chooses the oldest version that can hold them.
    pub(crate) fn seal(&mut self) {
        self.checksum = Some(self.model_checksum());
        let (method, is_bounded) = (&self.method, self.lower_bound.is_some() || self.method.lower_bound.is_some());
        // Version 2 has a bound and forward rates for these models alone.
        let is_simple = match &self.parameters {
            Parameters::Hjm(own) => own.exact_portfolios.is_empty(),
            Parameters::Discrete(own) => {
                (self.family, own.observable, own.start) == (Family::Jsz, Observable::Yields, FilterStart::Stationary)
                    && own.error_weights.len() == own.maturities.len()
            }
            Parameters::Acm(_) => true,
        };
        let has_hidden = |own: &HjmParameters| {
            own.unspanned.iter().any(|u| u.shocks.iter().any(|row| row.len() > own.lambda1.len() + u.macros))
        };
        let is_third = method.par_coupons.is_some()
            || method.bond_prices
            || method.inflation
            || method.adjusts_forecasts()
            || method.momentum.is_some()
            || method.bound_spread
            || (self.merged.is_some() && self.posterior.is_some())
            || self.settings.model.as_ref().is_some_and(ModelFile::has_later_notation)
            || matches!(&self.parameters, Parameters::Hjm(own) if has_hidden(own))
            || method.errors == Some(Errors::PersistentDiagonal)
            || (!is_simple && (is_bounded || method.forward_rates))
            || (is_bounded && self.sample.as_ref().is_some_and(|sample| !sample.macros.is_empty()));
        let is_second = !method.is_plain()
            || is_bounded
            || !self.components.is_empty()
            || self.first_state.is_some()
            || self.posterior.is_some()
            || self.family == Family::Acm;
        self.format_version = if is_third { 3 } else { 1 + u64::from(is_second) };
    }
}

impl Draw {
    pub(crate) fn of(model: Drawn, stored: Stored) -> Draw {
        let persistent_errors = stored.persistent_errors.map(|errors| [errors.rho, errors.sigma]);
        let inflation = stored.inflation.map_or(Vec::new(), |own| own.values());
        Draw { model, persistent_errors, lower_bound: stored.lower_bound, survey_sigma: stored.survey_sigma, inflation }
    }

    /// Gives the blocks of `record` the values of this draw.
    pub(crate) fn store_in(&self, record: &mut FitRecord) -> Option<()> {
        if let Some(own) = &mut record.inflation_parameters {
            *own = own.with_values(&self.inflation)?;
        }
        if let Some((own, [rho, sigma])) = record.persistent_errors.as_mut().zip(self.persistent_errors.clone()) {
            (own.rho, own.sigma) = (rho, sigma);
        }
        (record.lower_bound, record.survey_sigma) = (self.lower_bound, self.survey_sigma.clone());
        Some(())
    }
}
