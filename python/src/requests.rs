//! Requests from keywords.

use std::path::PathBuf;
use std::sync::Arc;

use hjmkit::request::{self, Answer, PremiaRequest, Request};
use hjmkit::{Error, Spelling, estimate};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::input::{Input, Value};
use crate::outcome::Outcome;
use crate::work::{detached, raised};

type Keywords = Vec<(String, Vec<Value>)>;

fn filled(command: &str, keywords: Keywords) -> PyResult<Request> {
    let mut request = Request::new(command).map_err(raised)?;
    for (name, values) in keywords {
        request.set(&name, values.into_iter().map(Into::into).collect()).map_err(raised)?;
    }
    Ok(request)
}

/// The keywords of a fit, its data and its draws, which are among those of `premia`.
fn applied(keywords: Keywords) -> PyResult<PremiaRequest> {
    let Request::Premia(request) = filled("premia", keywords)? else { return Err(raised(Error::Cancelled)) };
    Ok(request)
}

#[pyfunction]
pub fn options(command: &str) -> PyResult<Vec<String>> {
    Ok(Request::new(command)
        .map_err(raised)?
        .options()
        .into_iter()
        .map(|info| info.name)
        .filter(|name| name != "packed")
        .collect())
}

/// The outcome, why it falls short, and why files were not written.
#[pyfunction]
pub fn run(
    py: Python<'_>,
    command: &str,
    keywords: Keywords,
    spared: Vec<PathBuf>,
) -> PyResult<(Outcome, Vec<String>, Vec<PyErr>)> {
    let mut request = filled(command, keywords)?;
    if let Request::Simulate(own) = &mut request {
        own.packed = true;
    }
    let (outcome, shortfalls, failures) = detached(py, move |monitor| {
        let mut outcome = request.run_sparing(&spared, &monitor)?;
        Ok((Outcome::of_request(&mut outcome)?, outcome.shortfalls, outcome.failures))
    })?;
    Ok((
        outcome,
        shortfalls.iter().map(|own| own.spelled(Spelling::Python)).collect(),
        failures.into_iter().map(raised).collect(),
    ))
}

#[pyfunction]
pub fn stored(py: Python<'_>, source: Input, is_fit: bool) -> PyResult<Outcome> {
    detached(py, move |_| {
        Outcome::of(&if is_fit { source.0.fit()?.into() } else { Answer::Calibration(source.0.calibration()?) })
    })
}

#[pyfunction]
pub fn with_draws(py: Python<'_>, keywords: Keywords) -> PyResult<Outcome> {
    let request = applied(keywords)?;
    detached(py, move |monitor| {
        let ((fit, panel), draws) = (request.input.load(&monitor)?, request.draws.draws.unwrap_or(0));
        Outcome::of(&Arc::new(fit.with_draws(&panel, draws, request.seed.unwrap_or(0), &monitor)?).into())
    })
}

#[pyfunction]
pub fn save(file: Input, contents: &[u8], spared: Vec<PathBuf>) -> PyResult<()> {
    let request::Input::File(path) = file.0 else {
        return Err(raised(Error::Impossible("give the name of a file.".into())));
    };
    request::save(&path, contents, &spared).map_err(raised)
}

#[pyclass(frozen, module = "hjmkit._core")]
pub struct Objective(estimate::Objective<'static>);

#[pymethods]
impl Objective {
    #[new]
    fn new(py: Python<'_>, keywords: Keywords) -> PyResult<Objective> {
        let request = applied(keywords)?;
        detached(py, move |monitor| {
            request.input.load(&monitor).and_then(|(fit, panel)| fit.objective_on(&panel)).map(Objective)
        })
    }

    fn point(&self) -> Vec<f64> {
        self.0.point().to_vec()
    }

    fn value(&self, py: Python<'_>, point: PyReadonlyArray1<'_, f64>) -> Option<f64> {
        let point = point.as_array().to_vec();
        py.detach(|| self.0.value(&point))
    }

    fn value_and_gradient<'py>(
        &self,
        py: Python<'py>,
        point: PyReadonlyArray1<'_, f64>,
        is_penalised: bool,
    ) -> Option<(f64, Bound<'py, PyArray1<f64>>)> {
        let point = point.as_array().to_vec();
        let (value, gradient) = py.detach(|| {
            if is_penalised { self.0.penalised_value_and_gradient(&point) } else { self.0.value_and_gradient(&point) }
        })?;
        Some((value, PyArray1::from_vec(py, gradient)))
    }

    fn parameters(&self, point: Vec<f64>) -> Option<Vec<(String, f64)>> {
        self.0.parameters(&point)
    }
}
