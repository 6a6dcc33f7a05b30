//! What a fit implies for the regressions, and how its expected returns fare (Feunou and Fontaine, Tables 5 to 7).

use serde::Serialize;

use super::Recursive;
use super::returns::{Returns, degenerate};
use crate::Monitor;
use crate::analysis::statistics::{Regression, variance};
use crate::analysis::{Applied, expected_return};
use crate::data::{Panel, Quotation};
use crate::error::Result;
use crate::estimate::{Estimator, Fit};
use crate::filter::Affine;
use crate::model::{DiscreteModel, Errors, Observable};
use crate::numeric::{Mat, Products, block, inverse, padded, to_vec};
use crate::observation::System;

/// One fit against the returns of one holding period.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ModelCheck {
    /// The name of the model.
    pub model: String,
    /// One entry a bond.
    pub bonds: Vec<ModelPremium>,
}

/// The expected excess return of one bond under a fit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ModelPremium {
    /// The R² of the regression on the forward rates, in the population of the model if that is stationary.
    pub population_r_squared: Option<f64>,
    /// Its coefficients there, the constant first.
    pub population_coefficients: Option<Vec<f64>>,
    /// The realized return on a constant and the expected one. A true model has the coefficients 0 and 1.
    pub mincer_zarnowitz: Regression,
    /// How much of the recursive factor the expected return explains.
    pub factor_r_squared: f64,
    /// The sample variance of the expected return.
    pub variance: f64,
    /// That variance over the one of the last fit.
    pub variance_ratio: f64,
    /// The Mincer-Zarnowitz R² over the one of the last fit.
    pub r_squared_ratio: f64,
}

/// Autoregressions of all the yields of `panel`, as conditional-mean models with as many factors as yields.
pub(super) fn benchmarks(panel: &Panel, monitor: &Monitor) -> Result<Vec<Fit>> {
    let count = panel.maturities().len();
    let exact = DiscreteModel { errors: Errors::Exact, ..DiscreteModel::conditional_mean(panel.maturities().len()) };
    let fit = |(lags, ma_rank, name): (usize, usize, &str)| {
        Ok(Estimator::discrete(&DiscreteModel { lags, ma_rank, ..exact.clone() })
            .monitor(monitor.clone())
            .starts(1)
            .standard_errors(false)
            .fit(panel)?
            .renamed(name))
    };
    [(1, 0, "VAR(1)"), (12, 0, "VAR(12)"), (1, count, "VARMA(1,1)")].into_iter().map(fit).collect()
}

/// The population R² and coefficients of one bond's return on the forward rates, all observed with their errors.
fn population(fit: &Fit, system: &System, forwards: &[f64], bond: f64, horizon: f64) -> Option<(f64, Vec<f64>)> {
    let (count, process, maturities) =
        (forwards.len(), &system.process, [forwards, &[bond, horizon, bond - horizon]].concat());
    let prior =
        system.with_errors_over(process.period.unwrap_or(1.0)).ok()?.stationary().filter(|_| !fit.method.unit_root)?;
    let ahead = system.with_errors_over(horizon).ok()?;
    let yields = system
        .observed_rates(&maturities)
        .ok()
        .filter(|rates| rates.is_linear() && system.blocks.quotation == Quotation::Zero)?
        .linear;
    let (spread, mut errors) = (prior.covariance?, system.error_covariance(&fit.maturities(), &maturities));
    for (i, j) in (0..errors.len())
        .map(|k| (k % maturities.len(), k / maturities.len()))
        .filter(|&(i, j)| crate::data::same_time(maturities[i], maturities[j]))
    {
        errors[(i, j)] = errors[(i, i)];
    }
    // The forward rates and then the return, as weights on the yields at the purchase and at the sale.
    let shape = (count + 1, count + 3);
    let (mut now, mut later) =
        (padded(&Observable::Forwards.matrix(forwards), (0, 0), shape), Mat::zeros(shape.0, shape.1));
    (now[(count, count)], now[(count, count + 1)], later[(count, count + 2)]) =
        (bond / horizon, -1.0, 1.0 - bond / horizon);
    let (first, second) = (Affine::linear(&now).after(&yields), Affine::linear(&later).after(&yields));
    let covariance = (second.matrix.times(&ahead.matrix) + &*first.matrix).sandwich(&spread)
        + second.matrix.sandwich(&ahead.covariance)
        + now.sandwich(&errors)
        + later.sandwich(&errors);
    let (mean, with_return) =
        (first.at(&prior.mean) + second.at(&prior.mean), block(&covariance, 0..count, count..count + 1));
    let slopes = inverse(&block(&covariance, 0..count, 0..count))?.0.times(&with_return);
    let constant = mean[count] - slopes.dot(&block(&mean, 0..count, 0..1));
    Some((slopes.dot(&with_return) / covariance[(count, count)], [vec![constant], to_vec(&slopes)].concat()))
}

pub(crate) fn checks(
    fits: &[(Fit, Applied)],
    forwards: &[f64],
    bonds: &[f64],
    horizon: f64,
    returns: &Returns,
    recursive: &Recursive,
) -> Result<Vec<ModelCheck>> {
    let factor: Vec<f64> = returns.dates.iter().map(|&t| recursive.factor[t]).collect();
    let check = |(fit, applied): &(Fit, Applied)| {
        let first = returns.dates.partition_point(|&t| t < applied.skipped);
        let (dates, factor) = (&returns.dates[first..], &factor[first..]);
        // A fit with free loadings knows only the shorter bonds.
        let known = bonds
            .iter()
            .map_while(|&bond| expected_return(&applied.system, &[bond], horizon).ok())
            .enumerate()
            .map(|(i, [carry, sale])| {
                let all = applied.rates(&carry.minus(&sale))?;
                let expected: Vec<f64> = dates.iter().map(|&t| all[t - applied.skipped][0] / horizon).collect();
                let (population_r_squared, population_coefficients) =
                    population(fit, &applied.system, forwards, bonds[i], horizon).unzip();
                Ok(ModelPremium {
                    population_r_squared,
                    population_coefficients,
                    mincer_zarnowitz: Regression::simple(&expected, &returns.bond(i).as_slice()[first..], returns.lags)
                        .ok_or_else(degenerate)?,
                    factor_r_squared: Regression::simple(&expected, factor, 0).ok_or_else(degenerate)?.r_squared,
                    variance: variance(&expected),
                    variance_ratio: 1.0,
                    r_squared_ratio: 1.0,
                })
            });
        expected_return(&applied.system, &bonds[..1], horizon)?;
        Ok(ModelCheck { model: fit.model.clone(), bonds: known.collect::<Result<_>>()? })
    };
    let mut all: Vec<ModelCheck> = fits.iter().map(check).collect::<Result<_>>()?;
    let last = all.last().map_or(Vec::new(), |last| last.bonds.clone());
    for check in &mut all {
        check.bonds.truncate(last.len());
        for (own, base) in check.bonds.iter_mut().zip(&last) {
            (own.variance_ratio, own.r_squared_ratio) =
                (own.variance / base.variance, own.mincer_zarnowitz.r_squared / base.mincer_zarnowitz.r_squared);
        }
    }
    Ok(all)
}
