//! The values of keywords, and what stands for a file in memory.

use std::ffi::OsString;

use hjmkit::data::{Date, Panel};
use hjmkit::request::{self, Table};
use hjmkit::{Error, Result};
use pyo3::prelude::*;

use crate::work::raised;

pub type Rows = Vec<Vec<Option<f64>>>;
/// The dates, maturities and rates of a panel, whether those are forward rates, and the coupons of par yields.
type Parts = (Vec<String>, Vec<f64>, Rows, bool, u8);

#[derive(FromPyObject)]
pub enum Value {
    Switch(bool),
    Number(f64),
    Text(OsString),
    Input(Input),
}

impl From<Value> for request::Value {
    fn from(value: Value) -> request::Value {
        match value {
            Value::Switch(on) => request::Value::Switch(on),
            Value::Number(number) => request::Value::Number(number),
            Value::Text(text) => request::Value::Text(text),
            Value::Input(input) => request::Value::Input(input.0),
        }
    }
}

fn dates(texts: &[String]) -> Result<Vec<Date>> {
    let parse =
        |text: &String| text.parse().map_err(|_| Error::Impossible(format!("{text} is no date up to the year 9999")));
    texts.iter().map(parse).collect()
}

#[pyclass(frozen, from_py_object, module = "hjmkit._core")]
#[derive(Clone)]
pub struct Input(pub request::Input);

#[pymethods]
impl Input {
    #[staticmethod]
    fn file(path: std::path::PathBuf) -> Input {
        Input(request::Input::File(path))
    }

    #[staticmethod]
    fn text(text: String) -> Input {
        Input(request::Input::Text(text))
    }

    #[staticmethod]
    fn sample(name: String, sources: Vec<Input>) -> Input {
        Input(request::Input::Sample(name, sources.into_iter().map(|own| own.0).collect()))
    }

    #[staticmethod]
    fn table(days: Vec<String>, labels: Vec<String>, rows: Rows, read: &str) -> PyResult<Input> {
        let mut table = Table::default();
        (table.dates, table.labels, table.rows) = (dates(&days).map_err(raised)?, labels, rows);
        table.read = serde_json::from_str(read).map_err(|error| raised(Error::Impossible(error.to_string())))?;
        Ok(Input(request::Input::Table(table.into())))
    }

    #[staticmethod]
    #[pyo3(signature = (days, maturities, rates, are_forwards, coupons = 0))]
    fn panel(days: Vec<String>, maturities: Vec<f64>, rates: Rows, are_forwards: bool, coupons: u8) -> PyResult<Input> {
        let panel = dates(&days).and_then(|dates| match (are_forwards, coupons) {
            (true, _) => Panel::from_forward_rates(dates, maturities, rates),
            (_, 0) => Panel::new(dates, maturities, rates),
            _ => Panel::from_par_yields(dates, maturities, rates, coupons),
        });
        Ok(Input(request::Input::Panel(panel.map_err(raised)?.into())))
    }

    /// The bond prices of a panel as JSON, if it has any.
    fn bonds(&self) -> Option<String> {
        let request::Input::Panel(panel) = &self.0 else { return None };
        serde_json::to_string(panel.bond_prices()?).ok()
    }

    /// The same panel with those.
    fn with_bonds(&self, bonds: &str) -> PyResult<Input> {
        let prices = serde_json::from_str(bonds).map_err(|error| raised(Error::Impossible(error.to_string())))?;
        let request::Input::Panel(panel) = &self.0 else { return Ok(self.clone()) };
        Ok(Input(request::Input::Panel(Panel::clone(panel).with_bond_prices(prices).map_err(raised)?.into())))
    }

    /// The arguments of `panel`: the zero yields, or with `as_quoted` the rates from which they were made.
    fn parts(&self, as_quoted: bool) -> PyResult<Parts> {
        let request::Input::Panel(panel) = &self.0 else {
            return Err(raised(Error::Impossible("this is no panel".into())));
        };
        let (forwards, par) = (panel.forward_rates().filter(|_| as_quoted), panel.par_yields().filter(|_| as_quoted));
        let (rates, coupons) = par.unwrap_or((forwards.unwrap_or(panel.yields()), 0));
        let days = panel.dates().iter().map(Date::to_string).collect();
        Ok((days, panel.maturities().to_vec(), rates.to_vec(), forwards.is_some(), coupons))
    }
}
