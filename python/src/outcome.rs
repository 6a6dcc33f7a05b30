//! An answer as Python takes it: JSON or a buffer, and its texts for people.

use std::collections::HashMap;
use std::path::PathBuf;

use hjmkit::data::{Date, Series};
use hjmkit::report::{Document, Report};
use hjmkit::request::{self, Answer, Format};
use hjmkit::{Error, Result};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::input::{Input, Rows};

#[derive(Default, IntoPyObject)]
pub struct Outcome {
    json: String,
    /// The answer in other formats, by their names.
    pub formats: HashMap<String, String>,
    /// Of paths, one row a step: its yields, its states and any discount factor.
    numbers: Option<Numbers>,
    /// The answer as the input of other requests.
    input: Option<Input>,
    /// The form of a fit, or the fits of a study or a briefing.
    parts: Vec<Option<Outcome>>,
    /// The yields and the macro series of a new fit.
    data: Option<(Input, Option<Dated>)>,
    files: Vec<PathBuf>,
    /// All the warnings of the request, as people read them.
    warnings: Vec<String>,
    /// That of a briefing.
    workbook: Option<Vec<u8>>,
}

type Dated = (Vec<String>, Vec<String>, Rows);

fn json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Numerical(error.to_string()))
}

/// Doubles that NumPy takes over without a copy.
struct Numbers(Vec<f64>);

impl<'py> IntoPyObject<'py> for Numbers {
    type Target = PyArray1<f64>;
    type Output = Bound<'py, PyArray1<f64>>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> std::result::Result<Self::Output, Self::Error> {
        Ok(PyArray1::from_vec(py, self.0))
    }
}

impl Outcome {
    fn with(mut self, name: &str, text: Option<String>) -> Outcome {
        self.formats.extend(text.map(|text| (name.into(), text)));
        self
    }

    /// With the texts that a `Result` shows.
    fn laid_out(self, answer: &Answer) -> Result<Outcome> {
        use Format::{Dot, Julia, Latex, Matlab, Python, R, Rust, Svg, Text};
        let all = [Text, Latex, Python, Matlab, R, Julia, Rust, Svg, Dot];
        let own = all.into_iter().fold(self, |own, format| own.with(&format.to_string(), answer.render(format).ok()));
        let documents = match answer {
            Answer::Derivation(derivation) => vec![derivation.equations()],
            Answer::Nesting { structure, nesting: Some(nesting), .. } => {
                vec![nesting.equations(), structure.document()]
            }
            _ => answer.documents(),
        };
        let mut own =
            own.with("html", Some(documents.iter().map(Document::to_html).collect())).with("file", answer.file());
        // What a `Result` displays keeps the marks by which its options are spelled as keywords.
        for (_, text) in own.formats.iter_mut().filter(|own| ["text", "html"].contains(&&**own.0)) {
            answer
                .warnings()
                .iter()
                .for_each(|own| *text = text.replace(&own.spelled(hjmkit::Spelling::Command), &own.message));
        }
        let Some(page) = answer.page() else { return Ok(own) };
        Ok(own.with("page", Some(page.to_html()?)).with("charts", Some(json(&page.charts())?)))
    }

    pub fn of(answer: &Answer) -> Result<Outcome> {
        let with = |input, parts| Outcome { json: json(answer)?, input, parts, ..Outcome::default() }.laid_out(answer);
        match answer {
            Answer::States(_)
            | Answer::Forecast(_)
            | Answer::Premia(_)
            | Answer::Inflation(_)
            | Answer::Returns(_)
            | Answer::Prices(_) => Ok(Outcome { json: json(answer)?, ..Outcome::default() }),
            Answer::Paths(own) => {
                let day = |date: &Option<Date>| {
                    date.map(|date| date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24)
                };
                let shape = own
                    .packed
                    .as_ref()
                    .map(|own| (Vec::from_iter(own.dates.iter().map(day)), own.states, own.has_discount));
                Ok(Outcome {
                    json: json(&(&own.maturities, &own.state_names, shape, &own.martingale_tests))?,
                    ..Outcome::default()
                })
            }
            Answer::Data(reading) => {
                let input = Some(Input(request::Input::Panel(reading.panel.clone().into())));
                Ok(Outcome { json: json(&reading.summary())?, input, ..Outcome::default() })
            }
            Answer::Fit { fit, form, .. } => {
                let part = form.as_ref().map(|form| -> Result<Outcome> {
                    let (own, document) = (Outcome { json: json(form)?, ..Outcome::default() }, form.document());
                    let texts =
                        [("text", document.to_string()), ("html", document.to_html()), ("latex", document.to_latex())];
                    Ok(texts.into_iter().fold(own, |own, (name, text)| own.with(name, Some(text))))
                });
                with(Some(Input(request::Input::Fit(fit.clone()))), vec![part.transpose()?])
            }
            Answer::Curves(own) => {
                let panel = Input(request::Input::Panel(own.curves.reading.panel.clone().into()));
                Ok(with(Some(panel), Vec::new())?.with("csv", Some(own.curves.document().to_csv())))
            }
            Answer::Calibration(own) => with(Some(Input(request::Input::Calibration(own.clone()))), Vec::new()),
            Answer::Briefing(own) => {
                let fits = own.fits.iter().map(|own| Outcome::of(&own.fit.clone().into()).map(Some));
                Ok(Outcome { workbook: Some(own.workbook()?), ..with(None, fits.collect::<Result<_>>()?)? })
            }
            Answer::Study(study) => {
                let fits = study.samples.iter().flat_map(|sample| &sample.models).map(|model| model.fit.clone());
                with(
                    None,
                    fits.map(|fit| fit.map(|fit| Outcome::of(&std::sync::Arc::new(fit).into())).transpose())
                        .collect::<Result<_>>()?,
                )
            }
            _ => with(None, Vec::new()),
        }
    }

    pub fn of_request(outcome: &mut request::Outcome) -> Result<Outcome> {
        let dated = |own: Series| (own.dates.iter().map(Date::to_string).collect(), own.names, own.values);
        let data = outcome.data.clone().map(|own| (Input(request::Input::Panel(own.yields)), own.macros.map(dated)));
        let numbers = match &mut outcome.answer {
            Answer::Paths(paths) => paths.packed.as_mut().map(|own| Numbers(std::mem::take(&mut own.numbers))),
            _ => None,
        };
        let warnings = outcome.warnings.iter().map(|own| own.explained(hjmkit::Spelling::Python)).collect();
        let own = Outcome { data, numbers, files: outcome.inputs.clone(), warnings, ..Outcome::of(&outcome.answer)? };
        let own = own.with("summary", outcome.data.as_ref().map(|data| data.summary.clone()));
        Ok(own.with("charts", (!outcome.charts.is_empty()).then(|| json(&outcome.charts)).transpose()?))
    }
}
