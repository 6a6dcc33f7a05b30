//! The data of a request, and `hjmkit data`.

use std::sync::Arc;

use super::kinds::*;
use super::run::{Run, Work};
use super::tables::TableReading;
use super::{Answer, Format, Input, Output, RealOptions, Table};
use crate::Monitor;
use crate::analysis::Span;
use crate::data::{BondOptions, Date, Found, Panel, ReadOptions, Reading, Series, TableKind, same_time};
use crate::error::{Error, Result, refuse};
use crate::estimate::{Fit, LowerBound};
use crate::price::ZeroCurve;

options! {
    impl ReadOptions "Reading data" {
        /// The maturities to keep, such as 3m,1y,5y, or all in 1y..10y, or its whole years 1y..10y/1y [default: all]
        maturities = ranges(),
        /// The first day, month, quarter or year to keep, such as 1971-11
        from = text("DATE"),
        /// The last day, month, quarter or year to keep, all of it included
        to = text("DATE"),
        /// Keep the last date of each such period [default: every date]
        frequency = choice("FREQUENCY"),
        /// What the numbers are [default: by the file's labels, else by their size]
        unit = choice("UNIT"),
        /// How the rates compound [default: by the file's labels, else continuous; semi-annual for par yields]
        compounding = choice("COMPOUNDING"),
        /// The kind of rate [default: by the file's labels, else zero]
        quote = choice("QUOTE"),
        /// The sheet of a workbook, by name or number [default: the only one with data]
        sheet = text("NAME"),
        /// The cells to read, such as B5:K400; any file may also be named as FILE#SHEET!RANGE [default: the table that is found]
        range = text("CELLS"),
        /// How to read a date such as 01/02/03 [default: from the whole column]
        date_order = choice("ORDER"),
        /// The unit of maturities that are bare numbers, and of a Nelson-Siegel tau or lambda
        maturity_unit = choice("UNIT"),
        /// Read only the columns whose header holds this text
        yield_columns = text("TEXT"),
        /// The maturities of the yield columns in order, such as 3m,2y,10y; - leaves one out. For quotes or bonds, their headers, such as expiry,tenor,vol [default: by the header]
        columns = ranges().with(|info| info.is_signed = true),
        /// Read only the rows with this value in this column, such as country=DE; may be repeated
        conditions = text("NAME=VALUE").with(|info| info.name = "where".into()),
        bonds = Group,
    }
}

options! {
    impl BondOptions "Markets and bond prices" {
        /// The market whose conventions hold; the next options override them one by one
        market = choice("MARKET"),
        /// The coupons a year of bonds: 1, 2, 4 or 12
        coupon_frequency = count(),
        /// How interest accrues [default: the market's, else act-act]
        day_count = choice("COUNT"),
        /// The business days from a price to its settlement [default: what the file's accrued interest shows, else the market's, else 0]
        settlement = count().named("DAYS"),
        /// The days on which the market is closed [default: the market's, else weekends]
        calendar = choice("CALENDAR"),
        /// A file of further such days
        holidays = attachment(),
        /// Where a payment goes that falls on one [default: none for bonds]
        roll = choice("ROLL"),
        /// Keep all payments on month ends if the last is on one [default: for us]
        end_of_month = toggle(),
        /// A bond that settles fewer than so many business days before a coupon comes without it [default: 7 for uk, else 0]
        ex_dividend = count().named("DAYS"),
        /// Count those days in this calendar
        ex_calendar = choice("CALENDAR"),
        /// A file of the bonds' terms or cash flows, which is joined to the prices by an identifier
        terms = attachment(),
        /// The date of prices whose table has none
        quote_date = day(true),
        /// Take the indexed bonds, for a real curve [default: if all are, or the file's name says so]
        indexed = toggle(),
        /// The times to maturity of the bonds to use, such as 1y..30y [default: over 92 days, or 548 if indexed]
        bond_maturities = text("RANGE"),
        /// The bonds or the kinds to leave out, such as bill,912828DF
        exclude = joined(),
        /// Keep the prices that lie far from the others
        keep_outliers = toggle(),
    }
}

