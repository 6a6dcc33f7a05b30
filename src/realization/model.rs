//! A model, however it was written: as blocks, as typed functions, or as a state space.

use std::collections::BTreeMap;

use super::minimal::{Roots, minimal};
use super::model_file::{Entry, VolatilityTable, exact};
use super::{Block, ModelFile, NamedRoots, Realization, Volatility};
use crate::algebra::{Bindings, Expr, Matrix, Mode, Symbol, Univariate, bounded};
use crate::error::{Error, Result};

const MOST_PARAMETERS: usize = 5_000;

/// A Gaussian HJM model with symbolic parameters.
///
/// ```
/// use hjmkit::realization::{Model, Verdict};
/// let fisher = Model::open("fisher")?;
/// let two_factors = Model::from_blocks(&[1, 1], 2)?;
/// assert_eq!(fisher.nest_in(&two_factors)?.verdict, Verdict::Nested);
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) file: ModelFile,
    /// Every name that was written, also those that drop out of the volatility.
    pub(crate) parameters: Vec<Symbol>,
    pub(super) written_states: usize,
    /// A minimal realization in the model's own symbols: the written one, where that is minimal.
    pub(crate) own: Realization,
    /// The factors of the characteristic polynomial of `own`, each as often as it divides.
    pub(crate) factors: Vec<Univariate>,
    /// The volatility, if its roots are rational in the parameters or in `named_roots`.
    pub(crate) base: Option<Volatility>,
    pub(crate) named_roots: Vec<NamedRoots>,
    /// The parameters that `base` has traded for named roots.
    pub(super) substitution: Bindings,
}

impl Model {
    /// The model with blocks of these sizes, free roots `k1`, `k2`, … and a free lower-trapezoidal Ω.
    pub fn from_blocks(blocks: &[usize], factors: usize) -> Result<Model> {
        let table = VolatilityTable { blocks: blocks.to_vec(), factors: Some(factors), ..Default::default() };
        let name = format!("{blocks:?}").replace(' ', "");
        Model::from_file(ModelFile { name, volatility: Some(table), ..Default::default() })
    }

    /// The model with one typed volatility a factor, such as `(a + b*x)*exp(-k*x)`.
    pub fn from_volatility(functions: &[impl AsRef<str>]) -> Result<Model> {
        let table = VolatilityTable {
            functions: functions.iter().map(|f| Entry::Text(f.as_ref().into())).collect(),
            ..Default::default()
        };
        Model::from_file(ModelFile { name: "typed volatility".into(), volatility: Some(table), ..Default::default() })
    }

    /// The model in the text of a model file.
    pub fn from_toml(text: &str) -> Result<Model> {
        Model::from_text(text, "model", "model")
    }

    pub(super) fn from_text(text: &str, place: &str, name: &str) -> Result<Model> {
        let mut file = ModelFile::parse(text, place)?;
        if file.name.is_empty() {
            file.name = name.into();
        }
        Model::from_file(file).map_err(|error| match error {
            Error::Input { place: key, problem } => Error::input(format!("{place}, {key}"), problem),
            Error::Impossible(problem) => Error::input(place, problem),
            other => other,
        })
    }

    pub(crate) fn from_file(file: ModelFile) -> Result<Model> {
        let model = bounded("the model", || match (&file.volatility, &file.state_space) {
            (Some(table), None) => Model::of_volatility(&table.read()?, &file),
            (None, Some(table)) => Model::of_state_space(&table.read()?, &file),
            _ => Err(Error::Impossible("a model file holds one table, either [volatility] or [state_space]".into())),
        })?;
        if model.parameters.len() > MOST_PARAMETERS {
            return Err(Error::Limit(format!(
                "the limit is {MOST_PARAMETERS} parameters, and this model has {}. No flag raises it. Use numbers in \
                 place of some names.",
                model.parameters.len()
            )));
        }
        model.with_values(file.values)
    }

    fn of_volatility(written: &Volatility, file: &ModelFile) -> Result<Model> {
        let modes: Vec<_> = written.blocks.iter().map(|block| block.mode.clone()).collect();
        let base = Volatility::of_functions(&written.combine(&written.omega), &modes)?;
        Ok(Model {
            file: file.clone(),
            parameters: written.realization().symbols(),
            written_states: written.states(),
            own: base.realization(),
            factors: base.factors(),
            base: Some(base),
            named_roots: Vec::new(),
            substitution: Bindings::new(),
        })
    }

    pub(super) fn of_state_space(written: &Realization, file: &ModelFile) -> Result<Model> {
        let (parameters, (own, factors)) = (written.symbols(), minimal(written)?);
        let (base, named_roots, substitution) = match Roots::of(&own, &factors, &parameters) {
            Some(Roots { volatility, named, substitution }) => (Some(volatility), named, substitution),
            None => (None, Vec::new(), Bindings::new()),
        };
        Ok(Model {
            file: file.clone(),
            parameters,
            written_states: written.states(),
            own,
            factors,
            base,
            named_roots,
            substitution,
        })
    }

