//! A calibration, and what is done with one.

use std::path::PathBuf;
use std::sync::Arc;

use hjmkit::analysis::{PriceOptions, Scenario};
use hjmkit::calibrate::{self, CalibrationOptions};
use hjmkit::data::Quotes;
use hjmkit::realization::{Form, Model, ModelOptions};
use pyo3::prelude::*;

use crate::data::{Curve, Source};
use crate::outcome::Outcome;
use crate::work::{detached, options};

#[pyclass(frozen, module = "hjmkit._core")]
pub struct Calibration(Arc<calibrate::Calibration>);

#[pymethods]
impl Calibration {
    #[staticmethod]
    fn run(
        py: Python<'_>,
        quotes: Vec<Source>,
        sheet: Option<String>,
        curve: Curve,
        model: &str,
        request: &str,
    ) -> PyResult<Calibration> {
        let (model, request): (ModelOptions, CalibrationOptions) = (options(model)?, options(request)?);
        detached(py, move |monitor| {
            let read = |(text, path): &Source| match text {
                Some(text) => Quotes::from_bytes(&path.to_string_lossy(), text.as_bytes()),
                None => Quotes::read(path, sheet.as_deref()),
            };
            let quotes = quotes.iter().map(read).collect::<hjmkit::Result<Vec<_>>>()?;
            request.run(&model.fixed_model()?, &quotes, &curve.curve, &monitor).map(|own| Calibration(own.into()))
        })
    }

    #[staticmethod]
    fn is_file(path: PathBuf) -> bool {
        calibrate::Calibration::is_file(path)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Calibration> {
        detached(py, |_| calibrate::Calibration::load(path).map(|own| Calibration(own.into())))
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Calibration> {
        detached(py, move |_| calibrate::Calibration::from_json(&text).map(|own| Calibration(own.into())))
    }

    fn summary(&self, py: Python<'_>) -> PyResult<Outcome> {
        let own = self.0.clone();
        detached(py, move |_| Outcome::of(&*own)?.with("file", own.to_json()).with_page(&own.page()))
    }

    fn derive(&self, py: Python<'_>, form: Option<String>) -> PyResult<Outcome> {
        let own = self.0.clone();
        detached(py, move |_| {
            let (model, form): (Model, Option<Form>) =
                (own.volatility()?, form.as_deref().map(str::parse).transpose()?);
            crate::symbolic::derived(&model, &form.unwrap_or_default())
        })
    }

    fn price(&self, py: Python<'_>, request: &str, curve: Option<Curve>) -> PyResult<Outcome> {
        let (own, mut request): (_, PriceOptions) = (self.0.clone(), options(request)?);
        request.curve = curve.map(|curve| curve.curve);
        detached(py, move |_| Outcome::bare(&own.price(&request)?))
    }

    fn simulate(&self, py: Python<'_>, request: &str) -> PyResult<Outcome> {
        let (own, scenario): (_, Scenario) = (self.0.clone(), options(request)?);
        detached(py, move |monitor| crate::fit::paths(own.simulate(&scenario)?, &scenario, &monitor))
    }
}
