//! What can go wrong, and what deserves doubt.

use std::fmt;
use std::path::PathBuf;

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize};

use crate::spelling::{Spelling, flags_with, options_in};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its message names the place, the cause and the remedy.
///
/// It is displayed with each option under the name of its field or method. The texts in its variants are those of the
/// command, and [`Error::spelled`] gives them for any front end.
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the operating system reported.
        source: std::io::Error,
    },
    /// A file or an argument holds something that cannot be used.
    #[non_exhaustive]
    Input {
        /// The file, line and column, or the argument.
        place: String,
        /// The cause and the remedy.
        problem: String,
    },
    /// An expression does not parse.
    #[non_exhaustive]
    Syntax {
        /// The expression.
        text: String,
        /// Where the problem starts, counted in characters from 1.
        column: usize,
        /// The cause and the remedy.
        problem: String,
    },
    /// The request is well formed, but has no answer for this model or these data.
    Impossible(String),
    /// The request is past one of the documented size limits.
    Limit(String),
    /// A computation broke down in floating point.
    Numerical(String),
    /// The caller asked for the work to stop.
    Cancelled,
}

impl Error {
    /// The message, for a front end that does not write options as flags. `spell` gets a name such as `max-root`.
    ///
    /// ```
    /// let error = hjmkit::Error::Impossible("lower --max-root, or give --seed 2".into());
    /// assert_eq!(error.message_with(&|name| name.replace('-', "_")), "lower max_root, or give seed 2");
    /// ```
    pub fn message_with(&self, spell: &dyn Fn(&str) -> String) -> String {
        self.written(|text| flags_with(text, spell))
    }

    /// The message as a front end writes options and commands.
    pub fn spelled(&self, spelling: Spelling) -> String {
        self.written(|text| spelling.respell(text))
    }

    /// The file, line and column, or the option, where that is known.
    pub fn place(&self) -> Option<String> {
        match self {
            Error::Io { path, .. } => Some(path.display().to_string()),
            Error::Input { place, .. } => Some(Spelling::Rust.respell(place)),
            Error::Syntax { column, .. } => Some(format!("column {column}")),
            _ => None,
        }
    }

    /// The options that the message names, such as `max-root`, each with any value that it names for it.
    ///
    /// ```
    /// let error = hjmkit::Error::Impossible("the roots merge. Lower --max-root, or give `--seed 2`.".into());
    /// assert_eq!(error.options(), [("max-root".into(), None), ("seed".into(), Some("2".into()))]);
    /// assert_eq!(error.remedy(hjmkit::Spelling::Python).unwrap(), "Lower `max_root`, or give seed=2.");
    /// ```
    pub fn options(&self) -> Vec<(String, Option<String>)> {
        if let Error::Syntax { .. } = self { Vec::new() } else { options_in(&self.text()) }
    }

    /// The last sentence of a message that has several, which says what to do.
    pub fn remedy(&self, spelling: Spelling) -> Option<String> {
        let text = if let Error::Syntax { problem, .. } = self { problem.clone() } else { self.text() };
        Some(spelling.respell(text.rsplit_once(". ")?.1))
    }

    /// The message before it is spelled, which another message may quote.
    pub(crate) fn text(&self) -> String {
        self.written(str::to_string)
    }

    fn written(&self, spell: impl Fn(&str) -> String) -> String {
        match self {
            Error::Io { path, source } => format!("{}: {source}. Check the path and its permissions.", path.display()),
            Error::Input { place, problem } => spell(&format!("{place}: {problem}")),
            Error::Syntax { text, column, problem } => {
                format!("column {column}: {problem}\n  {text}\n  {:>column$}", "^")
            }
            Error::Impossible(text) | Error::Limit(text) | Error::Numerical(text) => spell(text),
            Error::Cancelled => "the work was cancelled".into(),
        }
    }

    pub(crate) fn input(place: impl fmt::Display, problem: impl fmt::Display) -> Self {
        Error::Input { place: place.to_string(), problem: problem.to_string() }
    }

    pub(crate) fn io(path: impl Into<PathBuf>, source: std::io::Error) -> Self {
        Error::Io { path: path.into(), source }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(Spelling::Rust))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        if let Error::Io { source, .. } = self { Some(source) } else { None }
    }
}

