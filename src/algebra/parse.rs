//! Trees to exact expressions, exponential polynomials and matrices.

use std::str::FromStr;

use super::budget::bounded_part;
use super::syntax::{Parser, Place, parse, syntax_error};
use super::tree::{FUNCTIONS, Kind, Node, Notation};
use super::{ExpPoly, Expr, Matrix, Mode};
use crate::error::{Error, Result};

/// Every later step copies and prints an expression, so it must be well within the budget of one.
const MOST_TERMS: usize = 50_000;
const HIGHEST_POWER: f64 = 64.0;

/// The exact value of the trees of one text.
pub(super) struct Exact<'a> {
    pub text: &'a str,
    /// The names that are times, each as a multiple of `x`.
    pub times: &'a [(&'a str, Expr)],
}

impl Exact<'_> {
    fn unrealizable<T>(&self, at: usize, rule: &str) -> Result<T> {
        let remedy = "Without a finite realization, `hjmkit approximate` finds the nearest volatility that has one.";
        syntax_error(self.text, at, if self.times.is_empty() { rule.into() } else { format!("{rule}. {remedy}") })
    }

    pub fn value(&self, Node { at, kind }: &Node) -> Result<ExpPoly> {
        match kind {
            Kind::Number(number) => Ok(ExpPoly::constant(number)),
            Kind::Name(name) => match self.times.iter().find(|time| time.0 == name) {
                Some((_, slope)) => Ok(ExpPoly::wave(Mode::CONSTANT, 1, false).scaled(slope)),
                None if name != "x" => Ok(ExpPoly::constant(&Expr::named(name))),
                None => syntax_error(
                    self.text,
                    *at,
                    "x is the time to maturity, and cannot appear here. Choose another name.",
                ),
            },
            Kind::Negative(part) => Ok(self.value(part)?.scaled(&Expr::integer(-1))),
            Kind::Sum(terms) => self.sum(terms),
            Kind::Product(factors) => factors[1..]
                .iter()
                .try_fold(self.value(&factors[0])?, |product, next| Ok(&product * &self.value(next)?)),
            Kind::Reciprocal(part) => self.reciprocal(*at, &self.value(part)?),
            Kind::Power(parts) => self.power(*at, self.value(&parts[0])?, &self.value(&parts[1])?),
            Kind::Call(function, argument) => self.call(*at, FUNCTIONS[*function].0, &self.value(argument)?),
        }
    }

    fn sum(&self, terms: &[Node]) -> Result<ExpPoly> {
        let sum = ExpPoly::sum(terms.iter().map(|term| self.value(term)).collect::<Result<Vec<_>>>()?);
        if sum.size() > MOST_TERMS {
            return Err(Error::Limit(format!(
                "the limit of an expression is {MOST_TERMS} terms, and a sum in this one multiplies out to {}. Use \
                 numbers in place of some names.",
                sum.size()
            )));
        }
        Ok(sum)
    }

    fn reciprocal(&self, at: usize, value: &ExpPoly) -> Result<ExpPoly> {
        match value.terms() {
            [] => syntax_error(self.text, at, "this divides by zero"),
            [(wave, c)] if wave.power == 0 && wave.mode.is_real() => {
                Ok(ExpPoly::wave(Mode::real(-&wave.mode.rate), 0, false).scaled(&c.reciprocal().unwrap_or(Expr::ZERO)))
            }
            _ => self.unrealizable(at, "a divisor may involve the maturity only as exp(k*x)"),
        }
    }

    fn root(&self, at: usize, value: &ExpPoly) -> Result<ExpPoly> {
        match value.terms() {
            [] => Ok(value.clone()),
            [(wave, c)] if wave.power == 0 && wave.mode.is_real() => match c.root().filter(|_| !c.is_nonpositive()) {
                Some(root) => {
                    Ok(ExpPoly::wave(Mode::real(&wave.mode.rate * &Expr::ratio(1, 2)), 0, false).scaled(&root))
                }
                None => syntax_error(self.text, at, "what is under this root is negative"),
            },
            _ => self.unrealizable(at, "a square root may hold parameters, but not the maturity"),
        }
    }

    fn power(&self, at: usize, base: ExpPoly, exponent: &ExpPoly) -> Result<ExpPoly> {
        let doubled =
            exponent.as_monomial(0).map(|e| &e + &e).filter(|e| e.is_constant() && e.number().big().is_integer());
        let Some(doubled) = doubled.map(|e| e.number().to_f64()).filter(|n| n.abs() <= 2.0 * HIGHEST_POWER) else {
            return match exponent.as_monomial(1).filter(|_| [Expr::named("e"), Expr::named("E"), Expr::e()].iter().any(|e| base == ExpPoly::constant(e))) {
                Some(slope) => Ok(ExpPoly::wave(Mode::real(-&slope), 0, false)),
                None if !self.times.is_empty() && ["r", "r_t"].iter().any(|own| base == ExpPoly::constant(&Expr::named(own))) => {
                    syntax_error(self.text, at, "a parameter has no such power. If this is the short rate, write r(t).")
                }
                None => self.unrealizable(at, "an exponent must be a whole number or a half within the limit of -64 to 64, or that of e a multiple of x"),
            };
        };
        let (base, whole) = if doubled % 2.0 == 0.0 { (base, doubled / 2.0) } else { (self.root(at, &base)?, doubled) };
        let base = if whole < 0.0 { self.reciprocal(at, &base)? } else { base };
        if let Some(constant) = base.as_monomial(0) {
            return Ok(ExpPoly::constant(&constant.pow(whole.abs() as usize)));
        }
        Ok((0..whole.abs() as usize).fold(ExpPoly::constant(&Expr::ONE), |power, _| &power * &base))
    }

    fn call(&self, at: usize, name: &str, argument: &ExpPoly) -> Result<ExpPoly> {
        let half = |slope: Expr, sign: i64| ExpPoly::wave(Mode::real(-&slope), 0, false).scaled(&Expr::ratio(sign, 2));
        match (name, argument.as_monomial(1)) {
            ("sqrt", _) => self.root(at, argument),
            ("exp", Some(slope)) => Ok(ExpPoly::wave(Mode::real(-&slope), 0, false)),
            ("sin" | "cos", Some(frequency)) => {
                Ok(ExpPoly::wave(Mode { rate: Expr::ZERO, frequency }, 0, name == "sin"))
            }
            ("sinh" | "cosh", Some(slope)) => Ok(&half(-&slope, if name == "sinh" { -1 } else { 1 }) + &half(slope, 1)),
            ("exp", None) if *argument == ExpPoly::constant(&Expr::ONE) => Ok(ExpPoly::constant(&Expr::e())),
            ("exp" | "sin" | "cos" | "sinh" | "cosh", None) => self.unrealizable(
                at,
                &format!("the argument of {name} must be a multiple of x or of T - t, as in {name}(-k*x)"),
            ),
            _ => self.unrealizable(
                at,
                &format!("{name} has no exact form. If its argument is a parameter, give the result a name"),
            ),
        }
    }
}

