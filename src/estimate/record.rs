//! What a fit reports, which is also what its file holds.

use serde::{Deserialize, Serialize};

use crate::data::{Date, Frequency, Panel};
use crate::error::Warning;
use crate::model::hjm::RegularParameters;
use crate::model::{
    Bounds, ConditionalMean, DiscreteModel, DiscreteParameters, Family, HjmParameters, Observable, System, Track,
};
use crate::numeric::{Complex, Products, column, eigenvalues};
use crate::realization::ModelFile;

/// The version of the fit file that this release writes.
pub(super) const FORMAT_VERSION: u64 = 1;

/// The parameters of a fit, by the kind of its family.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Parameters {
    /// Of the continuous-time family.
    Hjm(HjmParameters),
    /// Of the discrete-time families.
    Discrete(DiscreteParameters),
}

impl Parameters {
    /// What carries the measurement errors.
    pub(crate) fn observable(&self) -> Observable {
        if let Parameters::Discrete(parameters) = self { parameters.observable } else { Observable::Yields }
    }
}

/// Everything that a fit reports. A [`Fit`](super::Fit) dereferences to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FitRecord {
    /// The version of the file format.
    pub format_version: u64,
    /// The family of the model.
    pub family: Family,
    /// The name of the model.
    #[serde(default)]
    pub model: String,
    /// The log-likelihood, with every constant.
    #[serde(default)]
    pub log_likelihood: f64,
    /// Whether the search ended at a maximum.
    #[serde(default)]
    pub converged: bool,
    /// What deserves doubt.
    #[serde(default)]
    pub warnings: Vec<Warning>,
    /// The estimates, which are all that is needed to use the fit.
    pub parameters: Parameters,
    /// The data of the fit, unless the file was written by hand.
    #[serde(default)]
    pub sample: Option<SampleSummary>,
    /// The information criteria.
    #[serde(default)]
    pub criteria: Option<Criteria>,
    /// Each parameter with its standard errors.
    #[serde(default)]
    pub estimates: Vec<Estimate>,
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
    pub(super) regular: Option<RegularParameters>,
}

/// What it takes to run the same estimation again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discrete: Option<DiscreteModel>,
    pub bounds: Bounds,
    pub seed: u64,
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
}

impl SampleSummary {
    pub(crate) fn of(panel: &Panel) -> SampleSummary {
        let (dates, yields): (_, Vec<f64>) =
            (panel.dates(), panel.yields().iter().flatten().flatten().copied().collect());
        SampleSummary {
            from: dates[0],
            to: dates[dates.len() - 1],
            dates: dates.len(),
            observations: panel.series().iter().flatten().flatten().count(),
            frequency: panel.frequency(),
            maturities: panel.maturities().to_vec(),
            macros: panel.macro_names(),
            typical_yield: (yields.iter().map(|y| y * y).sum::<f64>() / yields.len().max(1) as f64).sqrt(),
            checksum: panel.checksum(),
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

/// The observed less the fitted values of one maturity, in the observable of the fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PricingError {
    /// The maturity in years.
    pub maturity: f64,
    /// The mean error.
    pub mean: f64,
    /// The root mean square error.
    pub rmse: f64,
    /// The mean absolute error.
    pub mae: f64,
}

impl PricingError {
    pub(crate) fn all(
        system: &System,
        panel: &Panel,
        track: &Track,
        observable: Observable,
    ) -> crate::Result<Vec<PricingError>> {
        let (yields, map) = (system.yields(panel.maturities())?, observable.matrix(panel.maturities()));
        let mut errors = vec![Vec::new(); map.nrows()];
        for (row, state) in panel.yields().iter().zip(&track.states) {
            let fitted = yields.at(state);
            let gaps =
                map.times(&column(row.iter().zip(fitted.iter()).map(|(y, fitted)| y.map_or(0.0, |y| y - fitted))));
            let is_seen = |j: usize| row[j].is_some() && (j == 0 || map[(j, j - 1)] == 0.0 || row[j - 1].is_some());
            (0..gaps.len()).filter(|&j| is_seen(j)).for_each(|j| errors[j].push(gaps[j]));
        }
        let summary = |(errors, &maturity): (&Vec<f64>, &f64)| {
            let mean = |of: fn(f64) -> f64| errors.iter().map(|&e| of(e)).sum::<f64>() / errors.len().max(1) as f64;
            PricingError { maturity, mean: mean(|e| e), rmse: mean(|e| e * e).sqrt(), mae: mean(f64::abs) }
        };
        Ok(errors.iter().zip(panel.maturities()).map(summary).collect())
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
    pub(super) fn all(system: &System) -> [Vec<Root>; 2] {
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
    /// Its height.
    pub log_likelihood: f64,
    /// How many starts reached it.
    pub starts: usize,
    /// Its historical eigenvalues.
    pub historical_roots: Vec<Root>,
    /// Its risk-neutral eigenvalues.
    pub risk_neutral_roots: Vec<Root>,
}

impl Parameters {
    /// The names and values of the numbers that are estimated.
    pub(super) fn flatten(&self) -> Vec<(String, f64)> {
        fn walk(name: &str, indices: &[usize], value: &serde_json::Value, out: &mut Vec<(String, f64)>) {
            match value {
                serde_json::Value::Array(items) => {
                    (1..).zip(items).for_each(|(i, item)| walk(name, &[indices, &[i]].concat(), item, out))
                }
                _ if name == "covariance" && indices[0] < indices[1] => {}
                _ => out.extend(value.as_f64().map(|v| {
                    (if indices.is_empty() { name.into() } else { format!("{name}{indices:?}").replace(' ', "") }, v)
                })),
            }
        }
        let (mut out, keys) = match self {
            Parameters::Hjm(hjm) => {
                let mut named: Vec<(String, f64)> = hjm.named.clone().into_iter().collect();
                named.sort_by_key(|(name, _)| crate::algebra::Symbol::new(name));
                (named, "kinf phi lambda1 lambda2 sigma unspanned/drift unspanned/matrix unspanned/shocks")
            }
            Parameters::Discrete(_) => (
                Vec::new(),
                "lambda lambda_imaginary kinf rinf c mu intercept loadings drift transition theta covariance sigma sigmas",
            ),
        };
        let tree = serde_json::to_value(self).unwrap_or_default();
        for (key, value) in keys.split(' ').filter_map(|key| Some((key, tree.pointer(&format!("/{key}"))?))) {
            // A model may use one of these names for a parameter of its own.
            let name =
                if out.iter().any(|known| known.0 == key) { format!("{key} (model)") } else { key.replace('/', ".") };
            walk(&name.replace("sigma (model)", "sigma (errors)"), &[], value, &mut out);
        }
        out
    }
}

/// Discrete-time parameters are told by their `transition`, so that an error names the key that is wrong.
impl<'de> Deserialize<'de> for Parameters {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Parameters, D::Error> {
        let tree = serde_json::Value::deserialize(deserializer)?;
        let parsed = match tree.get("transition").is_some() {
            true => serde_json::from_value(tree).map(Parameters::Discrete),
            false => serde_json::from_value(tree).map(Parameters::Hjm),
        };
        parsed.map_err(|error| serde::de::Error::custom(format_args!("parameters: {error}")))
    }
}
