//! The exact side: algebra, forms, nesting, exports, and the commands `derive`, `nest` and `models`.

mod approximation;
mod cheyette;
mod command;
mod curves;
mod discrete;
mod equations;
mod exports;
mod hidden_restrictions;
mod input;
mod layout;
mod nesting;
mod non_markov;
mod notation;
mod properties;
mod unifying;

use hjmkit::algebra::{ExpPoly, Expr, Matrix};
use hjmkit::realization::{Derivation, Model};
use hjmkit::report::Report;

fn expr(text: &str) -> Expr {
    text.parse().unwrap()
}

fn matrix(text: &str) -> Matrix {
    text.parse().unwrap()
}

fn functions(texts: &[&str]) -> Vec<ExpPoly> {
    texts.iter().map(|text| text.parse().unwrap()).collect()
}

fn blocks(sizes: &[usize], factors: usize) -> Model {
    Model::from_blocks(sizes, factors).unwrap()
}

fn typed(texts: &[&str]) -> Model {
    Model::from_volatility(texts).unwrap()
}

fn known(name: &str) -> Model {
    Model::open(name).unwrap()
}

fn rows(matrix: &Matrix) -> Vec<Vec<String>> {
    let (height, width) = matrix.shape();
    (0..height).map(|i| (0..width).map(|j| matrix[(i, j)].to_string()).collect()).collect()
}

/// The model file of these three matrices, with `c0` as one row.
fn state_space_file(a: &Matrix, b: &Matrix, c0: &Matrix) -> String {
    format!("[state_space]\na = {:?}\nb = {:?}\nc = {:?}\n", rows(a), rows(b), rows(c0)[0])
}

fn state_space(a: &str, b: &str, c0: &str) -> Model {
    Model::from_toml(&state_space_file(&matrix(a), &matrix(b), &matrix(c0))).unwrap()
}

fn derive(model: &Model, form: &str) -> Derivation {
    model.derive(&form.parse().unwrap()).unwrap()
}

#[track_caller]
fn assert_triplet(derivation: &Derivation, a: &str, b: &str, c: &[&str]) {
    assert_eq!(derivation.a, matrix(a), "A");
    assert_eq!(derivation.b, matrix(b), "B");
    assert_eq!(derivation.c, functions(c), "C(x)");
}

/// Each entry must be within `tolerance` times the largest expected one. NaN fails.
#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let scale = expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let agrees =
        actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= tolerance * scale);
    assert!(agrees, "{what}: {actual:?} against {expected:?}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: hjmkit::Result<T>, words: &str) {
    let message = result.unwrap_err().spelled(hjmkit::Spelling::Command);
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

/// A regression value, kept in the top-level `snapshots` folder.
fn snapshot_text(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

fn snapshot(name: &str, result: &impl Report) {
    snapshot_text(name, &result.document().to_string());
}
