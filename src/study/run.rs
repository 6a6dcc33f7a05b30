//! Running a plan, and its results.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::candidate::Candidate;
use super::plan::Sample;
use super::runner::{Store, file_name};
use super::saved::Saved;
use super::score::predictions;
use super::{Performance, Plan, Runner, Trading};
use crate::data::Date;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::{BlockMaxima, Criteria, Fit, MethodOptions, Root, Specification};
use crate::estimate::{Centre, Intervals};
use crate::parallel;

/// The results of a [`Plan`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Study {
    /// One entry a dataset.
    pub samples: Vec<SampleResult>,
    /// What deserves doubt in the data, and the fits that failed.
    pub warnings: Vec<Warning>,
}

/// The results on one dataset.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SampleResult {
    /// The name of the dataset.
    pub name: String,
    /// How its file was read.
    pub reading: String,
    /// The first date.
    pub from: Date,
    /// The last date in sample.
    pub split: Date,
    /// The last date.
    pub to: Date,
    /// The number of dates in sample on which the information criteria are taken.
    pub common_dates: usize,
    /// One entry a model.
    pub models: Vec<ModelResult>,
}

/// The results of one model on one dataset. If it failed, all are missing but its name and `error`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ModelResult {
    /// The name of the model.
    pub model: String,
    /// Whether it is one of the two discrete-time benchmarks.
    #[serde(skip)]
    pub(crate) is_benchmark: bool,
    /// Why it failed.
    pub error: Option<String>,
    /// The fit in sample, without standard errors. JSON leaves it out, since the study's folder has its file.
    #[serde(skip)]
    pub fit: Option<Fit>,
    /// Its log-likelihood, which the acm model lacks.
    pub log_likelihood: Option<f64>,
    /// Whether its search ended at a maximum.
    pub converged: bool,
    /// Its historical eigenvalues.
    pub historical_roots: Vec<Root>,
    /// Its warnings.
    pub warnings: Vec<Warning>,
    /// The log density of the yields and any surveys in sample, given the first dates on which any model of the study conditions.
    pub common_log_likelihood: Option<f64>,
    /// The information criteria of that density, which compare across the models.
    pub criteria: Option<Criteria>,
    /// The trades that are closed in sample.
    pub in_sample: Option<Trading>,
    /// The forecasts from the split on, with the parameters held.
    pub out_of_sample: Option<Performance>,
    /// The same with the parameters estimated again.
    pub rolling: Option<RollingResult>,
}

/// The results of re-estimation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RollingResult {
    /// The log-likelihood of each window. It is missing where the estimation failed and the one before stood in.
    pub log_likelihoods: Vec<Option<f64>>,
    /// The expected yields, by date from the split on, then by horizon and by maturity.
    pub forecasts: Vec<Vec<Vec<f64>>>,
    /// How the forecasts did.
    pub performance: Performance,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Attempt {
    Fitted(Box<Saved>),
    Failed { error: String },
}

/// One dataset, and the models of it that this machine reports.
struct Job<'a> {
    sample: &'a Sample,
    folder: String,
    models: Range<usize>,
}

impl Candidate {
    /// The work of the search in sample, and of one estimation after it, in about milliseconds.
    fn work(&self) -> [u64; 2] {
        let (states, factors) = self.estimator.shape();
        let extra = states.saturating_sub(factors).min(4) as u64;
        [100 + 1000 * extra * extra, 10 + 20 * extra]
    }
}

