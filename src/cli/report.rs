//! `hjmkit report`.

use std::path::{Path, PathBuf};

use hjmkit::report::Page;
use hjmkit::{Error, Result};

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
    /// How to write the result
    #[arg(long, value_enum, default_value = "html")]
    format: Format,
    #[command(flatten)]
    input: FitAndData,
}

pub fn save_charts(page: &Page, folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| {
        Error::Impossible(format!("{}: {error}. Choose another folder for --charts.", folder.display()))
    })?;
    page.charts()
        .iter()
        .try_for_each(|chart| hjmkit::write_atomically(folder.join(format!("{}.svg", chart.name())), chart.to_svg()?))
}

pub fn run(args: Args) -> Result<()> {
    let (fit, panel) = args.input.load()?;
    let page = fit.page(&panel)?;
    args.charts.iter().try_for_each(|folder| save_charts(&page, folder))?;
    let text = match args.format {
        Format::Html => page.to_html()?,
        Format::Json => output::json(&page)?,
    };
    output::write(args.output.as_deref(), &text)
}
