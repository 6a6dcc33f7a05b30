//! The command line: one file a command.

mod data;
mod derive;
mod model;
mod models;
mod nest;
mod output;

use std::process::ExitCode;

use clap::Parser;

/// Gaussian term structure models: derive, nest, estimate, forecast and price
#[derive(Parser)]
#[command(version)]
enum Cli {
    /// Show how yield files are read, or write the clean panel
    Data(data::Args),
    Derive(derive::Args),
    Nest(nest::Args),
    Models(models::Args),
}

pub fn main() -> ExitCode {
    let outcome = match Cli::parse() {
        Cli::Data(args) => data::run(args),
        Cli::Derive(args) => derive::run(args),
        Cli::Nest(args) => nest::run(args),
        Cli::Models(args) => models::run(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::note(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}
