//! Least squares with standard errors for overlapping observations, and small statistical helpers.

use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

use crate::error::{Error, Result};
use crate::numeric::{Mat, Products, block, inverse, least_squares, plus_transpose, to_vec};

/// A least-squares regression with Newey-West standard errors, without a small-sample correction.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Regression {
    /// The coefficients, any constant first.
    pub coefficients: Vec<f64>,
    /// Their standard errors.
    pub standard_errors: Vec<f64>,
    /// The share of the variance about the mean that is explained.
    pub r_squared: f64,
    /// The Wald test that all coefficients but a constant are zero.
    pub p_value: Option<f64>,
}

/// The `z` within which a standard normal variable lies with probability `level`.
pub(crate) fn two_sided_quantile(level: f64) -> Result<f64> {
    match level > 0.0 && level < 1.0 {
        true => Ok(Normal::standard().inverse_cdf(0.5 + 0.5 * level)),
        false => Err(Error::input(
            "--level",
            format!("{level} is no probability between 0 and 1. Write 0.9 for 90 percent."),
        )),
    }
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample variance, with one less than the count as its divisor.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|v| (v - centre).powi(2)).sum::<f64>() / (values.len() as f64 - 1.0)
}

/// The quantile of sorted values, linear between them.
pub(crate) fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let place = probability * (sorted.len() - 1) as f64;
    sorted[place as usize] + place.fract() * (sorted[place.ceil() as usize] - sorted[place as usize])
}

/// The same at increasing probabilities, of values in any order. That costs less than a sort.
pub(crate) fn quantiles<const N: usize>(values: &mut [f64], probabilities: [f64; N]) -> [f64; N] {
    let mut first = 0;
    probabilities.map(|probability| {
        let place = probability * (values.len() - 1) as f64;
        let (_, &mut low, higher) = values[first..].select_nth_unstable_by(place as usize - first, f64::total_cmp);
        first = place as usize;
        low + place.fract() * (higher.iter().copied().reduce(f64::min).unwrap_or(low) - low)
    })
}

pub(crate) fn row(values: &[f64]) -> Mat {
    Mat::from_row_slice(1, values.len(), values)
}

pub(crate) fn r_squared(actual: &Mat, fitted: &Mat) -> f64 {
    1.0 - (actual - fitted).norm_squared() / (actual.variance() * actual.len() as f64)
}

/// The Newey-West lags for observations that overlap over `steps` dates: one and a half times as many, as in Cochrane
/// and Piazzesi (2005).
pub(crate) fn overlap_lags(steps: usize) -> usize {
    steps + steps / 2
}

/// The covariance of least-squares estimates, from the slopes of the fit in them and the residuals. Both have one
/// column a date.
pub(crate) fn newey_west(slopes: &Mat, residuals: &Mat, lags: usize) -> Option<Mat> {
    let (scores, (count, dates)) = (slopes.map_with_location(|_, t, v| v * residuals[t]), slopes.shape());
    let mut meat = scores.times_t(&scores);
    for lag in 1..=lags.min(dates.saturating_sub(1)) {
        let cross = block(&scores, 0..count, lag..dates).times_t(&block(&scores, 0..count, 0..dates - lag));
        meat += plus_transpose(cross, 1.0 - lag as f64 / (lags + 1) as f64);
    }
    Some(inverse(&slopes.times_t(slopes))?.0.sandwich(&meat))
}

impl Regression {
    /// Regresses the row `target` on the rows of `regressors`. `None` if they are collinear or the dates too few.
    pub(crate) fn new(regressors: &Mat, target: &Mat, lags: usize) -> Option<Regression> {
        let (count, coefficients) =
            (regressors.nrows(), least_squares(regressors, target).filter(|_| target.len() > regressors.nrows())?);
        let fitted = coefficients.times(regressors);
        let covariance = newey_west(regressors, &(target - &fitted), lags)?;
        let tested = usize::from(regressors.row(0).iter().all(|&v| v == 1.0))..count;
        let wald = inverse(&block(&covariance, tested.clone(), tested.clone()))
            .map(|(precision, _)| block(&coefficients, 0..1, tested.clone()).sandwich(&precision)[0]);
        Some(Regression {
            coefficients: to_vec(&coefficients),
            standard_errors: covariance.diagonal().iter().map(|v| v.max(0.0).sqrt()).collect(),
            r_squared: Some(r_squared(target, &fitted)).filter(|share| share.is_finite())?,
            p_value: ChiSquared::new(tested.len() as f64)
                .ok()
                .zip(wald.filter(|wald| *wald >= 0.0))
                .map(|(distribution, wald)| distribution.sf(wald)),
        })
    }

    /// Regresses `target` on a constant and `predictor`.
    pub(crate) fn simple(predictor: &[f64], target: &[f64], lags: usize) -> Option<Regression> {
        Regression::new(&row(predictor).insert_row(0, 1.0), &row(target), lags)
    }
}
