//! A derivation as source code in another language.
//!
//! Each language has a template with the functions that are the same for every model. Its markers `@name@` take the
//! parts that are generated.

use super::program::{Program, Step};
use crate::algebra::{ExpPoly, Expr, Formula, Matrix, Notation, SHORT_RATE, Symbol};
use crate::files::printable;
use crate::realization::Derivation;

/// A language in which a derivation can be exported as ready functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Python with NumPy.
    Python,
    /// MATLAB and Octave.
    Matlab,
    /// Base R.
    R,
    /// Julia with its standard library.
    Julia,
    /// Rust without dependencies.
    Rust,
}

use Language::{Julia, Matlab, Python, R, Rust};

/// Names that a parameter cannot have in some language: its keywords, and the names that the templates use. One list
/// serves them all, so that a parameter has the same name in each.
const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except finally \
    for from global if import in is lambda nonlocal not or pass raise return try while with case catch classdef do elseif \
    end endfor endfunction endif endwhile function otherwise parfor persistent spmd switch until unwind_protect repeat \
    next TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_ NA_character_ baremodule begin const export false let local \
    macro module quote struct true using where isa crate dyn enum extern fn impl loop match mod move mut pub ref self \
    Self static super trait type unsafe use abstract become box final gen override priv typeof unsized virtual yield \
    Ok Err Some Base np tau kinf realization volatility loadings yield_loadings flow flow_of yields_of product by_maturity volatility_at check_numbers \
    varargin varargout nargin ccall cglobal endswitch endparfor endspmd \
    endclassdef endmethods endproperties endevents endenumeration endarguments end_try_catch end_unwind_protect \
    unwind_protect_cleanup NA_complex_";

/// Those that a system with a function of the short rate uses besides.
const RESERVED_WITH_LEVELS: &str =
    "r z phi level dynamics log_bond dynamics_of log_bond_of abs log tanh atan sinh cosh";

impl Language {
    fn level_template(self) -> &'static str {
        match self {
            Python => include_str!("templates/level/python.txt"),
            Matlab => include_str!("templates/level/matlab.txt"),
            R => include_str!("templates/level/r.txt"),
            Julia => include_str!("templates/level/julia.txt"),
            Rust => include_str!("templates/level/rust.txt"),
        }
    }

    /// A function of the short rate `r`, with these identifiers for the symbols.
    fn formula(self, formula: &Formula, symbols: &[Symbol], names: &[String]) -> String {
        formula.written(&Notation {
            name: &|name| symbols.iter().position(|own| own.name() == name).map_or("r".into(), |i| names[i].clone()),
            number: &|number| format!("{:?}", number.approximation().unwrap_or(f64::NAN)),
            call: &|function, argument| match (self, function) {
                (Rust, "log" | "ln") => self.call("ln", argument),
                (_, "ln") => self.call("log", argument),
                (Python, "atan") => self.call("arctan", argument),
                _ => self.call(function, argument),
            },
            power: &|base, exponent| match self {
                Python => format!("np.power({base}, {exponent})"),
                Rust => format!("f64::powf({base}, {exponent})"),
                _ => format!("{base}^{exponent}"),
            },
        })
    }

    fn template(self) -> &'static str {
        match self {
            Python => include_str!("templates/python.txt"),
            Matlab => include_str!("templates/matlab.txt"),
            R => include_str!("templates/r.txt"),
            Julia => include_str!("templates/julia.txt"),
            Rust => include_str!("templates/rust.txt"),
        }
    }

    fn assignment(self, name: &str, value: &str) -> String {
        match self {
            Python | Julia => format!("    {name} = {value}\n"),
            Matlab => format!("  {name} = {value};\n"),
            R => format!("  {name} <- {value}\n"),
            Rust => format!("    let {name}: f64 = {value};\n"),
        }
    }

    fn call(self, function: &str, argument: &str) -> String {
        match self {
            Python => format!("np.{function}({argument})"),
            Rust => format!("f64::{function}({argument})"),
            _ => format!("{function}({argument})"),
        }
    }

    pub(super) fn matrix(self, rows: &[Vec<String>]) -> String {
        let joined =
            |within: &str, between: &str| rows.iter().map(|row| row.join(within)).collect::<Vec<_>>().join(between);
        match self {
            Python => format!("np.array([[{}]])", joined(", ", "], [")),
            Matlab => format!("[{}]", joined(", ", "; ")),
            R => format!("matrix(base::c({}), nrow = {}, byrow = TRUE)", joined(", ", ", "), rows.len()),
            Julia => format!("Base.permutedims(Base.reshape(Base.vect({}), :, {}))", joined(", ", ", "), rows.len()),
            Rust => format!("vec![vec![{}]]", joined(", ", "], vec![")),
        }
    }
}

