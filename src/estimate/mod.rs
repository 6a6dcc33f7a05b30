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

mod families;
mod fitted;
mod maximise;
mod posterior;
mod specify;

pub use fitted::compare::LikelihoodRatio;
pub use fitted::draws::{ParameterDraws, Posterior, SamplerSummary};
pub use fitted::fit::Fit;
pub(crate) use fitted::fit::{Engine, Memory};
pub use fitted::forms::FormValues;
pub use fitted::parameters::Parameters;
pub use fitted::pricing_errors::PricingError;
pub use fitted::record::{Criteria, Estimate, FitRecord, Maximum, Root, SampleSummary};
pub use maximise::objective::Objective;
pub(crate) use maximise::task::BlockMaxima;
pub use posterior::Convergence;
pub(crate) use specify::checks::MOST_MATURITIES;
pub use specify::estimator::Estimator;
pub(crate) use specify::estimator::Specification;
pub use specify::held::parse_held;
pub use specify::method::{Centre, Intervals, Method, Preset, Search};
pub use specify::options::{DiscreteOptions, Filter, FitOptions, MethodOptions};

pub use crate::observation::{BoundFilter, LowerBound, SurveyResiduals};