impl ReadOptions {
    /// These options, with which later bond prices are read as those of a fit were.
    pub(super) fn like_those_of(&self, fits: &[&Fit]) -> ReadOptions {
        let known = fits.iter().find_map(|fit| fit.sample.as_ref()?.bonds.as_ref());
        ReadOptions { bonds: known.map_or(self.bonds.clone(), |known| self.bonds.or(known)), ..self.clone() }
    }
}

impl Run {
    /// Warns of the options for bonds, unless the main file or another has a use for them.
    pub(super) fn idle_bonds(&mut self, has_bonds: bool) {
        if !(has_bonds || self.has("real")) {
            self.idle_group(BondOptions::default(), "the data are no bond prices");
        }
    }

    /// Reads yields, and says how.
    pub(super) fn read(&mut self, files: &[Input], options: &ReadOptions) -> Result<Reading> {
        if let [Input::Panel(_)] = files {
            let names = "unit compounding quote sheet range date-order maturity-unit yield-columns columns where";
            self.idle(names, "these yields have been read already");
        }
        let reading = Input::yields(files, options)?;
        match files {
            [Input::Panel(_)] => self.idle_group(BondOptions::default(), "these data have been read already"),
            _ => self.idle_bonds(reading.panel.bond_prices().is_some()),
        }
        self.summary = reading.summary();
        self.note(format!("data: {}", self.summary));
        self.warn(reading.warnings.clone());
        Ok(reading)
    }

    /// The last curve of a file or the only one of a file without dates, or else a flat one.
    pub(super) fn curve(
        &mut self,
        file: Option<&Input>,
        flat: Option<f64>,
        read: &ReadOptions,
    ) -> Result<Option<ZeroCurve>> {
        self.exclude("curve", "flat")?;
        file.map(|own| self.curve_in(own, read)).or(flat.map(ZeroCurve::flat)).transpose()
    }

    pub(super) fn curve_in(&mut self, file: &Input, read: &ReadOptions) -> Result<ZeroCurve> {
        Ok(match file {
            Input::File(_) | Input::Text(_) => {
                let curve = read.curve_of(&file.file("a curve")?)?;
                if !curve.is_of_bonds && !read.bonds.is_empty() {
                    self.idle(
                        "market day-count calendar",
                        "the curve is no table of bonds, and trades have dates only with --today",
                    );
                }
                self.note(format!("data: {}", curve.summary));
                self.warn(curve.warnings.clone());
                curve.into()
            }
            Input::Table(own) if own.dates.is_empty() => {
                let dated = Input::Table(Table { dates: vec![Date::constant(2000, 1, 1)], ..Table::clone(own) }.into());
                ZeroCurve::of_last_date(&self.read(&[dated], read)?.panel)?.undated()
            }
            other => ZeroCurve::of_last_date(&self.read(std::slice::from_ref(other), read)?.panel)?,
        })
    }
}

options! {
    /// How yields are read, and the series that go with them.
    struct DataOptions "Macro series and surveys" {
        read: ReadOptions = Group,
        /// A file of macro series, which forecast yields without pricing them
        r#macro: Option<Input> = input("FILE"),
        /// The columns of that file to use [default: those of the fit, else all]
        macro_columns: Vec<String> = text("").list(),
        /// A file of survey forecasts, with columns like 3m@12m or inflation@0y..10y, or as the Philadelphia Fed has them; repeat it for more [default: those of the fit]
        survey: Vec<Input> = input("FILE"),
        /// The columns of the surveys to use. The default is all like 3m@12m, and TBILL4, TBILL6 and BILL10, and beside a real curve CPI1YR and CPI10

        survey_columns: Vec<String> = text("").list(),
inflation: RealOptions = Group,
    }
}

/// `chosen`, or `usual` if nothing is chosen.
pub(super) fn or_else<T: Clone>(chosen: &[T], usual: &[T]) -> Vec<T> {
    if chosen.is_empty() { usual } else { chosen }.to_vec()
}

/// The maturities at which a curve that is given by parameters shows these rates. None is published past 30 years.
pub(super) fn to_observe(spans: &[Span]) -> Vec<f64> {
    Span::maturities(spans).into_iter().filter(|&own| own <= 30.0).collect()
}

fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    names.fold(Vec::new(), |mut all, name| {
        all.extend((!all.contains(&name)).then_some(name));
        all
    })
}

impl DataOptions {
    /// The yields, the macro series, and the panel that has both and any surveys. By default the columns are those of
    /// `fits`. A curve that is given by parameters is worked out at their maturities, and at `more`.
    pub(super) fn load(
        &self,
        run: &mut Run,
        files: &[Input],
        (fits, more): (&[&Fit], &[f64]),
        is_par: bool,
    ) -> Result<(Panel, Option<Series>, Panel)> {
        if files.is_empty() {
            refuse!("a fit file holds no yields, and this starts from some data. Name a yield file after the fit.");
        }
        run.require("macro-columns", "macro").and(run.require("survey-columns", "survey"))?;
        let usual = distinct(fits.iter().flat_map(|fit| &fit.sample).flat_map(|sample| sample.macros.clone()));
        if !fits.is_empty() && usual.is_empty() && self.r#macro.is_some() {
            refuse!(
                "this fit was estimated without macro series, so it has no states for them. Drop --macro, or give it to `hjmkit fit`."
            );
        }
        let mut computed = Vec::from_iter(fits.iter().flat_map(|fit| fit.maturities()).chain(more.iter().copied()));
        computed.sort_by(f64::total_cmp);
        computed.dedup_by(|a, b| same_time(*a, *b));
        let read = ReadOptions { expects_par: is_par, computed, ..self.read.like_those_of(fits) };
        let yields = run.read(files, &read)?.panel;
        let mut panel = self.inflation.added(run, yields.clone(), fits, &read)?;
        if !self.survey.is_empty() {
            let own = distinct(fits.iter().flat_map(|fit| &fit.surveys).map(|own| own.name.clone()));
            let doubts;
            (panel, doubts) =
                panel.surveyed(&Input::surveys(&self.survey, &self.read)?, &or_else(&self.survey_columns, &own))?;
            run.warn(doubts);
            panel.survey_summary().into_iter().for_each(|summary| run.note(format!("surveys: {summary}")));
        }
        let macros = self
            .r#macro
            .as_ref()
            .map(|file| file.series(&or_else(&self.macro_columns, &usual), &self.read))
            .transpose()?;
        run.warn(macros.as_ref().map(|own| own.checked(&|_| true, panel.span(1))).transpose()?.unwrap_or_default());
        let panel = macros.iter().try_fold(panel, |panel, series| panel.with_macro(series))?;
        run.macros.clone_from(&macros);
        Ok((yields, macros, panel))
    }

    /// `fit` with its later bounds, if there are any.
    pub(super) fn later(&self, run: &mut Run, fit: Arc<Fit>, bound: Option<&LowerBound>) -> Result<Arc<Fit>> {
        let Some((bound, doubts)) = bound.map(|own| own.read("".as_ref(), &self.read)).transpose()? else {
            return Ok(fit);
        };
        run.warn(doubts);
        Ok(fit.with_later_bound(&bound)?.into())
    }

    /// The data to which `fit` is applied. Without --maturities, those that have all of the fit's are cut down to them.
    pub(super) fn for_fit(&self, run: &mut Run, files: &[Input], fit: &Fit) -> Result<Panel> {
        self.beside_market(run, files, fit, &[]).map(|own| own.0)
    }

    /// The same, and the data with all their maturities. A curve that is given by parameters has `more` among those.
    pub(super) fn beside_market(
        &self,
        run: &mut Run,
        files: &[Input],
        fit: &Fit,
        more: &[f64],
    ) -> Result<(Panel, Panel)> {
        let market = self.load(run, files, (&[fit], more), fit.method.par_coupons.is_some())?.2;
        let own = fit.own_maturities(&market).filter(|_| self.read.maturities.is_none());
        own.iter()
            .for_each(|own| run.note(format!("data: using the {} maturities of the fit", own.maturities().len())));
        Ok((own.unwrap_or_else(|| market.clone()), market))
    }
}

