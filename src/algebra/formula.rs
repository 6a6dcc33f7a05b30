//! A volatility as it was typed: which of its names is the maturity, and its exact form, its values and its LaTeX.

use std::collections::BTreeSet;
use std::str::FromStr;

use super::budget::bounded_part;
use super::parse::Exact;
use super::syntax::{Place, is_letter, parse, syntax_error};
use super::tree::{FUNCTIONS, Kind, Node, Notation, SHORT_RATE, latex, value};
use super::values::{E, PI};
use super::{Bindings, ExpPoly, Expr, Symbol};
use crate::error::{Error, Result};

/// How the time to maturity is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Maturity {
    X,
    /// `T − t`, with or without `x` beside it.
    Dates,
    Tau,
}

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub text: String,
    pub maturity: Maturity,
    pub(super) tree: Node,
}

/// Whether the values at some points show that a shift of both dates changes it.
fn depends_on_the_date(tree: &Node) -> bool {
    let at = |today: f64, x: f64| {
        value(tree, &|name| match name {
            "t" => today,
            "T" => today + x,
            "x" => x,
            "e" | "E" => std::f64::consts::E,
            _ => 0.2 + (Symbol::new(name).scrambled() % 997) as f64 / 2000.0,
        })
    };
    [0.7, 2.3].into_iter().any(|x| (at(0.4, x) - at(1.9, x)).abs() > 1e-9 * (at(0.4, x).abs() + 1e-6))
}

/// Whether an argument of an exponential or a wave passes `test`. With it comes the base, if it is an exponent.
fn has_argument(tree: &Node, test: impl Fn(&Node, Option<&Node>) -> bool) -> bool {
    tree.any(&mut |node| match &node.kind {
        Kind::Call(function, argument) => FUNCTIONS[*function].0 != "sqrt" && test(argument, None),
        Kind::Power(parts) => test(&parts[1], Some(&parts[0])),
        _ => false,
    })
}

/// Whether a name is a letter followed by `end`.
fn is_joined(node: &Node, end: &str) -> bool {
    node.name().and_then(|name| name.strip_suffix(end)).is_some_and(is_letter)
}

/// Whether it has a meaning only if `kx` or `ae^` is a product. Elsewhere such a word is one name.
fn is_compact(tree: &Node) -> bool {
    has_argument(tree, |argument, base| match ["x", "T", "tau"].iter().any(|time| argument.mentions(time)) {
        true => base.is_some_and(|base| is_joined(base, "e") || is_joined(base, "xe")),
        false => argument.any(&mut |node| is_joined(node, "x") || is_joined(node, "tau")),
    })
}

impl Formula {
    /// Reads the functions of one model, in which a name has one meaning. An error comes with the index of its text.
    ///
    /// Beside `x`, the names `t` and `T` are dates only as `T − t`, and `tau` is a parameter. With `must_vary`, any
    /// reading that has a maturity goes before one that has none. The `declared` names are parameters in any case.
    pub fn read_all(texts: &[String], declared: &[String], must_vary: bool) -> Result<Vec<Formula>, (usize, Error)> {
        let mut has_joined = false;
        let mut trees = |place: Place| {
            let tree = |(i, text): (usize, &String)| {
                let tree = parse(text, place, |parser| {
                    parser.declared = declared;
                    parser.function().inspect(|_| has_joined |= parser.has_joined)
                });
                tree.map_err(|error| (i, error))
            };
            texts.iter().enumerate().map(tree).collect::<Result<Vec<Node>, _>>()
        };
        let mut all = trees(Place::Function)?;
        let has_time = |tree: &Node| ["x", "T", "tau"].iter().any(|time| tree.mentions(time));
        if all.iter().any(is_compact) || (must_vary && !all.iter().any(has_time)) {
            all = trees(Place::CompactFunction)?;
        }
        let has = |name: &str| all.iter().any(|tree| tree.mentions(name));
        let has_date = |tree: &Node| tree.name().is_none() && (tree.mentions("t") || tree.mentions("T"));
        let has_tau = |tree: &Node| has_argument(tree, |argument, _| argument.mentions("tau"));
        let maturity = match has("x") {
            _ if declared.iter().any(|name| name == "t" || name == "T") => Maturity::X,
            true if has("t") && has("T") && !all.iter().any(depends_on_the_date) => Maturity::Dates,
            true => Maturity::X,
            false if all.iter().any(has_date) => Maturity::Dates,
            false if (must_vary && has("tau")) || all.iter().any(has_tau) => Maturity::Tau,
            false => Maturity::X,
        };
        let formulas: Vec<Formula> =
            all.into_iter().zip(texts).map(|(tree, text)| Formula { text: text.clone(), maturity, tree }).collect();
        let Some(i) = formulas.iter().position(|own| maturity == Maturity::Dates && depends_on_the_date(&own.tree))
        else {
            return Ok(formulas);
        };
        // In `sigma*t` there is no maturity, and t is a parameter.
        let constant = Vec::from_iter(formulas.iter().map(|own| Formula { maturity: Maturity::X, ..own.clone() }));
        match !has_joined && !must_vary && constant.iter().all(|own| own.exact().is_ok()) {
            true => Ok(constant),
            false => formulas[i].refuse_dates().map_err(|error| (i, error)),
        }
    }

