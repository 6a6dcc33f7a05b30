//! One return-forecasting factor for all bonds: from current forward rates, from some lags, or from all.

use serde::Serialize;

use super::returns::Returns;
use crate::analysis::statistics::{Regression, newey_west, r_squared, row};
use crate::numeric::{Mat, Products, block, eye, least_squares, recurse, symmetric_eigen, to_vec};

/// `return = b · γ'f`, in two steps: the average return gives γ, and each bond then gives its `b`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SingleFactor {
    /// The average return on a constant and the forward rates. Its coefficients are γ.
    pub average: Regression,
    /// Each bond on the factor. The standard errors take γ as known.
    pub bonds: Vec<Regression>,
}

impl SingleFactor {
    pub(super) fn new(returns: &Returns) -> Option<SingleFactor> {
        let current = returns.predictors.select_columns(&returns.dates);
        let average = Regression::new(&current, &returns.average(), returns.lags)?;
        let factor = row(&average.coefficients).times(&current);
        let bonds = (0..returns.values.nrows())
            .map(|i| Regression::new(&factor, &returns.bond(i), returns.lags))
            .collect::<Option<_>>()?;
        Some(SingleFactor { average, bonds })
    }
}

/// `average return = γ'(a₀ f(t) + … + aₖ f(t − k))`, with weights that add to one, by iterated least squares.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FiniteLags {
    /// γ, with standard errors that take the weights as known.
    pub gamma: Regression,
    /// The weights, with standard errors that take γ as known.
    pub weights: Regression,
}

impl FiniteLags {
    pub(super) fn new(returns: &Returns, lags: usize) -> Option<FiniteLags> {
        let first = returns.dates.iter().position(|&t| t >= lags)?;
        let (dates, target) = (&returns.dates[first..], block(&returns.average(), 0..1, first..returns.dates.len()));
        let lagged: Vec<Mat> = (0..=lags)
            .map(|lag| returns.predictors.select_columns(&dates.iter().map(|t| t - lag).collect::<Vec<_>>()))
            .collect();
        let mixed = |weights: &Mat| {
            lagged
                .iter()
                .zip(weights.iter())
                .map(|(f, weight)| f * *weight)
                .sum::<Mat>()
                .remove_row(0)
                .insert_row(0, 1.0)
        };
        let factors = |gamma: &Mat| {
            Mat::from_rows(&lagged.iter().map(|f| gamma.times(f).row(0).into_owned()).collect::<Vec<_>>())
        };
        let mut weights = Mat::identity(1, lags + 1);
        for _ in 0..1000 {
            let next = least_squares(&factors(&least_squares(&mixed(&weights), &target)?), &target)?;
            let next = &next / next.sum();
            if (&next - std::mem::replace(&mut weights, next.clone())).amax() < 1e-10 {
                break;
            }
        }
        let gamma = Regression::new(&mixed(&weights), &target, returns.lags)?;
        Some(FiniteLags {
            weights: Regression::new(&factors(&row(&gamma.coefficients)), &target, returns.lags)?,
            gamma,
        })
    }
}

/// `return = b · R(t)` with `R(t) = (1 − α) γ'f(t) + α R(t − 1)`, by nonlinear least squares over all bonds. The `b`
/// average to one, and `R` starts at its mean.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recursive {
    /// The weight on the past.
    pub alpha: f64,
    /// Its standard error, from the equation of the average return. There is none on the bounds 0 and 0.99.
    pub alpha_error: Option<f64>,
    /// The coefficients of the constant and the forward rates.
    pub gamma: Vec<f64>,
    /// Their standard errors.
    pub gamma_errors: Vec<f64>,
    /// The loading of each bond.
    pub b: Vec<f64>,
    /// The R² of each bond.
    pub r_squared: Vec<f64>,
    /// `R` at each date.
    pub factor: Vec<f64>,
}

impl Recursive {
    const MOST_WEIGHT: f64 = 0.99;

    fn smoothed(predictors: &Mat, alpha: f64) -> Mat {
        let mut series = predictors * (1.0 - alpha);
        series.set_column(0, &(series.column(0) + predictors.column_mean() * alpha));
        recurse(&(eye(predictors.nrows()) * alpha), &mut series, false);
        series
    }

    /// The best `b` and γ for this α, which are a regression of rank one, and their sum of squares.
    fn at(returns: &Returns, alpha: f64) -> Option<(Mat, Mat, f64)> {
        let regressors = Recursive::smoothed(returns.predictors, alpha).select_columns(&returns.dates);
        let coefficients = least_squares(&regressors, &returns.values)?;
        let fitted = coefficients.times(&regressors);
        let (explained, vectors) = symmetric_eigen(&fitted.times_t(&fitted))?;
        let b = block(&vectors, 0..fitted.nrows(), 0..1);
        Some((&b / b.mean(), b.t_times(&coefficients) * b.mean(), returns.values.norm_squared() - explained[0]))
    }

    pub(super) fn new(returns: &Returns) -> Option<Recursive> {
        // A grid, and then finer grids around its best point.
        let (mut alpha, mut spacing) = (0.5 * Self::MOST_WEIGHT, Self::MOST_WEIGHT / 20.0);
        for _ in 0..7 {
            let grid = (-10..=10).map(|k| (alpha + f64::from(k) * spacing).clamp(0.0, Self::MOST_WEIGHT));
            alpha = grid
                .filter_map(|alpha| Some((alpha, Recursive::at(returns, alpha)?.2)))
                .min_by(|a, b| a.1.total_cmp(&b.1))?
                .0;
            spacing /= 10.0;
        }
        let (b, gamma, _) = Recursive::at(returns, alpha)?;
        let (series, is_inside) =
            (Recursive::smoothed(returns.predictors, alpha), (1e-6..Self::MOST_WEIGHT - 1e-6).contains(&alpha));
        let (factor, count) = (gamma.times(&series), gamma.len());
        let (fitted, mut slopes) = (factor.select_columns(&returns.dates), series.select_columns(&returns.dates));
        if is_inside {
            let change = gamma.times(
                &(Recursive::smoothed(returns.predictors, alpha + 1e-6)
                    - Recursive::smoothed(returns.predictors, alpha - 1e-6)),
            ) / 2e-6;
            slopes = slopes.insert_row(count, 0.0);
            slopes.set_row(count, &change.select_columns(&returns.dates).row(0));
        }
        let errors = newey_west(&slopes, &(returns.average() - &fitted), returns.lags)?.diagonal().map(f64::sqrt);
        Some(Recursive {
            alpha,
            alpha_error: errors.get(count).copied(),
            gamma: to_vec(&gamma),
            gamma_errors: errors.as_slice()[..count].to_vec(),
            r_squared: (0..b.len()).map(|i| r_squared(&returns.bond(i), &(&fitted * b[i]))).collect(),
            b: to_vec(&b),
            factor: to_vec(&factor),
        })
    }
}
