//! The result of a calibration, and its file.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::market::Market;
use super::{CalibratedParameters, Direction, FittedQuote};
use crate::analysis::{Price, PriceOptions, Pricer, ScalePiece, ZeroCurve};
use crate::error::{Error, Result, Warning};
use crate::model::Pricing;
use crate::model::hjm::Hjm;
use crate::numeric::to_rows;
use crate::realization::{Model, ModelFile, ModelReading};

/// The newest version of the file. Version 1 serves unless the model is in a notation that came later.
const FORMAT_VERSION: u64 = 2;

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
    pub(super) fn new(
        hjm: Hjm,
        parameters: CalibratedParameters,
        market: Market,
        curve: &ZeroCurve,
    ) -> Result<Calibration> {
        let mut calibration = Calibration {
            format_version: 1 + u64::from(hjm.model.file.has_later_notation()),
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
            curve: curve.clone(),
            model_file: hjm.model.file.clone(),
            compiled: Compiled(Some(Arc::new(hjm))),
        };
        calibration.reprice().map(|()| calibration)
    }

    fn compiled(&self) -> Result<Arc<Hjm>> {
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

    /// Prices exactly on the curve of the calibration.
    pub fn pricer(&self) -> Result<Pricer> {
        self.pricer_on_curve(self.curve.clone())
    }

    /// Prices exactly on another curve.
    pub fn pricer_on_curve(&self, curve: ZeroCurve) -> Result<Pricer> {
        Ok(Pricer::scaled(&self.pricing()?, curve, self.scale.clone(), self.warnings.clone()))
    }

    /// Prices what `options` ask for, on their curve or else on that of the calibration.
    pub fn price(&self, options: &PriceOptions) -> Result<Vec<Price>> {
        options.prices(&self.pricer_for(options)?)
    }

    pub(crate) fn pricer_for(&self, options: &PriceOptions) -> Result<Pricer> {
        if !options.state.is_empty() {
            return Err(Error::input("--state", "a calibration prices on a given curve. Drop it."));
        }
        self.pricer_on_curve(options.curve.as_ref().unwrap_or(&self.curve).clone())
    }

    /// Sets the model's side of each quote from the parameters as they stand.
    pub(super) fn reprice(&mut self) -> Result<()> {
        let (pricer, hjm, covariance) = (self.pricer()?, self.compiled()?, self.pricing()?.dynamics.covariance);
        let deviations = covariance.diagonal().map(|own| own.sqrt().max(1e-150));
        let correlations =
            covariance.map_with_location(|i, j, own| (own / (deviations[i] * deviations[j])).clamp(-1.0, 1.0));
        self.correlations =
            if hjm.factors > 1 && !hjm.model.is_volatility() { to_rows(&correlations) } else { Vec::new() };
        for quote in &mut self.quotes {
            quote.model = pricer.price(&quote.instrument())?.normal_volatility.unwrap_or(0.0);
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
