//! The search of models with free blocks, the smaller ones first.
//!
//! Each model starts from the maxima of the models that it nests, so it cannot score below them. Models with as many
//! states are searched side by side, since the dynamics at a maximum of one are often those at a maximum of another.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::hjm_fit::Context;
use super::hunt::Hunt;
use super::proposals::Sibling;
use super::search::Outcome;
use crate::error::Result;
use crate::model::hjm::{Chart, Hjm, Point};
use crate::realization::Model;

/// The most models that are searched together.
pub(crate) const GROUP: usize = 15;

/// The leading maxima of each block vector that has been searched, the best first.
pub(crate) type Peaks = BTreeMap<Vec<usize>, Vec<Point>>;

/// The block vectors with the same roots that `blocks` nests, the smallest first and `blocks` itself last.
pub(crate) fn nested_blocks(blocks: &[usize], factors: usize) -> Vec<Vec<usize>> {
    let all = blocks.iter().fold(vec![Vec::new()], |all: Vec<Vec<usize>>, &most| {
        all.iter().flat_map(|start| (1..=most).map(move |size| [start.as_slice(), &[size]].concat())).collect()
    });
    let mut all: Vec<Vec<usize>> = all.into_iter().filter(|sizes| sizes.iter().sum::<usize>() >= factors).collect();
    all.sort_by_key(|sizes| sizes.iter().sum::<usize>());
    all
}

/// The estimator with observed principal components (Li, Ye and Yu 2016, IV.C.1): their dynamics come from least
/// squares, so only the coordinates that this returns are searched.
pub(super) fn concentrated_coordinates(chart: &Chart, start: &[f64]) -> Vec<usize> {
    let parts = chart.split(start);
    (0..start.len() - 1 - parts.drift.len() - parts.reversion.len()).chain([start.len() - 1]).collect()
}

/// Searches models with free blocks and as many states, from the `peaks` of smaller models and from `given` starts.
/// They exchange their leaders between rounds, so the outcome does not depend on which thread is first.
pub(super) fn search_blocks(
    context: &Context,
    models: &[&Hjm],
    peaks: &Peaks,
    given: &[Vec<f64>],
    after_round: &dyn Fn(),
) -> Result<Vec<Option<Outcome>>> {
    let charts: Vec<Chart> = models.iter().map(|hjm| context.chart(hjm)).collect();
    let hunts = charts.iter().map(|chart| Hunt::new(context, chart, peaks, given));
    let Some(mut hunts) = hunts.collect::<Result<Option<Vec<Hunt>>>>()? else {
        return Ok(models.iter().map(|_| None).collect());
    };
    let subject = match models {
        [only] => only.model.name().to_string(),
        _ => format!("{} models with {} states", models.len(), models[0].states()),
    };
    if models[0].states() == models[0].factors {
        context.estimator.report(&subject);
        hunts.iter_mut().for_each(Hunt::markov);
    } else {
        for round in 0.. {
            let done: usize = hunts.iter().map(Hunt::starts_so_far).sum();
            context.estimator.report(&format!("{subject}: {done} starts"));
            let offers: Vec<Sibling> = hunts.iter().map(Hunt::offer).collect();
            let ran =
                hunts.par_iter_mut().enumerate().with_max_len(1).map(|(i, hunt)| {
                    hunt.round(round, &offers[..i].iter().chain(&offers[i + 1..]).collect::<Vec<_>>())
                });
            if ran.filter(|&ran| ran).count() == 0 {
                break;
            }
            after_round();
        }
    }
    Ok(hunts.par_iter_mut().with_max_len(1).map(Hunt::finish).collect())
}

/// The maxima of the smaller models that `blocks` nests.
pub(super) fn nested_peaks(context: &Context, blocks: &[usize], factors: usize) -> Result<Peaks> {
    let (mut peaks, mut smaller) = (Peaks::new(), nested_blocks(blocks, factors));
    smaller.pop();
    let levels = smaller.chunk_by(|a, b| a.iter().sum::<usize>() == b.iter().sum::<usize>());
    for group in levels.flat_map(|level| level.chunks(GROUP)) {
        let models = group.iter().map(|sizes| Hjm::new(&Model::from_blocks(sizes, factors)?));
        let models = models.collect::<Result<Vec<_>>>()?;
        let outcomes = search_blocks(context, &models.iter().collect::<Vec<_>>(), &peaks, &[], &|| ())?;
        for ((sizes, hjm), outcome) in group.iter().zip(&models).zip(outcomes) {
            let leaders = outcome.iter().flat_map(|outcome| &outcome.leaders);
            peaks.insert(sizes.clone(), leaders.filter_map(|point| context.chart(hjm).point(point)).collect());
        }
    }
    Ok(peaks)
}
