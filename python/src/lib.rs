//! `hjmkit._core`: the library for the Python package, which adds keywords and labels.
//!
//! Options arrive as JSON, and results leave as the command's JSON. `hjmkit/_core.pyi` describes each function.

mod calibration;
#[path = "../../src/cli/mod.rs"]
mod cli;
mod data;
mod fit;
mod long_runs;
mod outcome;
mod symbolic;
mod work;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_core")]
mod module {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::calibration::Calibration;
    #[pymodule_export]
    use crate::data::{Curve, Panel, read_files, read_series, read_table, sample, tenor, years};
    #[pymodule_export]
    use crate::fit::{Fit, Objective, held, price};
    #[pymodule_export]
    use crate::long_runs::{monte_carlo, regress, study};
    #[pymodule_export]
    use crate::outcome::{Outcome, write};
    #[pymodule_export]
    use crate::symbolic::{approximate, derive, graph, models, nest};
    #[pymodule_export]
    use crate::work::warning;

    #[pyfunction]
    fn version() -> &'static str {
        env!("CARGO_PKG_VERSION")
    }

    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| crate::cli::main(arguments))
    }
}
