//! The options of each request as flags.

use std::ffi::{OsStr, OsString};

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command};
use hjmkit::request::{Arity, OptionInfo, Request, Value};

/// Passes any value on for the request to judge, and lists the usual ones in the help and the completions.
#[derive(Clone)]
struct Choices(Vec<(String, String)>);

impl TypedValueParser for Choices {
    type Value = OsString;

    fn parse_ref(&self, _: &Command, _: Option<&Arg>, value: &OsStr) -> Result<OsString, clap::Error> {
        Ok(value.into())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let all = self.0.iter().map(|(name, help)| PossibleValue::new(name).help(help));
        (!self.0.is_empty()).then(|| Box::new(all) as _)
    }
}

fn flag(info: OptionInfo) -> Arg {
    let flag = Arg::new(&info.name).help(info.help).help_heading(info.heading).required(info.is_required);
    let flag = if info.is_positional { flag } else { flag.long(&info.name).aliases(info.alias) };
    let flag = flag.short((info.name == "output").then_some('o')).value_name(info.value_name);
    let flag = flag.value_parser(Choices(info.choices)).allow_hyphen_values(info.is_signed);
    let hint = matches!(info.value_name, "FILE" | "FOLDER" | "FIT" | "DATA").then_some(clap::ValueHint::AnyPath);
    match info.arity {
        Arity::Switch => flag.num_args(0).value_name(None).default_missing_value("true"),
        Arity::Toggle => flag.num_args(0..=1).require_equals(true).default_missing_value("true"),
        Arity::Many if info.is_positional || info.name == "merge" => {
            flag.action(ArgAction::Append).num_args(1..).value_hint(hint)
        }
        Arity::Many => flag.action(ArgAction::Append).value_hint(hint),
        _ => flag.value_hint(hint),
    }
}

fn command(name: &'static str, about: &'static str) -> Command {
    let examples = include_str!("examples.txt")
        .lines()
        .filter(|line| line.split([' ', '(']).skip_while(|&own| own != "hjmkit").nth(1) == Some(name));
    let examples = Vec::from_iter(examples.map(|line| format!("\n  {line}")));
    let command = Command::new(name).about(about).after_help(format!(
        "Example{}:{}",
        if examples.len() > 1 { "s" } else { "" },
        examples.concat()
    ));
    match name {
        "forecast" => command.override_usage("hjmkit forecast [OPTIONS] [FIT] <DATA>..."),
        "changes" => {
            command.override_usage("hjmkit changes [OPTIONS] <FIT>... <DATA>... (--between <LIST> | --events <FILE>)")
        }
        "brief" => command.override_usage("hjmkit brief [OPTIONS] [FIT]... <DATA>..."),
        "calibrate" => command.override_usage("hjmkit calibrate [OPTIONS] <QUOTES>... --curve <FILE> [MODEL]"),
        _ => command,
    }
}

/// The options that are flags. One without help is for programs alone.
fn options(request: &Request) -> impl Iterator<Item = OptionInfo> + use<> {
    request.options().into_iter().filter(|info| !info.help.is_empty())
}

pub fn program() -> Command {
    let of_request = |&(name, about)| command(name, about).args(Request::new(name).iter().flat_map(options).map(flag));
    let shell =
        Arg::new("shell").help("The shell").required(true).value_parser(clap::value_parser!(clap_complete::Shell));
    Command::new("hjmkit")
        .about("Gaussian term structure models: derive, nest, estimate, forecast and price")
        .version(env!("CARGO_PKG_VERSION"))
        .max_term_width(120)
        .after_help("Example:\n  hjmkit forecast yields.csv --horizon 12m")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands(Request::COMMANDS.iter().map(of_request))
        .subcommand(command("completions", "Print a script that completes commands and flags in a shell").arg(shell))
}

pub fn request(name: &str, matches: &ArgMatches) -> hjmkit::Result<Request> {
    let mut request = Request::new(name)?;
    for OptionInfo { name, .. } in options(&request) {
        if let Some(values) = matches.get_many::<OsString>(&name) {
            request.set(&name, values.cloned().map(Value::Text).collect())?;
        }
    }
    Ok(request)
}
