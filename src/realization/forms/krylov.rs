//! Forms whose states are one quantity and its derivatives.

use super::Change;
use super::change::singular;
use crate::algebra::{Expr, Matrix, Univariate};
use crate::error::{Result, refuse};
use crate::realization::{Model, Realization, Volatility};

fn polynomial(model: &Model) -> Univariate {
    Univariate::product(&model.base.as_ref().map_or_else(|| model.factors.clone(), Volatility::factors))
}

/// `A` comes from the characteristic polynomial and `B` from the Markov parameters (Li, Ye and Yu, "Unifying", B).
pub(super) fn companion(model: &Model, base: &Realization) -> Result<Change> {
    let m = base.observability(base.states());
    let inverse = match &model.base {
        Some(volatility) => volatility.observability_inverse().ok_or_else(singular)?,
        None => Matrix::identity(base.states()),
    };
    Ok(Change::new(Realization::companion(&polynomial(model), &m * &base.b), m, inverse))
}

/// The change to a given realization of the same volatility, by way of the companion form.
pub(super) fn towards(model: &Model, base: &Realization, target: &Realization) -> Result<Change> {
    let (companion, observed) = (companion(model, base)?, target.observability(base.states()));
    let m = observed.solve(&companion.m).ok_or_else(singular)?;
    Ok(Change::new(target.clone(), m, &companion.inverse * &observed))
}

/// The controllable companion form. The volatility of its last state is the determinant of the Hankel matrix of
/// Markov parameters over `σ(0)ⁿ⁻¹`, which is the scale of the paper's two-state case.
pub(super) fn autoregressive(model: &Model, base: &Realization) -> Result<Change> {
    let (n, polynomial) = (base.states(), polynomial(model));
    if base.factors() != 1 {
        refuse!("the autoregressive form needs one factor; this model has {}. Try `--form cvar`.", base.factors());
    }
    let reached = Matrix::join(&base.b.iterate(n, |_, column| &base.a * column));
    let hankel = &reached.determinant() * &base.observability(n).determinant();
    let scale = hankel.over(&(&base.c0 * &base.b)[(0, 0)].pow(n - 1)).unwrap_or(Expr::ONE);
    let last = base.b.scaled(&scale.reciprocal().ok_or_else(singular)?);
    let mut columns = last.iterate(n, |i, column| &(&base.a * column) + &last.scaled(&polynomial.coefficient(n - i)));
    columns.reverse();
    let (inverse, unit) = (Matrix::join(&columns), Matrix::identity(n).select_columns(&[n - 1]).scaled(&scale));
    let first = reached.transpose().solve(&unit).ok_or_else(singular)?.transpose();
    let m = Matrix::stack(&first.iterate(n, |_, row| row * &base.a));
    Ok(Change::new(Realization { c0: &base.c0 * &inverse, ..Realization::companion(&polynomial, unit) }, m, inverse))
}

/// The first states are those combinations that the shocks reach last; the others are their derivatives.
pub(super) fn cvar(base: &Realization) -> Result<Change> {
    let (n, factors) = base.b.shape();
    if n % factors != 0 {
        refuse!(
            "the cvar form needs a number of states that is a multiple of the factors; this model has {n} states and \
             {factors} factors. Try `--form history`."
        );
    }
    let order = n / factors;
    let reached = Matrix::join(&base.b.iterate(order, |_, columns| &base.a * columns));
    let last = Matrix::identity(n).block(0..n, n - factors..n);
    let Some(first) = reached.transpose().solve(&last).map(|columns| columns.transpose()) else {
        refuse!(
            "the cvar form of order {order} needs every shock to reach new states in each of {order} integrations, \
             and here one reaches fewer. Try `--form history`."
        );
    };
    // As in the paper, the highest derivative of series i loads one on base state i·order, where it can.
    let rows = first.iterate(order, |_, rows| rows * &base.a);
    let anchors = rows[order - 1].select_columns(&(0..factors).map(|i| i * order).collect::<Vec<_>>());
    let scale = anchors.inverse().unwrap_or_else(|| Matrix::identity(factors));
    let m = Matrix::stack(&rows.iter().map(|rows| &scale * rows).collect::<Vec<_>>());
    let inverse = m.inverse().ok_or_else(singular)?;
    Ok(Change::between(base, m, inverse))
}