impl Job<'_> {
    /// Fits the models in turn, and saves each as it ends. Those before `models` are needed too, since their maxima
    /// are starts.
    fn fits(&self, candidates: &[Candidate], store: &Store) -> Result<Vec<Result<Fit, String>>> {
        let (sample, mut known, mut fits) = (self.sample, BlockMaxima::new(), Vec::new());
        for (i, candidate) in candidates[..self.models.end].iter().enumerate() {
            let name = format!("{}/{}.json", self.folder, file_name(i, &candidate.name));
            let attempt = match store.load(&name, |_| 0)? {
                Some(saved) => {
                    store.skip(candidate.work()[0]);
                    saved
                }
                None => {
                    let attempt =
                        match sample.fit(store.cancellable(candidate.estimator.clone()), 0..sample.split, &known) {
                            Ok(fit) => Attempt::Fitted(Box::new(Saved::of(&fit))),
                            Err(Error::Cancelled) => return Err(Error::Cancelled),
                            Err(error) => Attempt::Failed { error: error.text() },
                        };
                    store.save(&name, &attempt)?;
                    store.advance(candidate.work()[0]);
                    attempt
                }
            };
            let fit = match attempt {
                Attempt::Fitted(saved) => saved.restored().map_err(|error| error.text()),
                Attempt::Failed { error } => Err(error),
            };
            known.extend(fit.as_ref().ok().and_then(Fit::block_maxima));
            fits.push(fit);
        }
        Ok(fits)
    }

    /// The results with the parameters held. The criteria leave out the first `head` dates.
    fn scored(&self, fit: &Fit, head: usize) -> Result<ModelResult> {
        let (sample, system) = (self.sample, fit.system()?);
        let output = system.run_filter(&sample.panel)?;
        let predictions = predictions(fit, sample, &sample.panel, &output, 0)?;
        let common = &output.log_densities[head.min(sample.split)..sample.split];
        let (known, common_log_likelihood) = (system.process.head().saturating_sub(1), common.iter().sum());
        Ok(ModelResult {
            log_likelihood: fit.criteria.as_ref().map(|_| fit.log_likelihood),
            converged: fit.converged,
            historical_roots: fit.historical_roots.clone(),
            warnings: fit.warnings.clone(),
            common_log_likelihood: fit.criteria.as_ref().map(|_| common_log_likelihood),
            criteria: fit
                .criteria
                .as_ref()
                .map(|own| Criteria::new(common_log_likelihood, own.parameters, common.len())),
            in_sample: Trading::new(sample, known, sample.split, &predictions[known..]),
            out_of_sample: Some(Performance::new(sample, &predictions[sample.split - 1..], &|_| 0..sample.split)),
            fit: Some(fit.clone()),
            ..ModelResult::default()
        })
    }

    fn run(&self, plan: &Plan, candidates: &[Candidate], store: &Store) -> Result<SampleResult> {
        let (sample, fits, head) = (self.sample, self.fits(candidates, store)?, if plan.benchmarks { 4 } else { 0 });
        let result = |i: usize| {
            let scored = fits[i].clone().and_then(|fit| self.scored(&fit, head).map_err(|error| error.text()));
            let mut result =
                scored.unwrap_or_else(|error| ModelResult { error: Some(error), ..ModelResult::default() });
            result.model = candidates[i].name.clone();
            result.is_benchmark = matches!(candidates[i].estimator.specification, Specification::Discrete(_));
            if let Some((rolling, fit)) = plan.rolling.as_ref().zip(result.fit.as_ref()) {
                let name = format!("{}/rolling/{}.json", self.folder, file_name(i, &result.model));
                let done = rolling.reestimate(sample, fit, store, &name, candidates[i].work()[1])?;
                result.error = done.error.map(|error| format!("re-estimation stopped {error}"));
                result.rolling = result.error.is_none().then(|| RollingResult {
                    performance: Performance::new(sample, &done.predictions, &|t| rolling.window_at(sample, t)),
                    log_likelihoods: done.log_likelihoods,
                    forecasts: done.predictions.into_iter().map(|prediction| prediction.yields).collect(),
                });
            }
            Ok(result)
        };
        let dates = sample.panel.dates();
        Ok(SampleResult {
            name: sample.name.clone(),
            reading: sample.reading.clone(),
            from: dates[0],
            split: dates[sample.split - 1],
            to: dates[dates.len() - 1],
            common_dates: sample.split.saturating_sub(head),
            models: parallel::try_map(self.models.len(), &|k| result(self.models.start + k))?,
        })
    }
}

