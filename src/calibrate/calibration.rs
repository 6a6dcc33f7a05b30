//! The result of a calibration, and its file.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::market::Market;
use super::quote::Setting;
use super::{CalibratedParameters, Direction, FittedQuote};
use crate::error::{Error, Result, Warning};
use crate::model::Pricing;
use crate::model::hjm::Hjm;
use crate::numeric::to_rows;
use crate::price::{Marked, Pricer, ScalePiece, Trade, TradeDates, ZeroCurve};
use crate::realization::{Model, ModelFile, ModelReading};

/// The newest version of the file. Version 1 serves unless the model is in a notation that came later, which takes 2, or there
/// are dates or a second curve.
const FORMAT_VERSION: u64 = 3;

/// A local minimum of the weighted squares.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Minimum {
    /// Its weighted root mean square error, before any scale in time.
    pub rmse: f64,
    /// How many starts reached it.
    pub starts: usize,
    /// Its roots.
    pub k: Vec<f64>,
}

/// A volatility that has been fitted to option quotes, with the curve of its day. It is serialised as its file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calibration {
    format_version: u64,
    /// It tells this file from a fit's.
    kind: Kind,
    /// The name of the model.
    pub model: String,
    /// Its numbers.
    pub parameters: CalibratedParameters,
    /// For a state space or equations with several factors, the correlations of the shocks to the states.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub correlations: Vec<Vec<f64>>,
    /// The pieces of any scale in calendar time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scale: Vec<ScalePiece>,
    /// For each piece, the places of the quotes that it fits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub basket: Vec<Vec<usize>>,
    /// The root mean square of the errors in normal volatility, without weights.
    pub rmse: f64,
    /// Each quote beside the model's.
    pub quotes: Vec<FittedQuote>,
    /// The distinct minima that were found, the lowest first.
    pub minima: Vec<Minimum>,
    /// How many starts were tried.
    pub starts: usize,
    /// The directions that the quotes do not identify.
    pub unidentified: Vec<Direction>,
    /// How each file of quotes was read.
    pub sources: Vec<String>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
    /// Today's curve.
    pub curve: ZeroCurve,
    /// Any curve that gives the floating rates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub projection: Option<ZeroCurve>,
    /// Any real dates of the quotes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dates: Option<TradeDates>,
    model_file: ModelFile,
    #[serde(skip)]
    compiled: Compiled,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Calibration,
}

/// It is missing only from a calibration that has been read by other means than ours.
#[derive(Clone, Default)]
struct Compiled(Option<Arc<Hjm>>);

impl std::fmt::Debug for Compiled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

impl Calibration {
    pub(super) fn new(hjm: Hjm, parameters: CalibratedParameters, market: Market) -> Result<Calibration> {
        let Setting { curve, projection, clock } = market.setting;
        let mut calibration = Calibration {
            format_version: if projection.is_some() || clock.is_some() {
                3
            } else {
                1 + u64::from(hjm.model.file.has_later_notation())
            },
            kind: Kind::Calibration,
            model: hjm.model.name().into(),
            parameters,
            correlations: Vec::new(),
            scale: Vec::new(),
            rmse: 0.0,
            quotes: market.quotes,
            minima: Vec::new(),
            starts: 0,
            unidentified: Vec::new(),
            sources: market.sources,
            warnings: [hjm.model.warnings(), market.warnings].concat(),
            basket: Vec::new(),
            curve: curve.lenient(false),
            projection: projection.map(|own| own.lenient(false)),
            dates: clock.map(|own| own.dates().clone()),
            model_file: hjm.model.file.clone(),
            compiled: Compiled(Some(Arc::new(hjm))),
        };
        calibration.reprice().map(|()| calibration)
    }

    pub(super) fn compiled(&self) -> Result<Arc<Hjm>> {
        let model = || Model::from_file(self.model_file.clone().with_parameters(&self.parameters.named));
        self.compiled.0.clone().map_or_else(|| Hjm::new(&model()?).map(Arc::new), Ok)
    }

    /// Its model, as that was understood.
    pub fn reading(&self) -> Result<ModelReading> {
        Ok(self.compiled()?.model.reading())
    }

    /// The risk-neutral dynamics in the regular state, before any scale in time.
    pub(super) fn pricing(&self) -> Result<Pricing> {
        let (hjm, own) = (self.compiled()?, &self.parameters);
        if !self.scale.is_sorted_by(|a, b| a.until < b.until) || !self.scale.iter().all(|piece| piece.until > 0.0) {
            return Err(Error::input("scale", "the ends of its pieces must be positive, and increase"));
        }
        Ok(hjm.volatility_point(&own.k, &own.omega, &own.named)?.pricing())
    }

    /// The model with its numbers, to twelve digits. A scale in calendar time is no part of it.
    pub fn volatility(&self) -> Result<Model> {
        Model::from_file(ModelFile::of_calibration(&self.to_json(), "calibration")?)
    }

