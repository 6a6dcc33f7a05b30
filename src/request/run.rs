//! One request under way: the check of its options and paths, what it says, and what it writes.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::setting::Options;
use super::{Answer, Format};
use crate::data::{Panel, Series, file_of};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::model::Family;
use crate::realization::{Catalogue, Model};
use crate::report::{Chart, OutputCheck, is_standard_output};
use crate::{Monitor, Remark, Spelling, write_atomically};

/// What a request has done.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The result.
    pub answer: Answer,
    /// All that deserves doubt: in the options, the data and the result.
    pub warnings: Vec<Warning>,
    /// Why the result lacks something that was asked for, such as the draws of a fit.
    #[serde(serialize_with = "messages")]
    pub shortfalls: Vec<Error>,
    /// Why a file was not written. Each was tried, so that the failure of one loses no other.
    #[serde(serialize_with = "messages")]
    pub failures: Vec<Error>,
    /// The files that were read, with their whole paths.
    #[serde(skip)]
    pub inputs: Vec<PathBuf>,
    /// The data of a new fit, or of a briefing.
    #[serde(skip)]
    pub data: Option<FittedData>,
    /// The charts of a forecast or of premia, if they were to be kept.
    #[serde(skip)]
    pub charts: Vec<Chart>,
}

/// What a fit was made from, which later requests may use again.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FittedData {
    /// The yields, without other series.
    pub yields: Arc<Panel>,
    /// How they were read.
    pub summary: String,
    /// The macro series, on all their dates.
    pub macros: Option<Series>,
}

fn messages<S: serde::Serializer>(errors: &[Error], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(errors.iter().map(|error| error.spelled(Spelling::Rust)))
}

/// What differs from one command to another.
pub(super) trait Work: Options {
    /// The files that only its other inputs name.
    fn indirect_inputs(&self) -> Result<Vec<PathBuf>> {
        Ok(Vec::new())
    }

    /// Adds the folder of --dir or --merge to the check of its outputs.
    fn check_folder(&self, check: OutputCheck, flag: &str, folder: &Path) -> OutputCheck {
        check.study_folder(flag, folder, flag == "--dir")
    }

    fn answer(&self, run: &mut Run) -> Result<Answer>;
}

/// The formats of one request.
#[derive(Clone, Copy)]
pub(super) struct Writes {
    /// Those of its result, the usual one first.
    pub formats: &'static [Format],
    /// That of what --output saves, if this is a file for other requests and not the summary.
    pub stored: Option<Format>,
    pub chosen: Option<Format>,
}

type Afterwards = Box<dyn FnOnce(&mut Run)>;

#[derive(Default)]
pub(super) struct Run {
    pub monitor: Monitor,
    /// Whether a result without a file goes to standard output.
    pub prints: bool,
    pub format: Option<Format>,
    /// The options that have values, with the files that those name.
    given: Vec<(String, Vec<PathBuf>)>,
    pub inputs: Vec<PathBuf>,
    pub warnings: Vec<Warning>,
    pub shortfalls: Vec<Error>,
    pub failures: Vec<Error>,
    pub data: Option<FittedData>,
    /// The macro series that were read, on all their dates.
    pub macros: Option<Series>,
    /// How the last yields were read.
    pub summary: String,
    pub charts: Vec<Chart>,
    /// What is written after the result, so that a stop loses that last.
    pub afterwards: Option<Afterwards>,
    /// Whether the work has written its result itself.
    pub is_delivered: bool,
}

/// A model of a known name is not read from a file of that name.
pub(super) fn is_known_model(name: &Path) -> bool {
    let is_family = |name: &str| serde_json::from_value::<Family>(name.to_lowercase().into()).is_ok();
    name.to_str().is_some_and(|name| is_family(name) || Catalogue::find(name).is_some())
}

/// A reader that has closed the pipe, such as `head`, has all that it wants: that is no failure.
pub(super) fn printed(written: std::io::Result<()>) -> Result<()> {
    match written.and_then(|()| std::io::stdout().flush()) {
        Err(e) if e.kind() != std::io::ErrorKind::BrokenPipe => refuse!("the output is cut short: {e}"),
        _ => Ok(()),
    }
}

fn print(contents: impl AsRef<[u8]>) -> Result<()> {
    printed(std::io::stdout().lock().write_all(contents.as_ref()))
}

fn write(file: &Path, contents: &[u8]) -> Result<()> {
    if is_standard_output(file) { print(contents) } else { write_atomically(file, contents) }
}

/// Writes `contents`, unless that would replace one of `inputs`.
pub fn save(file: &Path, contents: impl AsRef<[u8]>, inputs: &[PathBuf]) -> Result<()> {
    inputs.iter().fold(OutputCheck::default(), OutputCheck::input).output("--output", file).run()?;
    write(file, contents.as_ref())
}

