//! `hjmkit curve`.

use std::path::PathBuf;

use super::kinds::*;
use super::run::{Run, Work};
use super::{Answer, Format, Input, Output};
use crate::data::{CurveMethod, ReadOptions};
use crate::error::{Result, refuse};
use crate::report::{CurveTable, ShownCurves};

options! {
    /// Fit a yield curve to the bond prices of each date, without starting values
    struct CurveRequest {
        /// Files of bond prices, which are merged; - is standard input
        files: Vec<Input> = input("BONDS").positional().required(),
        /// How each date is fitted [default: kernel]
        method: Option<CurveMethod> = choice("METHOD"),
        /// The weight of smoothness in the kernel's curve [default: 1]
        smoothing: Option<f64> = number("WEIGHT"),
        /// It changes nothing, since no search is random
        seed: Option<u64> = count(),
        /// Write this table in place of the summary [default: zero for CSV]
        table: Option<CurveTable> = choice("TABLE").under("Output"),
        output: Output = Group,
        /// Write an HTML report to this file
        report: Option<PathBuf> = path("FILE").under("Output"),
        /// Also save the charts of the last date's bonds, rates and errors, and of the errors over time, in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
        read: ReadOptions = Group,
    }
}

impl Work for CurveRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let mut read = self.read.clone();
        (read.bonds.method, read.bonds.smoothing) =
            (self.method.or(read.bonds.method), self.smoothing.or(read.bonds.smoothing));
        let is_kernel = read.bonds.method.is_none_or(|own| own == CurveMethod::Kernel);
        if is_kernel && self.table == Some(CurveTable::Parameters) {
            refuse!("the kernel's curve has no parameters. Give `--method svensson`, or choose another --table.");
        }
        if !is_kernel {
            run.idle("smoothing", "only the kernel's curve has that");
        }
        run.idle("seed", "no search of a curve is random");
        run.idle("maturity-unit yield-columns quote", "the data are bond prices");
        (read.quote, read.yield_columns) = (None, None);
        let files = self.files.iter().map(|own| own.file("a table of bonds")).collect::<Result<Vec<_>>>()?;
        let curves = read.curves_of_files(&files, &run.monitor)?;
        // The text on standard output opens with the summary.
        if run.format != Some(Format::Text) || self.output.file.is_some() {
            run.note(format!("data: {}", curves.reading.summary()));
        }
        Ok(Answer::Curves(ShownCurves { curves, table: self.table }))
    }
}
