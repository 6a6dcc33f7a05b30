//! The starts of a model with a real curve.
//!
//! The nominal curve is fitted first, by its own search. Inflation and liquidity are then fitted with that curve held, from
//! several speeds of liquidity, and only then is everything set free.

use super::estimable::Starts;
use super::problem::Problem;
use crate::error::Result;
use crate::parallel;
use crate::search::LocalSearch;

/// The risk-neutral roots of liquidity from which it starts, per year.
const ROOTS: [f64; 4] = [0.03, 0.12, 0.4, 1.5];

/// A search with the nominal curve held takes so many steps a coordinate at most, and ends at this gain.
const STEPS: usize = 4;
const TOLERANCE: f64 = 1e-2;

/// `leading` are the best points of the nominal curve alone.
pub(super) fn starts(problem: &Problem, leading: &[&[f64]], earlier: Option<Vec<f64>>) -> Result<Starts> {
    let (task, dimension) = (&problem.task, problem.family.dimension());
    let of_blocks = |root: f64| -> Result<Vec<f64>> {
        let mut stored = problem.blocks.stored(&problem.blocks.values());
        for own in stored.inflation.iter_mut().flat_map(|own| &mut own.liquidity) {
            (own.neutral_root, own.neutral_drift) = (root, root * own.mean);
        }
        Ok(Vec::from_iter(task.method().blocks(&stored, task.panel.macro_names())?.start()))
    };
    let mut all = Vec::new();
    for (k, own) in leading.iter().enumerate() {
        let roots = if k == 0 && !task.method().without_liquidity { &ROOTS[..] } else { &ROOTS[1..2] };
        all.extend(
            roots.iter().map(|&root| Ok([own.to_vec(), of_blocks(root)?].concat())).collect::<Result<Vec<_>>>()?,
        );
    }
    let mut held = problem.clone();
    held.fixed = (0..dimension).collect();
    let settled = |k: usize| {
        let mut search = LocalSearch::new(&held, all[k].clone())?;
        search.advance(&held, STEPS * (all[k].len() - dimension), TOLERANCE, false);
        Some(search.point)
    };
    let points = earlier.into_iter().chain(parallel::map(all.len(), &settled).into_iter().flatten()).collect();
    Ok(Starts { points, ..Starts::default() })
}
