//! Gaussian term structure models, from a forward-rate volatility to estimates, forecasts and prices.
//!
//! ```
//! use hjmkit::{data::Panel, estimate::Estimator, realization::Model, report::Report};
//!
//! let model = Model::from_volatility(&["a*exp(-k*x)", "b*exp(-h*x)"])?;
//! let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
//! let fit = Estimator::hjm(&model).fit(&panel)?;
//! println!("{}", fit.document());
//!
//! // The 10-year yield in a year, with a 90% interval.
//! let forecast = fit.forecast(&panel, &[1.0], &[10.0], 0.9)?;
//! assert!(forecast.lower[0][0] < forecast.upper[0][0]);
//! # Ok::<(), hjmkit::Error>(())
//! ```
//!
//! Time is in years, and rates are continuously compounded decimals. A matrix is a list of rows.
//!
//! | to | start from |
//! |---|---|
//! | Derive realizations, prove a nesting, export code | [`realization::Model`] |
//! | Evaluate a model's loadings at given values | [`model::CompiledModel`] |
//! | Read yields | [`data::Panel`], [`data::ReadOptions`] |
//! | Fit curves to bond prices | [`data::BondCurves`] |
//! | Estimate | [`estimate::Estimator`], [`model::DiscreteModel`] |
//! | Filter, forecast, split yields, simulate, price | The methods of [`estimate::Fit`] |
//! | Split the change of a yield, or write a whole briefing | [`analysis::ChangeOptions`], [`briefing::BriefingOptions`] |
//! | Fit a volatility to swaptions and caps | [`calibrate::CalibrationOptions`] |
//! | Compare many models | [`study::Plan`] |
//! | Run any command, with its files and outputs | [`request::Request`] |
//! | Print a result | [`report::Report`] |

pub mod algebra;
pub mod analysis;
pub mod approximate;
pub mod briefing;
pub mod calibrate;
mod choice;
pub mod compile;
pub mod data;
mod dates;
mod error;
pub mod estimate;
mod files;
mod filter;
pub mod model;
mod monitor;
mod numeric;
mod observation;
mod parallel;
mod price;
pub mod realization;
pub mod report;
pub mod request;
mod search;
mod sorting;
mod spelling;
pub mod study;

pub use error::{Error, Result, Warning, WarningKind};
pub use files::{stream_atomically, write_atomically};
pub use monitor::{Monitor, Remark};
pub use spelling::Spelling;
