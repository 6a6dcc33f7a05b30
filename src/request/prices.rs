//! `hjmkit price` and `calibrate`.

use std::path::PathBuf;
use std::sync::Arc;

use super::kinds::*;
use super::reading::needed;
use super::run::{Run, Work};
use super::trades::{DateOptions, Terms, TradeOptions, instrument};
use super::{Answer, DataOptions, Input, Output, StartOptions};
use crate::Monitor;
use crate::calibrate::{Calibration, CalibrationOptions, VolatilityType, VolatilityUnit};
use crate::data::{Quotes, ReadOptions, Role, Tenor};
use crate::error::{Error, Result, refuse};
use crate::estimate::{Fit, LowerBound};
use crate::price::{ExerciseMethod, InstrumentKind, PriceOptions, Pricer};
use crate::realization::ModelOptions;

options! {
    /// Price bonds, swaps and options, with early exercise, real dates and Greeks
    struct PriceRequest {
        /// What to price
        instrument: Option<Option<InstrumentKind>> = instrument().positional().required(),
        /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`, unless a model is given
        fit: Option<Input> = input("FIT").positional(),
        /// Yield files, whose last date gives today's state and so the model's own curve
        data: Vec<Input> = input("DATA").positional(),
        trade: TradeOptions = Group,
        /// A table with a row for each trade, whose headers are id, instrument and the names of these options
        trades: Option<Input> = input("FILE"),
        /// Add delta by maturity, gamma, and vega by parameter and by any quote
        greeks: bool = switch(),
        /// Price exactly on the last curve of this yield file
        curve: Option<Input> = input("FILE"),
        /// Price exactly on a flat curve of this continuously compounded rate
        flat: Option<f64> = rate(),
        /// Price on the model's own curve, at this value of its state
        state: Vec<f64> = rate().list(),
        /// The risk-neutral drift that goes with --state [default: 0]
        kinf: Option<f64> = rate(),
        /// How early exercise is valued [default: grid for up to three states]
        method: Option<ExerciseMethod> = choice("METHOD").under("Early exercise"),
        /// The paths of a simulation's bounds [default: 2048]
        paths: Option<usize> = count().under("Early exercise"),
        /// Their seed [default: 0]
        seed: Option<u64> = count().under("Early exercise"),
        dates: DateOptions = Group,
        /// In place of a fit: a name from `hjmkit models` or a TOML file, with numbers for its parameters
        model: Option<Input> = input("MODEL").under("Model"),
        shape: ModelOptions = Group,
        /// The lower bound on the dates after those of the fit: a rate, or a file of dates and rates in percent [default: that of the fit]
        lower_bound: Option<LowerBound> = lower_bound(),
        options: DataOptions = Group,
        output: Output = Group,
    }
}

impl PriceRequest {
    /// What prices, and its calibration if it is one.
    fn source(&self) -> Result<(Option<Arc<Fit>>, Option<Calibration>)> {
        let is_stored = |own: &&Input| own.path().is_none_or(Calibration::is_file);
        match self.fit.as_ref().or(self.model.as_ref().filter(is_stored)).map(Input::opened).transpose()? {
            Some(Input::Calibration(own)) => {
                let has_model = ModelOptions { set: Vec::new(), ..self.shape.clone() } != ModelOptions::default();
                if has_model || (self.fit.is_some() && self.model.is_some()) || !self.data.is_empty() {
                    refuse!(
                        "a calibration has its own model and curve. Give another curve with --curve, and no other model or data."
                    );
                }
                Ok((None, Some(own.with_values(&self.shape.set)?)))
            }
            fit => Ok((fit.as_ref().map(Input::fit).transpose()?, None)),
        }
    }

    fn pricer(&self, run: &mut Run, fit: Option<Arc<Fit>>, options: &PriceOptions) -> Result<Pricer> {
        let name = self
            .model
            .as_ref()
            .map(|own| own.path().map_or_else(|| own.wrong("the name of a model"), Ok))
            .transpose()?;
        let model = self.shape.or_named(name).optional_model()?;
        let fit = fit.map(|fit| self.options.later(run, fit, self.lower_bound.as_ref())).transpose()?;
        let panel =
            fit.as_ref().filter(|_| !self.data.is_empty()).map(|fit| self.options.for_fit(run, &self.data, fit));
        model.iter().for_each(|own| run.show(own));
        options.pricer(fit.as_deref(), panel.transpose()?.as_ref(), model.as_ref())
    }

    fn trades(&self, run: &mut Run, is_dated: bool) -> Result<Vec<Terms>> {
        use InstrumentKind as K;
        let (instrument, conventions) = (*needed(&self.instrument)?, self.options.read.bonds.clone());
        let terms = Terms { row: None, instrument, trade: self.trade.clone(), dates: self.dates.clone(), conventions };
        match (instrument, &self.trades) {
            (None, Some(table)) => return terms.of_table(run, table, &self.options.read, is_dated),
            (None, None) | (Some(_), Some(_)) => refuse!(
                "a table of trades is priced by the word trades in place of an instrument, with --trades. Give both, or neither."
            ),
            (Some(own), _) if own.has_one_period() => {
                run.idle("period", "this instrument has one period, from --start to --end")
            }
            (Some(K::Bond | K::Call | K::Put), _)
                if self.trade.coupon.is_none() && !self.trade.amortise && self.trade.notional.len() < 2 =>
            {
                run.idle("period", "this bond has no --coupon")
            }
            _ => {}
        }
        if instrument.is_some_and(|own| own.kind().is_bond()) {
            run.idle("projection-curve projection-flat stub payment-lag", "it is for swaps and caps");
        }
        if self.curve.is_none() && self.data.is_empty() && is_dated {
            match instrument.is_some_and(|own| own.kind().is_bond()) {
                true => {
                    run.idle(if self.trade.period.is_some() { "coupon-frequency" } else { "" }, "--period is given")
                }
                false => run.idle(
                    "coupon-frequency ex-dividend ex-calendar",
                    "it is for bonds, and --period is that of a swap",
                ),
            }
        }
        run.idle(
            if matches!(instrument, Some(K::Bond | K::Swap | K::Forward)) { "notice" } else { "" },
            "nothing is exercised",
        );
        Ok(vec![terms])
    }
}

impl Work for PriceRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        if !self.data.is_empty() && (self.curve.is_some() || self.flat.is_some() || self.fit.is_none()) {
            refuse!("today's curve comes from one of --curve, --flat, and yields after a fit. Give one.");
        }
        run.exclude("state", "curve flat")?;
        run.idle(if self.data.is_empty() { "lower-bound" } else { "" }, "no later yields are read");
        if self.kinf != Some(0.0) {
            run.require("kinf", "state")?;
        }
        let (fit, calibration) = self.source()?;
        let dates =
            self.dates.dates(&self.options.read.bonds, calibration.as_ref().and_then(|own| own.dates.as_ref()))?;
        let trades = self.trades(run, dates.is_some())?;
        if let ([own], Some(calibration), None) = (&trades[..], &calibration, self.trade.period) {
            let own = own.options(&PriceOptions::new(InstrumentKind::Bond, Vec::new()), Some(calibration))?;
            (!own.instrument.kind().is_bond() && !own.instrument.has_one_period())
                .then(|| run.note(format!("period: {}", Tenor::from_years(own.period))));
        }
        run.use_conventions(dates.is_some());
        run.forget(if self.trades.is_some() { "date-order" } else { "" });
        match (self.data.is_empty(), &self.curve) {
            (true, None) => run.idle_group(DataOptions::default(), "no yields are read"),
            (true, Some(_)) => run.idle("macro macro-columns survey survey-columns", "the price is on a given curve"),
            _ => {}
        }
        // Conventions that are there for another reason do not show that the curve is a table of bonds.
        let read = self.options.read.like_those_of(fit.as_deref().as_slice());
        let role = if dates.is_some() || read.bonds != self.options.read.bonds { Role::Curve } else { read.role };
        let shared = PriceOptions {
            curve: run.curve(self.curve.as_ref(), self.flat, &ReadOptions { role, ..read })?,
            projection: self.dates.projection(run, &self.options.read)?,
            state: self.state.clone(),
            kinf: self.kinf.unwrap_or(0.0),
            greeks: self.greeks,
            method: self.method,
            paths: self.paths,
            seed: self.seed.unwrap_or(0),
            ..PriceOptions::new(InstrumentKind::Bond, Vec::new())
        };
        let today = dates.as_ref().map(|own| own.today);
        let pricer = match &calibration {
            Some(own) => own.pricer_for(&PriceOptions { dates, ..shared.clone() })?,
            None => self.pricer(run, fit, &shared)?,
        };
        let of_all = today.map_or(pricer.warnings.clone(), |today| pricer.on_day(today).warnings);
        let priced = |k: usize, monitor: &Monitor| {
            let prices =
                trades[k].options(&shared, calibration.as_ref()).and_then(|own| own.prices_with(&pricer, monitor));
            let Some((id, place)) = &trades[k].row else { return prices };
            let placed = |error: Error| {
                if matches!(error, Error::Cancelled) { error } else { Error::input(place, error.text()) }
            };
            Ok(prices.map_err(placed)?.into_iter().map(|own| own.in_table(id, &of_all)).collect())
        };
        let prices = match &trades[..] {
            [_] => priced(0, &run.monitor)?,
            _ => run.monitor.map("trades", trades.len(), &|k| priced(k, &run.monitor.silent()))?.concat(),
        };
        let methods = Vec::from_iter(prices.iter().filter_map(|own| Some(own.early.as_ref()?.method)));
        run.idle(if methods.is_empty() { "method" } else { "" }, "nothing is exercised early");
        run.idle(if methods.contains(&ExerciseMethod::Simulation) { "" } else { "paths seed" }, "nothing is simulated");
        Ok(Answer::Prices(prices))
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
        /// In place of that, a scale that fits these swaptions, such as 1yx9y,5yx10y, or all; those of one expiry get a mean error of zero
        basket: Option<String> = joined(),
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
        /// The time between payments [default: that of --market with --today, else 6m]
        period: Option<f64> = time().under("Quotes"),
        /// That of caps [default: 3m with --today and --market, else --period]
        cap_period: Option<f64> = time().under("Quotes"),
        /// What the volatilities are [default: from their labels or their size]
        vol_type: Option<VolatilityType> = choice("TYPE").under("Quotes"),
        /// Their unit [default: likewise]
        vol_unit: Option<VolatilityUnit> = choice("UNIT").under("Quotes"),
        /// The sheet of a workbook of quotes
        vol_sheet: Option<String> = text("SHEET").under("Quotes"),
        /// The shift of Black volatilities, such as 2%
        shift: Option<f64> = rate().under("Quotes"),
        dates: DateOptions = Group,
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
        let ((mut of_curve, of_quotes), dates) = (self.readings(), self.dates.dates(&self.read.bonds, None)?);
        run.use_conventions(dates.is_some());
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
        let usual = dates.into_iter().fold(CalibrationOptions::default(), CalibrationOptions::on_dates);
        let options = CalibrationOptions {
            expiries: self.expiries.clone(),
            tenors: self.tenors.clone(),
            max_maturity: self.max_maturity,
            period: self.period.unwrap_or(usual.period),
            cap_period: self.cap_period.or(usual.cap_period),
            basket: self.basket.clone(),
            dates: usual.dates,
            projection: self.dates.projection(run, &self.read)?,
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
