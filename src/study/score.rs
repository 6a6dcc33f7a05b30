//! How well forecasts did: the trading rule of Li, Ye and Yu (2016, IV.D), and yields against two benchmarks.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::benchmarks::{Benchmarks, Density};
use super::plan::Sample;
use crate::analysis::statistics::{Regression, mean, variance};
use crate::analysis::{History, ObservedCurve, expected_return};
use crate::data::{Date, Panel};
use crate::error::Result;
use crate::estimate::Fit;
use crate::numeric::Mat;
use crate::observation::{FilterOutput, Predictive};

/// The rule holds an equal mix of these bonds for a year.
const BONDS: [f64; 4] = [2.0, 3.0, 4.0, 5.0];

/// What a model expects at one date.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Prediction {
    /// Minus the average log price at which the bonds will be sold.
    sale: f64,
    /// One row a horizon.
    pub yields: Vec<Vec<f64>>,
    /// Their standard deviations, which a folder of version 0.1 lacks.
    #[serde(default)]
    deviations: Vec<Vec<f64>>,
}

/// The predictions from each date of `panel` from `first` on, which `output` has filtered.
pub(super) fn predictions(
    fit: &Fit,
    sample: &Sample,
    panel: &Panel,
    output: &FilterOutput,
    first: usize,
) -> Result<Vec<Prediction>> {
    let (system, own) = (fit.system()?, fit.maturities());
    let ([_, sale], scales) = (
        expected_return(&system, &BONDS, 1.0)?,
        fit.variance_scales((&system, panel, output), &crate::Monitor::default())?,
    );
    let ahead = sample.horizons.iter().map(|&horizon| system.predictive(&own, panel.maturities(), horizon));
    let ahead: Vec<Predictive> = ahead.collect::<Result<_>>()?;
    let history =
        fit.method.adjusts_forecasts().then(|| History::of_yields(fit, (&system, panel, output))).transpose()?;
    let tracks = history
        .iter()
        .flat_map(|own| sample.horizons.iter().map(|&horizon| own.track(horizon)))
        .collect::<Result<Vec<_>>>()?;
    let predict = |t: usize| {
        let at = |ahead: &Predictive| ahead.at(&system.origin(panel, output, t, scales[t])).map(|[a, b]| (a, b));
        let (mut yields, mut deviations): (Vec<Vec<f64>>, Vec<Vec<f64>>) =
            ahead.iter().map(at).collect::<Result<_>>()?;
        let own = |all: &Mat| all.column(t).iter().take(panel.maturities().len()).copied().collect();
        for (h, track) in tracks.iter().enumerate() {
            fit.method.centre.iter().for_each(|_| yields[h] = own(&track.means));
            track.deviations.iter().for_each(|all| deviations[h] = own(all));
        }
        let sale =
            Some(sale.at(&output.states[t], system.shift(panel.dates()[t])).mean()).filter(|sale| sale.is_finite());
        Ok(Prediction { sale: sale.ok_or_else(|| crate::model::overflow("a forecast"))?, yields, deviations })
    };
    (first..output.states.len()).map(predict).collect()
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
    /// The scores of the model.
    pub model: Scores,
    /// Those of the random walk, with the size of its errors in sample as its standard deviation.
    pub random_walk: Scores,
    /// Those of Diebold and Li (2006), likewise. They need three yields a date.
    pub diebold_li: Option<Scores>,
}

/// How well some Gaussian forecasts did.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Scores {
    /// The root mean square error.
    pub rmse: f64,
    /// The share of outcomes inside the 90% interval.
    pub coverage: Option<f64>,
    /// The mean log density of the outcomes, as decimals. Higher is better.
    pub log_score: Option<f64>,
}

/// The scores at one horizon, over all maturities.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HorizonScores {
    /// The horizon in years.
    pub horizon: f64,
    /// Those of the model.
    pub model: Scores,
    /// Those of the random walk.
    pub random_walk: Scores,
    /// Those of Diebold and Li.
    pub diebold_li: Option<Scores>,
}

