//! A forecast, and what a scenario adds to it.

use serde::Serialize;

use super::lift_off::LiftOff;
use super::record::Record;
use crate::data::{Date, Quote};
use crate::error::Warning;
use crate::estimate::{Centre, Intervals, SamplerSummary};

/// Forecasts from the last date of a panel. Each list of lists has one row a horizon and one entry a target.
///
/// The model's intervals hold the future shocks, the uncertainty of today's state and the measurement error. With a lower
/// bound they are quantiles of the bounded rates, without the independent part of the measurement error. Calibrated
/// intervals come from the past errors on these data. Either kind holds the uncertainty of the parameters if the fit has
/// posterior draws, and stays above any bound.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The last date that the forecast knows.
    pub origin: Date,
    /// The horizons in years.
    pub horizons: Vec<f64>,
    /// The date of each horizon that is a whole number of time steps.
    pub dates: Vec<Option<Date>>,
    /// The maturities in years. A spread or a forward rate has its first maturity or its end, and a macro series zero.
    pub maturities: Vec<f64>,
    /// What is forecast, as text such as `10y`, `10y-2y`, `5y:10y`, `short-rate` or `premium:10y`.
    pub targets: Vec<String>,
    /// For each, whether it is a decimal rate. A macro series has the unit of its file.
    pub is_rate: Vec<bool>,
    /// For each, its values by date up to the origin.
    #[serde(skip)]
    pub(crate) past: Vec<Vec<(Date, f64)>>,
    /// The kind of rate: zero yields, or forward rates for a fit of those.
    pub quote: Quote,
    /// The probability that an interval covers.
    pub level: f64,
    /// The volatility of future shocks over the model's. It is one unless the fit follows the recent volatility.
    pub volatility_scale: f64,
    /// The expected yields.
    pub mean: Vec<Vec<f64>>,
    /// The standard deviations of their errors.
    pub standard_deviation: Vec<Vec<f64>>,
    /// The lower ends of the intervals.
    pub lower: Vec<Vec<f64>>,
    /// The upper ends.
    pub upper: Vec<Vec<f64>>,
    /// Where the mean comes from.
    pub centre: Centre,
    /// Whether it has momentum.
    pub momentum: bool,
    /// Where the width of the intervals comes from.
    pub intervals: Intervals,
    /// How often such intervals have covered on these data: the coverage of `record`.
    pub coverage: Vec<Vec<Option<f64>>>,
    /// The record of such forecasts, without conditions, from each past date. Each used only the data up to its date,
    /// but the parameters of the fit.
    pub record: Record,
    /// The last date that those parameters have seen, if the fit says.
    pub estimated_to: Option<Date>,
    /// The part of the record from that date on, if there is one.
    pub out_of_sample: Option<Record>,
    /// The intervals of any further levels.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub more_levels: Vec<Interval>,
    /// If the shadow rate is below a lower bound, when it will pass it at the estimates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lift_off: Option<LiftOff>,
    /// If conditions were given, the forecasts above are those of the scenario, and this holds the baseline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scenario: Option<ScenarioSummary>,
    /// The draws over which the forecasts are pooled, if the fit has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub posterior: Option<SamplerSummary>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

/// The intervals of one more level. The fields are as in [`Forecast`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The probability that an interval covers.
    pub level: f64,
    /// The lower ends.
    pub lower: Vec<Vec<f64>>,
    /// The upper ends.
    pub upper: Vec<Vec<f64>>,
    /// How often such intervals have covered.
    pub coverage: Vec<Vec<Option<f64>>>,
}

/// What a scenario adds to its [`Forecast`]. Each list of lists has one row a horizon and one entry a maturity.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ScenarioSummary {
    /// What is taken as given.
    pub conditions: Vec<StatedCondition>,
    /// How far the conditions lie from the baseline together, in standard deviations: the Mahalanobis distance. With
    /// a bound it is that of the likeliest path that meets them, so it counts from the median.
    pub distance: f64,
    /// The number of conditions that do not follow from the others.
    pub degrees_of_freedom: usize,
    /// The probability of an outcome at least as far from the baseline, in any direction, with the variances of its intervals.
    pub probability: f64,
    /// The expected term premia in the scenario, unless the fit has no short rate.
    pub term_premium: Option<Vec<Vec<f64>>>,
    /// The forecast without the conditions.
    pub baseline: Baseline,
}

/// The forecast beside which a scenario stands. The fields are as in [`Forecast`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Baseline {
    /// The expected yields.
    pub mean: Vec<Vec<f64>>,
    /// The standard deviations of their errors.
    pub standard_deviation: Vec<Vec<f64>>,
    /// The lower ends of the intervals.
    pub lower: Vec<Vec<f64>>,
    /// The upper ends.
    pub upper: Vec<Vec<f64>>,
    /// The expected term premia, unless the fit has no short rate.
    pub term_premium: Option<Vec<Vec<f64>>>,
}

/// A condition as a level, beside what the baseline expects of it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StatedCondition {
    /// The yield, the spread or the macro series.
    pub subject: String,
    /// Whether it is a rate, and so a decimal.
    pub is_rate: bool,
    /// The horizon in years.
    pub horizon: f64,
    /// The value that is given.
    pub value: f64,
    /// Its mean in the scenario, less that value.
    pub miss: f64,
    /// Its mean in the baseline.
    pub baseline: f64,
    /// Its standard deviation there.
    pub standard_deviation: f64,
}
