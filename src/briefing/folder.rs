//! The fits of a briefing, which a folder may keep from one day to the next.
//!
//! The folder has one fit file a model, and `briefing.json`, which says what became of each standard model. No file is
//! ever replaced unless that says that a briefing wrote it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::options::BriefingOptions;
use super::standard::{Sample, Standard};
use crate::analysis::row_at;
use crate::data::{Date, Panel, Tenor};
use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::Fit;
use crate::files::{checksum, read_text};
use crate::{Monitor, Remark, write_atomically};

const MANIFEST: &str = "briefing";
const FORMAT_VERSION: u64 = 1;

/// So many yields are remembered. They have been revised if one moves by the first gap, and are of another curve from the second.
const REMEMBERED: usize = 24;
const GAPS: (f64, f64) = (1e-4, 0.0025);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Fate {
    /// With a hash of its file.
    Kept(String),
    /// With the reason.
    Failed(String),
    NotNeeded,
}

#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    format_version: u64,
    models: BTreeMap<String, Fate>,
    /// The last yields of one maturity on which they were estimated, which tell other data from these.
    maturity: f64,
    yields: Vec<(Date, f64)>,
}

/// A fit, or why there is none.
pub(super) struct Candidate {
    pub name: String,
    pub fit: Result<Arc<Fit>, String>,
    /// Whether it was estimated in this run.
    pub is_new: bool,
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

impl Manifest {
    fn read(file: &Path) -> Result<Manifest> {
        let text = read_text(file)?;
        let version =
            serde_json::from_str::<serde_json::Value>(&text).ok().and_then(|tree| tree["format_version"].as_u64());
        if let Some(newer) = version.filter(|&own| own > FORMAT_VERSION) {
            return Err(Error::input(
                file.display(),
                format!(
                    "its format version {newer} is newer than this hjmkit reads ({FORMAT_VERSION}). Upgrade hjmkit."
                ),
            ));
        }
        serde_json::from_str(&text).map_err(|error| {
            Error::input(
                file.display(),
                format!("this is not the record of a briefing's fits: {error}. Move it away, or choose another --dir."),
            )
        })
    }

    fn remember(&mut self, Sample { whole, .. }: &Sample) {
        let j = whole.maturities().len() - 1;
        let all =
            Vec::from_iter(whole.dates().iter().zip(whole.yields()).filter_map(|(&date, row)| Some((date, row[j]?))));
        (self.maturity, self.yields) = (whole.maturities()[j], all[all.len().saturating_sub(REMEMBERED)..].to_vec());
    }

    /// Refuses the data of another curve, and warns of revised ones.
    fn check(&self, folder: &Path, panel: &Panel) -> Result<Option<Warning>> {
        let gap = |&(date, rate): &(Date, f64)| {
            let t = row_at(panel, date).filter(|&t| {
                panel.dates()[t] == date
                    || panel.dates()[t].last_of_month() == date.last_of_month() && t + 1 < panel.dates().len()
            })?;
            Some((date, (panel.yields()[t][panel.column(self.maturity)?]? - rate).abs()))
        };
        let Some((date, gap)) = self.yields.iter().filter_map(gap).max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Ok(None);
        };
        let found = format!(
            "the {} yield of {date} is {:.0} basis points from that on which the kept fits were estimated",
            Tenor::from_years(self.maturity),
            1e4 * gap
        );
        if gap > GAPS.1 {
            return Err(Error::input(
                folder.display(),
                format!("{found}, so they are of other data. Choose another --dir, or give --refit to replace them."),
            ));
        }
        Ok((gap > GAPS.0).then(|| {
            Warning::new(WarningKind::Data, format!("{found}. If the data were revised, --refit estimates them again."))
        }))
    }
}

impl BriefingOptions {
    fn file(&self, name: &str) -> Option<PathBuf> {
        self.folder.as_ref().map(|folder| folder.join(format!("{name}.json")))
    }

    /// Writes the record first, so that a stop leaves no file of ours that it does not list.
    fn keep(&self, manifest: &Manifest, fit: Option<(&str, &str)>) -> Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        std::fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        let record = serde_json::to_string_pretty(manifest).expect("a manifest has only string keys") + "\n";
        let mut all = [(MANIFEST, record.as_str())].into_iter().chain(fit);
        all.try_for_each(|(name, text)| self.file(name).map_or(Ok(()), |file| write_atomically(file, text)))
    }

    /// The standard models, estimated now unless the folder has them, and then the other fits in the folder.
    pub(super) fn candidates(
        &self,
        panel: &Panel,
        longest: f64,
        monitor: &Monitor,
    ) -> Result<(Vec<Candidate>, Vec<Warning>)> {
        let known = self.file(MANIFEST).filter(|file| file.exists()).map(|file| Manifest::read(&file)).transpose()?;
        let mut manifest = Manifest { format_version: FORMAT_VERSION, ..known.unwrap_or_default() };
        let doubt =
            self.folder.as_ref().filter(|_| !self.refit).map(|folder| manifest.check(folder, panel)).transpose()?;
        let (mut all, mut warnings, mut sample) = (Vec::<Candidate>::new(), Vec::from_iter(doubt.flatten()), None);
        let load = |file: &Path| Fit::load(file).map(Arc::new).map_err(|error| error.text());
        for model in Standard::ALL {
            let (name, file) = (model.name(), self.file(model.name()).filter(|file| file.exists()));
            let is_ours = |file: &PathBuf| match (manifest.models.get(name), std::fs::read(file)) {
                (Some(Fate::Kept(hash)), Ok(bytes)) => *hash == checksum(bytes),
                _ => false,
            };
            let has_data = model != Standard::Surveys || !panel.surveys().is_empty();
            let (fit, is_new) = match (&file, manifest.models.get(name).filter(|_| !self.refit)) {
                (Some(file), _) if !(self.refit && has_data && is_ours(file)) => {
                    let reason = if has_data { "no briefing wrote this file" } else { "no --survey is given" };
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
                _ if !has_data => continue,
                _ => {
                    let sample = match &mut sample {
                        Some(known) => known,
                        none => none.insert(Sample::new(panel, longest)?),
                    };
                    if self.refit || manifest.yields.is_empty() {
                        manifest.remember(sample);
                    }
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
                    // A fit of earlier data must not pass for one of these.
                    if let Some(file) = file.filter(|_| text.is_none()) {
                        std::fs::rename(&file, file.with_extension("json.old"))
                            .map_err(|error| Error::io(&file, error))?;
                    }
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
        Ok((all, warnings))
    }
}