impl SampleResult {
    fn failures(&self) -> impl Iterator<Item = Warning> {
        self.models.iter().filter_map(|result| {
            let failed = result
                .rolling
                .iter()
                .flat_map(|rolling| &rolling.log_likelihoods)
                .filter(|value| value.is_none())
                .count();
            let stood_in =
                (failed > 0).then(|| format!("{failed} re-estimations failed, and the estimate before each stood in."));
            let problem = result.error.clone().or(stood_in)?;
            Some(Warning::new(WarningKind::Convergence, format!("{}, {}: {problem}", self.name, result.model)))
        })
    }
}

impl Plan {
    /// Fits every model to every dataset, on all cores. A fit that fails is reported, and the others go on.
    pub fn run(&self, runner: &Runner) -> Result<Study> {
        let mut meant = self.clone();
        if runner.has_second_version() && self.method.preset.is_some() {
            (meant.method.intervals, meant.method.centre) = (Some(Intervals::Model), Some(Centre::Model));
        }
        let (candidates, samples) = (meant.candidates()?, self.samples()?);
        self.bounds.check(self.factors)?;
        let (count, share) = (candidates.len(), runner.share(samples.len() * candidates.len())?);
        let within = |d: usize, job: usize| job.saturating_sub(d * count).min(count);
        let jobs = samples.iter().enumerate().map(|(d, sample)| Job {
            sample,
            folder: file_name(d, &sample.name),
            models: within(d, share.start)..within(d, share.end),
        });
        let jobs: Vec<Job> = jobs.filter(|job| !job.models.is_empty()).collect();
        let work = |job: &Job| {
            let windows = self.rolling.as_ref().map_or(0, |rolling| rolling.origins(job.sample).len() as u64);
            let searches = candidates[..job.models.end].iter().map(|candidate| candidate.work()[0]);
            searches.chain(candidates[job.models.clone()].iter().map(|own| windows * own.work()[1])).sum::<u64>()
        };
        let described = |(d, sample): (usize, &Sample)| {
            let mut entries =
                json!({ "values": sample.panel.checksum(), "split": sample.split, "horizons": sample.horizons });
            if !sample.panel.surveys().is_empty() {
                let questions = sample.panel.surveys().iter().map(|own| [own.maturity, own.start, own.end]);
                entries["surveys"] = json!([Vec::from_iter(questions), sample.survey_errors]);
            }
            (file_name(d, &sample.name), entries)
        };
        let mut identity = json!({
            "samples": samples.iter().map(|sample| &sample.name).collect::<Vec<_>>(),
            "data": samples.iter().enumerate().map(described).collect::<serde_json::Map<_, _>>(),
            "factors": self.factors,
            "models": candidates.iter().map(|candidate| &candidate.definition).collect::<Vec<_>>(),
            "seed": self.seed,
            "starts": self.starts,
            "bounds": self.bounds,
            "rolling": self.rolling,
        });
        if self.method != MethodOptions::default() {
            identity["method"] = json!(self.settled_method()?);
        }
        let store = runner.open(identity, jobs.iter().map(work).sum())?;
        let results: Vec<SampleResult> = parallel::try_map(jobs.len(), &|k| jobs[k].run(&meant, &candidates, &store))?;
        if let Some(first) = results.first().filter(|_| {
            results.iter().flat_map(|sample| &sample.models).all(|model| model.fit.is_none())
                && share.len() == samples.len() * count
        }) {
            crate::error::refuse!(
                "every fit failed. The first said: {}",
                first.models[0].error.as_deref().unwrap_or_default()
            );
        }
        let doubts = jobs.iter().flat_map(|job| job.sample.warnings.iter().map(|doubt| doubt.about(&job.sample.name)));
        Ok(Study {
            warnings: doubts
                .chain(store.warning.clone())
                .chain(results.iter().flat_map(SampleResult::failures))
                .collect(),
            samples: results,
        })
    }
}
