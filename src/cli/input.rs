//! The arguments that commands share: a fit with its data, macro series, surveys, times and rates.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::data::{Panel, Series, Survey, Tenor};
use hjmkit::estimate::Fit;

use super::data::ReadArgs;

/// A length of time such as `6m`, in years.
pub fn years(text: &str) -> Result<f64> {
    Ok(text.parse::<Tenor>()?.years())
}

/// A decimal, or a percentage with its sign.
pub fn decimal(text: &str) -> Result<f64, String> {
    let (number, scale) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let value = number.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    value.map(|value| value / scale).ok_or_else(|| "write a decimal such as 0.04, or a percentage such as 4%".into())
}

#[derive(clap::Args)]
#[command(next_help_heading = "Macro series and surveys")]
pub struct MacroArgs {
    /// A file of macro series, which forecast yields without pricing them
    #[arg(long = "macro", value_name = "FILE")]
    macro_file: Option<PathBuf>,
    /// The columns of that file to use [default: those of the fit, else all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "macro_file")]
    macro_columns: Vec<String>,
    /// A file of survey forecasts, with columns like 3m@12m or as the Philadelphia Fed has them; repeat it for more [default: those of the fit]
    #[arg(long, value_name = "FILE")]
    survey: Vec<PathBuf>,
    /// The columns of the surveys to use [default: all like 3m@12m, and TBILL4, TBILL6 and BILL10]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "survey")]
    survey_columns: Vec<String>,
}

impl MacroArgs {
    /// The columns are by default those of `fit`.
    pub fn attach(&self, mut panel: Panel, fit: Option<&Fit>) -> Result<Panel> {
        if !self.survey.is_empty() {
            let tables = self.survey.iter().map(Survey::read_tables).collect::<Result<Vec<_>>>()?.concat();
            let own: Vec<String> = fit.iter().flat_map(|fit| &fit.surveys).map(|own| own.name.clone()).collect();
            panel = panel.with_surveys(&tables, &or_else(&self.survey_columns, &own))?;
            panel.survey_summary().iter().for_each(|summary| super::output::note(format_args!("surveys: {summary}")));
        }
        let usual = fit.and_then(|fit| fit.sample.as_ref()).map_or(&[][..], |sample| &sample.macros);
        let Some(file) = &self.macro_file else { return Ok(panel) };
        panel.with_macro(&Series::read(file, if self.macro_columns.is_empty() { usual } else { &self.macro_columns })?)
    }
}

// How to read the data to which a fit is applied.
#[derive(clap::Args)]
pub struct PanelArgs {
    #[command(flatten)]
    pub read: ReadArgs,
    #[command(flatten)]
    macros: MacroArgs,
}

impl PanelArgs {
    /// All that the files hold, for a new fit.
    pub fn load_all(&self, files: &[PathBuf]) -> Result<Panel> {
        self.macros.attach(self.read.load(files)?, None)
    }

    /// Without `--maturities`, a file that has all those of the fit is cut down to them.
    pub fn load(&self, files: &[PathBuf], fit: &Fit) -> Result<Panel> {
        let panel = self.read.load(files)?;
        let own = fit.own_maturities(&panel).filter(|_| self.read.options().maturities.is_none());
        own.iter().for_each(|own| {
            super::output::note(format_args!("data: using the {} maturities of the fit", own.maturities().len()))
        });
        self.macros.attach(own.unwrap_or(panel), Some(fit))
    }
}

#[derive(clap::Args)]
pub struct FitAndData {
    /// A file from `hjmkit fit -o`
    fit: PathBuf,
    /// Yield files, which may go on after the data of the fit
    #[arg(required = true)]
    data: Vec<PathBuf>,
    #[command(flatten)]
    panel: PanelArgs,
}

impl FitAndData {
    pub fn load(&self) -> Result<(Fit, Panel)> {
        let fit = Fit::load(&self.fit)?;
        self.panel.load(&self.data, &fit).map(|panel| (fit, panel))
    }
}

/// `chosen`, or `usual` if nothing is chosen.
pub fn or_else<T: Clone>(chosen: &[T], usual: &[T]) -> Vec<T> {
    if chosen.is_empty() { usual } else { chosen }.to_vec()
}

#[derive(clap::Args)]
pub struct SurveyErrorArgs {
    /// The standard deviation of the errors of the surveys, such as 0.75%: one for all, or one for each [default: estimated]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = decimal, help_heading = "Macro series and surveys")]
    pub survey_errors: Vec<f64>,
}