impl Run {
    pub fn new(monitor: &Monitor, prints: bool, inputs: &[PathBuf]) -> Run {
        Run { monitor: monitor.clone(), prints, inputs: inputs.to_vec(), ..Run::default() }
    }

    /// With the options of `group` that are given.
    pub fn of(self, group: &mut dyn Options) -> Run {
        let given =
            group.settings().into_iter().filter(|own| own.is_given).map(|own| (own.info.name, own.files)).collect();
        Run { given, ..self }
    }

    pub fn has(&self, name: &str) -> bool {
        self.given.iter().any(|own| own.0 == name)
    }

    pub fn path(&self, name: &str) -> Option<PathBuf> {
        self.given.iter().find(|own| own.0 == name)?.1.first().cloned()
    }

    /// Refuses the option `name` beside any of the `others`, which are separated by spaces.
    pub fn exclude(&self, name: &str, others: &str) -> Result<()> {
        match others.split(' ').find(|other| self.has(name) && self.has(other)) {
            Some(other) => refuse!("--{name} and --{other} do not go together. Drop one of them."),
            None => Ok(()),
        }
    }

    /// Refuses the option `name` without the `other`.
    pub fn require(&self, name: &str, other: &str) -> Result<()> {
        if self.has(name) && !self.has(other) {
            refuse!("--{name} goes with --{other}. Add that, or drop it.");
        }
        Ok(())
    }

    /// Warns of any of these options that is given, since it has no effect.
    pub fn idle(&mut self, names: &str, reason: &str) {
        for name in names.split(' ').filter(|name| self.has(name)).collect::<Vec<_>>() {
            self.warn([Warning::new(WarningKind::Other, format!("--{name} has no effect, since {reason}. Drop it."))]);
        }
    }

    /// The same for a whole group of options.
    pub fn idle_group(&mut self, mut group: impl Options, reason: &str) {
        group.settings().iter().for_each(|own| self.idle(&own.info.name, reason));
    }

    /// These options are dealt with, so nothing further is said of them.
    pub fn forget(&mut self, names: &str) {
        self.given.retain(|own| names.split(' ').all(|name| name != own.0));
    }

    /// Says how a model was read, where the result has no place for that.
    pub fn show(&self, model: &Model) {
        self.note(format!("model: {}", model.reading().summary()));
    }

