//! The TOML file of a model.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::volatility::check_size;
use super::{Block, Equations, Realization, Volatility};
use crate::algebra::{Bindings, ExpPoly, Expr, Formula, Matrix, Mode, SHORT_RATE, Style, Symbol};
use crate::error::{Error, Result};

const FORMAT_VERSION: u32 = 1;

/// Reads TOML, with errors that name the line and the column.
fn parse_toml<T: serde::de::DeserializeOwned>(text: &str, place: &str) -> Result<T> {
    let text = text.trim_start_matches('\u{feff}');
    toml::from_str(text).map_err(|error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
        let (line, column) =
            (before.matches('\n').count() + 1, before.chars().rev().take_while(|&c| c != '\n').count() + 1);
        Error::input(format!("{place}, line {line}, column {column}"), error.message().trim_end())
    })
}

/// An expression, which may be written as a bare number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or an expression in quotes such as \"-k1\"")]
pub(super) enum Entry {
    Text(String),
    Number(f64),
}

impl Entry {
    fn list(values: &[Expr]) -> Vec<Entry> {
        values.iter().map(|value| Entry::Text(Style::Stored.expr(value))).collect()
    }

    fn rows(matrix: &Matrix) -> Vec<Vec<Entry>> {
        matrix.to_rows().into_iter().map(Entry::list).collect()
    }

    fn text(&self) -> Result<String> {
        match self {
            Entry::Text(text) => Ok(text.clone()),
            Entry::Number(number) => Expr::decimal(*number).map(|exact| exact.to_string()),
        }
    }
}

fn list<T: std::str::FromStr<Err = Error>>(entries: &[Entry], key: &str) -> Result<Vec<T>> {
    check_size(entries.len(), 0)?;
    entries
        .iter()
        .enumerate()
        .map(|(i, entry)| entry.text().and_then(|text| text.parse()).map_err(at(key, i)))
        .collect()
}

/// Puts an error at the entry with this index.
fn at(key: &str, index: usize) -> impl Fn(Error) -> Error {
    move |error| Error::input(format!("{key}, entry {}", index + 1), Error::text(&error))
}

fn matrix(rows: &[Vec<Entry>], key: &str) -> Result<Matrix> {
    check_size(rows.len(), rows.first().map_or(0, Vec::len))?;
    Matrix::from_rows(
        (1..).zip(rows).map(|(i, row)| list(row, &format!("{key}, row {i}"))).collect::<Result<_>>()?,
        key,
    )
}

