//! A briefing as data.

use std::sync::Arc;

use serde::Serialize;

use crate::analysis::{Changes, Decomposition, Forecast, InflationRange, ModelRange, Split};
use crate::data::Date;
use crate::error::Warning;
use crate::estimate::Fit;

/// Why yields have moved, and whether the models agree. Its JSON has the keys of `changes` at the top.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Briefing {
    /// The last date of the data.
    pub date: Date,
    /// What was found, in a few sentences.
    pub findings: Vec<String>,
    /// The changes over the last year, or over the longest period that the data have. Its warnings are those that matter
    /// for the whole briefing.
    #[serde(flatten)]
    pub changes: Changes,
    /// The changes over a day, a week, a month and a year, as far as the data show them.
    pub recent: Recent,
    /// The rates of the last date, and their parts.
    pub levels: Levels,
    /// The term premia of every date.
    pub history: PremiumHistory,
    /// The short rates that are expected from the last date on.
    pub path: ShortRatePath,
    /// The forecasts of a short yield and of the first rate, month by month, unless their model has failed.
    pub forecast: Option<Forecast>,
    /// The models that were used, and then that of the forecasts.
    pub fits: Vec<BriefingFit>,
    /// Those that failed or fit badly.
    pub left_out: Vec<LeftOut>,
    /// Each model's parts on every date.
    #[serde(skip)]
    pub(crate) splits: Arc<Vec<Split>>,
}

impl std::fmt::Debug for Briefing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Briefing").field("date", &self.date).field("findings", &self.findings).finish_non_exhaustive()
    }
}

/// Changes up to the last date, with one row a period.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recent {
    /// Each period: `day`, `week`, `month`, `quarter` or `year`.
    pub periods: Vec<&'static str>,
    /// The first and the last date of each.
    pub dates: Vec<(Date, Date)>,
    /// The parts in each model.
    pub models: Vec<Decomposition>,
    /// Their range.
    pub range: ModelRange,
}

/// The rates of the last date, as one row.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Levels {
    /// The parts in each model.
    pub models: Vec<Decomposition>,
    /// Their range.
    pub range: ModelRange,
    /// The breakevens and their parts, by the models that have a real curve.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflation: Option<InflationRange>,
}

/// The term premium of the first span, on the dates that every model has.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PremiumHistory {
    /// The dates.
    pub dates: Vec<Date>,
    /// One row a date, and one entry a model.
    pub term_premium: Vec<Vec<f64>>,
}

/// Three-month rates that start at each horizon.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ShortRatePath {
    /// The horizons in years.
    pub horizons: Vec<f64>,
    /// The market's forward rates, from a cubic spline through its yields. None starts before the shortest of those.
    pub forward: Vec<Option<f64>>,
    /// The expected short rates, with one row a horizon and one entry a model.
    pub expected: Vec<Vec<f64>>,
}

/// One model of a briefing.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BriefingFit {
    /// Its name, which is that of its file.
    pub name: String,
    /// The model and its method, in a few words.
    pub description: String,
    /// The first and the last date of its estimation, if its file says.
    pub estimated: Option<(Date, Date)>,
    /// Whether it was estimated for this briefing, and not read from a file.
    pub is_new: bool,
    /// The root mean square of its errors on these data. That of the forecasts has none.
    pub rmse: Option<f64>,
    /// All the warnings of its fit, also those that do not matter here.
    pub warnings: Vec<Warning>,
    /// The fit itself.
    #[serde(skip)]
    pub fit: Arc<Fit>,
}

/// A model that a briefing does not use.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its name.
    pub name: String,
    /// Why.
    pub reason: String,
}

/// The least, the median and the greatest of some numbers.
pub(crate) fn spread(values: &[f64]) -> [f64; 3] {
    crate::analysis::statistics::quantiles(&mut values.to_vec(), [0.0, 0.5, 1.0])
}
