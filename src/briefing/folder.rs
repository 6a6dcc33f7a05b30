//! The fits of a briefing, which a folder may keep from one day to the next.
//!
//! The folder has one fit file a model, and `briefing.json`, which says what became of each standard model. No file is
//! ever replaced unless that says that a briefing wrote it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::{Fate, MANIFEST, Manifest};
use super::options::BriefingOptions;
use super::standard::{Sample, Standard};
use crate::data::Panel;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::Fit;
use crate::files::checksum;
use crate::{Monitor, Remark, write_atomically};

/// A fit, or why there is none.
pub(super) struct Candidate {
    pub name: String,
    pub fit: Result<Arc<Fit>, String>,
    /// Whether it was estimated in this run.
    pub is_new: bool,
}

/// What a folder has for a briefing.
pub(super) struct Kept {
    pub candidates: Vec<Candidate>,
    pub manifest: Manifest,
    /// Whether the data are known to be those of the folder. Otherwise nothing is written to it.
    pub is_own_curve: bool,
    pub warnings: Vec<Warning>,
}

/// Renames a fit that has no successor, so that it does not pass for one of the new data.
fn set_aside(file: &Path) -> Result<Warning> {
    let names = (1..).map(|k| file.with_extension(if k == 1 { "json.old".into() } else { format!("json.old{k}") }));
    let free = names.into_iter().find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    std::fs::rename(file, &free).map_err(|error| Error::io(file, error))?;
    Ok(Warning::new(
        WarningKind::Other,
        format!("these data give no new {}, so the old one is now {}.", file.display(), free.display()),
    ))
}

/// Whether a briefing may write the file of this name in its folder.
pub(crate) fn is_own_file(name: &Path) -> bool {
    Standard::ALL.map(Standard::name).into_iter().chain([MANIFEST]).any(|own| name == Path::new(&format!("{own}.json")))
}

/// The other JSON files of a folder, in the order of their names.
pub(crate) fn other_files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let is_shown = |name: &Path| !is_own_file(name) && !name.to_string_lossy().starts_with('.');
    let mut all = Vec::from_iter(entries.filter(|own| is_shown(own.file_name().as_ref())).map(|own| own.path()));
    all.retain(|file| file.is_file() && file.extension().is_some_and(|own| own.eq_ignore_ascii_case("json")));
    all.sort();
    all
}

impl BriefingOptions {
    fn file(&self, name: &str) -> Option<PathBuf> {
        self.folder.as_ref().map(|folder| folder.join(format!("{name}.json")))
    }

    /// Writes the record first, so that a stop leaves no file of ours that it does not list.
    pub(super) fn keep(&self, manifest: &Manifest, fit: Option<(&str, &str)>) -> Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        std::fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        let record = manifest.to_json();
        let mut all = [(MANIFEST, record.as_str())].into_iter().chain(fit);
        all.try_for_each(|(name, text)| self.file(name).map_or(Ok(()), |file| write_atomically(file, text)))
    }

    /// The standard models, estimated now unless the folder has them, and then the other fits in the folder.
    pub(super) fn kept(&self, panel: &Panel, longest: f64, monitor: &Monitor) -> Result<Kept> {
        let mut manifest = Manifest::read(self.file(MANIFEST).as_deref())?;
        let checked = self.folder.as_ref().filter(|_| !self.refit).map(|folder| manifest.check(folder, panel, longest));
        let (is_own_curve, doubt) = checked.unwrap_or(Ok((true, None)))?;
        manifest.verdicts.retain(|_, _| !self.refit);
        let (mut all, mut warnings, mut sample) = (Vec::<Candidate>::new(), Vec::from_iter(doubt), None);
        let load = |file: &Path| Fit::load(file).map(Arc::new).map_err(|error| error.text());
        for model in Standard::ALL {
            let (name, file) = (model.name(), self.file(model.name()).filter(|file| file.exists()));
            let is_ours = |file: &PathBuf| match (manifest.models.get(name), std::fs::read(file)) {
                (Some(Fate::Kept(hash)), Ok(bytes)) => *hash == checksum(bytes),
                _ => false,
            };
            let has_data = model.lacking(panel).is_none();
            let (fit, is_new) = match (&file, manifest.models.get(name).filter(|_| !self.refit)) {
                (Some(file), _) if !(self.refit && has_data && is_ours(file)) => {
                    let reason = model
                        .lacking(panel)
                        .map_or("no briefing wrote this file".into(), |flag| format!("no {flag} is given"));
                    warnings.extend(self.refit.then(|| {
                        Warning::new(
                            WarningKind::Other,
                            format!(
                                "{} is not estimated again, since {reason}. Remove it to leave it out.",
                                file.display()
                            ),
                        )
                    }));
                    (load(file), false)
                }
                (_, Some(Fate::Failed(reason))) => (Err(reason.clone()), false),
                (_, Some(Fate::NotNeeded)) => continue,
                _ if !has_data || !is_own_curve => continue,
                _ => {
                    let sample = match &mut sample {
                        Some(known) => known,
                        none => none.insert(Sample::new(panel, longest)?),
                    };
                    manifest.remember(&sample.whole, !self.refit);
                    let floor = all
                        .iter()
                        .find(|own| own.name == Standard::LowerBound.name())
                        .and_then(|own| own.fit.as_ref().ok()?.lower_bound);
                    let fit = model.suits(sample).then(|| {
                        monitor.remark(Remark::Note(format!("model: estimating {name}")));
                        model.fit(sample, floor, (self.seed, monitor)).map(Arc::new).map_err(|error| error.text())
                    });
                    monitor.check()?;
                    let text = fit.as_ref().and_then(|fit| Some(fit.as_ref().ok()?.to_json()));
                    let fate = match (&fit, &text) {
                        (_, Some(text)) => Fate::Kept(checksum(text.bytes())),
                        (Some(Err(reason)), _) => Fate::Failed(reason.clone()),
                        _ => Fate::NotNeeded,
                    };
                    warnings.extend(file.filter(|_| text.is_none()).map(|file| set_aside(&file)).transpose()?);
                    manifest.models.insert(name.into(), fate);
                    self.keep(&manifest, text.as_deref().map(|text| (name, text)))?;
                    let Some(fit) = fit else { continue };
                    (fit, true)
                }
            };
            all.push(Candidate { name: name.into(), fit, is_new });
        }
        for file in self.folder.iter().flat_map(|folder| other_files(folder)) {
            let name = file.file_stem().unwrap_or_default().to_string_lossy().into();
            all.push(Candidate { name, fit: load(&file), is_new: false });
        }
        Ok(Kept { candidates: all, manifest, is_own_curve, warnings })
    }
}
