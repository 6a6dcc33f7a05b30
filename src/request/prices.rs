//! `hjmkit price` and `calibrate`.

use std::path::PathBuf;

use super::kinds::*;
use super::reading::{needed, or_else};
use super::run::{Run, Work};
use super::{Answer, DataOptions, Input, Output, StartOptions};
use crate::calibrate::{Calibration, CalibrationOptions, VolatilityType, VolatilityUnit};
use crate::data::{Quotes, ReadOptions, Role, Tenor};
use crate::error::{Result, refuse};
use crate::estimate::LowerBound;
use crate::price::{InstrumentKind, PriceOptions};
use crate::realization::ModelOptions;

options! {
    /// Price bonds, swaps, caps, floors, bond options and swaptions
    struct PriceRequest {
        /// What to price
        instrument: Option<InstrumentKind> = choice("INSTRUMENT").positional().required(),
        /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`, unless a model is given
        fit: Option<Input> = input("FIT").positional(),
        /// Yield files, whose last date gives today's state and so the model's own curve
        data: Vec<Input> = input("DATA").positional(),
        /// The start or the expiry; a list prices each [default: 0y]
        start: Vec<f64> = time().list().with(|info| info.alias = Some("expiry")),
        /// The maturity, counted from today; a list prices each
        end: Vec<f64> = time().list().required().with(|info| info.alias = Some("maturity")),
        /// The time between payments [default: 6m]
        period: Option<f64> = time(),
        /// A rate such as 4%, or for a bond option a price such as 95% [default: at the money]
        strike: Option<f64> = rate(),
        /// The coupon of a bond, per year, such as 5%
        coupon: Option<f64> = rate(),
        /// Price exactly on the last curve of this yield file
        curve: Option<Input> = input("FILE"),
        /// Price exactly on a flat curve of this continuously compounded rate
        flat: Option<f64> = rate(),
        /// Price on the model's own curve, at this value of its state
        state: Vec<f64> = rate().list(),
        /// The risk-neutral drift that goes with --state [default: 0]
        kinf: Option<f64> = rate(),
        /// In place of a fit: a name from `hjmkit models` or a TOML file, with numbers for its parameters
        model: Option<Input> = input("MODEL").under("Model"),
        shape: ModelOptions = Group,
        /// The lower bound on the dates after those of the fit: a rate, or a file of dates and rates in percent [default: that of the fit]
        lower_bound: Option<LowerBound> = lower_bound(),
        options: DataOptions = Group,
        output: Output = Group,
    }
}

impl Work for PriceRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        use InstrumentKind as K;
        if !self.data.is_empty() && (self.curve.is_some() || self.flat.is_some() || self.fit.is_none()) {
            refuse!("today's curve comes from one of --curve, --flat, and yields after a fit. Give one.");
        }
        run.exclude("state", "curve flat")?;
        run.idle(if self.data.is_empty() { "lower-bound" } else { "" }, "no later yields are read");
        if self.kinf != Some(0.0) {
            run.require("kinf", "state")?;
        }
        let usual = PriceOptions::new(*needed(&self.instrument)?, self.end.clone());
        match usual.instrument {
            K::Forward | K::Caplet | K::Floorlet => {
                run.idle("period", "this instrument has one period, from --start to --end")
            }
            K::Bond | K::Call | K::Put if self.coupon.is_none() => run.idle("period", "this bond has no --coupon"),
            _ => {}
        }
        match (self.data.is_empty(), &self.curve) {
            (true, None) => run.idle_group(DataOptions::default(), "no yields are read"),
            (true, Some(_)) => run.idle("macro macro-columns survey survey-columns", "the price is on a given curve"),
            _ => {}
        }
        let options = PriceOptions {
            start: or_else(&self.start, &usual.start),
            period: self.period.unwrap_or(usual.period),
            strike: self.strike,
            coupon: self.coupon,
            curve: run.curve(self.curve.as_ref(), self.flat, &self.options.read)?,
            state: self.state.clone(),
            kinf: self.kinf.unwrap_or(0.0),
            ..usual
        };
        let is_stored = |own: &&Input| own.path().is_none_or(Calibration::is_file);
        let pricer = match self.fit.as_ref().or(self.model.as_ref().filter(is_stored)).map(Input::opened).transpose()? {
            Some(Input::Calibration(own)) => {
                if self.shape != ModelOptions::default()
                    || (self.fit.is_some() && self.model.is_some())
                    || !self.data.is_empty()
                {
                    refuse!(
                        "a calibration has its own model and curve. Give another curve with --curve, and no other model or data."
                    );
                }
                own.pricer_for(&options)
            }
            fit => {
                let name = self
                    .model
                    .as_ref()
                    .map(|own| own.path().map_or_else(|| own.wrong("the name of a model"), Ok))
                    .transpose()?;
                let (model, fit) =
                    (self.shape.or_named(name).optional_model()?, fit.as_ref().map(Input::fit).transpose()?);
                let fit = fit.map(|fit| self.options.later(run, fit, self.lower_bound.as_ref())).transpose()?;
                let panel = fit
                    .as_ref()
                    .filter(|_| !self.data.is_empty())
                    .map(|fit| self.options.for_fit(run, &self.data, fit));
                model.iter().for_each(|own| run.show(own));
                options.pricer(fit.as_deref(), panel.transpose()?.as_ref(), model.as_ref())
            }
        };
        options.prices_with(&pricer?, &run.monitor).map(Answer::Prices)
    }
}

options! {
    /// Fit a volatility to swaption and cap quotes, without starting values
    struct CalibrateRequest {
        /// Files of quotes, and then a name from `hjmkit models` or a TOML file, unless flags give the model
        files: Vec<Input> = input("FILE").positional().required(),
        /// Today's curve: the last of this yield file
        curve: Option<Input> = input("FILE"),
        /// In place of that, a flat curve of this continuously compounded rate
        flat: Option<f64> = rate(),
        /// Add a scale in calendar time that fits exactly the swaptions at the money which end at this time
        coterminal: Option<f64> = time(),
        output: Output = Group,
        /// Write an HTML report to this file
        report: Option<PathBuf> = path("FILE").under("Output"),
        /// Also save heat maps of the errors in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
        /// The model, if it does not follow the quotes
        model: Option<PathBuf> = path("MODEL").under("Model"),
        shape: ModelOptions = Group,
        /// The expiries to use, such as 1y,5y or 1m..10y [default: all]
        expiries: Option<String> = ranges().under("Quotes"),
        /// The tenors of swaptions and the maturities of caps to use [default: all]
        tenors: Option<String> = ranges().under("Quotes"),
        /// Leave out the quotes whose last payment is later than this
        max_maturity: Option<f64> = time().under("Quotes"),
        /// The time between payments [default: 6m]
        period: Option<f64> = time().under("Quotes"),
        /// That of caps [default: --period]
        cap_period: Option<f64> = time().under("Quotes"),
        /// What the volatilities are [default: from their labels or their size]
        vol_type: Option<VolatilityType> = choice("TYPE").under("Quotes"),
        /// Their unit [default: likewise]
        vol_unit: Option<VolatilityUnit> = choice("UNIT").under("Quotes"),
        /// The sheet of a workbook of quotes
        vol_sheet: Option<String> = text("SHEET").under("Quotes"),
        /// The shift of Black volatilities, such as 2%
        shift: Option<f64> = rate().under("Quotes"),
        search: StartOptions = Group,
        read: ReadOptions = Group,
    }
}

impl CalibrateRequest {
    /// The options for the curve, and those for the quotes. These are the main file, so --range is theirs. So are a
    /// --columns that lists no maturities, and without a file for the curve all that can apply to them.
    fn readings(&self) -> (ReadOptions, ReadOptions) {
        let (mut curve, has_curve) = (ReadOptions { role: Role::Curve, ..self.read.clone() }, self.curve.is_some());
        let names_headers =
            |list: &mut String| list.split(',').any(|own| own.trim() != "-" && own.parse::<Tenor>().is_err());
        let quotes = ReadOptions {
            sheet: self.vol_sheet.clone().or(curve.sheet.take_if(|_| !has_curve)),
            range: curve.range.take(),
            columns: curve.columns.take_if(|list| !has_curve || names_headers(list)),
            maturity_unit: curve.maturity_unit,
            conditions: if has_curve { Vec::new() } else { curve.conditions.clone() },
            shared_conditions: if has_curve { curve.conditions.clone() } else { Vec::new() },
            role: Role::Quotes,
            ..curve.beside()
        };
        (curve, quotes)
    }
}

impl Work for CalibrateRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let is_flagged =
            ["model", "factors", "blocks", "volatility", "sde", "definition"].iter().any(|name| run.has(name));
        let (name, files) = match self.files.split_last() {
            Some((Input::File(last), quotes)) if !is_flagged && !quotes.is_empty() => (Some(last.as_path()), quotes),
            _ => (self.model.as_deref(), &self.files[..]),
        };
        let model = self.shape.or_named(name).fixed_model()?;
        let (mut of_curve, of_quotes) = self.readings();
        let quotes =
            files.iter().map(|own| Quotes::of_file(&own.file("quotes")?, &of_quotes)).collect::<Result<Vec<_>>>()?;
        // A condition that the quotes meet need not suit the curve.
        of_curve.shared_conditions = quotes.iter().flat_map(|own| own.account.conditions.clone()).collect();
        let Some(curve) = run.curve(self.curve.as_ref(), self.flat, &of_curve)? else {
            refuse!("a calibration needs today's curve. Give --curve or --flat.")
        };
        if self.curve.is_none() {
            run.idle(
                "maturities from to frequency unit compounding quote yield-columns",
                "it is for the file of --curve",
            );
            run.idle(
                if self.vol_sheet.is_some() || files.iter().all(Input::lacks_sheets) { "sheet" } else { "" },
                "it is for the file of --curve",
            );
        }
        if run.has("vol-sheet") && files.iter().all(Input::lacks_sheets) {
            run.idle("vol-sheet", "no workbook is read");
        }
        if model.free_shape().is_none_or(|(blocks, _)| blocks.len() < 2) {
            run.idle("min-gap", "no two roots of this model are kept in order");
        }
        let options = CalibrationOptions {
            expiries: self.expiries.clone(),
            tenors: self.tenors.clone(),
            max_maturity: self.max_maturity,
            period: self.period.unwrap_or(CalibrationOptions::default().period),
            cap_period: self.cap_period,
            vol_type: self.vol_type,
            vol_unit: self.vol_unit,
            shift: self.shift,
            coterminal: self.coterminal,
            bounds: self.search.bounds(),
            seed: self.search.seed.unwrap_or(0),
            starts: self.search.starts,
        };
        let calibration = options.run(&model, &quotes, &curve, &run.monitor)?;
        if calibration.quotes.iter().all(|quote| quote.expiry.is_some()) {
            run.idle("cap-period", "no cap is among the quotes");
        }
        Ok(Answer::Calibration(calibration.into()))
    }
}
