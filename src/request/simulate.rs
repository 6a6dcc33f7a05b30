//! `hjmkit simulate`.

use std::cell::RefCell;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::kinds::*;
use super::reading::needed;
use super::run::{Run, Work, is_known_model, printed};
use super::{Answer, DataOptions, Format, Input, Output, PackedPaths, Paths};
use crate::analysis::{MartingaleTest, Measure, Scenario, SimulatedDate, Simulation};
use crate::data::{Frequency, ReadOptions, Tenor};
use crate::error::{Error, Result, refuse};
use crate::estimate::Fit;
use crate::estimate::LowerBound;
use crate::price::ZeroCurve;
use crate::realization::ModelOptions;
use crate::report::is_standard_output;
use crate::stream_atomically;

/// The most numbers that an outcome is given.
const MOST_CELLS: usize = 50_000_000;
/// The most steps that are streamed. More would fill terabytes.
const MOST_STREAMED: f64 = 2e10;
/// The steps between two reports of progress.
const BATCH: u64 = 64;

options! {
    /// Draw exact paths of states and yields
    struct SimulateRequest {
        /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`, or a model with numbers for its parameters
        fit: Option<Input> = input("FIT").positional(),
        /// Yield files, whose last date is the start [default: a draw from the stationary distribution]
        data: Vec<Input> = input("DATA").positional(),
        /// The number of paths [default: 1]
        paths: Option<usize> = count(),
        /// The number of time steps of each [default: 120]
        steps: Option<usize> = count(),
        /// The time step [default: that of the fit]
        time_step: Option<Frequency> = choice("FREQUENCY"),
        /// The probabilities [default: p for a fit, and else q]
        measure: Option<Measure> = choice("MEASURE"),
        /// Give each even path the opposite shocks of the one before it
        antithetic: bool = switch(),
        /// Add measurement errors to the yields
        noise: bool = switch(),
        /// The maturities to draw [default: those of the fit]
        at: Vec<f64> = time().list(),
        /// The seed [default: 0]
        seed: Option<u64> = count(),
        /// For a model with numbers or a calibration: start from the last curve of this yield file
        curve: Option<Input> = input("FILE"),
        /// For a model with numbers or a calibration: start from a flat curve of this continuously compounded rate
        flat: Option<f64> = rate(),
        /// In place of a fit: a name from `hjmkit models` or a TOML file, with numbers for its parameters
        model: Option<PathBuf> = path("MODEL").under("Model"),
        shape: ModelOptions = Group,
        /// The lower bound on the dates after those of the fit: a rate, or a file of dates and rates in percent [default: that of the fit]
        lower_bound: Option<LowerBound> = lower_bound(),
        options: DataOptions = Group,
        output: Output = Group,
        // Without help, it is no flag. It keeps the paths in the outcome as one table.
        packed: bool = switch(),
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
    all: &mut dyn Iterator<Item = Result<SimulatedDate>>,
    tests: &dyn Fn() -> Vec<MartingaleTest>,
    format: Format,
) -> std::io::Result<()> {
    let (mut out, maturities, warnings) = (BufWriter::new(out), &of.maturities, serde_json::to_string(&of.warnings)?);
    let number = |value: f64| if format == Format::Csv { value.to_string() } else { format!("{value:.5}") };
    for (k, drawn) in all.enumerate() {
        let drawn = drawn.map_err(|error| std::io::Error::other(error.text()))?;
        let SimulatedDate { path, step, date, state, yields, discount } = &drawn;
        if format == Format::Json {
            let names = if of.state_names.is_empty() {
                String::new()
            } else {
                format!("\"state_names\": {}, ", serde_json::to_string(&of.state_names)?)
            };
            let opening = format!("{{\"maturities\": {maturities:?}, {names}\"warnings\": {warnings}, \"draws\": [");
            write!(out, "{}\n{}", if k == 0 { &opening } else { "," }, serde_json::to_string(&drawn)?)?;
            continue;
        }
        if k == 0 {
            let tenors = maturities.iter().map(|&years| Tenor::from_years(years).to_string());
            let rest = (1..=state.len())
                .map(|i| of.state_names.get(i - 1).cloned().unwrap_or(format!("state{i}")))
                .chain(discount.map(|_| "deflator".into()));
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
        let tests = Some(tests()).filter(|own| !own.is_empty()).map(|own| serde_json::to_string(&own)).transpose()?;
        writeln!(out, "\n]{}}}", tests.map_or(String::new(), |own| format!(", \"martingale_tests\": {own}")))?;
    }
    out.flush()
}

impl PackedPaths {
    fn of(all: &mut dyn Iterator<Item = Result<SimulatedDate>>, rows: usize) -> Result<PackedPaths> {
        let mut own = PackedPaths::default();
        for drawn in all {
            let SimulatedDate { path, date, state, yields, discount, .. } = drawn?;
            if own.numbers.is_empty() {
                (own.states, own.has_discount) = (state.len(), discount.is_some());
                let cells = rows * (yields.len() + own.states + usize::from(own.has_discount));
                own.numbers.try_reserve_exact(cells).map_err(|_| too_many())?;
            }
            own.dates.extend((path == 1).then_some(date));
            own.numbers.extend(yields.into_iter().chain(state).chain(discount));
        }
        Ok(own)
    }

    fn rows(&self, yields: usize) -> impl Iterator<Item = SimulatedDate> {
        let (end, steps) = (yields + self.states, self.dates.len());
        self.numbers.chunks_exact(end + usize::from(self.has_discount)).enumerate().map(move |(k, row)| SimulatedDate {
            path: k / steps + 1,
            step: k % steps + 1,
            date: self.dates[k % steps],
            state: row[yields..end].to_vec(),
            yields: row[..yields].to_vec(),
            discount: row.get(end).copied(),
        })
    }
}

fn too_many() -> Error {
    Error::Limit("so many paths would not fit in memory, where the limit is 50 million numbers. Lower --paths, --steps or the maturities of --at, or stream them to a file with --output.".into())
}

impl SimulateRequest {
    fn scenario(&self, measure: Measure) -> Scenario {
        let (usual, maturities, seed) = (Scenario::default(), self.at.clone(), self.seed.unwrap_or(0));
        let (steps, paths) = (self.steps.unwrap_or(usual.steps), self.paths.unwrap_or(usual.paths));
        Scenario {
            steps,
            paths,
            frequency: self.time_step,
            measure: self.measure.unwrap_or(measure),
            errors: self.noise,
            maturities,
            seed,
            antithetic: self.antithetic,
        }
    }

    /// The paths of a model with numbers. `data` may stand for its curve.
    fn of_model(&self, run: &mut Run, name: Option<&Path>, data: &[Input]) -> Result<Simulation> {
        let model = self.shape.or_named(name).model()?;
        run.show(&model);
        run.idle("macro macro-columns survey survey-columns", "the paths start from a given curve");
        let curve = match (run.curve(self.curve.as_ref(), self.flat, &self.options.read)?, data) {
            (Some(curve), []) => curve,
            (None, [_, ..]) => ZeroCurve::of_last_date(&run.read(data, &self.options.read)?.panel)?,
            _ => {
                refuse!("the paths of a model start from today's curve. Give one of --curve, --flat and a yield file.")
            }
        };
        if self.flat.is_some() {
            run.idle_group(ReadOptions::default(), "no yields are read");
        }
        model.simulate(&curve, &self.scenario(Measure::Q))
    }

    fn simulation(&self, run: &mut Run) -> Result<Simulation> {
        let is_model =
            |own: &&Path| is_known_model(own) || own.extension().is_some_and(|own| own.eq_ignore_ascii_case("toml"));
        let named = self.fit.as_ref().and_then(Input::path).filter(is_model).filter(|own| !Fit::is_file(own));
        let is_flagged =
            self.model.is_some() || ModelOptions { set: Vec::new(), ..self.shape.clone() } != ModelOptions::default();
        match (named, &self.fit) {
            (Some(name), _) if self.model.is_none() => return self.of_model(run, Some(name), &self.data),
            (_, first) if is_flagged => {
                return self.of_model(
                    run,
                    self.model.as_deref(),
                    &Vec::from_iter(first.iter().chain(&self.data).cloned()),
                );
            }
            (_, None) => refuse!("paths are of a fit, a calibration or a model with numbers. Name one."),
            _ => {}
        }
        if self.data.is_empty() && self.curve.is_none() {
            run.idle_group(DataOptions::default(), "no yields are read");
        }
        match needed(&self.fit)?.opened()? {
            Input::Fit(_) if ["curve", "flat", "set"].iter().any(|name| run.has(name)) => {
                refuse!(
                    "--curve, --flat and --set go with a model or a calibration. A fit has its own numbers and curve. Drop them."
                )
            }
            Input::Fit(fit) if self.data.is_empty() => fit.simulate(&self.scenario(Measure::P), None),
            Input::Fit(fit) => {
                let fit = self.options.later(run, fit, self.lower_bound.as_ref())?;
                fit.simulate(&self.scenario(Measure::P), Some(&self.options.for_fit(run, &self.data, &fit)?))
            }
            source if self.data.is_empty() => {
                let mut own = source.calibration()?.with_values(&self.shape.set)?;
                own.curve = run.curve(self.curve.as_ref(), self.flat, &self.options.read)?.unwrap_or(own.curve);
                own.simulate(&self.scenario(Measure::Q))
            }
            _ => refuse!("the paths of a calibration start from its own curve. Leave out the data."),
        }
    }
}

impl Work for SimulateRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        run.idle(if self.data.is_empty() { "lower-bound" } else { "" }, "no later yields are read");
        let (simulation, Scenario { steps, paths, .. }) = (self.simulation(run)?, self.scenario(Measure::P));
        let mut kept = Paths {
            maturities: simulation.maturities.clone(),
            state_names: simulation.state_names.clone(),
            warnings: simulation.warnings.clone(),
            draws: Vec::new(),
            packed: None,
            martingale_tests: Vec::new(),
        };
        run.warn(kept.warnings.clone());
        let (rows, width) = (paths.saturating_mul(steps), kept.maturities.len() + 6);
        if rows as f64 > MOST_STREAMED {
            return Err(Error::Limit(format!(
                "{paths} times {steps} steps would take many hours, and fill terabytes. Lower --paths or --steps."
            )));
        }
        let (fits, format) = (rows.saturating_mul(width) <= MOST_CELLS, run.format.unwrap_or(Format::Text));
        let (stage, mut count) = (run.monitor.stage("paths", rows as u64), 0u64);
        let simulation = RefCell::new(simulation);
        let tests = || simulation.borrow().martingale_tests();
        let mut rest = std::iter::from_fn(|| simulation.borrow_mut().next()).map(|date| {
            count += 1;
            if count.is_multiple_of(BATCH) { stage.advance(BATCH).and(date) } else { date }
        });
        if !run.prints && fits && self.packed {
            kept.packed = Some(PackedPaths::of(&mut rest, rows)?);
        } else if !run.prints && fits {
            kept.draws = rest.by_ref().collect::<Result<_>>()?;
        }
        let of_kept = &kept;
        let all = || {
            of_kept
                .draws
                .iter()
                .cloned()
                .chain(of_kept.packed.iter().flat_map(|own| own.rows(of_kept.maturities.len())))
                .map(Ok)
                .chain(rest)
        };
        let written = match self.output.file.as_ref().filter(|file| !is_standard_output(file)) {
            Some(file) => stream_atomically(file, |out| stream(out, &kept, &mut all(), &tests, format)),
            None if run.prints || self.output.file.is_some() => {
                printed(stream(&mut std::io::stdout().lock(), &kept, &mut all(), &tests, format))
            }
            None if fits => Ok(()),
            None => return Err(too_many()),
        };
        run.monitor.check()?;
        kept.martingale_tests = tests();
        if let Some((summary, doubt)) = MartingaleTest::verdict(&kept.martingale_tests) {
            run.note(summary);
            kept.warnings.extend(doubt.clone());
            run.warn(doubt);
        }
        run.failures.extend(written.err());
        run.is_delivered = true;
        Ok(Answer::Paths(kept))
    }
}
