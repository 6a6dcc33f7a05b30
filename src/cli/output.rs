//! Where results and warnings go.

use std::io::Write;
use std::path::{Path, PathBuf};

use hjmkit::report::{Report, is_standard_output};
use hjmkit::{Error, Result, Warning};

use super::endings::format_by_ending;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Tables for people, in percent or basis points
    Text,
    /// Everything, with rates as decimals
    Json,
    /// The main table, in percent
    Csv,
    /// The tables as a LaTeX fragment
    Latex,
}

impl Format {
    pub fn render(self, result: &impl Report) -> Result<String> {
        Ok(match self {
            Format::Text => result.document().to_string(),
            Format::Json => json(result)?,
            Format::Csv => result.document().to_csv(),
            Format::Latex => result.document().to_latex(),
        })
    }
}

/// The flags of a command that prints one result.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// How to write the result [default: by the ending of --output, else text]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the result to this file in place of standard output, which is -
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl OutputArgs {
    pub fn format(&self) -> Format {
        self.format.or_else(|| format_by_ending(self.output.as_deref())).unwrap_or(Format::Text)
    }

    pub fn emit(&self, result: &impl Report) -> Result<()> {
        write(self.output.as_deref(), &self.format().render(result)?)
    }

    pub fn emit_with(&self, result: &impl Report, warnings: &[Warning]) -> Result<()> {
        warn(warnings);
        self.emit(result)
    }
}

pub fn json(result: &impl serde::Serialize) -> Result<String> {
    let text = serde_json::to_string_pretty(result).map_err(|e| Error::Numerical(format!("cannot write JSON: {e}")))?;
    Ok(text + "\n")
}

/// The file to write, unless the text belongs on standard output.
pub fn file_of(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| !is_standard_output(path))
}

fn print(text: &str) -> Result<()> {
    finish_stdout(std::io::stdout().lock().write_all(text.as_bytes()))
}

/// Writes to the file, or else to standard output. A failure loses the text.
pub fn save(path: Option<&Path>, text: &str) -> Result<()> {
    file_of(path).map_or_else(|| print(text), |file| hjmkit::write_atomically(file, text))
}

/// Writes to the file, or else to standard output. A text that cannot be saved is printed.
pub fn write(path: Option<&Path>, text: &str) -> Result<()> {
    match save(path, text) {
        Err(error) if file_of(path).is_some() && print(text).is_ok() => Err(printed_instead(&error)),
        outcome => outcome,
    }
}

pub fn printed_instead(error: &Error) -> Error {
    Error::Impossible(format!("{error} What could not be saved is on standard output."))
}

/// Prints a summary: on standard error if one of the command's `files` takes standard output.
pub fn print_beside(files: &[Option<&Path>], text: &str) -> Result<()> {
    if files.iter().flatten().any(|file| is_standard_output(file)) {
        note(text.trim_end());
        return Ok(());
    }
    print(text)
}

/// The outcome of writes that were all tried, so that the failure of one loses no other. Each error is shown.
pub fn all(outcomes: impl IntoIterator<Item = Result<()>>) -> Result<()> {
    let mut errors: Vec<Error> = outcomes.into_iter().filter_map(Result::err).collect();
    let last = errors.pop();
    errors.iter().for_each(|error| note(format_args!("error: {error}")));
    last.map_or(Ok(()), Err)
}

/// A reader that has closed the pipe, such as `head`, has all that it wants: that is no failure.
pub fn finish_stdout(written: std::io::Result<()>) -> Result<()> {
    match written.and_then(|()| std::io::stdout().flush()) {
        Err(e) if e.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Impossible(format!("the output is cut short: {e}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, where a closed pipe is of no concern.
pub fn note(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub fn warn(warnings: &[Warning]) {
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
}
