//! An expression as it was written: its value, and its text in any notation.

use super::{Expr, Style, join_terms};

/// The name under which a volatility has the short rate.
pub(crate) const SHORT_RATE: &str = "r(t)";

/// Each function that is known, with its values. Those after the first six have no exact form.
pub(super) const FUNCTIONS: [(&str, Function); 11] = [
    ("exp", f64::exp),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("sqrt", f64::sqrt),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("atan", f64::atan),
    ("log", f64::ln),
    ("ln", f64::ln),
    ("abs", f64::abs),
];

type Function = fn(f64) -> f64;

#[derive(Clone, Debug)]
pub(super) struct Node {
    /// The column to which an error points, from 0.
    pub at: usize,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Number(Expr),
    Name(String),
    Negative(Box<Node>),
    Sum(Vec<Node>),
    Product(Vec<Node>),
    Reciprocal(Box<Node>),
    Power(Box<[Node; 2]>),
    /// An index of [`FUNCTIONS`], and the argument.
    Call(usize, Box<Node>),
}

impl Node {
    /// Whether this node or one within it passes `test`.
    pub fn any(&self, test: &mut dyn FnMut(&Node) -> bool) -> bool {
        test(self)
            || match &self.kind {
                Kind::Number(_) | Kind::Name(_) => false,
                Kind::Negative(part) | Kind::Reciprocal(part) | Kind::Call(_, part) => part.any(test),
                Kind::Sum(parts) | Kind::Product(parts) => parts.iter().any(|part| part.any(test)),
                Kind::Power(parts) => parts.iter().any(|part| part.any(test)),
            }
    }

    pub fn name(&self) -> Option<&str> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.any(&mut |node| node.name() == Some(name))
    }
}

impl Node {
    /// The same with each outermost node for which `new` gives another replaced by that.
    pub fn replaced(&self, new: &mut dyn FnMut(&Node) -> Option<Kind>) -> Node {
        let kind = new(self).unwrap_or_else(|| match &self.kind {
            Kind::Number(_) | Kind::Name(_) => self.kind.clone(),
            Kind::Negative(part) => Kind::Negative(part.replaced(new).into()),
            Kind::Reciprocal(part) => Kind::Reciprocal(part.replaced(new).into()),
            Kind::Call(function, part) => Kind::Call(*function, part.replaced(new).into()),
            Kind::Sum(parts) => Kind::Sum(parts.iter().map(|part| part.replaced(new)).collect()),
            Kind::Product(parts) => Kind::Product(parts.iter().map(|part| part.replaced(new)).collect()),
            Kind::Power(parts) => Kind::Power([parts[0].replaced(new), parts[1].replaced(new)].into()),
        });
        Node { at: self.at, kind }
    }
}

/// How a language with the usual `+ - * /` writes all else.
pub(crate) struct Notation<'a> {
    pub name: &'a dyn Fn(&str) -> String,
    pub number: &'a dyn Fn(&Expr) -> String,
    pub call: &'a dyn Fn(&str, &str) -> String,
    pub power: &'a dyn Fn(&str, &str) -> String,
}

