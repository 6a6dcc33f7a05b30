//! Following long work, and stopping it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use crate::error::{Error, Result, Warning};
use crate::parallel;

type Progress = Arc<dyn Fn(&str) + Send + Sync>;

/// What long work tells of its progress, and what it asks whether to stop. The default does neither.
#[derive(Clone, Default)]
pub struct Monitor {
    progress: Option<Progress>,
    is_cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    listener: Option<Arc<dyn Fn(Remark) + Send + Sync>>,
    stage: Option<Arc<Stage>>,
}

/// Some work in units of about equal time.
struct Stage {
    name: String,
    total: u64,
    /// Whether `total` is only a guess.
    is_open: bool,
    done: AtomicU64,
    started: Instant,
    /// The tenth of a second in which it last reported.
    reported: AtomicU64,
}

impl Stage {
    fn line(&self, done: u64) -> String {
        if self.is_open && 10 * done > 9 * self.total {
            return format!(
                "{}: longer than expected, perhaps {} more",
                self.name,
                duration(0.5 * self.started.elapsed().as_secs_f64())
            );
        }
        format!("{}: {}", self.name, estimate(done, self.total, self.started))
    }
}

/// The share that is done, and the time left at the pace since the work `started`.
pub(crate) fn estimate(done: u64, total: u64, started: Instant) -> String {
    let share = (done.max(1) as f64 / total.max(1) as f64).min(1.0);
    let left = duration(started.elapsed().as_secs_f64() * (1.0 / share - 1.0));
    format!("{:.0}% done, about {left} left", 100.0 * share)
}

pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..1.5 => "a second".into(),
        ..100.0 => format!("{seconds:.0} seconds"),
        ..7200.0 => format!("{:.0} minutes", seconds / 60.0),
        _ => format!("{:.0} hours", seconds / 3600.0),
    }
}

/// What a [`Request`](crate::request::Request) says on its way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Remark {
    /// How an input was read, or which model was chosen.
    Note(String),
    /// That the work will be long.
    Notice(String),
    /// A doubt.
    Warning(Warning),
    /// That the work is done, and its result follows.
    Done,
}

impl Monitor {
    /// Calls `progress` with a short line of text as the work goes on.
    pub fn on_progress(self, progress: impl Fn(&str) + Send + Sync + 'static) -> Monitor {
        Monitor { progress: Some(Arc::new(progress)), ..self }
    }

    /// Asks `is_cancelled` often, from any thread. Once it says yes, the work ends with [`Error::Cancelled`].
    pub fn cancel_when(self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Monitor {
        Monitor { is_cancelled: Some(Arc::new(is_cancelled)), ..self }
    }

    /// Calls `listener` with each remark of a request, as soon as it is made.
    pub fn on_remark(self, listener: impl Fn(Remark) + Send + Sync + 'static) -> Monitor {
        Monitor { listener: Some(Arc::new(listener)), ..self }
    }

    pub(crate) fn remark(&self, remark: Remark) {
        self.listener.iter().for_each(|listener| listener(remark.clone()));
    }

    /// Passes a line of progress on.
    pub fn report(&self, line: &str) {
        self.progress.iter().for_each(|progress| progress(line));
    }

    /// [`Error::Cancelled`] if the work is to stop.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled.as_ref().is_some_and(|asked| asked()) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// For the parts of a larger work, which stop with it and report nothing.
    pub(crate) fn silent(&self) -> Monitor {
        Monitor { progress: None, stage: None, ..self.clone() }
    }

    /// For work of `total` units, which [`advance`](Self::advance) counts.
    pub(crate) fn stage(&self, name: &str, total: u64) -> Monitor {
        self.staged(name, total, false)
    }

    /// For a search, whose work is only expected. One that is part of another counts towards that.
    pub(crate) fn search(&self, name: &str, expected: u64) -> Monitor {
        if self.stage.is_some() { self.clone() } else { self.staged(name, expected, true) }
    }

    fn staged(&self, name: &str, total: u64, is_open: bool) -> Monitor {
        let (done, reported) = Default::default();
        let stage = Stage { name: name.into(), total, is_open, done, started: Instant::now(), reported };
        Monitor { stage: self.progress.as_ref().map(|_| Arc::new(stage)), ..self.clone() }
    }

    /// Counts work as done, reports now and then, and checks whether to stop.
    pub(crate) fn advance(&self, units: u64) -> Result<()> {
        if let Some(stage) = &self.stage {
            let (before, now) =
                (stage.done.fetch_add(units, Relaxed), stage.started.elapsed().as_millis() as u64 / 100);
            if stage.reported.fetch_max(now, Relaxed) < now {
                self.report(&stage.line(before + units));
            }
        }
        self.check()
    }

    /// A stage of so many tasks, which run in parallel.
    pub(crate) fn map<T: Send>(
        &self,
        name: &str,
        count: usize,
        task: &(dyn Fn(usize) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let stage = self.stage(name, count as u64);
        let all = parallel::try_map(count, &|k| {
            let own = self.check().and_then(|()| task(k))?;
            stage.advance(1).map(|()| own)
        });
        self.check().and(all)
    }
}
