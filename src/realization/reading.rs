//! A model as it was understood, and the names in it that may have been misread.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::equations::{Equations, Level};
use super::{Block, Model};
use crate::algebra::{Expr, Formula, Maturity, SHORT_RATE, Style, Symbol, within};
use crate::error::{Warning, WarningKind};

/// The term operations that a reading may take. Past them it has no equations.
const WORK: usize = 2_000_000;
/// The most terms of a formula in a note.
const LONGEST_SHOWN: usize = 10;

/// A model as it was understood, from [`Model::reading`].
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ModelReading {
    /// Its volatilities or its equations, with every sign and bracket written out.
    pub equations: Vec<String>,
    /// The names of the states of its own form, if the user has given them any.
    pub states: Vec<String>,
    /// What each name does, such as `mean reversion` or `correlation`.
    pub roles: BTreeMap<String, String>,
    /// What yields identify of any constants, and which states they do not depend on.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub(crate) latex: Vec<String>,
}

impl ModelReading {
    /// Each role with its names.
    pub(crate) fn by_role(&self) -> Vec<String> {
        let mut all = BTreeMap::<&String, BTreeSet<Symbol>>::new();
        self.roles.iter().for_each(|(name, role)| all.entry(role).or_default().extend([Symbol::new(name)]));
        all.into_iter().map(|(role, names)| format!("{role}: {}", listed(names))).collect()
    }

    /// All but the notes, in one line.
    pub fn summary(&self) -> String {
        crate::files::printable(&[self.equations.clone(), self.by_role()].concat().join("; "))
    }
}

fn listed(names: impl IntoIterator<Item = impl ToString>) -> String {
    Vec::from_iter(names.into_iter().map(|own| own.to_string())).join(", ")
}

/// Why a name of a typed volatility is probably no parameter.
fn doubt(name: &str, formulas: &[Formula]) -> Option<String> {
    let is_shock = |own: &str| {
        own.starts_with(['W', 'Z', 'B']) && own[1..].chars().all(|c| c.is_ascii_digit() || "_t".contains(c))
    };
    let remedy = match name {
        "t" | "T" => {
            "The volatility may depend on the dates only through T - t; `hjmkit calibrate --coterminal` adds a scale in calendar time."
        }
        "r" | "r_t" => "The short rate is written r(t).",
        "dt" => "For a stochastic differential equation, use --sde.",
        _ if name.strip_prefix('d').is_some_and(is_shock) => "For a stochastic differential equation, use --sde.",
        "tau" if !formulas.iter().any(|own| own.has_in_argument(name)) => "Write the maturity as x.",
        "pi" | "Pi" if formulas.iter().any(|own| own.names_in_waves().contains(name)) => {
            "In a file, the number is written pi()."
        }
        "e" | "E" => "The number is written exp(1).",
        _ if name.ends_with("_t") => "Only T - t and the short rate r(t) may vary.",
        _ if formulas.iter().any(|own| own.has_first_power(name)) => {
            "Its superscripts are powers. Write indices below, as in k_1."
        }
        _ if ["exp", "sqrt", "log", "ln", "sin", "cos", "sinh", "cosh", "tanh", "abs", "max", "min"]
            .contains(&&*name.to_lowercase()) =>
        {
            "A function needs brackets around its argument."
        }
        _ => return None,
    };
    Some(format!("{name} is taken as a constant parameter. {remedy}"))
}

fn typed_lines(formulas: &[Formula], style: Style) -> Vec<String> {
    let (is_latex, maturity) = (style == Style::Latex, formulas[0].maturity);
    let (arguments, x) = match maturity {
        Maturity::Dates => ("t, T".into(), Some("x = T - t".into())),
        Maturity::Tau => (style.name("tau"), Some(format!("x = {}", style.name("tau")))),
        Maturity::X => ("x".to_string(), None),
    };
    let line = |(i, own): (usize, &Formula)| {
        let name = style.name(&if formulas.len() == 1 { "sigma".into() } else { format!("sigma_{}", i + 1) });
        format!("{name}({arguments}) = {}", if is_latex { own.latex() } else { own.plain() })
    };
    formulas.iter().enumerate().map(line).chain(x).collect()
}

