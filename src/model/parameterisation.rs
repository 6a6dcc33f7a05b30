//! What a family gives to estimation: a map from free coordinates to named parameters, and to a likelihood.

use super::{CoordinatePrior, Curve, Named, Process, SampleMoments, TermStructure};
use crate::numeric::Var;

/// Restrictions of the historical dynamics that a family builds into its coordinates.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Restrictions {
    /// A lasting shift of the first principal component, with the history states at rest, moves no expected change.
    pub unit_root: bool,
    /// With the components held still, each history state decays by at least [`Restrictions::LEAST_DECAY`] a year.
    pub short_memory: bool,
    /// The likelihood conditions on the first date, and so needs no stationary distribution.
    pub is_conditional: bool,
}

impl Restrictions {
    pub const LEAST_DECAY: f64 = 1.0;
}

/// A model at a point.
pub(crate) struct Evaluated {
    pub process: Process,
    pub curve: Curve,
    /// Values that are at most zero within the bounds.
    pub constraints: Var,
}

/// A family of models on one panel. Every map is on the gradient tape, and reads the first
/// [`dimension`](Self::dimension) entries of a point.
pub(crate) trait Parameterisation: Send + Sync {
    /// How many of the first dates reveal the state, and are kept out of the filter.
    fn head(&self) -> usize;

    fn moments(&self) -> &SampleMoments;

    /// The number of shocks to the yields.
    fn factors(&self) -> usize;

    fn dimension(&self) -> usize;

    /// The coordinates that a restriction has left without effect.
    fn inert(&self) -> Vec<usize>;

    /// The coordinates that a search from `point` holds, because others can do their work.
    fn spare(&self, _point: &[f64]) -> Vec<usize> {
        Vec::new()
    }

    /// The prior of each coordinate.
    fn priors(&self) -> Vec<CoordinatePrior>;

    /// The model at a point, or `None` where there is none. Its constraints are worked out only if `bounded`. Its curve
    /// has the yields of the sample, and others only if `priced`.
    fn evaluate(&self, point: &Var, bounded: bool, priced: bool) -> Option<Evaluated>;

    /// The parameters that the summary shows.
    fn named(&self, point: &Var) -> Option<Vec<Named>>;

    /// The model that a fit at this point would hold.
    fn system(&self, point: &[f64]) -> Option<TermStructure>;
}
