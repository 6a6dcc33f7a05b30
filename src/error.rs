//! What can go wrong, and what deserves doubt.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its message names the place, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {source}. Check the path and its permissions.", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the operating system reported.
        source: std::io::Error,
    },
    /// A file or an argument holds something that cannot be used.
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    Input {
        /// The file, line and column, or the argument.
        place: String,
        /// The cause and the remedy.
        problem: String,
    },
    /// An expression does not parse.
    #[error("column {column}: {problem}\n  {text}\n  {:>column$}", "^")]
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
    #[error("{0}")]
    Impossible(String),
    /// The request is past one of the documented size limits.
    #[error("{0}")]
    Limit(String),
    /// A computation broke down in floating point.
    #[error("{0}")]
    Numerical(String),
    /// The caller asked for the work to stop.
    #[error("the work was cancelled")]
    Cancelled,
}

/// `text` with each option as `spell` writes its name. Messages name an option by its flag, such as `--max-root`.
fn respelled(text: &str, spell: &dyn Fn(&str) -> String) -> String {
    let (mut written, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("--") {
        let length = after.find(|c: char| !(c.is_ascii_lowercase() || c == '-')).unwrap_or(after.len());
        let name = after[..length].trim_end_matches('-');
        written += before;
        let is_flag = name.starts_with(|c| c != '-') && !written.ends_with(|c: char| c.is_alphanumeric() || c == '-');
        written += &if is_flag { spell(name) } else { format!("--{name}") };
        rest = &after[name.len()..];
    }
    written + rest
}

impl Error {
    /// The message, for a front end that does not write options as flags. `spell` gets a name such as `max-root`.
    ///
    /// ```
    /// let error = hjmkit::Error::Impossible("lower --max-root, or give --seed 2".into());
    /// assert_eq!(error.message_with(&|name| name.replace('-', "_")), "lower max_root, or give seed 2");
    /// ```
    pub fn message_with(&self, spell: &dyn Fn(&str) -> String) -> String {
        if let Error::Syntax { .. } = self { self.to_string() } else { respelled(&self.to_string(), spell) }
    }

    pub(crate) fn input(place: impl fmt::Display, problem: impl fmt::Display) -> Self {
        Error::Input { place: place.to_string(), problem: problem.to_string() }
    }

    pub(crate) fn io(path: impl Into<PathBuf>, source: std::io::Error) -> Self {
        Error::Io { path: path.into(), source }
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
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", from = "String")]
#[non_exhaustive]
pub struct Warning {
    /// The subject, for programs.
    pub kind: WarningKind,
    /// What was seen and what it means, for people.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Warning { kind, message: message.into() }
    }

    /// The message with options spelled otherwise. See [`Error::message_with`].
    pub fn message_with(&self, spell: &dyn Fn(&str) -> String) -> String {
        respelled(&self.message, spell)
    }

    /// The same warning with the name of its fit or sample before it, for a result that rests on several.
    pub fn about(&self, subject: &str) -> Warning {
        Warning::new(self.kind, format!("{subject}: {self}"))
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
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
