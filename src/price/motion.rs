//! How bond prices move, apart from today's curve.

use super::scale::{ScalePiece, scaled_step};
use crate::data::same_time;
use crate::error::Result;
use crate::filter::Dynamics;
use crate::model::{Pricing, overflow};
use crate::numeric::{Mat, Products, square_root};

/// The drift, the matrix and the covariance under Q, and the short rate.
pub(super) type Matrices = [Mat; 4];

pub(super) fn matrices_of(pricing: &Pricing) -> Matrices {
    let Dynamics { drift, matrix, covariance } = &pricing.dynamics;
    [drift, matrix, covariance, &pricing.rate].map(|part| part.to_mat())
}

/// Risk-neutral dynamics, with any scale in calendar time.
pub(super) struct Motion {
    pub pricing: Pricing,
    pub scale: Vec<ScalePiece>,
}

/// In increasing order, each once.
pub(crate) fn distinct_times(mut times: Vec<f64>) -> Vec<f64> {
    times.sort_by(f64::total_cmp);
    times.dedup_by(|a, b| same_time(*a, *b));
    times
}

/// The place of `time` among those.
pub(crate) fn place_among(times: &[f64], time: f64) -> usize {
    times.partition_point(|&own| own < time && !same_time(own, time))
}

impl Motion {
    pub fn new(matrices: &Matrices, period: Option<f64>, scale: Vec<ScalePiece>) -> Motion {
        let [drift, matrix, covariance, rate] = matrices.each_ref().map(Into::into);
        Motion { pricing: Pricing { dynamics: Dynamics { drift, matrix, covariance }, rate, period }, scale }
    }

    pub fn step(&self, from: f64, to: f64) -> Option<Dynamics> {
        match self.pricing.period {
            None => scaled_step(&self.pricing.dynamics, &self.scale, from, to),
            Some(period) => Some(self.pricing.dynamics.repeated(((to - from) / period).round() as usize)),
        }
    }

    /// The loadings on the state of minus the log prices of bonds with these times to run. One row a bond.
    pub fn loadings(&self, remaining: &[f64]) -> Option<Mat> {
        let longest = remaining.iter().fold(0.0, |most: f64, &own| most.max(own));
        let positive = Vec::from_iter(remaining.iter().map(|&own| if own > 1e-9 { own } else { longest }));
        Some(self.pricing.yield_terms(&positive)?.loadings.map_with_location(|i, _, own| own * remaining[i]))
    }

    /// The same at `expiry`, for bonds that pay at `times`, on independent standard normal variables.
    pub fn exposures(&self, expiry: f64, times: impl Iterator<Item = f64>) -> Result<Mat> {
        let loadings = self.loadings(&Vec::from_iter(times.map(|time| time - expiry)));
        let exposures = self.step(0.0, expiry).zip(loadings);
        let exposures = exposures.and_then(|(until, loadings)| Some(loadings.times(&square_root(&until.covariance)?)));
        exposures.filter(|exposures| exposures.amax() < 10.0).ok_or_else(|| overflow("the volatility of a bond"))
    }
}
