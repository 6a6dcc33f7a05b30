//! The command line: one file a command.

mod data;
mod model;
mod output;

use std::process::ExitCode;

use clap::Parser;

/// Gaussian term structure models: derive, nest, estimate, forecast and price
#[derive(Parser)]
#[command(version)]
enum Cli {
    /// Show how yield files are read, or write the clean panel
    Data(data::Args),
}

pub fn main() -> ExitCode {
    let Cli::Data(args) = Cli::parse();
    match data::run(args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::note(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}
