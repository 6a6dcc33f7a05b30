//! Yields, macro series and curves.

use std::path::PathBuf;

use hjmkit::analysis::ZeroCurve;
use hjmkit::data::{self, Date, ReadOptions, Reading, Series, Survey, Tenor};
use hjmkit::{Error, Result};
use pyo3::prelude::*;

use crate::outcome::Outcome;
use crate::work::{detached, options, raised};

type Rows = Vec<Vec<Option<f64>>>;
/// Dates in ISO form, the labels of the columns, and one row a date.
pub type Table = (Vec<String>, Vec<String>, Rows);

/// The text of a DataFrame with a name for it, or else a file.
pub type Source = (Option<String>, PathBuf);

fn dates(texts: &[String]) -> Result<Vec<Date>> {
    let parse =
        |text: &String| text.parse().map_err(|_| Error::Impossible(format!("{text} is no date up to the year 9999")));
    texts.iter().map(parse).collect()
}

pub fn series((days, names, rows): Table) -> Result<Series> {
    Series::new(dates(&days)?, names, rows)
}

#[pyclass(frozen, from_py_object, module = "hjmkit._core")]
#[derive(Clone)]
pub struct Panel {
    pub panel: data::Panel,
    /// How it was read, unless it was put together from clean parts.
    pub reading: Option<Reading>,
}

impl From<Reading> for Panel {
    fn from(reading: Reading) -> Panel {
        Panel { panel: reading.panel.clone(), reading: Some(reading) }
    }
}

impl From<data::Panel> for Panel {
    fn from(panel: data::Panel) -> Panel {
        Panel { panel, reading: None }
    }
}

#[pymethods]
impl Panel {
    #[new]
    fn new(days: Vec<String>, maturities: Vec<f64>, rates: Rows, are_forwards: bool) -> PyResult<Panel> {
        let new = if are_forwards { data::Panel::from_forward_rates } else { data::Panel::new };
        dates(&days).and_then(|dates| new(dates, maturities, rates)).map(Panel::from).map_err(raised)
    }

    /// With `as_quoted`, forward rates stand in place of the yields that were made of them, and the last part says so.
    fn parts(&self, as_quoted: bool) -> (Vec<String>, Vec<f64>, Rows, bool) {
        let (panel, forwards) = (&self.panel, self.panel.forward_rates().filter(|_| as_quoted));
        (
            panel.dates().iter().map(Date::to_string).collect(),
            panel.maturities().to_vec(),
            forwards.unwrap_or(panel.yields()).to_vec(),
            forwards.is_some(),
        )
    }

    fn notes(&self) -> (String, Vec<String>) {
        let notes =
            |reading: &Reading| (reading.summary(), reading.warnings.iter().cloned().map(String::from).collect());
        self.reading.as_ref().map(notes).unwrap_or_default()
    }

    fn with_funds_rate(&self, table: Table) -> PyResult<Panel> {
        series(table).and_then(|series| self.panel.with_funds_rate(&series)).map(Panel::from).map_err(raised)
    }

    fn with_surveys(
        &self,
        py: Python<'_>,
        files: Vec<PathBuf>,
        tables: Vec<Table>,
        columns: Vec<String>,
    ) -> PyResult<Panel> {
        let panel = self.panel.clone();
        detached(py, move |_| {
            let read = files.iter().map(Survey::read_tables).chain([tables.into_iter().map(series).collect()]);
            panel.with_surveys(&read.collect::<Result<Vec<_>>>()?.concat(), &columns).map(Panel::from)
        })
    }

    fn with_macro(&self, table: Table) -> PyResult<Panel> {
        series(table).and_then(|series| self.panel.with_macro(&series)).map(Panel::from).map_err(raised)
    }
}

#[pyclass(frozen, from_py_object, module = "hjmkit._core")]
#[derive(Clone)]
pub struct Curve {
    pub curve: ZeroCurve,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl Curve {
    #[staticmethod]
    fn flat(rate: f64) -> PyResult<Curve> {
        Ok(Curve { curve: ZeroCurve::flat(rate).map_err(raised)?, warnings: Vec::new() })
    }

    #[staticmethod]
    fn of_panel(panel: Panel) -> PyResult<Curve> {
        Ok(Curve { curve: ZeroCurve::of_last_date(&panel.panel).map_err(raised)?, warnings: Vec::new() })
    }

    fn undated(&self) -> Curve {
        Curve { curve: self.curve.clone().undated(), warnings: self.warnings.clone() }
    }

    #[staticmethod]
    fn of_file(py: Python<'_>, path: PathBuf, read: &str) -> PyResult<Curve> {
        let read: ReadOptions = options(read)?;
        let curve = detached(py, move |_| read.read_curve(path))?;
        Ok(Curve { warnings: curve.warnings.iter().cloned().map(String::from).collect(), curve: curve.into() })
    }
}

#[pyfunction]
pub fn read_files(py: Python<'_>, paths: Vec<PathBuf>, read: &str) -> PyResult<Panel> {
    let read: ReadOptions = options(read)?;
    detached(py, move |_| read.read(&paths).map(Panel::from))
}

#[pyfunction]
pub fn read_table(py: Python<'_>, table: Table, read: &str) -> PyResult<Panel> {
    let (read, (days, labels, rows)): (ReadOptions, _) = (options(read)?, table);
    detached(py, move |_| read.read_table("the DataFrame", &labels, &dates(&days)?, &rows).map(Panel::from))
}

#[pyfunction]
pub fn read_series(py: Python<'_>, path: PathBuf, columns: Vec<String>) -> PyResult<Outcome> {
    detached(py, move |_| {
        Series::read(path, &columns).and_then(|own| Outcome::bare(&(own.dates, own.names, own.values)))
    })
}

#[pyfunction]
pub fn sample(py: Python<'_>) -> PyResult<Panel> {
    let file = include_bytes!("../../examples/data/us_mcculloch_kwon.csv");
    detached(py, |_| ReadOptions::default().read_bytes("the sample", file).map(Panel::from))
}

#[pyfunction]
pub fn years(text: &str) -> PyResult<f64> {
    text.parse().map(Tenor::years).map_err(raised)
}

#[pyfunction]
pub fn tenor(years: f64) -> String {
    Tenor::from_years(years).to_string()
}