impl Model {
    fn lines(&self, style: Style) -> Vec<String> {
        let formulas = self.formulas();
        match (&self.equations, &self.file.state_space, &self.base) {
            (Some(equations), ..) => equations.lines(style),
            (_, Some(table), _) => {
                table.read().map_or(Vec::new(), |own| Equations::of(&own, &self.parameters).lines(style))
            }
            _ if !formulas.is_empty() => typed_lines(&formulas, style),
            (.., Some(base)) if self.free_shape().is_none() => {
                let line = |(i, own)| format!("{}(x) = {}", style.name(&format!("sigma_{i}")), style.exp_poly(own));
                (1..).zip(&base.combine(&base.omega)).map(line).collect()
            }
            (.., Some(base)) if style != Style::Latex => {
                let sizes = Vec::from_iter(base.blocks.iter().map(Block::states));
                vec![format!(
                    "the blocks {sizes:?}, with free roots and a free Omega of {} by {}",
                    base.states(),
                    base.omega.columns()
                )]
            }
            _ => Vec::new(),
        }
    }

    fn roles(&self) -> BTreeMap<String, String> {
        let modes = Vec::from_iter(self.base.iter().flat_map(|base| &base.blocks).map(|block| &block.mode));
        let of_levels = self.levels.iter().flatten().flat_map(Formula::names).map(|name| Symbol::new(&name));
        let (rates, volatilities) = (Expr::symbols_of(modes.iter().map(|own| &own.rate)), self.own.b.symbols());
        let written = self.file.state_space.as_ref().and_then(|table| table.read().ok());
        let written =
            written.or_else(|| self.equations.as_ref()?.realization().ok()).unwrap_or_else(|| self.own.clone());
        let in_volatility = self.own.symbols();
        let groups = [
            ("correlation", self.correlations()),
            ("volatility", written.b.symbols()),
            (
                "frequency",
                Expr::symbols_of(modes.iter().map(|own| &own.frequency))
                    .into_iter()
                    .filter(|own| !rates.contains(own))
                    .collect(),
            ),
            ("mean reversion", Expr::symbols_of(self.factors.iter().flat_map(|own| own.coefficients()))),
            ("pull of one state on another", written.a.symbols()),
            ("loading of the short rate", written.c0.symbols()),
            ("volatility", volatilities),
        ];
        let (of_levels, constants) = (Vec::from_iter(of_levels), self.names().split_off(self.parameters.len()));
        let role = |name: Symbol| match groups.iter().find(|own| own.1.contains(&name)) {
            _ if constants.contains(&name) => "constant",
            _ if of_levels.contains(&name) => "dependence on the short rate",
            Some((role, _)) if in_volatility.contains(&name) => role,
            _ => "without effect on yields",
        };
        self.names().into_iter().map(|name| (name.to_string(), role(name).into())).collect()
    }

    /// Whether the equations set the level of the curve, with no constant that a fit could estimate.
    pub(crate) fn has_fixed_level(&self) -> bool {
        within(WORK, || self.level()).flatten().is_some_and(|own| own.estimated.is_none() && !own.value.is_zero())
    }

