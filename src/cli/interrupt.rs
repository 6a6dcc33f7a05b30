//! Ctrl-C, and a scheduler's request to stop.

/// Has SIGINT and SIGTERM remove the temporary files of unfinished writes, and then end the program as they would have.
#[cfg(unix)]
pub fn clean_up_on_signals() {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let (ready, installed) = std::sync::mpsc::channel::<()>();
    // The thread installs the handlers itself, so that the signals keep their usual effect if it cannot start.
    let _ = std::thread::Builder::new().stack_size(1 << 16).spawn(move || {
        let signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]);
        drop(ready);
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            hjmkit::report::abandon_writes(|| drop(signal_hook::low_level::emulate_default_handler(signal)));
        }
    });
    let _ = installed.recv();
}

#[cfg(not(unix))]
pub fn clean_up_on_signals() {}
