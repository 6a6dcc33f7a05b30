//! Where results and warnings go.

use std::io::Write;
use std::path::{Path, PathBuf};

use hjmkit::report::Report;
use hjmkit::{Error, Result, Warning};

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
    /// Write the result to this file in place of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl OutputArgs {
    pub fn format(&self) -> Format {
        self.format.unwrap_or(match self.output.as_deref().and_then(Path::extension).and_then(|e| e.to_str()) {
            Some("json") => Format::Json,
            Some("csv") => Format::Csv,
            Some("tex") => Format::Latex,
            _ => Format::Text,
        })
    }

    pub fn emit(&self, result: &impl Report) -> Result<()> {
        write(self.output.as_deref(), &self.format().render(result)?)
    }

    pub fn emit_with(&self, result: &impl Report, warnings: &[Warning]) -> Result<()> {
        warn(warnings);
        self.emit(result)
    }
}

/// Refuses, before any long work, a file that could not be written or that is one of the `inputs`.
pub fn check_targets<'a>(targets: impl IntoIterator<Item = &'a Option<PathBuf>>, inputs: &[PathBuf]) -> Result<()> {
    for target in targets.into_iter().flatten() {
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
        let is_input = |own: PathBuf| inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == own));
        let problem = match () {
            () if folder.is_some_and(|folder| !folder.is_dir()) => "its folder does not exist. Create it first.",
            () if target.is_dir() => "this is a folder. Name a file in it.",
            () if target.is_file() && target.canonicalize().is_ok_and(is_input) => {
                "the result would replace this input. Choose another name."
            }
            () => continue,
        };
        return Err(Error::Impossible(format!("{}: {problem}", target.display())));
    }
    Ok(())
}

pub fn json(result: &impl serde::Serialize) -> Result<String> {
    let text = serde_json::to_string_pretty(result).map_err(|e| Error::Numerical(format!("cannot write JSON: {e}")))?;
    Ok(text + "\n")
}

/// Writes to the file, or else to standard output.
pub fn write(file: Option<&Path>, text: &str) -> Result<()> {
    match file {
        Some(file) => hjmkit::write_atomically(file, text),
        None => finish_stdout(std::io::stdout().lock().write_all(text.as_bytes())),
    }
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
