//! Each family of models: from its parameters to a state space and yield loadings.

mod acm;
mod bound;
mod bounds;
mod compiled;
mod components;
mod curve;
pub(crate) mod discrete;
mod first_state;
pub(crate) mod hjm;
mod inflation;
mod layout;
mod moments;
mod named;
mod parameterisation;
mod persistent;
mod portfolios;
mod pricing;
mod prior;
mod process;
mod quadrature;
mod term_structure;

pub use acm::AcmParameters;
pub(crate) use bound::Bound;
pub use bounds::Bounds;
pub(crate) use bounds::{OrderedRoots, characteristic_coefficients, noise_coordinate, random_roots};
pub use compiled::{CompiledModel, YieldLoadings};
pub(crate) use components::{Components, Shrinkage};
pub(crate) use curve::Curve;
pub use discrete::{
    ConditionalMean, DiscreteModel, DiscreteParameters, Errors, Family, FilterStart, Loadings, Observable,
    PricesOfRisk, Roots, Sign,
};
pub use first_state::FirstState;
pub use hjm::{HjmParameters, UnspannedParameters};
pub(crate) use inflation::RealCurves;
pub use inflation::{InflationParameters, Liquidity};
pub(crate) use layout::{PERCENT, listed, shaped};
pub(crate) use moments::{Autoregression, SampleMoments, lagged};
pub(crate) use named::{Named, entry_name, other_name};
pub(crate) use parameterisation::{Evaluated, Parameterisation, Restrictions};
pub use persistent::PersistentErrors;
pub(crate) use persistent::{MOST_GROWTH, MOST_PERSISTENT};
pub(crate) use portfolios::{Portfolios, monthly_pairs};
pub(crate) use pricing::{Pricing, check_maturities, common_step, is_multiple, overflow, shift_towards};
pub(crate) use prior::CoordinatePrior;
pub(crate) use process::{Noise, Process, Start};
pub(crate) use quadrature::GAUSS;
pub(crate) use term_structure::{TermStructure, conditioning};
