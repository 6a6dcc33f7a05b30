//! Many fits at once: specification searches, rolling re-estimation and Monte Carlo studies.
//!
//! ```
//! use hjmkit::study::{Plan, Runner};
//! let plan = Plan::from_toml(
//!     r#"
//!     factors = 2
//!     max-states = 3
//!     [[data]]
//!     file = "examples/data/us_mcculloch_kwon.csv"
//!     split = "1980-12"
//!     "#,
//! )?;
//! let study = plan.run(&Runner::default())?;
//! assert_eq!(study.samples[0].models[0].model, "[1,1]");
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod benchmarks;
mod candidate;
mod changes;
mod monte_carlo;
mod plan;
mod platform;
mod rolling;
mod run;
mod runner;
mod saved;
mod score;

pub use changes::PlanChanges;
pub use monte_carlo::{MethodErrors, MonteCarlo, MonteCarloErrors};
pub use plan::{Dataset, Plan, Rolling};
pub use run::{ModelResult, RollingResult, SampleResult, Study};
pub use runner::Runner;
pub use score::{ForecastErrors, HorizonScores, Performance, Scores, Trading};
