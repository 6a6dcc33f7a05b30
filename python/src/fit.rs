//! A fit, and what is done with one.

use std::path::PathBuf;
use std::sync::Arc;

use hjmkit::analysis::{ForecastOptions, Measure, PremiaOptions, PriceOptions, Responses, Scenario, Simulation};
use hjmkit::estimate::{self, FitOptions};
use hjmkit::realization::ModelOptions;
use hjmkit::{Monitor, Result};
use pyo3::prelude::*;

use crate::data::{Curve, Panel};
use crate::outcome::Outcome;
use crate::work::{detached, options, raised};

#[pyclass(frozen, from_py_object, module = "hjmkit._core")]
#[derive(Clone)]
pub struct Fit(pub Arc<estimate::Fit>);

impl From<estimate::Fit> for Fit {
    fn from(fit: estimate::Fit) -> Fit {
        Fit(Arc::new(fit))
    }
}

impl Fit {
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&estimate::Fit, &Monitor) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let fit = self.0.clone();
        detached(py, move |monitor| work(&fit, &monitor))
    }
}

#[pymethods]
impl Fit {
    #[staticmethod]
    fn estimate(py: Python<'_>, data: Panel, request: &str, is_for_forecasts: bool) -> PyResult<Fit> {
        let request: FitOptions = options(request)?;
        detached(py, move |monitor| {
            let estimator = if is_for_forecasts { request.forecaster(&data.panel)? } else { request.estimator()? };
            let notice = estimator.notice(&data.panel).map_or(String::new(), |notice| notice + "\n");
            let relayed = monitor.clone();
            let estimator =
                estimator.monitor(monitor).on_progress(move |line| relayed.report(&format!("{notice}{line}")));
            // Read back from its file, a fit gives the same bootstrap as the command's, or as a copy that was pickled.
            estimate::Fit::from_json(&estimator.fit(&data.panel)?.to_json()).map(Fit::from)
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Fit> {
        detached(py, |_| estimate::Fit::load(path).map(Fit::from))
    }

    #[staticmethod]
    fn is_file(path: PathBuf) -> bool {
        estimate::Fit::is_file(path)
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Fit> {
        detached(py, move |_| estimate::Fit::from_json(&text).map(Fit::from))
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn summary(&self, py: Python<'_>, form: Option<String>) -> PyResult<Outcome> {
        self.run(py, |fit, _| form.map_or_else(|| Outcome::of(fit), |form| Outcome::of(&fit.in_form(&form.parse()?)?)))
    }

    fn with_draws(&self, py: Python<'_>, data: Panel, request: &str) -> PyResult<Fit> {
        let (draws, seed) = options(request)?;
        self.run(py, move |fit, monitor| fit.with_draws(&data.panel, draws, seed, monitor).map(Fit::from))
    }

    fn own_maturities(&self, data: Panel) -> Panel {
        self.0.own_maturities(&data.panel).map_or(data, Panel::from)
    }

    fn convert(&self, py: Python<'_>, family: &str) -> PyResult<Fit> {
        let family = options(family)?;
        self.run(py, move |fit, _| fit.convert(family).map(Fit::from))
    }

    fn compare(&self, py: Python<'_>, other: Fit) -> PyResult<Outcome> {
        self.run(py, move |fit, _| Outcome::of(&fit.likelihood_ratio(&other.0)?))
    }

    fn filter(&self, py: Python<'_>, data: Panel, form: Option<String>) -> PyResult<Outcome> {
        self.run(py, move |fit, _| match form {
            Some(form) => Outcome::bare(&fit.filter_in_form(&data.panel, &form.parse()?)?),
            None => Outcome::bare(&fit.filter(&data.panel)?),
        })
    }

    fn forecast(&self, py: Python<'_>, data: Panel, request: &str, has_chart: bool) -> PyResult<Outcome> {
        let request: ForecastOptions = options(request)?;
        self.run(py, move |fit, _| {
            let charts = if has_chart { request.charts(fit, &data.panel)? } else { Vec::new() };
            Outcome::bare(&request.run(fit, &data.panel)?)?.with_charts(&charts)
        })
    }

    fn premia(&self, py: Python<'_>, data: Panel, request: &str) -> PyResult<Outcome> {
        let request: PremiaOptions = options(request)?;
        self.run(py, move |fit, monitor| Outcome::bare(&request.run(fit, &data.panel, monitor)?))
    }

    fn returns(&self, py: Python<'_>, data: Panel, request: &str, holding: f64) -> PyResult<Outcome> {
        let bonds = options::<PremiaOptions>(request)?.bonds(&data.panel).map_err(raised)?;
        self.run(py, move |fit, _| Outcome::bare(&fit.excess_returns(&data.panel, &bonds, holding)?))
    }

    fn responses(&self, py: Python<'_>, data: Panel, request: &str, horizons: Vec<f64>) -> PyResult<Outcome> {
        let bonds = options::<PremiaOptions>(request)?.bonds(&data.panel).map_err(raised)?;
        let horizons = if horizons.is_empty() { Responses::HORIZONS.to_vec() } else { horizons };
        self.run(py, move |fit, _| Outcome::bare(&fit.responses(&horizons, &bonds)?))
    }

    fn page(&self, py: Python<'_>, data: Panel) -> PyResult<Outcome> {
        self.run(py, move |fit, _| {
            let page = fit.page(&data.panel)?;
            Outcome::bare(&serde_json::json!({ "warnings": page.warnings() }))?.with_page(&page)
        })
    }

    fn simulate(&self, py: Python<'_>, data: Option<Panel>, request: &str) -> PyResult<Outcome> {
        let scenario: Scenario = options(request)?;
        self.run(py, move |fit, monitor| {
            paths(fit.simulate(&scenario, data.as_ref().map(|data| &data.panel))?, &scenario, monitor)
        })
    }

    fn objective(&self, py: Python<'_>, data: Panel) -> PyResult<Objective> {
        self.run(py, move |fit, _| fit.objective_on(&data.panel).map(Objective))
    }
}

/// All the draws of a simulation, in memory.
pub fn paths(simulation: Simulation, scenario: &Scenario, monitor: &Monitor) -> Result<Outcome> {
    /// The most numbers that a table in memory is given.
    const MOST_CELLS: usize = 50_000_000;
    let (maturities, warnings) = (simulation.maturities.clone(), simulation.warnings.clone());
    if scenario.paths.saturating_mul(scenario.steps).saturating_mul(maturities.len() + 6) > MOST_CELLS {
        let problem = "so many draws would not fit in memory. Lower --paths, --steps or the maturities of --at, or have the command stream them to a file.";
        return Err(hjmkit::Error::Limit(problem.into()));
    }
    let draws: Vec<_> = simulation.map(|date| monitor.check().and(date)).collect::<Result<_>>()?;
    Outcome::bare(&(maturities, warnings, scenario.measure == Measure::Q, draws))
}

#[pyclass(frozen, module = "hjmkit._core")]
pub struct Objective(estimate::Objective<'static>);

#[pymethods]
impl Objective {
    fn point(&self) -> Vec<f64> {
        self.0.point().to_vec()
    }

    fn value(&self, py: Python<'_>, point: Vec<f64>) -> Option<f64> {
        py.detach(|| self.0.value(&point))
    }

    fn value_and_gradient(&self, py: Python<'_>, point: Vec<f64>, is_penalised: bool) -> Option<(f64, Vec<f64>)> {
        py.detach(|| {
            if is_penalised { self.0.penalised_value_and_gradient(&point) } else { self.0.value_and_gradient(&point) }
        })
    }

    fn parameters(&self, point: Vec<f64>) -> Option<Vec<(String, f64)>> {
        self.0.parameters(&point)
    }
}

#[pyfunction]
pub fn held(text: &str) -> PyResult<Vec<(String, f64)>> {
    estimate::parse_held(text).map_err(raised)
}

#[pyfunction]
pub fn price(
    py: Python<'_>,
    request: &str,
    model: &str,
    fit: Option<Fit>,
    data: Option<Panel>,
    curve: Option<Curve>,
) -> PyResult<Outcome> {
    let (mut request, model): (PriceOptions, ModelOptions) = (options(request)?, options(model)?);
    request.curve = curve.map(|curve| curve.curve);
    detached(py, move |_| {
        let (fit, panel) = (fit.as_ref().map(|fit| &*fit.0), data.as_ref().map(|data| &data.panel));
        Outcome::bare(&request.run(fit, panel, model.optional_model()?.as_ref())?)
    })
}
