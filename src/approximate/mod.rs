//! The best realization with few states of a volatility that has none, of a table, or of the history of yields.
//!
//! ```
//! use hjmkit::{Monitor, approximate::ApproximationOptions};
//! let mut options = ApproximationOptions::default();
//! options.states = Some(3);
//! let power_law = options.of_volatility(&["0.01*(x + 0.25)^(-0.3)"], &Monitor::default())?;
//! assert!(power_law.error < 0.0062);
//! assert_eq!(power_law.model()?.structure()?.mcmillan_degree, 3);
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod hankel;
mod history;
mod options;
mod search;
mod target;
mod terms;

use serde::Serialize;

use self::hankel::Hankel;
pub use self::options::{ApproximationOptions, VolatilityOf};
use self::target::Target;
use self::terms::Terms;
use crate::Monitor;
use crate::algebra::{Formula, Style};
use crate::data::{Panel, Volatilities};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::realization::{MOST_STATES, Model};

/// The error is found for at least so many states.
const LISTED: usize = 6;

/// An error below this is one of rounding.
const ROUNDING: f64 = 1e-11;

/// The best volatility with one number of states.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ByStates {
    /// That number.
    pub states: usize,
    /// The root mean square of its error over the maturities, as a share of that of the volatility.
    pub error: f64,
    /// The Hankel singular value of this rank, as a share of the largest.
    pub singular_value: f64,
    /// One expression in `x` for each factor.
    pub functions: Vec<String>,
}

/// A volatility with a finite realization, and how near it is to the given one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Approximation {
    /// What was approximated.
    pub target: String,
    /// The rates whose volatility that is. The result is always that of forward rates.
    pub vol_of: VolatilityOf,
    /// One expression in `x` for each factor. In JSON, that of a single factor stands without a list.
    #[serde(serialize_with = "one_or_all")]
    pub volatility: Vec<String>,
    /// Its states.
    pub states: usize,
    /// Its relative error, as in [`ByStates`].
    pub error: f64,
    /// The states of the given volatility, if it has a realization: exactly, or to the precision of a table.
    pub degree: Option<usize>,
    /// The end of the maturities, in years.
    pub max_maturity: f64,
    /// The same for each number of states.
    pub by_states: Vec<ByStates>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
    /// For each factor, some maturities with the given and the new volatility.
    #[serde(skip)]
    pub(crate) curves: Vec<Vec<[f64; 3]>>,
}

fn one_or_all<S: serde::Serializer>(functions: &[String], serializer: S) -> Result<S::Ok, S::Error> {
    if let [only] = functions { only.serialize(serializer) } else { functions.serialize(serializer) }
}

/// The states at which the error falls steeply, and after which it has nowhere to fall.
fn evident_degree(errors: &[f64], is_table: bool) -> Option<usize> {
    let is_end = |&i: &usize| {
        let (before, own) = (if i == 0 { 1.0 } else { errors[i - 1] }, errors[i]);
        let stays = errors.get(i + 1).is_some_and(|next| 5.0 * next > own);
        (own < ROUNDING && 1e5 * own < before) || (is_table && own < 1e-3 && 100.0 * own < before && stays)
    };
    (0..errors.len()).find(is_end).map(|i| i + 1)
}

impl ApproximationOptions {
    fn check(&self, factors: usize) -> Result<()> {
        if self.states.is_some_and(|states| !(1..=MOST_STATES).contains(&states)) {
            return Err(Error::input("--states", format!("choose from 1 to {MOST_STATES} states")));
        }
        if self.max_maturity.is_some_and(|years| !(0.01..=1000.0).contains(&years)) {
            return Err(Error::input("--max-maturity", "choose from 0.01 to 1,000 years"));
        }
        if !(1..=MOST_STATES).contains(&factors) {
            refuse!("give from 1 to {MOST_STATES} factors, each as a --volatility or as a column of the table.");
        }
        Ok(())
    }

