//! The command line: one file a command.

mod output;

use std::process::ExitCode;

use clap::Parser;

/// Gaussian term structure models: derive, nest, estimate, forecast and price
#[derive(Parser)]
#[command(version)]
struct Cli {}

pub fn main() -> ExitCode {
    Cli::parse();
    ExitCode::SUCCESS
}
