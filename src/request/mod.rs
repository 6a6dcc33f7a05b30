//! Every command as a value: what to read, what to work out and what to write.
//!
//! The command and Python only fill in a [`Request`] and present its [`Outcome`], so they accept, refuse and write the
//! same. A Rust program sets the fields of a request, or sets them by name, or reads them from JSON:
//!
//! ```
//! use hjmkit::{Monitor, request::{Answer, Request}};
//! let text = r#"{"command": "forecast", "files": "examples/data/us_mcculloch_kwon.csv", "factors": 1, "at": ["2y", 10]}"#;
//! let outcome = serde_json::from_str::<Request>(text)?.run(&Monitor::default())?;
//! assert!(matches!(outcome.answer, Answer::Forecast(forecast) if forecast.maturities == [2.0, 10.0]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod applied;
mod briefing;
mod curve;
mod exact;
mod fit;
mod format;
mod groups;
mod inflation;
mod input;
mod kinds;
mod outlook;
mod prices;
mod reading;
mod real;
mod run;
mod setting;
mod simulate;
mod study;
mod tables;
mod trades;

use std::path::PathBuf;

pub use answer::{Answer, PackedPaths, Paths};
pub use applied::{FilterRequest, RegressRequest, ReportRequest};
pub use briefing::{BriefRequest, ChangesRequest};
pub use curve::CurveRequest;
pub use exact::{ApproximateRequest, CurveOptions, DeriveRequest, ModelsRequest, NestRequest};
pub use fit::{CompareRequest, ConvertRequest, FitRequest, ShowRequest};
pub use format::{Format, Output};
pub use groups::{DrawOptions, Estimation, SearchOptions, StartOptions};
pub use inflation::InflationRequest;
pub use input::{Input, Table};
pub use outlook::{ForecastRequest, PremiaRequest};
pub use prices::{CalibrateRequest, PriceRequest};
pub use reading::{DataOptions, DataRequest, FitAndData};
pub use real::RealOptions;
pub use run::{FittedData, Outcome, save};
pub use setting::{Arity, OptionInfo, Value};
pub use simulate::SimulateRequest;
pub use study::{LongRun, MonteCarloRequest, StudyRequest};
pub use trades::{DateOptions, TradeOptions};

use self::run::{Run, Work, Writes};
pub use self::tables::{Entry, TableReading};
use crate::choice::Choice;
use crate::error::{Result, refuse};
use crate::{Monitor, Spelling};

macro_rules! requests {
    ($($variant:ident($type:ident) = $name:literal,)*) => {
        /// One command with its options.
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        #[allow(missing_docs, clippy::large_enum_variant)]
        pub enum Request { $($variant($type),)* }

        impl Request {
            /// The name of each command, and what it does.
            pub const COMMANDS: &[(&str, &str)] = &[$(($name, $type::ABOUT.trim_ascii()),)*];

            /// The request of this command, without any option.
            pub fn new(command: &str) -> Result<Request> {
                match command {
                    $($name => Ok(Request::$variant($type::default())),)*
                    _ => refuse!("there is no command {command:?}. Choose from {}.", [$($name),*].join(", ")),
                }
            }

            fn work(&mut self) -> (&mut dyn Work, Writes) {
                let (formats, stored) = self.formats();
                let (chosen, work): (_, &mut dyn Work) = match self { $(Request::$variant(own) => (own.output.format, own),)* };
                (work, Writes { formats, stored, chosen })
            }
        }
    };
}

requests! {
    Derive(DeriveRequest) = "derive",
    Nest(NestRequest) = "nest",
    Models(ModelsRequest) = "models",
    Data(DataRequest) = "data",
    Fit(FitRequest) = "fit",
    Show(ShowRequest) = "show",
    Filter(FilterRequest) = "filter",
    Forecast(ForecastRequest) = "forecast",
    Premia(PremiaRequest) = "premia",
    Inflation(InflationRequest) = "inflation",
    Changes(ChangesRequest) = "changes",
    Brief(BriefRequest) = "brief",
    Regress(RegressRequest) = "regress",
    Price(PriceRequest) = "price",
    Calibrate(CalibrateRequest) = "calibrate",
    Approximate(ApproximateRequest) = "approximate",
    Simulate(SimulateRequest) = "simulate",
    Report(ReportRequest) = "report",
    Compare(CompareRequest) = "compare",
    Convert(ConvertRequest) = "convert",
    Study(StudyRequest) = "study",
    MonteCarlo(MonteCarloRequest) = "monte-carlo",
    Curve(CurveRequest) = "curve",
}

