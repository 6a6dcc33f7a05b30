//! Forms that keep the roots on the diagonal of `A`.

use super::Change;
use super::change::singular;
use crate::algebra::{Expr, Matrix, Style};
use crate::error::{Result, refuse};
use crate::realization::{Block, Realization, Volatility};

/// The change whose inverse has these diagonal blocks.
fn from_inverse_blocks(volatility: &Volatility, blocks: &[Matrix]) -> Result<Change> {
    let m: Vec<Matrix> = blocks.iter().map(Matrix::inverse).collect::<Option<_>>().ok_or_else(singular)?;
    Ok(Change::between(&volatility.realization(), Matrix::block_diagonal(&m), Matrix::block_diagonal(blocks)))
}

fn inverse_factorial(n: usize) -> Expr {
    Expr::ratio(1, (1..=n as i64).product())
}

/// State `j` of a block loads `Σ xᵖ/p!` over `p ≤ j`, which puts ones above the diagonal and in `C₀`.
pub(super) fn jordan(volatility: &Volatility) -> Result<Change> {
    let inverse =
        |block: &Block| {
            let (n, width) = (block.states(), block.width());
            Matrix::from_fn(n, n, |i, j| {
                if i <= j && i % width == j % width { inverse_factorial(i / width) } else { Expr::ZERO }
            })
        };
    from_inverse_blocks(volatility, &volatility.blocks.iter().map(inverse).collect::<Vec<_>>())
}

/// State `p` of a block loads `(k x)ᵖ/p! · e^{-kx}`.
pub(super) fn quasi_jordan(volatility: &Volatility) -> Result<Change> {
    if volatility.blocks.iter().any(|block| block.mode.rate.is_zero() && block.multiplicity > 1) {
        refuse!(
            "the quasi-jordan form divides by each repeated root, and this model repeats the root zero. Try `--form jordan`."
        );
    }
    let inverse = |block: &Block| {
        let scale = |power: usize| &block.mode.rate.pow(power) * &inverse_factorial(power);
        Matrix::from_fn(
            block.states(),
            block.states(),
            |i, j| if i == j { scale(i / block.width()) } else { Expr::ZERO },
        )
    };
    from_inverse_blocks(volatility, &volatility.blocks.iter().map(inverse).collect::<Vec<_>>())
}

/// The states are `∫ (t − s)ʲ e^{-k(t-s)} dw`, shock by shock (Li, Ye and Yu, "Unifying", Proposition 5).
pub(super) fn direct_integration(volatility: &Volatility) -> Result<Change> {
    let (mut inverses, mut shocks) = (Vec::new(), Vec::new());
    for (block, rows) in volatility.spans() {
        let column = |j: usize| volatility.omega.block(rows.clone(), j..j + 1);
        let driving: Vec<usize> = (0..volatility.omega.columns()).filter(|&j| !column(j).is_zero()).collect();
        let &[shock] = driving.as_slice() else {
            refuse!(
                "the direct-integration form needs each root in one factor only, but {} factors share the root {}, so \
                 its states would not be minimal. Give each factor roots of its own, or try `--form base`.",
                driving.len(),
                Style::Text.expr(&block.mode.rate)
            );
        };
        // A is the sum of its action within one power, and the part that lowers the power.
        let (a, width) = (block.matrix(), block.width());
        let lowering =
            Matrix::from_fn(
                a.rows(),
                a.rows(),
                |i, j| if i / width < j / width { a[(i, j)].clone() } else { Expr::ZERO },
            );
        let mut first = vec![column(shock)];
        if let Some(scale) = block.mode.frequency.reciprocal() {
            first.push((&(&a - &lowering).shifted(&block.mode.rate) * &first[0]).scaled(&scale));
        }
        let next = |power: usize, columns: &Matrix| (&lowering * columns).scaled(&Expr::ratio(1, power as i64));
        inverses.push(Matrix::join(&Matrix::join(&first).iterate(block.multiplicity, next)));
        shocks.extend(rows.map(|row| (shock, row)));
    }
    shocks.sort_unstable();
    let order: Vec<usize> = shocks.into_iter().map(|(_, row)| row).collect();
    let Change { m, inverse, .. } = from_inverse_blocks(volatility, &inverses)?;
    Ok(Change::between(&volatility.realization(), m.select_rows(&order), inverse.select_columns(&order)))
}

pub(super) fn lower_triangular(volatility: &Volatility) -> Result<Change> {
    let (base, (states, factors)) = (volatility.realization(), volatility.omega.shape());
    if states != factors || volatility.omega.rank() < states {
        refuse!(
            "the lower-triangular form needs as many factors as states; this model has {} factors and {states} states. \
             Try `--form companion`.",
            volatility.omega.rank()
        );
    }
    if !volatility.is_real() {
        refuse!(
            "the lower-triangular form has the roots on its diagonal, so they must be real. Try `--form companion`."
        );
    }
    let change = Change::between(&base, base.b.inverse().ok_or_else(singular)?, base.b.clone());
    match change.realization.a.is_lower_triangular() {
        true => Ok(change),
        false => refuse!(
            "the lower-triangular form needs distinct roots: with a repeated root, making B the identity leaves entries \
             above the diagonal of A. Try `--form jordan`, or `hjmkit nest` for a rotation of the shocks that removes them."
        ),
    }
}

/// The bidiagonal realization, and its `M`. Its states are the short rate and then `(d/dt + k)` applied root after
/// root, so its loadings are divided differences of exponentials. A complex pair puts `−w²` below the diagonal.
fn chain<'a>(volatility: &Volatility, order: impl Iterator<Item = &'a Block>) -> (Realization, Matrix) {
    let (base, n) = (volatility.realization(), volatility.states());
    let mut a = Matrix::from_fn(n, n, |i, j| Expr::integer((j == i + 1).into()));
    for (i, wave) in order.flat_map(Block::waves).enumerate() {
        a[(i, i)] = -&wave.mode.rate;
        if wave.sine {
            a[(i, i - 1)] = -&wave.mode.frequency.pow(2);
        }
    }
    let mut rows = vec![base.c0.clone()];
    for i in 0..n - 1 {
        let next = &rows[i] * &base.a.shifted(&-&a[(i, i)]);
        rows.push(if i > 0 { &next - &rows[i - 1].scaled(&a[(i, i - 1)]) } else { next });
    }
    let m = Matrix::stack(&rows);
    (Realization { a, b: &m * &base.b, c0: Matrix::eye(1, n) }, m)
}

/// The bidiagonal realization that serves numbers, and its `M`. The chain starts at the fastest root, since a fast
/// root at its end would make every state huge. The states are then listed from that end, so the short rate is the
/// last and the drift belongs in the first.
pub(crate) fn regular_chain(volatility: &Volatility) -> (Realization, Matrix) {
    let (realization, m) = chain(volatility, volatility.blocks.iter().rev());
    let reversal = Matrix::identity(m.rows()).select_rows(&(0..m.rows()).rev().collect::<Vec<_>>());
    (realization.transform(&reversal, &reversal), &reversal * &m)
}

pub(super) fn bidiagonal(volatility: &Volatility) -> Result<Change> {
    let (realization, m) = chain(volatility, volatility.blocks.iter());
    let inverse = m.transpose().inverse().ok_or_else(singular)?.transpose();
    Ok(Change::new(realization, m, inverse))
}
