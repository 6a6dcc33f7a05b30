//! The choices that define an estimation, as a fit file stores them.

use serde::{Deserialize, Serialize};

use crate::choice::choice;
use crate::estimate::{BoundFilter, LowerBound};
use crate::model::{Bounds, DiscreteModel, Errors};
use crate::realization::ModelFile;

choice! {
    /// Where the maximum is sought.
    Search {
        /// Everywhere, from many starts
        Multistart,
        /// From the Markov origin alone, as Li, Ye and Yu (2016, IV.C) do
        Origin,
    }
}

choice! {
    /// A set of options for one purpose.
    Preset {
        /// For forecasts of yields: persistent errors, shrinkage of 9, a unit root, short memory, a pooled centre and calibrated intervals
        Forecast,
    }
}

choice! {
    /// Where the width of a forecast's intervals comes from.
    Intervals {
        /// The volatility of the model
        Model,
        /// The recent changes of each rate, and the past errors of its forecasts
        Calibrated,
    }
}

choice! {
    /// Where the mean of a forecast comes from.
    Centre {
        /// The dynamics of the model
        Model,
        /// Those, shrunk towards one priced risk and momentum, and pooled with the random walk by their past errors
        Pooled,
    }
}

/// How an estimation departs from maximum likelihood with the model's usual errors.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Method {
    /// The measurement errors, where they were chosen apart from the model.
    pub errors: Option<Errors>,
    /// The weight `g` of the prior that shrinks the historical dynamics towards the random walk. Zero is none.
    pub shrink: f64,
    /// Whether the level of yields has a unit root.
    pub unit_root: bool,
    /// Whether each history state decays by at least 1 a year.
    pub short_memory: bool,
    /// Whether the intervals of forecasts follow the recent volatility of yields.
    pub recent_volatility: bool,
    /// The intervals of its forecasts, if they are not the model's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intervals: Option<Intervals>,
    /// Their centre, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub centre: Option<Centre>,
    /// Whether a pooled centre has momentum. By default it has, unless the data look like monthly averages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub momentum: Option<bool>,
    /// The parameters, or patterns of them, that are held, and their values.
    pub held: Vec<(String, f64)>,
    /// Where the maximum is sought, if not everywhere.
    pub search: Option<Search>,
    /// The lower bound on interest rates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<LowerBound>,
    /// Whether a constant spread over a bound that moves is estimated. The fit's `lower_bound` is then that spread.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub bound_spread: bool,
    /// The filter for that or for bond prices, if it is not the iterated one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound_filter: Option<BoundFilter>,
    /// Whether the model was fitted to forward rates. Its filter, forecasts and simulations then give those too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub forward_rates: bool,
    /// If it was fitted to par yields, their coupons a year. Its filter, forecasts and simulations then give par yields.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub par_coupons: Option<u8>,
    /// Whether it was fitted to the prices of bonds. Its results are zero yields.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub bond_prices: bool,
    /// Whether survey forecasts were observed too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub surveys: bool,
    /// The standard deviations of their errors, if those were given: one for all, or one for each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub survey_errors: Vec<f64>,
    /// Whether a real curve and a price index were observed too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub inflation: bool,
    /// Whether that curve has no premium for liquidity.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub without_liquidity: bool,
}

impl Method {
    pub(crate) fn is_plain(&self) -> bool {
        *self == Method::default()
    }

    /// Whether its forecasts have another centre or other intervals than the model's.
    pub(crate) fn adjusts_forecasts(&self) -> bool {
        self.intervals.is_some() || self.centre.is_some()
    }

    /// Whether it is plain, but for what only changes forecasts.
    pub(crate) fn has_plain_estimates(&self) -> bool {
        Method { intervals: None, centre: None, momentum: None, ..self.clone() }.is_plain()
    }

    /// Whether least squares can no longer give the historical dynamics, which a family names by these `keys`.
    pub(crate) fn restricts_dynamics(&self, keys: &[&str]) -> bool {
        let is_held = self.held.iter().any(|(pattern, _)| keys.contains(&super::held::split(pattern).0));
        self.shrink > 0.0 || self.unit_root || self.surveys || self.inflation || self.forward_rates || is_held
    }

    /// Whether the observed rates are not linear in the state.
    pub(crate) fn is_nonlinear(&self) -> bool {
        self.lower_bound.is_some() || self.par_coupons.is_some() || self.bond_prices
    }

    /// Whether the search needs no starts from a simpler method.
    pub(crate) fn is_relaxed(&self) -> bool {
        self.held.is_empty() && self.lower_bound.is_none()
    }

    /// Whether it takes away the many maxima at which history states act as extra factors.
    pub(crate) fn is_regularised(&self) -> bool {
        self.errors.is_some_and(Errors::persist) || self.shrink > 0.0 || self.unit_root || self.short_memory
    }

    /// Each departure in a few words.
    pub fn described(&self) -> Vec<String> {
        let all = [
            self.errors.map(|errors| format!("{errors} errors")),
            (self.shrink > 0.0).then(|| format!("shrinkage {}", self.shrink)),
            self.unit_root.then(|| "a unit root".into()),
            self.short_memory.then(|| "short memory".into()),
            (self.recent_volatility && self.intervals.is_none()).then(|| "recent volatility".into()),
            self.centre.map(|centre| {
                format!("a {centre} centre{}", if self.momentum == Some(false) { " without momentum" } else { "" })
            }),
            self.intervals.map(|intervals| format!("{intervals} intervals")),
            self.search.map(|_| "from the Markov origin".into()),
            self.forward_rates.then(|| "forward rates as data".into()),
            self.par_coupons.map(|_| "par yields as data".into()),
            self.bond_prices.then(|| "bond prices as data".into()),
            self.surveys.then(|| "surveys".into()),
            self.inflation
                .then(|| format!("a real curve{}", if self.without_liquidity { " without liquidity" } else { "" })),
            self.lower_bound.as_ref().map(LowerBound::described),
            self.bound_spread.then(|| "an estimated spread over it".into()),
            self.bound_filter.map(|filter| format!("the {filter} filter")),
        ];
        all.into_iter().flatten().chain(self.held.iter().map(|(name, value)| format!("{name} = {value}"))).collect()
    }
}

/// What else it takes to run the same estimation again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discrete: Option<DiscreteModel>,
    pub bounds: Bounds,
    pub seed: u64,
}
