//! Derivations, nestings, approximations and the catalogue.

use hjmkit::approximate::ApproximationOptions;
use hjmkit::compile::Language;
use hjmkit::data::Volatilities;
use hjmkit::realization::{Catalogue, Form, Model, ModelOptions};
use hjmkit::report::Report;
use pyo3::prelude::*;

use crate::data::Source;
use crate::outcome::Outcome;
use crate::work::{detached, options};

const LANGUAGES: [(&str, Language); 5] = [
    ("python", Language::Python),
    ("matlab", Language::Matlab),
    ("r", Language::R),
    ("julia", Language::Julia),
    ("rust", Language::Rust),
];

#[pyfunction]
pub fn derive(py: Python<'_>, model: &str, form: Option<String>, is_discrete: bool) -> PyResult<Outcome> {
    let model: ModelOptions = options(model)?;
    detached(py, move |_| {
        let form: Option<Form> = form.as_deref().map(str::parse).transpose()?;
        if is_discrete {
            let companion = model.discrete_companion(form.as_ref())?;
            return Ok(Outcome::of(&companion)?.with("latex", companion.to_latex()));
        }
        derived(&model.fixed_model()?, &form.unwrap_or_default())
    })
}

pub fn derived(model: &Model, form: &Form) -> hjmkit::Result<Outcome> {
    let derivation = model.derive(form)?;
    let outcome = Outcome::of(&derivation)?.with("latex", derivation.to_latex());
    let outcome = outcome.with("html", derivation.equations().to_html());
    Ok(LANGUAGES.into_iter().fold(outcome, |outcome, (name, language)| outcome.with(name, derivation.export(language))))
}

#[pyfunction]
pub fn nest(py: Python<'_>, model: &str, outer: &str) -> PyResult<(Outcome, Option<Outcome>)> {
    let (model, outer): (ModelOptions, ModelOptions) = (options(model)?, options(outer)?);
    detached(py, move |_| {
        let model = model.fixed_model()?;
        let nesting = outer.optional_model()?.map(|outer| model.nest_in(&outer)).transpose()?;
        let shown = |nesting: &hjmkit::realization::Nesting| {
            Ok(Outcome::bare(nesting)?
                .with("text", nesting.document().to_string())
                .with("html", nesting.equations().to_html()))
        };
        Ok((Outcome::of(&model.structure()?)?, nesting.as_ref().map(shown).transpose()?))
    })
}

#[pyfunction]
pub fn models(py: Python<'_>, name: Option<String>, verify: bool) -> PyResult<Outcome> {
    detached(py, move |_| {
        let catalogue = if verify { Catalogue::verified()? } else { Catalogue::list()? };
        name.map_or_else(|| Outcome::bare(&catalogue), |name| Outcome::bare(catalogue.entry(&name)?))
    })
}

#[pyfunction]
pub fn graph(py: Python<'_>, files: Vec<std::path::PathBuf>) -> PyResult<Outcome> {
    detached(py, move |_| {
        let graph = Catalogue::graph(&files.iter().map(Model::open).collect::<hjmkit::Result<Vec<_>>>()?)?;
        Ok(Outcome::of(&graph)?.with("dot", graph.to_dot()).with("svg", graph.to_svg()))
    })
}

/// Of the typed `functions`, or else of `table`.
#[pyfunction]
pub fn approximate(
    py: Python<'_>,
    functions: Vec<String>,
    table: Option<Source>,
    sheet: Option<String>,
    request: &str,
) -> PyResult<Outcome> {
    let request: ApproximationOptions = options(request)?;
    detached(py, move |monitor| {
        let found = match table {
            None => request.of_volatility(&functions, &monitor),
            Some((Some(text), name)) => {
                request.of_table(&Volatilities::from_bytes(&name.to_string_lossy(), text.as_bytes())?, &monitor)
            }
            Some((None, path)) => request.of_table(&Volatilities::read(path, sheet.as_deref())?, &monitor),
        }?;
        Outcome::of(&found)?.with("file", found.to_toml()).with_page(&found.page())
    })
}
