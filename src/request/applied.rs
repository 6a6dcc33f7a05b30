//! `hjmkit filter`, `report` and `regress`.

use std::path::PathBuf;
use std::sync::Arc;

use super::kinds::*;
use super::reading::or_else;
use super::run::{Run, Work};
use super::{Answer, FitAndData, Input, Output};
use crate::analysis::RegressionOptions;
use crate::data::ReadOptions;
use crate::error::Result;
use crate::realization::Form;

options! {
    /// Filter and smooth the states of a fit, and give its fitted yields
    struct FilterRequest {
        /// Show the states in this form, such as companion [default: the state of the estimates]
        form: Option<Form> = form(),
        input: FitAndData = Group,
        output: Output = Group,
    }
}

impl Work for FilterRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let (fit, panel) = self.input.open(run)?;
        self.form
            .as_ref()
            .map_or_else(|| fit.filter(&panel), |form| fit.filter_in_form(&panel, form))
            .map(Answer::States)
    }
}

options! {
    /// Write one HTML file with the equations, charts and estimates of a fit
    struct ReportRequest {
        input: FitAndData = Group,
        output: Output = Group,
        /// Also save each chart as SVG in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
    }
}

impl Work for ReportRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        self.input.open(run).and_then(|(fit, panel)| fit.page_with(&panel, &run.monitor)).map(Answer::Page)
    }
}

options! {
    /// Regress bond returns on forward rates and their lags (Cochrane and Piazzesi; Feunou and Fontaine)
    struct RegressRequest {
        /// Yield files, which give the forward rates
        data: Vec<Input> = input("DATA").positional().required(),
        /// The holding periods [default: 12m]
        holding: Vec<f64> = time().list().with(|info| info.alias = Some("horizon")),
        /// The bonds [default: those of 2y,3y,4y,5y,7y,10y that the data have]
        bonds: Vec<f64> = time().list(),
        /// The maturities at which the forward rates end [default: 1y,2y,3y,4y,5y]
        forwards: Vec<f64> = time().list(),
        /// The number of finite lags of the factor [default: 3]
        lags: Option<usize> = count().named("P"),
        /// Take the returns from this yield file, over the same dates
        returns: Vec<Input> = input("FILE"),
        /// Check this fit's expected returns against the data; repeat the flag for more
        fit: Vec<Input> = input("FILE"),
        /// Also fit and check a VAR(1), a VAR(12) and a VARMA(1,1) of the yields
        benchmarks: bool = switch(),
        read: ReadOptions = Group,
        output: Output = Group,
    }
}

impl Work for RegressRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let (panel, usual) = (run.read(&self.data, &self.read)?.panel, RegressionOptions::default());
        let ReadOptions { from, to, frequency, .. } = self.read.clone();
        let dates = ReadOptions { from, to, frequency, ..ReadOptions::default() };
        let options = RegressionOptions {
            horizons: or_else(&self.holding, &usual.horizons),
            bonds: self.bonds.clone(),
            forwards: or_else(&self.forwards, &usual.forwards),
            lags: self.lags.unwrap_or(usual.lags),
            fits: self.fit.iter().map(|own| own.fit().map(Arc::unwrap_or_clone)).collect::<Result<_>>()?,
            returns: if self.returns.is_empty() { None } else { Some(run.read(&self.returns, &dates)?.panel) },
            benchmarks: self.benchmarks,
        };
        options.run_with(&panel, &run.monitor).map(Answer::Regressions)
    }
}
