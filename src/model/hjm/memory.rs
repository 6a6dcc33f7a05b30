//! How the history states of a non-Markov model decay, and coordinates in which they decay fast enough.
//!
//! The state is `(p, h)`, with shocks `(I, S)` times those of the components `p`. So `h − S p` has no shock and no
//! price of risk. While `p` stands still it decays by the matrix `M = A_hh − S A_ph`, where `A` is the risk-neutral one.
//!
//! The last column of `S` can place the eigenvalues of `M` anywhere (Ackermann's formula). With short memory it is
//! searched through `u`, where `M + I` has the characteristic polynomial of `φₖ = z φₖ₋₁ + uₖ² φₖ₋₂`, from `φ₀ = φ₋₁ = 1`.
//! Those are all the stable polynomials (Schwarz 1956), so the bound is an ordinary stationary point of `u`.

use crate::model::{Restrictions, characteristic_coefficients};
use crate::numeric::{Complex, Var, eigenvalues, eye};

/// `(−S, I) · A`, whose last columns are `M`.
pub(super) fn history_rows(a: &Var, spillover: &Var) -> Var {
    let (n, m) = (a.nrows(), spillover.ncols());
    &a.part(m..n, 0..n) - &(spillover * &a.top(m))
}

pub(super) fn decay(a: &Var, spillover: &Var) -> Var {
    history_rows(a, spillover).part(0..spillover.nrows(), spillover.ncols()..a.nrows())
}

/// `S`, from coordinates whose last column is `u`.
pub(super) fn short_spillover(a: &Var, coordinates: &Var) -> Option<Var> {
    let (k, m) = coordinates.shape();
    let (others, squares) = (coordinates.part(0..k, 0..m - 1), coordinates.part(0..k, m - 1..m).squared());
    let shifted = decay(a, &others.placed((0, 0), (k, m))).plus(Restrictions::LEAST_DECAY, &eye(k).into());
    let mut row = a.part(m - 1..m, m..m + k);
    let mut observability = row.clone();
    for _ in 1..k {
        row = &row * &shifted;
        observability = observability.above(&row);
    }
    let mut current = observability.inverted()?.part(0..k, k - 1..k);
    let mut before = current.clone();
    for i in 0..k {
        (current, before) = (&(&shifted * &current) + &(&before * &squares.part(i..i + 1, 0..1)), current);
    }
    Some(others.beside(&current))
}

/// The `u` of a spillover. Eigenvalues that are too slow are moved just inside the bound.
pub(super) fn short_coordinates(a: &Var, spillover: &Var) -> Option<Vec<f64>> {
    let inside = |root: &Complex| Complex::new(root.re + Restrictions::LEAST_DECAY, root.im);
    // Rounding moves a double root on the bound by the square root of the machine's precision.
    let inside = |root| Some(inside(root)).map(|z| Complex::new(if z.re < 1e-5 { z.re.min(0.0) } else { -0.1 }, z.im));
    let roots: Vec<Complex> = eigenvalues(&decay(a, spillover))?.iter().filter_map(inside).collect();
    // Routh's table, from the coefficients of every other power, the highest first.
    let all: Vec<f64> = [1.0].into_iter().chain(characteristic_coefficients(&roots).iter().rev().map(|c| -c)).collect();
    let [mut upper, mut lower] = [0, 1].map(|first| all.iter().skip(first).step_by(2).copied().collect::<Vec<f64>>());
    let mut coordinates = Vec::new();
    for _ in 0..roots.len() {
        let leading = lower[0].max(1e-14);
        let monic: Vec<f64> = [1.0].into_iter().chain(lower[1..].iter().map(|c| c / leading)).collect();
        lower = (1..upper.len()).map(|i| upper[i] - monic.get(i).unwrap_or(&0.0)).collect();
        upper = monic;
        coordinates.push(leading.sqrt());
    }
    Some(coordinates)
}
