//! The known models, each in its authors' notation.

use serde::Serialize;

use super::{Form, Model, Verdict};
use crate::error::Result;

/// A model file, and for a row of Table 1 of Li, Ye and Yu ("Unifying") its form and the volatility behind it.
struct Source {
    name: &'static str,
    aliases: &'static [&'static str],
    text: &'static str,
    table_row: Option<(&'static str, &'static str)>,
}

macro_rules! source {
    ($name:literal, $aliases:expr, $table_row:expr) => {
        Source {
            name: $name,
            aliases: &$aliases,
            text: include_str!(concat!("catalogue/", $name, ".toml")),
            table_row: $table_row,
        }
    };
}

const SOURCES: [Source; 14] = [
    source!("dai-singleton", [], Some(("lower-triangular", "blocks = [1, 1, 1]"))),
    source!("collin-dufresne-goldstein-jones", ["cgj"], Some(("companion", "blocks = [1, 1, 1]"))),
    source!(
        "fisher",
        [],
        Some(("[[(k2 - k1)/k2, 0], [1, 1]]", "blocks = [1, 1]\nomega = [['Omega1', 0], ['-Omega1', 'Omega3']]"))
    ),
    source!("joslin-singleton-zhu", ["jpc"], Some(("jordan", "blocks = [1, 2]\nfactors = 3"))),
    source!(
        "nelson-siegel",
        ["afns", "christensen-diebold-rudebusch"],
        Some(("quasi-jordan", "blocks = [1, 2]\nroots = [0, 'k2']\nfactors = 3"))
    ),
    source!("ang-piazzesi", [], Some(("autoregressive", "blocks = [1, 1]\nfactors = 1"))),
    source!("bhar-chiarella", [], Some(("direct-integration", "blocks = [3]"))),
    source!("cox-ingersoll-ross", ["cir-1981"], Some(("regression-extrapolation", "blocks = [1, 1, 1]\nfactors = 1"))),
    source!("vasicek", [], None),
    source!("hull-white", [], None),
    source!("ho-lee", [], None),
    source!("g2", ["g2++"], None),
    source!("extrapolation", [], None),
    source!("cvar2", [], None),
];

/// The list of the known models.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Catalogue {
    /// The models, those of Table 1 first.
    pub models: Vec<CatalogueEntry>,
}

/// One known model. [`Model::open`] loads it by its name or an alias.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CatalogueEntry {
    /// The name.
    pub name: String,
    /// Other names.
    pub aliases: Vec<String>,
    /// The authors, and what the model is.
    pub description: String,
    /// The number of states.
    pub states: usize,
    /// The number of factors.
    pub factors: usize,
    /// Its model file.
    pub file: String,
    /// For a row of Table 1 in a verified catalogue, the outcome.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verification: Option<Verification>,
}

/// How a model compares with the volatility that Table 1 of Li, Ye and Yu ("Unifying") gives for it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The volatility, one function a factor.
    pub volatility: Vec<crate::algebra::ExpPoly>,
    /// The form of that volatility which is the model. It was derived and checked.
    pub form: String,
    /// Whether the model is a special case of the volatility.
    pub verdict: Verdict,
    /// Whether the volatility is a special case of the model.
    pub converse: Verdict,
    /// What the first verdict needs.
    pub conditions: Vec<String>,
}

impl Catalogue {
    /// Lists the models.
    pub fn list() -> Result<Catalogue> {
        Catalogue::build(false)
    }

    /// Lists the models, and proves each row of Table 1 equivalent to its volatility.
    pub fn verified() -> Result<Catalogue> {
        Catalogue::build(true)
    }

    fn build(verify: bool) -> Result<Catalogue> {
        let entry = |source: &Source| {
            let model = Model::open(source.name)?;
            let verification = source.table_row.filter(|_| verify).map(|(form, table)| -> Result<Verification> {
                let general = Model::from_toml(&format!("[volatility]\n{table}"))?;
                let (derivation, nesting) = (general.derive(&form.parse::<Form>()?)?, model.nest_in(&general)?);
                Ok(Verification {
                    volatility: derivation.volatility,
                    form: derivation.form,
                    verdict: nesting.verdict,
                    converse: general.nest_in(&model)?.verdict,
                    conditions: nesting.certificate.map_or(Vec::new(), |certificate| certificate.conditions),
                })
            });
            Ok(CatalogueEntry {
                name: source.name.into(),
                aliases: source.aliases.iter().map(|&alias| alias.into()).collect(),
                description: model.file.description.clone(),
                states: model.own.states(),
                factors: model.own.factors(),
                file: source.text.into(),
                verification: verification.transpose()?,
            })
        };
        Ok(Catalogue { models: SOURCES.iter().map(entry).collect::<Result<_>>()? })
    }

    pub(super) fn names() -> Vec<&'static str> {
        SOURCES.iter().map(|source| source.name).collect()
    }

    /// The name and the file of the model called `name`.
    pub(super) fn find(name: &str) -> Option<(&'static str, &'static str)> {
        let is_called = |source: &&Source| {
            source.aliases.iter().chain([&source.name]).any(|known| known.eq_ignore_ascii_case(name))
        };
        SOURCES.iter().find(is_called).map(|source| (source.name, source.text))
    }
}