/// Valid and distinct identifiers for `symbols`.
pub(super) fn identifiers(symbols: &[Symbol], more_reserved: &str) -> Vec<String> {
    let mut taken = symbols.to_vec();
    let is_temporary =
        |name: &str| name.strip_prefix("tmp").is_some_and(|rest| rest.bytes().all(|b| b.is_ascii_digit()));
    let rename = |symbol: &Symbol| match symbol.name() {
        name if name.starts_with('_')
            || is_temporary(name)
            || RESERVED.split_whitespace().chain(more_reserved.split(' ')).any(|word| word == name) =>
        {
            taken.push(Symbol::fresh(
                &if name.starts_with('_') { format!("p{name}") } else { format!("{name}_") },
                &taken,
            ));
            taken[taken.len() - 1].to_string()
        }
        name => name.to_string(),
    };
    symbols.iter().map(rename).collect()
}

/// The assignments of a program, and the text that stands for each step.
pub(super) fn body(language: Language, program: &Program, names: &[String]) -> (String, Vec<String>) {
    let (mut lines, mut texts, mut count) = (String::new(), Vec::<String>::new(), 0);
    for &step in &program.steps {
        let value = match step {
            Step::Input(i) => names[i].clone(),
            Step::Number(bits) if f64::from_bits(bits) < 0.0 => format!("({:?})", f64::from_bits(bits)),
            Step::Number(bits) => format!("{:?}", f64::from_bits(bits)),
            Step::Negate(a) => format!("-{}", texts[a]),
            Step::Add(a, b) => format!("{} + {}", texts[a], texts[b]),
            Step::Subtract(a, b) => format!("{} - {}", texts[a], texts[b]),
            Step::Multiply(a, b) => format!("{} * {}", texts[a], texts[b]),
            Step::Divide(a, b) => format!("{} / {}", texts[a], texts[b]),
            Step::Sqrt(a) => language.call("sqrt", &texts[a]),
            Step::Exp(a) => language.call("exp", &texts[a]),
            Step::Sin(a) => language.call("sin", &texts[a]),
            Step::Cos(a) => language.call("cos", &texts[a]),
        };
        if matches!(step, Step::Input(_) | Step::Number(_)) {
            texts.push(value);
        } else {
            count += 1;
            texts.push(format!("tmp{count}"));
            lines += &language.assignment(&texts[texts.len() - 1], &value);
        }
    }
    (lines, texts)
}

