//! The shapes of measurement errors that persist, as a fit stores them.

use serde::{Deserialize, Serialize};

use crate::data::Panel;
use crate::numeric::{Mat, Products, symmetric_eigen, to_rows};

/// The persistent part of the measurement errors of yields: a sum of shapes, each times an AR(1) of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PersistentErrors {
    /// The maturities of the shapes, in years.
    pub maturities: Vec<f64>,
    /// One row a shape. Each has a root mean square of one.
    pub shapes: Vec<Vec<f64>>,
    /// The autocorrelation of each shape over one time step.
    pub rho: Vec<f64>,
    /// The standard deviation of each shape, as a decimal.
    pub sigma: Vec<f64>,
    /// The time step in years.
    pub time_step: f64,
    /// The upper bound of each `sigma` in an estimation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub most_sigma: Vec<f64>,
}

/// The greatest autocorrelation over a year. An error that lasted longer would be a factor.
pub(crate) const MOST_PERSISTENT: f64 = 0.9;
/// A shape may grow to this many times its size in what the Markov model leaves. A larger one would be a factor too, and
/// the fitted curve could drift away from the data.
pub(crate) const MOST_GROWTH: f64 = 2.0;
const MOST_SHAPES: usize = 7;
/// A shape is kept if it holds this much, as a root mean square over the maturities. It is a fifth of a basis point.
const LEAST_SHAPE: f64 = 2e-5;

impl PersistentErrors {
    /// The least standard deviation of the independent errors beside persistent ones, in basis points. Published curves
    /// are smoother than any market, and without it a state could still gain from fitting their last digits.
    pub(crate) const LEAST_NOISE: f64 = 1.0;
    /// The greatest modulus of a historical root beside them, per year. What is gone within a month is an error too, and
    /// a faster state would take the place of one.
    pub(crate) const MOST_SPEED: f64 = 12.0;

    /// The leading shapes of what `fitted`, one column a date, leaves of the yields. A missing cell has no error.
    pub(crate) fn of(panel: &Panel, fitted: &[Mat], factors: usize) -> Option<Self> {
        let (maturities, step) = (panel.maturities(), panel.frequency().step());
        let residuals =
            Mat::from_fn(maturities.len(), fitted.len(), |j, t| panel.yields()[t][j].map_or(0.0, |y| y - fitted[t][j]));
        let (count, dates) = residuals.shape();
        let (values, vectors) = symmetric_eigen(&(residuals.times_t(&residuals) / (dates * count) as f64))?;
        let kept = values.iter().take_while(|value| value.sqrt() > LEAST_SHAPE).count();
        let kept = kept.min(MOST_SHAPES).min(count - factors).max(1);
        let shapes =
            Mat::from_fn(kept, count, |i, j| vectors[(j, i)] * (count as f64).sqrt().copysign(vectors[(0, i)]));
        let rho = |series: &Vec<f64>| {
            let ratio = series.windows(2).map(|w| w[0] * w[1]).sum::<f64>() / series.iter().map(|v| v * v).sum::<f64>();
            ratio.max(0.01).min(0.999 * MOST_PERSISTENT.powf(step))
        };
        let sigma: Vec<f64> = values[..kept].iter().map(|value| value.max(0.0).sqrt().max(LEAST_SHAPE)).collect();
        Some(PersistentErrors {
            most_sigma: sigma.iter().map(|sigma| MOST_GROWTH * sigma).collect(),
            maturities: maturities.to_vec(),
            rho: to_rows(&shapes.times(&residuals)).iter().map(rho).collect(),
            shapes: to_rows(&shapes),
            sigma,
            time_step: step,
        })
    }
}