    /// Approximates typed functions, one a factor. They may also use any power, `log`, `tanh`, `atan` and `abs`.
    pub fn of_volatility(&self, functions: &[impl AsRef<str>], monitor: &Monitor) -> Result<Approximation> {
        self.check(functions.len())?;
        if self.vol_unit.is_some() {
            return Err(Error::input("--vol-unit", "a typed volatility is a decimal. Leave it out."));
        }
        let texts: Vec<String> = functions.iter().map(|own| own.as_ref().into()).collect();
        let formulas = Formula::read_all(&texts, &[], true)
            .map_err(|(i, error)| Error::input(format!("volatility {}", i + 1), error.text()))?;
        let exact = || {
            let parsed: Vec<String> =
                formulas.iter().map(|own| Some(format!("{} + 0*x", own.exact().ok()?))).collect::<Option<_>>()?;
            let base = Model::from_volatility(&parsed)
                .ok()?
                .with_fixed(self.set.clone())
                .ok()
                .filter(|own| own.parameters.is_empty())?
                .base?;
            Some((base.states(), base.combine(&base.omega).iter().map(|own| Style::Text.exp_poly(own)).collect()))
        };
        let (name, target) =
            (Vec::from_iter(formulas.iter().map(Formula::plain)).join(", "), Target::of_formulas(&formulas, self)?);
        let exact = (!target.is_of_yields).then(exact).flatten();
        self.run(name, target, exact, monitor)
    }

    /// Approximates a table, at its own maturities.
    pub fn of_table(&self, table: &Volatilities, monitor: &Monitor) -> Result<Approximation> {
        self.check(table.values[0].len())?;
        if !self.set.is_empty() {
            return Err(Error::input("--set", "a table has no parameters. Leave it out."));
        }
        self.run(table.name.clone(), Target::of_table(table, self)?, None, monitor)
    }

