//! Exact expressions to numeric closures with derivatives, and to source code.

mod closure;
mod evaluate;
mod export;
mod export_joint;
mod program;

pub(crate) use closure::Closure;
pub use export::Language;
