//! The discrete-time families: Joslin, Singleton and Zhu; the companion form; conditional-mean models.
//!
//! ```text
//! P:  f(t) = drift + Φ₁ f(t−1) + … + Φₚ f(t−p) + e(t) − θ e(t−1),     e ~ N(0, Σ)
//! Q:  X' = X + Δ (κ d + K X) + noise,   r = C₀ X,   over one maturity step Δ
//! ```
//!
//! The factors `f` are portfolios of the model's yields, and then any macro series. The families differ only in how
//! they write the risk-neutral side, in what carries the errors, and in their defaults.

mod design;
mod family;
mod named;
mod parameters;
mod representation;
mod risk_neutral;
mod specification;

pub use design::FilterStart;
pub(crate) use family::DiscreteFamily;
pub use parameters::DiscreteParameters;
pub use representation::{ConditionalMean, PricesOfRisk};
pub(crate) use risk_neutral::RiskNeutral;
pub use specification::{DiscreteModel, Errors, Family, Loadings, Observable, Roots, Sign};
