//! What users do with a fit: filtered states, forecasts, term premia, simulation, prices and return regressions.
//!
//! Most of it is reached through methods of [`Fit`](crate::estimate::Fit), and works for every family. Each result
//! has `warnings`: those of the fit that bear on it, and any about the data or the size of the answer.
//!
//! ```
//! use hjmkit::{data::Panel, estimate::Estimator, model::DiscreteModel};
//! let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
//! let fit = Estimator::discrete(&DiscreteModel::jsz(3)).fit(&panel)?;
//! let forecast = fit.forecast(&panel, &[1.0], &[2.0, 10.0], 0.9)?;
//! assert!(forecast.lower[0][1] < forecast.mean[0][1]);
//! let premia = fit.premia(&panel, &["10y".parse()?, "5y:10y".parse()?])?;
//! assert_eq!(premia.term_premium.len(), panel.dates().len());
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod bearing;
mod bootstrap;
mod changes;
mod filtered;
mod forecast;
mod inflation;
mod last_date;
mod martingale;
mod pairs;
mod panels;
mod parts;
mod premia;
mod prices;
mod real_time;
mod regress;
mod responses;
mod returns;
mod shocks;
mod simulate;
mod span;
pub(crate) mod statistics;
mod warnings;

pub(crate) use filtered::Applied;
pub use filtered::FilteredStates;
pub use forecast::{
    Baseline, Condition, Forecast, ForecastOptions, Horizon, Interval, LiftOff, Record, ScenarioSummary,
    StatedCondition, Target,
};
pub(crate) use forecast::{History, Subject, When};

pub(crate) use changes::Split;
pub use changes::{ChangeOptions, Changes};
pub(crate) use inflation::NEUTRAL;
pub use inflation::{Inflation, InflationBands, InflationModel, InflationOptions, InflationParts, InflationRange};
pub(crate) use pairs::row_at;
pub use parts::{Decomposition, ModelRange, Parts};
pub(crate) use premia::parts as parts_of_rates;
pub use premia::{Bands, Premia, PremiaOptions, Revisions};
pub use regress::{
    CommonFactor, FiniteLags, HorizonRegressions, ModelCheck, ModelPremium, Recursive, RegressionOptions, Regressions,
    ResidualDiagnostics, SingleFactor,
};
pub use responses::{ResponseBands, ResponseOptions, Responses, SeriesResponses};
pub use returns::ExcessReturns;
pub(crate) use returns::{ObservedCurve, expected_return};
pub use span::Span;
pub(crate) use span::benchmark;

pub use simulate::{Measure, Scenario, SimulatedDate, Simulation};
pub use statistics::Regression;
pub(crate) use warnings::{Basis, by_name};

pub use crate::price::{
    EarlyExercise, Exercise, ExerciseDate, ExerciseMethod, Greeks, Instrument, InstrumentKind, Price, PriceOptions,
    Pricer, ScalePiece, Sensitivity, Side, StrikeLevel, Stub, TradeDates, TradeTime, ZeroCurve,
};
pub use martingale::MartingaleTest;
pub(crate) use martingale::Martingales;
