//! Expressions to text and LaTeX.

use std::fmt;

use num_traits::{One, Signed};

use super::rational::Rational;
use super::values::{E, PI};
use super::{ExpPoly, Expr, Matrix, Mode, Poly, Symbol, Univariate, Wave, within};
use crate::sorting::Sort;

/// Greek letters and their spelling in names, which is also their LaTeX command.
#[rustfmt::skip]
pub(crate) const GREEK: [(char, &str); 38] = [
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ε', "epsilon"), ('ζ', "zeta"), ('η', "eta"),
    ('θ', "theta"), ('κ', "kappa"), ('λ', "lambda"), ('μ', "mu"), ('ν', "nu"), ('ξ', "xi"), ('π', "pi"), ('ρ', "rho"),
    ('σ', "sigma"), ('τ', "tau"), ('φ', "phi"), ('χ', "chi"), ('ψ', "psi"), ('ω', "omega"), ('Γ', "Gamma"),
    ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"), ('Π', "Pi"), ('Σ', "Sigma"), ('Φ', "Phi"),
    ('Ψ', "Psi"), ('Ω', "Omega"), ('ι', "iota"), ('υ', "upsilon"), ('ϕ', "varphi"), ('ϵ', "varepsilon"),
    ('ϑ', "vartheta"), ('ϱ', "varrho"), ('ς', "varsigma"),
];

/// Polynomials with more terms than this are printed as they are held, without a search for their factors.
const LARGEST_FACTORED: usize = 40;
/// The term operations that the search for the factors of one printed expression may take.
const FACTORING_WORK: usize = 200_000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// ASCII with fractions, which any algebra system reads exactly.
    Exact,
    /// The same for our own files, in which π differs from a parameter `pi`.
    Stored,
    /// ASCII with decimals where they are exact and shorter.
    Text,
    Latex,
}

/// `Omega12` as `\Omega_{12}`, `kappa_r` as `\kappa_{r}`, and `kinf` as `k_{\infty}`. The underscore that keeps
/// one of our names apart from the user's becomes a tilde.
fn latex_name(name: &str) -> String {
    if let Some(stem) = name.strip_suffix('_').filter(|stem| stem.starts_with(char::is_alphabetic)) {
        return format!("\\tilde{{{}}}", latex_name(stem));
    }
    let (stem, index) = name.split_at(name.find(|c: char| c == '_' || c.is_ascii_digit()).unwrap_or(name.len()));
    let index = index.strip_prefix('_').filter(|rest| !rest.is_empty()).unwrap_or(index).replace('_', "\\_");
    let stem = match stem {
        _ if GREEK.iter().any(|greek| greek.1 == stem) => format!("\\{stem}"),
        _ if index.is_empty() && stem.get(1..) == Some("inf") => format!("{}_{{\\infty}}", &stem[..1]),
        _ if stem.len() == 1 => stem.to_string(),
        _ => format!("\\mathit{{{stem}}}"),
    };
    if index.is_empty() { stem } else { format!("{stem}_{{{index}}}") }
}

/// Joins terms with their signs.
pub(crate) fn join_terms(terms: impl IntoIterator<Item = String>) -> String {
    let joined = terms.into_iter().reduce(|sum, term| match term.strip_prefix('-') {
        Some(rest) => sum + " - " + rest,
        None => sum + " + " + &term,
    });
    joined.unwrap_or_else(|| "0".into())
}

impl Style {
    pub fn name(self, name: &str) -> String {
        if self == Style::Latex { latex_name(name) } else { name.into() }
    }

    fn symbol(self, symbol: Symbol) -> String {
        match (self, symbol.square(), symbol.name()) {
            (Style::Latex, Some(square), _) => format!("\\sqrt{{{}}}", self.expr(square)),
            (Style::Latex, _, E) => "e".into(),
            (Style::Stored, _, name) => name.into(),
            (.., name) => self.name(&name.replace(PI, "pi")),
        }
    }

    fn power(self, base: String, exponent: usize) -> String {
        match (exponent, self) {
            (1, _) => base,
            (_, Style::Latex) => format!("{base}^{{{exponent}}}"),
            _ => format!("{base}^{exponent}"),
        }
    }

    fn times(self, parts: &[String]) -> String {
        if parts.is_empty() { "1".into() } else { parts.join(if self == Style::Latex { " " } else { "*" }) }
    }

    /// The size of a number as the parts above and below the line, each left out where it is one.
    fn number(self, number: &Rational) -> (Vec<String>, Vec<String>) {
        let size = number.big().abs();
        let decimal = number.to_f64().abs().to_string();
        let is_decimal = matches!(self, Style::Text | Style::Latex)
            && ![1, 2, 4, 8].map(Into::into).contains(size.denom())
            && decimal.len() < 14;
        if is_decimal && decimal.parse::<Expr>().is_ok_and(|read| read.number().big() == size) {
            return (vec![decimal], Vec::new());
        }
        let part = |n: &num_bigint::BigInt| if n.is_one() { Vec::new() } else { vec![n.to_string()] };
        (part(size.numer()), part(size.denom()))
    }

    fn poly(self, poly: &Poly, negated: bool) -> String {
        let terms = poly.terms().iter().map(|(monomial, value)| {
            let mut parts = self.number(value).0;
            parts.extend(monomial.powers().iter().map(|&(s, e)| self.power(self.symbol(s), e as usize)));
            format!("{}{}", if value.is_negative() != negated { "-" } else { "" }, self.times(&parts))
        });
        let mut terms: Vec<String> = terms.collect();
        if terms.len() == 2 && terms[0].starts_with('-') && !terms[1].starts_with('-') {
            terms.reverse();
        }
        join_terms(terms)
    }

