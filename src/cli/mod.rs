//! The command line. It fills in a request, and shows what the request says on its way.

mod flags;
mod interrupt;
mod progress;

use std::ffi::OsString;
use std::io::Write;

use hjmkit::{Error, Spelling};

use self::progress::{Progress, note};

/// What went wrong, if anything.
fn run(arguments: Vec<OsString>) -> hjmkit::Result<Vec<Error>> {
    let mut program = flags::program();
    let matches = program.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit());
    let Some((name, matches)) = matches.subcommand() else { return Ok(Vec::new()) };
    if let Ok(Some(&shell)) = matches.try_get_one::<clap_complete::Shell>("shell") {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut flags::program(), "hjmkit", &mut script);
        return match std::io::stdout().write_all(&script) {
            Err(e) if e.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(Error::Impossible(format!("the output is cut short: {e}")))
            }
            _ => Ok(Vec::new()),
        };
    }
    interrupt::clean_up_on_signals();
    let outcome = Progress::during(|monitor| flags::request(name, matches)?.print(monitor))?;
    Ok(outcome.shortfalls.into_iter().chain(outcome.failures).collect())
}

/// Runs a command line, whose first word is the program, and returns its exit status.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let errors = run(arguments).unwrap_or_else(|error| vec![error]);
    errors.iter().for_each(|error| note(format_args!("error: {}", error.spelled(Spelling::Command))));
    if errors.is_empty() { 0 } else { 2 }
}
