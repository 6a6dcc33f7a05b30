//! Forms in which the states without shocks are moving averages of the others.

use super::Change;
use super::change::singular;
use crate::algebra::{Expr, Matrix, Symbol, Univariate};
use crate::error::{Result, refuse};
use crate::realization::{NamedRoots, Realization, Volatility};

/// `M = [α₁ I, α₂ I; −B₂ B₁⁻¹, I]`, with `B₁` the first rows of `B` that are independent (Li, Ye and Yu 2016, III.C).
pub(super) fn history(base: &Realization, own_weight: &Expr, other_weight: &Expr) -> Result<Change> {
    let (n, shocked) = (base.states(), base.b.transpose().independent_columns());
    let (rank, rest): (usize, Vec<usize>) = (shocked.len(), (0..n).filter(|i| !shocked.contains(i)).collect());
    if rest.is_empty() {
        refuse!(
            "the history form needs more states than factors; this model is Markov, with {n} of each. Try `--form base`."
        );
    }
    let b = base.b.select_columns(&base.b.independent_columns());
    let ratio =
        b.select_rows(&shocked).transpose().solve(&b.select_rows(&rest).transpose()).ok_or_else(singular)?.transpose();
    let (identity, mixing) = (Matrix::identity(n), Matrix::eye(rank, n - rank).scaled(other_weight));
    let (pick_shocked, pick_rest) = (identity.select_rows(&shocked), identity.select_rows(&rest));
    let m = Matrix::stack(&[
        &pick_shocked.scaled(own_weight) + &(&mixing * &pick_rest),
        &pick_rest - &(&ratio * &pick_shocked),
    ]);
    // The inverse by blocks needs only the Schur complement, which has one row a factor.
    let Some(complement) = (&mixing * &ratio).shifted(own_weight).inverse() else {
        refuse!("these weights make M singular. Give a first weight that is not zero.");
    };
    let upper = &complement * &Matrix::join(&[Matrix::identity(rank), mixing.scaled(&Expr::integer(-1))]);
    let lower = &(&ratio * &upper) + &identity.block(rank..n, 0..n);
    let inverse = &(&pick_shocked.transpose() * &upper) + &(&pick_rest.transpose() * &lower);
    Ok(Change::between(base, m, inverse))
}

/// The short rate and its averages `dxᵢ = bᵢ (r − xᵢ) dt`, where the `−bᵢ` are the zeros of the Laplace transform.
///
/// With `p` the characteristic polynomial and `z` the monic numerator of the transform, the partial fractions
/// `p(s)/z(s) = s − a₀ − Σ aᵢ bᵢ/(s + bᵢ)` give the first row of `A`.
pub(super) fn regression_extrapolation(volatility: &Volatility, taken: &[Symbol]) -> Result<Change> {
    let (base, n) = (volatility.realization(), volatility.states());
    if base.factors() != 1 {
        refuse!(
            "the regression-extrapolation form needs one factor; this model has {}. Try `--form history`.",
            base.factors()
        );
    }
    let (polynomial, shock) = (Univariate::product(&volatility.factors()), (&base.c0 * &base.b)[(0, 0)].clone());
    if shock.is_zero() {
        refuse!(
            "the regression-extrapolation form needs a short rate with a shock of its own, but sigma(0) = 0. Try `--form companion`."
        );
    }
    let (mut speeds, mut named_roots, mut taken) = (Vec::new(), Vec::new(), [taken, &base.symbols()].concat());
    for factor in base.laplace_numerators(&polynomial)[0].factors() {
        if factor.has_complex_roots() {
            refuse!(
                "the Laplace transform has complex zeros, so no real regression-extrapolation form exists. Try `--form history`."
            );
        } else if factor.degree() == 1 {
            speeds.push(factor.coefficient(0));
        } else {
            let roots = NamedRoots::new(factor, "b", &mut taken);
            speeds.extend(roots.names.iter().map(|&name| Expr::symbol(name)));
            named_roots.push(roots);
        }
    }
    let residue = |(i, speed): (usize, &Expr)| {
        let gaps = speeds.iter().enumerate().filter(|(j, _)| *j != i).map(|(_, other)| other - speed);
        (-&Expr::product(volatility.factors().iter().map(|f| f.at(&-speed)))).over(&(speed * &Expr::product(gaps)))
    };
    let weights: Option<Vec<Expr>> = speeds.iter().enumerate().map(residue).collect();
    let Some(weights) = weights.filter(|_| {
        !named_roots.iter().any(|a| named_roots.iter().filter(|b| b.polynomial == a.polynomial).count() > 1)
    }) else {
        refuse!(
            "the regression-extrapolation form needs zeros of the Laplace transform that are distinct and not 0. Try `--form history`."
        );
    };
    let a = Matrix::from_fn(n, n, |i, j| match (i, j) {
        (0, 0) => &Expr::sum(speeds.iter().cloned()) - &polynomial.coefficient(n - 1),
        (0, _) => weights[j - 1].clone(),
        (_, 0) => speeds[i - 1].clone(),
        _ if i == j => -&speeds[i - 1],
        _ => Expr::ZERO,
    });
    let last = volatility.observability_inverse().ok_or_else(singular)?.select_columns(&[n - 1]);
    let (mut rows, mut columns) =
        (vec![base.c0.clone()], vec![speeds.iter().fold(last, |column, b| &base.a.shifted(b) * &column)]);
    for (speed, weight) in speeds.iter().zip(&weights) {
        let resolvent = base.a.shifted(speed).inverse().ok_or_else(singular)?;
        rows.push((&base.c0 * &resolvent).scaled(speed));
        columns.push((&resolvent * &columns[0]).scaled(weight));
    }
    let realization = Realization { a, b: Matrix::eye(n, 1).scaled(&shock), c0: Matrix::eye(1, n) };
    Ok(Change { realization, m: Matrix::stack(&rows), inverse: Matrix::join(&columns), named_roots })
}
