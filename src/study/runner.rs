//! Where a long run keeps its finished work, which part of it this machine does, and how far it has come.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::platform::Platform;
use crate::Monitor;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::Estimator;
use crate::files::{read_text, write_atomically};

/// The newest version of a folder. A study is written in the oldest that holds it. In version 2 the preset has the
/// model's own centre and intervals.
const FORMAT_VERSION: u64 = 3;
const MANIFEST: &str = "study.json";

/// How a study is run. None of this changes its results.
#[derive(Clone, Default)]
pub struct Runner {
    folder: Option<PathBuf>,
    shard: Option<(usize, usize)>,
    merged: Vec<PathBuf>,
    progress: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
    monitor: Monitor,
}

impl Runner {
    /// Saves each finished fit in `folder`, and resumes from what is there. By default nothing is saved.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Runner {
        Runner { folder: Some(folder.into()), ..self }
    }

    /// Does only part `index` of `count`, counted from 1. The result then holds that part alone.
    pub fn shard(self, index: usize, count: usize) -> Runner {
        Runner { shard: Some((index, count)), ..self }
    }

    /// Takes over the finished work in the folder of another shard.
    pub fn merge(mut self, folder: impl Into<PathBuf>) -> Runner {
        self.merged.push(folder.into());
        self
    }

    /// Calls `progress` with the work done and the work in all, in units of about equal time.
    pub fn on_progress(self, progress: impl Fn(u64, u64) + Send + Sync + 'static) -> Runner {
        Runner { progress: Some(Arc::new(progress)), ..self }
    }

    /// Asks `is_cancelled` often, from any thread. Once it says yes, the run ends with [`Error::Cancelled`], and its
    /// folder keeps what was finished.
    pub fn cancel_when(self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Runner {
        Runner { monitor: self.monitor.cancel_when(is_cancelled), ..self }
    }

    /// This machine's share of `jobs`.
    pub(super) fn share(&self, jobs: usize) -> Result<Range<usize>> {
        match self.shard {
            None => Ok(0..jobs),
            Some(_) if self.folder.is_none() => {
                Err(Error::input("--shard", "a shard needs a folder for its work. Give --dir."))
            }
            Some((index, count)) if (1..=count).contains(&index) && count <= 1_000_000 => {
                Ok(jobs * (index - 1) / count..jobs * index / count)
            }
            Some(_) => Err(Error::input("--shard", "write i/n with i from 1 to n, such as 2/9")),
        }
    }

    /// Whether it resumes or merges a folder of version 2.
    pub(super) fn has_second_version(&self) -> bool {
        let is_second =
            |folder: &PathBuf| read::<Value>(&folder.join(MANIFEST)).is_ok_and(|own| own["format_version"] == 2);
        self.folder.iter().chain(&self.merged).any(is_second)
    }

    /// Opens the folder for the study that `identity` defines, with `work` to do in all.
    pub(super) fn open(&self, identity: Value, work: u64) -> Result<Store<'_>> {
        let own = self.folder.as_ref().filter(|folder| folder.join(MANIFEST).exists());
        let mut platforms = Vec::new();
        let has_second_version = self.has_second_version();
        for folder in own.into_iter().chain(&self.merged) {
            platforms.extend(checked_manifest(folder, &identity)?);
            if has_second_version && read::<Value>(&folder.join(MANIFEST))?["format_version"] == 3 {
                return Err(Error::input(
                    folder.display(),
                    "another folder of this study is of format version 2, whose preset forecasts otherwise. Merge only those of one version.",
                ));
            }
        }
        platforms.push(Platform::current());
        let platforms: Vec<&Platform> = platforms
            .iter()
            .enumerate()
            .filter(|(i, platform)| !platforms[..*i].contains(platform))
            .map(|both| both.1)
            .collect();
        if let Some(folder) = &self.folder {
            let is_later = |method: &Value| {
                !method["preset"].is_null() && !has_second_version
                    || ["intervals", "centre", "momentum", "bound-spread"].iter().any(|key| !method[key].is_null())
            };
            let version = identity.get("method").map_or(1, |method| 2 + u64::from(is_later(method)));
            let manifest = json!({ "format_version": version, "study": identity, "platforms": platforms });
            write(&folder.join(MANIFEST), format!("{manifest:#}\n"))?;
        }
        let message = format!(
            "this work mixes {}. Their last digits differ, so the same seed can reach other maxima. For results that repeat exactly, run all of it on one.",
            platforms.iter().map(ToString::to_string).collect::<Vec<_>>().join(" and ")
        );
        let warning = (platforms.len() > 1).then(|| Warning::new(WarningKind::Precision, message));
        Ok(Store { runner: self, done: AtomicU64::new(0), work: AtomicU64::new(work), warning })
    }
}