options! {
    /// A fit, and the data to which it is applied.
    struct FitAndData {
        /// A file from `hjmkit fit -o`
        fit: Option<Input> = input("FIT").positional().required(),
        /// Yield files, which may go on after the data of the fit
        data: Vec<Input> = input("DATA").positional(),
        /// The lower bound on the dates after those of the fit: a rate, or a file of dates and rates in percent [default: that of the fit]
        lower_bound: Option<LowerBound> = lower_bound(),
        options: DataOptions = Group,
    }
}

/// An input that the check of a request has found to be given.
pub(super) fn needed<T>(value: &Option<T>) -> Result<&T> {
    value.as_ref().ok_or_else(|| Error::Impossible("an argument is missing. Give all that the command needs.".into()))
}

impl FitAndData {
    pub(super) fn open(&self, run: &mut Run) -> Result<(Arc<Fit>, Panel)> {
        self.open_with(run, &[]).map(|(fit, own)| (fit, own.0))
    }

    /// With the data as [`DataOptions::beside_market`] gives them.
    pub(super) fn open_with(&self, run: &mut Run, more: &[f64]) -> Result<(Arc<Fit>, (Panel, Panel))> {
        let fit = self.options.later(run, needed(&self.fit)?.fit()?, self.lower_bound.as_ref())?;
        self.options.beside_market(run, &self.data, &fit, more).map(|panels| (fit, panels))
    }

    /// Reads both as a request would.
    pub fn load(&self, monitor: &Monitor) -> Result<(Arc<Fit>, Panel)> {
        self.open(&mut Run::new(monitor, false, &[]).of(&mut self.clone()))
    }
}

options! {
    /// Show how yield files or any other table are read, or write the clean panel
    struct DataRequest {
        /// CSV, text, xlsx or xls files, which are merged; - is standard input
        files: Vec<Input> = input("FILE").positional().required(),
        /// What the table holds [default: by its labels]
        kind: Option<TableKind> = choice("KIND"),
        read: ReadOptions = Group,
        output: Output = Group,
    }
}

/// Dated numbers without maturities may be no yields at all.
fn or_series(error: Error) -> Error {
    match &error {
        Error::Input { place, problem } if error.options().contains(&("columns".into(), Some("3m,1y,10y".into()))) => {
            Error::input(place, format!("{problem} If these are other series, give `--kind series`."))
        }
        _ => error,
    }
}

impl Work for DataRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let is_one = matches!(self.files[..], [Input::File(_) | Input::Text(_)]);
        let file = match self.kind {
            Some(TableKind::Yields) => None,
            None if !is_one => None,
            Some(_) if !is_one => refuse!("only yield files are merged. Give one table, or drop --kind."),
            _ => Some(self.files[0].file("a table")?),
        };
        let reading = match file {
            None if matches!(self.files[..], [Input::Panel(_)]) => {
                return run.read(&self.files, &self.read).map(Answer::Data);
            }
            None => Input::yields(&self.files, &self.read)?,
            Some(file) => {
                match self.kind.map_or_else(
                    || Found::in_file(&file, &self.read).map_err(or_series),
                    |kind| Ok(Found::Other(kind)),
                )? {
                    Found::Yields(reading) => reading,
                    Found::Other(kind) => {
                        let unused = match kind {
                            TableKind::Curve => "",
                            TableKind::Bonds => "maturities from to frequency",
                            TableKind::Scenario => "maturities from to frequency compounding quote yield-columns",
                            TableKind::Volatilities => "maturities from to frequency unit compounding quote date-order",
                            _ => "maturities from to frequency unit compounding quote yield-columns",
                        };
                        run.idle(unused, &format!("this table is read as {kind}"));
                        return TableReading::of(kind, file, &self.read).map(Answer::Table);
                    }
                }
            }
        };
        run.idle_bonds(reading.panel.bond_prices().is_some());
        // The text on standard output opens with the summary.
        if run.format != Some(Format::Text) || self.output.file.is_some() {
            run.note(format!("data: {}", reading.summary()));
        }
        run.warn(reading.warnings.clone());
        Ok(Answer::Data(reading))
    }
}
