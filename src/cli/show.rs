//! `hjmkit show`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use hjmkit::calibrate::Calibration;
use hjmkit::estimate::{Fit, FormValues};
use hjmkit::realization::Form;
use hjmkit::{Error, Result};

use super::output::{self, Format, OutputArgs};

/// Print the summary of a saved fit or calibration
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit show fit.json --form companion --format latex")]
pub struct Args {
    /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`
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

fn summary(fit: &Fit, form: Option<&Form>, format: Format) -> Result<String> {
    Ok(match (&form.map(|form| fit.in_form(form)).transpose()?, format) {
        (None, _) => format.render(fit)?,
        (Some(form), Format::Json) => output::json(&InForm { fit, form })?,
        (Some(form), Format::Csv) => format.render(form)?,
        (Some(form), _) => format!("{}\n{}", format.render(fit)?, format.render(form)?),
    })
}

/// The text of a summary holds the warnings, and a terminal need not show them twice.
fn warn(fit: &Fit, is_printed_as_text: bool) {
    if !(is_printed_as_text && std::io::stdout().is_terminal()) {
        output::warn(&fit.warnings);
    }
}

/// Saves a new fit in `file` and its HTML in the file of `report`, and prints its summary. Whichever of these fails,
/// the others are done, and a fit that cannot be saved is printed.
pub fn deliver(
    fit: &Fit,
    (form, format): (Option<&Form>, Format),
    file: Option<&Path>,
    report: Option<(&Path, &dyn Fn() -> Result<String>)>,
) -> Result<()> {
    let saved = file.map_or(Ok(()), |file| output::save(Some(file), &fit.to_json()));
    let (text, formed) = match summary(fit, form, format) {
        Ok(text) => (text, Ok(())),
        Err(error) => (summary(fit, None, format)?, Err(error)),
    };
    warn(fit, format == Format::Text);
    let printed = output::print_beside(&[file, report.map(|report| report.0)], &text);
    let saved = saved.map_err(|error| {
        // The summary in JSON is the fit file.
        let shown = if format == Format::Json { printed.is_ok() } else { output::save(None, &fit.to_json()).is_ok() };
        if shown { output::printed_instead(&error) } else { error }
    });
    let reported = report.map_or(Ok(()), |(file, html)| output::save(Some(file), &html()?));
    output::all([formed, printed, reported, saved])
}

pub fn run(args: Args) -> Result<()> {
    if Calibration::is_file(&args.fit) {
        if args.form.is_some() {
            return Err(Error::Impossible(
                "for a calibration in another form, run `hjmkit derive` on it with --form.".into(),
            ));
        }
        let calibration = Calibration::load(&args.fit)?;
        return args.output.emit_with(&calibration, &calibration.warnings);
    }
    let (fit, format, file) = (Fit::load(&args.fit)?, args.output.format(), args.output.output.as_deref());
    let text = summary(&fit, args.form.as_ref(), format)?;
    warn(&fit, format == Format::Text && output::file_of(file).is_none());
    output::write(file, &text)
}