fn write(path: &Path, text: String) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
    write_atomically(path, text)
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let damaged = |error| {
        Error::input(path.display(), format!("this file is damaged: {error}. Delete it, and its work is done again."))
    };
    serde_json::from_str(&read_text(path)?).map_err(damaged)
}

/// The path of the first entry that differs. An entry that `stored` lacks is one that its release did not know.
fn difference(stored: &Value, wanted: &Value) -> Option<String> {
    match (stored, wanted) {
        (Value::Object(stored), Value::Object(wanted)) => stored.iter().find_map(|(key, value)| {
            difference(value, wanted.get(key).unwrap_or(&Value::Null)).map(|rest| format!("{key} {rest}"))
        }),
        _ => (stored != wanted).then(String::new),
    }
}

/// The platforms that have worked in a folder, unless it holds another study.
fn checked_manifest(folder: &Path, identity: &Value) -> Result<Vec<Platform>> {
    let manifest: Value = read(&folder.join(MANIFEST))?;
    // A folder without a method was fitted by plain maximum likelihood.
    let changed = difference(&manifest["study"], identity)
        .or_else(|| (manifest["study"]["method"] != identity["method"]).then(|| "method".into()));
    let problem = match (manifest["format_version"].as_u64(), changed) {
        (Some(1..=FORMAT_VERSION), None) => {
            return Ok(
                serde_json::from_value(manifest["platforms"].clone()).unwrap_or_else(|_| vec![Platform::unrecorded()])
            );
        }
        (Some(1..=FORMAT_VERSION), Some(entry)) => {
            format!(
                "this folder holds another study: its entry \"{}\" has changed. Use another --dir, or delete this one.",
                entry.trim_end()
            )
        }
        _ => {
            format!(
                "this is no study folder of a format version up to {FORMAT_VERSION}. Upgrade hjmkit, or use another --dir."
            )
        }
    };
    Err(Error::input(folder.display(), problem))
}

/// The finished work of one run.
pub(super) struct Store<'a> {
    runner: &'a Runner,
    done: AtomicU64,
    work: AtomicU64,
    /// That the work comes from several releases or platforms.
    pub warning: Option<Warning>,
}

impl Store<'_> {
    pub fn cancellable(&self, estimator: Estimator) -> Estimator {
        estimator.monitor(self.runner.monitor.clone())
    }

    pub fn check_cancelled(&self) -> Result<()> {
        self.runner.monitor.check()
    }

    /// What was saved under `name`. Of several shards' versions, the one that is furthest `along` is kept.
    pub fn load<T: Serialize + DeserializeOwned>(&self, name: &str, along: impl Fn(&T) -> usize) -> Result<Option<T>> {
        let mut best: Option<T> = None;
        for (i, folder) in self.runner.folder.iter().chain(&self.runner.merged).enumerate() {
            let Some(found) =
                Some(folder.join(name)).filter(|path| path.exists()).map(|path| read(&path)).transpose()?
            else {
                continue;
            };
            if best.as_ref().is_none_or(|best| along(best) < along(&found)) {
                if i > 0 {
                    self.save(name, &found)?;
                }
                best = Some(found);
            }
        }
        Ok(best)
    }

    pub fn save(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let Some(folder) = &self.runner.folder else { return Ok(()) };
        write(&folder.join(name), serde_json::to_string(value).map_err(|error| Error::input(name, error))?)
    }

    /// Counts work as done.
    pub fn advance(&self, work: u64) {
        let done = self.done.fetch_add(work, Ordering::Relaxed) + work;
        self.runner.progress.iter().for_each(|progress| progress(done, self.work.load(Ordering::Relaxed)));
    }

    /// Takes work that an earlier run did out of the total, so that the time left stays true.
    pub fn skip(&self, work: u64) {
        self.work.fetch_sub(work, Ordering::Relaxed);
    }
}

/// A name for a file, from its place in a list and its label.
pub(super) fn file_name(index: usize, label: &str) -> String {
    let words: Vec<&str> = label.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    format!("{:02}_{:.40}", index + 1, words.join("-").to_lowercase())
}
