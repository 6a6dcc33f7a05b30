//! An answer as Python takes it: JSON or a buffer, and its texts for people.

use std::collections::HashMap;
use std::path::PathBuf;

use hjmkit::analysis::SimulatedDate;
use hjmkit::data::{Date, Series};
use hjmkit::report::{Document, Report};
use hjmkit::request::{self, Answer, Format};
use hjmkit::{Error, Result};
use pyo3::prelude::*;

use crate::input::{Input, Rows};

#[derive(Default, IntoPyObject)]
pub struct Outcome {
    json: String,
    /// The answer in other formats, by their names.
    pub formats: HashMap<String, String>,
    /// Of paths, one row of doubles a step: its path, its number, its day since 1970, its discount, yields and states.
    numbers: Vec<u8>,
    /// The answer as the input of other requests.
    input: Option<Input>,
    /// The form of a fit, or the fits of a study.
    parts: Vec<Option<Outcome>>,
    /// The yields and the macro series of a new fit.
    data: Option<(Input, Option<Dated>)>,
    files: Vec<PathBuf>,
}

type Dated = (Vec<String>, Vec<String>, Rows);

fn json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Numerical(error.to_string()))
}

fn packed(own: &SimulatedDate) -> impl Iterator<Item = u8> {
    let day = own.date.map(|date| (date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24) as f64);
    let first = [own.path as f64, own.step as f64, day.unwrap_or(f64::NAN), own.discount.unwrap_or(f64::NAN)];
    first.into_iter().chain(own.yields.iter().chain(&own.state).copied()).flat_map(f64::to_le_bytes)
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
            Answer::States(_) | Answer::Forecast(_) | Answer::Premia(_) | Answer::Returns(_) | Answer::Prices(_) => {
                Ok(Outcome { json: json(answer)?, ..Outcome::default() })
            }
            Answer::Paths(own) => {
                let numbers = own.draws.iter().flat_map(packed).collect();
                Ok(Outcome {
                    json: json(&(&own.maturities, own.draws.len(), &own.state_names))?,
                    numbers,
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
            Answer::Calibration(own) => with(Some(Input(request::Input::Calibration(own.clone()))), Vec::new()),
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

    pub fn of_request(outcome: &request::Outcome) -> Result<Outcome> {
        let dated = |own: Series| (own.dates.iter().map(Date::to_string).collect(), own.names, own.values);
        let data = outcome.data.clone().map(|own| (Input(request::Input::Panel(own.yields)), own.macros.map(dated)));
        let own = Outcome { data, files: outcome.inputs.clone(), ..Outcome::of(&outcome.answer)? };
        let own = own.with("summary", outcome.data.as_ref().map(|data| data.summary.clone()));
        Ok(own.with("charts", (!outcome.charts.is_empty()).then(|| json(&outcome.charts)).transpose()?))
    }
}
