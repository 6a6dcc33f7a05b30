//! The known models, each in its authors' notation.

use std::collections::BTreeMap;

use serde::Serialize;

use super::nesting::notation;
use super::{Form, Model, ModelFile, Realization, Verdict};
use crate::algebra::{ExpPoly, Expr};
use crate::error::{Error, Result};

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

const SOURCES: [Source; 22] = [
    source!("dai-singleton", [], Some(("lower-triangular", "blocks = [1, 1, 1]"))),
    source!("collin-dufresne-goldstein-jones", ["cgj"], Some(("companion", "blocks = [1, 1, 1]"))),
    source!(
        "fisher",
        [],
        Some(("[[(k2 - k1)/k2, 0], [1, 1]]", "blocks = [1, 1]\nomega = [['Omega1', 0], ['-Omega1', 'Omega3']]"))
    ),
    source!(
        "joslin-singleton-zhu",
        ["jpc"],
        Some((
            "jordan",
            "blocks = [1, 2]\nomega = [['Omega1', 0, 0], ['Omega2 + Omega3', 'Omega4 + Omega5', 'Omega6'], \
             ['Omega3', 'Omega5', 'Omega6']]"
        ))
    ),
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
    source!("langetieg", [], None),
    source!("kim-wright", [], None),
    source!("hull-white-2", ["hull-white-two-factor"], None),
    source!("beaglehole-tenney", [], None),
    source!("balduzzi-das-foresi", [], None),
    source!("mercurio-moraleda", [], None),
    source!("ritchken-chuang", [], None),
    source!("generalised-nelson-siegel", ["afgns", "generalized-nelson-siegel"], None),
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
    pub volatility: Vec<ExpPoly>,
    /// The form of that volatility which is the model. It was derived and checked.
    pub form: String,
    /// The authors' names in terms of the volatility's, which turn their model into that form. Names of `B` are
    /// left out where it agrees only after a rotation of the shocks.
    pub notation: BTreeMap<String, Expr>,
    /// Whether the model is a special case of the volatility, under the `conditions`.
    pub verdict: Verdict,
    /// Whether the volatility is a special case of the model.
    pub converse: Verdict,
    /// What the roots that had to be named stand for. They must be real.
    pub conditions: Vec<String>,
}

impl Verification {
    fn new(model: &Model, (form, table): (&str, &str)) -> Result<Verification> {
        let mut general = Model::from_toml(&format!("[volatility]\n{table}"))?;
        let (nesting, converse) = (model.nest_in(&general)?, general.nest_in(model)?.verdict);
        // Roots that the form has to name must not take the authors' names.
        general.parameters.extend(&model.parameters);
        let derivation = general.derive(&form.parse::<Form>()?)?;
        let mut conditions = derivation.conditions;
        conditions.extend(nesting.certificate.into_iter().flat_map(|certificate| certificate.conditions));
        conditions.retain(|condition| !condition.contains('='));
        // The table takes roots to be real, and `conditions` says so.
        let settled = |verdict| if verdict == Verdict::Conditional { Verdict::Nested } else { verdict };
        Ok(Verification {
            notation: notation(model, &Realization { a: derivation.a, b: derivation.b, c0: derivation.c0 }),
            volatility: derivation.volatility,
            form: derivation.form,
            verdict: settled(nesting.verdict),
            converse: settled(converse),
            conditions,
        })
    }

    /// Whether the model and the volatility nest each other, and the form has the authors' shape.
    pub fn holds(&self) -> bool {
        self.verdict == Verdict::Nested && self.converse == Verdict::Nested && !self.notation.is_empty()
    }
}

impl Catalogue {
    /// Lists the models.
    ///
    /// ```
    /// let catalogue = hjmkit::realization::Catalogue::list()?;
    /// assert_eq!(catalogue.entry("afns")?.name, "nelson-siegel");
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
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
            let verification = source.table_row.filter(|_| verify).map(|row| Verification::new(&model, row));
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

    /// The entry with this name or alias.
    pub fn entry(&self, name: &str) -> Result<&CatalogueEntry> {
        let found = Catalogue::find(name).and_then(|(name, _)| self.models.iter().find(|entry| entry.name == name));
        found.ok_or_else(|| {
            Error::input(
                name,
                format!("the catalogue has no such model. Choose among {}.", Catalogue::names().join(", ")),
            )
        })
    }

    pub(super) fn names() -> Vec<&'static str> {
        SOURCES.iter().map(|source| source.name).collect()
    }

    /// The name and the file of the model called `name`.
    pub(crate) fn find(name: &str) -> Option<(&'static str, &'static str)> {
        let is_called = |source: &&Source| {
            source.aliases.iter().chain([&source.name]).any(|known| known.eq_ignore_ascii_case(name))
        };
        SOURCES.iter().find(is_called).map(|source| (source.name, source.text))
    }
}

impl Model {
    /// The catalogue's model of this name, or else that of the model file or the calibration at this path.
    pub fn open(name_or_path: impl AsRef<std::path::Path>) -> Result<Model> {
        let path = name_or_path.as_ref();
        if let Some((name, text)) = path.to_str().and_then(Catalogue::find) {
            return Model::from_text(text, name, name);
        }
        if !path.exists() {
            let problem = format!(
                "there is no such model file, and no such name in the catalogue ({})",
                Catalogue::names().join(", ")
            );
            return Err(Error::input(path.display(), problem));
        }
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let (text, place) = (crate::files::read_text(path)?, path.display().to_string());
        match ModelFile::is_calibration(&text) {
            true => Model::from_file(ModelFile::of_calibration(&text, &place)?),
            false => Model::from_text(&text, &place, &stem),
        }
    }
}