    pub fn note(&self, line: String) {
        self.monitor.remark(Remark::Note(line));
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.monitor.remark(Remark::Warning(warning.clone()));
                self.warnings.push(warning);
            }
        }
    }

    /// Writes `text` to the file that the option `name` gives, if it is given.
    pub fn save<T: AsRef<[u8]>>(&mut self, name: &str, text: impl FnOnce() -> Result<T>) {
        self.failures
            .extend(self.path(name).and_then(|file| text().and_then(|text| write(&file, text.as_ref())).err()));
    }

    /// Saves charts if a folder is given for them, and keeps them in the outcome if that is asked for.
    pub fn save_charts(&mut self, charts: impl Fn() -> Result<Vec<Chart>>) {
        if self.has("keep-charts") {
            self.charts = charts().unwrap_or_else(|error| {
                self.failures.push(error);
                Vec::new()
            });
        }
        let Some(folder) = self.path("charts") else { return };
        let save = |chart: &Chart| write_atomically(folder.join(format!("{}.svg", chart.name())), chart.to_svg()?);
        match std::fs::create_dir_all(&folder).map_err(|error| Error::io(&folder, error)).and_then(|()| charts()) {
            Ok(charts) => self.failures.extend(charts.iter().filter_map(|chart| save(chart).err())),
            Err(error) => self.failures.push(error),
        }
    }

    /// Every path that an option gives is an input, unless it is one of the outputs that are named here. So a new option
    /// is protected without a change to this.
    fn check_paths(&mut self, work: &mut dyn Work, writes: Writes) -> Result<()> {
        let (mut check, mut endings) = (OutputCheck::default(), Vec::new());
        self.inputs.extend(work.indirect_inputs()?);
        let all = Vec::from_iter(work.settings().into_iter().map(|own| (own.info, own.is_given, own.files)));
        for (info, is_given, files) in all {
            let flag = format!("--{}", info.name);
            if info.is_required && !is_given {
                refuse!("{flag} is needed. Give it: {}.", info.help);
            }
            for file in &files {
                match &*info.name {
                    "output" | "report" | "save-draws" | "workbook" => {
                        check = check.output(&flag, file);
                        endings.push((flag.clone(), file.clone()));
                    }
                    "charts" => check = check.charts(&flag, file),
                    "dir" | "merge" => check = work.check_folder(check, &flag, file),
                    "model" | "name" | "in" if is_known_model(file) => {}
                    _ => self.inputs.push(file_of(file)),
                }
            }
        }
        self.inputs.iter().fold(check, OutputCheck::input).run()?;
        let Writes { formats, stored, chosen } = writes;
        if let Some(format) = chosen.filter(|format| !formats.contains(format)) {
            return Err(Format::refusal(&format.to_string(), formats));
        }
        self.format = chosen;
        for (flag, file) in endings {
            match (&*flag, stored, chosen) {
                ("--report", ..) => Format::check_ending(&flag, &file, &[Format::Html])?,
                ("--workbook", ..) => Format::check_ending(&flag, &file, &[Format::Xlsx])?,
                ("--save-draws", ..) => Format::check_ending(&flag, &file, &[Format::Json])?,
                (_, Some(stored), _) => Format::check_ending(&flag, &file, &[stored])?,
                (_, _, Some(format)) if Format::belies(&file, &[format, Format::Toml]) => {
                    let message = format!("{} gets {format}, as --format says, despite its ending.", file.display());
                    self.warn([Warning::new(WarningKind::Other, message)]);
                }
                (_, _, Some(_)) => {}
                _ if file.extension().is_some_and(|own| own.eq_ignore_ascii_case("tsv")) => {
                    let advice = "and no tabs. For a table that a program reads, end the name with .csv.";
                    self.warn([Warning::new(
                        WarningKind::Other,
                        format!("{} gets {}, {advice}", file.display(), formats[0]),
                    )]);
                }
                _ => {
                    self.format =
                        Format::check_ending(&flag, &file, formats).map(|()| Format::of_file(&file, formats))?
                }
            }
        }
        self.format.get_or_insert(formats[0]);
        Ok(())
    }

    /// Saves the result or its file, and prints the rest. What cannot be saved is printed.
    fn deliver(&mut self, answer: &Answer, is_stored: bool) -> Result<()> {
        let (file, format) = (self.path("output"), self.format.unwrap_or(Format::Text));
        let text = || answer.file().filter(|_| is_stored).map_or_else(|| answer.render(format), Ok);
        let saved = file.as_ref().map_or(Ok(()), |file| write(file, text()?.as_bytes()));
        let mut shown = String::new();
        if self.prints && (is_stored || file.is_none()) {
            shown = match answer {
                Answer::Data(reading) if format == Format::Text => reading.overview().to_string(),
                _ => answer.render(format)?,
            };
            match self
                .given
                .iter()
                .filter(|own| ["output", "report"].contains(&&*own.0))
                .any(|own| is_standard_output(&own.1[0]))
            {
                true => self.note(shown.trim_end().into()),
                false => self.failures.extend(print(&shown).err()),
            }
        }
        let is_printed =
            || self.prints && text().and_then(|text| if text == shown { Ok(()) } else { print(&text) }).is_ok();
        saved.map_err(|error| match file.is_some_and(|file| !is_standard_output(&file)) && is_printed() {
            true => Error::Impossible(format!("{} What could not be saved is on standard output.", error.text())),
            false => error,
        })
    }

    pub fn execute(mut self, (work, writes): (&mut dyn Work, Writes)) -> Result<Outcome> {
        self = self.of(work);
        self.check_paths(work, writes)?;
        let is_stored = writes.stored.is_some();
        if !self.prints && (is_stored || !self.has("output")) {
            self.idle("format", "it is that of a result which is printed or saved, and none is");
        }
        let answer = crate::algebra::watched(&self.monitor.clone(), || work.answer(&mut self))?;
        self.monitor.remark(Remark::Done);
        // The text of a fit holds its warnings, and a terminal need not show them twice.
        let is_shown = self.prints && self.format == Some(Format::Text) && (is_stored || !self.has("output"));
        match answer {
            Answer::Fit { .. } if is_shown && std::io::stdout().is_terminal() => {
                self.warnings.extend(answer.warnings())
            }
            _ => self.warn(answer.warnings()),
        }
        if !self.is_delivered {
            let delivered = self.deliver(&answer, is_stored);
            self.failures.extend(delivered.err());
        }
        self.afterwards.take().into_iter().for_each(|write| write(&mut self));
        if let Some(page) = (self.has("report") || self.has("charts")).then(|| answer.page()).flatten() {
            self.save_charts(|| Ok(page.charts().to_vec()));
            self.save("report", || page.to_html());
        }
        let inputs = self
            .inputs
            .iter()
            .filter(|file| file.is_file())
            .filter_map(|file| std::path::absolute(file).ok())
            .collect();
        let Run { warnings, shortfalls, failures, data, charts, .. } = self;
        Ok(Outcome { answer, warnings, shortfalls, failures, inputs, data, charts })
    }
}