    /// How the constants of the equations are reduced.
    fn reduction(&self, equations: &Equations) -> String {
        let Some(Level { value, estimated, others }) = self.level() else {
            return "Fewer states give the same yields, so results are in those, and a fit estimates one constant, kinf, in place of any that are written.".into();
        };
        let slowest = Expr::product(self.factors.iter().map(|own| own.coefficient(0)));
        let identified = match value.over(&slowest) {
            _ if equations.constants().is_empty() => String::new(),
            _ if value.is_zero() => "The constants have no effect on yields. ".into(),
            _ if value.size() > LONGEST_SHOWN => {
                "Yields identify only one combination of the constants, which sets the level of the curve. ".into()
            }
            Some(mean) => format!(
                "Yields identify the constants only through the risk-neutral mean of the short rate, {}. ",
                Style::Text.expr(&mean)
            ),
            None => {
                format!("With a zero root, yields identify the constants only through {}. ", Style::Text.expr(&value))
            }
        };
        let others = listed(others.iter().map(|(name, value)| format!("{name} = {}", Style::Text.expr(value))));
        let others = if others.is_empty() { others } else { format!(", with {others}") };
        let fitted = match estimated {
            Some((name, _)) => format!("Unless it is held, a fit estimates {name}{others}."),
            None => format!(
                "No constant is free to set the level of the curve, so a fit adds one to the drift, through kinf{others}."
            ),
        };
        let of_time = Vec::from_iter(equations.constants().into_iter().filter(|own| equations.of_time.contains(own)));
        let of_time = if of_time.is_empty() {
            String::new()
        } else {
            format!(" There, {} does not change with time.", listed(of_time))
        };
        format!("{identified}{fitted}{of_time} On a given curve, that curve takes the place of all constants.")
    }

    /// The model as it was understood: its equations, and the role of each name.
    ///
    /// ```
    /// let model = hjmkit::realization::Model::from_sde(&[r"dr_t = \kappa(\theta - r_t)dt + \sigma dW_t"])?;
    /// assert_eq!(model.reading().equations, ["dr = (kappa*theta - kappa*r)*dt + sigma*dW"]);
    /// assert_eq!(model.reading().roles["theta"], "constant");
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn reading(&self) -> ModelReading {
        let mut notes = Vec::from_iter(self.equations.iter().filter_map(|own| within(WORK, || self.reduction(own))));
        let unpriced = self
            .equations
            .iter()
            .flat_map(|own| (0..own.states.len()).filter(|i| !own.priced().contains(i)).map(|i| &own.states[i]));
        let unpriced = listed(unpriced);
        let nominal = if self.curves.is_empty() { "" } else { "nominal " };
        notes.extend((!unpriced.is_empty()).then(|| format!("No {nominal}yield depends on {unpriced}.")));
        notes.extend((self.hidden > 0 && self.curves.is_empty()).then(|| {
            let count = if self.hidden == 1 { "One factor is".into() } else { format!("{} factors are", self.hidden) };
            format!("{count} hidden: a shock moves it, but no yield. A fit estimates how it forecasts the others.")
        }));
        let lines = |style: Style| {
            within(WORK, || [self.lines(style), super::written_curves::lines(&self.file.curves, style)].concat())
                .unwrap_or_default()
        };
        let mut roles = within(5 * WORK, || self.roles()).unwrap_or_default();
        for name in self.curves.symbols().into_iter().filter(|own| !self.own.symbols().contains(own)) {
            roles.insert(name.to_string(), "of a further curve".into());
        }
        ModelReading {
            equations: lines(Style::Text),
            latex: lines(Style::Latex),
            states: self.state_names(),
            roles,
            notes,
        }
    }

    /// The names that may have been misread.
    pub fn warnings(&self) -> Vec<Warning> {
        let formulas = self.formulas();
        let declared = self.file.volatility.iter().flat_map(|table| &table.parameters).collect::<Vec<_>>();
        let names = BTreeSet::from_iter(formulas.iter().flat_map(Formula::names));
        let is_parameter = |name: &&String| {
            *name != SHORT_RATE && !declared.contains(name) && self.parameters.contains(&Symbol::new(name))
        };
        let of_names = names.iter().filter(is_parameter).filter_map(|name| doubt(name, &formulas));
        let has_both = formulas.iter().any(|own| own.maturity == Maturity::Dates && own.mentions("x"));
        let of_dates = has_both
            .then(|| "T - t is read as the maturity, as x is. If t and T are parameters, rename them.".to_string());
        let of_equations = self.equations.iter().flat_map(|own| own.doubts.clone());
        of_names.chain(of_dates).chain(of_equations).map(|message| Warning::new(WarningKind::Other, message)).collect()
    }
}