    /// The same with other values of some parameters. Its curve and any scale stay, and its quotes are priced again.
    pub fn with_values(&self, values: &[(String, f64)]) -> Result<Calibration> {
        if values.is_empty() {
            return Ok(self.clone());
        }
        let (hjm, mut named) = (self.compiled()?, self.parameters.named.clone());
        for (name, value) in values {
            let names = Vec::from_iter(self.parameters.named.keys().map(String::as_str)).join(", ");
            let remedy = if names.is_empty() {
                "Calibrate a model with names".into()
            } else {
                format!("Choose among {names}. For one that was held, calibrate again with another value")
            };
            *named.get_mut(name).ok_or_else(|| {
                Error::input("--set", format!("this calibration has no parameter {name}. {remedy}."))
            })? = *value;
        }
        let (k, omega) = hjm.free_parts(&named);
        let point = hjm
            .volatility_point(&k, &omega, &named)
            .map_err(|_| Error::input("--set", "the model is not defined at these values. Choose others."))?;
        let derived = CalibratedParameters::of(&hjm, &point).unwrap_or(self.parameters.clone());
        let parameters = if hjm.blocks.is_some() {
            CalibratedParameters { k, omega, named, ..derived }
        } else {
            CalibratedParameters { named, ..derived }
        };
        let mut own =
            Calibration { parameters, minima: Vec::new(), starts: 0, unidentified: Vec::new(), ..self.clone() };
        own.reprice().map(|()| own)
    }

    /// The option of each quote.
    pub(super) fn options(&self) -> Result<Vec<(Trade, Marked)>> {
        let setting = Setting::new(&self.curve, self.projection.as_ref(), self.dates.as_ref())?;
        self.quotes.iter().map(|own| setting.option(own.instrument())).collect()
    }

    /// It serves for those options.
    pub(super) fn bare_pricer(&self, pricing: &Pricing, scale: &[ScalePiece]) -> Pricer {
        Pricer::scaled(pricing, self.curve.clone(), scale.into(), Vec::new())
    }

    /// Sets the model's side of each quote from the parameters as they stand.
    pub(super) fn reprice(&mut self) -> Result<()> {
        let (pricing, hjm, options) = (self.pricing()?, self.compiled()?, self.options()?);
        let (pricer, covariance) = (self.bare_pricer(&pricing, &self.scale), &pricing.dynamics.covariance);
        let deviations = covariance.diagonal().map(|own| own.sqrt().max(1e-150));
        let correlations =
            covariance.map_with_location(|i, j, own| (own / (deviations[i] * deviations[j])).clamp(-1.0, 1.0));
        self.correlations =
            if hjm.factors > 1 && !hjm.model.is_volatility() { to_rows(&correlations) } else { Vec::new() };
        for (quote, (trade, marked)) in self.quotes.iter_mut().zip(&options) {
            quote.model = pricer.normal_volatility(trade, marked)?;
            quote.error = quote.model - quote.market;
        }
        self.rmse =
            (self.quotes.iter().map(|own| own.error * own.error).sum::<f64>() / self.quotes.len().max(1) as f64).sqrt();
        Ok(())
    }

    pub(crate) fn weighted_rmse(&self) -> f64 {
        let sum = |of: fn(&FittedQuote) -> f64| self.quotes.iter().map(of).sum::<f64>();
        (sum(|own| own.weight * own.error * own.error) / sum(|own| own.weight)).sqrt()
    }

    /// Whether a file holds a calibration. A pipe is not read.
    pub fn is_file(path: impl AsRef<Path>) -> bool {
        let text =
            Some(path.as_ref()).filter(|path| path.is_file()).and_then(|path| crate::files::read_text(path).ok());
        text.is_some_and(|text| ModelFile::is_calibration(&text))
    }

    /// Reads a calibration file.
    pub fn load(path: impl AsRef<Path>) -> Result<Calibration> {
        Calibration::parse(&crate::files::read_text(path.as_ref())?, &path.as_ref().display().to_string())
    }

    /// Reads the text of one. Its quotes are priced again, so that an edit of its parameters shows.
    pub fn from_json(text: &str) -> Result<Calibration> {
        Calibration::parse(text, "calibration")
    }

    pub(crate) fn parse(text: &str, place: &str) -> Result<Calibration> {
        let damaged = |problem: &dyn std::fmt::Display| {
            let problem = problem.to_string();
            Error::input(
                place,
                format!(
                    "this is no calibration, or it is damaged: {}. Run `hjmkit calibrate` again.",
                    problem.trim_end_matches('.')
                ),
            )
        };
        let tree: serde_json::Value = serde_json::from_str(text).map_err(|e| damaged(&e))?;
        if tree["kind"] == "calibration"
            && tree["format_version"].as_u64().is_some_and(|version| version > FORMAT_VERSION)
        {
            return Err(Error::input(place, "its format is newer than this hjmkit reads. Upgrade hjmkit."));
        }
        let mut calibration: Calibration = serde_json::from_value(tree).map_err(|e| damaged(&e))?;
        calibration.compiled = Compiled(Some(calibration.compiled().map_err(|e| damaged(&e.text()))?));
        calibration.reprice().map_err(|e| damaged(&e.text()))?;
        Ok(calibration)
    }

    /// The text of the file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a calibration has only string keys") + "\n"
    }

    /// Writes the file. An earlier file at `path` survives a failure.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::write_atomically(path, self.to_json())
    }
}