    fn refuse_dates<T>(&self) -> Result<T> {
        let mut at = 0;
        self.tree.any(&mut |node| {
            at = node.at;
            matches!(node.name(), Some("t" | "T"))
        });
        let problem = "the volatility depends on t and T otherwise than through T - t, and only the time to maturity may \
            matter. Write it in T - t, or rename a parameter. `hjmkit calibrate --coterminal` adds a scale in calendar time.";
        syntax_error(&self.text, at, problem)
    }

    /// With dates, `t` is put at `a x` and `T` at `(a + 1) x`. It is a function of `T − t` just if `a` drops out.
    pub fn exact(&self) -> Result<ExpPoly> {
        let a = Symbol::new("#a");
        let more = match self.maturity {
            Maturity::X => Vec::new(),
            Maturity::Dates => vec![("t", Expr::symbol(a)), ("T", &Expr::symbol(a) + &Expr::ONE)],
            Maturity::Tau => vec![("tau", Expr::ONE)],
        };
        let times = [vec![("x", Expr::ONE)], more].concat();
        let function = bounded_part("the expression", || Exact { text: &self.text, times: &times }.value(&self.tree))?;
        if self.maturity == Maturity::Dates && function.symbols().contains(&a) {
            self.refuse_dates()
        } else {
            Ok(function)
        }
    }

    pub(super) fn time(&self, name: &str, x: f64) -> Option<f64> {
        match (name, self.maturity) {
            ("x", _) | ("T", Maturity::Dates) | ("tau", Maturity::Tau) => Some(x),
            ("t", Maturity::Dates) => Some(0.0),
            _ => None,
        }
    }

    /// The names that are no times.
    pub fn names(&self) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        self.tree.any(&mut |node| {
            names.extend(node.name().filter(|name| self.time(name, 0.0).is_none()).map(String::from));
            false
        });
        names
    }

    /// The value at the maturity `x`, with the numbers that `of` gives to the names.
    pub fn value(&self, x: f64, of: &dyn Fn(&str) -> f64) -> f64 {
        value(&self.tree, &|name| self.time(name, x).unwrap_or_else(|| of(name)))
    }

    /// The names such as `bx`, which may have been meant as a product.
    pub fn doubtful_names(&self) -> Vec<String> {
        self.names().into_iter().filter(|name| name.strip_suffix('x').is_some_and(is_letter)).collect()
    }

    /// The names in the argument of a sine or a cosine.
    pub fn names_in_waves(&self) -> BTreeSet<String> {
        let is_in_wave = |name: &String| {
            self.tree.any(&mut |node| {
                matches!(node.kind, Kind::Call(function, _) if ["sin", "cos"].contains(&FUNCTIONS[function].0))
                    && node.mentions(name)
            })
        };
        self.names().into_iter().filter(is_in_wave).collect()
    }

    /// Whether the name is raised to the power 1, which is an index in print.
    pub fn has_first_power(&self, name: &str) -> bool {
        self.tree.any(&mut |node| {
            let Kind::Power(parts) = &node.kind else { return false };
            parts[0].name() == Some(name) && matches!(&parts[1].kind, Kind::Number(own) if *own == Expr::ONE)
        })
    }

    /// Whether the name stands in an exponent or a wave.
    pub fn has_in_argument(&self, name: &str) -> bool {
        has_argument(&self.tree, |argument, _| argument.mentions(name))
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.tree.mentions(name)
    }

    /// Whether it has the short rate, π or e.
    pub fn has_special_symbols(&self) -> bool {
        let text = self.plain();
        [SHORT_RATE, PI, E].iter().any(|own| text.contains(own))
    }

    /// The same with numbers in place of names.
    pub fn substitute(&self, bindings: &Bindings) -> Formula {
        let tree = self.tree.replaced(&mut |node| bindings.get(&Symbol::new(node.name()?)).cloned().map(Kind::Number));
        Formula { text: Notation::PLAIN.text(&tree), maturity: self.maturity, tree }
    }

    /// With every sign and bracket written out.
    pub fn plain(&self) -> String {
        self.written(&Notation::PLAIN)
    }

    pub fn written(&self, notation: &Notation) -> String {
        notation.text(&self.tree)
    }

    pub fn latex(&self) -> String {
        latex(&self.tree)
    }
}

impl FromStr for ExpPoly {
    type Err = Error;
    fn from_str(text: &str) -> Result<ExpPoly> {
        let formula = Formula::read_all(&[text.into()], &[], false).map_err(|(_, error)| error)?.remove(0);
        match formula.mentions(SHORT_RATE) {
            true => syntax_error(
                text,
                0,
                "a function of the maturity alone has no r(t). Give it to `Model::from_volatility`.",
            ),
            false => formula.exact(),
        }
    }
}
