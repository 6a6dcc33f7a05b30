//! Running the library apart from the interpreter, and turning its errors into exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hjmkit::{Error, Monitor, Warning};
use pyo3::prelude::*;
use serde::de::DeserializeOwned;

/// Marks an option in a message, for Python to spell as a keyword.
fn marked(name: &str) -> String {
    format!("\u{1}{name}\u{1}")
}

fn exception(kind: &str, message: String) -> PyErr {
    Python::attach(|py| {
        let built = py.import("hjmkit._errors").and_then(|module| module.call_method1("exception", (kind, message)));
        built.map_or_else(|error| error, PyErr::from_value)
    })
}

pub fn raised(error: Error) -> PyErr {
    let kind = match &error {
        Error::Io { source, .. } if source.kind() == std::io::ErrorKind::NotFound => "missing",
        Error::Io { .. } => "file",
        Error::Limit(_) => "limit",
        Error::Numerical(_) => "numerical",
        _ => "input",
    };
    exception(kind, error.message_with(&marked))
}

/// The kind and the message of a warning in JSON.
#[pyfunction]
pub fn warning(text: String) -> (String, String) {
    let kind = text.split_once(':').map_or("other", |parts| parts.0).to_string();
    (kind, Warning::from(text).message_with(&marked))
}

/// Options from JSON. An error names the keyword.
pub fn options<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    let tree: serde_json::Value = serde_json::from_str(json).map_err(|error| exception("input", error.to_string()))?;
    serde_path_to_error::deserialize(tree).map_err(|error| {
        let mut keys = error.path().iter().filter(|part| matches!(part, serde_path_to_error::Segment::Map { .. }));
        let place = keys.next_back().map_or(String::new(), |key| format!("{}: ", marked(&key.to_string())));
        exception("input", format!("{place}{}", error.inner()))
    })
}

/// Does `work` on threads of its own, without the interpreter's lock. This thread shows its progress and answers Ctrl-C.
///
/// Each call has its own pool, since the threads of a lasting one would be missing after a fork.
pub fn detached<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Monitor) -> hjmkit::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (stop, line) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(None)));
    let (asked, latest) = (stop.clone(), line.clone());
    let monitor = Monitor::default().cancel_when(move || asked.load(Ordering::Relaxed)).on_progress(move |text| {
        latest.lock().into_iter().for_each(|mut latest| *latest = Some(text.to_string()));
    });
    let pool = rayon::ThreadPoolBuilder::new().stack_size(16 << 20).build();
    let pool = pool.map_err(|error| exception("limit", format!("no thread can be started: {error}")))?;
    let (sender, mut receiver) = channel();
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(monitor))))));
    let progress = py.import("hjmkit._progress")?.call_method0("Progress")?;
    let outcome = loop {
        let waited;
        (waited, receiver) = py.detach(move || (receiver.recv_timeout(Duration::from_millis(50)), receiver));
        match waited {
            Ok(Ok(result)) => break result.map_err(raised),
            Err(RecvTimeoutError::Timeout) => {}
            _ => break Err(exception("bug", "this is a bug in hjmkit; please report it with the input.".into())),
        }
        let text = line.lock().ok().and_then(|mut latest| latest.take());
        if let Err(interrupt) = py.check_signals().and_then(|()| progress.call_method1("show", (text,))) {
            // Work that never asks, such as a derivation, runs on unseen to the end of its budget.
            stop.store(true, Ordering::Relaxed);
            py.detach(move || drop(receiver.recv_timeout(Duration::from_millis(500))));
            break Err(interrupt);
        }
    };
    progress.call_method0("close")?;
    outcome
}
