//! `hjmkit derive`.

use std::path::PathBuf;

use clap::ValueEnum;
use hjmkit::compile::Language;
use hjmkit::realization::Form;
use hjmkit::report::Report;
use hjmkit::{Error, Result};

use super::endings::format_by_ending;
use super::model::ModelArgs;
use super::output;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    #[value(alias = "tex")]
    Latex,
    Json,
    #[value(alias = "py")]
    Python,
    #[value(aliases = ["m", "octave"])]
    Matlab,
    R,
    #[value(alias = "jl")]
    Julia,
    #[value(alias = "rs")]
    Rust,
}

/// Derive a model's realization, Laplace transform and bond prices exactly, or export them as code
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hjmkit derive --blocks 2,1 --factors 2 --form companion
  hjmkit derive --volatility \"(a + b*x)*exp(-k*x)\" --form history -o hump.py
  hjmkit derive cvar2 --form cvar --set k1=0.1,k2=0.5,k3=1,k4=2,Omega1=0.01,Omega2=0.005,Omega3=0.02
  hjmkit derive --discrete --factors 3")]
pub struct Args {
    /// A name from `hjmkit models`, a TOML file, or a file from `hjmkit calibrate -o`
    #[arg(value_name = "MODEL")]
    name: Option<PathBuf>,
    /// base, jordan, quasi-jordan, lower-triangular, companion, autoregressive, direct-integration,
    /// regression-extrapolation, history, history:A1,A2, cvar, bidiagonal, or a matrix M such as "[[1, 0], [1, 1]]"
    /// [default: own, the state in which the model is written]
    #[arg(long)]
    form: Option<String>,
    /// Derive the discrete-time companion form: with free coefficients from --factors, from Jordan --blocks, or from
    /// a state space whose a is the transition over one period
    #[arg(long, conflicts_with = "volatility")]
    discrete: bool,
    #[command(flatten)]
    model: ModelArgs,
    /// How to write the result [default: by the ending of --output, else text]
    #[arg(long, value_enum, ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
    /// Write the result to this file in place of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let format = args.format.or_else(|| format_by_ending(args.output.as_deref())).unwrap_or(Format::Text);
    let form = args
        .form
        .as_deref()
        .map(str::parse::<Form>)
        .transpose()
        .map_err(|e| Error::Impossible(format!("--form: {e}")))?;
    let text = match args.discrete {
        true => discrete(&args, form, format)?,
        false => continuous(&args, &form.unwrap_or_default(), format)?,
    };
    output::write(args.output.as_deref(), &text)
}

fn continuous(args: &Args, form: &Form, format: Format) -> Result<String> {
    let derivation = args.model.options(args.name.as_deref()).fixed_model()?.derive(form)?;
    Ok(match format {
        Format::Text => derivation.document().to_string(),
        Format::Latex => derivation.to_latex(),
        Format::Json => output::json(&derivation)?,
        Format::Python => derivation.export(Language::Python),
        Format::Matlab => derivation.export(Language::Matlab),
        Format::R => derivation.export(Language::R),
        Format::Julia => derivation.export(Language::Julia),
        Format::Rust => derivation.export(Language::Rust),
    })
}

fn discrete(args: &Args, form: Option<Form>, format: Format) -> Result<String> {
    let companion = args.model.options(args.name.as_deref()).discrete_companion(form.as_ref())?;
    match format {
        Format::Text => Ok(companion.document().to_string()),
        Format::Latex => Ok(companion.to_latex()),
        Format::Json => output::json(&companion),
        _ => Err(Error::Impossible(
            "the discrete form is not exported as code. Choose --format text, latex or json.".into(),
        )),
    }
}
