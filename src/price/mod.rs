//! Prices of bonds, swaps and options, on the model's own curve or on a given one.
//!
//! In a Gaussian model, a price needs only today's discount factors and the volatility of bond prices. Giving the
//! curve is therefore the time-inhomogeneous HJM model, in which Θ(t, x) makes today's prices exact.
//!
//! A `timetable`, in exact years or from `dating`, makes a `trade`. On a curve that is a `claim`, whose options `gaussian` or
//! `early` values under the `motion` of a model.

mod claim;
mod dating;
mod early;
mod gaussian;
mod greeks;
mod implied;
mod instrument;
mod motion;
mod options;
mod pricer;
mod scale;
mod timetable;
mod trade;
mod valuation;
mod variants;
mod warnings;
mod zero_curve;

pub(crate) use dating::Clock;
pub use dating::{Stub, TradeDates, TradeTime};
pub use early::ExerciseMethod;
pub(crate) use gaussian::positive_part;
pub use greeks::{Greeks, Sensitivity};
pub(crate) use implied::{RateOption, implied_normal, quoted_price};
pub use instrument::Instrument;
pub(crate) use motion::{distinct_times, place_among};
pub use options::{Exercise, InstrumentKind, PriceOptions};
pub use pricer::Pricer;
pub(crate) use pricer::Today;
pub use scale::ScalePiece;
pub(crate) use scale::scaled_step;
pub(crate) use trade::{Kind, Marked, Projection, Trade};
pub use trade::{Side, StrikeLevel};
pub use valuation::{EarlyExercise, ExerciseDate, Price};
pub(crate) use variants::Variants;
pub(crate) use warnings::extrapolation_warning;
pub use zero_curve::ZeroCurve;
