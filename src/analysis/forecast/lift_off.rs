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

/// Paths of the state that have come so many steps.
pub(super) struct Started {
    /// One column a path.
    pub states: Mat,
    /// For each, the step at which it has lifted off.
    pub lifted: Vec<Option<usize>>,
    pub steps: usize,
}

/// Normal draws whose covariance has this `root`, one column each. Every second one is the mirror image of the one before.
pub(super) fn mirrored(generator: &mut impl rand::Rng, root: &Mat, count: usize) -> Mat {
    let half = root.times(&normals(generator, root.ncols(), count.div_ceil(2)));
    Mat::from_fn(root.nrows(), count, |i, k| half[(i, k / 2)] * if k % 2 == 0 { 1.0 } else { -1.0 })
}

impl LiftOff {
    /// The years between the dates on which a lift-off is seen. `None` unless the shadow rate is below a bound.
    pub(super) fn step(system: &System, known: &Origin) -> Option<f64> {
        let (bound, month) = (system.curve.bound.as_ref()?, Frequency::Monthly.step());
        let shadow_rate = system.short_rate().ok()?.at(&block(known.state, 0..system.states(), 0..1))[0];
        let step = system.process.period.map_or(month, |period| period * (month / period).round().max(1.0));
        (shadow_rate <= bound.level[0] + known.shift).then_some(step)
    }

    /// `None` unless there is a bound and the shadow rate is below it. A scenario has `started` the paths.
    pub(super) fn new(
        system: &System,
        known: &Origin,
        (date, level): (Date, f64),
        started: Option<Started>,
    ) -> Result<Option<LiftOff>> {
        let Some((step, lower_bound)) = LiftOff::step(system, known).zip(system.floor(date)) else { return Ok(None) };
        let (n, rate, ahead, generator) =
            (system.states(), system.short_rate()?, system.process.over(step)?, &mut generator(0, 0));
        let (centre, root) = (block(known.state, 0..n, 0..1), |covariance: &Mat| {
            square_root(covariance).ok_or_else(|| overflow("the shadow rate"))
        });
        let (first, shocks) = (root(&block(known.covariance, 0..n, 0..n))?, root(&(&*ahead.covariance * known.scale))?);
        let Started { mut states, mut lifted, steps } = started.unwrap_or_else(|| {
            let states = mirrored(generator, &first, 2 * PAIRS).map_with_location(|i, _, own| own + centre[i]);
            Started { states, lifted: vec![None; 2 * PAIRS], steps: 0 }
        });
        let (mut horizons, mut probability) = (Vec::new(), Vec::new());
        while probability.last().is_none_or(|&share| share < 0.995_f64.max(0.5 + 0.5 * level))
            && step * (horizons.len() as f64) < MOST_YEARS
        {
            let now = horizons.len() + 1;
            if now > steps {
                states = (ahead.matrix.times(&states) + mirrored(generator, &shocks, lifted.len()))
                    .map_with_location(|i, _, own| own + ahead.drift[i]);
                for (own, &shadow) in lifted.iter_mut().zip(rate.matrix.times(&states).as_slice()) {
                    *own = own.or((shadow + rate.constant[0] > lower_bound).then_some(now));
                }
            }
            horizons.push(step * now as f64);
            probability.push(lifted.iter().flatten().filter(|&&at| at <= now).count() as f64 / lifted.len() as f64);
        }
        let [median, lower, upper] = [0.5, 0.5 - 0.5 * level, 0.5 + 0.5 * level].map(|share| {
            Frequency::Monthly.after(date, horizons[probability.iter().position(|&reached| reached >= share)?])
        });
        Ok(Some(LiftOff { shadow_rate: rate.at(&centre)[0], lower_bound, median, lower, upper, horizons, probability }))
    }
}
