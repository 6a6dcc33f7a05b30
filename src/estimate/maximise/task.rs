//! An estimator, and a panel that has been prepared for it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::data::{InflationData, Panel};
use crate::error::{Result, refuse};
use crate::estimate::specify::held;
use crate::estimate::{Estimator, Method, Specification};
use crate::model::hjm::RegularParameters;
use crate::model::{Bounds, Errors, InflationParameters, PersistentErrors, Restrictions, SampleMoments};
use crate::observation::{Blocks, Inflation};

/// The leading maxima of each block vector that has been searched, the best first.
pub(crate) type BlockMaxima = BTreeMap<Vec<usize>, Vec<RegularParameters>>;

/// The default bound on the historical roots, per year, with a hidden factor. A faster one would be a second shock, and
/// forecast nothing.
const FASTEST_HIDDEN: f64 = 12.0;

#[derive(Clone)]
pub(crate) struct Task {
    pub estimator: Estimator,
    pub panel: Arc<Panel>,
    pub moments: Arc<SampleMoments>,
    /// If persistent errors are asked for, their shapes, and the values from which their sizes and persistence start.
    pub errors: Option<PersistentErrors>,
    /// What earlier searches of this panel and method have found.
    pub known: Arc<BlockMaxima>,
}

impl Task {
    /// Refuses yields that move in fewer directions than there are factors.
    pub fn new(estimator: Estimator, panel: Panel) -> Result<Task> {
        let factors = estimator.factors().clamp(1, panel.maturities().len());
        let is_full = |moments: &SampleMoments| moments.variances[factors - 1] > 1e-13 * moments.variances[0];
        let Some(moments) = SampleMoments::new(&panel).filter(is_full) else {
            refuse!(
                "the yields move in fewer than {factors} independent directions: some columns repeat others. Lower --factors."
            )
        };
        Ok(Task { estimator, panel: Arc::new(panel), moments: Arc::new(moments), errors: None, known: Arc::default() })
    }

    pub fn method(&self) -> &Method {
        &self.estimator.method
    }

    pub fn restrictions(&self) -> Restrictions {
        let &Method { unit_root, short_memory, .. } = self.method();
        Restrictions { unit_root, short_memory, is_conditional: unit_root || self.estimator.conditions_on_first_date }
    }

    /// The panel with the rates that the likelihood is of.
    pub fn observed(&self) -> Cow<'_, Panel> {
        self.panel.quoted_as(self.method().quotation()).unwrap_or(Cow::Borrowed(&self.panel))
    }

    pub fn blocks(&self) -> Result<Arc<Blocks>> {
        let (estimator, earlier) = (&self.estimator, self.estimator.earlier.as_deref().map(|fit| &fit.record));
        let inflation = |data: InflationData| {
            let first = Inflation::first(&data, &self.moments, estimator.shape(), !self.method().without_liquidity);
            let is_alike = |own: &InflationParameters| own.with_values(&first.values()).is_some();
            (earlier.and_then(|fit| fit.inflation_parameters.clone()).filter(is_alike).unwrap_or(first), data)
        };
        let data = self.method().inflation.then(|| Inflation::data_of(&self.panel)).transpose()?;
        self.method().first_blocks(&self.panel, (self.errors.clone(), data.map(inflation)), earlier)
    }

    /// The request for the nominal curve alone.
    pub fn without_inflation(&self) -> Task {
        let (mut nominal, panel) = (self.clone(), Panel::clone(&self.panel).without_inflation());
        let method = &mut nominal.estimator.method;
        (method.inflation, method.without_liquidity, method.surveys) = (false, false, !panel.surveys().is_empty());
        let of_yields = method.survey_errors.iter().zip(self.panel.surveys()).filter(|own| !own.1.of_inflation);
        if method.survey_errors.len() > 1 || !method.surveys {
            method.survey_errors = of_yields.map(|own| *own.0).collect();
        }
        let is_of_blocks = |key: &str| {
            key == "inflation_survey_sigma"
                || key == "survey_sigma" && panel.surveys().is_empty()
                || InflationParameters::KEYS.iter().any(|own| own.0 == key)
        };
        method.held.retain(|(pattern, _)| !is_of_blocks(held::split(pattern).0));
        (nominal.estimator.earlier, nominal.panel) = (None, Arc::new(panel));
        nominal
    }

    /// The bounds, with the defaults that go with the errors.
    pub fn bounds(&self) -> Bounds {
        let mut bounds = self.estimator.bounds.clone();
        if matches!(&self.estimator.specification, Specification::Hjm(model, _) if model.hidden > 0) {
            bounds.max_speed.get_or_insert(FASTEST_HIDDEN.min(bounds.speed(self.panel.frequency().step())));
        }
        if self.errors.is_some() {
            let fastest = PersistentErrors::MOST_SPEED.min(bounds.speed(self.panel.frequency().step()));
            bounds.max_speed.get_or_insert(fastest);
            bounds.min_noise.get_or_insert(PersistentErrors::LEAST_NOISE);
        }
        bounds
    }

    /// The request for a model whose maxima are starts of this one: nothing is held, there is no lower bound, and
    /// errors share one variance.
    pub fn relaxed(&self) -> Task {
        let mut relaxed = self.clone();
        relaxed.estimator.method.held.clear();
        relaxed.estimator.method.lower_bound = None;
        relaxed.estimator.method.errors = self.method().errors.map(Errors::pooled).filter(|&own| own != Errors::Common);
        relaxed.estimator.earlier = None;
        relaxed
    }

    /// The same for the yields alone.
    pub fn without_macros(&self) -> Result<Task> {
        let yields = Panel::clone(&self.panel).replacing_macros(Vec::new());
        Ok(Task { errors: self.errors.clone(), ..Task::new(self.estimator.clone(), yields)? })
    }
}
