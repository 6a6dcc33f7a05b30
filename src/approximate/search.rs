//! The best sum of exponential terms with a given number of states.

use super::hankel::Hankel;
use super::target::Target;
use super::terms::{Root, Terms};
use crate::parallel;

/// A repeated root is taken in place of distinct ones if the error is at most this many times theirs.
const FOR_REPEATING: f64 = 1.002;

fn best(target: &Target, starts: &[Vec<Root>]) -> Option<Terms> {
    let fitted: Vec<Terms> = parallel::filter_map(starts.len(), &|k| Terms::fitted(target, &starts[k]));
    fitted.into_iter().min_by(|a, b| a.error.total_cmp(&b.error))
}

fn replaced(roots: &[Root], gone: &[usize], new: &[Root]) -> Vec<Root> {
    let kept = roots.iter().enumerate().filter(|(i, _)| !gone.contains(i)).map(|own| own.1);
    kept.chain(new).copied().collect()
}

/// The roots with two that are near each other made one repeated root, in every way.
fn merged(roots: &[Root], end: f64) -> Vec<Vec<Root>> {
    let is_near = |gap: f64, root: &Root| gap < 0.5 * root.rate + 1.0 / end;
    let mut all = Vec::new();
    for (i, a) in roots.iter().enumerate() {
        if a.frequency.is_some_and(|w| is_near(w, a)) {
            all.push(replaced(roots, &[i], &[Root { frequency: None, count: 2 * a.count, ..*a }]));
        }
        for (j, b) in roots[..i].iter().enumerate().filter(|(_, b)| b.frequency.is_some() == a.frequency.is_some()) {
            if is_near((a.rate - b.rate).hypot(a.frequency.unwrap_or(0.0) - b.frequency.unwrap_or(0.0)), a) {
                let root = Root { rate: 0.5 * (a.rate + b.rate), count: a.count + b.count, ..*a };
                all.push(replaced(roots, &[i, j], &[root]));
            }
        }
    }
    all
}

/// The roots, and then the same with more and more of them merged. A repeated root comes out of a Hankel matrix as a
/// cluster.
fn with_merged(roots: Vec<Root>, end: f64) -> Vec<Vec<Root>> {
    let spread = |new: &Vec<Root>, old: &[Root]| {
        let gone = || old.iter().filter(|root| !new.contains(root));
        gone()
            .map(|root| (root.rate - new[new.len() - 1].rate).abs() + root.frequency.unwrap_or(0.0) / (1.0 + root.rate))
            .sum::<f64>()
    };
    let next = |old: &Vec<Root>| merged(old, end).into_iter().min_by(|a, b| spread(a, old).total_cmp(&spread(b, old)));
    std::iter::successors(Some(roots), next).collect()
}

/// The roots with a repeated one made a complex pair, in every way.
fn parted(roots: &[Root], end: f64) -> Vec<Vec<Root>> {
    let repeated = roots.iter().enumerate().filter(|(_, root)| root.count > 1 && root.frequency.is_none());
    let part = |(i, root): (usize, &Root)| {
        let pair = Root { frequency: Some(0.3 * root.rate + 0.5 / end), count: 1, ..*root };
        replaced(roots, &[i], &[pair, Root { count: root.count - 2, ..*root }][..if root.count > 2 { 2 } else { 1 }])
    };
    repeated.map(part).collect()
}

/// Merges roots as long as that costs nearly nothing, since roots that almost meet have coefficients that cancel.
fn with_repeats(target: &Target, mut terms: Terms) -> Terms {
    let most = FOR_REPEATING * terms.error + 1e-13;
    while let Some(simpler) = best(target, &merged(&terms.roots, target.end)).filter(|own| own.error <= most) {
        terms = simpler;
    }
    terms
}

/// Starts from the Hankel matrices, and from the best fit with one state less.
pub(super) fn with_states(target: &Target, hankels: &[Hankel], states: usize, before: Option<&Terms>) -> Option<Terms> {
    let known = before.map_or(&[][..], |terms| &terms.roots);
    let added = [0.03, 0.3, 1.0].map(|share| share * target.most[0]).into_iter().chain([0.0, 3.0 / target.end]);
    let repeated = (0..known.len()).filter(|&i| known[i].frequency.is_none());
    let starts: Vec<Vec<Root>> = (hankels.iter().filter_map(|hankel| hankel.roots(states)))
        .flat_map(|roots| with_merged(roots, target.end))
        .chain(added.map(|rate| replaced(known, &[], &[Root::real(rate)])))
        .chain(repeated.take(3).map(|i| replaced(known, &[i], &[Root { count: known[i].count + 1, ..known[i] }])))
        .filter(|roots| roots.iter().map(Root::states).sum::<usize>() == states)
        .collect();
    let found = with_repeats(target, best(target, &starts)?);
    let other =
        best(target, &parted(&found.roots, target.end)).filter(|own| FOR_REPEATING * own.error + 1e-13 < found.error);
    Some(other.map_or(found, |own| with_repeats(target, own)))
}
