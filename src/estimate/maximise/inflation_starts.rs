//! The starts of a model with a real curve.
//!
//! The nominal curve is fitted first, by its own search. Inflation and liquidity are then fitted with that curve held, from
//! several speeds of liquidity, and only then is everything set free.

use std::sync::Arc;

use super::driver::maximise;
use super::estimable::{Estimable, Starts};
use super::problem::Problem;
use crate::error::Result;
use crate::parallel;
use crate::search::LocalSearch;

/// The risk-neutral roots of liquidity from which it starts, per year.
const ROOTS: [f64; 4] = [0.03, 0.12, 0.4, 1.5];

/// A search with the nominal curve held takes so many steps a coordinate at most, and ends at this gain.
const STEPS: usize = 4;
const TOLERANCE: f64 = 1e-2;

pub(super) fn starts(problem: &Problem, family: Arc<dyn Estimable>, earlier: Option<Vec<f64>>) -> Result<Starts> {
    let (task, dimension) = (&problem.task, family.dimension());
    let nominal = maximise(&task.without_inflation(), family)?;
    let leading = Vec::from_iter(nominal.leading().take(2));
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
