//! The command line: one file a command.

mod approximate;
mod calibrate;
mod compare;
mod completions;
mod convert;
mod data;
mod derive;
mod draws;
mod endings;
mod filter;
mod fit;
mod forecast;
mod input;
mod interrupt;
mod method;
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

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser};

/// Gaussian term structure models: derive, nest, estimate, forecast and price
#[derive(Parser)]
#[command(name = "hjmkit", version, max_term_width = 120)]
#[command(after_help = "Example:\n  hjmkit forecast yields.csv --horizon 12m")]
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
    Calibrate(calibrate::Args),
    Approximate(approximate::Args),
    Simulate(simulate::Args),
    Report(report::Args),
    Compare(compare::Args),
    Convert(convert::Args),
    Study(study::Args),
    MonteCarlo(monte_carlo::Args),
    Completions(completions::Args),
}

fn run(arguments: Vec<OsString>) -> hjmkit::Result<()> {
    let mut command = Cli::command();
    let matches = command.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit());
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
        Cli::Approximate(args) => approximate::run(args),
        Cli::Calibrate(args) => calibrate::run(args),
        Cli::Simulate(args) => simulate::run(args),
        Cli::Report(args) => report::run(args),
        Cli::Compare(args) => compare::run(args),
        Cli::Convert(args) => convert::run(args),
        Cli::Study(args) => study::run(args),
        Cli::MonteCarlo(args) => monte_carlo::run(args),
        Cli::Completions(args) => completions::run(args),
    }
}

/// Runs a command line, whose first word is the program, and returns its exit status.
pub fn main(arguments: Vec<OsString>) -> u8 {
    run(arguments).inspect_err(|error| output::note(format_args!("error: {error}"))).map_or(2, |()| 0)
}
