//! What a command line reads and writes, checked in one place before any command starts.
//!
//! Every argument that is a path is an input, unless it is one of the outputs named here. So a new flag is protected
//! without a change to this file.

use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, Command, ValueEnum};
use hjmkit::model::Family;
use hjmkit::realization::Catalogue;
use hjmkit::report::OutputCheck;
use hjmkit::{Error, Result};

use super::endings::{ENDINGS, promised};
use super::output;

/// Refuses an ending that promises none of `formats`. All of them are text, so `.txt` suits any.
fn check_ending(flag: &str, file: &Path, formats: &[&str]) -> Result<()> {
    if promised(file).is_none_or(|format| format == "text" || formats.contains(&format)) {
        return Ok(());
    }
    let usual = ENDINGS.iter().filter(|row| formats.contains(&row.0)).filter_map(|row| row.1.split(' ').next());
    Err(Error::Impossible(format!(
        "{}: {flag} does not write the format of this ending. End the name with .{}.",
        file.display(),
        usual.collect::<Vec<_>>().join(" or .")
    )))
}

fn check_output_ending(command: &Command, matches: &ArgMatches, file: &Path) -> Result<()> {
    let chosen = matches.try_get_raw("format").ok().flatten().and_then(|mut values| values.next());
    let chosen = chosen.filter(|_| matches.value_source("format") == Some(ValueSource::CommandLine));
    let format_flag = command.get_arguments().find(|argument| argument.get_id() == "format");
    let offered = format_flag.map_or(Vec::new(), clap::Arg::get_possible_values);
    let formats = match (command.get_name(), chosen) {
        // Their --format is that of the summary.
        ("fit" | "convert" | "calibrate", _) => vec!["json"],
        ("approximate", _) => vec!["toml"],
        (_, Some(chosen)) => {
            let name = offered.iter().find(|value| value.matches(&chosen.to_string_lossy(), true));
            let name = name.map_or("", |value| value.get_name());
            if promised(file).is_some_and(|format| ![name, "text", "toml"].contains(&format)) {
                let file = file.display();
                output::note(format_args!("warning: {file} gets {name}, as --format says, despite its ending."));
            }
            return Ok(());
        }
        ("models", _) if matches.contains_id("name") && !matches.get_flag("graph") => vec!["toml", "json"],
        ("simulate", _) => vec!["text", "csv", "json"],
        _ => offered.iter().map(|value| value.get_name()).collect(),
    };
    check_ending(&format!("{} --output", command.get_name()), file, &formats)
}

/// A model of a known name is not read from a file of that name.
fn is_known_model(name: &Path) -> bool {
    let is_listed = |name: &str| Catalogue::list().is_ok_and(|catalogue| catalogue.entry(name).is_ok());
    name.extension().is_none()
        && name.is_file()
        && name.to_str().is_some_and(|name| Family::from_str(name, true).is_ok() || is_listed(name))
}

/// Checks the paths of one command. `indirect` are the inputs that only its other inputs name.
pub fn check(command: &Command, matches: &ArgMatches, indirect: Vec<PathBuf>) -> Result<()> {
    let mut check = indirect.into_iter().fold(OutputCheck::default(), OutputCheck::input);
    let mut endings = Ok(());
    for id in command.get_arguments().map(|argument| argument.get_id().as_str()) {
        for path in matches.try_get_many::<PathBuf>(id).ok().flatten().into_iter().flatten() {
            let flag = format!("--{id}");
            check = match id {
                "output" => {
                    endings = endings.and(check_output_ending(command, matches, path));
                    check.output(&flag, path)
                }
                "report" => {
                    endings = endings.and(check_ending(&flag, path, &["html"]));
                    check.output(&flag, path)
                }
                "save-draws" => {
                    endings = endings.and(check_ending(&flag, path, &["json"]));
                    check.output(&flag, path)
                }
                "charts" => check.charts(&flag, path),
                "dir" | "merge" => check.study_folder(&flag, path, id == "dir"),
                "model" | "name" | "outer" if is_known_model(path) => check,
                _ => check.input(path),
            };
        }
    }
    check.run().and(endings)
}
