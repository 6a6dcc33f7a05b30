//! Exact expressions to numeric closures with derivatives, and to source code.

mod closure;
mod evaluate;
mod export;
mod program;

pub(crate) use closure::Closure;
pub use export::Language;
