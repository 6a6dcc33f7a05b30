//! A factor on the volatility that is piecewise constant in calendar time.

use serde::{Deserialize, Serialize};

use crate::filter::Dynamics;

/// One piece of a scale `s(t)`, with which the volatility is `s(t) σ(T − t)`. The last piece goes on for ever.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScalePiece {
    /// Where it ends, in years from today.
    pub until: f64,
    /// Its factor.
    pub scale: f64,
}

/// The step of continuous-time `dynamics` between two times, with their shocks scaled by `pieces`.
pub(crate) fn scaled_step(dynamics: &Dynamics, pieces: &[ScalePiece], mut from: f64, to: f64) -> Option<Dynamics> {
    let mut whole: Option<Dynamics> = None;
    loop {
        let k = pieces.partition_point(|piece| piece.until < from + 1e-9);
        let end = if k + 1 < pieces.len() { pieces[k].until.min(to) } else { to };
        let scale = pieces.get(k).or(pieces.last()).map_or(1.0, |piece| piece.scale);
        let step = dynamics.discretised(end - from)?;
        let step = Dynamics { covariance: step.covariance.scaled(scale * scale), ..step };
        (whole, from) = (Some(whole.map_or(step.clone(), |whole| whole.then(&step))), end);
        if from >= to {
            return whole;
        }
    }
}
