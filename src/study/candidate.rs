//! The models of a study, in the order in which they are fitted.

use serde_json::{Value, json};

use super::Plan;
use crate::error::{Error, Result};
use crate::estimate::{Estimator, MethodOptions};
use crate::model::{Bounds, DiscreteModel};
use crate::realization::Model;
use crate::sorting::Sort;

pub(super) struct Candidate {
    pub name: String,
    pub estimator: Estimator,
    /// What tells this model from any other.
    pub definition: Value,
}

const MOST_MODELS: usize = 500;

/// Every way to write `states` as `parts` positive numbers, up to one more than [`MOST_MODELS`].
fn compositions(states: usize, parts: usize) -> Vec<Vec<usize>> {
    if parts == 1 {
        return vec![vec![states]];
    }
    let after = |first: usize| {
        compositions(states - first, parts - 1).into_iter().map(move |rest| [vec![first], rest].concat())
    };
    (1..=states + 1 - parts).flat_map(after).take(MOST_MODELS + 1).collect()
}

impl Plan {
    /// The method, with the file of a lower bound read.
    pub(super) fn settled_method(&self) -> Result<MethodOptions> {
        let lower_bound = self
            .method
            .lower_bound
            .as_ref()
            .map(|bound| bound.read(&self.model_folder, &self.read)?.0.settled(&self.model_folder))
            .transpose()?;
        Ok(MethodOptions { lower_bound, ..self.method.clone() })
    }

    /// Block vectors come first, by their number of states, since each starts from those before it.
    pub(super) fn candidates(&self) -> Result<Vec<Candidate>> {
        let most = self.max_states.unwrap_or(self.factors.saturating_add(3));
        if !(1..=most).contains(&self.factors) || most > 16 {
            return Err(Error::input(
                "factors and max-states",
                "there must be at least one factor, and from that many to 16 states",
            ));
        }
        let mut blocks: Vec<Vec<usize>> =
            (self.factors..=most).flat_map(|states| compositions(states, self.factors)).collect();
        if blocks.len() + self.models.len() > MOST_MODELS {
            return Err(Error::Limit(format!("a study takes up to {MOST_MODELS} models. Lower max-states.")));
        }
        let (mut named, method, is_acm) =
            (Vec::new(), self.settled_method()?, |entry: &String| entry.eq_ignore_ascii_case("acm"));
        for entry in &self.models {
            let sizes: Option<Vec<usize>> =
                entry.trim_matches(['[', ']']).split(',').map(|size| size.trim().parse().ok()).collect();
            let file = self.model_folder.join(entry);
            match sizes {
                None if is_acm(entry) => {}
                Some(sizes) if blocks.contains(&sizes) => {}
                Some(sizes) => blocks.push(sizes),
                None => named.push(if file.is_file() { Model::open(file)? } else { Model::open(entry)? }),
            }
        }
        blocks.sort_on(&|sizes| sizes.iter().fold(0usize, |sum, &size| sum.saturating_add(size)));
        let candidate = |name: String, estimator: Estimator, definition: Value| {
            let estimator = method.apply(estimator).seed(self.seed).standard_errors(false);
            Candidate { name, estimator: self.starts.into_iter().fold(estimator, Estimator::starts), definition }
        };
        let mut all = Vec::new();
        for sizes in blocks {
            let estimator = Estimator::hjm(&Model::from_blocks(&sizes, self.factors)?).bounds(self.bounds.clone());
            all.push(candidate(format!("{sizes:?}").replace(' ', ""), estimator, json!(sizes)));
        }
        all.extend(named.iter().map(|model| {
            candidate(model.name().into(), Estimator::hjm(model).bounds(self.bounds.clone()), json!(model.file))
        }));
        for (name, lags, ma_rank) in
            [("VAR(4)", 4, 0), ("VARMA(1,1)", 1, self.factors)].into_iter().filter(|_| self.benchmarks)
        {
            let model = DiscreteModel { lags, ma_rank, ..DiscreteModel::jsz(self.factors) };
            let bounds = Bounds { max_speed: None, min_noise: None, ..self.bounds.clone() };
            all.push(candidate(name.into(), Estimator::discrete(&model).bounds(bounds), json!(name)));
        }
        if self.models.iter().any(is_acm) {
            // Its regressions take no method.
            all.push(Candidate { name: "ACM".into(), estimator: Estimator::acm(5), definition: json!("acm") });
        }
        Ok(all)
    }
}
