//! Exact rational functions, exponential polynomials and matrices, with their parser and printer.
//!
//! Nothing here knows finance, and no type of the polynomial crates leaves `factor.rs`.

mod budget;
mod cases;
mod exp_poly;
mod expr;
mod factor;
mod formula;
mod matrix;
mod modular;
mod parse;
mod poly;
mod print;
mod radical;
mod rational;
mod separation;
mod solve;
mod symbol;
mod syntax;
mod tree;
mod univariate;
mod values;

pub(crate) use budget::{bounded, watched, within};
pub(crate) use cases::all_solutions;
pub use exp_poly::ExpPoly;
pub(crate) use exp_poly::{Mode, Wave};
pub(crate) use expr::Bindings;
pub use expr::Expr;
pub(crate) use formula::{Formula, Maturity};
pub use matrix::Matrix;
pub(crate) use modular::{Residue, independent_columns};
pub(crate) use parse::Unread;
pub(crate) use poly::Poly;
pub(crate) use print::{GREEK, Style, join_terms};
pub(crate) use radical::Relations;
pub(crate) use solve::{is_inconsistent, solutions};
pub(crate) use symbol::Symbol;
pub(crate) use syntax::is_letter;
pub(crate) use tree::{Notation, SHORT_RATE};
pub(crate) use univariate::Univariate;
