//! What a request says on standard error. Its progress is a spinner on a terminal, and a line now and then in a log.

use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, Once};
use std::time::{Duration, Instant};

use hjmkit::{Monitor, Remark, Spelling};
use indicatif::{ProgressBar, ProgressStyle};

/// Writes a line to standard error, where a closed pipe is of no concern.
pub fn note(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub struct Progress {
    bar: ProgressBar,
    spinning: Once,
    logged: Mutex<Instant>,
    /// Since that was last asked.
    has_reported: AtomicBool,
}

impl Progress {
    fn say(&self, line: &str) {
        if std::io::stderr().is_terminal() {
            self.spinning.call_once(|| self.bar.enable_steady_tick(Duration::from_millis(120)));
        }
        self.bar.set_message(line.to_string());
        let pause = Duration::from_secs(2).max(self.bar.elapsed() / 10);
        if let Some(mut logged) =
            self.logged.lock().ok().filter(|logged| self.bar.is_hidden() && logged.elapsed() > pause)
        {
            *logged = Instant::now();
            note(format_args!("progress: {line}"));
        }
    }

    fn hear(&self, remark: Remark) {
        let line = match remark {
            Remark::Note(line) => line,
            Remark::Notice(line) => format!("note: {}", Spelling::Command.respell(&line)),
            Remark::Warning(warning) => format!("warning: {}", warning.explained(Spelling::Command)),
            _ => return self.end(),
        };
        if self.spinning.is_completed() { self.bar.suspend(|| note(line)) } else { note(line) }
    }

    fn end(&self) {
        self.bar.finish_and_clear();
    }

    /// Runs `work`, and then takes the spinner off the screen.
    pub fn during<T>(work: impl FnOnce(&Monitor) -> T) -> T {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = ProgressBar::new_spinner().with_style(style);
        let progress = Arc::new(Progress {
            bar,
            spinning: Once::new(),
            logged: Mutex::new(Instant::now()),
            has_reported: false.into(),
        });
        let (told, heard) = (progress.clone(), progress.clone());
        let (working, ended) = std::sync::mpsc::channel::<()>();
        let watched = progress.clone();
        // Work that reports nothing, or not for a while, still shows that it goes on.
        let _ = std::thread::Builder::new().stack_size(1 << 18).spawn(move || {
            while ended.recv_timeout(Duration::from_millis(2100)) == Err(RecvTimeoutError::Timeout)
                && !watched.bar.is_finished()
            {
                if !watched.has_reported.swap(false, Ordering::Relaxed) {
                    watched.say("working");
                }
            }
        });
        let result = work(
            &Monitor::default()
                .on_progress(move |line| {
                    told.has_reported.store(true, Ordering::Relaxed);
                    told.say(line);
                })
                .on_remark(move |own| heard.hear(own)),
        );
        drop(working);
        progress.end();
        result
    }
}
