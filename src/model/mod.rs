//! Each family of models: from its parameters to a state space and yield loadings.

mod bounds;
mod compiled;
pub(crate) mod discrete;
mod frame;
pub(crate) mod hjm;
mod layout;
mod pricing;
mod sample;
mod system;
mod track;

pub use bounds::Bounds;
pub(crate) use bounds::{LEAST_NOISE, Ladder};
pub use compiled::{CompiledModel, YieldLoadings};
pub use discrete::{
    ConditionalMean, DiscreteModel, DiscreteParameters, Errors, Family, FilterStart, Loadings, Observable,
    PricesOfRisk, Roots, Sign,
};
pub(crate) use frame::{Autoregression, Frame, lagged};
pub use hjm::{HjmParameters, UnspannedParameters};
pub(crate) use layout::PERCENT;
pub(crate) use pricing::{Pricing, common_step, is_multiple};
pub(crate) use sample::Sample;
pub(crate) use system::{Affine, Curve, Likelihood, Noise, Process, Start, System, overflow};
pub(crate) use track::Track;
