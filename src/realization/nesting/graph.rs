//! Who nests whom among several models.

use serde::Serialize;

use super::outer::attempt;
use super::{Nesting, Verdict};
use crate::Monitor;
use crate::algebra::bounded;
use crate::algebra::watched;
use crate::error::{Error, Result};
use crate::realization::{Catalogue, Model};

/// The nestings among the known models and any others, from [`Catalogue::graph`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NestingGraph {
    /// The names. Models that nest each other share an entry, and edges use its first name.
    pub models: Vec<Vec<String>>,
    /// Every pair that is nested, conditional, a limit or undecided.
    pub edges: Vec<NestingEdge>,
}

/// How one model lies in another.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NestingEdge {
    /// The special case.
    pub inner: String,
    /// The general model.
    pub outer: String,
    /// The answer.
    pub verdict: Verdict,
    /// Whether the inner model is only a limit.
    pub limit: bool,
    /// The equations among the outer parameters, as far as they were found.
    pub restrictions: Vec<String>,
    /// How many more identified parameters the outer model has.
    pub fewer_parameters: usize,
    /// What the inner parameters must meet.
    pub conditions: Vec<String>,
    /// Whether the picture has it. It leaves out an edge for which there is a path of others that are as strong.
    pub is_drawn: bool,
    /// Whether the conditions say no more than that the roots are real.
    #[serde(skip)]
    pub(crate) needs_real_roots: bool,
}

impl NestingEdge {
    fn strength(&self) -> usize {
        match self.verdict {
            Verdict::Nested => 3,
            Verdict::Conditional => 2,
            _ => usize::from(self.limit),
        }
    }
}

fn has_other_path(edges: &[NestingEdge], skipped: usize) -> bool {
    let (edge, mut next) = (&edges[skipped], 0);
    let mut reached = vec![&edge.inner];
    while let Some(&from) = reached.get(next) {
        for (i, own) in edges.iter().enumerate() {
            if i != skipped
                && own.is_drawn
                && own.strength() >= edge.strength()
                && own.inner == *from
                && !reached.contains(&&own.outer)
            {
                reached.push(&own.outer);
            }
        }
        next += 1;
    }
    reached.contains(&&edge.outer)
}

impl Catalogue {
    /// Decides every pair among the known models and `more`. Of models that nest each other, the first stands for all.
    pub fn graph(more: &[Model]) -> Result<NestingGraph> {
        Catalogue::graph_with(more, &Monitor::default())
    }

    pub(crate) fn graph_with(more: &[Model], monitor: &Monitor) -> Result<NestingGraph> {
        let known = Catalogue::names().into_iter().map(Model::open).collect::<Result<Vec<_>>>()?;
        let mut all: Vec<&Model> = known.iter().collect();
        for model in more {
            match all.iter().find(|own| own.name() == model.name()) {
                Some(own) if own.file == model.file => {}
                Some(_) => {
                    return Err(Error::input(model.name(), "two models have this name. Set `name` in the file."));
                }
                None => all.push(model),
            }
        }
        all.iter().try_for_each(|own| own.check_gaussian())?;
        let sizes = all
            .iter()
            .map(|own| bounded("the graph", || Ok(own.identified_parameters().len())))
            .collect::<Result<Vec<_>>>()?;
        let shape = |i: usize| (sizes[i], all[i].own.states(), all[i].own.b.rank());
        let is_nested = |i: usize, j: usize| all[i].decide(all[j]).is_ok_and(|own| own.0.verdict == Verdict::Nested);
        let first_equal = |i: usize| (0..i).find(|&j| shape(i) == shape(j) && is_nested(i, j) && is_nested(j, i));
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for (i, equal) in monitor.map("equal models", all.len(), &|i| Ok(first_equal(i)))?.into_iter().enumerate() {
            match groups.iter_mut().find(|group| equal.is_some_and(|j| group.contains(&j))) {
                Some(group) => group.push(i),
                None => groups.push(vec![i]),
            }
        }
        let pairs =
            Vec::from_iter(groups.iter().flat_map(|a| groups.iter().map(|b| (a[0], b[0]))).filter(|(i, j)| i != j));
        let answers = monitor
            .map("pairs of models", pairs.len(), &|k| watched(monitor, || all[pairs[k].0].nest_in(all[pairs[k].1])))?;
        let edge = |((i, j), answer): ((usize, usize), Nesting)| {
            let Nesting { verdict, limit, conditions, certificate, .. } = answer;
            (verdict != Verdict::NotNested || limit).then(|| NestingEdge {
                inner: all[i].name().into(),
                outer: all[j].name().into(),
                restrictions: certificate.map_or(Vec::new(), |own| own.restrictions),
                fewer_parameters: sizes[j].saturating_sub(sizes[i]),
                is_drawn: verdict != Verdict::Undecided,
                needs_real_roots: attempt(|| Some(all[i].conditions_for_real_roots()))
                    .is_some_and(|own| own == conditions),
                verdict,
                limit,
                conditions,
            })
        };
        let mut edges: Vec<NestingEdge> = pairs.into_iter().zip(answers).filter_map(edge).collect();
        for i in 0..edges.len() {
            edges[i].is_drawn &= !has_other_path(&edges, i);
        }
        let names = |group: &Vec<usize>| group.iter().map(|&i| all[i].name().to_string()).collect();
        Ok(NestingGraph { models: groups.iter().map(names).collect(), edges })
    }
}
