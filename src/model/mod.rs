//! Each family of models: from its parameters to a state space and yield loadings.

mod acm;
mod affine;
mod bounds;
mod compiled;
mod components;
mod curve;
pub(crate) mod discrete;
mod filter_output;
mod first_state;
pub(crate) mod hjm;
mod layout;
mod moments;
mod named;
mod parameterisation;
mod persistent;
mod prediction;
mod pricing;
mod prior;
mod process;
mod quadrature;
mod rates;
mod sample;
mod surveys;
mod system;

pub use acm::AcmParameters;
pub(crate) use acm::{Portfolios, monthly_pairs};
pub(crate) use affine::Affine;
pub use bounds::Bounds;
pub(crate) use bounds::{OrderedRoots, characteristic_coefficients, noise_coordinate, noise_from, random_roots};
pub use compiled::{CompiledModel, YieldLoadings};
pub(crate) use components::{Components, Shrinkage};
pub(crate) use curve::Curve;
pub use discrete::{
    ConditionalMean, DiscreteModel, DiscreteParameters, Errors, Family, FilterStart, Loadings, Observable,
    PricesOfRisk, Roots, Sign,
};
pub(crate) use filter_output::FilterOutput;
pub use first_state::FirstState;
pub use hjm::{HjmParameters, UnspannedParameters};
pub(crate) use layout::{PERCENT, shaped};
pub(crate) use moments::{Autoregression, SampleMoments, lagged};
pub(crate) use named::{Named, entry_name, other_name};
pub(crate) use parameterisation::{Evaluated, Parameterisation, Restrictions};
pub use persistent::PersistentErrors;
pub(crate) use persistent::{Layout, Persistence};
pub(crate) use prediction::{Origin, Predictive};
pub(crate) use pricing::{Pricing, common_step, is_multiple, shift_towards};
pub(crate) use prior::CoordinatePrior;
pub(crate) use process::{Likelihood, Noise, Process, Start, overflow};
pub(crate) use rates::{Bound, Rates};
pub(crate) use sample::Sample;
pub(crate) use surveys::expectations;
pub(crate) use system::System;
