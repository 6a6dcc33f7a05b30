//! How well forecasts did: the trading rule of Li, Ye and Yu (2016, IV.D), and yields against the random walk.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::plan::Sample;
use crate::analysis::statistics::{Regression, mean, variance};
use crate::analysis::{ObservedCurve, expected_return};
use crate::data::Date;
use crate::error::Result;
use crate::model::{Affine, System};
use crate::numeric::{Mat, to_vec};

/// The rule holds an equal mix of these bonds for a year.
const BONDS: [f64; 4] = [2.0, 3.0, 4.0, 5.0];

/// What a model expects at one date.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Prediction {
    /// Minus the average log price at which the bonds will be sold.
    sale: f64,
    /// One row a horizon.
    pub yields: Vec<Vec<f64>>,
}

/// The predictions from each of `states`.
pub(super) fn predictions(system: &System, sample: &Sample, states: &[Mat]) -> Result<Vec<Prediction>> {
    let ([_, sale], yields) = (expected_return(system, &BONDS, 1.0)?, system.yields(sample.panel.maturities())?);
    let ahead = |&horizon: &f64| {
        system.process.over(horizon).map(|step| yields.after(&Affine { constant: step.drift, matrix: step.matrix }))
    };
    let ahead: Vec<Affine> = sample.horizons.iter().map(ahead).collect::<Result<_>>()?;
    let predict = |state: &Mat| {
        let prediction = Prediction {
            sale: sale.at(state).mean(),
            yields: ahead.iter().map(|map| to_vec(&map.at(state))).collect(),
        };
        let is_finite = (prediction.sale + prediction.yields.iter().flatten().sum::<f64>()).is_finite();
        is_finite.then_some(prediction).ok_or_else(|| crate::model::overflow("a forecast"))
    };
    states.iter().map(predict).collect()
}

/// The rule that buys as many units of the 2- to 5-year bonds as their expected excess return, and holds them a year.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trading {
    /// The R² of the realized on the expected return.
    pub r_squared: f64,
    /// AdjRn: the mean of the rule's returns over their standard deviation.
    pub adjusted_return: f64,
    /// The dates of sale.
    pub dates: Vec<Date>,
    /// CumRn: the sum of the rule's returns up to each date, which are products of two decimals.
    pub cumulative_return: Vec<f64>,
}

/// The errors of the forecasts of one yield at one horizon.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ForecastErrors {
    /// The horizon in years.
    pub horizon: f64,
    /// The maturity in years.
    pub maturity: f64,
    /// The number of forecasts.
    pub count: usize,
    /// Their root mean square error.
    pub rmse: f64,
    /// That of the random walk on the same dates.
    pub random_walk_rmse: f64,
    /// The Diebold-Mariano statistic for squared errors. It is negative where the model beats the random walk.
    pub diebold_mariano: Option<f64>,
    /// Its two-sided p-value.
    pub p_value: Option<f64>,
}

/// The record of one model after the split.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// The trading rule, if the data reach five years and show at least four of its returns.
    pub trading: Option<Trading>,
    /// The yield forecasts, by horizon and then by maturity.
    pub forecasts: Vec<ForecastErrors>,
}

impl Trading {
    /// The trades from date `first` on, one for each prediction, that are closed before date `end`.
    pub(super) fn new(sample: &Sample, first: usize, end: usize, predictions: &[Prediction]) -> Option<Trading> {
        let curve = ObservedCurve(&sample.panel);
        let (discounts, later) =
            ([1.0, 2.0, 3.0, 4.0, 5.0].map(|maturity| curve.log_discounts(maturity)), curve.later(1.0));
        let average = |t: usize, from: usize| {
            Some(discounts[from..from + 4].iter().map(|series| series[t]).sum::<Option<f64>>()? / 4.0)
        };
        let trade = |(t, prediction): (usize, &Prediction)| {
            let (sold, carry) = (later[t].filter(|&sold| sold < end)?, average(t, 1)? - discounts[0][t]?);
            Some((sample.panel.dates()[sold], (carry - prediction.sale, carry - average(sold, 0)?)))
        };
        let (dates, (expected, realized)): (Vec<Date>, (Vec<f64>, Vec<f64>)) =
            (first..end).zip(predictions).filter_map(trade).unzip();
        let returns: Vec<f64> = expected.iter().zip(&realized).map(|(units, gain)| units * gain).collect();
        (returns.len() >= 4).then_some(())?;
        Some(Trading {
            r_squared: Regression::simple(&expected, &realized, 0)?.r_squared,
            adjusted_return: Some(mean(&returns) / variance(&returns).sqrt()).filter(|ratio| ratio.is_finite())?,
            dates,
            cumulative_return: returns
                .iter()
                .scan(0.0, |sum, gain| {
                    *sum += gain;
                    Some(*sum)
                })
                .collect(),
        })
    }
}

