//! `hjmkit show`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use hjmkit::Result;
use hjmkit::estimate::{Fit, FormValues};
use hjmkit::realization::Form;

use super::output::{self, Format, OutputArgs};

/// Print the summary of a saved fit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit show fit.json --form companion --format latex")]
pub struct Args {
    /// A file from `hjmkit fit -o`
    fit: PathBuf,
    /// Also show the matrices in this form, such as companion
    #[arg(long)]
    form: Option<Form>,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(serde::Serialize)]
struct InForm<'a> {
    #[serde(flatten)]
    fit: &'a Fit,
    form: &'a FormValues,
}

pub fn summary(fit: &Fit, form: Option<&Form>, format: Format, file: Option<&Path>) -> Result<()> {
    let text = match (&form.map(|form| fit.in_form(form)).transpose()?, format) {
        (None, _) => format.render(fit)?,
        (Some(form), Format::Json) => output::json(&InForm { fit, form })?,
        (Some(form), Format::Csv) => format.render(form)?,
        (Some(form), _) => format!("{}\n{}", format.render(fit)?, format.render(form)?),
    };
    // The text holds the warnings, and a terminal need not show them twice.
    if !(format == Format::Text && file.is_none() && std::io::stdout().is_terminal()) {
        output::warn(&fit.warnings);
    }
    output::write(file, &text)
}

pub fn run(args: Args) -> Result<()> {
    summary(&Fit::load(&args.fit)?, args.form.as_ref(), args.output.format(), args.output.output.as_deref())
}
