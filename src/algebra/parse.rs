//! Text to expressions, exponential polynomials and matrices.

use std::str::FromStr;

use num_bigint::BigInt;
use num_rational::BigRational;

use super::budget::bounded_part;
use super::print::GREEK;
use super::{ExpPoly, Expr, Matrix, Mode, Symbol};
use crate::error::{Error, Result};

/// An error is shown with a caret under its column, and `format!` pads to at most 65,535 columns.
const LONGEST_TEXT: usize = 60_000;
/// Every later step copies and prints an expression, so it must be well within the budget of one.
const MOST_TERMS: usize = 50_000;
const LONGEST_NAME: usize = 48;
const DEEPEST_NESTING: usize = 64;
const HIGHEST_POWER: f64 = 64.0;

struct Parser<'a> {
    text: &'a str,
    chars: Vec<char>,
    at: usize,
    depth: usize,
    /// Whether `x` is the time to maturity. Elsewhere it is refused.
    with_x: bool,
}

/// Parses all of `text` by `rule`.
fn parse<T>(text: &str, with_x: bool, rule: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
    if text.len() > LONGEST_TEXT {
        return Err(Error::Limit(format!(
            "the limit of an expression is {LONGEST_TEXT} bytes, and this one has {}. Write it in factored form.",
            text.len()
        )));
    }
    // Word processors and PDF files supply their own minus and multiplication signs.
    let plain = |c| match c {
        '−' | '–' => '-',
        '·' | '×' | '⋅' => '*',
        _ => c,
    };
    let mut parser = Parser { text, chars: text.chars().map(plain).collect(), at: 0, depth: 0, with_x };
    bounded_part("the expression", || {
        let value = rule(&mut parser)?;
        match parser.peek() {
            None => Ok(value),
            Some(')') => parser.fail(parser.at, "this bracket closes nothing"),
            Some(c) => parser.unexpected(c),
        }
    })
}

