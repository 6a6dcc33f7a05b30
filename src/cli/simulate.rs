//! `hjmkit simulate`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use hjmkit::analysis::{Measure, Scenario, SimulatedDate, Simulation};
use hjmkit::calibrate::Calibration;
use hjmkit::data::{Frequency, Tenor};
use hjmkit::estimate::Fit;
use hjmkit::{Error, Result};

use super::input::{PanelArgs, years};
use super::output::{self, Format, OutputArgs};

/// Draw exact paths of states and yields
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hjmkit simulate fit.json yields.csv --paths 1000 --steps 120 --measure q -o paths.csv"
)]
pub struct Args {
    /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`
    fit: PathBuf,
    /// Yield files, whose last date is the start [default: a draw from the stationary distribution]
    data: Vec<PathBuf>,
    /// The number of paths
    #[arg(long, value_name = "N", default_value_t = 1)]
    paths: usize,
    /// The number of time steps of each
    #[arg(long, value_name = "N", default_value_t = 120)]
    steps: usize,
    /// The time step [default: that of the fit]
    #[arg(long, value_enum)]
    time_step: Option<Frequency>,
    /// The probabilities [default: p for a fit, and q for a calibration]
    #[arg(long, value_enum)]
    measure: Option<Measure>,
    /// Add measurement errors to the yields
    #[arg(long)]
    noise: bool,
    /// The maturities to draw [default: those of the fit]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = years)]
    at: Vec<f64>,
    /// The seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    panel: PanelArgs,
    #[command(flatten)]
    output: OutputArgs,
}

fn write_row(out: &mut dyn Write, cells: impl Iterator<Item = String>, format: Format) -> std::io::Result<()> {
    let cells: Vec<String> =
        cells.map(|cell| if format == Format::Csv { cell } else { format!("{cell:>10}") }).collect();
    writeln!(out, "{}", cells.join(if format == Format::Csv { "," } else { " " }))
}

/// Writes each date as it is drawn. Yields are in percent, but in JSON.
fn stream(out: &mut dyn Write, simulation: Simulation, format: Format) -> std::io::Result<()> {
    let (mut out, maturities) = (BufWriter::new(out), simulation.maturities.clone());
    let warnings = serde_json::to_string(&simulation.warnings)?;
    let number = |value: f64| if format == Format::Csv { value.to_string() } else { format!("{value:.5}") };
    for (k, drawn) in simulation.enumerate() {
        let drawn = drawn.map_err(std::io::Error::other)?;
        let SimulatedDate { path, step, date, state, yields, discount, .. } = &drawn;
        if format == Format::Json {
            let before = if k == 0 {
                format!("{{\"maturities\": {maturities:?}, \"warnings\": {warnings}, \"draws\": [")
            } else {
                ",".into()
            };
            write!(out, "{before}\n{}", serde_json::to_string(&drawn)?)?;
            continue;
        }
        if k == 0 {
            let tenors = maturities.iter().map(|&years| Tenor::from_years(years).to_string());
            let rest = (1..=state.len()).map(|i| format!("state{i}")).chain(discount.map(|_| "deflator".into()));
            write_row(
                &mut out,
                ["date", "path", "step"].map(String::from).into_iter().chain(tenors).chain(rest),
                format,
            )?;
        }
        let labels = [date.map_or(String::new(), |date| date.to_string()), path.to_string(), step.to_string()];
        let values = yields.iter().map(|rate| 100.0 * rate).chain(state.iter().chain(discount).copied());
        write_row(&mut out, labels.into_iter().chain(values.map(number)), format)?;
    }
    if format == Format::Json {
        writeln!(out, "\n]}}")?;
    }
    out.flush()
}

pub fn run(args: Args) -> Result<()> {
    let (mut scenario, format) = (Scenario::default(), args.output.format());
    if format == Format::Latex {
        return Err(Error::Impossible("paths are written as text, csv or json. Change --format.".into()));
    }
    (scenario.paths, scenario.steps, scenario.frequency) = (args.paths, args.steps, args.time_step);
    (scenario.errors, scenario.maturities, scenario.seed) = (args.noise, args.at, args.seed);
    let simulation = if Calibration::is_file(&args.fit) {
        if !args.data.is_empty() {
            return Err(Error::Impossible(
                "the paths of a calibration start from its own curve. Leave out the data.".into(),
            ));
        }
        scenario.measure = args.measure.unwrap_or(Measure::Q);
        Calibration::load(&args.fit)?.simulate(&scenario)?
    } else {
        let fit = Fit::load(&args.fit)?;
        scenario.measure = args.measure.unwrap_or(Measure::P);
        fit.simulate(
            &scenario,
            (!args.data.is_empty()).then(|| args.panel.load(&args.data, &fit)).transpose()?.as_ref(),
        )?
    };
    output::warn(&simulation.warnings);
    match output::file_of(args.output.output.as_deref()) {
        Some(file) => hjmkit::stream_atomically(file, |out| stream(out, simulation, format)),
        None => output::finish_stdout(stream(&mut std::io::stdout().lock(), simulation, format)),
    }
}