fn constant(text: &str, tree: &Node) -> Result<Expr> {
    Ok(Exact { text, times: &[] }.value(tree)?.as_monomial(0).unwrap_or(Expr::ZERO))
}

impl FromStr for Expr {
    type Err = Error;
    fn from_str(text: &str) -> Result<Expr> {
        bounded_part("the expression", || constant(text, &parse(text, Place::Constant, |parser| parser.constant())?))
    }
}

impl FromStr for Matrix {
    type Err = Error;
    fn from_str(text: &str) -> Result<Matrix> {
        let rows = bounded_part("the expression", || {
            let rows = parse(text, Place::Matrix, |parser| parser.list(|row| row.list(Parser::constant)))?;
            rows.iter().map(|row| row.iter().map(|entry| constant(text, entry)).collect()).collect()
        });
        Matrix::from_rows(rows?, text)
    }
}

/// Why an equation has no exact value.
pub(crate) enum Unread {
    /// A variable stands in a function, a power or a divisor. The term that has this comes with it.
    Nonlinear {
        part: String,
        term: String,
    },
    Other(Error),
}

impl Expr {
    /// One side of an equation, in which `x` is a name like any other.
    pub(crate) fn of_equation(text: &str, variables: &[String]) -> Result<Expr, Unread> {
        let tree = parse(text, Place::Constant, |parser| parser.constant()).map_err(Unread::Other)?;
        for term in if let Kind::Sum(terms) = &tree.kind { &terms[..] } else { std::slice::from_ref(&tree) } {
            let mut part = None;
            term.any(&mut |node| {
                let is_curved = matches!(node.kind, Kind::Call(..) | Kind::Power(_) | Kind::Reciprocal(_));
                part = Some(node.clone()).filter(|_| is_curved && variables.iter().any(|name| node.mentions(name)));
                part.is_some()
            });
            if let Some(part) = part {
                let one = if matches!(part.kind, Kind::Reciprocal(_)) { "a division by " } else { "" };
                let [part, term] = [&part, term].map(|own| Notation::PLAIN.text(own));
                return Err(Unread::Nonlinear { part: format!("{one}{part}"), term });
            }
        }
        let tree = tree.replaced(&mut |node| (node.name() == Some("x")).then(|| Kind::Number(Expr::named("x"))));
        bounded_part("the equation", || constant(text, &tree)).map_err(Unread::Other)
    }
}
