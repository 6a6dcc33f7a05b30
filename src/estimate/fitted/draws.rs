//! The posterior draws that a fit keeps.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, Warning, WarningKind};
use crate::estimate::Convergence;
use crate::model::DiscreteParameters;
use crate::model::hjm::RegularParameters;

/// Draws of the parameters of a fit. Each list holds the first chain, then the second, and so on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Posterior {
    /// The number of chains.
    pub chains: usize,
    /// Their seed.
    pub seed: u64,
    /// The parameters that vary.
    pub parameters: Vec<ParameterDraws>,
    /// For each draw, whether a path of the sampler diverged on the way to it.
    pub diverging: Vec<bool>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
    pub(crate) draws: Vec<Draw>,
}

/// The draws of one parameter.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ParameterDraws {
    /// Its name in the summary.
    pub name: String,
    /// Whether its chains have converged.
    #[serde(flatten)]
    pub convergence: Convergence,
    /// Its values.
    pub values: Vec<f64>,
}

/// How far the draws behind a result can be trusted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SamplerSummary {
    /// The number of draws.
    pub draws: usize,
    /// The number of chains.
    pub chains: usize,
    /// How many draws followed a divergence.
    pub divergences: usize,
    /// The highest R-hat and the least effective sample size of any parameter.
    #[serde(flatten)]
    pub worst: Convergence,
}

impl Posterior {
    /// The diagnostics of all the parameters together.
    pub fn summary(&self) -> SamplerSummary {
        let all = || self.parameters.iter().map(|parameter| parameter.convergence);
        SamplerSummary {
            draws: self.draws.len(),
            chains: self.chains,
            divergences: self.diverging.iter().filter(|&&has| has).count(),
            worst: Convergence {
                r_hat: all().map(|own| own.r_hat).fold(1.0, f64::max),
                effective_draws: all().map(|own| own.effective_draws).reduce(f64::min).unwrap_or(0.0),
            },
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let count = self.draws.len();
        let is_whole = self.diverging.len() == count && self.parameters.iter().all(|own| own.values.len() == count);
        match is_whole && count > 0 && self.chains > 0 && count.is_multiple_of(self.chains) {
            true => Ok(()),
            false => Err(Error::input("posterior", "its chains and its lists must all be of one length")),
        }
    }

    pub(crate) fn doubts(&self) -> Vec<Warning> {
        let SamplerSummary { draws, divergences, worst, .. } = self.summary();
        let poor = self.parameters.iter().filter(|own| own.convergence.is_poor());
        let slowest = poor.min_by(|a, b| a.convergence.effective_draws.total_cmp(&b.convergence.effective_draws));
        let mixing = slowest.map(|own| {
            format!(
                "the chains have not converged in {}: R-hat reaches {:.3}, and the effective sample size falls to {:.0}. Take more --draws, or a smaller model.",
                own.name, worst.r_hat, worst.effective_draws
            )
        });
        let diverged = (100 * divergences > draws).then(|| {
            format!(
                "{divergences} of {draws} draws followed a divergence, so the chains may miss part of the posterior and the bands be too narrow. A smaller model, `--errors persistent` or --shrink often helps."
            )
        });
        mixing.into_iter().chain(diverged).map(|message| Warning::new(WarningKind::Convergence, message)).collect()
    }
}

/// The parameters of a family. Those of discrete time lack their portfolios, which are the fit's.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Drawn {
    Regular(RegularParameters),
    Discrete(DiscreteParameters),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Draw {
    pub(crate) model: Drawn,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) persistent_errors: Option<[Vec<f64>; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lower_bound: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) survey_sigma: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) inflation: Vec<Vec<f64>>,
}
