//! What a fit reports, which is also what its file holds.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::draws::Posterior;
use super::parameters::Parameters;
use super::pricing_errors::PricingError;
use crate::data::{BondOptions, Date, Frequency, InflationData, Panel, Survey};
use crate::error::Warning;
use crate::estimate::Method;
use crate::estimate::specify::method::Settings;
use crate::model::hjm::RegularParameters;
use crate::model::{ConditionalMean, Family, FirstState, InflationParameters, PersistentErrors, TermStructure};
use crate::numeric::{Complex, eigenvalues};
use crate::observation::SurveyResiduals;

/// The newest version of the fit file. A fit is written in the oldest version that can hold it.
pub(crate) const FORMAT_VERSION: u64 = 3;

/// Everything that a fit reports. A [`Fit`](crate::estimate::Fit) dereferences to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FitRecord {
    /// The version of the file format.
    pub format_version: u64,
    /// The release of hjmkit that made the estimates. Files from before 0.3.0 do not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release: Option<String>,
    /// The family of the model.
    pub family: Family,
    /// The name of the model.
    #[serde(default)]
    pub model: String,
    /// How the estimation departs from plain maximum likelihood.
    #[serde(default, skip_serializing_if = "Method::is_plain")]
    pub method: Method,
    /// The log-likelihood, with every constant.
    #[serde(default)]
    pub log_likelihood: f64,
    /// With shrinkage, the log-likelihood less the penalty, which is what was maximised.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<f64>,
    /// Whether the search ended at a maximum.
    #[serde(default)]
    pub converged: bool,
    /// What deserves doubt.
    #[serde(default)]
    pub warnings: Vec<Warning>,
    /// The estimates. With the next two, they are all that is needed to use the fit.
    pub parameters: Parameters,
    /// The part of the measurement errors that persists.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub persistent_errors: Option<PersistentErrors>,
    /// With a unit root, the weights of the principal components, whose first values the filter takes as unknown.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub components: Vec<Vec<f64>>,
    /// The lower bound on interest rates, fixed or estimated. One that moves is in `method`, and this is any spread over it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// The standard deviation of the error of each survey.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub survey_sigma: Vec<f64>,
    /// Inflation and liquidity, if a real curve was fitted too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inflation_parameters: Option<InflationParameters>,
    /// The start of the filter, if the file states one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_state: Option<FirstState>,
    /// The data of the fit, unless the file was written by hand.
    #[serde(default)]
    pub sample: Option<SampleSummary>,
    /// The information criteria.
    #[serde(default)]
    pub criteria: Option<Criteria>,
    /// Each parameter with its standard errors.
    #[serde(default)]
    pub estimates: Vec<Estimate>,
    /// In continuous time, the historical matrix, drift and mean of the state, which follow from the parameters.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub implied: Vec<Estimate>,
    /// The errors of the filtered fit, by maturity.
    #[serde(default)]
    pub pricing_errors: Vec<PricingError>,
    /// The eigenvalues of the historical dynamics: per year in continuous time, and of one time step otherwise.
    #[serde(default)]
    pub historical_roots: Vec<Root>,
    /// The eigenvalues of the risk-neutral dynamics: per year in continuous time, and of one maturity step otherwise.
    #[serde(default)]
    pub risk_neutral_roots: Vec<Root>,
    /// The distinct maxima that were found, the highest first.
    #[serde(default)]
    pub maxima: Vec<Maximum>,
    /// How many starts were tried. Those that are at no maximum were dropped while they trailed.
    #[serde(default)]
    pub starts: usize,
    /// For the conditional-mean family, its steady-state representation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub representation: Option<ConditionalMean>,
    #[serde(default)]
    pub(crate) settings: Settings,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) regular: Option<RegularParameters>,
    /// It shows when a user has edited the parameters.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) checksum: Option<String>,
    /// The surveys of the estimation. They serve any data that bring none of their own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub surveys: Vec<Survey>,
    /// Its real curve and its prices, which serve likewise.
    #[serde(default, skip_serializing_if = "InflationData::is_empty")]
    pub(crate) inflation_data: InflationData,
    /// How far the surveys lie from what the model expects.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub survey_residuals: Vec<SurveyResiduals>,
    /// If roots merge, the same fit as the model that repeats them. The summary and any draws are of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub merged: Option<Arc<FitRecord>>,
    /// The draws that [`Fit::with_draws`](crate::estimate::Fit::with_draws) has added.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub posterior: Option<Arc<Posterior>>,
}

