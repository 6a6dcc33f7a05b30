//! Return regressions, studies and Monte Carlo studies.

use std::path::PathBuf;

use hjmkit::Monitor;
use hjmkit::analysis::RegressionOptions;
use hjmkit::study::{Dataset, MonteCarlo, Plan, PlanChanges, Runner};
use pyo3::prelude::*;

use crate::data::Panel;
use crate::fit::Fit;
use crate::outcome::Outcome;
use crate::work::{detached, options};

#[derive(serde::Deserialize)]
struct Folders {
    dir: Option<PathBuf>,
    shard: Option<(usize, usize)>,
    merge: Vec<PathBuf>,
}

impl Folders {
    fn runner(self, monitor: Monitor) -> Runner {
        let runner = self.merge.iter().fold(self.dir.iter().fold(Runner::default(), Runner::folder), Runner::merge);
        let (runner, asked) =
            (self.shard.into_iter().fold(runner, |runner, (i, n)| runner.shard(i, n)), monitor.clone());
        let runner = runner.cancel_when(move || asked.check().is_err());
        runner.on_progress(move |done, total| monitor.report(&format!("{}% done", 100 * done / total.max(1))))
    }
}

#[derive(serde::Deserialize)]
struct Regressions {
    holding: Vec<f64>,
    bonds: Vec<f64>,
    forwards: Vec<f64>,
    lags: usize,
    benchmarks: bool,
}

#[pyfunction]
pub fn regress(
    py: Python<'_>,
    data: Panel,
    request: &str,
    returns: Option<Panel>,
    fits: Vec<Fit>,
) -> PyResult<Outcome> {
    let (given, mut request): (Regressions, _) = (options(request)?, RegressionOptions::default());
    if !given.forwards.is_empty() {
        request.forwards = given.forwards;
    }
    (request.horizons, request.bonds, request.lags, request.benchmarks) =
        (given.holding, given.bonds, given.lags, given.benchmarks);
    (request.returns, request.fits) =
        (returns.map(|returns| returns.panel), fits.iter().map(|fit| (*fit.0).clone()).collect());
    detached(py, move |_| Outcome::of(&request.run(&data.panel)?))
}

#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant)]
pub enum Sample {
    InMemory(String, Panel),
    File(PathBuf),
}

#[pyfunction]
pub fn study(
    py: Python<'_>,
    plan: Option<PathBuf>,
    samples: Vec<Sample>,
    changes: &str,
    folders: &str,
) -> PyResult<(Outcome, Vec<Vec<Option<Fit>>>)> {
    let (mut changes, folders): (PlanChanges, Folders) = (options(changes)?, options(folders)?);
    changes.data.extend(samples.into_iter().filter_map(|sample| match sample {
        Sample::InMemory(name, data) => Some(Dataset::of_reading(&name, data.reading?)),
        Sample::File(file) => Some(Dataset::new(file)),
    }));
    detached(py, move |monitor| {
        let study = changes.applied_to(plan.map(Plan::load).transpose()?).run(&folders.runner(monitor))?;
        let fits = study
            .samples
            .iter()
            .map(|sample| sample.models.iter().map(|model| model.fit.clone().map(Fit::from)).collect());
        Ok((Outcome::of(&study)?.with_page(&study.page())?, fits.collect()))
    })
}

#[pyfunction]
pub fn monte_carlo(py: Python<'_>, fit: Fit, request: &str, folders: &str) -> PyResult<Outcome> {
    let (request, folders): (MonteCarlo, Folders) = (options(request)?, options(folders)?);
    detached(py, move |monitor| Outcome::bare(&request.run(&fit.0, &folders.runner(monitor))?))
}
