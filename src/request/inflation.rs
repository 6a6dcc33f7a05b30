//! `hjmkit inflation`.

use std::path::PathBuf;

use super::briefing::Files;
use super::kinds::*;
use super::reading::to_observe;
use super::run::{Run, Work};
use super::{Answer, DataOptions, DrawOptions, Input, Output};
use crate::analysis::{InflationOptions, Span};
use crate::error::Result;

options! {
    /// Split breakevens into expected inflation, its risk premium and liquidity, and give expected real rates
    struct InflationRequest {
        /// A file from `hjmkit fit -o` with a real curve, or several for their range, and then the files of nominal yields
        files: Vec<Input> = input("FILE").positional().required(),
        /// Maturities such as 10y, and forward spans such as 5y:10y [default: the longest real maturity of the fit up to 10y]
        at: Vec<Span> = timed().list(),
        /// Add confidence bands from this many simulated samples, each fitted again
        bootstrap: Option<usize> = count().named("DRAWS"),
        /// The probability between the bands [default: 0.9]
        level: Option<f64> = rate().named("LEVEL"),
        /// The seed of the bootstrap or of the draws [default: 0]
        seed: Option<u64> = count(),
        options: DataOptions = Group,
        draws: DrawOptions = Group,
        output: Output = Group,
        /// Also save breakeven.svg, real-rate.svg, neutral-rate.svg and the charts of further spans in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
        // Without help, it is no flag. It keeps the charts in the outcome.
        keep_charts: bool = switch(),
    }
}

impl Work for InflationRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        run.exclude("bootstrap", "draws save-draws").and(run.require("save-draws", "draws"))?;
        let mut files = Files::open(&self.files)?;
        let fits = Vec::from_iter(files.fits.iter().map(|own| &*own.1));
        let is_par = fits.iter().any(|fit| fit.method.par_coupons.is_some());
        let panel = self.options.load(run, &files.data, (&fits, &to_observe(&self.at)), is_par)?.2;
        if let Some((_, first)) = files.fits.first_mut() {
            *first = self.draws.apply(run, first.clone(), &first.share_of(&panel), self.seed)?;
            if self.bootstrap.is_none() && first.posterior.is_none() {
                run.idle("level seed", "this result has no bands");
            }
        }
        let usual = InflationOptions::default();
        let options = InflationOptions {
            spans: self.at.clone(),
            bootstrap: self.bootstrap,
            level: self.level.unwrap_or(usual.level),
            seed: self.seed.unwrap_or(0),
        };
        let inflation = options.run(&files.named(), &panel, &run.monitor)?;
        run.save_charts(|| Ok(inflation.charts()));
        Ok(Answer::Inflation(inflation))
    }
}
