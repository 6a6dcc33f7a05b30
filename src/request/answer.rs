//! The result of any request, and its text in each format.

use std::sync::Arc;

use serde::Serialize;

use super::Format;
use super::tables::TableReading;
use crate::analysis::{
    Changes, ExcessReturns, FilteredStates, Forecast, Inflation, Premia, Price, Regressions, Responses, SimulatedDate,
};
use crate::approximate::Approximation;
use crate::briefing::Briefing;
use crate::calibrate::Calibration;
use crate::compile::Language;
use crate::data::Date;
use crate::data::Reading;
use crate::error::{Result, Warning};
use crate::estimate::{Fit, FormValues, LikelihoodRatio};
use crate::realization::{Catalogue, CatalogueEntry, Derivation, DiscreteCompanion, Nesting, NestingGraph, Structure};
use crate::report::{Document, Page, Report, ShownCurves};
use crate::study::{MonteCarloErrors, Study};

/// The paths of a simulation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Paths {
    /// The maturities of the yields, in years.
    pub maturities: Vec<f64>,
    /// The names of the states, if the model is given as equations.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub state_names: Vec<String>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
    /// Each step of each path. There are none if they were only printed, or were too many and went to a file.
    pub draws: Vec<SimulatedDate>,
    /// The same in a fifth of the memory, in place of `draws`, if the request is `packed`.
    #[serde(skip)]
    pub packed: Option<PackedPaths>,
    /// See [`Simulation::martingale_tests`](crate::analysis::Simulation::martingale_tests).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub martingale_tests: Vec<crate::analysis::MartingaleTest>,
}

/// The paths of a simulation as one table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackedPaths {
    /// The date of each step, unless it is past the year 9999.
    pub dates: Vec<Option<Date>>,
    /// The number of states.
    pub states: usize,
    /// Whether the paths have a discount factor.
    pub has_discount: bool,
    /// One row a step, path after path: the yields, the states and any discount factor.
    pub numbers: Vec<f64>,
}

/// What was asked for. It is serialised as the command's JSON.
#[derive(Serialize)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(missing_docs, clippy::large_enum_variant)]
pub enum Answer {
    Derivation(Derivation),
    DiscreteCompanion(DiscreteCompanion),
    #[non_exhaustive]
    Nesting {
        #[serde(flatten)]
        structure: Structure,
        #[serde(flatten)]
        nesting: Option<Nesting>,
    },
    Catalogue(Catalogue),
    Entry(CatalogueEntry),
    Graph(NestingGraph),
    Data(Reading),
    #[non_exhaustive]
    Fit {
        #[serde(flatten)]
        fit: Arc<Fit>,
        #[serde(skip_serializing_if = "Option::is_none")]
        form: Option<FormValues>,
    },
    Calibration(Arc<Calibration>),
    Approximation(Approximation),
    States(FilteredStates),
    Forecast(Forecast),
    Premia(Premia),
    Inflation(Inflation),
    Changes(Changes),
    Briefing(Arc<Briefing>),
    Returns(ExcessReturns),
    Responses(Responses),
    Regressions(Regressions),
    Prices(Vec<Price>),
    Paths(Paths),
    Page(Page),
    Test(LikelihoodRatio),
    Study(Study),
    MonteCarlo(MonteCarloErrors),
    Table(TableReading),
    Curves(ShownCurves),
}

impl From<Arc<Fit>> for Answer {
    fn from(fit: Arc<Fit>) -> Answer {
        Answer::Fit { fit, form: None }
    }
}

/// The value of an expression for whichever of these variants `$answer` is, and `None` for any other.
macro_rules! of_any {
    ($answer:expr, $($variant:ident)|*, $own:ident => $value:expr) => {
        match $answer { $(Answer::$variant($own) => Some($value),)* _ => None }
    };
}

