//! An estimated model, and its file.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::record::{FORMAT_VERSION, Settings};
use super::{Estimator, FitRecord, Memory, Parameters, Root, Specification};
use crate::algebra::bounded;
use crate::compile::Closure;
use crate::error::{Error, Result, refuse};
use crate::model::discrete::RiskNeutral;
use crate::model::hjm::{Hjm, Point, with_named_roots};
use crate::model::{Affine, DiscreteModel, Family, System};
use crate::numeric::{Mat, Products, Var, column, from_rows, padded, to_rows, to_vec};
use crate::realization::{Form, Model};

/// The compiled side of a fit.
#[derive(Clone)]
pub(crate) enum Engine {
    /// The model, and the fit in its regular state.
    Hjm(Arc<Hjm>, Box<Point>),
    Discrete(Option<Arc<RiskNeutral>>),
}

/// An estimated model: a state space, and a yield loading for any maturity.
///
/// It dereferences to its [`FitRecord`], so `fit.log_likelihood` and `fit.parameters` can be read. The
/// [`analysis`](crate::analysis) module adds the methods that use it. It is serialised as its file.
#[derive(Clone)]
pub struct Fit {
    pub(super) record: FitRecord,
    pub(crate) engine: Engine,
    pub(crate) memory: Memory,
}

impl std::ops::Deref for Fit {
    type Target = FitRecord;
    fn deref(&self) -> &FitRecord {
        &self.record
    }
}

impl Serialize for Fit {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.record.serialize(serializer)
    }
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.record.fmt(f)
    }
}

/// A continuous-time fit in another form: `dZ = (drift + a Z) dt + b dW` under Q, and `r = c0 Z`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FormValues {
    /// The name of the form.
    pub form: String,
    /// The risk-neutral mean reversion.
    pub a: Vec<Vec<f64>>,
    /// The loadings on the shocks.
    pub b: Vec<Vec<f64>>,
    /// The loadings of the short rate.
    pub c0: Vec<f64>,
    /// The risk-neutral drift.
    pub drift: Vec<f64>,
    /// The historical mean reversion.
    pub historical_a: Vec<Vec<f64>>,
    /// The historical drift.
    pub historical_drift: Vec<f64>,
    /// `Z = m X`, for the state `X` of the parameters.
    pub m: Vec<Vec<f64>>,
}

impl FitRecord {
    /// A record with nothing but a model and its parameters.
    pub(super) fn bare(family: Family, model: String, parameters: Parameters, settings: Settings) -> FitRecord {
        FitRecord {
            format_version: FORMAT_VERSION,
            family,
            model,
            log_likelihood: 0.0,
            converged: false,
            warnings: Vec::new(),
            parameters,
            sample: None,
            criteria: None,
            estimates: Vec::new(),
            pricing_errors: Vec::new(),
            historical_roots: Vec::new(),
            risk_neutral_roots: Vec::new(),
            maxima: Vec::new(),
            starts: 0,
            representation: None,
            settings,
            regular: None,
        }
    }
}

impl Fit {
    /// Reads a fit file.
    pub fn load(path: impl AsRef<Path>) -> Result<Fit> {
        Fit::parse(&crate::files::read_text(path.as_ref())?, &path.as_ref().display().to_string())
    }

    /// Reads the text of a fit file. Only `format_version`, `family` and `parameters` are needed.
    pub fn from_json(text: &str) -> Result<Fit> {
        Fit::parse(text, "fit")
    }

