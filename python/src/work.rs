//! Running the library apart from the interpreter, and turning its errors into exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hjmkit::{Error, Monitor, Remark, Spelling};
use pyo3::prelude::*;

fn exception(kind: &str, error: &Error) -> PyErr {
    let options = Vec::from_iter(error.options().into_iter().map(|own| own.0));
    let parts = (kind, error.spelled(Spelling::Python), options, error.remedy(Spelling::Python));
    Python::attach(|py| {
        let built = py.import("hjmkit._errors").and_then(|module| module.call_method1("exception", parts));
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
    exception(kind, &error)
}

/// Does `work` on threads of its own, without the interpreter's lock. This thread shows its progress, answers Ctrl-C
/// and issues its warnings.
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
    let (told, remarks) = channel();
    let (monitor, mut warnings) = (monitor.on_remark(move |remark| drop(told.send(remark))), Vec::new());
    let pool = rayon::ThreadPoolBuilder::new().stack_size(16 << 20).build();
    let pool = pool.map_err(|error| raised(Error::Limit(format!("no thread can be started: {error}"))))?;
    let (sender, mut receiver) = channel();
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(monitor))))));
    let progress = py.import("hjmkit._progress")?.call_method0("Progress")?;
    let outcome = loop {
        let waited;
        (waited, receiver) = py.detach(move || (receiver.recv_timeout(Duration::from_millis(50)), receiver));
        for remark in remarks.try_iter() {
            match remark {
                Remark::Warning(own) => {
                    let (text, identity) = (own.explained(Spelling::Python), own.identity().map(String::from));
                    warnings.push((String::from(own.clone()), text, identity, own.bears_on_result()));
                }
                Remark::Notice(text) => drop(progress.call_method1("announce", (Spelling::Python.respell(&text),))?),
                _ => {}
            }
        }
        match waited {
            Ok(Ok(result)) => break result.map_err(raised),
            Err(RecvTimeoutError::Timeout) => {}
            _ => {
                break Err(exception(
                    "bug",
                    &Error::Impossible("this is a bug in hjmkit; please report it with the input.".into()),
                ));
            }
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
    py.import("hjmkit._errors")?.call_method1("issue", (warnings,))?;
    outcome
}
