//! Progress on standard error: a bar on a terminal, and a line now and then in a log.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use hjmkit::Monitor;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

#[derive(Clone)]
pub struct Progress {
    bar: ProgressBar,
    started: Instant,
    logged: Arc<Mutex<Instant>>,
}

impl Progress {
    fn new() -> Progress {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = ProgressBar::new_spinner().with_style(style);
        if std::io::stderr().is_terminal() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Progress { bar, started: Instant::now(), logged: Arc::new(Mutex::new(Instant::now())) }
    }

    pub fn say(&self, line: &str) {
        self.bar.set_message(line.to_string());
        let pause = Duration::from_secs(2).max(self.started.elapsed() / 10);
        if let Some(mut logged) =
            self.logged.lock().ok().filter(|logged| self.bar.is_hidden() && logged.elapsed() > pause)
        {
            *logged = Instant::now();
            super::output::note(format_args!("progress: {line}"));
        }
    }

    /// The share that is done, and the time left at the pace so far.
    pub fn count(&self, done: u64, total: u64) {
        let share = (done.max(1) as f64 / total.max(1) as f64).min(1.0);
        let left = HumanDuration(self.started.elapsed().mul_f64(1.0 / share - 1.0));
        self.say(&format!("{:.0}% done, about {left} left", 100.0 * share));
    }

    /// Runs `work`, and then takes the bar off the screen.
    pub fn during<T>(work: impl FnOnce(Progress) -> T) -> T {
        let progress = Progress::new();
        let result = work(progress.clone());
        progress.bar.finish_and_clear();
        result
    }

    /// The same for work that reports to a monitor.
    pub fn monitoring<T>(work: impl FnOnce(Monitor) -> T) -> T {
        Progress::during(|progress| work(Monitor::default().on_progress(move |line| progress.say(line))))
    }
}