impl Scores {
    /// From errors, each with the standard deviation that was forecast. `None` without any.
    fn new(errors: &[(f64, f64)]) -> Option<Scores> {
        const WIDTH: f64 = 1.6448536269514722;
        let average = |of: &dyn Fn(f64, f64) -> f64| {
            Some(errors.iter().map(|&(error, size)| of(error, size)).sum::<f64>() / errors.len() as f64)
                .filter(|mean| mean.is_finite())
        };
        let log_score =
            average(&|error, size| -0.5 * ((error / size).powi(2) + (std::f64::consts::TAU * size * size).ln()));
        let coverage = log_score.and(average(&|error, size| f64::from(error.abs() <= WIDTH * size)));
        Some(Scores { rmse: average(&|error, _| error * error)?.sqrt(), coverage, log_score })
    }
}

/// The record of one model after the split.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// The trading rule, if the data reach five years and show at least four of its returns.
    pub trading: Option<Trading>,
    /// The yield forecasts, by horizon and then by maturity.
    pub forecasts: Vec<ForecastErrors>,
    /// The same over all maturities.
    pub horizons: Vec<HorizonScores>,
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
    /// Scores one prediction a date, from the last date in sample on. `window` gives the dates on which the prediction
    /// of each date was estimated.
    pub(super) fn new(
        sample: &Sample,
        predictions: &[Prediction],
        window: &dyn Fn(usize) -> std::ops::Range<usize>,
    ) -> Performance {
        let (panel, first, mut forecasts, mut horizons) = (&sample.panel, sample.split - 1, Vec::new(), Vec::new());
        for (h, &horizon) in sample.horizons.iter().enumerate() {
            let (later, steps) =
                (ObservedCurve(panel).later(horizon), (horizon / panel.frequency().step()).round() as usize);
            let (benchmarks, mut pooled) =
                (Benchmarks::new(sample, horizon, window), [Vec::new(), Vec::new(), Vec::new()]);
            for (j, &maturity) in panel.maturities().iter().enumerate() {
                let outcome = |(k, prediction): (usize, &Prediction)| {
                    let actual = panel.yields()[later[first + k]?][j]?;
                    let size = prediction.deviations.get(h).and_then(|row| row.get(j)).copied().unwrap_or(f64::NAN);
                    let error = |(mean, size): Density| (actual - mean, size);
                    let own = error((*prediction.yields.get(h)?.get(j)?, size));
                    Some([
                        Some(own),
                        Some(error(benchmarks.random_walk[k][j]?)),
                        benchmarks.diebold_li[k][j].map(error),
                    ])
                };
                let outcomes: Vec<_> =
                    predictions.iter().enumerate().take(later.len() - first).filter_map(outcome).collect();
                let errors: [Vec<(f64, f64)>; 3] =
                    [0, 1, 2].map(|k| outcomes.iter().filter_map(|all| all[k]).collect());
                let [Some(model), Some(random_walk), diebold_li] = errors.each_ref().map(|errors| Scores::new(errors))
                else {
                    continue;
                };
                let differences: Vec<f64> =
                    errors[0].iter().zip(&errors[1]).map(|(own, walk)| own.0.powi(2) - walk.0.powi(2)).collect();
                let (diebold_mariano, p_value) = diebold_mariano(&differences, steps).unzip();
                let (count, rmse, random_walk_rmse) = (outcomes.len(), model.rmse, random_walk.rmse);
                forecasts.push(ForecastErrors {
                    horizon,
                    maturity,
                    count,
                    rmse,
                    random_walk_rmse,
                    diebold_mariano,
                    p_value,
                    model,
                    random_walk,
                    diebold_li,
                });
                pooled.iter_mut().zip(errors).for_each(|(pooled, errors)| pooled.extend(errors));
            }
            if let [Some(model), Some(random_walk), diebold_li] = pooled.map(|errors| Scores::new(&errors)) {
                horizons.push(HorizonScores { horizon, model, random_walk, diebold_li });
            }
        }
        Performance { trading: Trading::new(sample, first, panel.dates().len(), predictions), forecasts, horizons }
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