    /// Gives numbers to names. Prices need them all; a fit takes them as one of its starts.
    pub fn with_values(mut self, values: impl IntoIterator<Item = (String, f64)>) -> Result<Model> {
        for (name, value) in values {
            if !self.parameters.iter().any(|known| known.name() == name) || !value.is_finite() {
                let problem =
                    format!("give a finite number, and one of the model's names, which are {:?}", self.parameters);
                return Err(Error::input(format!("the value of {name}"), problem));
            }
            self.file.values.insert(name, value);
        }
        Ok(self)
    }

    /// The special case in which these names are the exact decimals given, and no longer parameters.
    ///
    /// ```
    /// use hjmkit::realization::{Model, Verdict};
    /// let zero_root = Model::from_blocks(&[1, 2], 3)?.with_fixed([("k1".to_string(), 0.0)])?;
    /// assert_eq!(zero_root.nest_in(&Model::open("nelson-siegel")?)?.verdict, Verdict::Nested);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn with_fixed(self, values: impl IntoIterator<Item = (String, f64)>) -> Result<Model> {
        let values: Vec<(String, f64)> = values.into_iter().collect();
        if values.is_empty() {
            return Ok(self);
        }
        let checked = self.with_values(values.clone())?;
        let mut file = bounded("the model", || checked.file.substitute(&exact(values.iter().map(|(n, v)| (n, v)))?))?;
        // A name that has dropped out with the fixed ones takes its value with it.
        let kept = std::mem::take(&mut file.values);
        let model = Model::from_file(file)?;
        let names = model.parameters.clone();
        model.with_values(kept.into_iter().filter(|(name, _)| names.contains(&Symbol::new(name))))
    }

    /// The name in the catalogue or the file, or the block vector.
    pub fn name(&self) -> &str {
        &self.file.name
    }

    pub(crate) fn values(&self) -> &BTreeMap<String, f64> {
        &self.file.values
    }

    /// Whether the model was written as a volatility, so that its own realization is the base one.
    pub(crate) fn is_volatility(&self) -> bool {
        self.file.volatility.is_some()
    }

    /// Whether it is the free model of its blocks with numbers for some parameters, and positive ones for its later roots.
    pub(crate) fn holds_parameters_of_blocks(&self) -> bool {
        let is_of_blocks = self.file.volatility.as_ref().is_some_and(|own| own.functions.is_empty());
        let Some(base) = self.base.as_ref().filter(|_| is_of_blocks) else { return false };
        let sizes = Vec::from_iter(base.blocks.iter().map(Block::states));
        let entries = |own: &Volatility| {
            [&Vec::from_iter(own.blocks.iter().map(|own| own.mode.rate.clone())), own.omega.entries()].concat()
        };
        let is_free_or_held = |(own, free): (&Expr, Expr)| own.is_constant() || *own == free;
        let free = Model::from_blocks(&sizes, base.omega.columns()).ok().and_then(|free| free.base);
        free.is_some_and(|free| entries(base).iter().zip(entries(&free)).all(is_free_or_held))
            && base.blocks.iter().skip(1).filter_map(|own| own.mode.rate.approximation()).all(|root| root > 0.0)
    }

    /// The sizes of the blocks and the number of factors, if every root and every entry of a lower-trapezoidal Ω is a
    /// name of its own.
    pub(crate) fn free_shape(&self) -> Option<(Vec<usize>, usize)> {
        let base = self
            .base
            .as_ref()
            .filter(|base| self.is_volatility() && base.is_real() && base.omega.is_lower_triangular())?;
        let (n, m) = base.omega.shape();
        let below = (0..m).flat_map(|j| (j..n).map(move |i| &base.omega[(i, j)]));
        let entries: Vec<&Expr> = base.blocks.iter().map(|block| &block.mode.rate).chain(below).collect();
        let are_names =
            entries.iter().all(|entry| entry.symbols().first().is_some_and(|&s| **entry == Expr::symbol(s)));
        (are_names && m <= n && entries.len() == self.own.symbols().len())
            .then(|| (base.blocks.iter().map(Block::states).collect(), m))
    }

    /// The direction of the drift in the reference state: the first state, but the last of a root that is zero,
    /// and the sine of an undamped wave, since a shift of the state would absorb any other. In a companion state it is
    /// the last one.
    pub(crate) fn drift_direction(&self) -> Matrix {
        let n = self.own.states();
        let state = self.base.as_ref().map_or(n - 1, |base| {
            let (first, zero_root) = (&base.blocks[0].mode, base.spans().find(|span| span.0.mode == Mode::CONSTANT));
            zero_root.map_or(usize::from(first.rate.is_zero()), |(_, rows)| rows.end - 1)
        });
        Matrix::identity(n).select_columns(&[state])
    }

    /// What the named roots stand for, and the parameters that were traded for them.
    pub(super) fn root_conditions(&self) -> Vec<String> {
        let traded = self.substitution.iter().map(|(name, value)| format!("{name} = {value}"));
        self.named_roots.iter().map(NamedRoots::condition).chain(traded).collect()
    }
}
