//! Gaussian HJM models in continuous time (Li, Ye and Yu 2016).
//!
//! ```text
//! Q:  dX = (drift + A X) dt + B dW          r = C₀ X
//! P:  dWᴾ = (λ₁ + λ₂ X) dt + dW
//! ```
//!
//! `A`, `B` and `C₀` come from closures of the derived realization. Numbers are held in a regular state: the
//! bidiagonal one for free blocks, and the model's own otherwise. They are turned to the base state for output.

mod canonical;
mod closures;
mod coordinates;
mod family;
mod likeness;
mod memory;
mod parameters;
mod point;
mod reported;
mod roles;
mod searched;
mod spare;
mod transfer;
mod written;

pub(crate) use canonical::Canonical;
pub(crate) use closures::Hjm;
pub(crate) use coordinates::Coordinates;
pub(crate) use family::HjmFamily;
pub(crate) use parameters::RegularParameters;
pub use parameters::{HjmParameters, UnspannedParameters};
pub(crate) use point::{Point, Unspanned};
pub(crate) use reported::with_named_roots;
pub(crate) use transfer::AtRoots;
