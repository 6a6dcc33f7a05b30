//! `hjmkit changes` and `brief`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::kinds::*;
use super::reading::to_observe;
use super::run::{Run, Work};
use super::{Answer, DataOptions, FittedData, Format, Input, Output};
use crate::analysis::{ChangeOptions, Span};
use crate::briefing::{BriefingOptions, is_manifest, other_files};
use crate::data::{Date, Events, ReadOptions, file_of, warnings};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::Fit;
use crate::files::resolved;
use crate::report::{OutputCheck, is_standard_output};

/// The maturities at which a briefing works out a curve that is given by parameters.
const OF_A_CURVE: [f64; 13] = [1.0 / 12.0, 0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0];

/// The fits among some files, each with a name of its own, and the other files.
pub(super) struct Files {
    pub fits: Vec<(String, Arc<Fit>)>,
    pub data: Vec<Input>,
}

impl Files {
    pub fn open(all: &[Input]) -> Result<Files> {
        let (given, data): (Vec<Input>, Vec<Input>) =
            all.iter().filter(|own| !own.path().is_some_and(is_manifest)).cloned().partition(Input::is_fit);
        let stem = |own: &Input| Some(own.path()?.file_stem()?.to_string_lossy().into_owned());
        let mut fits: Vec<(String, Arc<Fit>)> = Vec::new();
        for own in &given {
            let (name, fit) = match (own, own.path()) {
                (Input::Sample(name, all), _) if all.len() == 1 => (name.clone(), all[0].fit()?),
                (_, Some(path)) if given.iter().filter(|other| stem(other) == stem(own)).count() > 1 => {
                    (path.with_extension("").display().to_string(), own.fit()?)
                }
                _ => own.fit().map(|fit| (stem(own).unwrap_or_else(|| fit.described()), fit))?,
            };
            let is_free = |name: &String| {
                fits.iter().all(|own| own.0 != *name) && !["lowest", "highest"].contains(&name.as_str())
            };
            let name = [name.clone()].into_iter().chain((2..).map(|k| format!("{name} ({k})"))).find(is_free);
            fits.push((name.unwrap_or_default(), fit));
        }
        Ok(Files { fits, data })
    }

    pub fn named(&self) -> Vec<(&str, &Fit)> {
        self.fits.iter().map(|(name, fit)| (name.as_str(), &**fit)).collect()
    }
}

options! {
    /// Split the observed change of a rate into expectations, term premium, convexity and a residual, by several fits
    struct ChangesRequest {
        /// Files from `hjmkit fit -o`, and then yield files, which may be daily where the fits are monthly
        files: Vec<Input> = input("FILE").positional().required(),
        /// Two dates, such as 2024-06-28,2025-06-30, or more for a change from each to the next; a month stands for its end
        between: Vec<Date> = day(true).list(),
        /// A file of event days, or a list of them; each change is from the trading day before
        events: Vec<Input> = input("FILE"),
        /// Take only the events with this value in this column, such as Unscheduled=1; may be repeated
        events_where: Vec<String> = text("NAME=VALUE"),
        /// Yields such as 10y, and forward rates such as 5y:10y [default: the longest maturity of the data up to 10y]
        at: Vec<Span> = timed().list(),
        output: Output = Group,
        options: DataOptions = Group,
    }
}

/// The days of a file, a table or a list.
fn events_of(run: &mut Run, input: &Input, read: &ReadOptions) -> Result<Vec<Date>> {
    let text = input.path().filter(|name| !file_of(name).exists()).and_then(Path::to_str);
    let is_list =
        |text: &&str| text.bytes().all(|byte| byte.is_ascii_digit() || b"-,: T".contains(&byte)) && text.len() > 1;
    if let Some(list) = text.filter(is_list) {
        run.idle("events-where", "a list of days has no columns");
        let no_day = |own: &str| Error::input("--events", format!("{own:?} is no day. Write it like 2024-01-31."));
        return list.split(',').map(|own| own.trim().parse().map_err(|_| no_day(own))).collect();
    }
    let Events { dates, account } = Events::of_file(&input.file("the days of events")?, read)?;
    run.warn(warnings(account.doubts));
    Ok(dates)
}

