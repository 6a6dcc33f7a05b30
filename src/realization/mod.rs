//! Volatilities and their exact state-space realizations: the named forms, bond formulas, nesting and the catalogue.
//!
//! ```
//! use hjmkit::realization::{Form, Model};
//! let model = Model::from_volatility(&["(a + b*x)*exp(-k*x)"])?;
//! let companion = model.derive(&Form::Companion)?;
//! assert_eq!(companion.a.to_string(), "[[0, 1], [-k^2, -2*k]]");
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod bonds;
mod catalogue;
mod cheyette;
mod curves;
mod derivation;
mod discrete;
mod equations;
mod forms;
mod joint;
mod minimal;
mod model;
mod model_file;
mod nesting;
mod options;
mod reading;
mod structure;
mod triplet;
mod varma;
mod volatility;
mod written_curves;

pub use bonds::BondFormulas;
pub use catalogue::{Catalogue, CatalogueEntry, Verification};
pub use cheyette::Cheyette;
pub use derivation::Derivation;
pub use discrete::DiscreteCompanion;
pub(crate) use equations::{Equations, Level};
pub use forms::Form;
pub(crate) use forms::regular_chain;
pub use joint::{JointCurve, JointRealization, JointStructure};
pub(crate) use minimal::NamedRoots;
pub use model::Model;
pub(crate) use model_file::ModelFile;
pub use nesting::{Certificate, Nesting, NestingEdge, NestingGraph, Verdict};
pub use options::ModelOptions;
pub use reading::ModelReading;
pub use structure::{MarkovOrigin, Structure};
pub use triplet::Realization;
pub use varma::{Varma, VarmaValues};
pub(crate) use volatility::{Block, Volatility};

/// The most states of a model. It also bounds the degree of a polynomial in `x`.
pub(crate) const MOST_STATES: usize = 16;
