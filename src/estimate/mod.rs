//! Estimation: the objective, its search, standard errors and the saved fit.
//!
//! ```
//! use hjmkit::{data::Panel, estimate::Estimator, realization::Model};
//! let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
//! let fit = Estimator::hjm(&Model::from_blocks(&[1, 1], 2)?).fit(&panel)?;
//! assert!(fit.converged);
//! println!("{}", fit.log_likelihood);
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod checks;
mod compare;
mod driver;
mod duration;
mod estimable;
mod estimator;
mod families;
mod file;
mod fit;
mod forms;
mod held;
mod inference;
mod lower_bound;
mod objective;
mod options;
mod parameters;
mod posterior;
mod problem;
mod record;
mod request;
pub(crate) mod search;
mod settings;
mod warnings;

pub(crate) use checks::MOST_MATURITIES;
pub use compare::LikelihoodRatio;
pub use estimator::Estimator;
pub(crate) use estimator::Specification;
pub use fit::Fit;
pub(crate) use fit::{Engine, Memory};
pub use forms::FormValues;
pub use held::parse_held;
pub use lower_bound::{BoundFilter, LowerBound};
pub use objective::Objective;
pub use options::{DiscreteOptions, Filter, FitOptions, MethodOptions};
pub use parameters::Parameters;
pub use posterior::{Convergence, ParameterDraws, Posterior, SamplerSummary};
pub use record::{Criteria, Estimate, FitRecord, Maximum, PricingError, Root, SampleSummary};
pub(crate) use request::BlockMaxima;
pub use settings::{Method, Preset, Search};
