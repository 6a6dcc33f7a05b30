//! A model, however it was written: as blocks, as typed functions, as a state space or as equations.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::curves::Curves;
use super::equations::{Equations, Level};
use super::minimal::{Roots, minimal};
use super::model_file::{Entry, SdeTable, VolatilityTable, exact};
use super::{Block, ModelFile, NamedRoots, Realization, Volatility};
use crate::algebra::{Bindings, Expr, Formula, Matrix, Mode, SHORT_RATE, Symbol, Univariate, bounded};
use crate::error::{Error, Result, refuse};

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
    /// For each factor, any function of the short rate that scales it. There are none if the model is Gaussian.
    pub(super) levels: Vec<Option<Formula>>,
    pub(crate) equations: Option<Arc<Equations>>,
    /// How many shocks move written states alone that no yield depends on.
    pub(crate) hidden: usize,
    /// Any curves beside the nominal one. All else here is of that.
    pub(crate) curves: Curves,
}

impl Model {
    /// The model with blocks of these sizes, free roots `k1`, `k2`, … and a free lower-trapezoidal Ω.
    pub fn from_blocks(blocks: &[usize], factors: usize) -> Result<Model> {
        let table = VolatilityTable { blocks: blocks.to_vec(), factors: Some(factors), ..Default::default() };
        let name = format!("{blocks:?}").replace(' ', "");
        Model::from_file(ModelFile { name, volatility: Some(table), ..Default::default() })
    }

    /// The model with one typed volatility a factor, such as `(a + b*x)*exp(-k*x)`.
    ///
    /// In a sine or a cosine, `pi` is the number. `r(t)` is the short rate.
    pub fn from_volatility(functions: &[impl AsRef<str>]) -> Result<Model> {
        let is_differential = |(left, right): (&str, &str)| {
            let mut words = right.split(|c: char| !c.is_alphanumeric());
            left.trim_start_matches(|c: char| !c.is_alphabetic()).starts_with('d')
                && words.any(|own| own == "dt" || own.starts_with("dW"))
        };
        if let Some(text) =
            functions.iter().map(AsRef::as_ref).find(|own| own.split_once('=').is_some_and(is_differential))
        {
            refuse!(
                "{:?} is a stochastic differential equation, and no volatility. Give it with --sde.",
                crate::files::printable(text)
            );
        }
        let functions = functions.iter().map(|f| Entry::Text(f.as_ref().into())).collect();
        let mut table = VolatilityTable { functions, ..Default::default() };
        let formulas = table.formulas()?;
        let in_waves = formulas.iter().flat_map(Formula::names_in_waves).filter(|name| name == "pi" || name == "Pi");
        let pi: Bindings = in_waves.map(|name| (Symbol::new(&name), Expr::pi())).collect();
        if !pi.is_empty() {
            table.functions = formulas.iter().map(|own| Entry::Text(own.substitute(&pi).plain())).collect();
        }
        Model::from_file(ModelFile { name: "typed volatility".into(), volatility: Some(table), ..Default::default() })
    }

