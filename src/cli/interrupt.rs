//! Ctrl-C, a closed terminal, and a scheduler's request to stop.

/// Whether the program was started with `signal` ignored, as by `nohup` or in the background of a script. Without
/// `/proc`, a shell inherits that and is asked to signal itself.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    match status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok()) {
        Some(mask) => mask >> (signal - 1) & 1 == 1,
        None => std::process::Command::new("sh")
            .args(["-c", &format!("kill -{signal} $$")])
            .output()
            .is_ok_and(|own| own.status.success()),
    }
}

/// Has each signal that would end the program remove the temporary files of unfinished writes first.
#[cfg(unix)]
pub fn clean_up_on_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let (ready, installed) = std::sync::mpsc::channel::<()>();
    // The thread installs the handlers itself, so that the signals keep their usual effect if it cannot start.
    let _ = std::thread::Builder::new().stack_size(1 << 16).spawn(move || {
        let signals =
            signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&own| !is_ignored(own)));
        drop(ready);
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            hjmkit::report::abandon_writes(|| drop(signal_hook::low_level::emulate_default_handler(signal)));
        }
    });
    let _ = installed.recv();
}

#[cfg(not(unix))]
pub fn clean_up_on_signals() {}
