//! `hjmkit completions`.

use clap::CommandFactory;
use hjmkit::Result;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(hjmkit completions bash)")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "hjmkit", &mut script);
    super::output::write(None, &String::from_utf8_lossy(&script))
}