impl FitRecord {
    /// A record with nothing but a model and its parameters.
    pub(crate) fn bare(family: Family, model: String, parameters: Parameters, settings: Settings) -> FitRecord {
        FitRecord {
            format_version: 1,
            release: Some(env!("CARGO_PKG_VERSION").into()),
            family,
            model,
            method: Method::default(),
            log_likelihood: 0.0,
            objective: None,
            converged: false,
            warnings: Vec::new(),
            parameters,
            persistent_errors: None,
            components: Vec::new(),
            lower_bound: None,
            first_state: None,
            sample: None,
            criteria: None,
            estimates: Vec::new(),
            implied: Vec::new(),
            pricing_errors: Vec::new(),
            historical_roots: Vec::new(),
            risk_neutral_roots: Vec::new(),
            maxima: Vec::new(),
            starts: 0,
            representation: None,
            settings,
            regular: None,
            checksum: None,
            survey_sigma: Vec::new(),
            surveys: Vec::new(),
            inflation_parameters: None,
            inflation_data: InflationData::default(),
            survey_residuals: Vec::new(),
            merged: None,
            posterior: None,
        }
    }
}

/// The data of a fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SampleSummary {
    /// The first date.
    pub from: Date,
    /// The last date.
    pub to: Date,
    /// The number of dates.
    pub dates: usize,
    /// The number of observed cells.
    pub observations: usize,
    /// The time step.
    pub frequency: Frequency,
    /// The maturities in years.
    pub maturities: Vec<f64>,
    /// The names of the macro series.
    pub macros: Vec<String>,
    /// The root mean square of the yields, which tells a change of unit.
    pub typical_yield: f64,
    /// A hash of the dates and the values.
    pub checksum: String,
    /// If the data were bond prices, the options by which they were read. They serve later prices too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bonds: Option<BondOptions>,
}

impl SampleSummary {
    pub(crate) fn of(panel: &Panel) -> SampleSummary {
        let (dates, (yields, typical_yield)) = (panel.dates(), panel.size());
        SampleSummary {
            from: dates[0],
            to: dates[dates.len() - 1],
            dates: dates.len(),
            observations: yields + panel.macros().iter().flat_map(|own| &own.1).flatten().count(),
            frequency: panel.frequency(),
            maturities: panel.maturities().to_vec(),
            macros: panel.macro_names(),
            typical_yield,
            checksum: panel.checksum(),
            bonds: panel.bond_prices().map(|own| own.options.clone()),
        }
    }
}

/// Information criteria, where lower is better. They compare only fits of the same observations and observable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Criteria {
    /// The number `p` of free parameters.
    pub parameters: usize,
    /// `−2 log L + 2 p`.
    pub aic: f64,
    /// `−2 log L + p ln T`, for `T` dates.
    pub bic: f64,
    /// `−2 log L + 2 p ln ln T`.
    pub hq: f64,
}

impl Criteria {
    pub(crate) fn new(log_likelihood: f64, parameters: usize, dates: usize) -> Criteria {
        let (with_penalty, log_dates) =
            (|each: f64| -2.0 * log_likelihood + each * parameters as f64, (dates as f64).ln());
        Criteria {
            parameters,
            aic: with_penalty(2.0),
            bic: with_penalty(log_dates),
            hq: with_penalty(2.0 * log_dates.ln()),
        }
    }
}

/// One parameter. It has no standard error if it is fixed, on a bound or not identified.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// Its name, with indices from 1.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// The standard error from the Hessian.
    pub standard_error: Option<f64>,
    /// The sandwich standard error, which does not assume that shocks are Gaussian.
    pub sandwich_error: Option<f64>,
}

impl Estimate {
    pub(crate) fn bare((name, value): (String, f64)) -> Estimate {
        Estimate { name, value, standard_error: None, sandwich_error: None }
    }
}

/// An eigenvalue.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Root {
    /// The real part.
    pub re: f64,
    /// The imaginary part.
    pub im: f64,
}

impl Root {
    /// The historical and the risk-neutral eigenvalues, without the zeros that only carry a moving average.
    pub(crate) fn all(system: &TermStructure) -> [Vec<Root>; 2] {
        let of = |matrix| {
            eigenvalues(matrix)
                .unwrap_or_default()
                .into_iter()
                .map(|Complex { re, im }| Root { re: re + 0.0, im: im + 0.0 })
        };
        let is_kept = |root: &Root| system.process.period.is_none() || root.re.hypot(root.im) > 1e-9;
        [
            of(&system.process.dynamics.matrix).filter(is_kept).collect(),
            system.pricing("").map_or(Vec::new(), |parts| of(&parts.0.dynamics.matrix).collect()),
        ]
    }
}

/// A local maximum of the likelihood.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Maximum {
    /// Its log-likelihood.
    pub log_likelihood: f64,
    /// With shrinkage, its penalised objective, by which the maxima are ordered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<f64>,
    /// How many starts reached it.
    pub starts: usize,
    /// Its historical eigenvalues.
    pub historical_roots: Vec<Root>,
    /// Its risk-neutral eigenvalues.
    pub risk_neutral_roots: Vec<Root>,
}
