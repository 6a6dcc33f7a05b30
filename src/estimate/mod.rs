//! Estimation by maximum likelihood: starts, the search, standard errors and the saved fit.
//!
//! ```
//! use hjmkit::{data::Panel, estimate::Estimator, realization::Model};
//! let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
//! let fit = Estimator::hjm(&Model::from_blocks(&[1, 1], 2)?).fit(&panel)?;
//! assert!(fit.converged);
//! println!("{}", fit.log_likelihood);
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod bfgs;
mod bias;
mod checks;
mod climb;
mod compare;
mod discrete_fit;
mod estimator;
mod fit;
mod hjm_fit;
mod hjm_starts;
mod hunt;
mod inference;
mod lap;
mod lattice;
mod named;
mod objective;
mod proposals;
mod record;
mod search;
mod sketch;
mod warnings;

pub use compare::LikelihoodRatio;
pub use estimator::Estimator;
pub(crate) use estimator::{Memory, Specification};
pub(crate) use fit::Engine;
pub use fit::{Fit, FormValues};
pub(crate) use lattice::{GROUP, Peaks};
pub use objective::Objective;
pub use record::{Criteria, Estimate, FitRecord, Maximum, Parameters, PricingError, Root, SampleSummary};