    /// The product of `expr` and factors that are already printed.
    pub fn product(self, expr: &Expr, tail: &[String]) -> String {
        if expr.is_zero() {
            return "0".into();
        }
        let expr = within(FACTORING_WORK, || expr.factored(LARGEST_FACTORED)).unwrap_or_else(|| expr.clone());
        let (mut above, mut below) = self.number(expr.number());
        let mut factors: Vec<_> = expr.factors().iter().collect();
        factors.sort_on(&|f| f.poly.terms().len() > 1);
        if let ([only], true) = (factors.as_slice(), above.is_empty() && below.is_empty() && tail.is_empty())
            && only.exponent == 1
        {
            return self.poly(&only.poly, expr.looks_negative());
        }
        // A minus sign goes into a difference where there is one: k2 - k1 reads better than -(k1 - k2).
        let is_difference = |poly: &Poly| poly.terms().len() == 2 && poly.terms()[1].1.is_negative();
        let flipped =
            factors.iter().position(|f| expr.looks_negative() && f.exponent % 2 != 0 && is_difference(&f.poly));
        for (i, factor) in factors.iter().enumerate() {
            let text = self.poly(&factor.poly, flipped == Some(i));
            let base = if factor.poly.terms().len() > 1 { format!("({text})") } else { text };
            let side = if factor.exponent > 0 { &mut above } else { &mut below };
            side.push(self.power(base, factor.exponent.unsigned_abs() as usize));
        }
        let sign = if expr.looks_negative() && flipped.is_none() { "-" } else { "" };
        if self == Style::Latex && !below.is_empty() {
            let bare = |parts: &[String]| match parts {
                [only] if only.ends_with(')') => only[1..only.len() - 1].to_string(),
                _ => self.times(parts),
            };
            let fraction = format!("\\frac{{{}}}{{{}}}", bare(&above), bare(&below));
            return format!("{sign}{}", self.times(&[&[fraction], tail].concat()));
        }
        above.extend_from_slice(tail);
        match below.len() {
            0 => format!("{sign}{}", self.times(&above)),
            1 => format!("{sign}{}/{}", self.times(&above), below[0]),
            _ => format!("{sign}{}/({})", self.times(&above), self.times(&below)),
        }
    }

    pub fn expr(self, expr: &Expr) -> String {
        self.product(expr, &[])
    }

    fn monomial(self, variable: &str, power: usize) -> Vec<String> {
        if power == 0 { Vec::new() } else { vec![self.power(self.name(variable), power)] }
    }

    /// The polynomial in `variable`, highest power first.
    pub fn univariate(self, poly: &Univariate, variable: &str) -> String {
        let terms = poly.coefficients().iter().enumerate().rev().filter(|(_, c)| !c.is_zero());
        join_terms(terms.map(|(power, c)| self.product(c, &self.monomial(variable, power))))
    }

    /// The product of powers of polynomials in `variable`.
    pub fn factors(self, factors: &[(Univariate, usize)], variable: &str) -> String {
        let power = |(factor, count): &(Univariate, usize)| {
            let text = self.univariate(factor, variable);
            let is_bare = text == self.name(variable) || (factors.len(), *count) == (1, 1);
            self.power(if is_bare { text } else { format!("({text})") }, *count)
        };
        self.times(&factors.iter().map(power).collect::<Vec<_>>())
    }

    fn wave(self, Mode { rate, frequency }: &Mode, sine: bool) -> Vec<String> {
        let times_x = |slope: &Expr| self.product(slope, &["x".into()]);
        let mut parts = Vec::new();
        if !rate.is_zero() {
            let argument = times_x(&-rate);
            parts.push(if self == Style::Latex { format!("e^{{{argument}}}") } else { format!("exp({argument})") });
        }
        if !frequency.is_zero() {
            let (slash, name) = (if self == Style::Latex { "\\" } else { "" }, if sine { "sin" } else { "cos" });
            parts.push(format!("{slash}{name}({})", times_x(frequency)));
        }
        parts
    }

    pub fn exp_poly(self, function: &ExpPoly) -> String {
        join_terms(self.terms(function))
    }

    /// The function as one signed term for each exponential, sine and cosine.
    pub fn terms(self, function: &ExpPoly) -> Vec<String> {
        let alike = |a: &(Wave, Expr), b: &(Wave, Expr)| a.0.mode == b.0.mode && a.0.sine == b.0.sine;
        let terms = function.terms().chunk_by(alike).map(|group| {
            let wave = self.wave(&group[0].0.mode, group[0].0.sine);
            if let [(only, c)] = group {
                return self.product(c, &[self.monomial("x", only.power), wave].concat());
            }
            let polynomial = join_terms(group.iter().map(|(w, c)| self.product(c, &self.monomial("x", w.power))));
            if wave.is_empty() { polynomial } else { self.times(&[vec![format!("({polynomial})")], wave].concat()) }
        });
        terms.collect()
    }
}

macro_rules! printed_as_text {
    ($type:ty, $method:ident) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&Style::Exact.$method(self))
            }
        }

        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    };
}

printed_as_text!(Expr, expr);
printed_as_text!(ExpPoly, exp_poly);

impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.to_rows())
    }
}
