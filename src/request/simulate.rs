//! `hjmkit simulate`.

use std::io::{BufWriter, Write};

use super::kinds::*;
use super::reading::needed;
use super::run::{Run, Work, printed};
use super::{Answer, DataOptions, Format, Input, Output, Paths};
use crate::analysis::{Measure, Scenario, SimulatedDate};
use crate::data::{Frequency, Tenor};
use crate::error::{Error, Result, refuse};
use crate::report::is_standard_output;
use crate::stream_atomically;

/// The most numbers that an outcome is given.
const MOST_CELLS: usize = 50_000_000;

options! {
    /// Draw exact paths of states and yields
    struct SimulateRequest {
        /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`
        fit: Option<Input> = input("FIT").positional().required(),
        /// Yield files, whose last date is the start [default: a draw from the stationary distribution]
        data: Vec<Input> = input("DATA").positional(),
        /// The number of paths [default: 1]
        paths: Option<usize> = count(),
        /// The number of time steps of each [default: 120]
        steps: Option<usize> = count(),
        /// The time step [default: that of the fit]
        time_step: Option<Frequency> = choice("FREQUENCY"),
        /// The probabilities [default: p for a fit, and q for a calibration]
        measure: Option<Measure> = choice("MEASURE"),
        /// Add measurement errors to the yields
        noise: bool = switch(),
        /// The maturities to draw [default: those of the fit]
        at: Vec<f64> = time().list(),
        /// The seed [default: 0]
        seed: Option<u64> = count(),
        options: DataOptions = Group,
        output: Output = Group,
    }
}

fn write_row(out: &mut dyn Write, cells: impl Iterator<Item = String>, format: Format) -> std::io::Result<()> {
    let cells: Vec<String> =
        cells.map(|cell| if format == Format::Csv { cell } else { format!("{cell:>10}") }).collect();
    writeln!(out, "{}", cells.join(if format == Format::Csv { "," } else { " " }))
}

/// Writes each date as it is drawn. Yields are in percent, but in JSON.
fn stream(
    out: &mut dyn Write,
    of: &Paths,
    all: impl Iterator<Item = Result<SimulatedDate>>,
    format: Format,
) -> std::io::Result<()> {
    let (mut out, maturities, warnings) = (BufWriter::new(out), &of.maturities, serde_json::to_string(&of.warnings)?);
    let number = |value: f64| if format == Format::Csv { value.to_string() } else { format!("{value:.5}") };
    for (k, drawn) in all.enumerate() {
        let drawn = drawn.map_err(|error| std::io::Error::other(error.text()))?;
        let SimulatedDate { path, step, date, state, yields, discount } = &drawn;
        if format == Format::Json {
            let opening = format!("{{\"maturities\": {maturities:?}, \"warnings\": {warnings}, \"draws\": [");
            write!(out, "{}\n{}", if k == 0 { &opening } else { "," }, serde_json::to_string(&drawn)?)?;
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

impl Work for SimulateRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let (source, usual) = (needed(&self.fit)?.opened()?, Scenario::default());
        let (steps, paths) = (self.steps.unwrap_or(usual.steps), self.paths.unwrap_or(usual.paths));
        let measure = self.measure.unwrap_or(if let Input::Fit(_) = source { Measure::P } else { Measure::Q });
        let (maturities, seed) = (self.at.clone(), self.seed.unwrap_or(0));
        let scenario =
            Scenario { steps, paths, frequency: self.time_step, measure, errors: self.noise, maturities, seed };
        if self.data.is_empty() {
            run.idle_group(DataOptions::default(), "no yields are read");
        }
        let simulation = match source {
            Input::Fit(fit) if self.data.is_empty() => fit.simulate(&scenario, None)?,
            Input::Fit(fit) => fit.simulate(&scenario, Some(&self.options.for_fit(run, &self.data, &fit)?))?,
            _ if self.data.is_empty() => source.calibration()?.simulate(&scenario)?,
            _ => refuse!("the paths of a calibration start from its own curve. Leave out the data."),
        };
        let mut kept = Paths {
            maturities: simulation.maturities.clone(),
            warnings: simulation.warnings.clone(),
            draws: Vec::new(),
        };
        run.warn(kept.warnings.clone());
        let fits = paths.saturating_mul(steps).saturating_mul(kept.maturities.len() + 6) <= MOST_CELLS;
        let (monitor, format) = (run.monitor.clone(), run.format.unwrap_or(Format::Text));
        let mut rest = simulation.map(|date| monitor.check().and(date));
        if !run.prints && fits {
            kept.draws = rest.by_ref().collect::<Result<_>>()?;
        }
        let all = kept.draws.iter().cloned().map(Ok).chain(rest);
        let written = match self.output.file.as_ref().filter(|file| !is_standard_output(file)) {
            Some(file) => stream_atomically(file, |out| stream(out, &kept, all, format)),
            None if run.prints || self.output.file.is_some() => {
                printed(stream(&mut std::io::stdout().lock(), &kept, all, format))
            }
            None if fits => Ok(()),
            None => {
                let problem = "so many draws would not fit in memory. Lower --paths, --steps or the maturities of --at, or stream them to a file with --output.";
                return Err(Error::Limit(problem.into()));
            }
        };
        run.failures.extend(written.err());
        run.is_delivered = true;
        Ok(Answer::Paths(kept))
    }
}
