//! One chain of the No-U-Turn sampler (Hoffman and Gelman 2014), from the crate `nuts-rs`.

use std::collections::HashMap;

use nuts_rs::{Chain as _, CpuLogpFunc, CpuMath, CpuMathError, DiagNutsSettings, HasDims, LogpError, Settings};

use super::standardised::Standardised;
use crate::numeric::{generator, normal};

/// The draws that tune the step and the scales, and are then dropped.
pub(super) const WARM_UP: usize = 300;

/// A chain gives up after this many draws for each that it is to keep.
const MOST_TRIES: usize = 30;

/// The sampler counts a path that meets this as divergent.
#[derive(Debug, thiserror::Error)]
#[error("there is no density here")]
struct NoDensity;

impl LogpError for NoDensity {
    fn is_recoverable(&self) -> bool {
        true
    }
}

struct Target<'a>(&'a Standardised<'a>);

impl HasDims for Target<'_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::from([("unconstrained_parameter".into(), self.0.dimension() as u64)])
    }
}

impl CpuLogpFunc for Target<'_> {
    type LogpError = NoDensity;
    type FlowParameters = ();
    type ExpandedVector = Vec<f64>;

    fn dim(&self) -> usize {
        self.0.dimension()
    }

    fn logp(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, NoDensity> {
        let (value, slopes) = self.0.log_density(position).ok_or(NoDensity)?;
        gradient.copy_from_slice(slopes.as_slice());
        Ok(value)
    }

    fn expand_vector<R: rand::Rng + ?Sized>(&mut self, _: &mut R, position: &[f64]) -> Result<Vec<f64>, CpuMathError> {
        Ok(position.to_vec())
    }
}

/// The draws that are kept, each with whether a path diverged since the one before.
pub(super) type Chain = Vec<(Vec<f64>, bool)>;

/// Draws until `count` points pass `is_kept`. `goes_on` is told of each step that counts towards the end.
pub(super) fn run(
    density: &Standardised,
    (seed, stream): (u64, u64),
    count: usize,
    is_kept: &dyn Fn(&[f64]) -> bool,
    goes_on: &dyn Fn(bool) -> bool,
) -> Option<Chain> {
    let generator = &mut generator(seed, stream);
    let mut settings = DiagNutsSettings { num_tune: WARM_UP as u64, maxdepth: 8, ..DiagNutsSettings::default() };
    settings.adapt_options.step_size_settings.target_accept = 0.9;
    let mut sampler = settings.new_chain(stream, CpuMath::new(Target(density)), generator).ok()?;
    // Chains start as far apart as the curvature at the mode suggests, unless the density falls faster than that.
    let dimension = density.dimension();
    let least = density.log_density(&vec![0.0; dimension])?.0 - 3.0 * dimension as f64;
    let mut starts = (0..40).map(|k| (0..dimension).map(|_| 0.7f64.powi(k) * normal(generator)).collect::<Vec<_>>());
    sampler.set_position(&starts.find(|z| density.log_density(z).is_some_and(|at| at.0 > least))?).ok()?;
    let (mut kept, mut has_diverged) = (Chain::new(), false);
    for step in 0..WARM_UP + MOST_TRIES * count {
        let (z, progress) = sampler.draw().ok()?;
        has_diverged |= progress.diverging && step >= WARM_UP;
        let point = density.point(&z).filter(|point| step >= WARM_UP && is_kept(point));
        goes_on(step < WARM_UP || point.is_some()).then_some(())?;
        kept.extend(point.map(|point| (point, std::mem::take(&mut has_diverged))));
        if kept.len() == count {
            return Some(kept);
        }
    }
    None
}
