//! The distribution of future rates under one set of parameters, and over many draws of those.

use super::statistics::{mean, quantile, two_sided_quantile};
use crate::error::Result;
use crate::numeric::normal_cdf;

/// Some rates at one horizon, under one set of parameters.
#[derive(Clone)]
pub(super) struct Marginals {
    pub means: Vec<f64>,
    pub deviations: Vec<f64>,
    /// With a lower bound, values that each rate is equally likely to take. Without one they are normal.
    pub outcomes: Option<Vec<Vec<f64>>>,
}

/// Each list has one row a horizon and one entry a rate.
#[derive(Default)]
pub(super) struct Pooled {
    pub mean: Vec<Vec<f64>>,
    pub deviation: Vec<Vec<f64>>,
    pub lower: Vec<Vec<f64>>,
    pub upper: Vec<Vec<f64>>,
}

/// The mean and the standard deviation of rate `j`, where each of `draws` is as likely.
pub(super) fn moments<'a>(draws: impl Iterator<Item = &'a Marginals> + Clone, j: usize) -> (f64, f64) {
    let centre = mean(&draws.clone().map(|own| own.means[j]).collect::<Vec<_>>());
    let squares: Vec<f64> = draws.map(|own| own.deviations[j].powi(2) + (own.means[j] - centre).powi(2)).collect();
    (centre, mean(&squares).sqrt())
}

/// The quantile of a mixture of normal distributions, by bisection between the quantiles of its parts.
fn mixed_quantile(parts: &[(f64, f64)], z: f64) -> f64 {
    let ends = parts.iter().map(|(mean, deviation)| mean + z * deviation);
    let (mut low, mut high) = ends.fold((f64::MAX, f64::MIN), |(low, high), end| (low.min(end), high.max(end)));
    for _ in 0..if high > low { 32 } else { 0 } {
        let middle = 0.5 * (low + high);
        let below: f64 =
            parts.iter().map(|(mean, deviation)| normal_cdf((middle - mean) / deviation.max(1e-300))).sum();
        *if below < normal_cdf(z) * parts.len() as f64 { &mut low } else { &mut high } = middle;
    }
    0.5 * (low + high)
}

impl Pooled {
    /// `draws` has one list of horizons a draw. Intervals have the probability `level`.
    pub fn new(draws: &[&[Marginals]], level: f64) -> Result<Pooled> {
        let (width, mut pooled) = (two_sided_quantile(level)?, Pooled::default());
        for (h, first) in draws[0].iter().enumerate() {
            let at = || draws.iter().map(|own| &own[h]);
            let interval = |j: usize| {
                if first.outcomes.is_none() {
                    let parts: Vec<_> = at().map(|own| (own.means[j], own.deviations[j])).collect();
                    return (mixed_quantile(&parts, -width), mixed_quantile(&parts, width));
                }
                let mut all: Vec<f64> = at().flat_map(|own| &own.outcomes).flat_map(|own| &own[j]).copied().collect();
                all.sort_by(f64::total_cmp);
                (quantile(&all, 0.5 - 0.5 * level), quantile(&all, 0.5 + 0.5 * level))
            };
            let (means, deviations) = (0..first.means.len()).map(|j| moments(at(), j)).unzip();
            let (lower, upper) = (0..first.means.len()).map(interval).unzip();
            pooled.mean.push(means);
            pooled.deviation.push(deviations);
            pooled.lower.push(lower);
            pooled.upper.push(upper);
        }
        Ok(pooled)
    }
}
