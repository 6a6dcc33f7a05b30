//! The distribution of future rates under one set of parameters, and over many draws of those.

use crate::analysis::statistics::{mean, quantile, two_sided_quantile};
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
    /// For each level, the lower and the upper ends.
    pub ends: Vec<[Vec<Vec<f64>>; 2]>,
}

/// The mean and the standard deviation of rate `j`, where each of `draws` is as likely.
fn moments<'a>(draws: impl Iterator<Item = &'a Marginals> + Clone, j: usize) -> (f64, f64) {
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
    /// `draws` has one list of horizons a draw. Intervals have the probabilities `levels`.
    pub fn new(draws: &[&[Marginals]], levels: &[f64]) -> Result<Pooled> {
        let widths = levels.iter().map(|&level| two_sided_quantile(level)).collect::<Result<Vec<_>>>()?;
        let mut pooled = Pooled { ends: vec![Default::default(); levels.len()], ..Pooled::default() };
        for (h, first) in draws[0].iter().enumerate() {
            let at = || draws.iter().map(|own| &own[h]);
            let (means, deviations) = (0..first.means.len()).map(|j| moments(at(), j)).unzip();
            pooled.mean.push(means);
            pooled.deviation.push(deviations);
            pooled.ends.iter_mut().flatten().for_each(|side| side.push(Vec::new()));
            for j in 0..first.means.len() {
                let parts: Vec<_> = at().map(|own| (own.means[j], own.deviations[j])).collect();
                let mut all: Vec<f64> = at().flat_map(|own| &own.outcomes).flat_map(|own| &own[j]).copied().collect();
                all.sort_by(f64::total_cmp);
                for ((ends, level), width) in pooled.ends.iter_mut().zip(levels).zip(&widths) {
                    for (side, sign) in ends.iter_mut().zip([-1.0, 1.0]) {
                        let is_normal = all.is_empty();
                        side[h].push(if is_normal {
                            mixed_quantile(&parts, sign * width)
                        } else {
                            quantile(&all, 0.5 + 0.5 * sign * level)
                        });
                    }
                }
            }
        }
        Ok(pooled)
    }

    /// Lifts the means and the intervals of the rates that are `levels` to a lower bound, if there is one.
    pub fn floored(mut self, floor: Option<f64>, is_level: impl Fn(usize) -> bool) -> Pooled {
        for row in self.ends.iter_mut().flatten().chain([&mut self.mean]).flatten() {
            row.iter_mut()
                .enumerate()
                .filter(|own| is_level(own.0))
                .for_each(|(_, own)| *own = own.max(floor.unwrap_or(f64::MIN)));
        }
        self
    }
}
