//! When a shadow rate first rises above its lower bound.

use serde::Serialize;

use crate::data::{Date, Frequency};
use crate::error::Result;
use crate::model::overflow;
use crate::numeric::{Mat, Products, block, generator, normals, square_root};
use crate::observation::{Origin, System};

/// Each of so many paths has a mirror image. A probability is then right to within about half a percentage point.
const PAIRS: usize = 5000;
const MOST_YEARS: f64 = 30.0;

/// The distribution of the first month end at which the shadow rate is above the bound, under the historical measure.
///
/// It comes from 10,000 paths with a fixed seed. They end after 30 years, or once 99.5% have lifted off.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LiftOff {
    /// The shadow rate at the origin.
    pub shadow_rate: f64,
    /// The bound, which is taken to stay where it is.
    pub lower_bound: f64,
    /// The median date, unless it is more than 30 years off.
    pub median: Option<Date>,
    /// The first date of the interval that has the probability of the forecast's.
    pub lower: Option<Date>,
    /// Its last.
    pub upper: Option<Date>,
    /// The years from the origin.
    pub horizons: Vec<f64>,
    /// The probability of a lift-off by each of those.
    pub probability: Vec<f64>,
}

impl LiftOff {
    /// `None` unless there is a bound and the shadow rate is below it.
    pub(super) fn new(system: &System, known: &Origin, date: Date, level: f64) -> Result<Option<LiftOff>> {
        let Some(bound) = &system.curve.bound else { return Ok(None) };
        let (n, rate, lower_bound) = (system.states(), system.short_rate()?, bound.level[0] + known.shift);
        let mut centre = block(known.state, 0..n, 0..1);
        let shadow_rate = rate.at(&centre)[0];
        if shadow_rate > lower_bound {
            return Ok(None);
        }
        let month = Frequency::Monthly.step();
        let step = system.process.period.map_or(month, |period| period * (month / period).round().max(1.0));
        let (ahead, generator) = (system.process.over(step)?, &mut generator(0, 0));
        let root = |covariance: &Mat| square_root(covariance).ok_or_else(|| overflow("the shadow rate"));
        let (first, shocks) = (root(&block(known.covariance, 0..n, 0..n))?, root(&(&*ahead.covariance * known.scale))?);
        let mut deviations = first.times(&normals(generator, first.ncols(), PAIRS));
        let (mut has_lifted, mut horizons, mut probability) = (vec![[false; 2]; PAIRS], Vec::new(), Vec::new());
        while probability.last().is_none_or(|&share| share < 0.995_f64.max(0.5 + 0.5 * level))
            && step * (horizons.len() as f64) < MOST_YEARS
        {
            centre = ahead.matrix.times(&centre) + &*ahead.drift;
            deviations = ahead.matrix.times(&deviations) + shocks.times(&normals(generator, shocks.ncols(), PAIRS));
            let gap = lower_bound - rate.at(&centre)[0];
            for (pair, &deviation) in has_lifted.iter_mut().zip(rate.matrix.times(&deviations).as_slice()) {
                *pair = [pair[0] || deviation > gap, pair[1] || -deviation > gap];
            }
            horizons.push(step * (horizons.len() + 1) as f64);
            probability.push(has_lifted.iter().flatten().filter(|&&has| has).count() as f64 / (2 * PAIRS) as f64);
        }
        let [median, lower, upper] = [0.5, 0.5 - 0.5 * level, 0.5 + 0.5 * level].map(|share| {
            Frequency::Monthly.after(date, horizons[probability.iter().position(|&reached| reached >= share)?])
        });
        Ok(Some(LiftOff { shadow_rate, lower_bound, median, lower, upper, horizons, probability }))
    }
}