/// The message, since that is what `main` prints of an error.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(Spelling::Rust))
    }
}

/// Returns early with [`Error::Impossible`] and a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::Impossible(format!($($message)*))) };
}
pub(crate) use refuse;

/// The subject of a [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The data look wrong, or were changed or left out.
    Data,
    /// An estimate or a restriction lies on a bound.
    Bound,
    /// The optimiser stopped before it reached a maximum.
    Convergence,
    /// The likelihood has other maxima, and a higher one may exist.
    Maxima,
    /// The data do not determine some parameter.
    Identification,
    /// The historical dynamics are at or near a unit root.
    Persistence,
    /// The fit forecasts its own sample badly, or a forecast or a premium lies far outside the data.
    Forecast,
    /// A number has lost digits, or rests on an approximation.
    Precision,
    /// Anything else.
    #[serde(other)]
    Other,
}

/// A doubt that is returned with a result. In JSON it is the string `"kind: message"`.
#[derive(Clone, Debug, Eq, Serialize, Deserialize)]
#[serde(into = "String", from = "String")]
#[non_exhaustive]
pub struct Warning {
    /// The subject, for programs.
    pub kind: WarningKind,
    /// What was seen and what it means, for people.
    pub message: String,
    /// For a warning of a fit, what tells it from all others.
    identity: Option<String>,
    pub(crate) bears: Option<bool>,
}

/// Warnings are equal if they say the same.
impl PartialEq for Warning {
    fn eq(&self, other: &Warning) -> bool {
        self.kind == other.kind && self.message == other.message
    }
}

/// Writes the key `warnings`, and beside it `bears_on_result` with one entry for each.
pub(crate) fn with_bearing<S: serde::Serializer>(all: &[Warning], serializer: S) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(Some(2))?;
    map.serialize_entry("warnings", all)?;
    map.serialize_entry("bears_on_result", &Vec::from_iter(all.iter().map(|own| own.bears != Some(false))))?;
    map.end()
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Warning { kind, message: message.into(), identity: None, bears: None }
    }

    /// As a warning of the fit that has this checksum.
    pub(crate) fn of_fit(&self, checksum: &str, bears: Option<bool>) -> Warning {
        Warning { identity: Some(format!("{checksum} {}", self.message)), bears, ..self.clone() }
    }

    /// For a warning that a result repeats from its fit, whether it bears on the numbers of that result. Any other
    /// warning is about its result, and gives `None`.
    pub fn bears_on_result(&self) -> Option<bool> {
        self.bears
    }

    /// For a warning of a fit, a text that is the same on every result of that fit. With it a program can show it once.
    pub fn identity(&self) -> Option<&str> {
        self.identity.as_deref()
    }

    /// The message as a front end writes it, and whether it bears on the result that repeats it.
    pub fn explained(&self, spelling: Spelling) -> String {
        self.spelled(spelling)
            + match self.bears {
                Some(true) => " [Of the fit; it bears on this result.]",
                Some(false) => " [Of the fit; it does not bear on this result.]",
                None => "",
            }
    }

    /// The message with options spelled otherwise. See [`Error::message_with`].
    pub fn message_with(&self, spell: &dyn Fn(&str) -> String) -> String {
        flags_with(&self.message, spell)
    }

    /// The message as a front end writes options and commands. A warning is displayed as for Rust.
    pub fn spelled(&self, spelling: Spelling) -> String {
        spelling.respell(&self.message)
    }

    /// The same warning with the name of its fit or sample before it, for a result that rests on several.
    pub fn about(&self, subject: &str) -> Warning {
        Warning { message: format!("{subject}: {}", self.message), ..self.clone() }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(Spelling::Rust))
    }
}

impl From<Warning> for String {
    fn from(warning: Warning) -> String {
        format!("{}: {}", format!("{:?}", warning.kind).to_lowercase(), warning.message)
    }
}

impl From<String> for Warning {
    fn from(text: String) -> Warning {
        match text.split_once(": ").map(|(kind, message)| (serde_json::from_value(kind.into()), message)) {
            Some((Ok(kind), message)) if kind != WarningKind::Other || text.starts_with("other: ") => {
                Warning::new(kind, message)
            }
            _ => Warning::new(WarningKind::Other, text),
        }
    }
}
