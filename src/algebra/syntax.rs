//! Text to a tree, in the notation of papers: products without a sign, and the common commands of LaTeX.

use num_bigint::BigInt;
use num_rational::BigRational;

use super::Expr;
use super::print::GREEK;
use super::tree::{FUNCTIONS, Kind, Node, SHORT_RATE};
use crate::error::{Error, Result};

/// An error is shown with a caret under its column, and `format!` pads to at most 65,535 columns.
const LONGEST_TEXT: usize = 60_000;
const LONGEST_NAME: usize = 48;
const DEEPEST_NESTING: usize = 64;

/// These are never the name of a parameter.
const RESERVED: [&str; 4] = ["exp", "sin", "cos", "sqrt"];

/// Whether it is one Latin or Greek letter, with any index.
pub(crate) fn is_letter(name: &str) -> bool {
    let (stem, index) = name.split_at(name.find(|c: char| c == '_' || c.is_ascii_digit()).unwrap_or(name.len()));
    (stem.chars().count() == 1 || GREEK.iter().any(|greek| greek.1 == stem)) && !index.ends_with('_')
}

fn spelled(written: &str) -> String {
    written
        .chars()
        .map(|c| GREEK.iter().find(|greek| greek.0 == c).map_or(c.to_string(), |greek| greek.1.into()))
        .collect()
}

pub(super) fn syntax_error<T>(text: &str, at: usize, problem: impl Into<String>) -> Result<T> {
    Err(Error::Syntax { text: text.into(), column: at + 1, problem: problem.into() })
}

/// Where a tree stands, which settles what is ambiguous.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Function,
    /// A function in which `kx` is a product, and so is `ae^`.
    CompactFunction,
    Constant,
    /// Here `a b` may be meant as two entries, so it is no product.
    Matrix,
}

pub(super) struct Parser<'a> {
    text: &'a str,
    chars: Vec<char>,
    at: usize,
    depth: usize,
    place: Place,
    /// Names that are parameters, whatever they look like.
    pub declared: &'a [String],
    /// Whether a product has been read that has no sign.
    pub has_joined: bool,
}

/// Parses all of `text` by `rule`.
pub(super) fn parse<'a, T>(text: &'a str, place: Place, rule: impl FnOnce(&mut Parser<'a>) -> Result<T>) -> Result<T> {
    if text.len() > LONGEST_TEXT {
        return Err(Error::Limit(format!(
            "the limit of an expression is {LONGEST_TEXT} bytes, and this one has {}. Write it in factored form.",
            text.len()
        )));
    }
    // Word processors and PDF files supply their own signs. Each replacement keeps the columns.
    let plain = |c| match c {
        '−' | '–' => '-',
        '·' | '×' | '⋅' => '*',
        '₀'..='₉' => char::from(b'0' + (c as u32 - '₀' as u32) as u8),
        '$' => ' ',
        _ => c,
    };
    let commands =
        [(r"\left", ""), (r"\right", ""), (r"\,", ""), (r"\;", ""), (r"\!", ""), (r"\cdot", "*"), (r"\times", "*")];
    let replace = |text: String, (old, new): (&str, &str)| text.replace(old, &format!("{new:0$}", old.len()));
    let chars = commands.into_iter().fold(text.to_string(), replace).chars().map(plain).collect();
    let mut parser = Parser { text, chars, at: 0, depth: 0, place, declared: &[], has_joined: false };
    let value = rule(&mut parser)?;
    match parser.peek() {
        None => Ok(value),
        Some(')' | '}') => parser.fail(parser.at, "this bracket closes nothing"),
        Some(c) => parser.unexpected(c),
    }
}

