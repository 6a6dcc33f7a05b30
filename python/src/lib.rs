//! `hjmkit._core`: the library's requests for the Python package, which adds DataFrames and labels.
//!
//! `hjmkit/_core.pyi` describes each function.

#[path = "../../src/cli/mod.rs"]
mod cli;
mod input;
mod outcome;
mod requests;
mod work;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_core")]
mod module {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::input::Input;
    #[pymodule_export]
    use crate::requests::{Objective, options, run, save, stored, with_draws};

    #[pyfunction]
    fn version() -> &'static str {
        env!("CARGO_PKG_VERSION")
    }

    #[pyfunction]
    fn tenor(years: f64) -> String {
        hjmkit::data::Tenor::from_years(years).to_string()
    }

    /// What hjmkit calls a symbol, unless its text is no single name.
    #[pyfunction]
    fn name(text: &str) -> Option<String> {
        let name = if text == "x" { text.into() } else { text.parse::<hjmkit::algebra::Expr>().ok()?.to_string() };
        Some(name).filter(|own| {
            own.chars().all(|c| c.is_alphanumeric() || c == '_') && !own.starts_with(|c: char| c.is_numeric())
        })
    }

    #[pyfunction]
    fn respell(text: &str) -> String {
        hjmkit::Spelling::Python.respell(text)
    }

    #[pyfunction]
    fn message(warning: String) -> String {
        hjmkit::Warning::from(warning).spelled(hjmkit::Spelling::Python)
    }

    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| crate::cli::main(arguments))
    }
}