/// `template` with each marker replaced, in their order.
pub(super) fn filled(template: &str, fills: impl IntoIterator<Item = (&'static str, String)>) -> String {
    fills.into_iter().fold(template.into(), |text, (marker, fill)| text.replace(marker, &fill))
}

/// What fills the markers of `A`, `B`, `C₀` and the drift, and of the lines before them.
pub(super) fn matrices_of(
    language: Language,
    matrices: [&Matrix; 4],
    symbols: &[Symbol],
    names: &[String],
) -> [(&'static str, String); 5] {
    let mut program = Program::new(symbols);
    let steps = matrices
        .map(|m| m.to_rows().iter().map(|row| row.iter().map(|e| program.expr(e)).collect()).collect::<Vec<Vec<_>>>());
    let (lines, texts) = body(language, &program, names);
    let [a, b, c0, drift] = steps.map(|rows| {
        language.matrix(&Vec::from_iter(rows.iter().map(|row| row.iter().map(|&k| texts[k].clone()).collect())))
    });
    [("@lines@\n", lines), ("@a@", a), ("@b@", b), ("@c0@", c0), ("@drift@", drift)]
}

/// What fills the markers of the parameters and the arguments of a function.
pub(super) fn signatures(language: Language, names: &[String]) -> [(&'static str, String); 4] {
    let declared = |name: &String| match language {
        Python => format!("{name}: float"),
        Rust => format!("{name}: f64"),
        _ => name.clone(),
    };
    let (parameters, arguments) = (names.iter().map(declared).collect::<Vec<_>>().join(", "), names.join(", "));
    let comma = if names.is_empty() { "" } else { ", " };
    [
        ("@,parameters@", format!("{comma}{parameters}")),
        ("@,arguments@", format!("{comma}{arguments}")),
        ("@parameters@", parameters),
        ("@arguments@", arguments),
    ]
}

impl Derivation {
    /// Source code with the functions `realization`, `volatility`, `loadings` and `yield_loadings`.
    ///
    /// The last three take one maturity or a vector of them, and give one row a maturity for a vector. Each takes the
    /// parameters in the order that its header lists. A name that is a keyword in any of the languages gets an
    /// underscore at its end. A volatility that depends on the short rate has `level`, `dynamics` and `log_bond` in place
    /// of `yield_loadings`. Further curves add `joint_realization`, and for each curve a function such as `real_bond`.
    ///
    /// ```
    /// use hjmkit::{compile::Language, realization::{Form, Model}};
    /// let code = Model::open("bhar-chiarella")?.derive(&Form::Own)?.export(Language::Python);
    /// assert!(code.contains("def volatility(x: ArrayLike, a0: float, a1: float, a2: float, lambda_: float)"));
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn export(&self, language: Language) -> String {
        let matrices = [&self.a, &self.b, &self.c0, &self.drift];
        let levels = self.cheyette.as_ref().map_or(&[][..], |system| &system.formulas);
        let of_levels = levels.iter().flatten().flat_map(Formula::names).filter(|name| name != SHORT_RATE);
        let of_levels = Vec::from_iter(of_levels.map(|name| Expr::named(&name)));
        let symbols = Expr::symbols_of(matrices.into_iter().flat_map(Matrix::entries).chain(&of_levels));
        let is_closed = self.volatility.iter().flat_map(ExpPoly::symbols).all(|symbol| symbols.contains(&symbol));
        let names = identifiers(&symbols, if levels.is_empty() { "" } else { RESERVED_WITH_LEVELS });

        let mut program = Program::new(&[symbols.as_slice(), &[Symbol::new("x")]].concat());
        let steps: Vec<usize> =
            self.volatility.iter().filter(|_| is_closed).map(|function| program.exp_poly(function)).collect();
        let (volatility_lines, texts) = body(language, &program, &[names.as_slice(), &["x".into()]].concat());

        let (joint_names, joint_header, joint) =
            self.joint.as_ref().map(|own| own.export(language)).unwrap_or_default();
        let comment = match language {
            Matlab => "\n% ",
            Rust => "\n// ",
            _ => "\n# ",
        };
        // Python takes "coding:" in the first two lines as the file's encoding, so the user's text comes after them.
        let mut header = vec![
            "Generated by hjmkit. A function of a vector of maturities gives one row a maturity.".into(),
            match levels.is_empty() {
    true => "dZ = (kinf*drift + A Z) dt + B dW under Q, and r = C0 Z. Time is in years; rates are decimals.".into(),
    false => "Each factor has its volatility(x) times its level(r), and r = f(0, t) + C0 z. Time is in years; rates are decimals.".into(),
},
            format!("Model: {}.", printable(&self.title())),
            format!("Parameters: {}", if names.is_empty() { "none".into() } else { names.join(", ") }),
        ];
        header.extend(self.conditions.iter().map(|condition| format!("Condition: {condition}")).chain(joint_header));

        // The template has the closed form of the volatility between "@closed@" marks, and the general one after it.
        let parts: Vec<&str> = language.template().split("@closed@\n").collect();
        let template = [parts[0], parts[if steps.is_empty() { 2 } else { 1 }], parts[3]].concat();
        // What holds for a Gaussian model alone stands between "@gaussian@" marks.
        let kept = template.split("@gaussian@\n").step_by(if levels.is_empty() { 1 } else { 2 });
        let template = String::from_iter(kept.chain((!levels.is_empty()).then(|| language.level_template())));
        let level =
            |own: &Option<Formula>| own.as_ref().map_or("1.0".into(), |own| language.formula(own, &symbols, &names));
        let handles = if levels.is_empty() {
            "'yield_loadings', @yield_loadings"
        } else {
            "'level', @level, 'dynamics', @dynamics, 'log_bond', @log_bond"
        };
        let handles = joint_names.iter().fold(handles.to_string(), |all, own| format!("{all}, '{own}', @{own}"));
        let fills = [
            ("@handles@", handles),
            ("@levels@", language.matrix(&[levels.iter().map(level).collect()])),
            ("@volatility_lines@\n", volatility_lines),
            ("@volatility@", language.matrix(&[steps.iter().map(|&k| texts[k].clone()).collect()])),
        ];
        let fills = [
            &fills[..],
            &matrices_of(language, matrices, &symbols, &names),
            &signatures(language, &names),
            &[("@header@", header.join(comment))],
        ]
        .concat();
        filled(&template, fills) + &joint
    }
}