impl Parser<'_> {
    fn fail<T>(&self, at: usize, problem: impl Into<String>) -> Result<T> {
        Err(Error::Syntax { text: self.text.into(), column: at + 1, problem: problem.into() })
    }

    fn unexpected<T>(&self, c: char) -> Result<T> {
        match c.is_alphanumeric() || c == '(' {
            true => self.fail(self.at, "an operator is missing here. Write products with *, as in 2*k*x."),
            false => self.fail(self.at, format!("{c:?} is not expected here. The operators are + - * / and ^.")),
        }
    }

    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.chars.get(self.at).copied()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        let taken: String = self.chars[self.at..].iter().take_while(|&&c| wanted(c)).collect();
        self.at += taken.chars().count();
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        let found = self.chars[self.at..].iter().copied().take(token.len()).eq(token.chars());
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn close(&mut self, bracket: &str) -> Result<()> {
        match (self.eat(bracket), self.chars.get(self.at)) {
            (true, _) => Ok(()),
            (false, Some(&c)) => self.unexpected(c),
            (false, None) => self.fail(self.at, format!("a closing {bracket} is missing")),
        }
    }

    fn sum(&mut self) -> Result<ExpPoly> {
        let mut terms = vec![self.product()?];
        while matches!(self.peek(), Some('+' | '-')) {
            terms.push(self.product()?);
        }
        let sum = ExpPoly::sum(terms);
        if sum.size() > MOST_TERMS {
            return Err(Error::Limit(format!(
                "the limit of an expression is {MOST_TERMS} terms, and a sum in this one multiplies out to {}. Use \
                 numbers in place of some names.",
                sum.size()
            )));
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<ExpPoly> {
        let mut value = self.signed()?;
        loop {
            if self.eat("*") {
                value = &value * &self.signed()?;
            } else if self.eat("/") {
                let (at, divisor) = (self.at - 1, self.signed()?);
                value = &value * &self.reciprocal(at, &divisor)?;
            } else {
                return Ok(value);
            }
        }
    }

    fn reciprocal(&self, at: usize, value: &ExpPoly) -> Result<ExpPoly> {
        match value.terms() {
            [] => self.fail(at, "this divides by zero"),
            [(wave, c)] if wave.power == 0 && wave.mode.is_real() => {
                Ok(ExpPoly::wave(Mode::real(-&wave.mode.rate), 0, false).scaled(&c.reciprocal().unwrap_or(Expr::ZERO)))
            }
            _ => self.fail(at, "a divisor may involve x only as exp(k*x); no other has a finite realization"),
        }
    }

    fn signed(&mut self) -> Result<ExpPoly> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return self
                .fail(self.at, format!("brackets and signs are nested past the limit of {DEEPEST_NESTING} levels"));
        }
        let value = match () {
            () if self.eat("-") => self.signed()?.scaled(&Expr::integer(-1)),
            () if self.eat("+") => self.signed()?,
            () => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<ExpPoly> {
        let base = self.atom()?;
        if !self.eat("^") && !self.eat("**") {
            return Ok(base);
        }
        let (at, exponent) = (self.at, self.signed()?);
        let whole = exponent.as_monomial(0).filter(|e| e.is_constant() && e.number().big().is_integer());
        let Some(whole) = whole.map(|e| e.number().to_f64()).filter(|n| n.abs() <= HIGHEST_POWER) else {
            return match exponent.as_monomial(1).filter(|_| base == ExpPoly::constant(&Expr::named("e"))) {
                Some(slope) => Ok(ExpPoly::wave(Mode::real(-&slope), 0, false)),
                None => self.fail(at, "an exponent must be a whole number within the limit of -64 to 64"),
            };
        };
        let base = if whole < 0.0 { self.reciprocal(at, &base)? } else { base };
        if let Some(constant) = base.as_monomial(0) {
            return Ok(ExpPoly::constant(&constant.pow(whole.abs() as usize)));
        }
        Ok((0..whole.abs() as usize).fold(ExpPoly::constant(&Expr::ONE), |power, _| &power * &base))
    }

    fn atom(&mut self) -> Result<ExpPoly> {
        match self.peek() {
            Some('(') => {
                self.at += 1;
                let inner = self.sum()?;
                self.close(")").map(|()| inner)
            }
            Some(c) if c.is_ascii_digit() || c == '.' => Ok(ExpPoly::constant(&self.number()?)),
            Some(c) if c.is_alphabetic() || c == '_' => self.name(),
            Some(c) => self.fail(self.at, format!("a number, a name or a bracket is expected here, not {c:?}")),
            None => self.fail(self.at, "the expression ends where a number, a name or a bracket is expected"),
        }
    }

    /// A decimal, read exactly.
    fn number(&mut self) -> Result<Expr> {
        let start = self.at;
        let written = self.take_while(|c| c.is_ascii_digit() || c == '.');
        let (whole, fraction) = written.split_once('.').unwrap_or((&written, ""));
        let mut exponent = Some(0);
        if let ['e' | 'E', '0'..='9', ..] | ['e' | 'E', '+' | '-', '0'..='9', ..] = self.chars[self.at..] {
            self.at += 1;
            let text = self.take_while(|c| c == '+' || c == '-') + &self.take_while(|c| c.is_ascii_digit());
            exponent = text.parse::<i32>().ok().filter(|e| (-100..=100).contains(e));
        }
        let digits = (written.len() <= 100).then(|| format!("{whole}{fraction}").parse::<BigInt>().ok()).flatten();
        let Some((digits, exponent)) = digits.zip(exponent) else {
            return self.fail(start, "this is not a number of at most 100 digits with an exponent from -100 to 100");
        };
        let scale = BigRational::from_integer(10.into()).pow(exponent - fraction.len() as i32);
        Ok(Expr::constant((scale * digits).into()))
    }

    fn name(&mut self) -> Result<ExpPoly> {
        let start = self.at;
        let spell =
            |c: char| GREEK.iter().find(|greek| greek.0 == c).map_or(c.to_string(), |greek| greek.1.to_string());
        let name: String = self.take_while(|c| c.is_alphanumeric() || c == '_').chars().map(spell).collect();
        if !name.is_ascii() || name.len() > LONGEST_NAME {
            return self.fail(
                start,
                format!("a name has up to {LONGEST_NAME} Latin or Greek letters, digits and underscores"),
            );
        }
        let is_function = ["exp", "sin", "cos", "sqrt"].contains(&name.as_str());
        match (self.eat("("), is_function) {
            (true, true) => self.call(start, &name),
            (true, false) => {
                self.fail(start, format!("{name} is not a function. Use exp, sin or cos, or write {name}*(...)."))
            }
            (false, true) => {
                self.fail(start, format!("{name} is a function. Write {name}(...), or choose another name."))
            }
            _ if name != "x" => Ok(ExpPoly::constant(&Expr::symbol(Symbol::new(&name)))),
            _ if self.with_x => Ok(ExpPoly::wave(Mode::CONSTANT, 1, false)),
            _ => self.fail(start, "x is the time to maturity, and cannot appear here. Choose another name."),
        }
    }

    fn call(&mut self, start: usize, name: &str) -> Result<ExpPoly> {
        let argument = self.sum()?;
        self.close(")")?;
        if name == "sqrt" {
            return match argument.as_monomial(0).filter(Expr::is_constant).and_then(|square| square.sqrt()) {
                Some(root) => Ok(ExpPoly::constant(&root)),
                None => self.fail(
                    start,
                    "square roots are not exact. Give the root a name, and write its square in its place.",
                ),
            };
        }
        match (argument.as_monomial(1), name) {
            (None, _) => {
                self.fail(start, format!("the argument of {name} must be a multiple of x, as in {name}(-k*x)"))
            }
            (Some(slope), "exp") => Ok(ExpPoly::wave(Mode::real(-&slope), 0, false)),
            (Some(frequency), _) => Ok(ExpPoly::wave(Mode { rate: Expr::ZERO, frequency }, 0, name == "sin")),
        }
    }

    fn constant(&mut self) -> Result<Expr> {
        let quoted = self.eat("\"");
        let value = self.sum()?.as_monomial(0).unwrap_or(Expr::ZERO);
        if quoted { self.close("\"").map(|()| value) } else { Ok(value) }
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if !self.eat("[") {
            return self.fail(self.at, "a matrix is a list of rows, such as [[1, 0], [a, b]]");
        }
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.close("]").map(|()| items)
    }
}

impl FromStr for Expr {
    type Err = Error;
    fn from_str(text: &str) -> Result<Expr> {
        parse(text, false, |parser| parser.constant())
    }
}

impl FromStr for ExpPoly {
    type Err = Error;
    fn from_str(text: &str) -> Result<ExpPoly> {
        parse(text, true, |parser| parser.sum())
    }
}

impl FromStr for Matrix {
    type Err = Error;
    fn from_str(text: &str) -> Result<Matrix> {
        Matrix::from_rows(parse(text, false, |parser| parser.list(|row| row.list(Parser::constant)))?, text)
    }
}