impl Request {
    /// The formats of its result, and that of the file which it saves for other requests.
    fn formats(&self) -> (&'static [Format], Option<Format>) {
        use Format::*;
        const TABLES: &[Format] = &[Text, Json, Csv, Latex];
        match self {
            Request::Fit(_) | Request::Convert(_) | Request::Calibrate(_) => (TABLES, Some(Json)),
            Request::Approximate(_) => (TABLES, Some(Toml)),
            Request::Derive(own) if own.discrete => (&[Text, Latex, Json], None),
            Request::Derive(_) => (&[Text, Latex, Json, Python, Matlab, R, Julia, Rust], None),
            Request::Nest(_) => (&[Text, Json], None),
            Request::Models(own) if own.graph => (&[Dot, Svg, Text, Json, Csv, Latex], None),
            Request::Models(own) if !own.name.is_empty() => (&[Text, Toml, Json], None),
            Request::Simulate(_) => (&TABLES[..3], None),
            Request::Brief(_) => (&[Text, Html, Xlsx, Json, Csv, Latex], None),
            Request::Report(_) => (&[Html, Json], None),
            _ => (TABLES, None),
        }
    }

    /// The options that it takes.
    pub fn options(&self) -> Vec<OptionInfo> {
        let ((formats, stored), choices) = (self.formats(), Format::choices());
        let described = |mut info: OptionInfo| {
            match (&*info.name, stored) {
                ("output", Some(_)) => info.help = "Save the result in this file, which other commands read",
                ("format", Some(_)) => info.help = "How to print the summary [default: text]",
                _ => {}
            }
            if info.name == "format" {
                info.choices = formats.iter().filter_map(|&own| choices.get(own as usize).cloned()).collect();
            }
            info
        };
        self.clone().work().0.settings().into_iter().map(|own| described(own.info)).collect()
    }

    /// Gives the option of this name, such as `max-root` or `max_root`, these values.
    pub fn set(&mut self, name: &str, values: Vec<Value>) -> Result<()> {
        let name = if name == "outer" { "in".into() } else { name.replace('_', "-") };
        match self.work().0.settings().into_iter().find(|own| own.info.name == name) {
            Some(setting) => (setting.set)(values),
            None => refuse!("this command has no option --{name}. Drop it, or check its spelling."),
        }
    }

    /// Works out the answer, and writes the files that the request names. No output may replace an input.
    pub fn run(self, monitor: &Monitor) -> Result<Outcome> {
        self.run_sparing(&[], monitor)
    }

    /// The same where inputs in memory have come from these `files`, which no output may replace either.
    pub fn run_sparing(mut self, files: &[PathBuf], monitor: &Monitor) -> Result<Outcome> {
        Run::new(monitor, false, files).execute(self.work())
    }

    /// Runs it as the command does, with a result that has no file on standard output.
    pub fn print(mut self, monitor: &Monitor) -> Result<Outcome> {
        Run::new(monitor, true, &[]).execute(self.work())
    }
}

/// From a map with the key `command`, and one key for each option.
impl<'de> serde::Deserialize<'de> for Request {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Request, D::Error> {
        use serde_json::Value as Json;
        fn values(json: Json) -> Vec<Value> {
            match json {
                Json::Null => Vec::new(),
                Json::Array(all) => all.into_iter().flat_map(values).collect(),
                Json::Bool(on) => vec![Value::Switch(on)],
                Json::String(text) => vec![Value::Text(text.into())],
                other => vec![
                    other
                        .as_f64()
                        .filter(|own| !other.is_u64() || *own < 9e15)
                        .map_or_else(|| Value::Text(other.to_string().into()), Value::Number),
                ],
            }
        }
        let mut map = serde_json::Map::deserialize(deserializer)?;
        let new = Request::new(map.shift_remove("command").as_ref().and_then(Json::as_str).unwrap_or_default());
        let filled = new.and_then(|new| {
            map.into_iter().try_fold(new, |mut own, (name, json)| own.set(&name, values(json)).map(|()| own))
        });
        filled.map_err(|error| serde::de::Error::custom(error.spelled(Spelling::Rust)))
    }
}