    /// Writes the fit file. An earlier file at `path` survives a failure.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::write_atomically(path, self.to_json())
    }

    /// The text of the fit file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.record).expect("a record has only string keys") + "\n"
    }

    fn parse(text: &str, place: &str) -> Result<Fit> {
        let damaged = |problem: &dyn std::fmt::Display| {
            Error::input(place, format!("this is no fit file, or it is damaged: {problem}. Run `hjmkit fit` again."))
        };
        if text.trim_start().starts_with(|c| c != '{') {
            return Err(Error::input(
                place,
                "this is no fit file, which is the JSON that `hjmkit fit -o` writes. Name the fit before the data.",
            ));
        }
        let tree: serde_json::Value = serde_json::from_str(text).map_err(|e| damaged(&e))?;
        match tree["format_version"].as_u64() {
            Some(FORMAT_VERSION) => {}
            Some(newer) if newer > FORMAT_VERSION => {
                return Err(Error::input(
                    place,
                    format!(
                        "its format version {newer} is newer than this hjmkit reads ({FORMAT_VERSION}). Upgrade hjmkit."
                    ),
                ));
            }
            _ => return Err(damaged(&"it has no valid format_version")),
        }
        let record: FitRecord = serde_json::from_str(text).map_err(|e| damaged(&e))?;
        if (record.family == Family::Hjm) != matches!(record.parameters, Parameters::Hjm(_)) {
            return Err(damaged(&"its parameters are not those of its family"));
        }
        Fit::compile(record).map_err(|e| damaged(&e.to_string().trim_end_matches('.')))
    }

    pub(crate) fn compile(mut record: FitRecord) -> Result<Fit> {
        let engine = match &record.parameters {
            Parameters::Discrete(parameters) => Engine::Discrete(parameters.compile()?.map(Arc::new)),
            Parameters::Hjm(parameters) => {
                let (written, factors) = (
                    record.settings.model.clone().map(Model::from_file).transpose()?,
                    parameters.omega.first().map_or(0, Vec::len),
                );
                let model = match written.filter(|model| {
                    model.free_shape().is_none_or(|shape| shape == (parameters.blocks.clone(), factors))
                }) {
                    Some(model) => model,
                    None => Model::from_blocks(&parameters.blocks, factors)?,
                };
                let hjm = Hjm::new(&model)?;
                let regular = record.regular.as_ref().filter(|regular| regular.stands_for(parameters));
                let regular = regular.and_then(|regular| hjm.point_of_regular(regular));
                let point = regular.map_or_else(|| hjm.point(parameters), Ok)?;
                record.model = model.name().into();
                Engine::Hjm(Arc::new(hjm), Box::new(point))
            }
        };
        if record.sample.as_ref().is_some_and(|sample| {
            sample.maturities.is_empty() || !sample.maturities.iter().all(|m| (1e-4..=1000.0).contains(m))
        }) {
            return Err(Error::input("sample", "its maturities must be from a day to 1000 years"));
        }
        let mut fit = Fit { record, engine, memory: Memory::default() };
        let system = fit.system()?;
        if system.process.macros.len() != fit.sample.as_ref().map_or(0, |sample| sample.macros.len()) {
            return Err(Error::input("sample", "it must name each macro series of the parameters"));
        }
        [fit.record.historical_roots, fit.record.risk_neutral_roots] = Root::all(&system);
        Ok(fit)
    }

    pub(crate) fn renamed(mut self, model: &str) -> Fit {
        self.record.model = model.into();
        self
    }

    /// The leading maxima of a model with free blocks, the best first, from which other models start.
    pub(crate) fn peaks(&self) -> Option<(Vec<usize>, Vec<Point>)> {
        let Engine::Hjm(hjm, point) = &self.engine else { return None };
        let others = self.memory.others.iter().filter_map(|other| hjm.point_of_regular(other));
        Some((hjm.blocks.clone()?, std::iter::once((**point).clone()).chain(others).collect()))
    }

    /// The maturities of the data, or one to ten years for a file that does not say.
    pub fn maturities(&self) -> Vec<f64> {
        match (&self.parameters, &self.sample) {
            (Parameters::Discrete(parameters), _) => parameters.maturities.clone(),
            (_, Some(sample)) => sample.maturities.clone(),
            (_, None) => (1..=10).map(f64::from).collect(),
        }
    }

    pub(crate) fn system(&self) -> Result<System> {
        match (&self.engine, &self.parameters) {
            (Engine::Discrete(risk_neutral), Parameters::Discrete(parameters)) => {
                parameters.system(risk_neutral.as_deref())
            }
            (Engine::Hjm(hjm, point), Parameters::Hjm(parameters)) => {
                let (maturities, exact) = (self.maturities(), &parameters.exact_portfolios);
                let weights = from_rows(exact, (point.lambda2.ncols(), maturities.len()));
                let system =
                    point.system(&maturities, weights.as_ref()).filter(|_| exact.is_empty() || weights.is_some());
                let system = system.ok_or_else(|| {
                    Error::input(
                        "parameters",
                        "they give no finite yield loadings, or exact_portfolios has the wrong shape",
                    )
                })?;
                let ((back, shift), total) = (hjm.to_reported(point, parameters), system.states());
                let matrix = crate::numeric::extended(&back, total - back.nrows()).into();
                Ok(System {
                    reported: Affine { constant: padded(&shift, (0, 0), (total, 1)).into(), matrix }
                        .after(&system.reported),
                    ..system
                })
            }
            _ => refuse!("the parameters do not belong to the family"),
        }
    }

    /// The estimator of this fit, with the fit as one of its starts. Use it to fit the same model to other data.
    pub fn estimator(&self) -> Result<Estimator> {
        let mut estimator = match (&self.engine, &self.parameters, &self.settings.discrete) {
            (Engine::Hjm(hjm, point), Parameters::Hjm(parameters), _) => {
                Estimator::new(Specification::Hjm(Box::new(hjm.model.clone()), Some(hjm.clone())))
                    .unspanned(point.unspanned.drift.len() - point.unspanned.macros)
                    .concentrated(!parameters.exact_portfolios.is_empty())
            }
            (_, _, Some(model)) => Estimator::discrete(model),
            _ => refuse!("this fit file has no settings, so the model cannot be estimated again. Run `hjmkit fit`."),
        };
        estimator.earlier = Some(Box::new(self.clone()));
        Ok(estimator.bounds(self.settings.bounds.clone()).seed(self.settings.seed))
    }

    /// An estimator of `model` that has this fit, of a model with the same factors, as one of its starts.
    pub(crate) fn estimator_of(&self, model: DiscreteModel) -> Result<Estimator> {
        let mut start = self.clone();
        start.record.settings.discrete = Some(model);
        start.estimator()
    }

    /// A JSZ fit in the companion form, or the other way round. The likelihood and all forecasts are unchanged.
    pub fn convert(&self, family: Family) -> Result<Fit> {
        let (Engine::Discrete(Some(risk_neutral)), Parameters::Discrete(parameters), Family::Jsz | Family::Companion) =
            (&self.engine, &self.parameters, family)
        else {
            refuse!(
                "only a discrete-time fit that is free of arbitrage converts, to jsz or companion. For an hjm fit, use --form."
            );
        };
        let mut record = self.record.clone();
        if parameters.c.is_empty() == (family == Family::Companion) {
            record.parameters = Parameters::Discrete(parameters.converted(risk_neutral)?);
        }
        // The standard errors of the historical side still hold. The settings stay, so a new estimation repeats the old.
        let known =
            |name: &str, value: f64| self.estimates.iter().find(|e| e.name == name && e.value == value).cloned();
        let unknown = |(name, value)| super::Estimate { name, value, standard_error: None, sandwich_error: None };
        record.estimates = record
            .parameters
            .flatten()
            .into_iter()
            .map(|(name, value)| known(&name, value).unwrap_or_else(|| unknown((name, value))))
            .collect();
        record.model = record.model.replacen(&record.family.to_string(), &family.to_string(), 1);
        record.family = family;
        Fit::compile(record)
    }

    /// The map from the state of the parameters to that of `form`.
    pub(crate) fn form_map(&self, form: &Form) -> Result<Mat> {
        let (Engine::Hjm(hjm, ..), Parameters::Hjm(parameters)) = (&self.engine, &self.parameters) else {
            refuse!("--form applies to continuous-time fits. For this one, use `hjmkit convert`.");
        };
        if parameters.k.is_empty() && *form == Form::Own {
            return Ok(crate::numeric::eye(hjm.states()));
        }
        let (model, mut named) = (&hjm.model, parameters.named.clone());
        if hjm.blocks.is_some() {
            named = hjm.free_names(&parameters.k, &parameters.omega);
        }
        let change = bounded(&format!("the {form} form"), || model.change(form))?;
        let values: Vec<f64> =
            model.parameters.iter().map(|name| named.get(name.name()).copied().unwrap_or(0.0)).collect();
        let Some((names, values)) =
            with_named_roots(&model.parameters, &values, &[model.named_roots.clone(), change.named_roots].concat())
                .filter(|_| !parameters.k.is_empty())
        else {
            refuse!("the {form} form needs real roots, and at these estimates some are complex. Try --form own.");
        };
        if let Some(unknown) = change.m.symbols().iter().find(|symbol| !names.contains(symbol)) {
            refuse!("M uses the name {unknown}, which the fit has no value for");
        }
        match Closure::new(&names, [&change.m]).call(&Var::vector(&values)) {
            Some([m]) => Ok(m.to_mat()),
            None => refuse!(
                "the {form} form is singular at these estimates: one of its conditions fails. See `hjmkit derive`."
            ),
        }
    }

    /// The matrices of a continuous-time fit in `form`.
    pub fn in_form(&self, form: &Form) -> Result<FormValues> {
        let (m, Engine::Hjm(hjm, point), Parameters::Hjm(parameters)) =
            (self.form_map(form)?, &self.engine, &self.parameters)
        else {
            refuse!("--form applies to continuous-time fits");
        };
        let (back, shift) = hjm.to_reported(point, parameters);
        let map = m.times(&back);
        let Some((inverse, _)) = crate::numeric::inverse(&map) else {
            refuse!("the {form} form is singular at these estimates. See `hjmkit derive`.")
        };
        let moved = point.moved(
            &map,
            &inverse,
            &m.times(&shift),
            map.times(&point.a).times(&inverse),
            point.c0.times(&inverse),
        );
        let (physical, tidy) = (moved.physical(), |matrix: &Mat| {
            to_rows(&matrix.map(|v| if v.abs() < 1e-11 * matrix.amax() { 0.0 } else { v }))
        });
        Ok(FormValues {
            form: form.to_string(),
            a: tidy(&moved.a),
            b: tidy(&moved.b),
            c0: tidy(&moved.c0).concat(),
            drift: tidy(&column(moved.drift.iter().copied())).concat(),
            historical_a: tidy(&physical.matrix),
            historical_drift: to_vec(&physical.drift),
            m: to_rows(&m),
        })
    }
}
