//! The check, before any work, that a run's outputs can be written and replace nothing that it needs.

use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::error::{Error, Result};
use crate::files::{check_folder, check_writable, resolved};

/// The files that a run reads and writes. The path `-` is standard input or standard output.
///
/// ```
/// use hjmkit::report::OutputCheck;
/// let data = "examples/data/us_mcculloch_kwon.csv";
/// assert!(OutputCheck::default().input(data).output("--output", data).run().is_err());
/// ```
#[derive(Clone, Debug, Default)]
pub struct OutputCheck {
    inputs: Vec<PathBuf>,
    outputs: Vec<(String, PathBuf)>,
    folders: Vec<Folder>,
}

#[derive(Clone, Debug)]
struct Folder {
    flag: String,
    path: PathBuf,
    is_written: bool,
    /// Whether the run may use the file of this path within the folder.
    uses: fn(&Path) -> bool,
}

/// Whether `path` has this ending, in any case.
fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

fn is_chart(name: &Path) -> bool {
    name.iter().count() == 1 && has_ending(name, "svg")
}

/// A study keeps its plan in `study.json`, its fits in numbered folders, and its simulated panels in `panels`.
fn is_saved_work(name: &Path) -> bool {
    let first = name.iter().next().unwrap_or_default().to_string_lossy();
    let is_numbered = first.split_once('_').is_some_and(|(number, _)| number.parse::<u32>().is_ok());
    first == "study.json" || (name.iter().count() > 1 && has_ending(name, "json") && (is_numbered || first == "panels"))
}

/// The identity of a regular file, which all its links share. Nothing else is opened, since a named pipe would wait.
fn identity(path: &Path, standard: fn() -> std::io::Result<Handle>) -> Option<Handle> {
    match path == Path::new("-") {
        true => standard().ok().filter(|handle| handle.as_file().metadata().is_ok_and(|file| file.is_file())),
        false => path.is_file().then(|| Handle::from_path(path).ok())?,
    }
}

/// Whether writing to `path` means writing to standard output: it is `-`, `/dev/stdout`, or the file to which
/// standard output is redirected.
pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
        || resolved(path) == resolved(Path::new("/dev/stdout"))
        || identity(path, Handle::stdout).is_some_and(|file| Some(file) == identity(Path::new("-"), Handle::stdout))
}

/// Whether two outputs are one file, which need not exist yet. A device such as `/dev/null` may take both.
fn coincide(first: &Path, second: &Path) -> bool {
    match (is_standard_output(first), is_standard_output(second)) {
        (false, false) if first.exists() && !first.is_dir() => {
            identity(first, Handle::stdout).is_some_and(|file| Some(file) == identity(second, Handle::stdout))
        }
        (false, false) => resolved(first) == resolved(second),
        (first, second) => first && second,
    }
}

impl Folder {
    /// The files at the top of the folder that the run may write again.
    fn rewritten(&self) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries.filter(|entry| self.is_written && (self.uses)(entry.file_name().as_ref())).map(|e| e.path()).collect()
    }

    fn takes(&self, file: &Path) -> bool {
        let (folder, target) = (resolved(&self.path), resolved(file));
        folder.starts_with(&target)
            || target.strip_prefix(&folder).is_ok_and(self.uses)
            || self.rewritten().iter().any(|own| coincide(own, file))
    }
}

impl OutputCheck {
    /// Adds a file that is read.
    pub fn input(mut self, file: impl Into<PathBuf>) -> OutputCheck {
        self.inputs.push(file.into());
        self
    }

    /// Adds a file that is written. Messages call it by `flag`.
    pub fn output(mut self, flag: &str, file: impl Into<PathBuf>) -> OutputCheck {
        self.outputs.push((flag.into(), file.into()));
        self
    }

    /// Adds a folder for charts, which need not exist yet.
    pub fn charts(mut self, flag: &str, folder: impl Into<PathBuf>) -> OutputCheck {
        self.folders.push(Folder { flag: flag.into(), path: folder.into(), is_written: true, uses: is_chart });
        self
    }

    /// Adds a folder in which a study saves its work, or from which it only reads.
    pub fn study_folder(mut self, flag: &str, folder: impl Into<PathBuf>, is_written: bool) -> OutputCheck {
        self.folders.push(Folder { flag: flag.into(), path: folder.into(), is_written, uses: is_saved_work });
        self
    }

    /// Adds a folder in which a briefing keeps its fits.
    pub(crate) fn briefing_folder(mut self, flag: &str, folder: impl Into<PathBuf>) -> OutputCheck {
        self.folders.push(Folder {
            flag: flag.into(),
            path: folder.into(),
            is_written: true,
            uses: crate::briefing::is_own_file,
        });
        self
    }

    fn spare_inputs(&self, flag: &str, file: &Path) -> Result<()> {
        let Some(written) = identity(file, Handle::stdout) else { return Ok(()) };
        let Some(input) = self.inputs.iter().find(|input| identity(input, Handle::stdin).as_ref() == Some(&written))
        else {
            return Ok(());
        };
        let name = if input == Path::new("-") { "standard input".into() } else { input.display().to_string() };
        let link =
            if input == file || file == Path::new("-") { String::new() } else { format!(" ({})", file.display()) };
        Err(Error::input(name, format!("{flag}{link} would replace this input. Choose another name.")))
    }

    /// Refuses an output that is an input or another output, also through a symbolic or a hard link, and one that
    /// could not be written. It changes no file.
    pub fn run(&self) -> Result<()> {
        let shared = |file: &Path, first: &str, second: &str| {
            Err(Error::input(
                file.display(),
                format!("{first} and {second} both use this path. Choose another for one."),
            ))
        };
        self.spare_inputs("standard output", Path::new("-"))?;
        for folder in self.folders.iter().filter(|folder| folder.is_written) {
            check_folder(&folder.path)?;
            folder.rewritten().iter().try_for_each(|file| self.spare_inputs(&folder.flag, file))?;
        }
        for (i, (flag, file)) in self.outputs.iter().enumerate() {
            self.spare_inputs(flag, file)?;
            if let Some((other, _)) = self.outputs[..i].iter().find(|other| coincide(&other.1, file)) {
                return shared(file, other, flag);
            }
            if is_standard_output(file) {
                continue;
            }
            if let Some(folder) = self.folders.iter().find(|folder| folder.takes(file)) {
                return shared(file, &folder.flag, flag);
            }
            let is_in_new_folder = resolved(file).parent().is_some_and(|parent| {
                !parent.exists()
                    && self.folders.iter().any(|own| own.is_written && resolved(&own.path).starts_with(parent))
            });
            if !is_in_new_folder {
                check_writable(file)?;
            }
        }
        Ok(())
    }
}
