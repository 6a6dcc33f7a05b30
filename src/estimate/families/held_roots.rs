//! The roots of the starts of a model in which some roots are numbers, or whose roots are numbered.

use crate::model::hjm::{Hjm, HjmFamily};
use crate::numeric::{Var, to_vec};
use crate::realization::Block;

/// Moves each root that is out of order, and not given, to twice the one before it or half the one after it.
fn sort_around_given(roots: &mut [f64], blocks: &[Block]) {
    let is_free = |i: &usize| blocks[*i].mode.rate.approximation().is_none();
    for i in (1..roots.len()).filter(is_free) {
        if roots[i] <= roots[i - 1] {
            roots[i] = 2.0 * roots[i - 1].abs();
        }
    }
    for i in (0..roots.len() - 1).rev().filter(is_free) {
        if roots[i] >= roots[i + 1] {
            roots[i] = 0.5 * roots[i + 1];
        }
    }
}

/// The values of the searched parameters, with the roots in order if that is kept.
pub(super) fn in_order(hjm: &Hjm, mut values: Vec<f64>) -> Vec<f64> {
    let place = |block: &Block| hjm.names.iter().position(|name| block.mode.rate.symbols().contains(name));
    let root = |block: &Block| block.mode.rate.approximation().or_else(|| Some(values[place(block)?]));
    if let Some(mut roots) =
        hjm.root_blocks().iter().map(root).collect::<Option<Vec<f64>>>().filter(|_| hjm.keeps_order)
    {
        sort_around_given(&mut roots, hjm.root_blocks());
        let placed = hjm.root_blocks().iter().zip(roots).filter_map(|(block, root)| Some((place(block)?, root)));
        placed.for_each(|(i, root)| values[i] = root);
    }
    values
}

/// A point of a block model with the roots that `hjm` gives as numbers. Each replaces its own root if the order is kept,
/// and otherwise the nearest that is repeated as often. The other coordinates hardly depend on the roots, so the result
/// stays in the basin of the point. `None` without such a root.
pub(super) fn at_given_roots(hjm: &Hjm, free: &HjmFamily, point: &[f64]) -> Option<Vec<f64>> {
    let (ordered, sizes) = (free.ordered()?, free.hjm.blocks.as_ref()?);
    let mut roots = to_vec(&ordered.roots(&Var::vector(&point[..ordered.count])));
    let mut open: Vec<usize> = (0..roots.len()).collect();
    for (own, block) in hjm.root_blocks().iter().enumerate() {
        let Some(root) = block.mode.rate.approximation() else { continue };
        let distance = |&i: &usize| (roots[i] - root).abs();
        let alike = open.iter().copied().filter(|&i| sizes[i] == block.states() && (i == own || !hjm.keeps_order));
        let nearest = alike.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        roots[nearest] = root;
        open.retain(|&i| i != nearest);
    }
    if hjm.keeps_order {
        sort_around_given(&mut roots, hjm.root_blocks());
    }
    (open.len() < roots.len()).then(|| [&ordered.coordinates(&roots), &point[ordered.count..]].concat())
}