impl Work for ChangesRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        run.exclude("between", "events").and(run.require("events-where", "events"))?;
        let files = Files::open(&self.files)?;
        let (named, mut events) = (files.named(), Vec::new());
        for own in &self.events {
            events.extend(events_of(
                run,
                own,
                &ReadOptions { conditions: self.events_where.clone(), ..self.options.read.beside() },
            )?);
        }
        let fits = Vec::from_iter(named.iter().map(|own| own.1));
        if fits.iter().all(|fit| fit.surveys.is_empty()) {
            run.idle("survey", "no fit was estimated with surveys");
        }
        let is_par = fits.iter().any(|fit| fit.method.par_coupons.is_some());
        let panel = self.options.load(run, &files.data, (&fits, &to_observe(&self.at)), is_par)?.2;
        let options = ChangeOptions { spans: self.at.clone(), between: self.between.clone(), events };
        options.run(&named, &panel, &run.monitor).map(Answer::Changes)
    }
}

options! {
    /// Fit a standard set of models to yields, and say on one page why they have moved and whether the models agree
    struct BriefRequest {
        /// Yield files, and any files from `hjmkit fit -o` as more models
        files: Vec<Input> = input("FILE").positional().required(),
        /// Yields and forward rates; the findings and the charts are of the first [default: 10y,2y,5y:10y, as far as the data have them]
        at: Vec<Span> = timed().list(),
        /// Keep the fits in this folder, so that an update is quick and revises nothing; any other fit in it is one more model
        dir: Option<PathBuf> = path("FOLDER"),
        /// Estimate the standard models in that folder again, on these data
        refit: bool = switch(),
        /// The seed of the searches [default: 0]
        seed: Option<u64> = count(),
        output: Output = Group,
        /// Also write the tables to this Excel workbook
        workbook: Option<PathBuf> = path("FILE").under("Output"),
        /// Also save each chart as SVG in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
        options: DataOptions = Group,
    }
}

impl Work for BriefRequest {
    fn indirect_inputs(&self) -> Result<Vec<PathBuf>> {
        Ok(self.dir.iter().flat_map(|folder| other_files(folder)).collect())
    }

    fn check_folder(&self, check: OutputCheck, flag: &str, folder: &Path) -> OutputCheck {
        check.briefing_folder(flag, folder)
    }

    fn answer(&self, run: &mut Run) -> Result<Answer> {
        run.require("refit", "dir")?;
        let (file, is_workbook) = (self.output.file.as_deref(), run.format == Some(Format::Xlsx));
        if is_workbook && file.is_none_or(|file| is_standard_output(file) && std::io::stdout().is_terminal()) {
            refuse!("a workbook is no text. Name a file for it with --output.");
        }
        let is_among_fits =
            |file: &Path| Fit::is_file(file) && resolved(file).parent() == self.dir.as_deref().map(resolved).as_deref();
        if let Some(file) = file.filter(|file| is_among_fits(file)) {
            refuse!(
                "{}: the next briefing would take this for a fit, as it does any JSON file in --dir. Write it elsewhere.",
                file.display()
            );
        }
        let files = Files::open(&self.files)?;
        let own = Vec::from_iter(files.fits.iter().flat_map(|own| own.1.maturities()));
        let read = self.options.read.like_those_of(&Vec::from_iter(files.named().iter().map(|own| own.1)));
        let (yields, macros, panel) = DataOptions { read, ..self.options.clone() }.load(
            run,
            &files.data,
            (&[], &[&OF_A_CURVE[..], &own, &to_observe(&self.at)].concat()),
            false,
        )?;
        run.data = Some(FittedData { yields: yields.into(), summary: run.summary.clone(), macros });
        let options = BriefingOptions {
            spans: self.at.clone(),
            folder: self.dir.clone(),
            refit: self.refit,
            seed: self.seed.unwrap_or(0),
        };
        let mut briefing = options.run(&panel, &files.named(), &run.monitor)?;
        if briefing.fits.iter().all(|own| own.fit.sample.iter().all(|sample| sample.macros.is_empty())) {
            run.idle("macro", "no fit of this briefing has macro series");
        }
        // A reader of the page must know what was doubtful in the files too.
        let is_doubt =
            |own: &&Warning| own.kind == WarningKind::Data && !own.message.contains("the yields were computed from");
        briefing.changes.warnings.splice(..0, run.warnings.iter().filter(is_doubt).cloned());
        if file.is_some() {
            briefing.findings.iter().for_each(|finding| run.note(finding.clone()));
        }
        run.is_delivered = is_workbook;
        run.save(if is_workbook { "output" } else { "" }, || briefing.workbook());
        run.save("workbook", || briefing.workbook());
        Ok(Answer::Briefing(briefing.into()))
    }
}
