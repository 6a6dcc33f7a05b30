//! Following long work, and stopping it.

use std::sync::Arc;

use crate::error::{Error, Result, Warning};

type Progress = Arc<dyn Fn(&str) + Send + Sync>;

/// What long work tells of its progress, and what it asks whether to stop. The default does neither.
#[derive(Clone, Default)]
pub struct Monitor {
    progress: Option<Progress>,
    is_cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    listener: Option<Arc<dyn Fn(Remark) + Send + Sync>>,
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
        Monitor { progress: None, ..self.clone() }
    }
}
