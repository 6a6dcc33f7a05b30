//! The small-sample bias correction of Bauer, Rudebusch and Wu (2012).
//!
//! Least squares makes a persistent autoregression revert too fast. The corrected estimate is the one whose simulated
//! samples give, on average, the least-squares estimate of the data.

use rand::RngExt;

use crate::Monitor;
use crate::model::Autoregression;
use crate::numeric::{Mat, Products, block, column, eigenvalues, eye, generator, padded};
use crate::parallel;

const SAMPLES: u64 = 200;
const ROUNDS: usize = 12;

pub(super) fn largest_root(lags: &Mat) -> f64 {
    let (d, n) = lags.shape();
    let companion = padded(lags, (0, 0), (n, n)) + padded(&eye(n - d), (d, 0), (n, n));
    eigenvalues(&companion)
        .map_or(f64::INFINITY, |roots| roots.iter().map(|root| root.re.hypot(root.im)).fold(0.0, f64::max))
}

/// The corrected autoregression, with the mean of the sample. Also whether the correction was cut short to keep the
/// process stationary, as in Kilian (1998).
pub(super) fn corrected(
    series: &Mat,
    estimate: &Autoregression,
    seed: u64,
    monitor: &Monitor,
) -> Option<(Autoregression, bool)> {
    let ((d, dates), order, mean) = (series.shape(), estimate.lags.ncols() / series.nrows(), series.column_mean());
    let centred = series.map_with_location(|i, _, v| v - mean[i]);
    let average_estimate = |lags: &Mat| {
        let simulate = |sample: u64| {
            // Every round draws the same residuals, which makes the iteration a smooth one.
            let (generator, mut path) = (&mut generator(seed, sample), Mat::zeros(d, dates));
            path.columns_mut(0, order).copy_from(&centred.columns(generator.random_range(0..=dates - order), order));
            for t in order..dates {
                let shock = estimate.residuals.column(generator.random_range(0..dates - order));
                (0..d).for_each(|i| {
                    path[(i, t)] =
                        shock[i] + (0..d * order).map(|k| lags[(i, k)] * path[(k % d, t - 1 - k / d)]).sum::<f64>()
                });
            }
            Some(Autoregression::fit(&path, order)?.lags)
        };
        let all: Vec<Mat> = parallel::try_map(SAMPLES as usize, &|k| simulate(k as u64).ok_or(())).ok()?;
        Some(all.iter().sum::<Mat>() / SAMPLES as f64)
    };
    let (mut lags, mut is_shrunk) = (estimate.lags.clone(), false);
    let stage = monitor.stage("the bias correction", ROUNDS as u64);
    for _ in 0..ROUNDS {
        stage.advance(1).ok()?;
        let correction = &lags - average_estimate(&lags)?;
        let share = (0..=100)
            .rev()
            .map(|percent| f64::from(percent) / 100.0)
            .find(|&share| largest_root(&(&estimate.lags + &correction * share)) < 1.0);
        (lags, is_shrunk) = (&estimate.lags + correction * share.unwrap_or(0.0), share != Some(1.0));
    }
    let drift = column(mean.iter().copied()) - lags.times(&column((0..d * order).map(|k| mean[k % d])));
    let regressors = crate::model::lagged(series, order);
    let residuals = block(series, 0..d, order..dates)
        - (padded(&drift, (0, 0), (d, 1 + d * order)) + padded(&lags, (0, 1), (d, 1 + d * order))).times(&regressors);
    Some((Autoregression { drift, lags, residuals }, is_shrunk))
}
