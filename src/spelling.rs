//! How each front end writes the options and commands that a message names.
//!
//! The library marks them as the command would: a bare `--max-root`, and between backticks an option with its value or a
//! command.

/// A front end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spelling {
    /// Flags, as in `--errors persistent`.
    Command,
    /// Keywords, as in `errors="persistent"`.
    Python,
    /// Fields of requests and methods of builders, as in `errors = persistent`.
    Rust,
}

enum Mention<'a> {
    Option(&'a str, Option<&'a str>),
    /// A command line without the program.
    Command(&'a str),
}

/// The mention that `text` starts with, and its length.
fn mention(text: &str) -> Option<(Mention<'_>, usize)> {
    if let Some((marked, _)) = text.strip_prefix('`').and_then(|rest| rest.split_once('`')) {
        let option =
            || marked.strip_prefix("--")?.split_once(' ').map(|(name, value)| Mention::Option(name, Some(value)));
        return Some((marked.strip_prefix("hjmkit ").map(Mention::Command).or_else(option)?, marked.len() + 2));
    }
    let name =
        text.strip_prefix("--")?.split(|c: char| !(c.is_ascii_lowercase() || c == '-')).next()?.trim_end_matches('-');
    name.starts_with(|c| c != '-').then_some((Mention::Option(name, None), name.len() + 2))
}

fn rewritten(mut text: &str, mut write: impl FnMut(Mention) -> String) -> String {
    let mut written = String::new();
    while let Some(at) = text.find(['`', '-']) {
        written += &text[..at];
        let found =
            mention(&text[at..]).filter(|_| !written.ends_with(|c: char| c.is_alphanumeric() || "-/_.".contains(c)));
        let (own, length) = found.map_or((text[at..=at].into(), 1), |(found, length)| (write(found), length));
        (written, text) = (written + &own, &text[at + length..]);
    }
    written + text
}

pub(crate) fn flags_with(text: &str, spell: &dyn Fn(&str) -> String) -> String {
    rewritten(text, |found| match found {
        Mention::Option(name, value) => value.into_iter().fold(spell(name), |name, value| format!("{name} {value}")),
        Mention::Command(line) => format!("`hjmkit {line}`"),
    })
}

pub(crate) fn options_in(text: &str) -> Vec<(String, Option<String>)> {
    let mut all = Vec::new();
    rewritten(text, |found| {
        if let Mention::Option(name, value) = found {
            all.push((name.into(), value.map(String::from)));
        }
        String::new()
    });
    all
}

impl Spelling {
    /// `text`, which is a message or a report of the library, with its options and commands spelled so.
    pub fn respell(self, text: &str) -> String {
        let keyword = |name: &str| match (name, self) {
            ("from", Spelling::Python) => "from_".into(),
            ("in", _) => "outer".into(),
            _ => name.replace('-', "_"),
        };
        let command = |line: &str| line.split(' ').next().unwrap_or_default().replace('-', "_");
        let is_literal = |value: &str| value.starts_with('"') || value.parse::<f64>().is_ok();
        rewritten(text, |found| match (self, found) {
            (Spelling::Command, Mention::Option(name, None)) => format!("--{name}"),
            (Spelling::Command, Mention::Option(name, Some(value))) => format!("--{name} {value}"),
            (Spelling::Command, Mention::Command(line)) => format!("`hjmkit {line}`"),
            (_, Mention::Option(name, None)) => format!("`{}`", keyword(name)),
            (Spelling::Python, Mention::Option(name, Some(value))) if is_literal(value) => {
                format!("{}={value}", keyword(name))
            }
            (Spelling::Python, Mention::Option(name, Some(value))) => format!("{}=\"{value}\"", keyword(name)),
            (Spelling::Python, Mention::Command(line)) => format!("hjmkit.{}()", command(line)),
            (Spelling::Rust, Mention::Option(name, Some(value))) => format!("`{} = {value}`", keyword(name)),
            (Spelling::Rust, Mention::Command(line)) => format!("the `{}` request", command(line)),
        })
    }
}
