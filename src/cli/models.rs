//! `hjmkit models`.

use std::path::PathBuf;

use hjmkit::realization::{Catalogue, Model};
use hjmkit::{Error, Result};

use super::endings::format_by_ending;
use super::output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Csv,
    Latex,
    Svg,
    Dot,
}

impl Format {
    fn of_tables(self) -> Result<output::Format> {
        match self {
            Format::Text => Ok(output::Format::Text),
            Format::Json => Ok(output::Format::Json),
            Format::Csv => Ok(output::Format::Csv),
            Format::Latex => Ok(output::Format::Latex),
            Format::Svg | Format::Dot => {
                Err(Error::Impossible("svg and dot are formats of the graph. Add --graph.".into()))
            }
        }
    }
}

/// List the known models, show one's file, draw who nests whom, or verify Table 1 of Li, Ye and Yu
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hjmkit models
  hjmkit models nelson-siegel -o my_model.toml
  hjmkit models --graph my_model.toml -o nesting.svg
  hjmkit models --verify")]
pub struct Args {
    /// Show this model's file. With --graph, the files of your own models
    #[arg(value_name = "NAME")]
    name: Vec<PathBuf>,
    /// Prove that each model of Table 1 is a form of its HJM volatility
    #[arg(long, conflicts_with_all = ["name", "graph"])]
    verify: bool,
    /// Draw who nests whom
    #[arg(long)]
    graph: bool,
    /// How to write the result [default: by the ending of --output, else text, or dot for a graph]
    #[arg(long, value_enum, help_heading = "Output")]
    format: Option<Format>,
    /// Write the result to this file in place of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
}

fn graph(files: &[PathBuf], format: Format) -> Result<String> {
    let graph = Catalogue::graph(&files.iter().map(Model::open).collect::<Result<Vec<_>>>()?)?;
    for edge in graph.edges.iter().filter(|edge| edge.verdict == hjmkit::realization::Verdict::Undecided) {
        output::note(format_args!("warning: whether {} is nested in {} is undecided.", edge.inner, edge.outer));
    }
    match format {
        Format::Svg => Ok(graph.to_svg()),
        Format::Dot => Ok(graph.to_dot()),
        other => other.of_tables()?.render(&graph),
    }
}

pub fn run(args: Args) -> Result<()> {
    let file = args.output.as_deref();
    let format = args.format.or_else(|| format_by_ending(file));
    if args.graph {
        return output::write(file, &graph(&args.name, format.unwrap_or(Format::Dot))?);
    }
    if args.name.len() > 1 {
        return Err(Error::Impossible("one model's file is shown at a time. Name one, or add --graph.".into()));
    }
    let format = format.unwrap_or(Format::Text).of_tables()?;
    let catalogue = if args.verify { Catalogue::verified()? } else { Catalogue::list()? };
    if let Some(name) = args.name.first() {
        let entry = catalogue.entry(&name.to_string_lossy())?;
        let text = match format {
            output::Format::Text => entry.file.clone(),
            output::Format::Json => output::json(entry)?,
            _ => return Err(Error::Impossible("a model's file is no table. Choose --format text or json.".into())),
        };
        return output::write(file, &text);
    }
    output::write(file, &format.render(&catalogue)?)?;
    match catalogue.models.iter().find(|model| model.verification.as_ref().is_some_and(|check| !check.holds())) {
        Some(model) => Err(Error::Impossible(format!(
            "{} failed its verification. This is a bug in hjmkit; please report it.",
            model.name
        ))),
        None => Ok(()),
    }
}