impl Notation<'_> {
    /// Our own, which reads back as the same.
    pub(super) const PLAIN: Notation<'static> = Notation {
        name: &|name| name.into(),
        number: &|number| match number
            .approximation()
            .filter(|&value| Expr::decimal(value).is_ok_and(|own| own == *number))
        {
            Some(value) if value == 0.0 || (1e-6..1e15).contains(&value.abs()) => value.to_string(),
            _ => Style::Stored.expr(number),
        },
        call: &|function, argument| format!("{function}({argument})"),
        power: &|base, exponent| format!("{base}^{exponent}"),
    };

    pub(super) fn text(&self, node: &Node) -> String {
        let within =
            |part: &Node, is_bare: bool| if is_bare { self.text(part) } else { format!("({})", self.text(part)) };
        let atom = |part: &Node| match &part.kind {
            Kind::Number(number) => within(part, !(self.number)(number).contains(['-', '/'])),
            kind => within(part, matches!(kind, Kind::Name(_) | Kind::Call(..))),
        };
        let factor = |(i, part): (usize, &Node)| match &part.kind {
            Kind::Reciprocal(below) if matches!(below.kind, Kind::Power(_)) => format!("/{}", self.text(below)),
            Kind::Reciprocal(below) => format!("/{}", atom(below)),
            Kind::Sum(_) if i == 0 => atom(part),
            _ if i == 0 => self.text(part),
            Kind::Power(_) => format!("*{}", self.text(part)),
            _ => format!("*{}", atom(part)),
        };
        match &node.kind {
            Kind::Number(number) => (self.number)(number),
            Kind::Name(name) => (self.name)(name),
            Kind::Negative(part) => match self.text(part) {
                own if own.starts_with('-') || matches!(part.kind, Kind::Sum(_)) => format!("-({own})"),
                own => format!("-{own}"),
            },
            Kind::Sum(terms) => join_terms(terms.iter().map(|term| self.text(term))),
            Kind::Product(factors) => factors.iter().enumerate().map(factor).collect(),
            Kind::Reciprocal(part) => self.text(part),
            Kind::Power(parts) => (self.power)(&atom(&parts[0]), &atom(&parts[1])),
            Kind::Call(function, argument) => (self.call)(FUNCTIONS[*function].0, &self.text(argument)),
        }
    }
}

pub(super) fn value(node: &Node, of: &dyn Fn(&str) -> f64) -> f64 {
    match &node.kind {
        Kind::Number(number) => number.approximation().unwrap_or(f64::NAN),
        Kind::Name(name) => of(name),
        Kind::Negative(part) => -value(part, of),
        Kind::Sum(terms) => terms.iter().map(|term| value(term, of)).sum(),
        Kind::Product(factors) => factors.iter().map(|factor| value(factor, of)).product(),
        Kind::Reciprocal(part) => 1.0 / value(part, of),
        Kind::Power(parts) => value(&parts[0], of).powf(value(&parts[1], of)),
        Kind::Call(function, argument) => FUNCTIONS[*function].1(value(argument, of)),
    }
}

pub(super) fn latex(node: &Node) -> String {
    let bracketed = |part: &Node| format!(r"\left({}\right)", latex(part));
    let product = |parts: &[&Node]| {
        let factor = |(i, part): (usize, &&Node)| match &part.kind {
            Kind::Sum(_) if parts.len() > 1 => bracketed(part),
            Kind::Negative(_) if i > 0 => bracketed(part),
            Kind::Number(_) if i > 0 => format!(r"\cdot {}", latex(part)),
            _ => latex(part),
        };
        parts.iter().enumerate().map(factor).collect::<Vec<_>>().join(" ")
    };
    match &node.kind {
        Kind::Number(number) => Style::Latex.expr(number),
        Kind::Name(name) if name == SHORT_RATE => name.clone(),
        Kind::Name(name) => Style::Latex.name(name),
        Kind::Negative(part) if matches!(part.kind, Kind::Sum(_) | Kind::Negative(_)) => {
            format!("-{}", bracketed(part))
        }
        Kind::Negative(part) => format!("-{}", latex(part)),
        Kind::Sum(terms) => join_terms(terms.iter().map(latex)),
        Kind::Reciprocal(part) => latex(part),
        Kind::Product(factors) => {
            match factors.iter().partition::<Vec<_>, _>(|f| !matches!(f.kind, Kind::Reciprocal(_))) {
                (above, below) if below.is_empty() => product(&above),
                (above, below) => {
                    let below = below.iter().map(|f| if let Kind::Reciprocal(part) = &f.kind { &**part } else { *f });
                    format!(r"\frac{{{}}}{{{}}}", product(&above), product(&below.collect::<Vec<_>>()))
                }
            }
        }
        Kind::Power(parts) => {
            let base = if parts[0].name().is_some() { latex(&parts[0]) } else { bracketed(&parts[0]) };
            format!("{base}^{{{}}}", latex(&parts[1]))
        }
        Kind::Call(function, argument) => match FUNCTIONS[*function].0 {
            "exp" => format!("e^{{{}}}", latex(argument)),
            "sqrt" => format!(r"\sqrt{{{}}}", latex(argument)),
            name => format!(r"\operatorname{{{name}}}{}", bracketed(argument)),
        },
    }
}