/// The statistic of Diebold and Mariano (1995) with Bartlett weights over the overlap, and its p-value, both with the
/// small-sample correction of Harvey, Leybourne and Newbold (1997).
fn diebold_mariano(differences: &[f64], steps: usize) -> Option<(f64, f64)> {
    let (n, h, centre) = (differences.len() as f64, steps as f64, mean(differences));
    (differences.len() > 2 * steps).then_some(())?;
    let covariance = |lag: usize| {
        differences.iter().zip(&differences[lag..]).map(|(a, b)| (a - centre) * (b - centre)).sum::<f64>() / n
    };
    let long_run = covariance(0) + (1..steps).map(|lag| 2.0 * (1.0 - lag as f64 / h) * covariance(lag)).sum::<f64>();
    let statistic =
        Some(centre * ((n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / long_run).sqrt()).filter(|value| value.is_finite())?;
    Some((statistic, 2.0 * StudentsT::new(0.0, 1.0, n - 1.0).ok()?.sf(statistic.abs())))
}

impl Performance {
    /// Scores one prediction a date, from the last date in sample on.
    pub(super) fn new(sample: &Sample, predictions: &[Prediction]) -> Performance {
        let (panel, first, mut forecasts) = (&sample.panel, sample.split - 1, Vec::new());
        for (h, &horizon) in sample.horizons.iter().enumerate() {
            let (later, steps) =
                (ObservedCurve(panel).later(horizon), (horizon / panel.frequency().step()).round() as usize);
            for (j, &maturity) in panel.maturities().iter().enumerate() {
                let losses = |(t, prediction): (usize, &Prediction)| {
                    let actual = panel.yields()[later[t]?][j]?;
                    Some((
                        (actual - prediction.yields.get(h)?.get(j)?).powi(2),
                        (actual - panel.yields()[t][j]?).powi(2),
                    ))
                };
                let (own, walk): (Vec<f64>, Vec<f64>) =
                    (first..later.len()).zip(predictions).filter_map(losses).unzip();
                let differences: Vec<f64> = own.iter().zip(&walk).map(|(own, walk)| own - walk).collect();
                let (diebold_mariano, p_value) = diebold_mariano(&differences, steps).unzip();
                let (count, rmse, random_walk_rmse) = (own.len(), mean(&own).sqrt(), mean(&walk).sqrt());
                forecasts.extend((count > 0).then_some(ForecastErrors {
                    horizon,
                    maturity,
                    count,
                    rmse,
                    random_walk_rmse,
                    diebold_mariano,
                    p_value,
                }));
            }
        }
        Performance { trading: Trading::new(sample, first, panel.dates().len(), predictions), forecasts }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn diebold_mariano_matches_statsmodels() {
        // Independent: the HAC t-statistic of a constant with two lags, times the small-sample factor, and SciPy's t.
        let differences: Vec<f64> = (1..=40).map(|t| f64::from(t).sin() + 0.3).collect();
        let (statistic, p_value) = super::diebold_mariano(&differences, 3).unwrap();
        assert!(
            (statistic - 2.3779695127).abs() < 1e-9 && (p_value - 0.0224050035).abs() < 1e-9,
            "{statistic}, {p_value}"
        );
    }
}
