//! The command line: one file a command.

mod compare;
mod completions;
mod convert;
mod data;
mod derive;
mod filter;
mod fit;
mod forecast;
mod input;
mod interrupt;
mod model;
mod models;
mod monte_carlo;
mod nest;
mod output;
mod paths;
mod premia;
mod price;
mod progress;
mod regress;
mod report;
mod search;
mod show;
mod simulate;
mod study;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

/// Gaussian term structure models: derive, nest, estimate, forecast and price
#[derive(Parser)]
#[command(version, max_term_width = 120)]
#[command(
    after_help = "Example:\n  hjmkit fit yields.csv -o fit.json && hjmkit forecast fit.json yields.csv --horizon 12m"
)]
enum Cli {
    Derive(derive::Args),
    Nest(nest::Args),
    Models(models::Args),
    Data(data::Args),
    Fit(fit::Args),
    Show(show::Args),
    Filter(filter::Args),
    Forecast(forecast::Args),
    Premia(premia::Args),
    Regress(regress::Args),
    Price(price::Args),
    Simulate(simulate::Args),
    Report(report::Args),
    Compare(compare::Args),
    Convert(convert::Args),
    Study(study::Args),
    MonteCarlo(monte_carlo::Args),
    Completions(completions::Args),
}

fn run() -> hjmkit::Result<()> {
    let mut command = Cli::command();
    let matches = command.get_matches_mut();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.format(&mut command).exit());
    if let Some((name, matches)) = matches.subcommand()
        && let Some(command) = command.find_subcommand(name)
    {
        interrupt::clean_up_on_signals();
        paths::check(command, matches, if let Cli::Study(args) = &cli { args.inputs()? } else { Vec::new() })?;
    }
    match cli {
        Cli::Derive(args) => derive::run(args),
        Cli::Nest(args) => nest::run(args),
        Cli::Models(args) => models::run(args),
        Cli::Data(args) => data::run(args),
        Cli::Fit(args) => fit::run(args),
        Cli::Show(args) => show::run(args),
        Cli::Filter(args) => filter::run(args),
        Cli::Forecast(args) => forecast::run(args),
        Cli::Premia(args) => premia::run(args),
        Cli::Regress(args) => regress::run(args),
        Cli::Price(args) => price::run(args),
        Cli::Simulate(args) => simulate::run(args),
        Cli::Report(args) => report::run(args),
        Cli::Compare(args) => compare::run(args),
        Cli::Convert(args) => convert::run(args),
        Cli::Study(args) => study::run(args),
        Cli::MonteCarlo(args) => monte_carlo::run(args),
        Cli::Completions(args) => completions::run(args),
    }
}

pub fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::note(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}