    /// Approximates the volatilities that the yields of `panel` have had: the first principal components of their changes.
    /// By default it takes the fewest states whose error is within the sampling error of a volatility.
    ///
    /// ```
    /// use hjmkit::{Monitor, approximate::ApproximationOptions, data::Panel};
    /// let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
    /// let model = ApproximationOptions::default().of_panel(&panel, &Monitor::default())?.model()?;
    /// assert_eq!(model.structure()?.factors, 3);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn of_panel(&self, panel: &Panel, monitor: &Monitor) -> Result<Approximation> {
        if self.vol_unit.is_some() || self.vol_of == Some(VolatilityOf::Forwards) {
            refuse!("a panel gives the volatilities of its yields, as decimals. Leave out --vol-unit and --vol-of.");
        }
        let (table, sampling_error) = history::components(panel, self.factors, self.max_maturity)?;
        self.check(table.values[0].len())?;
        let target = Target::of_table(&table, &ApproximationOptions::default())?;
        self.run(table.name, Target { enough: sampling_error.max(target.enough), ..target }, None, monitor)
    }

    /// `exact` has the degree and the functions of a volatility that is known to have a realization.
    fn run(
        &self,
        name: String,
        mut target: Target,
        exact: Option<(usize, Vec<String>)>,
        monitor: &Monitor,
    ) -> Result<Approximation> {
        let ((points, factors), size) = (target.values.shape(), target.values.amax());
        if size < 1e-50 {
            refuse!("the volatility is zero for every maturity, so there is nothing to approximate.");
        }
        let supported = (points * factors / (factors + 1)).min(MOST_STATES);
        if self.states.is_some_and(|states| states > supported) {
            refuse!("{points} maturities determine at most {supported} states. Lower --states, or add rows.");
        }
        let hankels: Vec<Hankel> =
            [1.0, 0.25, 0.05].iter().filter_map(|share| Hankel::new(&target, share * target.end)).collect();
        let singular_value =
            |i: usize| hankels.first().map_or(0.0, |own| own.singular_values[i] / own.singular_values[0].max(1e-300));
        let (mut fits, mut by_states) = (Vec::<Terms>::new(), Vec::<ByStates>::new());
        // A fit costs about the cube of its states.
        let most = self.states.map_or(LISTED, |wanted| LISTED.max(wanted + 1)).min(supported);
        let stage =
            monitor.search("fits by their number of states", (1..=most as u64).map(|states| states.pow(3)).sum());
        for states in 1..=supported {
            let (last, singular_value) = (fits.last(), singular_value(states - 1));
            let is_wanted =
                self.states.map_or(exact.is_some() || last.is_none_or(|own| own.error > target.enough), |wanted| {
                    states <= wanted + 1
                });
            if let Some((_, functions)) = exact.as_ref().filter(|own| own.0 == states) {
                by_states.push(ByStates { states, error: 0.0, singular_value, functions: functions.clone() });
                break;
            }
            if (states > LISTED && !is_wanted) || (exact.is_none() && last.is_some_and(|own| own.error < ROUNDING)) {
                break;
            }
            stage.advance((states as u64 - 1).pow(3))?;
            let found = search::with_states(&target, &hankels, states, last).map(|own| own.shortened(&target));
            let Some(terms) = found.filter(|own| last.is_none_or(|last| own.error < last.error)).or(last.cloned())
            else {
                break;
            };
            by_states.push(ByStates { states, error: terms.error, singular_value, functions: terms.functions() });
            fits.push(terms);
        }
        let errors: Vec<f64> = by_states.iter().map(|own| own.error).collect();
        let degree = exact.map(|own| own.0).or_else(|| evident_degree(&errors, target.is_table));
        let enough =
            degree.or(errors.iter().position(|&error| error <= target.enough).map(|i| i + 1)).unwrap_or(MOST_STATES);
        let enough = if target.is_of_yields { enough.max(factors) } else { enough };
        let most = self.states.unwrap_or(enough).min(degree.unwrap_or(MOST_STATES)).min(errors.len());
        // A state that gains nothing is left out.
        let Some(chosen) = errors.iter().position(|&error| error == errors[most - 1]) else {
            return Err(Error::Numerical("no sum of exponential terms fits this volatility. Check its size.".into()));
        };
        let mut warnings = std::mem::take(&mut target.warnings);
        if fits.get(chosen).is_some_and(|own| own.roots.iter().any(|root| root.rate > 0.99 * target.most[0])) {
            let message = format!(
                "a root is at its bound of {:.3} a year, so the shortest maturities are fitted less well.",
                target.most[0]
            );
            warnings.push(Warning::new(WarningKind::Bound, message));
        }
        if chosen + 1 < factors {
            let message =
                "there are fewer states than factors, so an estimation will refuse this model. Raise --states.";
            warnings.push(Warning::new(WarningKind::Identification, message));
        }
        let curve = |j: usize| {
            let point = |(i, &x): (usize, &f64)| {
                [
                    x,
                    target.values[(i, j)],
                    fits.get(chosen).map_or(target.values[(i, j)], |own| own.value(&target, x, j)),
                ]
            };
            target
                .maturities
                .iter()
                .enumerate()
                .filter(|own| target.is_table || *own.1 > 3e-4 * target.end)
                .map(point)
                .collect()
        };
        let ByStates { states, error, functions: volatility, .. } = by_states[chosen].clone();
        let curves = (0..factors).map(curve).collect();
        Ok(Approximation {
            target: name,
            vol_of: if target.is_of_yields { VolatilityOf::Yields } else { VolatilityOf::Forwards },
            volatility,
            states,
            error,
            degree,
            max_maturity: target.end,
            by_states,
            warnings,
            curves,
        })
    }
}

impl Approximation {
    /// The model with this volatility.
    pub fn model(&self) -> Result<Model> {
        Model::from_toml(&self.to_toml())
    }

    /// Its model file.
    pub fn to_toml(&self) -> String {
        let quoted = |text: &str| toml::Value::from(crate::files::printable(text)).to_string();
        let description = format!(
            "{} states for {}, with a relative error of {:.2e} up to {} years",
            self.states, self.target, self.error, self.max_maturity
        );
        let functions: String = self.volatility.iter().map(|own| format!("    {},\n", quoted(own))).collect();
        format!(
            "format_version = 1\ndescription = {}\n\n[volatility]\nfunctions = [\n{functions}]\n",
            quoted(&description)
        )
    }
}