fn is_in_name(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

impl Parser<'_> {
    fn fail<T>(&self, at: usize, problem: impl Into<String>) -> Result<T> {
        syntax_error(self.text, at, problem)
    }

    fn unexpected<T>(&self, c: char) -> Result<T> {
        match c.is_alphanumeric() || c == '(' {
            true => self.fail(self.at, "an operator is missing here. Write this product with *, as in k*2."),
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

    /// A volatility, which may start with its name, as in `σ(t, T) =`.
    pub fn function(&mut self) -> Result<Node> {
        let is_label = |c: &char| is_in_name(*c) || c.is_whitespace() || r"\(,){}".contains(*c);
        self.at =
            self.chars.iter().position(|c| !is_label(c)).filter(|&end| self.chars[end] == '=').map_or(0, |end| end + 1);
        self.sum()
    }

    fn sum(&mut self) -> Result<Node> {
        let (at, mut terms) = (self.at, vec![self.product()?]);
        while matches!(self.peek(), Some('+' | '-')) {
            terms.push(self.product()?);
        }
        Ok(if terms.len() == 1 { terms.remove(0) } else { Node { at, kind: Kind::Sum(terms) } })
    }

    fn opens(&self, c: char) -> bool {
        "({".contains(c) || (c == '[' && matches!(self.place, Place::Function | Place::CompactFunction))
    }

    /// Whether a factor follows without a sign.
    fn is_joined(&mut self) -> bool {
        let starts = self.peek().is_some_and(|c| c.is_alphabetic() || c == '\\' || self.opens(c));
        starts && !(self.place == Place::Matrix && self.chars[self.at - 1].is_whitespace())
    }

    fn product(&mut self) -> Result<Node> {
        let (at, mut factors, mut has_divided) = (self.at, vec![self.signed()?], false);
        loop {
            if self.eat("/") {
                has_divided = true;
                factors.push(Node { at: self.at - 1, kind: Kind::Reciprocal(self.signed()?.into()) });
                continue;
            }
            if !self.eat("*") {
                if !self.is_joined() {
                    return Ok(if factors.len() == 1 {
                        factors.remove(0)
                    } else {
                        Node { at, kind: Kind::Product(factors) }
                    });
                }
                self.has_joined = true;
                if has_divided {
                    return self.fail(self.at, "this may be above the line or below it. Write a/(b c), or a/b*c.");
                }
            }
            has_divided = false;
            factors.push(self.signed()?);
        }
    }

    fn signed(&mut self) -> Result<Node> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return self
                .fail(self.at, format!("brackets and signs are nested past the limit of {DEEPEST_NESTING} levels"));
        }
        let value = match () {
            () if self.eat("-") => Node { at: self.at, kind: Kind::Negative(self.signed()?.into()) },
            () if self.eat("+") => self.signed()?,
            () => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Node> {
        let base = self.atom()?;
        let (at, exponent) = if let Some(raised @ ('²' | '³')) = self.peek() {
            self.at += 1;
            (self.at - 1, Node { at: self.at - 1, kind: Kind::Number(Expr::integer(2 + i64::from(raised == '³'))) })
        } else if self.eat("^") || self.eat("**") {
            (self.at, self.signed()?)
        } else {
            return Ok(base);
        };
        Ok(Node { at, kind: Kind::Power([base, exponent].into()) })
    }

    fn bracket(&mut self) -> Result<Node> {
        let closing = match self.peek() {
            Some('(') => ")",
            Some('{') => "}",
            Some('[') => "]",
            _ => return self.fail(self.at, "a bracket is expected here"),
        };
        self.at += 1;
        let inner = self.sum()?;
        self.close(closing).map(|()| inner)
    }

    fn atom(&mut self) -> Result<Node> {
        match self.peek() {
            Some(c) if self.opens(c) => self.bracket(),
            Some(c) if c.is_ascii_digit() || c == '.' => Ok(Node { at: self.at, kind: Kind::Number(self.number()?) }),
            Some(c) if c.is_alphabetic() || c == '_' || c == '\\' => self.name(),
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

    /// The first factor of a word that is a product, such as `σexp` before a bracket. Otherwise the word.
    fn first_factor<'w>(&self, word: &'w str, next: Option<char>) -> &'w str {
        let function = FUNCTIONS.iter().filter(|_| next.is_some_and(|c| self.opens(c))).map(|function| function.0);
        if function.clone().any(|name| name == word) {
            return word;
        }
        let is_compact = self.place == Place::CompactFunction;
        let last =
            function.chain((is_compact && next == Some('^')).then_some("e")).find_map(|end| word.strip_suffix(end));
        let time = last.or(is_compact.then_some(word)).and_then(|rest| rest.strip_suffix(['x', 'τ']));
        [time, last].into_iter().flatten().find(|stem| is_letter(stem)).unwrap_or(word)
    }

    fn name(&mut self) -> Result<Node> {
        let at = self.at;
        let is_command = self.eat("\\");
        let (start, word) = (self.at, self.take_while(is_in_name));
        let first = self.first_factor(&word, self.chars.get(self.at).copied());
        self.at = start + first.chars().count();
        let mut name = spelled(first);
        if name.ends_with('_') && self.chars.get(self.at) == Some(&'{') {
            self.at += 1;
            name += &spelled(&self.take_while(is_in_name));
            self.close("}")?;
        }
        if !name.is_ascii() || name.len() > LONGEST_NAME || !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return self
                .fail(at, format!("a name has up to {LONGEST_NAME} Latin or Greek letters, digits and underscores"));
        }
        if is_command && ["frac", "dfrac", "tfrac"].contains(&name.as_str()) {
            let parts = vec![self.bracket()?, Node { at, kind: Kind::Reciprocal(self.bracket()?.into()) }];
            return Ok(Node { at, kind: Kind::Product(parts) });
        }
        let is_attached = self.chars.get(self.at) == Some(&'(');
        if is_attached && name == "pi" && self.eat("()") {
            return Ok(Node { at, kind: Kind::Number(Expr::pi()) });
        }
        if matches!(self.place, Place::Function | Place::CompactFunction)
            && is_attached
            && name == "r"
            && self.eat("(t)")
        {
            return Ok(Node { at, kind: Kind::Name(SHORT_RATE.into()) });
        }
        if is_attached && is_letter(&name) && self.eat("(0)") {
            return Ok(Node { at, kind: Kind::Name(name + "_0") });
        }
        let is_called = self.peek().is_some_and(|c| "({[".contains(c));
        // Mathematica writes Exp[x] and ArcTan[x].
        let is_function = |own: &str| {
            own == name
                || (is_called && !self.declared.contains(&name) && own == name.to_lowercase().replace("arc", "a"))
        };
        match FUNCTIONS.iter().position(|function| is_function(function.0)) {
            Some(function) if is_called => return Ok(Node { at, kind: Kind::Call(function, self.bracket()?.into()) }),
            Some(_) if RESERVED.contains(&name.as_str()) || is_command || self.is_joined() => {
                return self.fail(at, format!("{name} is a function. Write {name}(...), or choose another name."));
            }
            _ if is_command && !is_letter(&name) => {
                return self.fail(at, format!(r"\{name} is not read. Greek letters, functions, \frac and \cdot are."));
            }
            _ => {}
        }
        // In f(x) and σ(t, T) the bracket holds arguments, and in k(T - t) a factor.
        let inside = || self.chars[self.at + 1..].iter().take_while(|c| !"()".contains(**c)).collect::<String>();
        let has_rate = self.chars[self.at..].iter().copied().take(6).eq("(r(t))".chars());
        if is_attached
            && (has_rate
                || ["t", "T"].contains(&inside().trim())
                || inside().contains(',')
                || ["min", "max"].contains(&&*name))
        {
            let problem = "Write it out with exp, sin, cos, sinh, cosh and sqrt. Only T - t and r(t) may vary.";
            return self.fail(at, format!("{name} is not a function that is known. {problem}"));
        }
        if is_attached && (!is_letter(&name) || ["x", "tau", "τ"].contains(&inside().trim())) {
            return self.fail(
                at,
                format!("{name} is not a function. Use exp, sin, cos, sinh, cosh or sqrt, or write {name}*(...)."),
            );
        }
        Ok(Node { at, kind: Kind::Name(name) })
    }

    pub fn constant(&mut self) -> Result<Node> {
        let quoted = self.eat("\"");
        let value = self.sum()?;
        if quoted { self.close("\"").map(|()| value) } else { Ok(value) }
    }

    pub fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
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