    /// The model of these stochastic differential equations under the risk-neutral measure, in plain text or LaTeX.
    ///
    /// ```
    /// use hjmkit::realization::{Model, Verdict};
    /// let equations = ["dx = -a*x*dt + sigma*dW1", "dy = -b*y*dt + eta*dW2", "dW1*dW2 = rho*dt", "r = x + y"];
    /// assert_eq!(Model::from_sde(&equations)?.nest_in(&Model::open("g2")?)?.verdict, Verdict::Nested);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn from_sde(equations: &[impl AsRef<str>]) -> Result<Model> {
        let table = SdeTable { equations: equations.iter().map(|own| own.as_ref().into()).collect() };
        Model::from_file(ModelFile { name: "typed equations".into(), sde: Some(table), ..Default::default() })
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
        let model = bounded("the model", || match (&file.volatility, &file.state_space, &file.sde) {
            (Some(table), None, None) => Model::of_volatility(table, &file),
            (None, Some(table), None) => Model::of_state_space(&table.read()?, &file),
            (None, None, Some(table)) => Model::of_equations(Equations::read(&table.equations)?, &file),
            _ => Err(Error::Impossible(
                "a model file holds one table, either [volatility] or [state_space] or [sde]".into(),
            )),
        })?;
        let model = Model { curves: bounded("the curves", || Curves::of(&model))?, ..model };
        let pi = Symbol::new("pi");
        if model.parameters.contains(&pi)
            && model.file.volatility.is_some()
            && model.formulas().iter().any(|own| own.plain().contains("pi()"))
        {
            refuse!("pi is both a parameter and the number pi(). Rename the parameter.");
        }
        if model.parameters.len() > MOST_PARAMETERS {
            return Err(Error::Limit(format!(
                "the limit is {MOST_PARAMETERS} parameters, and this model has {}. No flag raises it. Use numbers in \
                 place of some names.",
                model.parameters.len()
            )));
        }
        model.with_values(file.values)
    }

    fn of_volatility(table: &VolatilityTable, file: &ModelFile) -> Result<Model> {
        let (written, levels) = (table.read()?, table.levels()?);
        let (own, mut functions) = (written.realization(), written.combine(&written.omega));
        let (related, mut modes) =
            (own.relations().values, Vec::from_iter(written.blocks.iter().map(|block| block.mode.clone())));
        if !related.is_empty() {
            (functions, modes) =
                (functions.iter().map(|f| f.substitute(&related).unwrap_or_else(|| f.clone())).collect(), Vec::new());
        }
        let base = Volatility::of_functions(&functions, &modes)?;
        let of_levels = levels.iter().flatten().flat_map(Formula::names).filter(|name| name != SHORT_RATE);
        let parameters = BTreeSet::from_iter(own.symbols().into_iter().chain(of_levels.map(|name| Symbol::new(&name))));
        Ok(Model {
            file: file.clone(),
            parameters: parameters.into_iter().collect(),
            written_states: written.states(),
            own: base.realization(),
            factors: base.factors(),
            base: Some(base),
            named_roots: Vec::new(),
            substitution: Bindings::new(),
            levels,
            curves: Curves::default(),
            equations: None,
            hidden: 0,
        })
    }

    fn of_equations(equations: Equations, file: &ModelFile) -> Result<Model> {
        let model = Model::of_state_space(&equations.realization()?, file)?;
        Ok(Model {
            parameters: equations.parameters(),
            hidden: equations.independent_loadings()?.rank() - model.own.b.rank(),
            equations: Some(Arc::new(equations)),
            ..model
        })
    }

    pub(super) fn of_state_space(written: &Realization, file: &ModelFile) -> Result<Model> {
        let related =
            Some(written.relations().values).filter(|own| !own.is_empty()).and_then(|own| written.substitute(&own));
        let written = related.as_ref().unwrap_or(written);
        let (parameters, (own, factors)) = (written.symbols(), minimal(written)?);
        let (base, named_roots, substitution) = match Roots::of(&own, &factors, &parameters) {
            Some(Roots { volatility, named, substitution }) => (Some(volatility), named, substitution),
            None => (None, Vec::new(), Bindings::new()),
        };
        Ok(Model {
            file: file.clone(),
            parameters,
            written_states: written.states(),
            levels: Vec::new(),
            curves: Curves::default(),
            equations: None,
            hidden: written.b.rank().saturating_sub(own.b.rank()),
            own,
            factors,
            base,
            named_roots,
            substitution,
        })
    }

    /// Gives numbers to names. Prices need them all; a fit takes them as one of its starts.
    pub fn with_values(mut self, values: impl IntoIterator<Item = (String, f64)>) -> Result<Model> {
        let names = self.names();
        for (name, value) in values {
            if !names.iter().any(|known| known.name() == name) || !value.is_finite() {
                let problem = format!("give a finite number, and one of the model's names, which are {names:?}");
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
        let names = model.names();
        model.with_values(kept.into_iter().filter(|(name, _)| names.contains(&Symbol::new(name))))
    }

    /// The name in the catalogue or the file, or the block vector.
    pub fn name(&self) -> &str {
        &self.file.name
    }

    pub(crate) fn values(&self) -> &BTreeMap<String, f64> {
        &self.file.values
    }

    /// The parameters, then any constants of the drift, and then the names of further curves.
    pub(crate) fn names(&self) -> Vec<Symbol> {
        let mut all = Vec::from_iter(
            self.parameters.iter().copied().chain(self.equations.iter().flat_map(|own| own.constants())),
        );
        all.extend(Vec::from_iter(self.curves.symbols().into_iter().filter(|own| !all.contains(own))));
        all
    }

    /// The typed functions, if there are any.
    pub(super) fn formulas(&self) -> Vec<Formula> {
        self.file.volatility.as_ref().and_then(|table| table.formulas().ok()).unwrap_or_default()
    }

    /// The equations, if their priced states are those of the own realization.
    pub(crate) fn own_equations(&self) -> Option<&Equations> {
        self.equations.as_deref().filter(|_| self.written_states == self.own.states())
    }

    /// The names of the own states, if the user has given them any.
    pub(crate) fn state_names(&self) -> Vec<String> {
        self.own_equations().map_or(Vec::new(), |own| own.priced().into_iter().map(|i| own.states[i].clone()).collect())
    }

    /// What yields identify of the constants of the equations.
    pub(crate) fn level(&self) -> Option<Level> {
        self.own_equations().map(|own| own.level(&self.own, &self.factors, self.values()))
    }

    /// The number of shocks that move yields. A state space may be written with more.
    pub(crate) fn shocks(&self) -> usize {
        if self.is_volatility() { self.own.factors() } else { self.own.b.rank() }
    }

    /// The names that stand under a root as a correlation does, or that equations give as one.
    pub(crate) fn correlations(&self) -> Vec<Symbol> {
        let squares = Vec::from_iter(Expr::roots_of(self.own.b.entries()).into_iter().filter_map(Symbol::square));
        let is_correlation = |name: &Symbol| {
            let rest = &Expr::ONE - &Expr::symbol(*name).pow(2);
            self.equations.iter().any(|own| own.correlations.entries().contains(&Expr::symbol(*name)))
                || squares
                    .iter()
                    .any(|own| own.contains(*name) && own.over(&rest).is_some_and(|own| !own.contains(*name)))
        };
        self.parameters.iter().copied().filter(is_correlation).collect()
    }

    /// Refuses all but one Gaussian curve.
    pub(crate) fn check_gaussian(&self) -> Result<()> {
        if !self.curves.is_empty() {
            refuse!(
                "{} has several curves, which `hjmkit derive` takes, and `hjmkit nest` without an outer model. Drop the further curves. A fit with --real estimates inflation on the states of the nominal one.",
                self.name()
            );
        }
        self.check_level_free()
    }

    /// Refuses a volatility that depends on the short rate.
    pub(super) fn check_level_free(&self) -> Result<()> {
        if !self.levels.is_empty() {
            refuse!(
                "the volatility of {} depends on the short rate r(t), so the model is not Gaussian. Only `hjmkit derive` takes it. Drop r(t) for all else.",
                self.name()
            );
        }
        Ok(())
    }

    /// The companion model with free coefficients and a free lower-trapezoidal `B`. Every volatility of its size is a case of it.
    pub(crate) fn free_companion(states: usize, factors: usize) -> Result<Model> {
        let polynomial = Univariate::new(
            (0..=states).map(|i| if i < states { Expr::named(&format!("p{i}")) } else { Expr::ONE }).collect(),
        );
        let file = ModelFile { name: format!("the companion form with {states} states"), ..Default::default() };
        bounded("the model", || {
            Model::of_state_space(
                &Realization::companion(&polynomial, Volatility::numbered_omega(states, factors)),
                &file,
            )
        })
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