fn expect(key: &str, what: &str, found: usize, wanted: usize, because: &str) -> Result<()> {
    match found == wanted {
        true => Ok(()),
        false => Err(Error::input(key, format!("there are {found} {what}, but {wanted} are needed: {because}"))),
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct VolatilityTable {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub blocks: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub factors: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub roots: Option<Vec<Entry>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omega: Option<Vec<Vec<Entry>>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub functions: Vec<Entry>,
    /// Names in the functions that are parameters, though they look like dates or functions.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<String>,
}

impl VolatilityTable {
    /// The same table with values in place of names. `None` if that divides by zero.
    fn substitute(&self, bindings: &Bindings) -> Result<Option<VolatilityTable>> {
        let written = self.read()?;
        if !self.functions.is_empty() {
            let (levels, functions) = (self.levels()?, written.combine(&written.omega));
            let Some(functions) = functions.iter().map(|own| own.substitute(bindings)).collect::<Option<Vec<_>>>()
            else {
                return Ok(None);
            };
            let text = |(j, own): (usize, &ExpPoly)| match levels.get(j).and_then(Option::as_ref) {
                Some(level) => {
                    Entry::Text(format!("({})*({})", level.substitute(bindings).plain(), Style::Stored.exp_poly(own)))
                }
                None => Entry::Text(Style::Stored.exp_poly(own)),
            };
            let mut table =
                VolatilityTable { functions: functions.iter().enumerate().map(text).collect(), ..Default::default() };
            table.declare(functions.iter().flat_map(ExpPoly::symbols).map(Symbol::name));
            return Ok(Some(table));
        }
        let roots: Option<Vec<_>> = written.blocks.iter().map(|block| block.mode.rate.substitute(bindings)).collect();
        Ok(roots.zip(written.omega.substitute(bindings)).map(|(roots, omega)| VolatilityTable {
            roots: Some(Entry::list(&roots)),
            omega: Some(Entry::rows(&omega)),
            ..self.clone()
        }))
    }

    /// The typed functions, if there are any.
    pub fn formulas(&self) -> Result<Vec<Formula>> {
        check_size(self.functions.len(), 0)?;
        let texts = self.functions.iter().enumerate().map(|(i, entry)| entry.text().map_err(at("volatility", i)));
        Formula::read_all(&texts.collect::<Result<Vec<_>>>()?, &self.parameters, false)
            .map_err(|(i, error)| at("volatility", i)(error))
    }

    pub fn separated(&self) -> Result<Vec<(Option<Formula>, ExpPoly)>> {
        self.formulas()?.iter().enumerate().map(|(i, own)| own.separated().map_err(at("volatility", i))).collect()
    }

    /// For each factor, any function of the short rate that scales it. There are none if the model is Gaussian.
    pub fn levels(&self) -> Result<Vec<Option<Formula>>> {
        let has_rate = self.functions.iter().any(|own| matches!(own, Entry::Text(text) if text.contains(SHORT_RATE)));
        let all = Vec::from_iter(if has_rate { self.separated()? } else { Vec::new() }.into_iter().map(|own| own.0));
        Ok(if all.iter().any(Option::is_some) { all } else { Vec::new() })
    }

    /// Makes these names parameters, where the functions have them and would otherwise not be read so.
    pub fn declare<'a>(&mut self, names: impl Iterator<Item = &'a str>) {
        let read = |table: &VolatilityTable| {
            let formulas = table.formulas().ok().filter(|all| all.iter().all(|own| own.separated().is_ok()));
            BTreeSet::from_iter(formulas.iter().flatten().flat_map(Formula::names))
        };
        let may_be_other =
            |name: &&str| ["t", "T"].contains(name) || name.starts_with(char::is_uppercase) || name.starts_with("arc");
        let names = BTreeSet::from_iter(names.filter(may_be_other).map(String::from));
        if names.is_empty() || self.functions.is_empty() {
            return;
        }
        let known = read(self);
        let parameters =
            self.parameters.iter().cloned().chain(names.into_iter().filter(|own| !known.contains(own))).collect();
        let declared = VolatilityTable { parameters, ..self.clone() };
        if declared.parameters.iter().all(|own| read(&declared).contains(own)) {
            *self = declared;
        }
    }

    /// The blocks and Ω as they are written, which need not be minimal.
    pub fn read(&self) -> Result<Volatility> {
        if !self.functions.is_empty() {
            if *self
                != (VolatilityTable {
                    functions: self.functions.clone(),
                    parameters: self.parameters.clone(),
                    ..Default::default()
                })
            {
                return Err(Error::input(
                    "volatility",
                    "give either functions, or blocks with roots and omega, not both",
                ));
            }
            return Volatility::of_functions(&Vec::from_iter(self.separated()?.into_iter().map(|own| own.1)), &[]);
        }
        if self.blocks.is_empty() || self.blocks.contains(&0) {
            return Err(Error::input("blocks", "give one size of at least 1 for each root, such as 2,1,1"));
        }
        let states = self.blocks.iter().fold(0usize, |sum, &size| sum.saturating_add(size));
        let factors = self.factors.unwrap_or(self.blocks.len());
        if factors == 0 {
            return Err(Error::input("factors", "a model needs a shock. Choose at least 1."));
        }
        if factors > states {
            let problem = format!(
                "{factors} factors are more than the states, of which there are {states}. Choose fewer factors, or \
                 larger blocks."
            );
            return Err(Error::input("factors", problem));
        }
        check_size(states, factors)?;
        let mut blocks = Block::numbered(&self.blocks);
        if let Some(roots) = &self.roots {
            expect("roots", "roots", roots.len(), blocks.len(), "one for each block")?;
            blocks
                .iter_mut()
                .zip(list::<Expr>(roots, "roots")?)
                .for_each(|(block, root)| block.mode = Mode::real(root));
        }
        let Some(omega) = &self.omega else {
            return Ok(Volatility { blocks, omega: Volatility::numbered_omega(states, factors) });
        };
        let omega = matrix(omega, "omega")?;
        expect("omega", "rows", omega.rows(), states, "one for each state, which is the sum of the blocks")?;
        expect("omega", "columns", omega.columns(), self.factors.unwrap_or(omega.columns()), "one for each factor")?;
        if omega.columns() > states {
            return Err(Error::input(
                "omega",
                format!("{} factors are more than the {states} states. Drop columns.", omega.columns()),
            ));
        }
        Ok(Volatility { blocks, omega })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StateSpaceTable {
    a: Vec<Vec<Entry>>,
    b: Vec<Vec<Entry>>,
    c: Vec<Entry>,
}

impl StateSpaceTable {
    pub fn read(&self) -> Result<Realization> {
        let (a, b, c0) =
            (matrix(&self.a, "a")?, matrix(&self.b, "b")?, Matrix::from_rows(vec![list(&self.c, "c")?], "c")?);
        expect("a", "columns", a.columns(), a.rows(), "the matrix is square")?;
        expect("b", "rows", b.rows(), a.rows(), "one for each state")?;
        expect("c", "entries", c0.columns(), a.rows(), "one for each state")?;
        Ok(Realization { a, b, c0 })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SdeTable {
    pub equations: Vec<String>,
}

/// For each name, one function a shock.
pub(super) type CurveTable = BTreeMap<String, Vec<Entry>>;

pub(super) fn curve_functions(name: &str, entries: &[Entry]) -> Result<Vec<ExpPoly>> {
    let refusal = |problem: &str| Error::input(format!("curves, {name}"), problem);
    let table = VolatilityTable { functions: entries.to_vec(), ..Default::default() };
    let all = table.separated().map_err(|error| refusal(&error.text()))?;
    match all.iter().any(|own| own.0.is_some()) {
        true => Err(refusal("it depends on the short rate r(t), so the curves are not Gaussian. Drop r(t).")),
        false => Ok(all.into_iter().map(|own| own.1).collect()),
    }
}

/// `table` with values in place of names. `None` if that divides by zero.
fn substitute_curves(table: &CurveTable, bindings: &Bindings) -> Result<Option<CurveTable>> {
    let of_curve = |(name, entries): (&String, &Vec<Entry>)| {
        let text = |own: &ExpPoly| Some(Entry::Text(Style::Stored.exp_poly(&own.substitute(bindings)?)));
        Ok(curve_functions(name, entries)?.iter().map(text).collect::<Option<_>>().map(|own| (name.clone(), own)))
    };
    table.iter().map(of_curve).collect()
}

/// A model as it was written. Fit files keep it, so that they stand alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ModelFile {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) format_version: Option<u32>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) name: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) description: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) volatility: Option<VolatilityTable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) state_space: Option<StateSpaceTable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sde: Option<SdeTable>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) curves: CurveTable,
    /// Numbers for the names, used for prices and as a start of the search.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) values: BTreeMap<String, f64>,
}

impl ModelFile {
    /// Reads the version first, so that a newer file is refused as such, and not for a key that is unknown here.
    pub(super) fn parse(text: &str, place: &str) -> Result<ModelFile> {
        #[derive(Deserialize)]
        struct Header {
            format_version: Option<u32>,
        }
        match parse_toml::<Header>(text, place)?.format_version {
            None | Some(FORMAT_VERSION) => {
                let file: ModelFile = parse_toml(text, place)?;
                Ok(file.clone().with_parameters(&file.values))
            }
            Some(version) => Err(Error::input(
                place,
                format!("format_version is {version}, but this release reads version {FORMAT_VERSION}. Update hjmkit."),
            )),
        }
    }

    /// The same file, read so that each name which has a number is a parameter. The first release took `t`, `T` and `Exp`
    /// as names wherever they stood.
    pub(crate) fn with_parameters(mut self, numbers: &BTreeMap<String, f64>) -> ModelFile {
        self.volatility.iter_mut().for_each(|table| table.declare(numbers.keys().map(String::as_str)));
        self
    }

    /// Whether it is in a notation that the second release does not read.
    pub(crate) fn has_later_notation(&self) -> bool {
        let of_table = |table: &VolatilityTable| {
            !table.parameters.is_empty()
                || table.formulas().is_ok_and(|all| all.iter().any(Formula::has_special_symbols))
        };
        self.sde.is_some() || self.volatility.as_ref().is_some_and(of_table)
    }

    /// Whether `text` is the JSON of a calibration.
    pub(crate) fn is_calibration(text: &str) -> bool {
        serde_json::from_str::<serde_json::Value>(text).is_ok_and(|tree| tree["kind"] == "calibration")
    }

    /// The model of a calibration with its numbers, to twelve digits. A scale in calendar time is no part of it.
    pub(crate) fn of_calibration(text: &str, place: &str) -> Result<ModelFile> {
        #[derive(Deserialize)]
        struct Parameters {
            named: BTreeMap<String, f64>,
        }
        #[derive(Deserialize)]
        struct Calibration {
            model_file: ModelFile,
            parameters: Parameters,
            scale: Option<serde::de::IgnoredAny>,
        }
        let damaged =
            |error| Error::input(place, format!("this calibration is damaged: {error}. Run `hjmkit calibrate` again."));
        let Calibration { mut model_file, parameters: Parameters { mut named }, scale } =
            serde_json::from_str(text).map_err(damaged)?;
        model_file.name +=
            if scale.is_some() { ", calibrated, before its scale in calendar time" } else { ", calibrated" };
        for value in named.values_mut() {
            *value = if value.abs() < 1e-14 { 0.0 } else { format!("{value:.11e}").parse().unwrap_or(*value) };
        }
        crate::algebra::bounded("the model", || model_file.with_parameters(&named).substitute(&exact(named.iter())?))
    }

    /// The same file with exact values in place of names.
    pub(super) fn substitute(&self, bindings: &Bindings) -> Result<ModelFile> {
        let undefined = || {
            Error::Impossible(
                "the model divides by zero at these values, or takes the root of a negative number. Choose others."
                    .into(),
            )
        };
        let mut file = self.clone();
        file.values.retain(|name, _| bindings.keys().all(|fixed| fixed.name() != name));
        if let Some(table) = &mut file.volatility {
            *table = table.substitute(bindings)?.ok_or_else(undefined)?;
        }
        file.curves = substitute_curves(&file.curves, bindings)?.ok_or_else(undefined)?;
        if let Some(table) = &mut file.state_space {
            let Realization { a, b, c0 } = table.read()?.substitute(bindings).ok_or_else(undefined)?;
            *table = StateSpaceTable { a: Entry::rows(&a), b: Entry::rows(&b), c: Entry::list(c0.entries()) };
        }
        if let Some(table) = &mut file.sde {
            table.equations =
                Equations::read(&table.equations)?.substitute(bindings).ok_or_else(undefined)?.lines(Style::Stored);
        }
        Ok(file)
    }
}

/// Each number as an exact decimal.
pub(super) fn exact<'a>(values: impl Iterator<Item = (&'a String, &'a f64)>) -> Result<Bindings> {
    let binding = |(name, &value): (&String, &f64)| match Expr::decimal(value) {
        Ok(decimal) => Ok((Symbol::new(name), decimal)),
        Err(_) => {
            Err(Error::input(format!("values, {name}"), "an exact value must be 0, or from 1e-100 to 1e100 in size"))
        }
    };
    values.map(binding).collect()
}