impl Answer {
    /// Its paragraphs and tables.
    pub fn documents(&self) -> Vec<Document> {
        let all = match self {
            Answer::Nesting { structure, nesting } => {
                [Some(structure.document()), nesting.as_ref().map(Report::document)]
            }
            Answer::Fit { fit, form } => [Some(fit.document()), form.as_ref().map(Report::document)],
            _ => [
                of_any!(self, Derivation | DiscreteCompanion | Catalogue | Graph | Data | Calibration | Approximation | States | Forecast, own => own.document()),
                of_any!(self, Premia | Inflation | Changes | Briefing | Returns | Responses | Regressions | Prices | Test | Study | MonteCarlo | Table | Curves, own => own.document()),
            ],
        };
        all.into_iter().flatten().collect()
    }

    /// What deserves doubt in it.
    pub fn warnings(&self) -> Vec<Warning> {
        match self {
            Answer::Fit { fit, .. } => Some(fit.stated(&fit.warnings)),
            Answer::Page(page) => Some(page.warnings().to_vec()),
            Answer::Nesting { structure, .. } => Some(structure.warnings.clone()),
            Answer::Derivation(own) => Some(own.warnings.clone()),
            Answer::Curves(own) => Some(own.curves.reading.warnings.clone()),
            Answer::Briefing(own) => Some(own.changes.warnings.clone()),
            Answer::Prices(all) => Some(all.iter().flat_map(|price| price.warnings.clone()).collect()),
            _ => of_any!(self, Calibration | Approximation | States | Forecast | Premia | Inflation | Changes | Returns | Responses | Regressions | Test | Study | MonteCarlo | Table, own => own.warnings.clone()),
        }
        .unwrap_or_default()
    }

    /// The file that other requests read, for a fit, a calibration or an approximation.
    pub fn file(&self) -> Option<String> {
        match self {
            Answer::Fit { fit, .. } => Some(fit.to_json()),
            Answer::Calibration(own) => Some(own.to_json()),
            _ => of_any!(self, Approximation, own => own.to_toml()),
        }
    }

    /// Its report, if that needs no data.
    pub fn page(&self) -> Option<Page> {
        of_any!(self, Calibration | Approximation | Study | Briefing, own => own.page())
            .or_else(|| of_any!(self, Curves, own => own.curves.page()))
            .or_else(|| of_any!(self, Page, own => own.clone()))
    }

    /// Its text as the command writes it. Paths are laid out only as they are drawn.
    pub fn render(&self, format: Format) -> Result<String> {
        let joined = |write: fn(&Document) -> String| self.documents().iter().map(write).reduce(|a, b| a + "\n" + &b);
        let text = match (self, format) {
            (_, Format::Json) => serde_json::to_string_pretty(self).ok().map(|text| text + "\n"),
            (Answer::Entry(own), Format::Text | Format::Toml) => Some(own.file.clone()),
            (Answer::Derivation(own), Format::Latex) => Some(own.to_latex()),
            (Answer::DiscreteCompanion(own), Format::Latex) => Some(own.to_latex()),
            (Answer::Derivation(own), Format::Python) => Some(own.export(Language::Python)),
            (Answer::Derivation(own), Format::Matlab) => Some(own.export(Language::Matlab)),
            (Answer::Derivation(own), Format::R) => Some(own.export(Language::R)),
            (Answer::Derivation(own), Format::Julia) => Some(own.export(Language::Julia)),
            (Answer::Derivation(own), Format::Rust) => Some(own.export(Language::Rust)),
            (Answer::Graph(own), Format::Svg) => Some(own.to_svg()),
            (Answer::Graph(own), Format::Dot) => Some(own.to_dot()),
            (Answer::Page(own), Format::Html) => Some(own.to_html()?),
            (Answer::Briefing(own), Format::Html) => Some(own.page().to_html()?),
            (_, Format::Text) => joined(Document::to_string),
            (_, Format::Latex) => joined(Document::to_latex),
            (_, Format::Csv) => self.documents().last().map(Document::to_csv),
            _ => None,
        };
        text.ok_or_else(|| Format::refusal(&format.to_string(), &[Format::Json]))
    }
}
