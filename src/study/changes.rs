//! What a caller adds to a plan, or changes in it.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{Dataset, Plan};
use crate::data::ReadOptions;
use crate::estimate::MethodOptions;

/// The flags of `hjmkit study` as data. Each that is given takes the place of the [`Plan`]'s entry of that name.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct PlanChanges {
    /// More samples. Their files are sought from the working folder.
    pub data: Vec<Dataset>,
    /// More models, likewise.
    pub models: Vec<String>,
    pub data_dir: Option<PathBuf>,
    pub factors: Option<usize>,
    pub max_states: Option<usize>,
    pub no_benchmarks: bool,
    /// The split of every sample.
    pub split: Option<String>,
    pub horizons: Vec<String>,
    pub seed: Option<u64>,
    pub starts: Option<usize>,
    pub method: MethodOptions,
    pub read: ReadOptions,
    pub min_root: Option<f64>,
    pub max_root: Option<f64>,
    pub min_gap: Option<f64>,
    pub max_speed: Option<f64>,
    pub min_noise: Option<f64>,
    /// Whether to estimate again after the split, which each of the next three implies.
    pub rolling: bool,
    pub window: Option<String>,
    pub every: Option<usize>,
    pub search_every: Option<usize>,
}

impl PlanChanges {
    /// The plan with these changes, or without one the default plan.
    pub fn applied_to(self, plan: Option<Plan>) -> Plan {
        let has_plan = plan.is_some();
        let mut plan = plan.unwrap_or_default();
        let here = |file: &Path| {
            std::path::absolute(file).ok().filter(|file| has_plan && file.exists()).unwrap_or(file.into())
        };
        plan.data.extend(self.data.into_iter().map(|mut dataset| {
            dataset.file = here(&dataset.file);
            dataset
        }));
        plan.models.extend(self.models.iter().map(|name| here(name.as_ref()).display().to_string()));
        for dataset in &mut plan.data {
            dataset.read = self.read.or(&dataset.read);
            dataset.split = self.split.clone().or(dataset.split.take());
        }
        plan.data_folder = self.data_dir.unwrap_or(plan.data_folder);
        (plan.factors, plan.max_states) = (self.factors.unwrap_or(plan.factors), self.max_states.or(plan.max_states));
        (plan.seed, plan.starts) = (self.seed.unwrap_or(plan.seed), self.starts.or(plan.starts));
        if !self.horizons.is_empty() {
            plan.horizons = self.horizons;
        }
        let bounds = &mut plan.bounds;
        bounds.min_root = self.min_root.unwrap_or(bounds.min_root);
        bounds.max_root = self.max_root.unwrap_or(bounds.max_root);
        bounds.min_gap = self.min_gap.unwrap_or(bounds.min_gap);
        (bounds.max_speed, bounds.min_noise) =
            (self.max_speed.or(bounds.max_speed), self.min_noise.or(bounds.min_noise));
        plan.method = self.method.or(&plan.method);
        plan.benchmarks &= !self.no_benchmarks;
        if self.rolling || self.window.is_some() || self.every.or(self.search_every).is_some() {
            let rolling = plan.rolling.get_or_insert_default();
            rolling.window = self.window.or(rolling.window.take());
            rolling.every = self.every.unwrap_or(rolling.every);
            rolling.search_every = self.search_every.unwrap_or(rolling.search_every);
        }
        plan
    }
}
