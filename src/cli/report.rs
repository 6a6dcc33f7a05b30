//! `hjmkit report`.

use std::path::{Path, PathBuf};

use hjmkit::report::Chart;
use hjmkit::{Error, Result};

use super::endings::format_by_ending;
use super::input::FitAndData;
use super::output;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The page
    Html,
    /// The points of its charts
    Json,
}

/// Write one HTML file with the equations, charts and estimates of a fit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit report fit.json yields.csv -o fit.html --charts charts")]
pub struct Args {
    /// Write the result to this file in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also save each chart as SVG in this folder
    #[arg(long, value_name = "FOLDER")]
    charts: Option<PathBuf>,
    /// How to write the result [default: by the ending of --output, else html]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    input: FitAndData,
}

pub fn save_charts(charts: &[Chart], folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| {
        Error::Impossible(format!("{}: {error}. Choose another folder for --charts.", folder.display()))
    })?;
    let file = |name: &str| folder.join(format!("{name}.svg"));
    output::all(charts.iter().map(|chart| hjmkit::write_atomically(file(chart.name()), chart.to_svg()?)))
}

/// Saves the page and its charts, each if it has a place.
pub fn save_page(page: &hjmkit::report::Page, file: Option<&Path>, folder: Option<&Path>) -> Result<()> {
    let charts = folder.iter().try_for_each(|folder| save_charts(page.charts(), folder));
    output::all([charts, file.iter().try_for_each(|file| output::save(Some(file), &page.to_html()?))])
}

pub fn run(args: Args) -> Result<()> {
    let (fit, panel) = args.input.load()?;
    let page = fit.page(&panel)?;
    output::warn(page.warnings());
    let charts = args.charts.iter().try_for_each(|folder| save_charts(page.charts(), folder));
    let text = match args.format.or_else(|| format_by_ending(args.output.as_deref())).unwrap_or(Format::Html) {
        Format::Html => page.to_html()?,
        Format::Json => output::json(&page)?,
    };
    output::all([charts, output::write(args.output.as_deref(), &text)])
}
